//! The fluid equation `x' = N f(t, x)`, cut down to the populations that some results depend on.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use rug::Rational;

use super::hubs::Row;
use super::share::Speed;
use super::{Automaton, Builder, Graph, Id, Node};

/// A rate and what it changes. States are counted among those that are integrated.
#[derive(Clone, Debug)]
pub struct Flux {
    /// The rate.
    pub rate: Id,
    /// Its column of `N`.
    pub change: Vec<(usize, Rational)>,
}

/// A closed system of equations, and the graph that it lives in.
#[derive(Clone, Debug)]
pub struct Fluid {
    /// The nodes.
    pub graph: Graph,
    /// The model's index of each state that is integrated.
    pub states: Vec<usize>,
    /// For each of the model's states, its place in `states` if it has one.
    pub place: Vec<Option<usize>>,
    /// The amounts at time 0.
    pub start: Vec<Id>,
    /// The transitions that change those states, each with its index in the model.
    pub transitions: Vec<(usize, Flux)>,
    /// The same, with those that change the states in proportion added into one net flux.
    pub fluxes: Vec<Flux>,
    /// The partial derivatives of each net flux.
    pub gradients: Vec<Row>,
    /// The same for each wide sum that many fluxes share, and that is kept as a column after the states.
    pub hubs: Vec<Row>,
    /// The exact times after 0 at which something switches, in ascending order.
    pub switches: Vec<Rational>,
    /// The nodes whose change of sign is a kink, or a switch at a time that is not exact.
    pub gaps: Vec<Id>,
    /// The arguments of the roots and fractional powers, which are not analytic where those are zero.
    pub radicands: Vec<Id>,
    /// The derivatives of the nodes through which an agent's empty state fills.
    pub speeds: HashMap<Id, Speed>,
    /// The rate of every transition of the model. It may read states that are not integrated.
    pub rates: Vec<Id>,
    /// Whether two amounts were found to stay equal. That holds in the limit alone, and on a kink.
    pub rests_on_ties: bool,
    /// The switches on the populations and the events, if the results depend on any. The flow is then that of its modes,
    /// and these equations serve only to read nodes at an instant.
    pub automaton: Option<Arc<Automaton>>,
    /// The rates and the results, and every node that they read, in ascending order.
    pub(super) used: Vec<Id>,
}

impl Builder<'_> {
    /// The equations that the `results` depend on. Each result is replaced by its node in the final graph.
    pub fn finish(mut self, results: &mut [Id]) -> Fluid {
        if let Some(fluid) = self.finish_hybrid(results) {
            return fluid;
        }
        let mut states = self.needed(results);
        let rests_on_ties = self.resolve_ties(&states, results);
        if rests_on_ties {
            states = self.needed(results);
        }
        Fluid { rests_on_ties, ..self.equations(states, results) }
    }

    /// The states that `results` read, and those that their equations read, in ascending order.
    fn needed(&self, results: &[Id]) -> Vec<usize> {
        let (mut seen, mut pending, mut states) = (vec![false; self.graph.size()], results.to_vec(), Vec::new());
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id], true) {
                self.graph[id].each_operand(|operand| pending.push(operand));
                if let Node::State(state) = self.graph[id] {
                    states.push(state);
                    pending.extend(self.changed_by[state].iter().map(|&(index, _)| self.rates[index]));
                }
            }
        }
        states.sort_unstable();
        states
    }

    pub(super) fn equations(&mut self, states: Vec<usize>, results: &[Id]) -> Fluid {
        let mut place = vec![None; self.amounts.len()];
        states.iter().enumerate().for_each(|(at, &state)| place[state] = Some(at));
        let mut transitions = Vec::new();
        let mut net = BTreeMap::<(Vec<(usize, Rational)>, Option<Id>), Vec<(Id, Rational)>>::new();
        for (index, (transition, &rate)) in self.model.transitions.iter().zip(&self.rates).enumerate() {
            let change: Vec<_> =
                transition.change.iter().filter_map(|(state, by)| Some((place[*state]?, by.clone()))).collect();
            if let Some((_, first)) = change.first() {
                let direction = change.iter().map(|(at, by)| (*at, Rational::from(by / first))).collect();
                // A rate with a root stays apart, since it may have no gradient where the others have one.
                net.entry((direction, self.graph.has_root(rate).then_some(rate)))
                    .or_default()
                    .push((rate, first.clone()));
                transitions.push((index, Flux { rate, change }));
            }
        }
        let fluxes: Vec<_> =
            net.into_iter().map(|((change, _), terms)| Flux { rate: self.graph.linear(terms), change }).collect();
        let (gradients, hubs) = self.rows(&Vec::from_iter(fluxes.iter().map(|flux| flux.rate)), &place, states.len());

        let rates = transitions.iter().map(|(_, flux)| flux).chain(&fluxes).map(|flux| flux.rate);
        let used = self.graph.below(rates.chain(results.iter().copied()));
        let (speeds, graph) = (self.speeds(&used), &self.graph);
        let (mut switches, mut gaps) = (Vec::new(), Vec::new());
        for &id in &used {
            match graph[id] {
                Node::Clock(ref time) if time.is_positive() => switches.push(time.clone()),
                Node::Min { gap, .. } | Node::Select { gap, .. } => gaps.push(gap),
                _ => {}
            }
        }
        switches.sort_unstable();
        gaps.sort_unstable();
        gaps.dedup();
        // A nudged gap has the zeros of the flux's own.
        gaps.retain(|&gap| !graph.is_constant(gap) && !graph.is_clock(gap) && !graph.is_nudged(gap));
        let radicands = used.iter().filter_map(|&id| graph.radicand(id)).filter(|&id| !graph.is_nudged(id)).collect();
        let start = states.iter().map(|&state| self.amounts[state]).collect();
        Fluid {
            graph: graph.frozen(),
            states,
            place,
            start,
            transitions,
            fluxes,
            gradients,
            hubs,
            switches,
            gaps,
            radicands,
            speeds,
            rates: self.rates.clone(),
            rests_on_ties: false,
            automaton: None,
            used,
        }
    }
}

impl Fluid {
    /// For each place, whether its state is read under a root or a fractional power.
    pub fn rooted_states(&self) -> Vec<bool> {
        let (read, mut rooted) = (self.graph.below(self.radicands.iter().copied()), vec![false; self.states.len()]);
        self.state_nodes().for_each(|(at, id)| rooted[at] = read.binary_search(&id).is_ok());
        rooted
    }

    /// Each state that some node reads: its place, and its own node.
    pub fn state_nodes(&self) -> impl Iterator<Item = (usize, Id)> {
        self.used.iter().filter_map(|&id| {
            if let Node::State(state) = self.graph[id] { Some((self.place[state]?, id)) } else { None }
        })
    }
}
