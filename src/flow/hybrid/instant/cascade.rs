//! How a switch that is on a level is read between the events that take effect just after an instant.
//!
//! No time passes between them. So an argument stays on the side to which it had gone when the first took effect,
//! whatever they do to its speed, and one that they put on its level is on it. It moves on once they are over.
//! The little way that it has gone is not known, so no result may rest on it.

use super::{Cell, Continuation, Instant, Phase, Value};
use crate::arith::Real;
use crate::flow::Stop;
use crate::symbolic::{Action, Fact, Position, Setter, Sign, Switch, Test};

/// Events that take effect with no time between them.
#[derive(Clone)]
pub struct Cascade<'a, F: Real> {
    /// The flow before the first of them.
    pub before: Instant<'a, F>,
    /// The slots that they have given values that read no amount.
    placed: Vec<usize>,
}

/// Whether a test reads the switch with this `state`.
fn mentions(test: &Test, state: usize) -> bool {
    let mut found = false;
    test.each_comparison(&mut |own, _| found |= own == state);
    found
}

impl Cell {
    /// The level that its argument has just left, if there is one.
    fn level_left(&self) -> Option<i64> {
        self.position.level().filter(|_| self.course.and_then(Continuation::side).is_some())
    }
}

impl<F: Real> Instant<'_, F> {
    /// Notes that an event is about to carry out an assignment.
    pub fn join_cascade(&mut self, set: &Setter) {
        if self.phase == Phase::After && self.cascade.is_none() {
            self.cascade = Some(Box::new(Cascade { before: self.clone(), placed: Vec::new() }));
        }
        let slot = self.names.automaton.slot(set.state);
        if let Some(cascade) = &mut self.cascade {
            cascade.placed.retain(|&other| other != slot);
            cascade.placed.extend(set.outright.then_some(slot));
            // A value that is the same in the limit, as `min(X, 1)` is, may still undo the way that the flow has gone.
            if !set.outright && set.shift.is_none() && self.names.automaton.moves[slot] {
                self.stamps[slot] += 1;
            }
        }
    }

    /// The `value` of an assignment, which is not exact if it reads an amount that has just left a level.
    pub fn blurred(&mut self, set: &Setter, value: Value<F>) -> Result<Value<F>, Stop> {
        if self.phase != Phase::After || value.exact.is_none() {
            return Ok(value);
        }
        let (read, moves) = (self.reads(&[set.shift.unwrap_or(set.value)])?, &self.names.automaton.moves);
        let cells = &self.cascade.as_ref().map_or(&*self, |cascade| &cascade.before).cells;
        let mut gone = cells.iter().flatten().filter(|cell| cell.level_left().is_some()).flat_map(|cell| &cell.inputs);
        let is_blurred = gone.any(|(slot, _)| moves.get(*slot) == Some(&true) && read.contains(slot));
        Ok(if is_blurred { Value::new(value.enclosure.widened(f64::MIN_POSITIVE), Fact::NOTHING) } else { value })
    }

    /// Lets the flow move on. Tells whether a cascade had held it.
    ///
    /// An argument that the events have stopped is beside its level for a finite population, and on it for the flow.
    pub fn end_cascade(&mut self) -> Result<bool, Stop> {
        let Some(cascade) = self.cascade.take() else { return Ok(false) };
        for (switch, cell) in cascade.before.cells.iter().enumerate() {
            let Some((cell, level)) = cell.as_ref().and_then(|cell| Some((cell, cell.level_left()?))) else { continue };
            if !self.is_read_once(switch, &cascade.placed) && self.is_stopped(switch, (cell, level), &cascade.placed)? {
                return Err(self.stopped(switch));
            }
        }
        // It may be a later cascade of the instant that stops one.
        for switch in self.shifted.clone() {
            if self.blended(self.names.automaton.switches[switch].slope)?.sign() == Sign::ZERO {
                return Err(self.stopped(switch));
            }
        }
        Ok(true)
    }

    fn stopped(&self, switch: usize) -> Stop {
        self.unclear(format!("an event may stop the flow just past {}", self.names.switch(switch)))
    }

    /// Whether the argument of a switch, which had left a `level` as its `cell` says, may now rest with what it gained
    /// then. One that has been shifted is noted, to be judged after each cascade.
    fn is_stopped(&mut self, switch: usize, (cell, level): (&Cell, i64), placed: &[usize]) -> Result<bool, Stop> {
        let automaton = self.names.automaton;
        // The speed of a sum does not say whether one of its terms has stopped.
        let mut moving = cell.inputs.iter().map(|input| input.0).filter(|&it| automaton.moves.get(it) == Some(&true));
        if moving.clone().count() > 1 && moving.any(|slot| !placed.contains(&slot) && self.exact[slot].is_some()) {
            return Ok(true);
        }
        if cell.inputs.iter().all(|&(slot, stamp)| self.stamps[slot] == stamp)
            && self.locate(switch)?.inputs == cell.inputs
        {
            return Ok(matches!(self.course(switch, level)?, Continuation::Rests | Continuation::Stops));
        }
        // It has been shifted. Only an exact amount can be read as on another level.
        let keeps_its_gain = |&(slot, _): &(usize, i64)| {
            automaton.moves.get(slot) == Some(&true) && !placed.contains(&slot) && self.exact[slot].is_some()
        };
        if cell.inputs.iter().any(keeps_its_gain) {
            self.shifted.push(switch);
        }
        Ok(false)
    }

    /// Whether a switch alone compares its amounts, and serves only one event, which has just `placed` constants in
    /// parameters. It makes no difference whether that fires again, if no other sets those or reads the amounts.
    fn is_read_once(&self, switch: usize, placed: &[usize]) -> bool {
        let automaton = self.names.automaton;
        let is_constant = |set: &Setter| {
            self.constants.fluid.graph.is_constant(set.value) && automaton.slot(set.state) >= automaton.amounts
        };
        let own = &automaton.switches[switch];
        let compares = |other: &&Switch| other.motion.amounts.iter().any(|it| own.motion.amounts.contains(it));
        let (served, others): (Vec<&Action>, Vec<&Action>) =
            automaton.actions.iter().partition(|action| mentions(&action.test, automaton.state_of(switch)));
        let [only] = served[..] else { return false };
        let targets: Vec<usize> = only.sets.iter().map(|set| set.state).collect();
        let is_apart = |other: &&Action| {
            let mut read = other.reads.iter().chain(&other.reads_on_firing).chain(&other.ranked_by);
            !other.sets_any(&targets) && !read.any(|state| own.motion.amounts.contains(state))
        };
        !own.read
            && automaton.switches.iter().filter(compares).count() <= 1
            && only.sets.iter().all(|set| is_constant(set) && placed.contains(&automaton.slot(set.state)))
            && others.iter().all(is_apart)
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
