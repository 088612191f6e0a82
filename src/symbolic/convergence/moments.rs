//! Whether an expected number of moves converges, as a probability does.
//!
//! The chance that a population of size `N` strays from the flow falls exponentially in `N`. Such runs add nothing to an
//! expectation if the number of moves in them has moments that grow like a power of `N`. It has, if the total amount
//! grows at most linearly and the rates that are counted are at most polynomials. With births at `X^2` a rare run
//! explodes, and the expectation is infinite at every size. Moves that an agent cannot repeat are bounded anyway.

use foldhash::{HashMap, HashSet};

use super::FiniteModel;
use super::system::{EventAssignment, Move};
use crate::arith::Function;
use crate::symbolic::{Id, Node, Sign, Supposition};

/// Finds for a node a power `p` with `|node| <= C (N + total)^p`. Up to the power 1, `N` plays no part.
struct MomentDegrees<'a, 'b> {
    system: &'a FiniteModel<'a>,
    usual: &'a mut Supposition<'b>,
    /// The degree of an amount, and of a variable.
    amount: f64,
    variable: f64,
    done: HashMap<Id, f64>,
}

/// The first of the `rewarded` transitions whose moves are not proved to have such moments. The `relevant` states are
/// closed under all that they depend on.
pub fn first_unbounded(
    system: &FiniteModel<'_>,
    usual: &mut Supposition<'_>,
    relevant: &[usize],
    rewarded: &[usize],
) -> Option<usize> {
    let (graph, rates, amounts) = (system.graph(), &system.builder.rates, system.amounts.len());
    let mut totals = HashMap::<usize, rug::Rational>::default();
    let held = || relevant.iter().copied().filter(|&state| state < amounts);
    held().flat_map(|state| system.changes(state)).for_each(|(index, by)| *totals.entry(index).or_default() += by);
    let mut gains: Vec<Id> = totals.iter().filter(|total| total.1.is_positive()).map(|total| rates[*total.0]).collect();
    gains.extend(held().flat_map(|state| &system.setters[state]).map(|set| set.value));

    let is_variable = |state: usize| (amounts..system.setters.len()).contains(&state);
    let values = system.setters[amounts..].iter().flatten().map(|set| set.value);
    let counted = graph.below(values).iter().any(|&id| matches!(graph[id], Node::State(state) if !is_variable(state)));
    let (amount, variable) = (if gains.is_empty() { 0.0 } else { 1.0 }, if counted { f64::INFINITY } else { 0.0 });
    let mut degrees = MomentDegrees { system, usual, amount, variable, done: HashMap::default() };
    let grows = |&state: &usize| {
        system.setters.get(state).into_iter().flatten().any(|set| compounds(system, set, state < amounts))
    };
    let linear = gains.into_iter().all(|gain| degrees.of(gain) <= 1.0) && !relevant.iter().any(grows);
    let wild: HashSet<usize> =
        rewarded.iter().copied().filter(|&index| !(linear && degrees.of(rates[index]).is_finite())).collect();
    // An agent who cannot come back to a state leaves it at most once, whatever the rates.
    let repeats = |from: usize, it: &Move| system.reachable([it.to].into_iter()).contains(&from);
    let mut moves = system.moves.iter().enumerate().flat_map(|(from, moves)| moves.iter().map(move |it| (from, it)));
    moves.find(|&(from, it)| wild.contains(&it.transition) && repeats(from, it)).map(|(_, it)| it.transition)
}

/// Whether an assignment may build on itself as often as the counts cross a level. A rare run crosses one some `N` times,
/// even where the flow never does, so `k = 1000 k` outweighs its exponentially small chance. Refilling an amount
/// builds on what has left it since the last time.
fn compounds(system: &FiniteModel<'_>, set: &EventAssignment, is_amount: bool) -> bool {
    let builds = is_random(system, set.value) || (is_amount && !system.graph().is_zero(set.value));
    builds && system.timings[set.event].gaps.iter().any(|&gap| is_random(system, gap))
}

/// Whether a node reads an amount or a variable, and so may differ from run to run.
fn is_random(system: &FiniteModel<'_>, id: Id) -> bool {
    let graph = system.graph();
    graph.below([id]).iter().any(|&id| match graph[id] {
        Node::State(state) => system.floor_argument(state).is_none_or(|argument| is_random(system, argument)),
        _ => false,
    })
}

impl MomentDegrees<'_, '_> {
    fn of(&mut self, id: Id) -> f64 {
        let (system, graph) = (self.system, self.system.graph());
        if let Some(&known) = self.done.get(&id).or((!graph.reads_state(id)).then_some(&0.0)) {
            return known;
        }
        let degree = match graph[id] {
            _ if self.usual.fact(id).range_where_defined().is_bounded() => 0.0,
            Node::State(state) if state < system.amounts.len() => self.amount,
            Node::State(state) => system.floor_argument(state).map_or(self.variable, |argument| self.of(argument)),
            Node::Linear(_, ref terms) => terms.iter().map(|term| self.of(term.0)).fold(0.0, f64::max),
            Node::Mul(a, b) => self.of(a) + self.of(b),
            Node::Div(a, b) => self.of(a) + self.of_reciprocal(b),
            Node::Min { a, b, .. } if [a, b].iter().all(|&side| self.usual.fact(side).is_never_negative()) => {
                self.of(a).min(self.of(b))
            }
            Node::Min { a, b, .. } | Node::Select { a, b, .. } => self.of(a).max(self.of(b)),
            Node::Apply(Function::Sqrt, a) => self.of(a),
            Node::Apply(Function::Exp, a) if self.of(a) == 0.0 => 0.0,
            Node::Pow(a, b) if let Some(exponent) = graph.constant(b).filter(|it| it.lo() > 0.0 && it.is_bounded()) => {
                self.of(a) * exponent.hi().ceil()
            }
            _ => f64::INFINITY,
        };
        self.done.insert(id, degree);
        degree
    }

    /// A sum of amounts that is not zero is at least a multiple of `1 / N`, and that counts as more than linear.
    fn of_reciprocal(&mut self, divisor: Id) -> f64 {
        let (graph, amounts) = (self.system.graph(), self.system.amounts.len());
        let is_amount = |id: Id| matches!(graph[id], Node::State(state) if state < amounts);
        match &graph[divisor] {
            _ if !graph.reads_state(divisor) || !self.usual.fact(divisor).range_where_defined().has_zero() => 0.0,
            Node::Linear(constant, terms)
                if constant.is_zero()
                    && terms.iter().all(|term| is_amount(term.0) && Sign::of(term.1.cmp0()) == Sign::POSITIVE) =>
            {
                2.0
            }
            _ if is_amount(divisor) => 2.0,
            _ => f64::INFINITY,
        }
    }
}
