//! Three-valued truth over time, and the CSL operators.

mod atom;
mod crossings;
mod detail;
pub mod explain;
mod operator;
pub mod outcome;
pub mod plan;
mod robust;
pub mod sample;
pub mod session;
pub mod truth;

pub use outcome::*;
pub use truth::Truth;
