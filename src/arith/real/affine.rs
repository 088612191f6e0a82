//! Affine functions of the parameters that are ranges, which make every enclosure first-order in them.

use std::array;

use super::{Real, Scalar};
use crate::arith::Function;

/// The number of parameters that an [`Affine`] number can follow.
pub const LANES: usize = 7;

/// `parts[0] + sum of parts[k] * θ_k`, for `θ` in `[-1, 1]^LANES`.
#[derive(Clone, Debug)]
pub struct Affine<P>([P; LANES + 1]);

impl<P: Scalar> Affine<P> {
    /// `value`, with the slopes of `self` times `slope`.
    fn chain(&self, value: P, slope: &P) -> Self {
        let mut parts = array::from_fn(|k| self.0[k].product(slope));
        parts[0] = value;
        Self(parts)
    }
}

impl<P: Scalar> Real for Affine<P> {
    type Plain = P;
    const PARTS: usize = LANES + 1;

    /// A slope of a product takes two products and a sum, each of which rounds.
    fn unit() -> f64 {
        3.0 * P::unit()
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

    fn spread(&self) -> f64 {
        P::norm(&self.0[1..])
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

    /// The product of the two slope terms is dropped; it is at most the product of the spreads.
    fn add_product(&mut self, a: &Self, b: &Self) {
        let mut product = a.chain(P::zero(), &b.0[0]);
        product.add_scaled(b, &a.0[0]);
        self.add(&product);
    }

    fn add_scaled(&mut self, a: &Self, factor: &P) {
        self.0.iter_mut().zip(&a.0).for_each(|(own, a)| own.add_product(a, factor));
    }

    fn times(&self, factor: f64) -> Self {
        Self::from_parts(|k| self.0[k].times(factor))
    }

    fn guess_quotient(&self, other: &Self) -> Self {
        let quotient = self.0[0].guess_quotient(&other.0[0]);
        let mut rest = self.clone();
        rest.add_scaled(other, &quotient.negated());
        rest.chain(quotient, &P::exactly(1.0).guess_quotient(&other.0[0]))
    }

    fn guess(&self, function: Function) -> Self {
        let (x, mut one) = (&self.0[0], P::exactly(1.0));
        let value = x.guess(function);
        let slope = match function {
            Function::Exp => value.clone(),
            Function::Ln => one.guess_quotient(x),
            Function::Sqrt if value.is_zero() => P::zero(),
            Function::Sqrt => one.guess_quotient(&value.times(2.0)),
            Function::Sin => x.guess(Function::Cos),
            Function::Cos => x.guess(Function::Sin).negated(),
            Function::Tanh => {
                one.sub(&value.product(&value));
                one
            }
        };
        self.chain(value, &slope)
    }
}
