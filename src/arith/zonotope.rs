//! Sets of errors that a linear map carries without wrapping.

use nalgebra::{DMatrix, SymmetricEigen};

use super::bound::up;
use super::matrix::product;
use super::{Matrix, Real};

/// The vectors `G ξ` with `|ξ| <= 1` in the maximum norm. A linear map takes it to another without wrapping.
#[derive(Clone, Debug)]
pub struct Zonotope {
    size: usize,
    /// The columns of `G`, one after another.
    generators: Vec<f64>,
    /// How many of the first columns have been merged once, twice and so on, which lie in the opposite order.
    merged: Vec<usize>,
}

impl Zonotope {
    /// From the columns of `G`, one after another.
    pub(super) fn new(size: usize, generators: Vec<f64>) -> Self {
        Self { size, generators, merged: Vec::new() }
    }

    /// The box with these half-widths.
    pub fn from_box(radii: &[f64]) -> Self {
        let mut zonotope = Self { size: radii.len(), generators: Vec::new(), merged: Vec::new() };
        zonotope.add_box(radii);
        zonotope
    }

    /// Adds a box to the set.
    pub fn add_box(&mut self, radii: &[f64]) {
        for (axis, &radius) in radii.iter().enumerate() {
            self.generators.extend((0..self.size).map(|i| if i == axis { radius } else { 0.0 }));
        }
    }

    /// Adds another set to this one.
    pub fn add(&mut self, other: &Self) {
        self.generators.extend(&other.generators);
    }

    /// The half-widths of the smallest box round it.
    pub fn radii(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.size];
        for generator in self.generators.chunks_exact(self.size) {
            sums.iter_mut().zip(generator).for_each(|(sum, entry)| *sum += entry.abs());
        }
        sums.into_iter().map(up).collect()
    }

    /// The image under every member of `map` is within the zonotope and the box that this gives, added together.
    pub fn mapped(&self, map: &Matrix) -> (Self, Vec<f64>) {
        let size = self.size;
        let transposed: Vec<f64> = (0..size * size).map(|at| map.entry(at % size, at / size).0).collect();
        let blur = Matrix::exact(size, size, |i, j| {
            let (middle, radius) = map.entry(i, j);
            up(radius + (size + 1) as f64 * f64::unit() * middle.abs())
        });
        (
            Self { size, generators: product(&self.generators, &transposed, size), merged: self.merged.clone() },
            blur.reach(&self.radii()),
        )
    }

    /// Keeps the number of generators logarithmic in the number of steps.
    ///
    /// Generators are merged in batches, like the digits of a counter, so each is wrapped only a few times.
    pub fn reduce(&mut self, scale: &[f64]) {
        let (size, batch, mut level) = (self.size, (12 * self.size).max(160), 0);
        let mut count = self.generators.len() / size - self.merged.iter().sum::<usize>();
        while count >= batch {
            let generators = self.generators.split_off(self.generators.len() - count * size);
            let wrapped = Self { size, generators, merged: Vec::new() }.wrapped(scale);
            self.merged.resize(self.merged.len().max(level + 1), 0);
            self.merged[level] += wrapped.generators.len() / size;
            self.add(&wrapped);
            count = if self.merged[level] >= batch { std::mem::take(&mut self.merged[level]) } else { 0 };
            level += 1;
        }
    }

    /// A box round the set along its own principal axes, in units of `scale`, so that a thin set stays thin.
    fn wrapped(&self, scale: &[f64]) -> Self {
        let (size, radii) = (self.size, self.radii());
        let unit = radii.iter().zip(scale).map(|(radius, scale)| radius / scale).fold(0.0, f64::max);
        let count = self.generators.len() / size;
        let scaled: Vec<f64> =
            self.generators.iter().enumerate().map(|(at, entry)| entry / scale[at % size] / unit).collect();
        let rows: Vec<f64> = (0..size * count).map(|at| scaled[at % count * size + at / count]).collect();
        let moments = DMatrix::from_vec(size, size, product(&rows, &scaled, size));
        let turned = SymmetricEigen::try_new(moments, f64::EPSILON, 100 * size).and_then(|eigen| {
            let inwards = Matrix::exact(size, size, |i, j| eigen.eigenvectors[(j, i)] / scale[j]);
            let outwards = inwards.inverse(&Matrix::exact(size, size, |i, j| eigen.eigenvectors[(i, j)] * scale[i]))?;
            let (inside, blur) = self.mapped(&inwards);
            let sides: Vec<f64> = inside.radii().iter().zip(blur).map(|(radius, blur)| up(radius + blur)).collect();
            let (mut turned, blur) = Self::from_box(&sides).mapped(&outwards);
            turned.add_box(&blur);
            Some(turned)
        });
        turned.unwrap_or_else(|| Self::from_box(&radii))
    }
}

#[cfg(test)]
mod tests {
    use rug::Rational;

    use super::*;
    use crate::arith::testing::{Random, rounds};

    #[test]
    fn wrapping_a_line_keeps_its_ends_inside() {
        let (mut random, exact) = (Random::new(1), |value: f64| Rational::from_f64(value).unwrap());
        for _ in 0..rounds(200) {
            let line = Zonotope {
                size: 2,
                generators: vec![random.between(0.1, 1.0), random.between(0.1, 1.0)],
                merged: Vec::new(),
            };
            let wrapped = line.wrapped(&[1.0, random.between(0.1, 9.0)]);
            // A point is inside a zonotope of the plane if it is so across each generator.
            for across in wrapped.generators.chunks(2) {
                let reach = |g: &[f64]| (exact(g[0]) * exact(across[1]) - exact(g[1]) * exact(across[0])).abs();
                assert!(reach(&line.generators) <= wrapped.generators.chunks(2).map(reach).sum::<Rational>());
            }
        }
    }
}
