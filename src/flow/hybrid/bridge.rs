//! The step across a bracket, within which the flow changes its mode at one instant.
//!
//! That instant `s`, the amounts at it, and so those at the end are all enclosed for each value of the parameters:
//! `x(t) = x(s) +` the integral of the new field from `s`. Whatever is read inside the bracket takes the hull of before,
//! at and after.

use rug::Rational;

use super::agenda::Due;
use super::course::Course;
use super::gauge::{Footing, Span, Zero};
use super::instant::{Instant, Phase, Time};
use super::leg::is_proved;
use super::regime::Regime;
use super::unclear::{Names, unclear};
use super::{Entry, Readings, Run};
use crate::arith::bound::{TINY, magnitude, up};
use crate::arith::{Interval, Poly, Real};
use crate::flow::integrate::sign;
use crate::flow::proof::Jump;
use crate::flow::stepper::Start;
use crate::flow::values::{Known, Values, Weight};
use crate::flow::{Constants, Role, Step, Stop};
use crate::symbolic::{Equality, Facts, Fence, Holding, Purpose, Region, Sign, Times};

/// The most times that a box round the amounts is widened. Each carries a change one state further down a chain.
const WIDENINGS: usize = 64;
/// Under ranges a bracket is long, and the flow is put through its equation this often. Each gains an order.
const ROUNDS: usize = 5;

/// What can end a mode at a time that is not exact.
#[derive(Clone, Copy)]
pub enum Cause {
    /// The fence with this index.
    Fence(usize),
    /// The entry of the agenda's delayed events with this index.
    Due(usize),
}

impl Cause {
    pub fn fence(self, regime: &Regime) -> Option<&Fence> {
        if let Self::Fence(index) = self { Some(&regime.mode.fences[index]) } else { None }
    }
}

/// A stretch of time within which exactly one thing ends a mode.
pub struct Bracket<F> {
    pub cause: Cause,
    pub zero: Zero<F>,
    /// The stored slots at the instant itself. Its time is that of the bracket's start.
    pub at_instant: Start<F>,
    pub approach: Option<Approach<F>>,
    /// Encloses each output, and holds its signs, up to the instant.
    pub values: Vec<Poly<F>>,
    pub signs: Vec<Sign>,
}

/// How the instant depends on the error `e` at the start `a` of a bracket, where the amounts are `c + e`.
///
/// The fence `g` is zero after a time `σ`. By the mean value theorem, in the amounts and then along the flow,
/// `0 = g(a, c) + ∇g . e + σ g'`. So `σ = lead + normal . e`, and the amounts are then `c + e + σ m` for a mean `m` of
/// the field. An error that only shifts the flow in time thus stays one, where a box would grow at every crossing.
pub struct Approach<F> {
    start: Start<F>,
    lead: Poly<F>,
    normal: Vec<Interval>,
    field: Vec<Poly<F>>,
}

