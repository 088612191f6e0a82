//! Steps through one mode. Its equations are followed past the first guard that fails, and the step is then cut there.

use rug::Rational;

use super::Execution;
use super::agenda::{Agenda, Due};
use super::bridge::{Bracket, ModeExit};
use super::regime::Regime;
use super::unclear::{Names, unclear};
use crate::arith::{Poly, Real, Zoom};
use crate::flow::stepper::{Blame, Stepped, Stepper};
use crate::flow::{Constants, Output, Role, Stop};
use crate::proof::step::ReachSet;
use crate::proof::switch::Saltation;
use crate::proof::switch::{GuardModel, GuardSigns, TimeSpan, is_proved};
use crate::proof::values::{Known, Values};
use crate::symbolic::{Facts, Guard, Mode, Purpose, Sign};

/// The most times in a row that the flow is started again at a doubt, so that one step holds the whole bracket.
const RESTARTS: usize = 3;
/// The most steps in which a part of one step is taken again.
const RETRACED: usize = 8;
/// A guard is named in a message if it would be met within this share of the time so far.
const NEAR: f64 = 1e-3;

/// How a mode ends.
pub enum ModeEnd<F> {
    /// At its stop, or at the horizon.
    At(ReachSet<F>),
    Within(Box<Bracket<F>>),
}

/// One mode, ready for stepping.
struct Leg<'a, F: Real> {
    regime: &'a Regime,
    constants: &'a Constants<'a, F>,
    rough: &'a Constants<'a, f64>,
    /// What each step encloses: the outputs that vary, the stored slots, and three for each guard.
    outputs: &'a [Output],
}

/// The first time on a step past which something is not proved to hold.
struct GuardFailure<F> {
    cause: ModeExit,
    time: Rational,
    model: GuardModel<F>,
    known: GuardSigns,
}

/// How one run of the stepper ends.
enum LegOutcome<F> {
    Ended(ModeEnd<F>),
    /// A doubt at this start was not bracketed by a step of this length.
    Again(ReachSet<F>, Rational, Stop),
}

/// Three outputs for each guard of a `mode`: its value, its slope and its second derivative.
pub fn guard_outputs(mode: &Mode) -> impl Iterator<Item = Output> {
    mode.guards.iter().flat_map(|&Guard { value, slope, second_derivative, .. }| {
        let nodes = [(value, Role::Curve), (slope, Role::Slope), (second_derivative.unwrap_or(slope), Role::Slope)];
        nodes.map(|(node, role)| Output::new(node, role))
    })
}

/// All that is not proved to hold throughout a step, earliest first. The `known_signs` move as far as each does hold.
fn doubts_about<F: Real>(
    step: &Stepped<F>,
    regime: &Regime,
    agenda: &Agenda<'_, F>,
    facts: &Facts,
    known_signs: &mut [GuardSigns],
) -> Vec<GuardFailure<F>> {
    let (span, guards, mut doubts) = (step.span(), &regime.mode.guards, Vec::new());
    let models = step.values()[step.values().len() - 3 * guards.len()..].chunks_exact(3);
    for (index, ((guard, models), known)) in guards.iter().zip(models).zip(known_signs).enumerate() {
        // A step is proved only if it encloses each guard, so those have values.
        if let Err((time, model)) = is_proved(guard, models, facts.of(guard.value).sign_where_defined(), span, known) {
            doubts.push(GuardFailure { cause: ModeExit::Guard(index), time, model: *model, known: *known });
        }
    }
    for (index, delayed) in agenda.delayed.iter().enumerate() {
        let Due::About(due) = &delayed.due else { continue };
        let value = due.clone().minus(&Poly::line(span.0, span.1));
        let model = GuardModel { value, slope: Poly::exact(-1.0), second_derivative: Poly::UNKNOWN };
        let mut known = GuardSigns { holds: true, rises: false };
        let time = model.first_doubt(span, &mut known);
        doubts.extend(time.map(|time| GuardFailure { cause: ModeExit::Due(index), time, model, known }));
    }
    doubts.sort_by(|a, b| a.time.cmp(&b.time));
    doubts
}

