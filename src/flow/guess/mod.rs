//! Guesses: polynomials that nearly solve an equation over one step. No result depends on them for being sound.

mod collocation;
mod shifted;
mod tape;

pub use collocation::{Collocation, Newton, System};
pub use tape::Field;
