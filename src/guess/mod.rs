//! Guesses: polynomials that nearly solve an equation, witnesses for its error, and the lengths of steps.
//!
//! A search sees what is proved read-only, and hands back what a proof has accepted. So a bug in this folder can cost
//! time, and never soundness.

pub mod absorption;
pub mod allowance;
pub mod budget;
mod collocation;
pub mod effort;
mod frame;
pub mod halving;
pub mod kinks;
pub mod kolmogorov;
mod level;
mod modes;
mod newton;
mod norm;
pub mod pace;
mod pattern;
mod pieces;
pub mod rest;
pub mod settling;
mod shifted;
#[cfg(test)]
mod spoil;
pub mod step;
mod tape;
pub mod trap;

pub use collocation::{Collocation, System};
pub use frame::Frames;
pub use level::Level;
pub use modes::Modes;
pub use newton::{MILD, Newton};
pub use norm::Norm;
pub use pieces::Cutter;
#[cfg(test)]
pub use spoil::Spoil;
pub use tape::Field;
