//! Asks for the proof of a fault where the flow cannot go on. Without one, it is the precision that is lost.

use super::Stepper;
use crate::arith::{Interval, Poly, Real};
use crate::flow::faults::{self, LARGEST, Scene};
use crate::flow::{Output, Stop};
use crate::symbolic::Fact;

/// The fact that an enclosure proves.
pub fn enclosed<F: Real>(amount: &Poly<F>) -> Fact {
    let (lo, hi) = amount.bounds();
    if amount.is_known() { Fact::within(Interval::new(lo, hi)) } else { Fact::NOTHING }
}

impl<F: Real> Stepper<'_, F> {
    fn scene<'s>(&'s self, outputs: &'s [Output]) -> Scene<'s> {
        let now = self.enclosures().iter().zip(&self.now).map(|(amount, fact)| fact.and(enclosed(amount))).collect();
        let (model, fluid, ranges) = (self.model, self.constants.fluid, self.constants.ranges);
        Scene { model, fluid, ranges, time: &self.time, now, outputs }
    }

    /// Why `output` has no enclosure at the present instant.
    pub(super) fn undefined(&self, output: &Output) -> Stop {
        self.scene(&[*output]).undefined_now().unwrap_or(Stop::Lost(self.time.to_f64()))
    }

    /// Why the flow cannot go on.
    pub(super) fn diagnose(&self) -> Stop {
        let (scene, time) = (self.scene(self.outputs), self.time.to_f64());
        let too_large = |now: &Fact| now.range_where_defined().abs().lo() > LARGEST;
        match scene.now.iter().position(too_large) {
            Some(at) => faults::too_large(self.model, scene.fluid.states[at], time),
            None => scene.fault(&self.until, &self.facts.states).unwrap_or(Stop::Lost(time)),
        }
    }
}
