//! The results of a sweep, as a table for each property and start.

use foldhash::HashMap;

use super::text::{self, plain};
use crate::audit::Record;

/// The names or the values of a record's point.
fn cells(record: &Record, pick: fn(&(String, String)) -> &String) -> Vec<String> {
    record.sweep.iter().flat_map(|point| &point.0).map(|pair| plain(pick(pair))).collect()
}

/// A row for each point, in the order of the sweep, and then a tally.
pub fn tables(records: &[Record]) -> String {
    let (mut groups, mut places) = (Vec::<Vec<&Record>>::new(), HashMap::default());
    for record in records {
        let place = *places.entry((&record.property, &record.formula, &record.from)).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(record);
    }
    let mut blocks: Vec<String> = groups.iter().map(|group| table(group)).collect();
    blocks.push(text::tally(records) + "\n");
    blocks.join("\n")
}

fn table(group: &[&Record]) -> String {
    let first = group[0];
    // The start times may be swept too, and then belong in the rows.
    let same_times = group.iter().all(|record| text::heading(record) == text::heading(first));
    let timeless = Record { at: None, over: None, over_exactly: None, ..first.clone() };
    let mut rows = vec![cells(first, |pair| &pair.0)];
    rows.extend(group.iter().map(|record| cells(record, |pair| &pair.1)));
    if !same_times {
        rows[0].push("start time".into());
        for (row, record) in rows[1..].iter_mut().zip(group) {
            row.push(text::window(record).or_else(|| record.at.as_deref().map(plain)).unwrap_or_default());
        }
    }
    let widths: Vec<usize> = (0..rows[0].len())
        .map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0))
        .collect();
    let line =
        |row: &[String]| String::from_iter(row.iter().zip(&widths).map(|(cell, width)| format!("  {cell:width$}")));
    let verdicts = group.iter().filter_map(|record| record.verdict).map(|word| word.word().len()).max().unwrap_or(0);

    let mut out =
        format!("{}  from {}\n", text::heading(if same_times { first } else { &timeless }), plain(&first.from));
    out.extend(text::following(first).map(|line| format!("  {line}\n")));
    out += &format!("{}\n", text::paint(text::BOLD, line(&rows[0]).trim_end()));
    for (row, record) in rows[1..].iter().zip(group) {
        out += &format!("{}  {}\n", line(row), text::answer(record, verdicts));
        let details = text::details(&Record { follow: None, ..(*record).clone() });
        out.extend(details.iter().map(|detail| format!("      {detail}\n")));
    }
    out
}
