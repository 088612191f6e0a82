//! Goes through all that a question depends on in a finite population, and lists what its structure leaves to be proved.
//!
//! That is more than the limit depends on: a transition depends on every state that it needs, read or not.

use foldhash::HashSet;
use rug::Rational;

use super::comparison::Comparer;
use super::positivity::{Positivity, Signs};
use super::regularity::Regularity;
use super::system::{EventAssignment, Move, Scope};
use super::{Check, FiniteModel, Hypothesis, Obligation, Unproved, moments};
use crate::symbolic::{Id, Node, Sign, Supposition, Times};
use crate::syntax::words::cite;

/// What is known of a system, whatever the question.
struct Prover<'a> {
    system: &'a FiniteModel<'a>,
    signs: Signs,
    comparer: Comparer<'a>,
    /// With what follows from the states that are always positive. Mass action never asks for it.
    positive: Option<(Positivity, Supposition<'a>)>,
    /// Whether the flow of a question holds every state that its limit reads. A tie takes some out.
    complete: bool,
}

/// One pass over what some questions depend on.
struct Dependencies<'p, 'a> {
    prover: &'p mut Prover<'a>,
    system: &'a FiniteModel<'a>,
    /// The nodes whose values must converge, and those of them that are still to be opened.
    read: Vec<bool>,
    pending: Vec<Id>,
    /// The states among them.
    relevant: Vec<usize>,
    /// States that matter in a finite population, though the limit need not read them. They are opened last.
    unread: Vec<usize>,
    /// Whether the question's own flow encloses the states that are being opened, and so shows that they exist.
    enclosed: bool,
    /// The transitions that must fire as in the limit.
    fired: Vec<bool>,
    regular: HashSet<(Id, Regularity)>,
    found: Vec<Obligation>,
}

impl FiniteModel<'_> {
    /// For each question, what the flow must still show. Its own flow is `complete` if no tie has taken a state out.
    pub fn obligations(&self, complete: bool) -> Vec<Vec<Obligation>> {
        let signs = Signs::new(self);
        let comparer = Comparer::new(signs.supposed(self, Times::All));
        let mut prover = Prover { system: self, signs, comparer, positive: None, complete };
        // Nearly always nothing is left, and one pass shows that for all the questions.
        let together = Dependencies::run(&mut prover, &self.scopes);
        // But a state that one reads and another does not may be enclosed for too short a time.
        let alike = together.unread.iter().all(|&state| self.is_fixed(state));
        if (together.found.is_empty() && alike) || self.scopes.len() == 1 {
            return vec![together.found; self.scopes.len()];
        }
        self.scopes.chunks(1).map(|scope| Dependencies::run(&mut prover, scope).found).collect()
    }
}

impl<'a> Prover<'a> {
    fn positive(&mut self) -> &mut (Positivity, Supposition<'a>) {
        self.positive.get_or_insert_with(|| {
            let positivity = Positivity::new(self.system, &self.signs, &mut self.comparer);
            let supposed = self.signs.with(&positivity.always).supposed(self.system, Times::All);
            (positivity, supposed)
        })
    }

    /// Whether a node is never zero.
    fn is_apart(&mut self, id: Id) -> bool {
        self.comparer.usual.sign(id).within(Sign::NOT_ZERO) || self.positive().1.sign(id).within(Sign::NOT_ZERO)
    }

    fn vanishes(&self, transition: usize, state: usize) -> bool {
        self.signs.vanishes(self.system, transition, state)
    }

    /// Whether the lack of `state` takes nothing from a transition in the limit. A continuous rate that vanishes with the
    /// state is small wherever its count is.
    fn never_blocks(&mut self, transition: usize, state: usize) -> bool {
        self.vanishes(transition, state) || self.positive().0.later[state]
    }

    /// Whether a finite agent's rate `f(X) / X_i` for a move from `state` is one continuous function of the amounts,
    /// however small `X_i` is. It is where `X_i` cancels. So it is where `f` is smooth and vanishes with `X_i`, as the mean
    /// of a derivative (Hadamard), and then it must vanish with all else that it needs.
    ///
    /// A transition that needs two agents of the state is blocked for one, which matters unless that function vanishes too.
    fn holds_alone(&mut self, it: &Move, state: usize) -> bool {
        let (system, graph) = (self.system, self.system.graph());
        let (whole, several) = (system.builder.rates[it.transition], system.needs_several(it.transition, state));
        if !graph.is_nudged(it.rate) {
            return !several || graph.has_factor(it.rate, state);
        }
        let is_kink = |&id: &Id| match graph[id] {
            Node::Min { gap: at, .. } | Node::Select { gap: at, .. } | Node::Portion { whole: at, .. } => {
                graph.reads_state(at)
            }
            _ => false,
        };
        !several
            && !graph.below([whole]).iter().any(is_kink)
            && system.needs(it.transition).into_iter().all(|need| self.vanishes(it.transition, need))
            && (!system.transitions[it.transition].signed || self.comparer.is_not_negative(whole))
    }

