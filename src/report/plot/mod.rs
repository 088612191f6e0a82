//! Plots as SVG. They are drawn on a grid finer than any screen's, since the plotting crate has whole coordinates.
//!
//! Every text has room to be nearly twice its size, so that a report can enlarge it on a narrow screen.

mod bands;
mod map;
mod text;

use std::ops::Range;

pub use bands::{Marks, Plot};
pub use map::map;
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::refine::Verdict;

const WIDTH: u32 = 2400;
/// The room left of a chart and below it for its axes, and right of it for half of the last tick.
const LEFT: u32 = 330;
const BELOW: u32 = 190;
const RIGHT: u32 = 100;
/// The height of a line of text.
const LINE: u32 = 84;
const INK: RGBColor = RGBColor(31, 41, 51);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// A chart in `area`, with room for its axes.
fn layout<'a, 'b>(area: &'a Area<'b>) -> ChartBuilder<'a, 'static, SVGBackend<'b>> {
    let mut builder = ChartBuilder::on(area);
    builder.margin_top(LINE / 2).margin_right(RIGHT).y_label_area_size(LEFT).x_label_area_size(BELOW);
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

/// The range from the least to the greatest of `values`, with `margin` of its length added on both sides.
fn extent(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (lo, hi) =
        values.fold((1e150f64, -1e150f64), |(lo, hi), value| (lo.min(value.max(-1e150)), hi.max(value.min(1e150))));
    let (lo, hi) = if lo <= hi { (lo, hi) } else { (0.0, 1.0) };
    let least = (1e-9 * lo.abs().max(hi.abs())).max(if hi == 0.0 && lo == 0.0 { 0.5 } else { 1e-150 });
    let room = if hi - lo < least { least } else { margin * (hi - lo) };
    lo - room..hi + room
}

/// The SVG of a figure of this `height`, which scales to the width that it is given. `title` is for screen readers.
fn svg(height: u32, title: &str, draw: impl FnOnce(&Area<'_>) -> Drawn) -> String {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        area.fill(&WHITE).and_then(|()| draw(&area)).expect("drawing into memory does not fail");
    }
    let title = maud::html! { title { (text::label(title, 2000)) } };
    let size = format!("width=\"{}\" height=\"{}\" role=\"img\"", WIDTH * 2 / 5, height * 2 / 5);
    svg.replacen(&format!("width=\"{WIDTH}\" height=\"{height}\""), &size, 1).replacen('>', &format!(">{}", title.0), 1)
}
