//! What a solve suggests for the next. It only steers the refinement.

use super::engine::Engine;
use super::graph::{Kind, NodeId};
use super::outcome::{CrossingKind, Enclosure};
use super::record::Evaluation;
use super::sample::{Lie, Reading, Sample};

/// The most comparisons that are looked into.
const COMPARISONS: usize = 4;
/// The search for an extreme in time stops at this share of the value's width.
const ROUGHLY: f64 = 1e-4;

/// Where a box is best split, where in it a verdict is most likely to differ, and what kept the long run open.
#[derive(Clone, Debug, Default)]
pub struct Clues {
    /// Roughly how far the flow moves with each range, relative to its size.
    pub influence: Vec<f64>,
    /// Comparisons that are undecided at some time, innermost first.
    pub open: Vec<Open>,
    /// What may have cut short the search for a narrow trap.
    pub hindrance: Option<Hindrance>,
}

/// The part of a flow that may stand in the way of its long run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hindrance {
    /// The amounts found no trap.
    Amounts,
    /// It may also be a rate or a condition that is read off them.
    Any,
}

/// A comparison, over the times at which it is undecided.
#[derive(Clone, Debug)]
pub struct Open {
    /// The comparison.
    pub node: NodeId,
    /// The difference of its two sides.
    pub gap: Sample,
}

impl Clues {
    /// From the flow alone.
    pub fn of_flow(engine: &dyn Engine) -> Self {
        let cut_short = engine.settling().filter(|settling| settling.lost || settling.obstacle.is_some());
        let hindrance =
            cut_short.map(|it| if it.lost || it.trap.is_some() { Hindrance::Any } else { Hindrance::Amounts });
        let influence = if engine.is_point() { Vec::new() } else { engine.influence() };
        Self { influence, open: Vec::new(), hindrance }
    }

    /// From the flow and the comparisons.
    pub fn of(all: &Evaluation<'_>) -> Self {
        if all.engine.is_point() {
            return Self::of_flow(all.engine);
        }
        let comparisons = all.layers().into_iter().flatten().filter(|&id| all.plan[id].kind.is_comparison());
        let open = comparisons.filter_map(|node| Some(Open { node, gap: open_gap(all, node)? }));
        Self { open: open.take(COMPARISONS).collect(), ..Self::of_flow(all.engine) }
    }
}

/// The gap of a comparison in the first state in which it is undecided.
fn open_gap(all: &Evaluation<'_>, id: NodeId) -> Option<Sample> {
    let undecided = |&state: &usize| {
        let open = all.events(id, state).iter().filter(|event| event.crossing.kind == CrossingKind::Unresolved);
        Some((state, open.map(|event| event.crossing.time.clone()).reduce(|all, one| all.hull(&one))?))
    };
    let (state, span) = all.demand(id).states.iter().find_map(undecided)?;
    match all.plan[id].kind {
        Kind::Population(condition, _) => read(Reading::of(&*all.engine.curve(condition.gap, &span)), &span),
        Kind::Threshold(threshold) => Some(difference(
            read(all.reading(threshold.operator, state)?, &span)?,
            all.engine.constant(threshold.level)?,
        )),
        _ => None,
    }
}

fn read(reading: Reading<'_>, span: &Enclosure) -> Option<Sample> {
    if span.is_point() {
        return reading.at(span).ok();
    }
    let width = reading.band(span.clone()).ok()?.value.width().to_f64();
    reading.throughout(span, Some(span), ROUGHLY * width).ok()
}

/// Roughly `value - level`, as if no range moved both. The level is a constant, and so finite.
fn difference(mut value: Sample, level: Sample) -> Sample {
    value.outer = value.outer.minus(&level.outer.bounded().expect("a constant is finite"));
    value.attained.at_most -= level.attained.at_least.rational();
    value.attained.at_least -= level.attained.at_most.rational();
    let Lie { moves, lowest, highest } = &mut value.lie;
    for list in [&mut *moves, &mut *lowest, &mut *highest] {
        list.resize(list.len().max(level.lie.moves.len()), 0.0);
    }
    for (range, &by) in level.lie.moves.iter().enumerate() {
        if by > moves[range] {
            (moves[range], lowest[range], highest[range]) = (by, level.lie.highest[range], level.lie.lowest[range]);
        }
    }
    value
}
