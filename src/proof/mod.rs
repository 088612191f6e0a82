//! The proofs. Each is a pure function that takes any guess or witness, checks its premises, and gives a bound or nothing.
//!
//! Nothing here calls a search, and only this folder can make a proved step.

pub mod kolmogorov;
