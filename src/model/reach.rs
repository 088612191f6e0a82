//! How far in time a question looks. It is a rough figure, for drawing and for guessing the cost.

use super::{Claim, Formula, Measure, Model, Question, Task, When};

/// The last finite time that a measure names.
fn latest(model: &Model, measure: &Measure) -> f64 {
    let (from, to) = measure.bounds();
    to.or(from).map_or(0.0, |time| model.enclose(time).lo())
}

/// How far past its start the truth of `formula` looks.
fn reach(model: &Model, formula: &Formula) -> f64 {
    let inner = formula.operands().into_iter().map(|operand| reach(model, operand)).fold(0.0, f64::max);
    match &formula.claim {
        Claim::Threshold(quantity, ..) => inner + latest(model, &quantity.measure),
        _ => inner,
    }
}

impl Model {
    /// The last finite time that `task` names, with the bounds of nested paths added up.
    pub fn last_time(&self, task: &Task) -> f64 {
        let (When::At(start) | When::Over(_, start) | When::From(start)) = &task.property.when;
        let inner =
            task.property.question.formulas().into_iter().map(|formula| reach(self, formula)).fold(0.0, f64::max);
        let outer = match &task.property.question {
            Question::Value(quantity) => latest(self, &quantity.measure),
            Question::Holds(_) => 0.0,
        };
        self.enclose(start).lo() + outer + inner
    }
}
