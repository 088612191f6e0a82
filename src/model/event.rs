//! Events, which give new values to parameters and amounts at an instant.

use super::{Condition, Expr, Model};
use crate::syntax::words::cite;
use crate::syntax::{Diagnostic, Place};

/// A rule that sets parameters or amounts whenever it is triggered.
#[derive(Clone, Debug)]
pub struct Event {
    /// Its name, or `#3` for the third event if it has none. In a family, its subscripts follow.
    pub name: String,
    /// What makes it fire.
    pub trigger: Trigger,
    /// What it sets. All the values are read before any is set, and no two have the same target.
    pub sets: Vec<Assignment>,
    /// Of the events that take effect at one instant, the highest goes first. It is read at that instant.
    pub priority: Option<Expr>,
    /// The time from firing to taking effect. It is read on firing.
    pub delay: Option<Expr>,
    /// Whether the values are read on firing. Otherwise they are read just before it takes effect.
    pub snapshot: bool,
    /// Whether it may make an amount negative.
    pub signed: bool,
    /// Where it is written.
    pub place: Place,
}

/// What makes an event fire.
#[derive(Clone, Debug)]
pub enum Trigger {
    /// The times `first + k * every` for whole `k >= 0`, up to and with `until`. All three are constants.
    At { first: Expr, every: Option<Expr>, until: Option<Expr> },
    /// Each turn of the condition from false to true.
    When {
        condition: Condition,
        /// Whether it counts as false before time 0, so that the event fires then if it holds.
        at_start: bool,
        /// Whether a firing is dropped if the condition fails before it takes effect.
        cancel: bool,
    },
}

/// One entry of an event's `set`.
#[derive(Clone, Debug)]
pub struct Assignment {
    /// What gets the value.
    pub target: Target,
    /// The value.
    pub value: Expr,
    /// Where the value is written.
    pub place: Place,
}

/// What an event can set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// The amount of the state with this index.
    Amount(usize),
    /// The parameter at this position in [`Model::variables`].
    Variable(usize),
}

impl Model {
    /// The error for a tagged agent that can reach a `state` whose amount an `event` may lower.
    pub fn may_lower(&self, event: usize, state: usize) -> Diagnostic {
        let (event, name) = (&self.events[event], cite(self.state_name(state)));
        let set = event.sets.iter().find(|set| set.target == Target::Amount(state));
        let message = format!(
            "the event {} may lower the amount of {name}, and nothing says what becomes of a tagged agent there",
            cite(&event.name)
        );
        let hint =
            "let the event raise the rate of a transition for a while, or tag an agent that cannot reach that state";
        Diagnostic::new(message).at(set.map_or(&event.place, |set| &set.place)).hint(hint)
    }

    /// The name of what an event sets.
    pub fn target_name(&self, target: Target) -> &str {
        match target {
            Target::Amount(state) => &self.states[state].name,
            Target::Variable(variable) => &self.parameters[self.variables[variable]].name,
        }
    }
}
