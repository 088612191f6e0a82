//! Tables of exact numbers from CSV files, as spreadsheets, R and pandas save them.
//!
//! The file is split into `cells`, the `header` and the `columns` of names are told from the data, a `plan` lays the
//! binders of the key along them, and `order` checks that no name speaks against it. Where a step finds two readings,
//! it fails and names the option that picks each. `docs/families.md` has the rules.

mod account;
mod cells;
mod columns;
mod header;
mod labels;
mod numbers;
mod order;
mod plan;

use std::sync::Arc;

use cells::Sheet;
use columns::Columns;
use header::{Frame, Start};
pub use labels::{Values, spelling};
use plan::{Fitting, Side};

use super::limits::MAX_ELEMENTS;
use super::{Diagnostic, Place, Source, Text};

type Read<T> = Result<T, Diagnostic>;

/// What the spec says about a file. What it leaves out is found from the file.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether a row of headings comes before the data.
    pub header: Option<bool>,
    /// Whether the first column holds names. If it is `false`, no column does.
    pub names: Option<bool>,
    /// The columns of names, in the order of their binders.
    pub name_columns: Vec<Pick>,
    /// How many lines come before the header, or else the data.
    pub skip: Option<usize>,
    /// What stands between cells.
    pub separator: Option<u8>,
    /// The decimal mark.
    pub decimal: Option<u8>,
    /// The columns to take; all if it is empty.
    pub columns: Vec<Pick>,
    /// The binder that runs across the columns.
    pub across: Option<String>,
    /// The binders that go by order, whatever the names are.
    pub by_order: Vec<String>,
    /// Whether every subscript does.
    pub all_by_order: bool,
    /// Whether the names on one side of a square table hold for the other side too.
    pub same_names: bool,
}

impl Options {
    fn is_by_order(&self, axis: &Axis) -> bool {
        self.all_by_order || self.by_order.contains(&axis.name)
    }

    fn with_order(&self, axis: &Axis) -> Self {
        Self { by_order: [&self.by_order[..], std::slice::from_ref(&axis.name)].concat(), ..self.clone() }
    }
}

/// A column that the spec asks for.
#[derive(Clone, Debug)]
pub enum Pick {
    /// By its heading, which is written in quotes.
    Heading(Text),
    /// By its place in the file, from 1.
    Number(usize, Text),
}

impl Pick {
    /// The column that a string or a bare number names.
    pub fn of(text: Text) -> Self {
        match text.place.text().parse() {
            Ok(number) => Self::Number(number, text),
            Err(_) => Self::Heading(text),
        }
    }
}

/// What a table is to fill.
#[derive(Debug)]
pub struct Key {
    /// One for each binder; none for a plain name, whose size is that of the table.
    pub axes: Vec<Axis>,
    /// The elements, each with a choice for each binder.
    pub elements: Vec<Vec<Choice>>,
    /// Where the spec names the file.
    pub place: Place,
}

/// One binder of a key.
#[derive(Debug)]
pub struct Axis {
    /// The name that it binds.
    pub name: String,
    /// The name of its index, if it has one to itself, and else nothing.
    pub index: String,
    /// Such as `a in ages`.
    pub written: String,
    /// All that it takes in any element.
    pub values: Values,
    /// The most values that it takes in a row. That is fewer if they depend on an earlier binder.
    pub length: usize,
}

/// The value of a binder in one element.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    /// Its place in [`Axis::values`].
    pub value: usize,
    /// How many values the binder has taken before it, since an earlier binder last changed.
    pub position: usize,
}

/// The numbers of a file.
#[derive(Debug)]
pub struct Table {
    /// One for each element of the key; with no binders, row by row. There is at least one.
    pub numbers: Vec<Text>,
    /// How many columns they come from.
    pub width: usize,
    /// A name for each row, or none.
    pub row_names: Vec<String>,
    /// A name for each column, or none.
    pub column_names: Vec<String>,
    /// Whether the lines hold commas that were taken to be part of their one number.
    pub unsplit: bool,
    /// How it was read, in words.
    pub account: String,
    /// Where that rests on more than the file and the spec say.
    pub warnings: Vec<Diagnostic>,
}

/// Why a table is not read.
struct Refusal {
    error: Diagnostic,
    /// If it has two readings, the options for the one that the releases up to 2daaf80 took.
    released: Option<Box<Options>>,
}

impl Refusal {
    fn new(error: Diagnostic, released: Options) -> Self {
        Self { error, released: Some(released.into()) }
    }
}

impl From<Diagnostic> for Refusal {
    fn from(error: Diagnostic) -> Self {
        Self { error, released: None }
    }
}

/// Reads the table in `source` for a `key`.
pub fn read(source: &Arc<Source>, options: &Options, key: &Key) -> Read<Table> {
    attempt(source, options, key).map_err(|refusal| refusal.error)
}

