//! The linear systems of Newton's iteration for collocation, in doubles.
//!
//! The correction `d` solves `d - A B (h J d) = residual`. A real Schur form of `A B` splits that into one sparse
//! system of the equation's own size for each pair of eigenvalues. Where `h J` is small, `d = residual` converges too,
//! and costs far less.

use std::sync::OnceLock;

use nalgebra::{Complex, DMatrix, Schur};

use super::modes::complex_pair;
use super::shifted::Shifted;
use crate::arith::{Pattern, Real};

/// Below this norm of the Jacobian times the step, nothing is factored.
pub const MILD: f64 = 4.0;

/// A diagonal block of the Schur form, which holds a real eigenvalue or a complex pair.
struct Block {
    /// Its first row, and the one after its last.
    start: usize,
    end: usize,
    /// An eigenvalue, and its reciprocal.
    value: Complex<f64>,
    inverse: Complex<f64>,
    /// The two entries of its eigenvector.
    top: f64,
    bottom: Complex<f64>,
    /// The reciprocals of `top` and, for a pair, of the imaginary part of `bottom`.
    across: f64,
    down: f64,
}

impl Block {
    /// The block of the triangular factor `t` that begins in row `start`.
    fn new(t: &DMatrix<f64>, start: usize) -> Self {
        let (value, top, bottom, size) = match (start + 1 < t.nrows()).then(|| complex_pair(t, start)).flatten() {
            Some(value) => (value, t[(start, start + 1)], value - t[(start, start)], 2),
            None => (t[(start, start)].into(), 1.0, Complex::i(), 1),
        };
        let down = if size == 2 { 1.0 / bottom.im } else { 0.0 };
        Self { start, end: start + size, value, inverse: value.inv(), top, bottom, across: 1.0 / top, down }
    }
}

/// The matrices of one degree.
pub struct Matrices {
    degree: usize,
    /// `B` and `A`, by rows.
    rough: [Vec<f64>; 2],
    /// The orthogonal factor, its transpose and the triangular factor, and the blocks of the last.
    schur: OnceLock<([Vec<f64>; 3], Vec<Block>)>,
}

impl Matrices {
    /// From `B` and `A`.
    pub fn new(degree: usize, rough: [Vec<f64>; 2]) -> Self {
        Self { degree, rough, schur: OnceLock::new() }
    }

    fn schur(&self) -> &([Vec<f64>; 3], Vec<Block>) {
        self.schur.get_or_init(|| {
            let [integrate, interpolate] =
                self.rough.each_ref().map(|rows| DMatrix::from_column_slice(self.degree, self.degree, rows));
            let ((q, t), mut blocks, mut start) = (Schur::new(interpolate * integrate).unpack(), Vec::new(), 0);
            while start < self.degree {
                let block = Block::new(&t, start);
                start = block.end;
                blocks.push(block);
            }
            ([q.transpose(), q, t.transpose()].map(|by_columns| by_columns.as_slice().to_vec()), blocks)
        })
    }
}

/// The linear algebra for one pattern of the Jacobian.
#[derive(Clone)]
pub struct Newton {
    pattern: Pattern,
    shifted: Option<Shifted>,
    /// The Jacobian at the nodes, with the states' rows times the half-step.
    jacobian: Vec<f64>,
    /// Whether the Jacobian is not that of the present step.
    pub stale: bool,
    mild: bool,
    work: [Vec<f64>; 2],
    column: Vec<Complex<f64>>,
}

impl Newton {
    /// For a Jacobian with this `pattern`.
    pub fn new(pattern: Pattern) -> Self {
        let (jacobian, work, column) = Default::default();
        Self { pattern, shifted: None, jacobian, stale: true, mild: true, work, column }
    }

    /// For each state, roughly `-h J_ii` at its least over the last step.
    pub fn damping(&self) -> Vec<f64> {
        let m = self.jacobian.len() / self.pattern.places.len().max(1);
        let mut sums = vec![0.0; self.pattern.size * m];
        for (at, &(row, _)) in self.pattern.places.iter().enumerate().filter(|(_, (row, column))| row == column) {
            (0..m).for_each(|j| sums[row * m + j] -= 2.0 * self.jacobian[at * m + j]);
        }
        (0..self.pattern.size).map(|i| sums[i * m..][..m].iter().copied().reduce(f64::min).unwrap_or(0.0)).collect()
    }

