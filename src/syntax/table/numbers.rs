//! Reads cells as exact numbers, with one decimal mark for the whole table.

use rug::Rational;

use super::Read;
use super::cells::{Row, Sheet};
use super::header::Frame;
use crate::arith::decimal;
use crate::syntax::words::{canonical, cite};
use crate::syntax::{Diagnostic, Text};

const POINT: u8 = b'.';
const COMMA: u8 = b',';

/// Whether a cell is empty, or holds a word that stands where a finite number should, such as `NA` or `#DIV/0!`.
pub fn is_missing(cell: &str) -> bool {
    const WORDS: [&str; 16] = [
        "", "-", ".", "?", "NA", "N/A", "#N/A", "#NAME?", "NaN", "NULL", "None", "missing", "unknown", "Inf", "-Inf",
        "Infinity",
    ];
    WORDS.iter().any(|word| word.eq_ignore_ascii_case(cell)) || (cell.starts_with('#') && cell.ends_with('!'))
}

/// Whether a cell is a number with either decimal mark.
pub fn is_number(cell: &str) -> bool {
    plain(cell, POINT).is_some() || plain(cell, COMMA).is_some()
}

/// Whether a cell is neither a number nor stands for one.
pub fn is_text(cell: &str) -> bool {
    !is_number(cell) && !is_missing(cell)
}

/// The number that a name spells, with a decimal point if it can have one. A share such as `5%` is no such name.
pub fn value(name: &str) -> Option<Rational> {
    decimal::parse(&plain(name, POINT).or_else(|| plain(name, COMMA))?).ok()
}

/// The cell as a spec would spell it, if it is a number with this `decimal` mark.
fn plain(cell: &str, decimal: u8) -> Option<String> {
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    // Other digits, such as raised ones, would change their meaning on the way to ASCII.
    if cell.chars().any(|c| c.is_numeric() && !c.is_ascii() && !('０'..='９').contains(&c)) {
        return None;
    }
    let cell = canonical(cell).replace(['−', '–'], "-");
    let (cell, percent) = cell.strip_suffix('%').map_or((&*cell, ""), |share| (share.trim_end(), "/100"));
    let (sign, unsigned) =
        cell.strip_prefix('-').map_or(("", cell.strip_prefix('+').unwrap_or(cell)), |rest| ("-", rest));
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once(char::from(decimal)).unwrap_or((mantissa, ""));
    let whole = if is_digits(whole) { whole.to_owned() } else { ungrouped(whole, decimal)? };
    let power = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    let valid = is_digits(fraction) && whole.len() + fraction.len() > 0 && is_digits(power) && !power.is_empty();
    valid.then(|| format!("{sign}0{whole}.{fraction}e{exponent}{percent}"))
}

/// The digits of a whole number in groups of three, such as `1,234,567` or `1 234`.
fn ungrouped(whole: &str, decimal: u8) -> Option<String> {
    let mark = whole.chars().find(|c| !c.is_ascii_digit())?;
    let allowed = [if decimal == POINT { ',' } else { '.' }, ' ', '\'', '’'].contains(&mark);
    let groups: Vec<_> = whole.split(mark).collect();
    let leads = (1..=3).contains(&groups[0].len()) && !groups[0].starts_with('0');
    let digits = groups.concat();
    let valid = allowed
        && leads
        && groups[1..].iter().all(|group| group.len() == 3)
        && digits.bytes().all(|byte| byte.is_ascii_digit());
    valid.then_some(digits)
}

/// A cell of the data.
#[derive(Clone, Copy)]
struct Datum<'a> {
    row: &'a Row,
    column: usize,
    text: &'a str,
}

/// The `columns` of the data as numbers, row by row.
pub fn read(frame: &Frame<'_>, columns: &[usize], decimal: Option<u8>) -> Read<Vec<Text>> {
    let Frame { sheet, rows, .. } = *frame;
    let mut data = Vec::with_capacity(rows.len() * columns.len());
    for row in rows {
        let text = |column: usize| row.cells.get(column).map_or("", |cell| cell.text.as_str());
        data.extend(columns.iter().map(|&column| Datum { row, column, text: text(column) }));
    }
    if let Some(faulty) = data.iter().find(|datum| !is_number(datum.text)) {
        return Err(not_a_number(frame, faulty));
    }
    let decimal = decimal.map_or_else(|| decimal_mark(sheet, &data), Ok)?;
    let number = |datum: &Datum<'_>| match plain(datum.text, decimal) {
        Some(number) => Ok(Text::standing_for(sheet.place(datum.row, datum.column), number)),
        None => {
            let cause =
                format!("{} does not have the table's decimal mark `{}`", cite(datum.text), char::from(decimal));
            Err(sheet.error(datum.row, datum.column, &cause).hint("use one decimal mark throughout"))
        }
    };
    data.iter().map(number).collect()
}

fn not_a_number(frame: &Frame<'_>, datum: &Datum<'_>) -> Diagnostic {
    let (sheet, Datum { row, column, text }) = (frame.sheet, *datum);
    if is_missing(text) {
        let cause = match text {
            "" if column >= row.cells.len() && !row.padded => "the row ends early, so a cell is missing".into(),
            "" => "the cell is empty, so a number is missing".into(),
            _ => format!("{} stands for a missing number", cite(text)),
        };
        return sheet.error(row, column, &cause).hint("give every cell a number, and write 0 where that is meant");
    }
    let hint = match column {
        _ if row.line == frame.rows[0].line && frame.header.is_none() => {
            "if this row is the header, add `header: true`; if it is a title, add `skip: 1`"
        }
        0 if row.cells.len() > 1 => "if this column holds names, add `names: true`",
        _ => "give every cell a number, or pick the `columns` that have them",
    };
    sheet.error(row, column, &format!("{} is not a number", cite(text))).hint(hint)
}

/// The decimal mark of `data`, each of which is a number with one mark or the other.
fn decimal_mark(sheet: &Sheet, data: &[Datum<'_>]) -> Read<u8> {
    // A cell such as `0.5` or `1.234,5` can be read in one way only.
    for datum in data {
        match (plain(datum.text, POINT), plain(datum.text, COMMA)) {
            (Some(_), None) => return Ok(POINT),
            (None, Some(_)) => return Ok(COMMA),
            _ => {}
        }
    }
    // All that is left with a mark is like `1.234` or `1,234`. Semicolons go with decimal commas, and the others with
    // points, so the usual mark is the decimal one. The other could be a decimal mark, or part thousands.
    let (usual, other) = if sheet.separator == b';' { (COMMA, '.') } else { (POINT, ',') };
    let Some(doubtful) = data.iter().find(|datum| datum.text.contains(other)) else { return Ok(usual) };
    let cause =
        format!("{} is ambiguous, as `{other}` may be a decimal mark or a thousands separator", cite(doubtful.text));
    Err(sheet
        .error(doubtful.row, doubtful.column, &cause)
        .hint("add `decimal: \".\"` or `decimal: \",\"` beside `csv`"))
}
