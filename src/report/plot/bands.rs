//! Bands against time, with a threshold, estimates and timelines.

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::text::{Legend, Swatch, font, label, tick, wrapped};
use super::{Area, BELOW, Drawn, INK, LEFT, LINE, extent, fill, layout, svg};
use crate::audit::digits;
use crate::refine::{Band, Enclosure, Piece, Timeline, Verdict};

/// The height of a chart with its axes, and of a timeline with its name.
const CHART: u32 = 1050;
const STRIP: u32 = 2 * LINE;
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
    /// A title and further lines above it, for a figure that stands alone.
    pub captions: &'a [String],
    /// Named enclosures. One that is known at instants only is drawn as dots.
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

type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

impl Plot<'_> {
    /// Draws it.
    pub fn svg(&self) -> String {
        let lines: Vec<(usize, String)> = self
            .captions
            .iter()
            .enumerate()
            .flat_map(|(at, it)| wrapped(it).into_iter().map(move |line| (at, line)))
            .collect();
        let legend = self.legend();
        let (top, chart) = (LINE * lines.len() as u32, if self.series.is_empty() { BELOW + LINE / 2 } else { CHART });
        let strips = top + chart + legend.height();
        let title = match self.captions {
            [] => format!("{} against {}", if self.series.is_empty() { "truth" } else { self.axes[1] }, self.axes[0]),
            captions => captions.join(": "),
        };
        svg(strips + STRIP * self.timelines.len() as u32 + 20, &title, |area| {
            for (row, (caption, line)) in lines.iter().enumerate() {
                let bold = TextStyle { font: font().font.style(FontStyle::Bold), ..font() };
                let middle = LINE * row as u32 + 2 * LINE / 3;
                area.draw_text(line, &if *caption == 0 { bold } else { font() }, (LEFT as i32 / 2, middle as i32))?;
            }
            let panel = area.split_vertically(top).1.split_vertically(chart).0;
            let chart_drawn = self.chart(area, &panel)?;
            legend.draw(area, top + chart)?;
            let place = |time: f64| chart_drawn.backend_coord(&(time, chart_drawn.y_range().start)).0;
            for (row, (name, timeline)) in self.timelines.iter().enumerate() {
                strip(area, (strips + STRIP * row as u32) as i32, name, timeline, &place)?;
            }
            Ok(())
        })
    }

    fn legend(&self) -> Legend {
        let names = self.series.iter().map(|(name, _)| name).chain(self.marks.iter().map(|marks| &marks.name));
        let threshold = self.level().map(|_| (Swatch::Dashes, "threshold".to_owned()));
        let entries = names.enumerate().map(|(index, name)| (Swatch::Fill(colour(index)), name.clone()));
        Legend::new(threshold.into_iter().chain(entries).collect())
    }

    /// The threshold, if there is a chart to draw it on.
    fn level(&self) -> Option<f64> {
        self.threshold.filter(|_| !self.series.is_empty()).map(|level| ends(level)[0])
    }

    /// Draws the axes and what is between them into `panel`, which is a part of `area`.
    fn chart<'a, 'b>(
        &self,
        area: &Area<'b>,
        panel: &'a Area<'b>,
    ) -> Result<Chart<'a, 'b>, DrawingAreaErrorKind<std::io::Error>> {
        let bands = || self.series.iter().flat_map(|(_, bands)| *bands);
        let pieces = self.timelines.iter().flat_map(|(_, timeline)| &timeline.pieces);
        let x = extent(bands().map(|band| &band.time).chain(pieces.map(|piece| &piece.time)).flat_map(ends), 0.0);
        let marked = self.marks.iter().flat_map(|marks| &marks.points).flat_map(|point| &point[1..]).copied();
        let values = bands().map(|band| &band.value).chain(self.threshold).flat_map(ends);
        let y = extent(values.chain(marked.filter(|end| end.is_finite())), 0.05);

        let mut chart = layout(panel).build_cartesian_2d(x.clone(), y.clone())?;
        let (across, up) = (|value: &f64| tick(*value, &x), |value: &f64| tick(*value, &y));
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(8).x_label_formatter(&across).x_desc(label(self.axes[0], 50));
        mesh.y_labels(7).y_label_formatter(&up).y_desc(self.axes[1]);
        mesh.label_style(font()).axis_style(INK.stroke_width(2));
        mesh.max_light_lines(0).bold_line_style(RGBColor(229, 232, 236).stroke_width(2));
        if self.series.is_empty() {
            mesh.disable_y_axis().disable_mesh().y_desc("");
        }
        mesh.set_all_tick_mark_size(10).draw()?;

        for (index, (_, bands)) in self.series.iter().enumerate() {
            if bands.iter().all(|band| band.time.lo == band.time.hi) {
                dots(area, &mut chart, bands, colour(index))?;
            } else {
                ribbon(&mut chart, bands, colour(index))?;
            }
        }
        for (index, Marks { points, .. }) in self.marks.iter().enumerate() {
            // Marks at the same place are set side by side.
            let aside = 22 * index as i32 - 11 * (self.marks.len() as i32 - 1);
            points.iter().try_for_each(|&point| mark(area, &chart, point, aside, colour(self.series.len() + index)))?;
        }
        if let Some(level) = self.level() {
            let at = |dash: i32| (x.start + (x.end - x.start) * f64::from(dash) / 99.0, level);
            chart.draw_series(
                (0..50).map(|dash| PathElement::new([at(2 * dash), at(2 * dash + 1)], INK.stroke_width(4))),
            )?;
        }
        Ok(chart)
    }
}

