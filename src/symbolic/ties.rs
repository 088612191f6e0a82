//! Minima whose two sides stay equal for ever. Left in, each would make the error bound grow as if it were unstable.

use foldhash::HashMap;
use rug::Rational;

use super::{Builder, Id, Node};

/// A derivative of a gap with this many more nodes than the rates is taken to grow for ever.
const GROWTH: usize = 500;
/// The derivatives that any gap gets. A linear system closes within the number of states, so that many more are shared
/// by the gaps, and those that do not close use them up.
const SPARE: usize = 12;

impl Builder<'_> {
    /// Rewrites the rates and `results` without the ties that can be proved. Tells whether there were any.
    ///
    /// Both arguments below rest on the solution being unique, so neither is used where a rate has a root or a
    /// 0 / 0 in it. They keep every value, and no nudged amount is taken for a plain one.
    pub(super) fn resolve_ties(&mut self, states: &[usize], results: &mut [Id]) -> bool {
        let rates: Vec<Id> =
            states.iter().flat_map(|&state| &self.changed_by[state]).map(|by| self.rates[by.0]).collect();
        if rates.iter().any(|&rate| self.graph.has_root(rate) || !self.graph.is_continuous_in_states(rate)) {
            return false;
        }
        let (zero, nodes) = (self.graph.number(0), self.graph.below(rates));
        let (mut replaced, mut open) = (HashMap::default(), false);
        let (mut shared, largest) = (states.len(), nodes.len() + GROWTH);
        for id in nodes {
            let Node::Min { a, b, gap } = self.graph[id] else { continue };
            if self.at_start(gap, true) != zero {
                continue;
            }
            if self.stays_zero(gap, &mut shared, largest) {
                replaced.insert(id, self.graph.provided(a, b));
            } else {
                open = true;
            }
        }
        let mut found = self.replace(replaced, results);
        if open {
            let twins = self.twins(states);
            found |= self.replace(twins, results);
        }
        found
    }

    fn replace(&mut self, mut replaced: HashMap<Id, Id>, results: &mut [Id]) -> bool {
        let found = !replaced.is_empty();
        if found {
            self.rates.iter_mut().chain(results).for_each(|id| *id = self.graph.rewrite(*id, &mut replaced));
        }
        found
    }

    /// Continuous functions that start at 0, and whose derivatives are sums of multiples of themselves, stay at 0.
    /// Each derivative in turn is reduced by those before it, until nothing is left of one.
    fn stays_zero(&mut self, gap: Id, shared: &mut usize, largest: usize) -> bool {
        let (zero, mut basis, mut next) = (self.graph.number(0), Vec::<(Id, Rational, Id)>::new(), gap);
        while basis.len() < SPARE + *shared {
            for (pivot, weight, form) in &basis {
                if let Some((_, own)) = self.terms(next).into_iter().find(|term| term.0 == *pivot) {
                    next = self.graph.linear([(next, 1.into()), (*form, -own / weight)]);
                }
            }
            if self.graph.is_idle(next) {
                return true;
            }
            let nodes = self.graph.below([next]);
            if nodes.len() > largest
                || nodes.iter().any(|&id| matches!(self.graph[id], Node::Select { .. }))
                || self.at_start(next, true) != zero
            {
                break;
            }
            let (pivot, weight) = self.terms(next).swap_remove(0);
            basis.push((pivot, weight, next));
            next = self.along_flow(next);
        }
        *shared -= basis.len().saturating_sub(SPARE);
        false
    }

    /// The terms of a sum that are not evidently zero.
    fn terms(&self, id: Id) -> Vec<(Id, Rational)> {
        let Node::Linear(_, terms) = &self.graph[id] else { return vec![(id, 1.into())] };
        terms.iter().filter(|term| !self.graph.is_idle(term.0)).cloned().collect()
    }

    /// Maps each state to the first of a class of states that start equal and have equal equations while they are.
    fn twins(&mut self, states: &[usize]) -> HashMap<Id, Id> {
        let nodes: Vec<Id> = states.iter().map(|&state| self.graph.state(state)).collect();
        let fields: Vec<Id> = states.iter().map(|&state| self.field(state)).collect();
        let classes = |keys: Vec<(usize, Id)>| {
            let mut first = HashMap::default();
            keys.into_iter().enumerate().map(|(at, key)| *first.entry(key).or_insert(at)).collect::<Vec<usize>>()
        };
        let mut class = classes(states.iter().map(|&state| (0, self.amounts[state])).collect());
        // Each round but the last splits a class.
        loop {
            let twins = || (0..states.len()).filter(|&at| class[at] != at);
            let mut replaced: HashMap<Id, Id> = twins().map(|at| (nodes[at], nodes[class[at]])).collect();
            if replaced.is_empty() {
                return replaced;
            }
            let finer = classes(
                class.iter().zip(&fields).map(|(&at, &f)| (at, self.graph.rewrite(f, &mut replaced))).collect(),
            );
            if finer == class {
                return twins().map(|at| (nodes[at], nodes[class[at]])).collect();
            }
            class = finer;
        }
    }
}
