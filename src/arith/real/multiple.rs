//! MPFR numbers, at a precision that each thread sets.

use std::cell::{Cell, RefCell};

use rug::float::{Constant, Round};
use rug::{Assign, Float, Rational};

use super::{Real, Scalar};
use crate::arith::Function;
use crate::arith::bound::up;

thread_local! {
    static BITS: Cell<u32> = const { Cell::new(128) };
    static SCRATCH: RefCell<Float> = RefCell::new(Float::new(128));
}

/// A number of the current precision; `None` is zero, which needs no memory.
///
/// No number may outlive the precision that it was made under, or [`Real::unit`] would misstate its rounding.
#[derive(Clone, Debug)]
pub struct Mp(Option<Float>);

impl Mp {
    /// Radii are doubles, which cannot express the rounding of more bits than this.
    pub const MAX_BITS: u32 = 960;

    /// Runs `work` with this thread's precision set to `bits`.
    pub fn with_bits<T>(bits: u32, work: impl FnOnce() -> T) -> T {
        let set = |bits| {
            SCRATCH.with_borrow_mut(|scratch| scratch.set_prec(bits));
            BITS.replace(bits)
        };
        let outer = set(bits.clamp(53, Self::MAX_BITS));
        let result = work();
        set(outer);
        result
    }

    fn of<T>(value: T) -> Self
    where
        Float: Assign<T>,
    {
        Self(Some(Float::with_val(BITS.get(), value)))
    }

    fn float(&self) -> Float {
        self.0.clone().unwrap_or_else(|| Float::new(BITS.get()))
    }

    /// A correctly rounded result, and the bound on its rounding.
    fn rounded(self) -> (Self, f64) {
        let error = up(self.mag() * Self::unit());
        (self, error)
    }
}

impl Real for Mp {
    type Plain = Self;
    const PARTS: usize = 1;

    fn unit() -> f64 {
        f64::from_bits(u64::from(1023 - BITS.get()) << 52)
    }

    fn zero() -> Self {
        Self(None)
    }

    fn from_parts(mut part: impl FnMut(usize) -> Self) -> Self {
        part(0)
    }

    fn part(&self, _: usize) -> &Self {
        self
    }

    fn is_zero(&self) -> bool {
        self.0.as_ref().is_none_or(Float::is_zero)
    }

    fn mag(&self) -> f64 {
        self.0.as_ref().map_or(0.0, |value| value.to_f64_round(Round::AwayZero).abs())
    }

    fn negated(&self) -> Self {
        Self(self.0.clone().map(|value| -value))
    }

    fn add(&mut self, other: &Self) {
        match (&mut self.0, &other.0) {
            (Some(sum), Some(other)) => *sum += other,
            (None, _) => self.clone_from(other),
            (_, None) => {}
        }
    }

    fn sub(&mut self, other: &Self) {
        match (&mut self.0, &other.0) {
            (Some(sum), Some(other)) => *sum -= other,
            (None, _) => *self = other.negated(),
            (_, None) => {}
        }
    }

    fn add_product(&mut self, a: &Self, b: &Self) {
        let (Some(a), Some(b)) = (&a.0, &b.0) else { return };
        match &mut self.0 {
            Some(sum) => SCRATCH.with_borrow_mut(|scratch| {
                scratch.assign(a * b);
                *sum += &*scratch;
            }),
            None => *self = Self::of(a * b),
        }
    }

    fn add_scaled(&mut self, a: &Self, factor: &Self) {
        self.add_product(a, factor);
    }

    fn times(&self, factor: f64) -> Self {
        self.0.as_ref().map_or(Self(None), |value| Self::of(value * factor))
    }

    fn guess_quotient(&self, other: &Self) -> Self {
        match (&self.0, &other.0) {
            (Some(a), Some(b)) => Self::of(a / b),
            (None, Some(_)) => Self(None),
            (_, None) => Self::of(f64::NAN),
        }
    }

    fn guess(&self, function: Function) -> Self {
        // MPFR would reduce a huge angle exactly, with as many bits as its exponent is large.
        let mut value = if self.mag().is_finite() { self.float() } else { Self::of(f64::NAN).float() };
        function.round(&mut value, Round::Nearest);
        Self(Some(value))
    }
}

impl Scalar for Mp {
    fn exactly(value: f64) -> Self {
        if value == 0.0 { Self(None) } else { Self::of(value) }
    }

    fn to_f64(&self) -> f64 {
        self.0.as_ref().map_or(0.0, Float::to_f64)
    }

    fn near(value: &Rational) -> (Self, f64) {
        let (near, order) = Float::with_val_round(BITS.get(), value, Round::Nearest);
        let near = Self(Some(near).filter(|near| !near.is_zero()));
        if order.is_eq() { (near, 0.0) } else { near.rounded() }
    }

    fn to_rational(&self) -> Option<Rational> {
        self.0.as_ref().map_or(Some(Rational::new()), Float::to_rational)
    }

    fn enclose(&self, function: Function) -> (Self, f64) {
        self.guess(function).rounded()
    }

    fn pi() -> (Self, f64) {
        Self::of(Constant::Pi).rounded()
    }
}
