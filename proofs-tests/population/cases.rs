//! Random cases: three states with ordinary rates, and up to two features that can part a population from its limit.
//!
//! Each feature comes in harmless and harmful forms, and nothing here knows which of them are robust.

use super::model::Factor::{self, After, Amount, Before, Harmonic, Least, Parameter, Root, Saturating, Switch};
use super::model::{Comparison, Effect, Model, Rule, Spelling, State, Transition, Trigger};
use super::questions::{Question, Set};
use crate::seeded::Dice;

/// The number of states that every model has. The first transition is from 0 to 1, and the second from 1 to 2.
const CORE: usize = 3;
/// Every amount is a whole count at the multiples of this size.
pub const LEAST_SIZE: usize = 10;

/// A model, and what is asked of it.
pub struct Case {
    pub model: Model,
    /// The states of the one or two tagged agents.
    pub start: Vec<State>,
    /// The forms of the tagged molecule, if it is followed.
    pub follow: Option<Vec<State>>,
    pub horizon: f64,
    pub questions: Vec<Question>,
    /// Whether the manual promises that large populations near the limit's values, even where they are not robust:
    /// nothing sets the two apart but events, slides, and levels that are reached by steps of one.
    pub converges: bool,
}

impl Case {
    pub fn random(seed: u64) -> Self {
        let mut builder = Builder::ordinary(seed);
        for _ in 0..builder.dice.pick(&[0, 1, 1, 1, 1, 1, 2, 2]) {
            let feature = builder.dice.pick(FEATURES);
            feature(&mut builder);
        }
        builder.finish()
    }

    /// Whether a tagged agent starts in an empty state, and so is all that is there.
    pub fn starts_alone(&self) -> bool {
        self.start.iter().any(|&state| self.model.amounts[state] == 0)
    }

    /// The flags that say who is tagged.
    pub fn flags(&self) -> Vec<String> {
        let list = |states: &Vec<State>| Vec::from_iter(states.iter().map(|state| format!("X{state}"))).join(",");
        let follow = self.follow.iter().map(|forms| format!("--follow={}", list(forms)));
        follow.chain([format!("--from={}", list(&self.start))]).collect()
    }
}

struct Builder {
    dice: Dice,
    model: Model,
    /// The states that the agent may be in.
    forms: Vec<State>,
    is_followed: bool,
    /// The first agent's start.
    start: State,
    /// The second one's, if a feature wants one.
    second: Option<State>,
    converges: bool,
}

const FEATURES: &[fn(&mut Builder)] = &[
    Builder::partner,
    Builder::stock,
    Builder::queue,
    Builder::queue,
    Builder::threshold,
    Builder::root,
    Builder::lone_agent,
    Builder::event,
    Builder::reaction,
];

fn moves(from: State, to: State) -> Rule {
    (Some(from), Some(to))
}

fn birth(to: State) -> Rule {
    (None, Some(to))
}

fn death(from: State) -> Rule {
    (Some(from), None)
}

impl Builder {
    fn ordinary(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        let amounts = vec![dice.pick(&[50, 100]), dice.pick(&[0, 0, 20, 50]), dice.pick(&[0, 0, 30])];
        let start = dice.pick(&[0, 0, 0, 0, 0, 1]);
        let model = Model { amounts, ..Model::default() };
        let mut builder =
            Self { dice, model, forms: (0..CORE).collect(), is_followed: false, start, second: None, converges: true };
        builder.add_move(0, Some(1));
        builder.add_move(1, Some(2));
        match builder.dice.below(6) {
            0 | 1 => builder.add_move(2, Some(0)),
            2 => builder.add_move(1, None),
            3 => builder.add(&[moves(0, 2), moves(0, 2)], 0.5, &[Amount(0), Amount(0)]),
            4 => builder.add(&[birth(0)], 0.5, &[]),
            _ => {}
        }
        builder
    }

