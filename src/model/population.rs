//! The checked model: parameters, states, transitions and rewards.

use std::sync::Arc;

use foldhash::HashMap;
use rug::Rational;

use super::family::Families;
use super::following::Caveat;
use super::load::Meaning;
use super::{Event, Expr, Formula, Known, Pattern, Property, Tables, Unsettled, Written};
use crate::syntax::{Place, Source};

/// A population model with its families written out. Every list keeps the order of the spec, except that the
/// parameters with subscripts follow the others.
#[derive(Clone, Debug)]
pub struct Model {
    /// The spec's text; for SBML, the spec that it was translated to.
    pub source: Arc<Source>,
    /// The CSV files that were read. With `source` they load the model again, and no file is needed.
    pub tables: Tables,
    /// The title, if there is one.
    pub title: Option<String>,
    /// The parameters, after `--set`. They depend on each other without a circle.
    pub parameters: Vec<Parameter>,
    /// The agent states.
    pub states: Vec<State>,
    /// Named expressions over states, time, parameters and each other, without a circle.
    pub definitions: Vec<Definition>,
    /// The transitions.
    pub transitions: Vec<Transition>,
    /// The events.
    pub events: Vec<Event>,
    /// The indices of the parameters that events set, in ascending order.
    pub variables: Vec<usize>,
    /// The labels.
    pub labels: Vec<Label>,
    /// The reward structures.
    pub rewards: Vec<Reward>,
    /// The spec's properties.
    pub properties: Vec<Property>,
    /// The likely slips that were met in reading the spec.
    pub warnings: Vec<crate::syntax::Diagnostic>,
    /// What each declared name stands for, under its canonical spelling.
    pub(super) names: HashMap<String, Meaning>,
    pub(super) families: Families,
}

impl Model {
    /// Whether some rule, such as `I ->`, takes an agent out of the population.
    pub fn has_deaths(&self) -> bool {
        self.transitions.iter().flat_map(|transition| &transition.rules).any(|rule| rule.to.is_none())
    }

    /// The index of the built-in state `dead`, one past the last declared state.
    pub fn dead(&self) -> usize {
        self.states.len()
    }

    /// The definitions that the spec names, without the shared sums and schedules that follow them.
    pub fn named_definitions(&self) -> &[Definition] {
        &self.definitions[..self.definitions.partition_point(|definition| !definition.shared)]
    }

    /// The name of a state, or `dead`.
    pub fn state_name(&self, state: usize) -> &str {
        self.states.get(state).map_or("dead", |state| &state.name)
    }

    /// The tagged agents' states, such as `S,I`.
    pub fn start_name(&self, states: &[usize]) -> String {
        states.iter().map(|&state| self.state_name(state)).collect::<Vec<_>>().join(",")
    }
}

/// A named constant.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its value or range.
    pub value: Value,
    /// What that comes to.
    pub known: Known,
    /// Whether it is a sum that several elements of a family share, and has no name but its text.
    pub shared: bool,
}

/// A named state formula.
#[derive(Clone, Debug)]
pub struct Label {
    /// Its name.
    pub name: String,
    /// What it stands for.
    pub formula: Formula,
    /// Whether it has an `@` of its own, and so cannot be moved to another agent.
    pub names_an_agent: bool,
}

/// What a parameter stands for.
#[derive(Clone, Debug)]
pub enum Value {
    /// An expression over numbers and other parameters.
    Fixed(Expr),
    /// Every value from the first to the second, which is larger.
    Range(Rational, Rational),
}

/// An agent state.
#[derive(Clone, Debug)]
pub struct State {
    /// Its name.
    pub name: String,
    /// Its amount at time 0, over numbers and parameters.
    pub amount: Expr,
    /// Whether that may be negative, as a voltage's may. No tagged agent moves through such a state.
    pub signed: bool,
    /// Where the amount is written.
    pub place: Place,
}

/// A named expression, which `flow` prints after the states.
#[derive(Clone, Debug)]
pub struct Definition {
    /// Its name.
    pub name: String,
    /// What it stands for.
    pub value: Expr,
    /// Whether it is a sum or a schedule that several elements of a family share, and has no name but its text.
    pub shared: bool,
}

/// The move of one agent. `None` on the left is a birth, and on the right a death.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    /// The state left.
    pub from: Option<usize>,
    /// The state entered.
    pub to: Option<usize>,
}

/// Something that happens to agents at a rate.
#[derive(Clone, Debug)]
pub struct Transition {
    /// Its name, or `#3` for the third transition if it has none. In a family, its subscripts follow.
    pub name: String,
    /// How it is written, if it has a `for`.
    pub family: Option<Arc<Pattern>>,
    /// The agents that it moves; a rule written twice is here twice.
    pub rules: Vec<Rule>,
    /// The net change of each state by one firing, from `rules` and `changes`: sorted, and without zeros.
    pub change: Vec<(usize, Rational)>,
    /// How often it fires in the whole population.
    pub rate: Expr,
    /// Whether the rate is the net one of two directions.
    pub reversible: bool,
    /// Whether the rate may be negative where it moves no tagged agent.
    pub signed: bool,
    /// The states that lose agents to it by `changes`, with no rule to say where they go.
    pub unsettled: Vec<Unsettled>,
    /// The sources of the rules that are written `A -> dead`, which no list of forms overrules.
    pub stated_deaths: Vec<usize>,
    /// The choice that was made in reading the rate, if the user is to be told of it.
    pub caveat: Option<Arc<Caveat>>,
    /// Where the rate is written.
    pub place: Place,
}

/// What tagged agents earn. The amounts are over numbers and parameters.
#[derive(Clone, Debug)]
pub struct Reward {
    /// Its name.
    pub name: String,
    /// Earned for each unit of time in a state, which may be `dead`.
    pub states: Vec<(usize, Expr)>,
    /// Earned each time a tagged agent moves by a transition.
    pub transitions: Vec<(usize, Expr)>,
    /// The entries of `states` as they are written.
    pub written_states: Vec<Written>,
    /// Those of `transitions`.
    pub written_transitions: Vec<Written>,
}
