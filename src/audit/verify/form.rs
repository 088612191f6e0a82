//! Whether a result has the form of an answer to its question.

use crate::audit::Record;
use crate::model::{Question, Task};
use crate::refine::Verdict;

/// Names the first field of `claimed` that is about something else than `task`, or that means nothing for it.
/// `own` is a true answer to the same task.
pub fn check(task: &Task, claimed: &Record, own: &Record) -> Result<(), &'static str> {
    let question = &task.property.question;
    let (is_formula, has_window) = (matches!(question, Question::Holds(_)), task.property.when.is_window());
    let is_decided = matches!(claimed.verdict, Some(Verdict::True | Verdict::False));
    let has_timeline = claimed.timeline.is_some() || claimed.crossings.is_some();
    let box_verdicts = claimed
        .ranges
        .as_ref()
        .is_some_and(|ranges| ranges.true_at.is_some() || ranges.false_at.is_some() || !ranges.map.is_empty());
    let crossings = claimed.crossings.iter().flatten().map(|crossing| &crossing.time);
    let mut enclosures = claimed.value.iter().chain(&claimed.range).chain(crossings);

    // A result that an earlier version gave by the rules alone is the same with an inferred total.
    let follows_alike = match &claimed.follow {
        None => !claimed.follow_inferred && (own.follow.is_none() || own.follow_inferred),
        Some(_) => claimed.follow == own.follow && claimed.follow_inferred == own.follow_inferred,
    };

    let faults = [
        (claimed.property != own.property, "it has another name"),
        (claimed.formula != own.formula, "it has another formula"),
        (claimed.sweep.is_some(), "a certificate holds no sweep"),
        (claimed.from != own.from, "it has another start"),
        (!follows_alike, "it follows other forms"),
        (claimed.at != own.at || claimed.over.is_some() != has_window, "it has other start times"),
        (claimed.over_exactly.is_some() && claimed.over_exactly != own.over_exactly, "it has other start times"),
        (claimed.ranges.is_some() != own.ranges.is_some(), "it has `ranges` exactly if the model has"),
        (claimed.verdict.is_some() != is_formula, "a formula has a verdict, and a query has none"),
        (claimed.verdict == Some(Verdict::Undecided) && claimed.reason.is_none(), "undecided needs a reason"),
        (claimed.value.is_some() && (has_window || question.quantity().is_none()), "this question has no `value`"),
        (claimed.range.is_some() && (is_formula || !has_window), "this question has no `range`"),
        (has_timeline && !(is_formula && has_window), "this question has no timeline"),
        (claimed.margin.is_some() && !is_decided, "only true and false have a margin"),
        (claimed.robust && !is_formula, "a query is not robust"),
        (box_verdicts && !is_formula, "a query has no witnesses and no map"),
        (enclosures.any(|it| it.lo > it.hi), "an enclosure ends before it starts"),
    ];
    faults.into_iter().find(|(found, _)| *found).map_or(Ok(()), |(_, fault)| Err(fault))
}
