//! Polynomials in the parameters that are ranges: of degree two in the first three, and of degree one in the rest.

use std::array;

use super::{Real, Scalar};
use crate::arith::Function;

/// The number of parameters that a [`Jet`] follows. Any further range goes into the radius.
pub const LANES: usize = 9;
/// The number of those whose products are kept.
pub const PAIRED: usize = 3;
/// Each such pair. The products' parts follow the lanes'.
const PAIRS: [(usize, usize); 6] = [(1, 1), (1, 2), (1, 3), (2, 2), (2, 3), (3, 3)];
const PARTS: usize = 1 + LANES + PAIRS.len();

/// A constant, a coefficient for each `θ_k` in `[-1, 1]`, and one for each of the `PAIRS` `θ_j θ_k`.
#[derive(Clone, Debug)]
pub struct Jet<P>([P; PARTS]);

impl<P: Scalar> Jet<P> {
    /// The function with this `value`, `slope` and second derivative `bend` at the centre, applied to `self`.
    fn compose(&self, value: P, slope: &P, bend: &P) -> Self {
        let (mut offset, mut result) = (self.clone(), Self::from_plain(value));
        offset.0[0] = P::zero();
        result.add_scaled(&offset, slope);
        result.add_scaled(&offset.product(&offset), &bend.times(0.5));
        result
    }
}

impl<P: Scalar> Real for Jet<P> {
    type Plain = P;
    const PARTS: usize = PARTS;

    /// A term of a product is rounded once, and then in at most four sums.
    fn unit() -> f64 {
        5.0 * P::unit()
    }

    fn zero() -> Self {
        Self::from_parts(|_| P::zero())
    }

    fn from_parts(part: impl FnMut(usize) -> P) -> Self {
        Self(array::from_fn(part))
    }

    fn part(&self, index: usize) -> &P {
        &self.0[index]
    }

    fn is_zero(&self) -> bool {
        self.0.iter().all(P::is_zero)
    }

    fn mag(&self) -> f64 {
        P::norm(&self.0)
    }

    fn orders(&self) -> [f64; 3] {
        [&self.0[1..=PAIRED], &self.0[PAIRED + 1..=LANES], &self.0[LANES + 1..]].map(P::norm)
    }

    fn negated(&self) -> Self {
        Self::from_parts(|k| self.0[k].negated())
    }

    fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| own.add(other));
    }

    fn sub(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| own.sub(other));
    }

    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        self.add_scaled(a, &b.0[0]);
        self.0.iter_mut().zip(&b.0).skip(1).for_each(|(own, b)| own.add_product(b, &a.0[0]));
        for (own, (j, k)) in self.0[LANES + 1..].iter_mut().zip(PAIRS) {
            own.add_product(&a.0[j], &b.0[k]);
            if j != k {
                own.add_product(&a.0[k], &b.0[j]);
            }
        }
    }

    #[inline]
    fn add_scaled(&mut self, a: &Self, factor: &P) {
        self.0.iter_mut().zip(&a.0).for_each(|(own, a)| own.add_product(a, factor));
    }

    fn times(&self, factor: f64) -> Self {
        Self::from_parts(|k| self.0[k].times(factor))
    }

    fn guess_quotient(&self, other: &Self) -> Self {
        // Scaling first keeps the cube of a tiny divisor from overflowing.
        let (one, inverse) = (P::exactly(1.0), P::exactly(1.0).guess_quotient(&other.0[0]));
        let [mut above, mut below] = [Self::zero(), Self::zero()];
        above.add_scaled(self, &inverse);
        below.add_scaled(other, &inverse);
        above.product(&below.compose(one.clone(), &one.negated(), &one.times(2.0)))
    }

    fn guess(&self, function: Function) -> Self {
        let (x, mut one) = (&self.0[0], P::exactly(1.0));
        let value = x.guess(function);
        let (slope, bend) = match function {
            Function::Exp => (value.clone(), value.clone()),
            Function::Sin => (x.guess(Function::Cos), value.negated()),
            Function::Cos => (x.guess(Function::Sin).negated(), value.negated()),
            Function::Sqrt if value.is_zero() => (P::zero(), P::zero()),
            Function::Ln | Function::Sqrt => {
                let (slope, factor) = if function == Function::Ln {
                    (one.guess_quotient(x), -1.0)
                } else {
                    (one.guess_quotient(&value.times(2.0)), -0.5)
                };
                (slope.clone(), slope.guess_quotient(x).times(factor))
            }
            Function::Logistic => {
                let slope = value.product(&x.negated().guess(function));
                one.sub(&value.times(2.0));
                (slope.clone(), slope.product(&one))
            }
            Function::Tanh => {
                one.sub(&value.product(&value));
                (one.clone(), one.product(&value).times(-2.0))
            }
        };
        self.compose(value, &slope, &bend)
    }
}
