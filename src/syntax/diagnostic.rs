//! Errors that point into the user's text.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::excerpt::{Excerpt, printable};
use super::limits::MAX_ERRORS;

/// A named text: a file, or the value of a flag.
#[derive(Debug, PartialEq, Eq)]
pub struct Source {
    /// The path or the flag.
    pub name: String,
    /// The decoded text.
    pub text: String,
}

impl Source {
    /// A text that places can share.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into() })
    }
}

/// A stretch of a source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The text that it is in.
    pub source: Arc<Source>,
    /// Its byte offsets.
    pub span: Range<usize>,
}

impl Place {
    /// The whole characters of `source` that `span` touches.
    pub fn new(source: &Arc<Source>, span: Range<usize>) -> Self {
        let text = &source.text;
        let end = (span.end..text.len()).find(|&at| text.is_char_boundary(at)).unwrap_or(text.len());
        let start = (0..=span.start.min(end)).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
        Self { source: Arc::clone(source), span: start..end }
    }

    /// The text that stands here.
    pub fn text(&self) -> &str {
        self.source.text.get(self.span.clone()).unwrap_or_default()
    }
}

/// Prints `file:line:column`.
impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Excerpt { line, column, .. } = Excerpt::of(self);
        write!(f, "{}:{line}:{column}", printable(&self.source.name))
    }
}

/// Bad input: the cause, the place and a hint. `Display` prints all three.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// The cause, as a lower-case phrase.
    pub message: String,
    /// Where it is.
    pub place: Option<Place>,
    /// What to do about it.
    pub hint: Option<String>,
    /// Further errors found in the same run, which `Display` prints too.
    pub others: Box<[Diagnostic]>,
    /// Whether a question is refused for the work that it would take, and not for a fault.
    pub too_large: bool,
}

impl Diagnostic {
    /// An error with no place and no hint yet.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None, hint: None, others: Box::default(), too_large: false }
    }

    /// The same for a question that passes a limit on steps or on states.
    pub fn too_large(message: impl Into<String>) -> Self {
        Self { too_large: true, ..Self::new(message) }
    }

    /// Points the error at `place`.
    pub fn at(self, place: &Place) -> Self {
        Self { place: Some(place.clone()), ..self }
    }

    /// As it is printed where it is no error.
    pub fn as_warning(&self) -> String {
        self.to_string().replacen("error", "warning", 1)
    }

    /// Logs it as a warning, on one line.
    pub fn log(&self) {
        let place = self.place.as_ref().map_or(String::new(), |place| format!("{place}: "));
        log::warn!("{place}{}", printable(&self.message));
    }

    /// Adds advice.
    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "error: {}", printable(&self.message))?;
        let mut margin = " ".to_owned();
        if let Some(place) = &self.place {
            let Excerpt { line, text, marker, .. } = Excerpt::of(place);
            margin = " ".repeat(line.to_string().len());
            write!(f, "\n{margin}--> {place}\n{margin} |\n{line} | {text}\n{margin} | {marker}")?;
        }
        if let Some(hint) = &self.hint {
            write!(f, "\n{margin} = hint: {}", printable(hint))?;
        }
        self.others.iter().try_for_each(|other| write!(f, "\n\n{other}"))
    }
}

impl std::error::Error for Diagnostic {}

/// Gathers errors, so that one run reports several.
#[derive(Debug, Default)]
pub struct Errors {
    found: Vec<Diagnostic>,
    overflowed: bool,
}

impl Errors {
    /// Records an error, unless the same one is recorded already.
    pub fn push(&mut self, error: Diagnostic) {
        if self.found.contains(&error) {
            return;
        }
        if self.found.len() < MAX_ERRORS {
            self.found.push(error);
        } else {
            self.overflowed = true;
        }
    }

    /// Gives the value, or records the error.
    pub fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    /// Fails with all the errors in the order of the text, if there are any.
    pub fn finish(mut self) -> Result<(), Diagnostic> {
        self.found.sort_by_key(|error| error.place.as_ref().map(|at| (at.source.name.clone(), at.span.start)));
        if self.overflowed {
            self.found.push(Diagnostic::new(format!("there are more errors than these {MAX_ERRORS}")));
        }
        let mut found = self.found.into_iter();
        found.next().map_or(Ok(()), |first| Err(Diagnostic { others: found.collect(), ..first }))
    }
}
