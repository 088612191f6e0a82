//! The claim that the thresholds may move by some margin.

use crate::arith::ExtRational;
use crate::model::{Claim, Formula, Model, Question, Task};
use crate::refine::{Enclosure, Outcome};

/// Whether the true margin of `task` is at least `claimed`, if its `own` outcome proves that either way.
pub fn has_margin(model: &Model, task: &Task, own: &Outcome, claimed: &ExtRational) -> Option<bool> {
    if claimed <= own.margin.as_ref()? {
        return Some(true);
    }
    // The verdict changes exactly when the threshold passes the value, so the margin is the size of some member.
    let gap = gap(model, task, own)?;
    if gap.least() >= *claimed {
        return Some(true);
    }
    (*claimed > gap.hi.max(-gap.lo)).then_some(false)
}

/// Encloses the value minus the threshold, for a lone comparison at one start time, unless either may be infinite.
fn gap(model: &Model, task: &Task, own: &Outcome) -> Option<Enclosure> {
    let Question::Holds(Formula { claim: Claim::Threshold(_, _, threshold), .. }) = &task.property.question else {
        return None;
    };
    let (value, threshold) = (own.value.as_ref()?, Enclosure::of_constant(model, threshold).bounded()?);
    value.is_finite().then(|| value.minus(&threshold))
}
