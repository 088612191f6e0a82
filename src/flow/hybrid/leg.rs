//! Steps through one mode. Its equations are followed past the first fence that fails, and the step is then cut there.

use rug::Rational;

use super::Execution;
use super::agenda::{Agenda, Due};
use super::bridge::{Bracket, Cause};
use super::regime::Regime;
use super::unclear::{Names, unclear};
use crate::arith::{Poly, Real, Zoom};
use crate::flow::stepper::{Blame, Stepped, Stepper};
use crate::flow::{Constants, Output, Role, Stop};
use crate::proof::step::Start;
use crate::proof::switch::Approach;
use crate::proof::switch::{Footing, Gauge, Span, is_proved};
use crate::proof::values::{Known, Values};
use crate::symbolic::{Facts, Fence, Mode, Purpose, Sign};

/// The most times in a row that the flow is started again at a doubt, so that one step holds the whole bracket.
const RESTARTS: usize = 3;
/// The most steps in which a part of one step is taken again.
const RETRACED: usize = 8;
/// A fence is named in a message if it would be met within this share of the time so far.
const NEAR: f64 = 1e-3;

/// How a mode ends.
pub enum End<F> {
    /// At its stop, or at the horizon.
    At(Start<F>),
    Within(Box<Bracket<F>>),
}

/// One mode, ready for stepping.
struct Leg<'a, F: Real> {
    regime: &'a Regime,
    constants: &'a Constants<'a, F>,
    rough: &'a Constants<'a, f64>,
    /// What each step encloses: the outputs that vary, the stored slots, and three for each fence.
    outputs: &'a [Output],
}

/// The first time on a step past which something is not proved to hold.
struct Doubt<F> {
    cause: Cause,
    time: Rational,
    gauge: Gauge<F>,
    footing: Footing,
}

/// How one run of the stepper ends.
enum Outcome<F> {
    Ended(End<F>),
    /// A doubt at this start was not bracketed by a step of this length.
    Again(Start<F>, Rational, Stop),
}

/// Three outputs for each fence of a `mode`: its value, its slope and its bend.
pub fn fence_outputs(mode: &Mode) -> impl Iterator<Item = Output> {
    mode.fences.iter().flat_map(|&Fence { value, slope, bend, .. }| {
        let nodes = [(value, Role::Curve), (slope, Role::Slope), (bend.unwrap_or(slope), Role::Slope)];
        nodes.map(|(node, role)| Output::new(node, role))
    })
}

/// All that is not proved to hold throughout a step, earliest first. The `footings` move as far as each does hold.
fn doubts_about<F: Real>(
    step: &Stepped<F>,
    regime: &Regime,
    agenda: &Agenda<'_, F>,
    facts: &Facts,
    footings: &mut [Footing],
) -> Vec<Doubt<F>> {
    let (span, fences, mut doubts) = (step.span(), &regime.mode.fences, Vec::new());
    let models = step.values()[step.values().len() - 3 * fences.len()..].chunks_exact(3);
    for (index, ((fence, models), footing)) in fences.iter().zip(models).zip(footings).enumerate() {
        // A step is proved only if it encloses each fence, so those have values.
        if let Err((time, gauge)) = is_proved(fence, models, facts.of(fence.value).sign_where_defined(), span, footing)
        {
            doubts.push(Doubt { cause: Cause::Fence(index), time, gauge: *gauge, footing: *footing });
        }
    }
    for (index, delayed) in agenda.delayed.iter().enumerate() {
        let Due::About(due) = &delayed.due else { continue };
        let value = due.clone().minus(&Poly::line(span.0, span.1));
        let gauge = Gauge { value, slope: Poly::exact(-1.0), bend: Poly::UNKNOWN };
        let mut footing = Footing { holds: true, rises: false };
        let time = gauge.first_doubt(span, &mut footing);
        doubts.extend(time.map(|time| Doubt { cause: Cause::Due(index), time, gauge, footing }));
    }
    doubts.sort_by(|a, b| a.time.cmp(&b.time));
    doubts
}

