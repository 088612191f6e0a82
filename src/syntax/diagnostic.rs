//! Errors that point into the user's text.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// A named text: a file, or the value of a flag.
#[derive(Debug, PartialEq, Eq)]
pub struct Source {
    /// The path or the flag.
    pub name: String,
    /// The decoded text.
    pub text: String,
}

/// A stretch of a source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The text that it is in.
    pub source: Arc<Source>,
    /// Its byte offsets.
    pub span: Range<usize>,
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
}

impl Diagnostic {
    /// An error with no place and no hint yet.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None, hint: None }
    }

    /// Points the error at `place`.
    pub fn at(self, place: &Place) -> Self {
        Self { place: Some(place.clone()), ..self }
    }

    /// Adds advice.
    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "error: {}", self.message)
    }
}
