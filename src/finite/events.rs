//! Events in a finite population. Conditions read the run's own counts.
//!
//! The rules are those of the limit, but for two things. An amount is set to the nearest whole count. And events that
//! coincide, as two thresholds do that one agent passes, go in the order of the spec unless their priorities differ.

use rug::Rational;

use super::compile::{Compiler, rational};
use super::instant::Instant;
use super::lines;
use super::number::{Number, Value};
use super::registers::{Registers, Scene};
use super::system::MAX_COUNT;
use super::tape::{Register, Tape};
use super::turns::Follower;
use crate::arith::Interval;
use crate::model::{Event, Expr, Model, Target, Trigger};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// Each event may take effect this often at one instant, on average, and all together a hundred times as often again.
const REPEATS: usize = 10;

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
    pub tests: Tape,
    /// The values, priorities and delays.
    effects: Tape,
    /// For each transition, whether it changes a count that a condition reads.
    pub watched: Vec<bool>,
    /// The variables at time 0.
    pub start: Vec<Value>,
}

/// All that changes in a run, and so what events read and set.
#[derive(Clone)]
pub struct State {
    /// The time of the last step.
    pub time: Instant,
    /// The number of agents in each state.
    pub counts: Vec<i64>,
    /// The parameters that events set.
    pub variables: Vec<Value>,
}

impl State {
    /// What expressions read of it.
    #[inline(always)]
    pub fn scene(&self) -> Scene<'_> {
        Scene { time: &self.time, counts: &self.counts, variables: &self.variables }
    }
}

/// An event that has fired, and when it takes effect.
struct Firing {
    event: usize,
    due: Instant,
    /// Its values, if they were read on firing.
    values: Option<Vec<Option<Value>>>,
}

/// One event in one run.
struct Standing {
    /// Whether its condition held when it was last read.
    held: bool,
    /// The view of that condition, if it reads the time.
    watch: Option<Follower>,
    /// If it is timed, how often it has fired and when it next does.
    fired: u64,
    due: Instant,
}

/// The events of one run.
pub struct Agenda<'a> {
    rules: &'a Rules<'a>,
    tests: Registers<'a>,
    ranges: Vec<Interval>,
    effects: Registers<'a>,
    standings: Vec<Standing>,
    firings: Vec<Firing>,
}

impl<'a> Rules<'a> {
    /// The events of `model` at this `size`.
    pub fn new(model: &'a Model, size: f64) -> Result<Self, Diagnostic> {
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
            values: event.sets.iter().map(|set| effects.exact(&set.value)).collect(),
            priority: event.priority.as_ref().map(|priority| effects.exact(priority)),
            delay: event.delay.as_ref().map(|delay| effects.exact(delay)),
        };
        let rules = model.events.iter().map(rule).collect();
        let (tests, effects, mut read) = (tests.finish(), effects.finish(), vec![false; model.states.len()]);
        tests.inputs.iter().for_each(|input| read[input.0] = true);
        let watched = model.transitions.iter().map(|it| it.change.iter().any(|change| read[change.0])).collect();
        let start = model.variables.iter().map(|&index| &model.parameters[index]).map(|parameter| {
            Value::new(parameter.known.clone().into())
                .ok_or_else(|| Diagnostic::new(format!("{} is too large", cite(&parameter.name))))
        });
        Ok(Self { model, size, rules, tests, effects, watched, start: start.collect::<Result<_, _>>()? })
    }

    /// Each event that has a condition, and the register of its truth among the tests.
    pub fn conditions(&self) -> impl Iterator<Item = (usize, Register)> {
        self.rules.iter().enumerate().filter_map(|(event, rule)| Some((event, rule.cue.truth()?)))
    }

    fn fault(&self, event: usize, what: &str, time: &Instant) -> Diagnostic {
        let (event, size, time) = (&self.model.events[event], self.size, time.near);
        Diagnostic::new(format!("the event {} {what} at size {size}, at time {time:.6}", cite(&event.name)))
            .at(&event.place)
    }
}

impl Cue {
    fn truth(&self) -> Option<Register> {
        if let Self::When { truth, .. } = self { Some(*truth) } else { None }
    }

