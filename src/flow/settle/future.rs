//! What may be said of the time after the last step.
//!
//! The facts about the amounts hold for as long as the flow goes on with finite rates, which may not be for long. A
//! [`Future`] holds only facts that need no such premise, and the step with no end is made from nothing else.

use super::existence;
use crate::arith::{Poly, Real};
use crate::flow::{Output, Role};
use crate::proof::trap::{Scene, Trap};
use crate::symbolic::{Fact, Facts, Region, Sign, Times};

/// Facts that hold at every time after some time.
pub struct Future(Facts);

/// What is proved of an agent's rate at every time after the last step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Later {
    /// Nothing. It may have no value, be negative, or grow without bound in a finite time.
    Unknown,
    /// It is bounded on each finite stretch of time. So an agent may wait for any given time without that jump.
    Finite,
    /// It is at most `A k exp(-k (t - T))` for this `A`, and one `k` that is the same for all rates. So its integral is
    /// at most `A`.
    Fading(f64),
}

/// One output on the step with no end.
pub struct Lasting<F> {
    /// Encloses it throughout.
    pub value: Poly<F>,
    /// Encloses it at all times that are late enough.
    pub limit: Poly<F>,
    /// Its signs throughout.
    pub sign: Sign,
    /// What else is proved of it, if it is a rate.
    pub later: Later,
}

impl Future {
    /// For a `scene` from which a trap holds the flow for ever.
    pub fn trapped<F: Real>(scene: &Scene<'_, F>, _: &Trap<'_, F>) -> Self {
        Self(scene.facts.clone())
    }

    /// For one with no trap. Unless the flow is proved to exist for ever, no amount is known even to have a value, and
    /// what is left is about the nodes that read none.
    pub fn untrapped<F: Real>(scene: &Scene<'_, F>) -> Self {
        let fluid = scene.constants.fluid;
        let region = Region { times: Times::Beyond(scene.time), ranges: scene.constants.ranges };
        match existence::lasts(fluid, region, scene.facts) {
            true => Self(scene.facts.clone()),
            false => Self(fluid.facts_given(region, vec![Fact::NOTHING; fluid.states.len()])),
        }
    }

    /// The facts.
    pub fn facts(&self) -> &Facts {
        &self.0
    }

    /// An output with these enclosures, and this bound on its `integral`, which may be infinite.
    ///
    /// A rate must also be one. As on any other step, an enclosure may reach below zero by its own error, which is all
    /// of its width if the flow `has_settled`, unless its limit is proved negative.
    pub fn of<F: Real>(
        &self,
        output: &Output,
        [value, limit]: [Poly<F>; 2],
        integral: f64,
        has_settled: bool,
    ) -> Lasting<F> {
        // No step has shown that an output has a value and a bound, unless its enclosure or its fact does.
        let fact = self.0.of(output.node);
        let finite = value.is_known() || fact.is_finite();
        let sign = if finite { fact.limit_where_bounded() } else { Sign::ANY };
        let is_within_error = has_settled && limit.bounds().1 >= 0.0;
        let not_negative =
            sign.within(Sign::NOT_NEGATIVE) || (value.is_known() && (is_within_error || value.bounds().0 >= 0.0));
        match output.role {
            Role::Rate { .. } if !not_negative => {
                Lasting { value: Poly::UNKNOWN, limit: Poly::UNKNOWN, sign: Sign::ANY, later: Later::Unknown }
            }
            Role::Rate { .. } if integral.is_finite() => Lasting { value, limit, sign, later: Later::Fading(integral) },
            Role::Rate { .. } => Lasting { value, limit, sign, later: Later::Finite },
            Role::Curve | Role::Slope | Role::Last => Lasting { value, limit, sign, later: Later::Unknown },
        }
    }
}
