//! Reads events, once for each choice of the binders in their `for`.
//!
//! A parameter that an event sets is no constant. So the targets are read first, and the rest after the transitions.

use foldhash::HashSet;

use super::binders::Bindings;
use super::expand::{Entry, Expander};
use super::given::Given;
use super::scope::{Allowed, Uses};
use super::{Loaded, Meaning, Scope, Sort, Work};
use crate::model::family::element_name;
use crate::model::{Assignment, Event, Expr, Model, Relation, Target, Trigger};
use crate::syntax::document::{Fields, Raw};
use crate::syntax::tree::Node;
use crate::syntax::words::{canonical, cite};
use crate::syntax::{Diagnostic, Place, Text, parser};

const FIELDS: [&str; 12] =
    ["set", "when", "at", "name", "for", "every", "until", "priority", "delay", "snapshot", "at_start", "cancel"];

/// An entry of `events`, with its targets found.
pub(super) struct Listed<'a> {
    name: String,
    fields: Fields<'a>,
    place: Place,
    instances: Vec<Instance>,
}

/// One choice of values for the binders of an event.
struct Instance {
    bindings: Bindings,
    sets: Vec<(Meaning, Entry)>,
}

/// Finds what each event sets, and turns the parameters among that into variables. Those in `computed_from` have been
/// used as constants already.
pub(super) fn targets<'a>(
    model: &mut Model,
    fields: &Fields<'a>,
    computed_from: &HashSet<usize>,
    work: &Work,
) -> Loaded<Vec<Listed<'a>>> {
    let raws = fields.get("events").map_or(Ok(Vec::new()), Raw::items)?;
    let listed = raws.into_iter().enumerate().map(|(index, raw)| Listed::read(model, raw, index, work));
    let listed = listed.collect::<Loaded<Vec<_>>>()?;
    let sets = listed.iter().flat_map(|event| &event.instances).flat_map(|instance| &instance.sets);
    for (meaning, entry) in sets.filter(|(meaning, _)| meaning.sort == Sort::Parameter) {
        let name = &model.parameters[meaning.index].name;
        if computed_from.contains(&meaning.index) {
            let error =
                Diagnostic::new(format!("{} is set here, but other constants are computed from it", cite(name)));
            let hint =
                "move those that are to follow it to `definitions`, and give the others a parameter of their own";
            return Err(error.at(&entry.value.text.place).hint(hint));
        }
        model.names.insert(canonical(name).into(), Meaning { uses: Uses::States, ..*meaning });
        model.variables.push(meaning.index);
    }
    model.variables.sort_unstable();
    model.variables.dedup();
    Ok(listed)
}

impl<'a> Listed<'a> {
    fn read(model: &Model, raw: Raw<'a>, index: usize, work: &Work) -> Loaded<Self> {
        let (fields, place) = (raw.fields(&FIELDS)?, raw.place());
        check_shape(&fields, &place)?;
        let name = fields.get("name").map(Raw::text).transpose()?;
        let choices = match fields.get("for").map(Raw::text).transpose()? {
            None => vec![Vec::new()],
            Some(text) => Scope::new(model, &text, work).choices(&parser::binders(&text)?)?,
        };
        let entries = fields.require("set")?.entries()?;
        let mut instances = Vec::with_capacity(choices.len());
        for bindings in choices {
            let (mut sets, mut seen) = (Vec::new(), HashSet::default());
            for (key, raw) in &entries {
                let expander = Expander { scope: Scope::new(model, key, work), ranges: false };
                for (meaning, entry) in expander.scope.with(&bindings, || entries_of(&expander, raw.text()?))? {
                    if !seen.insert((meaning.sort == Sort::State, meaning.index)) {
                        let error = Diagnostic::new(format!("this event sets {} twice", cite(&key.content)));
                        return Err(error.at(&key.place).hint("name each target once"));
                    }
                    sets.push((meaning, entry));
                }
            }
            instances.push(Instance { bindings, sets });
        }
        Ok(Self { name: name.map_or_else(|| format!("#{}", index + 1), |name| name.content), fields, place, instances })
    }

    /// The events that the entry stands for, in a spec whose amounts may be negative if it is `signed`.
    pub(super) fn events(&self, model: &Model, signed: bool, work: &Work) -> Loaded<Vec<Event>> {
        self.instances.iter().map(|instance| Reader { model, work, listed: self, instance }.event(signed)).collect()
    }
}

/// Refuses fields that do not go together.
fn check_shape(fields: &Fields<'_>, place: &Place) -> Loaded<()> {
    let refuse = |place: &Place, message: String, hint: &str| Err(Diagnostic::new(message).at(place).hint(hint));
    if fields.get("at").is_some() == fields.get("when").is_some() {
        let hint = "give a time, as in `at: 2`, or a condition, as in `when: \"I > 0.05\"`";
        return refuse(place, "an event has either `at` or `when`".into(), hint);
    }
    for (field, needed) in [("every", "at"), ("until", "every"), ("at_start", "when"), ("cancel", "when")] {
        if let Some(raw) = fields.get(field).filter(|_| fields.get(needed).is_none()) {
            return refuse(&raw.place(), format!("`{field}` needs `{needed}`"), "add the one, or remove the other");
        }
    }
    Ok(())
}

