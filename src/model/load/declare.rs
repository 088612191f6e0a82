//! Reads the keys of a spec's maps, and enters their names in the model.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::expand::{Entry, Expander};
use super::given::{Files, Given, written};
use super::released::Keys;
use super::scope::Uses;
use super::{Loaded, Meaning, Scope, Sort, Work};
use crate::model::Model;
use crate::model::family::{Family, Index, Subscript, element_name};
use crate::syntax::document::{Fields, Raw};
use crate::syntax::tree::Key;
use crate::syntax::words::{canonical, cite};
use crate::syntax::{Diagnostic, Text, parser};

/// One key with its value.
pub(super) struct Declaration {
    pub text: Text,
    /// The key's tree, if it has subscripts.
    pub key: Option<Key>,
    pub given: Given,
}

/// A plain name or a family, with the keys that declare it. Only a family can have several.
pub(super) struct Group {
    pub name: String,
    pub is_family: bool,
    pub declarations: Vec<Declaration>,
}

/// A plain name or an element, with its value.
pub(super) struct Member {
    pub name: String,
    /// The position of its group.
    pub group: usize,
    pub entry: Entry,
}

/// All the names of one sort.
pub(super) struct Declared {
    pub sort: Sort,
    pub groups: Vec<Group>,
    /// The members, each under its index in the model. Shared sums may lie between those of different families.
    pub members: BTreeMap<usize, Member>,
}

impl Declared {
    /// Reads one map of the spec, and reserves its plain names and the names of its families.
    pub fn read(model: &mut Model, fields: &Fields<'_>, sort: Sort, keys: Keys, files: &mut Files<'_>) -> Loaded<Self> {
        let mut declarations = Vec::new();
        for (text, raw) in fields.entries(&format!("{}s", sort.word()))? {
            let name = text.content.trim();
            if name.is_empty() || name.contains(char::is_control) {
                return Err(misnamed(&text, "a name cannot be empty or hold a control character".into()));
            }
            let key = keys.has_binder(&text).then(|| parser::key(&text)).transpose()?;
            declarations.push(Declaration { key, given: Given::read(raw, files)?, text });
        }
        let declared = Self { sort, groups: grouped(declarations), members: BTreeMap::new() };
        declared.groups.iter().try_for_each(|group| reserve(model, group, sort)).map(|()| declared)
    }

    /// Writes out every group, in the order of the spec.
    pub fn write_out_all(&mut self, model: &mut Model, work: &Work) -> Loaded<()> {
        (0..self.groups.len()).try_for_each(|group| self.write_out(group, model, work))
    }

    /// Gives each member of one group an index. Nothing is changed by an attempt that must wait for a parameter.
    pub fn write_out(&mut self, position: usize, model: &mut Model, work: &Work) -> Loaded<()> {
        let (group, sort) = (&self.groups[position], self.sort);
        let (mut family, mut entries) =
            (Family { of_parameters: sort == Sort::Parameter, ..Family::default() }, Vec::new());
        for Declaration { text, key, given } in &group.declarations {
            let expander = Expander { scope: Scope::new(model, text, work), ranges: sort == Sort::Parameter };
            let own = match (key, given) {
                (Some(key), _) => expander.family(key, given)?,
                (None, Given::Formula(value)) => {
                    vec![Entry { subscripts: Vec::new(), bindings: Vec::new(), value: expander.parsed(value)? }]
                }
                (None, _) => {
                    let table = expander.table(given)?;
                    (family.headings, family.line) = (table.headings, table.line);
                    table.entries
                }
            };
            if group.is_family {
                family.keys.push(given.written(text));
            }
            entries.extend(own.into_iter().map(|entry| (text, entry)));
        }
        let first = self.members.len() + if sort == Sort::Parameter { work.shared_parameters() } else { 0 };
        for (index, (text, entry)) in (first..).zip(entries) {
            let name =
                if group.is_family { add_element(&mut family, group, text, &entry)? } else { group.name.clone() };
            let earlier = model.names.insert(canonical(&name).into(), Meaning::unread(sort, index));
            if let Some(earlier) = earlier.filter(|_| group.is_family) {
                let error = Diagnostic::new(format!("{} is already a {}", cite(&name), earlier.sort.word()));
                return Err(error.at(&text.place).hint("declare each element once"));
            }
            self.members.insert(index, Member { name, group: position, entry });
        }
        if group.is_family {
            model.families.by_name.insert(canonical(&group.name).into(), family);
        }
        Ok(())
    }
}

impl Meaning {
    /// A name whose value is still to be read. That of a state is never needed.
    pub(super) fn unread(sort: Sort, index: usize) -> Self {
        let uses = if sort == Sort::State { Uses::States } else { Uses::Constants };
        Self { sort, index, depth: 1, terms: 1, uses, ready: sort == Sort::State }
    }
}

fn misnamed(key: &Text, message: String) -> Diagnostic {
    Diagnostic::new(message).at(&key.place).hint("choose another name")
}

/// Gathers the keys of each family. A key such as `B[0]` is a plain name, unless another key has binders over `B`.
fn grouped(declarations: Vec<Declaration>) -> Vec<Group> {
    let keys = declarations.iter().filter_map(|declaration| declaration.key.as_ref());
    let with_binders: HashSet<String> = keys.map(|key| canonical(&key.family).into()).collect();
    let (mut groups, mut positions) = (Vec::<Group>::new(), HashMap::<String, usize>::default());
    for mut declaration in declarations {
        if declaration.key.is_none() && !with_binders.is_empty() {
            declaration.key =
                parser::key(&declaration.text).ok().filter(|key| with_binders.contains(&*canonical(&key.family)));
        }
        let name = declaration.key.as_ref().map_or(declaration.text.content.trim(), |key| &key.family).to_owned();
        let position = match declaration.key {
            Some(_) => *positions.entry(canonical(&name).into()).or_insert(groups.len()),
            None => groups.len(),
        };
        if position == groups.len() {
            let is_family = declaration.key.is_some() || !matches!(declaration.given, Given::Formula(_));
            groups.push(Group { name, is_family, declarations: Vec::new() });
        }
        groups[position].declarations.push(declaration);
    }
    groups
}