    fn finish(mut self) -> Case {
        let horizon = self.dice.pick(&[1.0, 1.5, 2.0]);
        let mut start = vec![self.start];
        let reach = |goal| Question::Until { safe: Set::All, window: (horizon, horizon), goal };
        let mut questions = vec![reach(Set::In(self.start)), reach(Set::In(2)), Question::Reward];
        let (mut goal, other) = (Set::In(1 + self.dice.below(2)), self.dice.pick(&self.forms));
        if self.second.is_some() || self.dice.one_in(5) {
            start.push(self.second.unwrap_or(self.dice.pick(&[0, 0, 0, 1])));
            goal = self.dice.pick(&[Set::Either(1), Set::Either(2)]);
            questions[1] = reach(Set::Pair(other, self.dice.below(CORE)));
        }
        let window = (self.dice.pick(&[0.0, 0.3]), horizon);
        questions.push(Question::Until { safe: self.dice.pick(&[Set::All, Set::Outside(2)]), window, goal });
        questions.push(Question::Next { window, goal: self.dice.pick(&[goal, Set::Outside(other)]) });
        let follow = self.is_followed.then_some(self.forms);
        let mut case = Case { model: self.model, start, follow, horizon, questions, converges: self.converges };
        case.converges &= !case.starts_alone();
        case
    }

    fn speed(&mut self) -> f64 {
        self.dice.pick(&[0.5, 1.0, 1.0, 1.5, 2.0])
    }

    fn add_state(&mut self, amounts: &[usize]) -> State {
        self.model.amounts.push(self.dice.pick(amounts));
        self.model.amounts.len() - 1
    }

    fn add(&mut self, rules: &[Rule], coefficient: f64, factors: &[Factor]) {
        let (rules, factors) = (rules.to_vec(), factors.to_vec());
        self.model.transitions.push(Transition { rules, uses: None, coefficient, factors, spelling: Spelling::Rules });
    }

    fn last(&mut self) -> &mut Transition {
        self.model.transitions.last_mut().expect("there are transitions")
    }

    /// A move or a death at a Lipschitz rate that vanishes with every state that it needs.
    fn add_move(&mut self, from: State, to: Option<State>) {
        let (rule, speed) = ((Some(from), to), self.speed());
        let other = (from + 1 + self.dice.below(CORE - 1)) % CORE;
        match self.dice.below(12) {
            0 => self.add(&[rule, moves(other, other)], speed, &[Amount(from), Amount(other)]),
            1 => self.add(&[rule], speed, &[Least(from, other)]),
            2 => self.add(&[rule], speed, &[Saturating(from)]),
            3 => self.add(&[rule], speed, &[Amount(from), Before(0.7)]),
            _ => self.add(&[rule], speed, &[Amount(from)]),
        }
    }

    /// One of the agent's first two moves.
    fn main_move(&mut self) -> &mut Transition {
        &mut self.model.transitions[usize::from(self.start == 1 || self.dice.one_in(3))]
    }

    /// A factor that is `busy` while the state has somebody, and `idle` while it has not, in one of its spellings.
    fn unless_empty(&mut self, state: State, busy: f64, idle: f64) -> Factor {
        match self.dice.pick(&[">", ">", "!=", "=", "=", "<="]) {
            relation @ (">" | "!=") => Switch(Comparison { state, relation, level: 0 }, busy, idle),
            relation => Switch(Comparison { state, relation, level: 0 }, idle, busy),
        }
    }

    /// A partner that is present, absent, fading, running out or arriving. The rate may not read it.
    fn partner(&mut self) {
        let partner = self.add_state(&[0, 0, 20, 50]);
        match self.dice.below(8) {
            0 => self.add(&[death(partner)], 1.0, &[Amount(partner)]),
            1 => self.add(&[death(partner)], 0.6, &[]),
            2 => {
                let guard = self.unless_empty(partner, 1.0, 0.0);
                self.add(&[death(partner)], 0.6, &[guard]);
            }
            3 => self.add(&[birth(partner)], 0.5, &[]),
            4 => self.add(&[birth(partner)], 0.5, &[After(0.7)]),
            5 => self.model.events.push((Trigger::At(0.4), Effect::Empty(partner))),
            _ => {}
        }
        let factor = self.dice.one_in(3).then_some(Saturating(partner));
        let transition = self.main_move();
        transition.rules.push(moves(partner, partner));
        transition.factors.extend(factor);
        self.converges = false;
    }

