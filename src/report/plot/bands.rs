//! Bands against time, with a threshold, estimates and timelines.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, Drawn, INK, RIGHT, WIDTH, extent, fill, font, label, layout, legend, svg, tick};
use crate::audit::digits;
use crate::refine::{Band, Enclosure, Timeline, Verdict};

const CHART: u32 = 820;
const STRIP: u32 = 66;
/// Okabe and Ito's colours, which stay apart under colour blindness, and two more.
const COLOURS: [(u8, u8, u8); 9] = [
    (0, 114, 178),
    (213, 94, 0),
    (0, 158, 115),
    (204, 121, 167),
    (230, 159, 0),
    (86, 180, 233),
    (0, 0, 0),
    (120, 94, 240),
    (128, 128, 128),
];

/// Statistical estimates.
pub struct Marks {
    /// What they are of.
    pub name: String,
    /// Each one's place on the axis, its mean and its interval.
    pub points: Vec<[f64; 4]>,
}

/// A figure.
#[derive(Default)]
pub struct Plot<'a> {
    /// What the two axes show.
    pub axes: [&'a str; 2],
    /// Named enclosures.
    pub series: Vec<(String, &'a [Band])>,
    /// A level to draw across them.
    pub threshold: Option<&'a Enclosure>,
    /// Estimates to draw over them.
    pub marks: &'a [Marks],
    /// Named timelines to draw below them.
    pub timelines: Vec<(String, &'a Timeline)>,
}

fn colour(index: usize) -> RGBColor {
    let (red, green, blue) = COLOURS[index % COLOURS.len()];
    RGBColor(red, green, blue)
}

fn ends(range: &Enclosure) -> [f64; 2] {
    let Enclosure { lo, hi } = digits::ordered(range);
    [lo.to_f64(), hi.to_f64()].map(|end| end.clamp(-1e150, 1e150))
}

impl Plot<'_> {
    /// Draws it.
    pub fn svg(&self) -> String {
        let chart = if self.series.is_empty() {
            150
        } else {
            CHART.max(80 + 54 * (self.series.len() + self.marks.len() + 1).min(40) as u32)
        };
        svg(chart + STRIP * self.timelines.len() as u32 + 20, |area| {
            self.draw(area, chart).map_err(|error| error.to_string().into())
        })
    }

    fn draw<'b>(&self, area: &Area<'b>, height: u32) -> Result<(), Box<dyn std::error::Error + 'b>> {
        let (bands, marks) =
            (|| self.series.iter().flat_map(|series| series.1), || self.marks.iter().flat_map(|marks| &marks.points));
        let pieces = self.timelines.iter().flat_map(|timeline| &timeline.1.pieces);
        let x = extent(bands().map(|band| &band.time).chain(pieces.map(|piece| &piece.time)).flat_map(ends), 0.0);
        let values = bands().map(|band| &band.value).chain(self.threshold).flat_map(ends);
        let y =
            extent(values.chain(marks().flat_map(|point| &point[1..]).copied().filter(|end| end.is_finite())), 0.05);
        let (upper, _) = area.split_vertically(height);
        let mut chart = layout(&upper).build_cartesian_2d(x.clone(), y.clone())?;
        let (across, up) = (|value: &f64| tick(*value, &x), |value: &f64| tick(*value, &y));
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(11)
            .y_labels(7)
            .x_label_formatter(&across)
            .y_label_formatter(&up)
            .x_desc(self.axes[0])
            .y_desc(self.axes[1]);
        mesh.label_style(font())
            .axis_style(INK.stroke_width(2))
            .max_light_lines(0)
            .bold_line_style(RGBColor(229, 232, 236).stroke_width(2));
        if self.series.is_empty() {
            mesh.disable_y_axis().disable_mesh();
        }
        mesh.set_all_tick_mark_size(10).draw()?;

        let mut entries = Vec::new();
        for (index, (name, bands)) in self.series.iter().enumerate() {
            // Each band is a rectangle, so the shape encloses the function between sample points too.
            let edge = |end: usize| {
                bands.iter().flat_map(move |band| ends(&band.time).map(|time| (time, ends(&band.value)[end])))
            };
            let outline: Vec<_> =
                edge(1).chain(edge(0).collect::<Vec<_>>().into_iter().rev()).chain(edge(1).take(1)).collect();
            chart.draw_series([Polygon::new(outline.clone(), colour(index).mix(0.55))])?;
            chart.draw_series([PathElement::new(outline, colour(index).stroke_width(3))])?;
            entries.push((colour(index), name.as_str()));
        }
        for (index, Marks { name, points }) in self.marks.iter().enumerate() {
            let colour = colour(self.series.len() + index);
            // Marks at the same place are set side by side.
            let aside = 18 * index as i32 - 9 * (self.marks.len() as i32 - 1);
            for &[at, mean, lo, hi] in points {
                let [mean, lo, hi] = [mean, lo, hi]
                    .map(|value| chart.backend_coord(&(at, value.clamp(y.start, y.end))))
                    .map(|(x, y)| (x + aside, y));
                area.draw(&PathElement::new([lo, hi], colour.stroke_width(4)))?;
                area.draw(&Circle::new(mean, 8, colour.filled()))?;
            }
            entries.push((colour, name));
        }
        if let Some(level) = self.threshold.filter(|_| !self.series.is_empty()).map(|level| ends(level)[0]) {
            let at = |dash: i32| (x.start + (x.end - x.start) * f64::from(dash) / 119.0, level);
            chart.draw_series(
                (0..60).map(|dash| PathElement::new([at(2 * dash), at(2 * dash + 1)], INK.stroke_width(3))),
            )?;
            let (left, top) = ((WIDTH - RIGHT + 30) as i32, 30 + 54 * entries.len().min(40) as i32);
            [0, 22].into_iter().try_for_each(|at| {
                area.draw(&PathElement::new([(left + at, top + 18), (left + at + 14, top + 18)], INK.stroke_width(3)))
            })?;
            area.draw_text("threshold", &font(), (left + 52, top + 2))?;
        }
        let line = |row: usize| ((WIDTH - RIGHT + 30) as i32, 30 + 54 * row as i32);
        let listed = if entries.len() > 40 { 39 } else { entries.len() };
        for (row, (colour, name)) in entries.iter().enumerate().take(listed) {
            legend(area, line(row), *colour, name)?;
        }
        if listed < entries.len() {
            legend(area, line(listed), WHITE, &format!("and {} more", entries.len() - listed))?;
        }
        for (row, (name, timeline)) in self.timelines.iter().enumerate() {
            let place = |time: f64| chart.backend_coord(&(time, y.start)).0;
            strip(area, (height + STRIP * row as u32) as i32, name, timeline, &place)?;
        }
        Ok(())
    }
}

