//! Polynomial models: a polynomial in the Chebyshev basis on `[-1, 1]`, and a bound on the remainder.
//!
//! Since `|T_k| <= 1`, the sum of the coefficients' magnitudes, written `‖p‖`, bounds a polynomial. It also bounds the
//! effect of rounding in the coefficients. `u` is [`Real::unit`].
//!
//! Operations that loop or allocate are never inlined: that would gain no speed, and multiply the time to compile.

mod algebra;
mod elementary;
mod extremes;
mod range;
mod sum;
#[cfg(test)]
mod tests;
mod zoom;

use rug::Rational;
pub use zoom::Zoom;

use super::bound::{add_up, up};
use super::{Real, Scalar, Terms};

/// The functions of `τ` in `[-1, 1]`, and of the parameters `θ`, that stay within `radius` of a polynomial.
///
/// A model of degree 0 is a ball. An infinite radius means that nothing is known, not even that a value exists.
#[derive(Clone, Debug)]
pub struct Poly<F> {
    coefficients: Vec<F>,
    /// At least `‖p‖`, and finite.
    norm: f64,
    radius: f64,
    /// An estimate of the part of the radius that a shorter step would remove. It steers steps, and bounds nothing.
    slack: f64,
}

/// The rounded norm, raised to a bound. It stays zero for a polynomial that is zero.
#[inline]
fn norm_of<F: Real>(coefficients: &[F]) -> f64 {
    let norm = F::norm(coefficients);
    if norm == 0.0 { 0.0 } else { up(norm) }
}

impl<F: Real> Poly<F> {
    /// Exactly zero.
    pub const ZERO: Self = Self { coefficients: Vec::new(), norm: 0.0, radius: 0.0, slack: 0.0 };
    /// Nothing is known, and a shorter step would not help.
    pub const UNKNOWN: Self = Self { coefficients: Vec::new(), norm: 0.0, radius: f64::INFINITY, slack: 0.0 };

    #[inline]
    fn new(coefficients: Vec<F>, radius: f64, slack: f64) -> Self {
        let mut model = Self { norm: norm_of(&coefficients), coefficients, radius, slack };
        model.settle();
        model
    }

    /// Turns any NaN or overflow into "nothing is known".
    #[inline]
    fn settle(&mut self) {
        if !(self.norm + self.radius).is_finite() {
            *self = Self { slack: if self.slack > 1e300 { f64::INFINITY } else { 0.0 }, ..Self::UNKNOWN };
        } else if self.norm == 0.0 {
            self.coefficients.clear();
        }
    }

    /// Exactly the polynomial with these coefficients. This is how a guess becomes something to prove things about.
    pub fn exactly(coefficients: Vec<F>) -> Self {
        Self::new(coefficients, 0.0, 0.0)
    }

    /// Exactly the constant `value`.
    #[inline(never)]
    pub fn exact(value: f64) -> Self {
        Self::exactly(vec![F::from_f64(value)])
    }

    fn ball((centre, radius): (F::Plain, f64)) -> Self {
        Self::new(vec![F::from_plain(centre)], radius, 0.0)
    }

    /// Encloses a rational.
    #[inline(never)]
    pub fn number(value: &Rational) -> Self {
        Self::ball(F::Plain::near(value))
    }

    /// Encloses `dτ/dt` on a step of this `length`.
    #[inline(never)]
    pub fn pace(length: &Rational) -> Self {
        Self::number(&(length.clone() >> 1u32).recip())
    }

    /// Encloses pi.
    pub fn pi() -> Self {
        Self::ball(F::Plain::pi())
    }

    /// Every function with values from `lo` to `hi`.
    #[inline(never)]
    pub fn between(lo: f64, hi: f64) -> Self {
        let middle = lo.midpoint(hi);
        Self::new(vec![F::from_f64(middle)], add_up(hi, -middle).max(add_up(middle, -lo)), 0.0)
    }

    /// Encloses the line that runs from `lo` to `hi` as `τ` runs from -1 to 1.
    #[inline(never)]
    pub fn line(lo: &Rational, hi: &Rational) -> Self {
        let [(middle, first), (half, second)] = halves(lo, hi);
        Self::new(vec![F::from_plain(middle), F::from_plain(half)], add_up(first, second), 0.0)
    }

