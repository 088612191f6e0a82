//! Events in a finite population. Conditions read the run's own counts.
//!
//! The rules are those of the limit, but for two things. An amount is set to the nearest whole count. And events that
//! coincide, as two thresholds do that one agent passes, go in the order of the spec unless their priorities differ.

use rug::Rational;

use super::compile::{Compiler, nearest, rational};
use super::system::MAX_COUNT;
use super::tape::{Register, Tape};
use crate::arith::Interval;
use crate::model::{Event, Expr, Model, Target, Trigger};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// Each event may take effect this often at one instant, on average, and all together a hundred times as often again.
const REPEATS: usize = 10;
/// After this many stretches on which intervals cannot settle a condition, such stretches are made four times as long.
const PATIENCE: usize = 16;

/// When an event fires.
enum Cue {
    At { first: Rational, every: Option<Rational>, until: Option<Rational> },
    When { truth: Register, at_start: bool, cancel: bool },
}

/// One of the model's events, on two tapes.
struct Rule {
    cue: Cue,
    values: Vec<Register>,
    priority: Option<Register>,
    delay: Option<Register>,
}

/// What all runs share.
pub struct Rules<'a> {
    model: &'a Model,
    size: f64,
    rules: Vec<Rule>,
    /// The conditions.
    tests: Tape,
    /// The values, priorities and delays.
    effects: Tape,
    /// For each transition, whether it changes a count that a condition reads.
    pub watched: Vec<bool>,
    /// The variables at time 0.
    pub start: Vec<f64>,
}

/// An event that has fired, and when it takes effect.
struct Firing {
    event: usize,
    due: f64,
    /// Its values, if they were read on firing.
    values: Option<Vec<f64>>,
}

/// What events read and set.
pub struct Scene<'a> {
    pub time: f64,
    pub counts: &'a mut [i64],
    pub variables: &'a mut [f64],
}

/// The events of one run.
pub struct Agenda<'a> {
    rules: &'a Rules<'a>,
    tests: Vec<f64>,
    effects: Vec<f64>,
    /// Whether each condition held when it was last read.
    held: Vec<bool>,
    /// For each timed event, how often it has fired and when it next does.
    timers: Vec<(u64, f64)>,
    firings: Vec<Firing>,
    /// Up to this time no condition turns, unless a count changes.
    quiet_until: f64,
}

impl<'a> Rules<'a> {
    /// The events of `model` at this `size`.
    pub fn new(model: &'a Model, size: f64) -> Self {
        let (mut tests, mut effects) = (Compiler::new(model), Compiler::new(model));
        let time = |constant: &Expr| rational(model, constant).unwrap_or_default();
        let rule = |event: &Event| Rule {
            cue: match &event.trigger {
                Trigger::At { first, every, until } => {
                    Cue::At { first: time(first), every: every.as_ref().map(time), until: until.as_ref().map(time) }
                }
                &Trigger::When { ref condition, at_start, cancel } => {
                    Cue::When { truth: tests.condition(condition), at_start, cancel }
                }
            },
            values: event.sets.iter().map(|set| effects.expr(&set.value)).collect(),
            priority: event.priority.as_ref().map(|priority| effects.expr(priority)),
            delay: event.delay.as_ref().map(|delay| effects.expr(delay)),
        };
        let rules = model.events.iter().map(rule).collect();
        let (tests, effects, mut read) = (tests.finish(), effects.finish(), vec![false; model.states.len()]);
        tests.inputs.iter().for_each(|input| read[input.0] = true);
        let watched = model.transitions.iter().map(|it| it.change.iter().any(|change| read[change.0])).collect();
        let start = model.variables.iter().map(|&parameter| nearest(&time(&Expr::Parameter(parameter)))).collect();
        Self { model, size, rules, tests, effects, watched, start }
    }

