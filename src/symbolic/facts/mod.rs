//! What the structure of a model proves about its nodes, with no integration: signs, ranges, and having a value.
//!
//! A sign or a range holds wherever the node has a value, and says nothing of whether it has one. Only
//! [`Fact::is_defined`] or an enclosure does, so a node that is zero by its sign may still be `0 * ln(-1)`.

mod growth;
mod range;
mod rules;
mod states;
mod sums;
mod supposition;
#[cfg(test)]
mod tests;
mod trend;

pub use growth::Growth;
use rug::Rational;
pub use states::Facts;
pub use supposition::Supposition;

use super::Sign;
use crate::arith::Interval;

/// The times and the values of the parameters that facts are about.
#[derive(Clone, Copy, Debug)]
pub struct Region<'a> {
    /// The times.
    pub times: Times<'a>,
    /// The ends of each parameter that is a range.
    pub ranges: &'a [(Rational, Rational)],
}

/// A set of times.
#[derive(Clone, Copy, Debug)]
pub enum Times<'a> {
    /// Every time from 0 on.
    All,
    /// One instant.
    At(&'a Rational),
    /// One instant, with every clock as it is just after.
    After(&'a Rational),
    /// Those after the first, up to and with the second, at which every clock is as it was just before.
    Between(&'a Rational, &'a Rational),
    /// All those after this one.
    Beyond(&'a Rational),
}

/// What is proved of a node throughout a [`Region`]. For one that reads a nudged amount, it holds for all small `ε`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fact {
    sign: Sign,
    /// The whole line is no more than a range here.
    range: Interval,
    defined: bool,
    limit: Limit,
}

/// What becomes of a value as `ε` falls to zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Limit {
    /// It does not depend on `ε`.
    Same,
    /// It stays bounded, and every limit has one of these signs.
    Finite(Sign),
    Unknown,
}

impl Fact {
    /// Nothing is known.
    pub const NOTHING: Self = Self { sign: Sign::ANY, range: Interval::WHOLE, defined: false, limit: Limit::Unknown };

    /// Of a number that is proved to lie in `range`.
    pub fn within(range: Interval) -> Self {
        Self::new(Sign::ANY, range, true)
    }

    /// Of a number that is proved to have one of these signs.
    pub fn signed(sign: Sign) -> Self {
        Self::new(sign, Interval::WHOLE, true)
    }

    /// Narrows the sign and the range by each other. Where they disagree there is no value, so either one holds.
    fn new(sign: Sign, range: Interval, defined: bool) -> Self {
        let (sign, range) = match sign.meet(Sign::between(range.lo(), range.hi())) {
            Some(sign) => (sign, range),
            None => (sign, Interval::WHOLE),
        };
        let lo = if Sign::NEGATIVE.within(sign) { range.lo() } else { range.lo().max(0.0) };
        let hi = if Sign::POSITIVE.within(sign) { range.hi() } else { range.hi().min(0.0) };
        Self { sign, range: Interval::new(lo, hi), defined, limit: Limit::Same }
    }

    /// From two facts about one number.
    pub fn and(self, other: Self) -> Self {
        let range = Interval::new(self.range.lo().max(other.range.lo()), self.range.hi().min(other.range.hi()));
        let both = Self::new(self.sign.meet(other.sign).unwrap_or(self.sign), range, self.defined || other.defined);
        Self { limit: self.limit, ..both }
    }

    /// Whether it is proved to have a value.
    pub fn is_defined(self) -> bool {
        self.defined
    }

    /// Whether it is proved to have a value that stays bounded as `ε` falls to zero.
    pub fn is_finite(self) -> bool {
        self.defined && self.limit != Limit::Unknown
    }

    /// Its signs, wherever it has a value.
    pub fn sign_where_defined(self) -> Sign {
        self.sign
    }

    /// Encloses it wherever it has a value. The whole line says nothing.
    pub fn range_where_defined(self) -> Interval {
        self.range
    }

    /// Its signs, or any if it may have no value.
    pub fn sign(self) -> Sign {
        if self.defined { self.sign } else { Sign::ANY }
    }

    /// The signs of its limit as `ε` falls to zero, wherever it has a value and is bounded.
    pub fn limit_where_bounded(self) -> Sign {
        match self.limit {
            Limit::Same => self.sign,
            Limit::Finite(sign) => sign,
            Limit::Unknown => self.sign.closure(),
        }
    }

    /// Whether it is proved to be zero.
    pub fn is_zero(self) -> bool {
        self.sign() == Sign::ZERO
    }

    /// Whether it is at or above zero wherever it has a value.
    pub fn is_never_negative(self) -> bool {
        self.sign.within(Sign::NOT_NEGATIVE)
    }

    /// Whether it is negative throughout or positive throughout, wherever it has a value, if either is proved.
    pub fn side_where_defined(self) -> Option<bool> {
        [Sign::NEGATIVE, Sign::POSITIVE].contains(&self.sign).then_some(self.sign == Sign::NEGATIVE)
    }

    /// The same fact, of a node that has a value only if `other` has one too.
    fn needing(self, other: Self) -> Self {
        Self { defined: self.defined && other.defined, ..self }
    }

    /// With this `limit`. A limit lies in the closure of the values, and one that is not zero lends them its sign.
    fn tending(self, limit: Limit) -> Self {
        let closure = Self::new(self.sign.closure(), self.range, true).sign;
        let limit = match limit {
            _ if self.sign == Sign::ZERO => Limit::Same,
            Limit::Finite(sign) => Limit::Finite(sign.meet(closure).unwrap_or(closure)),
            Limit::Unknown if self.range.is_bounded() => Limit::Finite(closure),
            limit => limit,
        };
        match limit {
            Limit::Finite(sign) if sign.within(Sign::NOT_ZERO) => {
                Self { limit, ..self.and(Self::new(sign, self.range, false)) }
            }
            _ => Self { limit, ..self },
        }
    }

    /// The fact about the limit, if that is finite.
    fn of_limit(self) -> Option<Self> {
        (self.limit != Limit::Unknown).then(|| Self::new(self.limit_where_bounded(), self.range, true))
    }
}
