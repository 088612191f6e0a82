//! Intervals of doubles, on `inari` where it compiles and on MPFR elsewhere.

use std::ops::{Add, Div, Mul, Neg, Sub};

use rug::float::{Constant, Round};
use rug::ops::{AddAssignRound, AssignRound};
use rug::{Float, Rational};

#[cfg(any(target_arch = "aarch64", all(target_arch = "x86_64", target_feature = "avx", target_feature = "fma")))]
#[path = "interval/with_inari.rs"]
mod backend;
#[cfg(not(any(target_arch = "aarch64", all(target_arch = "x86_64", target_feature = "avx", target_feature = "fma"))))]
#[path = "interval/with_mpfr.rs"]
mod backend;

/// An elementary function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Exp,
    Ln,
    Sqrt,
    Sin,
    Cos,
    Tanh,
    /// `1 / (1 + e^-x)`. No spec names it; such quotients become it, because their parts overflow.
    Logistic,
}

impl Function {
    /// The name that a spec uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exp => "exp",
            Self::Ln => "ln",
            Self::Sqrt => "sqrt",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tanh => "tanh",
            Self::Logistic => "logistic",
        }
    }

    /// The value in plain doubles, with no bound on its error.
    pub fn guess(self, x: f64) -> f64 {
        match self {
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tanh => x.tanh(),
            Self::Logistic => 1.0 / (1.0 + (-x).exp()),
        }
    }

    /// Replaces `x` by the function's value, rounded in the direction `round`. The result is correctly rounded, but
    /// for the logistic function, which may be off by a further `2^-60` of the last place.
    pub fn round(self, x: &mut Float, round: Round) {
        match self {
            Self::Exp => x.exp_round(round),
            Self::Ln => x.ln_round(round),
            Self::Sqrt => x.sqrt_round(round),
            Self::Sin => x.sin_round(round),
            Self::Cos => x.cos_round(round),
            Self::Tanh => x.tanh_round(round),
            Self::Logistic => {
                let mut divisor = -Float::with_val(x.prec() + 64, &*x);
                divisor.exp_round(round.reverse());
                divisor.add_assign_round(1, round.reverse());
                x.assign_round(divisor.recip_ref(), round)
            }
        };
    }
}

/// A non-empty set of reals `[lo, hi]`. An end may be infinite.
///
/// [`Interval::WHOLE`] also stands for "perhaps undefined", so every operation on it gives it back. Unlike in
/// `inari`, an argument that leaves a function's domain is never clipped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    lo: f64,
    hi: f64,
}

impl Interval {
    /// Nothing is known.
    pub const WHOLE: Self = Self { lo: f64::NEG_INFINITY, hi: f64::INFINITY };

    /// The interval `[lo, hi]`, or the whole line if that holds no real number.
    pub fn new(lo: f64, hi: f64) -> Self {
        if lo <= hi && lo < f64::INFINITY && hi > f64::NEG_INFINITY { Self { lo, hi } } else { Self::WHOLE }
    }

    /// Exactly `x`.
    pub fn point(x: f64) -> Self {
        Self::new(x, x)
    }

    /// The narrowest interval that holds `x`.
    pub fn enclosing(x: &Rational) -> Self {
        let end = |round| Float::with_val_round(53, x, round).0.to_f64_round(round);
        Self::new(end(Round::Down), end(Round::Up))
    }

    /// Encloses pi.
    pub fn pi() -> Self {
        let end = |round| Float::with_val_round(53, Constant::Pi, round).0.to_f64();
        Self::new(end(Round::Down), end(Round::Up))
    }

    /// The lower end.
    pub fn lo(self) -> f64 {
        self.lo
    }

    /// The upper end.
    pub fn hi(self) -> f64 {
        self.hi
    }

    /// The largest absolute value.
    pub fn mag(self) -> f64 {
        self.hi.max(-self.lo)
    }

    /// Whether both ends are finite.
    pub fn is_bounded(self) -> bool {
        self.mag().is_finite()
    }

    /// Whether zero is a member.
    pub fn has_zero(self) -> bool {
        self.lo <= 0.0 && self.hi >= 0.0
    }

    /// The narrowest interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.lo.min(other.lo), self.hi.max(other.hi))
    }

    /// Encloses the smaller of two numbers.
    pub fn min(self, other: Self) -> Self {
        self.binary(other, |a, b| Self::new(a.lo.min(b.lo), a.hi.min(b.hi)))
    }

    /// Encloses the larger of two numbers.
    pub fn max(self, other: Self) -> Self {
        -(-self).min(-other)
    }

    /// Encloses the absolute value.
    pub fn abs(self) -> Self {
        self.binary(self, |a, _| Self::new(a.lo.max(-a.hi).max(0.0), a.mag()))
    }

    /// Encloses `function` of every member.
    pub fn apply(self, function: Function) -> Self {
        let defined = match function {
            Function::Ln => self.lo > 0.0,
            Function::Sqrt => self.lo >= 0.0,
            _ => self != Self::WHOLE,
        };
        if defined { backend::apply(function, self) } else { Self::WHOLE }
    }

    /// Encloses `x^y`. A negative base needs a whole exponent, and a zero base one that is not negative.
    pub fn pow(self, exponent: Self) -> Self {
        self.binary(exponent, |x, y| {
            if x.has_zero() && y.lo < 0.0 {
                Self::WHOLE
            } else if y.lo == y.hi && y.lo.fract() == 0.0 && y.mag() <= f64::from(i32::MAX) {
                backend::powi(x, y.lo as i32)
            } else if x.lo > 0.0 || (x.lo == 0.0 && y.lo > 0.0) {
                backend::pow(x, y)
            } else {
                Self::WHOLE
            }
        })
    }

    fn binary(self, other: Self, operation: impl FnOnce(Self, Self) -> Self) -> Self {
        if self == Self::WHOLE || other == Self::WHOLE { Self::WHOLE } else { operation(self, other) }
    }
}

impl Neg for Interval {
    type Output = Self;
    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.binary(other, backend::add)
    }
}

impl Sub for Interval {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.binary(other.neg(), backend::add)
    }
}

impl Mul for Interval {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        self.binary(other, backend::mul)
    }
}

impl Div for Interval {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        if other.has_zero() { Self::WHOLE } else { self.binary(other, backend::div) }
    }
}

#[cfg(test)]
mod tests;
