//! Text to expression and formula trees, with source spans.

mod diagnostic;
pub mod document;
pub mod encoding;
mod excerpt;
pub mod limits;
pub mod order;
pub mod parser;
mod plain;
pub mod properties;
pub mod table;
mod text;
mod token;
pub mod tree;
pub mod words;

pub use diagnostic::{Diagnostic, Errors, Place, Source};
pub use excerpt::{clip, printable};
pub use text::Text;
