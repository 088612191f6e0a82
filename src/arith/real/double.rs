//! Doubles.

use rug::Rational;

use super::{Real, Scalar};
use crate::arith::bound::up;
use crate::arith::{Function, Interval, kernels};

impl Real for f64 {
    type Plain = Self;

    fn unit() -> f64 {
        f64::EPSILON / 2.0
    }

    fn zero() -> Self {
        0.0
    }

    fn from_plain(value: Self) -> Self {
        value
    }

    fn part(&self, _: usize) -> &Self {
        self
    }

    fn is_zero(&self) -> bool {
        *self == 0.0
    }

    fn mag(&self) -> f64 {
        self.abs()
    }

    fn negated(&self) -> Self {
        -self
    }

    fn add(&mut self, other: &Self) {
        *self += other;
    }

    fn sub(&mut self, other: &Self) {
        *self -= other;
    }

    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += a * b;
    }

    fn add_scaled(&mut self, a: &Self, factor: &Self) {
        *self += a * factor;
    }

    fn times(&self, factor: f64) -> Self {
        self * factor
    }

    fn guess_quotient(&self, other: &Self) -> Self {
        self / other
    }

    fn guess(&self, function: Function) -> Self {
        function.guess(*self)
    }

    #[inline]
    fn norm(values: &[Self]) -> f64 {
        kernels::norm(values)
    }

    fn convolve(out: &mut [Self], a: &[Self], b: &[Self]) {
        kernels::convolve(out, a, b);
    }

    fn combine(out: &mut [Self], weights: &[Self], rows: &[Self]) {
        kernels::combine(out, weights, rows);
    }
}

fn centred(range: Interval) -> (f64, f64) {
    let middle = range.lo().midpoint(range.hi());
    (middle, if range.lo() == range.hi() { 0.0 } else { up((range.hi() - middle).max(middle - range.lo())) })
}

impl Scalar for f64 {
    fn exactly(value: f64) -> Self {
        value
    }

    fn to_f64(&self) -> f64 {
        *self
    }

    fn near(value: &Rational) -> (Self, f64) {
        let (above, below) = (value.numer(), value.denom());
        if above.significant_bits() <= 53 && below.significant_bits() <= 53 {
            // Both are doubles, so their quotient is rounded once, and not at all by a power of two.
            let near = above.to_f64() / below.to_f64();
            return (near, if below.is_power_of_two() { 0.0 } else { up(near.abs() * Self::unit()) });
        }
        let near = rug::Float::with_val(53, value).to_f64();
        (near, up(near.abs() * Self::unit()))
    }

    fn to_rational(&self) -> Option<Rational> {
        Rational::from_f64(*self)
    }

    fn enclose(&self, function: Function) -> (Self, f64) {
        centred(Interval::point(*self).apply(function))
    }

    fn pi() -> (Self, f64) {
        centred(Interval::pi())
    }
}