    /// At most the derivative of an amount, whatever is blocked: all that it loses, and the gains that nothing blocks.
    fn gain(&mut self, state: usize) -> Vec<(Id, Rational)> {
        let system = self.system;
        let mut is_sure = |index: usize| system.needs(index).into_iter().all(|need| self.never_blocks(index, need));
        let counted = system.changes(state).filter(|&(index, by)| by.is_negative() || is_sure(index));
        counted.map(|(index, by)| (system.builder.rates[index], by.clone())).collect()
    }
}

impl<'p, 'a> Dependencies<'p, 'a> {
    fn run(prover: &'p mut Prover<'a>, scopes: &[Scope]) -> Self {
        let (system, enclosed) = (prover.system, prover.complete);
        let (read, fired) = (vec![false; system.graph().size()], vec![false; system.transitions.len()]);
        let (pending, relevant, unread, regular, found) = Default::default();
        let mut survey = Self { prover, system, read, pending, relevant, unread, enclosed, fired, regular, found };
        for (gap, text) in scopes.iter().flat_map(|scope| &scope.conditions) {
            survey.pending.push(*gap);
            survey.regular(*gap, Regularity::ContinuousWhereDefined, &|| cite(text));
        }
        survey.agents(&Vec::from_iter(scopes.iter().flat_map(|scope| scope.starts.iter().copied())));
        survey.close();
        survey.enclosed = false;
        let mut next = 0;
        while let Some(&state) = survey.unread.get(next) {
            survey.pending.push(system.amounts[state]);
            survey.close();
            next += 1;
        }
        survey.rewards(&Vec::from_iter(scopes.iter().flat_map(|scope| scope.rewarded.iter().copied())));
        survey
    }

    fn oblige(&mut self, check: Check, hypothesis: Hypothesis, message: String) {
        self.found.push(Obligation { check, otherwise: Unproved { hypothesis, message } });
    }

    fn state_name(&self, state: usize) -> String {
        cite(self.system.builder.model.state_name(state))
    }

    fn transition_name(&self, index: usize) -> String {
        cite(&self.system.transitions[index].name)
    }

    /// The moves of agents who begin in `starts`.
    fn agents(&mut self, starts: &[usize]) {
        let (system, mut crowded) = (self.system, None);
        for state in system.reachable(starts.iter().copied()) {
            for it in &system.moves[state] {
                self.pending.push(it.rate);
                let (alone, cancels) = (self.prover.holds_alone(it, state), !system.graph().is_nudged(it.rate));
                crowded = crowded.or((!alone).then_some((it.transition, state)));
                if alone && cancels {
                    // The agent itself is what its own state must supply.
                    self.rate(it.transition, it.rate, Some(state));
                } else {
                    self.unread.extend(cancels.then_some(state));
                    self.transition(it.transition);
                }
            }
        }
        if let Some(crowded) = crowded {
            let starts = starts.iter().filter(|&&start| !system.moves[start].is_empty());
            starts.for_each(|&start| self.start(start, crowded));
        }
    }

    /// Where an agent's rate in some state holds only among many, the agent must begin among many. It is then like any of
    /// them, so its chance of being in a state is at most a multiple of that state's amount.
    ///
    /// A start that is empty at time 0 and filled at once will do, if the rates out of it vanish with it. They are
    /// Lipschitz, so the agent's are bounded, and it is still there when the others come.
    fn start(&mut self, start: usize, (transition, state): (usize, usize)) {
        let (system, prover) = (self.system, &mut *self.prover);
        let waits = system.moves[start].iter().all(|it| prover.vanishes(it.transition, start));
        let positive = &prover.positive().0;
        self.unread.extend(system.moves[start].iter().all(|it| !system.graph().is_nudged(it.rate)).then_some(start));
        if !(positive.always[start] || (positive.later[start] && waits)) {
            let (name, state, own) = (self.transition_name(transition), self.state_name(state), self.state_name(start));
            let message =
                format!("{name} may move a lone agent in {state} at another rate, and the start {own} may be empty");
            self.oblige(Check::Occupied(system.amounts[start]), Hypothesis::Agent, message);
        }
    }

    /// Opens the nodes that are pending, and all that they depend on.
    fn close(&mut self) {
        let graph = self.system.graph();
        while let Some(id) = self.pending.pop() {
            if graph.reads_state(id) && !std::mem::replace(&mut self.read[id], true) {
                graph[id].each_operand(|operand| self.pending.push(operand));
                if let Node::State(state) = graph[id] {
                    self.state(state);
                }
            }
        }
    }