impl<'a, F: Real> Execution<'a, F> {
    /// Adds the steps of a regime from `start`, where its fences have these `footings`.
    pub(super) fn follow(
        &mut self,
        regime: &Regime,
        mut start: Start<F>,
        mut footings: Vec<Footing>,
    ) -> Result<End<F>, Stop> {
        let (mode, grid) = (&*regime.mode, self.grid.clone());
        let mut outputs = self.driver.varying_of(&self.outputs_in(mode));
        if self.is_fenced(regime) {
            outputs.extend(mode.stored.iter().map(|&node| Output::new(node, Role::Slope)).chain(fence_outputs(mode)));
        }
        let constants = self.constants_of(mode);
        let leg = Leg { regime, constants: &constants, rough: &constants.in_doubles(&grid), outputs: &outputs };
        let (mut end, mut restarts) = (self.driver.horizon.clone(), 0);
        loop {
            let from = start.time.clone();
            end = regime.stop.iter().fold(end, |end, stop| end.min(stop.clone()));
            match self.run(&leg, start, &end, &mut footings)? {
                Outcome::Ended(end) => return Ok(end),
                Outcome::Again(again, length, stop) => {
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
    fn is_fenced(&self, regime: &Regime) -> bool {
        !regime.mode.fences.is_empty() || self.agenda.delayed.iter().any(|it| matches!(it.due, Due::About(_)))
    }

    /// A stepper for the equations of `constants`, at `start`.
    pub(super) fn stepper<'l>(
        &self,
        constants: (&'l Constants<'l, F>, &'l Constants<'l, f64>),
        outputs: &'l [Output],
        start: Start<F>,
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
        start: Start<F>,
        end: &Rational,
        footings: &mut [Footing],
    ) -> Result<Outcome<F>, Stop> {
        let fenced = self.is_fenced(leg.regime);
        let blame = if fenced { Blame::Deferred(None) } else { Blame::Model };
        let mut stepper = self.stepper((leg.constants, leg.rough), leg.outputs, start, blame)?;
        let outputs = self.outputs_in(&leg.regime.mode);
        let facts = self.driver.begin_epoch(&mut stepper, &outputs, end).clone();
        let (horizon, mut doubts) = (self.driver.horizon.clone(), Vec::new());
        let (mut before, mut earlier) = (stepper.reached().clone(), footings.to_vec());
        let mut holds = |stepper: &Stepper<'_, F>, step: &Stepped<F>| {
            doubts = doubts_about(step, leg.regime, &self.agenda, &facts, footings);
            let is_whole = doubts.is_empty() && *step.span().1 <= horizon;
            if is_whole {
                self.handover = Some(stepper.control.handover());
            }
            if is_whole && fenced {
                (before, earlier) = (stepper.reached().clone(), footings.to_vec());
            }
            is_whole && !matches!(stepper.blame, Blame::Deferred(Some(_)))
        };
        let step = match self.driver.follow(&mut stepper, &mut holds) {
            Ok(Some(step)) => step,
            Ok(None) => return Ok(Outcome::Ended(End::At(stepper.reached().clone()))),
            // The proof of a fault looks ahead, where the equations may no longer be the model's.
            Err(Stop::Fault(_) | Stop::Lost(_)) if fenced => return Err(self.lost(leg, &stepper)),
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
        let within = || Start::of_box(cut.clone(), self.stored_on(&step, (&cut, &cut)), facts.states.clone());
        let reached = self.retrace(leg, before, &step, &cut)?.unwrap_or_else(within);
        if cut == horizon {
            return Ok(Outcome::Ended(End::At(reached)));
        }
        for (footing, earlier) in footings.iter_mut().zip(earlier) {
            *footing = if cut > *from { Footing { holds: footing.holds, rises: false } } else { earlier };
        }
        let signs = outputs.iter().map(|output| output.sign(&facts)).collect();
        Ok(match self.bracket(leg, (&step, &doubts), &reached, &facts, signs) {
            Ok(bracket) => Outcome::Ended(End::Within(bracket.into())),
            Err(stop) => Outcome::Again(reached, Rational::from(to - from), stop),
        })
    }

    /// The stop for a `stepper` that cannot go on, which names a switch if one is near.
    fn lost(&self, leg: &Leg<'_, F>, stepper: &Stepper<'_, F>) -> Stop {
        let (amounts, time) = (stepper.reached().enclosures(), stepper.time().to_f64());
        let mut values = Values::new(leg.constants, (stepper.time(), stepper.time()), &amounts, Known::Nothing);
        let is_near = |fence: &&Fence| values.get(fence.value).norm() < NEAR * time * values.get(fence.slope).norm();
        match leg.regime.mode.fences.iter().find(is_near) {
            Some(fence) => {
                unclear(format!("the enclosure is lost on the way to {}", self.names.switch(fence.switch)), time)
            }
            None => Stop::Lost(time),
        }
    }

    /// Takes the part of a `step` from `start` to `cut` again, for the shape of the error there, if that can be done.
    /// The equations are the model's on that part, so it is at fault for a negative rate.
    fn retrace(
        &self,
        leg: &Leg<'_, F>,
        start: Start<F>,
        step: &Stepped<F>,
        cut: &Rational,
    ) -> Result<Option<Start<F>>, Stop> {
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
    fn stored_on(&self, step: &Stepped<F>, part: Span<'_>) -> Vec<Poly<F>> {
        let (zoom, stored) = (Zoom::within(step.span(), part), self.names.automaton.stored());
        step.values()[self.driver.varying.len()..][..stored].iter().map(|value| value.zoomed(&zoom)).collect()
    }

    /// A cause of the end of a `regime`, as a sentence names it.
    pub(super) fn name(&self, regime: &Regime, cause: Cause) -> String {
        match cause {
            Cause::Fence(index) => self.names.switch(regime.mode.fences[index].switch),
            Cause::Due(index) => self.agenda.name(index),
        }
    }

    /// Why a `doubt` about a step has no bracket.
    fn unbracketed(
        &self,
        regime: &Regime,
        step: &Stepped<F>,
        Doubt { cause, time, gauge, footing }: &Doubt<F>,
    ) -> Stop {
        let (name, about) = (self.name(regime, *cause), time.to_f64());
        let falls = gauge.slope.zoomed(&Zoom::within(step.span(), (time, step.span().1))).range().1 < 0.0;
        match cause.fence(regime).map(|fence| fence.purpose) {
            _ if falls && footing.holds && Some(step.span().1) == regime.stop.as_ref() => {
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
        (step, doubts): (&Stepped<F>, &[Doubt<F>]),
        reached: &Start<F>,
        facts: &Facts,
        signs: Vec<Sign>,
    ) -> Result<Bracket<F>, Stop> {
        let (Doubt { cause, time, gauge, footing }, span, regime) = (&doubts[0], step.span(), leg.regime);
        let fence = cause.fence(regime);
        let simple = footing.holds && fence.is_none_or(|fence| fence.purpose != Purpose::Rest);
        let zero =
            gauge.zero(span, time, self.constants.grid).filter(|zero| simple && Some(&zero.to) != regime.stop.as_ref());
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
        let approach = Approach::new(leg.constants, facts, fence, &zero, &stored, reached);
        let amounts = stored.iter().map(|model| zero.value_of(model)).collect();
        let at_instant = Start::of_box(zero.from.clone(), amounts, facts.states.clone());
        Ok(Bracket { cause: *cause, zero, at_instant, approach, values, signs })
    }
}
