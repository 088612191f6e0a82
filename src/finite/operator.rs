//! What each step of a tape means: in doubles, with their rounding error, in intervals, and exactly.

use rug::Rational;

use super::number::{Ball, Number};
use crate::arith::{Function, Interval};
use crate::model::{affordable, apply, power};

/// Bounds the relative error of the library's elementary functions.
const ELEMENTARY: f64 = 4.0 * f64::EPSILON;
/// A value is trusted if it is this many times its error away from a tie. That covers the rounding of the error itself.
const CLEARANCE: f64 = 4.0;

/// An operation on three operands, of which it may ignore the last ones. Truth is 1 and falsehood 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    Abs,
    Floor,
    Apply(Function),
    Less,
    AtMost,
    Not,
    /// False if either operand is, even if the other has no value.
    And,
    /// True if either operand is, even if the other has no value.
    Or,
    /// The second operand if the first is true, and the third otherwise.
    Select,
}

impl Operator {
    /// Whether the result jumps where two numbers tie.
    pub fn decides(self) -> bool {
        matches!(self, Self::Less | Self::AtMost | Self::Floor)
    }

    /// The truth of one operand that settles the whole, if this joins conditions.
    pub fn decisive(self) -> Option<f64> {
        match self {
            Self::And => Some(0.0),
            Self::Or => Some(1.0),
            _ => None,
        }
    }

