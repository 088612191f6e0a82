//! Warns of events that a finite population fires more or less often than the limit. No result rests on this file.
//!
//! Where the limit crosses a level once, a finite population steps to and fro across it. Each step may turn a test true.
//! And its counts need not meet the level at all.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use super::agenda::{Agenda, holds};
use super::course::Continuation;
use super::instant::Instant;
use super::unclear::Names;
use crate::arith::Real;
use crate::flow::moment;
use crate::model::Warnings;
use crate::symbolic::{Action, Node, Position, Setter, Side, Sign};
use crate::syntax::words::cite;

/// Adds the warnings for an `instant` at which no event is left to fire.
pub fn warn<F: Real>(instant: &Instant<'_, F>, agenda: &Agenda<'_, F>, warnings: &mut Warnings) {
    of_repeats(instant, agenda, warnings);
    if instant.time.to.is_positive() {
        (0..agenda.fired.len()).filter(|&it| agenda.fired[it]).for_each(|it| of_misses(instant.names, it, warnings));
    }
}

/// Warns if the test of an action that has fired asks for equality, which the counts may never give.
fn of_misses(names: Names<'_>, action: usize, warnings: &mut Warnings) {
    let (automaton, mut compared) = (names.automaton, Vec::new());
    automaton.actions[action].test.each_comparison(&mut |state, relation| {
        compared.push((state, relation.holds(Ordering::Equal) == relation.holds(Ordering::Less)));
    });
    for &(state, _) in compared.iter().filter(|&&(state, as_below)| as_below && compared.contains(&(state, false))) {
        let switch = &automaton.switches[automaton.slot(state) - automaton.stored()];
        let (event, level, motion) = (names.action(action), cite(&switch.equation), &switch.motion);
        let caveat = match Side::BOTH.into_iter().all(|side| motion.is_skip_free(side)) {
            _ if motion.movers.is_empty() => continue,
            true if motion.always_whole => continue,
            true => "so the result holds at the sizes for which that level is a whole count",
            false => "and a finite population may step over that level",
        };
        warnings.add(format!("{event} {level}"), format!("{event} asks for exactly {level}, {caveat}"));
    }
}

/// Warns of each event whose test turns at a level that the flow is on.
fn of_repeats<F: Real>(instant: &Instant<'_, F>, agenda: &Agenda<'_, F>, warnings: &mut Warnings) {
    let (names, automaton) = (instant.names, instant.names.automaton);
    for (index, switch) in automaton.switches.iter().enumerate() {
        let is_on_level = instant.cells[index].as_ref().is_some_and(|cell| cell.position.level().is_some());
        if !is_on_level || switch.motion.movers.is_empty() || switch.tested_by.is_empty() {
            continue;
        }
        // What is supposed here must leave no trace.
        let instant = &mut instant.clone();
        let Some(level) = instant.locate(index).ok().and_then(|cell| cell.position.level()) else { continue };
        let lasts = instant.course(index, level).is_ok_and(Continuation::wanders);
        let visited = visited(instant, index, level);
        for &action in &switch.tested_by {
            let truths = Vec::from_iter(visited.iter().map(|&position| truth_at(instant, action, (index, position))));
            let turns = truths.windows(2).any(|pair| pair[0] != pair[1]);
            if turns && !is_harmless(instant, agenda, action, lasts) {
                let (event, time) = (names.action(action), moment(instant.time.from.to_f64()));
                let how = if agenda.fired[action] { "more than once" } else { "where the limit does not" };
                let message = format!(
                    "at about time {time}, a finite population steps to and fro at the level {}, so it may fire \
                     {event} {how}, and give another result",
                    cite(&switch.equation)
                );
                warnings.add(event, message);
            }
        }
    }
}

/// The level that a switch is on, and each side that a finite population may both step to from there and come back from.
fn visited<F: Real>(instant: &mut Instant<'_, F>, switch: usize, level: i64) -> Vec<Position> {
    let (on, drift) = (Position::on(level), instant.drift(switch));
    let impossible = instant.names.automaton.switches[switch].motion.impossible.filter(|_| level == 0);
    let mut may_go = |from: Position, side: Side| {
        instant.pushes(switch, from).into_iter().chain([drift]).any(|push| side.sign().within(push))
    };
    let mut sides = Vec::from_iter(Side::BOTH.into_iter().filter(|&side| Some(side) != impossible));
    sides.retain(|&side| may_go(on, side) && may_go(Position::beside(level, side), !side));
    sides.into_iter().map(|side| Position::beside(level, side)).chain([on]).collect()
}

