//! Answers tasks against a clock, so that one hard question does not wipe out an easy one.

use std::ops::Range;
use std::sync::Arc;

use super::clock::Clock;
use super::{Error, ErrorKind};
use crate::model::{Loaded, Task};
use crate::refine::{self, Enclosure, Outcome, Settings, Verdict};

/// The share of the time for which several properties run together, on one flow. The rest is for each alone.
const TOGETHER: f64 = 0.75;

/// The outcomes of some tasks.
pub struct Attempt {
    /// One for each task.
    pub outcomes: Vec<Outcome>,
    /// Whether the time ran out with one of them open.
    pub cut_short: bool,
}

fn is_open(outcome: &Outcome) -> bool {
    outcome.reason.is_some() || outcome.verdict == Some(Verdict::Undecided)
}

/// Answers `tasks` together.
fn attempt(loaded: &Arc<Loaded>, tasks: &[Task], settings: &Settings, clock: &Clock) -> Result<Attempt, Error> {
    let (own, asked) = (loaded.clone(), tasks.to_vec());
    let answer = move |settings: &Settings| {
        let mut outcomes = refine::check(&own.model, &asked, settings)?;
        outcomes.iter_mut().zip(own.model.caveats(&asked)).for_each(|(it, caveats)| it.warnings.merge(&caveats));
        Ok(outcomes)
    };
    let outcomes = match clock.run(settings, answer) {
        Err(error) if error.kind() == ErrorKind::Stopped => unanswered(loaded, tasks, clock),
        outcomes => outcomes?,
    };
    Ok(Attempt { cut_short: clock.is_over() && outcomes.iter().any(is_open), outcomes })
}

/// What holds of `tasks` without any computing.
pub fn unanswered(loaded: &Loaded, tasks: &[Task], clock: &Clock) -> Vec<Outcome> {
    tasks.iter().map(|task| refine::unanswered(&loaded.model, task, clock.why())).collect()
}

/// Whether `newer` says more than `older`, which is open.
fn is_better(newer: &Outcome, older: &Outcome) -> bool {
    let rank = |outcome: &Outcome| {
        // Of two that are infinitely wide, the narrower has its other end further in.
        let ends = |value: &Enclosure| (!value.is_finite()).then(|| (value.lo.clone(), -value.hi.clone()));
        let width = outcome.value.as_ref().or(outcome.range.as_ref()).map(|value| (-value.width(), ends(value)));
        let pieces = outcome.timeline.iter().flat_map(|timeline| &timeline.pieces);
        let decided = pieces.filter(|piece| piece.verdict != Verdict::Undecided).count();
        (outcome.verdict != Some(Verdict::Undecided), !is_open(outcome), width, decided)
    };
    rank(newer) > rank(older)
}

/// Answers each task, in order. Unless the time runs out, the outcomes are those of [`refine::check`].
pub fn check(loaded: &Arc<Loaded>, tasks: &[Task], settings: &Settings, clock: &Clock) -> Result<Attempt, Error> {
    let mut groups: Vec<Range<usize>> = Vec::new();
    // With ranges, each start has a survey of its own.
    for group in tasks.chunk_by(|a, b| Arc::ptr_eq(&a.property, &b.property) && !loaded.model.has_ranges()) {
        let start = groups.last().map_or(0, |last| last.end);
        groups.push(start..start + group.len());
    }
    if groups.len() <= 1 {
        return attempt(loaded, tasks, settings, clock);
    }
    let (mut outcomes, too_large) = match attempt(loaded, tasks, settings, &clock.part(TOGETHER)) {
        Ok(attempt) if !attempt.cut_short => return Ok(attempt),
        Ok(attempt) => (attempt.outcomes, None),
        // A timeout asks for whatever can be had, so a question that is too large must leave the others their answers.
        Err(error) if settings.timeout.is_some() && error.diagnostic.too_large => {
            (unanswered(loaded, tasks, clock), Some(error))
        }
        Err(error) => return Err(error),
    };

    groups.retain(|group| outcomes[group.clone()].iter().any(is_open));
    // The short ones go first, so that what they leave goes to the long ones.
    let cost =
        |group: &Range<usize>| loaded.model.last_time(&tasks[group.start]) * tasks[group.start].from.len() as f64;
    groups.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
    let alone = |group: &Range<usize>, part: &Clock| attempt(loaded, &tasks[group.clone()], settings, part);
    let retried = clock.overtime().share(&groups, 1, alone, |it| it.as_ref().is_ok_and(|it| it.cut_short));
    if let Some(error) = too_large.filter(|_| retried.iter().all(Result::is_err)) {
        return Err(error);
    }
    let mut cut_short = false;
    for (group, retried) in groups.into_iter().zip(retried) {
        let retried = match retried {
            Err(error) if error.diagnostic.too_large => {
                let open = |task| refine::unanswered(&loaded.model, task, error.message());
                Attempt { outcomes: tasks[group.clone()].iter().map(open).collect(), cut_short: false }
            }
            retried => retried?,
        };
        cut_short |= retried.cut_short;
        for (older, newer) in outcomes[group].iter_mut().zip(retried.outcomes) {
            // One that ran to its end has the true reason for being open.
            if is_open(older) && (!retried.cut_short || is_better(&newer, older)) {
                *older = newer;
            }
        }
    }
    Ok(Attempt { outcomes, cut_short })
}
