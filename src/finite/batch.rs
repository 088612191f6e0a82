//! Many runs of one question, across threads.
//!
//! Runs come in blocks, each with a stream of its own from the seed, and blocks are added up in order. So the result
//! does not depend on the number of threads.

use rand::SeedableRng;
use rug::Rational;

use super::compile::double;
use super::instant::Instant;
use super::path::{Halt, Question, Run, Score};
use super::population::{Dynamics, Random};
use super::statistics::{Scale, Tally};
use super::truth::{Atoms, Scope, Test};
use super::{Estimate, Estimated, Simulator};
use crate::model::{Expr, Formula, Measure};
use crate::syntax::Diagnostic;

/// The runs in a block, and the blocks between two reports of progress.
const BLOCK: u64 = 32;
const WAVE: u64 = 512;
/// A start state that is empty in this many runs in a row counts as empty.
const REDRAWS: u64 = 1000;

/// The runs of one block.
struct Block {
    /// One for each horizon.
    tallies: Vec<Tally>,
    /// The runs that were thrown away for want of an agent to tag.
    redrawn: u64,
    /// Whether it was cancelled before its last run had ended.
    cut_short: bool,
}

/// One question, ready to run.
pub struct Batch<'a> {
    simulator: &'a Simulator<'a>,
    question: Question<'a>,
    /// Whether the value is 1 minus the score.
    negated: bool,
}

fn no_end(message: &str) -> Diagnostic {
    Diagnostic::new(message).hint("give the path a latest time")
}

impl<'a> Batch<'a> {
    /// Compiles `measure`, and checks its inner formulas in the limit. With no `horizons`, its path has no latest time.
    pub fn new(
        simulator: &'a Simulator<'a>,
        measure: &Measure,
        from: &'a [usize],
        start: &Rational,
        horizons: Option<&[Rational]>,
    ) -> Result<Self, Diagnostic> {
        let (system, model, mut atoms) = (&simulator.system, simulator.system.model, Atoms::default());
        let end = horizons.map(|horizons| horizons.last().cloned().unwrap_or_default() + start);
        let scope = Scope { system, from, span: (start.clone(), end), settings: simulator.settings };
        let mut test = |formula: &Formula| atoms.add(formula, &scope);
        let not = |test: Test| Test::Not(Box::new(test));
        let amounts = |amounts: &[(usize, Expr)], count| {
            let mut each = vec![0.0; count];
            amounts.iter().for_each(|(at, amount)| each[*at] += double(model, amount));
            each
        };
        let incomes = |reward: usize| amounts(&model.rewards[reward].states, model.dead() + 1);
        let score = match measure {
            Measure::Next { goal, .. } => Score::Next(test(goal)?),
            Measure::Until { safe, goal, .. } => Score::Until(test(safe)?, test(goal)?),
            Measure::Globally { safe, .. } => Score::Until(Test::Constant(true), not(test(safe)?)),
            Measure::WeakUntil { safe, goal, .. } => {
                let waiting = not(test(goal)?);
                Score::Until(waiting.clone(), Test::All(vec![not(test(safe)?), waiting]))
            }
            Measure::Accumulated { reward, .. } => Score::Accumulated(
                incomes(*reward),
                amounts(&model.rewards[*reward].transitions, model.transitions.len()),
            ),
            Measure::Instant { reward, .. } => Score::Instant(incomes(*reward)),
            Measure::Share(_) | Measure::Average { .. } | Measure::Passage { .. } | Measure::Quantile { .. } => {
                unreachable!("runs cannot estimate these")
            }
        };
        let at = |offset: &Rational| Instant::exactly(Rational::from(start + offset));
        let question = Question {
            score,
            from,
            start: Instant::exactly(start.clone()),
            opens: (!measure.is_instant(model))
                .then(|| at(&measure.bounds().0.map(|from| simulator.time(from)).unwrap_or_default())),
            horizons: horizons.map_or(vec![Instant::NEVER], |horizons| horizons.iter().map(at).collect()),
            disturbs: atoms.disturbed_by(system),
            atoms,
            max_events: simulator.sampling.max_events,
            settings: simulator.settings,
        };
        Ok(Self {
            simulator,
            question,
            negated: matches!(measure, Measure::Globally { .. } | Measure::WeakUntil { .. }),
        })
    }

