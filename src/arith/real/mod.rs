//! The number types that the engine is generic over. Their operations round; [`super::Poly`] accounts for it.

mod double;
mod jet;
mod multiple;
mod pair;

use std::fmt::Debug;

pub use jet::{Jet, Terms};
pub use multiple::Mp;
pub(super) use pair::two_sum;
use rug::Rational;

use super::Function;

/// A floating-point number, or a polynomial in parameters `θ` in `[-1, 1]` with such coefficients.
///
/// With `u = unit()`, and apart from underflow, for every `θ`:
/// - a sum is wrong by at most `u * mag(result)`;
/// - a product `a * b` is wrong by at most `u * mag(a) * mag(b)` and [`Real::dropped`] together;
/// - `add_product` and `add_scaled` are a product and then a sum, or better.
pub trait Real: Clone + Debug + Send + Sync + 'static {
    /// The type of a coefficient.
    type Plain: Scalar;
    /// Whether it can depend on `θ`.
    const VARIES: bool = false;

    /// The relative error of one operation.
    fn unit() -> f64;
    /// Exactly zero.
    fn zero() -> Self;
    /// A number that does not depend on `θ`.
    fn from_plain(value: Self::Plain) -> Self;
    /// The coefficient of a term: the centre for index 0, then the slopes, and so on.
    fn part(&self, index: usize) -> &Self::Plain;
    /// Whether it is exactly zero.
    fn is_zero(&self) -> bool;
    /// The sum of the magnitudes of the parts, rounded. That sum bounds the absolute value for every `θ`.
    fn mag(&self) -> f64;
    /// `-self`, exactly.
    fn negated(&self) -> Self;
    /// `self += other`.
    fn add(&mut self, other: &Self);
    /// `self -= other`.
    fn sub(&mut self, other: &Self);
    /// `self += a * b`.
    fn add_product(&mut self, a: &Self, b: &Self);
    /// `self += a * factor`.
    fn add_scaled(&mut self, a: &Self, factor: &Self::Plain);
    /// `self * factor`, which is exact for a power of two, apart from underflow.
    fn times(&self, factor: f64) -> Self;
    /// Roughly `self / other`.
    fn guess_quotient(&self, other: &Self) -> Self;
    /// Roughly `function(self)`.
    fn guess(&self, function: Function) -> Self;

    /// Exactly `middle + half * θ_range`, if it can depend on `θ`.
    fn parameter(_terms: &'static Terms, _range: usize, _middle: &Self::Plain, _half: &Self::Plain) -> Option<Self> {
        None
    }

    /// The number of parts, beyond which all are zero.
    fn part_count(&self) -> usize {
        1
    }

    /// A number with the same terms as `self`, from its parts by index.
    fn with_parts(&self, mut part: impl FnMut(usize) -> Self::Plain) -> Self {
        Self::from_plain(part(0))
    }

    /// The same as [`Self::mag`], without the centre.
    fn spread(&self) -> f64 {
        0.0
    }

    /// At least what the products of each of `a` with each of `b` leave out of their dependence on `θ`, in sum.
    fn dropped(_a: &[Self], _b: &[Self]) -> f64 {
        0.0
    }

    /// How far it goes below its centre, searched to about `tolerance`.
    fn dip(&self, _tolerance: f64) -> Dip {
        Dip::default()
    }

    /// For each range, roughly how far it moves with that. It is empty for a constant.
    fn moves(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Exactly `value`.
    fn from_f64(value: f64) -> Self {
        Self::from_plain(Self::Plain::exactly(value))
    }

    /// The centre, rounded to the nearest double.
    fn rough(&self) -> f64 {
        self.part(0).to_f64()
    }

    /// `self * other`.
    fn product(&self, other: &Self) -> Self {
        let mut product = Self::zero();
        product.add_product(self, other);
        product
    }

    /// The sum of the magnitudes, rounded.
    fn norm(values: &[Self]) -> f64 {
        values.iter().map(Self::mag).sum()
    }

    /// `out[i + j] += a[i] * b[j]`, for `i` from the last to the first. Each product is wrong as above, and each sum by
    /// at most `u` times the magnitudes of its terms so far.
    fn convolve(out: &mut [Self], a: &[Self], b: &[Self]) {
        convolve(out, a, b);
    }

    /// `out += weights * rows`, for a matrix of `rows` that are each as long as `out`.
    fn combine(out: &mut [Self], weights: &[Self], rows: &[Self::Plain]) {
        combine(out, weights, rows);
    }
}

fn convolve<F: Real>(out: &mut [F], a: &[F], b: &[F]) {
    for (i, a) in a.iter().enumerate().rev() {
        out[i..].iter_mut().zip(b).for_each(|(out, b)| out.add_product(a, b));
    }
}

fn combine<F: Real>(out: &mut [F], weights: &[F], rows: &[F::Plain]) {
    for (weight, row) in weights.iter().zip(rows.chunks_exact(out.len())) {
        out.iter_mut().zip(row).for_each(|(out, entry)| out.add_scaled(weight, entry));
    }
}

/// Bounds on the least value of a function of `θ`.
#[derive(Clone, Debug, Default)]
pub struct Dip {
    /// At most the value for every `θ`.
    pub floor: f64,
    /// At least the value at `place`.
    pub attained: f64,
    /// The coordinates of a `θ`. Where it is empty, any `θ` will do.
    pub place: Vec<f64>,
}

/// A floating-point number.
pub trait Scalar: Real<Plain = Self> {
    /// Exactly `value`.
    fn exactly(value: f64) -> Self;
    /// The nearest double.
    fn to_f64(&self) -> f64;
    /// A number near `value`, and a bound on its distance, which is at most `2 * unit() * |value| + 2 * TINY`.
    fn near(value: &Rational) -> (Self, f64);
    /// The exact value, if it is finite.
    fn to_rational(&self) -> Option<Rational>;
    /// A number near `function(self)`, and a bound on its distance.
    fn enclose(&self, function: Function) -> (Self, f64);
    /// A number near pi, and a bound on its distance.
    fn pi() -> (Self, f64);
}
