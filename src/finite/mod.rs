//! Finite populations: simulation and PRISM export. Nothing here is proved.

mod batch;
mod close_up;
mod compile;
mod events;
mod instant;
mod lines;
mod number;
mod operator;
mod path;
mod population;
mod portions;
mod prism;
mod registers;
mod sampling;
mod statistics;
mod system;
mod tape;
mod thinning;
mod truth;
mod turns;
mod updates;
mod watch;
mod weights;

pub use compile::is_positive_without;
pub use prism::{Export, export};
use rug::Rational;
pub use sampling::{Estimate, Sampling};

use self::batch::Batch;
use self::compile::rational;
use self::system::System;
use crate::model::{Claim, Formula, Measure, Model, Target, Task, When};
use crate::refine::Settings;
use crate::syntax::Diagnostic;

/// The estimate for a task, or why there is none.
pub type Estimated<T> = Result<T, Diagnostic>;

/// Estimates properties in one finite population.
pub struct Simulator<'a> {
    system: System<'a>,
    sampling: &'a Sampling,
    /// They serve inner formulas, progress and cancelling.
    settings: &'a Settings,
}

/// Whether a formula reads nothing but the tagged agents' states.
fn is_about_states(formula: &Formula) -> bool {
    !matches!(formula.claim, Claim::Population(..) | Claim::Threshold(..))
        && formula.operands().into_iter().all(is_about_states)
}

/// Why runs cannot estimate a `measure`, which may be `bounded` in time, and what to ask instead.
fn beyond_reach(measure: &Measure, bounded: bool) -> Option<(&'static str, &'static str)> {
    Some(match measure {
        Measure::Share(_) | Measure::Average { .. } => (
            "no run is long enough to show a long-run average, and a finite population may end elsewhere than the limit",
            "ask about a late time, as in `P=? [ F=1000 a ]` or `R=? [ I=1000 ]`",
        ),
        Measure::Quantile { .. } => {
            ("a quantile is not a mean over runs", "ask for the probability at that time bound")
        }
        Measure::Passage { .. } => (
            "this mean is infinite if a single path misses its goal, which no sample can rule out",
            "ask for a reward up to a time, as in `R=? [ C<=100 ]`",
        ),
        _ if bounded => return None,
        Measure::Accumulated { .. } => {
            ("a reward over all time has no bound for runs to be compared with", "give `C` a latest time")
        }
        _ if measure.operands().into_iter().all(is_about_states) => return None,
        _ => (
            "a path with no latest time is simulated only if its operands are made of states",
            "give the path a latest time",
        ),
    })
}

impl<'a> Simulator<'a> {
    /// Scales `model` to the size in `sampling`.
    pub fn new(model: &'a Model, sampling: &'a Sampling, settings: &'a Settings) -> Result<Self, Diagnostic> {
        Ok(Self { system: System::new(model, sampling.size)?, sampling, settings })
    }

    /// The number of agents at time 0.
    pub fn agents(&self) -> u128 {
        self.system.start.iter().map(|&count| u128::from(count.unsigned_abs())).sum()
    }

    fn time(&self, time: &crate::model::Expr) -> Rational {
        rational(self.system.model, time).unwrap_or_default()
    }

    fn batch(
        &self,
        task: &Task,
        start: &Rational,
        horizons: Option<&[Rational]>,
    ) -> Result<Estimated<Vec<Estimate>>, Diagnostic> {
        if let Some(following) = &task.following {
            let model = following.counted(self.system.model, task.from.len())?;
            let simulator = Simulator::new(&model, self.sampling, self.settings)?;
            return simulator.batch(&Task { following: None, ..task.clone() }, start, horizons);
        }
        let refuse = |message: &str, hint: &str| Ok(Err(Diagnostic::new(message).at(&task.property.place).hint(hint)));
        let Some(quantity) = task.property.question.quantity() else {
            return refuse("this formula has no value to estimate", "simulation estimates an outermost `P` or `R`");
        };
        // An event at time 0 may fill a start state before the agents are tagged.
        let mut targets = self.system.model.events.iter().flat_map(|event| &event.sets).map(|set| set.target);
        let may_fill = targets.any(|target| task.from.iter().any(|&state| target == Target::Amount(state)));
        if let Some(shortage) = self.system.shortage_at_start(&task.from).filter(|_| start.is_zero() && !may_fill) {
            return Ok(Err(shortage));
        }
        self.system.reachable(&task.from)?;
        let latest = horizons.and_then(<[_]>::last).cloned().or(quantity.measure.bounds().1.map(|to| self.time(to)));
        if let Some((message, hint)) = beyond_reach(&quantity.measure, latest.is_some()) {
            return refuse(message, hint);
        }

        Batch::new(self, &quantity.measure, &task.from, start, horizons.or(latest.as_ref().map(std::slice::from_ref)))?
            .run()
    }

    /// Estimates the task's outermost `P` or `R`.
    pub fn estimate(&self, task: &Task) -> Result<Estimated<Estimate>, Diagnostic> {
        let When::At(start) = &task.property.when else {
            let error = Diagnostic::new("simulation takes one start time, not a window").at(&task.property.place);
            return Ok(Err(error.hint("give one with `--at`; `report --size` draws estimates across a window")));
        };
        Ok(self.batch(task, &self.time(start), None)?.map(|mut estimates| estimates.swap_remove(0)))
    }

    /// Estimates the same at each of some ascending `horizons`, from one batch of runs. `F=T` moves both bounds.
    pub fn against_horizon(&self, task: &Task, horizons: &[Rational]) -> Result<Estimated<Vec<Estimate>>, Diagnostic> {
        self.batch(task, &self.time(task.property.when.first()), Some(horizons))
    }

    /// Estimates the same at another `start` time.
    pub fn starting_at(&self, task: &Task, start: &Rational) -> Result<Estimated<Estimate>, Diagnostic> {
        Ok(self.batch(task, start, None)?.map(|mut estimates| estimates.swap_remove(0)))
    }
}
