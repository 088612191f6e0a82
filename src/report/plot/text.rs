//! The words of a figure: its captions, its legend and its ticks.

use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, Drawn, INK, LEFT, LINE, RIGHT, WIDTH};
use crate::report::text::plain;

/// The width of a character at the largest size that a report sets, which it does on a phone.
const CHARACTER: u32 = 36;
/// The room for the swatch before an entry of a legend, and after its text.
const SWATCH: u32 = 80;
/// The most entries in a legend.
const MAX_ENTRIES: usize = 24;
/// The characters in a line of a caption, and the most lines. Captions are only in figures that scale as a whole.
const CAPTION_WIDTH: usize = 90;
const CAPTION_LINES: usize = 3;

/// The style of all text, which is placed by its left end and its middle.
pub fn font() -> TextStyle<'static> {
    ("sans-serif", 48).into_font().color(&INK).pos(Pos::new(HPos::Left, VPos::Center))
}

/// A user's text, cut to `length` characters that XML can hold.
pub fn label(text: &str, length: usize) -> String {
    let text = plain(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    if text.chars().count() > length { text.chars().take(length - 1).chain(['…']).collect() } else { text }
}

/// A tick's value, with no more digits than the axis needs.
pub fn tick(value: f64, axis: &Range<f64>) -> String {
    let places = 2 - (axis.end - axis.start).log10().floor() as i32;
    let rounded = (value * 10f64.powi(places)).round() / 10f64.powi(places) + 0.0;
    let rounded: f64 = format!("{rounded:.12e}").parse().unwrap_or(rounded);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

/// `text` in lines of a caption's width.
pub fn wrapped(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in label(text, CAPTION_WIDTH * CAPTION_LINES).split(' ') {
        match lines.last_mut() {
            Some(last) if last.chars().count() + word.chars().count() < CAPTION_WIDTH => *last += &format!(" {word}"),
            _ => lines.push(label(word, CAPTION_WIDTH)),
        }
    }
    lines
}

/// What stands before an entry of a legend.
#[derive(Clone, Copy)]
pub enum Swatch {
    /// A patch of colour.
    Fill(RGBColor),
    /// A dashed line.
    Dashes,
    /// Nothing.
    None,
}

/// Entries that flow in rows below a chart.
pub struct Legend {
    /// Each with its left end and its row.
    entries: Vec<(Swatch, String, u32, u32)>,
}

impl Legend {
    /// Lays out `entries`, and counts those that there is no room for.
    pub fn new(mut entries: Vec<(Swatch, String)>) -> Self {
        if entries.len() > MAX_ENTRIES {
            let more = entries.split_off(MAX_ENTRIES - 1).len();
            entries.push((Swatch::None, format!("and {more} more")));
        }
        let (mut placed, mut left, mut row) = (Vec::new(), LEFT, 0);
        for (swatch, text) in entries {
            let text = label(&text, ((WIDTH - LEFT - SWATCH) / CHARACTER) as usize);
            let width = 3 * SWATCH / 2 + CHARACTER * text.chars().count() as u32;
            if left > LEFT && left + width > WIDTH - RIGHT {
                (left, row) = (LEFT, row + 1);
            }
            placed.push((swatch, text, left, row));
            left += width;
        }
        Self { entries: placed }
    }

    /// The room that it takes.
    pub fn height(&self) -> u32 {
        self.entries.last().map_or(0, |(.., row)| (row + 1) * LINE)
    }

    /// Draws it from `top` down.
    pub fn draw(&self, area: &Area<'_>, top: u32) -> Drawn {
        for (swatch, text, left, row) in &self.entries {
            let (x, y) = (*left as i32, (top + row * LINE + LINE / 2) as i32);
            match swatch {
                Swatch::Fill(colour) => area.draw(&Rectangle::new([(x, y - 18), (x + 56, y + 18)], colour.filled()))?,
                Swatch::Dashes => {
                    for at in [x, x + 34] {
                        area.draw(&PathElement::new([(at, y), (at + 22, y)], INK.stroke_width(4)))?;
                    }
                }
                Swatch::None => {}
            }
            area.draw_text(text, &font(), (x + SWATCH as i32, y))?;
        }
        Ok(())
    }
}