/// Each band is a rectangle, so the shape encloses the function between sample points too.
fn ribbon(chart: &mut Chart<'_, '_>, bands: &[Band], colour: RGBColor) -> Drawn {
    let edge = |end: usize| -> Vec<_> {
        bands.iter().flat_map(|band| ends(&band.time).map(|time| (time, ends(&band.value)[end]))).collect()
    };
    let outline: Vec<_> =
        edge(1).into_iter().chain(edge(0).into_iter().rev()).chain(edge(1).first().copied()).collect();
    chart.draw_series([Polygon::new(outline.clone(), colour.mix(0.55))])?;
    chart.draw_series([PathElement::new(outline, colour.stroke_width(4))]).map(drop)
}

/// A mark for each enclosure. The faint line only shows which belong together: nothing is proved between them.
fn dots(area: &Area<'_>, chart: &mut Chart<'_, '_>, bands: &[Band], colour: RGBColor) -> Drawn {
    let point = |band: &Band| {
        let [lo, hi] = ends(&band.value);
        [ends(&band.time)[0], lo.midpoint(hi), lo, hi]
    };
    let mut points: Vec<_> = bands.iter().map(point).collect();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let middles: Vec<_> = points.iter().map(|point| (point[0], point[1])).collect();
    chart.draw_series([PathElement::new(middles, colour.mix(0.3).stroke_width(3))])?;
    points.into_iter().try_for_each(|point| mark(area, chart, point, 0, colour))
}

/// A dot with a bar from its lower to its upper end, moved `aside` to the right.
fn mark(area: &Area<'_>, chart: &Chart<'_, '_>, [at, middle, lo, hi]: [f64; 4], aside: i32, colour: RGBColor) -> Drawn {
    let range = chart.y_range();
    let place = |value: f64| chart.backend_coord(&(at, value.clamp(range.start, range.end)));
    let [middle, lo, hi] = [middle, lo, hi].map(place).map(|(x, y)| (x + aside, y));
    area.draw(&PathElement::new([lo, hi], colour.stroke_width(5)))?;
    area.draw(&Circle::new(middle, 10, colour.filled()))
}

/// A timeline as a bar below its name. An instant or an undecided piece is drawn wide enough to be seen.
fn strip(area: &Area<'_>, top: i32, name: &str, timeline: &Timeline, place: &dyn Fn(f64) -> i32) -> Drawn {
    let line = LINE as i32;
    area.draw_text(&label(name, 50), &font(), (LEFT as i32, top + line / 2))?;
    let is_thin = |piece: &&Piece| piece.verdict == Verdict::Undecided || piece.time.lo == piece.time.hi;
    let (thin, wide): (Vec<_>, Vec<_>) = timeline.pieces.iter().partition(is_thin);
    for (piece, extra) in wide.into_iter().map(|piece| (piece, 0)).chain(thin.into_iter().map(|piece| (piece, 4))) {
        let [from, to] = ends(&piece.time).map(place);
        let corners = [(from - extra, top + line), (to + extra, top + 2 * line - 8)];
        area.draw(&Rectangle::new(corners, fill(piece.verdict).filled()))?;
        if to - from > 190 && piece.verdict != Verdict::Undecided {
            let centred = font().pos(Pos::new(HPos::Center, VPos::Center));
            area.draw_text(piece.verdict.word(), &centred, (from.midpoint(to), top + 3 * line / 2 - 4))?;
        }
    }
    Ok(())
}
