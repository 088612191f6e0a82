//! What the user is told of how a law is read, and of how to choose another reading.

use super::law::Directions;
use crate::model::{Expr, Model, Transition};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// The longest rate that a message spells out.
const MAX_RATE: usize = 600;

const WHERE: &str = "in the spec (`fluidcert import` prints one for SBML)";

/// The field that makes a transition run backwards at `rate`.
fn field(model: &Model, rate: &Expr) -> String {
    let text = model.show(rate);
    format!("`backward: \"{}\"`", if text.len() <= MAX_RATE { &text } else { "..." })
}

/// For a law that is split, though the file does not leave that beyond doubt.
pub fn split(model: &Model, transition: &Transition, directions: &Directions) -> String {
    let (name, backward) = (cite(&transition.name), field(model, &directions.backward));
    let marked = if transition.reversible { "is marked reversible, so" } else { "is not marked reversible, but" };
    format!(
        "{name} {marked} its rate is read as the difference of two directions; \
         {WHERE}, give it {backward} to confirm that, or `backward: 0` if it only fires forwards"
    )
}

/// For a birth that is left whole, and could have the `other` reading.
pub fn crowded(model: &Model, transition: &Transition, other: &Directions) -> String {
    let (name, backward) = (cite(&transition.name), field(model, &other.backward));
    format!(
        "{name} is not marked reversible, so what its rate subtracts only slows it, and removes no agent; \
         {WHERE}, give it `backward: 0` to confirm that, or {backward} if it does remove them"
    )
}

/// For a finite population with a law that may have one direction or two.
pub fn fires_as_written(transition: &Transition) -> String {
    format!(
        "the rate of {} may be the difference of two directions, and in a finite population it fires only forwards, \
         at that rate; {WHERE}, give it `backward: 0` to confirm that, or the backward rate as `backward`",
        cite(&transition.name)
    )
}

/// The error for an agent that meets a law which may have one direction, or those of one of the `ways`.
pub fn open(model: &Model, transition: &Transition, ways: &[Directions]) -> Diagnostic {
    let name = cite(&transition.name);
    let message = match (ways, transition.reversible) {
        ([], true) => format!("{name} is reversible, and its net rate does not say how often each direction fires"),
        ([], false) => format!("the rate does not say whether {name} is reversible, or how often each direction fires"),
        _ => format!(
            "the rate of {name} is ambiguous: what it subtracts may only slow it, as a pool that runs low does, \
             or may be a backward direction, which moves agents too"
        ),
    };
    let mut fields: Vec<_> = ways.iter().map(|way| field(model, &way.backward)).collect();
    fields.dedup();
    let two_way = if fields.is_empty() { "that rate as `backward`".to_owned() } else { fields.join(" or ") };
    Diagnostic::new(message).at(&transition.place).hint(format!(
        "{WHERE}, give it `backward: 0` if it only fires forwards, or {two_way} if it also runs backwards"
    ))
}
