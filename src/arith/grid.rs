//! Chebyshev-Radau nodes, and the passage between values at them and Chebyshev coefficients.
//!
//! Everything here is a guess: no result depends on its accuracy for being sound.

use super::{Function, Real, Scalar};

/// The `size` nodes `cos(2 pi j / (2 size - 1))`, which include 1 and leave out -1.
#[derive(Debug)]
pub struct Grid<P> {
    size: usize,
    /// Row `k` holds `T_k` at each node, for `k` below `2 size - 1`, which is its period in `k`.
    values: Vec<P>,
    /// Row `j` holds the coefficients of the polynomial that is 1 at node `j` and 0 at the others.
    coefficients: Vec<P>,
}

impl<P: Scalar> Grid<P> {
    /// A grid of `size` nodes, which is at least 2.
    pub fn new(size: usize) -> Self {
        let period = 2 * size - 1;
        let share = P::exactly(1.0).guess_quotient(&P::exactly(period as f64));
        let angle = P::pi().0.product(&share);
        let cosines: Vec<P> = (0..size).map(|j| angle.times(2.0 * j as f64).guess(Function::Cos)).collect();
        // One period of the cosine, which is even.
        let circle: Vec<&P> = cosines.iter().chain(cosines[1..].iter().rev()).collect();
        let mut values = Vec::with_capacity(period * size);
        for k in 0..period {
            // Each angle `k j` is reduced as it grows, since a division for each would take longer than all else.
            let mut angle = 0;
            for _ in 0..size {
                values.push(circle[angle].clone());
                angle = if angle + k < period { angle + k } else { angle + k - period };
            }
        }
        let weight = |index: usize| if index == 0 { 1.0 } else { 2.0 };
        let mut coefficients = Vec::with_capacity(size * size);
        for (j, row) in values.chunks_exact(size).take(size).enumerate() {
            let weighted = |(k, cosine): (usize, &P)| cosine.product(&share).times(weight(j) * weight(k));
            coefficients.extend(row.iter().enumerate().map(weighted));
        }
        Self { size, values, coefficients }
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Adds the values of a polynomial at the nodes to `out`.
    pub fn add_values<F: Real<Plain = P>>(&self, coefficients: &[F], out: &mut [F]) {
        coefficients.chunks(2 * self.size - 1).for_each(|period| F::combine(out, period, &self.values));
    }

    /// Adds the coefficients of the polynomial through `values` to `out`.
    pub fn add_coefficients<F: Real<Plain = P>>(&self, values: &[F], out: &mut [F]) {
        F::combine(out, values, &self.coefficients);
    }

    /// The values of a polynomial at the nodes.
    pub fn values<F: Real<Plain = P>>(&self, coefficients: &[F]) -> Vec<F> {
        let mut values = vec![F::zero(); self.size];
        self.add_values(coefficients, &mut values);
        values
    }

    /// The polynomial through `values`. The first is taken out, so that a constant comes back as one.
    pub fn interpolate<F: Real<Plain = P>>(&self, mut values: Vec<F>) -> Vec<F> {
        let (first, mut coefficients) = (values[0].clone(), vec![F::zero(); self.size]);
        values.iter_mut().for_each(|value| value.sub(&first));
        self.add_coefficients(&values, &mut coefficients);
        coefficients[0].add(&first);
        coefficients
    }
}
