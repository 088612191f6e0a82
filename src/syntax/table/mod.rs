//! Tables of exact numbers from CSV files, as spreadsheets and R save them.
//!
//! The file is split into cells, the header and the names are told from the data, and the data is read as numbers.
//! Where a step finds two readings, it fails and names the option that picks one.

mod cells;
mod layout;
mod numbers;

use std::sync::Arc;

use cells::{Cell, Row, Sheet};
use layout::Layout;

use super::limits::MAX_ELEMENTS;
use super::words::{canonical, cite, suggest};
use super::{Diagnostic, Source, Text};

type Read<T> = Result<T, Diagnostic>;

/// What the spec says about a file. What it leaves out is found from the file.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether a row of headings comes before the data.
    pub header: Option<bool>,
    /// Whether the first column holds names.
    pub names: Option<bool>,
    /// How many lines come before the header, or else the data.
    pub skip: Option<usize>,
    /// What stands between cells.
    pub separator: Option<u8>,
    /// The decimal mark.
    pub decimal: Option<u8>,
    /// The columns to take; all if it is empty.
    pub columns: Vec<Pick>,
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

/// The size that a key's binders ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// One row or one column of this length.
    Line(usize),
    Matrix {
        rows: usize,
        columns: usize,
    },
}

/// The numbers of a file.
#[derive(Debug)]
pub struct Grid {
    /// At least one row. All have one length, which is not zero.
    pub rows: Vec<Vec<Text>>,
    /// A name for each row, or none.
    pub row_names: Vec<String>,
    /// A name for each column, or none.
    pub column_names: Vec<String>,
    /// Whether the lines hold commas that were taken to be part of their one number.
    pub unsplit: bool,
}

impl Grid {
    /// The number of columns.
    pub fn width(&self) -> usize {
        self.rows[0].len()
    }
}

/// Reads the table in `source`. The `wanted` shape, if there is one, settles what the file alone cannot.
pub fn read(source: &Arc<Source>, options: &Options, wanted: Option<Shape>) -> Read<Grid> {
    let sheet = Sheet::read(source, options)?;
    let layout = Layout::find(&sheet, options, wanted.filter(|_| options.columns.is_empty()))?;
    let columns = match &options.columns[..] {
        [] => (usize::from(layout.names)..layout.width).collect(),
        picks => picks.iter().map(|pick| column(&sheet, &layout, pick)).collect::<Read<Vec<_>>>()?,
    };
    let rows = &sheet.rows[layout.first..];
    if columns.is_empty() {
        return Err(sheet.without_numbers());
    }
    if rows.len().saturating_mul(columns.len()) > MAX_ELEMENTS {
        let error = sheet.error(&rows[0], 0, &format!("the table passes the limit of {MAX_ELEMENTS} elements"));
        return Err(error.hint("shorten it, or pick some `columns`"));
    }
    if let Some(long) = rows.iter().find(|row| row.cells.len() > layout.width) {
        let message = format!("the row has {} cells, and the table {}", long.cells.len(), layout.width);
        let hint = "remove the extra cell; a decimal comma needs quotes round its number, or semicolons between cells";
        return Err(sheet.error(long, layout.width, &message).hint(hint));
    }
    let name = |row: &Row| row.cells[0].text.clone();
    let heading = |&column: &usize| layout.heading(&sheet, column).map(|cell: &Cell| cell.text.clone());
    Ok(Grid {
        rows: numbers::read(&sheet, &layout, &columns, options.decimal)?,
        row_names: if layout.names { rows.iter().map(name).collect() } else { Vec::new() },
        column_names: columns.iter().map(heading).collect::<Option<_>>().unwrap_or_default(),
        unsplit: sheet.unsplit,
    })
}

/// The position in each row of the column that is picked.
fn column(sheet: &Sheet, layout: &Layout, pick: &Pick) -> Read<usize> {
    let file = cite(&sheet.source.name);
    match pick {
        Pick::Number(number, text) => {
            number.checked_sub(1 + sheet.margin).filter(|&column| column < layout.width).ok_or_else(|| {
                let hint = format!("its columns are {} to {}", sheet.margin + 1, sheet.margin + layout.width);
                Diagnostic::new(format!("{file} has no column {number}")).at(&text.place).hint(hint)
            })
        }
        Pick::Heading(text) => {
            let headings = || (0..layout.width).filter_map(|column| Some((column, layout.heading(sheet, column)?)));
            let wanted = canonical(text.content.trim());
            let found: Vec<_> = headings().filter(|(_, cell)| canonical(&cell.text) == wanted).collect();
            let (how_many, hint) = match found[..] {
                [(column, _)] => return Ok(column),
                [] => ("no", suggest(&wanted, "headings", headings().map(|(_, cell)| cell.text.as_str()))),
                _ => ("more than one", "give its number, counted from 1".into()),
            };
            Err(Diagnostic::new(format!("{file} has {how_many} column {}", cite(&wanted))).at(&text.place).hint(hint))
        }
    }
}
