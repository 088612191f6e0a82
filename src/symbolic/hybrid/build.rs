//! Turns every selection into a reading of a switch, and keeps what the results depend on.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashMap;
use rug::Rational;

use super::jumps::Wording;
use super::level::Readers;
use super::{Action, Automaton, Pin, Setter, Switch, Test};
use crate::arith::decimal;
use crate::model::{Condition, Expr, Relation, Target, Trigger};
use crate::symbolic::{Builder, Fluid, Id, Node};

/// A switch before the rates that its slope needs are known.
struct PendingSwitch {
    argument: Id,
    rounds: bool,
    wording: Wording,
    event: Option<usize>,
}

struct Converter<'a, 'b> {
    builder: &'a mut Builder<'b>,
    converted: HashMap<Id, Id>,
    /// Each switch under its state.
    drafts: BTreeMap<usize, PendingSwitch>,
    /// The state of the comparison of each argument with zero.
    signs: HashMap<Id, usize>,
}

impl Builder<'_> {
    /// The equations of the `results` with their automaton, unless nothing that they depend on can jump but at a switch
    /// on the time. Each result is then replaced by its node in the final graph.
    pub(in crate::symbolic) fn finish_hybrid(&mut self, results: &mut [Id]) -> Option<Fluid> {
        if self.model.events.is_empty() && self.jumps.floors.is_empty() && !self.jumps.on_states {
            return None;
        }
        let (converted, drafts, signs) = Default::default();
        let mut converter = Converter { builder: self, converted, drafts, signs };
        let mut actions: Vec<Action> =
            (0..converter.builder.model.events.len()).map(|it| converter.action(it)).collect();
        let rates: Vec<Id> = converter.builder.rates.clone().into_iter().map(|rate| converter.convert(rate)).collect();
        let converted: Vec<Id> = results.iter().map(|&result| converter.convert(result)).collect();
        converter.add_floors();

        let roots = [&converted[..], &converter.switches_of_agents(&rates)].concat();
        let needed = converter.needed(&roots, &rates, &actions);
        actions.iter_mut().for_each(|action| action.sets.retain(|set| needed[set.state]));
        actions.retain(|action| !action.sets.is_empty());
        let mut drafts = converter.drafts;
        drafts.retain(|state, _| needed[*state]);
        if actions.is_empty() && !drafts.values().any(|draft| draft.rounds || self.graph.reads_state(draft.argument)) {
            return None;
        }
        results.copy_from_slice(&converted);
        self.rates = rates;
        Some(self.with_automaton(&needed, drafts, actions, results))
    }

    fn with_automaton(
        &mut self,
        needed: &[bool],
        drafts: BTreeMap<usize, PendingSwitch>,
        mut actions: Vec<Action>,
        results: &[Id],
    ) -> Fluid {
        let stored: Vec<usize> =
            (0..needed.len()).filter(|state| needed[*state] && !drafts.contains_key(state)).collect();
        let states: Vec<usize> = stored.iter().chain(drafts.keys()).copied().collect();
        let mut tested_by = self.note_reads(&mut actions, &drafts);
        let mut readers = self.switch_readers(&stored, results, &drafts);
        let amounts = self.model.states.len();
        let sets = || actions.iter().flat_map(|action| &action.sets);
        let tainted = sets().any(|set| set.state >= amounts && self.states_below([set.value]).any(|it| it < amounts));
        let felt = amounts + if tainted { self.model.variables.len() } else { 0 };
        let switch = |(state, draft)| {
            let tested_by = tested_by.remove(&state).unwrap_or_default();
            self.switch_from(state, draft, felt, readers.remove(&state), tested_by)
        };
        let switches: Vec<Switch> = drafts.into_iter().map(switch).collect();
        let start = stored.iter().map(|&state| self.value_before_events(state)).collect();

        let mut roots = results.to_vec();
        roots.extend(switches.iter().flat_map(|switch| [switch.argument, switch.slope]));
        roots.extend(switches.iter().filter_map(|switch| Some(switch.pin.as_ref()?.rest)));
        for Switch { motion, level, .. } in &switches {
            roots.extend(motion.movers.iter().map(|mover| mover.step).chain(motion.drift));
            roots.extend(level.iter().flat_map(|level| &level.rates));
        }
        roots.extend(actions.iter().flat_map(|action| action.priority.into_iter().chain(action.delay)));
        roots.extend(sets().flat_map(|set| [set.value].into_iter().chain(set.shift)));
        let fluid = self.equations(states.clone(), &roots);
        let automaton = Automaton {
            amounts: stored.partition_point(|&state| state < amounts),
            start,
            moves: stored.iter().map(|&state| !self.changed_by[state].is_empty()).collect(),
            switches,
            actions,
            states,
            slots: fluid.place.clone(),
            graph: self.graph.clone(),
            rates: self.rates.clone(),
            at_start: self.amounts.clone(),
            changed_by: self.changed_by.clone(),
            modes: Default::default(),
        };
        Fluid { automaton: Some(Arc::new(automaton)), ..fluid }
    }

    /// An amount, a variable, or a count of firings.
    fn value_before_events(&mut self, state: usize) -> Id {
        let model = self.model;
        match state.checked_sub(model.states.len()).map(|variable| model.variables.get(variable)) {
            None => self.expr(&model.states[state].amount),
            Some(Some(&parameter)) => self.expr(&Expr::Parameter(parameter)),
            Some(None) => self.graph.number(0),
        }
    }

    pub(super) fn states_below(&self, roots: impl IntoIterator<Item = Id>) -> impl Iterator<Item = usize> {
        let state = |id: Id| if let Node::State(state) = self.graph[id] { Some(state) } else { None };
        self.graph.below(roots).into_iter().filter_map(state)
    }

    /// The states that the `roots` read, through the switches too.
    fn states_deep(&self, roots: impl IntoIterator<Item = Id>, drafts: &BTreeMap<usize, PendingSwitch>) -> Vec<usize> {
        self.graph.states_through(roots, |state| drafts.get(&state).map(|draft| draft.argument))
    }

    /// Fills in what each action reads, and which others watch it. Gives the actions whose tests read each state.
    fn note_reads(
        &mut self,
        actions: &mut [Action],
        drafts: &BTreeMap<usize, PendingSwitch>,
    ) -> HashMap<usize, Vec<usize>> {
        let mut tested_by = HashMap::<usize, Vec<usize>>::default();
        for (index, action) in actions.iter_mut().enumerate() {
            let mut test = Vec::new();
            action.test.each_comparison(&mut |state, _| test.push(self.graph.state(state)));
            for state in self.states_deep(test.iter().copied(), drafts) {
                tested_by.entry(state).or_default().push(index);
            }
            let values = Vec::from_iter(action.sets.iter().map(|set| set.shift.unwrap_or(set.value)));
            let (early, late) = if action.snapshot { (values, Vec::new()) } else { (Vec::new(), values) };
            let cancelling = test.into_iter().filter(|_| action.cancel);
            let reads = self.states_deep(late.into_iter().chain(action.priority).chain(cancelling), drafts);
            let reads_on_firing = self.states_deep(early.into_iter().chain(action.delay), drafts);
            (action.reads, action.reads_on_firing) = (reads, reads_on_firing);
            action.ranked_by = self.states_deep(action.priority, drafts);
        }
        for action in actions {
            let watchers = action.sets.iter().filter_map(|set| tested_by.get(&set.state)).flatten();
            action.watchers = BTreeSet::from_iter(watchers.copied()).into_iter().collect();
        }
        tested_by
    }

    /// What reads each switch on which a rate or one of the `results` depends, where the `stored` states are followed.
    /// It is of no use unless some switch reads an amount.
    fn switch_readers(
        &self,
        stored: &[usize],
        results: &[Id],
        drafts: &BTreeMap<usize, PendingSwitch>,
    ) -> HashMap<usize, Readers> {
        let on_amounts =
            |draft: &PendingSwitch| self.states_below([draft.argument]).any(|it| it < self.model.states.len());
        if !drafts.values().any(on_amounts) {
            return HashMap::default();
        }
        let changes = stored.iter().flat_map(|&state| &self.changed_by[state]).map(|change| change.0);
        let transitions = BTreeSet::from_iter(changes.chain(self.jumps.taken.iter().copied()));
        let rates = Vec::from_iter(transitions.into_iter().map(|transition| self.rates[transition]));
        let arguments = self.states_deep(rates.iter().copied(), drafts).into_iter();
        let arguments = Vec::from_iter(arguments.filter_map(|state| Some(drafts.get(&state)?.argument)));

        let mut readers = HashMap::<usize, Readers>::default();
        let mut note = |nodes: &[Id], list: fn(&mut Readers) -> &mut Vec<Id>| {
            for &id in nodes {
                let switches = self.states_below([id]).filter(|state| drafts.contains_key(state));
                switches.for_each(|state| list(readers.entry(state).or_default()).push(id));
            }
        };
        note(&rates, |readers| &mut readers.rates);
        note(&arguments, |readers| &mut readers.arguments);
        note(results, |readers| &mut readers.results);
        readers
    }

    /// The switch with this `state`. The states below `felt` carry the populations.
    fn switch_from(
        &mut self,
        state: usize,
        PendingSwitch { argument, rounds, wording: Wording { text, holds, equation }, event }: PendingSwitch,
        felt: usize,
        readers: Option<Readers>,
        tested_by: Vec<usize>,
    ) -> Switch {
        let on_populations = self.states_below([argument]).any(|state| state < felt);
        let switch = Switch {
            argument,
            slope: self.along_flow(argument),
            rounds,
            pin: self.pin(argument),
            on_populations,
            motion: self.motion(argument),
            level: None,
            supplies: Vec::new(),
            read: readers.is_some(),
            tested_by,
            text,
            equation,
            holds,
            event,
        };
        let Some(readers) = readers else { return switch };
        let (level, supplies) = (self.level(&switch, state, &readers), self.supplies(&switch, state, &readers));
        Switch { level, supplies, ..switch }
    }

    fn pin(&mut self, argument: Id) -> Option<Pin> {
        let (constant, mut terms) = match &self.graph[argument] {
            Node::Linear(constant, terms) => (constant.clone(), terms.clone()),
            _ => (Rational::new(), vec![(argument, 1.into())]),
        };
        let amount = |id: Id| match self.graph[id] {
            Node::State(state) if state < self.model.states.len() => Some(state),
            _ => None,
        };
        let (at, state) = terms.iter().enumerate().find_map(|(at, term)| Some((at, amount(term.0)?)))?;
        let (_, weight) = terms.remove(at);
        terms.push((self.graph.number(constant), 1.into()));
        let rest = self.graph.linear(terms);
        let alone = !self.states_below([rest]).any(|other| other == state);
        alone.then_some(Pin { state, weight, rest })
    }
}

