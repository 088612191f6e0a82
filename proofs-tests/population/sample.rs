//! Estimates from independent runs of a population.

use super::cases::Case;
use super::gillespie::Population;
use super::questions::Question;
use crate::seeded::Dice;

/// How much is simulated.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub size: usize,
    pub runs: usize,
    /// The tagged groups in each run.
    pub groups: usize,
}

/// A mean, and its standard error.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub mean: f64,
    pub error: f64,
}

impl Estimate {
    /// How far the mean is outside `lo..=hi`.
    pub fn distance(self, (lo, hi): (f64, f64)) -> f64 {
        (lo - self.mean).max(self.mean - hi).max(0.0)
    }
}

/// An estimate for each question.
///
/// The groups of one run are not independent, so the error comes from the spread between runs. That is 0 if an outcome
/// is too rare to have been seen, so the share of a single path is added to it.
pub fn estimate(case: &Case, questions: &[Question], effort: Effort, dice: &mut Dice) -> Vec<Estimate> {
    let mut seen = vec![Vec::new(); questions.len()];
    for _ in 0..effort.runs {
        let mut run = Population::new(&case.model, effort.size, &case.start, effort.groups);
        run.run_until(case.horizon, dice);
        seen.iter_mut().zip(questions).for_each(|(seen, question)| seen.push(question.observe(&run, case.horizon)));
    }
    let runs = effort.runs as f64;
    let summary = |seen: &Vec<f64>| {
        let mean = seen.iter().sum::<f64>() / runs;
        let variance = seen.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (runs - 1.0);
        Estimate { mean, error: (variance / runs).sqrt() + 1.0 / (runs * effort.groups as f64) }
    };
    seen.iter().map(summary).collect()
}