    /// An amount, a variable or a floor whose value must converge.
    fn state(&mut self, state: usize) {
        let system = self.system;
        self.relevant.push(state);
        if let Some(argument) = system.floor_argument(state) {
            self.pending.push(argument);
            self.regular(argument, Regularity::Continuous, &|| "a floor".into());
        }
        system.setters.get(state).into_iter().flatten().for_each(|set| self.event(set, state));
        let Some(&amount) = system.amounts.get(state) else { return };
        for (index, _) in system.changes(state) {
            self.pending.push(system.builder.rates[index]);
            self.transition(index);
        }
        let first = system.graph().constant_sign(system.first[state]);
        if system.builder.model.states[state].signed && !first.within(Sign::NOT_NEGATIVE) {
            let message = format!("{} may start below zero, as no count does", self.state_name(state));
            self.oblige(Check::Never, Hypothesis::Sign, message);
        }
        if !self.enclosed && !system.is_fixed(state) {
            let message = format!("a finite population depends on {}, which is not enclosed", self.state_name(state));
            self.oblige(Check::Exists(amount), Hypothesis::Flow, message);
        }
    }

    /// A transition that must fire as in the limit.
    fn transition(&mut self, index: usize) {
        if !std::mem::replace(&mut self.fired[index], true) {
            self.rate(index, self.system.builder.rates[index], None);
        }
    }

    /// The hypotheses on a transition, for the `rate` of all agents or of one. It may take the state `supplied` for granted.
    fn rate(&mut self, index: usize, rate: Id, supplied: Option<usize>) {
        let (system, name) = (self.system, self.transition_name(index));
        for need in system.needs(index).into_iter().filter(|&need| Some(need) != supplied) {
            // A rate that vanishes with a state reads it, unless it is zero.
            if self.prover.vanishes(index, need) {
                continue;
            }
            self.unread.push(need);
            if !self.prover.positive().0.later[need] {
                let check = Check::Supplied { rate, amount: system.amounts[need], gain: self.prover.gain(need) };
                let message = format!("{name} may be blocked for lack of {}", self.state_name(need));
                self.oblige(check, Hypothesis::Blocking, message);
            }
        }
        self.regular(system.builder.rates[index], Regularity::Lipschitz, &|| format!("the rate of {name}"));
        // Any other rate is not negative in a valid model.
        if system.transitions[index].signed && !self.prover.comparer.is_not_negative(rate) {
            self.oblige(Check::NotNegative(rate), Hypothesis::Sign, format!("the rate of {name} may be negative"));
        }
    }

    /// An event that gives a value to `state`. Its time is the same in every population unless it reads the amounts: a
    /// `when` that does is a switch, which must not be met.
    fn event(&mut self, set: &EventAssignment, state: usize) {
        let system = self.system;
        let (timing, name) = (&system.timings[set.event], cite(&system.builder.model.events[set.event].name));
        for &node in timing.gaps.iter().chain([&set.value]) {
            self.pending.push(node);
            self.regular(node, Regularity::Continuous, &|| format!("the event {name}"));
        }
        if timing.varies {
            let message = format!("the delay or the priority of the event {name} may depend on the counts");
            self.oblige(Check::Never, Hypothesis::Event, message);
        }
        if let Some(&amount) = system.amounts.get(state).filter(|_| !self.prover.comparer.is_not_negative(set.value)) {
            let message = format!("the event {name} may take the count of {} below zero", self.state_name(state));
            self.oblige(Check::Positive(amount, timing.earliest.clone()), Hypothesis::Sign, message);
        }
    }

    fn regular(&mut self, id: Id, wanted: Regularity, owner: &dyn Fn() -> String) {
        for found in self.prover.comparer.singularities(id, wanted, &mut self.regular) {
            if !self.prover.is_apart(found.node) {
                let property = if wanted == Regularity::Lipschitz { "Lipschitz" } else { "continuous" };
                let message = format!("{} is not proved {property}, since {} may be zero", owner(), found.role);
                self.oblige(Check::Apart(found.node), Hypothesis::Lipschitz, message);
            }
        }
    }

    fn rewards(&mut self, rewarded: &[usize]) {
        if rewarded.is_empty() {
            return;
        }
        let usual = &mut self.prover.comparer.usual;
        if let Some(index) = moments::first_unbounded(self.system, usual, &self.relevant, rewarded) {
            let name = self.transition_name(index);
            let message = format!("rare runs in which the rates grow fast may add to the expected moves by {name}");
            self.oblige(Check::Never, Hypothesis::Reward, message);
        }
    }
}
