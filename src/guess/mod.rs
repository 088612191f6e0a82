//! Guesses: polynomials that nearly solve an equation, witnesses for its error, and the lengths of steps.
//!
//! Everything from here is checked before it is used. A bug in this folder can cost time, and never soundness.

pub mod absorption;
pub mod allowance;
mod collocation;
mod frame;
pub mod kinks;
pub mod kolmogorov;
mod modes;
mod newton;
mod norm;
pub mod pace;
mod pattern;
mod pieces;
pub mod rest;
mod shifted;
#[cfg(test)]
mod spoil;
mod tape;

pub use collocation::{Collocation, System};
pub use frame::Frames;
pub use modes::Modes;
pub use newton::{MILD, Newton};
pub use norm::Norm;
pub use pieces::{Cutter, Pieces};
#[cfg(test)]
pub use spoil::Spoil;
pub use tape::Field;
