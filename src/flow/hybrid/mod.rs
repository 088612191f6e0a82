//! Follows a flow through its switches and events.
//!
//! Between two of them the flow is the solution of one [`Mode`], for as long as that mode's guards hold. A switch whose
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
//! | `bridge` | The step across a bracket |
//! | `beyond` | The time after the horizon |
//!
//! Whatever is not proved ends in [`Stop::Unclear`] or [`Stop::Lost`].

mod agenda;
mod beyond;
mod bridge;
mod course;
mod history;
mod instant;
mod leg;
mod level;
mod order;
mod recrossing;
mod regime;
mod unclear;

use std::rc::Rc;

pub use bridge::Bridged;
pub use history::{Change, History, Passage};
use rug::Rational;
pub use unclear::Unclear;

use self::agenda::Agenda;
use self::instant::{Instant, Phase, Time};
use self::leg::ModeEnd;
use self::regime::Regime;
use self::unclear::Names;
use super::driver::{Driver, Readings};
use super::{Constants, Flow, Method, Output, Role, Stop};
use crate::arith::{Grid, Real};
use crate::guess::budget::StepBudget;
use crate::guess::step::Handover;
use crate::model::Model;
use crate::proof::step::ReachSet;
use crate::proof::switch::GuardSigns;
use crate::symbolic::{Automaton, Mode, Wanted};

/// The most instants at which something switches. Each costs as much as several steps.
const MAX_INSTANTS: usize = 100_000;

/// An execution of the hybrid automaton: it tells the driver which mode holds, and until when.
pub struct Execution<'a, F: Real> {
    names: Names<'a>,
    /// Of the automaton's own nodes.
    constants: &'a Constants<'a, F>,
    outputs: &'a [Output],
    method: &'a Method<F::Plain>,
    /// For the constants in doubles.
    grid: Rc<Grid<f64>>,
    wanted: Vec<Wanted>,
    driver: Driver<'a, F>,
    instant: Instant<'a, F>,
    agenda: Agenda<'a, F>,
    /// What the last exact instant was reached with, unless it is time 0.
    reached: Option<ReachSet<F>>,
    handover: Option<Handover>,
    /// Counts the instants.
    instants: StepBudget,
}

/// A mode, with all that is proved at a time from which it holds.
struct Entry<F> {
    regime: Regime,
    start: ReachSet<F>,
    /// For each guard.
    known_signs: Vec<GuardSigns>,
}

impl<'a, F: Real> Execution<'a, F> {
    /// To fill in a `driver` that has no step yet.
    pub fn new(
        (model, automaton): (&'a Model, &'a Automaton),
        constants: &'a Constants<'a, F>,
        outputs: &'a [Output],
        method: &'a Method<F::Plain>,
        driver: Driver<'a, F>,
    ) -> Result<Self, Stop> {
        let (fluid, names) = (constants.fluid, Names { model, automaton });
        let wanted = |output: &Output| match output.role {
            Role::Rate { transition, .. } if output.node == fluid.rates[transition] => Wanted::Rate(transition),
            Role::Rate { transition, state } => Wanted::Share { transition, state },
            Role::Curve | Role::Last => Wanted::Curve(output.node),
            Role::Slope => Wanted::Slope(output.node),
        };
        Ok(Self {
            names,
            constants,
            outputs,
            method,
            grid: Grid::new(24).into(),
            wanted: outputs.iter().map(wanted).collect(),
            driver,
            instant: Instant::at_start(names, constants)?,
            agenda: Agenda::new(names),
            reached: None,
            handover: None,
            instants: StepBudget::new(MAX_INSTANTS),
        })
    }

    /// The same from time 0 again, to another `horizon`.
    fn again(&self, horizon: Rational) -> Result<Self, Stop> {
        let driver = Driver::new(self.constants, self.outputs, horizon, self.method);
        Self::new((self.names.model, self.names.automaton), self.constants, self.outputs, self.method, driver)
    }

    /// The flow up to the horizon, and with an `aim`, for ever.
    pub fn finish(mut self, aim: Option<f64>) -> Result<Flow<F>, Stop> {
        match aim {
            Some(aim) => self.for_ever(aim),
            None => self.reach_horizon().map(|_| self.driver.flow),
        }
    }

    /// Fills in the flow. Gives the last regime, unless the horizon is 0 or within a bracket.
    fn reach_horizon(&mut self) -> Result<Option<Regime>, Stop> {
        self.driver.check_constants(self.names.model, self.outputs, |_| Stop::Lost(0.0))?;
        self.pass_exact_time(None)?;
        let mut entry = self.driver.horizon.is_positive().then(|| self.leave_exact_time(None)).transpose()?;
        while let Some(Entry { regime, start, known_signs }) = entry {
            let left = Rational::from(&self.driver.horizon - &start.time).to_f64();
            if self.instants.count(left, 0.0).is_err() {
                return Err(self.names.too_often(self.driver.flow.history.passages.last(), start.time.to_f64()));
            }
            entry = match self.follow(&regime, start, known_signs)? {
                ModeEnd::At(reached) => {
                    self.instant.arrive(Time::exact(reached.time.clone()), &reached);
                    regime.expire(&mut self.instant);
                    self.reached = Some(reached);
                    self.pass_exact_time(Some(&regime))?;
                    if self.instant.time.from == self.driver.horizon {
                        return Ok(Some(regime));
                    }
                    Some(self.leave_exact_time(Some(&regime))?)
                }
                ModeEnd::Within(bracket) => self.bridge(&regime, *bracket)?,
            };
        }
        Ok(None)
    }

    /// Carries out all that happens at the present time, which is exact, after the regime `before`.
    fn pass_exact_time(&mut self, before: Option<&Regime>) -> Result<(), Stop> {
        let time = self.instant.time.from.clone();
        self.agenda.wake_at(&time);
        self.agenda.settle(&mut self.instant, &mut self.driver.flow.history)?;
        self.instant.enter(Phase::Reading);
        let readings = self.read_instant(time == self.driver.horizon)?;
        self.driver.add_instant(time.clone(), readings);
        let acts = before.is_none_or(|regime| regime.stop.as_ref() == Some(&time));
        self.driver.flow.history.exact.extend(acts.then_some(time));
        self.driver.flow.history.note_populations(&self.instant);
        Ok(())
    }

    /// What follows that time.
    fn leave_exact_time(&mut self, before: Option<&Regime>) -> Result<Entry<F>, Stop> {
        self.instant.enter(Phase::After);
        let regime = self.next_regime(before)?;
        let start = self.reached.as_ref().map_or_else(|| self.instant.as_box(), |reached| self.instant.after(reached));
        Ok(Entry { known_signs: regime.known_signs(), regime, start })
    }

    /// Carries out what happens just after the present instant, and gives the regime that follows the one `before`.
    fn next_regime(&mut self, before: Option<&Regime>) -> Result<Regime, Stop> {
        self.agenda.settle(&mut self.instant, &mut self.driver.flow.history)?;
        recrossing::warn(&self.instant, &self.agenda, &mut self.driver.flow.history.warnings);
        let regime = Regime::after(&mut self.instant, &self.agenda, &self.wanted)?;
        self.driver.flow.history.note_switches(&self.instant, before, &regime);
        Ok(regime)
    }

    /// The curves at the present instant, and if it is the `last`, the outputs that are needed only there.
    fn read_instant(&mut self, last: bool) -> Result<Readings<F>, Stop> {
        let Readings { mut values, mut signs } = Readings::none(self.outputs.len());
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
}
