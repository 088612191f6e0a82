//! The part of a report that shows the model, its fluid equations and the agent's rates.

use foldhash::HashMap;
use maud::{Markup, html};

use super::Section;
use super::families::{self, Item};
use super::figures::STARTS;
use crate::arith::decimal;
use crate::model::{Model, Parameter, Rule, Task, Transition, Value, Written};

fn rule(model: &Model, rule: &Rule) -> String {
    let name = |state: Option<usize>| state.map_or("", |state| model.state_name(state));
    format!("{} → {}", name(rule.from), name(rule.to)).trim().to_owned()
}

/// A weight as the first or a later factor of a sum.
fn weight(by: &rug::Rational, first: bool) -> String {
    let sign = match (by.is_negative(), first) {
        (true, true) => "-",
        (true, false) => " - ",
        (false, true) => "",
        (false, false) => " + ",
    };
    let size = by.clone().abs();
    if size == 1 { sign.to_owned() } else { format!("{sign}{} * ", decimal::show(&size)) }
}

/// The right side of the equation of each state that is `shown`. Of each family of transitions, the first few terms are
/// given, and the rest counted.
fn equations(model: &Model, shown: &[bool]) -> Vec<String> {
    const TERMS: usize = 4;
    let (mut sums, mut omitted) = (vec![String::new(); model.states.len()], vec![0; model.states.len()]);
    for family in families::of_transitions(model) {
        let mut terms = HashMap::<usize, usize>::default();
        for transition in family {
            for (state, by) in transition.change.iter().filter(|(state, _)| shown[*state]) {
                let count = terms.entry(*state).or_default();
                *count += 1;
                if *count > TERMS {
                    omitted[*state] += 1;
                    continue;
                }
                let rate = families::shortened(model.show_factor(&transition.rate), transition);
                let term = weight(by, sums[*state].is_empty()) + &rate;
                sums[*state] += &term;
            }
        }
    }
    let finish = |(sum, omitted): (String, usize)| match omitted {
        _ if sum.is_empty() => "0".into(),
        0 => sum,
        _ => format!("{sum} + … ({omitted} more)"),
    };
    sums.into_iter().zip(omitted).map(finish).collect()
}

/// Each jump from a state that the agents of `tasks` can reach by `transitions`: its states, its copies and its transition.
fn jumps<'a>(
    model: &Model,
    transitions: &'a [Transition],
    tasks: &[&Task],
) -> Vec<(usize, usize, usize, &'a Transition)> {
    let mut leaving = vec![Vec::new(); model.dead() + 1];
    for transition in transitions {
        let mut moves: Vec<_> = transition
            .rules
            .iter()
            .filter(|rule| rule.from != rule.to)
            .filter_map(|rule| Some((rule.from?, rule.to.unwrap_or(model.dead()))))
            .collect();
        moves.sort_unstable();
        moves
            .chunk_by(|a, b| a == b)
            .for_each(|copies| leaving[copies[0].0].push((copies[0].0, copies[0].1, copies.len(), transition)));
    }
    let (mut pending, mut jumps) = (Vec::from_iter(tasks.iter().flat_map(|task| task.from.clone())), Vec::new());
    while let Some(state) = pending.pop() {
        pending.extend(leaving[state].iter().map(|jump| jump.1));
        jumps.append(&mut leaving[state]);
    }
    jumps.sort_by_key(|jump| jump.0);
    jumps
}

