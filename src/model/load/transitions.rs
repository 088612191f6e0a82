//! Reads a transition and its rules, once for each choice of the binders in its `for`.

use std::collections::BTreeMap;
use std::sync::Arc;

use rug::Rational;

use super::binders::Binding;
use super::names::outside_brackets;
use super::scope::Allowed;
use super::{Loaded, Scope, Sort, Work};
use crate::model::family::element_name;
use crate::model::reversible::{Mark, Stated};
use crate::model::{Expr, Model, Pattern, Remedy, Rule, Transition, Unsettled};
use crate::syntax::document::{Fields, Raw};
use crate::syntax::tree::Node;
use crate::syntax::words::cite;
use crate::syntax::{Diagnostic, Text, parser};

const ARROWS: [&str; 9] = ["-->", "->", "→", "⟶", "−>", "–>", "=>", "⇒", "↦"];

const FIELDS: [&str; 8] = ["rules", "rate", "name", "for", "changes", "reversible", "backward", "boundary"];

const SHAPES: &str = "a rule is `S -> I`, a birth `-> S` or a death `S ->`";

/// A rule as it is written.
struct RuleSides {
    whole: Text,
    from: Text,
    to: Text,
}

/// An entry of `transitions` as it is written.
struct Template {
    name: String,
    binders: Option<Text>,
    rules: Vec<RuleSides>,
    /// Each state with its change.
    changes: Vec<(Text, Text)>,
    rate: Text,
    mark: Mark,
    backward: Option<Text>,
    boundary: Vec<Text>,
    signed: bool,
}

/// Reads the entry with this `index`, in a spec whose rates may all be negative if it is `signed`.
pub fn read(
    model: &mut Model,
    raw: Raw<'_>,
    index: usize,
    signed: bool,
    work: &Work,
) -> Loaded<Vec<(Transition, Stated)>> {
    let template = Template::read(raw, index, signed)?;
    let rate = parser::parse(&template.rate, model)?;
    let backward = template.backward.as_ref().map(|text| parser::parse(text, model)).transpose()?;
    let choices = match &template.binders {
        None => vec![Vec::new()],
        Some(text) => {
            let binders = parser::binders(text)?;
            let choices = Scope::new(model, text, work).choices(&binders)?;
            if choices.is_empty() {
                for (text, node) in template.backward.iter().zip(&backward).chain([(&template.rate, &rate)]) {
                    Scope::new(model, text, work).pass_over_within(&binders, node)?;
                }
            }
            choices
        }
    };
    let (family, mut transitions) = (template.pattern().map(Arc::new), Vec::with_capacity(choices.len()));
    for bindings in &choices {
        let instance = Instance { model, work, bindings };
        let transition = instance.transition(&template, &rate, family.clone())?;
        transitions.push((transition, instance.stated(&template, backward.as_ref())?));
        work.store_shared(model);
    }
    Ok(transitions)
}

/// The definitions in `ruled_species`, sorted.
pub fn ruled_species(model: &Model, fields: &Fields<'_>) -> Loaded<Vec<usize>> {
    let index = |name: Text| match model.meaning(&name.content) {
        Some(meaning) if meaning.sort == Sort::Definition => Ok(meaning.index),
        _ => Err(Diagnostic::new(format!("{} is not a definition", cite(&name.content)))
            .at(&name.place)
            .hint(model.nearest(&name.content, "definitions", &[Sort::Definition]))),
    };
    let mut species = texts(fields, "ruled_species")?.into_iter().map(index).collect::<Loaded<Vec<_>>>()?;
    species.sort_unstable();
    Ok(species)
}

/// The items of the list `name`; none if it is not there.
fn texts(fields: &Fields<'_>, name: &str) -> Loaded<Vec<Text>> {
    fields.get(name).map_or(Ok(Vec::new()), Raw::items)?.into_iter().map(Raw::text).collect()
}

