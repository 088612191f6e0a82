//! Tells the titles, the header and the column of names from the data.
//!
//! Dropping a row or a column of data, or keeping one of labels, would shift every subscript. So a row or a column of
//! numbers counts as labels only on evidence, and one that merely looks like labels is an error.

use foldhash::HashMap;

use super::cells::{Cell, Row, Sheet};
use super::numbers::{is_missing, is_number};
use super::{Options, Read, Shape};

/// Where the data is.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    /// The position of the first row of data.
    pub first: usize,
    /// Whether the row before it is a header.
    pub header: bool,
    /// Whether the first column holds names.
    pub names: bool,
    /// The cells in a row of data, with its name.
    pub width: usize,
}

fn is_text(cell: &Cell) -> bool {
    !is_number(&cell.text) && !is_missing(&cell.text)
}

/// Whether a row has a number, or a word such as `NA` that stands for one.
fn has_value(row: &Row) -> bool {
    let after_name = row.cells.get(1..).filter(|cells| !cells.is_empty()).unwrap_or(&row.cells);
    row.cells.iter().any(|cell| is_number(&cell.text)) || !after_name.iter().any(is_text)
}

/// The step, if the cells are two or more whole numbers that rise evenly, as labels such as 1, 2, 3 or 0, 5, 10 do.
fn even_step<'a>(cells: impl IntoIterator<Item = &'a Cell>) -> Option<i64> {
    let values =
        cells.into_iter().map(|cell| cell.text.parse::<i32>().ok().map(i64::from)).collect::<Option<Vec<_>>>()?;
    let step = values.get(1)? - values[0];
    (step > 0 && values.windows(2).all(|pair| pair[1] - pair[0] == step)).then_some(step)
}

/// Whether the cells are two or more whole numbers that rise, as labels such as 0, 5, 15 do.
fn rise(cells: &[Cell]) -> bool {
    let values: Option<Vec<i32>> = cells.iter().map(|cell| cell.text.parse().ok()).collect();
    values.is_some_and(|values| values.len() > 1 && values.is_sorted_by(|a, b| a < b))
}

fn is_year(cell: &Cell) -> bool {
    cell.text.parse().is_ok_and(|year: u32| (1800..=2200).contains(&year))
}

/// Whether the cells count up from 0 or 1.
fn count_up<'a>(cells: impl IntoIterator<Item = &'a Cell>) -> bool {
    let texts: Vec<_> = cells.into_iter().map(|cell| cell.text.as_str()).collect();
    (0..2).any(|first| texts.iter().zip(first..).all(|(text, number)| text.parse() == Ok::<usize, _>(number)))
}

fn first_column(rows: &[Row]) -> impl Iterator<Item = &Cell> + Clone {
    rows.iter().map(|row| &row.cells[0])
}

/// The length that most of the `rows` have; of several, the first row's if no empty cell follows it, or
/// else the greatest.
fn usual_length(rows: &[Row]) -> usize {
    let mut counts = HashMap::<usize, usize>::default();
    rows.iter().for_each(|row| *counts.entry(row.cells.len()).or_default() += 1);
    let rank = |&(length, count): &(usize, usize)| (count, length == rows[0].cells.len() && !rows[0].padded, length);
    counts.into_iter().max_by_key(rank).map_or(0, |(length, _)| length)
}

impl Layout {
    /// Finds the data in a `sheet` that has rows.
    pub fn find(sheet: &Sheet, options: &Options, wanted: Option<Shape>) -> Read<Self> {
        let finder = Finder { sheet, options, wanted };
        let (first, header) = finder.start()?;
        let rows = sheet.rows.get(first..).filter(|rows| !rows.is_empty()).ok_or_else(|| sheet.without_numbers())?;
        let headings = if header { sheet.rows[first - 1].cells.len() } else { 0 };
        let mut layout = Self { first, header, names: false, width: usual_length(rows).max(headings) };
        if rows.iter().any(|row| row.cells.len() == headings) {
            layout.width = headings;
        }
        layout.names = options.names.map_or_else(|| finder.has_names(layout), Ok)?;
        if header && headings + usize::from(layout.names) < layout.width {
            let cause = format!("the row has {} cells, and the header {headings}", rows[0].cells.len());
            let hint = "give each column a heading; add `names: true` if the first has none as it holds names, or `skip: 1` to pass over a title";
            return Err(sheet.error(&rows[0], headings, &cause).hint(hint));
        }
        Ok(layout)
    }

