//! The rule of levels: the course from a level on which the rates may be those of neither side.
//!
//! A finite population takes a few steps of one count round the level. If the rates as written for equality stop every
//! transition towards one side, and none can jump over the level towards it, that side is never met again. The
//! population is then either on the level or on the other side, which is Filippov's case with the level for a side.
//!
//! Failing that, a crossing is still right if some transition carries the argument on from the level, since the walk is
//! then there for a few steps only. A slide is not: its mean depends on three shares of the time, and one balance does
//! not fix them.

use super::course::Continuation;
use super::instant::Instant;
use crate::arith::Real;
use crate::flow::Stop;
use crate::symbolic::{Equality, Fact, Position, Region, Side, Sign, SwitchLevel, Times};
use crate::syntax::words::cite;

/// The sides of a level on which a finite population may be, where the limit is on it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Astray {
    /// It is exactly on the level.
    Nowhere,
    On(Side),
    Anywhere,
}

impl Astray {
    fn may_be(self, side: Side) -> bool {
        self == Self::Anywhere || self == Self::On(side)
    }

    /// What holds once the argument has kept to this `course` for a while.
    pub fn after(self, course: Option<Continuation>) -> Self {
        match course {
            Some(Continuation::Stops) => Self::Nowhere,
            Some(Continuation::Rests) if self == Self::Nowhere => Self::Nowhere,
            Some(Continuation::Slides(Equality::Replaces(far)) | Continuation::MaySlide(Equality::Replaces(far))) => {
                Self::On(!far)
            }
            _ => Self::Anywhere,
        }
    }
}

impl<F: Real> Instant<'_, F> {
    /// The course of a switch from its level 0, which has this `level`.
    pub(super) fn by_level(&mut self, switch: usize, level: &SwitchLevel) -> Result<Continuation, Stop> {
        if self.drift(switch).within(Sign::NOT_ZERO) {
            // The level moves, so the counts are on it at single instants.
            return self.by_field(switch, 0, Equality::Ignored);
        }
        let motion = &self.names.automaton.switches[switch].motion;
        let stops = Side::BOTH.map(|side| self.stops_all(switch, level, side));
        let lands = |side: Side| {
            !self.may_be_on(switch, side) || (motion.is_skip_free(!side) && self.returns_from(switch, side))
        };
        if stops == [true; 2] && Side::BOTH.into_iter().all(lands) {
            return Ok(Continuation::Stops);
        }
        let far = Side::BOTH.into_iter().find(|&far| {
            // The side that is left must be one that the counts can be on.
            stops[far as usize]
                && !level.starves
                && motion.impossible != Some(!far)
                && motion.is_skip_free(far)
                && (!self.may_be_on(switch, far) || self.returns_from(switch, far))
        });
        let equality = far.map(Equality::Replaces).or(level.like);
        let course = self.by_field(switch, 0, equality.unwrap_or(Equality::Ignored));
        let course = course.map_err(|stop| if stops == [true; 2] { self.three_fields(switch) } else { stop })?;
        let holds = match course {
            Continuation::Leaves(side) if equality.is_some() => far != Some(side),
            Continuation::Leaves(side) => {
                self.pushes(switch, Position::on(0)).contains(&side.sign())
                    || self.by_structure(switch, 0) == Some(course)
            }
            Continuation::Rests => !Side::BOTH.into_iter().any(|side| self.may_be_on(switch, side)),
            _ => equality.is_some(),
        };
        holds.then_some(course).ok_or_else(|| self.three_fields(switch))
    }

    /// Fails unless the transitions that hold a slide are proved to have agents to draw on.
    pub(super) fn check_supplies(&mut self, switch: usize) -> Result<(), Stop> {
        let supplies = &self.names.automaton.switches[switch].supplies;
        let supplied = supplies.iter().all(|&id| self.blended(id).is_ok_and(|amount| amount.sign() == Sign::POSITIVE));
        if supplied { Ok(()) } else { Err(self.three_fields(switch)) }
    }

    /// The stop for a level to which the rule does not apply.
    fn three_fields(&self, switch: usize) -> Stop {
        self.unclear(format!(
            "the flow meets the level {}, where the rates of a finite population may be those of neither side, and it \
             is open how long it spends there",
            cite(&self.names.automaton.switches[switch].equation)
        ))
    }

    /// Whether a finite population may be on one `side` of the level that a switch is on.
    fn may_be_on(&self, switch: usize, side: Side) -> bool {
        self.names.automaton.switches[switch].motion.impossible != Some(side)
            && self.cells[switch].as_ref().is_none_or(|cell| cell.astray.may_be(side))
    }

    /// Whether the rates on one `side` are proved to bring the argument back to the level.
    fn returns_from(&mut self, switch: usize, side: Side) -> bool {
        self.speed(switch, Position::beside(0, side)).is_ok_and(|speed| speed.sign() == (!side).sign())
    }

    /// Whether nothing carries the argument from the level towards `side`, until the next instant. So the proof uses no
    /// fact about the time, an amount that moves, or a switch that slides.
    fn stops_all(&mut self, switch: usize, level: &SwitchLevel, side: Side) -> bool {
        let (automaton, constants) = (self.names.automaton, self.constants);
        let motion = &automaton.switches[switch].motion;
        let rates = motion.movers.iter().zip(&level.rates).filter(|(mover, _)| mover.may_go(side));
        let rates = Vec::from_iter(rates.map(|(_, &rate)| rate));
        self.supposed.push((switch, Position::on(0)));
        let read = self.reads(&rates);
        self.supposed.pop();
        let (Ok(read), None) = (read, motion.drift) else { return false };
        let mut facts = vec![Fact::signed(Sign::ANY); self.facts.len()];
        for slot in read {
            if automaton.switch_in(slot).map_or_else(|| !automaton.moves[slot], |other| !self.is_sliding(other)) {
                facts[slot] = self.facts[slot];
            }
        }
        let mut lasting = constants.fluid.supposing(Region { times: Times::All, ranges: constants.ranges }, &facts);
        rates.into_iter().all(|rate| lasting.sign(rate) == Sign::ZERO)
    }

    /// The signs of what the time alone adds to the speed of an argument.
    pub(super) fn drift(&mut self, switch: usize) -> Sign {
        let drift = self.names.automaton.switches[switch].motion.drift;
        drift.map_or(Sign::ZERO, |drift| self.blended(drift).map_or(Sign::ANY, |drift| drift.sign()))
    }

    /// The signs of what each transition adds to it, under the rates at a `position` of its switch.
    pub(super) fn pushes(&mut self, switch: usize, position: Position) -> Vec<Sign> {
        let movers = &self.names.automaton.switches[switch].motion.movers;
        self.supposed.push((switch, position));
        let mut sign = |id| self.blended(id).map_or(Sign::ANY, |value| value.sign());
        let pushes = movers.iter().map(|mover| sign(mover.rate).times(sign(mover.step))).collect();
        self.supposed.pop();
        pushes
    }
}
