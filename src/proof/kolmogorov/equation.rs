//! The linear equation that holds while no state changes its fate.
//!
//! Backwards, with time reversed, `v_i' = sum of q (v_j - v_i + gain) + income_i` over the jumps from `i`, where a
//! state in which the path ends is worth 0 and a win is a gain of 1. Forwards it is the transpose, with one more state
//! for what has been won.

use crate::arith::Poly;

/// Which of Kolmogorov's two equations is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// For the mass in each state, from an earlier time to a later one.
    Forwards,
    /// For the value of each state, from a later time to an earlier one.
    Backwards,
}

/// A jump from a state that goes on.
pub struct Edge<F> {
    /// An index into [`Equation::states`].
    pub from: usize,
    /// The same, or `None` if it ends the path.
    pub to: Option<usize>,
    /// An index into [`Equation::rates`].
    pub rate: usize,
    /// What it gains.
    pub gain: Gain<F>,
}

/// What a jump gains.
pub enum Gain<F> {
    Nothing,
    Win,
    Reward(Poly<F>),
}

/// The states that go on, and their jumps.
pub struct Equation<F> {
    /// The way in which it is solved.
    pub direction: Direction,
    /// The chain's index of each.
    pub states: Vec<usize>,
    /// The jumps.
    pub edges: Vec<Edge<F>>,
    /// The flow's index of each rate in use.
    pub rates: Vec<usize>,
    /// The states that have an income.
    pub incomes: Vec<(usize, Poly<F>)>,
}

impl<F> Equation<F> {
    /// Whether it is the forward equation.
    pub fn is_forwards(&self) -> bool {
        self.direction == Direction::Forwards
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.states.len() + usize::from(self.is_forwards())
    }
}
