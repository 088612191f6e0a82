//! The Markov chain of the tagged agents, built from the jumps of one.

use foldhash::HashMap;

use crate::syntax::Diagnostic;

/// The most product states, and the most jumps between them.
pub const MAX_STATES: usize = 100_000;
const MAX_JUMPS: usize = 4_000_000;

/// A jump of one agent, or of the product chain.
#[derive(Clone, Copy, Debug)]
pub struct Jump {
    /// The state entered.
    pub to: usize,
    /// The index of its rate among the distinct ones.
    pub rate: usize,
    /// The transition that makes it.
    pub transition: usize,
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

impl Chain {
    /// Adds the states that agents can reach from `start`, given the jumps of one agent from each state. Gives the
    /// index of `start`.
    pub fn reach(
        &mut self,
        start: &[usize],
        mut jumps_from: impl FnMut(usize) -> Result<Vec<Jump>, Diagnostic>,
    ) -> Result<usize, Diagnostic> {
        let (first, mut count) = (self.enter(start.to_vec()), 0);
        while self.jumps.len() < self.states.len() {
            let (state, mut jumps) = (self.states[self.jumps.len()].clone(), Vec::new());
            for agent in 0..state.len() {
                for jump in jumps_from(state[agent])? {
                    let mut next = state.clone();
                    next[agent] = jump.to;
                    jumps.push(Jump { to: self.enter(next), ..jump });
                }
            }
            count += jumps.len();
            self.jumps.push(jumps);
            if self.states.len() > MAX_STATES || count > MAX_JUMPS {
                let message = format!("the tagged agents pass the limit of {MAX_STATES} states or {MAX_JUMPS} jumps");
                return Err(Diagnostic::too_large(message).hint("tag fewer agents; they are independent in the limit"));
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
