//! One piece of length `δ` by uniformisation, in time proportional to the entries.
//!
//! Let `N >= δ M + C I` have no negative entry, and `p_k = C^k / k!`. Then `y(s δ) <= e^(-C s) * sum of y_k s^k`,
//! where `y_0 = y(0)` and `y_(k+1) = (N y_k + p_k δ g) / (k + 1)`. No term is negative, so `up` covers all rounding.

use super::{Growth, Metzler};
use crate::arith::bound::{add_up, largest, up};
use crate::arith::poisson::{Damping, Envelope};

/// The series stops at terms that are this share of the sum. It compounds, over at most a million steps.
const SHARE: f64 = 1e-6;

/// The bounds over one piece.
pub struct Series {
    /// `N`.
    shifted: Metzler,
    damping: Damping,
    /// At least `δ`.
    length: f64,
}

impl Series {
    /// The most that a state should decay by on one piece, as a power of `e`.
    pub const DECAY: f64 = 0.8 * Damping::MOST;

    /// For a piece whose length is within `2^-49` of `length`, relatively.
    pub fn new(matrix: &Metzler, length: f64) -> Self {
        let size = matrix.diagonal.len();
        let damping = Damping::new(largest(matrix.diagonal.iter().map(|entry| -entry * length)));
        let diagonal = |entry: &f64| {
            let scaled = entry * length;
            add_up(add_up(scaled, up(16.0 * f64::EPSILON * scaled.abs())), damping.rate).max(0.0)
        };
        let entry = |&(row, column, value): &(usize, usize, f64)| {
            (row, column, if row < size { up(value * length) } else { value })
        };
        let shifted = Metzler {
            diagonal: matrix.diagonal.iter().map(diagonal).collect(),
            hubs: matrix.hubs,
            entries: matrix.entries.iter().map(entry).collect(),
        };
        Self { shifted, damping, length: up(length) }
    }

    /// Sets `out` to at least `N v + weight * δ g`. The vector `v` has room for the hubs.
    fn apply(&self, vector: &mut [f64], weight: f64, forcing: &[f64], out: &mut [f64]) {
        let pushed = up(up(weight) * self.length);
        for (((out, diagonal), own), forcing) in out.iter_mut().zip(&self.shifted.diagonal).zip(&*vector).zip(forcing) {
            *out = diagonal * own + pushed * forcing;
        }
        vector[out.len()..].fill(0.0);
        self.shifted.spread(vector, out);
    }

    /// Bounds the solution from `start` under the constant `forcing`.
    pub fn bound(&self, start: &[f64], forcing: &[f64]) -> Growth {
        let size = start.len();
        let mut term: Vec<f64> = start.iter().map(|&start| up(start)).collect();
        let (mut sums, mut next, mut envelope) = (term.clone(), term.clone(), Envelope::new(self.damping, size));
        term.resize(size + self.shifted.hubs, 0.0);
        for k in 1..Damping::TERMS {
            let (weight, share) = (envelope.weight(), up(1.0 / k as f64));
            envelope.push(&term[..size]);
            self.apply(&mut term, weight, forcing, &mut next);
            for ((term, sum), next) in term.iter_mut().zip(&mut sums).zip(&next) {
                *term = next * share + crate::arith::bound::TINY;
                *sum += *term;
            }
            if k % 4 == 0
                && k as f64 > self.damping.rate
                && let Some(tails) = self.tails(k, &term[..size], envelope.weight(), &sums, forcing)
            {
                envelope.push(&term[..size]);
                let later = |(sup, tail): (f64, &f64)| up(sup + self.damping.decay * tail);
                let end = sums.iter().zip(&tails).map(|(sum, tail)| up((sum + tail) * self.damping.decay));
                return Growth { end: end.collect(), sup: envelope.sup().into_iter().zip(&tails).map(later).collect() };
            }
        }
        Growth { end: vec![f64::INFINITY; size], sup: vec![f64::INFINITY; size] }
    }

    /// At least the sum of the terms after `y_k`, which is `term`, if that is a small share of their `sums` so far.
    ///
    /// Take any `w > 0` and `ω > 0`. If `(y_k, p_k) <= θ (w, ω)` and `(N w + ω δ g, C ω) <= q (k + 1) (w, ω)`, then
    /// `y_(k+j) <= θ q^j w`. Here `w` is the sums, which `N` moves little, with a floor for states that they barely reach.
    fn tails(&self, k: usize, term: &[f64], weight: f64, sums: &[f64], forcing: &[f64]) -> Option<Vec<f64>> {
        let (floor, total) = (1e-16 * largest(sums.iter().copied()) + 1e-290, 1.0 / self.damping.decay);
        let share = largest(term.iter().zip(sums).map(|(term, sum)| up(term / (sum + floor)))).max(up(weight / total));
        if share > SHARE {
            return None;
        }
        let mut vector: Vec<f64> = sums.iter().map(|sum| sum + floor).collect();
        let mut image = vector.clone();
        vector.resize(sums.len() + self.shifted.hubs, 0.0);
        self.apply(&mut vector, total, forcing, &mut image);
        let stretch = largest(image.iter().zip(&vector).map(|(image, own)| up(image / own))).max(self.damping.rate);
        let ratio = up(stretch / (k + 1) as f64);
        // The sum of `q^j` from `j = 1` is at most `8 q` for `q <= 7 / 8`.
        (ratio <= 0.875).then(|| vector[..sums.len()].iter().map(|own| up(up(8.0 * ratio * share) * own)).collect())
    }
}
