//! The rationals, with an infinity at each end.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Neg, Sub, SubAssign};

use rug::Rational;

use super::Interval;
use super::decimal::{self, Toward};

/// An extended rational: an end of an enclosure, or of a stretch of time. The variants are in ascending order.
///
/// Two of them can be neither added, subtracted nor multiplied, so `inf - inf` and `0 * inf` cannot be written.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ExtRational {
    MinusInfinity,
    Finite(Rational),
    Infinity,
}

impl ExtRational {
    /// The number, if it is finite.
    pub fn finite(&self) -> Option<&Rational> {
        if let Self::Finite(value) = self { Some(value) } else { None }
    }

    /// The number, where it is known to be finite. An infinity there is a bug, and never a result.
    #[track_caller]
    pub fn rational(&self) -> &Rational {
        self.finite().expect("the number is finite")
    }

    /// Applies a function that tends to each infinity as its argument does, such as a shift, a rounding or a positive
    /// multiple.
    pub fn map(&self, function: impl FnOnce(&Rational) -> Rational) -> Self {
        self.finite().map_or_else(|| self.clone(), |value| Self::Finite(function(value)))
    }

    /// The length of the line from `other` up to this. It is zero if this is no greater, as for two equal infinities.
    pub fn above(&self, other: &Self) -> Self {
        match (self, other) {
            _ if self <= other => 0.into(),
            (Self::Finite(own), Self::Finite(other)) => Self::Finite((own - other).into()),
            _ => Self::Infinity,
        }
    }

    /// Roughly, as a double.
    pub fn to_f64(&self) -> f64 {
        match self {
            Self::MinusInfinity => f64::NEG_INFINITY,
            Self::Finite(value) => value.to_f64(),
            Self::Infinity => f64::INFINITY,
        }
    }

    /// The nearest double on one side.
    pub fn to_f64_toward(&self, toward: Toward) -> f64 {
        let end = if toward == Toward::Down { Interval::lo } else { Interval::hi };
        self.finite().map_or_else(|| self.to_f64(), |value| end(Interval::enclosing(value)))
    }
}

/// As [`decimal::show`] does, or `inf` or `-inf`.
impl fmt::Display for ExtRational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MinusInfinity => f.pad("-inf"),
            Self::Finite(value) => f.pad(&decimal::show(value)),
            Self::Infinity => f.pad("inf"),
        }
    }
}

impl From<Rational> for ExtRational {
    fn from(value: Rational) -> Self {
        Self::Finite(value)
    }
}

impl From<&Rational> for ExtRational {
    fn from(value: &Rational) -> Self {
        Self::Finite(value.clone())
    }
}

impl From<i32> for ExtRational {
    fn from(value: i32) -> Self {
        Self::Finite(value.into())
    }
}

impl Neg for ExtRational {
    type Output = Self;
    fn neg(self) -> Self {
        match self {
            Self::MinusInfinity => Self::Infinity,
            Self::Finite(value) => Self::Finite(-value),
            Self::Infinity => Self::MinusInfinity,
        }
    }
}

impl Add<&Rational> for &ExtRational {
    type Output = ExtRational;
    fn add(self, shift: &Rational) -> ExtRational {
        self.map(|value| (value + shift).into())
    }
}

impl Sub<&Rational> for &ExtRational {
    type Output = ExtRational;
    fn sub(self, shift: &Rational) -> ExtRational {
        self.map(|value| (value - shift).into())
    }
}

impl SubAssign<&Rational> for ExtRational {
    fn sub_assign(&mut self, shift: &Rational) {
        if let Self::Finite(value) = self {
            *value -= shift;
        }
    }
}

/// Compares with a plain number, which lies where `$place` says among the doubles' infinities.
macro_rules! compare_with {
    ($plain:ty, $place:expr) => {
        impl PartialEq<$plain> for ExtRational {
            fn eq(&self, other: &$plain) -> bool {
                self.partial_cmp(other) == Some(Ordering::Equal)
            }
        }

        impl PartialOrd<$plain> for ExtRational {
            #[inline]
            fn partial_cmp(&self, other: &$plain) -> Option<Ordering> {
                match self {
                    Self::Finite(value) => value.partial_cmp(other),
                    infinite => infinite.to_f64().partial_cmp(&$place(other)),
                }
            }
        }
    };
}

compare_with!(Rational, |_| 0.0);
compare_with!(i32, |_| 0.0);
compare_with!(f64, f64::clone);

#[cfg(test)]
mod tests {
    use super::ExtRational::{Finite, Infinity, MinusInfinity};
    use super::*;

    #[test]
    fn no_rational_is_large_enough_to_be_infinite() {
        let huge = decimal::power_of_ten(5000);
        assert!(MinusInfinity < Finite(-huge.clone()) && Infinity > huge && &Infinity - &huge == Infinity);
        assert!(Finite(huge.clone()) < f64::INFINITY && Infinity == f64::INFINITY && Infinity > f64::MAX);
        assert_eq!(Finite(huge.clone()).to_string().len(), 5001);
        assert_eq!(Finite(huge).to_f64_toward(Toward::Down), f64::MAX);
    }

    #[test]
    fn a_length_is_zero_unless_its_ends_ascend() {
        let ascending = [MinusInfinity, 1.into(), 3.into(), Infinity];
        let lengths = ascending.each_ref().map(|hi| ascending.each_ref().map(|lo| hi.above(lo).to_string()).join(" "));
        assert_eq!(lengths, ["0 0 0 0", "inf 0 0 0", "inf 2 0 0", "inf inf inf 0"]);
    }
}