/// Whether some amount is known twice as well in the `other`.
fn is_much_wider<F: Real>(start: &Start<F>, other: &Start<F>) -> bool {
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

impl<F: Real> Approach<F> {
    /// Towards the `zero` of a `fence`, or else of the time until an event is due, from `start`. The old mode has these
    /// `constants` and `facts`, and `stored` encloses its solution on the bracket.
    pub fn new(
        constants: &Constants<'_, F>,
        facts: &Facts,
        fence: Option<&Fence>,
        zero: &Zero<F>,
        stored: &[Poly<F>],
        start: &Start<F>,
    ) -> Option<Self> {
        let (span, instant) = ((&zero.from, &zero.to), (&zero.from, &zero.from));
        let (field, mut normal) =
            (Tail { constants, span, facts }.mean_field(stored), vec![Interval::point(0.0); stored.len()]);
        let Some(fence) = fence else {
            let lead = Poly::number(&Rational::from(span.1 - span.0)).minus(&zero.time_left());
            return Some(Self { start: start.clone(), lead, normal, field });
        };
        let between = start.ends.iter().zip(&start.error.radii).map(|(end, radius)| end.clone().widened(*radius));
        let between: Vec<Poly<F>> = between.collect();
        // These points need not be near the solution in the sense of its facts, so none is used.
        let mut slopes = Values::new(constants, instant, &between, Known::Nothing);
        for &(slot, slope) in &fence.gradient {
            normal[slot] = -slopes.get(slope).over(&zero.slope, constants.grid).interval();
        }
        let continuous = slopes.get(fence.value).is_known();
        let at_centre = Values::new(constants, instant, &start.ends, Known::Nothing).get(fence.value).negated();
        let lead = at_centre.over(&zero.slope, constants.grid);
        (continuous && lead.is_known()).then(|| Self { start: start.clone(), lead, normal, field })
    }

    /// The amounts at the end of a bracket of this `length`, after the events of the `instant`, where the new field has
    /// its mean in `field`. With `D` keeping the slots that were at most added to, and `u = D m - field`, they are
    /// `D (c + e) + (what was added or set) + length * field + σ u`.
    fn across(
        &self,
        instant: &Instant<'_, F>,
        length: &Poly<F>,
        field: &[Poly<F>],
        end: &Start<F>,
    ) -> Option<Start<F>> {
        let (mut ends, mut kept, mut tilt) = (instant.as_box().ends, Vec::new(), Vec::new());
        for (slot, end) in ends.iter_mut().enumerate() {
            let mut turn = field[slot].negated();
            if let Some(added) = instant.added_to(slot) {
                *end = self.start.ends[slot].clone().plus(added);
                turn.add(&self.field[slot]);
            }
            end.add_product(length, &field[slot]);
            end.add_product(&self.lead, &turn);
            kept.push(instant.added_to(slot).is_some());
            tilt.push(turn.interval());
        }
        let bounded = ends.iter().all(Poly::is_known) && tilt.iter().chain(&self.normal).all(|it| it.is_bounded());
        let error = bounded.then(|| self.start.error.after(&Jump { kept, tilt: Some([tilt, self.normal.clone()]) }))?;
        let ends = ends.into_iter().map(|end| end.with_slack(0.0)).collect();
        Some(Start { time: end.time.clone(), ends, error, facts: end.facts.clone() })
    }
}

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
            let rate = values.get(flux.rate);
            flux.change.iter().for_each(|(at, by)| Weight::new(by).add(&mut field[*at], rate));
        }
        field
    }

    /// The same as constants, which also enclose its mean over any part of the span.
    fn mean_field(&self, states: &[Poly<F>]) -> Vec<Poly<F>> {
        self.field(states).iter().map(Poly::flattened).collect()
    }

    /// Another enclosure of the amounts from the `zero` on, given those at it and one such `tube`.
    fn narrowed(&self, zero: &Zero<F>, start: &[Poly<F>], tube: Vec<Poly<F>>) -> Vec<Poly<F>> {
        let field = self.field(&tube);
        let narrower = |((old, start), speed): ((Poly<F>, &Poly<F>), Poly<F>)| {
            let new = zero.integral(&speed).plus(start).tidy(self.constants.grid.size());
            if new.radius() < old.radius() { new } else { old }
        };
        tube.into_iter().zip(start).zip(field).map(narrower).collect()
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
            let field = self.mean_field(&Vec::from_iter((0..start.len()).map(widened)));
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
        let Bracket { cause, zero, at_instant, approach, mut values, mut signs } = bracket;
        let (span, name, last) = ((&zero.from, &zero.to), self.name(before, cause), zero.to >= self.horizon);
        if let Some(&Fence { switch, purpose: Purpose::Push(side), .. }) = cause.fence(before)
            && matches!(before.holdings[&switch], Holding::Sliding(_, Equality::Replaces(far)) if far == side)
        {
            // Nothing but a negative rate could carry the argument to the side that is never met.
            return Err(unclear(format!("a rate on the level of {name} may turn negative"), span.0.to_f64()));
        }
        let enclosure = zero.value_of(&Poly::line(span.0, span.1));
        self.instant.arrive(Time { from: zero.from.clone(), to: zero.to.clone(), enclosure }, &at_instant);
        self.agenda.wake(|index, _| matches!(cause, Cause::Due(due) if due == index));
        let Readings { values: at_instant, signs: signs_at_instant } = self.pass(cause.fence(before), last)?;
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
        let tail = Tail { constants: &constants, span, facts: &facts };
        let mut tube = tail.tube(&start.ends).ok_or(lost.clone())?;
        for _ in 0..if constants.is_point() { 0 } else { ROUNDS } {
            tube = tail.narrowed(&zero, &start.ends, tube);
        }
        let mut after = Values::new(&constants, span, &tube, Known::Solution(&facts));
        let footings = self.check_fences(&regime, &mut after, &facts, &name, span)?;

        let length = Poly::number(&Rational::from(span.1 - span.0));
        let (averaged, mut means) = (!last && !constants.is_point(), vec![Poly::UNKNOWN; values.len()]);
        for (at, output) in self.outputs_in(&mode).iter().enumerate() {
            signs[at] = signs[at].or(sign(output, &facts)).or(signs_at_instant[at].unwrap_or(signs[at]));
            let later = after.get(output.node);
            if self.flow.is_constant(at) {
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
        if averaged {
            self.flow.means.insert(self.flow.signs.len(), means);
        }
        self.add_bridge(span, values, signs);
        if last {
            return Ok(None);
        }
        let ends = tail
            .narrowed(&zero, &start.ends, tube.clone())
            .iter()
            .map(|amount| amount.at_end(true).with_slack(0.0))
            .collect();
        let boxed = Start::of_box(zero.to.clone(), ends, facts.states.clone());
        let shaped =
            approach.and_then(|approach| approach.across(&self.instant, &length, &tail.mean_field(&tube), &boxed));
        // The shape is worth a little width. It comes with an error in the square of the length, which under ranges is more.
        let start = shaped.filter(|shaped| constants.is_point() || !is_much_wider(shaped, &boxed)).unwrap_or(boxed);
        Ok(Some(Entry { start, regime, footings }))
    }

    /// Carries out what happens at the instant itself, reads the outputs there, and turns to just after it.
    fn pass(&mut self, fence: Option<&Fence>, last: bool) -> Result<Readings<F>, Stop> {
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
            let nodes = [fence.value, fence.slope, fence.bend.unwrap_or(fence.slope)];
            // The instant is somewhere in the span, so only what holds on all of it counts.
            let models = nodes.map(|node| after.get(node).flattened());
            let sign = facts.of(fence.value).sign_where_defined();
            if !models[0].is_known() || is_proved(fence, &models, sign, span, footing).is_err() {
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
        let (epoch, to) = (self.begin_epoch(signs), span.1.min(&self.horizon).clone());
        let varying = self.varying.iter().map(|&at| values[at].clone()).collect();
        self.flow.instants.extend((to == self.horizon).then(|| (to.clone(), values)));
        self.flow.steps.push(Step { from: span.0.clone(), to, smooth: false, values: varying, epoch });
    }
}
