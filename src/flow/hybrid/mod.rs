//! Follows a flow through its switches and events.
//!
//! Between two of them the flow is the solution of one [`Mode`], for as long as that mode's fences hold. A switch whose
//! argument is an exact line in the time ends a mode at an exact time. Any other ends it within a bracket.
//!
//! | File | Its job |
//! |---|---|
//! | `instant` | The values and the positions of the switches at one instant |
//! | `course` | Where an argument goes from a level |
//! | `level` | The same, where the rates on the level may be those of neither side |
//! | `agenda` | Fires events, and carries them out in order |
//! | `order` | Proves that no other order gives another result |
//! | `recrossing` | Warns of events that a finite population fires more or less often |
//! | `regime` | The mode that follows an instant, and the exact time at which it ends |
//! | `leg` | Steps through one mode, up to that time or a bracket |
//! | `gauge` | Proves that a fence holds, or brackets its one zero |
//! | `bridge` | The step across a bracket |
//! | `beyond` | The time after the horizon |
//!
//! Whatever is not proved ends in [`Stop::Unclear`].

mod agenda;
mod beyond;
mod bridge;
mod course;
mod gauge;
mod history;
mod instant;
mod leg;
mod level;
mod order;
mod recrossing;
mod regime;
mod unclear;

use std::rc::Rc;

pub use history::{Change, History, Passage};
use rug::Rational;
pub use unclear::Unclear;

use self::agenda::Agenda;
use self::gauge::Footing;
use self::instant::{Instant, Phase, Time};
use self::leg::End;
use self::regime::Regime;
use self::unclear::Names;
use super::stepper::{Habits, Start};
use super::{Constants, Flow, Method, Output, Role, Slot, Stop, faults};
use crate::arith::{Grid, Poly, Real};
use crate::guess::pace::{Pace, step_limit};
use crate::model::Model;
use crate::symbolic::{Automaton, Mode, Node, Sign, Wanted};

/// The most instants at which something switches. Each costs as much as several steps.
const MAX_INSTANTS: usize = 100_000;

/// A flow in the making.
pub struct Run<'a, F: Real> {
    names: Names<'a>,
    /// Of the automaton's own nodes.
    constants: &'a Constants<'a, F>,
    outputs: &'a [Output],
    horizon: Rational,
    method: &'a Method<F::Plain>,
    /// For the constants in doubles.
    grid: Rc<Grid<f64>>,
    wanted: Vec<Wanted>,
    /// The outputs that each step holds.
    varying: Vec<usize>,
    flow: Flow<F>,
    instant: Instant<'a, F>,
    agenda: Agenda<'a, F>,
    /// What the last exact instant was reached with, unless it is time 0.
    reached: Option<Start<F>>,
    habits: Option<Habits>,
    /// They count the steps and the instants.
    steps: Pace,
    instants: Pace,
}

/// The outputs at one instant.
struct Readings<F> {
    values: Vec<Poly<F>>,
    /// Those that were not read have none. A rate at one instant counts for nothing, so it never is.
    signs: Vec<Option<Sign>>,
}

/// A mode, with all that is proved at a time from which it holds.
struct Entry<F> {
    regime: Regime,
    start: Start<F>,
    /// For each fence.
    footings: Vec<Footing>,
}

impl<'a, F: Real> Run<'a, F> {
    /// To fill in a `flow` that has only its slots.
    pub fn new(
        (model, automaton): (&'a Model, &'a Automaton),
        constants: &'a Constants<'a, F>,
        outputs: &'a [Output],
        horizon: &Rational,
        method: &'a Method<F::Plain>,
        mut flow: Flow<F>,
    ) -> Result<Self, Stop> {
        let (fluid, names) = (constants.fluid, Names { model, automaton });
        let wanted = |output: &Output| match output.role {
            Role::Rate { transition, .. } if output.node == fluid.rates[transition] => Wanted::Rate(transition),
            Role::Rate { transition, state } => Wanted::Share { transition, state },
            Role::Curve | Role::Last => Wanted::Curve(output.node),
            Role::Slope => Wanted::Slope(output.node),
        };
        let varies = |&at: &usize| matches!(flow.slots[at], Slot::Varying(_)) && outputs[at].role != Role::Last;
        let varying = (0..outputs.len()).filter(varies).collect();
        let is_state = |output: &Output| matches!(fluid.graph[output.node], Node::State(_));
        flow.never_negative = outputs.iter().map(is_state).collect();
        Ok(Self {
            names,
            constants,
            outputs,
            horizon: horizon.clone(),
            method,
            grid: Grid::new(24).into(),
            wanted: outputs.iter().map(wanted).collect(),
            varying,
            flow,
            instant: Instant::at_start(names, constants)?,
            agenda: Agenda::new(names),
            reached: None,
            habits: None,
            steps: Pace::new(1.0, method.level.degree),
            instants: Pace::new(0.0, method.level.degree),
        })
    }

    /// The same from time 0 again, with a `blank` flow, to another `horizon`.
    fn again(&self, blank: Flow<F>, horizon: Rational) -> Result<Self, Stop> {
        Self::new((self.names.model, self.names.automaton), self.constants, self.outputs, &horizon, self.method, blank)
    }

    /// The flow up to the horizon, and with an `aim`, for ever.
    pub fn finish(mut self, aim: Option<f64>) -> Result<Flow<F>, Stop> {
        match aim {
            Some(aim) => self.for_ever(aim),
            None => self.reach_horizon().map(|_| self.flow),
        }
    }

