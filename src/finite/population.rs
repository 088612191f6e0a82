//! One exact trajectory of the counts, by Gillespie's direct method with thinning.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::events::{Agenda, State};
use super::instant::Instant;
use super::registers::Registers;
use super::system::System;
use super::tape::Register;
use super::thinning::{Timetable, Window};
use super::updates::{Update, Updates};
use super::weights::Weights;
use crate::syntax::Diagnostic;

/// After this many candidates in a row are rejected, the window is halved.
const PATIENCE: u32 = 8;
/// The most windows in a row that may be as narrow as can be and still have no finite bound.
const MAX_SLIVERS: u32 = 64;

/// The source of a run's randomness.
pub type Random = Xoshiro256PlusPlus;

/// What all runs of a system up to one time share.
pub struct Dynamics<'a> {
    /// The system.
    pub system: &'a System<'a>,
    updates: Updates,
    table: Timetable,
}

impl<'a> Dynamics<'a> {
    /// Prepares for runs that stop at `end`.
    pub fn new(system: &'a System<'a>, end: f64) -> Self {
        let updates = Updates::new(system);
        Self { system, table: Timetable::new(system, &updates.all, end), updates }
    }

    /// Whether some rate changes between events.
    pub fn reads_time(&self) -> bool {
        !self.table.events.is_empty()
    }
}

/// What comes of one step.
pub enum Happening {
    Nothing,
    /// The transition with this index is due. [`Population::fire`] must follow.
    Transition(usize),
    /// Events have taken effect.
    Events,
}

/// The counts as a run goes on.
pub struct Population<'a> {
    dynamics: &'a Dynamics<'a>,
    /// The time of the last step, and how it left the population.
    pub state: State,
    /// The events, if the model has any, and when they must next be looked at.
    agenda: Option<Agenda<'a>>,
    alarm: Instant,
    /// When the next candidate for a transition is due, or the window ends.
    next: f64,
    registers: Registers<'a>,
    /// Each rate at size 1, or its bound over the window if it varies with time.
    weights: Weights,
    total: f64,
    window: Window<'a>,
    rejected: u32,
    slivers: u32,
}

impl<'a> Population<'a> {
    /// Room for a run, which [`Self::restart`] begins.
    pub fn new(dynamics: &'a Dynamics<'a>) -> Self {
        let system = dynamics.system;
        Self {
            dynamics,
            state: system.first_state(),
            agenda: (!system.model.events.is_empty()).then(|| Agenda::new(&system.rules)),
            alarm: Instant::NEVER,
            next: 0.0,
            registers: Registers::new(&system.tape, system.size),
            weights: Weights::new(system.events.len()),
            total: 0.0,
            window: Window::new(system, &dynamics.table),
            rejected: 0,
            slivers: 0,
        }
    }

    /// Goes back to time 0.
    pub fn restart(&mut self, random: &mut Random) -> Result<(), Diagnostic> {
        let Dynamics { system, table, .. } = self.dynamics;
        self.state.counts.copy_from_slice(&system.start);
        self.state.variables.clone_from(&system.rules.start);
        (self.state.time, self.rejected, self.slivers) = (Instant::at(0.0), 0, 0);
        self.agenda.iter_mut().for_each(Agenda::restart);
        self.settle()?;
        if !table.events.is_empty() {
            self.window.reset();
            self.window.advance(0.0);
        }
        self.refresh(random)
    }

    /// Carries out the events that are due, and tells whether there were any.
    fn settle(&mut self) -> Result<bool, Diagnostic> {
        let Some(agenda) = &mut self.agenda else { return Ok(false) };
        let (any, alarm) = agenda.settle(&mut self.state)?;
        self.alarm = alarm;
        Ok(any)
    }

    /// Computes every rate afresh, and draws the time of the next step.
    fn refresh(&mut self, random: &mut Random) -> Result<(), Diagnostic> {
        self.registers.run(self.state.scene());
        self.reweigh(&self.dynamics.updates.all)?;
        self.schedule(random)
    }

    /// Whether the next step belongs to the time up to `stop`. An event's values hold from its own instant.
    #[inline]
    pub fn steps_by(&self, stop: &Instant) -> bool {
        if self.next < self.alarm.near { self.next < stop.near } else { !self.alarm.is_never() && self.alarm <= *stop }
    }

    /// Takes the next step.
    #[inline]
    pub fn step(&mut self, random: &mut Random) -> Result<Happening, Diagnostic> {
        if self.next >= self.alarm.near {
            self.state.time.clone_from(&self.alarm);
            return match self.settle()? {
                true => self.refresh(random).map(|()| Happening::Events),
                false => self.schedule(random).map(|()| Happening::Nothing),
            };
        }
        // A wait too short for doubles still ends after the instant at which it began.
        match self.next > self.state.time.near {
            true => self.state.time = Instant::at(self.next),
            false => self.state.time.after = true,
        }
        if self.dynamics.table.events.is_empty() {
            return Ok(Happening::Transition(self.weights.pick(self.total * random.random::<f64>())));
        }
        if self.state.time.near >= self.window.end {
            self.window.advance(self.state.time.near);
            self.rebound()?;
        } else {
            let candidate = self.weights.pick(self.total * random.random::<f64>());
            if self.accepts(candidate, random)? {
                self.rejected = 0;
                return Ok(Happening::Transition(candidate));
            }
            self.rejected += 1;
            if self.rejected.is_multiple_of(PATIENCE) && self.window.halve(self.state.time.near) {
                self.rebound()?;
            }
        }
        self.schedule(random).map(|()| Happening::Nothing)
    }

