//! The minimal conserved totals of some transitions, by Farkas' elimination.
//!
//! A total is a sum of amounts, with positive weights, that no transition changes. It is minimal if no total is made of
//! fewer of the same states. The minimal ones are the edges of the cone of all totals. That cone is found by starting
//! from the single amounts, and imposing one transition at a time.

use std::collections::BTreeMap;

use rug::Rational;

use crate::model::Transition;

/// The search gives up after about this many comparisons of states, since there can be exponentially many totals.
const MAX_WORK: usize = 20_000_000;

/// A sum of amounts that the transitions imposed so far conserve.
struct Edge {
    /// Its states, sorted.
    states: Vec<usize>,
    /// What each other transition adds to it, without zeros.
    changes: BTreeMap<usize, Rational>,
}

impl Edge {
    /// The mixture of `self`, which the `transition` raises, and `other`, which it lowers, that it leaves alone.
    fn balanced(&self, other: &Self, transition: usize, states: Vec<usize>) -> Self {
        let weight = -Rational::from(&self.changes[&transition] / &other.changes[&transition]);
        let mut changes = self.changes.clone();
        for (&index, by) in &other.changes {
            *changes.entry(index).or_default() += Rational::from(by * &weight);
        }
        changes.retain(|_, by| !by.is_zero());
        Self { states, changes }
    }
}

/// How many edges a transition raises, and how many it lowers.
#[derive(Clone, Copy, Default)]
struct Tally {
    raised: usize,
    lowered: usize,
}

/// The transition that makes the fewest new edges, unless all are imposed.
fn cheapest(edges: &[Edge]) -> Option<usize> {
    let mut tallies = BTreeMap::<usize, Tally>::new();
    for (&transition, by) in edges.iter().flat_map(|edge| &edge.changes) {
        let tally = tallies.entry(transition).or_default();
        if by.is_positive() { tally.raised += 1 } else { tally.lowered += 1 }
    }
    tallies.into_iter().min_by_key(|(_, tally)| tally.raised * tally.lowered).map(|(transition, _)| transition)
}

/// The states of each minimal total that `transitions` conserve among this many `states`, or `None` past the limit.
pub fn minimal<'a>(states: usize, transitions: impl Iterator<Item = &'a Transition>) -> Option<Vec<Vec<usize>>> {
    let mut edges = Vec::from_iter((0..states).map(|state| Edge { states: vec![state], changes: BTreeMap::new() }));
    for (index, transition) in transitions.enumerate() {
        for (state, by) in &transition.change {
            edges[*state].changes.insert(index, by.clone());
        }
    }
    let mut work = MAX_WORK;
    while let Some(transition) = cheapest(&edges) {
        work = work.checked_sub(edges.iter().map(|edge| edge.changes.len()).sum())?;
        let with_sign = |positive: bool| {
            let has_sign = |edge: &&Edge| edge.changes.get(&transition).is_some_and(|by| by.is_positive() == positive);
            Vec::from_iter(edges.iter().filter(has_sign))
        };
        let (raised, lowered, mut fresh) = (with_sign(true), with_sign(false), Vec::new());
        for (up, down) in raised.iter().flat_map(|up| lowered.iter().map(move |down| (up, down))) {
            let mut states = [&up.states[..], &down.states[..]].concat();
            states.sort_unstable();
            states.dedup();
            work = work.checked_sub(edges.len() + states.len())?;
            // Two edges span a face, and so give an edge of the new cone, exactly if no third lies within their states.
            let lies_within = |edge: &&Edge| edge.states.iter().all(|state| states.binary_search(state).is_ok());
            if edges.iter().filter(lies_within).nth(2).is_none() {
                fresh.push(up.balanced(down, transition, states));
            }
        }
        edges.retain(|edge| !edge.changes.contains_key(&transition));
        edges.extend(fresh);
    }
    let mut totals: Vec<_> = edges.into_iter().map(|edge| edge.states).collect();
    totals.sort_unstable();
    Some(totals)
}
