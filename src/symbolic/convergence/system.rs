//! A model and some questions as nodes, before anything is left out or rewritten for the sake of the limit.

use foldhash::HashSet;
use rug::Rational;

use crate::model::{Claim, Condition, Expr, Formula, Measure, Model, Task, Transition, Trigger};
use crate::symbolic::{Builder, Graph, Id};

/// A model, with the rules by which some questions follow their agents.
pub struct FiniteModel<'a> {
    /// It holds the nodes, and the rates as they are written.
    pub builder: Builder<'a>,
    /// The model's transitions, with the rules that the agents take.
    pub(super) transitions: &'a [Transition],
    /// The node of each state's amount.
    pub(super) amounts: Vec<Id>,
    /// Each amount and then each variable at time 0, before any event.
    pub(super) first: Vec<Id>,
    /// Each transition and state that it needs where the state is no factor of the rate, and yet its terms cancel without it.
    pub(super) cancelling: HashSet<(usize, usize)>,
    /// For each state and `dead`, how an agent leaves it, if one can get there.
    pub(super) moves: Vec<Vec<Move>>,
    /// For each amount and then each variable, what events give it.
    pub(super) setters: Vec<Vec<EventAssignment>>,
    /// One for each event.
    pub(super) timings: Vec<Timing>,
    /// One for each question.
    pub(super) scopes: Vec<Scope>,
}

/// A rule that takes an agent out of a state.
#[derive(Clone)]
pub struct Move {
    pub transition: usize,
    pub to: usize,
    /// The agent's rate in the limit.
    pub rate: Id,
}

/// An assignment of an event.
#[derive(Clone)]
pub struct EventAssignment {
    pub event: usize,
    pub value: Id,
}

/// What decides when an event takes effect.
pub struct Timing {
    /// The difference of each comparison in its `when`.
    pub gaps: Vec<Id>,
    /// Whether its delay or its priority reads an amount or a variable.
    pub varies: bool,
    /// It does not fire before this time.
    pub earliest: Rational,
}

/// What a question reads.
#[derive(Default)]
pub struct Scope {
    /// The states from which it follows agents.
    pub starts: Vec<usize>,
    /// The difference of each condition on the population, with its text.
    pub conditions: Vec<(Id, String)>,
    /// The transitions whose moves it counts in a reward.
    pub rewarded: Vec<usize>,
}

