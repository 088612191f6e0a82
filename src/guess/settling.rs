//! Decides how far a flow is followed in search of a narrow trap, and which look ahead is kept.

use rug::Rational;

use super::Level;
use super::trap::{MAX_DIMENSION, Norms};
use crate::arith::bound::largest;
use crate::arith::{Poly, Real};
use crate::proof::step::ReachSet;
use crate::proof::{Constants, Output, Role};
use crate::symbolic::{Facts, Node};

/// The most steps spent on the search, which is a few seconds' work: for a small model, and for any model.
const MOST_STEPS: usize = 4000;
const LEAST_STEPS: usize = 600;
/// The search ends at this time, and at amounts of this size.
const LAST_TIME: f64 = 1e30;
const LAST_SIZE: f64 = 1e100;
/// An amount that falls like `1 / t` is lost in its error by about this time, and more bits only put that off.
const LOST_TO_SLOWNESS: f64 = 1e10;
/// A box of parameters whose flow stands still with no trap is better split, after this many looks.
const LOOKS_AT_A_BOX: usize = 3;

/// What ended the search for a narrow trap.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    /// The steps ran out, and an amount had changed since half the time.
    Moving,
    /// The steps or the time ran out.
    Limit,
    /// An amount is very large.
    Growing,
    /// The enclosure was lost at this time. More bits may help.
    Lost(f64),
    /// A rate still reads the time.
    Forced,
    /// Switches or events may go on for ever.
    Switching,
    /// There are more than this many states.
    Large(usize),
}

/// What one look ahead has proved.
pub struct Prospects<'a, F> {
    /// The amounts at that time.
    pub amounts: &'a [Poly<F>],
    /// What holds from then on.
    pub facts: &'a Facts,
    /// If there is a trap, the states that it leaves out, and those of them that grow without bound.
    pub counters: Option<(&'a [usize], &'a [usize])>,
    /// Encloses each output from then on.
    pub values: &'a [Poly<F>],
    /// At least the integral of each.
    pub integrals: &'a [f64],
}

/// How good a look ahead is.
#[derive(Clone, Copy)]
struct Merit {
    is_trapped: bool,
    /// How closely it knows the outputs, relative to their sizes.
    width: f64,
    /// Whether some rate still reads the time.
    is_forced: bool,
}

/// The search, which doubles the time between two looks.
pub struct TrapSearch<'a, F: Real> {
    constants: &'a Constants<'a, F>,
    outputs: &'a [Output],
    tolerance: f64,
    aim: f64,
    /// The norms that have been guessed.
    pub norms: Norms,
    steps_left: usize,
    /// The amounts at the last look, and the best look so far.
    earlier: Vec<Poly<F>>,
    best: Option<Merit>,
    /// Whether the amounts changed between the last two looks, and for how many they have stood still with no trap.
    moved: bool,
    looks_in_vain: usize,
    /// Whether a later look would be no narrower.
    stalled: bool,
    obstacle: Option<Obstacle>,
}

impl<'a, F: Real> TrapSearch<'a, F> {
    /// For `outputs` that are to be known to about `aim`.
    pub fn new(constants: &'a Constants<'a, F>, outputs: &'a [Output], level: Level, aim: f64) -> Self {
        let size = constants.fluid.states.len();
        let cost = (1 + size / 8) * if F::VARIES || level.bits > 53 { 8 } else { 1 };
        Self {
            constants,
            outputs,
            tolerance: level.tolerance,
            aim,
            norms: Norms::default(),
            steps_left: (MOST_STEPS / cost).max(LEAST_STEPS) + 1,
            earlier: Vec::new(),
            best: None,
            moved: false,
            looks_in_vain: 0,
            stalled: false,
            obstacle: (size > MAX_DIMENSION).then_some(Obstacle::Large(MAX_DIMENSION)),
        }
    }

    /// The time of the next look after the one at `time`, unless there is to be none.
    pub fn next_end(&mut self, time: &Rational) -> Option<Rational> {
        if self.obstacle.is_some() || self.stalled || !self.best.is_some_and(|best| best.width > self.aim) {
            return None;
        }
        let end = time.clone() << 1u32;
        self.obstacle = (end > LAST_TIME).then_some(Obstacle::Limit);
        self.obstacle.is_none().then_some(end)
    }

    /// Notes that the enclosure is lost at this `time`.
    pub fn lose(&mut self, time: f64) {
        self.obstacle = Some(if time > LOST_TO_SLOWNESS { Obstacle::Limit } else { Obstacle::Lost(time) });
    }

    /// Whether to take another step, after one that has `reached` these amounts.
    pub fn goes_on(&mut self, reached: &ReachSet<F>) -> bool {
        self.steps_left -= 1;
        let is_huge = reached.enclosures().iter().any(|amount| amount.norm() > LAST_SIZE);
        let limit = is_huge.then_some(Obstacle::Growing).or((self.steps_left == 0).then_some(Obstacle::Moving));
        self.obstacle = self.obstacle.or(limit);
        self.obstacle.is_none()
    }