    /// Takes the `jacobian` at the nodes, and factors `I - λ h J` with its mean for each eigenvalue `λ`.
    pub fn factor(&mut self, matrices: &Matrices, mut jacobian: Vec<f64>, half: f64) {
        let (m, mut sizes) = (matrices.degree, Vec::with_capacity(self.pattern.places.len()));
        for (&(row, _), nodes) in self.pattern.places.iter().zip(jacobian.chunks_exact_mut(m)) {
            let factor = if row < self.pattern.size { half } else { 1.0 };
            nodes.iter_mut().for_each(|entry| *entry = if entry.is_finite() { *entry * factor } else { 0.0 });
            sizes.push(f64::norm(nodes) / m as f64);
        }
        self.mild = 2.0 * self.pattern.norm(&sizes) < MILD;
        if !self.mild {
            let means = jacobian.chunks_exact(m).map(|nodes| nodes.iter().sum::<f64>() / m as f64);
            let shifts: Vec<_> = matrices.schur().1.iter().map(|block| block.value).collect();
            self.shifted.get_or_insert_with(|| Shifted::new(&self.pattern)).factor(means, &shifts);
        }
        (self.jacobian, self.stale) = (jacobian, false);
    }

    /// Replaces `residual` by the `d` with `d - A B (h J d) = residual`, for the mean Jacobian.
    pub fn correct(&mut self, matrices: &Matrices, residual: &mut [f64]) {
        let (m, n, width) = (matrices.degree, self.pattern.size, self.pattern.size.next_multiple_of(4));
        let Self { work: [y, g], column, shifted: Some(shifted), mild: false, .. } = self else { return };
        let ([q, q_transposed, t], blocks) = matrices.schur();
        g.resize(m * width, 0.0);
        y.resize(m * width, 0.0);
        column.resize(n + self.pattern.hubs, 0.0.into());
        for (i, row) in residual.chunks_exact(m).enumerate() {
            g[..m].fill(0.0);
            f64::combine(&mut g[..m], row, q);
            (0..m).for_each(|k| y[k * width + i] = g[k]);
        }
        // Back substitution in `y - T g = rhs`, where `g = h J y` follows from `y` without a product by `J`.
        for (index, &Block { start, end, inverse, top, bottom, across, down, .. }) in blocks.iter().enumerate().rev() {
            (start..end).for_each(|k| {
                f64::combine(&mut y[k * width..][..width], &t[k * m + end..(k + 1) * m], &g[end * width..])
            });
            let (first, second) = (start * width, (end - 1) * width);
            let combined = |y: &[f64], i: usize| {
                let re = y[first + i] * across;
                Complex::new(re, (bottom.re * re - y[second + i]) * down)
            };
            (0..n).for_each(|i| column[i] = combined(y, i));
            column[n..].fill(0.0.into());
            shifted.solve(index, column);
            for (i, &z) in column[..n].iter().enumerate() {
                let image = (z - combined(y, i)) * inverse;
                (y[second + i], g[second + i]) = ((bottom * z).re, (bottom * image).re);
                (y[first + i], g[first + i]) = (top * z.re, top * image.re);
            }
        }
        for (i, row) in residual.chunks_exact_mut(m).enumerate() {
            (0..m).for_each(|k| g[k] = y[k * width + i]);
            row.fill(0.0);
            f64::combine(row, &g[..m], q_transposed);
        }
    }

    /// The same for the Jacobian at each node. Iterating in doubles saves iterations at a high precision.
    pub fn correct_fully(&mut self, matrices: &Matrices, residual: &mut [f64]) {
        let (m, given) = (matrices.degree, residual.to_vec());
        residual.fill(0.0);
        let mut last = f64::INFINITY;
        for _ in 0..60 {
            let [mut x, mut field] = [0; 2].map(|_| vec![0.0; given.len()]);
            x.chunks_exact_mut(m)
                .zip(residual.chunks_exact(m))
                .for_each(|(x, d)| f64::combine(x, d, &matrices.rough[0]));
            self.pattern.multiply(&self.jacobian, m, &x, &mut field);
            let mut rest: Vec<f64> = given.iter().zip(&*residual).map(|(given, d)| given - d).collect();
            rest.chunks_exact_mut(m)
                .zip(field.chunks_exact(m))
                .for_each(|(rest, f)| f64::combine(rest, f, &matrices.rough[1]));
            self.correct(matrices, &mut rest);
            residual.iter_mut().zip(&rest).for_each(|(d, change)| *d += change);
            let size = f64::norm(&rest) / f64::norm(residual);
            if size.is_nan() || size < 1e-15 || (size < 1e-10 && size > last / 2.0) {
                break;
            }
            last = size;
        }
    }
}
