//! Whether a box of parameters holds models that are not valid.
//!
//! The flow refuses a rate only if it is proved negative for all of its parameters. So a box gets no result while a
//! rate or an amount reaches below zero in a part of it, and the fault is looked for at a point.

use super::tracks::least;
use crate::arith::bound::{add_up, largest};
use crate::arith::{Poly, Real};
use crate::flow::{Constants, Flow, Stop};
use crate::logic::Plan;
use crate::logic::engine::Doubt;
use crate::logic::plan::Watched;
use crate::model::State;
use crate::symbolic::{Id, Sign};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// A valid rate may touch zero, and then every enclosure of it reaches below. As for a single model, that is let pass
/// where it is no more than error: below the first share of the rate's size always, and below the second if the
/// remainder accounts for it.
const ROUNDING: f64 = 1e-9;
const REMAINDER: f64 = 1e-4;

/// The states that hold agents, each with its amount at time 0. One in `may_be_negative` is valid with either sign.
fn populations<'p>(plan: &'p Plan<'_>) -> impl Iterator<Item = (&'p State, &'p Id)> {
    plan.model.states.iter().zip(&plan.amounts).filter(|(state, _)| !state.signed)
}

/// Fails if an amount at time 0 is proved negative.
pub fn refuse_negative_amounts<F: Real>(plan: &Plan<'_>, constants: &Constants<'_, F>) -> Result<(), Stop> {
    for (state, &amount) in populations(plan) {
        if plan.fluid.graph.value(amount).is_none() && constants.value(amount).bounds().1 < 0.0 {
            return Err(Stop::Fault(negative_amount(state)));
        }
    }
    Ok(())
}

fn negative_amount(state: &State) -> Diagnostic {
    Diagnostic::new(format!("the amount of {} is negative at time 0", cite(&state.name))).at(&state.place)
}

/// The worst doubt about the signs of the amounts at time 0 and of the rates.
pub fn doubt<F: Real>(plan: &Plan<'_>, constants: &Constants<'_, F>, flow: &Flow<F>) -> Option<Doubt> {
    let mut doubts = Vec::new();
    for (state, &amount) in populations(plan) {
        if !plan.fluid.graph.constant_sign(amount).within(Sign::NOT_NEGATIVE) {
            let value = constants.value(amount);
            // An amount that is near zero on the whole sub-box is measured against a population of 1.
            doubts.extend(dip(vec![value.clone()], value.sup().max(1.0), &|| negative_amount(state)));
        }
    }
    for &Watched { output, transition } in &plan.watched {
        let transition = &plan.model.transitions[transition];
        let fault = || {
            Diagnostic::new(format!("the rate of {} is negative at some time", cite(&transition.name)))
                .at(&transition.place)
        };
        let values = || flow.steps.iter().map(|step| (flow.sign(step, output), flow.value(step, output)));
        let open = values().filter(|(sign, value)| !sign.within(Sign::NOT_NEGATIVE) && value.bounds().0 < 0.0);
        let size = largest(values().map(|(_, value)| value.norm()));
        doubts.extend(dip(open.map(|(_, value)| value.clone()).collect(), size, &fault));
    }
    doubts.into_iter().max_by(Doubt::compare)
}

/// How far the `pieces` of a function of this `size` reach below zero, if they do.
fn dip<F: Real>(mut pieces: Vec<Poly<F>>, size: f64, fault: &dyn Fn() -> Diagnostic) -> Option<Doubt> {
    // The flow itself deals with a rate that has no enclosure.
    pieces.retain(Poly::is_known);
    let centres = pieces.iter().cloned().map(Poly::without_remainder).collect();
    let remainder = largest(pieces.iter().map(Poly::radius));
    let lowest = least(centres, ROUNDING * size / 4.0);
    let depth = (remainder - lowest.floor) / size;
    let explained = -lowest.floor <= 2.0 * remainder && depth <= REMAINDER;
    let fault = (add_up(lowest.attained, remainder) < 0.0).then(fault);
    let serious = fault.is_some() || (depth > ROUNDING && !explained);
    (depth > 0.0).then_some(Doubt { depth, serious, fault, place: lowest.place })
}
