//! Rates that switch on the populations, rounding, and events, as an automaton whose modes are ordinary equations.
//!
//! Whatever jumps is read like the amount of a further state that no transition changes: a parameter that events set,
//! the number of times that a periodic event has fired, and the value of each [`Switch`]. A [`Mode`] puts numbers in
//! their place, and so is continuous. Facts, shares and Jacobians are worked out for each mode alone, and nothing that
//! is proved of one is carried into the next.

mod build;
mod jumps;
mod level;
mod line;
mod mode;
mod switch;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

pub(super) use jumps::Jumps;
pub use level::{Equality, Motion, SwitchLevel};
pub use line::Line;
pub use mode::{Choice, Guard, Holding, Mode, Purpose, Wanted};
pub use switch::{Pin, Position, Side, Switch};

use foldhash::HashMap;

use super::{Graph, Id, Node, Sign};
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
    /// Those that it reads as it fires, for its delay and its snapshot.
    pub reads_on_firing: Vec<usize>,
    /// Those that its priority reads.
    pub ranked_by: Vec<usize>,
    /// The actions whose tests read something that it sets, in ascending order.
    pub watchers: Vec<usize>,
}

impl Action {
    /// Whether it sets one of the `states`.
    pub fn sets_any(&self, states: &[usize]) -> bool {
        self.sets.iter().any(|set| states.contains(&set.state))
    }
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
    /// Whether the value reads no amount, and so is the same in a finite population.
    pub outright: bool,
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

    /// The state that stands for the value of a switch.
    pub fn state_of(&self, switch: usize) -> usize {
        self.states[self.stored() + switch]
    }

    /// The switch that has this slot, if one has.
    pub fn switch_in(&self, slot: usize) -> Option<usize> {
        slot.checked_sub(self.stored())
    }

    /// The switch whose value the node is, if it is one.
    pub fn switch_of(&self, id: Id) -> Option<usize> {
        if let Node::State(state) = self.graph[id] { self.switch_in(self.slots[state]?) } else { None }
    }

    /// Whether a node of `graph` reads two of the switches that are `sliding` other than in separate terms. Its mean then
    /// depends on how often both are above their levels at once, which their shares do not say.
    pub fn joins(&self, graph: &Graph, id: Id, sliding: &dyn Fn(usize) -> bool) -> bool {
        let switch =
            |id: Id| if let Node::State(state) = graph[id] { self.switch_in((*self.slots.get(state)?)?) } else { None };
        let count = |id: Id| graph.below([id]).into_iter().filter_map(switch).filter(|&it| sliding(it)).count();
        match graph[id] {
            _ if count(id) < 2 => false,
            Node::Linear(_, ref terms) => terms.iter().any(|term| self.joins(graph, term.0, sliding)),
            Node::Mul(a, b) | Node::Div(a, b) if count(b) == 0 => self.joins(graph, a, sliding),
            Node::Mul(a, b) if count(a) == 0 => self.joins(graph, b, sliding),
            _ => true,
        }
    }

    /// Whether two actions are proved to have the same effect in either order. Every test is read between them.
    /// `known` has the proved signs of each action's shifts, by assignment, if they have been read.
    pub fn commute(&self, one: &Action, two: &Action, known: [&[Sign]; 2]) -> bool {
        let sign = |shift: Id, known: Option<&Sign>| {
            known.copied().unwrap_or_else(|| self.graph.supposing_signs(|_| Sign::ANY).sign(shift))
        };
        let agree = |(i, a): (usize, &Setter), (j, b): (usize, &Setter)| match a.shift.zip(b.shift) {
            _ if a.state != b.state => true,
            // An amount that is raised and lowered may be negative in between.
            Some((first, second)) => {
                let signs = sign(first, known[0].get(i)).or(sign(second, known[1].get(j)));
                a.checked.is_none() || !Sign::NOT_ZERO.within(signs)
            }
            None => a.value == b.value && !one.snapshot && !two.snapshot,
        };
        !one.sets_any(&two.reads)
            && !two.sets_any(&one.reads)
            && one.sets.iter().enumerate().all(|a| two.sets.iter().enumerate().all(|b| agree(a, b)))
            && !one.watchers.iter().any(|watcher| two.watchers.binary_search(watcher).is_ok())
    }

    /// The states that a node reads, through its switches and theirs.
    pub fn states_read(&self, id: Id) -> Vec<usize> {
        let argument = |state: usize| Some(self.switches[self.switch_in(self.slots[state]?)?].argument);
        self.graph.states_through([id], argument)
    }
}

impl Graph {
    /// The states that the `roots` read, and those that the `argument` of each of them reads, if it has one.
    fn states_through(
        &self,
        roots: impl IntoIterator<Item = Id>,
        argument: impl Fn(usize) -> Option<Id>,
    ) -> Vec<usize> {
        let (mut roots, mut found) = (Vec::from_iter(roots), BTreeSet::new());
        while !roots.is_empty() {
            let state = |id: Id| if let Node::State(state) = self[id] { Some(state) } else { None };
            let new = self.below(roots).into_iter().filter_map(state).filter(|&state| found.insert(state));
            roots = new.filter_map(&argument).collect();
        }
        found.into_iter().collect()
    }
}
