//! Tells the columns of names from the columns of numbers.

use super::header::Frame;
use super::labels::{are_distinct, are_years, progression, rise, wholes};
use super::numbers::{is_number, is_text};
use super::{Key, Options, Pick, Read, Refusal};
use crate::syntax::Diagnostic;
use crate::syntax::words::{canonical, cite, suggest};

/// What each column of a frame is for.
pub struct Columns {
    /// Those that are read.
    pub numbers: Vec<usize>,
    /// Those that may hold names.
    pub others: Vec<usize>,
    /// Those of the others that hold numbers, and are not read only because the key has no room for them.
    pub spare: Vec<usize>,
    /// The one that names the rows, whether or not its names are a binder's values.
    pub names: Option<usize>,
}

impl Frame<'_> {
    /// A column as a spreadsheet counts it, with its heading.
    pub fn cite_column(&self, column: usize) -> String {
        let heading = self.heading(column).filter(|heading| !heading.is_empty());
        format!("column {}{}", self.ordinal(column), heading.map_or(String::new(), |it| format!(" ({})", cite(it))))
    }

    pub fn ordinal(&self, column: usize) -> usize {
        self.sheet.margin + column + 1
    }

    /// Whether a column stands under a header and has no heading, as R and pandas leave the names of rows.
    pub fn is_unheaded(&self, column: usize) -> bool {
        self.header.is_some() && self.heading(column).is_none_or(str::is_empty)
    }

    /// Whether a column of whole numbers says by its heading, or by having none, that they number the rows.
    pub fn numbers_the_rows(&self, column: usize) -> bool {
        const HEADINGS: [&str; 10] = ["id", "row", "index", "#", "no", "no.", "nr", "x", "...1", "unnamed: 0"];
        let says_so = self.heading(column).is_some_and(|heading| HEADINGS.contains(&&*heading.to_lowercase()));
        (says_so || self.is_unheaded(column)) && wholes(&self.column(column)).is_some()
    }

    pub fn is_words(&self, column: usize) -> bool {
        self.column(column).into_iter().all(is_text)
    }

    /// Whether the file itself shows that its first column holds names.
    fn begins_with_names(&self) -> bool {
        let Some(header) = self.header.filter(|_| self.width > 1) else { return self.width > 1 && self.is_words(0) };
        let quoted_alone = self.rows.iter().all(|row| row.cells.iter().zip(0..).all(|(it, at)| it.quoted == (at == 0)));
        let mut headings = Vec::from_iter((1..self.width).filter_map(|column| self.heading(column)));
        let mut names = self.column(0);
        headings.sort_unstable();
        names.sort_unstable();
        self.is_words(0)
            || header.cells[0].text.is_empty()
            || (self.heading(0).is_none() && quoted_alone)
            || headings == names
    }

    /// The position in each row of the column that is picked.
    pub fn picked(&self, pick: &Pick) -> Read<usize> {
        let (file, margin) = (cite(&self.sheet.source.name), self.sheet.margin);
        match pick {
            Pick::Number(number, text) => {
                number.checked_sub(1 + margin).filter(|&column| column < self.width).ok_or_else(|| {
                    let hint = format!("its columns are {} to {}", margin + 1, margin + self.width);
                    Diagnostic::new(format!("{file} has no column {number}")).at(&text.place).hint(hint)
                })
            }
            Pick::Heading(text) => {
                let headings = || (0..self.width).filter_map(|column| Some((column, self.heading(column)?)));
                let wanted = canonical(text.content.trim());
                let found: Vec<_> = headings().filter(|(_, heading)| canonical(heading) == wanted).collect();
                let (how_many, hint) = match found[..] {
                    [(column, _)] => return Ok(column),
                    [] => ("no", suggest(&wanted, "headings", headings().map(|(_, heading)| heading))),
                    _ => ("more than one", "give its number, counted from 1".into()),
                };
                let error = Diagnostic::new(format!("{file} has {how_many} column {}", cite(&wanted)));
                Err(error.at(&text.place).hint(hint))
            }
        }
    }

    /// The error for a row with more cells than the table, or than its header.
    fn check_lengths(&self, has_names: bool) -> Read<()> {
        let (sheet, first) = (self.sheet, self.rows.first().ok_or_else(|| self.sheet.without_numbers())?);
        let headings = self.header.map_or(self.width, |header| header.cells.len());
        if headings + usize::from(has_names) < self.width {
            let cause = format!("the row has {} cells, and the header {headings}", first.cells.len());
            let hint = "give each column a heading; add `names: true` if the first has none as it holds names, or `skip: 1` to pass over a title";
            return Err(sheet.error(first, headings, &cause).hint(hint));
        }
        let Some(long) = self.rows.iter().find(|row| row.cells.len() > self.width) else { return Ok(()) };
        let message = format!("the row has {} cells, and the table {}", long.cells.len(), self.width);
        let hint = "remove the extra cell; a decimal comma needs quotes round its number, or semicolons between cells";
        Err(sheet.error(long, self.width, &message).hint(hint))
    }
}

