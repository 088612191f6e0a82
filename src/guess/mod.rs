//! Guesses: polynomials that nearly solve an equation, witnesses for its error, and the lengths of steps.
//!
//! Everything from here is checked before it is used. A bug in this folder can cost time, and never soundness.

pub mod allowance;
mod collocation;
mod frame;
pub mod kinks;
mod modes;
mod newton;
pub mod pace;
mod shifted;
#[cfg(test)]
mod spoil;
mod tape;

pub use collocation::{Collocation, System};
pub use frame::Frames;
pub use modes::Modes;
pub use newton::{MILD, Newton};
#[cfg(test)]
pub use spoil::Spoil;
pub use tape::Field;

use crate::arith::Poly;

/// A sparse Jacobian over one step. Repeated entries add up.
#[derive(Clone, Copy)]
pub struct Jacobian<'a> {
    /// The row and the column of each entry.
    pub pattern: &'a [(usize, usize)],
    /// The entries.
    pub entries: &'a [Poly<f64>],
}

impl Jacobian<'_> {
    /// The row, the column and roughly the mean of each entry.
    pub fn means(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.pattern.iter().zip(self.entries).map(|(&(row, column), entry)| (row, column, entry.head()))
    }
}