impl Test {
    /// Visits the state of each switch that it reads, with the relation that it asks for.
    pub fn each_comparison(&self, visit: &mut dyn FnMut(usize, Relation)) {
        match self {
            Self::Is(state, relation) => visit(*state, *relation),
            Self::Not(inner) => inner.each_comparison(visit),
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.each_comparison(visit)),
        }
    }
}

impl Converter<'_, '_> {
    /// The same function, with a switch in place of the gap of each selection that the model wrote.
    ///
    /// A constant gap never changes sides. A nudged one is only in an agent's rate, which each mode works out again.
    fn convert(&mut self, id: Id) -> Id {
        if let Some(&known) = self.converted.get(&id).or(self.builder.graph.is_constant(id).then_some(&id)) {
            return known;
        }
        let graph = &self.builder.graph;
        let result = match graph[id] {
            Node::Select { gap, tie: Some(tie), a, b } if !graph.is_constant(gap) && !graph.is_nudged(gap) => {
                let ((state, turned), a, b) = (self.sign_of(gap, None), self.convert(a), self.convert(b));
                let graph = &mut self.builder.graph;
                let sign = graph.state(state);
                if turned { graph.select(sign, Some(!tie), b, a) } else { graph.select(sign, Some(tie), a, b) }
            }
            ref node => {
                let old = node.operands();
                let new: Vec<Id> = old.iter().map(|&operand| self.convert(operand)).collect();
                if new == old { id } else { self.builder.graph.rebuilt(id, &new) }
            }
        };
        self.converted.insert(id, result);
        result
    }

