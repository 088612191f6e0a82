//! A model at one size: whole counts, and what each transition needs and does. Simulation and export share it.

use std::collections::BTreeMap;

use rug::{Integer, Rational};

use super::compile::{Compiler, is_sharp};
use super::events::{Rules, State};
use super::instant::Instant;
use super::number::Number;
use super::portions;
use super::registers::{Registers, Scene};
use super::tape::{Register, Source, Tape};
use crate::arith::decimal;
use crate::model::{Expr, Model, Transition};
use crate::symbolic::Builder;
use crate::syntax::Diagnostic;

/// The largest size, and the largest count at the start. Doubles hold every count up to nine times this.
pub const MAX_COUNT: u64 = 1_000_000_000_000_000;

/// The agents of one state that take part in a transition.
#[derive(Clone, Debug)]
pub struct Draw {
    /// Their state.
    pub from: usize,
    /// Where each goes: `from` itself for a partner, and [`Model::dead`] for a death.
    pub to: Vec<usize>,
}

/// A transition on whole counts.
#[derive(Clone, Debug)]
pub struct Event {
    /// The register of its rate at size 1.
    pub rate: Register,
    /// The least count of each state with which it can fire.
    pub needs: Vec<(usize, i64)>,
    /// What it adds to each count.
    pub change: Vec<(usize, i64)>,
    /// Its rules, by source state. States that give only partners are left out.
    pub draws: Vec<Draw>,
}

impl Event {
    /// Whether there are enough agents for it.
    #[inline]
    pub fn is_possible(&self, counts: &[i64]) -> bool {
        self.needs.iter().fold(true, |sofar, &(state, least)| sofar & (counts[state] >= least))
    }
}

/// A finite population.
pub struct System<'a> {
    /// The model that it scales.
    pub model: &'a Model,
    /// Its size, a whole number.
    pub size: f64,
    /// The counts at time 0.
    pub start: Vec<i64>,
    /// One for each of the model's transitions.
    pub events: Vec<Event>,
    /// The rates. State `i` is read from register `i + 1`.
    pub tape: Tape,
    /// The model's own events.
    pub rules: Rules<'a>,
}

impl<'a> System<'a> {
    /// Scales `model` to `size`.
    pub fn new(model: &'a Model, size: u64) -> Result<Self, Diagnostic> {
        if let Some(ranged) = model.parameters.iter().find(|p| matches!(p.value, crate::model::Value::Range(..))) {
            let message = format!("`{}` is a range, and a finite population needs one value", ranged.name);
            return Err(Diagnostic::new(message).hint(format!("pick one with `--set {}=VALUE`", ranged.name)));
        }
        let blurred = |it: &&crate::model::Parameter| it.known.exact.is_none() && !is_sharp(it.known.range);
        if let Some(parameter) = model.parameters.iter().find(blurred) {
            let message = format!("`{}` cannot be computed in doubles, as a finite population needs", parameter.name);
            return Err(Diagnostic::new(message).hint(format!("give its value with `--set {}=VALUE`", parameter.name)));
        }
        let start = start_counts(model, size)?;
        let mut compiler = Compiler::new(model);
        for state in 0..model.states.len() {
            compiler.expr(&Expr::State(state));
        }
        let events = model.transitions.iter().map(|transition| event(model, transition, &mut compiler));
        let events = events.collect::<Result<_, _>>()?;
        Ok(Self {
            model,
            size: size as f64,
            start,
            events,
            tape: compiler.finish(),
            rules: Rules::new(model, size as f64)?,
        })
    }

    /// The population at time 0, before any event.
    pub fn first_state(&self) -> State {
        State { time: Instant::at(0.0), counts: self.start.clone(), variables: self.rules.start.clone() }
    }

    /// The first of the start states `from` that has fewer agents than are to be tagged in it, with that number.
    pub fn shortage(from: &[usize], counts: &[i64]) -> Option<(usize, i64)> {
        let wanted = |state| from.iter().filter(|&&other| other == state).count() as i64;
        from.iter().map(|&state| (state, wanted(state))).find(|&(state, n)| counts.get(state).is_some_and(|&c| c < n))
    }

