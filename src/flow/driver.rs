//! Follows one mode after another, and gathers the flow. A model that switches only at plain times has a single mode.
//!
//! A flow has three kinds of step, and only its proof can make each: a [`Stepped`] one within a mode, a [`Bridged`] one
//! across a switch or an event, and the [`EndlessStep`].

use rug::Rational;

use super::hybrid::Bridged;
use super::settle::{EndlessStep, Sequel};
use super::stepper::{Stepped, Stepper};
use super::{Constants, Flow, Method, Output, Role, Slot, Step, Stop, faults};
use crate::arith::{ExtRational, Poly, Real};
use crate::guess::budget::{StepBudget, step_limit};
use crate::model::Model;
use crate::symbolic::{Facts, Node, Sign};

/// The outputs at one instant.
pub struct Readings<F> {
    /// Encloses each that was read.
    pub values: Vec<Poly<F>>,
    /// Those that were not read have none. A rate at one instant counts for nothing, so it never is.
    pub signs: Vec<Option<Sign>>,
}

/// A flow in the making.
pub struct Driver<'a, F: Real> {
    /// The flow so far.
    pub flow: Flow<F>,
    /// The outputs that each step holds.
    pub varying: Vec<usize>,
    /// The time up to which it is asked for.
    pub horizon: Rational,
    method: &'a Method<F::Plain>,
    budget: StepBudget,
}

impl<F: Real> Readings<F> {
    /// Of `count` outputs, none of which is read.
    pub fn none(count: usize) -> Self {
        Self { values: vec![Poly::UNKNOWN; count], signs: vec![None; count] }
    }
}

impl<'a, F: Real> Driver<'a, F> {
    /// With no step yet.
    pub fn new(
        constants: &Constants<'_, F>,
        outputs: &[Output],
        horizon: Rational,
        method: &'a Method<F::Plain>,
    ) -> Self {
        let (graph, mut slots, mut varying) = (&constants.fluid.graph, Vec::new(), Vec::new());
        for (at, output) in outputs.iter().enumerate() {
            slots.push(if graph.is_constant(output.node) {
                Slot::Constant(constants.value(output.node).clone())
            } else {
                varying.extend((output.role != Role::Last).then_some(at));
                Slot::Varying(varying.len().wrapping_sub(1))
            });
        }
        // The sign of each of these is noted at the last instant at least, and on every step.
        let is_amount =
            |output: &Output| matches!((&graph[output.node], output.role), (Node::State(_), Role::Curve | Role::Last));
        let flow = Flow {
            steps: Vec::new(),
            instants: Vec::new(),
            slots,
            signs: Vec::new(),
            never_negative: outputs.iter().map(is_amount).collect(),
            settling: None,
            limits: Vec::new(),
            history: Default::default(),
            means: Default::default(),
        };
        Self { flow, budget: StepBudget::new(step_limit(varying.len())), varying, horizon, method }
    }

    /// Refuses constant rates that are negative. `undefined` says why a constant has no enclosure.
    pub fn check_constants(
        &self,
        model: &Model,
        outputs: &[Output],
        undefined: impl Fn(&Output) -> Stop,
    ) -> Result<(), Stop> {
        outputs.iter().zip(&self.flow.slots).try_for_each(|(output, slot)| match (slot, output.role) {
            (Slot::Varying(_), _) | (_, Role::Slope) => Ok(()),
            (Slot::Constant(value), _) if !value.is_known() => Err(undefined(output)),
            (Slot::Constant(value), Role::Rate { transition, .. }) if value.bounds().1 < 0.0 => {
                Err(faults::negative(model, transition, 0.0))
            }
            (Slot::Constant(_), _) => Ok(()),
        })
    }

    /// The `outputs` that each step holds.
    pub fn varying_of(&self, outputs: &[Output]) -> Vec<Output> {
        self.varying.iter().map(|&at| outputs[at]).collect()
    }

    /// Adds the outputs at the instant `time`.
    pub fn add_instant(&mut self, time: Rational, Readings { values, signs }: Readings<F>) {
        self.note_signs(signs);
        self.flow.instants.push((time, values));
    }