    /// Which of the present `amounts` are worth trying as those that fade.
    pub fn falling(&self, amounts: &[Poly<F>]) -> Vec<bool> {
        let spent = self.tolerance * largest(amounts.iter().map(Poly::norm));
        let falls =
            |(now, then): (&Poly<F>, &Poly<F>)| now.norm() <= (then.norm() / 2.0).max(4.0 * now.radius() + spent);
        amounts.iter().zip(if self.best.is_some() { &self.earlier } else { amounts }).map(falls).collect()
    }

    /// Takes note of a `look`, and tells whether it is the one to keep.
    pub fn prefers(&mut self, look: &Prospects<'_, F>) -> bool {
        let next = Merit {
            is_trapped: look.counters.is_some(),
            width: self.width(look),
            is_forced: self.is_forced(look.facts),
        };
        log::debug!("a look ahead has the width {:.1e}", next.width);
        let earlier = std::mem::replace(&mut self.earlier, look.amounts.to_vec());
        let Some(best) = self.best else {
            self.best = Some(next);
            return true;
        };
        // Once the flow stands still within its own error, only a rate that reads the time can become narrower.
        let diverging = look.counters.map_or(&[][..], |(_, diverging)| diverging);
        let amounts = look.amounts.iter().zip(&earlier).zip(&self.constants.fluid.states);
        let still = amounts.filter(|(_, state)| !diverging.contains(state)).all(|((now, then), _)| {
            now.clone().minus(then).norm() <= 4.0 * (now.radius() + then.radius() + F::unit() * now.norm())
        });
        self.moved = !still;
        self.stalled = still && best.is_trapped && next.width > 0.75 * best.width && !next.is_forced;
        self.looks_in_vain = if still && !next.is_trapped { self.looks_in_vain + 1 } else { 0 };
        if self.looks_in_vain > LOOKS_AT_A_BOX && !self.constants.is_point() {
            self.obstacle = Some(Obstacle::Limit);
        }
        let is_better = next.width <= best.width || !best.is_trapped || next.is_forced;
        self.best = Some(if is_better { next } else { best });
        is_better
    }

    /// Whether the search ended where the enclosure was lost.
    pub fn is_lost(&self) -> bool {
        matches!(self.obstacle, Some(Obstacle::Lost(_)))
    }

    /// Why the best look has no trap, or none that is narrow.
    pub fn obstacle(&self) -> Option<Obstacle> {
        let best = self.best?;
        match self.obstacle? {
            obstacle @ (Obstacle::Large(_) | Obstacle::Growing) => Some(obstacle),
            _ if best.is_forced => Some(Obstacle::Forced),
            // A trap that is only too wide is left to a higher precision.
            Obstacle::Lost(_) | Obstacle::Limit if best.is_trapped => None,
            Obstacle::Moving if !self.moved => Some(Obstacle::Limit),
            obstacle => Some(obstacle),
        }
    }

    /// Whether some rate still reads the time, where these `facts` hold.
    fn is_forced(&self, facts: &Facts) -> bool {
        let fluid = self.constants.fluid;
        let rates = self.outputs.iter().filter(|output| matches!(output.role, Role::Rate { .. })).map(|it| it.node);
        let mut pending: Vec<_> = rates.chain(fluid.fluxes.iter().map(|flux| flux.rate)).collect();
        let mut seen = vec![false; fluid.graph.size()];
        while let Some(id) = pending.pop() {
            match fluid.graph[id] {
                _ if std::mem::replace(&mut seen[id], true) || facts.of(id).is_zero() => {}
                Node::Time => return true,
                Node::Min { a, b, gap } | Node::Select { gap, a, b, .. }
                    if let Some(first) = facts.of(gap).side_where_defined() =>
                {
                    pending.push(if first { a } else { b });
                }
                ref node => pending.extend(node.operands()),
            }
        }
        false
    }

    /// How closely a `look` knows the outputs. A condition that has no bound, such as one on the time, does not count: its
    /// sign may be known all the same.
    fn width(&self, look: &Prospects<'_, F>) -> f64 {
        let Some((counters, diverging)) = look.counters else { return f64::INFINITY };
        // A counter that is not seen to diverge may yet be seen to come to rest.
        if counters.len() > diverging.len() {
            return f64::MAX;
        }
        let counts = |(output, value): &(&Output, &Poly<F>)| match output.role {
            Role::Rate { .. } => true,
            Role::Curve | Role::Last => value.is_known(),
            Role::Slope => false,
        };
        let values = self.outputs.iter().zip(look.values).filter(counts);
        let integrals = look.integrals.iter().copied().filter(|integral| integral.is_finite());
        largest(values.map(|(_, value)| value.radius() / value.norm().max(1.0)).chain(integrals))
    }
}
