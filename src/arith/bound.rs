//! One-sided bounds from arithmetic that rounds to nearest.
//!
//! A sum of products of non-negative doubles with `n` operations is at most `(1 + 2^-53)^n` times too small, and loses
//! at most `2^-1075` to each underflow. [`up`] covers both for `n <= 2^22`, provided that nothing which may have
//! underflowed is multiplied by more than `2^50` before it is applied.

use rug::Rational;

/// More than all the underflow in one operation on polynomials or matrices.
pub const TINY: f64 = 1e-300;

const SLACK: f64 = 1.0 / (1u64 << 30) as f64;

/// At least the exact value of the non-negative expression that was computed as `x`. A NaN becomes infinite.
#[inline]
pub fn up(x: f64) -> f64 {
    let y = x * (1.0 + SLACK) + TINY;
    if y <= f64::MAX { y } else { f64::INFINITY }
}

/// At most the exact value of the non-negative product or quotient that was computed as `x`. A NaN becomes zero.
#[inline]
pub fn down(x: f64) -> f64 {
    if x > 0.0 { (x.min(f64::MAX) * (1.0 - SLACK) - TINY).max(0.0) } else { 0.0 }
}

/// At least `a + b`, for any signs. A NaN becomes infinite.
#[inline]
pub fn add_up(a: f64, b: f64) -> f64 {
    let sum = a + b;
    match sum {
        _ if sum.is_nan() => f64::INFINITY,
        _ if a == 0.0 || b == 0.0 || sum == 0.0 => sum,
        _ => sum.next_up(),
    }
}

/// At most `a + b`, for any signs.
#[inline]
pub fn add_down(a: f64, b: f64) -> f64 {
    -add_up(-a, -b)
}

/// At least `|x|`.
pub fn magnitude(x: &Rational) -> f64 {
    if x.is_zero() { 0.0 } else { up(x.to_f64().abs()) }
}

/// At least `e^x`, for `x >= 0`: `e^y <= 1 + y + y^2` for `y <= 1`, squared as often as `x` was halved.
pub fn exp_up(x: f64) -> f64 {
    match x {
        0.0 => 1.0,
        _ if x <= 1.0 / 64.0 => up(1.0 + x + x * x),
        _ if x <= 1024.0 => up(exp_up(x / 2.0).powi(2)),
        _ => f64::INFINITY,
    }
}

/// The largest of some bounds, none of which is a NaN.
pub fn largest(bounds: impl IntoIterator<Item = f64>) -> f64 {
    bounds.into_iter().fold(0.0, f64::max)
}

/// At least the sum of two vectors of bounds.
pub fn add_all(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| up(a + b)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arith::testing::{Random, rounds};

    #[test]
    fn bounds_lie_on_their_side_of_the_exact_value() {
        let mut random = Random::new(1);
        let exact = |x: f64| Rational::from_f64(x).unwrap();
        for _ in 0..rounds(2000) {
            let [a, b, c] = [0; 3].map(|_| random.extreme());
            assert!(add_up(a, b) >= exact(a) + exact(b) && add_down(a, b) <= exact(a) + exact(b));
            let [a, b, c] = [a, b, c].map(f64::abs);
            assert!(up(a * b + c) >= exact(a) * exact(b) + exact(c) && down(a * b) <= exact(a) * exact(b));
            let third = exact(a) / 3;
            assert!(magnitude(&third) >= third);
            let x = random.between(0.0, 30.0).powi(2) * random.between(0.0, 1.0).powi(8);
            assert!(exp_up(x) >= rug::Float::with_val(200, x).exp());
        }
    }

    #[test]
    fn a_nan_gives_no_bound() {
        assert_eq!([up(f64::NAN), add_up(f64::INFINITY, f64::NEG_INFINITY), exp_up(f64::NAN)], [f64::INFINITY; 3]);
        assert_eq!(down(f64::NAN), 0.0);
    }
}
