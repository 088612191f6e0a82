//! A question as a graph of sub-formulas, and the passes over it.
//!
//! A [`Plan`] is compiled once. At each level of accuracy, `demand` runs down it and finds the times and states for which
//! each node is needed. `truth` and then `crossings` run up it, and fill in one record for each node. `robust`, `margin`,
//! `explain`, `detail` and `clues` only read the records. The passes see numbers through `engine`, and `numeric` alone knows the
//! number type.

pub mod clues;
pub mod crossings;
pub mod demand;
pub mod detail;
pub mod engine;
pub mod explain;
mod extent;
pub mod graph;
pub mod margin;
pub mod numeric;
mod operands;
pub mod outcome;
pub mod peaks;
mod plan;
mod record;
pub mod robust;
pub mod sample;
mod signal;
pub mod timeline;
mod truth;

pub use plan::Plan;
pub use record::Evaluation;
pub use signal::Truth;

use self::demand::Demands;
use self::engine::Engine;
use crate::flow::Stop;

/// Fills in the record of each node that is in demand. The `engine` must reach the horizon of the `demands`.
pub fn evaluate<'a>(plan: &'a Plan<'a>, engine: &'a dyn Engine, demands: Demands) -> Result<Evaluation<'a>, Stop> {
    let mut evaluation = Evaluation::new(plan, engine, demands);
    truth::run(&mut evaluation)?;
    crossings::run(&mut evaluation)?;
    Ok(evaluation)
}