impl<'a, F: Real> Execution<'a, F> {
    /// Adds the steps of a regime from `start`, where its guards have these `known_signs`.
    pub(super) fn follow(
        &mut self,
        regime: &Regime,
        mut start: ReachSet<F>,
        mut known_signs: Vec<GuardSigns>,
    ) -> Result<ModeEnd<F>, Stop> {
        let (mode, grid) = (&*regime.mode, self.grid.clone());
        let mut outputs = self.driver.varying_of(&self.outputs_in(mode));
        if self.is_guarded(regime) {
            outputs.extend(mode.stored.iter().map(|&node| Output::new(node, Role::Slope)).chain(guard_outputs(mode)));
        }
        let constants = self.constants_of(mode);
        let leg = Leg { regime, constants: &constants, rough: &constants.in_doubles(&grid), outputs: &outputs };
        let (mut end, mut restarts) = (self.driver.horizon.clone(), 0);
        loop {
            let from = start.time.clone();
            end = regime.stop.iter().fold(end, |end, stop| end.min(stop.clone()));
            match self.run(&leg, start, &end, &mut known_signs)? {
                LegOutcome::Ended(end) => return Ok(end),
                LegOutcome::Again(again, length, stop) => {
                    restarts = if Rational::from(&again.time - &from) > length { 1 } else { restarts + 1 };
                    if restarts > RESTARTS {
                        return Err(stop);
                    }
                    // A bracket may reach past the horizon.
                    end = end.max(length + &again.time);
                    start = again;
                }
            }
        }
    }

    /// Whether the regime may end before its stop.
    fn is_guarded(&self, regime: &Regime) -> bool {
        !regime.mode.guards.is_empty() || self.agenda.delayed.iter().any(|it| matches!(it.due, Due::About(_)))
    }

