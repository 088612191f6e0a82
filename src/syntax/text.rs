//! A string from a spec or a flag, which remembers where each of its characters is written.

use std::ops::Range;

use super::{Diagnostic, Place, Source};

/// The contents of a string, a bare value or a flag.
#[derive(Clone, Debug)]
pub struct Text {
    /// The contents, with escapes such as `\"` replaced.
    pub content: String,
    /// Where it is written, with its quotes.
    pub place: Place,
    /// The offset in the source at which the contents begin.
    pub(super) start: usize,
    /// Whether the source has escapes, so that its offsets differ from those of the contents.
    pub(super) escaped: bool,
}

impl Text {
    /// The `value` of the command-line flag `flag`.
    pub fn flag(flag: &str, value: &str) -> Self {
        let place = Place::new(&Source::new(flag, value), 0..value.len());
        Self { content: value.to_owned(), place, start: 0, escaped: false }
    }

    /// A text that stands for what is written at `place`, such as a number from a CSV file in its plain spelling.
    pub(super) fn standing_for(place: Place, content: String) -> Self {
        Self { content, start: place.span.start, place, escaped: false }
    }

    /// The part of the contents in `span`, without the spaces round it.
    pub fn part(&self, span: Range<usize>) -> Self {
        let content = self.content[span.clone()].trim();
        let start = span.end - self.content[span].trim_start().len();
        let place = self.locate(start..start + content.len());
        Self { content: content.to_owned(), start: place.span.start, place, escaped: self.escaped }
    }

    /// Where a `span` of the contents is written.
    pub fn locate(&self, span: Range<usize>) -> Place {
        Place::new(&self.place.source, self.offset(span.start)..self.offset(span.end))
    }

    /// An error that points at a `span` of the contents.
    pub fn error(&self, span: &Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(&self.locate(span.clone()))
    }

    fn offset(&self, within: usize) -> usize {
        if !self.escaped {
            return self.start + within;
        }
        let written = self.place.source.text.as_bytes();
        let mut at = self.start;
        for c in self.content.get(..within).unwrap_or_default().chars() {
            while let Some([b'\\', b'\n' | b'\r', rest @ ..]) = written.get(at..) {
                at += 2 + rest.iter().take_while(|byte| byte.is_ascii_whitespace()).count();
            }
            at += match written.get(at..) {
                Some([b'\\', b'u', rest @ ..]) => 3 + rest.iter().take_while(|&&byte| byte != b'}').count(),
                Some([b'\\', b'x', ..]) => 4 * c.len_utf8(),
                Some([b'\\', escaped, ..]) if escaped.is_ascii() => 2,
                _ => c.len_utf8(),
            };
        }
        at
    }
}
