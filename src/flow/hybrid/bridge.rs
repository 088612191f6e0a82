//! The step across a bracket, within which the flow changes its mode at one instant.
//!
//! That instant `s`, the amounts at it, and so those at the end `b` are all enclosed for each value of the parameters:
//! `x(b) = x(s) + (b - s) * m`, where `m` is a mean of the new field. The error is of second order in the bracket's
//! length. Whatever is read inside the bracket takes the hull of before, at and after.

use rug::Rational;

use super::agenda::Due;
use super::course::Course;
use super::gauge::{Footing, Gauge, Span};
use super::instant::{Phase, Time};
use super::leg::{Bracket, Cause, is_evident};
use super::regime::Regime;
use super::unclear::{Names, unclear};
use super::{Entry, Run};
use crate::arith::bound::{TINY, magnitude, up};
use crate::arith::{Poly, Real};
use crate::flow::integrate::sign;
use crate::flow::stepper::Start;
use crate::flow::values::{Known, Values, Weight};
use crate::flow::{Constants, Role, Step, Stop};
use crate::symbolic::{Facts, Purpose, Region, Sign, Times};

/// The most times that a box round the amounts is widened. Each carries a change one state further down a chain.
const WIDENINGS: usize = 64;

/// The flow in one mode, from some instant within a span to its end.
struct Tail<'a, F: Real> {
    constants: &'a Constants<'a, F>,
    span: Span<'a>,
    facts: &'a Facts,
}

impl<F: Real> Tail<'_, F> {
    /// Encloses the field at all times of the span, for amounts in `states`.
    fn field(&self, states: &[Poly<F>]) -> Vec<Poly<F>> {
        let mut values = Values::new(self.constants, self.span, states, Known::Near(self.facts));
        let mut field = vec![Poly::ZERO; states.len()];
        for flux in &self.constants.fluid.fluxes {
            let rate = values.get(flux.rate).flattened();
            flux.change.iter().for_each(|(at, by)| Weight::new(by).add(&mut field[*at], &rate));
        }
        field
    }

    /// Encloses the amounts throughout, given those at the instant.
    ///
    /// If `h |f| < r` on the box of radius `r` round them, the flow cannot be the first to reach its wall within the
    /// length `h`. It then lies between its start and that plus `h f`.
    fn tube(&self, start: &[Poly<F>]) -> Option<Vec<Poly<F>>> {
        let length = Rational::from(self.span.1 - self.span.0);
        let is_zero = |at: usize| self.facts.states[at].is_zero();
        let mut radii = vec![TINY; start.len()];
        for _ in 0..WIDENINGS {
            let widened = |at: usize| if is_zero(at) { Poly::ZERO } else { start[at].clone().widened(radii[at]) };
            let field = self.field(&Vec::from_iter((0..start.len()).map(widened)));
            let moves: Vec<f64> = field.iter().map(|speed| up(magnitude(&length) * speed.sup())).collect();
            if (0..start.len()).all(|at| moves[at] < radii[at] || is_zero(at)) {
                let reach = |at: usize| field[at].times(&Poly::number(&length)).plus(&start[at]).hull(&start[at]);
                return Some((0..start.len()).map(|at| if is_zero(at) { Poly::ZERO } else { reach(at) }).collect());
            }
            radii.iter_mut().zip(moves).for_each(|(radius, moves)| *radius = radius.max(1.5 * moves + TINY));
        }
        None
    }
}

