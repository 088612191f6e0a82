//! The rules that a list of forms gives to one transition.
//!
//! - A rule from one form to another stands, and so does a partner.
//! - Any other molecule that is taken from a form moves to the one form that the transition makes, in any numbers.
//! - If it makes none, the molecule dies. If it makes several, the move is ambiguous.
//! - So it is if it makes one, and a rule sends the molecule to a state that is no form.
//!
//! A firing that takes `n` of the `x` molecules in a form takes the tagged one with the chance `n / x`, however many
//! units each holds. So the move is written `n` times, as any rule is.

use std::collections::{BTreeMap, BTreeSet};

use rug::Rational;

use super::{Remedy, Unsettled};
use crate::arith::decimal;
use crate::model::reversible::unruled_changes;
use crate::model::{Model, Rule, Transition};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// The most molecules of one form that a firing may take. Each is a jump of the agent's chain.
const MAX_COPIES: usize = 1000;

/// What a firing does with one form, besides the rules that lead from one form to another.
#[derive(Default)]
struct Balance {
    taken: Rational,
    given: Rational,
    /// Whether a rule sends one of those taken to a state that is no form.
    sent_elsewhere: bool,
}

/// `transition` as it moves a molecule with these `forms`, which are sorted.
pub fn followed(model: &Model, transition: &Transition, forms: &[usize]) -> Transition {
    let form = |side: Option<usize>| side.filter(|state| forms.binary_search(state).is_ok());
    let (mut rules, mut balances, mut entered) = (Vec::new(), BTreeMap::<usize, Balance>::new(), BTreeSet::new());
    for &rule in &transition.rules {
        match (form(rule.from), form(rule.to)) {
            (Some(from), None) => {
                let balance = balances.entry(from).or_default();
                balance.taken += 1;
                balance.sent_elsewhere |= rule.to.is_some();
                continue;
            }
            (Some(from), Some(to)) => entered.extend((from != to).then_some(to)),
            (None, Some(to)) => balances.entry(to).or_default().given += 1,
            (None, None) => {}
        }
        rules.push(rule);
    }
    for (state, by) in unruled_changes(transition).into_iter().filter(|(state, _)| form(Some(*state)).is_some()) {
        let balance = balances.entry(state).or_default();
        if by.is_negative() { balance.taken -= by } else { balance.given += by }
    }

    let mut unsettled = transition.unsettled.clone();
    unsettled.retain(|it| it.remedy == Remedy::Rewrite || form(Some(it.state)).is_none());
    let made: BTreeSet<usize> = balances.iter().filter(|(_, it)| it.given > it.taken).map(|(to, _)| *to).collect();
    for (&from, balance) in balances.iter().filter(|(_, it)| it.taken.is_positive()) {
        // In `M -> D` with `M ->`, the second `M` has nowhere else to be. In `S -> I` with `I -> R`, the `I` has.
        let mut targets = made.clone();
        targets.extend(entered.iter().filter(|&&to| to != from && !balance.sent_elsewhere));
        let overruled = balance.sent_elsewhere && (balance.given.is_positive() || !made.is_empty());
        match if overruled {
            Err(contradiction(model, transition, from))
        } else {
            moves(model, transition, from, balance, &targets)
        } {
            Ok(moves) => rules.extend(moves),
            Err(error) => unsettled.push(Unsettled { state: from, remedy: Remedy::Rewrite, error }),
        }
    }
    Transition { rules, unsettled, ..transition.clone() }
}

/// The error where the forms would keep a molecule that a rule sends to a state outside them.
fn contradiction(model: &Model, transition: &Transition, from: usize) -> Diagnostic {
    let (name, source) = (cite(&transition.name), cite(model.state_name(from)));
    let message = format!(
        "the move is ambiguous: a rule of {name} sends {source} to a state that is not followed, and it also makes a followed form"
    );
    Diagnostic::new(message)
        .at(&transition.place)
        .hint("follow that state too, or leave the rules to say how the agent moves")
}

/// A rule for each molecule that is taken `from` a form. As many as are given back to it are partners.
fn moves(
    model: &Model,
    transition: &Transition,
    from: usize,
    balance: &Balance,
    targets: &BTreeSet<usize>,
) -> Result<Vec<Rule>, Diagnostic> {
    let (name, source) = (cite(&transition.name), cite(model.state_name(from)));
    let staying = balance.taken.clone().min(balance.given.clone());
    let leaving = Rational::from(&balance.taken - &staying);
    let whole = |count: &Rational| count.numer().to_usize().filter(|&it| count.is_integer() && it <= MAX_COPIES);
    let Some(copies) = whole(&leaving) else {
        let message = format!("{name} takes {} of {source} at a time", decimal::show(&leaving));
        let hint = format!("to follow a molecule through it, that must be a whole number up to {MAX_COPIES}");
        return Err(Diagnostic::new(message).at(&transition.place).hint(hint));
    };
    if targets.len() > 1 && copies > 0 {
        let names: Vec<_> = targets.iter().map(|&to| cite(model.state_name(to))).collect();
        let message = format!(
            "the move is ambiguous: {name} takes {source}, and makes the followed forms {}",
            names.join(" and ")
        );
        let hint = "follow only one of those; or, in the spec (`fluidcert import` prints one for SBML), \
                    write a transition for each outcome, with its share of the rate";
        return Err(Diagnostic::new(message).at(&transition.place).hint(hint));
    }
    let mut rules = vec![Rule { from: Some(from), to: targets.first().copied() }; copies];
    rules.extend(vec![Rule { from: Some(from), to: Some(from) }; whole(&staying).unwrap_or(0)]);
    Ok(rules)
}

/// Whether more molecules can move into one of the `forms` than a firing of the followed `transition` makes there.
pub fn joins(transition: &Transition, forms: &[usize]) -> bool {
    let mut room: BTreeMap<usize, Rational> = transition.change.iter().cloned().collect();
    for rule in transition.rules.iter().filter(|rule| rule.from.is_some_and(|from| forms.contains(&from))) {
        rule.from.into_iter().for_each(|from| *room.entry(from).or_default() += 1);
        rule.to.into_iter().for_each(|to| *room.entry(to).or_default() -= 1);
    }
    let is_entered = |state: usize| transition.rules.iter().any(|rule| rule.to == Some(state));
    room.iter().any(|(state, room)| room.is_negative() && forms.contains(state) && is_entered(*state))
}
