//! The pass that judges each comparison: of two amounts, or of a `P` or an `R` with its threshold.

use rug::Rational;

use super::graph::{Condition, Extreme, Form, Kind, Mention, NodeId, Threshold};
use super::operands::{Approximation, Operands, Shape};
use super::outcome::Enclosure;
use super::record::{ByState, Evaluation, Judged};
use super::signal::{Signal, Truth};
use crate::arith::ExtRational;
use crate::chain::{Edges, Fate, Outlook, Path, Piecewise, Reachability};
use crate::flow::Stop;
use crate::model::Relation;
use crate::symbolic::Sign;

/// A threshold, with the signs that the chain's graph leaves to the paths' value minus its level, in each state.
struct Pending {
    id: NodeId,
    threshold: Threshold,
    signs: Vec<Piecewise<Sign>>,
    /// The states in demand where those signs do not settle it, in ascending order.
    open: Vec<usize>,
}

/// Fills in the operands, solutions and truths. The nodes of one height run side by side.
pub fn run(all: &mut Evaluation<'_>) -> Result<(), Stop> {
    let (plan, engine) = (all.plan, all.engine);
    let arithmetic = engine.arithmetic();
    for layer in all.layers() {
        let (mut operators, mut thresholds, mut conditions) = (Vec::new(), Vec::new(), Vec::new());
        for id in layer {
            match plan[id].kind {
                Kind::Operator(_) => operators.push(id),
                Kind::Threshold(threshold) => thresholds.push((id, threshold)),
                Kind::Population(condition, relation) => conditions.push((id, condition, relation)),
                _ => {}
            }
        }
        let judged = arithmetic.each(&conditions, |&(id, condition, relation)| {
            Ok(judge(&population_signs(all, condition, all.demand(id).domain.span()), relation))
        })?;
        for ((id, ..), judged) in conditions.into_iter().zip(judged) {
            all.records[id.0].judged = Some(ByState::Everywhere(judged));
        }

        for &id in &operators {
            all.records[id.0].operands = Some(operands(all, id)?);
        }
        let pending = arithmetic.each(&thresholds, |&(id, threshold)| Ok(Pending::new(all, id, threshold)))?;
        let is_open = |id: NodeId| pending.iter().any(|it| it.threshold.operator == id && !it.open.is_empty());
        operators.retain(|&id| all.demand(id).valued || is_open(id));
        let solutions = arithmetic.each(&operators, |&id| engine.solve(id, all.operands(id), all.demand(id)))?;
        for (id, solution) in operators.into_iter().zip(solutions) {
            all.records[id.0].solution = Some(solution);
        }
        let judged = arithmetic.each(&pending, |pending| pending.judge(all))?;
        for (pending, judged) in pending.iter().zip(judged) {
            all.records[pending.id.0].judged = Some(judged);
        }
    }
    Ok(())
}

/// Whether a difference with these `signs` stands in `relation` to zero.
fn judge(signs: &Piecewise<Sign>, relation: Relation) -> Judged {
    let tied = |&sign: &Sign| Sign::ZERO.within(sign) && Truth::of(sign, relation) != Truth::Unknown;
    Judged { truth: signs.map(|&sign| Truth::of(sign, relation)), tied: signs.map(tied) }
}

/// The signs of the difference of two amounts, from its enclosure and from the structure of the model.
fn population_signs(all: &Evaluation<'_>, condition: Condition, span: &Enclosure) -> Piecewise<Sign> {
    let initial = all.plan.fluid.graph.constant_sign(condition.initial);
    let structure = all.engine.structural_signs(condition.gap, initial).during(&span.lo, &span.hi);
    all.engine.numeric_signs(condition.gap, span, Rational::ZERO).zip(&structure, |a, b| a.and(*b))
}

/// Puts an operator as an until, a next or a reward. `G a` is not `true U !a`, and `a W b` is not `!b U (!a & !b)`.
fn operands(all: &Evaluation<'_>, id: NodeId) -> Result<Operands, Stop> {
    let (operator, size) = (all.plan.operator(id), all.plan.chain(id).states.len());
    let holds = |formula: Mention<'_>| (0..size).map(|state| all.signal(formula.node, state)).collect::<Vec<Signal>>();
    let fails = |formula| holds(formula).iter().map(|signal| signal.map(|truth| !*truth)).collect::<Vec<Signal>>();
    let constant = |truth: Truth| vec![Piecewise::new(truth); size];
    let (safe, goal, shape) = match operator.form {
        Form::Next { goal } => (constant(Truth::False), holds(goal), Shape::Next),
        Form::Until { safe, goal } => (holds(safe), holds(goal), Shape::Until),
        Form::Globally { safe } => (constant(Truth::True), fails(safe), Shape::Until),
        Form::WeakUntil { safe, goal } => {
            let waiting = fails(goal);
            let failed = fails(safe).iter().zip(&waiting).map(|(a, b)| a.zip(b, |a, b| *a.min(b))).collect();
            (waiting, failed, Shape::Until)
        }
        Form::Accumulated(_) => (constant(Truth::True), constant(Truth::False), Shape::Accumulated),
        Form::Instant(_) => (constant(Truth::True), constant(Truth::False), Shape::Instant),
        Form::Passage { goal, .. } => (fails(goal), constant(Truth::False), Shape::Passage),
        Form::Share { .. } => (constant(Truth::True), constant(Truth::False), Shape::Share),
        Form::Average(_) => (constant(Truth::True), constant(Truth::False), Shape::Average),
    };
    let counted = if let Form::Share { of } = operator.form { holds(of) } else { Vec::new() };
    Ok(Operands { safe, goal, times: all.numbers.bounds(operator)?, counted, shape })
}

