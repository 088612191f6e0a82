//! Interval arithmetic on the values that exist: an argument is cut down to the function's domain.
//!
//! An [`Interval`] that is the whole line may have no value, and absorbs every operation. Here it is only a range, so
//! it is taken in two halves.

use rug::Rational;

use crate::arith::{Function, Interval};

/// Encloses a rational. Most weights are quotients of small numbers, which need no MPFR.
pub fn enclosing(x: &Rational) -> Interval {
    match (x.numer().to_i32(), x.denom().to_i32()) {
        (Some(whole), Some(1)) => Interval::point(whole.into()),
        (Some(above), Some(below)) => Interval::point(above.into()) / Interval::point(below.into()),
        _ => Interval::enclosing(x),
    }
}

/// The hull of `operation` on `x`, or on its halves.
fn by_halves(x: Interval, operation: impl Fn(Interval) -> Interval) -> Interval {
    match x == Interval::WHOLE {
        true => operation(not_negative(x)).hull(operation(-not_negative(x))),
        false => operation(x),
    }
}

/// The members that are not negative, or zero if there are none.
fn not_negative(x: Interval) -> Interval {
    Interval::new(x.lo().max(0.0), x.hi().max(0.0))
}

pub fn product(x: Interval, y: Interval) -> Interval {
    by_halves(x, |x| by_halves(y, |y| x * y))
}

pub fn square(x: Interval) -> Interval {
    by_halves(x, |x| x.abs() * x.abs())
}

pub fn min(x: Interval, y: Interval) -> Interval {
    Interval::new(x.lo().min(y.lo()), x.hi().min(y.hi()))
}

/// Encloses `1 / x` for the members that are not zero.
pub fn reciprocal(x: Interval) -> Interval {
    let one = Interval::point(1.0);
    match x {
        _ if !x.has_zero() => one / x,
        _ if x.lo() == 0.0 && x.hi() > 0.0 => {
            Interval::new((one / Interval::new(x.hi().min(f64::MAX), x.hi())).lo(), f64::INFINITY)
        }
        _ if x.hi() == 0.0 && x.lo() < 0.0 => -reciprocal(-x),
        _ => Interval::WHOLE,
    }
}

/// Encloses `function` of the members that are in its domain.
pub fn apply(function: Function, x: Interval) -> Interval {
    match function {
        Function::Sqrt => not_negative(x).apply(function),
        Function::Ln if x.lo() <= 0.0 => {
            let top = x.hi().max(f64::MIN_POSITIVE);
            Interval::new(f64::NEG_INFINITY, Interval::new(f64::MIN_POSITIVE, top).apply(function).hi())
        }
        Function::Sin | Function::Cos if !x.is_bounded() => Interval::new(-1.0, 1.0),
        _ => by_halves(x, |x| x.apply(function)),
    }
}

/// Encloses `x^y` for the members of `x` that are not negative.
pub fn power(x: Interval, y: Interval) -> Interval {
    let power = not_negative(x).pow(y);
    if power == Interval::WHOLE { not_negative(power) } else { power }
}

/// Whether a whole number may be a member.
pub fn may_be_whole(x: Interval) -> bool {
    x.lo().ceil() <= x.hi()
}