    fn fault(&self, event: usize, what: &str, time: f64) -> Diagnostic {
        let event = &self.model.events[event];
        Diagnostic::new(format!("the event {} {what} at size {}, at time {time:.6}", cite(&event.name), self.size))
            .at(&event.place)
    }
}

impl Cue {
    /// The time of the firing that follows `fired` others.
    fn due(&self, fired: u64) -> f64 {
        let due = match self {
            Self::At { first, .. } if fired == 0 => first.clone(),
            Self::At { first, every: Some(every), .. } => Rational::from(every * fired) + first,
            _ => return f64::INFINITY,
        };
        if matches!(self, Self::At { until: Some(until), .. } if due > *until) { f64::INFINITY } else { nearest(&due) }
    }
}

impl<'a> Agenda<'a> {
    /// Before time 0.
    pub fn new(rules: &'a Rules<'a>) -> Self {
        let (tests, effects) = (rules.tests.values.clone(), rules.effects.values.clone());
        let held = rules.rules.iter().map(|rule| matches!(rule.cue, Cue::When { at_start: false, .. })).collect();
        let timers = rules.rules.iter().map(|rule| (0, rule.cue.due(0))).collect();
        Self { rules, tests, effects, held, timers, firings: Vec::new(), quiet_until: 0.0 }
    }

    /// Carries out all that is due, and all that follows from it at once. Tells whether there was anything.
    pub fn settle(&mut self, scene: &mut Scene<'_>) -> Result<bool, Diagnostic> {
        let most = REPEATS * (self.held.len() + 100) + self.firings.len();
        self.quiet_until = scene.time;
        for done in 0.. {
            self.poll(scene)?;
            let Some(firing) = self.next(scene) else { return Ok(done > 0) };
            if done > most {
                return Err(self
                    .rules
                    .fault(firing.event, "piles up", scene.time)
                    .hint("look for events that undo each other"));
            }
            self.carry_out(firing, scene)?;
        }
        unreachable!("the count has a limit")
    }

    /// Fires the events that are due or whose conditions have turned true.
    fn poll(&mut self, scene: &Scene<'_>) -> Result<(), Diagnostic> {
        let rules = self.rules;
        rules.tests.run(scene.counts, scene.variables, rules.size, scene.time, &mut self.tests);
        for (event, rule) in rules.rules.iter().enumerate() {
            let fires = match rule.cue {
                Cue::At { .. } if self.timers[event].1 > scene.time => false,
                Cue::At { .. } => {
                    let fired = self.timers[event].0 + 1;
                    self.timers[event] = (fired, rule.cue.due(fired));
                    true
                }
                Cue::When { truth, .. } if self.tests[truth as usize].is_nan() => {
                    return Err(rules.fault(event, "has a condition with no value", scene.time));
                }
                Cue::When { truth, cancel, .. } => {
                    let holds = self.tests[truth as usize] == 1.0;
                    self.firings.retain(|firing| holds || !cancel || firing.event != event);
                    !std::mem::replace(&mut self.held[event], holds) && holds
                }
            };
            if fires {
                self.fire(event, scene)?;
            }
        }
        Ok(())
    }

    fn read_effects(&mut self, scene: &Scene<'_>) {
        self.rules.effects.run(scene.counts, scene.variables, self.rules.size, scene.time, &mut self.effects);
    }

    fn values(&self, event: usize) -> Vec<f64> {
        self.rules.rules[event].values.iter().map(|&value| self.effects[value as usize]).collect()
    }

    fn fire(&mut self, event: usize, scene: &Scene<'_>) -> Result<(), Diagnostic> {
        self.read_effects(scene);
        let delay = self.rules.rules[event].delay.map_or(0.0, |delay| self.effects[delay as usize]);
        if !(0.0..f64::INFINITY).contains(&delay) {
            return Err(self.rules.fault(event, "has a delay that is negative or has no value", scene.time));
        }
        let values = self.rules.model.events[event].snapshot.then(|| self.values(event));
        self.firings.push(Firing { event, due: scene.time + delay, values });
        Ok(())
    }