impl Pending {
    fn new(all: &Evaluation<'_>, id: NodeId, threshold: Threshold) -> Self {
        let (demand, negated) = (all.demand(id), all.plan.operator(threshold.operator).is_negated());
        let span = demand.domain.span();
        let signs = match (threshold.extreme, negated) {
            (Some(Extreme::Zero), false) | (Some(Extreme::One), true) => {
                by_graph(all, threshold.operator, Extreme::Zero, span)
            }
            (Some(_), _) => by_graph(all, threshold.operator, Extreme::One, span),
            (None, _) => vec![Piecewise::new(Sign::ANY); all.plan.chain(id).states.len()],
        };
        let settled = |state: usize| signs[state].values(&span.lo, &span.hi).all(|sign| sign.orders().count() == 1);
        let open = demand.states.iter().copied().filter(|&state| !settled(state)).collect();
        Self { id, threshold, signs, open }
    }

    fn judge(&self, all: &Evaluation<'_>) -> Result<ByState<Judged>, Stop> {
        let (demand, Threshold { operator, relation, level, .. }) = (all.demand(self.id), self.threshold);
        let (span, negated) = (demand.domain.span(), all.plan.operator(operator).is_negated());
        let in_state = |&state: &usize| {
            let mut signs = self.signs[state].clone();
            if let Some(solution) = all.solution(operator).filter(|_| self.open.binary_search(&state).is_ok()) {
                signs = signs.zip(&solution.signs(state, level).during(&span.lo, &span.hi), |a, b| a.and(*b));
            }
            Ok(judge(&signs.map(|sign| if negated { sign.times(Sign::NEGATIVE) } else { *sign }), relation))
        };
        let states: Vec<usize> = demand.states.iter().copied().collect();
        let judged = match demand.domain.is_instant() {
            true => states.iter().map(in_state).collect(),
            false => all.engine.arithmetic().each(&states, in_state),
        };
        Ok(ByState::new(self.signs.len(), &states, judged?))
    }
}

/// The signs of the paths' probability minus an `extreme`, from the chain's graph.
///
/// It is above 0 exactly if a path can win, and below 1 exactly if one can lose.
fn by_graph(all: &Evaluation<'_>, operator: NodeId, extreme: Extreme, span: &Enclosure) -> Vec<Piecewise<Sign>> {
    // The run in which the fate is least likely to be met, and the one in which it is most.
    let (fate, apart, least, most) = match extreme {
        Extreme::Zero => (Fate::Win, Sign::POSITIVE, Approximation::Lower, Approximation::Upper),
        Extreme::One => (Fate::Lose, Sign::NEGATIVE, Approximation::Upper, Approximation::Lower),
    };
    let search = |run: Approximation, edges: Edges| {
        let (path, doubt) = all.operands(operator).path(run);
        let times =
            Enclosure { lo: span.lo.clone(), hi: path.to.as_ref().map_or(ExtRational::Infinity, |to| &span.hi + to) };
        let usable = all.engine.usable(operator, edges, &times);
        let marked = path.is_endless().then(|| lasting_into(all, operator, &path, run, fate, edges));
        let beyond = all.engine.settling().zip(marked.as_deref()).map(|(settling, marked)| (&settling.from, marked));
        let search = Reachability { chain: all.plan.chain(operator), path: &path, fate, usable: &usable, beyond };
        // Where the lower run assumes that nothing jumps, a jump might lose.
        let anyway = fate == Fate::Lose && !doubt.is_zero();
        search.can_meet(span.start(), &span.hi).iter().map(|can| can.map(|&can| can || anyway)).collect::<Vec<_>>()
    };
    let sign = |&certain: &bool, &possible: &bool| match (certain, possible) {
        (true, _) => apart,
        (false, true) => apart.or(Sign::ZERO),
        (false, false) => Sign::ZERO,
    };
    let (certain, possible) = (search(least, Edges::Certain), search(most, Edges::Possible));
    certain.iter().zip(&possible).map(|(certain, possible)| certain.zip(possible, sign)).collect()
}

/// For a path with no latest time, the states in which it meets `fate` by lasting there after the flow has settled:
/// certainly, or possibly, as `edges` says.
///
/// An until that never ends has lost. A share has won if its operand recurs, and lost if its negation does.
fn lasting_into(
    all: &Evaluation<'_>,
    operator: NodeId,
    path: &Path,
    run: Approximation,
    fate: Fate,
    edges: Edges,
) -> Vec<bool> {
    let (chain, operands, pulls) = (all.plan.chain(operator), all.operands(operator), all.engine.pulls(operator));
    let outlook = Outlook::new(chain, &pulls, path.courses[1].last(), path.next);
    let counts = |signal: &Signal| run.reads(*signal.last()) == (fate == Fate::Win);
    let targets: Vec<bool> = operands.counted.iter().map(counts).collect();
    let mut marked = match (operands.shape, fate, edges) {
        (Shape::Share, _, Edges::Certain) => outlook.recurring(&targets),
        (Shape::Share, _, Edges::Possible) => outlook.haunting(&targets),
        (_, Fate::Lose, Edges::Certain) => outlook.escaping(Fate::Win),
        (_, Fate::Lose, Edges::Possible) => outlook.lingering(),
        _ => outlook.states(|_| false),
    };
    marked.truncate(chain.states.len());
    marked
}
