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
//! | File | Job | Soundness rests on it |
//! |---|---|---|
//! | `coordinates` | The split, in exact numbers | yes |
//! | `tangents` | Values and gradients of nodes on a box | yes |
//! | `metric` | The norm, and the rate at which it contracts | yes |
//! | `proof` | From a witness to a trap, or nothing | yes |
//! | `search` | Proposes witnesses | no |

mod coordinates;
mod metric;
mod proof;
mod search;
mod tangents;
#[cfg(test)]
mod tests;

pub use proof::{Scene, Trap};
pub use search::{MAX_DIMENSION, Norms, find};
