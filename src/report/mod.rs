//! Results as text, JSON, plots, HTML and JUnit.
//!
//! An outcome is rounded once, into a [`Record`], and every format prints that record's digits.

pub mod digits;
pub mod json;
mod record;
pub mod text;

pub use record::{Amounts, Crossing, Piece, Reason, Record, Spread, constant};