    /// Takes out the first firing that is due and that no other outranks.
    fn next(&mut self, scene: &Scene<'_>) -> Option<Firing> {
        let due: Vec<usize> = (0..self.firings.len()).filter(|&at| self.firings[at].due <= scene.time).collect();
        due.first()?;
        self.read_effects(scene);
        let priority =
            |at: usize| self.rules.rules[self.firings[at].event].priority.map(|it| self.effects[it as usize]);
        let highest = due.iter().filter_map(|&at| priority(at)).fold(f64::NEG_INFINITY, f64::max);
        let first = due.iter().find(|&&at| priority(at).is_none_or(|own| own >= highest)).unwrap_or(&due[0]);
        Some(self.firings.remove(*first))
    }

    /// The effects must have just been read.
    fn carry_out(&mut self, Firing { event, values, .. }: Firing, scene: &mut Scene<'_>) -> Result<(), Diagnostic> {
        let rules = self.rules;
        for (set, value) in rules.model.events[event].sets.iter().zip(values.unwrap_or_else(|| self.values(event))) {
            let count = (value * rules.size).round();
            match set.target {
                Target::Variable(variable) if value.is_finite() => scene.variables[variable] = value,
                Target::Amount(state) if (0.0..=MAX_COUNT as f64).contains(&count) => {
                    scene.counts[state] = count as i64
                }
                target => {
                    let what = format!("would set {} to {value}", cite(rules.model.target_name(target)));
                    return Err(rules
                        .fault(event, &what, scene.time)
                        .hint("a count is from 0 to 10^15, and a parameter is finite"));
                }
            }
        }
        Ok(())
    }

    /// The first time at which something is due, or if that is earlier and up to `limit`, at which a condition turns
    /// with the counts as they are.
    pub fn next_time(&mut self, scene: &Scene<'_>, limit: f64) -> f64 {
        let due = self.timers.iter().map(|timer| timer.1).chain(self.firings.iter().map(|firing| firing.due));
        let due = due.fold(f64::INFINITY, f64::min);
        self.first_turn(scene, limit.min(due)).unwrap_or(due)
    }

    /// Searches the times up to `limit` with intervals, down to neighbouring doubles where a condition may turn.
    fn first_turn(&mut self, scene: &Scene<'_>, limit: f64) -> Option<f64> {
        let Rules { rules, tests, size, .. } = self.rules;
        let timed = |(rule, &held): (&Rule, &bool)| match rule.cue {
            Cue::When { truth, .. } if tests.needs[truth as usize].time => Some((truth as usize, f64::from(held))),
            _ => None,
        };
        let timed: Vec<(usize, f64)> = rules.iter().zip(&self.held).filter_map(timed).collect();
        let count = |state: usize| Interval::point(scene.counts[state] as f64);
        let (mut reach, mut least, mut unsettled) = (limit - self.quiet_until, 0.0, 0usize);
        while self.quiet_until < limit && !timed.is_empty() {
            let from = self.quiet_until;
            let to = (from + reach).min(limit).max(from.next_up());
            let ranges = tests.enclose(count, scene.variables, *size, Interval::new(from, to));
            if timed.iter().all(|&(truth, held)| ranges[truth] == Interval::point(held)) {
                (self.quiet_until, reach) = (to, 2.0 * (to - from));
            } else if to > from.next_up() && reach > least {
                reach /= 2.0;
            } else {
                tests.run(scene.counts, scene.variables, *size, to, &mut self.tests);
                if timed.iter().any(|&(truth, held)| self.tests[truth] != held) {
                    return Some(to);
                }
                (self.quiet_until, unsettled) = (to, unsettled + 1);
                if unsettled.is_multiple_of(PATIENCE) {
                    (least, reach) = (4.0 * (to - from), 4.0 * (to - from));
                }
            }
        }
        None
    }
}