/// What one key of `set` names, each with its `value`.
fn entries_of(expander: &Expander<'_>, value: Text) -> Loaded<Vec<(Meaning, Entry)>> {
    let Scope { model, text: key, .. } = expander.scope;
    expander.scope.spend(1 + (key.content.len() + value.content.len()) / 32, &(0..key.content.len()))?;
    let settable = |meaning: Option<Meaning>, name: &str| match meaning {
        Some(meaning @ Meaning { sort: Sort::Parameter | Sort::State, .. }) => Ok(meaning),
        Some(Meaning { sort, .. }) => {
            let error = Diagnostic::new(format!("an event cannot set the {} {}", sort.word(), cite(name)));
            Err(error.at(&key.place).hint("set a parameter or an amount that it reads"))
        }
        None => {
            let error = Diagnostic::new(format!("unknown parameter or state {}", cite(name))).at(&key.place);
            Err(error.hint(model.nearest(name, "parameters and states", &[Sort::Parameter, Sort::State])))
        }
    };
    if !parser::has_binder(key) {
        let meaning = settable(expander.scope.named_whole()?, key.content.trim())?;
        let bindings = expander.scope.bindings.borrow().clone();
        return Ok(vec![(meaning, Entry { subscripts: Vec::new(), bindings, value: expander.parsed(&value)? })]);
    }
    let (key, mut found) = (parser::key(key)?, Vec::new());
    for entry in expander.family(&key, &Given::Formula(value))? {
        let name = element_name(&key.family, &entry.subscripts);
        found.push((settable(model.meaning(&name), &name)?, entry));
    }
    Ok(found)
}

struct Reader<'a> {
    model: &'a Model,
    work: &'a Work,
    listed: &'a Listed<'a>,
    instance: &'a Instance,
}

impl Reader<'_> {
    /// What `read` makes of a field, if it is there, with the binders in force.
    fn field<T>(&self, name: &str, read: impl FnOnce(&Scope<'_>, &Node) -> Loaded<T>) -> Loaded<Option<T>> {
        let Some(text) = self.listed.fields.get(name).map(Raw::text).transpose()? else { return Ok(None) };
        let scope = Scope::new(self.model, &text, self.work);
        scope.spend(1 + text.content.len() / 32, &(0..text.content.len()))?;
        scope.with(&self.instance.bindings, || read(&scope, &scope.parse()?)).map(Some)
    }

    fn event(&self, signed: bool) -> Loaded<Event> {
        let Listed { name, fields, place, .. } = self.listed;
        let subscripts: Vec<_> = self.instance.bindings.iter().map(|binding| binding.value.clone()).collect();
        Ok(Event {
            name: if fields.get("for").is_some() { element_name(name, &subscripts) } else { name.clone() },
            trigger: self.trigger()?,
            sets: self.instance.sets.iter().map(|(meaning, entry)| self.set(*meaning, entry)).collect::<Loaded<_>>()?,
            priority: self.field("priority", |scope, node| scope.expr(node, Allowed::Anything))?,
            delay: self.field("delay", delay)?,
            snapshot: fields.flag("snapshot")?,
            signed,
            place: place.clone(),
        })
    }

    fn trigger(&self) -> Loaded<Trigger> {
        let fields = &self.listed.fields;
        if let Some(condition) = self.field("when", |scope, node| scope.condition(node, Allowed::Anything))? {
            return Ok(Trigger::When { condition, at_start: fields.flag("at_start")?, cancel: fields.flag("cancel")? });
        }
        let time = |scope: &Scope<'_>, node: &Node| scope.not_negative(node, "the time of an event");
        let first = self.field("at", time)?.expect("an event without `when` has `at`");
        Ok(Trigger::At { first, every: self.field("every", period)?, until: self.field("until", time)? })
    }

    fn set(&self, meaning: Meaning, entry: &Entry) -> Loaded<Assignment> {
        let target = match meaning.sort {
            Sort::State => Target::Amount(meaning.index),
            _ => Target::Variable(self.model.variables.partition_point(|&parameter| parameter < meaning.index)),
        };
        let value = entry.read(self.model, self.work, |scope, node| scope.expr(node, Allowed::Anything))?;
        Ok(Assignment { target, value, place: entry.value.text.place.clone() })
    }
}

fn period(scope: &Scope<'_>, node: &Node) -> Loaded<Expr> {
    let value = scope.constant(node, "a period")?;
    match scope.model.compare(&value, Relation::Greater, &Expr::Number(0.into())) {
        Some(true) => Ok(value),
        _ => Err(scope.text.error(&node.span, "a period must be above 0").hint("leave `every` out to fire once")),
    }
}

fn delay(scope: &Scope<'_>, node: &Node) -> Loaded<Expr> {
    let value = scope.expr(node, Allowed::Anything)?;
    match scope.model.compare(&value, Relation::Less, &Expr::Number(0.into())) {
        Some(true) => Err(scope.text.error(&node.span, "a delay cannot be negative").hint("check its sign")),
        _ => Ok(value),
    }
}
