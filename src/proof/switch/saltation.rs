//! Carries the error across a switch by the saltation matrix, so that it keeps its shape.

use rug::Rational;

use super::{Departure, Zero};
use crate::arith::{Interval, Poly, Real};
use crate::proof::Constants;
use crate::proof::step::{Jump, ReachSet};
use crate::proof::values::{Known, Values};
use crate::symbolic::{Facts, Guard};

/// How the instant depends on the error `e` at the start `a` of a bracket, where the amounts are `c + e`.
///
/// The guard `g` is zero after a time `σ`. By the mean value theorem, in the amounts and then along the flow,
/// `0 = g(a, c) + ∇g . e + σ g'`. So `σ = lead + normal . e`, and the amounts are then `c + e + σ m` for a mean `m` of
/// the field. An error that only shifts the flow in time thus stays one, where a box would grow at every crossing.
pub struct Saltation<F> {
    start: ReachSet<F>,
    lead: Poly<F>,
    normal: Vec<Interval>,
    field: Vec<Poly<F>>,
}

impl<F: Real> Saltation<F> {
    /// Towards the `zero` of a `guard`, or else of the time until an event is due, from `start`. The old mode has these
    /// `constants` and `facts`, and `stored` encloses its solution on the bracket.
    pub fn new(
        constants: &Constants<'_, F>,
        facts: &Facts,
        guard: Option<&Guard>,
        zero: &Zero<F>,
        stored: &[Poly<F>],
        start: &ReachSet<F>,
    ) -> Option<Self> {
        let (span, instant) = ((&zero.from, &zero.to), (&zero.from, &zero.from));
        let (field, mut normal) =
            (Departure { constants, span, facts }.mean_field(stored), vec![Interval::point(0.0); stored.len()]);
        let Some(guard) = guard else {
            let lead = Poly::number(&Rational::from(span.1 - span.0)).minus(&zero.time_left());
            return Some(Self { start: start.clone(), lead, normal, field });
        };
        let between = start.ends.iter().zip(&start.error.radii).map(|(end, radius)| end.clone().widened(*radius));
        let between: Vec<Poly<F>> = between.collect();
        // These points need not be near the solution in the sense of its facts, so none is used.
        let mut slopes = Values::new(constants, instant, &between, Known::Nothing);
        for &(slot, slope) in &guard.gradient {
            normal[slot] = -slopes.get(slope).over(&zero.slope, constants.grid).interval();
        }
        let continuous = slopes.get(guard.value).is_known();
        let at_centre = Values::new(constants, instant, &start.ends, Known::Nothing).get(guard.value).negated();
        let lead = at_centre.over(&zero.slope, constants.grid);
        (continuous && lead.is_known()).then(|| Self { start: start.clone(), lead, normal, field })
    }

    /// The amounts at the end of a bracket of this `length`, where the new field has its mean in `field`. The events of
    /// the instant leave them in `after`, and tell what they `added` to each that they did not set.
    ///
    /// With `D` keeping the slots that were at most added to, and `u = D m - field`, they are
    /// `D (c + e) + (what was added or set) + length * field + σ u`.
    pub fn across(
        &self,
        (after, added): (&[Poly<F>], &[Option<&Poly<F>>]),
        length: &Poly<F>,
        field: &[Poly<F>],
        end: &ReachSet<F>,
    ) -> Option<ReachSet<F>> {
        let (mut ends, mut kept, mut tilt) = (after.to_vec(), Vec::new(), Vec::new());
        for (slot, end) in ends.iter_mut().enumerate() {
            let mut turn = field[slot].negated();
            if let Some(added) = added[slot] {
                *end = self.start.ends[slot].clone().plus(added);
                turn.add(&self.field[slot]);
            }
            end.add_product(length, &field[slot]);
            end.add_product(&self.lead, &turn);
            kept.push(added[slot].is_some());
            tilt.push(turn.interval());
        }
        let bounded = ends.iter().all(Poly::is_known) && tilt.iter().chain(&self.normal).all(|it| it.is_bounded());
        let error = bounded.then(|| self.start.error.after(&Jump { kept, tilt: Some([tilt, self.normal.clone()]) }))?;
        let ends = ends.into_iter().map(|end| end.with_slack(0.0)).collect();
        Some(ReachSet { time: end.time.clone(), ends, error, facts: end.facts.clone() })
    }
}
