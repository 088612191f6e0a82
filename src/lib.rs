//! Proved answers to CSL questions about one agent in a large population.
//!
//! The stable interface is the command line, which [`run`] provides. Each module uses only those listed before it:
//! `arith`, `syntax`, `model`, `flow`, `chain`, `roots`, `logic`, `refine`, `finite`, `report`, `cli`.

#![warn(missing_docs)]

mod arith;
mod audit;
mod chain;
mod cli;
mod finite;
mod flow;
mod guess;
mod logic;
mod model;
mod refine;
mod report;
mod roots;
mod sbml;
mod symbolic;
mod syntax;

pub use cli::run;

#[doc(hidden)]
pub mod unstable;
