//! The three conditions for a robust formula: a margin at the top, clean crossings below, and compatible operands.
//! They count only at finite times, and before any switch on the populations has fired.
//!
//! Each rests on strict signs alone. That two amounts are equal, or that one never falls below another, may decide a
//! comparison in the limit, and says nothing of a finite population.

use super::demand::StartTimes;
use super::graph::{Kind, Mention, NodeId};
use super::margin::distance;
use super::outcome::Enclosure;
use super::record::{Evaluation, Event};
use crate::flow::Stop;

/// Whether `formula` is proved robust in `state` at the `starts`, for every value of the parameters.
pub fn is_robust<'a>(
    all: &Evaluation<'a>,
    formula: Mention<'a>,
    state: usize,
    starts: &StartTimes,
) -> Result<bool, Stop> {
    // The theorem is about finite times. In the end a finite population may do otherwise: an epidemic dies out.
    if all.plan[formula.node].endless || !starts.domain.span().is_finite() {
        return Ok(false);
    }
    if starts.domain.is_instant() {
        for comparison in all.plan.comparisons(formula) {
            if distance(all, comparison.node, state, starts)?.is_none() {
                return Ok(false);
            }
        }
    }
    is_clean(all, formula.node, &[state], starts.domain.span())
}

/// The second and third conditions, for a node and all below it, in `states` during `span`.
fn is_clean(all: &Evaluation<'_>, id: NodeId, states: &[usize], span: &Enclosure) -> Result<bool, Stop> {
    let kind = &all.plan[id].kind;
    if kind.is_comparison() && !states.iter().all(|&state| changes_cleanly(all, id, state, span)) {
        return Ok(false);
    }
    let (operands, states, span) = match all.plan.operator_of(id).map(|operator| all.plan.operator(operator)) {
        Some(operator) => (operator.operands(), all.plan.reachable(id, states), all.numbers.reach(operator, span)?),
        None => (kind.parts().to_vec(), states.to_vec(), span.clone()),
    };
    // The theorem assumes rates that are continuous in the amounts. Each operator reaches further in time than the one
    // above it, so this is asked at every node.
    if all.engine.history().on_populations.as_ref().is_some_and(|first| *first <= span.hi) {
        return Ok(false);
    }
    let operands = all.plan.timed(&operands);
    for operand in &operands {
        if !is_clean(all, operand.node, &states, &span)? {
            return Ok(false);
        }
    }
    Ok(operands.len() < 2 || states.iter().all(|&state| are_compatible(all, &operands, state, &span)))
}

/// Whether the two sides of a comparison are bounded apart, except at jumps and at simple zeros.
fn changes_cleanly(all: &Evaluation<'_>, comparison: NodeId, state: usize, span: &Enclosure) -> bool {
    // A difference that jumps may be apart from zero at an instant and at all times after it, and still tend to zero.
    let fades = matches!(all.plan[comparison].kind, Kind::Population(condition, _)
        if !condition.continuous && all.engine.may_leave_zero(condition.gap, span));
    !fades
        && all.events(comparison, state).iter().all(|event| event.clean || !event.crossing.time.meets(span))
        && !all.judged(comparison, state).tied.values(&span.lo, &span.hi).any(|&tied| tied)
}

/// Whether no two of the `operands` may change at the same instant.
fn are_compatible<'a>(all: &Evaluation<'a>, operands: &[Mention<'a>], state: usize, span: &Enclosure) -> bool {
    let mut events: Vec<&Event> = operands.iter().flat_map(|&operand| all.events_in(operand, state, span)).collect();
    events.sort_by(|a, b| a.crossing.time.lo.cmp(&b.crossing.time.lo));
    events.windows(2).all(|pair| !pair[0].crossing.time.meets(&pair[1].crossing.time))
}
