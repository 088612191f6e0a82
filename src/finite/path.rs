//! Follows the tagged agents through one run, and scores their path.

use rand::RngExt;

use super::instant::Instant;
use super::population::{Dynamics, Happening, Population, Random};
use super::registers::Scene;
use super::system::System;
use super::truth::{Atoms, Judge, Moment, Test};
use crate::refine::{Settings, Truth};
use crate::syntax::Diagnostic;

/// The events between two looks at whether the run is cancelled.
const STRIDE: u64 = 1024;
/// A path with no latest time is given up after this many events for each agent. It may well never end.
const PATIENCE: f64 = 1000.0;

/// Why a run has no score.
pub enum Halt {
    /// The model is at fault, or passes a limit.
    Fault(Box<Diagnostic>),
    /// The time is up.
    Cancelled,
    /// The path has no latest time, and has not ended.
    Unending,
}

impl From<Diagnostic> for Halt {
    fn from(error: Diagnostic) -> Self {
        Self::Fault(error.into())
    }
}

/// What a path is scored by.
pub enum Score {
    /// Whether it reaches the second test while the first holds.
    Until(Test, Test),
    /// Whether its first jump lands where the test holds.
    Next(Test),
    /// What it earns in each state for a unit of time, and by each transition.
    Accumulated(Vec<f64>, Vec<f64>),
    /// The worth of each state at the horizon.
    Instant(Vec<f64>),
}

/// A compiled question. All times are absolute.
pub struct Question<'a> {
    pub score: Score,
    pub atoms: Atoms,
    /// The tagged agents' start states.
    pub from: &'a [usize],
    /// When they are tagged.
    pub start: Instant,
    /// When the window opens; `None` if it is the instant at each horizon.
    pub opens: Option<Instant>,
    /// When it closes, in ascending order.
    pub horizons: Vec<Instant>,
    /// For each transition, whether it can change a test's truth without moving a tagged agent.
    pub disturbs: Vec<bool>,
    /// The most events in one run.
    pub max_events: u64,
    /// They tell when to stop.
    pub settings: &'a Settings,
}

/// Something that may change the truth of a test.
enum Interruption {
    /// A transition, which moved this many tagged agents.
    Transition {
        index: usize,
        moved: usize,
    },
    Events,
}

/// One thread's run.
pub struct Run<'a> {
    system: &'a System<'a>,
    question: &'a Question<'a>,
    population: Population<'a>,
    judge: Judge<'a>,
    agents: Vec<usize>,
    before: Vec<usize>,
    slots: Vec<usize>,
    events: u64,
}

impl<'a> Run<'a> {
    /// Room for runs.
    pub fn new(dynamics: &'a Dynamics<'a>, question: &'a Question<'a>) -> Self {
        let (system, (agents, before, slots)) = (dynamics.system, Default::default());
        Self {
            system,
            question,
            population: Population::new(dynamics),
            judge: Judge::new(&question.atoms, system.size),
            agents,
            before,
            slots,
            events: 0,
        }
    }

    /// Runs until the time `stop`, or until something that matters.
    #[inline]
    fn advance(&mut self, stop: &Instant, random: &mut Random) -> Result<Option<Interruption>, Halt> {
        while self.population.steps_by(stop) {
            self.events += 1;
            if self.events > self.question.max_events {
                let message = format!(
                    "a run passes the limit of {} events at time {:.6}",
                    self.question.max_events, self.population.state.time.near
                );
                return Err(Diagnostic::new(message)
                    .hint("lower `--size` or the horizon, or raise `--max-events`")
                    .into());
            }
            if self.events.is_multiple_of(STRIDE)
                && stop.is_never()
                && self.events as f64 > PATIENCE * self.system.size.max(1000.0)
            {
                return Err(Halt::Unending);
            }
            if self.events.is_multiple_of(STRIDE) && self.question.settings.is_interrupted() {
                return Err(Halt::Cancelled);
            }
            let index = match self.population.step(random)? {
                Happening::Nothing => continue,
                Happening::Events => return Ok(Some(Interruption::Events)),
                Happening::Transition(index) => index,
            };
            let moved = self.draw(index, random);
            if self.population.fire(index, random)? || moved > 0 || self.question.disturbs[index] {
                return Ok(Some(Interruption::Transition { index, moved }));
            }
        }
        Ok(None)
    }

