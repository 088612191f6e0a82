//! The verdicts over a box of one or two parameters.

use plotters::prelude::*;

use super::text::{Legend, Swatch, font, label, tick};
use super::{Area, Drawn, INK, extent, fill, layout, svg};
use crate::refine::{SubBox, Verdict};

const VERDICTS: [(Verdict, &str); 3] =
    [(Verdict::True, "proved true"), (Verdict::False, "proved false"), (Verdict::Undecided, "left open")];

/// Draws the `parts` of a box whose sides have these `names`.
pub fn map(names: &[&str], parts: &[SubBox]) -> String {
    let legend = Legend::new(VERDICTS.map(|(verdict, name)| (Swatch::Fill(fill(verdict)), name.to_owned())).into());
    let height = if names.len() == 1 { 380 } else { 1300 };
    svg(height + legend.height(), &format!("The verdict against {}", names.join(" and ")), |area| {
        draw(&area.split_vertically(height).0, names, parts)?;
        legend.draw(area, height)
    })
}

fn draw(area: &Area<'_>, names: &[&str], parts: &[SubBox]) -> Drawn {
    let side = |part: &SubBox, axis: usize| {
        part.sides.get(axis).map_or([0.0, 1.0], |side| [side.lo.to_f64(), side.hi.to_f64()])
    };
    let [x, y] = [0, 1].map(|axis| extent(parts.iter().flat_map(|part| side(part, axis)), 0.0));
    let mut chart = layout(area).build_cartesian_2d(x.clone(), y.clone())?;
    let (across, up) = (|value: &f64| tick(*value, &x), |value: &f64| tick(*value, &y));
    let mut mesh = chart.configure_mesh();
    mesh.disable_mesh()
        .x_labels(7)
        .y_labels(7)
        .x_label_formatter(&across)
        .y_label_formatter(&up)
        .x_desc(label(names[0], 50));
    match names.get(1) {
        Some(name) => mesh.y_desc(label(name, 28)),
        None => mesh.disable_y_axis(),
    };
    mesh.label_style(font()).axis_style(INK.stroke_width(2)).set_all_tick_mark_size(10).draw()?;
    for (verdict, _) in VERDICTS {
        for part in parts.iter().filter(|part| part.verdict == verdict) {
            let ([left, right], [bottom, top]) = (side(part, 0), side(part, 1));
            let corners = [(left, bottom), (right, top)];
            chart.draw_series([
                Rectangle::new(corners, fill(verdict).filled()),
                Rectangle::new(corners, fill(verdict).stroke_width(3)),
            ])?;
        }
    }
    Ok(())
}
