//! The time after the horizon.
//!
//! Where nothing is due at any later time, the last mode is followed into a trap as a flow without switches is. If its
//! fences hold on every step of that, the endless one too, the mode never ends, and that is the flow.

use rug::Rational;

use super::leg::{fence_outputs, is_proved};
use super::regime::Regime;
use super::{Entry, Run, Unclear};
use crate::arith::{Poly, Real, decimal};
use crate::flow::settle::Settler;
use crate::flow::stepper::Blame;
use crate::flow::{Flow, Later, Obstacle, Output, Settling, Slot, Step, Stop};
use crate::symbolic::Sign;

/// The horizon is not moved out again after this many steps, or after this many moves.
const MOST_STEPS: usize = 1000;
const MOST_MOVES: usize = 40;
/// A flow that ends is kept up to this share of that time.
const NEARLY: f64 = 0.984_375;

/// What came of looking for a trap.
enum Look<F> {
    /// The last mode holds for ever, on these steps.
    Settled(Box<Flow<F>>),
    /// Something may switch at about this time.
    Switches(Rational),
}

impl<F: Real> Run<'_, F> {
    /// The flow for ever, with its outputs known to about `aim` if that can be done.
    ///
    /// The horizon is moved out until nothing switches after it. Each time the flow begins again, at most doubling the work.
    pub(super) fn for_ever(mut self, aim: f64) -> Result<Flow<F>, Stop> {
        let blank = self.flow.clone();
        let mut last = self.reach_horizon()?;
        for _ in 0..MOST_MOVES {
            let switches = match last.take().map(|regime| self.look(regime, aim)).transpose()? {
                Some(Look::Settled(rest)) => return Ok(self.joined(*rest)),
                Some(Look::Switches(time)) => time.max(self.horizon.clone()),
                None => self.horizon.clone(),
            };
            if self.flow.steps.len() > MOST_STEPS {
                break;
            }
            // A horizon that is no multiple of a period seldom meets a switch.
            let mut longer = self.again(blank.clone(), switches * Rational::from((17, 8)))?;
            match longer.reach_horizon() {
                Ok(regime) => (self, last) = (longer, regime),
                Err(stop @ (Stop::Lost(time) | Stop::Unclear(Unclear { time, .. }))) => {
                    let obstacle = if let Stop::Lost(_) = stop { Obstacle::Lost(time) } else { Obstacle::Switching };
                    return Ok(self.short_of(time, blank)?.unsettled(obstacle));
                }
                Err(Stop::Steps(_)) => break,
                Err(stop) => return Err(stop),
            }
        }
        Ok(self.unsettled(Obstacle::Switching))
    }

    /// The flow up to shortly before a `time` that it does not pass, if that is further. All that happens by then counts.
    fn short_of(self, time: f64, blank: Flow<F>) -> Result<Self, Stop> {
        let horizon = Rational::from_f64(NEARLY * time).filter(|horizon| *horizon > self.horizon);
        let Some(horizon) = horizon else { return Ok(self) };
        let mut longer = self.again(blank, horizon)?;
        match longer.reach_horizon() {
            Ok(_) => Ok(longer),
            Err(stop @ Stop::Timeout(_)) => Err(stop),
            Err(_) => Ok(self),
        }
    }

    /// Follows the mode that holds after the horizon, where the regime `before` ended.
    fn look(&mut self, before: Regime, aim: f64) -> Result<Look<F>, Stop> {
        // If anything happens at the horizon itself, a later one serves better.
        if let Some(stop) = before.stop.clone().or((!self.agenda.delayed.is_empty()).then(|| self.horizon.clone())) {
            return Ok(Look::Switches(stop));
        }
        let Entry { regime, start, mut footings } = self.leave_exact_time(Some(&before))?;
        let (mode, grid) = (&*regime.mode, self.grid.clone());
        let mut outputs = self.outputs_in(mode);
        let mut varying: Vec<Output> = self.varying.iter().map(|&at| outputs[at]).collect();
        let mut rest = Flow { steps: Vec::new(), instants: Vec::new(), signs: Vec::new(), ..self.flow.clone() };
        for output in fence_outputs(mode) {
            rest.slots.push(Slot::Varying(varying.len()));
            [&mut outputs, &mut varying].into_iter().for_each(|list| list.push(output));
        }
        let constants = &self.constants_of(mode);
        let rough = &constants.in_doubles(&grid);
        let stepper = &mut self.stepper((constants, rough), &varying, start, Blame::Model)?;
        match (Settler { stepper, constants, rough, outputs: &outputs, method: self.method }).run(&mut rest, aim) {
            // Past a fence the equations are not the model's.
            Err(Stop::Fault(_)) if !mode.fences.is_empty() => return Ok(Look::Switches(stepper.time.clone())),
            result => result?,
        }
        if rest.settling.as_ref().is_some_and(|settling| settling.obstacle == Some(Obstacle::Switching)) {
            return Ok(Look::Switches(self.horizon.clone()));
        }
        for step in &rest.steps {
            let (models, signs) = (&step.values[self.varying.len()..], &rest.signs[step.epoch][self.outputs.len()..]);
            for (at, (fence, footing)) in mode.fences.iter().zip(&mut footings).enumerate() {
                if let Err((time, _)) =
                    is_proved(fence, &models[3 * at..], signs[3 * at], (&step.from, &step.to), footing)
                {
                    return Ok(Look::Switches(time));
                }
            }
        }
        Ok(Look::Settled(rest.into()))
    }

    /// The flow, and then the `rest` without its fences.
    fn joined(mut self, rest: Flow<F>) -> Flow<F> {
        let (count, first) = (self.outputs.len(), self.flow.signs.len());
        let own = |values: &[Poly<F>]| values[..count].to_vec();
        self.flow.signs.extend(rest.signs.iter().map(|signs| signs[..count].to_vec()));
        for mut step in rest.steps {
            step.values.truncate(self.varying.len());
            self.flow.steps.push(Step { epoch: first + step.epoch, ..step });
        }
        self.flow.instants.extend(rest.instants.iter().map(|(time, values)| (time.clone(), own(values))));
        let settling = rest.settling.map(|mut settling| {
            settling.later.truncate(count);
            // A parameter that events set is no population.
            let states = self.names.model.states.len();
            settling.trap.iter_mut().for_each(|trap| trap.fading.retain(|&state| state < states));
            settling
        });
        Flow { limits: own(&rest.limits), never_negative: rest.never_negative, settling, ..self.flow }
    }

    /// The flow, and then a step with no end of which nothing is known.
    fn unsettled(mut self, obstacle: Obstacle) -> Flow<F> {
        let (count, from, to) = (self.outputs.len(), self.horizon.clone(), decimal::infinity());
        let (epoch, values) = (self.begin_epoch(vec![Sign::ANY; count]), vec![Poly::UNKNOWN; self.varying.len()]);
        self.flow.steps.push(Step { from: from.clone(), to: to.clone(), smooth: false, values, epoch });
        self.flow.instants.push((to, vec![Poly::UNKNOWN; count]));
        let (lost, later) = (matches!(obstacle, Obstacle::Lost(_)), vec![Later::Unknown; count]);
        let settling = Settling { from, trap: None, obstacle: Some(obstacle), lost, later };
        Flow { limits: vec![Poly::UNKNOWN; count], settling: Some(settling), ..self.flow }
    }
}