impl<'a> FiniteModel<'a> {
    /// For these `tasks`, which all follow the same forms.
    pub fn new(model: &'a Model, tasks: &[&'a Task]) -> Self {
        let mut builder = Builder::new(model);
        let mut first: Vec<Id> = model.states.iter().map(|state| builder.expr(&state.amount)).collect();
        first.extend(model.variables.iter().map(|&parameter| builder.expr(&Expr::Parameter(parameter))));
        let mut system = Self {
            transitions: model.transitions_for(tasks.first().and_then(|task| task.following.as_deref())),
            amounts: (0..model.states.len()).map(|state| builder.graph.state(state)).collect(),
            first,
            builder,
            cancelling: HashSet::default(),
            moves: vec![Vec::new(); model.dead() + 1],
            setters: vec![Vec::new(); model.states.len() + model.variables.len()],
            timings: Vec::new(),
            scopes: Vec::new(),
        };
        for task in tasks {
            let question = &task.property.question;
            let starts = if question.follows_jumps() { task.from.clone() } else { Vec::new() };
            let mut scope = Scope { starts, ..Scope::default() };
            question.formulas().into_iter().for_each(|formula| system.read(formula, &mut scope));
            system.scopes.push(scope);
        }
        system.add_cancelling();
        system.add_moves();
        system.add_events();
        system
    }

    pub(super) fn graph(&self) -> &Graph {
        &self.builder.graph
    }

    /// Whether a transition's rate is not evidently zero.
    pub(super) fn is_live(&self, transition: usize) -> bool {
        !self.graph().is_idle(self.builder.rates[transition])
    }

    /// The live transitions that change the amount of `state`, each with its change.
    pub(super) fn changes(&self, state: usize) -> impl Iterator<Item = (usize, &'a Rational)> {
        let transitions = self.transitions;
        let live = self.builder.changed_by[state].iter().filter(|by| self.is_live(by.0));
        live.map(move |&(index, place)| (index, &transitions[index].change[place].1))
    }

    /// Whether nothing changes the amount of `state`.
    pub(super) fn is_fixed(&self, state: usize) -> bool {
        self.changes(state).next().is_none() && self.setters[state].is_empty()
    }

    /// Whether no event sets an amount or a variable at time 0, or just after.
    pub(super) fn is_unset_at_first(&self, state: usize) -> bool {
        self.setters[state].iter().all(|set| self.timings[set.event].earliest.is_positive())
    }

    /// The states without which a transition is blocked: those of its rules, partners included, and those that it lowers.
    pub(super) fn needs(&self, index: usize) -> Vec<usize> {
        let (followed, written) = (&self.transitions[index], &self.builder.model.transitions[index]);
        let ruled = followed.rules.iter().chain(&written.rules).filter_map(|rule| rule.from);
        let lowered = written.change.iter().filter(|(_, by)| by.is_negative()).map(|change| change.0);
        let mut needs: Vec<usize> = ruled.chain(lowered).collect();
        needs.sort_unstable();
        needs.dedup();
        needs
    }

    /// The argument of the floor that the further state `state` stands for, if it stands for one.
    pub(super) fn floor_argument(&self, state: usize) -> Option<Id> {
        self.builder.jumps.floors.iter().find(|(_, floor)| floor.0 == state).map(|(&argument, _)| argument)
    }

    fn read(&mut self, formula: &Formula, scope: &mut Scope) {
        match &formula.claim {
            Claim::Population(left, _, right) => {
                scope.conditions.push((self.builder.difference(left, right), formula.text.clone()));
            }
            Claim::Threshold(quantity, ..) if let Measure::Accumulated { reward, .. } = quantity.measure => {
                scope.rewarded.extend(self.builder.model.rewards[reward].transitions.iter().map(|entry| entry.0));
            }
            _ => {}
        }
        formula.operands().into_iter().for_each(|operand| self.read(operand, scope));
    }

    fn add_cancelling(&mut self) {
        for index in 0..self.transitions.len() {
            for need in self.needs(index) {
                let (rate, graph) = (self.builder.rates[index], &mut self.builder.graph);
                if !graph.has_factor(rate, need) && graph.cancels_without(rate, need) {
                    self.cancelling.insert((index, need));
                }
            }
        }
    }

    fn add_moves(&mut self) {
        let (dead, mut leaving) = (self.builder.model.dead(), vec![Vec::new(); self.moves.len()]);
        for (index, transition) in self.transitions.iter().enumerate().filter(|(index, _)| self.is_live(*index)) {
            for rule in transition.rules.iter().filter(|rule| rule.from != rule.to) {
                rule.from.into_iter().for_each(|from| leaving[from].push((index, rule.to.unwrap_or(dead))));
            }
        }
        let mut pending = Vec::from_iter(self.scopes.iter().flat_map(|scope| scope.starts.iter().copied()));
        while let Some(state) = pending.pop() {
            for (transition, to) in std::mem::take(&mut leaving[state]) {
                let rate = self.builder.share(self.builder.rates[transition], state);
                self.moves[state].push(Move { transition, to, rate });
                pending.push(to);
            }
        }
    }

    /// Whether a transition needs more than one agent of `state`.
    pub(super) fn needs_several(&self, index: usize, state: usize) -> bool {
        [&self.transitions[index], &self.builder.model.transitions[index]].into_iter().any(|transition| {
            transition.rules.iter().filter(|rule| rule.from == Some(state)).count() > 1
                || transition.change.iter().any(|(changed, by)| *changed == state && *by < -1)
        })
    }

    /// The states that agents can reach from `starts`.
    pub(super) fn reachable(&self, starts: impl Iterator<Item = usize>) -> Vec<usize> {
        let (mut seen, mut pending, mut found) = (vec![false; self.moves.len()], Vec::from_iter(starts), Vec::new());
        while let Some(state) = pending.pop() {
            if !std::mem::replace(&mut seen[state], true) {
                found.push(state);
                pending.extend(self.moves[state].iter().map(|it| it.to));
            }
        }
        found
    }

    fn add_events(&mut self) {
        let model = self.builder.model;
        for (index, event) in model.events.iter().enumerate() {
            for set in &event.sets {
                let value = self.builder.expr(&set.value);
                self.setters[model.state_of(set.target)].push(EventAssignment { event: index, value });
            }
            let mut timing = Timing { gaps: Vec::new(), varies: false, earliest: Rational::new() };
            for order in event.delay.iter().chain(&event.priority) {
                let order = self.builder.expr(order);
                timing.varies |= self.graph().reads_state(order);
            }
            match &event.trigger {
                Trigger::At { first, .. } => {
                    timing.earliest = Rational::from_f64(model.enclose(first).lo().max(0.0)).unwrap_or_default();
                }
                Trigger::When { condition, .. } => self.add_gaps(condition, &mut timing.gaps),
            }
            self.timings.push(timing);
        }
    }

    fn add_gaps(&mut self, condition: &Condition, gaps: &mut Vec<Id>) {
        match condition {
            Condition::Compare(left, _, right) => gaps.push(self.builder.difference(left, right)),
            Condition::Not(inner) => self.add_gaps(inner, gaps),
            Condition::All(parts) | Condition::Any(parts) => parts.iter().for_each(|part| self.add_gaps(part, gaps)),
        }
    }
}
