//! The points of a curve as they are printed.

use rug::Rational;
use serde::Serialize;

use super::digits;
use super::json::Number;
use crate::refine::{Band, Curve, Enclosure};

/// A curve's enclosure at one instant, and from there to the next.
#[derive(Serialize)]
pub struct Point {
    /// Its place on the axis.
    pub at: Number,
    /// The value there.
    #[serde(flatten)]
    pub value: Enclosure,
    /// Every value up to the next point.
    pub until_next: Option<Enclosure>,
}

/// The points of `curve`, rounded for the `width` that was asked.
pub fn points<'a>(curve: &'a Curve, width: &'a Rational) -> impl Iterator<Item = Point> + 'a {
    let round = |band: &Band| digits::spread(&band.value, &0.into(), width, &[]).0;
    let point = move |(index, point): (usize, &Band)| Point {
        at: Number(point.time.start().clone()),
        value: if point.value.width() < *width { digits::value(&point.value, width, &[]) } else { round(point) },
        until_next: curve.bands.get(index).map(round),
    };
    curve.points.iter().enumerate().map(point)
}
