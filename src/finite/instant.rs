//! The times of a run. One that the spec fixes is exact, and a random one is the double that was drawn.

use std::cmp::Ordering;
use std::sync::Arc;

use rug::Rational;

use super::number::{Ball, nearest};

/// A time, or the moment just after it, which is when `t > 2` turns true.
#[derive(Clone, Debug)]
pub struct Instant {
    /// The nearest double.
    pub near: f64,
    /// The time, unless it is that double.
    exact: Option<Arc<Rational>>,
    /// Whether this comes after the time itself, though before every later one.
    pub after: bool,
}

impl Instant {
    /// Later than every time.
    pub const NEVER: Self = Self::at(f64::INFINITY);

    /// The time that is this double.
    #[inline]
    pub const fn at(time: f64) -> Self {
        Self { near: time, exact: None, after: false }
    }

    /// This time, or never if it is beyond the doubles.
    pub fn exactly(time: Rational) -> Self {
        let near = nearest(&time);
        Self { near, exact: (near.is_finite() && time != near).then(|| time.into()), after: false }
    }

    /// The moment just after this time.
    pub fn just_after(&self) -> Self {
        Self { after: true, ..self.clone() }
    }

    /// Whether it never comes.
    #[inline]
    pub fn is_never(&self) -> bool {
        self.near == f64::INFINITY
    }

    /// The time, which must be finite.
    pub fn rational(&self) -> Rational {
        self.exact.as_deref().cloned().or_else(|| Rational::from_f64(self.near)).expect("the time is finite")
    }

    /// The time in doubles.
    #[inline]
    pub fn ball(&self) -> Ball {
        if self.exact.is_some() { Ball::rounded(self.near) } else { Ball::exact(self.near) }
    }

    /// Brings this forward to `other`, if that is earlier.
    #[inline]
    pub fn lower_to(&mut self, other: &Self) {
        if *other < *self {
            self.clone_from(other);
        }
    }
}

impl Ord for Instant {
    /// Rounding keeps the order, so only times with one double need their fractions.
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let exactly = || match (&self.exact, &other.exact) {
            (None, None) => Ordering::Equal,
            (Some(own), Some(other)) => own.cmp(other),
            _ => self.rational().cmp(&other.rational()),
        };
        self.near.total_cmp(&other.near).then_with(exactly).then(self.after.cmp(&other.after))
    }
}

impl PartialOrd for Instant {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Instant {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Instant {}