impl Columns {
    /// Sorts the columns of a `frame`. Their number may still not suit the `key`.
    pub fn find(frame: &Frame<'_>, options: &Options, key: &Key) -> Read<Self> {
        let marked = options.names.unwrap_or_else(|| frame.begins_with_names());
        frame.check_lengths(marked || !options.name_columns.is_empty())?;
        let picked = |picks: &[Pick]| picks.iter().map(|pick| frame.picked(pick)).collect::<Read<Vec<_>>>();
        let (mut numbers, given) = (picked(&options.columns)?, picked(&options.name_columns)?);
        let is_free = options.names != Some(false) && given.is_empty();
        let mut spare = Vec::new();
        if numbers.is_empty() {
            let holds_names = |column: usize| match column {
                _ if given.contains(&column) || (column == 0 && marked) => true,
                _ if !is_free || frame.width == 1 => false,
                // With no key to check the size, only a frame's own row numbers may stand before the names.
                _ if key.axes.is_empty() => {
                    column < 2 && frame.numbers_the_rows(0) && frame.is_words(1) && frame.width > 2
                }
                _ => frame.is_words(column) || is_mixed_index(&frame.column(column), key),
            };
            numbers = (0..frame.width).filter(|&column| !holds_names(column)).collect();
            let room = key.elements.len() / frame.rows.len();
            if is_free
                && frame.header.is_some()
                && room > 0
                && (room + 1..=room + key.axes.len() + 1).contains(&numbers.len())
            {
                let leading = &numbers[..numbers.len() - room];
                if leading.iter().all(|&column| may_be_names(&frame.column(column), key)) {
                    spare = numbers.drain(..numbers.len() - room).collect();
                }
            }
        }
        if numbers.is_empty() {
            return Err(frame.sheet.without_numbers());
        }
        let mut is_read = vec![false; frame.width];
        numbers.iter().for_each(|&column| is_read[column] = true);
        let others = if is_free { (0..frame.width).filter(|&column| !is_read[column]).collect() } else { given };

        let is_named = |column: usize| match column {
            _ if !is_free || spare.contains(&column) || (column == 0 && marked) => true,
            _ if column > numbers[0] => false,
            _ => {
                frame.is_words(column) && are_distinct(&frame.column(column))
                    || are_years(&frame.column(column)) && column == 0
            }
        };
        // Row numbers give way to any other names.
        let named = others.iter().copied().filter(|&column| is_named(column));
        let names = named.min_by_key(|&column| frame.numbers_the_rows(column));
        Ok(Self { numbers, others, spare, names })
    }

    /// With no key, refuses a first column of a matrix that is taken for data and looks like names. In a table of two
    /// columns it is the times of a schedule, and to use that as a list is an error.
    pub fn check_first(&self, frame: &Frame<'_>, options: &Options) -> Result<(), Refusal> {
        let (first, count) = (self.numbers[0], self.numbers.len());
        let is_open = options.names.is_none() && options.columns.is_empty() && options.name_columns.is_empty();
        let is_unnamed = (0..first).all(|column| frame.numbers_the_rows(column));
        let cells = frame.column(first);
        // Labels count, in any order. Other even steps are as likely times, unless they are shuffled or make a square.
        let like_names = |(least, step): (i64, i64)| {
            (step == 1 && (0..2).contains(&least)) || (cells.len() > 2 && (!rise(&cells) || cells.len() + 1 == count))
        };
        let is_doubtful = progression(&cells).is_some_and(like_names) || (cells.len() > 1 && are_years(&cells));
        if !(is_open && is_unnamed && is_doubtful && frame.header.is_some() && count > 2) {
            return Ok(());
        }
        let (names, data) = if first == 0 { ("true".into(), false) } else { (frame.ordinal(first).to_string(), true) };
        let cause = "this column is ambiguous, as its numbers may be names or data";
        let hint = format!("beside `csv`, add `names: {names}` for names, or `names: {data}` for data");
        let error = frame.sheet.error(&frame.rows[0], first, cause).hint(hint);
        Err(Refusal::new(error, Options { names: Some(data), ..options.clone() }))
    }
}

/// Whether cells such as `1`, `2` and `3+`, which are not all numbers, are the values of a binder.
fn is_mixed_index(cells: &[&str], key: &Key) -> bool {
    !cells.iter().all(|cell| is_number(cell)) && key.axes.iter().any(|axis| axis.values.matched(cells).is_some())
}

/// Whether a column for which the key has no room looks like names, and not like numbers that would be lost.
fn may_be_names(cells: &[&str], key: &Key) -> bool {
    progression(cells).is_some_and(|_| cells.len() > 2 || rise(cells))
        || are_years(cells)
        || key.axes.iter().any(|axis| 2 * axis.values.named(cells) >= axis.values.all.len())
}
