//! Certifies a change of truth as a simple zero or as a jump.

use rug::Rational;

use super::operator::Valued;
use super::sample::Reading;
use super::session::{Scope, Session, atoms};
use super::truth::{Signal, Truth, is_steady, pieces};
use super::{Cause, Crossing, CrossingKind, Enclosure, Verdict};
use crate::arith::bound::{magnitude, up};
use crate::arith::{Interval, Real};
use crate::chain::{Bracket, Track};
use crate::flow::Stop;
use crate::model::{Expr, Formula, Measure};

/// A closed stretch of time on which a comparison is unknown, or the exact instant at which it changes.
#[derive(Clone, Debug)]
pub struct Event {
    /// The stretch, and what is proved about it.
    pub crossing: Crossing,
    /// Whether it is a jump, or a simple zero where the value is analytic, as a robust formula needs.
    pub clean: bool,
    /// Whether the truths on its two sides are known and differ.
    pub flips: bool,
    /// What keeps it from being narrower, as far as can be told.
    pub cause: Cause,
}

/// The events of a signal, with nothing certified but those at exact instants.
fn events(signal: &Signal, span: &Enclosure) -> Vec<Event> {
    let (pieces, mut events) = (pieces(signal, span), Vec::new());
    let mut add = |time: Enclosure, kind, flips, cause| {
        let crossing = Crossing { time, kind, before: None, after: None, slope: None };
        events.push(Event { crossing, clean: kind == CrossingKind::Jump, flips, cause });
    };
    for (index, piece) in pieces.iter().enumerate() {
        let before = index.checked_sub(1).map(|before| pieces[before].verdict);
        match (before, piece.verdict, pieces.get(index + 1).map(|after| after.verdict)) {
            (Some(before), Verdict::Undecided, Some(after)) => {
                let cause = if before == after { Cause::Tangency } else { Cause::Limit };
                add(piece.time.clone(), CrossingKind::Unresolved, before != after, cause);
            }
            (_, Verdict::Undecided, _) => add(piece.time.clone(), CrossingKind::Unresolved, false, Cause::Threshold),
            (Some(Verdict::True | Verdict::False), ..) => {
                add(Enclosure::point(&piece.time.lo), CrossingKind::Jump, true, Cause::Limit)
            }
            _ => {}
        }
    }
    events
}

impl Event {
    /// Records the value minus the threshold at both ends.
    fn measure<F: Real>(&mut self, reading: Reading<'_, F>, threshold: &Enclosure) -> Result<(), Stop> {
        let gap = |time: &Rational| {
            reading.at(&Enclosure::point(time)).map(|sample| Some(sample.outer.plus(&threshold.negated())))
        };
        (self.crossing.before, self.crossing.after) = (gap(&self.crossing.time.lo)?, gap(&self.crossing.time.hi)?);
        Ok(())
    }

    /// Whether the two ends themselves are proved to lie on opposite sides. The pieces beside them do not show that,
    /// because the value may jump exactly at an end.
    fn straddles(&self, truth: &Signal) -> bool {
        let Crossing { time, before, after, .. } = &self.crossing;
        let [first, last] = [&time.lo, &time.hi].map(|end| *truth.at(end));
        let opposite = |(a, b): (&Enclosure, &Enclosure)| (a.lo > 0 && b.hi < 0) || (a.hi < 0 && b.lo > 0);
        matches!((first, last), (Truth::True, Truth::False) | (Truth::False, Truth::True))
            || before.as_ref().zip(after.as_ref()).is_some_and(opposite)
    }

    /// A continuous function that changes sign, and whose derivative keeps one, has exactly one zero.
    fn certify(&mut self, slope: Interval, analytic: bool) {
        self.crossing.slope = Enclosure::of((slope.lo(), slope.hi()));
        if slope.has_zero() {
            self.cause = Cause::Tangency;
        } else {
            (self.crossing.kind, self.clean) = (CrossingKind::Simple, analytic);
        }
    }
}

impl<'a, F: Real> Session<'a, F> {
    /// The events of comparisons in `formula` that may change its truth in `state` during `span`, each once.
    pub fn events_in(&self, scope: Scope<'a>, formula: &'a Formula, state: usize, span: &Enclosure) -> Vec<&Event> {
        let all = atoms(formula).into_iter().flat_map(|atom| &self.atoms[&(scope, &atom.claim)].of(state).events);
        let mut found: Vec<&Event> = all.filter(|event| event.crossing.time.meets(span)).collect();
        if !found.is_empty() {
            let signal = self.signals(scope, formula, &[state]).swap_remove(0);
            found.retain(|event| {
                event.crossing.time.lo == event.crossing.time.hi || !is_steady(&signal, &event.crossing.time)
            });
            found.sort_by_key(|event| std::ptr::from_ref(*event));
            found.dedup_by_key(|event| std::ptr::from_ref(*event));
        }
        found
    }

