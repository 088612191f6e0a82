//! Says why a result is undecided or too wide.

use std::cmp::Reverse;

use rug::Rational;

use super::crossings::MOMENT;
use super::graph::{Kind, Mention, NodeId, Root};
use super::outcome::{Cause, CrossingKind, Enclosure, Reason};
use super::record::{Evaluation, Event};
use crate::arith::decimal::{self, Toward};
use crate::chain::Pull;
use crate::flow::{Stop, moment};

/// A value this narrow has lost nothing to its operands.
const NEGLIGIBLE: f64 = 1e-12;

/// An event that may be to blame.
struct Suspect<'a> {
    comparison: Mention<'a>,
    state: usize,
    event: &'a Event,
    /// The number of paths that enclose it.
    depth: usize,
}

/// Where to look for suspects.
#[derive(Clone, Copy)]
struct Suspects<'a> {
    states: &'a [usize],
    span: &'a Enclosure,
    depth: usize,
}

impl Suspect<'_> {
    /// An operand that is unknown only for a moment, at an end of the time that matters, may be crossing just there.
    fn cause(&self) -> Cause {
        let width = self.event.crossing.time.width();
        match self.event.cause {
            Cause::Threshold if self.depth > 0 && width > 0 && width < MOMENT => Cause::Coincidence,
            cause => cause,
        }
    }
}

/// Why a formula is undecided, or a crossing of it too wide.
pub fn why_open<'a>(
    all: &Evaluation<'a>,
    formula: Mention<'a>,
    state: usize,
    span: &Enclosure,
) -> Result<Option<Reason>, Stop> {
    blame(all, &suspects(all, formula, Suspects { states: &[state], span, depth: 0 })?)
}

/// Why the value of an operator is too wide, if an operand is to blame.
pub fn why_wide(
    all: &Evaluation<'_>,
    operator: NodeId,
    state: usize,
    span: &Enclosure,
) -> Result<Option<Reason>, Stop> {
    let suspects = suspects_below(all, operator, Suspects { states: &[state], span, depth: 0 })?;
    let (from, to) = &all.operands(operator).times;
    let times = Vec::from_iter([from].into_iter().chain(to).map(|time| span.plus(time)));
    let at_end = |event: &Event| times.iter().chain([span]).any(|time| time.meets(&event.crossing.time));
    match suspects.iter().find(|suspect| suspect.depth == 1 && suspect.event.flips && at_end(suspect.event)) {
        Some(suspect) => describe(all, suspect, Cause::Coincidence).map(Some),
        None => blame(all, &suspects),
    }
}

/// Why the query at `root` has no finite enclosure, where no operand is to blame.
pub fn why_not_finite(all: &Evaluation<'_>, root: Root<'_>) -> Reason {
    let (id, mut pulls) = (root.top.node, Vec::new());
    if all.engine.settling().is_some() {
        let (chain, known) = (all.plan.chain(id), all.engine.pulls(id));
        let jumps = all.plan.reachable(id, &[root.state]).into_iter().flat_map(|state| &chain.jumps[state]);
        pulls.extend(jumps.map(|jump| known[jump.rate]));
    }
    let rates = if pulls.iter().any(|pull| matches!(pull, Pull::Unbounded | Pull::Unknown)) {
        ", and a rate of the agent is not proved to stay bounded"
    } else if pulls.iter().any(|pull| matches!(pull, Pull::Weak | Pull::Fading(_))) {
        ", and a rate of the agent is not proved to stay away from zero"
    } else {
        ""
    };
    let message = format!("`{}` is not proved finite{rates}", root.top.text);
    Reason { cause: Cause::Unsettled, message, suggestions: Vec::new() }
}

/// The events of `formula` and of all below it that are not certified.
fn suspects<'e, 'a>(
    all: &'e Evaluation<'a>,
    formula: Mention<'a>,
    scope: Suspects<'_>,
) -> Result<Vec<Suspect<'e>>, Stop> {
    let is_open =
        |event: &&Event| event.crossing.kind == CrossingKind::Unresolved && event.crossing.time.meets(scope.span);
    let mut found = Vec::new();
    for comparison in all.plan.comparisons(formula) {
        for &state in scope.states {
            let open = all.events(comparison.node, state).iter().filter(is_open);
            found.extend(open.map(|event| Suspect { comparison, state, event, depth: scope.depth }));
        }
        if let Some(operator) = all.plan.operator_of(comparison.node) {
            found.extend(suspects_below(all, operator, scope)?);
        }
    }
    Ok(found)
}

