//! Exact numbers, intervals, balls and polynomial models: the only place that reasons about rounding.
//!
//! One contract holds throughout: the output of an operation contains `f(x)` for every `x` in its input. Where that
//! cannot be had (an overflow, a NaN, an input outside the domain) the output is the whole real line.

pub mod decimal;
mod interval;

pub use interval::{Function, Interval};
