//! The state of a Kolmogorov equation between two steps.

use super::{Checked, Generator};
use crate::arith::bound::{largest, up};
use crate::arith::{Poly, Real};

/// A row of mass or a column of values, at one instant.
#[derive(Clone, Debug)]
pub struct Vector<F> {
    /// An exact constant for each state of the chain.
    pub entries: Vec<Poly<F>>,
    /// At least their distance from the truth: in sum for a row, with mass that has won, and at most for a column.
    pub error: f64,
    /// For a row, encloses what has been won, apart from `error`.
    pub won: Poly<F>,
    /// For a column, whether wins and rewards count in it.
    pub gains: bool,
}

impl<F: Real> Vector<F> {
    /// 1 in `state` if there is one, and else 0.
    pub fn unit(size: usize, state: Option<usize>, gains: bool) -> Self {
        let entries = (0..size).map(|other| if Some(other) == state { Poly::exact(1.0) } else { Poly::ZERO }).collect();
        Self { entries, error: 0.0, won: Poly::ZERO, gains }
    }

    /// The column of these constant values.
    pub fn column(values: Vec<Poly<F>>) -> Self {
        let error = largest(values.iter().map(Poly::radius));
        Self { entries: values.into_iter().map(Poly::without_remainder).collect(), error, won: Poly::ZERO, gains: true }
    }

    /// Moves to the end of the step of the `generator`, and gives its guess at each state. For a row, there follows the enclosure of all
    /// that has been won, throughout the step.
    ///
    /// A guess may miss its start, and its end is rounded, so `|e| <= (|e(0)| + both slips + added) * expansion`.
    pub fn advance(&mut self, generator: &Generator<'_, F>, step: Checked<'_, F>) -> Vec<Poly<F>> {
        assert!(std::ptr::eq(generator, step.generator), "the guess was checked against these rates");
        let Checked { mut guess, gains, added, .. } = step;
        let is_row = generator.equation.is_forwards();
        assert!(is_row || gains == self.gains, "the guess was checked against this column's equation");
        let gained = is_row.then(|| guess.pop()).flatten();
        let slips = guess.iter().zip(&generator.equation.states).map(|(guess, &state)| {
            let (jump, end) = (guess.at_end(false).minus(&self.entries[state]).sup(), guess.at_end(true));
            let slip = jump + end.radius();
            self.entries[state] = end.without_remainder();
            slip
        });
        let slip = if is_row { slips.sum() } else { largest(slips) };
        self.error = up(up(self.error + slip + added.error) * generator.expansion);
        if let Some(gained) = gained {
            let missed = up(gained.at_end(false).sup() + added.won + added.won_by_error * self.error);
            let won = gained.plus(&self.won).widened(missed);
            self.won = won.at_end(true);
            guess.push(won);
        }
        guess
    }
}
