//! Proved answers to CSL questions about one agent in a large population.
//!
//! A [`Model`] is loaded from a spec or from SBML, and is asked a [`Question`]. Each verdict is proved, and each value
//! lies in its [`Bounds`], whose ends are exact decimals.
//!
//! ```
//! use fluidcert::{Model, Options, Peak, Question, Verdict};
//!
//! let model = Model::load("specs/sirs.ron")?;
//! let question = Question::new().formula("P>0.9 [ F<=5 I ]").start("S");
//! let answer = model.check(&question, &Options::new())?.get(0).unwrap();
//! assert_eq!(answer.verdict, Some(Verdict::True));
//! assert_eq!(answer.value.unwrap().to_string(), "[0.9401760372, 0.9401760373]");
//! # Ok::<(), fluidcert::Error>(())
//! ```
//!
//! | To | Call |
//! |---|---|
//! | Load a model, and set parameters | [`Model::load`], [`Model::parse`], [`Source`], [`Model::set`] |
//! | Ask | [`Model::check`], [`Model::sweep`] |
//! | Enclose the populations, or a curve | [`Model::flow`], [`Model::curve`] |
//! | Make and check evidence | [`Model::certify`], [`Certificate::verify`], [`Model::report`] |
//! | Estimate in a finite population | [`Model::simulate`] |
//! | Limit or stop a call | [`Options`], [`Cancel`] |
//! | Run the command line | [`run`] |

#![warn(missing_docs)]

mod api;
mod arith;
mod audit;
mod chain;
mod cli;
mod finite;
mod flow;
mod guess;
mod interruption;
mod logic;
mod model;
mod proof;
mod refine;
mod report;
mod roots;
mod sbml;
mod symbolic;
mod syntax;
mod threads;

pub use api::{
    Answer, Answers, Axis, Bounds, Cancel, Certificate, Crossing, CrossingKind, Curve, Curves, Error, ErrorKind,
    Estimate, Estimates, Flow, Model, Options, Peak, Piece, Point, Question, Ranges, Reason, Region, Report,
    Simulation, Source, Status, Sweep, Verdict, Verification,
};
pub use cli::run;

#[doc(hidden)]
pub mod unstable;
