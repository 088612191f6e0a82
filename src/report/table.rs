//! Curves and results as CSV, and curves as JSON.

use rug::Rational;

use super::text::{plain, window};
use crate::arith::decimal;
use crate::audit::curve::{Point, points};
use crate::audit::json::document;
use crate::audit::{Reason, Record};
use crate::refine::{Curve, Enclosure, Verdict};

/// A user's text as a cell. A spreadsheet would run one that begins like a formula.
fn cell(text: &str) -> String {
    let text = plain(text);
    let is_formula = text.starts_with(['=', '+', '-', '@']) && decimal::parse(&text).is_err();
    if is_formula { format!("'{text}") } else { text }
}

fn ends(enclosure: Option<&Enclosure>) -> [String; 2] {
    enclosure.map(|it| [&it.lo, &it.hi].map(ToString::to_string)).unwrap_or_default()
}

fn written(rows: &[Vec<String>]) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.iter().try_for_each(|row| writer.write_record(row)).expect("the rows are of one length");
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// A row for each point of each curve. The second column is called `axis`.
pub fn csv(curves: &[Curve], axis: &str, width: &Rational) -> String {
    let mut rows = vec![["curve", axis, "lo", "hi", "until_next_lo", "until_next_hi"].map(cell).to_vec()];
    for curve in curves {
        for Point { at, value, until_next } in points(curve, width) {
            rows.push(
                [[cell(&curve.name), decimal::show(&at.0)], ends(Some(&value)), ends(until_next.as_ref())].concat(),
            );
        }
    }
    written(&rows)
}

/// A row for each result, after a column for each swept name.
pub fn results(records: &[Record]) -> String {
    const COLUMNS: [&str; 11] =
        ["property", "formula", "from", "at", "over", "verdict", "lo", "hi", "margin", "robust", "reason"];
    fn point(record: &Record) -> &[(String, String)] {
        record.sweep.as_ref().map_or(&[], |point| &point.0)
    }
    let names = records.first().map_or(&[][..], point).iter().map(|(name, _)| name.as_str());
    let follows = records.iter().any(|record| record.follow.is_some());
    let mut rows = vec![names.chain(COLUMNS).chain(follows.then_some("follow")).map(cell).collect::<Vec<_>>()];
    for record in records {
        let texts =
            [record.property.clone(), Some(record.formula.clone()), Some(record.from.clone()), record.at.clone()];
        let mut row: Vec<String> = point(record).iter().map(|(_, value)| cell(value)).collect();
        row.extend(texts.into_iter().chain([window(record)]).map(|text| cell(&text.unwrap_or_default())));
        row.push(record.verdict.map_or("", Verdict::word).to_owned());
        row.extend(ends(record.value.as_ref().or(record.range.as_ref())));
        row.push(record.margin.as_ref().map_or(String::new(), |margin| margin.0.to_string()));
        row.push(record.verdict.map_or(String::new(), |_| record.robust.to_string()));
        row.push(record.reason.as_ref().map_or(String::new(), |reason| cell(&reason.message)));
        row.extend(follows.then(|| cell(record.follow.as_deref().unwrap_or_default())));
        rows.push(row);
    }
    written(&rows)
}

/// The same as JSON.
pub fn json(curves: &[Curve], axis: &str, width: &Rational, reason: Option<Reason>) -> String {
    let curve =
        |curve: &Curve| serde_json::json!({"name": curve.name, "points": points(curve, width).collect::<Vec<_>>()});
    document(
        &serde_json::json!({"axis": axis, "curves": curves.iter().map(curve).collect::<Vec<_>>(), "reason": reason}),
    )
}
