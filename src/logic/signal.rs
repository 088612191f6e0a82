//! Three-valued truth, and its course over time.

use std::ops::Not;

use super::outcome::{Enclosure, Piece, Verdict};
use crate::chain::Piecewise;
use crate::model::Relation;
use crate::symbolic::Sign;

/// Kleene's truth values, in the order in which "and" is the minimum and "or" the maximum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    False,
    Unknown,
    True,
}

/// The truth of a formula in one state.
pub type Signal = Piecewise<Truth>;

impl From<bool> for Truth {
    fn from(holds: bool) -> Self {
        if holds { Self::True } else { Self::False }
    }
}

impl Not for Truth {
    type Output = Self;
    fn not(self) -> Self {
        match self {
            Self::False => Self::True,
            Self::Unknown => Self::Unknown,
            Self::True => Self::False,
        }
    }
}

impl From<Truth> for Verdict {
    fn from(truth: Truth) -> Self {
        match truth {
            Truth::False => Self::False,
            Truth::Unknown => Self::Undecided,
            Truth::True => Self::True,
        }
    }
}

impl Truth {
    /// Whether a difference with one of these signs stands in `relation` to zero.
    pub fn of(sign: Sign, relation: Relation) -> Self {
        sign.orders().map(|order| Self::from(relation.holds(order))).reduce(Self::either).unwrap_or(Self::Unknown)
    }

    /// What is known of a value that is one of the two.
    pub fn either(self, other: Self) -> Self {
        if self == other { self } else { Self::Unknown }
    }

    /// "If and only if".
    pub fn iff(self, other: Self) -> Self {
        self.min(other).max((!self).min(!other))
    }

    /// Reads "unknown" as true if `hopeful`, and else as false.
    pub fn holds(self, hopeful: bool) -> bool {
        self == Self::True || (hopeful && self == Self::Unknown)
    }
}

/// Whether `signal` has one known value on the whole of a closed stretch of time.
pub fn is_steady(signal: &Signal, span: &Enclosure) -> bool {
    signal.values(&span.lo, &span.hi).copied().reduce(Truth::either) != Some(Truth::Unknown)
}

/// The pieces of `signal` on `span`. An instant is a piece only where neither neighbour can stand for it.
pub fn pieces(signal: &Signal, span: &Enclosure) -> Vec<Piece> {
    let mut times: Vec<_> = [span.lo.clone()]
        .into_iter()
        .chain(signal.within(&span.lo, &span.hi).iter().map(|change| (&change.time).into()))
        .chain([span.hi.clone()])
        .collect();
    times.dedup();
    let mut pieces: Vec<Piece> = Vec::new();
    for (index, time) in times.iter().enumerate() {
        let (at, after) = (
            Verdict::from(*signal.at(time)),
            times.get(index + 1).map(|end| (end, Verdict::from(*signal.after(time)))),
        );
        let neighbours = [pieces.last().map(|last| last.verdict), after.map(|(_, verdict)| verdict)];
        let alone = !neighbours.iter().flatten().any(|&other| other == at || other == Verdict::Undecided);
        for (end, verdict) in alone.then_some((time, at)).into_iter().chain(after) {
            match pieces.last_mut() {
                Some(last) if last.verdict == verdict => last.time.hi.clone_from(end),
                _ => pieces.push(Piece { time: Enclosure { lo: time.clone(), hi: end.clone() }, verdict }),
            }
        }
    }
    pieces
}
