//! Dense matrices of doubles in midpoint-radius form.

use super::bound::{add_down, largest, up};
use super::ellipsoid::is_positive_definite;
use super::{Interval, Poly, Real, kernels};
use crate::threads;

/// The rows of a product that one thread takes at a time.
const ROWS: usize = 48;

/// The matrices within `radius` of `middle`, entry by entry, stored by rows.
#[derive(Clone, Debug)]
pub struct Matrix {
    columns: usize,
    middle: Vec<f64>,
    /// Empty for one exact matrix.
    radius: Vec<f64>,
}

/// `a * b` in plain doubles, for `b` with this many `columns`.
pub(super) fn product(a: &[f64], b: &[f64], columns: usize) -> Vec<f64> {
    let inner = b.len() / columns;
    let part = |a: &[f64]| {
        let mut out = vec![0.0; a.len() / inner * columns];
        kernels::multiply(&mut out, a, b, columns, 0..columns);
        out
    };
    let parts: Vec<&[f64]> = a.chunks(ROWS * inner).collect();
    match parts[..] {
        [only] => part(only),
        _ => threads::map(parts.len(), a.len() * columns, |index| part(parts[index])).concat(),
    }
}

impl Matrix {
    /// One exact matrix, with at least one row and one column.
    pub fn exact(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let middle = (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))).map(|(i, j)| entry(i, j)).collect();
        Self { columns, middle, radius: Vec::new() }
    }

    /// From the middle and the radius of each entry.
    pub fn balls(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> (f64, f64)) -> Self {
        let (middle, radius) = (0..rows * columns).map(|at| entry(at / columns, at % columns)).unzip();
        Self { columns, middle, radius }
    }

    /// Encloses the matrices whose entries are in these intervals.
    pub fn enclosing(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Interval) -> Self {
        Self::balls(rows, columns, |i, j| {
            let range = entry(i, j);
            let ball = Poly::<f64>::between(range.lo(), range.hi());
            (ball.head(), ball.radius())
        })
    }

    /// The middle and the radius of an entry.
    pub fn entry(&self, row: usize, column: usize) -> (f64, f64) {
        let at = row * self.columns + column;
        (self.middle[at], self.radius.get(at).copied().unwrap_or(0.0))
    }

    fn magnitudes(&self) -> Vec<f64> {
        self.middle.iter().enumerate().map(|(at, middle)| middle.abs() + self.radius.get(at).unwrap_or(&0.0)).collect()
    }

    /// `self * other`. A dot product of length `n` is wrong by at most `(n + 1) u |a| |b|`, in any order.
    pub fn times(&self, other: &Self) -> Self {
        let rounding = (self.columns + 1) as f64 * f64::unit();
        // `|A B - a b| <= |a| (rad B + γ |b|) + rad A (|b| + rad B)`.
        let blur = |(at, middle): (usize, &f64)| up(rounding * middle.abs() + other.radius.get(at).unwrap_or(&0.0));
        let sizes: Vec<f64> = self.middle.iter().map(|middle| middle.abs()).collect();
        let mut radius = product(&sizes, &other.middle.iter().enumerate().map(blur).collect::<Vec<_>>(), other.columns);
        if !self.radius.is_empty() {
            radius
                .iter_mut()
                .zip(product(&self.radius, &other.magnitudes(), other.columns))
                .for_each(|(sum, more)| *sum += more);
        }
        let middle = product(&self.middle, &other.middle, other.columns);
        radius
            .iter_mut()
            .zip(&middle)
            .for_each(|(radius, middle)| *radius = if middle.is_finite() { up(*radius) } else { f64::INFINITY });
        Self { columns: other.columns, middle, radius }
    }

    /// `self * models`, for a matrix of models with this many `columns`. Both are by rows.
    ///
    /// The coefficients are one product of matrices, and `|A (p + e) - a p| <= |a| (|e| + γ ‖p‖) + rad A sup |p + e|`.
    pub fn times_models(&self, models: &[&Poly<f64>], columns: usize) -> Vec<Poly<f64>> {
        let length = models.iter().map(|model| model.coefficients().len()).fold(1, usize::max);
        let mut coefficients = vec![0.0; models.len() * length];
        for (out, model) in coefficients.chunks_exact_mut(length).zip(models) {
            out[..model.coefficients().len()].copy_from_slice(model.coefficients());
        }
        let rounding = (self.columns + 1) as f64 * f64::unit();
        let blurs: Vec<f64> = models.iter().map(|model| up(model.radius() + rounding * model.norm())).collect();
        let mut radii = product(&Vec::from_iter(self.middle.iter().map(|middle| middle.abs())), &blurs, columns);
        if !self.radius.is_empty() {
            let more = product(&self.radius, &Vec::from_iter(models.iter().map(|model| model.sup())), columns);
            radii.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        }
        let model = |(coefficients, radius): (&[f64], f64)| Poly::exactly(coefficients.to_vec()).widened(up(radius));
        product(&self.middle, &coefficients, columns * length).chunks_exact(length).zip(radii).map(model).collect()
    }

    /// `I - self`.
    pub fn complement(&self) -> Self {
        Self::balls(self.columns, self.columns, |i, j| {
            let (middle, radius) = self.entry(i, j);
            let middle = f64::from(i == j) - middle;
            (middle, up(radius + f64::unit() * middle.abs()))
        })
    }

    /// At least `|self| v`, for a vector of bounds.
    pub fn reach(&self, vector: &[f64]) -> Vec<f64> {
        let row = |row: &[f64]| up(row.iter().zip(vector).map(|(entry, bound)| entry * bound).sum());
        self.magnitudes().chunks_exact(self.columns).map(row).collect()
    }

    /// Whether the logarithmic Euclidean norm of every member is proved to be at most `rate`.
    ///
    /// That is the largest eigenvalue of the symmetric part `S`. An uncertainty `|E| <= R` in `2 S` is at most the diagonal
    /// matrix of the row sums of `R`, so it is enough that `2 rate I - 2 S` less that matrix is positive definite.
    pub fn grows_at_most(&self, rate: f64) -> bool {
        let size = self.columns;
        let mut room = vec![0.0; size * size];
        for (i, row) in room.chunks_exact_mut(size).enumerate() {
            let mut blur = 0.0;
            for (j, room) in row.iter_mut().enumerate() {
                let (across, down) = (self.entry(i, j), self.entry(j, i));
                *room = -(across.0 + down.0);
                blur += across.1 + down.1 + f64::unit() * room.abs();
            }
            row[i] = add_down(add_down(row[i], 2.0 * rate), -up(blur));
        }
        is_positive_definite(room, size)
    }

    /// At least the Euclidean norm of every member: that of `A' A` is at most its maximum norm, and at most its trace.
    pub fn norm(&self) -> f64 {
        let (rows, columns) = (self.middle.len() / self.columns, self.columns);
        let square = Self::balls(columns, rows, |i, j| self.entry(j, i)).times(self);
        let trace = up((0..columns).map(|i| square.entry(i, i)).map(|(middle, radius)| middle.abs() + radius).sum());
        up(largest(square.reach(&vec![1.0; columns])).min(trace).sqrt())
    }

    /// Encloses the inverse of an exact matrix, given an exact matrix `guess` near it.
    ///
    /// With `R = I - self * guess` and `|R| <= ρ < 1` in the maximum norm, the inverse is `guess (I + R + R^2 + ...)`,
    /// and every entry of `R + R^2 + ...` is at most `ρ / (1 - ρ)`.
    pub fn inverse(&self, guess: &Self) -> Option<Self> {
        let ones = vec![1.0; self.columns];
        let defect = largest(self.times(guess).complement().reach(&ones));
        let rows = guess.reach(&ones);
        (defect < 0.5)
            .then(|| Self::balls(self.columns, self.columns, |i, j| (guess.entry(i, j).0, up(2.0 * defect * rows[i]))))
    }
}

#[cfg(test)]
mod tests;
