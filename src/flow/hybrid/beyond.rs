//! The time after the horizon.
//!
//! Where nothing is due at any later time, the last mode is followed into a trap as a flow without switches is. If its
//! guards hold on every step of that, the endless one too, the mode never ends, and that is the flow.

use rug::Rational;

use super::leg::guard_outputs;
use super::regime::Regime;
use super::{Entry, Execution, Unclear};
use crate::arith::Real;
use crate::flow::settle::{Sequel, Settler};
use crate::flow::stepper::Blame;
use crate::flow::{Flow, Obstacle, Stop};
use crate::proof::switch::is_proved;

/// The horizon is not moved out again after this many steps, or after this many moves.
const MOST_STEPS: usize = 1000;
const MOST_MOVES: usize = 40;
/// A flow that ends is kept up to this share of that time.
const NEARLY: f64 = 0.984_375;

/// What came of looking for a trap.
enum Look<F> {
    /// The last mode holds for ever, on these steps.
    Settled(Box<Sequel<F>>),
    /// Something may switch at about this time.
    Switches(Rational),
}

impl<F: Real> Execution<'_, F> {
    /// The flow for ever, with its outputs known to about `aim` if that can be done.
    ///
    /// The horizon is moved out until nothing switches after it. Each time the flow begins again, at most doubling the work.
    pub(super) fn for_ever(mut self, aim: f64) -> Result<Flow<F>, Stop> {
        let mut last = self.reach_horizon()?;
        for _ in 0..MOST_MOVES {
            let switches = match last.take().map(|regime| self.look(regime, aim)).transpose()? {
                Some(Look::Settled(sequel)) => return Ok(self.driver.finish(*sequel)),
                Some(Look::Switches(time)) => time.max(self.driver.horizon.clone()),
                None => self.driver.horizon.clone(),
            };
            if self.driver.flow.steps.len() > MOST_STEPS {
                break;
            }
            // A horizon that is no multiple of a period seldom meets a switch.
            let mut longer = self.again(switches * Rational::from((17, 8)))?;
            match longer.reach_horizon() {
                Ok(regime) => (self, last) = (longer, regime),
                Err(stop @ (Stop::Lost(time) | Stop::Unclear(Unclear { time, .. }))) => {
                    let obstacle = if let Stop::Lost(_) = stop { Obstacle::Lost(time) } else { Obstacle::Switching };
                    return Ok(self.short_of(time)?.unsettled(obstacle));
                }
                Err(Stop::Steps(_)) => break,
                Err(stop) => return Err(stop),
            }
        }
        Ok(self.unsettled(Obstacle::Switching))
    }

    /// The flow up to shortly before a `time` that it does not pass, if that is further. All that happens by then counts.
    fn short_of(self, time: f64) -> Result<Self, Stop> {
        let horizon = Rational::from_f64(NEARLY * time).filter(|horizon| *horizon > self.driver.horizon);
        let Some(horizon) = horizon else { return Ok(self) };
        let mut longer = self.again(horizon)?;
        match longer.reach_horizon() {
            Ok(_) => Ok(longer),
            Err(stop @ Stop::Timeout(_)) => Err(stop),
            Err(_) => Ok(self),
        }
    }

    /// Follows the mode that holds after the horizon, where the regime `before` ended.
    fn look(&mut self, before: Regime, aim: f64) -> Result<Look<F>, Stop> {
        // If anything happens at the horizon itself, a later one serves better.
        if let Some(stop) =
            before.stop.clone().or((!self.agenda.delayed.is_empty()).then(|| self.driver.horizon.clone()))
        {
            return Ok(Look::Switches(stop));
        }
        let Entry { regime, start, mut known_signs } = self.leave_exact_time(Some(&before))?;
        let (mode, grid) = (&*regime.mode, self.grid.clone());
        let mut outputs = self.outputs_in(mode);
        let (count, mut varying) = (outputs.len(), self.driver.varying_of(&outputs));
        [&mut outputs, &mut varying].into_iter().for_each(|list| list.extend(guard_outputs(mode)));
        let constants = &self.constants_of(mode);
        let rough = &constants.in_doubles(&grid);
        let stepper = &mut self.stepper((constants, rough), &varying, start, Blame::Model)?;
        let mut sequel = match (Settler { stepper, outputs: &outputs, method: self.method }).run(aim) {
            // Past a guard the equations are not the model's.
            Err(Stop::Fault(_)) if !mode.guards.is_empty() => return Ok(Look::Switches(stepper.time().clone())),
            sequel => sequel?,
        };
        let (ending, own) = (&sequel.ending, self.driver.varying.len());
        if ending.settling.obstacle == Some(Obstacle::Switching) {
            return Ok(Look::Switches(self.driver.horizon.clone()));
        }
        let proper = sequel
            .epochs
            .iter()
            .flat_map(|(signs, steps)| steps.iter().map(move |step| (step.span(), &step.values()[own..], signs)));
        // The models of the step with no end hold throughout it. Its span only dates a doubt, which begins at its start.
        let last = ((&ending.settling.from, &ending.settling.from), &ending.values[count..], &ending.signs);
        for (span, models, signs) in proper.chain([last]) {
            for (at, (guard, known)) in mode.guards.iter().zip(&mut known_signs).enumerate() {
                if let Err((time, _)) = is_proved(guard, &models[3 * at..], signs[count + 3 * at], span, known) {
                    return Ok(Look::Switches(time));
                }
            }
        }
        // A parameter that events set is no population.
        let states = self.names.model.states.len();
        sequel.ending.settling.trap.iter_mut().for_each(|trap| trap.fading.retain(|&state| state < states));
        Ok(Look::Settled(sequel.into()))
    }

    /// The flow, and then a step with no end of which nothing is known.
    fn unsettled(self, obstacle: Obstacle) -> Flow<F> {
        let sequel = Sequel::unknown(self.driver.horizon.clone(), self.outputs.len(), obstacle);
        self.driver.finish(sequel)
    }
}
