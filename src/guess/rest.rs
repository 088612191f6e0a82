//! Guesses for the long run: a Lyapunov norm round a rest point, and a direction in which amounts fade.

use nalgebra::{DMatrix, DVector};

use crate::arith::{Real, Scalar};
use crate::proof::trap::Metric;

/// A matrix of doubles.
pub type Dense = DMatrix<f64>;

/// The most squarings in the sum for a Lyapunov equation: enough for rates that are `2^100` apart.
const SQUARINGS: usize = 60;

/// A norm `‖L D⁻¹ e‖₂`, where `P = Lᵀ L` nearly solves Lyapunov's equation `Aᵀ P + P A = -I` for `A = D⁻¹ J D`. There is
/// none if the `jacobian` seems not to be stable.
///
/// Eigenvectors would give a norm too, but on a long queue their condition number is `1e13`, and that of `P` is 700.
/// Cayley's transform `C = (p + A) (p - A)⁻¹` turns the equation into `P = Cᵀ P C + Q`, whose series is summed by
/// squaring `C`.
pub fn lyapunov_norm(jacobian: &Dense, scale: &[f64]) -> Option<Metric> {
    let size = scale.len();
    let matrix = Dense::from_fn(size, size, |i, j| jacobian[(i, j)] * scale[j] / scale[i]);
    // The geometric mean of the fastest rate and the slowest needs the fewest squarings.
    let shift = (matrix.amax() / matrix.clone().try_inverse()?.amax()).sqrt();
    let shifted = Dense::identity(size, size) * shift;
    let resolvent = (&shifted - &matrix).try_inverse()?;
    let mut power = (shifted + matrix) * &resolvent;
    let mut sum = resolvent.transpose() * resolvent * (2.0 * shift);
    for _ in 0..SQUARINGS {
        sum += power.transpose() * &sum * &power;
        power = &power * &power;
        match power.amax() {
            ..1e-9 => {
                let factor = sum.cholesky()?.unpack().transpose();
                let inverse = factor.clone().try_inverse()?;
                return Metric::new(scale, &|i, j| factor[(i, j)], &|i, j| inverse[(i, j)]);
            }
            ..1e30 => {}
            _ => break,
        }
    }
    None
}

/// `matrix * vector`.
pub fn apply(matrix: &Dense, vector: Vec<f64>) -> Vec<f64> {
    (matrix * DVector::from_vec(vector)).data.into()
}

/// A vector `w` above `sizes` that `M w` is a negative multiple of, as nearly as two steps of inverse iteration find.
pub fn weights(comparison: &Dense, sizes: &[f64]) -> Option<Vec<f64>> {
    let inverse = -comparison.clone().try_inverse()?;
    let most = sizes.iter().copied().fold(0.0, f64::max);
    // An entry that is far below the rest would be lost in their rounding.
    let start = sizes.iter().map(|size| size / most + 1e-9).collect();
    let direction = apply(&inverse, apply(&inverse, start));
    let factor = sizes.iter().zip(&direction).map(|(size, entry)| size / entry).fold(0.0, f64::max);
    direction.iter().map(|&entry| (entry > 0.0).then_some(1.01 * factor * entry)).collect()
}

/// Applies a linear map in doubles to each part of some numbers. It is exact enough to correct a guess by its residual.
pub fn by_parts<F: Real>(numbers: &[F], map: &dyn Fn(Vec<f64>) -> Vec<f64>) -> Vec<F> {
    let part = |part: usize| map(numbers.iter().map(|number| number.part(part).to_f64()).collect());
    let fullest = numbers.iter().max_by_key(|number| number.part_count()).map_or_else(F::zero, F::clone);
    let parts: Vec<Vec<f64>> = (0..fullest.part_count().max(1)).map(part).collect();
    (0..parts[0].len()).map(|at| fullest.with_parts(|part| F::Plain::exactly(parts[part][at]))).collect()
}
