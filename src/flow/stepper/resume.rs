//! Hands the flow from one set of equations to the next.

use rug::Rational;

use super::Stepper;
use super::search::Trail;
use crate::arith::{Poly, Real};
use crate::flow::Stop;
use crate::flow::proof::Error;
use crate::symbolic::Fact;

/// What is proved of the states at one time.
#[derive(Clone)]
pub struct Start<F> {
    /// The time.
    pub time: Rational,
    /// The states are members of these, plus an error.
    pub ends: Vec<Poly<F>>,
    /// Encloses that error.
    pub error: Error,
    /// What else is known of each.
    pub facts: Vec<Fact>,
}

impl<F: Real> Start<F> {
    /// From an enclosure of each state.
    pub fn of_box(time: Rational, ends: Vec<Poly<F>>, facts: Vec<Fact>) -> Self {
        Self { time, error: Error::new(vec![0.0; ends.len()]), ends, facts }
    }

    /// Encloses each state.
    pub fn enclosures(&self) -> Vec<Poly<F>> {
        let state = |((end, radius), fact): ((&Poly<F>, &f64), &Fact)| match fact.is_zero() {
            true => Poly::ZERO,
            false => end.clone().widened(*radius),
        };
        self.ends.iter().zip(&self.error.radii).zip(&self.facts).map(state).collect()
    }
}

/// What the steps so far suggest of the next. None of it bears on soundness.
#[derive(Clone)]
pub struct Habits {
    peaks: Vec<f64>,
    length: f64,
    trail: Trail,
}

/// Who answers for a rate that is proved negative on a step.
pub enum Blame {
    /// The model does.
    Model,
    /// The step may run past a switch, where the equations are not the model's. This is the fault of the last one.
    Deferred(Option<Stop>),
}

impl Blame {
    /// Passes on a `finding`, or keeps it.
    pub fn take_note(&mut self, finding: Result<(), Stop>) -> Result<(), Stop> {
        let Self::Deferred(kept) = self else { return finding };
        *kept = finding.err();
        Ok(())
    }
}

impl<F: Real> Stepper<'_, F> {
    /// Moves a stepper that has taken no step to `start`.
    pub fn resume(&mut self, start: Start<F>, habits: Option<&Habits>) {
        self.now =
            start.facts.iter().zip(start.enclosures()).map(|(fact, it)| fact.and(super::enclosed(&it))).collect();
        (self.time, self.ends, self.error) = (start.time, start.ends, start.error);
        if let Some(Habits { peaks, length, trail }) = habits {
            (self.peaks, self.pace.length, self.search.trail) = (peaks.clone(), *length, trail.clone());
        }
    }

    /// What is proved at the time reached.
    pub fn reached(&self) -> Start<F> {
        Start { time: self.time.clone(), ends: self.ends.clone(), error: self.error.clone(), facts: self.now.clone() }
    }

    /// What to hand to the next stepper.
    pub fn habits(&self) -> Habits {
        Habits { peaks: self.peaks.clone(), length: self.pace.length, trail: self.search.trail.clone() }
    }
}