    /// The time of the firing that follows `fired` others.
    fn due(&self, fired: u64) -> Instant {
        let due = match self {
            Self::At { first, .. } if fired == 0 => first.clone(),
            Self::At { first, every: Some(every), .. } => Rational::from(every * fired) + first,
            _ => return Instant::NEVER,
        };
        let is_over = matches!(self, Self::At { until: Some(until), .. } if due > *until);
        if is_over { Instant::NEVER } else { Instant::exactly(due) }
    }
}

impl<'a> Agenda<'a> {
    /// Room for a run, which [`Self::restart`] begins.
    pub fn new(rules: &'a Rules<'a>) -> Self {
        let watch = |rule: &Rule| Follower::new(&rules.tests, rule.cue.truth()?);
        let standing = |rule| Standing { held: false, watch: watch(rule), fired: 0, due: Instant::NEVER };
        Self {
            rules,
            tests: Registers::new(&rules.tests, rules.size),
            ranges: rules.tests.ranges.clone(),
            effects: Registers::new(&rules.effects, rules.size),
            standings: rules.rules.iter().map(standing).collect(),
            firings: Vec::new(),
        }
    }

    /// Goes back to before time 0.
    pub fn restart(&mut self) {
        self.firings.clear();
        for (standing, Rule { cue, .. }) in self.standings.iter_mut().zip(&self.rules.rules) {
            standing.held = matches!(cue, Cue::When { at_start: false, .. });
            standing.watch.iter_mut().for_each(Follower::reset);
            (standing.fired, standing.due) = (0, cue.due(0));
        }
    }

    /// Carries out all that is due, and all that follows from it at once. Tells whether there was anything, and when
    /// to look again if no count that a condition reads changes before.
    pub fn settle(&mut self, state: &mut State) -> Result<(bool, Instant), Diagnostic> {
        let most = REPEATS * (self.standings.len() + 100) + self.firings.len();
        for done in 0.. {
            self.poll(state.scene())?;
            let Some(firing) = self.next(state.scene())? else { return Ok((done > 0, self.alarm(state.scene()))) };
            if done > most {
                let error = self.rules.fault(firing.event, "piles up", &state.time);
                return Err(error.hint("look for events that undo each other"));
            }
            self.carry_out(firing, state)?;
        }
        unreachable!("the count has a limit")
    }

    /// Fires the events that are due or whose conditions have turned true.
    fn poll(&mut self, scene: Scene<'_>) -> Result<(), Diagnostic> {
        let rules = self.rules;
        self.tests.run(scene);
        for (event, Rule { cue, .. }) in rules.rules.iter().enumerate() {
            let standing = &mut self.standings[event];
            let fires = match *cue {
                Cue::At { .. } if standing.due > *scene.time => false,
                Cue::At { .. } => {
                    standing.fired += 1;
                    standing.due = cue.due(standing.fired);
                    true
                }
                Cue::When { truth, cancel, .. } => {
                    let truth = match &mut standing.watch {
                        Some(watch) => watch.read(&mut self.tests, &mut self.ranges, scene),
                        None => Some(self.tests.get(truth)),
                    };
                    let truth = truth.ok_or_else(|| {
                        let hint = "its sides may touch without crossing, as in `sin(t) >= 1`, or lose their value: \
                                    move the threshold, or give the times with `at` and `every`";
                        rules.fault(event, "has a condition that is too close to call", scene.time).hint(hint)
                    })?;
                    if truth.is_nan() {
                        return Err(rules.fault(event, "has a condition with no value", scene.time));
                    }
                    let (holds, held) = (truth == 1.0, std::mem::replace(&mut standing.held, truth == 1.0));
                    if cancel && held && !holds {
                        self.firings.retain(|firing| firing.event != event);
                    }
                    holds && !held
                }
            };
            if fires {
                self.fire(event, scene)?;
            }
        }
        Ok(())
    }

    /// The first instant at which something is due or a condition may turn. The tests must have just been read.
    fn alarm(&mut self, scene: Scene<'_>) -> Instant {
        let mut alarm = Instant::NEVER;
        self.firings.iter().for_each(|firing| alarm.lower_to(&firing.due));
        for Standing { held, watch, due, .. } in &mut self.standings {
            alarm.lower_to(due);
            match watch.as_mut().map(|watch| watch.ahead(&mut self.tests, &mut self.ranges, scene)) {
                Some((truth, until)) if truth == Some(f64::from(*held)) => alarm.lower_to(&until),
                Some(_) => alarm.lower_to(&scene.time.just_after()),
                None => {}
            }
        }
        alarm
    }

