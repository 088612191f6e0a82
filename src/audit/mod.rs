//! Results as claims: rounded records, certificates, their verification, and what a spec expects.
//!
//! An outcome is rounded once, into a [`Record`], and every format prints that record's digits.

mod amounts;
pub mod certificate;
pub mod curve;
pub mod digits;
pub mod expectation;
pub mod json;
pub mod notation;
mod record;
pub mod verify;

pub use amounts::{Amount, Amounts, Peak, Times, Trap};
pub use record::{Crossing, Piece, Reason, Record, Spread, SubBox};
