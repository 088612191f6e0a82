//! The states that are positive in every limit point of the finite populations, whichever transitions are blocked.

use rug::Rational;

use super::System;
use super::comparison::Comparer;
use crate::symbolic::{Fact, Id, Node, Region, Sign, Supposition, Times};

/// What is proved of each amount.
pub struct Positivity {
    /// It is positive at all times.
    pub always: Vec<bool>,
    /// It is positive at all times after 0.
    pub later: Vec<bool>,
}

/// The signs that each amount and variable may have in any population. Any other state stands for a floor.
#[derive(Clone)]
pub struct Signs(Vec<Sign>);

impl Signs {
    /// No count is negative. A variable has the signs of its first value, and of all that events may give it.
    pub fn new(system: &System<'_>) -> Self {
        let (amounts, graph) = (system.amounts.len(), system.graph());
        let first = |state: usize| match state < amounts {
            true => Sign::NOT_NEGATIVE,
            false => graph.constant_sign(system.first_values[state - amounts]),
        };
        let mut signs = Self((0..system.setters.len()).map(first).collect());
        loop {
            let (mut supposed, mut wider) = (signs.supposed(system, Times::All), signs.clone());
            for (sign, setters) in wider.0.iter_mut().zip(&system.setters).skip(amounts) {
                *sign = setters.iter().fold(*sign, |sign, set| sign.or(supposed.sign(set.value)));
            }
            if wider.0 == signs.0 {
                return wider;
            }
            signs = wider;
        }
    }

    /// The same, with the amounts that are marked `positive`.
    pub fn with(&self, positive: &[bool]) -> Self {
        let sign = |(at, &sign): (usize, &Sign)| if positive.get(at) == Some(&true) { Sign::POSITIVE } else { sign };
        Self(self.0.iter().enumerate().map(sign).collect())
    }

    /// What follows for the nodes at these `times`.
    pub fn supposed<'a>(&self, system: &'a System<'_>, times: Times<'a>) -> Supposition<'a> {
        let (graph, signs) = (system.graph(), self.0.clone());
        Supposition::new(graph, Region { times, ranges: &graph.ranges }, move |state| {
            Fact::signed(signs.get(state).copied().unwrap_or(Sign::ANY))
        })
    }

    /// What follows where `state` is empty.
    fn emptying<'a>(&'a self, system: &'a System<'_>, state: usize) -> Supposition<'a> {
        let sign = |state| self.0.get(state).copied().unwrap_or(Sign::ANY);
        system.graph().supposing_signs(sign).emptying(state)
    }

    /// Whether `rate` is zero wherever `state` is empty and it has a value.
    pub fn vanishes(&self, system: &System<'_>, rate: Id, state: usize) -> bool {
        system.graph().has_factor(rate, state) || self.emptying(system, state).sign(rate) == Sign::ZERO
    }

    /// The same signs, just after time 0: a variable that no event sets then has its first value.
    fn at_first(&self, system: &System<'_>) -> Self {
        let (mut signs, amounts) = (self.clone(), system.amounts.len());
        for (variable, &first) in system.first_values.iter().enumerate() {
            if system.setters[amounts + variable].iter().all(|set| system.timings[set.event].earliest.is_positive()) {
                signs.0[amounts + variable] = system.graph().constant_sign(first);
            }
        }
        signs
    }
}

impl Positivity {
    pub fn new(system: &System<'_>, signs: &Signs, comparer: &mut Comparer<'_>) -> Self {
        let (model, graph) = (system.builder.model, system.graph());
        let kept: Vec<bool> = (0..model.states.len()).map(|state| is_kept(system, signs, comparer, state)).collect();
        let starts_positive = |state: usize| graph.constant_sign(system.first_amounts[state]) == Sign::POSITIVE;
        let always: Vec<bool> = (0..kept.len()).map(|state| kept[state] && starts_positive(state)).collect();
        Self { later: filled(system, &signs.at_first(system), &kept, always.clone()), always }
    }
}

/// Whether a state stays positive once it is: no outflow exceeds `C x`, so `x' >= -C x`, and no event empties it.
fn is_kept(system: &System<'_>, signs: &Signs, comparer: &mut Comparer<'_>, state: usize) -> bool {
    let mut is_gentle = |rate: Id| {
        comparer.is_at_most(rate, system.amounts[state]) || {
            let mut empty = signs.emptying(system, state);
            empty.fact(rate).is_zero() && empty.is_lipschitz(rate)
        }
    };
    let spares = |event: usize, value: Id| {
        // A snapshot may be from a time when the state was still empty.
        let holds = !system.builder.model.events[event].snapshot;
        let own = Vec::from_iter((0..=state).map(|other| other == state && holds));
        signs.with(&own).supposed(system, Times::All).sign(value) == Sign::POSITIVE
    };
    system.changes(state).all(|(index, by)| by.is_positive() || is_gentle(system.builder.rates[index]))
        && system.setters[state].iter().all(|set| spares(set.event, set.value))
}

/// Adds to the `positive` states those that are `kept`, and have an inflow that is positive just after time 0 and needs
/// only states that are known to be positive then. That order matters: a transition cannot supply its own partner.
fn filled(system: &System<'_>, signs: &Signs, kept: &[bool], mut positive: Vec<bool>) -> Vec<bool> {
    let graph = system.graph();
    let clocks = (0..graph.size()).filter_map(|id| if let Node::Clock(at) = &graph[id] { Some(at) } else { None });
    let instant = Rational::from((1, 1 << 30));
    let soon = clocks.filter(|at| at.is_positive()).fold(&instant, Ord::min);
    let needs: Vec<Vec<usize>> = (0..system.transitions.len()).map(|index| system.needs(index)).collect();
    loop {
        let mut supposed = signs.with(&positive).supposed(system, Times::Between(Rational::ZERO, soon));
        let mut flows = |index: usize| {
            needs[index].iter().all(|&need| positive[need])
                && supposed.sign(system.builder.rates[index]) == Sign::POSITIVE
        };
        let open = (0..kept.len()).filter(|&state| kept[state] && !positive[state]);
        let found: Vec<usize> =
            open.filter(|&state| system.changes(state).any(|(index, by)| by.is_positive() && flows(index))).collect();
        if found.is_empty() {
            return positive;
        }
        found.into_iter().for_each(|state| positive[state] = true);
    }
}
