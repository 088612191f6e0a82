//! Results as text, JSON, plots, HTML and JUnit.
//!
//! An outcome is rounded once, into a [`Record`], and every format prints that record's digits.

pub mod digits;
pub mod html;
pub mod json;
pub mod junit;
pub mod plot;
mod record;
pub mod simulated;
pub mod table;
pub mod text;

pub use record::{Amounts, Crossing, Piece, Reason, Record, Spread};
pub use simulated::Simulated;
