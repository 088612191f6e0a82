//! The rules that a list of forms gives to one transition.
//!
//! - A rule from one form to another stands, and so do a partner and `A -> dead`.
//! - A molecule that `changes` takes from a form moves to the one form that the transition makes, in any numbers.
//!   If it makes none, the molecule dies. If it makes several, the move is ambiguous.
//! - A molecule that a rule sends to a state that is no form dies, unless a form is made, which is ambiguous.
//! - A rule `A ->` stands, unless the transition raises the amount of a form. It may then be the second half of a
//!   binding, as in `L -> C` with `R ->`. It is taken so only where the list can mean nothing else: the two are one
//!   form, as in `M -> D` with `M ->`, or no other move links `R` with `C`. Otherwise it is ambiguous.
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

/// Whether other moves lead between two forms.
pub type Linked<'a> = &'a dyn Fn(usize, usize) -> bool;

/// What a firing does with one form, besides the rules that stand.
#[derive(Default)]
struct Balance {
    taken: Rational,
    /// By births and `changes`. An agent that a rule brings from another state is another molecule.
    given: Rational,
    /// Whether a rule `A ->` takes one.
    ends: bool,
    /// Whether a rule sends one to a state that is no form.
    sent_elsewhere: bool,
}

/// One transition, as a list of forms sees it.
struct Firing<'a> {
    model: &'a Model,
    transition: &'a Transition,
    /// The rules that need no pairing.
    standing: Vec<Rule>,
    balances: BTreeMap<usize, Balance>,
    /// For each form that rules bring agents to from other states, those states; `None` for any that is no form.
    entered: BTreeMap<usize, BTreeSet<Option<usize>>>,
}

/// `transition` as it moves a molecule with these `forms`, which are sorted.
pub fn followed(model: &Model, transition: &Transition, forms: &[usize], linked: Linked<'_>) -> Transition {
    let firing = Firing::new(model, transition, forms);
    let (mut rules, mut unsettled) = (firing.standing.clone(), transition.unsettled.clone());
    unsettled.retain(|it| it.remedy == Remedy::Rewrite || forms.binary_search(&it.state).is_err());
    for (&from, balance) in firing.balances.iter().filter(|(_, it)| it.taken.is_positive()) {
        match firing.moves(from, balance, linked) {
            Ok(moves) => rules.extend(moves),
            Err(error) => unsettled.push(Unsettled { state: from, remedy: Remedy::Rewrite, error }),
        }
    }
    Transition { rules, unsettled, ..transition.clone() }
}

impl<'a> Firing<'a> {
    fn new(model: &'a Model, transition: &'a Transition, forms: &[usize]) -> Self {
        let form = |side: Option<usize>| side.filter(|state| forms.binary_search(state).is_ok());
        let (standing, balances, entered) = Default::default();
        let mut firing = Self { model, transition, standing, balances, entered };
        let changes = unruled_changes(transition);
        // Running backwards, the birth of a complex looks like a death, and is marked as unsettled.
        let is_turned_birth = |state: usize| {
            transition.unsettled.iter().any(|it| it.state == state) && changes.get(&state).is_none_or(|by| *by >= 0)
        };
        for &rule in &transition.rules {
            match (form(rule.from), form(rule.to)) {
                (Some(from), None) if rule.to.is_some() || !transition.stated_deaths.contains(&from) => {
                    let balance = firing.balances.entry(from).or_default();
                    balance.taken += 1;
                    balance.sent_elsewhere |= rule.to.is_some();
                    balance.ends |= rule.to.is_none() && !is_turned_birth(from);
                    continue;
                }
                (_, Some(to)) if rule.from.is_none() => firing.balances.entry(to).or_default().given += 1,
                (from, Some(to)) if from != Some(to) => _ = firing.entered.entry(to).or_default().insert(from),
                _ => {}
            }
            firing.standing.push(rule);
        }
        for (&state, by) in changes.iter().filter(|(state, _)| form(Some(**state)).is_some()) {
            let balance = firing.balances.entry(state).or_default();
            if by.is_negative() { balance.taken -= by } else { balance.given += by }
        }
        firing
    }

    /// Whether births and `changes` give more of a form than is taken.
    fn makes(&self, form: usize) -> bool {
        self.balances.get(&form).is_some_and(|it| it.given > it.taken)
    }

    /// Whether a firing raises the amount of a form.
    fn raises(&self, form: usize) -> bool {
        self.transition.change.iter().any(|(state, by)| *state == form && by.is_positive())
    }

