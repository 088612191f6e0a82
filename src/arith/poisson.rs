//! Bounds on a damped power series `e^(-C s) * sum of y_k s^k`, for `s` in `[0, 1]` and terms `y_k >= 0`.
//!
//! With `p_k = C^k / k!`, it is a mean of the ratios `y_k / p_k`, whose weights `e^(-C s) p_k s^k` add up to 1.

use super::bound::up;

/// The weights for one `C`.
#[derive(Clone, Copy, Debug)]
pub struct Damping {
    /// `C`, exactly.
    pub rate: f64,
    /// `e^(-C)`, within [`Damping::ACCURACY`] of it relatively.
    pub decay: f64,
}

impl Damping {
    /// The largest `C`.
    pub const MOST: f64 = 40.0;
    /// The most terms of a series. The 200th weight is below `e^-120`.
    pub const TERMS: usize = 200;
    /// Each `p_k` is rounded at most 400 times, and their sum 200 times more.
    pub const ACCURACY: f64 = 1e-13;

    /// For the `C` nearest to `rate` from 0 to [`Self::MOST`].
    pub fn new(rate: f64) -> Self {
        let rate = if rate > 0.0 { rate.min(Self::MOST) } else { 0.0 };
        let (mut weight, mut sum, mut k) = (1.0, 1.0, 0.0);
        // Past `2 C` each weight is less than half of the last, so all the later ones are less than it in sum.
        while k < 2.0 * rate || weight > 1e-17 * sum {
            k += 1.0;
            weight *= rate / k;
            sum += weight;
        }
        Self { rate, decay: 1.0 / sum }
    }
}

/// Bounds several such series throughout, from their terms in turn.
///
/// Let `m` be the largest ratio up to `k = C`. For later `k`, `e^(-C s) s^k <= e^(-C)`. So the series is at most
/// `m + e^(-C) * sum of max(0, y_k - m p_k)`.
pub struct Envelope {
    damping: Damping,
    /// The number of terms so far, and `p_k` for the next.
    count: usize,
    weight: f64,
    ratios: Vec<f64>,
    excess: Vec<f64>,
}

impl Envelope {
    /// For this many series.
    pub fn new(damping: Damping, size: usize) -> Self {
        Self { damping, count: 0, weight: 1.0, ratios: vec![0.0; size], excess: vec![0.0; size] }
    }

    /// `p_k` for the next term, within [`Damping::ACCURACY`] of it apart from underflow.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// Takes the next term of each series. None is a NaN.
    pub fn push(&mut self, terms: &[f64]) {
        if self.count as f64 <= self.damping.rate {
            let share = 1.0 / self.weight;
            self.ratios.iter_mut().zip(terms).for_each(|(ratio, term)| *ratio = ratio.max(term * share));
        } else {
            for ((excess, ratio), term) in self.excess.iter_mut().zip(&self.ratios).zip(terms) {
                *excess += (term - ratio * self.weight).max(0.0);
            }
        }
        self.count += 1;
        self.weight *= self.damping.rate / self.count as f64;
    }

    /// At least each series so far, for every `s`. The rounding of the weights costs at most `ACCURACY * m`.
    pub fn sup(&self) -> Vec<f64> {
        self.ratios.iter().zip(&self.excess).map(|(ratio, excess)| up(ratio + self.damping.decay * excess)).collect()
    }
}

#[cfg(test)]
mod tests {
    use rug::Float;
    use rug::ops::Pow;

    use super::*;
    use crate::arith::testing::{Random, rounds};

    #[test]
    fn the_envelope_is_above_the_series() {
        let mut random = Random::new(1);
        for _ in 0..rounds(200) {
            let damping = Damping::new(random.between(-0.1, 1.1).powi(3) * Damping::MOST);
            let exp = |s: f64| (Float::with_val(200, -damping.rate) * s).exp();
            assert!((exp(1.0) / damping.decay - 1u8).abs() < Damping::ACCURACY);
            let (mut envelope, mut terms) = (Envelope::new(damping, 1), Vec::new());
            for _ in 0..=random.below(60) {
                terms.push((envelope.weight() + 1e-3) * random.between(0.0, 1.0).powi(9));
                envelope.push(&terms[terms.len() - 1..]);
            }
            for s in [0.0, random.between(0.0, 1.0), 1.0] {
                let term = |(k, term): (usize, &f64)| Float::with_val(200, s).pow(k as u32) * term;
                let sum = terms.iter().enumerate().map(term).fold(Float::new(200), |sum, term| sum + term);
                assert!(sum * exp(s) <= envelope.sup()[0]);
            }
        }
    }
}
