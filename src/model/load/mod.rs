//! Reads a spec into a checked model.

mod expressions;
mod formulas;
mod named;
mod properties;
mod transitions;

use std::collections::HashMap;
use std::sync::Arc;

pub(super) use expressions::{Scope, Uses};

use super::{Expr, Model, Reward, State};
use crate::syntax::document::{Document, Fields, Raw};
use crate::syntax::words::{canonical, cite, suggest};
use crate::syntax::{Diagnostic, Errors, Source, Text};

type Loaded<T> = Result<T, Diagnostic>;

/// What a name stands for.
#[derive(Clone, Copy, Debug)]
pub struct Meaning {
    sort: Sort,
    index: usize,
    /// The depth and the number of terms of what it stands for.
    depth: usize,
    terms: usize,
    uses: Uses,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Sort {
    Parameter,
    State,
    Definition,
    Label,
}

impl Sort {
    fn word(self) -> &'static str {
        match self {
            Self::Parameter => "parameter",
            Self::State => "state",
            Self::Definition => "definition",
            Self::Label => "label",
        }
    }
}

const FIELDS: [&str; 9] = [
    "states",
    "transitions",
    "title",
    "parameters",
    "definitions",
    "labels",
    "rewards",
    "properties",
    "negative_rates",
];

/// Reads the spec `source`, with the overrides `NAME=VALUE` in `sets`.
pub fn load(source: &Arc<Source>, sets: &[String]) -> Loaded<Model> {
    let document = Document::new(source);
    let fields = document.root()?.fields(&FIELDS)?;
    let mut model = Model {
        source: Arc::clone(source),
        title: fields.get("title").map(Raw::text).transpose()?.map(|title| title.content),
        parameters: Vec::new(),
        states: Vec::new(),
        definitions: Vec::new(),
        transitions: Vec::new(),
        labels: Vec::new(),
        rewards: Vec::new(),
        properties: Vec::new(),
        names: HashMap::new(),
    };
    if fields.require("states")?.entries()?.is_empty() {
        let error = Diagnostic::new("there are no states").at(&fields.require("states")?.place());
        return Err(error.hint("give each state and its amount, as in `{\"S\": 0.99, \"I\": 0.01}`"));
    }
    let mut parameters = declare(&mut model, &fields, Sort::Parameter)?;
    let states = declare(&mut model, &fields, Sort::State)?;
    let definitions = declare(&mut model, &fields, Sort::Definition)?;
    let labels = declare(&mut model, &fields, Sort::Label)?;
    named::override_values(&model, &mut parameters, sets)?;

    let work = &Default::default();
    named::parameters(&mut model, &parameters, work)?;
    let mut errors = Errors::default();
    for (name, text) in states {
        let amount = errors.keep(Scope::new(&model, &text, work).not_negative("an amount"));
        model.states.push(State { name, amount: amount.unwrap_or(Expr::Pi), place: text.place });
    }
    named::definitions(&mut model, &definitions, work)?;
    let (mut transitions, signed) = (Vec::new(), fields.flag("negative_rates")?);
    for (index, raw) in fields.require("transitions")?.items()?.into_iter().enumerate() {
        transitions.extend(errors.keep(transitions::read(&model, raw, index, signed, work)));
    }
    model.transitions = transitions;
    std::mem::take(&mut errors).finish()?;

    for (name, raw) in fields.entries("rewards")? {
        let reward = reward(&model, name.content, raw, work)?;
        model.rewards.push(reward);
    }
    named::labels(&mut model, &labels, work)?;
    let listed = fields.get("properties").map_or(Ok(Vec::new()), Raw::items)?;
    model.properties = listed.into_iter().filter_map(|raw| errors.keep(properties::read(&model, raw, work))).collect();
    errors.finish().map(|()| model)
}

