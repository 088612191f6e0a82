//! The claim about the two ends of a window of start times.
//!
//! An end with a finite decimal is stated exactly. Any other is rounded into the window. A result that does not also
//! name its ends in `over_exactly` is read as being about the rounded window, so there the rounding must be slight.

use rug::Rational;

use crate::arith::ExtRational;
use crate::audit::record::is_decimal;
use crate::model::{Expr, Model};
use crate::refine::{Bounded, Enclosure};

/// Slight rounding is at most one part in this many of the time width and of the window's length.
const PARTS: u8 = 100;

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

impl End {
    fn of(self, window: &Enclosure) -> &ExtRational {
        match self {
            Self::First => &window.lo,
            Self::Last => &window.hi,
        }
    }

    /// How far `stated` lies outside a window whose end is somewhere in `known`. It is negative inside.
    fn overshoot(self, stated: &Rational, known: &Enclosure) -> Enclosure {
        let ahead = known.minus(&Bounded::exactly(stated));
        match self {
            Self::First => ahead,
            Self::Last => ahead.negated(),
        }
    }
}

impl Stated<'_> {
    /// Whether it is the window from `from` to `to` or for ever, if that is proved either way. The times `certain` are
    /// proved to be in that one.
    pub fn holds(&self, model: &Model, from: &Expr, to: Option<&Expr>, certain: Option<&Enclosure>) -> Option<bool> {
        if self.window.lo > self.window.hi {
            return Some(false);
        }
        let first = Enclosure::of_constant(model, from);
        let last = to.map_or(Enclosure::point(&ExtRational::Infinity), |to| Enclosure::of_constant(model, to));
        // A run that could not prove any time to lie between two such ends has rounded them outwards.
        let is_thin = last.lo.above(&first.hi) <= blur(&self.window.lo);
        let judge = |end: End, expr: Option<&Expr>, known: &Enclosure| {
            let (Some(expr), Some(stated)) = (expr, end.of(self.window).finite()) else {
                // An infinite end is stated as that, and no other is.
                return Some(expr.is_none() && *end.of(self.window) == ExtRational::Infinity);
            };
            let is_decimal = is_decimal(model, expr);
            let overshoot = end.overshoot(stated, known);
            let (least_short, most_short) = (-overshoot.hi.clone(), -overshoot.lo.clone());

            let is_inside = overshoot.hi <= 0 || certain.is_some_and(|times| Enclosure::point(stated).is_inside(times));
            let is_close =
                if is_decimal { most_short == 0 } else { self.names_its_ends || most_short <= self.slight() };
            if is_inside && is_close {
                return Some(true);
            }
            let is_outside = overshoot.lo > if is_thin { blur(stated) } else { Rational::new() };
            let is_short = match is_decimal {
                true => least_short > 0,
                false => !self.names_its_ends && least_short > blur(stated) + self.time_width,
            };
            (is_outside || is_short).then_some(false)
        };
        let both = [judge(End::First, Some(from), &first), judge(End::Last, to, &last)];
        if both.contains(&Some(false)) { Some(false) } else { (!both.contains(&None)).then_some(true) }
    }

    /// The most that slight rounding moves an end by.
    fn slight(&self) -> ExtRational {
        self.window.width().min(self.time_width.into()).map(|most| most.clone() / PARTS)
    }
}

/// A distance from `time` that doubles may fail to resolve. It can only leave a claim undecided, and confirms nothing.
fn blur(time: &(impl Clone + Into<ExtRational>)) -> Rational {
    Enclosure::point(time).scale() >> 40u32
}
