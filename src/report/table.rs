//! Curves as CSV and as JSON.

use rug::Rational;
use serde::Serialize;

use super::text::plain;
use crate::arith::decimal;
use crate::audit::json::{Number, document};
use crate::audit::{Reason, digits};
use crate::refine::{Band, Curve, Enclosure};

/// A curve's enclosure at one instant, and from there to the next.
#[derive(Serialize)]
struct Point {
    at: Number,
    #[serde(flatten)]
    value: Enclosure,
    until_next: Option<Enclosure>,
}

fn points<'a>(curve: &'a Curve, width: &'a Rational) -> impl Iterator<Item = Point> + 'a {
    let round = |band: &Band| digits::spread(&band.value, &Rational::new(), width, &[]).0;
    let point = move |(index, point): (usize, &Band)| Point {
        at: Number(point.time.lo.clone()),
        value: if point.value.width() < *width { digits::value(&point.value, width, &[]) } else { round(point) },
        until_next: curve.bands.get(index).map(round),
    };
    curve.points.iter().enumerate().map(point)
}

/// A row for each point of each curve. The second column is called `axis`.
pub fn csv(curves: &[Curve], axis: &str, width: &Rational) -> String {
    let mut rows = vec![["curve", axis, "lo", "hi", "until_next_lo", "until_next_hi"].map(str::to_owned)];
    for curve in curves {
        // A spreadsheet would run a name that begins like a formula.
        let name = plain(&curve.name);
        let name = if name.starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name };
        rows.extend(points(curve, width).map(|Point { at, value, until_next }| {
            let [lo, hi] = until_next.map(|next| [next.lo, next.hi].map(|end| decimal::show(&end))).unwrap_or_default();
            [name.clone(), decimal::show(&at.0), decimal::show(&value.lo), decimal::show(&value.hi), lo, hi]
        }));
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.iter().try_for_each(|row| writer.write_record(row)).expect("memory can be written");
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// The same as JSON.
pub fn json(curves: &[Curve], axis: &str, width: &Rational, reason: Option<Reason>) -> String {
    let curve =
        |curve: &Curve| serde_json::json!({"name": curve.name, "points": points(curve, width).collect::<Vec<_>>()});
    document(
        &serde_json::json!({"axis": axis, "curves": curves.iter().map(curve).collect::<Vec<_>>(), "reason": reason}),
    )
}