    /// The state of a switch that has the sign of `gap`, and whether it is the opposite sign. Gaps that are multiples
    /// of each other share it.
    fn sign_of(&mut self, gap: Id, event: Option<usize>) -> (usize, bool) {
        let (converted, builder) = (self.convert(gap), &mut *self.builder);
        let (weight, factor) = builder.graph.factored(converted);
        let (weight, argument, timer) = match builder.graph[factor].clone() {
            Node::Clock(at) => {
                let (time, text) = (builder.graph.insert(Node::Time), format!("t > {}", decimal::show(&at)));
                let at = builder.graph.number(at);
                (weight, builder.graph.sub(time, at), Some(text))
            }
            Node::Linear(_, terms) if factor == converted => {
                let weight = terms[0].1.clone();
                (weight.clone(), builder.graph.scale(weight.recip(), factor), None)
            }
            _ => (weight, factor, None),
        };
        let turned = weight.is_negative();
        let state = *self.signs.entry(argument).or_insert_with(|| {
            let wording = match builder.jumps.texts.get(&gap).cloned() {
                Some(wording) => Wording { holds: if turned { !wording.holds } else { wording.holds }, ..wording },
                None => Wording::plain(timer.unwrap_or_else(|| "a comparison".into())),
            };
            let state = builder.further_state();
            self.drafts.insert(state, PendingSwitch { argument, rounds: false, wording, event });
            state
        });
        (state, turned)
    }