/// The same for a table in a stored model, to which nobody can add an option. If it has two readings, it keeps the one
/// that it was stored with, and the refusal becomes a warning.
pub fn read_stored(source: &Arc<Source>, options: &Options, key: &Key) -> Read<Table> {
    /// Each step of the reading has one doubt at most, or one for each of two binders.
    const DOUBTS: usize = 8;
    let (mut options, mut doubts) = (options.clone(), Vec::new());
    loop {
        match attempt(source, &options, key) {
            Ok(table) => return Ok(Table { warnings: [doubts, table.warnings].concat(), ..table }),
            Err(Refusal { mut error, released: Some(released) }) if doubts.len() < DOUBTS => {
                error.message += "; the stored model keeps the reading that it was saved with";
                doubts.push(error);
                options = *released;
            }
            Err(refusal) => return Err(refusal.error),
        }
    }
}

fn attempt(source: &Arc<Source>, options: &Options, key: &Key) -> Result<Table, Refusal> {
    let sheet = Sheet::read(source, options)?;
    let (frame, mut warnings) = settle(header::find(&sheet, options, &key.axes)?, options, key)?;
    let columns = Columns::find(&frame, options, key)?;
    if frame.rows.len().saturating_mul(columns.numbers.len()) > MAX_ELEMENTS {
        let error = sheet.error(&frame.rows[0], 0, &format!("the table passes the limit of {MAX_ELEMENTS} elements"));
        return Err(error.hint("shorten it, or pick some `columns`").into());
    }
    let fitting = Fitting { frame: &frame, columns: &columns, options, key };
    let mut numbers = numbers::read(&frame, &columns.numbers, options.decimal)?;
    let account = if key.axes.is_empty() {
        columns.check_first(&frame, options)?;
        warnings.extend(unbound_warnings(&fitting).into_iter().filter(|_| !options.all_by_order));
        fitting.account(None)
    } else {
        let mut plan = fitting.best()?;
        warnings.extend(fitting.check(&mut plan)?);
        numbers = fitting.cells(&plan)?.into_iter().map(|cell| numbers[cell].clone()).collect();
        fitting.account(Some(&plan))
    };
    let owned = |side: Side| fitting.names(side).into_iter().map(str::to_owned).collect::<Vec<_>>();
    Ok(Table {
        numbers,
        width: columns.numbers.len(),
        row_names: columns.names.map(|column| owned(Side::Column(column))).unwrap_or_default(),
        column_names: owned(Side::Header),
        unsplit: sheet.unsplit,
        account,
        warnings,
    })
}

/// Of two starts, the only one that has the size of the key and the headings that the spec asks for. A row that
/// nothing but the size makes the header gets a warning, since a range that is one too short would do the same.
fn settle<'a>(start: Start<'a>, options: &Options, key: &Key) -> Result<(Frame<'a>, Vec<Diagnostic>), Refusal> {
    let (header, data, refusal) = match start {
        Start::Sure(frame) => return Ok((frame, Vec::new())),
        Start::Either { header, data, refusal } => (header, data, refusal),
    };
    let fits = |frame: &Frame<'_>| {
        let has_size = |columns: Columns| !Fitting { frame, columns: &columns, options, key }.shapes().is_empty();
        Columns::find(frame, options, key).is_ok_and(|columns| key.axes.is_empty() || has_size(columns))
    };
    let Some(row) = header.header else { return Err(refusal) };
    let is_picked = options.columns.iter().any(|pick| matches!(pick, Pick::Heading(_)));
    let headings = Vec::from_iter(row.cells.iter().map(|cell| cell.text.as_str()));
    let is_named = key.axes.iter().any(|axis| axis.values.named(&headings) == axis.values.all.len());
    match (fits(&header), fits(&data)) {
        (true, false) if is_picked || (is_named && headings.len() > 1) => Ok((header, Vec::new())),
        (true, false) if !key.axes.is_empty() => {
            let warning = header.sheet.error(row, 0, "this row is taken for the header, as the key has no room for it");
            let hint = format!("if it is, add `skip: {}, header: true` beside `csv`", row.line - 1);
            Ok((header, vec![warning.hint(hint)]))
        }
        (false, true) => Ok((data, Vec::new())),
        _ => Err(refusal),
    }
}

/// With no binders the order counts. That is said if there are names beside it, or a gap that may be a missing number.
fn unbound_warnings(fitting: &Fitting<'_>) -> Vec<Diagnostic> {
    let Fitting { frame, columns, options, .. } = fitting;
    let is_one_row = frame.rows.len() == 1 && frame.header.is_some() && options.columns.is_empty();
    let rows = columns.names.map(Side::Column).filter(|&side| !fitting.only_counts(side)).or(fitting.likely_names());
    let side = if is_one_row { Some(Side::Header) } else { rows };
    let side = side.filter(|&side| fitting.names(side).len() > 1 && !fitting.only_counts(side));
    let gap = frame.rows.windows(2).find(|pair| frame.width == 1 && pair[0].line + 1 < pair[1].line).map(|pair| {
        let warning = frame.sheet.error(&pair[1], 0, "the line above has no number, and is not counted as a row");
        warning.hint("if a number is missing there, fill it in; if not, add `by_order: true` beside `csv`")
    });
    side.map(|side| fitting.order_counts(side, "", "true")).into_iter().chain(gap).collect()
}
