//! Cuts a step into pieces, on each of which a short power series carries an ellipsoid of errors.

use crate::arith::Jacobian;
use crate::arith::bound::largest;
use crate::arith::metzler::Metzler;
use crate::proof::step::Pieces;

/// The most that the fastest state decays by on a piece, as a power of `e`. A series takes about `C + 5 sqrt(C)` terms.
const DECAY: f64 = 24.0;
/// The same for the growth of a box, which magnifies the defect and all else that the series leaves out.
const GROWTH: f64 = 2.0;
/// The share of the carried error that one piece may add. It compounds over thousands of pieces, and is magnified by
/// the growth above, by the root of the number of states, and by the flow's own transients.
const ACCURACY: f64 = 2e-7;
/// Rounds of the power method on each step. It starts from the last step's vector.
const ROUNDS: usize = 12;

/// Cuts the steps of one solve.
#[derive(Default)]
pub struct Cutter {
    /// Roughly the direction in which a box grows fastest.
    direction: Vec<f64>,
}

impl Cutter {
    /// Roughly the rate at which a box grows under this `comparison` matrix, whose diagonal is at least `-fastest`.
    fn growth(&mut self, comparison: &Metzler, fastest: f64, scale: &[f64]) -> f64 {
        let (size, mut rate) = (scale.len(), 0.0);
        if self.direction.is_empty() || !self.direction.iter().all(|share| share.is_finite()) {
            self.direction = vec![1.0 / size as f64; size];
        }
        let mut vector: Vec<f64> = self.direction.iter().map(|share| share + 1e-6 / size as f64).collect();
        for _ in 0..ROUNDS {
            let shift = 1.5 * fastest + 0.5 * f64::max(rate, 0.0);
            let mut image: Vec<f64> =
                vector.iter().zip(&comparison.diagonal).map(|(own, by)| own * (by + shift)).collect();
            let before: f64 = vector.iter().sum();
            vector.resize(size + comparison.hubs, 0.0);
            comparison.spread(&mut vector, &mut image);
            let after: f64 = image.iter().sum();
            rate = after / before - shift;
            vector = image.into_iter().map(|entry| entry / after).collect();
        }
        self.direction = vector;
        rate
    }

    /// For a step of this `length`, after which the error counts as so many `boxes`.
    pub fn cut(
        &mut self,
        jacobian: Jacobian<'_>,
        comparison: &Metzler,
        scale: &[f64],
        length: f64,
        boxes: usize,
    ) -> Pieces {
        let fastest = largest(jacobian.means().filter(|(i, j, _)| i == j).map(|entry| -entry.2));
        let growth = self.growth(comparison, fastest, scale);
        // A series about one end converges too slowly on a step that is as long as the flow allows.
        let curved = jacobian.entries.iter().any(|entry| {
            entry
                .coefficients()
                .get(6)
                .is_some_and(|sixth| sixth.abs() * length > 1e-5 * (entry.norm() * length).max(1.0))
        });
        let count = (length * f64::max(fastest / DECAY, growth / GROWTH)).ceil().max(if curved { 2.0 } else { 1.0 });
        let sizes = jacobian.with_hubs(scale);
        Pieces { count: count as usize, damping: fastest * length / count, accuracy: ACCURACY, sizes, boxes }
    }
}
