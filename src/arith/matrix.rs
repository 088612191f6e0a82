//! Dense matrices of doubles in midpoint-radius form.

use super::bound::{largest, up};
use super::{Real, kernels};

/// The matrices within `radius` of `middle`, entry by entry, stored by rows.
#[derive(Clone, Debug)]
pub struct Matrix {
    columns: usize,
    middle: Vec<f64>,
    /// Empty for one exact matrix.
    radius: Vec<f64>,
}

/// `a * b` in plain doubles, for `b` with this many `columns`.
fn product(a: &[f64], b: &[f64], columns: usize) -> Vec<f64> {
    let inner = b.len() / columns;
    let mut out = vec![0.0; a.len() / inner * columns];
    out.chunks_exact_mut(columns).zip(a.chunks_exact(inner)).for_each(|(out, row)| kernels::combine(out, row, b));
    out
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
            radius.iter_mut().zip(product(&self.radius, &other.magnitudes(), other.columns)).for_each(|(sum, more)| *sum += more);
        }
        radius.iter_mut().for_each(|radius| *radius = up(*radius));
        Self { columns: other.columns, middle: product(&self.middle, &other.middle, other.columns), radius }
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

    /// Encloses the inverse of an exact matrix, given an exact matrix `guess` near it.
    ///
    /// With `R = I - self * guess` and `|R| <= ρ < 1` in the maximum norm, the inverse is `guess (I + R + R^2 + ...)`,
    /// and every entry of `R + R^2 + ...` is at most `ρ / (1 - ρ)`.
    pub fn inverse(&self, guess: &Self) -> Option<Self> {
        let ones = vec![1.0; self.columns];
        let defect = largest(self.times(guess).complement().reach(&ones));
        let rows = guess.reach(&ones);
        (defect < 0.5).then(|| Self::balls(self.columns, self.columns, |i, j| (guess.entry(i, j).0, up(2.0 * defect * rows[i]))))
    }
}

/// The vectors `G ξ` with `|ξ| <= 1` in the maximum norm. A linear map takes it to another without wrapping.
#[derive(Clone, Debug)]
pub struct Zonotope {
    size: usize,
    /// The columns of `G`, one after another.
    generators: Vec<f64>,
}

impl Zonotope {
    /// The box with these half-widths.
    pub fn from_box(radii: &[f64]) -> Self {
        let mut zonotope = Self { size: radii.len(), generators: Vec::new() };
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
        (Self { size, generators: product(&self.generators, &transposed, size) }, blur.reach(&self.radii()))
    }

    /// Keeps the number of generators bounded, by boxing the half that lose least by it in units of `scale`.
    pub fn reduce(&mut self, scale: &[f64]) {
        let size = self.size;
        if self.generators.len() / size <= 48 + 10 * size {
            return;
        }
        let loss = |generator: &[f64]| {
            let sizes = || generator.iter().zip(scale).map(|(entry, scale)| entry.abs() / scale);
            sizes().sum::<f64>() - largest(sizes())
        };
        let mut ranked: Vec<(f64, &[f64])> = self.generators.chunks_exact(size).map(|g| (loss(g), g)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (boxed, kept) = ranked.split_at(ranked.len() / 2);
        let gather = |part: &[(f64, &[f64])]| Self { size, generators: part.iter().flat_map(|g| g.1).copied().collect() };
        let (radii, mut kept) = (gather(boxed).radii(), gather(kept));
        kept.add_box(&radii);
        *self = kept;
    }
}

#[cfg(test)]
mod tests;