    /// Lets a `stepper` go on `until` a time, before which nothing switches. Gives the facts up to then.
    pub fn begin_epoch<'s>(
        &mut self,
        stepper: &'s mut Stepper<'_, F>,
        outputs: &[Output],
        until: &Rational,
    ) -> &'s Facts {
        let facts = stepper.begin_epoch(until);
        self.begin_signs(outputs.iter().map(|output| output.sign(facts)).collect());
        facts
    }

    /// Adds the steps of a `stepper` up to the end of its epoch or the horizon, for as long as the mode `holds` on all of
    /// each. Gives the first step on which it does not.
    pub fn follow(
        &mut self,
        stepper: &mut Stepper<'_, F>,
        holds: &mut dyn FnMut(&Stepper<'_, F>, &Stepped<F>) -> bool,
    ) -> Result<Option<Stepped<F>>, Stop> {
        while stepper.time() < stepper.until().min(&self.horizon) {
            let time = stepper.time().to_f64();
            self.method.tick("flow", time / self.horizon.to_f64()).map_err(|stop| stop.at(time))?;
            let step = stepper.step()?;
            let left = Rational::from(&self.horizon - stepper.time()).to_f64();
            self.budget.count(left, stepper.control.pace.length).map_err(Stop::Steps)?;
            if !holds(stepper, &step) {
                return Ok(Some(step));
            }
            self.add_step(step);
        }
        Ok(None)
    }

    /// Adds a step of the present epoch. It may enclose more than the outputs, after them.
    pub fn add_step(&mut self, step: Stepped<F>) {
        self.push(step.into_step(self.varying.len(), self.flow.signs.len() - 1));
    }

    /// Adds the step across a bracket, which is an epoch of its own.
    pub fn add_bridge(&mut self, Bridged { span: (from, to), values, signs, means, .. }: Bridged<F>) {
        self.flow.means.extend(means.map(|means| (self.flow.signs.len(), means)));
        self.add_constants((from, to.clone().into()), &values, signs);
        self.flow.instants.extend((to == self.horizon).then_some((to, values)));
    }

    /// Adds all the time after the horizon. The `sequel` may enclose more than the outputs, after them.
    pub fn finish(mut self, Sequel { epochs, ending }: Sequel<F>) -> Flow<F> {
        let (EndlessStep { mut settling, mut values, mut limits, signs, .. }, count) = (ending, self.flow.slots.len());
        for (signs, steps) in epochs {
            self.begin_signs(signs);
            steps.into_iter().for_each(|step| self.add_step(step));
        }
        [&mut values, &mut limits].into_iter().for_each(|outputs| outputs.truncate(count));
        settling.later.truncate(count);
        self.add_constants((settling.from.clone(), ExtRational::Infinity), &values, signs);

        Flow { settling: Some(settling), limits, ..self.flow }
    }

    /// Adds an epoch of one step, on which the outputs lie in these constants and have these `signs`.
    fn add_constants(&mut self, (from, to): (Rational, ExtRational), values: &[Poly<F>], signs: Vec<Sign>) {
        let (epoch, values) = (self.flow.signs.len(), self.varying.iter().map(|&at| values[at].clone()).collect());
        self.begin_signs(signs);
        self.push(Step { from, to, smooth: false, values, epoch });
    }

    fn push(&mut self, step: Step<F>) {
        let follows = self.flow.steps.last().map_or(step.from.is_zero(), |last| last.to == step.from);
        assert!(follows && step.to > step.from, "the steps tile the time");
        self.flow.steps.push(step);
    }

    fn begin_signs(&mut self, signs: Vec<Sign>) {
        self.note_signs(signs.iter().copied().map(Some));
        self.flow.signs.push(signs);
    }

    /// Notes that the outputs have these `signs` at some time.
    fn note_signs(&mut self, signs: impl IntoIterator<Item = Option<Sign>>) {
        for (holds, sign) in self.flow.never_negative.iter_mut().zip(signs) {
            *holds &= sign.is_none_or(|sign| sign.within(Sign::NOT_NEGATIVE));
        }
    }
}
