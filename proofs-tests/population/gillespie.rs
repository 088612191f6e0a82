//! The population of size `N`, as `docs/finite.md` defines it, by Gillespie's direct method.

use super::model::{Comparison, Effect, Factor, Model, State, Transition, Trigger};
use crate::seeded::Dice;

/// A stretch of time in which no agent of a tagged group moves.
#[derive(Clone, Copy)]
pub struct Stay {
    pub since: f64,
    /// Where its one or two agents are. None stands for an agent that is dead, or that the group does not have.
    pub states: [Option<State>; 2],
    /// How many of them came here by the first transition.
    pub paid_moves: u32,
}

/// One agent of one tagged group.
#[derive(Clone, Copy)]
struct Tag {
    group: usize,
    member: usize,
}

/// One run.
pub struct Population<'a> {
    model: &'a Model,
    size: usize,
    time: f64,
    parameter: f64,
    pub counts: Vec<usize>,
    /// The tagged ones among the agents that each state counts.
    tags: Vec<Vec<Tag>>,
    /// What each group has done so far.
    pub paths: Vec<Vec<Stay>>,
    /// Whether each event's condition held when it was last read. A timed event's is that its time has come.
    held: Vec<bool>,
}

impl<'a> Population<'a> {
    /// Tags `groups` disjoint groups, each with an agent in every state of `start`.
    ///
    /// Agents in one state are exchangeable, so each group's path has the law that a single tagged group's has. A state
    /// with too few agents is given those that it lacks, which is right only for one group.
    pub fn new(model: &'a Model, size: usize, start: &[State], groups: usize) -> Self {
        let mut counts = Vec::from_iter(model.amounts.iter().map(|amount| amount * size / 100));
        let mut tags = vec![Vec::new(); counts.len()];
        for (member, &state) in start.iter().enumerate() {
            tags[state].extend((0..groups).map(|group| Tag { group, member }));
            assert!(groups == 1 || tags[state].len() <= counts[state]);
            counts[state] = counts[state].max(tags[state].len());
        }
        let first = Stay { since: 0.0, states: [0, 1].map(|member| start.get(member).copied()), paid_moves: 0 };
        let paths = vec![vec![first]; groups];
        let mut population = Self { model, size, time: 0.0, parameter: 1.0, counts, tags, paths, held: Vec::new() };
        population.held = model.events.iter().map(|event| population.is_met(event.0)).collect();
        population
    }

    pub fn run_until(&mut self, horizon: f64, dice: &mut Dice) {
        let model = self.model;
        let needs = Vec::from_iter(model.transitions.iter().map(tally_needs));
        let (mut rates, mut taken) = (vec![0.0; needs.len()], Vec::new());
        while self.time < horizon {
            // Rates are constant between firings up to here, and the wait for a firing has no memory.
            let stop = model.instants().filter(|&instant| instant > self.time).fold(horizon, f64::min);
            while self.time < stop {
                let mut total = 0.0;
                for ((transition, needs), rate) in model.transitions.iter().zip(&needs).zip(&mut rates) {
                    if needs.iter().all(|&(state, count)| self.counts[state] >= count) {
                        total += self.rate(transition);
                    }
                    *rate = total;
                }
                let wait = -(1.0 - dice.uniform()).ln() / total;
                if total > 0.0 && self.time + wait < stop {
                    self.time += wait;
                    let drawn = dice.uniform() * total;
                    self.fire(rates.partition_point(|&sum| sum <= drawn), &mut taken, dice);
                } else {
                    self.time = stop;
                }
                self.apply_events();
            }
        }
    }

    pub fn amount(&self, state: State) -> f64 {
        self.counts[state] as f64 / self.size as f64
    }

    /// `N * rate(counts / N)`
    fn rate(&self, transition: &Transition) -> f64 {
        let mut rate = self.size as f64 * transition.coefficient;
        for factor in &transition.factors {
            rate *= match *factor {
                Factor::Amount(x) => self.amount(x),
                Factor::Root(x) => self.amount(x).sqrt(),
                Factor::Saturating(x) => self.amount(x) / (0.5 + self.amount(x)),
                Factor::Least(x, y) => self.amount(x).min(self.amount(y)),
                Factor::Harmonic(x, _) if self.counts[x] == 0 => 0.0,
                Factor::Harmonic(x, y) => self.amount(x) * self.amount(y) / (self.amount(x) + self.amount(y)),
                Factor::Parameter => self.parameter,
                Factor::Before(time) => f64::from(self.time < time),
                Factor::After(time) => f64::from(self.time >= time),
                Factor::Switch(comparison, yes, _) if self.holds(comparison) => yes,
                Factor::Switch(_, _, no) => no,
            };
        }
        rate
    }

    fn holds(&self, Comparison { state, relation, level }: Comparison) -> bool {
        let (amount, level) = (self.counts[state] * 100, level * self.size);
        match relation {
            "<" => amount < level,
            "<=" => amount <= level,
            "=" => amount == level,
            "!=" => amount != level,
            ">=" => amount >= level,
            ">" => amount > level,
            _ => panic!("{relation} is no relation"),
        }
    }

    /// Each rule takes a different agent, and any in its state is as likely as another. Then they all move.
    fn fire(&mut self, index: usize, taken: &mut Vec<Option<Tag>>, dice: &mut Dice) {
        let transition = &self.model.transitions[index];
        taken.clear();
        for &(from, _) in &transition.rules {
            taken.push(from.and_then(|from| {
                let drawn = dice.below(self.counts[from]);
                self.counts[from] -= 1;
                (drawn < self.tags[from].len()).then(|| self.tags[from].swap_remove(drawn))
            }));
        }
        for (&(from, to), &tag) in transition.rules.iter().zip(&*taken) {
            if let Some(to) = to {
                self.counts[to] += 1;
                self.tags[to].extend(tag);
            }
            if let Some(tag) = tag.filter(|_| from != to) {
                self.record(tag, to, index == 0);
            }
        }
        if let Some((stock, units)) = transition.uses {
            self.counts[stock] -= units;
        }
    }

    /// Two agents of a group that move in one firing make one jump.
    fn record(&mut self, tag: Tag, to: Option<State>, is_paid: bool) {
        let path = &mut self.paths[tag.group];
        let last = path[path.len() - 1];
        if last.since < self.time {
            path.push(Stay { since: self.time, paid_moves: 0, ..last });
        }
        let stay = path.last_mut().expect("a path has a start");
        stay.states[tag.member] = to;
        stay.paid_moves += u32::from(is_paid);
    }

    fn is_met(&self, trigger: Trigger) -> bool {
        match trigger {
            Trigger::At(time) => self.time >= time,
            Trigger::When(comparison) => self.holds(comparison),
        }
    }

    /// An event fires each time its condition turns true, and all are read again after each.
    fn apply_events(&mut self) {
        let mut index = 0;
        while let Some(&(trigger, effect)) = self.model.events.get(index) {
            let is_met = self.is_met(trigger);
            let was_met = std::mem::replace(&mut self.held[index], is_met);
            index += 1;
            if is_met && !was_met {
                match effect {
                    Effect::SetParameter(value) => self.parameter = value,
                    Effect::ScaleParameter(by) => self.parameter *= by,
                    Effect::Empty(state) => self.counts[state] = 0,
                    Effect::Add(state, amount) => self.counts[state] += amount * self.size / 100,
                }
                index = 0;
            }
        }
    }
}

/// Each state that the transition needs, and how many of it.
fn tally_needs(transition: &Transition) -> Vec<(State, usize)> {
    transition.needs().map(|state| (state, transition.needs().filter(|&other| other == state).count())).collect()
}
