//! The result record of each node, which the passes fill in and read.

use super::demand::{Demand, Demands, Numbers};
use super::engine::{Engine, Solution};
use super::graph::{Kind, Mention, NodeId};
use super::operands::Operands;
use super::outcome::{Cause, Crossing, Enclosure};
use super::plan::Plan;
use super::sample::Reading;
use super::signal::{Signal, Truth, is_steady};
use crate::chain::Piecewise;

/// A result for the states that are in demand.
pub enum ByState<T> {
    /// The same in all of them.
    Everywhere(T),
    /// One for each state of the chain, if it is in demand.
    Each(Vec<Option<T>>),
}

/// A comparison in one state.
#[derive(Clone, Debug)]
pub struct Judged {
    /// Its truth.
    pub truth: Signal,
    /// When it is decided, and yet the two sides are not proved to differ.
    pub tied: Piecewise<bool>,
}

/// A closed stretch of time on which a comparison is unknown, or the exact instant at which it changes.
#[derive(Clone, Debug)]
pub struct Event {
    /// The stretch, and what is proved about it.
    pub crossing: Crossing,
    /// Whether it is a jump, or a simple zero where the value is analytic, as a robust formula needs.
    pub clean: bool,
    /// Whether the truths on its two sides are known and differ.
    pub flips: bool,
    /// What keeps it from being narrower, as far as can be told.
    pub cause: Cause,
}

/// What is known of one node. A Boolean connective keeps nothing, because its truth is quickly read off its operands.
#[derive(Default)]
pub struct Record<'a> {
    /// What is needed of it.
    pub demand: Option<Demand>,
    /// For an operator, its operands' truths.
    pub operands: Option<Operands>,
    /// For an operator, its value, unless the chain's graph was enough.
    pub solution: Option<Box<dyn Solution + 'a>>,
    /// For a comparison, its truth.
    pub judged: Option<ByState<Judged>>,
    /// For a comparison, where its truth changes or is unknown.
    pub events: Option<ByState<Vec<Event>>>,
}

/// A plan at one level of accuracy.
pub struct Evaluation<'a> {
    /// The plan.
    pub plan: &'a Plan<'a>,
    /// Its flow.
    pub engine: &'a dyn Engine,
    /// Its thresholds and times.
    pub numbers: Numbers,
    /// One for each node.
    pub(super) records: Vec<Record<'a>>,
}

impl<T> ByState<T> {
    /// From the `results` for these `states`, in a chain of this `size`.
    pub fn new(size: usize, states: &[usize], results: Vec<T>) -> Self {
        let mut each: Vec<Option<T>> = (0..size).map(|_| None).collect();
        states.iter().zip(results).for_each(|(&state, result)| each[state] = Some(result));
        Self::Each(each)
    }

    fn of(&self, state: usize) -> &T {
        match self {
            Self::Everywhere(result) => result,
            Self::Each(results) => results[state].as_ref().expect("the state was in demand"),
        }
    }
}

impl<'a> Evaluation<'a> {
    /// With nothing in the records but the demands.
    pub(super) fn new(plan: &'a Plan<'a>, engine: &'a dyn Engine, demands: Demands) -> Self {
        let records = demands.nodes.into_iter().map(|demand| Record { demand, ..Record::default() }).collect();
        Self { plan, engine, numbers: demands.numbers, records }
    }

    /// The nodes that are in demand, grouped by height from the bottom up.
    pub(super) fn layers(&self) -> Vec<Vec<NodeId>> {
        let mut layers = Vec::new();
        for id in (0..self.records.len()).map(NodeId).filter(|id| self.records[id.0].demand.is_some()) {
            layers.resize(layers.len().max(self.plan[id].height + 1), Vec::new());
            layers[self.plan[id].height].push(id);
        }
        layers
    }

    /// What is needed of a node.
    pub(super) fn demand(&self, id: NodeId) -> &Demand {
        self.records[id.0].demand.as_ref().expect("the node is in demand")
    }

    /// The operands of an operator.
    pub fn operands(&self, operator: NodeId) -> &Operands {
        self.records[operator.0].operands.as_ref().expect("the operator's operands are judged")
    }

    /// The solution of an operator. An outermost one always has it.
    pub fn solution(&self, operator: NodeId) -> Option<&(dyn Solution + 'a)> {
        self.records[operator.0].solution.as_deref()
    }

    /// The value of an operator in one state, likewise.
    pub fn reading(&self, id: NodeId, state: usize) -> Option<Reading<'_>> {
        let operator = self.plan.operator(id);
        Some(Reading {
            bounds: self.solution(id)?.bounds(),
            index: state,
            probability: operator.is_probability(),
            negated: operator.is_negated(),
        })
    }

    /// A comparison in one state.
    pub(super) fn judged(&self, comparison: NodeId, state: usize) -> &Judged {
        self.records[comparison.0].judged.as_ref().expect("the comparison is judged").of(state)
    }

    /// The events of a comparison in one state.
    pub(super) fn events(&self, comparison: NodeId, state: usize) -> &[Event] {
        self.records[comparison.0].events.as_ref().expect("the comparison's crossings are found").of(state)
    }

    /// The truth of a formula in one state.
    pub fn signal(&self, formula: NodeId, state: usize) -> Signal {
        let of = |part: &Mention<'_>| self.signal(part.node, state);
        let join = |parts: &[Mention<'_>], empty: Truth, both: fn(Truth, Truth) -> Truth| {
            parts.iter().fold(Piecewise::new(empty), |all, part| all.zip(&of(part), |a, b| both(*a, *b)))
        };
        match &self.plan[formula].kind {
            Kind::Constant(holds) => Piecewise::new(Truth::from(*holds)),
            Kind::In { agent, state: named } => {
                Piecewise::new(Truth::from(self.plan.chain(formula).states[state][*agent] == *named))
            }
            Kind::Not(inner) => of(inner).map(|truth| !*truth),
            Kind::And(parts) => join(parts, Truth::True, Truth::min),
            Kind::Or(parts) => join(parts, Truth::False, Truth::max),
            Kind::Iff([a, b]) => of(a).zip(&of(b), |a, b| a.iff(*b)),
            Kind::Population(..) | Kind::Threshold(_) => self.judged(formula, state).truth.clone(),
            Kind::Operator(_) => unreachable!("an operator has a value, and no truth"),
        }
    }

    /// The events of comparisons in `formula` that may change its truth in `state` during `span`, each once.
    pub(super) fn events_in(&self, formula: Mention<'a>, state: usize, span: &Enclosure) -> Vec<&Event> {
        let mut comparisons: Vec<NodeId> = self.plan.comparisons(formula).iter().map(|it| it.node).collect();
        comparisons.sort();
        comparisons.dedup();
        let all = comparisons.into_iter().flat_map(|comparison| self.events(comparison, state));
        let mut found: Vec<&Event> = all.filter(|event| event.crossing.time.meets(span)).collect();
        if !found.is_empty() {
            let signal = self.signal(formula.node, state);
            found.retain(|event| event.crossing.time.is_point() || !is_steady(&signal, &event.crossing.time));
        }
        found
    }
}
