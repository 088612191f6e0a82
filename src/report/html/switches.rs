//! The parts of a report that show a model's events, and when they and its switches come.

use maud::{Markup, html};
use rug::Rational;

use crate::audit::digits;
use crate::flow::Change;
use crate::model::{Event, Model, Trigger};
use crate::refine::Switching;
use crate::report::text::enclosure;

/// The most rows of each table.
const ROWS: usize = 200;

fn trigger(model: &Model, event: &Event) -> String {
    let with = |word: &str, value: &Option<_>| value.as_ref().map(|value| format!("{word} {}", model.show(value)));
    let flag = |set: bool, words: &str| set.then(|| words.to_owned());
    let mut parts = match &event.trigger {
        Trigger::At { first, every, until } => {
            vec![Some(format!("at {}", model.show(first))), with("every", every), with("until", until)]
        }
        Trigger::When { condition, at_start, cancel } => vec![
            Some(format!("when {}", model.show_condition(condition))),
            flag(*at_start, "also at time 0"),
            flag(*cancel, "unless that fails meanwhile"),
        ],
    };
    parts.extend([with("after a delay of", &event.delay), with("with priority", &event.priority)]);
    parts.push(flag(event.snapshot, "with the values on firing"));
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

/// The table of the events, if there are any.
pub fn events(model: &Model) -> Markup {
    html! { @if !model.events.is_empty() {
        h3 { "Events" }
        table {
            thead { tr { th { "Name" } th { "Fires" } th { "Sets" } } }
            @for event in model.events.iter().take(ROWS) { tr {
                td { (event.name) }
                td { code { (trigger(model, event)) } }
                td { @for set in &event.sets { div { code { (model.target_name(set.target)) " = " (model.show(&set.value)) } } } }
            } }
            @if model.events.len() > ROWS { tr { td colspan="3" { "… " (model.events.len() - ROWS) " more" } } }
        }
    } }
}

fn words(change: Change) -> &'static str {
    match change {
        Change::Fires => "takes effect",
        Change::Holds => "turns true",
        Change::Fails => "turns false",
        Change::Rests => "its sides stay equal",
        Change::Slides => "the flow slides along it",
        Change::Steps => "changes",
    }
}

/// The section on the `switchings`, if there are any. Their times are rounded outwards to about this `width`.
pub fn section(switchings: &[Switching], width: &Rational) -> Markup {
    html! { @if !switchings.is_empty() {
        h2 { "Switches and events" }
        table {
            thead { tr { th { "Time" } th { "Switch or event" } th { "What happens" } } }
            @for switching in switchings.iter().take(ROWS) { tr {
                td.number { (enclosure(&digits::time(&switching.time, width, &[]))) }
                td { code { (switching.name) } }
                td { (words(switching.change)) @if !switching.certain { ", if it comes in this time" } }
            } }
            @if switchings.len() > ROWS { tr { td colspan="3" { "… " (switchings.len() - ROWS) " more" } } }
        }
        p.note {
            "These are all that the populations depend on, in the time that the properties look at. "
            "The theorem on large populations assumes rates that are continuous in the amounts, "
            "so no formula that looks past a switch on the populations is called robust."
        }
    } }
}
