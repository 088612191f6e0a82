//! The step across a bracket, within which the flow changes its mode at one instant.
//!
//! That instant `s`, the amounts at it, and so those at the end are all enclosed for each value of the parameters:
//! `x(t) = x(s) +` the integral of the new field from `s`. Whatever is read inside the bracket takes the hull of before,
//! at and after.

use rug::Rational;

use super::agenda::Due;
use super::course::Continuation;
use super::instant::{Phase, Time};
use super::regime::Regime;
use super::unclear::{Names, unclear};
use super::{Entry, Execution};
use crate::arith::{Poly, Real};
use crate::flow::driver::Readings;
use crate::flow::{Role, Stop};
use crate::proof::step::ReachSet;
use crate::proof::switch::{Departure, GuardSigns, Saltation, TimeSpan, Zero, is_proved};
use crate::proof::values::{Known, Values};
use crate::symbolic::{Equality, Facts, Guard, Holding, Purpose, Region, Sign, Times};

/// Under ranges a bracket is long, and the flow is put through its equation this often. Each gains an order.
const ROUNDS: usize = 5;

/// What can end a mode at a time that is not exact.
#[derive(Clone, Copy)]
pub enum ModeExit {
    /// The guard with this index.
    Guard(usize),
    /// The entry of the agenda's delayed events with this index.
    Due(usize),
}

impl ModeExit {
    pub fn guard(self, regime: &Regime) -> Option<&Guard> {
        if let Self::Guard(index) = self { Some(&regime.mode.guards[index]) } else { None }
    }
}

/// A stretch of time within which exactly one thing ends a mode.
pub struct Bracket<F> {
    pub cause: ModeExit,
    pub zero: Zero<F>,
    /// The stored slots at the instant itself. Its time is that of the bracket's start.
    pub at_instant: ReachSet<F>,
    pub approach: Option<Saltation<F>>,
    /// Encloses each output, and holds its signs, up to the instant.
    pub values: Vec<Poly<F>>,
    pub signs: Vec<Sign>,
}

/// The outputs across a bracket, within which the equations change.
pub struct Bridged<F> {
    /// The bracket's start, and its end or else the horizon.
    pub span: (Rational, Rational),
    /// Constants that enclose each output before, at and after the change.
    pub values: Vec<Poly<F>>,
    /// The signs likewise.
    pub signs: Vec<Sign>,
    /// Encloses the mean of each rate over the whole bracket, where that is worth having.
    pub means: Option<Vec<Poly<F>>>,
    /// Keeps any other file from making one.
    _proved: (),
}

/// Whether some amount is known twice as well in the `other`.
fn is_much_wider<F: Real>(start: &ReachSet<F>, other: &ReachSet<F>) -> bool {
    let wider =
        |(own, other): (&Poly<F>, Poly<F>)| own.radius() > 2.0 * other.radius() + 1e3 * F::unit() * own.norm() + 1e-250;
    start.enclosures().iter().zip(other.enclosures()).any(wider)
}

/// Encloses every value of two models, as a constant.
fn either<F: Real>(a: &Poly<F>, b: &Poly<F>) -> Poly<F> {
    // The first follows the parameters, and the second is tight where one model is much wider than the other.
    let hull = a.flattened().hull(&b.flattened());
    let ends =
        a.exact_bounds().zip(b.exact_bounds()).map(|(a, b)| Poly::line(&a.0.min(b.0), &a.1.max(b.1)).flattened());
    ends.filter(|ends| ends.radius() < hull.radius()).unwrap_or(hull).with_slack(0.0)
}