impl Template {
    fn read(raw: Raw<'_>, index: usize, signed: bool) -> Loaded<Self> {
        let fields = raw.fields(&FIELDS)?;
        let name = fields.get("name").map(Raw::text).transpose()?;
        let listed = if fields.get("changes").is_some() { fields.get("rules") } else { Some(fields.require("rules")?) };
        let listed = listed.map_or(Ok(Vec::new()), Raw::items)?;
        let rules = listed.into_iter().map(|raw| RuleSides::of(raw.text()?)).collect::<Loaded<Vec<_>>>()?;
        if rules.is_empty() && fields.get("changes").is_none() {
            let error = Diagnostic::new("this transition has no rules").at(&raw.place());
            return Err(error.hint("say what it moves, as in `rules: [\"S -> I\"]`"));
        }
        let changes = fields.entries("changes")?.into_iter().map(|(key, raw)| Ok((key, raw.text()?)));
        let mark = match fields.get("reversible").map(Raw::text).transpose()? {
            Some(word) if word.content == "unstated" => Mark::Unstated,
            _ if fields.flag("reversible")? => Mark::Yes,
            _ => Mark::No,
        };
        Ok(Self {
            name: name.map_or_else(|| format!("#{}", index + 1), |name| name.content),
            binders: fields.get("for").map(Raw::text).transpose()?,
            rules,
            changes: changes.collect::<Loaded<_>>()?,
            rate: fields.require("rate")?.text()?,
            mark,
            backward: fields.get("backward").map(Raw::text).transpose()?,
            boundary: texts(&fields, "boundary")?,
            signed: signed || mark != Mark::No,
        })
    }

    fn pattern(&self) -> Option<Pattern> {
        let rules =
            self.rules.iter().map(|rule| format!("{} → {}", rule.from.content, rule.to.content).trim().to_owned());
        let changes = self.changes.iter().map(|(state, by)| format!("{} by {}", state.content, by.content));
        Some(Pattern {
            binders: self.binders.as_ref()?.content.clone(),
            name: self.name.clone(),
            effects: rules.chain(changes).collect(),
            rate: self.rate.content.clone(),
        })
    }
}

impl RuleSides {
    fn of(whole: Text) -> Loaded<Self> {
        let arrow = ARROWS.iter().find_map(|arrow| whole.content.find(arrow).map(|at| at..at + arrow.len()));
        let arrow = arrow.ok_or_else(|| Diagnostic::new("this rule has no arrow").at(&whole.place).hint(SHAPES))?;
        Ok(Self { from: whole.part(0..arrow.start), to: whole.part(arrow.end..whole.content.len()), whole })
    }
}

/// One choice of values for the binders of a transition.
struct Instance<'a> {
    model: &'a Model,
    work: &'a Work,
    bindings: &'a [Binding],
}

