//! Numbers at a precision that each thread sets: pairs of doubles up to 96 bits, and MPFR beyond.
//!
//! One type serves both, so that the engine is compiled once for them.

use std::cell::{Cell, RefCell};

use rug::float::{Constant, Round};
use rug::{Assign, Float, Rational};

use super::pair::{Pair, Parts, add_row};
use super::{Real, Scalar};
use crate::arith::Function;
use crate::arith::bound::up;

thread_local! {
    static BITS: Cell<u32> = const { Cell::new(128) };
    static SCRATCH: RefCell<Float> = RefCell::new(Float::new(128));
}

const MISUSED: &str = "a number is used at another precision than the one that it was made under";

/// A number of the current precision.
///
/// No number may outlive the precision that it was made under, or [`Real::unit`] would misstate its rounding. Every
/// operation that rounds checks that. Pairs round alike at all the precisions for which they stand in.
#[derive(Clone, Debug)]
pub struct Mp(Form);

#[derive(Clone, Debug)]
enum Form {
    /// Beyond [`Mp::PAIR_BITS`] this is zero alone, which then needs no memory.
    Pair(Pair),
    Long(Float),
}

impl Mp {
    /// Radii are doubles, which cannot express the rounding of more bits than this.
    pub const MAX_BITS: u32 = 960;
    /// The most bits for which pairs of doubles stand in. Their errors are a hundred times smaller than that allows.
    pub const PAIR_BITS: u32 = 96;
    /// A sum of this many products of pairs still errs by at most `2^-96` of their magnitudes for each of them.
    const PAIR_TERMS: usize = 512;

    /// Runs `work` with this thread's precision set to `bits`.
    pub fn with_bits<T>(bits: u32, work: impl FnOnce() -> T) -> T {
        /// Restores a precision even after a panic, since the thread may go on to other work.
        struct Restore(u32);
        impl Drop for Restore {
            fn drop(&mut self) {
                Mp::set_bits(self.0);
            }
        }
        // At 53 bits a number would be taken for a double, which converts exactly.
        let _outer = Restore(Self::set_bits(bits.clamp(54, Self::MAX_BITS)));
        work()
    }

    /// Gives the precision that held before.
    fn set_bits(bits: u32) -> u32 {
        SCRATCH.with_borrow_mut(|scratch| scratch.set_prec(bits));
        BITS.replace(bits)
    }

    fn in_pairs() -> bool {
        BITS.get() <= Self::PAIR_BITS
    }

    /// Refuses a number that was made at another precision.
    #[inline]
    fn check(&self) {
        let fits = match &self.0 {
            Form::Pair(pair) => pair.hi == 0.0 || Self::in_pairs(),
            Form::Long(value) => value.prec() == BITS.get(),
        };
        assert!(fits, "{MISUSED}");
    }

    /// `value`, within the unit of the current precision.
    fn of<T>(value: T) -> Self
    where
        Float: Assign<T>,
    {
        match Self::in_pairs() {
            true => Self(Form::Pair(Pair::near(&Float::with_val(128, value)))),
            false => Self(Form::Long(Float::with_val(BITS.get(), value))),
        }
    }

    /// The exact value, with at least the current precision.
    fn float(&self) -> Float {
        self.check();
        match &self.0 {
            Form::Pair(pair) if Self::in_pairs() => pair.float(),
            Form::Pair(_) => Float::new(BITS.get()),
            Form::Long(value) => value.clone(),
        }
    }

    /// The value, where the precision is that of pairs.
    fn pair(&self) -> Pair {
        match &self.0 {
            Form::Pair(pair) => *pair,
            Form::Long(_) => panic!("{MISUSED}"),
        }
    }

    /// A result that is within the unit, and the bound on its rounding.
    fn rounded(self) -> (Self, f64) {
        let error = up(self.mag() * Self::unit());
        (self, error)
    }

    /// Lets `work` add to `out` with the parts of its pairs apart.
    fn in_parts(out: &mut [Self], work: impl FnOnce(&mut Parts)) {
        let mut sums = Parts::new(out.iter().map(Self::pair));
        work(&mut sums);
        out.iter_mut().enumerate().for_each(|(index, out)| out.0 = Form::Pair(sums.get(index)));
    }

    #[inline(never)]
    fn add_long_product(&mut self, a: &Float, b: &Float) {
        match &mut self.0 {
            Form::Long(sum) => SCRATCH.with_borrow_mut(|scratch| {
                scratch.assign(a * b);
                *sum += &*scratch;
            }),
            Form::Pair(_) => *self = Self::of(a * b),
        }
    }
}

impl Real for Mp {
    type Plain = Self;

    fn unit() -> f64 {
        f64::from_bits(u64::from(1023 - BITS.get()) << 52)
    }

    fn zero() -> Self {
        Self(Form::Pair(Pair::default()))
    }

    fn from_plain(value: Self) -> Self {
        value
    }

    fn part(&self, _: usize) -> &Self {
        self
    }

    fn is_zero(&self) -> bool {
        match &self.0 {
            Form::Pair(pair) => pair.hi == 0.0,
            Form::Long(value) => value.is_zero(),
        }
    }

    fn mag(&self) -> f64 {
        match &self.0 {
            Form::Pair(pair) => (pair.hi.abs() + pair.lo.abs()) * (1.0 + f64::EPSILON),
            Form::Long(value) => value.to_f64_round(Round::AwayZero).abs(),
        }
    }

    fn negated(&self) -> Self {
        match &self.0 {
            Form::Pair(pair) => Self(Form::Pair(pair.negated())),
            Form::Long(value) => Self(Form::Long(-value.clone())),
        }
    }

