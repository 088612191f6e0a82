//! Whether a box of parameters holds models that are not valid.
//!
//! The flow refuses a rate only if it is proved negative for all of its parameters. So a box gets no result while a
//! rate or an amount reaches below zero in a part of it, and the fault is looked for at a point.

use super::tracks::least;
use crate::arith::bound::largest;
use crate::arith::{Poly, Real};
use crate::flow::{Constants, Flow, Stop};
use crate::logic::Plan;
use crate::logic::engine::Doubt;
use crate::symbolic::Sign;
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// A valid rate may touch zero, and then every enclosure of it reaches below. As for a single model, that is let pass
/// where it is no more than error: below the first share of the rate's size always, and below the second if the
/// remainder accounts for it.
const ROUNDING: f64 = 1e-9;
const REMAINDER: f64 = 1e-4;

/// Fails if an amount at time 0 is proved negative.
pub fn refuse_negative_amounts<F: Real>(plan: &Plan<'_>, constants: &Constants<'_, F>) -> Result<(), Stop> {
    for (state, &amount) in plan.model.states.iter().zip(&plan.amounts) {
        if plan.fluid.graph.value(amount).is_none() && constants.value(amount).bounds().1 < 0.0 {
            let error = Diagnostic::new(format!("the amount of {} is negative at time 0", cite(&state.name)));
            return Err(Stop::Fault(error.at(&state.place)));
        }
    }
    Ok(())
}

/// The worst doubt about the signs of the amounts at time 0 and of the rates.
pub fn doubt<F: Real>(plan: &Plan<'_>, constants: &Constants<'_, F>, flow: &Flow<F>) -> Option<Doubt> {
    let mut doubts = Vec::new();
    for &amount in &plan.amounts {
        if !plan.fluid.graph.constant_sign(amount).within(Sign::NOT_NEGATIVE) {
            let value = constants.value(amount);
            // An amount that is near zero on the whole sub-box is measured against a population of 1.
            doubts.extend(dip(vec![value.clone()], value.sup().max(1.0)));
        }
    }
    for &output in &plan.watched {
        let values = || flow.steps.iter().map(|step| (flow.sign(step, output), flow.value(step, output)));
        let open = values().filter(|(sign, value)| !sign.within(Sign::NOT_NEGATIVE) && value.bounds().0 < 0.0);
        let size = largest(values().map(|(_, value)| value.norm()));
        doubts.extend(dip(open.map(|(_, value)| value.clone()).collect(), size));
    }
    doubts.into_iter().max_by(|a, b| a.serious.cmp(&b.serious).then(a.depth.total_cmp(&b.depth)))
}

/// How far the `pieces` of a function of this `size` reach below zero, if they do.
fn dip<F: Real>(mut pieces: Vec<Poly<F>>, size: f64) -> Option<Doubt> {
    // The flow itself deals with a rate that has no enclosure.
    pieces.retain(Poly::is_known);
    let centres = pieces.iter().cloned().map(Poly::without_remainder).collect();
    let remainder = largest(pieces.iter().map(Poly::radius));
    let lowest = least(centres, ROUNDING * size / 4.0);
    let depth = (remainder - lowest.floor) / size;
    let explained = -lowest.floor <= 2.0 * remainder && depth <= REMAINDER;
    (depth > 0.0).then_some(Doubt { depth, serious: depth > ROUNDING && !explained, slopes: lowest.slopes })
}
