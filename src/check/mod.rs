//! Three-valued truth over time, the CSL operators, refinement and verdicts.

mod outcome;
mod settings;

pub use outcome::*;
pub use settings::{Progress, Settings};

use rug::Rational;

use crate::model::{Expr, Formula, Model, Task};
use crate::syntax::Diagnostic;

/// Answers each task, in order. The tasks share one flow and one result for each sub-formula.
pub fn check(_model: &Model, _tasks: &[Task], _settings: &Settings) -> Result<Vec<Outcome>, Diagnostic> {
    unimplemented!()
}

/// Encloses the populations at the constant time `at`.
pub fn populations(_model: &Model, _at: &Expr, _settings: &Settings) -> Result<Populations, Diagnostic> {
    unimplemented!()
}

/// What a curve shows.
#[derive(Clone, Copy, Debug)]
pub enum Axis<'a> {
    /// Every population against time.
    Flow,
    /// Each task's outermost `P` or `R` against the start time.
    Start(&'a [Task]),
    /// The same against the upper time bound of its path, from the task's one start time.
    Horizon(&'a [Task]),
}

/// Encloses curves on `span`, which is cut into `intervals` equal parts.
pub fn curves(
    _model: &Model,
    _axis: Axis<'_>,
    _span: &Enclosure,
    _intervals: usize,
    _settings: &Settings,
) -> Result<Curves, Diagnostic> {
    unimplemented!()
}

/// The limit's truth of `formula` over `span`, in every state that agents who start in `from` can reach.
pub fn timelines(
    _model: &Model,
    _formula: &Formula,
    _from: &[usize],
    _span: (&Rational, &Rational),
    _settings: &Settings,
) -> Result<Vec<(Vec<usize>, Timeline)>, Diagnostic> {
    unimplemented!()
}
