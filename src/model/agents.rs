//! The Markov chain of the tagged agents, derived from the rules.

use std::collections::HashMap;

use super::Rule;
use crate::symbolic::{Builder, Id};
use crate::syntax::Diagnostic;

/// The most product states, and the most jumps between them.
pub const MAX_STATES: usize = 100_000;
const MAX_JUMPS: usize = 4_000_000;

/// A jump of one agent, or of the product chain.
#[derive(Clone, Copy, Debug)]
pub struct Jump {
    /// The state entered.
    pub to: usize,
    /// The index of its rate in [`Moves::rates`].
    pub rate: usize,
    /// The transition that makes it.
    pub transition: usize,
}

/// The rate at which one agent jumps, with the first jump that has it.
#[derive(Clone, Copy, Debug)]
pub struct Rate {
    /// The rate.
    pub node: Id,
    /// The state left.
    pub state: usize,
    /// The transition.
    pub transition: usize,
}

/// The jumps of one agent, derived for each state when it is first reached.
pub struct Moves {
    /// The distinct rates.
    pub rates: Vec<Rate>,
    index: HashMap<Id, usize>,
    /// For each state and `dead`, the transitions that can take agents from it.
    leaving: Vec<Vec<usize>>,
    jumps: Vec<Option<Vec<Jump>>>,
}

/// The product chain of independent agents, on the states that they can reach.
#[derive(Clone, Debug, Default)]
pub struct Chain {
    /// The state of each agent in each product state.
    pub states: Vec<Vec<usize>>,
    /// The jumps from each product state.
    pub jumps: Vec<Vec<Jump>>,
    index: HashMap<Vec<usize>, usize>,
}

impl Moves {
    /// No state has been reached yet.
    pub fn new(builder: &Builder<'_>) -> Self {
        let model = builder.model;
        let mut leaving = vec![Vec::new(); model.dead() + 1];
        for (index, transition) in model.transitions.iter().enumerate() {
            let moved = transition.rules.iter().filter(|rule| rule.from != rule.to).filter_map(|rule| rule.from);
            // Running backwards, it takes agents from the states that it otherwise adds to.
            let arrivals = transition.rules.iter().filter(|rule| rule.from != rule.to).filter_map(|rule| rule.to);
            let raised = transition.change.iter().filter(|(_, by)| by.is_positive()).map(|(state, _)| *state);
            let entered = arrivals.chain(raised).filter(|_| transition.signed);
            for state in moved.chain(entered).chain(transition.unsettled.iter().map(|(state, _)| *state)) {
                if leaving[state].last() != Some(&index) {
                    leaving[state].push(index);
                }
            }
        }
        Self { rates: Vec::new(), index: HashMap::new(), jumps: vec![None; leaving.len()], leaving }
    }

    /// An agent in `state` takes each copy of a rule from it at the transition's rate divided by the state's amount.
    fn from(&mut self, builder: &mut Builder<'_>, state: usize) -> Result<&[Jump], Diagnostic> {
        if self.jumps[state].is_none() {
            let (model, mut jumps) = (builder.model, Vec::new());
            if let Some(event) = builder.event_that_may_lower(state) {
                return Err(model.may_lower(event, state));
            }
            for &index in &self.leaving[state] {
                let (transition, flux) = (&model.transitions[index], builder.rates[index]);
                if builder.graph.value(flux).is_some_and(rug::Rational::is_zero) {
                    continue;
                }
                // One that is idle moves nobody, and is watched for having a value.
                let idle = builder.graph.is_idle(flux);
                if let Some((_, error)) = transition.unsettled.iter().find(|(from, _)| *from == state && !idle) {
                    return Err(error.clone());
                }
                // A transition that would take agents from here only by running backwards has its sign watched.
                let leaves = |rule: &&Rule| rule.from == Some(state) && rule.to != rule.from && !idle;
                let node =
                    if transition.rules.iter().any(|rule| leaves(&rule)) { builder.share(flux, state) } else { flux };
                let rate = *self.index.entry(node).or_insert_with(|| {
                    self.rates.push(Rate { node, state, transition: index });
                    self.rates.len() - 1
                });
                jumps.extend(transition.rules.iter().filter(leaves).map(|rule| Jump {
                    to: rule.to.unwrap_or(model.dead()),
                    rate,
                    transition: index,
                }));
            }
            self.jumps[state] = Some(jumps);
        }
        Ok(self.jumps[state].as_deref().unwrap_or_default())
    }
}

impl Chain {
    /// Adds the states that agents can reach from `start`, and gives the index of `start`.
    pub fn reach(
        &mut self,
        start: &[usize],
        moves: &mut Moves,
        builder: &mut Builder<'_>,
    ) -> Result<usize, Diagnostic> {
        let (first, mut count) = (self.enter(start.to_vec()), 0);
        while self.jumps.len() < self.states.len() {
            let (state, mut jumps) = (self.states[self.jumps.len()].clone(), Vec::new());
            for agent in 0..state.len() {
                for jump in moves.from(builder, state[agent])? {
                    let mut next = state.clone();
                    next[agent] = jump.to;
                    jumps.push(Jump { to: self.enter(next), ..*jump });
                }
            }
            count += jumps.len();
            self.jumps.push(jumps);
            if self.states.len() > MAX_STATES || count > MAX_JUMPS {
                let message = format!("the tagged agents pass the limit of {MAX_STATES} states or {MAX_JUMPS} jumps");
                return Err(Diagnostic::new(message).hint("tag fewer agents; they are independent in the limit"));
            }
        }
        Ok(first)
    }

    /// Adds `start` with no jumps, for questions that never follow the agents.
    pub fn stay(&mut self, start: &[usize]) -> usize {
        let index = self.enter(start.to_vec());
        self.jumps.resize(self.states.len(), Vec::new());
        index
    }

    /// The index of a state that has been added.
    pub fn index(&self, state: &[usize]) -> usize {
        self.index[state]
    }

    fn enter(&mut self, state: Vec<usize>) -> usize {
        *self.index.entry(state).or_insert_with_key(|state| {
            self.states.push(state.clone());
            self.states.len() - 1
        })
    }

    /// The states that can be reached from `starts` through states that are `open`, with the `starts` first.
    pub fn closure(&self, starts: &[usize], open: impl Fn(usize) -> bool) -> Vec<usize> {
        let (mut seen, mut found) = (vec![false; self.states.len()], Vec::new());
        found.extend(starts.iter().filter(|&&state| !std::mem::replace(&mut seen[state], true)));
        let mut next = 0;
        while let Some(&state) = found.get(next) {
            if open(state) {
                let targets = self.jumps[state].iter().map(|jump| jump.to);
                found.extend(targets.filter(|&to| !std::mem::replace(&mut seen[to], true)));
            }
            next += 1;
        }
        found
    }
}
