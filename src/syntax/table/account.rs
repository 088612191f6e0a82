//! Says in one sentence how a table was read.

use super::cells::Row;
use super::plan::{Fitting, Plan, Side};
use crate::syntax::clip;
use crate::syntax::words::cite;

/// Such as `row 1 is` or `rows 2 to 4 are`.
fn rows_are(rows: &[Row]) -> Option<String> {
    let (first, last) = (rows.first()?.line, rows.last()?.line);
    Some(if first == last { format!("row {first} is") } else { format!("rows {first} to {last} are") })
}

impl Fitting<'_> {
    /// What became of each row and column, under the `plan` if the key has binders.
    pub fn account(&self, plan: Option<&Plan>) -> String {
        let (frame, numbers) = (self.frame, &self.columns.numbers);
        let mut parts = Vec::from_iter(rows_are(frame.titles).map(|rows| format!("{rows} passed over as a title")));
        parts.push(frame.header.map_or("there is no header".into(), |row| format!("row {} is the header", row.line)));
        let columns = match numbers[..] {
            [only] => frame.cite_column(only),
            [first, .., last] if numbers.windows(2).all(|pair| pair[0] + 1 == pair[1]) => {
                format!("columns {} to {}", frame.ordinal(first), frame.ordinal(last))
            }
            _ => clip(&Vec::from_iter(numbers.iter().map(|&it| frame.cite_column(it))).join(", "), 200),
        };
        parts.extend(rows_are(frame.rows).map(|rows| format!("{rows} data, with the numbers in {columns}")));
        let Some(plan) = plan else {
            parts.extend(self.columns.names.map(|column| format!("{} holds the names", frame.cite_column(column))));
            parts.push("subscripts go by order, from 1".into());
            return parts.join("; ");
        };
        for (binder, (axis, named)) in self.key.axes.iter().zip(&plan.named).enumerate() {
            let is_across = plan.across == Some(binder);
            let own = if is_across { frame.header.map(|_| Side::Header) } else { self.columns.names.map(Side::Column) };
            let how = match (named, own) {
                (Some(named), _) => format!("by the names in {}", self.cite_side(named.side)),
                (None, Some(side)) => format!("by order, and not by {}", self.cite_side(side)),
                (None, None) => "by order".into(),
            };
            let way = if is_across { "across the columns" } else { "down the rows" };
            parts.push(format!("{} runs {way} {how}", cite(&axis.name)));
        }
        if self.key.axes.len() == 2 && plan.across.is_some() {
            parts.push(
                if self.is_turned(plan) { "the table is turned round" } else { "the table is not turned" }.into(),
            );
        }
        parts.join("; ")
    }
}
