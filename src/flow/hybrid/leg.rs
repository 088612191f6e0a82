//! Steps through one mode. Its equations are followed past the first fence that fails, and the step is then cut there.

use rug::Rational;

use super::Run;
use super::agenda::Due;
use super::gauge::{Footing, Gauge, Span, Zero};
use super::regime::Regime;
use super::unclear::{Names, unclear};
use crate::arith::{Poly, Real, Zoom};
use crate::flow::integrate::sign;
use crate::flow::stepper::{Blame, Start, Stepper};
use crate::flow::values::{Known, Values};
use crate::flow::{Constants, Output, Role, Step, Stop};
use crate::symbolic::{Facts, Fence, Purpose, Sign};

/// The most times in a row that the flow is started again at a doubt, so that one step holds the whole bracket.
const RESTARTS: usize = 3;

/// What can end a mode at a time that is not exact.
#[derive(Clone, Copy)]
pub enum Cause {
    Fence(Fence),
    /// The entry of the agenda's delayed events with this index.
    Due(usize),
}

/// A stretch of time within which exactly one thing ends a mode.
pub struct Bracket<F> {
    pub cause: Cause,
    pub zero: Zero<F>,
    /// The stored slots at the instant itself. Its time is that of the bracket's start.
    pub reached: Start<F>,
    /// Encloses each output, and holds its signs, up to the instant.
    pub values: Vec<Poly<F>>,
    pub signs: Vec<Sign>,
}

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

/// Whether the structure of the mode proves a fence, or its enclosure `value` is exactly what the fence asks.
pub fn is_evident<F: Real>(fence: &Fence, value: &Poly<F>, facts: &Facts) -> bool {
    let sign = match value.is_known() {
        true if value.is_zero() => Sign::ZERO,
        true => facts.of(fence.value).sign_where_defined(),
        false => Sign::ANY,
    };
    sign.within(match fence.purpose {
        Purpose::Wall(_) => Sign::POSITIVE,
        Purpose::Push(_) => Sign::NOT_NEGATIVE,
        Purpose::Rest => Sign::ZERO,
    })
}

