//! Proves that the model is at fault where its flow cannot go on. Without such a proof the enclosure is merely lost.
//!
//! Nothing can be integrated through a singularity, so each proof supposes that the flow goes on for a short while,
//! and finds a contradiction with the facts that hold wherever the rates have values.

mod ahead;
mod blow_up;
mod domain;
mod messages;
mod negative;
mod passive;

pub use messages::{moment, negative, too_large};
pub use negative::turns_negative;
use rug::Rational;

use super::{Output, Role, Stop};
use crate::model::Model;
use crate::symbolic::{Fact, Fluid, Id, Region, Times};

/// The lengths of the stretches that are looked at, as shares of the time so far. The longest makes "at about" true.
const GLANCES: [f64; 5] = [1e-11, 1e-9, 1e-7, 1e-5, 1e-3];

/// The largest amount that is followed. The product of two such is still a double.
pub const LARGEST: f64 = 1e150;

/// All that is proved where the flow has stopped.
pub struct Standstill<'a> {
    /// The model.
    pub model: &'a Model,
    /// Its equations.
    pub fluid: &'a Fluid,
    /// The ends of each parameter that is a range. A fault is proved for all their values.
    pub ranges: &'a [(Rational, Rational)],
    /// The time reached.
    pub time: &'a Rational,
    /// The facts about the states at that time.
    pub now: Vec<Fact>,
    /// What is read off the flow.
    pub outputs: &'a [Output],
}

/// A stretch of time just after the scene's, on which no clock changes.
struct Stretch<'a> {
    to: Rational,
    /// The facts about the states on it, for as long as the rates have values.
    states: &'a [Fact],
}

/// An expression that must have a value.
#[derive(Clone, Copy)]
struct Needed {
    node: Id,
    /// The transition whose rate it is.
    transition: Option<usize>,
}

impl Standstill<'_> {
    /// The fault that shows at this time or soon after, before `end`. Up to then the states have the facts `later`.
    pub fn fault(&self, end: &Rational, later: &[Fact]) -> Option<Stop> {
        let (left, scale) = (Rational::from(end - self.time), self.time.to_f64());
        let scale = if scale > 0.0 { scale } else { left.to_f64().min(1.0) };
        let stretch = |share: &f64| {
            let length = Rational::from_f64(share * scale).filter(Rational::is_positive)?;
            Some(Stretch { to: length.min(left.clone()) + self.time, states: later })
        };
        let stretches: Vec<Stretch<'_>> = GLANCES.iter().filter(|_| left.is_positive()).filter_map(stretch).collect();
        let first = |prove: fn(&Self, &Stretch<'_>) -> Option<Stop>| stretches.iter().find_map(|it| prove(self, it));
        first(Self::leaves_domain).or_else(|| first(Self::passive)).or_else(|| first(Self::blows_up))
    }

    /// Why an output has no enclosure at the time reached.
    pub fn undefined(&self) -> Stop {
        self.undefined_now().unwrap_or(Stop::Lost(self.time.to_f64()))
    }

    fn region<'r>(&'r self, times: Times<'r>) -> Region<'r> {
        Region { times, ranges: self.ranges }
    }

    /// An agent's rate stands for its transition's, which is as the model wrote it.
    fn of_output(&self, output: &Output) -> Option<Needed> {
        match output.role {
            Role::Rate { transition, .. } => {
                Some(Needed { node: self.fluid.rates[transition], transition: Some(transition) })
            }
            _ if output.role_during(self.time, self.time) == Role::Slope => None,
            Role::Curve | Role::Last => Some(Needed { node: output.node, transition: None }),
            Role::Slope => None,
        }
    }
}
