//! Reads a transition and its rules.

use std::collections::BTreeMap;

use rug::Rational;

use super::expressions::Work;
use super::{Loaded, Scope};
use crate::model::{Model, Rule, Transition};
use crate::syntax::document::Raw;
use crate::syntax::words::cite;
use crate::syntax::{Diagnostic, Text};

const ARROWS: [&str; 9] = ["-->", "->", "→", "⟶", "−>", "–>", "=>", "⇒", "↦"];

/// Reads the transition with this `index`, in a spec whose rates may all be negative if it is `signed`.
pub fn read(model: &Model, raw: Raw<'_>, index: usize, signed: bool, work: &Work) -> Loaded<Transition> {
    let fields = raw.fields(&["rules", "rate", "name", "changes", "reversible"])?;
    let name =
        fields.get("name").map(Raw::text).transpose()?.map_or_else(|| format!("#{}", index + 1), |name| name.content);
    let listed = if fields.get("changes").is_some() { fields.get("rules") } else { Some(fields.require("rules")?) };
    let listed = listed.map_or(Ok(Vec::new()), Raw::items)?;
    let rules = listed.into_iter().map(|raw| rule(model, &raw.text()?)).collect::<Loaded<Vec<_>>>()?;
    if rules.is_empty() && fields.get("changes").is_none() {
        let error = Diagnostic::new("this transition has no rules").at(&raw.place());
        return Err(error.hint("say what it moves, as in `rules: [\"S -> I\"]`"));
    }

    let mut change = BTreeMap::<usize, Rational>::new();
    for rule in &rules {
        rule.from.into_iter().for_each(|state| *change.entry(state).or_default() -= 1);
        rule.to.into_iter().for_each(|state| *change.entry(state).or_default() += 1);
    }
    let reversible = fields.flag("reversible")?;
    let mut unsettled = Vec::new();
    for (key, raw) in fields.entries("changes")? {
        let (state, text) = (model.state(&key)?, raw.text()?);
        let amount = model.exact(&Scope::new(model, &text, work).whole_constant("a change")?).ok_or_else(|| {
            Diagnostic::new("a change must be one fraction").at(&text.place).hint("move other factors into the rate")
        })?;
        if amount.is_negative() || (reversible && amount.is_positive()) {
            let state_name = cite(&key.content);
            let message = format!(
                "the move is ambiguous: {} can take agents from {state_name}, and no rule says where they go",
                cite(&name)
            );
            let hint = format!(
                "in the spec (`fluidcert import` prints one for SBML), replace its `changes` by a rule for each agent, such as \"{} -> ...\"",
                key.content
            );
            unsettled.push((state, Diagnostic::new(message).at(&key.place).hint(hint)));
        }
        *change.entry(state).or_default() += amount;
    }

    let text = fields.require("rate")?.text()?;
    let rate = Scope::new(model, &text, work).whole()?;
    let change = change.into_iter().filter(|(_, amount)| !amount.is_zero()).collect();
    Ok(Transition { name, rules, change, rate, reversible, signed: signed || reversible, unsettled, place: text.place })
}

fn rule(model: &Model, text: &Text) -> Loaded<Rule> {
    let malformed = |message: &str, hint: &str| Diagnostic::new(message).at(&text.place).hint(hint);
    let shapes = "a rule is `S -> I`, a birth `-> S` or a death `S ->`";
    let arrow = ARROWS.iter().find_map(|arrow| text.content.find(arrow).map(|at| at..at + arrow.len()));
    let arrow = arrow.ok_or_else(|| malformed("this rule has no arrow", shapes))?;
    let side = |side: Text, nobody: &[&str]| match model.state(&side) {
        Ok(state) => Ok(Some(state)),
        Err(_) if nobody.contains(&side.content.as_str()) => Ok(None),
        Err(_) if side.content.contains(['+', ',']) => {
            Err(malformed("a rule moves one agent", "write `S + I -> I + I` as the two rules `S -> I` and `I -> I`"))
        }
        Err(error) => Err(error),
    };
    let from = side(text.part(0..arrow.start), &["", "∅"])?;
    let to = side(text.part(arrow.end..text.content.len()), &["", "∅", "dead"])?;
    if from.or(to).is_none() {
        return Err(malformed("this rule names no state", shapes));
    }
    Ok(Rule { from, to })
}