/// Whether the test of an action holds with one switch at a `supposed` position, if that is known.
fn truth_at<F: Real>(instant: &mut Instant<'_, F>, action: usize, supposed: (usize, Position)) -> Option<bool> {
    instant.supposed.push(supposed);
    let truth = holds(&instant.names.automaton.actions[action].test, instant, &mut Vec::new());
    instant.supposed.pop();
    truth.ok()
}

/// Whether one more firing would change nothing: at this instant, or if the stay on the level `lasts`, during it.
fn is_harmless<F: Real>(instant: &mut Instant<'_, F>, agenda: &Agenda<'_, F>, index: usize, lasts: bool) -> bool {
    let automaton = instant.names.automaton;
    let (action, fired) = (&automaton.actions[index], agenda.fired[index]);
    let delayed = action.delay.is_some_and(|delay| !instant.blended(delay).is_ok_and(|it| it.sign() == Sign::ZERO));
    if delayed && action.cancel {
        // Only the last firing is left. While the stay lasts, none is, which the limit must agree with.
        return !(lasts && agenda.is_pending(index));
    }
    action.sets.iter().all(|set| {
        let slot = automaton.slot(set.state);
        let constant = instant.constants.fluid.graph.is_constant(set.value) && !automaton.moves[slot];
        let same = match delayed {
            true if agenda.is_pending(index) => {
                // A later firing takes its snapshot after the events with no delay, and before the others.
                let fed = is_fed_back(instant, agenda, set, &|other| !action.snapshot || other.delay.is_none());
                !fed && !is_undone(instant, index, set) && (action.snapshot || !reads_own(instant, action, set))
            }
            true => lasts && constant && agenda.sources[slot] == set.value,
            false => {
                let exact = instant.blended(set.value).ok().and_then(|value| value.exact);
                let again = constant || (fired && !is_fed_back(instant, agenda, set, &|_| true));
                (exact.is_some() && exact == instant.exact[slot]) || (again && agenda.sources[slot] == set.value)
            }
        };
        same && (!lasts || is_steady(instant, set))
    })
}

/// Whether the value of an assignment reads something that its action sets.
fn reads_own<F: Real>(instant: &Instant<'_, F>, action: &Action, set: &Setter) -> bool {
    action.sets_any(&instant.names.automaton.states_read(set.value))
}

/// Whether the value of an assignment reads something that is set by an action that has fired, its own or another,
/// and that `counts`.
fn is_fed_back<F: Real>(
    instant: &Instant<'_, F>,
    agenda: &Agenda<'_, F>,
    set: &Setter,
    counts: &dyn Fn(&Action) -> bool,
) -> bool {
    let automaton = instant.names.automaton;
    let read = automaton.states_read(set.value);
    automaton
        .actions
        .iter()
        .zip(&agenda.fired)
        .any(|(action, &fired)| fired && counts(action) && action.sets_any(&read))
}

/// Whether the effect of a delayed action may set off another at once that changes the target of an assignment, or what
/// its value then reads.
fn is_undone<F: Real>(instant: &Instant<'_, F>, index: usize, set: &Setter) -> bool {
    let (automaton, actions) = (instant.names.automaton, &instant.names.automaton.actions);
    let mut states = if actions[index].snapshot { Vec::new() } else { automaton.states_read(set.value) };
    states.push(set.state);
    let (mut seen, mut pending) = (BTreeSet::from([index]), vec![index]);
    while let Some(cause) = pending.pop() {
        pending.extend(actions[cause].watchers.iter().filter(|&&it| actions[it].delay.is_none() && seen.insert(it)));
    }
    seen.into_iter().any(|other| other != index && actions[other].sets_any(&states))
}

/// Whether neither the target nor the value of an assignment changes between two instants.
fn is_steady<F: Real>(instant: &Instant<'_, F>, set: &Setter) -> bool {
    let (automaton, graph) = (instant.names.automaton, &instant.constants.fluid.graph);
    let moves = |state: usize| automaton.moves.get(automaton.slot(state)) == Some(&true);
    !moves(set.state)
        && !automaton.states_read(set.value).into_iter().any(moves)
        && !graph.below([set.value]).into_iter().any(|id| graph[id] == Node::Time)
}
