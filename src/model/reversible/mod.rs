//! A net rate as its two directions.
//!
//! A net rate `f - b` says nothing about one agent, who moves forwards at `f / x` and backwards at `b / y`. So a
//! transition whose law has that form is replaced by two with the same name, which have the same fluid equation.

mod law;
mod shape;

use std::collections::BTreeMap;

use rug::Rational;

use self::law::{Reading, Sides};
use self::shape::Shapes;
pub use self::shape::operands;
use super::{Expr, Model, Remedy, Rule, Transition, Unsettled};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// Replaces each transition that is marked reversible, or each one if `always`, by its directions.
///
/// One that may be a net rate and has no evident directions stays whole, and is closed to tagged agents.
pub fn split(model: &Model, transitions: Vec<Transition>, always: bool) -> Vec<Transition> {
    let shapes = Shapes::new(model);
    let mut result = Vec::with_capacity(transitions.len());
    for transition in transitions {
        if !transition.reversible && !always {
            result.push(transition);
            continue;
        }
        let sides = Sides::of(&transition);
        match law::read(&shapes, &sides, &transition) {
            Reading::OneWay => result.push(transition),
            Reading::Unclear => result.push(closed(transition, &sides)),
            Reading::TwoWay { forward, backward } => {
                let backward = backwards(model, &transition, backward);
                result.extend([forwards(transition, forward), backward]);
            }
        }
    }
    result
}

impl Model {
    /// Whether the transition with this `index` is the backward direction of the one before it.
    pub fn is_backward(&self, index: usize) -> bool {
        let (own, before) = (&self.transitions[index], index.checked_sub(1).map(|at| &self.transitions[at]));
        before.is_some_and(|before| before.name == own.name && before.place.span == own.place.span)
    }
}

/// What one firing adds to each state besides what its rules account for.
pub(super) fn unruled_changes(transition: &Transition) -> BTreeMap<usize, Rational> {
    let mut changes: BTreeMap<usize, Rational> = transition.change.iter().cloned().collect();
    for rule in &transition.rules {
        rule.from.into_iter().for_each(|state| *changes.entry(state).or_default() += 1);
        rule.to.into_iter().for_each(|state| *changes.entry(state).or_default() -= 1);
    }
    changes
}

fn forwards(mut transition: Transition, rate: Expr) -> Transition {
    let changes = unruled_changes(&transition);
    transition.unsettled.retain(|it| changes.get(&it.state).is_some_and(Rational::is_negative));
    Transition { rate, reversible: false, signed: true, ..transition }
}

/// Each rule turned round, and each change negated.
fn backwards(model: &Model, transition: &Transition, rate: Expr) -> Transition {
    let changes = unruled_changes(transition);
    let mut losers: Vec<usize> = changes.iter().filter(|(_, by)| by.is_positive()).map(|(state, _)| *state).collect();
    // In `A + B -> C`, the birth of `C` turned round is no death: that agent becomes an `A` or a `B`.
    if changes.values().any(Rational::is_negative) {
        losers.extend(transition.rules.iter().filter(|rule| rule.from.is_none()).filter_map(|rule| rule.to));
    }
    let remedy = Remedy::of(transition.reversible, transition.rules.len(), transition.change.len());
    let ambiguous = |state: usize| {
        let (name, state_name) = (cite(&transition.name), cite(model.state_name(state)));
        let error = Diagnostic::new(format!(
            "the move is ambiguous: running backwards, {name} takes agents from {state_name}, and no rule says where they go"
        ));
        let hint =
            "in the spec (`fluidcert import` prints one for SBML), replace its `changes` by a rule for each agent";
        Unsettled { state, remedy, error: error.at(&transition.place).hint(hint) }
    };
    Transition {
        rules: transition.rules.iter().map(|rule| Rule { from: rule.to, to: rule.from }).collect(),
        change: transition.change.iter().map(|(state, by)| (*state, -by.clone())).collect(),
        rate,
        reversible: false,
        signed: true,
        unsettled: losers.into_iter().map(ambiguous).collect(),
        ..transition.clone()
    }
}

/// The transition, with an error for any tagged agent that it could move in either direction.
fn closed(mut transition: Transition, sides: &Sides) -> Transition {
    let error = Diagnostic::new(format!(
        "{} is reversible, and its net rate does not say how often each direction fires",
        cite(&transition.name)
    ));
    let error = error.at(&transition.place).hint(
        "write the rate as `c * (forward - backward)`, or write a transition for each direction; \
         for SBML, do so in the spec that `fluidcert import` prints",
    );
    let close = |&state: &usize| Unsettled { state, remedy: Remedy::Rewrite, error: error.clone() };
    // No list of forms settles such a transition, so none is suggested.
    transition.unsettled.retain(|it| it.remedy == Remedy::Rewrite);
    transition.unsettled.extend(sides.reactants.iter().chain(&sides.products).map(close));
    transition
}
