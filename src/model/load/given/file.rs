//! `(csv: "contacts.csv")`: a file with its options, read for the key that it stands under.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

use crate::model::Tables;
use crate::model::load::binders::Bindings;
use crate::model::load::{Loaded, Scope};
use crate::model::tables::Reading;
use crate::syntax::document::{Fields, Raw};
use crate::syntax::table::{self, Axis, Choice, Key, Options, Pick, Table, Values};
use crate::syntax::tree::{Binder, Domain};
use crate::syntax::words::{canonical, cite, suggest};
use crate::syntax::{Diagnostic, Place, Source};

const FIELDS: [&str; 11] =
    ["csv", "column", "columns", "header", "names", "skip", "separator", "decimal", "across", "by_order", "same_names"];

/// A file as a spec names it.
pub struct File {
    source: Arc<Source>,
    options: Options,
    /// See [`Tables::stored`].
    is_stored: bool,
    /// Where the model keeps how it was read.
    reading: Arc<OnceLock<Reading>>,
    pub place: Place,
}

/// Reads files, and remembers them for the model.
pub struct Files<'a> {
    pub available: &'a Tables,
    pub read: Tables,
}

impl Files<'_> {
    /// The file that the record `raw` names.
    pub fn open(&mut self, raw: Raw<'_>) -> Loaded<File> {
        let fields = raw.fields(&FIELDS)?;
        let name = fields.require("csv")?.text()?;
        // A file is read once, so that the model and its certificate agree even if it changes meanwhile.
        let source = self.read.held(&name.content).map_or_else(|| self.available.read(&name), Ok)?;
        self.read.insert(&name.content, source.clone());
        let is_stored = self.available.is_stored(&name.content);
        Ok(File {
            source,
            options: options(&fields)?,
            is_stored,
            reading: self.read.await_reading(),
            place: raw.place(),
        })
    }
}

impl Scope<'_> {
    /// The table in `file`, for the key that is this text, with these `binders` and all `choices` of their values.
    pub(in crate::model::load) fn table(&self, file: &File, binders: &[Binder], choices: &[Bindings]) -> Loaded<Table> {
        self.spend(file.source.text.len() / 64, &(0..self.text.content.len()))?;
        let known = || binders.iter().map(|binder| &*binder.name);
        let mut named = file.options.by_order.iter().chain(&file.options.across);
        if let Some(name) = named.find(|name| known().all(|binder| binder != *name)) {
            let error = Diagnostic::new(format!("{} is not a binder of this key", cite(name))).at(&file.place);
            return Err(error.hint(suggest(name, "binders", known())));
        }
        let mut key = Key { axes: Vec::new(), elements: vec![Vec::new(); choices.len()], place: file.place.clone() };
        for at in 0..binders.len() {
            let axis = self.axis(binders, at, choices, &mut key.elements);
            key.axes.push(axis);
        }
        let read = if file.is_stored { table::read_stored } else { table::read };
        let table = read(&file.source, &file.options, &key)?;
        file.reading.get_or_init(|| Reading {
            file: file.source.name.clone(),
            key: self.text.content.trim().to_owned(),
            account: table.account.clone(),
            warnings: table.warnings.clone(),
        });
        Ok(table)
    }

    /// The axis of the binder `at`. It adds that binder's choice to each of the `elements`.
    fn axis(&self, binders: &[Binder], at: usize, choices: &[Bindings], elements: &mut [Vec<Choice>]) -> Axis {
        let (mut all, mut known, mut position, mut length) = (Vec::new(), HashMap::default(), 0, 0);
        for (index, (choice, element)) in choices.iter().zip(elements).enumerate() {
            position = match index.checked_sub(1).map(|before| &choices[before]) {
                Some(before) if before[..at] == choice[..at] => position + usize::from(before[at] != choice[at]),
                _ => 0,
            };
            length = length.max(position + 1);
            let value = *known.entry(&choice[at].value).or_insert_with(|| {
                all.push(choice[at].value.to_string());
                all.len() - 1
            });
            element.push(Choice { value, position });
        }
        let index_of =
            |binder: &Binder| if let Domain::Index(name) = &binder.domain { name.clone() } else { String::new() };
        let (binder, index) = (&binders[at], index_of(&binders[at]));
        let is_shared = binders.iter().filter(|other| index_of(other) == index).count() > 1;
        Axis {
            name: binder.name.to_string(),
            index: if is_shared { String::new() } else { index },
            written: self.text.content[binder.span.clone()].to_owned(),
            values: Values::new(all),
            length,
        }
    }
}

fn options(fields: &Fields<'_>) -> Loaded<Options> {
    let refuse = |raw: Raw<'_>, what: &str| Diagnostic::new(format!("expected {what}")).at(&raw.place());
    let mark = |name, marks: &[u8]| {
        let Some(raw) = fields.get(name) else { return Ok(None) };
        let allowed =
            || marks.iter().map(|&mark| cite(&format!("{:?}", char::from(mark).to_string()))).collect::<Vec<_>>();
        match raw.text()?.content.as_bytes() {
            [mark] if marks.contains(mark) => Loaded::Ok(Some(*mark)),
            _ => Err(refuse(raw, &format!("one of {}", allowed().join(", ")))),
        }
    };
    let count = |raw: Raw<'_>| raw.text()?.content.parse::<usize>().map_err(|_| refuse(raw, "a number of lines"));
    // Two options are either a switch or a list.
    let switch = |name| fields.flag(name).ok().filter(|_| fields.get(name).is_some());
    let listed = |name| match fields.get(name) {
        None => Ok(Vec::new()),
        Some(raw) if !raw.is_sequence() => Ok(vec![raw.text()?]),
        Some(raw) if raw.items()?.is_empty() => Err(refuse(raw, "at least one item")),
        Some(raw) => raw.items()?.into_iter().map(Raw::text).collect(),
    };
    let unless_switch = |name| if switch(name).is_some() { Ok(Vec::new()) } else { listed(name) };
    let columns = match (fields.get("column"), fields.get("columns")) {
        (Some(one), Some(_)) => return Err(refuse(one, "`column` or `columns`, not both")),
        (Some(one), None) => vec![one.text()?],
        (None, _) => listed("columns")?,
    };
    let binder = |text: crate::syntax::Text| canonical(text.content.trim()).into_owned();
    Ok(Options {
        header: fields.get("header").map(|_| fields.flag("header")).transpose()?,
        names: switch("names"),
        name_columns: unless_switch("names")?.into_iter().map(Pick::of).collect(),
        skip: fields.get("skip").map(count).transpose()?,
        separator: mark("separator", b",;\t| ")?,
        decimal: mark("decimal", b".,")?,
        columns: columns.into_iter().map(Pick::of).collect(),
        across: fields.get("across").map(Raw::text).transpose()?.map(binder),
        by_order: unless_switch("by_order")?.into_iter().map(binder).collect(),
        all_by_order: switch("by_order") == Some(true),
        same_names: fields.flag("same_names")?,
    })
}
