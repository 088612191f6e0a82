//! Reads reward structures.

use std::collections::HashMap;

use super::expand::Expander;
use super::given::{Files, Given};
use super::{Loaded, Scope, Sort, Work};
use crate::model::family::element_name;
use crate::model::{Expr, Model, Reward};
use crate::syntax::document::{Fields, Raw};
use crate::syntax::words::{canonical, cite, suggest};
use crate::syntax::{Diagnostic, Text, parser};

/// The things that a key of a reward can name.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Earner {
    State,
    Transition,
}

struct Reader<'a> {
    model: &'a Model,
    work: &'a Work,
    /// The transitions under each canonical name, and under that of their family.
    transitions: HashMap<String, Vec<usize>>,
}

/// Reads the spec's `rewards`.
pub(super) fn read(model: &Model, fields: &Fields<'_>, files: &mut Files<'_>, work: &Work) -> Loaded<Vec<Reward>> {
    let listed = fields.entries("rewards")?;
    let mut reader = Reader { model, work, transitions: HashMap::new() };
    for (index, transition) in model.transitions.iter().enumerate().filter(|_| !listed.is_empty()) {
        for name in [&transition.name].into_iter().chain(&transition.family) {
            reader.transitions.entry(canonical(name).into()).or_default().push(index);
        }
    }
    let mut rewards = Vec::new();
    for (name, raw) in listed {
        let fields = raw.fields(&["states", "transitions"])?;
        let states = reader.earned(fields.entries("states")?, Earner::State, files)?;
        let transitions = reader.earned(fields.entries("transitions")?, Earner::Transition, files)?;
        rewards.push(Reward { name: name.content, states, transitions });
    }
    Ok(rewards)
}

impl Reader<'_> {
    /// The amounts of one map, each with the index of what earns it.
    fn earned(&self, map: Vec<(Text, Raw<'_>)>, earner: Earner, files: &mut Files<'_>) -> Loaded<Vec<(usize, Expr)>> {
        let (mut earned, mut keys) = (Vec::new(), HashMap::<usize, String>::new());
        for (key, raw) in map {
            let own = self.entry(&key, &Given::read(raw, files)?, earner)?;
            Scope::new(self.model, &key, self.work).spend(own.len(), &(0..key.content.len()))?;
            for (index, _) in &own {
                // Two keys of a family that meet could be meant to add, or one to replace the other.
                let (name, in_family) = match earner {
                    Earner::State => {
                        (self.model.state_name(*index), self.model.family_of(self.model.state_name(*index)).is_some())
                    }
                    Earner::Transition => {
                        (&*self.model.transitions[*index].name, self.model.transitions[*index].family.is_some())
                    }
                };
                if let Some(other) = keys.insert(*index, key.content.clone()).filter(|_| in_family) {
                    let error = Diagnostic::new(format!("{} already has an amount from {}", cite(name), cite(&other)));
                    return Err(error.at(&key.place).hint("name each element once"));
                }
            }
            earned.extend(own);
        }
        Ok(earned)
    }

    fn entry(&self, text: &Text, given: &Given, earner: Earner) -> Loaded<Vec<(usize, Expr)>> {
        let expander = Expander { scope: Scope::new(self.model, text, self.work), ranges: false };
        if let Some(named) = self.named(&text.content, earner) {
            let Given::Formula(value) = given else {
                let error = Diagnostic::new("a list needs a key with a binder").at(given.place());
                return Err(error.hint("write the key as `\"B[k in 0..K]\"`"));
            };
            let amount = Scope::new(self.model, value, self.work).whole_constant("a reward")?;
            expander.scope.spend(named.len() * value.content.len() / 4, &(0..text.content.len()))?;
            return Ok(named.into_iter().map(|index| (index, amount.clone())).collect());
        }
        let key = match parser::key(text) {
            Err(_) if !parser::has_binder(text) => return Err(self.unknown(&text.content, text, earner)),
            key => key?,
        };
        let mut earned = Vec::new();
        for entry in expander.family(&key, given)? {
            let name = element_name(&key.family, &entry.subscripts);
            let named = || self.named(&name, earner).ok_or_else(|| self.unknown(&name, text, earner));
            let amount = entry.read(self.model, self.work, |scope, node| scope.constant(node, "a reward"))?;
            earned
                .extend(expander.scope.with(&entry.bindings, named)?.into_iter().map(|index| (index, amount.clone())));
        }
        Ok(earned)
    }

    /// All that a printed name stands for. The name of a family stands for all its elements.
    fn named(&self, name: &str, earner: Earner) -> Option<Vec<usize>> {
        if earner == Earner::Transition {
            return self.transitions.get(&*canonical(name)).cloned();
        }
        let name = name.trim();
        let state = |name: &str| self.model.meaning(name).filter(|it| it.sort == Sort::State).map(|it| it.index);
        let one = state(name).or_else(|| state(crate::syntax::words::unquote(name)));
        match one.or((name == "dead").then(|| self.model.dead())) {
            Some(state) => Some(vec![state]),
            None => self.model.family(name)?.elements.iter().map(|element| state(element)).collect(),
        }
    }

    fn unknown(&self, name: &str, key: &Text, earner: Earner) -> Diagnostic {
        let mut transitions: Vec<_> =
            self.model.transitions.iter().map(|it| it.family.as_deref().unwrap_or(&it.name)).collect();
        transitions.dedup();
        let family = name.split('[').next().unwrap_or(name);
        let (what, hint) = match earner {
            Earner::State if self.model.family_of(name).is_some() => {
                ("state", format!("keep within the ranges of {}", cite(family)))
            }
            Earner::State => ("state", self.model.nearest(name, "states", &[Sort::State])),
            Earner::Transition if transitions.contains(&family) => {
                ("transition", format!("keep within the `for` of {}", cite(family)))
            }
            Earner::Transition => ("transition", suggest(name, "transitions", transitions)),
        };
        Diagnostic::new(format!("unknown {what} {}", cite(name))).at(&key.place).hint(hint)
    }
}
