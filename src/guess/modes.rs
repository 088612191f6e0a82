//! An approximate eigenbasis of a Jacobian.

use std::ops::Range;

use nalgebra::{Complex, DMatrix, Matrix4, Schur, Vector4};

use crate::arith::{Jacobian, Matrix};

/// The eigenvalue in the upper half plane of the block of `t` at `start`, if that is a complex pair.
pub(super) fn complex_pair(t: &DMatrix<f64>, start: usize) -> Option<Complex<f64>> {
    let [a, b, c, d] = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| t[(start + i, start + j)]);
    let discriminant = (a - d) * (a - d) / 4.0 + b * c;
    (discriminant < 0.0).then(|| Complex::new(a.midpoint(d), (-discriminant).sqrt()))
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

/// Roughly the eigenvectors of a Jacobian, with each state in units of its own size.
pub struct Modes {
    /// The eigenvectors, as columns.
    pub vectors: Matrix,
    /// Roughly the inverse of `vectors`.
    pub inverse: Matrix,
    /// One real mode or a complex pair, each with roughly its eigenvalue.
    blocks: Vec<(Range<usize>, Complex<f64>)>,
}

impl Modes {
    /// For states of the sizes `scale`, and a step of this `length`.
    pub fn new(jacobian: Jacobian<'_>, scale: &[f64], length: f64) -> Option<Self> {
        let size = scale.len();
        let dense = jacobian.dense();
        let scaled = DMatrix::from_fn(size, size, |i, j| dense[i * size + j] * scale[j] / scale[i]);
        let (q, t) = schur(&scaled, length)?;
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
        let [vectors, inverse] = [vectors, inverse].map(|matrix| Matrix::exact(size, size, |i, j| matrix[(i, j)]));
        Some(Self { vectors, inverse, blocks })
    }

    /// The first mode of each complex pair.
    pub fn pairs(&self) -> Vec<usize> {
        self.blocks.iter().filter(|(block, _)| block.len() == 2).map(|(block, _)| block.start).collect()
    }

    /// Roughly the projection onto the modes that a polynomial can follow over a step of this `length`, unless all can.
    pub fn slow_projection(&self, scale: &[f64], length: f64) -> Option<Matrix> {
        let is_slow = |value: &Complex<f64>| value.re * length > -1.0 || value.norm_sqr().sqrt() * length < 12.0;
        let slow: Vec<usize> =
            self.blocks.iter().filter(|block| is_slow(&block.1)).flat_map(|block| block.0.clone()).collect();
        let term =
            |i: usize, k, j: usize| scale[i] * self.vectors.entry(i, k).0 * (self.inverse.entry(k, j).0 / scale[j]);
        let entry = |i, j| slow.iter().map(|&k| term(i, k, j)).sum();
        (slow.len() < scale.len()).then(|| Matrix::exact(scale.len(), scale.len(), entry))
    }
}
