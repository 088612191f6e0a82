//! Long weighted sums, whose rounding does not grow with their length.

use std::any::TypeId;

use super::Poly;
use crate::arith::Real;
use crate::arith::bound::up;
use crate::arith::real::two_sum;

impl<F: Real> Poly<F> {
    /// The sum of each weight times its term, where every weight is a constant.
    ///
    /// In doubles the rounding of each product and sum is kept and added last. Then a coefficient is wrong by at most
    /// `u |result| + (n + 2)^2 u^2 * sum of |weight| |term|`.
    pub fn weighted_sum(terms: &[(&Self, &Self)]) -> Self {
        let terms = || terms.iter().filter(|(weight, term)| !weight.annihilates(term));
        let plain =
            TypeId::of::<F>() == TypeId::of::<f64>() && terms().all(|(weight, _)| weight.coefficients.len() <= 1);
        let count = terms().count();
        if !plain || count <= 2 {
            let mut sum = Self::ZERO;
            terms().for_each(|(weight, term)| sum.add_product(weight, term));
            return sum;
        }
        let length = terms().map(|(_, term)| term.coefficients.len()).fold(0, usize::max);
        let (mut highs, mut lows) = (vec![0.0; length], vec![0.0; length]);
        let (mut radius, mut slack, mut sizes) = (0.0, 0.0, 0.0);
        for (weight, term) in terms() {
            let (factor, remainder) = (weight.head().rough(), weight.product_remainder(term));
            for ((high, low), coefficient) in highs.iter_mut().zip(&mut lows).zip(&term.coefficients) {
                let product = factor * coefficient.rough();
                let sum = two_sum(*high, product);
                (*high, *low) = (sum.hi, *low + (sum.lo + factor.mul_add(coefficient.rough(), -product)));
            }
            (radius, slack, sizes) = (radius + remainder.0, slack + remainder.1, sizes + weight.norm * term.norm);
        }
        let coefficients: Vec<F> = highs.iter().zip(&lows).map(|(high, low)| F::from_f64(high + low)).collect();
        let rounding = f64::unit() * F::norm(&coefficients) + ((count + 2) as f64 * f64::unit()).powi(2) * sizes;
        Self::new(coefficients, up(radius + rounding), slack)
    }
}

#[cfg(test)]
mod tests {
    use rug::Rational;

    use super::*;
    use crate::arith::testing::{Random, rounds};

    #[test]
    fn a_long_sum_contains_the_exact_one_when_it_cancels() {
        let (mut random, exact) = (Random::new(1), |value: f64| Rational::from_f64(value).unwrap());
        for _ in 0..rounds(300) {
            let (scale, radius) = (random.scale() / 64.0, [0.0, 0.0, 1e-3][random.below(3)]);
            let mut model = |length: usize, size: f64| {
                Poly::exactly((0..length).map(|_| size * random.between(-1.0, 1.0)).collect()).widened(size * radius)
            };
            let mut terms: Vec<(Poly<f64>, Poly<f64>)> = (0..9).map(|k| (model(1, 1.0), model(k % 4, scale))).collect();
            let rough = Poly::weighted_sum(&Vec::from_iter(terms.iter().map(|(weight, term)| (weight, term))));
            terms.push((Poly::exact(-1.0), rough.without_remainder()));
            let sum = Poly::weighted_sum(&Vec::from_iter(terms.iter().map(|(weight, term)| (weight, term))));
            let last = |model: &Poly<f64>| model.coefficients().iter().map(|c| exact(*c)).sum::<Rational>();
            let member = |model: &Poly<f64>| last(model) + exact(model.radius());
            let truth: Rational = terms.iter().map(|(weight, term)| member(weight) * member(term)).sum();
            assert!((truth - last(&sum)).abs() <= sum.radius());
            assert!(radius > 0.0 || sum.radius() <= 1e-27 * scale + 1e-299);
        }
    }
}