/// The section.
pub fn section(model: &Model, sections: &[Section<'_>]) -> Markup {
    let shown = families::shown_states(model);
    html! {
        h2 { "Model" }
        (declarations(model))
        (families::tables(model))
        (transitions(model))
        (super::switches::events(model))
        h3 { "Fluid equations" }
        table.equations { @for (index, (state, sum)) in model.states.iter().zip(equations(model, &shown)).enumerate() {
            @if shown[index] {
                tr { td.tight { code { "d " (state.name) " / dt" } } td { code { "= " (sum) } } }
            } @else if shown[index - 1] {
                tr { td colspan="2" { "… " (shown[index..].iter().take_while(|shown| !**shown).count()) " more of this family" } }
            }
        } }
        @for tasks in by_following(sections) { (agent_rates(model, sections, &tasks, &shown)) }
    }
}

fn parameter(model: &Model, parameter: &Parameter) -> String {
    match &parameter.value {
        Value::Fixed(value) => model.show(value),
        Value::Range(lo, hi) => format!("{}..{}", decimal::show(lo), decimal::show(hi)),
    }
}

fn declarations(model: &Model) -> Markup {
    let named = model.parameters.iter().filter(|it| !it.shared);
    let parameters = families::items(model, named, |it| &it.name, |it| parameter(model, it));
    let states = families::items(model, &model.states, |it| &it.name, |it| model.show(&it.amount));
    let definitions = families::items(model, model.named_definitions(), |it| &it.name, |it| model.show(&it.value));
    let labels = families::items(model, &model.labels, |it| &it.name, |it| it.formula.text.clone());
    let indices: Vec<_> = model.written_indices().iter().map(Item::of).collect();
    let amounts =
        |all: &[Written]| all.iter().map(|it| format!("{}: {}", it.key, it.value)).collect::<Vec<_>>().join(", ");
    html! {
        table.facts {
            @for (heading, items) in [("Indices", indices), ("Parameters", parameters), ("Amounts at time 0", states)] {
                @if !items.is_empty() { tr { th { (heading) } td { @for item in &items { (item.inline()) } } } }
            }
            @for (heading, items) in [("Definitions", definitions), ("Labels", labels)] {
                @if !items.is_empty() { tr { th { (heading) } td { @for item in &items { (item.line()) } } } }
            }
            @for reward in &model.rewards { tr { th { "Reward " (reward.name) } td {
                @if !reward.states.is_empty() { div { "for each unit of time in " code { (amounts(&reward.written_states)) } } }
                @if !reward.transitions.is_empty() { div { "for each move by " code { (amounts(&reward.written_transitions)) } } }
            } } }
        }
    }
}

fn transitions(model: &Model) -> Markup {
    html! {
        h3 { "Transitions" }
        table {
            thead { tr { th { "Name" } th { "Rules" } th { "Rate in the whole population" } } }
            @for family in families::of_transitions(model) { tr {
                @if let Some(pattern) = &family[0].family {
                    td { (pattern.name) br; small { "for " (pattern.binders) } }
                    td { (pattern.effects.join(", ")) }
                    td { code { (pattern.rate) } }
                } @else {
                    td { (family[0].name) }
                    td { (family[0].rules.iter().map(|it| rule(model, it)).collect::<Vec<_>>().join(", ")) }
                    td { code { (model.show(&family[0].rate)) } }
                }
            } }
        }
    }
}

/// The tasks, in groups whose agents move alike.
fn by_following<'a>(sections: &[Section<'a>]) -> Vec<Vec<&'a Task>> {
    let mut groups = std::collections::BTreeMap::<_, Vec<_>>::new();
    for task in sections.iter().flat_map(|section| section.tasks) {
        groups.entry(task.following.as_ref().map(|following| &following.forms)).or_default().push(task);
    }
    groups.into_values().collect()
}

/// The jumps of the agents of one group of `tasks`, from the states that are `shown` and from the agents' starts.
fn agent_rates(model: &Model, sections: &[Section<'_>], tasks: &[&Task], shown: &[bool]) -> Markup {
    /// The most rows for the transitions of families.
    const ROWS: usize = 60;
    let starts: Vec<_> =
        sections.iter().flat_map(|it| it.tasks.iter().take(STARTS)).flat_map(|task| &task.from).collect();
    let following = tasks[0].following.as_deref();
    let (mut listed, mut room) = (jumps(model, model.transitions_for(following), tasks), ROWS);
    let all = listed.len();
    listed.retain(|(from, .., transition)| {
        let wanted = (shown[*from] || starts.contains(&from)) && (transition.family.is_none() || room > 0);
        room -= usize::from(wanted && transition.family.is_some());
        wanted
    });
    html! {
        h3 { "Rates of a tagged agent" @if let Some(it) = following { ", following " (model.start_name(&it.forms)) } }
        table {
            thead { tr { th { "Jump" } th { "By" } th { "Rate for one agent" } } }
            @for &(from, to, copies, transition) in &listed { tr {
                td.tight { (model.state_name(from)) " → " (model.state_name(to)) }
                td { (transition.name) }
                td { code {
                    @if copies > 1 { (copies) " * (" }
                    (families::shortened(model.show_share(&transition.rate, from), transition))
                    @if copies > 1 { ")" }
                } }
            } }
            @if listed.len() < all { tr { td colspan="3" { "… " (all - listed.len()) " more jumps of these families" } } }
        }
        p.note { "An agent takes a rule at the transition's rate divided by the amount in its own state. Where that amount is zero, the rate is its limit along the flow." }
    }
}
