//! Follows an event's condition through the slivers that a watch leaves open, so that no instant of it is missed.

use super::close_up::{CloseUp, is_close};
use super::instant::Instant;
use super::registers::{Registers, Scene};
use super::tape::{Register, Tape};
use super::watch::{Watch, short_decimal, sliver};
use crate::arith::Interval;

/// A condition must have left a tie after this share of the time, or of one unit of it.
const LONGEST_TIE: f64 = 1.0 / (1u64 << 20) as f64;

/// A stretch that is read in close-up. All readings on it come from here, since doubles near a turn could disagree.
struct Passage {
    /// Its first instant, which stands for one in `start`, and whether that is a turn.
    from: Instant,
    start: Interval,
    is_turn: bool,
    /// The values that the condition read besides the time.
    inputs: Vec<u64>,
    /// The truth at that instant and after it, if they can be known.
    at: Option<f64>,
    after: Option<f64>,
    /// Its end, and the turn for which that stands if it is one.
    until: Instant,
    turn: Option<Interval>,
}

/// One run's view of one event's condition. A truth is 1, 0, NaN if it has no value, or `None` if it cannot be known.
///
/// The registers must be as in the scene, whose time never goes back within a run nor passes the end of a stretch.
pub struct Follower {
    root: Register,
    watch: Watch,
    passage: Option<Passage>,
}

impl Follower {
    /// A follower of the condition in `root`, if that reads the time.
    pub fn new(tape: &Tape, root: Register) -> Option<Self> {
        Some(Self { root, watch: Watch::new(tape, root)?, passage: None })
    }

    /// Forgets the last run.
    pub fn reset(&mut self) {
        self.watch.reset();
        self.passage = None;
    }

    /// The truth at the time of the `scene`.
    pub fn read(&mut self, registers: &mut Registers<'_>, ranges: &mut [Interval], scene: Scene<'_>) -> Option<f64> {
        self.catch_up(registers, scene);
        match &self.passage {
            Some(passage) if passage.from == *scene.time => passage.at,
            Some(passage) => passage.after,
            None if scene.time.after => self.ahead(registers, ranges, scene).0,
            None => Some(registers.get(self.root)),
        }
    }

    /// The truth just after the time of the `scene`, which must have been [read](Self::read), and when to look again.
    pub fn ahead(
        &mut self,
        registers: &mut Registers<'_>,
        ranges: &mut [Interval],
        scene: Scene<'_>,
    ) -> (Option<f64>, Instant) {
        if let Some(passage) = &self.passage {
            return (passage.after, passage.until.clone());
        }
        let stretch = self.watch.ahead(registers, ranges, scene);
        if !stretch.is_open {
            return (Some(stretch.truth), stretch.until.clone());
        }
        let length = (stretch.until.near - scene.time.near).min(f64::MAX);
        let passage = self.pass(registers, scene, scene.time.ball().range(), length);
        let passage = self.passage.insert(Passage { at: Some(registers.get(self.root)), ..passage });
        (passage.after, passage.until.clone())
    }

    /// Leaves a passage that is over, takes the turn at its end, or reads it anew where what it read has changed.
    fn catch_up(&mut self, registers: &Registers<'_>, scene: Scene<'_>) {
        let Some(last) = self.passage.take() else { return };
        let pass = |start, is_turn| Passage { is_turn, ..self.pass(registers, scene, start, 0.0) };
        let now = scene.time.ball().range();
        self.passage = if *scene.time >= last.until {
            last.turn.map(|turn| pass(turn, true))
        } else if self.inputs(registers) == last.inputs {
            Some(last)
        } else if *scene.time <= last.from.just_after() {
            Some(pass(last.start, last.is_turn))
        } else if last.is_turn && is_close(last.start, now) {
            // The turn has been met, and this is not a second one.
            let passage = pass(last.start.hull(now), true);
            Some(Passage { at: passage.after, ..passage })
        } else {
            Some(pass(now, false))
        };
    }

    fn inputs(&self, registers: &Registers<'_>) -> Vec<u64> {
        let steady = self.watch.cone.iter().filter(|&&register| !registers.tape.needs[register as usize].time);
        steady.map(|&register| registers.get(register).to_bits()).collect()
    }

    /// The passage from the time of the `scene`. It is tried at this `length`, then shorter, and then long enough to
    /// leave a tie.
    fn pass(&self, registers: &Registers<'_>, scene: Scene<'_>, start: Interval, length: f64) -> Passage {
        let (mut from, last) = (scene.time.clone(), start.hi());
        from.after = false;
        let scaled = |first: f64, by: f64| std::iter::successors(Some(first), move |length| Some(length * by));
        let shorter = scaled(length, 0.25).take_while(|&length| length > sliver(last));
        let longer = scaled(sliver(last), 4.0).take_while(|&length| length <= LONGEST_TIE * last.max(1.0));
        let (inputs, until) = (self.inputs(registers), Instant::NEVER);
        let unknown = Passage { from, start, is_turn: false, inputs, at: None, after: None, until, turn: None };
        for stop in shorter.chain(longer).map(|length| last + length).filter(|stop| stop.is_finite()) {
            let mut close_up = CloseUp::new(start, stop, true);
            let Some(after) = close_up.truth(&self.watch.cone, registers, scene) else { continue };
            let at = CloseUp::new(start, stop, false).truth(&self.watch.cone, registers, scene);
            let turn = close_up.turn.filter(|&turn| is_close(start, turn));
            let until = match turn {
                Some(turn) => instant_in(turn, &unknown.from),
                // It stops well short of a turn, so as to meet that only once.
                None => Instant::at(close_up.turn.map_or(stop, |turn| stop.min(last.midpoint(turn.lo())))),
            };
            return Passage { at, after: Some(after), until, turn, ..unknown };
        }
        unknown
    }
}

/// The instant after `now` that stands for a `turn`: a short decimal if it may be one, so `t^2 >= 0.09` turns at 0.3.
fn instant_in(turn: Interval, now: &Instant) -> Instant {
    let middle = turn.lo().midpoint(turn.hi()).max(now.near.next_up());
    let round = short_decimal(middle).filter(|round| round > now && (turn.lo()..=turn.hi()).contains(&round.near));
    round.unwrap_or(Instant::at(middle))
}