    fn add_floors(&mut self) {
        let mut floors = Vec::from_iter(self.builder.jumps.floors.clone());
        floors.sort_unstable();
        for (argument, (state, text)) in floors {
            let draft = PendingSwitch {
                argument: self.convert(argument),
                rounds: true,
                wording: Wording::plain(text),
                event: None,
            };
            self.drafts.insert(state, draft);
        }
    }

    fn expr(&mut self, expr: &Expr) -> Id {
        let id = self.builder.expr(expr);
        self.convert(id)
    }

    /// The test that `gap` is in this `relation` to zero.
    fn compare(&mut self, gap: Id, relation: Relation, event: usize) -> Test {
        let (state, turned) = self.sign_of(gap, Some(event));
        let mirrored = match relation {
            Relation::Less => Relation::Greater,
            Relation::AtMost => Relation::AtLeast,
            Relation::Greater => Relation::Less,
            Relation::AtLeast => Relation::AtMost,
        };
        Test::Is(state, if turned { mirrored } else { relation })
    }

    fn test(&mut self, condition: &Condition, event: usize) -> Test {
        match condition {
            Condition::Compare(left, relation, right) => {
                let gap = self.builder.comparison(left, right);
                self.builder.note(gap, left, *relation, right);
                self.compare(gap, *relation, event)
            }
            Condition::Not(inner) => Test::Not(self.test(inner, event).into()),
            Condition::All(parts) => Test::All(parts.iter().map(|part| self.test(part, event)).collect()),
            Condition::Any(parts) => Test::Any(parts.iter().map(|part| self.test(part, event)).collect()),
        }
    }

    /// The test `due <= until & t >= due`, where `due = first + count * every`, and the state of that count.
    fn timer(
        &mut self,
        first: &Expr,
        every: Option<&Expr>,
        until: Option<&Expr>,
        event: usize,
    ) -> (Test, Option<usize>) {
        let (mut due, mut parts) = (self.expr(first), Vec::new());
        let count = every.map(|every| {
            let (count, every) = (self.builder.further_state(), self.expr(every));
            let graph = &mut self.builder.graph;
            let fired = graph.state(count);
            let since = graph.mul(fired, every);
            due = graph.linear([(due, 1.into()), (since, 1.into())]);
            count
        });
        if let Some(until) = until {
            let until = self.expr(until);
            let gap = self.builder.graph.sub(due, until);
            parts.push(self.compare(gap, Relation::AtMost, event));
        }
        let time = self.builder.graph.insert(Node::Time);
        let gap = self.builder.graph.sub(time, due);
        let gap = self.builder.graph.timed(gap);
        parts.push(self.compare(gap, Relation::AtLeast, event));
        (Test::All(parts), count)
    }

