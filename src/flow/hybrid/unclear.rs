//! Why the flow is not proved past a switch or an event.

use super::Passage;
use crate::flow::{Stop, moment};
use crate::model::{Model, Trigger};
use crate::symbolic::Automaton;
use crate::syntax::words::cite;

/// A place where it is not proved what a switch or an event does. More bits or a smaller box of parameters may help.
#[derive(Clone, Debug)]
pub struct Unclear {
    /// Roughly when.
    pub time: f64,
    /// What is open, with the names and the time.
    pub message: String,
}

/// What has the names of the switches and events.
#[derive(Clone, Copy)]
pub struct Names<'a> {
    pub model: &'a Model,
    pub automaton: &'a Automaton,
}

/// The stop for something that is open at about this `time`.
pub fn unclear(what: String, time: f64) -> Stop {
    Stop::Unclear(Unclear { time, message: format!("at about time {}, {what}", moment(time)) })
}

impl Names<'_> {
    /// The event of an action, as a sentence names it.
    pub fn action(&self, action: usize) -> String {
        format!("the event {}", cite(&self.model.events[self.automaton.actions[action].event].name))
    }

    /// A switch, as a sentence names it.
    pub fn switch(&self, switch: usize) -> String {
        let switch = &self.automaton.switches[switch];
        match switch.event.map(|event| &self.model.events[event]) {
            None => format!("the switch {}", cite(&switch.text)),
            Some(event) if matches!(event.trigger, Trigger::At { .. }) => format!("the event {}", cite(&event.name)),
            Some(event) => format!("the condition {} of the event {}", cite(&switch.text), cite(&event.name)),
        }
    }

    /// Two things may happen at one instant.
    pub fn coincide(first: &str, second: &str, time: f64) -> Stop {
        unclear(format!("{first} and {second} may coincide"), time)
    }

    /// There are too many instants, the `last` of which had this passage.
    pub fn too_often(&self, last: Option<&Passage>, time: f64) -> Stop {
        let name = last.map_or("the switches".into(), |last| cite(&last.name));
        unclear(format!("{name} comes too often to be followed, and may pile up"), time)
    }
}
