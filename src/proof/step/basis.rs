//! The comparison system in an approximate eigenbasis of the Jacobian.
//!
//! Any invertible `W` is sound: `z = W r` obeys `z' = W J W^-1 z + W g`. A complex pair shares one Euclidean norm,
//! in which a rotation does not count as growth.

use std::ops::Range;

use super::residual::Residual;
use super::slopes::Slopes;
use crate::arith::bound::{add_all, add_up, up};
use crate::arith::metzler::Metzler;
use crate::arith::{Matrix, Poly, Scalar, Zonotope};
use crate::symbolic::Fluid;

/// A change of basis.
pub struct Basis {
    /// Encloses `W`.
    pub(super) inwards: Matrix,
    /// Encloses `W^-1`.
    pub(super) outwards: Matrix,
    /// Encloses `W N`.
    changes: Matrix,
    /// The modes that share a norm, one or two at a time.
    blocks: Vec<Range<usize>>,
}

fn constant((middle, radius): (f64, f64)) -> Poly<f64> {
    Poly::exact(middle).widened(radius)
}

impl Basis {
    /// The basis `W = inverse * S^-1`, where `S` has `scale` on its diagonal. Fails unless `vectors` proves `inverse`
    /// invertible. Each mode in `pairs` shares a norm with the next.
    pub fn new(fluid: &Fluid, [vectors, inverse]: [&Matrix; 2], scale: &[f64], pairs: &[usize]) -> Option<Self> {
        let size = fluid.states.len();
        if !scale.iter().all(|scale| *scale > 0.0) {
            return None;
        }
        let (mut blocks, mut start) = (Vec::new(), 0);
        while start < size {
            let end = size.min(start + 1 + usize::from(pairs.contains(&start)));
            blocks.push(start..end);
            start = end;
        }
        // The inverse is enclosed in scaled states, where its entries are of like size.
        let [vectors, scaled] = [vectors, inverse].map(|matrix| Matrix::exact(size, size, |i, j| matrix.entry(i, j).0));
        let outwards = scaled.inverse(&vectors)?;
        let outwards = Matrix::exact(size, size, |i, j| f64::from(i == j) * scale[i]).times(&outwards);
        let shrink = |i: usize, j| if i == j { (1.0 / scale[i], up(f64::EPSILON / scale[i])) } else { (0.0, 0.0) };
        let inwards = scaled.times(&Matrix::balls(size, size, shrink));
        let mut changes = vec![(0.0, 0.0); size * fluid.fluxes.len().max(1)];
        for (index, flux) in fluid.fluxes.iter().enumerate() {
            flux.change.iter().for_each(|(state, by)| changes[index * size + state] = f64::near(by));
        }
        let changes =
            inwards.times(&Matrix::balls(size, changes.len() / size, |state, flux| changes[flux * size + state]));
        Some(Self { inwards, outwards, changes, blocks })
    }

    /// At least `|W g|` for every `g` that is a sum of the `defects`, each times at most its weight.
    pub(super) fn project(&self, defects: &[(&Residual, f64)]) -> Vec<f64> {
        let weighted =
            |bounds: &mut dyn Iterator<Item = f64>| up(bounds.zip(defects).map(|(bound, it)| bound * it.1).sum());
        let (size, fluxes) = (defects[0].0.sums.len(), defects[0].0.radii.len());
        let radii: Vec<f64> =
            (0..fluxes).map(|flux| weighted(&mut defects.iter().map(|it| it.0.radii[flux]))).collect();
        let sums: Vec<&Poly<f64>> = (0..size).flat_map(|i| defects.iter().map(move |it| &it.0.sums[i])).collect();
        let modes = self.inwards.times_models(&sums, defects.len());
        let own: Vec<f64> =
            modes.chunks_exact(defects.len()).map(|row| weighted(&mut row.iter().map(Poly::sup))).collect();
        add_all(&own, &self.changes.reach(&radii))
    }

    /// The comparison matrix of `A = (W N) (∂f W^-1)`.
    ///
    /// A block's norm grows at most by the largest eigenvalue of the symmetric part of its own block of `A`, which
    /// is at most `max(a, d) + |b + c| / 2`, and by the Frobenius norm of each other block times that block's norm.
    pub(super) fn comparison(&self, slopes: &Slopes) -> Metzler {
        let size = self.blocks.last().map_or(0, |block| block.end);
        let column = |l: usize| slopes.with_hubs((0..size).map(|j| constant(self.outwards.entry(j, l))).collect());
        let columns: Vec<Vec<Poly<f64>>> = (0..size).map(column).collect();
        let mut along = Vec::with_capacity(slopes.gradients.len() * size);
        for gradient in &slopes.gradients {
            along.extend(columns.iter().map(|column| gradient.along(|j| &column[j])));
        }
        along.resize(along.len().max(size), Poly::ZERO);
        let a = self.changes.times_models(&Vec::from_iter(&along), size);
        let mut matrix = Metzler::default();
        for (row, rows) in self.blocks.iter().enumerate() {
            let (first, last) = (rows.start, rows.end - 1);
            let stretch = a[first * size + first].range().1.max(a[last * size + last].range().1);
            let shear =
                if first == last { 0.0 } else { a[first * size + last].clone().plus(&a[last * size + first]).sup() };
            matrix.diagonal.push(add_up(stretch, up(shear / 2.0)));
            for (column, columns) in self.blocks.iter().enumerate().filter(|(column, _)| *column != row) {
                let sizes = rows.clone().flat_map(|k| a[k * size..][columns.clone()].iter().map(Poly::sup));
                matrix.entries.push((row, column, euclidean(sizes)));
            }
        }
        matrix
    }

    /// From bounds on the modes to bounds on the blocks' norms.
    pub(super) fn gather(&self, modes: &[f64]) -> Vec<f64> {
        self.blocks.iter().map(|block| euclidean(modes[block.clone()].iter().copied())).collect()
    }

    /// From bounds on the blocks' norms to bounds on the modes.
    fn scatter(&self, norms: &[f64]) -> Vec<f64> {
        self.blocks.iter().zip(norms).flat_map(|(block, &norm)| block.clone().map(move |_| norm)).collect()
    }

    /// From bounds on the blocks' norms to bounds on the states.
    pub(super) fn in_states(&self, norms: &[f64]) -> Vec<f64> {
        self.outwards.reach(&self.scatter(norms))
    }

    /// The same without wrapping, as a zonotope and a box to be added to it.
    pub(super) fn as_set(&self, norms: &[f64]) -> (Zonotope, Vec<f64>) {
        Zonotope::from_box(&self.scatter(norms)).mapped(&self.outwards)
    }
}

/// At least the Euclidean norm of some bounds. Dividing by the largest keeps the squares from underflowing.
pub(super) fn euclidean(sizes: impl Iterator<Item = f64> + Clone) -> f64 {
    let most = crate::arith::bound::largest(sizes.clone().map(up).chain([up(0.0)]));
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
