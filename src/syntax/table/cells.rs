//! Splits a CSV text into rows of cells that know their place.

use std::ops::Range;
use std::sync::Arc;

use super::{Options, Read, numbers};
use crate::syntax::token::is_blank;
use crate::syntax::words::cite;
use crate::syntax::{Diagnostic, Place, Source};

/// The separators in the order in which they are tried. Each later one may also stand inside the cells of a file that
/// an earlier one separates, as the comma does in `1,5;2`.
const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// The separator of a file with one column. No text holds it.
const NO_SEPARATOR: u8 = 0;

/// The rows on which a separator is tried.
const SAMPLE: usize = 1000;

/// The cells of a file, with those of columns that are not taken. It bounds the memory.
const MAX_CELLS: usize = 2_000_000;

/// One cell.
#[derive(Debug)]
pub struct Cell {
    /// The contents, without quotes and surrounding spaces.
    pub text: String,
    pub quoted: bool,
    pub span: Range<usize>,
}

/// A row that is not empty, without the empty cells at its end.
#[derive(Debug)]
pub struct Row {
    pub cells: Vec<Cell>,
    /// The line on which it begins, from 1.
    pub line: usize,
    /// Whether empty cells followed.
    pub padded: bool,
    /// The offset at which it ends.
    end: usize,
}

/// A file as rows of cells.
pub struct Sheet {
    pub source: Arc<Source>,
    pub rows: Vec<Row>,
    pub separator: u8,
    /// How many empty columns stood to the left.
    pub margin: usize,
    /// See [`super::Table::unsplit`].
    pub unsplit: bool,
}

impl Sheet {
    /// Finds the separator, and splits the file.
    pub fn read(source: &Arc<Source>, options: &Options) -> Read<Self> {
        let text = source.text.trim_end_matches(['\u{1a}', '\r', '\n']);
        let (declared, start) = preamble(text, options.skip.unwrap_or(0));
        let lines = Lines { text, start };
        let given = options.separator.or(declared);
        let mut separator = given.unwrap_or_else(|| lines.likely_separator());
        let unsplit =
            given.is_none() && matches!(separator, b',' | b' ') && lines.are_single_numbers(separator, options);
        if unsplit {
            separator = NO_SEPARATOR;
        }
        let mut sheet =
            Self { source: source.clone(), rows: lines.split(separator, usize::MAX), separator, margin: 0, unsplit };
        if sheet.rows.iter().map(|row| row.cells.len()).sum::<usize>() > MAX_CELLS {
            return Err(sheet.error(&sheet.rows[0], 0, &format!("the file passes the limit of {MAX_CELLS} cells")));
        }
        // The last cell stays, so that no row becomes empty.
        let indent =
            |row: &Row| row.cells[..row.cells.len() - 1].iter().take_while(|cell| cell.text.is_empty()).count();
        sheet.margin = sheet.rows.iter().map(indent).min().unwrap_or(0);
        sheet.rows.iter_mut().for_each(|row| drop(row.cells.drain(..sheet.margin)));
        sheet.drop_gaps_above_header();
        if sheet.rows.is_empty() {
            return Err(sheet.without_numbers());
        }
        if let Some(row) = sheet.rows.iter().find(|row| !row.cells[0].quoted && row.cells[0].text.starts_with("# ")) {
            let error = sheet.error(row, 0, "this row is ambiguous, as it may be a remark or data");
            return Err(error.hint("remove the remark or `skip` it, or put the name in quotes"));
        }
        if given.is_none() && lines.spaces_are_doubtful(separator) {
            let last = &sheet.rows[sheet.rows.len() - 1];
            let error = sheet.error(last, 0, "this row is ambiguous, as a space may part cells or thousands");
            return Err(
                error.hint("add `separator: \" \"` beside `csv`, or else the separator that is meant, such as `\";\"`")
            );
        }
        Ok(sheet)
    }

    /// In a single column, `""` is a missing value among the data, but only an empty row above the header.
    fn drop_gaps_above_header(&mut self) {
        let is_gap = |row: &Row| matches!(&row.cells[..], [only] if only.text.is_empty());
        let above = self.rows.iter().take_while(|row| !numbers::is_number(&row.cells[0].text));
        let header = above.filter(|row| !is_gap(row)).last().map_or(0, |row| row.line);
        self.rows.retain(|row| row.line > header || !is_gap(row));
    }

