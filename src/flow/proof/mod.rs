//! Bounds the error `e = x - p` of a guess `p` over one step.
//!
//! The error obeys `e' = J e + d`, where `d = f(p) - p'` is the defect and `J` is a mean of the Jacobian between `p`
//! and `x`. We assume a tube `|e| <= w`, enclose `J` on it, bound `e`, and accept only if the bound is strictly inside
//! the tube: then the solution can never be the first to reach its wall.
//!
//! With a guess `Y` at the transition matrix, which may be zero, write `e = Y e(0) + r`. Then
//! `r' = J r + (J Y - Y') e(0) + d`. The first part carries the incoming error without wrapping, and `r` is bounded by
//! a comparison system, in the states themselves or in the step's eigenbasis.

mod basis;
mod frame;
mod residual;
mod slopes;
#[cfg(test)]
mod tests;
mod tube;

pub use basis::complex_pair;
pub use residual::Residual;
pub use tube::{Attempt, Error, Proof, Prover};
