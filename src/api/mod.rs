//! The public API. Each file has one of its jobs, and none exposes a type of the engine or of another crate.

mod answers;
mod brief;
mod certificate;
pub(crate) mod clock;
mod curves;
mod error;
mod flow;
mod model;
mod options;
mod report;
pub(crate) mod schedule;
mod shares;
mod simulation;
mod source;
mod sweep;
mod values;
pub(crate) mod warnings;
mod worker;

pub use answers::{Answer, Answers, Crossing, CrossingKind, Piece, Ranges, Region};
pub use certificate::{Certificate, Verification};
pub use curves::{Axis, Curve, Curves, Point};
pub use error::{Error, ErrorKind};
pub(crate) use flow::Asked;
pub use flow::{Flow, Peak};
pub use model::Model;
pub use options::{Cancel, Options, Question};
pub use report::Report;
pub use simulation::{Estimate, Estimates, Simulation};
pub use source::Source;
pub use sweep::Sweep;
pub use values::{Bounds, Reason, Status, Verdict};

pub(crate) use options::positive;

/// A text without the styles that a terminal would show.
fn unstyled(text: &str) -> impl std::fmt::Display {
    anstream::adapter::strip_str(text)
}
