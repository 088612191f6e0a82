//! The enclosure of the fluid equation, and of the rates and conditions that are read off it.

mod driver;
mod faults;
mod hybrid;
mod integrate;
mod method;
mod settle;
mod stepper;

pub use faults::moment;
pub use hybrid::{Change, History, Passage, Unclear};
pub use method::{HowFar, Listener, Method, Stop};
use rug::Rational;
pub use settle::{Evidence, Later, Obstacle, Settling};

use crate::arith::{ExtRational, Poly, Real, Zoom};
pub use crate::guess::Level;
pub use crate::proof::{Constants, Output, Role};
use crate::symbolic::Sign;

/// One step of a flow.
#[derive(Clone, Debug)]
pub struct Step<F> {
    /// Its start.
    pub from: Rational,
    /// Its end, which is later. A step with no end holds constants.
    pub to: ExtRational,
    /// Whether it is proved free of kinks and switches inside.
    pub smooth: bool,
    /// The outputs that are not constant.
    values: Vec<Poly<F>>,
    /// The number of switches before it.
    epoch: usize,
}

/// Where an output is kept.
#[derive(Clone, Debug)]
enum Slot<F> {
    Constant(Poly<F>),
    Varying(usize),
}

/// Enclosures of the outputs from time 0 to a horizon.
#[derive(Clone, Debug)]
pub struct Flow<F> {
    /// The steps, which tile the time.
    pub steps: Vec<Step<F>>,
    /// The curves at time 0, at each switch, and at the horizon, where the last outputs are too.
    pub instants: Vec<(Rational, Vec<Poly<F>>)>,
    /// If it was followed for ever, what is known of its last step, which has no end.
    pub settling: Option<Settling>,
    /// Then also an enclosure of each output at all times that are late enough.
    pub limits: Vec<Poly<F>>,
    /// Its events, and its switches other than plain ones on the time.
    pub history: History,
    /// For some epochs that are one step across a bracket, the mean of each rate on it, by output.
    means: std::collections::BTreeMap<usize, Vec<Poly<F>>>,
    slots: Vec<Slot<F>>,
    /// The outputs' signs between one switch and the next.
    signs: Vec<Vec<Sign>>,
    never_negative: Vec<bool>,
}

impl<F: Real> Step<F> {
    /// What it has of the times from `from` to `to`.
    pub fn part<'a>(&'a self, from: &'a Rational, to: &'a Rational) -> (&'a Rational, &'a Rational) {
        (from.max(&self.from), self.to.finite().map_or(to, |end| to.min(end)))
    }

    /// Onto a `part` of it, for an output that is not a constant there. So the step has an end.
    pub fn zoom(&self, part: (&Rational, &Rational)) -> Zoom<F::Plain> {
        Zoom::within((&self.from, self.to.rational()), part)
    }
}

impl<F: Real> Flow<F> {
    /// Encloses an output inside a step, and its limits at both ends.
    pub fn value<'a>(&'a self, step: &'a Step<F>, output: usize) -> &'a Poly<F> {
        match &self.slots[output] {
            Slot::Constant(value) => value,
            Slot::Varying(slot) => &step.values[*slot],
        }
    }

    /// Encloses the mean of a rate over the whole of a step across a bracket, where that is worth having.
    pub fn mean(&self, step: &Step<F>, output: usize) -> Option<&Poly<F>> {
        self.means.get(&step.epoch).map(|means| &means[output])
    }

    /// Whether an output is the same at all times.
    pub fn is_constant(&self, output: usize) -> bool {
        matches!(self.slots[output], Slot::Constant(_))
    }

    /// The signs that the structure of the model leaves to an output on a step, away from time 0 and switches.
    pub fn sign(&self, step: &Step<F>, output: usize) -> Sign {
        self.signs[step.epoch][output]
    }

    /// What is proved of a rate on the step with no end. One that is constant reads no amount, so it needs no flow.
    pub fn later(&self, rate: usize) -> Later {
        match self.settling.as_ref().expect("the flow was followed for ever").later[rate] {
            Later::Unknown if self.is_constant(rate) => Later::Finite,
            later => later,
        }
    }

    /// Whether a rate is proved to be bounded on each finite part of a step. Only on the one with no end may it not be.
    pub fn is_finite(&self, step: &Step<F>, rate: usize) -> bool {
        self.settling.as_ref().is_none_or(|settling| step.from < settling.from) || self.later(rate) != Later::Unknown
    }

    /// Whether an output is a state that is proved not to be negative at any time, from 0 to the horizon.
    pub fn is_never_negative(&self, output: usize) -> bool {
        self.never_negative[output]
    }

    /// The steps that meet the closed stretch of time.
    pub fn touching(&self, from: &Rational, to: &impl PartialOrd<Rational>) -> &[Step<F>] {
        let first = self.steps.partition_point(|step| step.to < *from);
        &self.steps[first..self.steps.partition_point(|step| *to >= step.from)]
    }

    /// Whether the rates are proved analytic on the closed stretch of time.
    pub fn is_smooth(&self, from: &Rational, to: &ExtRational) -> bool {
        let steps = self.touching(from, to);
        steps.iter().all(|step| step.smooth && step.epoch == steps[0].epoch)
    }
}