    /// The error for tagging agents in `from` at time 0, if there are too few.
    pub fn shortage_at_start(&self, from: &[usize]) -> Option<Diagnostic> {
        let (state, wanted) = Self::shortage(from, &self.start)?;
        let (name, size) = (self.model.state_name(state), self.size);
        Some(match self.start[state] {
            0 => Diagnostic::new(format!("`{name}` is empty at time 0, so it has no agent to tag")).hint(
                "a tagged agent is one of the counted agents: give the state an amount, or choose another `--from`",
            ),
            count => Diagnostic::new(format!(
                "{wanted} agents are to be tagged in `{name}`, which has {count} at size {size}"
            ))
            .hint("tagged agents are among the counted agents: raise `--size`"),
        })
    }

    /// For each state and `dead`, whether an agent that starts in one of `from` has rules that lead there.
    pub fn reachable(&self, from: &[usize]) -> Result<Vec<bool>, Diagnostic> {
        let mut targets = vec![Vec::new(); self.model.dead() + 1];
        for draw in self.events.iter().filter(|event| !self.is_idle(event)).flat_map(|event| &event.draws) {
            targets[draw.from].extend_from_slice(&draw.to);
        }
        let (mut reached, mut pending) = (vec![false; targets.len()], from.to_vec());
        while let Some(state) = pending.pop() {
            if !std::mem::replace(&mut reached[state], true) {
                pending.extend(&targets[state]);
            }
        }
        if !self.model.events.is_empty() {
            let mut builder = Builder::new(self.model);
            for state in (0..self.model.states.len()).filter(|&state| reached[state]) {
                builder.event_that_may_lower(state).map_or(Ok(()), |event| Err(self.model.may_lower(event, state)))?;
            }
        }
        let live = self.model.transitions.iter().zip(&self.events).filter(|(_, event)| !self.is_idle(event));
        match live.flat_map(|(transition, _)| &transition.unsettled).find(|it| reached[it.state]) {
            Some(unsettled) => Err(self.model.refusal(unsettled, from)),
            None => Ok(reached),
        }
    }

    /// Whether the rate is the constant 0.
    pub fn is_idle(&self, event: &Event) -> bool {
        self.tape.constant(event.rate).and_then(Number::exact).is_some_and(Rational::is_zero)
    }

    /// The rate of a transition as the `registers` stand in the `scene`, or 0 if it lacks agents.
    #[inline(always)]
    pub fn rate(&self, index: usize, registers: &mut Registers<'_>, scene: Scene<'_>) -> Result<f64, Diagnostic> {
        let event = &self.events[index];
        let (rate, is_possible) = (registers.get(event.rate), event.is_possible(scene.counts));
        if (0.0..f64::INFINITY).contains(&rate) {
            return Ok(std::hint::select_unpredictable(is_possible, rate, 0.0));
        }
        let rate = if rate.is_nan() && is_possible { portions::extended(registers, event.rate, scene) } else { rate };
        self.judge(index, rate, scene)
    }

    /// Judges a rate that may be negative or not finite. That is an error unless the transition lacks agents.
    #[cold]
    pub fn judge(&self, index: usize, rate: f64, scene: Scene<'_>) -> Result<f64, Diagnostic> {
        let (event, transition) = (&self.events[index], &self.model.transitions[index]);
        let backwards = transition.reversible && rate < 0.0;
        if !backwards && !event.is_possible(scene.counts) {
            return Ok(0.0);
        }
        if (0.0..f64::INFINITY).contains(&rate) {
            return Ok(rate);
        }
        let (fault, hint) = if backwards {
            ("runs backwards", "a net rate does not say how often each direction fires: write two transitions")
        } else if rate < 0.0 {
            ("has a negative rate", "whole counts can overshoot the limit's amounts: `max(0, ...)` stops it there")
        } else {
            ("has an undefined or infinite rate", "whole counts can reach 0 where the limit's amounts do not")
        };
        let circumstances = self.circumstances(&self.tape, event.rate, scene);
        let message = format!("`{}` {fault} at size {}{circumstances}", transition.name, self.size);
        Err(Diagnostic::new(message).at(&transition.place).hint(hint))
    }

