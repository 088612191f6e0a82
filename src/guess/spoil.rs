//! Errors that tests put into guesses on purpose, so that a term missing from a proof shows.

use crate::arith::Real;

/// An error in the first coefficients of every guess.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spoil {
    /// Its size, relative to the guess.
    pub size: f64,
    /// How many coefficients it touches. With 1 it is a pure jump.
    pub coefficients: usize,
}

impl Spoil {
    /// Puts the error into one guess.
    pub(super) fn applied<F: Real>(self, mut coefficients: Vec<F>) -> Vec<F> {
        let size = F::norm(&coefficients) * self.size;
        for (k, coefficient) in coefficients.iter_mut().enumerate().take(self.coefficients) {
            coefficient.add(&F::from_f64(size * (2.4 * k as f64).cos() / (1 + k * k) as f64));
        }
        coefficients
    }
}
