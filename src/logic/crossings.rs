//! The pass that certifies a change of truth as a simple zero or as a jump.

use rug::Rational;

use super::graph::{Condition, Kind, NodeId, Threshold};
use super::outcome::{Bounded, Cause, Crossing, CrossingKind, Enclosure, Verdict};
use super::record::{ByState, Evaluation, Event};
use super::sample::Reading;
use super::signal::{Signal, Truth, is_steady, pieces};
use crate::arith::bound::{magnitude, up};
use crate::arith::{ExtRational, Interval};
use crate::flow::Stop;

/// An unknown stretch shorter than this is put down to a coincidence rather than to a tie. It bears only on wording.
pub const MOMENT: f64 = 1e-3;

/// Fills in the events of each comparison. A jump rests on the events of the operands, so it works upwards.
pub fn run(all: &mut Evaluation<'_>) -> Result<(), Stop> {
    for mut layer in all.layers() {
        layer.retain(|&id| all.plan[id].kind.is_comparison());
        let found = all.engine.arithmetic().each(&layer, |&id| of_comparison(all, id))?;
        for (id, events) in layer.into_iter().zip(found) {
            all.records[id.0].events = Some(events);
        }
    }
    Ok(())
}

fn of_comparison(all: &Evaluation<'_>, id: NodeId) -> Result<ByState<Vec<Event>>, Stop> {
    let demand = all.demand(id);
    let states: Vec<usize> = demand.states.iter().copied().collect();
    match all.plan[id].kind {
        Kind::Population(condition, _) => {
            let truth = &all.judged(id, states[0]).truth;
            of_population(all, condition, truth, demand.domain.span()).map(ByState::Everywhere)
        }
        Kind::Threshold(threshold) => {
            let in_state = |&state: &usize| of_threshold(all, id, threshold, state);
            let found = match demand.domain.is_instant() {
                true => states.iter().map(in_state).collect(),
                false => all.engine.arithmetic().each(&states, in_state),
            };
            Ok(ByState::new(all.plan.chain(id).states.len(), &states, found?))
        }
        _ => unreachable!("only comparisons have events"),
    }
}

/// The events of a signal, with nothing certified but those at exact instants.
fn events(signal: &Signal, span: &Enclosure) -> Vec<Event> {
    let (pieces, mut events) = (pieces(signal, span), Vec::new());
    let mut add = |time: Enclosure, kind, flips, cause| {
        let crossing = Crossing { kind, ..Crossing::unresolved(time) };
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
    fn measure(&mut self, reading: Reading<'_>, threshold: &Bounded) -> Result<(), Stop> {
        let gap =
            |time: &ExtRational| reading.at(&Enclosure::point(time)).map(|sample| Some(sample.outer.minus(threshold)));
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

/// The events of a condition on the population.
fn of_population(
    all: &Evaluation<'_>,
    condition: Condition,
    truth: &Signal,
    span: &Enclosure,
) -> Result<Vec<Event>, Stop> {
    let mut events = events(truth, span);
    let Some(slope) = condition.slope else { return Ok(events) };
    for event in events.iter_mut().filter(|event| event.flips && event.crossing.kind == CrossingKind::Unresolved) {
        let time = event.crossing.time.clone();
        event.measure(Reading::of(&*all.engine.curve(condition.gap, &time)), &Bounded::exactly(Rational::ZERO))?;
        let smooth = all.engine.is_smooth(&time);
        if (smooth || condition.continuous) && event.straddles(truth) {
            event.certify(all.engine.range(slope, &time), smooth);
        }
    }
    Ok(events)
}

/// The events of the threshold `id` in one state.
fn of_threshold(all: &Evaluation<'_>, id: NodeId, threshold: Threshold, state: usize) -> Result<Vec<Event>, Stop> {
    let (domain, truth, operator) = (&all.demand(id).domain, &all.judged(id, state).truth, threshold.operator);
    let (mut events, operands) = (events(truth, domain.span()), all.operands(operator));
    let Some((solution, reading)) = all.solution(operator).zip(all.reading(operator, state)) else { return Ok(events) };
    for event in events.iter_mut().filter(|event| event.crossing.kind == CrossingKind::Unresolved) {
        let time = event.crossing.time.clone();
        // With no latest time, the window has only one end.
        let (from, to) = &operands.times;
        let times = [time.clone(), time.plus(from), time.plus(to.as_ref().unwrap_or(from))];
        let signals = || operands.safe.iter().chain(&operands.goal);
        let steady = times.iter().all(|time| signals().all(|signal| is_steady(signal, time)));
        if !steady && (event.flips || time.width() < MOMENT) {
            event.cause = Cause::Coincidence;
        }
        if !event.flips || !all.plan.certify || domain.is_instant() {
            continue;
        }
        event.measure(reading, &all.numbers.get(threshold.level)?)?;
        if !event.straddles(truth) {
            event.cause = Cause::Coincidence;
        } else if steady {
            let slope = solution.slope(operands, state, &times)?;
            let smooth = times.iter().all(|time| all.engine.is_smooth(time));
            event.certify(if reading.negated { -slope } else { slope }, smooth);
        } else if reading.probability && is_jump(all, operator, state, &event.crossing, &times) {
            (event.crossing.kind, event.clean, event.cause) = (CrossingKind::Jump, true, Cause::Limit);
        }
    }
    Ok(events)
}

/// Whether the value can be discontinuous at just one instant of the bracket, and moves too little on either side
/// of it to reach the threshold. Each of the three terms of a probability's derivative is at most `2 Λ`.
fn is_jump(all: &Evaluation<'_>, operator: NodeId, state: usize, crossing: &Crossing, times: &[Enclosure; 3]) -> bool {
    let (states, mut shifts, mut changes) = (all.plan.reachable(operator, &[state]), times.to_vec(), Vec::new());
    shifts.dedup();
    for (shift, time) in shifts.iter().enumerate() {
        // At the start only the agents' own state counts, since no time has passed for a jump.
        for &other in if shift == 0 { std::slice::from_ref(&state) } else { &states } {
            for operand in all.plan.operator(operator).operands() {
                changes.extend(all.events_in(operand, other, time).into_iter().map(|event| (shift, event)));
            }
        }
    }
    let Some(&(shift, first)) = changes.first() else { return false };
    let single = changes.iter().all(|&(other, event)| other == shift && std::ptr::eq(event, first));
    let fastest = times.iter().map(|time| all.engine.fastest(operator, &states, time)).fold(0.0, f64::max);
    let drift = up(6.0 * fastest * magnitude(crossing.time.width().rational()));
    let clear = |gap: &Option<Enclosure>| gap.as_ref().is_some_and(|gap| gap.least() > drift);
    single && first.crossing.kind != CrossingKind::Unresolved && clear(&crossing.before) && clear(&crossing.after)
}
