//! Collocation at Radau nodes, which damps stiff modes, by a simplified Newton iteration.
//!
//! The unknowns `c` are the Chebyshev coefficients of the derivative. They solve `c = h A f(x0 + B c)`, where `B`
//! integrates up to each node and `A` interpolates. A real Schur form of `A B` splits Newton's system into one sparse
//! system of the equation's own size for each pair of eigenvalues.

use nalgebra::{Complex, DMatrix, Schur};

use super::shifted::Shifted;
use crate::arith::{Grid, Poly, Real, Scalar};

/// An equation `x' = f(t, x)` at the nodes of a step. Each state's values lie together.
pub trait System<F> {
    /// Whether the Jacobian depends on the state.
    const NONLINEAR: bool;
    /// Writes `f`.
    fn field(&mut self, x: &[F], out: &mut [F]);
    /// The Jacobian at each node, for each entry of the pattern that [`Newton::new`] was given.
    fn jacobian(&mut self, x: &[F]) -> Vec<f64>;
}

/// A diagonal block of the Schur form: where it starts, an eigenvalue, and for a pair the eigenvector.
struct Block {
    start: usize,
    value: Complex<f64>,
    vector: Option<(f64, Complex<f64>)>,
}

/// The tables for one degree.
pub struct Collocation<P> {
    /// The nodes.
    pub grid: Grid<P>,
    /// `B`, by rows.
    integral: Vec<P>,
    /// `1 / (2 k)` for `k` from 1.
    reciprocals: Vec<P>,
    /// `B` and `A` in doubles.
    rough: [Vec<f64>; 2],
    /// The orthogonal factor, its transpose, and the triangular factor.
    schur: [Vec<f64>; 3],
    blocks: Vec<Block>,
    sabotage: f64,
}

/// The linear algebra for one pattern of the Jacobian.
pub struct Newton {
    pattern: Vec<(usize, usize)>,
    size: usize,
    shifted: Shifted,
    /// The Jacobian at the nodes, times the half-step.
    jacobian: Vec<f64>,
    stale: bool,
    work: [Vec<f64>; 2],
    column: Vec<Complex<f64>>,
}

impl Newton {
    /// For `size` states, whose Jacobian has entries at the rows and columns in `pattern`. Repeated entries add up.
    pub fn new(size: usize, pattern: Vec<(usize, usize)>) -> Self {
        let shifted = Shifted::new(size, &pattern);
        Self { pattern, size, shifted, jacobian: Vec::new(), stale: true, work: Default::default(), column: Vec::new() }
    }

    /// For each state, roughly `-h J_ii` at its least over the last step.
    pub fn damping(&self) -> Vec<f64> {
        let m = self.jacobian.len() / self.pattern.len().max(1);
        let mut sums = vec![0.0; self.size * m];
        for (at, &(row, _)) in self.pattern.iter().enumerate().filter(|(_, (row, column))| row == column) {
            (0..m).for_each(|j| sums[row * m + j] -= 2.0 * self.jacobian[at * m + j]);
        }
        (0..self.size).map(|i| sums[i * m..][..m].iter().copied().reduce(f64::min).unwrap_or(0.0)).collect()
    }

    /// Forgets the factorisation, which solves of one linear equation on one step otherwise share.
    pub fn reset(&mut self) {
        self.stale = true;
    }
}

impl<P: Scalar> Collocation<P> {
    /// For guesses of this `degree`, into each of which a relative error of `sabotage` is put.
    pub fn new(degree: usize, sabotage: f64) -> Self {
        let grid = Grid::<P>::new(degree);
        let reciprocals = (1..=degree).map(|k| P::exactly(0.5).guess_quotient(&P::exactly(k as f64))).collect();
        let (rough, schur) = Default::default();
        let mut tables = Self { grid, integral: Vec::new(), reciprocals, rough, schur, blocks: Vec::new(), sabotage };
        for k in 0..degree {
            let unit: Vec<P> = (0..degree).map(|j| P::exactly(f64::from(j == k))).collect();
            let values = tables.grid.values(&tables.antiderivative(&unit, &P::zero()));
            tables.rough[0].extend(values.iter().map(P::rough));
            tables.integral.extend(values);
            let mut coefficients = vec![P::zero(); degree];
            tables.grid.add_coefficients(&unit, &mut coefficients);
            tables.rough[1].extend(coefficients.iter().map(P::rough));
        }
        let [integrate, interpolate] = tables.rough.each_ref().map(|rows| DMatrix::from_column_slice(degree, degree, rows));
        let (q, t) = Schur::new(interpolate * integrate).unpack();
        let mut start = 0;
        while start < degree {
            let pair = (start + 1 < degree).then(|| super::super::proof::complex_pair(&t, start)).flatten();
            let vector = pair.map(|value| (t[(start, start + 1)], value - t[(start, start)]));
            tables.blocks.push(Block { start, value: pair.unwrap_or(t[(start, start)].into()), vector });
            start += 1 + usize::from(pair.is_some());
        }
        tables.schur = [q.transpose(), q, t.transpose()].map(|by_columns| by_columns.as_slice().to_vec());
        tables
    }