    /// The events of a condition on the population.
    pub fn population_events(
        &self,
        scope: Scope<'a>,
        sides: (&Expr, &Expr),
        truth: &Signal,
        span: &Enclosure,
    ) -> Result<Vec<Event>, Stop> {
        let (condition, mut events) = (self.numbers.plan.conditions[&sides], events(truth, span));
        let Some(slope) = condition.slope else { return Ok(events) };
        for event in events.iter_mut().filter(|event| event.flips && event.crossing.kind == CrossingKind::Unresolved) {
            let Enclosure { lo, hi } = event.crossing.time.clone();
            let (tracks, smooth) =
                (&[Track::of_curve(&self.flow, condition.gap, &lo, &hi)], self.flow.is_smooth(&lo, &hi));
            event.measure(
                Reading { tracks, index: 0, probability: false, negated: false },
                &Enclosure::point(Rational::ZERO),
            )?;
            if (smooth || condition.continuous) && event.straddles(truth) {
                event.certify(self.solver(scope).output_range(slope, (&lo, &hi)), smooth);
            }
        }
        Ok(events)
    }

    /// The events of a threshold in one state.
    pub fn threshold_events(
        &self,
        scope: Scope<'a>,
        (measure, valued, threshold): (&'a Measure, Option<&Valued<F>>, &Expr),
        state: usize,
        truth: &Signal,
        span: &Enclosure,
    ) -> Result<Vec<Event>, Stop> {
        let mut events = events(truth, span);
        let Some(valued) = valued else { return Ok(events) };
        for event in events.iter_mut().filter(|event| event.crossing.kind == CrossingKind::Unresolved) {
            let (operator, time) = (&valued.operator, event.crossing.time.clone());
            let times = [time.clone(), time.plus(&operator.times[0]), time.plus(&operator.times[1])];
            let steady = times
                .iter()
                .all(|time| operator.safe.iter().chain(&operator.goal).all(|signal| is_steady(signal, time)));
            if !steady && (event.flips || time.width() < 1e-3) {
                event.cause = Cause::Coincidence;
            }
            if !event.flips || !self.numbers.plan.certify || scope.is_instant() {
                continue;
            }
            event.measure(valued.reading(state), &self.numbers.enclosure(threshold)?)?;
            if !event.straddles(truth) {
                event.cause = Cause::Coincidence;
            } else if steady {
                let smooth = times.iter().all(|time| self.flow.is_smooth(&time.lo, &time.hi));
                event.certify(self.slope(scope, valued, state, &times)?, smooth);
            } else if self.is_jump(scope, measure, state, &event.crossing, &times) {
                (event.crossing.kind, event.clean, event.cause) = (CrossingKind::Jump, true, Cause::Limit);
            }
        }
        Ok(events)
    }

    fn slope(
        &self,
        scope: Scope<'a>,
        valued: &Valued<F>,
        state: usize,
        times: &[Enclosure; 3],
    ) -> Result<Interval, Stop> {
        let solver = self.solver(scope);
        let ranges = |tracks: &[Track<F>], time: &Enclosure| {
            let covers = |track: &&Track<F>| *track.span().0 <= time.lo && time.hi <= *track.span().1;
            let range = |state| {
                let bound =
                    |track: Option<&Track<F>>| track.filter(covers).map(|track| track.range(state, &time.lo, &time.hi));
                bound(tracks.first())
                    .zip(bound(tracks.last()))
                    .map_or(Interval::WHOLE, |(lower, upper)| Interval::new(lower.0, upper.1))
            };
            (0..solver.chain.states.len()).map(range).collect::<Vec<_>>()
        };
        let bracket = Bracket {
            times: &times.clone().map(|time| (time.lo, time.hi)),
            values: &ranges(&valued.tracks, &times[0]),
            second: &ranges(&valued.second, &times[1]),
        };
        let slope = solver.slope(
            [&valued.operator.reading([false, true]), &valued.operator.reading([true, false])],
            state,
            &bracket,
        )?;
        Ok(if valued.operator.negated { -slope } else { slope })
    }

    /// Whether the value can be discontinuous at just one instant of the bracket, and moves too little on either side
    /// of it to reach the threshold. Each of the three terms of a probability's derivative is at most `2 Λ`.
    fn is_jump(
        &self,
        scope: Scope<'a>,
        measure: &'a Measure,
        state: usize,
        crossing: &Crossing,
        times: &[Enclosure; 3],
    ) -> bool {
        let solver = self.solver(scope);
        let (states, mut shifts, mut changes) = (solver.chain.closure(&[state], |_| true), times.to_vec(), Vec::new());
        shifts.dedup();
        for (shift, time) in shifts.iter().enumerate() {
            // At the start only the agents' own state counts, since no time has passed for a jump.
            for &other in if shift == 0 { std::slice::from_ref(&state) } else { &states } {
                let events = measure
                    .operands()
                    .into_iter()
                    .flat_map(|operand| self.events_in(scope.inner(), operand, other, time));
                changes.extend(events.map(|event| (shift, event)));
            }
        }
        let Some(&(shift, first)) = changes.first() else { return false };
        let single = changes.iter().all(|&(other, event)| other == shift && std::ptr::eq(event, first));
        let fastest =
            times.iter().map(|time| solver.fastest(states.iter().copied(), (&time.lo, &time.hi))).fold(0.0, f64::max);
        let drift = up(6.0 * fastest * magnitude(&crossing.time.width()));
        let clear = |gap: &Option<Enclosure>| gap.as_ref().is_some_and(|gap| gap.least() > drift);
        single && first.crossing.kind != CrossingKind::Unresolved && clear(&crossing.before) && clear(&crossing.after)
    }
}
