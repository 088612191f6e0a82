//! Double-double numbers: about 104 bits, at a tenth of the cost of MPFR.
//!
//! With `u = 2^-53`, and apart from underflow, a sum is within `4 u^2` of the exact one relatively, and a product
//! within `8 u^2`. An overflow leaves the high part infinite or a NaN.

use rug::Float;

use crate::arith::kernels::dispatched;

/// The exact sum of two doubles, of which the first is the nearest double to it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pair {
    pub hi: f64,
    pub lo: f64,
}

/// `a + b`, exactly.
#[inline(always)]
pub fn two_sum(a: f64, b: f64) -> Pair {
    let hi = a + b;
    let taken = hi - a;
    Pair { hi, lo: (a - (hi - taken)) + (b - taken) }
}

impl Pair {
    /// Within `2 u^2` of `value`, relatively.
    pub fn near(value: &Float) -> Self {
        let hi = value.to_f64();
        two_sum(hi, Float::with_val(53, value - hi).to_f64())
    }

    /// The exact value, with at least 128 bits.
    pub fn float(self) -> Float {
        let exponent = |part: f64| (part.to_bits() >> 52 & 0x7ff) as u32;
        let gap = if self.lo == 0.0 { 0 } else { exponent(self.hi).saturating_sub(exponent(self.lo)) };
        Float::with_val((gap + 54).max(128), self.hi) + self.lo
    }

    /// `-self`, exactly.
    #[inline]
    pub fn negated(self) -> Self {
        Self { hi: -self.hi, lo: -self.lo }
    }

    /// The low parts are added exactly too, so the bound holds when the high parts cancel.
    #[inline]
    pub fn plus(self, other: Self) -> Self {
        let (high, low) = (two_sum(self.hi, other.hi), two_sum(self.lo, other.lo));
        let first = two_sum(high.hi, high.lo + low.hi);
        two_sum(first.hi, first.lo + low.lo)
    }

    /// The product, whose parts may overlap a little. That of the two low parts is dropped.
    #[inline(always)]
    fn loose_product(self, other: Self) -> Self {
        let hi = self.hi * other.hi;
        Self { hi, lo: self.lo.mul_add(other.hi, self.hi.mul_add(other.lo, self.hi.mul_add(other.hi, -hi))) }
    }

    /// `self * other`.
    #[inline]
    pub fn times(self, other: Self) -> Self {
        let product = self.loose_product(other);
        two_sum(product.hi, product.lo)
    }

    /// Roughly `self / other`.
    pub fn over(self, other: Self) -> Self {
        let first = self.hi / other.hi;
        two_sum(first, self.plus(other.times(Self { hi: -first, lo: 0.0 })).hi / other.hi)
    }
}

/// Pairs with their parts apart, for vector instructions.
pub struct Parts {
    pub hi: Vec<f64>,
    pub lo: Vec<f64>,
}

impl Parts {
    /// The pairs, in their order.
    pub fn new(pairs: impl Iterator<Item = Pair>) -> Self {
        let (hi, lo) = pairs.map(|pair| (pair.hi, pair.lo)).unzip();
        Self { hi, lo }
    }

    /// One of them.
    pub fn get(&self, index: usize) -> Pair {
        two_sum(self.hi[index], self.lo[index])
    }
}

dispatched! {
    /// Adds `weight * row` to the sums from `first` on. Only their high parts are added exactly, so after `n` such
    /// terms one more is wrong by at most `(n + 16) u^2` times the magnitudes of them all.
    pub fn add_row(sums: &mut Parts, first: usize, weight: Pair, row: (&[f64], &[f64])) {
        let sums = sums.hi[first..].iter_mut().zip(&mut sums.lo[first..]);
        for ((high, low), (&hi, &lo)) in sums.zip(row.0.iter().zip(row.1)) {
            let term = weight.loose_product(Pair { hi, lo });
            let sum = two_sum(*high, term.hi);
            (*high, *low) = (sum.hi, *low + (sum.lo + term.lo));
        }
    }
}

#[cfg(test)]
mod tests {
    use rug::Rational;

    use super::*;
    use crate::arith::testing::{Random, rounds};

    fn exact(pair: Pair) -> Rational {
        Rational::from_f64(pair.hi).unwrap() + Rational::from_f64(pair.lo).unwrap()
    }

    #[test]
    fn sums_and_products_are_as_close_as_stated() {
        let mut random = Random::new(1);
        let mut pair = |hi: Option<f64>| {
            let hi = hi.unwrap_or_else(|| random.between(-2.0, 2.0) * [1.0, 1e-9, 1e-16, 1e-40][random.below(4)]);
            two_sum(hi, hi * random.between(-2e-16, 2e-16) * [1.0, 1.0, 1e-30, 0.0][random.below(4)])
        };
        let close =
            |found: Pair, truth: Rational, units: u32| (exact(found) - &truth).abs() <= (truth.abs() * units) >> 106u32;
        for round in 0..rounds(4000) {
            let a = pair(None);
            let b = pair((round % 2 == 0).then_some(-a.hi));
            assert!(
                close(a.plus(b), exact(a) + exact(b), 4) && close(a.times(b), exact(a) * exact(b), 8),
                "{a:?} {b:?}"
            );
            assert_eq!(a.float(), exact(a));
            assert!(close(Pair::near(&(Float::with_val(300, a.hi) / 3)), Rational::from_f64(a.hi).unwrap() / 3, 3));
        }
    }
}
