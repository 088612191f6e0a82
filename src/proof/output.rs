//! What is read off a flow.

use rug::Rational;

use crate::arith::Interval;
use crate::symbolic::{Facts, Id, Sign};

/// A node to enclose along the flow.
#[derive(Clone, Copy, Debug)]
pub struct Output {
    /// The node.
    pub node: Id,
    /// What it is for.
    pub role: Role,
    /// Holds the times at which it is read. At others it need have no value.
    pub times: Interval,
}

impl Output {
    /// One that may be read at any time.
    pub fn new(node: Id, role: Role) -> Self {
        Self { node, role, times: Interval::WHOLE }
    }

    /// What it is for from `from` to `to`: no more than a slope is, if it is not read then.
    pub fn role_during(&self, from: &Rational, to: &Rational) -> Role {
        if *to < self.times.lo() || *from > self.times.hi() { Role::Slope } else { self.role }
    }

    /// Its signs on proved steps on which these `facts` hold. Such a step encloses each rate and curve within that
    /// output's `times`, so it has a value and is bounded there. The signs are read at no other time.
    pub fn sign(&self, facts: &Facts) -> Sign {
        match self.role {
            Role::Rate { .. } | Role::Curve => facts.of(self.node).limit_where_bounded(),
            Role::Slope | Role::Last => facts.of(self.node).sign(),
        }
    }
}

/// What an output is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The rate at which an agent leaves `state` by `transition`: needed on every step.
    Rate { state: usize, transition: usize },
    /// Needed on every step, and at each instant where it may jump.
    Curve,
    /// Wanted on every step, but not worth a shorter step or an error.
    Slope,
    /// Needed at the last instant alone.
    Last,
}
