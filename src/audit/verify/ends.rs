//! The claim about the two ends of a window of start times.
//!
//! An end with a finite decimal is stated exactly. Any other is rounded into the window. A result that does not also
//! name its ends in `over_exactly` is read as being about the rounded window, so there the rounding must be slight.

use rug::Rational;

use crate::arith::decimal;
use crate::model::{Expr, Model};
use crate::refine::Enclosure;

/// Slight rounding is at most one part in this many of the time width and of the window's length, plus one part in
/// two to this power of the end itself. These say what is claimed, and bound nothing.
const PARTS: u8 = 100;
const BITS: u32 = 40;

/// A window as a certificate states it.
pub struct Stated<'a> {
    /// Its ends.
    pub window: &'a Enclosure,
    /// Whether `over_exactly` names the true ends.
    pub names_its_ends: bool,
    /// The width to which its times were refined.
    pub time_width: &'a Rational,
}

/// One of the two ends.
#[derive(Clone, Copy)]
enum End {
    First,
    Last,
}

/// Encloses a constant: by itself, if it is rational.
pub fn enclosure(model: &Model, constant: &Expr) -> Option<Enclosure> {
    let known = model.known(constant);
    known.exact.as_ref().map(Enclosure::point).or_else(|| Enclosure::of((known.range.lo(), known.range.hi())))
}

impl End {
    fn of(self, window: &Enclosure) -> &Rational {
        match self {
            Self::First => &window.lo,
            Self::Last => &window.hi,
        }
    }

    /// How far `stated` lies outside a window whose end is somewhere in `known`. It is negative inside.
    fn overshoot(self, stated: &Rational, known: &Enclosure) -> Enclosure {
        let ahead = known.plus(&Enclosure::point(stated).negated());
        match self {
            Self::First => ahead,
            Self::Last => ahead.negated(),
        }
    }
}

impl Stated<'_> {
    /// Whether it is the window from `from` to `to`, if that is proved either way. The times `certain` are proved to
    /// be in that one.
    pub fn holds(&self, model: &Model, [from, to]: [&Expr; 2], certain: Option<&Enclosure>) -> Option<bool> {
        if self.window.lo > self.window.hi {
            return Some(false);
        }
        let (first, last) = (enclosure(model, from)?, enclosure(model, to)?);
        // Between two irrational ends that are this close, no decimal may be known to lie.
        let is_thin = Rational::from(&last.lo - &first.hi) <= self.slight(&self.window.lo);
        let judge = |end: End, expr: &Expr, known: &Enclosure| {
            let stated = end.of(self.window);
            if let Some(exact) = model.exact(expr).filter(|exact| decimal::exact(exact).is_some()) {
                return Some(exact == *stated);
            }
            let (overshoot, slight) = (end.overshoot(stated, known), self.slight(stated));
            let is_near = overshoot.hi <= slight && -overshoot.lo.clone() <= slight;
            let is_far = -overshoot.hi.clone() > slight;
            let is_inside =
                !overshoot.hi.is_positive() || certain.is_some_and(|times| Enclosure::point(stated).is_inside(times));
            if is_inside && (self.names_its_ends || is_near) {
                Some(true)
            } else if is_thin {
                is_near.then_some(true)
            } else {
                (overshoot.lo.is_positive() || is_far).then_some(false)
            }
        };
        let both = [judge(End::First, from, &first), judge(End::Last, to, &last)];
        if both.contains(&Some(false)) { Some(false) } else { (!both.contains(&None)).then_some(true) }
    }

    /// The most that slight rounding moves an `end` by.
    fn slight(&self, end: &Rational) -> Rational {
        self.window.width().min(self.time_width.clone()) / PARTS + (end.clone().abs() >> BITS)
    }
}