impl<F: Real> Run<'_, F> {
    /// Adds the steps of a regime from `start`, where its fences have these `footings`.
    pub(super) fn follow(
        &mut self,
        regime: &Regime,
        mut start: Start<F>,
        mut footings: Vec<Footing>,
    ) -> Result<End<F>, Stop> {
        let (mode, grid) = (&*regime.mode, self.grid.clone());
        let own = self.outputs_in(mode);
        let mut outputs: Vec<Output> = self.varying.iter().map(|&at| own[at].clone()).collect();
        if self.is_fenced(regime) {
            outputs.extend(mode.stored.iter().map(|&node| Output { node, role: Role::Slope }));
        }
        for fence in &mode.fences {
            outputs.push(Output { node: fence.value, role: Role::Curve });
            outputs.extend(
                [fence.slope, fence.bend.unwrap_or(fence.slope)].map(|node| Output { node, role: Role::Slope }),
            );
        }
        let constants = self.constants_of(mode);
        let leg = Leg { regime, constants: &constants, rough: &constants.in_doubles(&grid), outputs: &outputs };
        let (mut end, mut restarts) = (self.horizon.clone(), 0);
        loop {
            let from = start.time.clone();
            end = end.min(regime.stop.clone().unwrap_or_else(|| Rational::from(self.horizon << 2u32)));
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

    fn stepper<'l>(&self, leg: &Leg<'l, F>, start: Start<F>, blame: Blame) -> Result<Stepper<'l, F>, Stop>
    where
        Self: 'l,
    {
        let mut stepper = Stepper::new(self.names.model, (leg.constants, leg.rough), leg.outputs, self.method)?;
        stepper.resume(start, self.habits.as_ref());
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
        let mut stepper = self.stepper(leg, start, if fenced { Blame::Deferred(None) } else { Blame::Model })?;
        let facts = stepper.begin_epoch(end).clone();
        let signs: Vec<Sign> = self.outputs_in(&leg.regime.mode).iter().map(|output| sign(output, &facts)).collect();
        let epoch = self.begin_epoch(signs.clone());
        while stepper.time < *end {
            let (before, earlier) = (fenced.then(|| stepper.reached()), footings.to_vec());
            let step = stepper.step(end, epoch).map_err(|stop| match stop {
                // Its proof looks ahead, where the equations may no longer be the model's.
                Stop::Fault(_) if fenced => Stop::Lost(stepper.time.to_f64()),
                stop => stop,
            })?;
            self.count_step(&step.to)?;
            self.habits = Some(stepper.habits());
            let doubts = self.doubts(leg, &step, &facts, footings);
            let cut = doubts.first().map_or(&step.to, |doubt| &doubt.time).min(self.horizon).clone();
            match (&stepper.blame, &before) {
                (Blame::Deferred(Some(fault)), _) if cut == step.to => return Err(fault.clone()),
                (Blame::Deferred(Some(_)), Some(before)) => self.blame(leg, before.clone(), &cut)?,
                _ => {}
            }
            if doubts.is_empty() && cut == step.to {
                self.flow.steps.push(Step { values: step.values[..self.varying.len()].to_vec(), ..step });
                if cut == *self.horizon {
                    break;
                }
                continue;
            }
            if cut > step.from {
                let zoom = Zoom::within((&step.from, &step.to), (&step.from, &cut));
                let values = step.values[..self.varying.len()].iter().map(|value| value.zoomed(&zoom)).collect();
                self.flow.steps.push(Step {
                    from: step.from.clone(),
                    to: cut.clone(),
                    smooth: step.smooth,
                    values,
                    epoch,
                });
            }
            let within = || Start::of_box(cut.clone(), self.stored_on(&step, (&cut, &cut)), facts.states.clone());
            let reached = before.filter(|before| before.time == cut).unwrap_or_else(within);
            if cut == *self.horizon {
                return Ok(Outcome::Ended(End::At(reached)));
            }
            for (footing, earlier) in footings.iter_mut().zip(earlier) {
                *footing = if cut > step.from { Footing { rises: false, ..*footing } } else { earlier };
            }
            return Ok(match self.bracket(leg, &step, &doubts, &facts, signs) {
                Ok(bracket) => Outcome::Ended(End::Within(bracket.into())),
                Err(stop) => Outcome::Again(reached, Rational::from(&step.to - &step.from), stop),
            });
        }
        Ok(Outcome::Ended(End::At(stepper.reached())))
    }

    /// Fails if the model is proved at fault between `start` and `end`, where the equations are its own.
    fn blame(&self, leg: &Leg<'_, F>, start: Start<F>, end: &Rational) -> Result<(), Stop> {
        let mut stepper = self.stepper(leg, start, Blame::Deferred(None))?;
        if stepper.time < *end {
            stepper.begin_epoch(end);
        }
        while stepper.time < *end && stepper.step(end, 0).is_ok() {
            if let Blame::Deferred(Some(fault)) = stepper.blame {
                return Err(fault);
            }
        }
        Ok(())
    }

    /// Encloses the stored slots on a `part` of a step.
    fn stored_on(&self, step: &Step<F>, part: Span<'_>) -> Vec<Poly<F>> {
        let (zoom, stored) = (Zoom::within((&step.from, &step.to), part), self.names.automaton.stored());
        step.values[self.varying.len()..][..stored].iter().map(|value| value.zoomed(&zoom)).collect()
    }

    /// All that is not proved to hold throughout a step, earliest first. The `footings` move as far as each does hold.
    fn doubts(&self, leg: &Leg<'_, F>, step: &Step<F>, facts: &Facts, footings: &mut [Footing]) -> Vec<Doubt<F>> {
        let (span, fences, mut doubts) = ((&step.from, &step.to), &leg.regime.mode.fences, Vec::new());
        let models = step.values[step.values.len() - 3 * fences.len()..].chunks_exact(3);
        for ((fence, models), footing) in fences.iter().zip(models).zip(footings) {
            if is_evident(fence, &models[0], facts) {
                *footing = Footing { holds: true, rises: false };
                continue;
            }
            let bend = if fence.bend.is_some() { models[2].clone() } else { Poly::UNKNOWN };
            let gauge = Gauge { value: models[0].clone(), slope: models[1].clone(), bend };
            let time =
                if fence.purpose == Purpose::Rest { Some(step.from.clone()) } else { gauge.first_doubt(span, footing) };
            doubts.extend(time.map(|time| Doubt { cause: Cause::Fence(*fence), time, gauge, footing: *footing }));
        }
        for (index, delayed) in self.agenda.delayed.iter().enumerate() {
            let Due::About(due) = &delayed.due else { continue };
            let value = due.clone().minus(&Poly::line(span.0, span.1));
            let (gauge, mut footing) =
                (Gauge { value, slope: Poly::exact(-1.0), bend: Poly::UNKNOWN }, Footing { holds: true, rises: false });
            let time = gauge.first_doubt(span, &mut footing);
            doubts.extend(time.map(|time| Doubt { cause: Cause::Due(index), time, gauge, footing }));
        }
        doubts.sort_by(|a, b| a.time.cmp(&b.time));
        doubts
    }

    /// A cause, as a sentence names it.
    pub(super) fn name(&self, cause: Cause) -> String {
        match cause {
            Cause::Fence(fence) => self.names.switch(fence.switch),
            Cause::Due(index) => self.agenda.name(index),
        }
    }

    /// The bracket of the first of the `doubts` about a step, if it is a simple zero that comes before all the others.
    fn bracket(
        &self,
        leg: &Leg<'_, F>,
        step: &Step<F>,
        doubts: &[Doubt<F>],
        facts: &Facts,
        signs: Vec<Sign>,
    ) -> Result<Bracket<F>, Stop> {
        let (Doubt { cause, time, gauge, footing }, span) = (&doubts[0], (&step.from, &step.to));
        let (name, about) = (self.name(*cause), time.to_f64());
        let purpose = if let Cause::Fence(fence) = cause { Some(fence.purpose) } else { None };
        let zero =
            gauge.zero(span, time, self.constants.grid).filter(|_| footing.holds && purpose != Some(Purpose::Rest));
        let at_stop = |time: &Rational| Some(time) == leg.regime.stop.as_ref();
        let falls = gauge.slope.zoomed(&Zoom::within(span, (time, &step.to))).range().1 < 0.0;
        let zero = match (zero, purpose) {
            (Some(zero), _) if !at_stop(&zero.to) => zero,
            _ if falls && footing.holds && at_stop(&step.to) => {
                return Err(Names::coincide(&name, &leg.regime.stop_name(&self.instant, &self.agenda), about));
            }
            (_, Some(Purpose::Push(_))) => {
                return Err(unclear(format!("it is open whether the flow slides along {name}"), about));
            }
            (_, Some(Purpose::Rest)) => {
                return Err(unclear(format!("it is open whether the sides of {name} stay equal"), about));
            }
            _ => return Err(unclear(format!("{name} may be only touched, or be met again at once"), about)),
        };
        if let Some(other) = doubts.get(1).filter(|other| other.time < zero.to) {
            return Err(Names::coincide(&name, &self.name(other.cause), about));
        }

        let part = (&zero.from, &zero.to);
        let (stored, zoom) = (self.stored_on(step, part), Zoom::within(span, part));
        let mut values = vec![Poly::UNKNOWN; self.outputs.len()];
        self.varying.iter().zip(&step.values).for_each(|(&at, value)| values[at] = value.zoomed(&zoom).flattened());
        let mut last = Values::new(leg.constants, part, &stored, Known::Solution(facts));
        for at in (0..values.len()).filter(|&at| self.outputs[at].role == Role::Last && zero.to >= *self.horizon) {
            values[at] = last.get(leg.regime.mode.outputs[at]).flattened();
        }
        let amounts = stored.iter().map(|model| zero.value_of(model)).collect();
        let reached = Start::of_box(zero.from.clone(), amounts, facts.states.clone());
        Ok(Bracket { cause: *cause, zero, reached, values, signs })
    }
}