    /// A stock that a move uses up, and that may be refilled. The rate may not read it.
    fn stock(&mut self) {
        let (stock, units) = (self.add_state(&[0, 10, 20, 20, 400]), self.dice.pick(&[1, 1, 2]));
        if self.dice.one_in(3) {
            self.add(&[birth(stock)], 0.1, &[]);
        }
        let guard = self.unless_empty(stock, 1.0, 0.0);
        let factor = self.dice.pick(&[None, None, Some(Saturating(stock)), Some(guard)]);
        self.converges &= factor.is_some() && units == 1;
        let transition = self.main_move();
        transition.uses = Some((stock, units));
        transition.factors.extend(factor);
    }

    /// A queue that empties or fills up to a cap. The agent passes through it, or moves at a rate that reads it.
    fn queue(&mut self) {
        let (queue, service) = (self.add_state(&[0, 0, 10, 20]), self.dice.pick(&[0.3, 0.8, 1.3]));
        let (relation, full) = self.dice.pick(&[("<", false), ("!=", false), ("=", true), (">=", true), (">", true)]);
        let cap = Comparison { state: queue, relation, level: 30 };
        let room = self.dice.one_in(2).then_some(Switch(cap, f64::from(!full), f64::from(full)));
        let busy = self.unless_empty(queue, 1.0, 0.0);
        if self.dice.one_in(3) {
            self.forms.push(queue);
            self.add(&[moves(0, queue)], 1.0, &[Amount(0)]);
            self.last().factors.extend(room);
            self.add(&[moves(queue, 2)], service, &[busy]);
            return;
        }
        let arrivals = self.dice.pick(&[0.5, 1.0]);
        self.add(&[birth(queue)], arrivals, &Vec::from_iter(room));
        self.add(&[death(queue)], service, &[busy]);
        let (yes, no) = self.dice.pick(&[(1.0, 0.0), (0.0, 1.0), (0.3, 1.5)]);
        let relation = self.dice.pick(&[relation, relation, "=", "<", "<=", ">="]);
        let reading = match room.is_some() && service < arrivals {
            true => Switch(Comparison { relation, ..cap }, yes, no),
            false => self.unless_empty(queue, yes, no),
        };
        self.main_move().factors.push(reading);
    }

    fn comparison(&mut self) -> Comparison {
        let (state, relation) = (self.dice.below(CORE), self.dice.pick(&["<", "<=", ">", ">="]));
        let level = if state == 0 { self.dice.pick(&[25, 40, 150]) } else { self.dice.pick(&[15, 40, 150]) };
        Comparison { state, relation, level }
    }

    /// A rate that switches at a level, which the flow may cross, slide along, start on, or never meet.
    fn threshold(&mut self) {
        let (mut comparison, (yes, no)) = (self.comparison(), self.dice.pick(&[(2.0, 0.5), (0.2, 1.0), (0.0, 1.0)]));
        if self.dice.one_in(3) {
            // Births and deaths balance here, so the limit rests on the level while a population wanders round it.
            (comparison.state, comparison.level) = (self.add_state(&[50]), 50);
            self.add(&[birth(comparison.state)], 1.0, &[]);
            self.add(&[death(comparison.state)], 2.0, &[Amount(comparison.state)]);
            self.converges = false;
        }
        let is_replaced = self.dice.one_in(4);
        let transition = self.main_move();
        transition.factors.push(Switch(comparison, yes, no));
        if is_replaced {
            transition.rules.push((None, transition.rules[0].0));
        }
    }

    /// A root of an amount that may be zero. One agent is enough to set off growth at such a rate.
    fn root(&mut self) {
        let state = self.dice.pick(&[1, 2]);
        if self.dice.one_in(2) {
            self.add(&[birth(state)], 2.0, &[Root(state)]);
            self.start = self.dice.pick(&[0, 1]);
        }
        self.main_move().factors.push(Root(state));
        self.converges = false;
    }