/// A timeline as a bar. An undecided piece is drawn wide enough to be seen.
fn strip(area: &Area<'_>, top: i32, name: &str, timeline: &Timeline, place: &dyn Fn(f64) -> i32) -> Drawn {
    let (bottom, middle) = (top + STRIP as i32 - 14, top + STRIP as i32 / 2 - 5);
    let (open, decided): (Vec<_>, Vec<_>) =
        timeline.pieces.iter().partition(|piece| piece.verdict == Verdict::Undecided);
    let text = |text: &str, x, side| {
        area.draw_text(text, &font().pos(Pos::new(side, VPos::Center)), (x, middle)).map_err(|error| error.to_string())
    };
    for (piece, extra) in decided.into_iter().map(|piece| (piece, 0)).chain(open.into_iter().map(|piece| (piece, 3))) {
        let [from, to] = ends(&piece.time).map(place);
        area.draw(&Rectangle::new([(from - extra, top), (to + extra, bottom)], fill(piece.verdict).filled()))
            .map_err(|error| error.to_string())?;
        if to - from > 110 && piece.verdict != Verdict::Undecided {
            text(piece.verdict.word(), from.midpoint(to), HPos::Center)?;
        }
    }
    Ok(text(&label(name, 24), (WIDTH - RIGHT + 30) as i32, HPos::Left)?)
}
