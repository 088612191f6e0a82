//! Collocation at Radau nodes, which damps stiff modes, by a simplified Newton iteration.
//!
//! The unknowns `c` are the Chebyshev coefficients of the derivative. They solve `c = h A f(x0 + B c)`, where `B`
//! integrates up to each node and `A` interpolates.

use std::sync::Arc;

use super::newton::{Matrices, Newton};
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

/// The tables for one degree.
pub struct Collocation<P> {
    /// The nodes.
    pub grid: Grid<P>,
    /// `B`, by rows.
    integral: Vec<P>,
    /// `1 / (2 k)` for `k` from 1.
    reciprocals: Vec<P>,
    matrices: Arc<Matrices>,
    #[cfg(test)]
    pub spoil: super::Spoil,
}

impl<P: Scalar> Collocation<P> {
    /// For guesses of this `degree`.
    pub fn new(degree: usize) -> Self {
        let grid = Grid::<P>::new(degree);
        let reciprocals: Vec<P> = (1..=degree).map(|k| P::exactly(0.5).guess_quotient(&P::exactly(k as f64))).collect();
        let (mut integral, mut interpolation) = (Vec::new(), vec![P::zero(); degree * degree]);
        for (k, row) in interpolation.chunks_exact_mut(degree).enumerate() {
            let unit: Vec<P> = (0..degree).map(|j| P::exactly(f64::from(j == k))).collect();
            integral.extend(grid.values(&antiderivative(&unit, &P::zero(), &reciprocals)));
            grid.add_coefficients(&unit, row);
        }
        let matrices =
            Matrices::new(degree, [&integral, &interpolation].map(|rows| rows.iter().map(P::rough).collect()));
        Self {
            grid,
            integral,
            reciprocals,
            matrices: matrices.into(),
            #[cfg(test)]
            spoil: super::Spoil::default(),
        }
    }

    /// The same method at another `degree`, in doubles.
    pub fn in_doubles(&self, degree: usize) -> Collocation<f64> {
        let mut other = Collocation::new(degree);
        if degree == self.grid.size() {
            // Their Schur form is then found once.
            other.matrices = self.matrices.clone();
        }
        #[cfg(test)]
        {
            other.spoil = self.spoil;
        }
        other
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
        let (mut corrections, mut last) = (Vec::new(), f64::INFINITY);
        for iteration in 0..if exact_newton { 100 } else { 40 } {
            self.integrate(if iteration == 0 { None } else { Some(&unknowns) }, start, &mut x);
            system.field(&x, &mut field);
            if newton.stale || (S::NONLINEAR && (iteration == 0 || iteration == 2 || (exact_newton && last > 1e-14))) {
                newton.factor(&self.matrices, system.jacobian(&x), half.rough());
            }
            // `x` is free now, and takes `A f`.
            x.fill(F::zero());
            x.chunks_exact_mut(m).zip(field.chunks_exact(m)).for_each(|(out, f)| self.grid.add_coefficients(f, out));
            // Each part of the residual, which has the terms of the `fullest` number, is corrected apart.
            let fullest = if F::VARIES { x.iter().chain(&unknowns).max_by_key(|x| x.part_count()) } else { None };
            let fullest = fullest.map_or_else(F::zero, F::clone);
            corrections.resize_with(fullest.part_count().max(1), || vec![0.0; x.len()]);
            for (part, correction) in corrections.iter_mut().enumerate() {
                for (correction, (slope, unknown)) in correction.iter_mut().zip(x.iter().zip(&unknowns)) {
                    let mut residual = unknown.part(part).negated();
                    residual.add_scaled(slope.part(part), half);
                    *correction = residual.to_f64();
                }
            }
            for correction in corrections.iter_mut().filter(|row| !F::VARIES || row.iter().any(|&r| r != 0.0)) {
                if exact_newton {
                    newton.correct_fully(&self.matrices, correction)
                } else {
                    newton.correct(&self.matrices, correction)
                }
            }
            add_parts(&mut unknowns, &corrections, &fullest);
            let relative = |i: usize| {
                let change: f64 = corrections.iter().map(|row| f64::norm(&row[i * m..][..m])).sum();
                change / scale[i].max(F::norm(&unknowns[i * m..][..m]))
            };
            let size =
                (0..start.len()).map(relative).try_fold(0.0, |most: f64, size| (size < 1e9).then(|| most.max(size)))?;
            let contraction = if iteration == 0 { 1.0 } else { size / std::mem::replace(&mut last, size) };
            last = size;
            let stalled = if size < 100.0 * F::unit() { contraction > 0.5 } else { iteration > 7 && contraction > 0.7 };
            if size * (4.0 * contraction).clamp(1e-7, 1.0) <= goal || stalled {
                break;
            }
        }
        Some(unknowns.chunks_exact(m).zip(start).map(|(slope, start)| self.polynomial(slope, start)).collect())
    }

    /// Writes `x0 + B c`, where `c` is zero if there are no `unknowns` yet.
    fn integrate<F: Real<Plain = P>>(&self, unknowns: Option<&[F]>, start: &[F], x: &mut [F]) {
        let m = self.grid.size();
        x.fill(F::zero());
        for (i, start) in start.iter().enumerate() {
            let x = &mut x[i * m..][..m];
            F::combine(x, unknowns.map_or(&[], |unknowns| &unknowns[i * m..][..m]), &self.integral);
            x.iter_mut().for_each(|x| x.add(start));
        }
    }

    fn polynomial<F: Real<Plain = P>>(&self, derivative: &[F], start: &F) -> Poly<F> {
        let coefficients = antiderivative(derivative, start, &self.reciprocals);
        #[cfg(test)]
        let coefficients = self.spoil.applied(coefficients);
        let guess = Poly::exactly(coefficients);
        let negligible = guess.norm() * P::unit() / 256.0 + 1e-290;
        guess.truncated(usize::MAX, negligible).without_remainder()
    }
}

/// Adds a correction to each of the `unknowns`. It has the terms of `like`, and a row of `parts` for each term.
fn add_parts<F: Real>(unknowns: &mut [F], parts: &[Vec<f64>], like: &F) {
    if !F::VARIES {
        return unknowns.iter_mut().zip(&parts[0]).for_each(|(unknown, &change)| unknown.add(&F::from_f64(change)));
    }
    for (at, unknown) in unknowns.iter_mut().enumerate() {
        unknown.add(&like.with_parts(|part| F::Plain::exactly(parts[part][at])));
    }
}

/// The polynomial with this `derivative` that is `start` at -1.
fn antiderivative<F: Real>(derivative: &[F], start: &F, reciprocals: &[F::Plain]) -> Vec<F> {
    let mut coefficients = vec![F::zero(); derivative.len() + 1];
    for k in (1..=derivative.len()).rev() {
        let mut difference = if k == 1 { derivative[0].times(2.0) } else { derivative[k - 1].clone() };
        derivative.get(k + 1).into_iter().for_each(|higher| difference.sub(higher));
        let (head, rest) = coefficients.split_at_mut(k);
        rest[0].add_scaled(&difference, &reciprocals[k - 1]);
        if k % 2 == 1 { head[0].add(&rest[0]) } else { head[0].sub(&rest[0]) }
    }
    coefficients[0].add(start);
    coefficients
}
