//! Checks that a document holds nothing that would change its meaning and that the translation would pass over.

use super::Read;
use super::xml::Element;
use crate::syntax::words::cite;

/// The elements that may stand in each element outside MathML. Only a list may hold one of them twice.
const CONTENTS: [(&str, &[&str]); 30] = [
    ("sbml", &["model"]),
    (
        "model",
        &[
            "listOfFunctionDefinitions",
            "listOfUnitDefinitions",
            "listOfCompartmentTypes",
            "listOfSpeciesTypes",
            "listOfCompartments",
            "listOfSpecies",
            "listOfParameters",
            "listOfInitialAssignments",
            "listOfRules",
            "listOfConstraints",
            "listOfReactions",
            "listOfEvents",
        ],
    ),
    ("listOfFunctionDefinitions", &["functionDefinition"]),
    ("functionDefinition", &["math"]),
    ("listOfCompartments", &["compartment"]),
    ("listOfSpecies", &["species"]),
    ("listOfParameters", &["parameter"]),
    ("listOfLocalParameters", &["localParameter"]),
    ("listOfInitialAssignments", &["initialAssignment"]),
    ("initialAssignment", &["math"]),
    ("listOfRules", &["assignmentRule", "rateRule"]),
    ("assignmentRule", &["math"]),
    ("rateRule", &["math"]),
    ("listOfReactions", &["reaction"]),
    ("reaction", &["listOfReactants", "listOfProducts", "listOfModifiers", "kineticLaw"]),
    ("listOfReactants", &["speciesReference"]),
    ("listOfProducts", &["speciesReference"]),
    ("speciesReference", &["stoichiometryMath"]),
    ("stoichiometryMath", &["math"]),
    ("kineticLaw", &["math", "listOfParameters", "listOfLocalParameters"]),
    ("listOfEvents", &["event"]),
    ("event", &["trigger", "delay", "priority", "listOfEventAssignments"]),
    ("trigger", &["math"]),
    ("delay", &["math"]),
    ("priority", &["math"]),
    ("listOfEventAssignments", &["eventAssignment"]),
    ("eventAssignment", &["math"]),
    ("listOfConstraints", &[]),
    ("species", &[]),
    ("parameter", &[]),
];

/// The `model` element of a document that passes the checks.
pub fn model_of(root: Element<'_>) -> Read<Element<'_>> {
    if root.name() != "sbml" {
        return Err(root.error("this XML file is not SBML").hint("its outermost element must be `sbml`"));
    }
    if !matches!(root.attribute("level"), Some("2" | "3")) {
        let error = root.error("only SBML levels 2 and 3 are supported");
        return Err(error.hint("libSBML and COPASI convert between levels"));
    }
    if let Some(package) = root.required_package() {
        return Err(root.unsupported(&format!("the required package `{package}`")));
    }
    check(root)?;
    root.child("model").ok_or_else(|| root.error("this SBML file has no model").hint("add a `model` element"))
}

fn check(element: Element<'_>) -> Read<()> {
    if element.name() == "math" {
        return match element.children().nth(1) {
            Some(second) => Err(second.error("this `math` holds more than one expression").hint("SBML allows one")),
            None => check_math(element),
        };
    }
    // What the table leaves out, such as units and modifiers, has no effect.
    let Some((_, allowed)) = CONTENTS.iter().find(|(name, _)| *name == element.name()) else { return Ok(()) };
    if let Some(stray) = element.strangers().find(|it| !it.is_of_package() && allowed.contains(&it.name())) {
        return Err(outside_namespace(stray));
    }
    let mut seen = std::collections::HashSet::new();
    for child in element.children() {
        if !allowed.contains(&child.name()) {
            return Err(child.unsupported_element());
        }
        // Repeated lists are read as one. Of anything else, one would be dropped.
        let key = match (element.name(), child.name()) {
            ("listOfFunctionDefinitions", _) => child.attribute("id"),
            (_, "localParameter" | "parameter") => child.attribute("id"),
            (_, "eventAssignment") => child.attribute("variable"),
            (parent, own) => (!parent.starts_with("listOf") && !own.starts_with("listOf")).then_some(own),
        };
        if let Some(repeated) = key.filter(|&key| !seen.insert(key)) {
            return Err(child.error(format!("{} is repeated", cite(repeated))).hint("remove or rename one of the two"));
        }
        check(child)?;
    }
    Ok(())
}

/// Every element in a formula is an operand, so none may be passed over.
fn check_math(element: Element<'_>) -> Read<()> {
    match element.strangers().next() {
        Some(stray) => Err(outside_namespace(stray)),
        None => element.children().try_for_each(check_math),
    }
}

fn outside_namespace(stray: Element<'_>) -> crate::syntax::Diagnostic {
    let error = stray.error(format!("this {} is not in the namespace of SBML or of MathML", cite(stray.name())));
    error.hint("remove its `xmlns` or its prefix; other tools disagree on whether it counts")
}
