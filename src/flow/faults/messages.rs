//! The errors in a model that show only along its flow. Each is a claim, which its caller has proved.

use super::LARGEST;
use crate::flow::Stop;
use crate::model::Model;
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// A time, to seven digits.
pub fn moment(time: f64) -> String {
    let rounded: f64 = format!("{time:.6e}").parse().unwrap_or(time);
    if rounded == 0.0 || (1e-5..1e15).contains(&rounded) { rounded.to_string() } else { format!("{rounded:e}") }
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
        error.hint("keep divisors away from zero, the argument of `ln` above it and that of a root not below it, or stop before that time");
    Stop::Fault(Diagnostic { place: transition.map(|transition| transition.place.clone()), ..error })
}

/// A population passes the largest size that is followed.
pub fn too_large(model: &Model, state: usize, time: f64) -> Stop {
    let (state, time) = (&model.states[state], moment(time));
    let message =
        format!("{} passes the limit of {LARGEST:e} by time {time}, so the flow counts as blown up", cite(&state.name));
    Stop::Fault(Diagnostic::new(message).at(&state.place).hint("stop before that time, or limit the growth"))
}

/// A population grows without bound.
pub fn blows_up(model: &Model, state: usize, size: f64, time: f64) -> Stop {
    let state = &model.states[state];
    let message = format!("the flow blows up at about time {}: {} reaches {size:.1e}", moment(time), cite(&state.name));
    Stop::Fault(Diagnostic::new(message).at(&state.place).hint("stop before that time, or limit the growth"))
}
