//! `--set`: other values for parameters, for whole families, and for their elements.

use foldhash::HashMap;

use super::declare::{Declared, Group};
use super::expand::Expander;
use super::given::{Files, Given, written};
use super::names::outside_brackets;
use super::{Loaded, Scope, Sort, Work};
use crate::model::{Model, Written};
use crate::syntax::document::Document;
use crate::syntax::words::{canonical, cite, suggest};
use crate::syntax::{Diagnostic, Source, Text};

/// `p[3]=0.1`, which waits until the family is written out.
pub(super) struct Override {
    element: Text,
    value: Text,
}

/// The overrides of elements, in order, under the position of each one's group.
pub(super) type Overrides = HashMap<usize, Vec<Override>>;

/// Replaces the value of each parameter or family that `sets` names. The last setting of anything counts.
pub(super) fn apply(parameters: &mut Declared, sets: &[String], files: &mut Files<'_>) -> Loaded<Overrides> {
    let groups = &mut parameters.groups;
    let positions: HashMap<String, usize> = groups.iter().map(|group| canonical(&group.name).into()).zip(0..).collect();
    let find = |name: &str| positions.get(&*canonical(name.trim())).copied();
    let mut overrides = Overrides::default();
    for set in sets {
        let text = Text::flag("--set", set);
        let first = set.find('=').filter(|&at| find(&set[..at]).is_some());
        let Some(at) = first.or(outside_brackets(set, '=').first().copied()).or(set.find('=')) else {
            return Err(Diagnostic::new("expected `NAME=VALUE`").at(&text.place).hint("write `--set beta=2.5`"));
        };
        let (name, value) = (text.part(0..at), text.part(at + 1..set.len()));
        let family = name.content.split_once('[').and_then(|(family, _)| find(family));
        if let Some(position) = find(&name.content) {
            replace(&mut groups[position], value, files)?;
            overrides.remove(&position);
        } else if let Some(position) = family.filter(|&position| groups[position].is_family) {
            overrides.entry(position).or_default().push(Override { element: name, value });
        } else {
            let hint = suggest(&name.content, "parameters", groups.iter().map(|group| group.name.as_str()));
            return Err(Diagnostic::new(format!("unknown parameter {}", cite(&name.content)))
                .at(&name.place)
                .hint(hint));
        }
    }
    Ok(overrides)
}

/// Gives a plain parameter a formula, or a family anything that the spec could give it.
fn replace(group: &mut Group, value: Text, files: &mut Files<'_>) -> Loaded<()> {
    let document = Document::new(&Source::new("--set", value.content.as_str()));
    let table = document.root().ok().filter(|raw| raw.is_list() || raw.is_map() || raw.is_record());
    let given = match table {
        Some(raw) if group.is_family => Given::read(raw, files)?,
        _ if group.is_family && group.declarations[0].key.is_none() => {
            let name = &group.name;
            let error =
                Diagnostic::new(format!("{} is a table, and takes no single value", cite(name))).at(&value.place);
            return Err(error.hint(format!("set one element, as in `{name}[1]=2`, or all, as in `{name}=[1, 2]`")));
        }
        _ => Given::Formula(value),
    };
    group.declarations.iter_mut().for_each(|declaration| declaration.given = given.clone());
    Ok(())
}

impl Override {
    pub fn written(&self) -> Written {
        written(&self.element, &self.value.content)
    }

    /// Replaces the value of its element, whose family is written out.
    pub fn apply(&self, parameters: &mut Declared, model: &Model, work: &Work) -> Loaded<()> {
        let expander = Expander { scope: Scope::new(model, &self.element, work), ranges: true };
        let meaning = expander.scope.named_whole()?.filter(|meaning| meaning.sort == Sort::Parameter);
        let member = meaning.and_then(|meaning| parameters.members.get_mut(&meaning.index)).ok_or_else(|| {
            Diagnostic::new(format!("unknown parameter {}", cite(&self.element.content))).at(&self.element.place)
        })?;
        let entry = &mut member.entry;
        (entry.value, entry.bindings) = (expander.parsed(&self.value)?, Vec::new());
        Ok(())
    }
}
