//! What an operator with no latest time is worth once the flow has settled, and where that is finite.

use super::Numeric;
use crate::arith::{Poly, Real};
use crate::chain::{Earnings, Edges, Fate, Outlook, Piecewise, Reachability, Solver, Tail};
use crate::logic::demand::Demand;
use crate::logic::engine::Engine;
use crate::logic::extent::Extent;
use crate::logic::graph::NodeId;
use crate::logic::operands::{Approximation, Operands, Shape};
use crate::logic::outcome::Enclosure;
use crate::symbolic::Sign;

/// Up to this many times the level's tolerance, a tail's width is carried as error in one run. A wider one gets two
/// runs, so that it counts only as much as the chance that a path lasts that long.
const ONE_RUN: f64 = 30.0;

/// The tails of an operator.
pub struct Tails<F> {
    /// For each run that is needed, a column that encloses a bound on its side, or the value if it is the only one.
    pub columns: Vec<(Approximation, Vec<Poly<F>>)>,
    /// For each state, unless the value is always finite.
    pub extents: Vec<Piecewise<Extent>>,
}

/// Encloses the end of a constant's enclosure that a `run` needs, with no remainder to speak of.
fn end<F: Real>(value: &Poly<F>, run: Approximation) -> Poly<F> {
    let shift = Poly::exact(if run == Approximation::Upper { value.radius() } else { -value.radius() });
    value.clone().without_remainder().plus(&shift)
}

/// Whether no earning of the operator `node` is negative.
pub fn earns_no_less_than_zero<F: Real>(numeric: &Numeric<'_, F>, node: NodeId) -> bool {
    let graph = &numeric.plan.fluid.graph;
    let mut amounts =
        numeric.plan.operator(node).reward().into_iter().flat_map(|it| it.states.iter().chain(&it.transitions));
    amounts.all(|&(_, amount)| {
        graph.constant_sign(amount).within(Sign::NOT_NEGATIVE) || numeric.constants.value(amount).bounds().0 >= 0.0
    })
}

/// The tails of the operator `node`, for a `demand`. `earnings` are its own, if it is a reward.
pub fn tails<F: Real>(
    numeric: &Numeric<'_, F>,
    node: NodeId,
    operands: &Operands,
    earnings: Option<&Earnings<F>>,
    demand: &Demand,
) -> Tails<F> {
    let (solver, not_negative) = (numeric.solver(node), earns_no_less_than_zero(numeric, node));
    let tails: Vec<Tail<F>> =
        operands.runs().iter().map(|&run| tail(&solver, operands, run, earnings, not_negative)).collect();
    let (lower, upper) = (&tails[0], &tails[tails.len() - 1]);
    let narrow = |value: &Poly<F>| value.radius() <= ONE_RUN * solver.method.level.tolerance * value.norm().max(1.0);
    let same = |value: &Poly<F>| operands.is_average() && value.is_same(&lower.values[0]);
    // A solve forwards weighs each tail by its mass anyway.
    let (span, forwards) = (demand.domain.span(), demand.domain.is_instant() && demand.states.len() == 1);
    let columns = if tails.len() == 1
        && ((forwards && span.is_point()) || lower.values.iter().all(narrow) || lower.values.iter().all(same))
    {
        vec![(Approximation::Lower, lower.values.clone())]
    } else {
        let column =
            |(run, tail): (Approximation, &Tail<F>)| (run, tail.values.iter().map(|value| end(value, run)).collect());
        [(Approximation::Lower, lower), (Approximation::Upper, upper)].map(column).into()
    };
    let size = lower.values.len();
    let extents = match operands.shape {
        // Stopping later earns more only if nothing earned is negative.
        Shape::Passage if tails.len() > 1 && !not_negative => vec![Piecewise::new(Extent::Unknown); size],
        _ if upper.bounded.iter().all(|&bounded| bounded) => Vec::new(),
        Shape::Average => vec![Piecewise::new(Extent::Unknown); size],
        _ => extents(numeric, node, operands, span, [&lower.infinite, &upper.bounded], not_negative),
    };
    Tails { columns, extents }
}

/// The tail of one run.
fn tail<F: Real>(
    solver: &Solver<'_, F>,
    operands: &Operands,
    run: Approximation,
    earnings: Option<&Earnings<F>>,
    not_negative: bool,
) -> Tail<F> {
    let (path, pulls) = (operands.path(run).0, solver.pulls());
    let outlook = Outlook::new(solver.chain, &pulls, path.courses[1].last(), path.next);
    match (operands.shape, earnings) {
        (Shape::Passage, Some(earnings)) => solver.earned_until_the_end(&outlook, earnings),
        (Shape::Accumulated, Some(earnings)) => solver.earned_for_ever(&outlook, earnings, not_negative),
        (Shape::Average, Some(earnings)) => solver.earned_on_average(&outlook, earnings),
        (Shape::Share, _) => {
            let states = operands.counted.iter().map(|signal| Poly::exact(f64::from(run.reads(*signal.last()))));
            let count = solver.chain.jumps.iter().flatten().map(|jump| jump.transition + 1).max().unwrap_or(0);
            let earnings = Earnings { states: states.collect(), transitions: vec![Poly::ZERO; count] };
            solver.earned_on_average(&outlook, &earnings)
        }
        _ => solver.chance_of_winning(&outlook),
    }
}

/// A reward is infinite if a path can last into a state where its tail is, and finite unless one may last into a state
/// where its tail is not bounded.
fn extents(
    engine: &Numeric<'_, impl Real>,
    node: NodeId,
    operands: &Operands,
    span: &Enclosure,
    [infinite, bounded]: [&[bool]; 2],
    not_negative: bool,
) -> Vec<Piecewise<Extent>> {
    let settled = &engine.settling().expect("the flow was followed for ever").from;
    let search = |run: Approximation, edges: Edges, marked: &[bool]| {
        let (path, usable) = (operands.path(run).0, engine.usable(node, edges, &Enclosure::from_on(span.start())));
        let (chain, beyond) = (engine.plan.chain(node), Some((settled, marked)));
        Reachability { chain, path: &path, fate: Fate::Win, usable: &usable, beyond }.can_meet(span.start(), &span.hi)
    };
    let unbounded: Vec<bool> = bounded.iter().map(|bounded| !bounded).collect();
    let extent = |&infinite: &bool, &unbounded: &bool| match (infinite, unbounded) {
        (true, _) => Extent::Infinite,
        (false, true) if not_negative => Extent::AtLeast,
        (false, true) => Extent::Unknown,
        (false, false) => Extent::Finite,
    };
    let (certain, possible) = (
        search(Approximation::Lower, Edges::Certain, infinite),
        search(Approximation::Upper, Edges::Possible, &unbounded),
    );
    certain.iter().zip(&possible).map(|(certain, possible)| certain.zip(possible, extent)).collect()
}