    /// The time and the counts that a register of a `tape` reads, for a message.
    pub fn circumstances(&self, tape: &Tape, register: Register, scene: Scene<'_>) -> String {
        let count = |register: Register| match tape.sources[register as usize] {
            Source::Amount(state) => Some(format!("{} counts {}", self.model.state_name(state), scene.counts[state])),
            _ => None,
        };
        let mut facts: Vec<_> = tape.cone(register, |_| true).into_iter().filter_map(count).take(8).collect();
        facts.extend(tape.needs[register as usize].time.then(|| format!("the time is {:.6}", scene.time.near)));
        if facts.is_empty() { String::new() } else { format!(", when {}", facts.join(" and ")) }
    }
}

fn start_counts(model: &Model, size: u64) -> Result<Vec<i64>, Diagnostic> {
    if !(1..=MAX_COUNT).contains(&size) {
        return Err(Diagnostic::new(format!("the size must be from 1 to 10^15, and is {size}")));
    }
    let amounts = model.states.iter().map(|state| {
        model.exact(&state.amount).ok_or_else(|| {
            Diagnostic::new(format!("the amount of `{}` is not a fraction, so no size makes it whole", state.name))
                .at(&state.place)
                .hint("write it as a decimal or a fraction")
        })
    });
    let amounts = amounts.collect::<Result<Vec<_>, _>>()?;
    let count = |(state, amount): (&crate::model::State, &Rational)| {
        let count = Rational::from(amount * size);
        let error = |fault: &str| {
            let shown = decimal::show(&count);
            let shown = if shown.len() > 40 { format!("{:e}", count.to_f64()) } else { shown };
            Diagnostic::new(format!("at size {size}, `{}` would start with {shown} agents, {fault}", state.name))
                .at(&state.place)
        };
        if !count.is_integer() {
            return Err(error("which is not a whole number").hint(whole_sizes(&amounts, size)));
        }
        let whole = count.numer().to_i64().filter(|count| (0..=MAX_COUNT as i64).contains(count));
        whole.ok_or_else(|| error("and a count must be from 0 to 10^15"))
    };
    model.states.iter().zip(&amounts).map(count).collect()
}

/// Names the sizes next to `size` at which every amount is whole.
fn whole_sizes(amounts: &[Rational], size: u64) -> String {
    let step = amounts.iter().fold(Integer::from(1), |step, amount| step.lcm(amount.denom()));
    let Some(step) = step.to_u64().filter(|&step| step <= MAX_COUNT) else {
        return "no size up to 10^15 makes every count whole: round the amounts".into();
    };
    let below = (size / step).max(1) * step;
    format!("every count is whole at multiples of {step}, such as `--size {below}` or `--size {}`", below + step)
}

fn event(model: &Model, transition: &Transition, compiler: &mut Compiler<'_>) -> Result<Event, Diagnostic> {
    let whole = |(state, amount): &(usize, Rational)| match amount.numer().to_i32() {
        Some(whole) if amount.is_integer() => Ok((*state, i64::from(whole))),
        _ => {
            let (name, amount) = (model.state_name(*state), decimal::show(amount));
            Err(Diagnostic::new(format!("`{}` changes `{name}` by {amount}", transition.name))
                .at(&transition.place)
                .hint("in a finite population each change is a whole number of agents, below 2^31"))
        }
    };
    let change: Vec<_> = transition.change.iter().map(whole).collect::<Result<_, _>>()?;
    let mut sources = BTreeMap::<usize, Vec<usize>>::new();
    for rule in &transition.rules {
        if let Some(from) = rule.from {
            sources.entry(from).or_default().push(rule.to.unwrap_or(model.dead()));
        }
    }
    let mut needs: BTreeMap<_, _> = sources.iter().map(|(&from, to)| (from, to.len() as i64)).collect();
    for &(state, amount) in change.iter().filter(|(_, amount)| *amount < 0) {
        let least = needs.entry(state).or_default();
        *least = (*least).max(-amount);
    }
    let draws = sources.into_iter().filter(|(from, to)| to.iter().any(|to| to != from));
    Ok(Event {
        rate: compiler.expr(&transition.rate),
        needs: needs.into_iter().collect(),
        change,
        draws: draws.map(|(from, to)| Draw { from, to }).collect(),
    })
}