    fn add(&mut self, other: &Self) {
        self.check();
        other.check();
        match (&mut self.0, &other.0) {
            (Form::Pair(sum), Form::Pair(other)) => *sum = sum.plus(*other),
            (Form::Long(sum), Form::Long(other)) => *sum += other,
            (Form::Pair(_), Form::Long(_)) => self.clone_from(other),
            (Form::Long(_), Form::Pair(_)) => {}
        }
    }

    fn sub(&mut self, other: &Self) {
        self.check();
        other.check();
        match (&mut self.0, &other.0) {
            (Form::Pair(sum), Form::Pair(other)) => *sum = sum.plus(other.negated()),
            (Form::Long(sum), Form::Long(other)) => *sum -= other,
            (Form::Pair(_), Form::Long(_)) => *self = other.negated(),
            (Form::Long(_), Form::Pair(_)) => {}
        }
    }

    fn add_product(&mut self, a: &Self, b: &Self) {
        self.check();
        a.check();
        b.check();
        match (&mut self.0, &a.0, &b.0) {
            (Form::Pair(sum), Form::Pair(a), Form::Pair(b)) => *sum = sum.plus(a.times(*b)),
            (_, Form::Long(a), Form::Long(b)) => self.add_long_product(a, b),
            _ => {}
        }
    }

    fn add_scaled(&mut self, a: &Self, factor: &Self) {
        self.add_product(a, factor);
    }

    fn times(&self, factor: f64) -> Self {
        self.check();
        match &self.0 {
            Form::Pair(pair) if pair.hi == 0.0 => Self::zero(),
            Form::Pair(pair) => Self(Form::Pair(pair.times(Pair { hi: factor, lo: 0.0 }))),
            Form::Long(value) => Self::of(value * factor),
        }
    }

    fn guess_quotient(&self, other: &Self) -> Self {
        match (&self.0, &other.0) {
            (Form::Pair(a), Form::Pair(b)) if Self::in_pairs() => Self(Form::Pair(a.over(*b))),
            (Form::Long(a), Form::Long(b)) => Self::of(a / b),
            (Form::Pair(_), Form::Long(_)) => Self::zero(),
            (_, Form::Pair(_)) => Self::of(f64::NAN),
        }
    }

    fn guess(&self, function: Function) -> Self {
        // MPFR would reduce a huge angle exactly, with as many bits as its exponent is large.
        let mut value = if self.mag().is_finite() { self.float() } else { Float::with_val(53, f64::NAN) };
        function.round(&mut value, Round::Nearest);
        Self::of(value)
    }

    fn convolve(out: &mut [Self], a: &[Self], b: &[Self]) {
        if !Self::in_pairs() || a.len() > Self::PAIR_TERMS {
            return super::convolve(out, a, b);
        }
        let row = Parts::new(b.iter().map(Self::pair));
        Self::in_parts(out, |sums| {
            a.iter().enumerate().rev().for_each(|(i, a)| add_row(sums, i, a.pair(), (&row.hi, &row.lo)));
        });
    }

    fn combine(out: &mut [Self], weights: &[Self], rows: &[Self]) {
        if !Self::in_pairs() || weights.len() > Self::PAIR_TERMS {
            return super::combine(out, weights, rows);
        }
        let length = out.len();
        let rows = Parts::new(rows.iter().take(weights.len() * length).map(Self::pair));
        Self::in_parts(out, |sums| {
            let rows = rows.hi.chunks_exact(length).zip(rows.lo.chunks_exact(length));
            weights.iter().zip(rows).for_each(|(weight, row)| add_row(sums, 0, weight.pair(), row));
        });
    }
}

impl Scalar for Mp {
    fn exactly(value: f64) -> Self {
        if value == 0.0 || Self::in_pairs() { Self(Form::Pair(Pair { hi: value, lo: 0.0 })) } else { Self::of(value) }
    }

    fn to_f64(&self) -> f64 {
        match &self.0 {
            Form::Pair(pair) => pair.hi,
            Form::Long(value) => value.to_f64(),
        }
    }

    fn near(value: &Rational) -> (Self, f64) {
        let near = if value.is_zero() { Self::zero() } else { Self::of(value) };
        if near.float() == *value { (near, 0.0) } else { near.rounded() }
    }

    fn to_rational(&self) -> Option<Rational> {
        self.float().to_rational()
    }

    fn enclose(&self, function: Function) -> (Self, f64) {
        self.guess(function).rounded()
    }

    fn pi() -> (Self, f64) {
        Self::of(Constant::Pi).rounded()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "made under")]
    fn a_pair_is_refused_at_a_higher_precision() {
        let third = Mp::with_bits(96, || Mp::near(&Rational::from((1, 3))).0);
        Mp::with_bits(160, || third.to_rational());
    }

    #[test]
    fn no_operation_takes_a_number_of_another_precision() {
        let third = || Mp::near(&Rational::from((1, 3))).0;
        let operations: [fn(Mp, Mp); 6] = [
            |mut old, new| old.add(&new),
            |old, mut new| new.sub(&old),
            |old, mut new| new.add_product(&old, &old),
            |old, _| _ = old.times(3.0),
            |old, _| _ = old.enclose(Function::Exp),
            |old, new| Mp::convolve(&mut [Mp::zero()], &[old], &[new]),
        ];
        for (made, used) in [(128, 168), (168, 128), (96, 128), (128, 96)] {
            for operation in operations {
                let old = Mp::with_bits(made, third);
                assert!(std::panic::catch_unwind(|| Mp::with_bits(used, || operation(old, third()))).is_err());
            }
        }
    }
}
