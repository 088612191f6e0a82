//! One exact trajectory of the counts, by Gillespie's direct method with thinning.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::system::System;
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

/// The counts as a run goes on.
pub struct Population<'a> {
    dynamics: &'a Dynamics<'a>,
    /// The number of agents in each state.
    pub counts: Vec<i64>,
    /// The time of the last step.
    pub time: f64,
    /// When the next step is due.
    pub next: f64,
    values: Vec<f64>,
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
            counts: system.start.clone(),
            time: 0.0,
            next: 0.0,
            values: system.tape.values.clone(),
            weights: Weights::new(system.events.len()),
            total: 0.0,
            window: Window::new(system, &dynamics.table),
            rejected: 0,
            slivers: 0,
        }
    }

    /// Goes back to time 0.
    pub fn restart(&mut self, random: &mut Random) -> Result<(), Diagnostic> {
        let Dynamics { system, updates, table } = self.dynamics;
        self.counts.copy_from_slice(&system.start);
        (self.time, self.rejected, self.slivers) = (0.0, 0, 0);
        system.tape.run(&self.counts, system.size, 0.0, &mut self.values);
        if !table.events.is_empty() {
            self.window.reset();
            self.window.advance(0.0);
        }
        self.reweigh(&updates.all)?;
        self.schedule(random)
    }

    /// Goes to the time `next`, and gives the transition that fires then, if one does. [`Self::fire`] must follow.
    #[inline]
    pub fn step(&mut self, random: &mut Random) -> Result<Option<usize>, Diagnostic> {
        self.time = self.next;
        if self.dynamics.table.events.is_empty() {
            return Ok(Some(self.weights.pick(self.total * random.random::<f64>())));
        }
        if self.time >= self.window.end {
            self.window.advance(self.time);
            self.rebound()?;
        } else {
            let candidate = self.weights.pick(self.total * random.random::<f64>());
            if self.accepts(candidate, random)? {
                self.rejected = 0;
                return Ok(Some(candidate));
            }
            self.rejected += 1;
            if self.rejected.is_multiple_of(PATIENCE) && self.window.halve(self.time) {
                self.rebound()?;
            }
        }
        self.schedule(random).map(|()| None)
    }

    /// Changes the counts by the transition `event`, and draws the time of the next step.
    #[inline]
    pub fn fire(&mut self, event: usize, random: &mut Random) -> Result<(), Diagnostic> {
        let Dynamics { system, updates, .. } = self.dynamics;
        for &(state, amount) in &system.events[event].change {
            self.counts[state] = self.counts[state].saturating_add(amount);
            self.values[state + 1] = self.counts[state] as f64 / system.size;
        }
        let update = updates.after(event);
        update.steady.iter().for_each(|step| step.run(&mut self.values));
        self.reweigh(update)?;
        self.schedule(random)
    }

    #[inline]
    fn schedule(&mut self, random: &mut Random) -> Result<(), Diagnostic> {
        self.total = self.weights.total();
        let rate = self.total * self.dynamics.system.size;
        if rate == f64::INFINITY {
            return Err(Diagnostic::new(format!("the rates overflow at time {:.6}", self.time)));
        }
        let wait = if rate > 0.0 { -(1.0 - random.random::<f64>()).ln() / rate } else { f64::INFINITY };
        self.next = (self.time + wait).min(self.window.end);
        Ok(())
    }

    #[inline]
    fn reweigh(&mut self, update: &Update) -> Result<(), Diagnostic> {
        let Dynamics { system, table, .. } = self.dynamics;
        let timed = !table.events.is_empty();
        let mut bounded = true;
        if timed {
            self.window.enclose(&update.mixed, &self.values);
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
    fn rate(&self, index: usize) -> Result<f64, Diagnostic> {
        let system = self.dynamics.system;
        let event = &system.events[index];
        let rate = self.values[event.rate as usize];
        if (0.0..f64::INFINITY).contains(&rate) {
            Ok(std::hint::select_unpredictable(event.is_possible(&self.counts), rate, 0.0))
        } else {
            system.excuse(index, rate, &self.counts, self.values[0])
        }
    }

    /// The rate of a transition at `time`.
    fn rate_at(&mut self, index: usize, time: f64) -> Result<f64, Diagnostic> {
        let Dynamics { updates, table, .. } = self.dynamics;
        self.values[0] = time;
        table.clock.iter().chain(&updates.all.mixed).for_each(|step| step.run(&mut self.values));
        self.rate(index)
    }

    /// Bounds a rate that varies with time over the window.
    fn bound(&mut self, index: usize) -> Result<f64, Diagnostic> {
        let event = &self.dynamics.system.events[index];
        let range = self.window.range(event.rate);
        if range.hi() < 0.0 || (range.hi() == 0.0 && range.lo() < 0.0) {
            self.rate_at(index, self.time)?;
        }
        Ok(if event.is_possible(&self.counts) { range.hi().max(0.0) } else { 0.0 })
    }

    /// Bounds every rate that varies with time, halving the window until the bounds are finite.
    ///
    /// At a switch to a branch such as `sqrt(t - 5)` no window is narrow enough. The narrowest, a few dozen
    /// roundings of the time, then takes the rate at its start.
    fn rebound(&mut self) -> Result<(), Diagnostic> {
        let Dynamics { system, updates, table } = self.dynamics;
        loop {
            self.window.enclose(&updates.all.mixed, &self.values);
            let mut unbounded = Vec::new();
            for index in table.events.iter().map(|&index| index as usize) {
                let bound = self.bound(index)?;
                self.weights.set(index, bound);
                unbounded.extend((!bound.is_finite()).then_some(index));
            }
            if !unbounded.is_empty() && self.window.halve(self.time) {
                continue;
            }
            self.slivers = if unbounded.is_empty() { 0 } else { self.slivers + 1 };
            for index in unbounded {
                let rate = self.rate_at(index, self.time)?;
                self.weights.set(index, rate);
                if self.slivers > MAX_SLIVERS {
                    let transition = &system.model.transitions[index];
                    let message = format!("the rate of `{}` has no bound near time {:.6}", transition.name, self.time);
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
        Ok(level < self.window.range(register).lo() || level < self.rate_at(candidate, self.time)?)
    }
}
