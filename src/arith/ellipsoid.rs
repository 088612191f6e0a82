//! Sets of errors that stay the same size in memory however many are added to them.

use super::bound::{add_down, add_up, down, up};
use super::{Matrix, Real, Zonotope, kernels};

/// Added to every sum of squares. It covers their underflow.
pub(super) const FLOOR: f64 = 1e-290;

/// The vectors `G ξ` with `|ξ| <= 1` in the Euclidean norm, for a square `G`.
#[derive(Clone, Debug)]
pub struct Ellipsoid {
    pub(super) size: usize,
    /// The columns of `G`, one after another.
    pub(super) generators: Vec<f64>,
}

impl Ellipsoid {
    /// The origin alone.
    pub fn point(size: usize) -> Self {
        Self { size, generators: vec![0.0; size * size] }
    }

    /// An ellipsoid round the image of the ball of this `radius` under every member of `map`, which has `size` rows and columns.
    pub fn image(map: &Matrix, size: usize, radius: f64) -> Option<Self> {
        /// The uncertainty of `map` is mere rounding, so it gets little weight.
        const SHARE: f64 = 1e-4;
        let generators = (0..size * size).map(|at| radius * map.entry(at % size, at / size).0).collect();
        let blur = |(middle, own): (f64, f64)| own + f64::unit() * middle.abs();
        let row = |i: usize| up(radius * up((0..size).map(|j| blur(map.entry(i, j))).sum()));
        Self { size, generators }.plus_box(&Vec::from_iter((0..size).map(row)), SHARE)
    }

    /// `G`.
    pub fn matrix(&self) -> Matrix {
        Matrix::exact(self.size, self.size, |i, j| self.generators[j * self.size + i])
    }

    /// Roughly the squared length of each row of `G`.
    fn squares(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.size];
        for generator in self.generators.chunks_exact(self.size) {
            sums.iter_mut().zip(generator).for_each(|(sum, entry)| *sum += entry * entry);
        }
        sums
    }

    /// The half-widths of a box round it.
    pub fn radii(&self) -> Vec<f64> {
        self.squares().into_iter().map(|sum| up((sum + FLOOR).sqrt())).collect()
    }

    /// A zonotope round it, since the Euclidean ball lies in the cube.
    pub fn zonotope(&self) -> Zonotope {
        Zonotope::new(self.size, self.generators.clone())
    }

    /// An ellipsoid round the sum of this one and the box with these `radii`, unless something overflows.
    ///
    /// For weights `λ > 0` that add up to at most 1, the Cauchy-Schwarz inequality puts the sum in the ellipsoid with
    /// `G G' = S`, where `S = G G' / λ_0 + diag(r_i^2 / λ_i)`. The box gets `share` of the weight. If the `k`th box gets
    /// `1 / k`, all weigh the same, and `N` of them are too wide by at most `sqrt(2 N n)` in any direction.
    pub fn plus_box(&self, radii: &[f64], share: f64) -> Option<Self> {
        let (size, share) = (self.size, share.clamp(1e-9, 1.0 - 1e-9));
        let (stretch, total) = (up(1.0 / down(1.0 - share)), up(radii.iter().sum()));
        // Half of the box's weight is spread evenly, and half by size.
        let weight = |radius: f64| down(share * (0.5 / size as f64 + 0.5 * (radius / total)));
        let padding = padding(size);
        let diagonal = |(radius, squares): (&f64, f64)| {
            let own = up(up(radius * radius) / weight(*radius)) + FLOOR;
            add_up(own, up(padding * (own + stretch * (squares + FLOOR))))
        };
        let diagonal: Vec<f64> = radii.iter().zip(self.squares()).map(diagonal).collect();
        let mut upper = self.gram(stretch);
        upper.iter_mut().step_by(size + 1).zip(diagonal).for_each(|(entry, more)| *entry += more);
        cholesky(&mut upper, size).then_some(Self { size, generators: upper })
    }

    /// Roughly `stretch * G G'`, on and above its diagonal.
    fn gram(&self, stretch: f64) -> Vec<f64> {
        let size = self.size;
        let rows: Vec<f64> =
            (0..size * size).map(|at| stretch * self.generators[at % size * size + at / size]).collect();
        let mut upper = vec![0.0; size * size];
        for first in (0..size).step_by(kernels::PANEL) {
            let last = size.min(first + kernels::PANEL);
            kernels::multiply(&mut upper[..last * size], &rows[..last * size], &self.generators, size, first..last);
        }
        upper
    }
}