    fn action(&mut self, index: usize) -> Action {
        let model = self.builder.model;
        let event = &model.events[index];
        let ((test, count), at_start, cancel) = match &event.trigger {
            Trigger::At { first, every, until } => {
                (self.timer(first, every.as_ref(), until.as_ref(), index), true, false)
            }
            Trigger::When { condition, at_start, cancel } => ((self.test(condition, index), None), *at_start, *cancel),
        };
        let mut sets = Vec::new();
        for (position, set) in event.sets.iter().enumerate() {
            let (state, value) = (model.state_of(set.target), self.expr(&set.value));
            let builder = &mut *self.builder;
            let own = builder.graph.state(state);
            let shift = builder.graph.sub(value, own);
            let adds = !event.snapshot && !builder.states_below([shift]).any(|other| other == state);
            let signed = event.signed || builder.changed_by[state].iter().any(|by| model.transitions[by.0].signed);
            let checked = matches!(set.target, Target::Amount(_)) && !signed;
            let (shift, checked) = (adds.then_some(shift), checked.then_some(position));
            let outright = builder.states_below([value]).all(|read| read >= model.states.len());
            sets.push(Setter { state, value, shift, checked, outright });
        }
        let [priority, delay] = [&event.priority, &event.delay].map(|it| it.as_ref().map(|it| self.expr(it)));
        let (snapshot, [reads, reads_on_firing, ranked_by, watchers]) = (event.snapshot, Default::default());
        Action {
            event: index,
            test,
            at_start,
            cancel,
            snapshot,
            count,
            sets,
            priority,
            delay,
            reads,
            reads_on_firing,
            ranked_by,
            watchers,
        }
    }

    /// The nodes of the switches that a tagged agent's rates depend on. Each mode derives those from the whole `rates`,
    /// so they count even where the agent's own node has them at a nudged amount, and no needed amount is changed.
    fn switches_of_agents(&self, rates: &[Id]) -> Vec<Id> {
        let Builder { graph, jumps, .. } = &*self.builder;
        let mut nodes = graph.below(jumps.taken.iter().map(|&transition| rates[transition]));
        nodes.retain(|&id| matches!(graph[id], Node::State(state) if self.drafts.contains_key(&state)));
        nodes
    }

    /// For each state, whether the `results` depend on it.
    fn needed(&self, results: &[Id], rates: &[Id], actions: &[Action]) -> Vec<bool> {
        let Builder { graph, changed_by, .. } = &*self.builder;
        let mut setters = vec![Vec::new(); changed_by.len()];
        for action in actions {
            action.sets.iter().for_each(|set| setters[set.state].push((action, set)));
        }
        let (mut seen, mut needed) = (vec![false; graph.size()], vec![false; changed_by.len()]);
        let (mut nodes, mut states) = (results.to_vec(), Vec::new());
        loop {
            if let Some(id) = nodes.pop() {
                if !std::mem::replace(&mut seen[id], true) {
                    graph[id].each_operand(|operand| nodes.push(operand));
                    states.extend(if let Node::State(state) = graph[id] { Some(state) } else { None });
                }
                continue;
            }
            let Some(state) = states.pop() else { return needed };
            if !std::mem::replace(&mut needed[state], true) {
                nodes.extend(changed_by[state].iter().map(|change| rates[change.0]));
                nodes.extend(self.drafts.get(&state).map(|draft| draft.argument));
                for (action, set) in &setters[state] {
                    nodes.extend([set.value].into_iter().chain(action.priority).chain(action.delay));
                    action.test.each_comparison(&mut |switch, _| states.push(switch));
                    states.extend(action.count);
                }
            }
        }
    }
}