    /// Where the cell in `column` of `row` is, or would be.
    pub fn place(&self, row: &Row, column: usize) -> Place {
        Place::new(&self.source, row.cells.get(column).map_or(row.end..row.end, |cell| cell.span.clone()))
    }

    /// An error about that cell, with the file, the row and the column as a spreadsheet counts them.
    pub fn error(&self, row: &Row, column: usize, cause: &str) -> Diagnostic {
        let (name, number) = (&self.source.name, self.margin + column + 1);
        let message = format!("in `{name}`, row {}, column {number}: {cause}", row.line);
        Diagnostic::new(message).at(&self.place(row, column))
    }

    /// The error for a file with no data.
    pub fn without_numbers(&self) -> Diagnostic {
        let error = match self.rows.last() {
            Some(row) => {
                self.error(row, 0, &format!("the file has no numbers, and {} is not one", cite(&row.cells[0].text)))
            }
            None => Diagnostic::new(format!("`{}` has no rows", self.source.name)).at(&Place::new(&self.source, 0..0)),
        };
        error.hint("a table has a number in each cell, and commas, semicolons or tabs between cells")
    }
}

/// The separator that a first line such as `sep=;` declares, and the offset after that line and `skip` lines in all.
fn preamble(text: &str, skip: usize) -> (Option<u8>, usize) {
    let first = text.split(['\r', '\n']).next().unwrap_or_default();
    let declared = match first.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', mark] => Some(*mark),
        _ => None,
    };
    let mut rest = text;
    for _ in 0..skip.max(usize::from(declared.is_some())).min(text.len()) {
        let after = rest.trim_start_matches(|c| c != '\r' && c != '\n');
        rest = after.strip_prefix("\r\n").or(after.get(1..)).unwrap_or_default();
    }
    (declared, text.len() - rest.len())
}

/// The part of a text that holds the table.
struct Lines<'a> {
    text: &'a str,
    start: usize,
}

