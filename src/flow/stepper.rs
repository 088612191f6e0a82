//! Holds what is proved of the flow under one set of equations, and moves it on by proved steps.

use rug::Rational;

use super::driver::Readings;
use super::faults::{self, LARGEST, Standstill};
use super::{Constants, Method, Output, Role, Stop};
use crate::arith::{Poly, Real, Zoom};
use crate::guess::step::{Attempt, FoundStep, StepControl};
use crate::model::Model;
use crate::proof::step::{Epoch, Equations, Origin, ProvedStep, ReachSet};
use crate::proof::values::{Known, Values};
use crate::symbolic::{Fact, Facts, Region, Times};

/// Who answers for a rate that is proved negative on a step.
pub enum Blame {
    /// The model does.
    Model,
    /// The step may run past a switch, where the equations are not the model's. This is the fault of the last one.
    Deferred(Option<Stop>),
}

/// The outputs on a stretch of time. They come from a [`ProvedStep`] alone.
pub struct Stepped<F> {
    from: Rational,
    to: Rational,
    values: Vec<Poly<F>>,
    smooth: bool,
}

/// The flow between two steps.
pub struct Stepper<'a, F: Real> {
    model: &'a Model,
    /// The equations, and the same in doubles.
    pub constants: &'a Constants<'a, F>,
    pub rough: &'a Constants<'a, f64>,
    outputs: &'a [Output],
    method: &'a Method<F::Plain>,
    equations: Equations<'a, F>,
    reached: ReachSet<F>,
    epoch: Epoch,
    /// Who answers for a negative rate.
    pub blame: Blame,
    /// Searches for the steps. It holds nothing that is proved.
    pub control: StepControl<'a, F>,
}

impl<F: Real> Stepped<F> {
    /// Its first and its last time.
    pub fn span(&self) -> (&Rational, &Rational) {
        (&self.from, &self.to)
    }

    /// Encloses each output throughout.
    pub fn values(&self) -> &[Poly<F>] {
        &self.values
    }

    /// The first `count` outputs up to `cut`, which lies after its start.
    pub fn part(&self, count: usize, cut: &Rational) -> Self {
        let zoom = Zoom::within(self.span(), (&self.from, cut));
        let values = self.values[..count].iter().map(|value| value.zoomed(&zoom)).collect();
        Self { from: self.from.clone(), to: cut.clone(), values, smooth: self.smooth }
    }

    /// As a step of this `epoch`, with the first `count` outputs.
    pub(super) fn into_step(mut self, count: usize, epoch: usize) -> super::Step<F> {
        self.values.truncate(count);
        super::Step { from: self.from, to: self.to.into(), smooth: self.smooth, values: self.values, epoch }
    }
}

impl<'a, F: Real> Stepper<'a, F> {
    /// At `start`. The amounts at time 0 are `first`.
    pub fn new(
        model: &'a Model,
        (constants, rough): (&'a Constants<'a, F>, &'a Constants<'a, f64>),
        outputs: &'a [Output],
        method: &'a Method<F::Plain>,
        (start, first): (ReachSet<F>, &[Poly<F>]),
    ) -> Result<Self, Stop> {
        if !first.iter().all(Poly::is_known) {
            return Err(Stop::Lost(0.0));
        }
        let mut control = StepControl::new(model, (constants, rough), (&method.collocation, method.level), first);
        if first.is_empty() && outputs.is_empty() {
            control.pace.length = f64::INFINITY;
        }
        let (equations, reached) = (Equations::new(constants, rough), ReachSet { facts: start.all_facts(), ..start });
        let (epoch, blame) = (Epoch::default(), Blame::Model);
        Ok(Self { model, constants, rough, outputs, method, equations, reached, epoch, blame, control })
    }

    /// What is proved at the time reached.
    pub fn reached(&self) -> &ReachSet<F> {
        &self.reached
    }

    /// That time.
    pub fn time(&self) -> &Rational {
        &self.reached.time
    }

    /// The end of the epoch.
    pub fn until(&self) -> &Rational {
        self.epoch.until()
    }

    /// Lets the steps go on `until` a time, before which nothing switches. Gives the facts up to then.
    pub fn begin_epoch(&mut self, until: &Rational) -> &Facts {
        self.epoch = Epoch::new(self.constants, &self.reached, until);
        self.epoch.facts()
    }

