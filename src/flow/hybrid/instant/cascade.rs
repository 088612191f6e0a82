//! How a switch that is on a level is read between the events that take effect just after an instant.
//!
//! No time passes between them. So an argument stays on the side to which it had gone when the first took effect,
//! whatever they do to its speed, and one that they put on its level is on it. It moves on once they are over.

use super::{Instant, Phase};
use crate::arith::Real;
use crate::flow::Stop;
use crate::symbolic::Position;

/// Events that take effect with no time between them.
#[derive(Clone)]
pub struct Cascade<'a, F: Real> {
    /// The flow before the first of them.
    pub before: Instant<'a, F>,
    /// The slots that they have given values that read no amount.
    placed: Vec<usize>,
}

impl<F: Real> Instant<'_, F> {
    /// Notes that an event is about to set a `slot`, perhaps `outright`.
    pub fn join_cascade(&mut self, slot: usize, outright: bool) {
        if self.phase == Phase::After && self.cascade.is_none() {
            self.cascade = Some(Box::new(Cascade { before: self.clone(), placed: Vec::new() }));
        }
        if let Some(cascade) = &mut self.cascade {
            cascade.placed.retain(|&other| other != slot);
            cascade.placed.extend(outright.then_some(slot));
        }
    }

    /// Lets the flow move on. Tells whether a cascade had held it.
    pub fn end_cascade(&mut self) -> bool {
        self.cascade.take().is_some()
    }

    /// The position of a switch that is on this `level`, if a cascade holds it. A line in the time is never held, since
    /// the time is past the instant.
    pub(super) fn held_position(&mut self, switch: usize, level: i64) -> Result<Option<Position>, Stop> {
        if self.cascade.is_none() || self.line(switch).is_some() {
            return Ok(None);
        }
        let (names, cascade) = (self.names, self.cascade.as_mut().expect("it has just been seen"));
        let inputs = &self.cells[switch].as_ref().expect("a switch that is on a level has a position").inputs;
        let mut moving = inputs.iter().map(|input| input.0).filter(|&it| names.automaton.moves.get(it) == Some(&true));
        if names.automaton.switches[switch].motion.drift.is_none()
            && moving.clone().all(|slot| cascade.placed.contains(&slot))
        {
            return Ok(Some(Position::on(level)));
        }
        if moving.all(|slot| !cascade.placed.contains(&slot)) && cascade.before.locate(switch)?.inputs == *inputs {
            let position = cascade.before.position(switch)?;
            if cascade.before.is_guessing().is_none() {
                return Ok(Some(position));
            }
        }
        // As with `X - 1` just after `X` has passed 1, the little way that the flow has gone decides.
        Err(self.unclear(format!("it is open on which side of {} an event leaves the flow", names.switch(switch))))
    }
}
