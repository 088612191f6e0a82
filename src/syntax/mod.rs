//! Text to expression and formula trees, with source spans.

mod diagnostic;

pub use diagnostic::{Diagnostic, Place, Source};
