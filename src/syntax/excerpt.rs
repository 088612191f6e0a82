//! The line of a source that an error shows, and the carets under it.

use unicode_width::UnicodeWidthStr;

use super::Place;

/// The most characters shown before a place, of it, and after it.
const REACH: usize = 70;

/// Where a place begins, for a person to read.
pub struct Excerpt {
    /// Counted from 1. A line ends with LF, CRLF or CR.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
    /// The line, cut short if it is long.
    pub text: String,
    /// Carets under the place.
    pub marker: String,
}

impl Excerpt {
    /// The first line of `place`.
    pub fn of(place: &Place) -> Self {
        let Place { source, span } = Place::new(&place.source, place.span.clone());
        let (earlier, later) = source.text.split_at(span.start);
        let line = 1 + earlier.matches(['\n', '\r']).count() - earlier.matches("\r\n").count();
        let before = earlier.rsplit(['\n', '\r']).next().unwrap_or_default();
        let later = later.split(['\n', '\r']).next().unwrap_or_default();
        let (within, after) = later.split_at(span.len().min(later.len()));
        let column = 1 + before.chars().count();

        let before = match before.char_indices().nth_back(REACH) {
            Some((at, _)) => format!("...{}", printable(&before[at..])),
            None => printable(before),
        };
        let after = if within.chars().count() > REACH { String::new() } else { printable(&clip(after, REACH)) };
        let within = printable(&clip(within, REACH));
        let marker = " ".repeat(before.width()) + &"^".repeat(within.width().max(1));
        Self { line, column, text: before + &within + &after, marker }
    }
}

/// The first `length` characters of `text`, with dots if there are more.
pub fn clip(text: &str, length: usize) -> String {
    text.char_indices().nth(length).map_or_else(|| text.to_owned(), |(at, _)| format!("{}...", &text[..at]))
}

/// The text without the control characters that a terminal would obey.
pub fn printable(text: &str) -> String {
    let visible = |c: char| match c {
        '\t' | '\n' | '\r' => ' ',
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.chars().map(visible).collect()
}
