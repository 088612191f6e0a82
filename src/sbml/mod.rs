//! Translates SBML levels 2 and 3 to the text of a spec. What has no translation is refused by name.

mod declarations;
mod events;
mod math;
mod poles;
mod reactions;
mod schedule;
mod sizes;
mod structure;
mod symbols;
mod xml;

use std::cmp::Ordering;
use std::fmt::Write;
use std::sync::Arc;

use self::symbols::{Context, Events, Role, Translator};
use self::xml::Element;
use crate::syntax::{Diagnostic, Source};

type Read<T> = Result<T, Diagnostic>;

/// Compares two parameters, given by their places in a spec, where their order is evident.
pub type Comparer = Box<dyn Fn(usize, usize) -> Option<Ordering>>;

/// Gives the [`Comparer`] of a spec. Events are put in order with it, so constants have one meaning only.
pub type Evaluator = fn(&Arc<Source>) -> Result<Comparer, Diagnostic>;

/// How every translation begins.
const HEADING: &str = "// Translated from SBML.";

/// How the name of the transition for a rate rule begins. No identifier of a reaction has a space.
pub const RATE_RULE: &str = "rate rule for ";

/// Whether a spec says that it is a translation.
pub fn is_translation(spec: &str) -> bool {
    spec.starts_with(HEADING)
}

/// Whether a text is XML, and so not a spec.
pub fn is_xml(source: &Source) -> bool {
    source.text.trim_start().starts_with('<')
}

/// The spec that an SBML file stands for.
pub fn translate(source: &Arc<Source>, evaluator: Evaluator) -> Read<String> {
    let document = xml::parse(source)?;
    let root = Element::root(&document, source);
    let model = structure::model_of(root)?;
    let with = |events| spec(Translator::new(model, root.attribute("level") == Some("3"), events)?, events, evaluator);
    match model.list("listOfEvents").next() {
        // Switches on the time keep the rates free of events, and the names that scripts give to `--set`.
        // Events can stand for whatever switches can, so their refusal is the one that counts.
        Some(_) => with(Events::Scheduled).or_else(|refusal| {
            log::info!("the events are not turned into switches: {}", refusal.message);
            with(Events::Triggered)
        }),
        None => with(Events::Triggered),
    }
}

fn spec(mut translator: Translator<'_>, treatment: Events, evaluator: Evaluator) -> Read<String> {
    let model = translator.model;
    translator.declare_constants()?;
    let events = match treatment {
        Events::Scheduled => translator.schedule_events(evaluator).map(|()| String::new())?,
        Events::Triggered => translator.event_lines()?,
    };
    let (definitions, states) = (translator.definitions()?, translator.states()?);
    let transitions = translator.transitions()?;
    if states.is_empty() {
        return Err(model
            .error("this model has no species and no rate rules")
            .hint("there is no population to follow"));
    }
    let definitions = [definitions, translator.reaction_definitions()?].concat();
    let signed: Vec<_> = translator.signed(&states, evaluator).into_iter().map(quoted).collect();
    let states: Vec<_> = states.into_iter().map(|state| (state.name, state.start.text)).collect();

    let mut spec = format!("{HEADING} States hold amounts; a concentration is an amount over its compartment.\n(\n");
    if let Some(title) = model.attribute("name").or(model.attribute("id")) {
        _ = writeln!(spec, "    title: {},", quoted(title));
    }
    for (field, entries) in [("parameters", &translator.parameters), ("states", &states), ("definitions", &definitions)]
    {
        spec += &map(field, entries);
    }
    if !signed.is_empty() {
        _ = writeln!(spec, "    may_be_negative: [{}],", signed.join(", "));
    }
    spec += "    negative_rates: true, // SBML allows them, even in a reaction that is not reversible\n";
    spec += "    split_net_rates: true, // a law may be the difference of two directions, whatever `reversible` says\n";
    let ruled = translator.with_role(&[Role::Assigned]).into_iter().filter(|it| it.1.element.name() == "species");
    let ruled: Vec<_> = ruled.map(|(id, _)| quoted(id)).collect();
    if !ruled.is_empty() {
        _ = writeln!(spec, "    ruled_species: [{}],", ruled.join(", "));
    }
    _ = writeln!(spec, "    transitions: [\n{transitions}    ],");
    if !events.is_empty() {
        _ = writeln!(spec, "    events: [\n{events}    ],");
    }
    Ok(spec + ")\n")
}

/// A RON string.
fn quoted(text: &str) -> String {
    format!("\"{}\"", crate::syntax::printable(text).replace('\\', "\\\\").replace('"', "\\\""))
}

/// A value: bare if it is a plain decimal, and else quoted.
fn value(text: &str) -> String {
    let plain =
        text.len() < 20 && text.starts_with(|c: char| c.is_ascii_digit()) && crate::arith::decimal::parse(text).is_ok();
    if plain { text.to_owned() } else { quoted(text) }
}

/// A field that holds a map, unless it would be empty.
fn map(field: &str, entries: &[(String, String)]) -> String {
    let lines: String =
        entries.iter().map(|(name, text)| format!("        {}: {},\n", quoted(name), value(text))).collect();
    if entries.is_empty() { lines } else { format!("    {field}: {{\n{lines}    }},\n") }
}

impl Translator<'_> {
    /// The reactions whose rates some formula reads, as definitions.
    fn reaction_definitions(&mut self) -> Read<Vec<(String, String)>> {
        let mut definitions = Vec::new();
        while let Some(&reaction) = self.reactions_read.get(definitions.len()) {
            definitions.push((reaction.id()?.to_owned(), self.rate(reaction, Context::Running)?.text));
        }
        Ok(definitions)
    }
}
