//! Translates SBML levels 2 and 3 to the text of a spec. What has no translation is refused by name.

mod events;
mod math;
mod reactions;
mod symbols;
mod xml;

use std::fmt::Write;
use std::sync::Arc;

use self::symbols::{Context, Translator};
use self::xml::Element;
use crate::syntax::{Diagnostic, Source};

type Read<T> = Result<T, Diagnostic>;

/// Whether a text is XML, and so not a spec.
pub fn is_xml(source: &Source) -> bool {
    source.text.trim_start().starts_with('<')
}

/// The spec that an SBML file stands for.
pub fn translate(source: &Arc<Source>) -> Read<String> {
    let document = xml::parse(source)?;
    let root = Element::root(&document, source);
    let model = model_of(root)?;
    let mut translator = Translator::new(model, root.attribute("level") == Some("3"))?;
    translator.declare_constants()?;
    translator.schedule_events()?;
    let (definitions, states) = (translator.definitions()?, translator.states()?);
    let transitions = translator.transitions()?;
    if states.is_empty() {
        return Err(model
            .error("this model has no species and no rate rules")
            .hint("there is no population to follow"));
    }
    let definitions = [definitions, translator.reaction_definitions()?].concat();

    let mut spec = String::from(
        "// Translated from SBML. States hold amounts; a concentration is an amount over its compartment.\n(\n",
    );
    if let Some(title) = model.attribute("name").or(model.attribute("id")) {
        _ = writeln!(spec, "    title: {},", quoted(title));
    }
    for (field, entries) in [("parameters", &translator.parameters), ("states", &states), ("definitions", &definitions)]
    {
        spec += &map(field, entries);
    }
    spec += "    negative_rates: true, // SBML allows them, even in a reaction that is not reversible\n";
    Ok(spec + "    transitions: [\n" + &transitions + "    ],\n)\n")
}

/// The `model` element, once the document is known to hold nothing that would change its meaning.
fn model_of<'a>(root: Element<'a>) -> Read<Element<'a>> {
    if root.name() != "sbml" {
        return Err(root.error("this XML file is not SBML").hint("its outermost element must be `sbml`"));
    }
    if !matches!(root.attribute("level"), Some("2" | "3")) {
        return Err(root
            .error("only SBML levels 2 and 3 are supported")
            .hint("libSBML and COPASI convert between levels"));
    }
    if let Some(package) = root.required_package() {
        return Err(root.unsupported(&format!("the required package `{package}`")));
    }
    let model =
        root.child("model").ok_or_else(|| root.error("this SBML file has no model").hint("add a `model` element"))?;
    const LISTS: [(&str, &[&str]); 12] = [
        ("listOfFunctionDefinitions", &["functionDefinition"]),
        ("listOfUnitDefinitions", &["unitDefinition"]),
        ("listOfCompartmentTypes", &["compartmentType"]),
        ("listOfSpeciesTypes", &["speciesType"]),
        ("listOfCompartments", &["compartment"]),
        ("listOfSpecies", &["species"]),
        ("listOfParameters", &["parameter"]),
        ("listOfInitialAssignments", &["initialAssignment"]),
        ("listOfRules", &["assignmentRule", "rateRule"]),
        ("listOfConstraints", &[]),
        ("listOfReactions", &["reaction"]),
        ("listOfEvents", &["event"]),
    ];
    for list in model.children() {
        let (_, allowed) =
            LISTS.iter().find(|(name, _)| *name == list.name()).ok_or_else(|| list.unsupported_element())?;
        if let Some(other) = list.children().find(|item| !allowed.contains(&item.name())) {
            return Err(other.unsupported_element());
        }
    }
    match [model]
        .into_iter()
        .chain(model.list("listOfSpecies"))
        .find(|element| element.attribute("conversionFactor").is_some())
    {
        Some(element) => Err(element.unsupported("`conversionFactor`")),
        None => Ok(model),
    }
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
