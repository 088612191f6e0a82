//! Tells the titles and the header from the data.
//!
//! To drop a row of data, or to keep one of headings, would shift every subscript. So where a row may be either, both
//! readings are given, and the caller takes one only if the other does not fit the key.

use foldhash::HashMap;

use super::cells::{Cell, Row, Sheet};
use super::labels::{are_years, count_up, progression, rise, wholes};
use super::numbers::{is_missing, is_number, is_text};
use super::{Axis, Options, Read, Refusal};

/// A sheet, with where its data begins.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub sheet: &'a Sheet,
    /// The rows above the header, or else above the data.
    pub titles: &'a [Row],
    pub header: Option<&'a Row>,
    pub rows: &'a [Row],
    /// The cells in a row of data, with its names.
    pub width: usize,
}

impl<'a> Frame<'a> {
    /// The frame whose `top` row is its header, or else its first row of data.
    fn new(sheet: &'a Sheet, top: usize, has_header: bool) -> Self {
        let (header, rows) = (has_header.then(|| &sheet.rows[top]), &sheet.rows[top + usize::from(has_header)..]);
        let headings = header.map_or(0, |row| row.cells.len());
        let as_long = rows.iter().any(|row| row.cells.len() == headings);
        let width = if as_long { headings } else { usual_length(rows).max(headings) };
        Self { sheet, titles: &sheet.rows[..top], header, rows, width }
    }

    /// The heading of a column. R leaves out the one over the names.
    pub fn heading(&self, column: usize) -> Option<&'a str> {
        let cells = &self.header?.cells;
        Some(&cells.get(column.checked_sub(self.width - cells.len())?)?.text)
    }

    /// The cells of a column, below the header.
    pub fn column(&self, column: usize) -> Vec<&'a str> {
        column_of(self.rows, column)
    }
}

/// Where a table begins.
pub enum Start<'a> {
    Sure(Frame<'a>),
    /// A row may be the `header`, or `data`. The `refusal` is for when the key does not tell.
    Either {
        header: Frame<'a>,
        data: Frame<'a>,
        refusal: Refusal,
    },
}

fn column_of(rows: &[Row], column: usize) -> Vec<&str> {
    rows.iter().map(|row| row.cells.get(column).map_or("", |cell| &cell.text)).collect()
}

fn texts(cells: &[Cell]) -> Vec<&str> {
    cells.iter().map(|cell| cell.text.as_str()).collect()
}

fn numbers_in(row: &Row) -> Vec<&str> {
    texts(&row.cells).into_iter().filter(|cell| is_number(cell)).collect()
}

/// The length that most of the `rows` have; of several, the first row's if no empty cell follows it, or
/// else the greatest.
fn usual_length(rows: &[Row]) -> usize {
    let mut counts = HashMap::<usize, usize>::default();
    rows.iter().for_each(|row| *counts.entry(row.cells.len()).or_default() += 1);
    let rank = |&(length, count): &(usize, usize)| (count, length == rows[0].cells.len() && !rows[0].padded, length);
    counts.into_iter().max_by_key(rank).map_or(0, |(length, _)| length)
}

/// Whether a row has a number, or a word such as `NA` that stands for one.
fn has_value(row: &Row) -> bool {
    let after_name = row.cells.get(1..).filter(|cells| !cells.is_empty()).unwrap_or(&row.cells);
    !numbers_in(row).is_empty() || !after_name.iter().any(|cell| is_text(&cell.text))
}

/// Whether a word is one that people type for want of a number, such as `n.a.` or `--`.
fn is_excuse(cell: &Cell) -> bool {
    let letters = cell.text.to_lowercase().replace(|c| " ./()?*-−–—…".contains(c), "");
    let is_shortened = cell.text.contains(['.', '/']) && ["na", "nd", "nk", "nr", "ka", "nv"].contains(&&*letters);
    is_shortened || ["", "nil", "tbd", "nodata", "notavailable"].contains(&&*letters)
}

/// Finds the start of the table in a `sheet` that has rows, for a key with these `axes`.
pub fn find<'a>(sheet: &'a Sheet, options: &Options, axes: &[Axis]) -> Read<Start<'a>> {
    if let (Some(_), Some(header)) = (options.skip, options.header) {
        return Ok(Start::Sure(Frame::new(sheet, 0, header)));
    }
    let valued = sheet.rows.iter().position(has_value).ok_or_else(|| sheet.without_numbers())?;
    let finder = Finder { sheet, options, axes, valued, is_wide: usual_length(&sheet.rows[valued..]) > 1 };
    Ok(match (0..valued).rfind(|&row| finder.is_header_of_words(row)) {
        Some(header) => finder.at_words(header),
        None => finder.at_numbers(),
    })
}