/// Makes the name of `group` known, before anything is written out.
fn reserve(model: &mut Model, group: &Group, sort: Sort) -> Loaded<()> {
    let (name, key) = (&group.name, &group.declarations[0].text);
    let earlier = model.meaning(name).map(|meaning| meaning.sort.word()).or(model.family(name).map(|_| "family"));
    if let Some(earlier) = earlier {
        let own = if group.is_family { format!("family of {}s", sort.word()) } else { sort.word().into() };
        return Err(misnamed(key, format!("{} is both a {earlier} and a {own}", cite(name))));
    }
    if !group.is_family {
        model.names.insert(canonical(name).into(), Meaning::unread(sort, 0));
    } else if name.is_empty() || canonical(name).contains(['[', ']']) {
        let error = Diagnostic::new(format!("{} cannot be the name of a family", cite(name))).at(&key.place);
        return Err(error.hint("a list goes under a plain name, or under a key with a binder for each subscript"));
    } else {
        let family = Family { pending: true, of_parameters: sort == Sort::Parameter, ..Family::default() };
        model.families.by_name.insert(canonical(name).into(), family);
    }
    Ok(())
}

/// Notes one more element of `family`, and gives its name.
fn add_element(family: &mut Family, group: &Group, key: &Text, entry: &Entry) -> Loaded<String> {
    let name = element_name(&group.name, &entry.subscripts);
    match family.elements.first() {
        None => family.worded = vec![false; entry.subscripts.len()],
        Some(first) if family.worded.len() != entry.subscripts.len() => {
            let message = format!("{} and {} have different numbers of subscripts", cite(first), cite(&name));
            return Err(misnamed(key, message));
        }
        Some(_) => {}
    }
    for (position, word) in entry.subscripts.iter().enumerate().filter(|(_, it)| matches!(it, Subscript::Word(_))) {
        family.worded[position] = true;
        family.numerals.extend(word.number().map(|number| ((position, number), word.clone())));
    }
    family.elements.push(name.clone());
    Ok(name)
}

/// Lets `S[k]` name the plain keys `"S[1]"` and `"S[2]"`, wherever `S[` could have meant nothing else.
pub(super) fn adopt_plain_elements(model: &mut Model, declared: &Declared) {
    for group in declared.groups.iter().filter(|group| !group.is_family && group.name.ends_with(']')) {
        let Some((name, _)) = group.name.split_once('[') else { continue };
        // A threshold may end in `pi` or `t`, and a left operand be followed by `U[a,b]`.
        if model.meaning(name).is_some() || matches!(&*canonical(name), "" | "t" | "pi" | "π" | "U" | "W") {
            continue;
        }
        let family = model.families.by_name.entry(canonical(name).into()).or_default();
        if !family.pending {
            family.elements.push(group.name.clone());
        }
    }
}

/// Reads the spec's `indices`.
pub(super) fn indices(model: &mut Model, fields: &Fields<'_>) -> Loaded<()> {
    for (name, raw) in fields.entries("indices")? {
        let index = if raw.is_list() { listed_index(model, raw)? } else { ranged_index(model, raw.text()?)? };
        let text =
            if let Index::Range(text, ..) = &index { text.content.clone() } else { raw.place().text().to_owned() };
        model.families.written_indices.push(written(&name, &text));
        model.families.indices.insert(canonical(name.content.trim()).into(), index);
    }
    Ok(())
}

fn ranged_index(model: &Model, text: Text) -> Loaded<Index> {
    match parser::value_or_range(&text, model)? {
        (first, Some(last)) => Ok(Index::Range(text, first, last)),
        (_, None) => Err(Diagnostic::new("an index is a range or a list")
            .at(&text.place)
            .hint("write `\"1..16\"` or `[\"slow\", \"fast\"]`")),
    }
}

fn listed_index(model: &mut Model, raw: Raw<'_>) -> Loaded<Index> {
    let (mut values, mut seen, mut numbers) = (Vec::new(), HashSet::default(), HashSet::default());
    for item in raw.items()? {
        let text = item.text()?;
        let value = Subscript::of(&text.content);
        if let Subscript::Word(word) = &value {
            if word.is_empty() || word.contains(['`', '"']) || word.contains(char::is_control) {
                let message = "a word cannot be empty, or hold a backtick or a double quotation mark";
                return Err(misnamed(&text, message.into()));
            }
            model.families.words.insert(word.clone());
            model.families.numerals.extend(value.number().map(|number| (number, value.clone())));
        }
        model.families.spelt_twice.extend(value.number().and_then(|number| numbers.replace(number)));
        if !seen.insert(value.clone()) {
            let error = Diagnostic::new(format!("{} is in this index twice", cite(&text.content)));
            return Err(error.at(&text.place).hint("remove one of the two"));
        }
        values.push(value);
    }
    Ok(Index::List(values.into()))
}

/// Checks the ends of the indices that are ranges, whether or not a binder uses them.
pub(super) fn check_indices(model: &Model, work: &Work) -> Loaded<()> {
    let mut errors = crate::syntax::Errors::default();
    for index in model.families.indices.values() {
        if let Index::Range(text, first, last) = index {
            errors.keep(Scope::new(model, text, work).range(first, last));
        }
    }
    errors.finish()
}