    /// Fills in the flow. Gives the last regime, unless the horizon is 0 or within a bracket.
    fn reach_horizon(&mut self) -> Result<Option<Regime>, Stop> {
        self.check_constants()?;
        self.pass_exact_time(None)?;
        let mut entry = self.horizon.is_positive().then(|| self.leave_exact_time(None)).transpose()?;
        while let Some(Entry { regime, start, footings }) = entry {
            let left = Rational::from(&self.horizon - &start.time).to_f64();
            if self.instants.count(left, MAX_INSTANTS).is_err() {
                return Err(self.names.too_often(self.flow.history.passages.last(), start.time.to_f64()));
            }
            entry = match self.follow(&regime, start, footings)? {
                End::At(reached) => {
                    self.instant.arrive(Time::exact(reached.time.clone()), &reached);
                    regime.expire(&mut self.instant);
                    self.reached = Some(reached);
                    self.pass_exact_time(Some(&regime))?;
                    if self.instant.time.from == self.horizon {
                        log::debug!("flow with switches to {}: {} steps", self.horizon.to_f64(), self.flow.steps.len());
                        return Ok(Some(regime));
                    }
                    Some(self.leave_exact_time(Some(&regime))?)
                }
                End::Within(bracket) => self.bridge(&regime, *bracket)?,
            };
        }
        Ok(None)
    }

    /// Refuses constant rates that are negative. One that has no enclosure loses the flow.
    fn check_constants(&self) -> Result<(), Stop> {
        for (output, slot) in self.outputs.iter().zip(&self.flow.slots) {
            match (slot, output.role) {
                (Slot::Varying(_), _) | (_, Role::Slope) => {}
                (Slot::Constant(value), _) if !value.is_known() => return Err(Stop::Lost(0.0)),
                (Slot::Constant(value), Role::Rate { transition, .. }) if value.bounds().1 < 0.0 => {
                    return Err(faults::negative(self.names.model, transition, 0.0));
                }
                (Slot::Constant(_), _) => {}
            }
        }
        Ok(())
    }

    /// Carries out all that happens at the present time, which is exact, after the regime `before`.
    fn pass_exact_time(&mut self, before: Option<&Regime>) -> Result<(), Stop> {
        let time = self.instant.time.from.clone();
        self.agenda.wake_at(&time);
        self.agenda.settle(&mut self.instant, &mut self.flow.history)?;
        self.instant.enter(Phase::Reading);
        let Readings { values, signs } = self.read_instant(time == self.horizon)?;
        self.note_signs(&signs);
        self.flow.instants.push((time.clone(), values));
        let acts = before.is_none_or(|regime| regime.stop.as_ref() == Some(&time));
        self.flow.history.exact.extend(acts.then_some(time));
        self.flow.history.note_populations(&self.instant);
        Ok(())
    }

    /// What follows that time.
    fn leave_exact_time(&mut self, before: Option<&Regime>) -> Result<Entry<F>, Stop> {
        self.instant.enter(Phase::After);
        let regime = self.next_regime(before)?;
        let start = self.reached.as_ref().map_or_else(|| self.instant.as_box(), |reached| self.instant.after(reached));
        Ok(Entry { footings: regime.footings(), regime, start })
    }

    /// Carries out what happens just after the present instant, and gives the regime that follows the one `before`.
    fn next_regime(&mut self, before: Option<&Regime>) -> Result<Regime, Stop> {
        self.agenda.settle(&mut self.instant, &mut self.flow.history)?;
        recrossing::warn(&self.instant, &self.agenda, &mut self.flow.history.warnings);
        let regime = Regime::after(&mut self.instant, &self.agenda, &self.wanted)?;
        self.flow.history.note_switches(&self.instant, before, &regime);
        Ok(regime)
    }

    /// The curves at the present instant, and if it is the `last`, the outputs that are needed only there.
    fn read_instant(&mut self, last: bool) -> Result<Readings<F>, Stop> {
        let (mut values, mut signs) = (vec![Poly::UNKNOWN; self.outputs.len()], vec![None; self.outputs.len()]);
        for (at, output) in self.outputs.iter().enumerate() {
            if output.role == Role::Curve || (last && output.role == Role::Last) {
                let value = self.instant.mean(output.node)?;
                if !value.enclosure.is_known() {
                    return Err(Stop::Lost(self.instant.time.from.to_f64()));
                }
                (values[at], signs[at]) = (value.enclosure, Some(value.fact.sign()));
            }
        }
        Ok(Readings { values, signs })
    }

    /// Notes that the outputs have these `signs` at some time.
    fn note_signs(&mut self, signs: &[Option<Sign>]) {
        for (holds, sign) in self.flow.never_negative.iter_mut().zip(signs) {
            *holds &= sign.is_none_or(|sign| sign.within(Sign::NOT_NEGATIVE));
        }
    }

    /// Begins an epoch in which the outputs have these `signs`, and gives its number.
    fn begin_epoch(&mut self, signs: Vec<Sign>) -> usize {
        self.note_signs(&Vec::from_iter(signs.iter().copied().map(Some)));
        self.flow.signs.push(signs);
        self.flow.signs.len() - 1
    }

    /// The outputs as nodes of a `mode`.
    fn outputs_in(&self, mode: &Mode) -> Vec<Output> {
        self.outputs.iter().zip(&mode.outputs).map(|(output, &node)| Output { node, ..*output }).collect()
    }

    /// The constants of a `mode`.
    fn constants_of<'m>(&self, mode: &'m Mode) -> Constants<'m, F>
    where
        'a: 'm,
    {
        self.constants.of(&mode.fluid)
    }

    /// Counts a step that ends at `time`.
    fn count_step(&mut self, time: &Rational) -> Result<(), Stop> {
        let limit = step_limit(self.varying.len());
        self.method.tick("flow", time.to_f64() / self.horizon.to_f64())?;
        self.steps.count(Rational::from(&self.horizon - time).to_f64(), limit).map_err(Stop::Steps)
    }
}
