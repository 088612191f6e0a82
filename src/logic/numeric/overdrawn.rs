//! Warns of amounts that are proved to go below zero.

use rug::Rational;

use crate::arith::{Poly, Real};
use crate::chain::Track;
use crate::flow::{Flow, moment};
use crate::logic::Plan;
use crate::model::Warnings;
use crate::roots;
use crate::symbolic::Sign;
use crate::syntax::words::cite;

/// One warning for each amount that the `plan` watches and the `flow` shows to be negative.
pub fn warnings<F: Real>(plan: &Plan<'_>, flow: &Flow<F>) -> Warnings {
    let mut warnings = Warnings::default();
    for &(state, output) in &plan.overdrafts.watched {
        let when = match first_negative(flow, output) {
            Some(time) => format!("by about time {}", moment(time.to_f64())),
            None if flow.limits.get(output).is_some_and(|limit| limit.bounds().1 < 0.0) => "in the long run".into(),
            None => continue,
        };
        let name = cite(plan.model.state_name(state));
        let values = if plan.model.has_ranges() { " for some values of the parameters" } else { "" };
        let message = format!(
            "the amount of {name} goes below zero {when}{values}; no count does, so a finite population behaves otherwise"
        );
        warnings.add(format!("negative {name}"), message);
    }
    warnings
}

/// The first finite time from which an output is proved to be negative for a while.
fn first_negative<F: Real>(flow: &Flow<F>, output: usize) -> Option<Rational> {
    let dips = flow.steps.iter().filter(|step| step.to.finite().is_some() && flow.value(step, output).range().0 < 0.0);
    dips.into_iter().find_map(|step| {
        let signs = roots::signs(&Track::of_curve(flow, output, &step.from, &step.to), 0, &Poly::ZERO);
        signs.first_time(&step.from, &step.to, |&sign| sign == Sign::NEGATIVE)
    })
}
