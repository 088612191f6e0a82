//! The value of an entry in a spec's map: a formula, a list, or a table from a file.

mod file;

use std::rc::Rc;

pub(super) use self::file::{File, Files};
use super::Loaded;
use crate::model::Written;
use crate::model::family::Subscript;
use crate::syntax::document::Raw;
use crate::syntax::limits::MAX_BINDERS;
use crate::syntax::{Diagnostic, Place, Text, clip};

/// A value as it is written.
#[derive(Clone)]
pub(super) enum Given {
    Formula(Text),
    List(Rc<List>),
    File(Rc<File>),
}

/// `[a, b]` or `{"slow": a, "fast": b}`.
pub(super) struct List {
    pub items: Vec<Given>,
    /// The key of each item, if it is a map.
    pub keys: Option<Vec<Subscript>>,
    pub place: Place,
}

impl Given {
    pub fn read(raw: Raw<'_>, files: &mut Files<'_>) -> Loaded<Self> {
        if raw.is_record() { Ok(Self::File(files.open(raw)?.into())) } else { Self::inline(raw, 0) }
    }

    fn inline(raw: Raw<'_>, depth: usize) -> Loaded<Self> {
        // A row may be a pair in round brackets. A whole value may not, as `(1, 2)` could be meant as a range.
        let is_list = raw.is_list() || (depth > 0 && raw.is_sequence());
        if !is_list && !raw.is_map() {
            return raw.text().map(Self::Formula);
        }
        if depth == MAX_BINDERS {
            return Err(Diagnostic::new(format!("lists nest deeper than {MAX_BINDERS} levels")).at(&raw.place()));
        }
        let (keys, items): (Vec<_>, Vec<_>) = match is_list {
            true => (Vec::new(), raw.items()?),
            false => raw.entries()?.into_iter().map(|(key, item)| (Subscript::of(&key.content), item)).unzip(),
        };
        let items = items.into_iter().map(|item| Self::inline(item, depth + 1)).collect::<Loaded<_>>()?;
        Ok(Self::List(List { items, keys: (!is_list).then_some(keys), place: raw.place() }.into()))
    }

    /// It under `key`, as a report shows it.
    pub fn written(&self, key: &Text) -> Written {
        written(key, if let Self::Formula(text) = self { &text.content } else { self.place().text() })
    }

    /// Where it is written.
    pub fn place(&self) -> &Place {
        match self {
            Self::Formula(text) => &text.place,
            Self::List(list) => &list.place,
            Self::File(file) => &file.place,
        }
    }
}

/// A key and the text of its value, as a report shows them.
pub(super) fn written(key: &Text, value: &str) -> Written {
    /// A few lines of a report. The whole spec follows there anyway.
    const LONGEST: usize = 400;
    let value = clip(value, 4 * LONGEST).split_whitespace().collect::<Vec<_>>().join(" ");
    Written { key: key.content.trim().to_owned(), value: clip(&value, LONGEST) }
}
