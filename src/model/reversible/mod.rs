//! A net rate as its two directions.
//!
//! A net rate `f - b` says nothing about one agent, who moves forwards at `f / x` and backwards at `b / y`. So a
//! transition whose law has that form is replaced by two with the same name, which have the same fluid equation.
//!
//! | File | Its job |
//! |---|---|
//! | `shape` | What the form of an expression shows |
//! | `law` | The ways in which a law is a difference of two directions |
//! | `reading` | Which of them is meant, if that can be told |
//! | `wording` | What the user is told of it |

mod law;
mod reading;
mod shape;
mod wording;

use std::collections::BTreeMap;
use std::sync::Arc;

use rug::Rational;

use self::law::{Directions, ReactionSides};
use self::reading::Reading;
pub(super) use self::reading::{Mark, Stated};
use self::shape::Shapes;
use super::following::Caveat;
use super::{Expr, Model, Remedy, Rule, Transition, Unsettled};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// Replaces each transition that is marked reversible, or each one if `always`, by its directions. The sorted
/// definitions in `species` are amounts.
///
/// One that can be read in several ways stays whole, and is closed to tagged agents.
pub fn split(model: &Model, written: Vec<(Transition, Stated)>, always: bool, species: &[usize]) -> Vec<Transition> {
    let shapes = Shapes::new(model, species);
    let mut result = Vec::with_capacity(written.len());
    for (mut transition, stated) in written {
        if stated.mark == Mark::No && stated.backward.is_none() && !always {
            result.push(transition);
            continue;
        }
        let sides = ReactionSides::of(&transition);
        let caveat = |message| Some(Arc::new(Caveat::OnMeeting { states: sides.states(), message }));
        match reading::read(&shapes, &sides, &transition, &stated, always) {
            Reading::OneWay if stated.backward.is_some() => result.push(forwards(transition)),
            Reading::OneWay => result.push(transition),
            Reading::Crowded(other) => {
                result.push(Transition { caveat: caveat(wording::crowded(model, &transition, &other)), ..transition });
            }
            Reading::Open(ways) => result.push(closed(model, transition, &sides, &ways)),
            Reading::TwoWay { directions, evident } => {
                // Outside SBML, the mark is the modeller's own word.
                if always && !evident {
                    transition.caveat = caveat(wording::split(model, &transition, &directions));
                }
                let Directions { forward, backward } = directions;
                let backward = backwards(model, &transition, backward);
                result.extend([Transition { rate: forward, signed: true, ..forwards(transition) }, backward]);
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

/// The transition with no way back.
fn forwards(mut transition: Transition) -> Transition {
    let changes = unruled_changes(&transition);
    transition.unsettled.retain(|it| changes.get(&it.state).is_some_and(Rational::is_negative));
    Transition { reversible: false, ..transition }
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
        stated_deaths: Vec::new(),
        ..transition.clone()
    }
}

/// The transition, with an error for any tagged agent that it could move in either direction.
fn closed(model: &Model, mut transition: Transition, sides: &ReactionSides, ways: &[Directions]) -> Transition {
    let error = wording::open(model, &transition, ways);
    transition.caveat = Some(Arc::new(Caveat::WhenCounted(wording::fires_as_written(&transition))));
    let close = |&state: &usize| Unsettled { state, remedy: Remedy::Rewrite, error: error.clone() };
    // No list of forms settles such a transition, so none is suggested.
    transition.unsettled.retain(|it| it.remedy == Remedy::Rewrite);
    transition.unsettled.extend(sides.reactants.iter().chain(&sides.products).map(close));
    transition
}
