//! Errors in a model that show only along its flow.

use rug::Rational;

use super::kinks::{descent, sample, samples};
use crate::arith::{Poly, Real, Zoom};
use crate::flow::Stop;
use crate::model::Model;
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// A time, to seven digits.
pub fn moment(time: f64) -> String {
    let rounded: f64 = format!("{time:.6e}").parse().unwrap_or(time);
    if rounded == 0.0 || (1e-5..1e15).contains(&rounded) { rounded.to_string() } else { format!("{rounded:e}") }
}

/// Roughly when `rate` turns negative on the step `span`, if it is proved negative anywhere.
pub fn turns_negative<F: Real>(rate: &Poly<F>, span: (&Rational, &Rational)) -> Option<f64> {
    if rate.bounds().0 >= -2.0 * rate.radius() {
        return None;
    }
    let rough: Vec<f64> = rate.coefficients().iter().map(F::rough).collect();
    let proved = |&tau: &f64| {
        let at = || Rational::from_f64(tau).map(|tau| rate.zoomed(&Zoom::new(&tau, &tau)));
        sample(&rough, tau) < -rate.radius() && at().is_some_and(|value| value.bounds().1 < 0.0)
    };
    let tau = samples(3 * rough.len().max(1)).find(proved)?;
    let tau = if sample(&rough, -1.0) > 0.0 { descent(&rough, (-1.0, tau)) } else { -1.0 };
    Some(span.0.to_f64() + Rational::from(span.1 - span.0).to_f64() * tau.midpoint(1.0))
}

/// The rate of a transition is negative.
pub fn negative(model: &Model, transition: usize, time: f64) -> Stop {
    let transition = &model.transitions[transition];
    let (name, time) = (cite(&transition.name), moment(time));
    let (message, hint) = match transition.signed {
        true => (
            format!("{name} runs backwards from about time {time}, so it does not say how an agent moves"),
            "write it as two transitions, one for each direction; for SBML, do so in the spec that `fluidcert import` prints",
        ),
        false => {
            (format!("the rate of {name} is negative from about time {time}"), "`max(0, ...)` stops a rate at zero")
        }
    };
    Stop::Fault(Diagnostic::new(message).at(&transition.place).hint(hint))
}

/// An agent's share of a transition has no bound.
pub fn passive(model: &Model, transition: usize, state: usize, time: f64) -> Stop {
    let (transition, state) = (&model.transitions[transition], model.state_name(state));
    let message = format!(
        "{} has a passive rate: it does not vanish when {} is empty, as at about time {}, so an agent there would leave infinitely fast",
        cite(&transition.name),
        cite(state),
        moment(time)
    );
    let hint = format!("make the rate vanish with the state, as in `min(k * {state}, ...)`");
    Stop::Fault(Diagnostic::new(message).at(&transition.place).hint(hint))
}

/// The rate of a transition, or else another expression, has no value.
pub fn undefined(model: &Model, transition: Option<usize>, time: f64) -> Stop {
    let transition = transition.map(|index| &model.transitions[index]);
    let what = transition.map_or("a condition or a definition".into(), |it| format!("the rate of {}", cite(&it.name)));
    let error = Diagnostic::new(format!(
        "{what} leaves the domain of a function, or divides by zero, at about time {}",
        moment(time)
    ));
    let error =
        error.hint("keep divisors and the arguments of `ln` and `sqrt` away from zero, or stop before that time");
    Stop::Fault(Diagnostic { place: transition.map(|transition| transition.place.clone()), ..error })
}

/// A population grows without bound.
pub fn blows_up(model: &Model, state: usize, size: f64, time: f64) -> Stop {
    let state = &model.states[state];
    let message = format!("the flow blows up at about time {}: {} reaches {size:.1e}", moment(time), cite(&state.name));
    Stop::Fault(Diagnostic::new(message).at(&state.place).hint("stop before that time, or limit the growth"))
}
