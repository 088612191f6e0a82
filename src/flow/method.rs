//! One level of accuracy: what every solve at that level shares.

use std::sync::Arc;
use std::time::Instant;

use rug::Rational;

use super::Constants;
use crate::arith::{Grid, Mp, Real, Scalar, Terms};
use crate::guess::{Collocation, Level};
use crate::interruption::Alarm;
use crate::symbolic::Fluid;
use crate::syntax::Diagnostic;
use crate::threads;

/// Hears what is being done: a short phrase, and the share of that stage that is finished.
pub type Listener = dyn Fn(&str, f64) + Send + Sync;

/// Why a solve gave no enclosure.
#[derive(Clone, Debug)]
pub enum Stop {
    /// The model is at fault, at any precision.
    Fault(Diagnostic),
    /// It would take more steps than the limit.
    Steps(Diagnostic),
    /// The enclosure grew too wide at this time. More bits or a smaller box of parameters may help.
    Lost(f64),
    /// It is not proved what a switch or an event does. The same may help.
    Unclear(super::Unclear),
    /// The time allowed is over.
    Timeout(HowFar),
}

/// How far a solve had got.
#[derive(Clone, Copy, Debug)]
pub struct HowFar {
    /// What was being solved.
    pub stage: &'static str,
    /// The share of it that was finished, or a NaN.
    pub done: f64,
    /// The model's time, where the stage is the flow.
    pub time: Option<f64>,
    /// At what accuracy.
    pub level: Level,
}

impl Stop {
    /// Notes that the flow had reached this `time`, if the time allowed is over.
    pub fn at(self, time: f64) -> Self {
        if let Self::Timeout(reached) = self { Self::Timeout(HowFar { time: Some(time), ..reached }) } else { self }
    }
}

impl Stop {
    /// The time at which the enclosure ends, if more bits or a smaller box of parameters may carry it further.
    pub fn lost_at(&self) -> Option<f64> {
        match self {
            Self::Lost(time) | Self::Unclear(super::Unclear { time, .. }) => Some(*time),
            Self::Fault(_) | Self::Steps(_) | Self::Timeout(_) => None,
        }
    }
}

/// A level with its tables.
pub struct Method<P> {
    /// The level.
    pub level: Level,
    /// Makes guesses.
    pub collocation: Collocation<P>,
    /// For quotients and functions. Its size is the most terms that a rate keeps.
    pub grid: Grid<P>,
    /// For a box of parameters, the terms of the polynomials in them.
    pub terms: Option<&'static Terms>,
    /// Once this is raised, the time allowed is over.
    pub alarm: Alarm,
    deadline: Option<Instant>,
    listener: Option<Arc<Listener>>,
}

impl<P: Scalar> Method<P> {
    /// Builds the tables. The thread's precision must be that of `level`.
    pub fn new(level: Level, deadline: Option<Instant>, listener: Option<Arc<Listener>>) -> Self {
        let collocation = Collocation::new(level.degree);
        let grid = Grid::new(level.degree + level.degree / 2);
        Self { level, collocation, grid, terms: None, alarm: Alarm::default(), deadline, listener }
    }

    /// The constants of `fluid` for the box `ranges`, which they follow as polynomials if there are terms for that.
    pub fn constants<'a, F: Real<Plain = P>>(
        &'a self,
        fluid: &'a Fluid,
        ranges: &'a [(Rational, Rational)],
    ) -> Constants<'a, F> {
        Constants::new(fluid, &self.grid, ranges).following(self.terms)
    }

    /// Reports progress, and stops if the time is over.
    pub fn tick(&self, stage: &'static str, done: f64) -> Result<(), Stop> {
        if let Some(listener) = &self.listener {
            listener(&format!("{stage}, {} bits", self.level.bits), done);
        }
        if self.alarm.stops_work() || self.deadline.is_some_and(|deadline| crate::interruption::now() > deadline) {
            return Err(Stop::Timeout(HowFar { stage, done, time: None, level: self.level }));
        }
        Ok(())
    }

    /// Does `work` on each item, across threads if there are several, and keeps the order of results and errors.
    pub fn each<T: Sync, R: Send>(
        &self,
        items: &[T],
        work: impl Fn(&T) -> Result<R, Stop> + Sync,
    ) -> Result<Vec<R>, Stop> {
        if items.len() <= 1 {
            return items.iter().map(work).collect();
        }
        let bits = self.level.bits;
        threads::map(items.len(), usize::MAX, |index| Mp::with_bits(bits, || work(&items[index]))).into_iter().collect()
    }
}