    /// An agent that starts in an empty state, or goes on to one, which may fill at once or later. It is served by those
    /// whom that state calls up, by its like, or by a second tagged agent.
    fn lone_agent(&mut self) {
        let (client, server) = (self.add_state(&[0]), self.add_state(&[0, 0, 0, 50]));
        self.start = if self.dice.one_in(4) { self.add_state(&[0]) } else { client };
        self.forms.push(client);
        if self.start != client {
            self.forms.push(self.start);
            self.add(&[moves(self.start, client)], 2.0, &[Amount(self.start)]);
        }
        if self.dice.one_in(4) && !self.is_followed {
            self.second = Some(server);
        } else if !self.dice.one_in(4) {
            self.add(&[birth(server)], 2.0, &[Amount(client)]);
        }
        if self.dice.one_in(3) {
            let (source, late) = (self.dice.pick(&[client, server]), self.dice.pick(&[None, Some(After(0.7))]));
            self.add(&[birth(source)], 0.5, &Vec::from_iter(late));
        }
        let (served, guard) = (moves(client, 1), self.unless_empty(client, 1.0, 0.0));
        match self.dice.below(9) {
            0 | 1 => self.add(&[served], 2.0, &[Least(client, server)]),
            2 => self.add(&[served], 2.0, &[Harmonic(client, server)]),
            3 => self.add(&[served, served], 1.0, &[Amount(client)]),
            4 => self.add(&[served], 1.0, &[Amount(client), guard]),
            5 => self.add(&[served, moves(server, server)], 1.0, &[Amount(client)]),
            6 => self.add(&[served, moves(client, client)], 1.0, &[Amount(client)]),
            _ => self.add(&[served], 1.0, &[Amount(client)]),
        }
        self.notice_lone_agent(client, server);
    }

    /// Lets the crowd, in which the second agent is, react to the first one or to what it calls up.
    fn notice_lone_agent(&mut self, client: State, server: State) {
        let state = self.dice.pick(&[client, server]);
        let factor = match self.dice.below(6) {
            0 => self.unless_empty(state, 0.2, 1.5),
            1 => {
                let appears = Trigger::When(Comparison { state, relation: ">", level: 0 });
                self.model.events.push((appears, Effect::SetParameter(0.0)));
                Parameter
            }
            _ => return,
        };
        self.model.transitions[0].factors.push(factor);
        self.second = Some(0);
        self.converges = false;
    }

    /// An event at a time or on a level, which a population may cross many times and in both directions.
    fn event(&mut self) {
        let (time, level) = (Trigger::At(self.dice.pick(&[0.4, 0.7])), Trigger::When(self.comparison()));
        let trigger = self.dice.pick(&[time, level]);
        let added = Effect::Add(self.dice.below(CORE), 30);
        let effects = [Effect::SetParameter(0.0), Effect::SetParameter(2.0), Effect::ScaleParameter(0.5), added];
        let effect = self.dice.pick(&effects);
        if let Trigger::When(Comparison { state, .. }) = trigger {
            // Noise in both directions, which takes a population back across the level.
            self.add(&[birth(state)], 1.0, &[Amount(state)]);
            self.add(&[death(state)], 1.0, &[Amount(state)]);
        }
        self.model.events.push((trigger, effect));
        self.main_move().factors.push(Parameter);
    }

    /// A followed molecule: it binds to a receptor and may come off again, or is moved down a line in a batch.
    fn reaction(&mut self) {
        self.is_followed = true;
        self.second = self.second.filter(|&state| state < CORE);
        if self.dice.one_in(3) {
            self.model.amounts[1..CORE].fill(100);
            self.add(&[moves(0, 1), moves(1, 2), death(2)], 1.5, &[Amount(0), Amount(1), Amount(2)]);
            return;
        }
        let (receptor, complex) = (self.add_state(&[0, 20, 100]), self.add_state(&[0, 20]));
        self.forms.push(complex);
        let spelling = self.dice.pick(&[Spelling::Changes, Spelling::DeathsAndBirths]);
        let binding: [&[Factor]; 3] = [&[Amount(0), Amount(receptor)], &[Least(0, receptor)], &[Amount(0)]];
        let binding = self.dice.pick(&binding);
        self.add(&[moves(0, complex), death(receptor)], 2.0, binding);
        self.last().spelling = spelling;
        let released = self.dice.pick(&[0, 2]);
        self.add(&[moves(complex, released), birth(receptor)], 0.7, &[Amount(complex)]);
        self.last().spelling = spelling;
        self.converges = false;
    }
}