impl Lines<'_> {
    /// The first separator that splits most rows, or the last row, which is sure to be data.
    fn likely_separator(&self) -> u8 {
        let splits = |&separator: &u8| {
            let rows = self.split(separator, SAMPLE);
            let is_split = |row: &Row| row.cells.len() > 1;
            2 * rows.iter().filter(|row| is_split(row)).count() > rows.len() || rows.last().is_some_and(is_split)
        };
        // A single column may still end each row with its separator.
        let pads =
            |&separator: &u8| separator != b' ' && self.split(separator, SAMPLE).last().is_some_and(|row| row.padded);
        let chosen = |separator: &u8| splits(separator) || (*separator != b'\t' && pads(separator));
        SEPARATORS.into_iter().find(chosen).unwrap_or(NO_SEPARATOR)
    }

    /// Whether lines such as `1,5` or `1 000`, which the `separator` would split, are each one number.
    ///
    /// They are if the spec gives a decimal comma, or if a single heading stands over them. If two columns under a title
    /// were meant, every use of the table has the wrong number of subscripts, and is an error.
    fn are_single_numbers(&self, separator: u8, options: &Options) -> bool {
        let rows = self.split(NO_SEPARATOR, SAMPLE);
        let is_number = |row: &&Row| numbers::is_number(&row.cells[0].text) || numbers::is_missing(&row.cells[0].text);
        let headings = rows.iter().take_while(|row| !is_number(row)).count();
        let Some(first) = rows.get(headings).filter(|_| rows[headings..].iter().all(|row| is_number(&row))) else {
            return false;
        };
        let heading = rows[..headings].last().filter(|row| row.line + 1 == first.line);
        // `"age","people"` begins and ends with a quote, and is two headings all the same.
        let is_single =
            |row: &Row| spans(self.text[row.cells[0].span.clone()].trim_matches(is_blank), separator).len() == 1;
        (options.decimal == Some(b',') && separator == b',') || heading.is_some_and(is_single)
    }

    /// Whether the lines that `separator` splits into numbers are other numbers if spaces mean something else: `1 200`
    /// is two numbers or one, and `120,5 130,2` is three or two.
    fn spaces_are_doubtful(&self, separator: u8) -> bool {
        let other = match separator {
            b' ' => NO_SEPARATOR,
            b',' => b' ',
            _ => return false,
        };
        let is_number =
            |cell: &Cell| numbers::is_number(&cell.text) && !cell.text.ends_with(',') && !cell.text.starts_with(',');
        let data = |separator: u8| {
            let rows = self.split(separator, SAMPLE).into_iter();
            rows.filter(|row| row.cells.iter().all(is_number))
                .map(|row| (row.line, row.cells.len()))
                .collect::<Vec<_>>()
        };
        let (own, others) = (data(separator), data(other));
        let same_lines = own.iter().map(|row| row.0).eq(others.iter().map(|row| row.0));
        !own.is_empty() && same_lines && (other == NO_SEPARATOR || others.iter().all(|row| row.1 > 1))
    }

    /// The first `limit` rows that are not empty. It stops soon after [`MAX_CELLS`].
    fn split(&self, separator: u8, limit: usize) -> Vec<Row> {
        let body = &self.text[self.start..];
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator)
            .from_reader(body.as_bytes());
        let (mut record, mut rows, mut cells) = (csv::StringRecord::new(), Vec::new(), 0);
        let (mut line, mut counted, mut done) = (1, 0, self.start);
        // The text is UTF-8 in memory, and rows may have any length, so the reader has no error to give.
        while rows.len() < limit && cells <= MAX_CELLS && reader.read_record(&mut record).unwrap_or(false) {
            let end = self.start + reader.position().byte() as usize;
            let raw = self.text[done..end].trim_start_matches(['\r', '\n']);
            let start = end - raw.len();
            let passed = &self.text[counted..start];
            line += passed.matches(['\r', '\n']).count() - passed.matches("\r\n").count();
            (counted, done) = (start, end);

            let raw = raw.trim_end_matches(['\r', '\n']);
            let spans = spans(raw, separator).into_iter().map(|span| start + span.start..start + span.end);
            let mut row: Vec<_> =
                record.iter().zip(spans).map(|(field, span)| self.cell(field, span)).take(MAX_CELLS + 1).collect();
            if separator == b' ' {
                row.retain(|cell| cell.quoted || !cell.text.is_empty());
            }
            // A lone `""` is how a missing value is saved in a single column.
            let (all, kept) = (row.len(), usize::from(separator == NO_SEPARATOR && row.iter().any(|cell| cell.quoted)));
            row.truncate(row.iter().rposition(|cell| !cell.text.is_empty()).map_or(kept, |last| last + 1));
            cells += row.len();
            if !row.is_empty() && !is_comment(raw) {
                rows.push(Row { padded: row.len() < all, cells: row, line, end: start + raw.len() });
            }
        }
        rows
    }

    /// The cell that is written at `span`, and that the reader unquoted to `field`.
    fn cell(&self, field: &str, span: Range<usize>) -> Cell {
        let raw = self.text[span.clone()].trim_matches(is_blank);
        let inner = raw.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        let text = match inner {
            Some(_)
                if self.text[span.clone()].starts_with('"')
                    && !raw[1..raw.len() - 1].replace("\"\"", "").contains('"') =>
            {
                field
            }
            Some(inner) => inner,
            // Stray quotes stay, so that `"1"2` is not 12.
            None => raw,
        };
        Cell { text: text.trim_matches(is_blank).to_owned(), quoted: inner.is_some(), span }
    }
}

/// Whether a line is a remark such as `# from the census`. `#N/A` is a missing value, and `#3,1.5` has a name.
fn is_comment(line: &str) -> bool {
    let ends_in_number =
        line.rsplit(['\t', ';', ',']).next().is_some_and(|last| last != line && numbers::is_number(last.trim()));
    (line == "#" || line.starts_with("# ")) && !ends_in_number
}

/// Where the fields of one record are. As for the reader, a quote opens only at the start of a field.
fn spans(record: &str, separator: u8) -> Vec<Range<usize>> {
    let (bytes, mut spans, mut start, mut quoted) = (record.as_bytes(), Vec::new(), 0, false);
    let mut closed = None;
    for (at, &byte) in bytes.iter().enumerate() {
        match byte {
            b'"' if quoted => (quoted, closed) = (false, Some(at)),
            b'"' if at == start || closed == Some(at - 1) => quoted = true,
            _ if byte == separator && !quoted => {
                spans.push(start..at);
                start = at + 1;
            }
            _ => {}
        }
    }
    spans.push(start..bytes.len());
    spans
}
