//! The amounts that the limit may take below zero, where a finite population would block a transition instead.

use crate::symbolic::{Builder, Id, Sign};

/// An amount whose sign is worth watching.
#[derive(Clone, Debug)]
pub struct Overdraft {
    /// The state.
    pub state: usize,
    /// The node of its amount.
    pub amount: Id,
    /// The transitions that are not proved to spare it when it is empty.
    pub transitions: Vec<usize>,
}

impl Builder<'_> {
    /// The states that may be the first to go below zero, apart from those that are meant to.
    pub fn overdrafts(&mut self) -> Vec<Overdraft> {
        let (model, mut found) = (self.model, Vec::new());
        let sign = |state: usize| match model.states.get(state) {
            Some(state) if !state.signed => Sign::NOT_NEGATIVE,
            _ => Sign::ANY,
        };
        for state in (0..model.states.len()).filter(|&state| !model.states[state].signed) {
            let lowers = |&&(index, place): &&(usize, usize)| {
                let (transition, rate) = (&model.transitions[index], self.rates[index]);
                let direction = Sign::of(transition.change[place].1.cmp0());
                let at_zero = || self.graph.supposing_signs(sign).emptying(state).sign(rate);
                (direction == Sign::NEGATIVE || transition.signed)
                    && !self.graph.has_factor(rate, state)
                    && !at_zero().times(direction).within(Sign::NOT_NEGATIVE)
            };
            let transitions: Vec<usize> = self.changed_by[state].iter().filter(lowers).map(|by| by.0).collect();
            let is_set = |event: &crate::model::Event| event.sets.iter().any(|set| model.state_of(set.target) == state);
            if !transitions.is_empty() || model.events.iter().any(|event| event.signed && is_set(event)) {
                found.push(Overdraft { state, amount: self.graph.state(state), transitions });
            }
        }
        found
    }
}