    /// The result in doubles. A quotient by 0 is infinite, and what has no value is NaN.
    #[inline(always)]
    pub fn run(self, a: f64, b: f64, c: impl FnOnce() -> f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
            // Unlike `f64::min` and `f64::max`, these keep a NaN.
            Self::Min => std::hint::select_unpredictable((a < b) | a.is_nan(), a, b),
            Self::Max => std::hint::select_unpredictable((a > b) | a.is_nan(), a, b),
            Self::Abs => a.abs(),
            Self::Floor => a.floor(),
            Self::Apply(function) => function.guess(a),
            Self::Less | Self::AtMost if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Less => f64::from(a < b),
            Self::AtMost => f64::from(a <= b),
            Self::Not => 1.0 - a,
            Self::And if a == 0.0 || b == 0.0 => 0.0,
            Self::Or if a == 1.0 || b == 1.0 => 1.0,
            Self::And | Self::Or => a * b,
            Self::Select if a == 1.0 => b,
            Self::Select if a == 0.0 => c(),
            Self::Select => f64::NAN,
        }
    }

    /// A bound on the error of the `result` that doubles gave, by running error analysis (Wilkinson).
    ///
    /// There is none if rounding may have changed a decision, or the sign of the result.
    #[inline]
    pub fn error(self, [a, b, c]: [Ball; 3], result: f64) -> Option<f64> {
        if !result.is_finite() {
            // The signs of the operands are right, so only a rounded exponent can take a value away.
            return (self != Self::Pow || b.error == 0.0 || !result.is_nan()).then_some(0.0);
        }
        let (size, both) = (result.abs(), a.error + b.error);
        let apart = || both == 0.0 || (a.value - b.value).abs() > CLEARANCE * both;
        let relative = || if a.error == 0.0 { 0.0 } else { a.error / (a.value.abs() - a.error).max(0.0) };
        let underflow = |possible: bool| if size < f64::MIN_POSITIVE && possible { f64::MIN_POSITIVE } else { 0.0 };
        let is_number = |x: Ball| x.value != 0.0 && x.value.is_finite();
        let error = match self {
            Self::Less | Self::AtMost => return apart().then_some(0.0),
            Self::Floor => {
                let reach = CLEARANCE * a.error;
                return ((a.value - reach).floor() == (a.value + reach).floor()).then_some(0.0);
            }
            Self::Not | Self::And | Self::Or => return Some(0.0),
            Self::Select => return Some(if a.value == 1.0 { b.error } else { c.error }),
            Self::Abs => return Some(a.error),
            Self::Min | Self::Max if apart() => return Some(if result == a.value { a.error } else { b.error }),
            Self::Min | Self::Max => a.error.max(b.error),
            Self::Add | Self::Sub => both + f64::EPSILON * size,
            Self::Mul => {
                let carried = a.value.abs() * b.error + (b.value.abs() + b.error) * a.error;
                carried + f64::EPSILON * size + underflow(is_number(a) && is_number(b))
            }
            Self::Div => {
                let carried = (a.error + size * b.error) / (b.value.abs() - b.error).max(0.0);
                carried + f64::EPSILON * size + underflow(is_number(a) && is_number(b))
            }
            Self::Pow if !is_number(a) => a.error,
            // Here and for `exp`, `e^x - 1 <= 2 x` up to `x = 1`, and a larger error fails the test below.
            Self::Pow => {
                let by_exponent = if b.error == 0.0 { 0.0 } else { a.value.abs().ln().abs() * b.error };
                size * (2.0 * (b.value.abs() * relative() + by_exponent) + ELEMENTARY) + underflow(true)
            }
            Self::Apply(Function::Exp | Function::Logistic) => {
                size * (2.0 * a.error + ELEMENTARY) + underflow(is_number(a))
            }
            Self::Apply(Function::Ln) => relative() + ELEMENTARY * size,
            Self::Apply(Function::Sqrt) => size * (relative() + f64::EPSILON),
            Self::Apply(Function::Sin | Function::Cos | Function::Tanh) => a.error + ELEMENTARY * size,
        };
        (error == 0.0 || size > CLEARANCE * error).then_some(error)
    }

    /// The result in intervals.
    #[inline]
    pub fn enclose(self, [a, b, c]: [Interval; 3]) -> Interval {
        let truth = |always: bool, sometimes: bool| Interval::new(f64::from(always), f64::from(sometimes));
        let (always, sometimes) = (|x: Interval| x.lo() == 1.0, |x: Interval| x.hi() != 0.0);
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.pow(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Abs => a.abs(),
            Self::Floor => Interval::new(a.lo().floor(), a.hi().floor()),
            Self::Apply(function) => a.apply(function),
            Self::Less => truth(a.hi() < b.lo(), a.lo() < b.hi()),
            Self::AtMost => truth(a.hi() <= b.lo(), a.lo() <= b.hi()),
            Self::Not => truth(!sometimes(a), !always(a)),
            Self::And => truth(always(a) && always(b), sometimes(a) && sometimes(b)),
            Self::Or => truth(always(a) || always(b), sometimes(a) || sometimes(b)),
            Self::Select if always(a) => b,
            Self::Select if !sometimes(a) => c,
            Self::Select => b.hull(c),
        }
    }

    /// The result: exact if it and the operands are fractions of moderate length, and else enclosed.
    pub fn exact(self, operands: [&Number; 3]) -> Number {
        match self.rational(operands.map(Number::exact)).and_then(affordable) {
            Some(exact) => Number::Exact(exact),
            None => Number::within(self.enclose(operands.map(Number::range))),
        }
    }

    fn rational(self, [a, b, c]: [Option<&Rational>; 3]) -> Option<Rational> {
        let a = a?;
        Some(match self {
            Self::Add => (a + b?).into(),
            Self::Sub => (a - b?).into(),
            Self::Mul => (a * b?).into(),
            Self::Div => (a / b.filter(|b| !b.is_zero())?).into(),
            Self::Pow => power(a, b?)?,
            Self::Min | Self::And => a.min(b?).clone(),
            Self::Max | Self::Or => a.max(b?).clone(),
            Self::Abs => a.clone().abs(),
            Self::Floor => a.clone().floor(),
            Self::Apply(function) => apply(function, a)?,
            Self::Less => (a < b?).into(),
            Self::AtMost => (a <= b?).into(),
            Self::Not => a.is_zero().into(),
            Self::Select => if a.is_zero() { c? } else { b? }.clone(),
        })
    }
}