    /// The polynomial with this `derivative` that is `start` at -1.
    fn antiderivative<F: Real<Plain = P>>(&self, derivative: &[F], start: &F) -> Vec<F> {
        let mut coefficients = vec![F::zero(); derivative.len() + 1];
        for k in (1..=derivative.len()).rev() {
            let mut difference = if k == 1 { derivative[0].times(2.0) } else { derivative[k - 1].clone() };
            derivative.get(k + 1).into_iter().for_each(|higher| difference.sub(higher));
            let (head, rest) = coefficients.split_at_mut(k);
            rest[0].add_scaled(&difference, &self.reciprocals[k - 1]);
            if k % 2 == 1 { head[0].add(&rest[0]) } else { head[0].sub(&rest[0]) }
        }
        coefficients[0].add(start);
        coefficients
    }

    /// Guesses the solution from `start` over a step of twice `half`, to about `goal` times each state's `scale`.
    pub fn solve<F: Real<Plain = P>, S: System<F>>(
        &self,
        system: &mut S,
        newton: &mut Newton,
        start: &[F],
        half: &P,
        (scale, goal): (&[f64], f64),
    ) -> Option<Vec<Poly<F>>> {
        let (m, goal) = (self.grid.size(), goal.max(F::unit()));
        let exact_newton = goal < 1e-17;
        let [mut unknowns, mut x, mut field] = [0; 3].map(|_| vec![F::zero(); start.len() * m]);
        let (mut corrections, mut last) = (vec![vec![0.0; x.len()]; F::PARTS], f64::INFINITY);
        for iteration in 0..if exact_newton { 100 } else { 40 } {
            for ((x, unknowns), start) in x.chunks_exact_mut(m).zip(unknowns.chunks_exact(m)).zip(start) {
                x.fill(F::zero());
                F::combine(x, if iteration == 0 { &[] } else { unknowns }, &self.integral);
                x.iter_mut().for_each(|x| x.add(start));
            }
            system.field(&x, &mut field);
            if newton.stale || (S::NONLINEAR && (iteration == 0 || iteration == 2 || (exact_newton && last > 1e-14))) {
                self.factor(newton, system.jacobian(&x), half.rough());
            }
            // `x` is free now, and takes `A f`.
            x.fill(F::zero());
            x.chunks_exact_mut(m).zip(field.chunks_exact(m)).for_each(|(out, f)| self.grid.add_coefficients(f, out));
            for (at, (slope, unknown)) in x.iter().zip(&unknowns).enumerate() {
                let mut residual = unknown.negated();
                residual.add_scaled(slope, half);
                corrections.iter_mut().enumerate().for_each(|(part, row)| row[at] = residual.part(part).to_f64());
            }
            for correction in corrections.iter_mut().filter(|row| F::PARTS == 1 || row.iter().any(|&r| r != 0.0)) {
                if exact_newton { self.correct_fully(newton, correction) } else { self.correct(newton, correction) }
            }
            for (at, unknown) in unknowns.iter_mut().enumerate() {
                unknown.add(&F::from_parts(|part| P::exactly(corrections[part][at])));
            }
            let relative = |i: usize| {
                let change: f64 = corrections.iter().map(|row| f64::norm(&row[i * m..][..m])).sum();
                change / scale[i].max(F::norm(&unknowns[i * m..][..m]))
            };
            let size = (0..start.len()).map(relative).try_fold(0.0, |most: f64, size| (size < 1e9).then(|| most.max(size)))?;
            let contraction = if iteration == 0 { 1.0 } else { size / std::mem::replace(&mut last, size) };
            last = size;
            let stalled = if size < 1e3 * F::unit() { contraction > 0.2 } else { iteration > 7 && contraction > 0.7 };
            if size * (4.0 * contraction).min(1.0) <= goal || stalled {
                break;
            }
        }
        Some(unknowns.chunks_exact(m).zip(start).map(|(slope, start)| self.polynomial(slope, start)).collect())
    }

