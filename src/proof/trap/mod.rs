//! Proves that the flow stays near its present state for ever, and encloses where it ends.
//!
//! The amounts are split into four parts, any of which may be empty:
//!
//! | Part | Behaviour | Proved by |
//! |---|---|---|
//! | `u` | fades to zero, as the infected do in an epidemic that burns out | a comparison system |
//! | `z` | is moved only by fluxes that fade with `u`, and so drifts a little further | the integrals of those fluxes |
//! | `y` | is pulled towards a rest point | a Lyapunov norm |
//! | `s` | is conserved | linear algebra |
//!
//! | File | Job |
//! |---|---|
//! | `coordinates` | The split, in exact numbers |
//! | `tangents` | Values and gradients of nodes on a box |
//! | `metric` | The norm, which is a quadratic Lyapunov function, and the rate at which it contracts |
//! | `proof` | From a witness to a trap, or nothing |

mod coordinates;
mod metric;
mod proof;
mod tangents;
#[cfg(test)]
mod tests;

pub use coordinates::Parts;
pub use metric::{Metric, Square};
pub use proof::{Layout, Refusal, Scene, Sizes, Trap, Witness, prove};
pub use tangents::{Setting, Tangents};
