//! The proofs. Each is a pure function that takes any guess or witness, checks its premises, and gives a bound or nothing.
//!
//! Nothing here calls a search.
//!
//! | Folder | Proves |
//! |---|---|
//! | `values` | An enclosure of a node, given enclosures of the states |
//! | `step` | One step of the fluid equation |
//! | `switch` | That a guard holds, where it has its one zero, and the flow across that |
//! | `trap` | That the flow stays in a region for ever |
//! | `kolmogorov` | One step of the agents' chain |

mod constants;
pub mod kolmogorov;
mod output;
pub mod step;
pub mod switch;
pub mod trap;
pub mod values;

pub use constants::Constants;
pub use output::{Output, Role};
