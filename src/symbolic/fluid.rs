//! The fluid equation `x' = N f(t, x)`, cut down to the populations that some results depend on.

use std::collections::{BTreeMap, HashMap};

use rug::Rational;

use super::calculus::TIME;
use super::{Builder, Graph, Id, Node, Sign};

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
    pub gradients: Vec<Vec<(usize, Id)>>,
    /// The exact times after 0 at which something switches, in ascending order.
    pub switches: Vec<Rational>,
    /// The nodes whose change of sign is a kink, or a switch at a time that is not exact.
    pub gaps: Vec<Id>,
    /// Every node in use, in ascending order.
    used: Vec<Id>,
}

impl Builder<'_> {
    /// The equations that the `results` depend on. Each result is replaced by its node in the final graph.
    pub fn finish(mut self, results: &mut [Id]) -> Fluid {
        let mut states = self.needed(results);
        if self.resolve_ties(&states, results) {
            states = self.needed(results);
        }
        self.equations(states, results)
    }

    /// The states that `results` read, and those that their equations read, in ascending order.
    fn needed(&self, results: &[Id]) -> Vec<usize> {
        let (mut seen, mut pending, mut states) = (vec![false; self.graph.size()], results.to_vec(), Vec::new());
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id], true) {
                pending.extend(self.graph[id].operands());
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
        let mut place = vec![None; self.model.states.len()];
        states.iter().enumerate().for_each(|(at, &state)| place[state] = Some(at));
        let mut transitions = Vec::new();
        let mut net = BTreeMap::<Vec<(usize, Rational)>, Vec<(Id, Rational)>>::new();
        for (index, (transition, &rate)) in self.model.transitions.iter().zip(&self.rates).enumerate() {
            let change: Vec<_> =
                transition.change.iter().filter_map(|(state, by)| Some((place[*state]?, by.clone()))).collect();
            if let Some((_, first)) = change.first() {
                let direction = change.iter().map(|(at, by)| (*at, Rational::from(by / first))).collect();
                net.entry(direction).or_default().push((rate, first.clone()));
                transitions.push((index, Flux { rate, change }));
            }
        }
        let fluxes: Vec<_> =
            net.into_iter().map(|(change, terms)| Flux { rate: self.graph.linear(terms), change }).collect();
        let gradient = |flux: &Flux| {
            let partial =
                |&(state, slope): &(usize, Id)| Some((if state == TIME { None } else { place[state] }?, slope));
            self.gradient(flux.rate).iter().filter_map(partial).collect::<Vec<_>>()
        };
        let gradients: Vec<_> = fluxes.iter().map(gradient).collect();

        let graph = &self.graph;
        let rates = transitions.iter().map(|(_, flux)| flux).chain(&fluxes).map(|flux| flux.rate);
        let used =
            graph.below(rates.chain(results.iter().copied()).chain(gradients.iter().flatten().map(|slope| slope.1)));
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
        let moves = |&gap: &Id| !graph.is_constant(gap) && !matches!(graph[graph.factored(gap).1], Node::Clock(_));
        gaps.retain(|gap| moves(gap) && !graph.below([*gap]).iter().any(|&id| matches!(graph[id], Node::Below(_))));
        let start = states.iter().map(|&state| self.amounts[state]).collect();
        Fluid {
            graph: Graph { index: HashMap::new(), ..graph.clone() },
            states,
            place,
            start,
            transitions,
            fluxes,
            gradients,
            switches,
            gaps,
            used,
        }
    }
}

impl Fluid {
    /// Each state that some node reads: its place, and its own node.
    pub fn state_nodes(&self) -> impl Iterator<Item = (usize, Id)> {
        self.used.iter().filter_map(|&id| {
            if let Node::State(state) = self.graph[id] { Some((self.place[state]?, id)) } else { None }
        })
    }

    /// The signs of the states at time 0.
    pub fn signs_at_start(&self) -> Vec<Sign> {
        self.start.iter().map(|&amount| self.graph.constant_sign(amount)).collect()
    }

    /// The signs of all nodes between the time `from` and the next switch. `states` holds the states' signs at `from`,
    /// and receives those after it.
    pub fn signs(&self, from: &Rational, states: &mut [Sign]) -> Vec<Sign> {
        let before = states.to_vec();
        for sign in states.iter_mut() {
            *sign = if sign.within(Sign::NOT_NEGATIVE) { Sign::NOT_NEGATIVE } else { Sign::ANY };
        }
        let mut nodes = vec![None; states.len()];
        self.state_nodes().for_each(|(at, id)| nodes[at] = Some(id));

        // A state stays at or above zero if, where it is zero, no transition lowers it.
        self.settle(from, states, |signs, rate, at, by, sign| {
            let lowers = |rate: Sign| !rate.times(by).within(Sign::NOT_NEGATIVE);
            let at_zero =
                |node| self.graph.sign_supposing(rate, (node, Sign::ZERO), &mut |id| signs[id], &mut HashMap::new());
            (sign != Sign::ANY && lowers(signs[rate]) && nodes[at].is_none_or(|node| lowers(at_zero(node))))
                .then_some(Sign::ANY)
        });
        // States that start at zero stay there if all their transitions vanish while they all do.
        let otherwise = states.to_vec();
        states
            .iter_mut()
            .zip(&before)
            .filter(|(_, before)| **before == Sign::ZERO)
            .for_each(|(sign, _)| *sign = Sign::ZERO);
        self.settle(from, states, |signs, rate, at, _, sign| {
            (sign == Sign::ZERO && signs[rate] != Sign::ZERO).then(|| otherwise[at])
        });
        // Such a state falls no faster than exponentially. So it stays positive, and a positive inflow makes it so.
        for (sign, _) in
            states.iter_mut().zip(&before).filter(|pair| (*pair.0, *pair.1) == (Sign::NOT_NEGATIVE, Sign::POSITIVE))
        {
            *sign = Sign::POSITIVE;
        }
        self.settle(from, states, |signs, rate, _, by, sign| {
            (sign == Sign::NOT_NEGATIVE && signs[rate].times(by) == Sign::POSITIVE).then_some(Sign::POSITIVE)
        })
    }

    /// Lets `revise` change a state's sign, given the nodes' signs and a transition's rate, state and direction, until
    /// it changes none. Gives the nodes' signs then.
    fn settle(
        &self,
        from: &Rational,
        states: &mut [Sign],
        revise: impl Fn(&[Sign], Id, usize, Sign, Sign) -> Option<Sign>,
    ) -> Vec<Sign> {
        let mut signs = vec![Sign::ANY; self.graph.size()];
        loop {
            for &id in &self.used {
                signs[id] = match &self.graph[id] {
                    Node::State(state) => self.place[*state].map_or(Sign::ANY, |at| states[at]),
                    Node::Clock(time) if time <= from => Sign::POSITIVE,
                    Node::Clock(_) => Sign::NEGATIVE,
                    _ => self.graph.sign(id, &mut |operand| signs[operand]),
                };
            }
            let mut changed = false;
            for (_, Flux { rate, change }) in &self.transitions {
                for (at, by) in change {
                    if let Some(sign) = revise(&signs, *rate, *at, Sign::of(by.cmp0()), states[*at]) {
                        (states[*at], changed) = (sign, true);
                    }
                }
            }
            if !changed {
                return signs;
            }
        }
    }
}
