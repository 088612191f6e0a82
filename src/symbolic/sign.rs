//! Sets of signs, and their arithmetic.

use std::cmp::Ordering::{self, Equal, Greater, Less};

/// A set of signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sign(u8);

impl Sign {
    /// Below zero.
    pub const NEGATIVE: Self = Self(1);
    /// Exactly zero.
    pub const ZERO: Self = Self(2);
    /// Above zero.
    pub const POSITIVE: Self = Self(4);
    /// Zero or above.
    pub const NOT_NEGATIVE: Self = Self(6);
    /// Not zero.
    pub const NOT_ZERO: Self = Self(5);
    /// Nothing is known.
    pub const ANY: Self = Self(7);

    /// The sign of a number that compares so with zero.
    pub fn of(order: Ordering) -> Self {
        Self(1 << (order as i8 + 1))
    }

    /// The signs of the numbers from `lo` to `hi`.
    pub fn between(lo: f64, hi: f64) -> Self {
        Self(u8::from(lo < 0.0) | u8::from(lo <= 0.0 && hi >= 0.0) << 1 | u8::from(hi > 0.0) << 2)
    }

    /// The members.
    pub fn orders(self) -> impl Iterator<Item = Ordering> {
        [Less, Equal, Greater].into_iter().filter(move |&order| Self::of(order).within(self))
    }

    /// Whether it is a subset of `other`.
    pub fn within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }

    /// The union.
    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// The intersection of two sets that both hold the true sign.
    pub fn and(self, other: Self) -> Self {
        assert!(self.0 & other.0 != 0, "two proofs of a sign disagree");
        Self(self.0 & other.0)
    }

    /// The intersection, unless it is empty.
    pub fn meet(self, other: Self) -> Option<Self> {
        (self.0 & other.0 != 0).then_some(Self(self.0 & other.0))
    }

    /// The signs of the limits of numbers with these signs.
    pub fn closure(self) -> Self {
        self.or(Self::ZERO)
    }

    /// The signs of the smaller of two numbers.
    pub(super) fn min(self, other: Self) -> Self {
        self.pairs(other, |a, b| Self::of(a.min(b)))
    }

    /// The signs of the absolute value.
    pub(super) fn abs(self) -> Self {
        self.pairs(Self::ZERO, |a, _| Self::of(if a == Equal { Equal } else { Greater }))
    }

    fn pairs(self, other: Self, join: impl Fn(Ordering, Ordering) -> Self) -> Self {
        self.orders().flat_map(|a| other.orders().map(move |b| (a, b))).fold(Self(0), |all, (a, b)| all.or(join(a, b)))
    }

    /// The signs of a product.
    pub fn times(self, other: Self) -> Self {
        let flipped = Self((self.0 & 1) << 2 | self.0 & 2 | self.0 >> 2);
        let parts = [(Self::NEGATIVE, flipped), (Self::ZERO, Self::ZERO), (Self::POSITIVE, self)];
        parts.into_iter().filter(|part| part.0.within(other)).fold(Self(0), |all, part| all.or(part.1))
    }

    /// The signs of a sum.
    pub(super) fn plus(self, other: Self) -> Self {
        let all = self.or(other);
        if all.0 & 5 == 5 { Self::ANY } else { Self(all.0 & 5 | self.0 & other.0 & 2) }
    }
}
