//! A Euclidean norm in which the error grows slowly on every side of some kinks.
//!
//! Across a kink the Jacobian is `A + κ b c'` with `|κ| <= 1`. If `P` solves the Riccati equation
//! `(A - μ)' P + P (A - μ) + P B B' P + C' C + ε I = 0`, then `sqrt(e' P e)` grows at most at the rate `μ` for every `κ`.

use nalgebra::{DMatrix, DVector};

use crate::arith::Matrix;

/// The rates that are tried are the fastest state's, halved from 3 to this many times.
const HALVINGS: i32 = 12;
/// `ε`, as a share of `|C|^2`. A larger one makes a rounder norm, which loses less on the way in and out.
const ROUNDNESS: f64 = 1e-3;
/// Newton's iteration for the sign converges in about ten rounds, unless there is no solution.
const ROUNDS: usize = 24;

/// The norm `|inverse * S^-1 e|`, where `S` has `scale` on its diagonal.
pub struct Norm {
    /// Roughly the inverse of `inverse`.
    pub vectors: Matrix,
    /// A factor of `P`.
    pub inverse: Matrix,
    /// The unit of each state.
    pub scale: Vec<f64>,
    /// The rate at which it should grow at most, with room for the Jacobian to change a little.
    pub rate: f64,
}

/// The solution of `A' P + P A + P R P + Q = 0`, from the sign of its Hamiltonian matrix.
fn riccati(a: &DMatrix<f64>, r: &DMatrix<f64>, q: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let n = a.nrows();
    let mut sign = DMatrix::from_fn(2 * n, 2 * n, |i, j| match (i.checked_sub(n), j.checked_sub(n)) {
        (None, None) => a[(i, j)],
        (None, Some(j)) => r[(i, j)],
        (Some(i), None) => -q[(i, j)],
        (Some(i), Some(j)) => -a[(j, i)],
    });
    for _ in 0..ROUNDS {
        let inverse = sign.clone().try_inverse()?;
        if (&inverse - &sign).norm() <= 1e-9 * sign.norm() {
            let corner = DMatrix::from_fn(n, n, |i, j| sign[(n + i, n + j)] + f64::from(i == j));
            let solution = corner.try_inverse()? * DMatrix::from_fn(n, n, |i, j| -sign[(n + i, j)]);
            return Some((solution.transpose() + solution) / 2.0);
        }
        let balance = (inverse.norm() / sign.norm()).sqrt();
        sign = sign * (0.5 * balance) + inverse * (0.5 / balance);
    }
    None
}

/// `b` and `c` of one length, with `b c'` roughly the matrix `change` of rank one.
fn factors(change: &DMatrix<f64>) -> Option<(DVector<f64>, DVector<f64>)> {
    let (row, column) = change.iamax_full();
    let (b, c) = (change.column(column) / change[(row, column)], change.row(row).transpose());
    let balance = (c.norm() / b.norm()).sqrt();
    balance.is_normal().then(|| (b * balance, c / balance))
}

impl Norm {
    /// For these `corners` of the Jacobian, in which bit `k` of the index is the side of kink `k`, and states of these `sizes`.
    pub fn new(corners: &[Matrix], sizes: &[f64]) -> Option<Self> {
        // Near its stationary distribution, a Markov chain never expands the norm with these units.
        let (size, scale) = (sizes.len(), Vec::from_iter(sizes.iter().map(|size| size.sqrt())));
        let corner =
            |index: usize| DMatrix::from_fn(size, size, |i, j| corners[index].entry(i, j).0 * scale[j] / scale[i]);
        let middle = (corner(0) + corner(corners.len() - 1)) / 2.0;
        let (mut r, mut q) = (DMatrix::zeros(size, size), DMatrix::zeros(size, size));
        for (b, c) in (0..corners.len().ilog2()).filter_map(|bit| factors(&((corner(1 << bit) - corner(0)) / 2.0))) {
            r.ger(1.0, &b, &b, 1.0);
            q.ger(1.0, &c, &c, 1.0);
        }
        q += DMatrix::identity(size, size) * (ROUNDNESS * q.trace());

        let (fastest, mut halvings, mut best) = (middle.diagonal().amax(), 3..HALVINGS + 1, None);
        while !halvings.is_empty() {
            let tried = halvings.start.midpoint(halvings.end - 1);
            let rate = fastest / 2f64.powi(tried);
            match riccati(&(&middle - DMatrix::identity(size, size) * rate), &r, &q).and_then(DMatrix::cholesky) {
                Some(factor) => (halvings.start, best) = (tried + 1, Some((factor.unpack().transpose(), rate))),
                None => halvings.end = tried,
            }
        }
        let (inverse, rate) = best?;
        let [vectors, inverse] =
            [inverse.clone().try_inverse()?, inverse].map(|it| Matrix::exact(size, size, |i, j| it[(i, j)]));
        Some(Self { vectors, inverse, scale, rate: 1.1 * rate })
    }
}
