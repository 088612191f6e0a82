//! Exact numbers, intervals and polynomial models. All reasoning about rounding is here, or is a use of [`bound`].
//!
//! One contract holds throughout: the output of an operation contains `f(x)` for every `x` in its input. Where that
//! cannot be had (an overflow, a NaN, an input outside the domain) the output is the whole real line.

pub mod bound;
pub mod decimal;
mod ellipsoid;
mod extended;
mod grid;
mod interval;
mod kernels;
mod matrix;
pub mod metzler;
mod poisson;
mod poly;
mod real;
mod sparse;
#[cfg(test)]
pub mod testing;
pub mod transport;
mod zonotope;

pub use ellipsoid::Ellipsoid;
pub use extended::ExtRational;
pub use grid::Grid;
pub use interval::{Function, Interval};
pub use matrix::Matrix;
pub use poly::{Poly, Zoom};
pub use real::{Dip, Jet, Mp, Real, Scalar, Terms};
pub use sparse::{Jacobian, Pattern};
pub use zonotope::Zonotope;
