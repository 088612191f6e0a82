//! The tree of a property's sub-formulas, for a report.

use super::graph::{Kind, Mention, NodeId};
use super::outcome::{Band, Bounded, Detail, Enclosure, Trace};
use super::record::Evaluation;
use super::sample::Reading;
use super::timeline::timeline;
use crate::flow::Stop;

/// The most states shown for one sub-formula, and the bands in one plot.
const STATES: usize = 6;
const BANDS: usize = 300;

/// The tree of a formula or a query, in `states` at the times `span`.
pub fn detail<'a>(all: &Evaluation<'a>, top: Mention<'a>, states: &[usize], span: &Enclosure) -> Result<Detail, Stop> {
    // What has no end is drawn until the flow has settled.
    let settled = all.engine.settling().filter(|_| !span.is_finite());
    let span =
        &Enclosure { lo: span.lo.clone(), hi: settled.map_or(span.hi.clone(), |settling| (&settling.from).into()) };
    let (kind, chain) = (&all.plan[top.node].kind, all.plan.chain(top.node));
    let everywhere = matches!(kind, Kind::Population(..));
    let shown = &states[..states.len().min(if everywhere { 1 } else { STATES })];
    let mut traces = Vec::new();
    for &state in shown {
        traces.push(Trace {
            state: if everywhere { Vec::new() } else { chain.states[state].clone() },
            bands: values(all, top.node, state, span)?,
            timeline: (!matches!(kind, Kind::Operator(_))).then(|| timeline(all, top, state, span)),
        });
    }
    let threshold = match kind {
        Kind::Threshold(threshold) => Some(all.numbers.get(threshold.level)?),
        Kind::Population(..) => right_side(all, top.node),
        _ => None,
    };
    let (operands, reached, reach) = match all.plan.operator_of(top.node).map(|id| all.plan.operator(id)) {
        Some(operator) => {
            (operator.operands(), all.plan.reachable(top.node, states), all.numbers.reach(operator, span)?)
        }
        None => (kind.parts().to_vec(), states.to_vec(), span.clone()),
    };
    let children = all.plan.timed(&operands).into_iter().map(|operand| detail(all, operand, &reached, &reach));
    Ok(Detail {
        text: top.text.into(),
        threshold: threshold.as_ref().map(Bounded::to_enclosure),
        traces,
        omitted: if everywhere { 0 } else { states.len() - shown.len() },
        children: children.collect::<Result<_, _>>()?,
    })
}

/// What a condition on the population is drawn against: its right side if that is a number, and else zero.
fn right_side(all: &Evaluation<'_>, id: NodeId) -> Option<Bounded> {
    let Kind::Population(condition, _) = all.plan[id].kind else { return None };
    let level = all.plan.fluid.graph.value(condition.right).cloned().unwrap_or_default();
    condition.literal.then(|| Bounded::exactly(&level))
}

/// The value that a node has or compares, if it is known.
fn values(all: &Evaluation<'_>, id: NodeId, state: usize, span: &Enclosure) -> Result<Vec<Band>, Stop> {
    let bands = |reading: Reading<'_>| match all.demand(id).domain.is_instant() || span.is_point() {
        true => Ok(vec![Band { time: span.clone(), value: reading.at(span)?.outer }]),
        false => reading.bands(&span.bounded().expect("it ends where the flow has settled"), BANDS),
    };
    if let (Kind::Population(condition, _), Some(level)) = (&all.plan[id].kind, right_side(all, id)) {
        let gaps = bands(Reading::of(&*all.engine.curve(condition.gap, span)))?;
        return Ok(gaps.into_iter().map(|band| Band { value: band.value.plus(&level), ..band }).collect());
    }
    all.plan.operator_of(id).and_then(|operator| all.reading(operator, state)).map_or(Ok(Vec::new()), bands)
}
