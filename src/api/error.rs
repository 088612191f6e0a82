//! Why a call gives no result.

use std::fmt;

use crate::syntax::Diagnostic;

/// Why a call gives no result. `Display` prints what the command line does: the cause, the place and a hint.
///
/// An undecided verdict or a wide enclosure is a result, and not an error.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    pub(crate) diagnostic: Box<Diagnostic>,
}

/// The kind of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, a model, a question or an option is at fault, or passes a limit.
    Input,
    /// The timeout or a [`Cancel`](crate::Cancel) came before there was anything to report on.
    Stopped,
    /// A bug in this crate. It is never turned into a result.
    Internal,
}

impl Error {
    /// Its kind.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The cause alone, as a lower-case phrase.
    pub fn message(&self) -> &str {
        &self.diagnostic.message
    }

    /// What to do about it.
    pub fn hint(&self) -> Option<&str> {
        self.diagnostic.hint.as_deref()
    }

    /// Where it is, as `file:line:column`.
    pub fn place(&self) -> Option<String> {
        self.diagnostic.place.as_ref().map(ToString::to_string)
    }

    pub(crate) fn input(diagnostic: Diagnostic) -> Self {
        Self { kind: ErrorKind::Input, diagnostic: diagnostic.into() }
    }

    pub(crate) fn stopped(why: &str) -> Self {
        Self {
            kind: ErrorKind::Stopped,
            diagnostic: Diagnostic::new(format!("{why} before there was a result")).into(),
        }
    }

    pub(crate) fn internal() -> Self {
        let diagnostic = Diagnostic::new("fluidcert failed internally, and gives no result");
        Self { kind: ErrorKind::Internal, diagnostic: diagnostic.hint("please report this, with the spec").into() }
    }
}

#[doc(hidden)]
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::input(diagnostic)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic.fmt(f)
    }
}

impl std::error::Error for Error {}
