//! The norm `|e| = ‖L D⁻¹ e‖₂`, for an invertible `L` and a positive diagonal `D`, and the rate at which it contracts.

use crate::arith::bound::{down, largest, up};
use crate::arith::{Function, Interval, Matrix};

/// The margins that are tried. The guess aims at 1, and a kink or a wide box eats into that.
const MARGINS: [f64; 3] = [0.5, 1.0 / 16.0, 1.0 / 512.0];

/// A square matrix of intervals, by rows.
pub type Square = Vec<Vec<Interval>>;

/// A norm.
pub struct Metric {
    scale: Vec<f64>,
    factor: Matrix,
    /// Encloses `P = Lᵀ L`.
    form: Matrix,
    /// At least the largest eigenvalue of `P`.
    top: f64,
    /// For each coordinate, at least `|e_i| / |e|`.
    pub(super) extents: Vec<f64>,
}

/// At least the Euclidean norm of a vector of bounds. Dividing by the largest keeps the squares from underflowing.
fn length(bounds: &[f64]) -> f64 {
    let most = up(largest(bounds.iter().copied()));
    up(most * up(bounds.iter().map(|bound| (bound / most).powi(2)).sum()).sqrt())
}

fn entry(matrix: &Matrix, row: usize, column: usize) -> Interval {
    let (middle, radius) = matrix.entry(row, column);
    Interval::point(middle) + Interval::new(-radius, radius)
}

impl Metric {
    /// Checks that the diagonal `scale`, which is not empty, and the entries of `L` make a norm. It takes a guess at `L⁻¹`.
    pub fn new(
        scale: &[f64],
        entry_of: &dyn Fn(usize, usize) -> f64,
        guess: &dyn Fn(usize, usize) -> f64,
    ) -> Option<Self> {
        let size = scale.len();
        if !scale.iter().all(|scale| scale.is_normal() && *scale > 0.0) {
            return None;
        }
        let factor = Matrix::exact(size, size, entry_of);
        let inverse = factor.inverse(&Matrix::exact(size, size, guess))?;
        let form = Matrix::exact(size, size, |i, j| entry_of(j, i)).times(&factor);
        // `e_i = D_i (row i of L⁻¹) · (L D⁻¹ e)`, and Cauchy and Schwarz bound that.
        let row = |i: usize| Vec::from_iter((0..size).map(|j| entry(&inverse, i, j).mag()));
        let extents = (0..size).map(|i| up(scale[i] * length(&row(i)))).collect();
        let top = largest(form.reach(&vec![1.0; size]));
        Some(Self { scale: scale.to_vec(), factor, form, top, extents })
    }

    /// At least the norm of any vector within these `bounds`.
    pub fn norm(&self, bounds: &[f64]) -> f64 {
        let scaled: Vec<f64> = bounds.iter().zip(&self.scale).map(|(bound, scale)| up(bound / scale)).collect();
        length(&self.factor.reach(&scaled))
    }

    /// A `κ > 0` with `d|e|/dt <= -κ |e|` under `e' = J e`, for every `J` in `jacobian`.
    ///
    /// With `A = D⁻¹ J D` and `v = D⁻¹ e`, let `Aᵀ P + P A <= -m I`. Then `(|e|²)' <= -m ‖v‖² <= -m |e|² / λ_max(P)`.
    pub fn contraction(&self, jacobian: &Square) -> Option<f64> {
        let size = self.scale.len();
        let scaled = Matrix::balls(size, size, |i, j| {
            let range = jacobian[i][j] * Interval::point(self.scale[j]) / Interval::point(self.scale[i]);
            let middle = range.lo().midpoint(range.hi());
            (middle, (range - Interval::point(middle)).mag())
        });
        let half = self.form.times(&scaled);
        let slack = |margin: f64| {
            let diagonal = |i: usize, j: usize| Interval::point(if i == j { margin } else { 0.0 });
            let row = |i| (0..=i).map(|j| -(entry(&half, i, j) + entry(&half, j, i) + diagonal(i, j))).collect();
            (0..size).map(row).collect()
        };
        let margin = MARGINS.into_iter().find(|&margin| is_positive_definite(slack(margin)))?;
        Some(down(margin / 2.0 / self.top)).filter(|&rate| rate > 0.0)
    }
}

/// Whether every symmetric matrix within this `lower` triangle is positive definite: Cholesky's method then succeeds
/// on each of them, since it does on the intervals.
fn is_positive_definite(mut lower: Square) -> bool {
    for i in 0..lower.len() {
        for j in 0..=i {
            let rest = (0..j).fold(lower[i][j], |rest, k| rest - lower[i][k] * lower[j][k]);
            if j < i {
                lower[i][j] = rest / lower[j][j];
            } else if rest.is_bounded() && rest.lo() > 0.0 {
                lower[i][i] = rest.apply(Function::Sqrt);
            } else {
                return false;
            }
        }
    }
    true
}
