//! The mode that follows an instant, and the exact time by which it ends.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rug::Rational;

use super::agenda::{Agenda, Due};
use super::course::Continuation;
use super::instant::Instant;
use crate::arith::Real;
use crate::flow::Stop;
use crate::proof::switch::GuardSigns;
use crate::symbolic::{Choice, Holding, Mode, Position, Purpose, Side, Wanted};

/// A switch whose argument is an exact line, and meets a level.
struct Timer {
    switch: usize,
    level: i64,
    time: Rational,
}

/// What holds from one instant to the next.
pub struct Regime {
    pub mode: Arc<Mode>,
    /// How each switch that is watched stands.
    pub holdings: BTreeMap<usize, Holding>,
    /// Those of them that a rate or an output reads.
    pub read: BTreeSet<usize>,
    /// Each output that is zero because a switch slides, with that switch.
    pub levelled: Vec<(usize, usize)>,
    /// The first exact time at which a switch changes, a clock does, or an event is due.
    pub stop: Option<Rational>,
    timers: Vec<Timer>,
}

impl Regime {
    /// The regime just after an `instant` at which no event is left to fire. The switches that it does not watch lose
    /// their positions.
    pub fn after<F: Real>(
        instant: &mut Instant<'_, F>,
        agenda: &Agenda<'_, F>,
        wanted: &[Wanted],
    ) -> Result<Self, Stop> {
        let (names, fluid) = (instant.names, instant.constants.fluid);
        let automaton = names.automaton;
        let mut roots: Vec<_> = fluid.transitions.iter().map(|(_, flux)| flux.rate).collect();
        roots.extend(wanted.iter().map(|&wanted| automaton.root(wanted)));
        let mut slots = instant.reads(&roots)?;
        let read: BTreeSet<usize> = instant.switches_among(&slots).collect();

        let (mut pending, mut holdings) = (agenda.watched(instant)?, BTreeMap::new());
        let (mut timers, mut held) = (Vec::new(), Vec::new());
        pending.extend(&read);
        while let Some(switch) = pending.pop() {
            if holdings.contains_key(&switch) {
                continue;
            }
            let (holding, inputs) = holding(instant, switch)?;
            pending.extend(instant.switches_among(&inputs));
            holdings.insert(switch, holding);
            match (instant.line(switch), holding) {
                (Some(line), Holding::Between { position, .. }) => {
                    let side = if line.slope.is_positive() { Side::Above } else { Side::Below };
                    let level = automaton.switches[switch].next_level(position, side);
                    timers.extend(level.and_then(|level| Some(Timer { switch, level, time: line.meets(level)? })));
                }
                // An agent in an empty state may take such an argument off its level, so the mode must know of it.
                (Some(_), _) if !(automaton.switches[switch].rounds && automaton.switches[switch].on_populations) => {}
                _ => {
                    held.push((switch, holding));
                    slots.extend(inputs);
                }
            }
        }
        held.sort_by_key(|&(switch, _)| (instant.slides.iter().position(|slide| slide.switch == switch), switch));
        let choice =
            Choice { values: numbers(instant, slots), held, pristine: instant.pristine, wanted: wanted.to_vec() };
        let mode = automaton.mode(names.model, &choice).ok_or_else(|| open_mixture(instant))?;
        keep_positions(instant, &holdings);
        let levelled = levelled(instant, &mode, wanted);

        let now = &instant.time.from;
        let clocks = [&fluid.switches, &mode.fluid.switches].map(|times| times.iter().find(|time| *time > now));
        let dues =
            agenda.delayed.iter().filter_map(|it| if let Due::Exactly(due) = &it.due { Some(due) } else { None });
        let stop =
            clocks.into_iter().flatten().chain(dues).chain(timers.iter().map(|timer| &timer.time)).min().cloned();
        Ok(Self { mode, holdings, read, levelled, stop, timers })
    }

    /// What is proved of each guard at the instant.
    pub fn known_signs(&self) -> Vec<GuardSigns> {
        let known = |switch: usize, purpose: Purpose| match (purpose, self.holdings[&switch]) {
            // A floor has a second wall, a whole level away. Its slope is zero too, since the argument's is.
            (Purpose::Wall(_), Holding::Between { tangent, .. }) => GuardSigns { holds: true, rises: tangent },
            _ => GuardSigns { holds: false, rises: false },
        };
        self.mode.guards.iter().map(|guard| known(guard.switch, guard.purpose)).collect()
    }

