//! Bounds the error `e = x - p` of a guess `p` over one step. Every function here is pure, and sound for any witness.
//!
//! The error obeys `e' = J e + d`, where `d = f(p) - p'` is the defect and `J` is a mean of the Jacobian between `p`
//! and `x`. We assume a tube `|e| <= w`, enclose `J` on it, bound `e`, and accept only if the bound is strictly inside
//! the tube: then the solution can never be the first to reach its wall.
//!
//! | Stage | From | Gives |
//! |---|---|---|
//! | [`Origin::candidate`] | The proved [`ReachSet`], and a guess | Its defect and its jumps |
//! | [`Candidate::tube`] | The walls `w` | A [`Tube`], with `J` on it |
//! | One of the files `by_*.rs` | A witness | [`ErrorBounds`], which hold while the error is in the tube |
//! | [`Candidate::accept`] | Those bounds | An [`Accepted`] guess, if they are inside |
//! | [`Origin::finish`] | That | A [`ProvedStep`], if each output has an enclosure |

mod basis;
mod by_box;
mod by_ellipsoid;
mod by_frame;
mod by_modes;
mod by_norm;
mod by_steep;
mod candidate;
mod error;
mod jump;
mod origin;
mod residual;
mod slopes;
mod state;
#[cfg(test)]
mod tests;
mod tube;

pub use basis::Basis;
pub use by_ellipsoid::Pieces;
pub use by_frame::Frame;
pub use by_steep::Steep;
pub use candidate::{Accepted, Candidate, Equations};
pub use error::Error;
pub use jump::Jump;
pub use origin::{Epoch, Origin, ProvedStep, Unenclosed};
pub use state::{ReachSet, enclosed};
pub use tube::{ErrorBounds, Tube};
