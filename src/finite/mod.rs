//! Finite populations: simulation and PRISM export.

mod sampling;

pub use sampling::{Estimate, Method, Sampling};

use rug::Rational;

use crate::check::Settings;
use crate::model::{Model, Task};
use crate::syntax::Diagnostic;

/// Estimates the task's outermost `P` or `R` at its own horizon.
///
/// Gives `None` when the task has no single such value: it has a window of start times, its outermost operator is
/// another, or a start state has too few agents. `settings` serve inner formulas, progress and the timeout.
pub fn estimate(_: &Model, _: &Task, _: &Sampling, _: &Settings) -> Result<Option<Estimate>, Diagnostic> {
    unimplemented!()
}

/// Estimates the same against the upper time bound of its path, from one batch of runs. `F=T` moves both bounds.
///
/// Horizons below the path's lower bound are left out, and all are where [`estimate`] gives `None`.
pub fn against_horizon(
    _: &Model,
    _: &Task,
    _horizons: &[Rational],
    _: &Sampling,
    _: &Settings,
) -> Result<Vec<(Rational, Estimate)>, Diagnostic> {
    unimplemented!()
}

/// Estimates the same against the start time, from one batch of runs for each. The task's own start time is ignored.
///
/// Times at which a start state has too few agents are left out.
pub fn against_start(
    _: &Model,
    _: &Task,
    _starts: &[Rational],
    _: &Sampling,
    _: &Settings,
) -> Result<Vec<(Rational, Estimate)>, Diagnostic> {
    unimplemented!()
}