impl<F: Real> Run<'_, F> {
    /// Adds the step across the `bracket` that ends the regime `before`. Gives what follows, unless the horizon is in it.
    pub(super) fn bridge(&mut self, before: &Regime, bracket: Bracket<F>) -> Result<Option<Entry<F>>, Stop> {
        let Bracket { cause, zero, reached, mut values, mut signs } = bracket;
        let (span, name, last) = ((&zero.from, &zero.to), self.name(cause), zero.to >= *self.horizon);
        let enclosure = zero.value_of(&Poly::line(span.0, span.1));
        self.instant.arrive(Time { from: zero.from.clone(), to: zero.to.clone(), enclosure }, reached);
        self.agenda.wake(|index, _| matches!(cause, Cause::Due(due) if due == index));
        let (at_instant, signs_at_instant) = self.pass(cause, last)?;
        let regime = self.next_regime(Some(before))?;
        self.check_quiet(&regime, &name, span)?;

        let (mode, start, lost) = (regime.mode.clone(), self.instant.start(), Stop::Lost(span.0.to_f64()));
        let constants = self.constants_of(&mode);
        let region = Region { times: Times::Between(span.0, span.1), ranges: constants.ranges };
        let facts = mode.fluid.facts(region, &start.facts);
        let tail = Tail { constants: &constants, span, facts: &facts };
        let tube = tail.tube(&start.ends).ok_or(lost.clone())?;
        let mut after = Values::new(&constants, span, &tube, Known::Solution(&facts));
        let footings = self.check_fences(&regime, &mut after, &facts, &name, span)?;

        for (at, output) in self.outputs_in(&mode).iter().enumerate() {
            signs[at] = signs[at].or(sign(output, &facts)).or(signs_at_instant[at].unwrap_or(signs[at]));
            if self.flow.is_constant(at) {
                values[at] = self.constants.value(self.outputs[at].node).clone();
            } else if last || output.role != Role::Last {
                let hull = values[at].hull(&after.get(output.node).flattened());
                values[at] =
                    if signs_at_instant[at].is_some() { hull.hull(&at_instant[at]) } else { hull }.with_slack(0.0);
                if !values[at].is_known() && output.role != Role::Slope {
                    return Err(lost);
                }
            }
        }
        self.add_bridge(span, values, signs);
        if last {
            return Ok(None);
        }
        let (left, field) = (zero.time_left(), tail.field(&tube));
        let ends = start.ends.iter().zip(field).map(|(start, mean)| mean.times(&left).plus(start).with_slack(0.0));
        Ok(Some(Entry {
            start: Start::of_box(zero.to.clone(), ends.collect(), facts.states.clone()),
            regime,
            footings,
        }))
    }

    /// Carries out what happens at the instant itself, reads the outputs there, and turns to just after it.
    fn pass(&mut self, cause: Cause, last: bool) -> Result<(Vec<Poly<F>>, Vec<Option<Sign>>), Stop> {
        let fence = if let Cause::Fence(fence) = cause { Some(fence) } else { None };
        if let Some((switch, Purpose::Wall(level))) = fence.map(|fence| (fence.switch, fence.purpose)) {
            self.instant.reach_level(switch, level);
        }
        let disturbed = self.agenda.settle(&mut self.instant, &mut self.flow.history)?;
        // One push falls through zero while the other stays, so the mixture has just become the field of that side.
        // Under that field the argument's speed is the push, which is turning away from the level.
        let lift = match fence.map(|fence| (fence.switch, fence.purpose)) {
            Some((switch, Purpose::Push(side))) if !disturbed => Some((switch, Course::Lifts(side))),
            _ => None,
        };
        self.instant.enter(Phase::Reading);
        lift.into_iter().for_each(|(switch, course)| self.instant.set_course(switch, course));
        let outputs = self.read_instant(last)?;
        self.instant.enter(Phase::After);
        lift.into_iter().for_each(|(switch, course)| self.instant.set_course(switch, course));
        Ok(outputs)
    }

    /// Fails unless nothing is due in the `regime` within the span of the thing with this `name`.
    fn check_quiet(&self, regime: &Regime, name: &str, span: Span<'_>) -> Result<(), Stop> {
        if regime.stop.as_ref().is_some_and(|stop| stop <= span.1) {
            return Err(Names::coincide(name, &regime.stop_name(&self.instant, &self.agenda), span.0.to_f64()));
        }
        let is_near =
            |due: &Due<F>| matches!(due, Due::About(it) if it.exact_bounds().is_none_or(|it| it.0 <= *span.1));
        match self.agenda.delayed.iter().position(|delayed| is_near(&delayed.due)) {
            Some(index) => Err(Names::coincide(name, &self.agenda.name(index), span.0.to_f64())),
            None => Ok(()),
        }
    }

    /// Proves the fences of a `regime` from the instant to the end of the span, and gives their footings there.
    fn check_fences(
        &self,
        regime: &Regime,
        after: &mut Values<'_, F>,
        facts: &Facts,
        name: &str,
        span: Span<'_>,
    ) -> Result<Vec<Footing>, Stop> {
        let mut footings = regime.footings();
        for (fence, footing) in regime.mode.fences.iter().zip(&mut footings) {
            let [value, slope] = [fence.value, fence.slope].map(|node| after.get(node).clone());
            let gauge = Gauge { value, slope, bend: fence.bend.map_or(Poly::UNKNOWN, |node| after.get(node).clone()) };
            if is_evident(fence, &gauge.value, facts) {
                *footing = Footing { holds: true, rises: false };
            } else if fence.purpose == Purpose::Rest || !gauge.clears(footing) {
                let (other, time) = (self.names.switch(fence.switch), span.0.to_f64());
                return Err(match other == name {
                    true => unclear(format!("it is open which way {name} goes"), time),
                    false => Names::coincide(name, &other, time),
                });
            }
        }
        Ok(footings)
    }

    /// Adds the step, as far as the horizon. The `values` are constants, so they hold on any part of it.
    fn add_bridge(&mut self, span: Span<'_>, values: Vec<Poly<F>>, signs: Vec<Sign>) {
        let (epoch, to) = (self.begin_epoch(signs), span.1.min(self.horizon).clone());
        let varying = self.varying.iter().map(|&at| values[at].clone()).collect();
        self.flow.instants.extend((to == *self.horizon).then(|| (to.clone(), values)));
        self.flow.steps.push(Step { from: span.0.clone(), to, smooth: false, values: varying, epoch });
    }
}
