//! Follows the flow from time 0 to the horizon.

use rug::Rational;

use super::driver::Driver;
use super::hybrid::Execution;
use super::settle::Settler;
use super::stepper::Stepper;
use super::{Constants, Flow, Method, Output, Stop};
use crate::arith::{Grid, Real};
use crate::model::Model;
use crate::proof::step::ReachSet;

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
        let fluid = constants.fluid;
        // The search for a trap begins after the last switch, and after all that is asked of a finite time.
        let later = aim.map(|_| fluid.last_switch().unwrap_or_default().max(horizon.clone()) + 1u8);
        let driver = Driver::new(constants, outputs, later.unwrap_or_else(|| horizon.clone()), method);
        let flow = match &fluid.automaton {
            Some(automaton) => Execution::new((model, automaton), constants, outputs, method, driver)?.finish(aim)?,
            None => one_mode(model, constants, outputs, method, driver, aim)?,
        };
        log::debug!(
            "flow of {} populations to time {}: {} steps",
            fluid.states.len(),
            horizon.to_f64(),
            flow.steps.len()
        );
        Ok(flow)
    }
}

/// A model that switches only at plain times has one mode, so one stepper serves throughout.
fn one_mode<'a, F: Real>(
    model: &Model,
    constants: &Constants<'_, F>,
    outputs: &[Output],
    method: &'a Method<F::Plain>,
    mut driver: Driver<'a, F>,
    aim: Option<f64>,
) -> Result<Flow<F>, Stop> {
    let (fluid, grid, horizon) = (constants.fluid, Grid::new(24), driver.horizon.clone());
    let (rough, varying) = (constants.in_doubles(&grid), driver.varying_of(outputs));
    let first = Vec::from_iter(fluid.start.iter().map(|&amount| constants.value(amount).clone()));
    let start = ReachSet::of_box(Rational::new(), first.clone(), fluid.facts_at_start(constants.ranges));
    let stepper = &mut Stepper::new(model, (constants, &rough), &varying, method, (start, &first))?;
    driver.check_constants(model, outputs, |output| stepper.scene(&[*output]).undefined())?;
    driver.add_instant(Rational::new(), stepper.instant(outputs, horizon.is_zero())?);
    let switches = fluid.switches.iter().take_while(|time| **time < horizon);
    for end in switches.chain([&horizon]).filter(|end| end.is_positive()) {
        driver.begin_epoch(stepper, outputs, end);
        driver.follow(stepper, &mut |_, _| true)?;
        driver.add_instant(end.clone(), stepper.instant(outputs, *end == horizon)?);
    }
    Ok(match aim {
        Some(aim) => driver.finish(Settler { stepper, outputs, method }.run(aim)?),
        None => driver.flow,
    })
}
