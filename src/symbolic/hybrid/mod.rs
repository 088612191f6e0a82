//! Rates that switch on the populations, rounding, and events, as an automaton whose modes are ordinary equations.
//!
//! Whatever jumps is read like the amount of a further state that no transition changes: a parameter that events set,
//! the number of times that a periodic event has fired, and the value of each [`Switch`]. A [`Mode`] puts numbers in
//! their place, and so is continuous. Facts, shares and Jacobians are worked out for each mode alone, and nothing that
//! is proved of one is carried into the next.

mod build;
mod jumps;
mod line;
mod mode;
mod switch;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

pub(super) use jumps::Jumps;
pub use line::Line;
pub use mode::{Choice, Fence, Holding, Mode, Purpose, Wanted};
pub use switch::{Pin, Position, Side, Switch};

use super::{Graph, Id, Node};
use crate::model::Relation;

/// The part of a model's switches and events that some results depend on.
///
/// A slot is a place in the [`super::Fluid`] that holds the automaton. The amounts come first, then the other numbers
/// that are stored from one instant to the next, and then the switches.
#[derive(Debug)]
pub struct Automaton {
    /// The number of slots that are amounts.
    pub amounts: usize,
    /// For each stored slot, its value at time 0 before any event.
    pub start: Vec<Id>,
    /// For each stored slot, whether a transition changes it.
    pub moves: Vec<bool>,
    /// The switches.
    pub switches: Vec<Switch>,
    /// The events.
    pub actions: Vec<Action>,
    /// The state of each slot, and the slot of each state.
    states: Vec<usize>,
    slots: Vec<Option<usize>>,
    /// What a builder needs to go on from here.
    graph: Graph,
    rates: Vec<Id>,
    at_start: Vec<Id>,
    changed_by: Vec<Vec<(usize, usize)>>,
    modes: Mutex<HashMap<Choice, Option<Arc<Mode>>>>,
}

/// An event, without the assignments that no result depends on.
#[derive(Clone, Debug)]
pub struct Action {
    /// Its index in the model.
    pub event: usize,
    /// It fires when this turns true.
    pub test: Test,
    /// Whether the test counts as false before time 0.
    pub at_start: bool,
    /// Whether a firing is dropped if the test fails before it takes effect.
    pub cancel: bool,
    /// Whether its values are read on firing.
    pub snapshot: bool,
    /// The state that counts its firings, if it is periodic. The test reads it.
    pub count: Option<usize>,
    /// What it sets.
    pub sets: Vec<Setter>,
    /// Its priority.
    pub priority: Option<Id>,
    /// Its delay.
    pub delay: Option<Id>,
    /// The states on which its effect depends once it has fired, apart from those that it only adds to.
    pub reads: Vec<usize>,
}

/// One assignment.
#[derive(Clone, Debug)]
pub struct Setter {
    /// The state that gets the value.
    pub state: usize,
    /// The value.
    pub value: Id,
    /// What it adds to the state, if that does not depend on the state and is read as it takes effect.
    pub shift: Option<Id>,
    /// Its place in the event's list, if it sets an amount that must not be negative.
    pub checked: Option<usize>,
}

/// A condition on switches.
#[derive(Clone, Debug)]
pub enum Test {
    /// The argument of the switch with this state is in this relation to zero.
    Is(usize, Relation),
    Not(Box<Test>),
    All(Vec<Test>),
    Any(Vec<Test>),
}

impl Automaton {
    /// The number of slots that are not switches.
    pub fn stored(&self) -> usize {
        self.start.len()
    }

    /// The slot of a state that some node of the automaton reads.
    pub fn slot(&self, state: usize) -> usize {
        self.slots[state].expect("every state that is read has a slot")
    }

    /// The slot of a state, if it has one. A rate may read an amount that cancels in the only result that needs it.
    pub fn slot_if_any(&self, state: usize) -> Option<usize> {
        self.slots[state]
    }

    /// The switch that has this slot, if one has.
    pub fn switch_in(&self, slot: usize) -> Option<usize> {
        slot.checked_sub(self.stored())
    }

    /// The switch whose value the node is, if it is one.
    pub fn switch_of(&self, id: Id) -> Option<usize> {
        if let Node::State(state) = self.graph[id] { self.switch_in(self.slots[state]?) } else { None }
    }
}

impl Action {
    /// Whether the two are proved to leave the same values in either order.
    pub fn commutes_with(&self, other: &Self) -> bool {
        let disturbs = |one: &Self, two: &Self| one.sets.iter().any(|set| two.reads.contains(&set.state));
        let agree = |a: &Setter, b: &Setter| {
            let both_add = a.shift.is_some() && b.shift.is_some();
            a.state != b.state || both_add || (a.value == b.value && !self.snapshot && !other.snapshot)
        };
        !disturbs(self, other)
            && !disturbs(other, self)
            && self.sets.iter().all(|a| other.sets.iter().all(|b| agree(a, b)))
    }
}
