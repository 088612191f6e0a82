//! The amounts that the limit may take below zero, where a finite population would block a transition instead.

use crate::model::{Event, Target};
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
        for state in (0..model.states.len()).filter(|&state| !model.states[state].signed) {
            let mut changes = self.changed_by[state].clone();
            changes.retain(|&(index, place)| self.may_overdraw(index, place));
            let is_set = |event: &Event| event.sets.iter().any(|set| set.target == Target::Amount(state));
            if !changes.is_empty() || model.events.iter().any(|event| event.signed && is_set(event)) {
                let transitions = changes.into_iter().map(|by| by.0).collect();
                found.push(Overdraft { state, amount: self.graph.state(state), transitions });
            }
        }
        found
    }

    /// Whether the transition `index` may lower the state of its change `place` while that is empty.
    fn may_overdraw(&mut self, index: usize, place: usize) -> bool {
        let (model, rate) = (self.model, self.rates[index]);
        let ((state, by), signed) = (&model.transitions[index].change[place], model.transitions[index].signed);
        let sign = |state: usize| match model.states.get(state) {
            Some(state) if !state.signed => Sign::NOT_NEGATIVE,
            _ => Sign::ANY,
        };
        let at_zero = || self.graph.supposing_signs(sign).emptying(*state).sign(rate).times(Sign::of(by.cmp0()));
        (by.is_negative() || signed)
            && !self.graph.has_factor(rate, *state)
            && !at_zero().within(Sign::NOT_NEGATIVE)
            && !self.graph.cancels_without(rate, *state)
    }
}