    /// Encloses the curves at the present instant, and if it is the `last`, the outputs that are needed only there.
    pub fn instant(&self, outputs: &[Output], last: bool) -> Result<Readings<F>, Stop> {
        let mut readings = Readings::none(outputs.len());
        let is_read = |role: Role| role == Role::Curve || (last && role == Role::Last);
        if !outputs.iter().any(|output| is_read(output.role)) {
            return Ok(readings);
        }
        let (Constants { fluid, ranges, .. }, time) = (self.constants, self.time());
        let facts = fluid.facts_given(Region { times: Times::At(time), ranges }, self.reached.facts.clone());
        let states = self.reached.enclosures();
        let mut values = Values::new(self.constants, (time, time), &states, Known::Solution(&facts));
        for (at, output) in outputs.iter().enumerate().filter(|(_, output)| is_read(output.role)) {
            readings.signs[at] = Some(facts.of(output.node).sign());
            if is_read(output.role_during(time, time)) {
                let value = Some(values.get(output.node)).filter(|value| value.is_known());
                readings.values[at] = value.ok_or_else(|| self.scene(&[*output]).undefined())?.clone();
            }
        }
        Ok(readings)
    }

    /// Takes one step towards the end of the epoch.
    pub fn step(&mut self) -> Result<Stepped<F>, Stop> {
        let origin =
            Origin { equations: &self.equations, start: &self.reached, epoch: &self.epoch, outputs: self.outputs };
        self.control.hold_sides(&origin);
        let FoundStep { step, suspects, is_last } = loop {
            match self.control.attempt(&origin) {
                Attempt::Found(found) => break *found,
                Attempt::Hopeless => return Err(self.diagnose()),
                Attempt::Again => {
                    self.method.tick("flow", f64::NAN).map_err(|stop| stop.at(origin.start.time.to_f64()))?
                }
            }
        };
        let (from, to) = (step.span().0.clone(), step.span().1.clone());
        assert!(from == *self.time() && step.values().len() == self.outputs.len(), "the step is from this origin");
        let finding = self.refuse_negative(&step, suspects);
        match &mut self.blame {
            Blame::Model => finding?,
            Blame::Deferred(kept) => *kept = finding.err(),
        }
        let (end, values, smooth) = step.into_parts();
        self.reached = end;
        if is_last || self.reached.ends.iter().any(|end| end.norm() > 2.0 * LARGEST) {
            return Err(self.diagnose());
        }
        Ok(Stepped { from, to, values, smooth })
    }

    /// Fails if the rate of one of the `suspects`, or an agent's rate, is proved negative on a `step`.
    fn refuse_negative(&self, step: &ProvedStep<F>, suspects: Vec<usize>) -> Result<(), Stop> {
        let (facts, span) = (self.epoch.facts(), step.span());
        let refuse = |transition: usize, rate: &Poly<F>| {
            faults::turns_negative(rate, span)
                .map_or(Ok(()), |time| Err(faults::negative(self.model, transition, time)))
        };
        let suspects = suspects.into_iter().map(|at| &self.constants.fluid.transitions[at]);
        for (transition, flux) in suspects.filter(|(transition, _)| !self.model.transitions[*transition].signed) {
            let values = Values::new(self.constants, span, step.solution(), Known::Solution(facts));
            refuse(*transition, values.starting_with(&self.reached.facts).get(flux.rate))?;
        }
        self.outputs.iter().zip(step.values()).try_for_each(|(output, rate)| match output.role {
            Role::Rate { transition, .. } if !facts.of(output.node).is_never_negative() => refuse(transition, rate),
            _ => Ok(()),
        })
    }

    /// What the proof of a fault in these `outputs` may use.
    pub fn scene<'s>(&'s self, outputs: &'s [Output]) -> Standstill<'s> {
        let Constants { fluid, ranges, .. } = *self.constants;
        Standstill { model: self.model, fluid, ranges, time: self.time(), now: self.reached.all_facts(), outputs }
    }

    /// Why the flow cannot go on. Without the proof of a fault, it is the enclosure that is lost.
    fn diagnose(&self) -> Stop {
        let (scene, time) = (self.scene(self.outputs), self.time().to_f64());
        let too_large = |now: &Fact| now.range_where_defined().abs().lo() > LARGEST;
        match scene.now.iter().position(too_large) {
            Some(at) => faults::too_large(self.model, scene.fluid.states[at], time),
            None => scene.fault(self.epoch.until(), &self.epoch.facts().states).unwrap_or(Stop::Lost(time)),
        }
    }
}
