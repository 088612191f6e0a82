//! Boxes that hold the flow for a short while, supposing that it goes on. A side may be unbounded.

use rug::Rational;

use super::{Standstill, Stretch};
use crate::arith::Interval;
use crate::symbolic::{Fact, Id, Sign, Supposition, Times};

/// A wall that has been moved this often is following a singularity, and is taken away.
const MOVES: usize = 4;
/// Each wall that is taken away may take others with it, down a line of states.
const ROUNDS: usize = 12;

/// The facts about the states on a stretch.
pub struct Ahead {
    pub throughout: Vec<Fact>,
    /// At its end, from the equation alone, so they may contradict what was supposed.
    pub end: Vec<Fact>,
}

impl Standstill<'_> {
    /// Supposing that the rates have values on `stretch`, and that a node has the signs in `kept`.
    ///
    /// If `x(0) + [0, h] f(B)` is strictly inside the box `B`, the flow never reaches a wall of it, and
    /// `x(h)` is in `x(0) + h f(B)`.
    pub(super) fn ahead(&self, stretch: &Stretch<'_>, kept: Option<(Id, Sign)>) -> Option<Ahead> {
        let length = Interval::enclosing(&Rational::from(&stretch.to - self.time));
        let start: Vec<Interval> = self.now.iter().map(|now| now.range_where_defined()).collect();
        let mut walls: Vec<Interval> = start.iter().map(|&start| pushed(start, start, false)).collect();
        for round in 0..ROUNDS {
            let inside = |(later, walls): (&Fact, &Interval)| later.and(Fact::within(*walls));
            let throughout: Vec<Fact> = stretch.states.iter().zip(&walls).map(inside).collect();
            let region = self.region(Times::Between(self.time, &stretch.to));
            let speeds = self.speeds(&mut self.fluid.supposing(region, &throughout).keeping(kept));
            let end: Vec<Interval> = start.iter().zip(speeds).map(|(&start, speed)| start + speed * length).collect();
            let mut holds = true;
            for (walls, (start, end)) in walls.iter_mut().zip(start.iter().zip(&end)) {
                let moved = pushed(*walls, start.hull(*end), round >= MOVES);
                holds &= std::mem::replace(walls, moved) == moved;
            }
            if holds {
                return Some(Ahead { throughout, end: end.into_iter().map(Fact::within).collect() });
            }
        }
        None
    }

    /// Encloses the derivative of each state, wherever the rates have values.
    fn speeds(&self, facts: &mut Supposition<'_>) -> Vec<Interval> {
        let mut speeds = vec![Interval::point(0.0); self.now.len()];
        for flux in &self.fluid.fluxes {
            let rate = facts.fact(flux.rate).range_where_defined();
            flux.change.iter().for_each(|(at, by)| speeds[*at] = speeds[*at] + rate * Interval::enclosing(by));
        }
        speeds
    }
}

/// Moves each of the `walls` that `reach` is not strictly inside: to beyond it, or `away`.
fn pushed(walls: Interval, reach: Interval, away: bool) -> Interval {
    let finite = |end: f64| if end.is_finite() { end } else { 0.0 };
    let (lo, hi) = (finite(reach.lo()), finite(reach.hi()));
    let room = if reach.is_bounded() { hi - lo } else { 0.0 } + 1e-9 * lo.abs().max(hi.abs()) + 1e-290;
    let room = if away { f64::INFINITY } else { room };
    Interval::new(
        if walls.lo() < reach.lo() { walls.lo() } else { reach.lo() - room },
        if walls.hi() > reach.hi() { walls.hi() } else { reach.hi() + room },
    )
}