impl<F: Real> Execution<'_, F> {
    /// Adds the step across the `bracket` that ends the regime `before`. Gives what follows, unless the horizon is in it.
    pub(super) fn bridge(&mut self, before: &Regime, bracket: Bracket<F>) -> Result<Option<Entry<F>>, Stop> {
        let Bracket { cause, zero, at_instant, approach, mut values, mut signs } = bracket;
        let (span, name, last) = ((&zero.from, &zero.to), self.name(before, cause), zero.to >= self.driver.horizon);
        if let Some(&Guard { switch, purpose: Purpose::Push(side), .. }) = cause.guard(before)
            && matches!(before.holdings[&switch], Holding::Sliding(_, Equality::Replaces(far)) if far == side)
        {
            // Nothing but a negative rate could carry the argument to the side that is never met.
            return Err(unclear(format!("a rate on the level of {name} may turn negative"), span.0.to_f64()));
        }
        let enclosure = zero.value_of(&Poly::line(span.0, span.1));
        self.instant.arrive(Time { from: zero.from.clone(), to: zero.to.clone(), enclosure }, &at_instant);
        self.agenda.wake(|index, _| matches!(cause, ModeExit::Due(due) if due == index));
        let Readings { values: at_instant, signs: signs_at_instant } = self.pass(cause.guard(before), last)?;
        let regime = self.next_regime(Some(before))?;
        self.check_quiet(&regime, &name, span)?;

        let (mode, start, lost) = (
            regime.mode.clone(),
            self.instant.as_box(),
            unclear(format!("the rates just after {name} have no enclosure"), span.0.to_f64()),
        );
        let constants = self.constants_of(&mode);
        let region = Region { times: Times::Between(span.0, span.1), ranges: constants.ranges };
        let facts = mode.fluid.facts(region, &start.facts);
        let departure = Departure { constants: &constants, span, facts: &facts };
        let mut tube = departure.tube(&start.ends).ok_or(lost.clone())?;
        for _ in 0..if constants.is_point() { 0 } else { ROUNDS } {
            tube = departure.narrowed(&zero, &start.ends, tube);
        }
        let mut after = Values::new(&constants, span, &tube, Known::Solution(&facts));
        let known_signs = self.check_guards(&regime, &mut after, &facts, &name, span)?;

        let length = Poly::number(&Rational::from(span.1 - span.0));
        let (averaged, mut means) = (!last && !constants.is_point(), vec![Poly::UNKNOWN; values.len()]);
        for (at, output) in self.outputs_in(&mode).iter().enumerate() {
            signs[at] = signs[at].or(output.sign(&facts)).or(signs_at_instant[at].unwrap_or(signs[at]));
            let later = after.get(output.node);
            if self.driver.flow.is_constant(at) {
                values[at] = self.constants.value(self.outputs[at].node).clone();
            }
            if averaged && matches!(output.role, Role::Rate { .. }) {
                let whole = zero.integral(later).at_end(true).minus(&zero.integral(&values[at]).at_end(false));
                means[at] = whole.over(&length, constants.grid).with_slack(0.0);
            }
            values[at] = either(&values[at], later);
            if signs_at_instant[at].is_some() {
                values[at] = either(&values[at], &at_instant[at]);
            }
            if !values[at].is_known() && output.role != Role::Slope && (last || output.role != Role::Last) {
                return Err(lost);
            }
        }
        let reached = (span.0.clone(), span.1.min(&self.driver.horizon).clone());
        self.driver.add_bridge(Bridged { span: reached, values, signs, means: averaged.then_some(means), _proved: () });
        if last {
            return Ok(None);
        }
        let ends = departure
            .narrowed(&zero, &start.ends, tube.clone())
            .iter()
            .map(|amount| amount.at_end(true).with_slack(0.0))
            .collect();
        let boxed = ReachSet::of_box(zero.to.clone(), ends, facts.states.clone());
        let added = Vec::from_iter((0..start.ends.len()).map(|slot| self.instant.added_to(slot)));
        let across = |approach: Saltation<F>| {
            approach.across((&start.ends, &added), &length, &departure.mean_field(&tube), &boxed)
        };
        let shaped = approach.and_then(across);
        // The shape is worth a little width. It comes with an error in the square of the length, which under ranges is more.
        let start = shaped.filter(|shaped| constants.is_point() || !is_much_wider(shaped, &boxed)).unwrap_or(boxed);
        Ok(Some(Entry { start, regime, known_signs }))
    }

    /// Carries out what happens at the instant itself, reads the outputs there, and turns to just after it.
    fn pass(&mut self, guard: Option<&Guard>, last: bool) -> Result<Readings<F>, Stop> {
        if let Some((switch, Purpose::Wall(level))) = guard.map(|guard| (guard.switch, guard.purpose)) {
            self.instant.reach_level(switch, level);
        }
        let disturbed = self.agenda.settle(&mut self.instant, &mut self.driver.flow.history)?;
        // One push falls through zero while the other stays, so the mixture has just become the field of that side.
        // Under that field the argument's speed is the push, which is turning away from the level.
        let lift = match guard.map(|guard| (guard.switch, guard.purpose)) {
            Some((switch, Purpose::Push(side))) if !disturbed => Some((switch, Continuation::Lifts(side))),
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
    fn check_quiet(&self, regime: &Regime, name: &str, span: TimeSpan<'_>) -> Result<(), Stop> {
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

    /// Proves the guards of a `regime` from the instant to the end of the span, and gives their signs there.
    fn check_guards(
        &self,
        regime: &Regime,
        after: &mut Values<'_, F>,
        facts: &Facts,
        name: &str,
        span: TimeSpan<'_>,
    ) -> Result<Vec<GuardSigns>, Stop> {
        let mut known_signs = regime.known_signs();
        for (guard, known) in regime.mode.guards.iter().zip(&mut known_signs) {
            let nodes = [guard.value, guard.slope, guard.second_derivative.unwrap_or(guard.slope)];
            // The instant is somewhere in the span, so only what holds on all of it counts.
            let models = nodes.map(|node| after.get(node).flattened());
            let sign = facts.of(guard.value).sign_where_defined();
            if !models[0].is_known() || is_proved(guard, &models, sign, span, known).is_err() {
                let (other, time) = (self.names.switch(guard.switch), span.0.to_f64());
                return Err(match other == name {
                    true => unclear(format!("it is open which way {name} goes"), time),
                    false => Names::coincide(name, &other, time),
                });
            }
        }
        Ok(known_signs)
    }
}
