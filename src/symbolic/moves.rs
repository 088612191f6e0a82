//! The rates at which one tagged agent jumps, derived from the rules.

use foldhash::HashMap;

use super::{Builder, Id};
use crate::model::agents::Jump;
use crate::model::{Rule, Transition};
use crate::syntax::Diagnostic;

/// The rate at which one agent jumps, with the first jump that has it.
#[derive(Clone, Copy, Debug)]
pub struct Rate {
    /// The rate.
    pub node: Id,
    /// The state left.
    pub state: usize,
    /// The transition.
    pub transition: usize,
}

/// The distinct rates of some chains, which their jumps refer to by position.
#[derive(Default)]
pub struct Rates {
    /// In the order in which they were first needed.
    pub all: Vec<Rate>,
    /// By node, and by state where the node alone does not settle the rate.
    positions: HashMap<(Id, Option<usize>), usize>,
}

impl Rates {
    /// Equal nodes are one rate, unless they round an amount. An agent in an empty state sees a little of it, which a
    /// comparison shows by a nudged amount, and a floor does not.
    fn position(&mut self, builder: &Builder<'_>, rate: Rate) -> usize {
        let key = (rate.node, builder.rounds_a_state(rate.node).then_some(rate.state));
        *self.positions.entry(key).or_insert_with(|| {
            self.all.push(rate);
            self.all.len() - 1
        })
    }
}

/// The jumps of one agent, derived for each state when it is first reached.
pub struct Moves<'a> {
    /// The model's transitions, with the rules that the agent takes.
    transitions: &'a [Transition],
    /// For each state and `dead`, the transitions that can take agents from it.
    leaving: Vec<Vec<usize>>,
    jumps: Vec<Option<Vec<Jump>>>,
}

impl<'a> Moves<'a> {
    /// For a model with these `transitions` and this many `states`. None has been reached yet.
    pub fn new(transitions: &'a [Transition], states: usize) -> Self {
        let mut leaving = vec![Vec::new(); states + 1];
        for (index, transition) in transitions.iter().enumerate() {
            let moved = transition.rules.iter().filter(|rule| rule.from != rule.to).filter_map(|rule| rule.from);
            // Running backwards, it takes agents from the states that it otherwise adds to.
            let arrivals = transition.rules.iter().filter(|rule| rule.from != rule.to).filter_map(|rule| rule.to);
            let raised = transition.change.iter().filter(|(_, by)| by.is_positive()).map(|(state, _)| *state);
            let entered = arrivals.chain(raised).filter(|_| transition.signed);
            for state in moved.chain(entered).chain(transition.unsettled.iter().map(|it| it.state)) {
                if leaving[state].last() != Some(&index) {
                    leaving[state].push(index);
                }
            }
        }
        Self { transitions, jumps: vec![None; leaving.len()], leaving }
    }

    /// The jumps from `state`, for agents that began in `start`.
    pub fn from(
        &mut self,
        builder: &mut Builder<'_>,
        rates: &mut Rates,
        state: usize,
        start: &[usize],
    ) -> Result<Vec<Jump>, Diagnostic> {
        if self.jumps[state].is_none() {
            self.jumps[state] = Some(self.derive(builder, rates, state, start)?);
        }
        Ok(self.jumps[state].clone().unwrap_or_default())
    }

    /// An agent in `state` takes each copy of a rule from it at the transition's rate divided by the state's amount.
    fn derive(
        &self,
        builder: &mut Builder<'_>,
        rates: &mut Rates,
        state: usize,
        start: &[usize],
    ) -> Result<Vec<Jump>, Diagnostic> {
        let (model, mut jumps) = (builder.model, Vec::new());
        if let Some(event) = builder.event_that_may_lower(state) {
            return Err(model.may_lower(event, state));
        }
        for &index in &self.leaving[state] {
            let (transition, flux) = (&self.transitions[index], builder.rates[index]);
            if builder.graph.value(flux).is_some_and(rug::Rational::is_zero) {
                continue;
            }
            // One that is idle moves nobody, and is watched for having a value.
            let idle = builder.graph.is_idle(flux);
            if let Some(unsettled) = transition.unsettled.iter().find(|it| it.state == state && !idle) {
                return Err(model.refusal(unsettled, start));
            }
            // A transition that would take agents from here only by running backwards has its sign watched.
            let leaves = |rule: &&Rule| rule.from == Some(state) && rule.to != rule.from && !idle;
            let node =
                if transition.rules.iter().any(|rule| leaves(&rule)) { builder.share(flux, state) } else { flux };
            builder.jumps.taken.push(index);
            let rate = rates.position(builder, Rate { node, state, transition: index });
            jumps.extend(transition.rules.iter().filter(leaves).map(|rule| Jump {
                to: rule.to.unwrap_or(model.dead()),
                rate,
                transition: index,
            }));
        }
        Ok(jumps)
    }
}