    /// The heading of a column. R leaves out the one over the names.
    pub fn heading<'s>(&self, sheet: &'s Sheet, column: usize) -> Option<&'s Cell> {
        let cells = &sheet.rows[self.first.checked_sub(1).filter(|_| self.header)?].cells;
        cells.get(column.checked_sub(self.width - cells.len())?)
    }
}

struct Finder<'a> {
    sheet: &'a Sheet,
    options: &'a Options,
    wanted: Option<Shape>,
}

impl Finder<'_> {
    /// The position of the first row of data, and whether a header is just before it.
    fn start(&self) -> Read<(usize, bool)> {
        let rows = &self.sheet.rows;
        if let (Some(_), Some(header)) = (self.options.skip, self.options.header) {
            return Ok((usize::from(header), header));
        }
        let valued = rows.iter().position(has_value).ok_or_else(|| self.sheet.without_numbers())?;
        let is_wide = usual_length(&rows[valued..]) > 1;
        if let Some(header) = self.header_of_words(valued, is_wide) {
            // Rows without numbers between the header and the first number are faulty data, and will be reported so.
            return Ok(if self.options.header == Some(false) { (header, false) } else { (header + 1, true) });
        }
        let titles = self.titles(valued, is_wide);
        let header = match self.options.header {
            Some(header) => header,
            None => titles == valued && self.is_header_of_numbers(&rows[valued], &rows[valued + 1..])?,
        };
        let over_one_column = header && !is_wide && valued > 0;
        Ok(if over_one_column { (valued, true) } else { (titles + usize::from(header), header) })
    }

    /// The position of the header among the rows before `valued`, which have no numbers.
    fn header_of_words(&self, valued: usize, is_wide: bool) -> Option<usize> {
        let rows = &self.sheet.rows;
        let is_header = |position: usize| self.is_header(&rows[position], is_wide, &rows[valued]);
        let last = (0..valued).rfind(|&position| is_header(position))?;
        // Just under another header of its length, `young,few` or `about 100` may be data. It is then taken for that,
        // which ends in an error.
        let may_be_data = |position: usize| {
            let (above, row) = (&rows[position - 1], &rows[position]);
            let has_digit = row.cells[0].text.contains(|c: char| c.is_ascii_digit());
            above.line + 1 == row.line && above.cells.len() == row.cells.len() && (is_wide || has_digit)
        };
        let yields = last > 0 && self.options.header.is_none() && is_header(last - 1) && may_be_data(last);
        Some(last - usize::from(yields))
    }

    /// Whether a row without numbers is a header, and not a title or a row of mistyped data.
    fn is_header(&self, row: &Row, is_wide: bool, data: &Row) -> bool {
        let like_a_number = |cell: &Cell| {
            cell.text.trim_start_matches(|c| "-−+.<>≤≥=~≈$€£( ".contains(c)).starts_with(|c: char| c.is_ascii_digit())
        };
        match &row.cells[..] {
            [only] if !is_wide => !like_a_number(only),
            // R's header over names and one column.
            [only] => {
                let unquoted = self.options.header == Some(true) && self.sheet.separator == b' ';
                (unquoted || (only.quoted && data.cells[0].quoted))
                    && !row.padded
                    && data.cells.len() == 2
                    && row.line + 1 == data.line
            }
            [corner, only] if like_a_number(only) => corner.text.is_empty() || self.options.header == Some(true),
            _ => true,
        }
    }

    /// How many of the rows before `valued`, among which is no header, are titles.
    fn titles(&self, valued: usize, is_wide: bool) -> usize {
        let rows = &self.sheet.rows;
        let is_title = |position: usize| {
            let row = &rows[position];
            // `young,,` just above `old,1,2` is a name that lacks its numbers.
            let like_data = row.padded && is_text(&rows[valued].cells[0]) && row.line + 1 == rows[valued].line;
            is_wide && row.cells.len() == 1 && (!like_data || self.options.header.is_some())
        };
        (0..valued).take_while(|&position| is_title(position)).count()
    }

    /// Whether the `top` row, which has numbers, is a header such as `age,0,5,10` over the `rest`.
    fn is_header_of_numbers(&self, top: &Row, rest: &[Row]) -> Read<bool> {
        let (corner, labels, names) = (&top.cells[0], &top.cells[1..], first_column(rest));
        let Some(next) = rest.first() else { return Ok(false) };
        // R quotes every label and no number. A spreadsheet quotes only the numbers that hold a comma.
        let is_label = |cell: &Cell| cell.quoted && !cell.text.contains(',');
        let is_bare = |row: &Row| row.cells.iter().skip(1).any(|cell| !cell.quoted);
        if top.cells.iter().all(is_label) && rest.iter().all(is_bare) {
            return Ok(true);
        }
        if is_number(&corner.text) || labels.is_empty() {
            return Ok(false);
        }
        let repeated =
            labels.len() > 1 && labels.iter().map(|cell| &cell.text).eq(names.clone().map(|cell| &cell.text));
        if corner.text.is_empty() {
            return Ok(repeated || names.clone().all(is_text) || (count_up(labels) && count_up(names)));
        }
        if repeated {
            return Ok(true);
        }
        if !names.clone().all(is_text) || labels.iter().any(|cell| !is_number(&cell.text)) {
            return Ok(false);
        }
        // Each row has a name, so the top one is data unless its numbers look like labels where the others do not.
        let fits = |rows: usize| self.fits(rows, next.cells.len() - 1);
        let unlike_the_rest =
            labels.iter().all(is_year) || !rest.iter().all(|row| rise(&row.cells[1..])) || rest.len() == labels.len();
        match self.wanted {
            _ if !rise(labels) || !unlike_the_rest => Ok(false),
            Some(_) if fits(rest.len()) != fits(rest.len() + 1) => Ok(fits(rest.len())),
            _ => Err(self
                .sheet
                .error(top, 1, "this row is ambiguous, as its numbers may be headings or data")
                .hint("add `header: true` or `header: false` beside `csv`")),
        }
    }

    /// Whether data of this size is what the key asks for.
    fn fits(&self, rows: usize, columns: usize) -> bool {
        match self.wanted {
            Some(Shape::Line(length)) => rows * columns == length && rows.min(columns) == 1,
            wanted => wanted == Some(Shape::Matrix { rows, columns }),
        }
    }

    /// Whether the first column of the data holds names.
    fn has_names(&self, layout: Layout) -> Read<bool> {
        let (rows, width) = (&self.sheet.rows[layout.first..], layout.width);
        let (column, header) =
            (first_column(rows), layout.header.then(|| &self.sheet.rows[layout.first - 1].cells[..]));
        if width == 1 {
            return Ok(false);
        }
        if column.clone().all(is_text) {
            return Ok(true);
        }
        let Some(header) = header else { return Ok(false) };
        let quoted_alone = rows.iter().all(|row| row.cells[0].quoted)
            && rows.iter().all(|row| row.cells.iter().skip(1).all(|cell| !cell.quoted));
        let short = header.len() + 1 == width;
        let labels = &header[usize::from(!short)..];
        let repeated = labels.iter().map(|cell| &cell.text).eq(column.clone().map(|cell| &cell.text));
        if header[0].text.is_empty() || (short && quoted_alone) || repeated {
            return Ok(true);
        }
        // Numbers that label the rows rise evenly, but so do the times of a schedule.
        if short || !self.options.columns.is_empty() || even_step(column.clone()).is_none() {
            return Ok(false);
        }
        match self.wanted {
            Some(_) => Ok(self.fits(rows.len(), width - 1)),
            None if width > 2 && (count_up(column) || (rows.len() > 2 && rows.len() == width - 1)) => Err(self
                .sheet
                .error(&rows[0], 0, "this column is ambiguous, as its numbers may be names or data")
                .hint("add `names: true` or `names: false` beside `csv`, or pick the `columns`")),
            None => Ok(false),
        }
    }
}
