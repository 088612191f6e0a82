//! Crosses a whole bracket with each rate's mean, which unlike the hull of before and after follows the parameters.
//!
//! Let `Q` be the generator on a step of length `h`, `M` its mean, and `D(s)` the integral of `Q - M` up to `s`. That is
//! zero at both ends, so by parts the two propagators differ by at most `∫ |D| (|Q| + |M|)`: neither expands its norm.
//! A rate that stays within `r` of a constant has `|D(s)| <= 2 r s (h - s) / h`, whose integral is `r h^2 / 3`. With `ρ`
//! the most that a state's `r` add up to, and `Λ` the same for its rates, the difference is at most `8 ρ Λ h^2 / 3`.

use super::Generator;
use super::equation::Gain;
use crate::arith::bound::{largest, magnitude, up};
use crate::arith::{Poly, Real};

impl<F: Real> Generator<'_, F> {
    /// The same step with constant rates, which enclose the `means` of the true ones over all of it. Only its end is
    /// then right, and only for a vector whose true norm is at most 1.
    ///
    /// It stays as it is if a rate may be negative, if anything is earned, or if the difference is not less than what
    /// the enclosures cost as they are, which is about `2 ρ h`.
    pub fn averaged(self, means: Vec<Poly<F>>) -> Self {
        let equation = self.equation;
        let earns = !equation.incomes.is_empty() || equation.edges.iter().any(|it| matches!(it.gain, Gain::Reward(_)));
        let (mut radii, mut sizes) = (vec![0.0; equation.states.len()], vec![0.0; equation.states.len()]);
        for edge in &equation.edges {
            radii[edge.from] = up(radii[edge.from] + self.rates[edge.rate].flattened().radius());
            sizes[edge.from] = up(sizes[edge.from] + self.rates[edge.rate].sup());
        }
        let (length, radius, size) = (magnitude(&self.length), largest(radii), largest(sizes));
        let applies = self.expansion == 1.0 && !earns && !means.is_empty() && means.iter().all(Poly::is_known);
        if !(applies && length * size < 0.5) {
            return self;
        }
        let substitution = up(up(8.0 / 3.0 * up(radius * length)) * up(size * length));
        let mut averaged = Self::new(equation, means, |_| false, &self.length);
        averaged.substitution = substitution;
        averaged
    }
}