    /// Gives each tagged agent its fair share of an event's rules: its agents are drawn without replacement.
    #[inline]
    fn draw(&mut self, event: usize, random: &mut Random) -> usize {
        let draws = &self.system.events[event].draws;
        if !draws.iter().any(|draw| self.agents.contains(&draw.from)) {
            return 0;
        }
        self.before.clone_from(&self.agents);
        for draw in draws {
            let mut pool = self.population.state.counts[draw.from] as u64;
            self.slots.clone_from(&draw.to);
            for (agent, _) in self.agents.iter_mut().zip(&self.before).filter(|(_, before)| **before == draw.from) {
                let place = random.random_range(0..pool.max(1)) as usize;
                if place < self.slots.len() {
                    *agent = self.slots.swap_remove(place);
                }
                pool = pool.saturating_sub(1);
            }
        }
        self.agents.iter().zip(&self.before).filter(|(now, before)| now != before).count()
    }

    fn truth(&mut self, test: &Test, time: &Instant, until: &mut Instant) -> Truth {
        let scene = Scene { time, ..self.population.state.scene() };
        self.judge.truth(test, Moment { scene, agents: &self.agents }, until)
    }

    /// Makes one run, and writes the least and the greatest score at each horizon. They differ only where an inner
    /// formula is undecided. Tells whether there were agents to tag.
    pub fn score(&mut self, random: &mut Random, scores: &mut [[f64; 2]]) -> Result<bool, Halt> {
        if self.question.settings.is_interrupted() {
            return Err(Halt::Cancelled);
        }
        let Question { score, from, start, opens, horizons, .. } = self.question;
        self.agents.clear();
        self.events = 0;
        self.judge.reset();
        self.population.restart(random)?;
        while self.advance(start, random)?.is_some() {}
        if System::shortage(from, &self.population.state.counts).is_some() {
            return Ok(false);
        }
        self.agents.extend_from_slice(from);

        // The path's worth in the two readings of "unknown", once that is settled.
        let (mut now, mut settled, mut earned, mut done) = (start.clone(), [None::<f64>; 2], 0.0, 0);
        let worth = |agents: &[usize], each: &[f64]| agents.iter().map(|&state| each[state]).sum::<f64>();
        // Whether `now` stands for an open stretch of time, which has no first instant.
        let mut is_stretch = false;
        loop {
            let (mut until, open) = (Instant::NEVER, opens.as_ref().is_some_and(|opens| *opens <= now));
            let (safe, goal) = match score {
                Score::Until(safe, goal) => (self.truth(safe, &now, &mut until), self.truth(goal, &now, &mut until)),
                _ => (Truth::True, Truth::False),
            };
            let value = |settled: &[Option<f64>; 2], reading: usize| match score {
                Score::Accumulated(..) => earned,
                Score::Instant(each) => worth(&self.agents, each),
                _ => settled[reading].unwrap_or(f64::from((open || opens.is_none()) && goal.holds(reading == 1))),
            };
            while done < horizons.len() && (horizons[done] <= now || !settled.contains(&None)) {
                (scores[done], done) = ([0, 1].map(|reading| value(&settled, reading)), done + 1);
            }
            if done == horizons.len() {
                return Ok(true);
            }
            for (settled, hopeful) in settled.iter_mut().zip([false, true]) {
                // Each time in an open stretch has others before it, at which the path must still be safe.
                let arrives = open && goal.holds(hopeful) && (!is_stretch || safe.holds(hopeful));
                *settled = settled.or(arrives.then_some(1.0)).or((!safe.holds(hopeful)).then_some(0.0));
            }
            if !settled.contains(&None) {
                continue;
            }

            let stop = opens.iter().filter(|_| !open).fold((&until).min(&horizons[done]), Ord::min);
            let income = if let Score::Accumulated(each, _) = score { worth(&self.agents, each) } else { 0.0 };
            let event = self.advance(stop, random)?;
            // A condition on the time may go on turning while the population rests.
            if event.is_none() && self.question.settings.is_interrupted() {
                return Err(Halt::Cancelled);
            }
            let later = if event.is_some() { (&self.population.state.time).max(&now) } else { stop }.clone();
            earned += income * (later.near - now.near);
            is_stretch = later.after && !matches!(event, Some(Interruption::Transition { .. }));
            now = later;
            match (score, event) {
                (Score::Accumulated(_, each), Some(Interruption::Transition { index, moved })) => {
                    earned += each[index] * moved as f64
                }
                (Score::Next(goal), Some(Interruption::Transition { moved: 1.., .. })) => {
                    let landed = self.truth(goal, &now, &mut Instant::at(0.0));
                    settled = [false, true].map(|hopeful| Some(f64::from(open && landed.holds(hopeful))));
                }
                _ => {}
            }
        }
    }
}