/// Enters the names of one map of the spec, and gives each with the text of its value.
fn declare(model: &mut Model, fields: &Fields<'_>, sort: Sort) -> Loaded<Vec<(String, Text)>> {
    let mut declared = Vec::new();
    for (index, (key, raw)) in fields.entries(&format!("{}s", sort.word()))?.into_iter().enumerate() {
        let name = key.content.trim();
        let refuse = |message: String| Err(Diagnostic::new(message).at(&key.place).hint("choose another name"));
        if name.is_empty() || name.contains(char::is_control) {
            return refuse("a name cannot be empty or hold a control character".into());
        }
        let uses = if sort == Sort::State { Uses::States } else { Uses::Constants };
        if let Some(other) =
            model.names.insert(canonical(name).into(), Meaning { sort, index, depth: 1, terms: 1, uses })
        {
            return refuse(format!("{} is both a {} and a {}", cite(name), other.sort.word(), sort.word()));
        }
        declared.push((name.to_owned(), raw.text()?));
    }
    Ok(declared)
}

fn reward(model: &Model, name: String, raw: Raw<'_>, work: &expressions::Work) -> Loaded<Reward> {
    let fields = raw.fields(&["states", "transitions"])?;
    let amount = |raw: Raw<'_>| Scope::new(model, &raw.text()?, work).whole_constant("a reward");
    let mut reward = Reward { name, states: Vec::new(), transitions: Vec::new() };
    for (key, raw) in fields.entries("states")? {
        reward.states.push((model.agent_state(&key)?, amount(raw)?));
    }
    for (key, raw) in fields.entries("transitions")? {
        let names = || model.transitions.iter().map(|transition| transition.name.as_str());
        let (amount, before) = (amount(raw)?, reward.transitions.len());
        let named = names().enumerate().filter(|(_, name)| canonical(name) == canonical(&key.content));
        reward.transitions.extend(named.map(|(index, _)| (index, amount.clone())));
        Scope::new(model, &key, work).spend(1 + model.transitions.len() / 16, &(0..0))?;
        if reward.transitions.len() == before {
            let error = Diagnostic::new(format!("unknown transition {}", cite(&key.content))).at(&key.place);
            return Err(error.hint(suggest(&key.content, "transitions", names())));
        }
    }
    Ok(reward)
}

impl Model {
    fn meaning(&self, name: &str) -> Option<Meaning> {
        self.names.get(&*canonical(name)).copied()
    }

    /// The hint for an unknown `name`, from the declared names of these `sorts`.
    fn nearest(&self, name: &str, things: &str, sorts: &[Sort]) -> String {
        let mut names: Vec<_> = self.names.iter().filter(|(_, meaning)| sorts.contains(&meaning.sort)).collect();
        names.sort_unstable_by_key(|(_, meaning)| (meaning.sort as u8, meaning.index));
        suggest(name, things, names.into_iter().map(|(name, _)| name.as_str()))
    }

    /// The declared state that `text` names.
    fn state(&self, text: &Text) -> Loaded<usize> {
        let name = text.content.trim();
        match self.meaning(name).or_else(|| self.meaning(crate::syntax::words::unquote(name))) {
            Some(Meaning { sort: Sort::State, index, .. }) => Ok(index),
            _ => Err(Diagnostic::new(format!("unknown state {}", cite(name))).at(&text.place).hint(self.nearest(
                name,
                "states",
                &[Sort::State],
            ))),
        }
    }

    /// The same, or `dead`.
    fn agent_state(&self, text: &Text) -> Loaded<usize> {
        self.state(text).or_else(|error| if text.content.trim() == "dead" { Ok(self.dead()) } else { Err(error) })
    }

    /// The start states of the tagged agents, from a text such as `S,S,R`.
    pub(super) fn start(&self, text: &Text) -> Loaded<Vec<usize>> {
        if let Ok(only) = self.agent_state(text) {
            return Ok(vec![only]);
        }
        let limit = crate::syntax::limits::MAX_AGENTS;
        let (mut states, mut start) = (Vec::new(), 0);
        for part in text.content.split(',') {
            if states.len() == limit {
                let error = Diagnostic::new(format!("there are more than {limit} tagged agents")).at(&text.place);
                return Err(error.hint("tag only the agents that the formula names"));
            }
            states.push(self.agent_state(&text.part(start..start + part.len()))?);
            start += part.len() + 1;
        }
        Ok(states)
    }
}
