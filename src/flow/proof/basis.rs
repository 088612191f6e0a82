//! The comparison system in an approximate eigenbasis of the Jacobian.
//!
//! Any invertible `W` is sound: `z = W r` obeys `z' = W J W^-1 z + W g`. A complex pair shares one Euclidean norm,
//! in which a rotation does not count as growth.

use std::ops::Range;

use nalgebra::{Complex, DMatrix, Matrix4, Schur, Vector4};

use super::Residual;
use super::slopes::Gradient;
use crate::arith::bound::{add_up, up};
use crate::arith::metzler::Metzler;
use crate::arith::{Matrix, Poly, Scalar};
use crate::symbolic::Fluid;

/// The eigenvalue in the upper half plane of the block of `t` at `start`, if that is a complex pair.
pub fn complex_pair(t: &DMatrix<f64>, start: usize) -> Option<Complex<f64>> {
    let [a, b, c, d] = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| t[(start + i, start + j)]);
    let discriminant = (a - d) * (a - d) / 4.0 + b * c;
    (discriminant < 0.0).then(|| Complex::new(a.midpoint(d), (-discriminant).sqrt()))
}

/// A change of basis.
pub struct Basis {
    /// Encloses `W`.
    pub inwards: Matrix,
    /// Encloses `W^-1`.
    pub outwards: Matrix,
    /// Encloses `W N`.
    changes: Matrix,
    /// The modes that share a norm, each with roughly its eigenvalue.
    blocks: Vec<(Range<usize>, Complex<f64>)>,
}

fn constant((middle, radius): (f64, f64)) -> Poly<f64> {
    Poly::exact(middle).widened(radius)
}

/// Roughly `Q` and `T` with `jacobian = Q T Q'`, for a step of this `length`.
///
/// The iteration stalls at exact zeros and ties, which a large shift clears, and at slow modes that a large shift has
/// crowded together. So it gets several tries, and is asked for less in the later ones.
fn schur(jacobian: &DMatrix<f64>, length: f64) -> Option<(DMatrix<f64>, DMatrix<f64>)> {
    let size = jacobian.nrows();
    [(0.0, 1e-15), (0.37, 1e-15), (1e-6, 1e-12), (1e-2, 1e-9)].into_iter().find_map(|(share, accuracy)| {
        let shift = DMatrix::identity(size, size) * (jacobian.amax() * share + 0.037 / length);
        let (q, t) = Schur::try_new(jacobian + &shift, accuracy, 12 * size + 30)?.unpack();
        Some((q, t - shift))
    })
}

/// Roughly the eigenvectors of a quasi-triangular `t`. Modes that a step of this `length` cannot tell apart stay coupled.
fn eigenvectors(t: &DMatrix<f64>, blocks: &[(Range<usize>, Complex<f64>)], length: f64) -> DMatrix<f64> {
    let mut x = DMatrix::identity(t.nrows(), t.nrows());
    for (index, (columns, value)) in blocks.iter().enumerate() {
        for (rows, _) in
            blocks[..index].iter().rev().filter(|(_, other)| (value - other).norm_sqr().sqrt() * length > 0.1)
        {
            // Sylvester's equation `T_ii X - X T_jj = -T_ij - sum of T_ik X_kj`, in at most four unknowns.
            let cells: Vec<_> = rows.clone().flat_map(|i| columns.clone().map(move |j| (i, j))).collect();
            let system = Matrix4::from_fn(|a, b| match (cells.get(a), cells.get(b)) {
                (Some(&(i, j)), Some(&(k, l))) => f64::from(j == l) * t[(i, k)] - f64::from(i == k) * t[(l, j)],
                _ => f64::from(a == b),
            });
            let known = |&(i, j): &(usize, usize)| -(rows.end..columns.end).map(|k| t[(i, k)] * x[(k, j)]).sum::<f64>();
            if let Some(solution) = system.lu().solve(&Vector4::from_fn(|a, _| cells.get(a).map_or(0.0, known)))
                && solution.amax() < 1e4
            {
                cells.iter().zip(&solution).for_each(|(&cell, &value)| x[cell] = value);
            }
        }
    }
    // The real and imaginary parts of a pair's eigenvector turn its block into a rotation.
    for (block, value) in blocks.iter().filter(|(block, _)| block.len() == 2) {
        let (first, second) = (x.column(block.start).into_owned(), x.column(block.start + 1).into_owned());
        let (top, bottom) = (t[(block.start, block.start + 1)], value - t[(block.start, block.start)]);
        let size = top.abs() + bottom.l1_norm();
        x.set_column(block.start, &((first * top + &second * bottom.re) / size));
        x.set_column(block.start + 1, &(second * bottom.im / size));
    }
    x
}

