//! The value of an entry in a spec's map: a formula, a list, or a table from a file.

use std::rc::Rc;
use std::sync::Arc;

use super::Loaded;
use crate::model::family::Subscript;
use crate::model::{Tables, Written};
use crate::syntax::document::{Fields, Raw};
use crate::syntax::limits::MAX_BINDERS;
use crate::syntax::table::{Grid, Options, Pick};
use crate::syntax::words::cite;
use crate::syntax::{Diagnostic, Place, Source, Text, clip};

/// A value as it is written.
#[derive(Clone)]
pub(super) enum Given {
    Formula(Text),
    List(Rc<List>),
    File(Rc<File>),
}

/// `[a, b]`, `{"slow": a, "fast": b}`, or a row or a column of a file.
pub(super) struct List {
    pub items: Vec<Given>,
    /// A name for each item, or none at all.
    pub headings: Vec<Subscript>,
    /// Whether the headings are the keys of a map, so that they must be the binder's values.
    pub is_map: bool,
    pub place: Place,
}

/// `(csv: "contacts.csv")`.
pub(super) struct File {
    pub source: Arc<Source>,
    pub options: Options,
    pub place: Place,
}

/// Reads files, and remembers them for the model.
pub(super) struct Files<'a> {
    pub available: &'a Tables,
    pub read: Tables,
}

impl Files<'_> {
    fn open(&mut self, name: &Text) -> Loaded<Arc<Source>> {
        // A file is read once, so that the model and its certificate agree even if it changes meanwhile.
        let source = self.read.held(&name.content).map_or_else(|| self.available.read(name), Ok)?;
        self.read.insert(&name.content, source.clone());
        Ok(source)
    }
}

impl Given {
    pub fn read(raw: Raw<'_>, files: &mut Files<'_>) -> Loaded<Self> {
        if !raw.is_record() {
            return Self::inline(raw, 0);
        }
        let fields = raw.fields(&["csv", "column", "columns", "header", "names", "skip", "separator", "decimal"])?;
        let source = files.open(&fields.require("csv")?.text()?)?;
        Ok(Self::File(File { source, options: options(&fields)?, place: raw.place() }.into()))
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
        let (headings, items): (Vec<_>, Vec<_>) = match is_list {
            true => (Vec::new(), raw.items()?),
            false => raw.entries()?.into_iter().map(|(key, item)| (Subscript::of(&key.content), item)).unzip(),
        };
        let items = items.into_iter().map(|item| Self::inline(item, depth + 1)).collect::<Loaded<_>>()?;
        Ok(Self::List(List { items, headings, is_map: !is_list, place: raw.place() }.into()))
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

impl List {
    /// A list of the rows of `grid`.
    pub fn of_rows(grid: Grid, place: &Place) -> Self {
        let columns = subscripts(&grid.column_names);
        let row = |cells| Given::List(Self::of_cells(cells, columns.clone(), place).into());
        let items = grid.rows.into_iter().map(row).collect();
        Self { items, headings: subscripts(&grid.row_names), is_map: false, place: place.clone() }
    }

    /// A list of the cells of a `grid` that has one column or one row.
    pub fn of_line(grid: Grid, place: &Place) -> Self {
        let names = if grid.width() == 1 { &grid.row_names } else { &grid.column_names };
        let headings = subscripts(names);
        Self::of_cells(grid.rows.into_iter().flatten().collect(), headings, place)
    }

    fn of_cells(cells: Vec<Text>, headings: Vec<Subscript>, place: &Place) -> Self {
        Self { items: cells.into_iter().map(Given::Formula).collect(), headings, is_map: false, place: place.clone() }
    }
}

/// A key and the text of its value, as a report shows them.
pub(super) fn written(key: &Text, value: &str) -> Written {
    /// A few lines of a report. The whole spec follows there anyway.
    const LONGEST: usize = 400;
    let value = clip(value, 4 * LONGEST).split_whitespace().collect::<Vec<_>>().join(" ");
    Written { key: key.content.trim().to_owned(), value: clip(&value, LONGEST) }
}

fn subscripts(names: &[String]) -> Vec<Subscript> {
    names.iter().map(|name| Subscript::of(name)).collect()
}

fn options(fields: &Fields<'_>) -> Loaded<Options> {
    let refuse = |raw: Raw<'_>, what: &str| Diagnostic::new(format!("expected {what}")).at(&raw.place());
    let switch = |name| fields.get(name).map(|_| fields.flag(name)).transpose();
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
    let picked = match (fields.get("column"), fields.get("columns")) {
        (Some(one), Some(_)) => return Err(refuse(one, "`column` or `columns`, not both")),
        (Some(one), None) => vec![one],
        (None, Some(several)) if several.items()?.is_empty() => return Err(refuse(several, "at least one column")),
        (None, several) => several.map_or(Ok(Vec::new()), Raw::items)?,
    };
    Ok(Options {
        header: switch("header")?,
        names: switch("names")?,
        skip: fields.get("skip").map(count).transpose()?,
        separator: mark("separator", b",;\t| ")?,
        decimal: mark("decimal", b".,")?,
        columns: picked.into_iter().map(|raw| raw.text().map(Pick::of)).collect::<Loaded<_>>()?,
    })
}