/// The same for the operands of an operator, unless their unknown pieces make next to no difference to its value.
fn suspects_below<'e>(all: &'e Evaluation<'_>, id: NodeId, scope: Suspects<'_>) -> Result<Vec<Suspect<'e>>, Stop> {
    if let Some(reading) = all.reading(id, scope.states[0]).filter(|_| all.demand(id).domain.is_instant())
        && reading.at(scope.span)?.outer.width() < NEGLIGIBLE
    {
        return Ok(Vec::new());
    }
    let operator = all.plan.operator(id);
    let (states, span) = (&all.plan.reachable(id, scope.states), &all.numbers.reach(operator, scope.span)?);
    let mut found = Vec::new();
    for operand in operator.operands() {
        found.extend(suspects(all, operand, Suspects { states, span, depth: scope.depth + 1 })?);
    }
    Ok(found)
}

/// Describes the deepest suspect, and of those the longest. Of two with no end, that is the one that begins first.
fn blame(all: &Evaluation<'_>, suspects: &[Suspect<'_>]) -> Result<Option<Reason>, Stop> {
    let suspects = suspects.iter().filter(|suspect| suspect.event.cause != Cause::Limit);
    let worst = suspects.max_by_key(|suspect| {
        let time = &suspect.event.crossing.time;
        (suspect.depth, time.width(), (!time.is_finite()).then_some(Reverse(&time.lo)))
    });
    worst.map(|suspect| describe(all, suspect, suspect.cause())).transpose()
}

fn describe(all: &Evaluation<'_>, suspect: &Suspect<'_>, cause: Cause) -> Result<Reason, Stop> {
    let Suspect { comparison, state, event, .. } = *suspect;
    let [from, to] = [&event.crossing.time.lo, &event.crossing.time.hi].map(|time| moment(time.to_f64()));
    let when = if from == to {
        format!("at time {from}")
    } else if !event.crossing.time.is_finite() {
        format!("from time {from} on")
    } else {
        format!("from time {from} to {to}")
    };
    let what = match cause {
        Cause::Threshold | Cause::Limit | Cause::Unsettled => "the threshold is inside the enclosure",
        Cause::Tangency => "the value may touch the threshold without crossing it",
        Cause::Coincidence => "a crossing may coincide with another, or with an end of a path's window",
    };
    let (mut place, mut suggestions) = (String::new(), Vec::new());
    if let Kind::Threshold(threshold) = all.plan[comparison.node].kind {
        place = format!(" in state {}", all.plan.model.start_name(&all.plan.chain(comparison.node).states[state]));
        let level = all.numbers.get(threshold.level)?.to_enclosure();
        let (mut near, instant) = (level.clone(), all.demand(comparison.node).domain.is_instant());
        if let Some(reading) = all.reading(threshold.operator, state).filter(|_| instant) {
            near = near.hull(&reading.at(&event.crossing.time)?.outer);
        }
        suggestions = beside(&near, &level, all.plan.operator(threshold.operator).is_probability());
    }
    Ok(Reason { cause, message: format!("`{}`{place} {when}: {what}", comparison.text), suggestions })
}

/// Short decimals just below and just above `near`, if they are close enough to `threshold` to stand in for it.
pub fn beside(near: &Enclosure, threshold: &Enclosure, probability: bool) -> Vec<String> {
    let (Some(ends), Some(level)) = (near.bounded(), threshold.bounded()) else { return Vec::new() };
    let reach = threshold.scale() / 20u8;
    let is_close = |end: &Rational| Enclosure::point(end).minus(&level).least() <= reach;
    let least = near.scale() * decimal::power_of_ten(-6);
    let places = -decimal::exponent(&(ends.width() / 10u8).max(least)).unwrap_or(0);
    let step = decimal::power_of_ten(-places);
    let ends = [(Rational::from(&ends.lo - &step), Toward::Down), (step + &ends.hi, Toward::Up)];
    let ends = ends.into_iter().map(|(end, toward)| decimal::round(&end, places, toward));
    ends.filter(is_close).filter(|end| !probability || (*end > 0 && *end < 1)).map(|end| decimal::show(&end)).collect()
}