    /// The runs of one block, or why there can be no estimate.
    fn block(&self, run: &mut Run<'_>, index: u64) -> Result<Estimated<Block>, Diagnostic> {
        let sampling = self.simulator.sampling;
        let key = rand::RngExt::random::<u64>(&mut Random::seed_from_u64(sampling.seed));
        let (mut random, count) = (Random::seed_from_u64(key ^ index), self.question.horizons.len());
        let mut block = Block { tallies: vec![Tally::default(); count], redrawn: 0, cut_short: false };
        let (mut scores, mut left, mut empty) = (vec![[0.0; 2]; count], BLOCK.min(sampling.runs - index * BLOCK), 0);
        while left > 0 {
            match run.score(&mut random, &mut scores) {
                Err(Halt::Fault(error)) => return Err(*error),
                Err(Halt::Cancelled) => return Ok(Ok(Block { cut_short: true, ..block })),
                Ok(false) if empty + 1 == REDRAWS => return Ok(Err(self.nobody_to_tag())),
                Err(Halt::Unending) => return Ok(Err(no_end("a run was given up before its path had ended"))),
                Ok(false) => (block.redrawn, empty) = (block.redrawn + 1, empty + 1),
                Ok(true) => {
                    for (tally, &[lo, hi]) in block.tallies.iter_mut().zip(&scores) {
                        tally.add(if self.negated { [1.0 - hi, 1.0 - lo] } else { [lo, hi] });
                    }
                    (left, empty) = (left - 1, 0);
                }
            }
        }
        Ok(Ok(block))
    }

    fn nobody_to_tag(&self) -> Diagnostic {
        let (from, start) = (self.simulator.system.model.start_name(self.question.from), self.question.start.near);
        Diagnostic::new(format!("there is no agent to tag in `{from}` at time {start}, in {REDRAWS} runs in a row"))
            .hint("raise `--size`, or choose another start state or time")
    }

    /// An estimate for each horizon. After cancelling it has the runs up to the first unfinished one, which may be none.
    ///
    /// Later runs that did finish are left out, since the quick ones are no fair sample.
    pub fn run(&self) -> Result<Estimated<Vec<Estimate>>, Diagnostic> {
        let (Simulator { system, sampling, settings }, question) = (self.simulator, &self.question);
        let dynamics = Dynamics::new(system, question.horizons.last().unwrap_or(&question.start).near);
        if dynamics.reads_time() && question.horizons.contains(&Instant::NEVER) {
            return Ok(Err(no_end("a run cannot go on for ever where a rate changes with the time")));
        }
        let (blocks, mut totals, mut redrawn) =
            (sampling.runs.div_ceil(BLOCK), vec![Tally::default(); question.horizons.len()], 0);
        // The first block runs alone, so that a fault that every run meets shows at once.
        let (mut first, mut wave) = (0, 1u64);
        'waves: while first < blocks {
            let block = |index: usize| self.block(&mut Run::new(&dynamics, question), first + index as u64);
            let done = crate::threads::map(wave.min(blocks - first) as usize, usize::MAX, block);
            for block in done {
                let block = match block? {
                    Ok(block) => block,
                    Err(why) => return Ok(Err(why)),
                };
                totals.iter_mut().zip(&block.tallies).for_each(|(total, tally)| total.merge(tally));
                redrawn += block.redrawn;
                if block.cut_short {
                    break 'waves;
                }
            }
            (first, wave) = (first + wave, (2 * wave).min(WAVE));
            if let Some(progress) = &settings.progress {
                progress.0(&format!("simulating {} agents", self.simulator.agents()), first as f64 / blocks as f64);
            }
        }
        let estimate = |(tally, horizon): (&Tally, &Instant)| Estimate {
            redrawn,
            inner_from_limit: question.atoms.uses_limit(),
            ..tally.estimate(&sampling.confidence, self.scale(horizon.near))
        };
        Ok(Ok(totals.iter().zip(&question.horizons).map(estimate).collect()))
    }

    /// The scores that a run can have at `horizon`.
    fn scale(&self, horizon: f64) -> Scale {
        let Question { score, from, start, .. } = &self.question;
        let (incomes, gains, time) = match score {
            Score::Until(..) | Score::Next(_) => return Scale::Probability,
            Score::Instant(incomes) => (incomes, &[][..], 1.0),
            Score::Accumulated(incomes, gains) => (incomes, &gains[..], horizon - start.near),
        };
        let reached = self.simulator.system.reachable(from).unwrap_or_else(|_| vec![true; incomes.len()]);
        let possible = || incomes.iter().zip(&reached).filter(|(_, reached)| **reached).map(|(income, _)| *income);
        // An agent may move any number of times, so a gain for each move has no bound on its own side.
        let unbounded = |side: f64| time > 0.0 && gains.iter().any(|gain| gain * side > 0.0);
        let total = |income: Option<f64>| income.unwrap_or(0.0) * time * from.len() as f64;
        Scale::Reward {
            least: if unbounded(-1.0) { f64::NEG_INFINITY } else { total(possible().reduce(f64::min)) },
            most: if unbounded(1.0) { f64::INFINITY } else { total(possible().reduce(f64::max)) },
        }
    }
}
