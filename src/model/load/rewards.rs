//! Reads reward structures.

use foldhash::HashMap;

use super::expand::Expander;
use super::given::{Files, Given};
use super::{Loaded, Scope, Sort, Work};
use crate::model::family::element_name;
use crate::model::{Expr, Model, Reward};
use crate::syntax::document::Fields;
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
    let mut reader = Reader { model, work, transitions: HashMap::default() };
    for (index, transition) in model.transitions.iter().enumerate().filter(|_| !listed.is_empty()) {
        for name in [&transition.name].into_iter().chain(transition.family.iter().map(|pattern| &pattern.name)) {
            reader.transitions.entry(canonical(name).into()).or_default().push(index);
        }
    }
    let mut rewards = Vec::new();
    for (name, raw) in listed {
        let fields = raw.fields(&["states", "transitions"])?;
        let (states, transitions) = (map(&fields, "states", files)?, map(&fields, "transitions", files)?);
        rewards.push(Reward {
            name: name.content,
            states: reader.earned(&states, Earner::State)?,
            transitions: reader.earned(&transitions, Earner::Transition)?,
            written_states: states.iter().map(|(key, given)| given.written(key)).collect(),
            written_transitions: transitions.iter().map(|(key, given)| given.written(key)).collect(),
        });
    }
    Ok(rewards)
}

/// The entries of the map `name`.
fn map(fields: &Fields<'_>, name: &str, files: &mut Files<'_>) -> Loaded<Vec<(Text, Given)>> {
    fields.entries(name)?.into_iter().map(|(key, raw)| Ok((key, Given::read(raw, files)?))).collect()
}

impl Reader<'_> {
    /// The amounts of one map, each with the index of what earns it.
    fn earned(&self, map: &[(Text, Given)], earner: Earner) -> Loaded<Vec<(usize, Expr)>> {
        let (mut earned, mut keys) = (Vec::new(), HashMap::<usize, &str>::default());
        for (key, given) in map {
            let own = self.entry(key, given, earner)?;
            Scope::new(self.model, key, self.work).spend(own.len(), &(0..key.content.len()))?;
            for (index, _) in &own {
                // Two keys that meet in a family could be meant to add, or one to replace the other.
                if let (Some(other), Some(name)) = (keys.insert(*index, &key.content), self.element(*index, earner)) {
                    let error = Diagnostic::new(format!("{} already has an amount from {}", cite(name), cite(other)));
                    return Err(error.at(&key.place).hint("name each element once"));
                }
            }
            earned.extend(own);
        }
        Ok(earned)
    }

    /// The name of the state or transition with this `index`, if it is in a family.
    fn element(&self, index: usize, earner: Earner) -> Option<&str> {
        match earner {
            Earner::State => Some(self.model.state_name(index)).filter(|name| self.model.family_of(name).is_some()),
            Earner::Transition => {
                let transition = &self.model.transitions[index];
                transition.family.is_some().then_some(&transition.name)
            }
        }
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
        let mut transitions: Vec<_> = self
            .model
            .transitions
            .iter()
            .map(|it| it.family.as_ref().map_or(&it.name, |pattern| &pattern.name).as_str())
            .collect();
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
