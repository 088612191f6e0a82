//! Bounds the error of a guess at one step of a Kolmogorov equation.
//!
//! | Stage | From | Gives |
//! |---|---|---|
//! | [`Generator::new`] | An [`Equation`], and its rates on the step | Bounds on the rates, and on how the error can grow |
//! | [`Generator::check`] | Any guess | A [`Checked`] guess, with its defect |
//! | [`Vector::advance`] | That | The solution at the end of the step, with its error |

mod averaged;
mod defect;
mod equation;
#[cfg(test)]
mod tests;
mod vector;

pub use defect::{Checked, Generator};
pub use equation::{Direction, Edge, Equation, Gain};
pub use vector::Vector;
