//! Makes sure that no exported rate is negative or undefined in a state that the population can reach.

use foldhash::HashSet;

use crate::arith::Interval;
use crate::finite::events::{Agenda, Scene};
use crate::finite::system::System;
use crate::finite::tape::Register;
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// The most counts and rates that the search may compute: about a second's work, and 200 MB.
const MAX_WORK: usize = 20_000_000;

/// A rate below this may be a 0 that was rounded, and would lead into states that cannot be reached.
const SUSPECT: f64 = 1e-7;

/// Whether a rate is exactly 0, or where it is not rational, cannot be told from 0.
fn is_zero(system: &System<'_>, counts: &[i64], variables: &[f64], rate: Register) -> bool {
    let count = |state: usize| Interval::point(counts[state] as f64);
    system.tape.enclose(count, variables, system.size, Interval::WHOLE)[rate as usize].has_zero()
        && system.tape.exact(counts, variables, system.size, rate).is_none_or(|exact| exact.is_zero())
}

/// Fails unless every rate is finite and not negative wherever it is used, while no count passes `bound`.
///
/// Gives the transitions for which that took a search of the states.
pub fn check(system: &System<'_>, bound: i64) -> Result<Vec<usize>, Diagnostic> {
    let anywhere = system.tape.enclose(|_| Interval::new(0.0, bound as f64), &[], system.size, Interval::WHOLE);
    let is_valid = |range: Interval| range.is_bounded() && range.lo() >= 0.0;
    let is_safe = |index: usize| {
        let event = &system.events[index];
        // A net rate counts even where the forward direction lacks agents.
        let needs = if system.model.transitions[index].reversible { &[][..] } else { &event.needs };
        let least = |state| needs.iter().find(|need| need.0 == state).map_or(0, |need| need.1.min(bound));
        let count = |state| Interval::new(least(state) as f64, bound as f64);
        is_valid(anywhere[event.rate as usize])
            || is_valid(system.tape.enclose(count, &[], system.size, Interval::WHOLE)[event.rate as usize])
    };
    let doubtful: Vec<usize> = (0..system.events.len()).filter(|&index| !is_safe(index)).collect();
    if let Some(&first) = doubtful.first()
        && !search(system, bound)?
    {
        let transition = &system.model.transitions[first];
        let error = Diagnostic::new(format!(
            "there are too many states to show that the rate of {} is never negative or undefined",
            cite(&transition.name)
        ));
        return Err(error.at(&transition.place).hint("write it as `max(0, ...)`, or lower `--size` or `--cap`"));
    }
    Ok(doubtful)
}

/// The counts and the variables after a transition with this `change`, and the events that it fires.
fn after(
    system: &System<'_>,
    (mut counts, mut variables): (Vec<i64>, Vec<f64>),
    change: &[(usize, i64)],
) -> Result<(Vec<i64>, Vec<f64>), Diagnostic> {
    let mut agenda = (!variables.is_empty()).then(|| Agenda::new(&system.rules));
    // The first reading of the conditions fires nothing.
    for change in [&[], change] {
        change.iter().for_each(|&(state, by)| counts[state] += by);
        let mut scene = Scene { time: 0.0, counts: &mut counts, variables: &mut variables };
        agenda.as_mut().map(|agenda| agenda.settle(&mut scene)).transpose()?;
    }
    Ok((counts, variables))
}

/// Computes the rates in each state that can be reached. Tells whether it saw them all.
fn search(system: &System<'_>, bound: i64) -> Result<bool, Diagnostic> {
    let key = |counts: &[i64], variables: &[f64]| {
        Vec::from_iter(counts.iter().copied().chain(variables.iter().map(|it| it.to_bits().cast_signed())))
    };
    let mut pending = vec![(system.start.clone(), system.rules.start.clone())];
    let mut seen = HashSet::from_iter([key(&system.start, &system.rules.start)]);
    let mut values = system.tape.values.clone();
    let cost = system.start.len() + values.len();
    while let Some((counts, variables)) = pending.pop() {
        system.tape.run(&counts, &variables, system.size, 0.0, &mut values);
        for (index, event) in system.events.iter().enumerate() {
            let rate = match values[event.rate as usize] {
                rate if rate > 0.0 && rate < SUSPECT && is_zero(system, &counts, &variables, event.rate) => 0.0,
                rate if (0.0..f64::INFINITY).contains(&rate) => rate,
                rate => system.excuse(index, rate, &counts, &variables, 0.0)?,
            };
            let has_room = event.change.iter().all(|&(state, by)| counts[state] + by <= bound);
            if rate > 0.0 && event.is_possible(&counts) && has_room {
                let next = after(system, (counts.clone(), variables.clone()), &event.change)?;
                if seen.insert(key(&next.0, &next.1)) {
                    pending.push(next);
                }
            }
        }
        if seen.len() * cost > MAX_WORK {
            return Ok(false);
        }
    }
    Ok(true)
}