    /// A rule for each molecule that is taken `from` a form. As many as are given back to it are partners.
    fn moves(&self, from: usize, balance: &Balance, linked: Linked<'_>) -> Result<Vec<Rule>, Diagnostic> {
        let staying = balance.taken.clone().min(balance.given.clone());
        let leaving = Rational::from(&balance.taken - &staying);
        let whole = |count: &Rational| count.numer().to_usize().filter(|&it| count.is_integer() && it <= MAX_COPIES);
        let Some(copies) = whole(&leaving) else {
            let what = format!("takes {} of {} at a time", decimal::show(&leaving), self.cite(from));
            let hint = format!("to follow a molecule through it, that must be a whole number up to {MAX_COPIES}");
            let error = Diagnostic::new(format!("{} {what}", cite(&self.transition.name)));
            return Err(error.at(&self.transition.place).hint(hint));
        };
        let to = match balance {
            Balance { sent_elsewhere: true, .. } => self.refuse_made_forms(from, balance).map(|()| None)?,
            Balance { ends: true, .. } if staying.is_positive() => return Err(self.death_or_move(from, from)),
            Balance { ends: true, .. } => self.after_death(from, linked)?,
            _ if copies == 0 => None,
            _ => self.after_change(from)?,
        };
        let mut rules = vec![Rule { from: Some(from), to }; copies];
        rules.extend(vec![Rule { from: Some(from), to: Some(from) }; whole(&staying).unwrap_or(0)]);
        Ok(rules)
    }

    /// The other forms that a molecule which is taken `from` one could be in after a firing.
    fn targets(&self, from: usize) -> BTreeSet<usize> {
        let made = self.balances.keys().filter(|&&form| self.makes(form));
        made.chain(self.entered.keys()).copied().filter(|&form| form != from).collect()
    }

    /// The one of those, if there is any.
    fn only_target(&self, from: usize) -> Result<Option<usize>, Diagnostic> {
        let targets = self.targets(from);
        if targets.len() <= 1 {
            return Ok(targets.first().copied());
        }
        let names: Vec<_> = targets.iter().map(|&to| self.cite(to)).collect();
        Err(self.ambiguous(
            &format!("takes {}, and makes the followed forms {}", self.cite(from), names.join(" and ")),
            "follow only one of those; or, in the spec (`fluidcert import` prints one for SBML), \
             write a transition for each outcome, with its share of the rate",
        ))
    }

    /// Where a molecule goes that no rule speaks of.
    fn after_change(&self, from: usize) -> Result<Option<usize>, Diagnostic> {
        match self.only_target(from)? {
            // Agents only pass through it, as along a line.
            Some(to) if !self.makes(to) && !self.raises(to) => Err(self.death_or_move(from, to)),
            to => Ok(to),
        }
    }

    /// Where a molecule goes that a rule `A ->` takes.
    fn after_death(&self, from: usize, linked: Linked<'_>) -> Result<Option<usize>, Diagnostic> {
        if !self.targets(from).into_iter().any(|form| self.raises(form)) {
            return Ok(None);
        }
        let Some(to) = self.only_target(from)? else { return Ok(None) };
        let sources = Vec::from_iter(self.entered.get(&to).into_iter().flatten().flatten().copied());
        let binds = sources == [from] || (sources.is_empty() && !linked(from, to));
        if binds { Ok(Some(to)) } else { Err(self.death_or_move(from, to)) }
    }

    /// Fails if the forms would keep a molecule that a rule sends to a state outside them.
    fn refuse_made_forms(&self, from: usize, balance: &Balance) -> Result<(), Diagnostic> {
        let from_outside = self.entered.values().any(|sources| sources.contains(&None));
        if !(from_outside || balance.given.is_positive() || self.balances.keys().any(|&form| self.makes(form))) {
            return Ok(());
        }
        Err(self.ambiguous(
            &format!("sends {} to a state that is not followed, and it also makes a followed form", self.cite(from)),
            "follow that state too, or leave the rules to say how the agent moves",
        ))
    }

    /// The error for a molecule that may die, or go on `to` a form.
    fn death_or_move(&self, from: usize, to: usize) -> Diagnostic {
        let [source, target] = [from, to].map(|state| self.model.state_name(state));
        let otherwise = match self.balances[&from].ends {
            true if from == to => format!("write the partner \"{source} -> {source}\" for its death and its birth"),
            true => format!("write `changes: {{\"{source}\": -1}}` for the rule \"{source} ->\""),
            false => format!("write `changes` for the rules that bring agents to {}", cite(target)),
        };
        self.ambiguous(
            &format!("takes {}, which may die there or be in {} afterwards", cite(source), cite(target)),
            &format!("if it dies, write the rule \"{source} -> dead\"; if not, {otherwise}"),
        )
    }

    fn ambiguous(&self, what: &str, hint: &str) -> Diagnostic {
        let message = format!("the move is ambiguous: {} {what}", cite(&self.transition.name));
        Diagnostic::new(message).at(&self.transition.place).hint(hint)
    }

    fn cite(&self, state: usize) -> String {
        cite(self.model.state_name(state))
    }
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
