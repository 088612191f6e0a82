//! The states that are positive in every limit point of the finite populations, whichever transitions are blocked.

use rug::Rational;

use super::FiniteModel;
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
    pub fn new(system: &FiniteModel<'_>) -> Self {
        let (amounts, graph) = (system.amounts.len(), system.graph());
        let first = |state: usize| match state < amounts {
            true => Sign::NOT_NEGATIVE,
            false => graph.constant_sign(system.first[state]),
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
    pub fn supposed<'a>(&self, system: &'a FiniteModel<'_>, times: Times<'a>) -> Supposition<'a> {
        let (graph, signs) = (system.graph(), self.0.clone());
        Supposition::new(graph, Region { times, ranges: &graph.ranges }, move |state| {
            Fact::signed(signs.get(state).copied().unwrap_or(Sign::ANY))
        })
    }

    /// What follows where `state` is empty.
    fn emptying<'a>(&'a self, system: &'a FiniteModel<'_>, state: usize) -> Supposition<'a> {
        let sign = |state| self.0.get(state).copied().unwrap_or(Sign::ANY);
        system.graph().supposing_signs(sign).emptying(state)
    }

    /// Whether the rate of a transition is zero wherever a `state` that it needs is empty, and it has a value.
    pub fn vanishes(&self, system: &FiniteModel<'_>, transition: usize, state: usize) -> bool {
        let rate = system.builder.rates[transition];
        system.graph().has_factor(rate, state)
            || system.cancelling.contains(&(transition, state))
            || self.emptying(system, state).sign(rate) == Sign::ZERO
    }

    /// The same signs, just after time 0: a variable that no event sets then has its first value.
    fn at_first(&self, system: &FiniteModel<'_>) -> Self {
        let mut signs = self.clone();
        for variable in (system.amounts.len()..signs.0.len()).filter(|&it| system.is_unset_at_first(it)) {
            signs.0[variable] = system.graph().constant_sign(system.first[variable]);
        }
        signs
    }
}

impl Positivity {
    pub fn new(system: &FiniteModel<'_>, signs: &Signs, comparer: &mut Comparer<'_>) -> Self {
        let (model, graph) = (system.builder.model, system.graph());
        let kept: Vec<bool> = (0..model.states.len()).map(|state| is_kept(system, signs, comparer, state)).collect();
        let starts_positive = |state: usize| graph.constant_sign(system.first[state]) == Sign::POSITIVE;
        let always: Vec<bool> = (0..kept.len()).map(|state| kept[state] && starts_positive(state)).collect();
        Self { later: filled(system, &signs.at_first(system), &kept, always.clone()), always }
    }
}

/// Whether a state stays positive once it is: no outflow exceeds `C x`, so `x' >= -C x`, and no event empties it.
fn is_kept(system: &FiniteModel<'_>, signs: &Signs, comparer: &mut Comparer<'_>, state: usize) -> bool {
    let mut is_gentle = |index: usize| {
        let rate = system.builder.rates[index];
        comparer.is_at_most(rate, system.amounts[state]) || {
            let mut empty = signs.emptying(system, state);
            signs.vanishes(system, index, state) && empty.fact(rate).is_defined() && empty.is_lipschitz(rate)
        }
    };
    let spares = |event: usize, value: Id| {
        // A snapshot may be from a time when the state was still empty.
        let holds = !system.builder.model.events[event].snapshot;
        let own = Vec::from_iter((0..=state).map(|other| other == state && holds));
        signs.with(&own).supposed(system, Times::All).sign(value) == Sign::POSITIVE
    };
    system.changes(state).all(|(index, by)| by.is_positive() || is_gentle(index))
        && system.setters[state].iter().all(|set| spares(set.event, set.value))
}

/// What holds as the time falls to 0. An amount or a variable has its first value then, unless an event may have set it.
fn first_values<'a>(system: &'a FiniteModel<'_>, signs: &'a Signs) -> Supposition<'a> {
    let graph = system.graph();
    Supposition::new(graph, Region { times: Times::After(Rational::ZERO), ranges: &graph.ranges }, move |state| {
        match system.first.get(state) {
            Some(&first) if system.is_unset_at_first(state) => graph.constant_fact(first, &graph.ranges),
            _ => Fact::signed(signs.0.get(state).copied().unwrap_or(Sign::ANY)),
        }
    })
}

/// Adds to the `positive` states those that are `kept`, and have an inflow that is positive just after time 0 and needs
/// only states that are known to be positive then. That order matters: a transition cannot supply its own partner.
fn filled(system: &FiniteModel<'_>, signs: &Signs, kept: &[bool], mut positive: Vec<bool>) -> Vec<bool> {
    let graph = system.graph();
    let clocks = (0..graph.size()).filter_map(|id| if let Node::Clock(at) = &graph[id] { Some(at) } else { None });
    let instant = Rational::from((1, 1 << 30));
    let soon = clocks.filter(|at| at.is_positive()).fold(&instant, Ord::min);
    let needs: Vec<Vec<usize>> = (0..system.transitions.len()).map(|index| system.needs(index)).collect();
    let mut at_first = first_values(system, signs);
    loop {
        let mut supposed = signs.with(&positive).supposed(system, Times::Between(Rational::ZERO, soon));
        let mut flows = |index: usize| {
            let rate = system.builder.rates[index];
            // A rate that is positive at the start is so for a while, since it and the amounts are continuous.
            needs[index].iter().all(|&need| positive[need])
                && (supposed.sign(rate) == Sign::POSITIVE || at_first.fact(rate).sign() == Sign::POSITIVE)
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