    /// One of the effects, which must have just been run, if it is finite.
    fn effect(&self, register: Register, scene: Scene<'_>) -> Option<Value> {
        let tape = &self.rules.effects;
        let number = match scene.time.after && tape.needs[register as usize].time {
            true => lines::just_after(&tape.cone(register, |needs| needs.time), &self.effects, scene).value,
            false => self.effects.number(register, scene),
        };
        // Doubles give a value to `1 / (1 + 1 / 0)`, as they do in a rate.
        Value::new(number).or_else(|| Value::new(Number::within(Interval::point(self.effects.get(register)))))
    }

    fn values(&mut self, event: usize, scene: Scene<'_>) -> Vec<Option<Value>> {
        self.effects.run(scene);
        self.rules.rules[event].values.iter().map(|&value| self.effect(value, scene)).collect()
    }

    fn fire(&mut self, event: usize, scene: Scene<'_>) -> Result<(), Diagnostic> {
        let (rules, mut due) = (self.rules, scene.time.clone());
        if let Some(delay) = rules.rules[event].delay {
            self.effects.run(scene);
            let delay = self.effect(delay, scene).map(|delay| delay.rational()).filter(|delay| !delay.is_negative());
            let delay =
                delay.ok_or_else(|| rules.fault(event, "has a delay that is negative or has no value", scene.time))?;
            let sum = Value::new(Number::Exact(delay + due.rational()));
            due = due.max(sum.map_or(Instant::NEVER, |sum| Instant::exactly(sum.rational())));
        }
        let values = rules.model.events[event].snapshot.then(|| self.values(event, scene));
        self.firings.push(Firing { event, due, values });
        Ok(())
    }

    /// Of the firings that are due and that no other outranks, takes out the first in the spec.
    fn next(&mut self, scene: Scene<'_>) -> Result<Option<Firing>, Diagnostic> {
        let mut due: Vec<usize> = (0..self.firings.len()).filter(|&at| self.firings[at].due <= *scene.time).collect();
        if due.len() > 1 {
            self.effects.run(scene);
            let priority = |&at: &usize| {
                let event = self.firings[at].event;
                let fault = || self.rules.fault(event, "has a priority with no value", scene.time);
                let value = |register| self.effect(register, scene).map(|it| it.rational()).ok_or_else(fault);
                self.rules.rules[event].priority.map(value).transpose()
            };
            let priorities = due.iter().map(priority).collect::<Result<Vec<_>, _>>()?;
            let (highest, mut each) = (priorities.iter().max(), priorities.iter());
            due.retain(|_| each.next().is_some_and(|own| own.is_none() || Some(own) == highest));
        }
        let first = due.into_iter().min_by_key(|&at| self.firings[at].event);
        Ok(first.map(|at| self.firings.remove(at)))
    }

    fn carry_out(&mut self, Firing { event, values, .. }: Firing, state: &mut State) -> Result<(), Diagnostic> {
        let (rules, values) = (self.rules, values.unwrap_or_else(|| self.values(event, state.scene())));
        let count = |value: &Value| {
            let count = (value.rational() * rules.size as u64).round().numer().to_i64();
            count.filter(|count| (0..=MAX_COUNT as i64).contains(count))
        };
        for (set, value) in rules.model.events[event].sets.iter().zip(values) {
            match (set.target, value) {
                (Target::Variable(variable), Some(value)) => state.variables[variable] = value,
                (Target::Amount(amount), Some(value)) if let Some(count) = count(&value) => {
                    state.counts[amount] = count
                }
                (target, value) => {
                    let value = value.map_or("no finite value".into(), |value| value.ball.value.to_string());
                    let what = format!("would set {} to {value}", cite(rules.model.target_name(target)));
                    let hint = "a count is from 0 to 10^15, and a parameter is finite";
                    return Err(rules.fault(event, &what, &state.time).hint(hint));
                }
            }
        }
        Ok(())
    }
}