struct Finder<'a, 'k> {
    sheet: &'a Sheet,
    options: &'k Options,
    axes: &'k [Axis],
    /// The first row with a number.
    valued: usize,
    /// Whether the data has several columns.
    is_wide: bool,
}

impl<'a> Finder<'a, '_> {
    /// The options that make `row` the header, or the first row of data.
    fn starting_at(&self, row: usize, header: bool) -> Options {
        Options { skip: Some(self.sheet.rows[row].line - 1), header: Some(header), ..self.options.clone() }
    }

    /// Whether a row without numbers is a header, and not a title or a row of mistyped data.
    fn is_header_of_words(&self, row: usize) -> bool {
        let (row, data, declared) = (&self.sheet.rows[row], &self.sheet.rows[self.valued], self.options.header);
        let like_a_number = |cell: &Cell| {
            cell.text.trim_start_matches(|c| "-−+.<>≤≥=~≈$€£( ".contains(c)).starts_with(|c: char| c.is_ascii_digit())
        };
        match &row.cells[..] {
            [only] if !self.is_wide => !like_a_number(only),
            // R's header over names and one column.
            [only] => {
                let unquoted = declared == Some(true) && self.sheet.separator == b' ';
                (unquoted || (only.quoted && data.cells[0].quoted))
                    && !row.padded
                    && data.cells.len() == 2
                    && row.line + 1 == data.line
            }
            [corner, only] if like_a_number(only) => corner.text.is_empty() || declared == Some(true),
            _ => true,
        }
    }

    /// The start, where `last` is the last row of words that may be a header. Rows without numbers between it and the
    /// first number are faulty data, and will be reported so.
    fn at_words(&self, last: usize) -> Start<'a> {
        let (sheet, rows) = (self.sheet, &self.sheet.rows);
        let (row, top, frame) = (&rows[last], &rows[self.valued], Frame::new(sheet, last, true));
        if self.options.header == Some(false) {
            return Start::Sure(Frame::new(sheet, last, false));
        }
        // Just under a header of its length, `young,few` may be data. So may `young,n.a.` wherever it stands.
        let is_stacked = last > 0
            && self.is_header_of_words(last - 1)
            && rows[last - 1].line + 1 == row.line
            && rows[last - 1].cells.len() == row.cells.len();
        let column = usize::from(row.cells.len() > 1);
        if is_stacked || row.cells[column..].iter().all(is_excuse) {
            let data = Frame::new(sheet, last - usize::from(is_stacked), is_stacked);
            let cause = "this row is ambiguous, as it may be the header, or data with a cell that is not a number";
            let hint = format!(
                "if it is the header, add `skip: {}, header: true` beside `csv`; if it is data, give it its numbers",
                row.line - 1
            );
            let refusal = Refusal::new(sheet.error(row, column, cause).hint(hint), self.starting_at(last, true));
            return Start::Either { header: frame, data, refusal };
        }
        // A title with a comma in it passes for a header, over the true header of years.
        let years = numbers_in(top);
        let stands_apart = row.line + 1 < top.line || progression(&years).is_some_and(|(_, step)| step == 1);
        let below = &rows[self.valued + 1..];
        if are_years(&years)
            && stands_apart
            && !below.iter().any(|row| are_years(&numbers_in(row)))
            && !below.is_empty()
        {
            return self.either(frame, self.starting_at(last, true));
        }
        Start::Sure(frame)
    }

    /// The start, where no row of words is a header.
    fn at_numbers(&self) -> Start<'a> {
        let (sheet, valued, declared) = (self.sheet, self.valued, self.options.header);
        let (top, rest) = (&sheet.rows[valued], &sheet.rows[valued + 1..]);
        // `young,,` just above `old,1,2` is a name that lacks its numbers, and no title.
        let lacks_numbers = |row: &Row| row.padded && is_text(&top.cells[0].text) && row.line + 1 == top.line;
        let is_title = |row: &&Row| self.is_wide && row.cells.len() == 1 && (declared.is_some() || !lacks_numbers(row));
        let titles = sheet.rows[..valued].iter().take_while(is_title).count();
        match declared {
            Some(true) if !self.is_wide && valued > 0 => Start::Sure(Frame::new(sheet, valued - 1, true)),
            Some(header) => Start::Sure(Frame::new(sheet, titles, header)),
            None if titles < valued || rest.is_empty() => Start::Sure(Frame::new(sheet, titles, false)),
            None if self.is_marked_as_header(top, rest) => Start::Sure(Frame::new(sheet, valued, true)),
            None if self.looks_like_header(top, rest) => {
                self.either(Frame::new(sheet, valued, false), Options { header: Some(false), ..self.options.clone() })
            }
            None => Start::Sure(Frame::new(sheet, valued, false)),
        }
    }

    /// The first row with a number is the header, or else the table is `data`, as the `released` options say.
    fn either(&self, data: Frame<'a>, released: Options) -> Start<'a> {
        let top = &self.sheet.rows[self.valued];
        let (column, cause) = match top.cells[0].text.is_empty() {
            true => (0, "it may be the header, or data with an empty cell"),
            false => (
                top.cells.iter().position(|cell| is_number(&cell.text)).unwrap_or(0),
                "its numbers may be headings or data",
            ),
        };
        let skip = |row: &Row| format!("skip: {}, header: true", row.line - 1);
        let (headings, numbers) =
            data.header.map_or(("header: true".into(), "header: false".into()), |header| (skip(top), skip(header)));
        let error = self.sheet.error(top, column, &format!("this row is ambiguous, as {cause}"));
        let error = error.hint(format!("beside `csv`, add `{headings}` for headings, or `{numbers}` for data"));
        Start::Either {
            header: Frame::new(self.sheet, self.valued, true),
            data,
            refusal: Refusal::new(error, released),
        }
    }

    /// Whether the `top` row, which has numbers, can be nothing but a header over the `rest`.
    fn is_marked_as_header(&self, top: &Row, rest: &[Row]) -> bool {
        // R quotes every label and no number. A spreadsheet quotes only the numbers that hold a comma.
        let is_label = |cell: &Cell| cell.quoted && !cell.text.contains(',');
        if top.cells.iter().all(is_label) && rest.iter().all(|row| row.cells.iter().skip(1).any(|cell| !cell.quoted)) {
            return true;
        }
        let (corner, mut headings, mut names) = (&top.cells[0].text, texts(&top.cells[1..]), column_of(rest, 0));
        let labelled = names.iter().all(|name| is_text(name)) || (count_up(&headings) && count_up(&names));
        if corner.is_empty() && !headings.is_empty() && (labelled || are_years(&headings)) {
            return true;
        }
        headings.sort_unstable();
        names.sort_unstable();
        !is_number(corner) && headings.len() > 1 && headings == names
    }

    /// Whether the `top` row, which has numbers, may well be a header over the `rest`.
    fn looks_like_header(&self, top: &Row, rest: &[Row]) -> bool {
        let (cells, numbers) = (texts(&top.cells), numbers_in(top));
        let all_below = |test: fn(&[&str]) -> bool| rest.iter().all(|row| test(&numbers_in(row)));
        let names_a_binder = |axis: &Axis| {
            let (count, values) = (axis.values.all.len(), &axis.values);
            count > 1 && cells.len() >= count && values.matched(&cells[cells.len() - count..]).is_some()
        };
        if is_number(cells[0]) {
            // Of two cells, `0,1` is the start of many a schedule, and one number with a decimal comma too.
            let counts = count_up(&cells) && cells[0] == "0";
            return (are_years(&numbers) && !all_below(are_years))
                || (cells.len() > 2 && (counts || self.axes.iter().any(names_a_binder)));
        }
        let is_run =
            numbers.len() > 2 && progression(&numbers).is_some() && !all_below(|row| progression(row).is_some());
        let rises = wholes(&numbers).is_some() && rise(&numbers) && (!all_below(rise) || rest.len() == numbers.len());
        let over_numbers = cells.len() > 1
            && (cells[0].is_empty() || !is_missing(cells[0]))
            && column_of(rest, 0).into_iter().all(is_number);
        are_years(&numbers) || is_run || rises || over_numbers || self.axes.iter().any(names_a_binder)
    }
}
