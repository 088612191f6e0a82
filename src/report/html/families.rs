//! Keeps the model's part of a report short: a family stands once, as the spec writes it.

use std::sync::Arc;

use maud::{Markup, html};

use crate::model::{Model, Transition, Written};
use crate::syntax::clip;

/// `name = value`, for a plain name or one key of a family.
pub struct Item {
    key: String,
    value: String,
    /// For the first key of a family, its first and last elements.
    extent: Option<String>,
}

impl Item {
    pub fn of(written: &Written) -> Self {
        Self { key: written.key.clone(), value: written.value.clone(), extent: None }
    }

    /// Beside other items, if it is short enough.
    pub fn inline(&self) -> Markup {
        html! { @if self.extent.is_some() { (self.line()) } @else { code.item { (self.key) " = " (self.value) } " " } }
    }

    /// On a line of its own.
    pub fn line(&self) -> Markup {
        html! { div { code { (self.key) " = " (self.value) } @if let Some(extent) = &self.extent { " " small { (extent) } } } }
    }
}

/// An item for each of `all` that has a plain name, and for each key of the families of the others.
pub fn items<'a, T: 'a>(
    model: &Model,
    all: impl IntoIterator<Item = &'a T>,
    name: impl Fn(&'a T) -> &'a String,
    value: impl Fn(&'a T) -> String,
) -> Vec<Item> {
    let mut items = Vec::new();
    for one in all {
        let Some(family) = model.family_of(name(one)) else {
            items.push(Item { key: name(one).clone(), value: value(one), extent: None });
            continue;
        };
        let elements = model.elements(family);
        if elements.first() == Some(name(one)) {
            let mut extent = Some(format!("({} to {})", elements[0], elements[elements.len() - 1]));
            items
                .extend(model.written_family(family).iter().map(|key| Item { extent: extent.take(), ..Item::of(key) }));
        }
    }
    items
}

/// The transitions in order: those of one family together, and each of the others alone.
pub fn of_transitions(model: &Model) -> impl Iterator<Item = &[Transition]> {
    model.transitions.chunk_by(|a, b| a.family.as_ref().zip(b.family.as_ref()).is_some_and(|(a, b)| Arc::ptr_eq(a, b)))
}

/// For each state, whether its equation is shown. Of a long family, only the ends are; the first state always is.
pub fn shown_states(model: &Model) -> Vec<bool> {
    const WHOLE: usize = 6;
    const ENDS: usize = 2;
    let mut shown = Vec::new();
    for family in
        model.states.chunk_by(|a, b| model.family_of(&a.name).is_some_and(|it| model.family_of(&b.name) == Some(it)))
    {
        shown.extend((0..family.len()).map(|at| family.len() <= WHOLE || at < ENDS || at >= family.len() - ENDS));
    }
    shown
}

/// The written-out `rate` of a transition, cut short if the transition is of a family and is shown as written anyway.
pub fn shortened(rate: String, transition: &Transition) -> String {
    const LONGEST: usize = 200;
    if transition.family.is_some() { clip(&rate, LONGEST) } else { rate }
}

/// How each CSV file was read, and the files, whole.
pub fn tables(model: &Model) -> Markup {
    html! {
        @for reading in model.tables.readings() {
            p.note { code { (reading.key) } " is read from " code { (reading.file) } ": " (reading.account) "." }
        }
        @for (name, source) in model.tables.texts() {
            details { summary { "The table " code { (name) } } pre { (source.text) } }
        }
    }
}