    fn polynomial<F: Real<Plain = P>>(&self, derivative: &[F], start: &F) -> Poly<F> {
        let mut coefficients = self.antiderivative(derivative, start);
        if self.sabotage > 0.0 {
            let size = F::norm(&coefficients) * self.sabotage;
            for (k, coefficient) in coefficients.iter_mut().enumerate() {
                coefficient.add(&F::from_f64(size * (size.to_bits() as f64 + 2.4 * k as f64).sin() / (1 + k * k) as f64));
            }
        }
        let guess = Poly::exactly(coefficients);
        let negligible = guess.norm() * P::unit() / 256.0 + 1e-290;
        guess.truncated(usize::MAX, negligible).without_remainder()
    }

    /// Factors `I - λ h J` for each eigenvalue `λ`, with the mean of the Jacobian over the nodes.
    fn factor(&self, newton: &mut Newton, mut jacobian: Vec<f64>, half: f64) {
        let m = self.grid.size();
        jacobian.iter_mut().for_each(|entry| *entry = if entry.is_finite() { *entry * half } else { 0.0 });
        let means = jacobian.chunks_exact(m).map(|nodes| nodes.iter().sum::<f64>() / m as f64);
        newton.shifted.factor(means, &self.blocks.iter().map(|block| block.value).collect::<Vec<_>>());
        (newton.jacobian, newton.stale) = (jacobian, false);
    }

    /// Replaces `residual` by the `d` with `d - A B (h J d) = residual`, for the mean Jacobian.
    fn correct(&self, newton: &mut Newton, residual: &mut [f64]) {
        let (m, n, width) = (self.grid.size(), newton.size, newton.size.next_multiple_of(4));
        let ([q, q_transposed, t], Newton { work: [y, g], column, shifted, .. }) = (&self.schur, newton);
        g.resize(m * width, 0.0);
        y.resize(m * width, 0.0);
        column.resize(n, 0.0.into());
        for (i, row) in residual.chunks_exact(m).enumerate() {
            g[..m].fill(0.0);
            f64::combine(&mut g[..m], row, q);
            (0..m).for_each(|k| y[k * width + i] = g[k]);
        }
        // Back substitution in `y - T g = rhs`, where `g = h J y` follows from `y` without a product by `J`.
        for (index, &Block { start, value, vector }) in self.blocks.iter().enumerate().rev() {
            let end = start + 1 + usize::from(vector.is_some());
            (start..end).for_each(|k| f64::combine(&mut y[k * width..][..width], &t[k * m + end..(k + 1) * m], &g[end * width..]));
            let (first, second, inverse) = (start * width, (end - 1) * width, value.inv());
            let (top, bottom) = vector.unwrap_or((1.0, Complex::i()));
            let (across, down) = (1.0 / top, if vector.is_some() { 1.0 / bottom.im } else { 0.0 });
            let combined = |y: &[f64], i: usize| {
                let re = y[first + i] * across;
                Complex::new(re, (bottom.re * re - y[second + i]) * down)
            };
            (0..n).for_each(|i| column[i] = combined(y, i));
            shifted.solve(index, column);
            for (i, &z) in column.iter().enumerate() {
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
    fn correct_fully(&self, newton: &mut Newton, residual: &mut [f64]) {
        let (m, given) = (self.grid.size(), residual.to_vec());
        residual.fill(0.0);
        let mut last = f64::INFINITY;
        for _ in 0..40 {
            let [mut x, mut field] = [0; 2].map(|_| vec![0.0; given.len()]);
            x.chunks_exact_mut(m).zip(residual.chunks_exact(m)).for_each(|(x, d)| f64::combine(x, d, &self.rough[0]));
            for (&(row, column), nodes) in newton.pattern.iter().zip(newton.jacobian.chunks_exact(m)) {
                (0..m).for_each(|j| field[row * m + j] += nodes[j] * x[column * m + j]);
            }
            let mut rest: Vec<f64> = given.iter().zip(&*residual).map(|(given, d)| given - d).collect();
            rest.chunks_exact_mut(m).zip(field.chunks_exact(m)).for_each(|(rest, f)| f64::combine(rest, f, &self.rough[1]));
            self.correct(newton, &mut rest);
            residual.iter_mut().zip(&rest).for_each(|(d, change)| *d += change);
            let size = f64::norm(&rest) / f64::norm(residual);
            if size.is_nan() || size < 1e-15 || (size < 1e-10 && size > last / 2.0) {
                break;
            }
            last = size;
        }
    }
}