    /// Encloses the parameter that runs from `lo` to `hi` as `θ_range` runs from -1 to 1.
    ///
    /// Without `terms`, or in a number type that has none, the range goes into the radius.
    pub fn parameter(terms: Option<&'static Terms>, range: usize, lo: &Rational, hi: &Rational) -> Self {
        let [(middle, first), (half, second)] = halves::<F::Plain>(lo, hi);
        match terms.and_then(|terms| F::parameter(terms, range, &middle, &half)) {
            Some(line) => Self::new(vec![line], add_up(first, second), 0.0),
            None => Self::ball((middle, add_up(add_up(first, second), half.mag()))),
        }
    }

    /// The polynomial's coefficients.
    pub fn coefficients(&self) -> &[F] {
        &self.coefficients
    }

    /// The constant coefficient.
    pub fn head(&self) -> F {
        self.coefficients.first().cloned().unwrap_or_else(F::zero)
    }

    /// The bound on the remainder.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// An estimate of the part of the radius that a shorter step would remove.
    pub fn slack(&self) -> f64 {
        self.slack
    }

    /// An estimate of the rest of the radius.
    pub fn noise(&self) -> f64 {
        if self.is_known() { (self.radius - self.slack).max(0.0) } else { 0.0 }
    }

    /// At least the polynomial's largest absolute value.
    pub fn norm(&self) -> f64 {
        self.norm
    }

    /// At least the largest absolute value of a member.
    pub fn sup(&self) -> f64 {
        add_up(self.norm, self.radius)
    }

    /// At least how far the polynomial moves with the parameters.
    pub fn spread(&self) -> f64 {
        if F::VARIES { up(self.coefficients.iter().map(F::spread).sum()) } else { 0.0 }
    }

    /// Whether anything is known.
    pub fn is_known(&self) -> bool {
        self.radius < f64::INFINITY
    }

    /// Whether zero is the only member.
    pub fn is_zero(&self) -> bool {
        self.norm == 0.0 && self.radius == 0.0
    }

    /// Whether two models are the same, and so have the same members.
    pub fn is_same(&self, other: &Self) -> bool {
        let equal = |(a, b): (&F, &F)| {
            let mut gap = a.clone();
            gap.sub(b);
            gap.is_zero()
        };
        self.radius == other.radius
            && self.coefficients.len() == other.coefficients.len()
            && self.coefficients.iter().zip(&other.coefficients).all(equal)
    }

    /// With `extra` more radius.
    pub fn widened(mut self, extra: f64) -> Self {
        self.radius = add_up(self.radius, extra);
        self.settle();
        self
    }

    /// The same model, with `slack` as the part of its radius that a shorter step would remove.
    pub fn with_slack(self, slack: f64) -> Self {
        Self { slack, ..self }
    }

    /// The polynomial alone, as a new exact function. It does not enclose the members.
    pub fn without_remainder(self) -> Self {
        Self { radius: if self.is_known() { 0.0 } else { self.radius }, slack: 0.0, ..self }
    }

    /// Moves the coefficients from `length` on into the remainder, and so too any last ones below `negligible` in sum.
    #[inline(never)]
    pub fn truncated(mut self, length: usize, negligible: f64) -> Self {
        let mut keep = self.coefficients.len().min(length);
        let cut = norm_of(&self.coefficients[keep..]);
        let mut small = 0.0;
        while keep > 1 && small + self.coefficients[keep - 1].mag() <= negligible {
            keep -= 1;
            small += self.coefficients[keep].mag();
        }
        self.coefficients.truncate(keep);
        if cut + small > 0.0 {
            (self.radius, self.slack) = (up(self.radius + cut + small), self.slack + cut);
        }
        self
    }

    /// At most `length` coefficients, without last ones that are lost in the rounding or the radius.
    pub fn tidy(self, length: usize) -> Self {
        let negligible = (self.norm * F::Plain::unit() / 4.0).max(self.noise() / 16.0);
        self.truncated(length, negligible)
    }

    /// The same in doubles, with the dependence on the parameters in the radius.
    #[inline(never)]
    pub fn to_doubles(&self) -> Poly<f64> {
        // Rounding a centre to the nearest double moves it by at most `2^-53` of its size.
        let rounding = if F::Plain::unit() < f64::unit() { f64::unit() * self.norm } else { 0.0 };
        let radius = if self.is_zero() { 0.0 } else { up(self.radius + self.spread() + rounding) };
        Poly::new(self.coefficients.iter().map(F::rough).collect(), radius, self.slack)
    }
}

/// The middle and the half-width of a range, each with its rounding error.
fn halves<P: Scalar>(lo: &Rational, hi: &Rational) -> [(P, f64); 2] {
    [Rational::from(hi + lo), Rational::from(hi - lo)].map(|twice| P::near(&(twice >> 1u32)))
}