/// The share of its diagonal by which a matrix `S` may differ from `R' R`, for its rounded factor `R`.
///
/// `|R' R - S|_ij <= 3 γ a_i a_j`, where `a_i^2 = S_ii` and `γ` covers one chain of `2 n + 8` roundings, those that make `S`
/// included. Such a matrix lies between `-3 γ n diag(a^2)` and `3 γ n diag(a^2)`.
fn padding(size: usize) -> f64 {
    4.0 * (2 * size + 8) as f64 * f64::unit() * size as f64
}

/// Whether an exact symmetric matrix is proved positive definite: with the padding taken off, it still has a factor.
pub(super) fn is_positive_definite(mut matrix: Vec<f64>, size: usize) -> bool {
    for entry in matrix.iter_mut().step_by(size + 1) {
        *entry = add_down(*entry, -up(padding(size) * entry.abs() + FLOOR));
    }
    matrix.iter().step_by(size + 1).all(|entry| *entry > FLOOR) && cholesky(&mut matrix, size)
}

/// Replaces the upper triangle of `S` by roughly `R` with `R' R = S`, and the rest by zero. Tells whether all is finite.
fn cholesky(matrix: &mut [f64], size: usize) -> bool {
    let mut column = Vec::with_capacity(size);
    for i in 0..size {
        let (done, rest) = matrix.split_at_mut(i * size);
        column.clear();
        column.extend(done.chunks_exact(size).map(|row| -row[i]));
        // A few entries before the diagonal are computed too, so that the blocks are whole.
        let (row, first) = (&mut rest[..size], size.saturating_sub((size - i).next_multiple_of(4)));
        kernels::strided(&mut row[first..], &column, done.get(first..).unwrap_or_default(), size);
        let inverse = 1.0 / row[i].sqrt();
        row[..i].fill(0.0);
        row[i..].iter_mut().for_each(|entry| *entry *= inverse);
    }
    kernels::norm(matrix).is_finite()
}

#[cfg(test)]
mod tests {
    use rug::{Float, Rational};

    use super::*;
    use crate::arith::testing::{Random, rounds};

    /// How far the set reaches in a `direction`.
    fn support(set: &Ellipsoid, direction: &[Rational]) -> Float {
        let along = |generator: &[f64]| -> Rational {
            generator.iter().zip(direction).map(|(entry, by)| Rational::from_f64(*entry).unwrap() * by).sum()
        };
        Float::with_val(400, set.generators.chunks(set.size).map(|it| along(it).square()).sum::<Rational>()).sqrt()
    }

    #[test]
    fn a_sum_reaches_as_far_as_its_parts_in_every_direction() {
        let (mut random, exact) = (Random::new(1), |value: f64| Rational::from_f64(value).unwrap());
        for round in 0..rounds(300) {
            let size = [1, 2, 3, 7, 37][random.below(if round % 10 == 0 { 5 } else { 4 })];
            let units: Vec<f64> = (0..size).map(|_| [1.0, 1.0, 1e-9, 1e9, 1e-170][random.below(5)]).collect();
            // Nearly a line, so that rounding is all that there is across it.
            let (line, thickness) =
                (Vec::from_iter(units.iter().map(|unit| unit * random.between(0.5, 1.0))), [0.0, 1e-9, 1.0][round % 3]);
            let entry = |at: usize| {
                line[at % size] * (1.0 + at as f64 / size as f64).floor()
                    + thickness * units[at % size] * random.between(-1.0, 1.0)
            };
            let set = Ellipsoid { size, generators: (0..size * size).map(entry).collect() };
            let radii: Vec<f64> = units.iter().map(|unit| unit * thickness * random.between(0.0, 1.0)).collect();
            let sum = set.plus_box(&radii, random.between(0.0, 1.0).powi(4)).unwrap();
            for (i, j) in (0..6).map(|_| (random.below(size), random.below(size))) {
                let mut direction = vec![Rational::new(); size];
                (direction[i], direction[j]) = (exact(line[j]), -exact(line[i]));
                let across: Rational =
                    direction.iter().zip(&radii).map(|(by, radius)| by.clone().abs() * exact(*radius)).sum();
                assert!(support(&sum, &direction) >= support(&set, &direction) + across);
                assert!(i != j || support(&sum, &direction) <= exact(sum.radii()[i]) * exact(line[i]));
            }
        }
    }

    #[test]
    fn a_box_without_a_bound_gives_no_set() {
        assert!(
            [f64::NAN, f64::INFINITY, 1e200]
                .iter()
                .all(|&radius| Ellipsoid::point(2).plus_box(&[1.0, radius], 0.5).is_none())
        );
        assert!(Ellipsoid::point(2).plus_box(&[1.0; 2], f64::NAN).is_none());
    }
}