    /// Changes the counts by the transition `event`, and draws the time of the next step. Tells whether that set off events.
    #[inline]
    pub fn fire(&mut self, event: usize, random: &mut Random) -> Result<bool, Diagnostic> {
        let Dynamics { system, updates, .. } = self.dynamics;
        for &(state, amount) in &system.events[event].change {
            let count = &mut self.state.counts[state];
            *count = count.saturating_add(amount);
            self.registers.set_count(state as Register + 1, *count);
        }
        if system.rules.watched[event] && self.settle()? {
            return self.refresh(random).map(|()| true);
        }
        let update = updates.after(event);
        self.registers.take(&update.steady, self.state.scene());
        self.reweigh(update)?;
        self.schedule(random).map(|()| false)
    }

    #[inline]
    fn schedule(&mut self, random: &mut Random) -> Result<(), Diagnostic> {
        self.total = self.weights.total();
        let rate = self.total * self.dynamics.system.size;
        if rate == f64::INFINITY {
            return Err(Diagnostic::new(format!("the rates overflow at time {:.6}", self.state.time.near)));
        }
        let wait = if rate > 0.0 { -(1.0 - random.random::<f64>()).ln() / rate } else { f64::INFINITY };
        self.next = (self.state.time.near + wait).min(self.window.end);
        Ok(())
    }

    #[inline]
    fn reweigh(&mut self, update: &Update) -> Result<(), Diagnostic> {
        let Dynamics { system, table, .. } = self.dynamics;
        let timed = !table.events.is_empty();
        let mut bounded = true;
        if timed {
            self.window.enclose(&update.mixed, &self.registers);
        }
        for index in update.events.iter().map(|&index| index as usize) {
            let event = &system.events[index];
            let weight = if timed && system.tape.needs[event.rate as usize].time {
                let bound = self.bound(index)?;
                bounded &= bound.is_finite();
                bound
            } else {
                self.rate(index)?
            };
            self.weights.set(index, weight);
        }
        self.weights.settle(&update.events);
        if bounded { Ok(()) } else { self.rebound() }
    }

    /// The rate of a transition as the registers stand, or 0 if it lacks agents.
    #[inline(always)]
    fn rate(&mut self, index: usize) -> Result<f64, Diagnostic> {
        self.dynamics.system.rate(index, &mut self.registers, self.state.scene())
    }

    /// The rate of a transition at the time of the last step.
    fn rate_now(&mut self, index: usize) -> Result<f64, Diagnostic> {
        let Dynamics { updates, table, .. } = self.dynamics;
        self.registers.run_at(&table.clock, self.state.scene());
        self.registers.take(&updates.all.mixed, self.state.scene());
        self.rate(index)
    }

    /// Bounds a rate that varies with time over the window.
    fn bound(&mut self, index: usize) -> Result<f64, Diagnostic> {
        let event = &self.dynamics.system.events[index];
        let range = self.window.range(event.rate);
        if range.hi() < 0.0 || (range.hi() == 0.0 && range.lo() < 0.0) {
            self.rate_now(index)?;
        }
        Ok(if event.is_possible(&self.state.counts) { range.hi().max(0.0) } else { 0.0 })
    }

    /// Bounds every rate that varies with time, halving the window until the bounds are finite.
    ///
    /// At a switch to a branch such as `sqrt(t - 5)` no window is narrow enough. The narrowest, a few dozen
    /// roundings of the time, then takes the rate at its start.
    fn rebound(&mut self) -> Result<(), Diagnostic> {
        let Dynamics { system, updates, table, .. } = self.dynamics;
        loop {
            self.window.enclose(&updates.all.mixed, &self.registers);
            let mut unbounded = Vec::new();
            for index in table.events.iter().map(|&index| index as usize) {
                let bound = self.bound(index)?;
                self.weights.set(index, bound);
                unbounded.extend((!bound.is_finite()).then_some(index));
            }
            if !unbounded.is_empty() && self.window.halve(self.state.time.near) {
                continue;
            }
            self.slivers = if unbounded.is_empty() { 0 } else { self.slivers + 1 };
            for index in unbounded {
                let rate = self.rate_now(index)?;
                self.weights.set(index, rate);
                if self.slivers > MAX_SLIVERS {
                    let transition = &system.model.transitions[index];
                    let message = format!(
                        "no bound is found for the rate of `{}` near time {:.6}",
                        transition.name, self.state.time.near
                    );
                    return Err(Diagnostic::new(message).at(&transition.place));
                }
            }
            self.weights.settle(&table.events);
            return Ok(());
        }
    }

    fn accepts(&mut self, candidate: usize, random: &mut Random) -> Result<bool, Diagnostic> {
        let system = self.dynamics.system;
        let register = system.events[candidate].rate;
        if !system.tape.needs[register as usize].time {
            return Ok(true);
        }
        let level = self.weights.get(candidate) * random.random::<f64>();
        Ok(level < self.window.range(register).lo() || level < self.rate_now(candidate)?)
    }
}
