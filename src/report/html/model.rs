//! The part of a report that shows the model, its fluid equations and the agent's rates.

use maud::{Markup, html};

use super::Section;
use crate::arith::decimal;
use crate::model::{Expr, Model, Rule, Transition, Value};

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

fn equations(model: &Model) -> Vec<String> {
    let mut sums = vec![String::new(); model.states.len()];
    for transition in &model.transitions {
        for (state, by) in &transition.change {
            let term = weight(by, sums[*state].is_empty()) + &model.show_factor(&transition.rate);
            sums[*state] += &term;
        }
    }
    sums.into_iter().map(|sum| if sum.is_empty() { "0".into() } else { sum }).collect()
}

/// Each jump from a state that the tagged agents can reach: its states, its copies and its transition.
fn jumps<'a>(model: &'a Model, sections: &[Section<'_>]) -> Vec<(usize, usize, usize, &'a Transition)> {
    let mut leaving = vec![Vec::new(); model.dead() + 1];
    for transition in &model.transitions {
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
    let (mut pending, mut jumps) =
        (Vec::from_iter(sections.iter().flat_map(|it| it.tasks).flat_map(|task| task.from.clone())), Vec::new());
    while let Some(state) = pending.pop() {
        pending.extend(leaving[state].iter().map(|jump| jump.1));
        jumps.append(&mut leaving[state]);
    }
    jumps.sort_by_key(|jump| jump.0);
    jumps
}

/// The section.
pub fn section(model: &Model, sections: &[Section<'_>]) -> Markup {
    let amounts = |amounts: &[(usize, Expr)], name: &dyn Fn(usize) -> String| {
        amounts
            .iter()
            .map(|(at, amount)| format!("{}: {}", name(*at), model.show(amount)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    html! {
        h2 { "Model" }
        table.facts {
            @if !model.parameters.is_empty() { tr { th { "Parameters" } td { @for parameter in &model.parameters {
                code.item { (parameter.name) " = " @match &parameter.value {
                    Value::Fixed(value) => (model.show(value)),
                    Value::Range(lo, hi) => { (decimal::show(lo)) ".." (decimal::show(hi)) }
                } } " "
            } } } }
            tr { th { "Amounts at time 0" } td { @for state in &model.states { code.item { (state.name) " = " (model.show(&state.amount)) } " " } } }
            @if !model.definitions.is_empty() {
                tr { th { "Definitions" } td { @for it in &model.definitions { div { code { (it.name) " = " (model.show(&it.value)) } } } } }
            }
            @if !model.labels.is_empty() { tr { th { "Labels" } td { @for it in &model.labels { div { code { (it.name) " = " (it.formula.text) } } } } } }
            @for reward in &model.rewards { tr { th { "Reward " (reward.name) } td {
                @if !reward.states.is_empty() { div { "for each unit of time in " code { (amounts(&reward.states, &|at| model.state_name(at).to_owned())) } } }
                @if !reward.transitions.is_empty() { div { "for each move by " code { (amounts(&reward.transitions, &|at| model.transitions[at].name.clone())) } } }
            } } }
        }
        h3 { "Transitions" }
        table {
            thead { tr { th { "Name" } th { "Rules" } th { "Rate in the whole population" } } }
            @for transition in &model.transitions { tr {
                td { (transition.name) }
                td { (transition.rules.iter().map(|it| rule(model, it)).collect::<Vec<_>>().join(", ")) }
                td { code { (model.show(&transition.rate)) } }
            } }
        }
        h3 { "Fluid equations" }
        table.equations { @for (state, sum) in model.states.iter().zip(equations(model)) {
            tr { td.tight { code { "d " (state.name) " / dt" } } td { code { "= " (sum) } } }
        } }
        h3 { "Rates of a tagged agent" }
        table {
            thead { tr { th { "Jump" } th { "By" } th { "Rate for one agent" } } }
            @for (from, to, copies, transition) in jumps(model, sections) { tr {
                td.tight { (model.state_name(from)) " → " (model.state_name(to)) }
                td { (transition.name) }
                td { code { @if copies > 1 { (copies) " * (" } (model.show_share(&transition.rate, from)) @if copies > 1 { ")" } } }
            } }
        }
        p.note { "An agent takes a rule at the transition's rate divided by the amount in its own state. Where that amount is zero, the rate is its limit along the flow." }
    }
}
