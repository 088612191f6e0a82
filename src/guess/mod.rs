//! Guesses: polynomials that nearly solve an equation over one step. No result depends on them for being sound.

mod collocation;
mod newton;
mod shifted;
mod tape;

pub use collocation::{Collocation, System};
pub use newton::{MILD, Newton};
pub use tape::Field;