impl Instance<'_> {
    /// What `read` makes of `text`, with the binders in force.
    fn read<T>(&self, text: &Text, read: impl FnOnce(&Scope<'_>) -> Loaded<T>) -> Loaded<T> {
        let scope = Scope::new(self.model, text, self.work);
        scope
            .spend(if self.bindings.is_empty() { 0 } else { 1 + text.content.len() / 32 }, &(0..text.content.len()))?;
        scope.with(self.bindings, || read(&scope))
    }

    fn transition(&self, template: &Template, rate: &Node, family: Option<Arc<Pattern>>) -> Loaded<Transition> {
        let subscripts: Vec<_> = self.bindings.iter().map(|binding| binding.value.clone()).collect();
        let name = if family.is_some() { element_name(&template.name, &subscripts) } else { template.name.clone() };

        let rules = template.rules.iter().map(|sides| self.rule(sides)).collect::<Loaded<Vec<_>>>()?;
        let mut change = BTreeMap::<usize, Rational>::new();
        for rule in &rules {
            rule.from.into_iter().for_each(|state| *change.entry(state).or_default() -= 1);
            rule.to.into_iter().for_each(|state| *change.entry(state).or_default() += 1);
        }
        let is_stated_death = |(rule, sides): &(&Rule, &RuleSides)| rule.to.is_none() && sides.to.content == "dead";
        let stated_deaths = rules.iter().zip(&template.rules).filter(is_stated_death).filter_map(|it| it.0.from);
        let (stated_deaths, reversible) = (stated_deaths.collect(), template.mark != Mark::No);
        let mut unsettled = Vec::new();
        let remedy = Remedy::of(reversible, rules.len(), template.changes.len());
        for (key, text) in &template.changes {
            let (state, amount) = (self.read(key, |scope| scope.state())?, self.read(text, fraction)?);
            if amount.is_negative() || (reversible && amount.is_positive()) {
                let error = ambiguous_move(&name, self.model.state_name(state)).at(&key.place);
                unsettled.push(Unsettled { state, remedy, error });
            }
            *change.entry(state).or_default() += amount;
        }
        Ok(Transition {
            name,
            family,
            rules,
            change: change.into_iter().filter(|(_, amount)| !amount.is_zero()).collect(),
            rate: self.read(&template.rate, |scope| scope.expr(rate, Allowed::Anything))?,
            reversible,
            signed: template.signed,
            unsettled,
            stated_deaths,
            caveat: None,
            place: template.rate.place.clone(),
        })
    }

    /// What the spec says of the directions. `backward` is the tree of that field.
    fn stated(&self, template: &Template, backward: Option<&Node>) -> Loaded<Stated> {
        let rate = |(text, node)| self.read(text, |scope| scope.expr(node, Allowed::Anything));
        let species = |text: &Text| {
            self.read(text, |scope| match scope.expr(&scope.parse()?, Allowed::Anything)? {
                name @ (Expr::State(_) | Expr::Definition(_)) => Ok(name),
                _ => Err(Diagnostic::new("a boundary species is a state or a definition")
                    .at(&text.place)
                    .hint("to say how the rate divides into its directions, write `backward`")),
            })
        };
        Ok(Stated {
            mark: template.mark,
            backward: template.backward.as_ref().zip(backward).map(rate).transpose()?,
            boundary: template.boundary.iter().map(species).collect::<Loaded<_>>()?,
        })
    }

    fn rule(&self, sides: &RuleSides) -> Loaded<Rule> {
        let malformed = |message: &str, hint: &str| Diagnostic::new(message).at(&sides.whole.place).hint(hint);
        let side = |side: &Text, nobody: &[&str]| {
            let is_state = || self.model.meaning(&side.content).is_some_and(|meaning| meaning.sort == Sort::State);
            if nobody.contains(&side.content.as_str()) && !is_state() {
                return Ok(None);
            }
            let lists_agents = || ['+', ','].iter().any(|&mark| !outside_brackets(&side.content, mark).is_empty());
            let hint = "write `S + I -> I + I` as the two rules `S -> I` and `I -> I`";
            let state = self.read(side, |scope| scope.state());
            state
                .map(Some)
                .map_err(|error| if lists_agents() { malformed("a rule moves one agent", hint) } else { error })
        };
        let (from, to) = (side(&sides.from, &["", "∅"])?, side(&sides.to, &["", "∅", "dead"])?);
        if from.or(to).is_none() {
            return Err(malformed("this rule names no state", SHAPES));
        }
        Ok(Rule { from, to })
    }
}

/// The whole text as a change.
fn fraction(scope: &Scope<'_>) -> Loaded<Rational> {
    scope.model.exact(&scope.whole_constant("a change")?).ok_or_else(|| {
        Diagnostic::new("a change must be one fraction").at(&scope.text.place).hint("move other factors into the rate")
    })
}

/// The error for a tagged agent in a `state` that a `transition` lowers by its `changes`.
fn ambiguous_move(transition: &str, state: &str) -> Diagnostic {
    let (transition, cited) = (cite(transition), cite(state));
    let message =
        format!("the move is ambiguous: {transition} can take agents from {cited}, and no rule says where they go");
    Diagnostic::new(message).hint(format!(
        "in the spec (`fluidcert import` prints one for SBML), replace its `changes` by a rule for each agent, such as \"{state} -> ...\""
    ))
}