    /// Puts on their levels the switches that meet them at an `instant` that is exact.
    pub fn expire<F: Real>(&self, instant: &mut Instant<'_, F>) {
        for timer in &self.timers {
            if timer.time == instant.time.from {
                instant.reach_level(timer.switch, timer.level);
            }
        }
    }

    /// What happens at the stop, as a sentence names it.
    pub fn stop_name<F: Real>(&self, instant: &Instant<'_, F>, agenda: &Agenda<'_, F>) -> String {
        let timer = self.timers.iter().find(|timer| Some(&timer.time) == self.stop.as_ref());
        let due = agenda
            .delayed
            .iter()
            .position(|it| matches!(&it.due, Due::Exactly(due) if Some(due) == self.stop.as_ref()));
        let name = timer.map(|timer| instant.names.switch(timer.switch)).or(due.map(|due| agenda.name(due)));
        name.unwrap_or_else(|| "a comparison of the time".into())
    }
}

/// How a switch stands just after the instant, and the slots that its argument reads.
fn holding<F: Real>(instant: &mut Instant<'_, F>, switch: usize) -> Result<(Holding, Vec<usize>), Stop> {
    let position = instant.position(switch)?;
    let cell = instant.cells[switch].as_ref().expect("it has just been read");
    let holding = match (position.level(), cell.course) {
        (None, course) => Holding::Between { position, tangent: matches!(course, Some(Continuation::Lifts(_))) },
        (Some(level), Some(Continuation::Stops)) => Holding::Stopped(level),
        (Some(level), Some(Continuation::Slides(equality) | Continuation::MaySlide(equality))) => {
            Holding::Sliding(level, equality)
        }
        (Some(level), _) => Holding::Resting(level),
    };
    Ok((holding, cell.inputs.iter().map(|input| input.0).collect()))
}

/// The curves that are zero in a `mode` and read an amount that a slide determines, each with the switch that slides.
fn levelled<F: Real>(instant: &Instant<'_, F>, mode: &Mode, wanted: &[Wanted]) -> Vec<(usize, usize)> {
    let automaton = instant.names.automaton;
    let holder = |(output, wanted): (usize, &Wanted)| {
        let &Wanted::Curve(id) = wanted else { return None };
        let read = mode.fluid.graph.is_idle(mode.outputs[output]).then(|| automaton.states_read(id))?;
        let is_read =
            |switch: &usize| automaton.switches[*switch].pin.as_ref().is_some_and(|it| read.contains(&it.state));
        Some((output, instant.slides.iter().map(|slide| slide.switch).find(is_read)?))
    };
    wanted.iter().enumerate().filter_map(holder).collect()
}

/// The exact values of those of the `slots` that are neither amounts nor switches that slide.
fn numbers<F: Real>(instant: &Instant<'_, F>, mut slots: Vec<usize>) -> Vec<(usize, Rational)> {
    let automaton = instant.names.automaton;
    slots.sort_unstable();
    slots.dedup();
    slots.retain(|&slot| {
        slot >= automaton.amounts && !automaton.switch_in(slot).is_some_and(|it| instant.is_sliding(it))
    });
    slots.into_iter().filter_map(|slot| Some((slot, instant.exact[slot].clone()?))).collect()
}

/// Keeps the positions that the guards and the timers will keep true, and no others.
fn keep_positions<F: Real>(instant: &mut Instant<'_, F>, holdings: &BTreeMap<usize, Holding>) {
    for (switch, kept) in instant.cells.iter_mut().enumerate() {
        match (kept.as_mut(), holdings.get(&switch)) {
            (Some(cell), Some(&holding)) => {
                cell.slid = matches!(holding, Holding::Sliding(..));
                cell.astray = cell.astray.after(cell.course);
                cell.position = match holding {
                    Holding::Between { position, .. } => position,
                    Holding::Resting(level) | Holding::Stopped(level) | Holding::Sliding(level, _) => {
                        Position::on(level)
                    }
                };
            }
            _ => *kept = None,
        }
    }
}

fn open_mixture<F: Real>(instant: &Instant<'_, F>) -> Stop {
    let names: Vec<String> = instant.slides.iter().take(2).map(|slide| instant.names.switch(slide.switch)).collect();
    instant.unclear(match &names[..] {
        [only] => format!("the flow slides along {only}, whose sides have a kink"),
        [first, second] => format!("the flow slides along both {first} and {second}, which leaves its rates open"),
        _ => "the equations after a switch could not be formed".into(),
    })
}
