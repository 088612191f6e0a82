//! The conditions on a robust formula: a margin at the top, clean crossings below, and compatible operands.
//! They count only at finite times, and before any switch on the populations has fired. The conditions on the model,
//! under which finite populations converge at all, are in `refine/hypotheses`.
//!
//! Each rests on strict signs alone. That two amounts are equal, or that one never falls below another, may decide a
//! comparison in the limit, and says nothing of a finite population.

use rug::Rational;

use super::demand::StartTimes;
use super::graph::{Kind, Mention, NodeId};
use super::margin::distance;
use super::outcome::Enclosure;
use super::record::{Evaluation, Event};
use crate::flow::{History, Stop, moment};
use crate::symbolic::{Hypothesis, Unproved};
use crate::syntax::words::cite;

/// The first of those conditions that is not proved of `formula` in `state` at the `starts`, for every value of the
/// parameters.
pub fn unproved<'a>(
    all: &Evaluation<'a>,
    formula: Mention<'a>,
    state: usize,
    starts: &StartTimes,
) -> Result<Option<Unproved>, Stop> {
    // The theorem is about finite times. In the end a finite population may do otherwise: an epidemic dies out.
    if all.plan[formula.node].endless || !starts.domain.span().is_finite() {
        let message = "the question has no time bound, and in the end a finite population may do otherwise".into();
        return Ok(Some(Unproved { hypothesis: Hypothesis::Horizon, message }));
    }
    if starts.domain.is_instant() {
        for comparison in all.plan.comparisons(formula) {
            if distance(all, comparison.node, state, starts)?.is_none() {
                let message = format!("no margin is proved for {}", cite(comparison.text));
                return Ok(Some(Unproved { hypothesis: Hypothesis::Margin, message }));
            }
        }
    }
    unclean(all, formula, &[state], starts.domain.span())
}

/// The first switch on the populations in a `history`, if it may come by the time `end`. The theorem assumes rates that
/// are continuous in the amounts.
pub fn switch_by(history: &History, end: &impl PartialOrd<Rational>) -> Option<Unproved> {
    let first = history.on_populations.as_ref().filter(|first| *end >= **first)?;
    let message = format!("a switch or a `when` on the amounts may be met {}", about(first));
    Some(Unproved { hypothesis: Hypothesis::Switch, message })
}

/// Words for a time that is only roughly given.
pub fn about(time: &Rational) -> String {
    format!("at about time {}", moment(time.to_f64()))
}

/// The first unproved condition on a formula or on all below it, in `states` during `span`.
fn unclean<'a>(
    all: &Evaluation<'a>,
    formula: Mention<'a>,
    states: &[usize],
    span: &Enclosure,
) -> Result<Option<Unproved>, Stop> {
    let (id, kind) = (formula.node, &all.plan[formula.node].kind);
    let place = |state: usize| {
        format!("{} in state {}", cite(formula.text), all.plan.model.start_name(&all.plan.chain(id).states[state]))
    };
    let (operands, below, reach) = match all.plan.operator_of(id).map(|operator| all.plan.operator(operator)) {
        Some(operator) => (operator.operands(), all.plan.reachable(id, states), all.numbers.reach(operator, span)?),
        None => (kind.parts().to_vec(), states.to_vec(), span.clone()),
    };
    // Each operator reaches further in time than the one above it, so this is asked at every node.
    if let Some(switch) = switch_by(all.engine.history(), &reach.hi) {
        return Ok(Some(switch));
    }
    let mut compared = states.iter().filter(|_| kind.is_comparison());
    if let Some((state, when)) = compared.find_map(|&state| Some((state, first_touch(all, id, state, span)?))) {
        let message = format!("the two sides of {} may meet {when}, where no clean crossing is proved", place(state));
        return Ok(Some(Unproved { hypothesis: Hypothesis::Crossing, message }));
    }
    let operands = all.plan.timed(&operands);
    for &operand in &operands {
        if let Some(found) = unclean(all, operand, &below, &reach)? {
            return Ok(Some(found));
        }
    }
    let mut joined = below.iter().filter(|_| operands.len() > 1);
    Ok(joined.find_map(|&state| {
        let time = first_coincidence(all, &operands, state, &reach)?;
        let message = format!("two operands of {} may both change {}", place(state), about(&time));
        Some(Unproved { hypothesis: Hypothesis::Coincidence, message })
    }))
}

/// When the two sides of a comparison are not bounded apart, other than at a jump or a simple zero.
fn first_touch(all: &Evaluation<'_>, comparison: NodeId, state: usize, span: &Enclosure) -> Option<String> {
    let (events, tied) = (all.events(comparison, state), &all.judged(comparison, state).tied);
    let unclean = events.iter().find(|event| !event.clean && event.crossing.time.meets(span));
    let unclean = unclean.map(|event| event.crossing.time.start().max(span.start()).clone());
    // A difference that jumps may be apart from zero at an instant and at all times after it, and still tend to zero.
    let fades = matches!(all.plan[comparison].kind, Kind::Population(condition, _)
        if !condition.continuous && all.engine.may_leave_zero(condition.gap, span));
    let time = unclean.or_else(|| tied.first_time(span.start(), &span.hi, |&tied| tied));
    time.as_ref().map(about).or_else(|| fades.then(|| "just after time 0 or a switch".into()))
}

/// A time at which two of the `operands` may both change.
fn first_coincidence<'a>(
    all: &Evaluation<'a>,
    operands: &[Mention<'a>],
    state: usize,
    span: &Enclosure,
) -> Option<Rational> {
    let mut events: Vec<&Event> = operands.iter().flat_map(|&operand| all.events_in(operand, state, span)).collect();
    events.sort_by(|a, b| a.crossing.time.lo.cmp(&b.crossing.time.lo));
    let pair = events.windows(2).find(|pair| pair[0].crossing.time.meets(&pair[1].crossing.time))?;
    Some(pair[1].crossing.time.start().clone())
}