    /// A stepper for the equations of `constants`, at `start`.
    pub(super) fn stepper<'l>(
        &self,
        constants: (&'l Constants<'l, F>, &'l Constants<'l, f64>),
        outputs: &'l [Output],
        start: ReachSet<F>,
        blame: Blame,
    ) -> Result<Stepper<'l, F>, Stop>
    where
        'a: 'l,
    {
        let first =
            Vec::from_iter(self.names.automaton.start.iter().map(|&amount| self.constants.value(amount).clone()));
        let mut stepper = Stepper::new(self.names.model, constants, outputs, self.method, (start, &first))?;
        self.handover.iter().for_each(|handover| stepper.control.take_over(handover.clone()));
        stepper.blame = blame;
        Ok(stepper)
    }

    /// Steps towards `end` until there is a doubt.
    fn run(
        &mut self,
        leg: &Leg<'_, F>,
        start: ReachSet<F>,
        end: &Rational,
        known_signs: &mut [GuardSigns],
    ) -> Result<LegOutcome<F>, Stop> {
        let guarded = self.is_guarded(leg.regime);
        let blame = if guarded { Blame::Deferred(None) } else { Blame::Model };
        let mut stepper = self.stepper((leg.constants, leg.rough), leg.outputs, start, blame)?;
        let outputs = self.outputs_in(&leg.regime.mode);
        let facts = self.driver.begin_epoch(&mut stepper, &outputs, end).clone();
        let (horizon, mut doubts) = (self.driver.horizon.clone(), Vec::new());
        let (mut before, mut earlier) = (stepper.reached().clone(), known_signs.to_vec());
        let mut holds = |stepper: &Stepper<'_, F>, step: &Stepped<F>| {
            doubts = doubts_about(step, leg.regime, &self.agenda, &facts, known_signs);
            let is_whole = doubts.is_empty() && *step.span().1 <= horizon;
            if is_whole {
                self.handover = Some(stepper.control.handover());
            }
            if is_whole && guarded {
                (before, earlier) = (stepper.reached().clone(), known_signs.to_vec());
            }
            is_whole && !matches!(stepper.blame, Blame::Deferred(Some(_)))
        };
        let step = match self.driver.follow(&mut stepper, &mut holds) {
            Ok(Some(step)) => step,
            Ok(None) => return Ok(LegOutcome::Ended(ModeEnd::At(stepper.reached().clone()))),
            // The proof of a fault looks ahead, where the equations may no longer be the model's.
            Err(Stop::Fault(_) | Stop::Lost(_)) if guarded => return Err(self.lost(leg, &stepper)),
            Err(stop) => return Err(stop),
        };
        let (from, to) = step.span();
        let cut = doubts.first().map_or(to, |doubt| &doubt.time).min(&horizon).clone();
        // The mode holds on all of the step, so its equations are the model's.
        if let Blame::Deferred(Some(fault)) = &stepper.blame
            && cut == *to
        {
            return Err(fault.clone());
        }
        if cut > *from {
            self.driver.add_step(step.part(self.driver.varying.len(), &cut));
        }
        let within = || ReachSet::of_box(cut.clone(), self.stored_on(&step, (&cut, &cut)), facts.states.clone());
        let reached = self.retrace(leg, before, &step, &cut)?.unwrap_or_else(within);
        if cut == horizon {
            return Ok(LegOutcome::Ended(ModeEnd::At(reached)));
        }
        for (known, earlier) in known_signs.iter_mut().zip(earlier) {
            *known = if cut > *from { GuardSigns { holds: known.holds, rises: false } } else { earlier };
        }
        let signs = outputs.iter().map(|output| output.sign(&facts)).collect();
        Ok(match self.bracket(leg, (&step, &doubts), &reached, &facts, signs) {
            Ok(bracket) => LegOutcome::Ended(ModeEnd::Within(bracket.into())),
            Err(stop) => LegOutcome::Again(reached, Rational::from(to - from), stop),
        })
    }

    /// The stop for a `stepper` that cannot go on, which names a switch if one is near.
    fn lost(&self, leg: &Leg<'_, F>, stepper: &Stepper<'_, F>) -> Stop {
        let (amounts, time) = (stepper.reached().enclosures(), stepper.time().to_f64());
        let mut values = Values::new(leg.constants, (stepper.time(), stepper.time()), &amounts, Known::Nothing);
        let is_near = |guard: &&Guard| values.get(guard.value).norm() < NEAR * time * values.get(guard.slope).norm();
        match leg.regime.mode.guards.iter().find(is_near) {
            Some(guard) => {
                unclear(format!("the enclosure is lost on the way to {}", self.names.switch(guard.switch)), time)
            }
            None => Stop::Lost(time),
        }
    }

    /// Takes the part of a `step` from `start` to `cut` again, for the shape of the error there, if that can be done.
    /// The equations are the model's on that part, so it is at fault for a negative rate.
    fn retrace(
        &self,
        leg: &Leg<'_, F>,
        start: ReachSet<F>,
        step: &Stepped<F>,
        cut: &Rational,
    ) -> Result<Option<ReachSet<F>>, Stop> {
        if start.time == *cut {
            return Ok(Some(start));
        }
        let outputs = &leg.outputs[..self.driver.varying.len()];
        let mut stepper = self.stepper((leg.constants, leg.rough), outputs, start, Blame::Deferred(None))?;
        stepper.control.pace.length = Rational::from(step.span().1 - step.span().0).to_f64();
        stepper.begin_epoch(cut);
        for _ in 0..RETRACED {
            match (stepper.step(), &stepper.blame) {
                (Ok(_), Blame::Deferred(Some(fault))) => return Err(fault.clone()),
                (Ok(step), _) if *step.span().1 == *cut => return Ok(Some(stepper.reached().clone())),
                (Ok(_), _) => {}
                (Err(_), _) => break,
            }
        }
        Ok(None)
    }

    /// Encloses the stored slots on a `part` of a step.
    fn stored_on(&self, step: &Stepped<F>, part: TimeSpan<'_>) -> Vec<Poly<F>> {
        let (zoom, stored) = (Zoom::within(step.span(), part), self.names.automaton.stored());
        step.values()[self.driver.varying.len()..][..stored].iter().map(|value| value.zoomed(&zoom)).collect()
    }

    /// A cause of the end of a `regime`, as a sentence names it.
    pub(super) fn name(&self, regime: &Regime, cause: ModeExit) -> String {
        match cause {
            ModeExit::Guard(index) => self.names.switch(regime.mode.guards[index].switch),
            ModeExit::Due(index) => self.agenda.name(index),
        }
    }

    /// Why a `doubt` about a step has no bracket.
    fn unbracketed(
        &self,
        regime: &Regime,
        step: &Stepped<F>,
        GuardFailure { cause, time, model, known }: &GuardFailure<F>,
    ) -> Stop {
        let (name, about) = (self.name(regime, *cause), time.to_f64());
        let falls = model.slope.zoomed(&Zoom::within(step.span(), (time, step.span().1))).range().1 < 0.0;
        match cause.guard(regime).map(|guard| guard.purpose) {
            _ if falls && known.holds && Some(step.span().1) == regime.stop.as_ref() => {
                Names::coincide(&name, &regime.stop_name(&self.instant, &self.agenda), about)
            }
            Some(Purpose::Push(_)) => unclear(format!("it is open whether the flow slides along {name}"), about),
            Some(Purpose::Rest) => unclear(format!("it is open whether the sides of {name} stay equal"), about),
            _ => unclear(format!("{name} may be only touched, or be met again at once"), about),
        }
    }

    /// The bracket of the first of the doubts about a step, if it is a simple zero that comes before all else.
    /// The flow has `reached` its start.
    fn bracket(
        &self,
        leg: &Leg<'_, F>,
        (step, doubts): (&Stepped<F>, &[GuardFailure<F>]),
        reached: &ReachSet<F>,
        facts: &Facts,
        signs: Vec<Sign>,
    ) -> Result<Bracket<F>, Stop> {
        let (GuardFailure { cause, time, model, known }, span, regime) = (&doubts[0], step.span(), leg.regime);
        let guard = cause.guard(regime);
        let simple = known.holds && guard.is_none_or(|guard| guard.purpose != Purpose::Rest);
        let zero =
            model.zero(span, time, self.constants.grid).filter(|zero| simple && Some(&zero.to) != regime.stop.as_ref());
        let zero = zero.ok_or_else(|| self.unbracketed(regime, step, &doubts[0]))?;
        if let Some(other) = doubts.get(1).filter(|other| other.time < zero.to) {
            return Err(Names::coincide(&self.name(regime, *cause), &self.name(regime, other.cause), time.to_f64()));
        }

        let part = (&zero.from, &zero.to);
        let (stored, zoom) = (self.stored_on(step, part), Zoom::within(span, part));
        let mut values = vec![Poly::UNKNOWN; self.outputs.len()];
        self.driver.varying.iter().zip(step.values()).for_each(|(&at, value)| values[at] = value.zoomed(&zoom));
        let mut last = Values::new(leg.constants, part, &stored, Known::Solution(facts));
        for at in (0..values.len()).filter(|&at| self.outputs[at].role == Role::Last && zero.to >= self.driver.horizon)
        {
            values[at] = last.get(regime.mode.outputs[at]).flattened();
        }
        let approach = Saltation::new(leg.constants, facts, guard, &zero, &stored, reached);
        let amounts = stored.iter().map(|model| zero.value_of(model)).collect();
        let at_instant = ReachSet::of_box(zero.from.clone(), amounts, facts.states.clone());
        Ok(Bracket { cause: *cause, zero, at_instant, approach, values, signs })
    }
}
