//! Numbers as the spec means them, and the doubles that stand for them.

use rug::{Float, Rational};

use crate::arith::Interval;
use crate::model::{Known, bits};

/// A number that is kept from one event to the next may have this many bits, so that no run slows down as it goes.
const KEPT_BITS: u32 = 1024;

/// The double nearest to `value`.
pub fn nearest(value: &Rational) -> f64 {
    Float::with_val(53, value).to_f64()
}

/// A real number, as well as it is known.
#[derive(Clone, Debug, PartialEq)]
pub enum Number {
    Exact(Rational),
    /// One that is irrational or too long to keep. The whole line stands for one that may have no value.
    About(Interval),
}

impl Number {
    /// The number that `range` encloses.
    pub fn within(range: Interval) -> Self {
        Rational::from_f64(range.lo()).filter(|_| range.lo() == range.hi()).map_or(Self::About(range), Self::Exact)
    }

    /// Its value, if that is known exactly.
    pub fn exact(&self) -> Option<&Rational> {
        match self {
            Self::Exact(value) => Some(value),
            Self::About(_) => None,
        }
    }

    /// Encloses it.
    pub fn range(&self) -> Interval {
        match self {
            Self::Exact(value) => Interval::enclosing(value),
            Self::About(range) => *range,
        }
    }

    /// The double that stands for it. One that cannot be told from 0 is 0.
    pub fn ball(&self) -> Ball {
        match self {
            Self::Exact(exact) => match nearest(exact) {
                value if *exact == value || value.is_infinite() => Ball::exact(value),
                value => Ball { value, error: Ball::rounded(value).error.max(f64::MIN_POSITIVE) },
            },
            Self::About(range) => {
                let value = if range.is_bounded() && range.has_zero() { 0.0 } else { range.lo().midpoint(range.hi()) };
                Ball { value, error: if value.is_finite() { range.hi() - range.lo() } else { 0.0 } }
            }
        }
    }
}

impl From<Known> for Number {
    fn from(constant: Known) -> Self {
        constant.exact.map_or_else(|| Self::within(constant.range), Self::Exact)
    }
}

/// A double, and a bound on its distance from the number that it stands for.
#[derive(Clone, Copy, Debug)]
pub struct Ball {
    pub value: f64,
    pub error: f64,
}

impl Ball {
    /// The number `value` itself.
    #[inline]
    pub fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// A number that one rounding has turned into `value`.
    #[inline]
    pub fn rounded(value: f64) -> Self {
        Self { value, error: f64::EPSILON * value.abs() }
    }

    /// Encloses the number. An error that is not 0 is at least a unit of the last place, which covers these roundings.
    #[inline]
    pub fn range(self) -> Interval {
        Interval::new(self.value - 2.0 * self.error, self.value + 2.0 * self.error)
    }
}

/// A finite number that a run keeps, such as the value of a parameter that events set.
#[derive(Clone, Debug)]
pub struct Value {
    pub number: Number,
    pub ball: Ball,
}

impl Value {
    /// Keeps `number`, if it is finite: exactly if it is a fraction of moderate length, and else to double precision.
    pub fn new(number: Number) -> Option<Self> {
        let ball = number.ball();
        ball.value.is_finite().then(|| match number.exact() {
            Some(exact) if bits(exact) <= KEPT_BITS => Self { number, ball },
            _ => {
                let range = Interval::new(ball.value.next_down(), ball.value.next_up());
                let ball = Ball { error: range.hi() - range.lo(), ..ball };
                Self { number: Number::About(range), ball }
            }
        })
    }

    /// Itself if it is exact, and else its double.
    pub fn rational(&self) -> Rational {
        self.number.exact().cloned().or_else(|| Rational::from_f64(self.ball.value)).unwrap_or_default()
    }
}
