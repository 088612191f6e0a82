//! Plots as SVG. They are drawn on a grid finer than any screen's, since the plotting crate has whole coordinates.

mod bands;
mod map;

use std::ops::Range;

pub use bands::{Marks, Plot};
pub use map::map;
use plotters::coord::Shift;
use plotters::prelude::*;

use super::text::plain;
use crate::refine::Verdict;

const WIDTH: u32 = 2400;
/// The room left of a chart for its axis, and right of it for its legend.
const LEFT: u32 = 230;
const RIGHT: u32 = 470;
const INK: RGBColor = RGBColor(31, 41, 51);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn std::error::Error>>;

fn font() -> TextStyle<'static> {
    ("sans-serif", 42).into_font().color(&INK)
}

/// A chart in `area`, with room for its axes and its legend.
fn layout<'a, 'b>(area: &'a Area<'b>) -> ChartBuilder<'a, 'static, SVGBackend<'b>> {
    let mut builder = ChartBuilder::on(area);
    builder.margin_top(24).margin_right(RIGHT).y_label_area_size(LEFT).x_label_area_size(124);
    builder
}

/// The colours of a verdict. They differ in lightness too, for print.
fn fill(verdict: Verdict) -> RGBColor {
    match verdict {
        Verdict::True => RGBColor(94, 181, 160),
        Verdict::False | Verdict::Mixed => RGBColor(250, 222, 196),
        Verdict::Undecided => RGBColor(70, 70, 80),
    }
}

/// A user's text, cut to `length` characters that XML can hold.
fn label(text: &str, length: usize) -> String {
    let text = plain(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    if text.chars().count() > length { text.chars().take(length - 1).chain(['…']).collect() } else { text }
}

/// The range from the least to the greatest of `values`, with `margin` of its length added on both sides.
fn extent(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (lo, hi) =
        values.fold((1e150f64, -1e150f64), |(lo, hi), value| (lo.min(value.max(-1e150)), hi.max(value.min(1e150))));
    let (lo, hi) = if lo <= hi { (lo, hi) } else { (0.0, 1.0) };
    let least = (1e-9 * lo.abs().max(hi.abs())).max(if hi == 0.0 && lo == 0.0 { 0.5 } else { 1e-150 });
    let room = if hi - lo < least { least } else { margin * (hi - lo) };
    lo - room..hi + room
}

/// A tick's value, with no more digits than the axis needs.
fn tick(value: f64, axis: &Range<f64>) -> String {
    let places = 2 - (axis.end - axis.start).log10().floor() as i32;
    let rounded = (value * 10f64.powi(places)).round() / 10f64.powi(places) + 0.0;
    let rounded: f64 = format!("{rounded:.12e}").parse().unwrap_or(rounded);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

/// One line of a legend, whose top left corner is `(x, y)`.
fn legend(area: &Area<'_>, (x, y): (i32, i32), colour: RGBColor, text: &str) -> Drawn {
    area.draw(&Rectangle::new([(x, y + 6), (x + 36, y + 30)], colour.filled())).map_err(|error| error.to_string())?;
    Ok(area.draw_text(&label(text, 22), &font(), (x + 52, y + 2)).map_err(|error| error.to_string())?)
}

/// The SVG of a figure of this `height`, which scales to the width that it is given.
fn svg(height: u32, draw: impl FnOnce(&Area<'_>) -> Drawn) -> String {
    let mut text = String::new();
    {
        let area = SVGBackend::with_string(&mut text, (WIDTH, height)).into_drawing_area();
        _ = area.fill(&WHITE);
        draw(&area).expect("drawing into memory does not fail");
    }
    text.replacen(
        &format!("width=\"{WIDTH}\" height=\"{height}\""),
        &format!("width=\"{}\" height=\"{}\" role=\"img\"", WIDTH * 2 / 5, height * 2 / 5),
        1,
    )
}
