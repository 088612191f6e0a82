//! Runs the stepper from time 0 to the horizon, and gathers the flow.

use rug::Rational;

use super::settle::Settler;
use super::stepper::Stepper;
use super::{Constants, Flow, Method, Output, Role, Slot, Stop};
use crate::arith::{Grid, Real};
use crate::guess::pace::step_limit;
use crate::model::Model;
use crate::symbolic::{Facts, Node, Sign};

impl<F: Real> Flow<F> {
    /// Encloses the `outputs` up to `horizon`. With an `aim`, it goes on for ever, and tries to know them that closely.
    pub fn integrate(
        model: &Model,
        constants: &Constants<'_, F>,
        outputs: &[Output],
        horizon: &Rational,
        aim: Option<f64>,
        method: &Method<F::Plain>,
    ) -> Result<Self, Stop> {
        let (fluid, grid) = (constants.fluid, Grid::new(24));
        // The search for a trap begins after the last switch, and after all that is asked of a finite time.
        let later = aim.map(|_| fluid.last_switch().unwrap_or_default().max(horizon.clone()) + 1u8);
        let horizon = later.as_ref().unwrap_or(horizon);
        let rough = constants.in_doubles(&grid);
        let (mut slots, mut varying) = (Vec::new(), Vec::new());
        for output in outputs {
            slots.push(if fluid.graph.is_constant(output.node) {
                Slot::Constant(constants.value(output.node).clone())
            } else {
                varying.extend((output.role != Role::Last).then_some(*output));
                Slot::Varying(varying.len().wrapping_sub(1))
            });
        }
        let mut flow = Self {
            steps: Vec::new(),
            instants: Vec::new(),
            slots,
            signs: Vec::new(),
            never_negative: Vec::new(),
            settling: None,
            limits: Vec::new(),
            history: Default::default(),
            means: Default::default(),
        };
        if let Some(automaton) = &fluid.automaton {
            return super::hybrid::Run::new((model, automaton), constants, outputs, horizon, method, flow)?.finish(aim);
        }
        let mut stepper = Stepper::new(model, (constants, &rough), &varying, method)?;
        stepper.check_constants(outputs)?;
        flow.instants.push((Rational::new(), stepper.instant(outputs, horizon.is_zero())?));

        let limit = step_limit(varying.len());
        let switches = fluid.switches.iter().take_while(|time| *time < horizon);
        for (epoch, end) in switches.chain([horizon]).filter(|end| end.is_positive()).enumerate() {
            flow.begin_epoch(outputs, stepper.begin_epoch(end));
            while stepper.time < *end {
                let time = stepper.time.to_f64();
                method.tick("flow", time / horizon.to_f64()).map_err(|stop| stop.at(time))?;
                flow.steps.push(stepper.step(end, epoch)?);
                stepper.pace.count(Rational::from(horizon - &stepper.time).to_f64(), limit).map_err(Stop::Steps)?;
            }
            flow.instants.push((end.clone(), stepper.instant(outputs, end == horizon)?));
        }
        // A state that may have been negative is never again proved not to be.
        let place =
            |output: &Output| if let Node::State(state) = fluid.graph[output.node] { fluid.place[state] } else { None };
        flow.never_negative =
            outputs.iter().map(|output| place(output).is_some_and(|at| stepper.is_not_negative(at))).collect();
        if let Some(aim) = aim {
            Settler { stepper: &mut stepper, constants, rough: &rough, outputs, method }.run(&mut flow, aim)?;
        }
        log::debug!(
            "flow of {} populations to time {}: {} steps",
            fluid.states.len(),
            horizon.to_f64(),
            flow.steps.len()
        );
        Ok(flow)
    }

    /// Notes the signs of the `outputs` on the steps that follow, for which these `facts` hold.
    pub(super) fn begin_epoch(&mut self, outputs: &[Output], facts: &Facts) {
        self.signs.push(outputs.iter().map(|output| sign(output, facts)).collect());
    }
}

/// The signs of an output on the steps of one epoch. A step is proved only if it encloses each rate and curve within
/// that output's `times`, so it has a value and is bounded there. The signs are read at no other time.
pub(super) fn sign(output: &Output, facts: &Facts) -> Sign {
    match output.role {
        Role::Rate { .. } | Role::Curve => facts.of(output.node).limit_where_bounded(),
        Role::Slope | Role::Last => facts.of(output.node).sign(),
    }
}
