//! Proves where a mode ends, and encloses the flow across that instant.
//!
//! | File | Proves |
//! |---|---|
//! | `zero` | That a guard stays positive on a step, or has exactly one zero in a bracket |
//! | `departure` | The amounts from that zero to the end of the bracket, by Picard's operator |
//! | `saltation` | How the error is carried across, by the saltation matrix |

mod departure;
mod saltation;
#[cfg(test)]
mod tests;
mod zero;

pub use departure::Departure;
pub use saltation::Saltation;
pub use zero::{GuardModel, GuardSigns, TimeSpan, Zero, is_proved};
