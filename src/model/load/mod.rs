//! Reads a spec into a checked model.

mod additions;
mod binders;
mod conditions;
mod declare;
mod elements;
mod events;
mod expand;
mod expressions;
mod formulas;
mod functions;
mod given;
mod named;
mod names;
mod overrides;
mod properties;
mod released;
mod rewards;
mod scope;
mod shared;
mod signed;
mod transitions;

use std::sync::Arc;

use declare::Declared;
use foldhash::HashMap;
use given::Files;
use released::Keys;
use scope::Uses;
pub(super) use scope::{Scope, Work};

use super::family::Families;
use super::{Expr, Model, State, Tables};
use crate::syntax::document::{Document, Fields, Raw};
use crate::syntax::{Diagnostic, Errors, Source};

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
    /// Whether its value is read. Only while the spec is being loaded can it not be.
    ready: bool,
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

const FIELDS: [&str; 14] = [
    "states",
    "transitions",
    "title",
    "indices",
    "parameters",
    "definitions",
    "events",
    "labels",
    "rewards",
    "properties",
    "negative_rates",
    "split_net_rates",
    "may_be_negative",
    "ruled_species",
];

/// Reads the spec `source`, which names no CSV file, with the overrides `NAME=VALUE` in `sets`.
pub fn load(source: &Arc<Source>, sets: &[String]) -> Loaded<Model> {
    load_with(source, sets, &Tables::default())
}

/// The same for any spec, with its CSV files from `tables`.
pub fn load_with(source: &Arc<Source>, sets: &[String], tables: &Tables) -> Loaded<Model> {
    let document = Document::new(source);
    let fields = document.root()?.fields(&FIELDS)?;
    let read = |keys| read(source, &fields, sets, Files { available: tables, read: Tables::default() }, keys);
    read(Keys::Families).or_else(|error| match released::may_have_plain_names(source, &fields) {
        true => read(Keys::PlainNames).or(Err(error)),
        false => Err(error),
    })
}

/// The model with its warnings. If it does not load they are logged, since one of them may explain the error.
fn read(source: &Arc<Source>, fields: &Fields<'_>, sets: &[String], files: Files<'_>, keys: Keys) -> Loaded<Model> {
    let work = Work { keeps_warnings: true, ..Work::default() };
    let model = build(source, fields, sets, files, keys, &work);
    let warnings: Vec<Diagnostic> = work.hiding.take().into_iter().map(|(_, warning)| warning).collect();
    let model = model.inspect_err(|_| warnings.iter().for_each(Diagnostic::log))?;
    Ok(Model { warnings, ..model })
}

fn build(
    source: &Arc<Source>,
    fields: &Fields<'_>,
    sets: &[String],
    mut files: Files<'_>,
    keys: Keys,
    work: &Work,
) -> Loaded<Model> {
    let mut model = Model {
        source: Arc::clone(source),
        tables: Tables::default(),
        title: fields.get("title").map(Raw::text).transpose()?.map(|title| title.content),
        parameters: Vec::new(),
        states: Vec::new(),
        definitions: Vec::new(),
        transitions: Vec::new(),
        events: Vec::new(),
        variables: Vec::new(),
        labels: Vec::new(),
        rewards: Vec::new(),
        properties: Vec::new(),
        warnings: Vec::new(),
        names: HashMap::default(),
        families: Families::default(),
    };
    let states_place = fields.require("states")?.place();
    let mut declare = |sort| Declared::read(&mut model, fields, sort, keys, &mut files);
    let (mut parameters, mut states) = (declare(Sort::Parameter)?, declare(Sort::State)?);
    let (mut definitions, mut labels) = (declare(Sort::Definition)?, declare(Sort::Label)?);
    for declared in [&parameters, &states, &definitions, &labels] {
        declare::adopt_plain_elements(&mut model, declared);
    }
    declare::indices(&mut model, fields)?;
    let overrides = overrides::apply(&mut parameters, sets, &mut files)?;

    // The parameters come first, since they give every other family its size.
    work.shared.borrow_mut().enabled = true;
    named::parameters(&mut model, parameters, overrides, work)?;
    declare::check_indices(&model, work)?;
    for declared in [&mut states, &mut definitions, &mut labels] {
        declared.write_out_all(&mut model, work)?;
    }
    if states.members.is_empty() {
        let error = Diagnostic::new("there are no states").at(&states_place);
        return Err(error.hint("give each state and its amount, as in `{\"S\": 0.99, \"I\": 0.01}`"));
    }

    let mut errors = Errors::default();
    let computed_from = work.constants.take();
    let signed_states = signed::listed(&model, fields)?;
    amounts(&mut model, states, &signed_states, work, &mut errors);
    let events = events::targets(&mut model, fields, &computed_from, work)?;
    named::written_out(&mut model, definitions, work)?;
    let (mut transitions, signed) = (Vec::new(), fields.flag("negative_rates")?);
    for (index, raw) in fields.require("transitions")?.items()?.into_iter().enumerate() {
        transitions.extend(errors.keep(transitions::read(&mut model, raw, index, signed, work)).into_iter().flatten());
    }
    std::mem::take(&mut errors).finish()?;
    let (always, species) = (fields.flag("split_net_rates")?, transitions::ruled_species(&model, fields)?);
    model.transitions = super::reversible::split(&model, transitions, always, &species);
    signed::close_to_agents(&mut model);

    work.shared.borrow_mut().enabled = false;
    model.events = events.iter().filter_map(|it| errors.keep(it.events(&model, signed, work))).flatten().collect();
    model.rewards = rewards::read(&model, fields, &mut files, work)?;
    named::written_out(&mut model, labels, work)?;
    let listed = fields.get("properties").map_or(Ok(Vec::new()), Raw::items)?;
    model.properties = listed.into_iter().filter_map(|raw| errors.keep(properties::read(&model, raw, work))).collect();
    model.tables = files.read;
    errors.finish().map(|()| model)
}

/// Fills in the model's states. Of each family, only the first faulty amount is reported.
fn amounts(model: &mut Model, states: Declared, signed_states: &[usize], work: &Work, errors: &mut Errors) {
    let mut faulty = None;
    for member in states.members.into_values() {
        let signed = signed_states.binary_search(&model.states.len()).is_ok();
        let read = || {
            member.entry.read(model, work, |scope, node| match signed {
                true => scope.constant(node, "an amount"),
                false => scope.not_negative(node, "an amount"),
            })
        };
        let amount = if faulty == Some(member.group) { None } else { errors.keep(read()) };
        if amount.is_none() {
            faulty = Some(member.group);
        }
        let place = member.entry.value.text.place.clone();
        model.states.push(State { name: member.name, amount: amount.unwrap_or(Expr::Pi), signed, place });
        work.store_shared(model);
    }
}