impl Basis {
    /// For a Jacobian with roughly these `entries`, and states of these sizes.
    pub fn new(
        fluid: &Fluid,
        entries: impl Iterator<Item = (usize, usize, f64)>,
        scale: &[f64],
        length: f64,
    ) -> Option<Self> {
        let size = scale.len();
        let mut jacobian = DMatrix::<f64>::zeros(size, size);
        entries.for_each(|(i, j, value)| jacobian[(i, j)] += value * scale[j] / scale[i]);
        let (q, t) = schur(&jacobian, length)?;
        let (mut blocks, mut start) = (Vec::new(), 0);
        while start < size {
            let pair =
                (start + 1 < size).then(|| complex_pair(&t, start)).flatten().filter(|pair| pair.im * length > 0.05);
            let end = start + 1 + usize::from(pair.is_some());
            blocks.push((start..end, pair.unwrap_or(t[(start, start)].into())));
            start = end;
        }
        let vectors = q * eigenvectors(&t, &blocks, length);
        let inverse = vectors.clone().try_inverse()?;
        // The inverse is enclosed in scaled states, where its entries are of like size. With `S` that exact diagonal
        // matrix, `W = inverse * S^-1`, which is enclosed like its inverse.
        let scaled = Matrix::exact(size, size, |i, j| inverse[(i, j)]);
        let outwards = scaled.inverse(&Matrix::exact(size, size, |i, j| vectors[(i, j)]))?;
        let outwards = Matrix::exact(size, size, |i, j| f64::from(i == j) * scale[i]).times(&outwards);
        let shrink = |i: usize, j| if i == j { (1.0 / scale[i], up(f64::EPSILON / scale[i])) } else { (0.0, 0.0) };
        let inwards = scaled.times(&Matrix::balls(size, size, shrink));
        let change = |state, flux: usize| {
            let found = fluid.fluxes.get(flux).and_then(|flux| flux.change.iter().find(|change| change.0 == state));
            found.map_or((0.0, 0.0), |(_, by)| f64::near(by))
        };
        let changes = inwards.times(&Matrix::balls(size, fluid.fluxes.len().max(1), change));
        Some(Self { inwards, outwards, changes, blocks })
    }

    /// Roughly the projection onto the modes that a polynomial can follow over a step of this `length`.
    pub fn slow_projection(&self, length: f64) -> Option<Matrix> {
        let is_slow = |value: &Complex<f64>| value.re * length > -1.0 || value.norm_sqr().sqrt() * length < 12.0;
        let slow: Vec<usize> =
            self.blocks.iter().filter(|block| is_slow(&block.1)).flat_map(|block| block.0.clone()).collect();
        let size = self.blocks.last()?.0.end;
        let entry = |i, j| slow.iter().map(|&k| self.outwards.entry(i, k).0 * self.inwards.entry(k, j).0).sum();
        (slow.len() < size).then(|| Matrix::exact(size, size, entry))
    }

    /// At least `|W g|`, for the defect `g`.
    pub fn project(&self, residual: &Residual) -> Vec<f64> {
        let spilled = if residual.radii.is_empty() {
            vec![0.0; residual.sums.len()]
        } else {
            self.changes.reach(&residual.radii)
        };
        let row = |(k, spilled): (usize, f64)| {
            let mut sum = Poly::ZERO;
            residual
                .sums
                .iter()
                .enumerate()
                .for_each(|(i, part)| sum.add_product(&constant(self.inwards.entry(k, i)), part));
            up(sum.sup() + spilled)
        };
        spilled.into_iter().enumerate().map(row).collect()
    }

    /// The comparison matrix of `A = (W N) (∂f W^-1)`, given each flux's partial derivatives.
    ///
    /// A block's norm grows at most by the largest eigenvalue of the symmetric part of its own block of `A`, which
    /// is at most `max(a, d) + |b + c| / 2`, and by the Frobenius norm of each other block times that block's norm.
    pub fn comparison(&self, gradients: &[Gradient]) -> Metzler {
        let size = self.blocks.last().map_or(0, |block| block.0.end);
        let outwards: Vec<_> = (0..size * size).map(|at| constant(self.outwards.entry(at / size, at % size))).collect();
        let mut a = vec![Poly::ZERO; size * size];
        for (flux, gradient) in gradients.iter().enumerate() {
            let weights: Vec<_> = (0..size).map(|k| constant(self.changes.entry(k, flux))).collect();
            for l in 0..size {
                let along = gradient.along(|j| &outwards[j * size + l]);
                weights.iter().enumerate().for_each(|(k, weight)| a[k * size + l].add_product(weight, &along));
            }
        }
        let mut matrix = Metzler::default();
        for (row, (rows, _)) in self.blocks.iter().enumerate() {
            let (first, last) = (rows.start, rows.end - 1);
            let stretch = a[first * size + first].range().1.max(a[last * size + last].range().1);
            let shear =
                if first == last { 0.0 } else { a[first * size + last].clone().plus(&a[last * size + first]).sup() };
            matrix.diagonal.push(add_up(stretch, up(shear / 2.0)));
            for (column, (columns, _)) in self.blocks.iter().enumerate().filter(|(column, _)| *column != row) {
                let sizes = rows.clone().flat_map(|k| a[k * size..][columns.clone()].iter().map(Poly::sup));
                matrix.entries.push((row, column, euclidean(sizes)));
            }
        }
        matrix
    }

    /// From bounds on the modes to bounds on the blocks' norms.
    pub fn gather(&self, modes: &[f64]) -> Vec<f64> {
        self.blocks.iter().map(|(block, _)| euclidean(modes[block.clone()].iter().copied())).collect()
    }

    /// From bounds on the blocks' norms to bounds on the modes.
    pub fn scatter(&self, norms: &[f64]) -> Vec<f64> {
        self.blocks.iter().zip(norms).flat_map(|((block, _), &norm)| block.clone().map(move |_| norm)).collect()
    }
}

/// At least the Euclidean norm of some bounds. Dividing by the largest keeps the squares from underflowing.
fn euclidean(sizes: impl Iterator<Item = f64> + Clone) -> f64 {
    let most = up(crate::arith::bound::largest(sizes.clone()));
    up(most * up(sizes.map(|size| (size / most).powi(2)).sum::<f64>().max(1.0)).sqrt())
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_entry_of_the_basis_keeps_its_radius() {
        let (lo, hi) = super::constant((1.0, 0.25)).bounds();
        assert!(lo <= 0.75 && hi >= 1.25);
    }
}
