//! The one way into a step of the flow, and the one way out.

use rug::Rational;

use super::candidate::{Accepted, Premises};
use super::{Candidate, Equations, ReachSet};
use crate::arith::{Poly, Real};
use crate::proof::values::{Known, Values};
use crate::proof::{Constants, Output, Role};
use crate::symbolic::{Facts, Region, Times};

/// A stretch of time within which nothing switches, and what the structure of the model proves on it.
#[derive(Default)]
pub struct Epoch {
    until: Rational,
    facts: Facts,
}

/// All that is proved before a step.
pub struct Origin<'a, F: Real> {
    /// The fluid equation.
    pub equations: &'a Equations<'a, F>,
    /// The amounts.
    pub start: &'a ReachSet<F>,
    /// The stretch that the step lies in.
    pub epoch: &'a Epoch,
    /// What the step is to enclose.
    pub outputs: &'a [Output],
}

/// A step of the flow. Only [`Origin::finish`] makes one.
pub struct ProvedStep<F> {
    from: Rational,
    end: ReachSet<F>,
    solution: Vec<Poly<F>>,
    values: Vec<Poly<F>>,
    smooth: bool,
}

/// Why a guess whose error is bounded is still no step: these `values` of the outputs leave out one that is needed.
pub struct Unenclosed<F> {
    /// Encloses each output, or is unknown.
    pub values: Vec<Poly<F>>,
}

impl Epoch {
    /// From `start` up to the time `until`.
    pub fn new<F: Real>(constants: &Constants<'_, F>, start: &ReachSet<F>, until: &Rational) -> Self {
        let Constants { fluid, ranges, .. } = *constants;
        let next = fluid.switches.get(fluid.switches.partition_point(|switch| *switch <= start.time));
        assert!(next.is_none_or(|next| next >= until), "no switch on the time lies within an epoch");
        let region = Region { times: Times::Between(&start.time, until), ranges };
        Self { until: until.clone(), facts: fluid.facts(region, &start.facts) }
    }

    /// Its end.
    pub fn until(&self) -> &Rational {
        &self.until
    }

    /// What holds along the solution on it.
    pub fn facts(&self) -> &Facts {
        &self.facts
    }
}

impl<'a, F: Real> Origin<'a, F> {
    /// The constants of the equation.
    pub fn constants(&self) -> &'a Constants<'a, F> {
        self.equations.constants
    }

    /// Takes any `guess` at each amount, on the step that ends at `to`.
    pub fn candidate(&self, to: &'a Rational, guess: Vec<Poly<F>>) -> Candidate<'a, F> {
        let Self { equations, start, epoch, .. } = *self;
        assert!(start.time < *to && *to <= epoch.until, "a step moves forwards, and stays within its epoch");
        let setting = Premises { span: (&start.time, to), facts: &epoch.facts, error: &start.error };
        Candidate::new(equations, setting, &start.ends, guess)
    }

    /// Encloses the outputs on a step whose error is bounded. It is proved if each that is needed has an enclosure.
    pub fn finish(&self, step: Accepted<'_, F>) -> Result<ProvedStep<F>, Unenclosed<F>> {
        let Accepted { setting: Premises { span, facts, error: before }, solution, ends, error, smooth } = step;
        assert!(std::ptr::eq(before, &self.start.error), "the step is from this origin");
        let constants = self.constants();
        let mut nodes =
            Values::new(constants, span, &solution, Known::Solution(facts)).starting_with(&self.start.facts);
        let (mut values, mut is_whole) = (Vec::with_capacity(self.outputs.len()), true);
        for output in self.outputs {
            let value = nodes.get(output.node).clone().tidy(constants.grid.size());
            let is_needed = output.role_during(span.0, span.1) != Role::Slope;
            is_whole &= value.is_known() || !is_needed;
            values.push(if is_needed { value } else { value.with_slack(0.0) });
        }
        if !is_whole {
            return Err(Unenclosed { values });
        }
        let (smooth, from) = (smooth && nodes.is_smooth(), span.0.clone());
        let end = ReachSet { time: span.1.clone(), ends, error, facts: facts.states.clone() };
        Ok(ProvedStep { from, end, solution, values, smooth })
    }
}

impl<F> ProvedStep<F> {
    /// Its first and its last time.
    pub fn span(&self) -> (&Rational, &Rational) {
        (&self.from, &self.end.time)
    }

    /// The amounts at its end.
    pub fn end(&self) -> &ReachSet<F> {
        &self.end
    }

    /// Encloses each amount throughout.
    pub fn solution(&self) -> &[Poly<F>] {
        &self.solution
    }

    /// Encloses each output throughout.
    pub fn values(&self) -> &[Poly<F>] {
        &self.values
    }

    /// The amounts at its end, the outputs, and whether it is proved free of kinks and switches.
    pub fn into_parts(self) -> (ReachSet<F>, Vec<Poly<F>>, bool) {
        (self.end, self.values, self.smooth)
    }
}
