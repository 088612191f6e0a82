//! Expected rewards that may be infinite. Their tracks hold finite numbers, and this says what those numbers mean.

use super::outcome::{Attained, Enclosure};
use super::sample::{Bounds, Sample};
use crate::arith::ExtRational;
use crate::chain::Piecewise;
use crate::symbolic::Sign;

/// The ends of a stretch are left out by this many halvings of its length.
const INSET_BITS: u32 = 48;

/// What the tracks of a value say at one time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// They enclose it.
    Finite,
    /// The lower one is a lower bound, and it may be infinite.
    AtLeast,
    /// Nothing: it is infinite.
    Infinite,
    /// Nothing.
    Unknown,
}

/// Some tracks, with the extent of each function over time. With no extents, all are finite.
pub struct Extended<B> {
    /// The tracks.
    pub tracks: B,
    /// One for each function, or none.
    pub extents: Vec<Piecewise<Extent>>,
    /// Whether no function is ever negative, because nothing that is earned is.
    pub not_negative: bool,
}

impl Extent {
    /// The signs of the value minus a number, from those that the `lower` track and the `upper` one leave.
    pub fn sign(self, lower: Sign, upper: Sign) -> Sign {
        let at_least = |sign: Sign| if sign.within(Sign::NOT_NEGATIVE) { sign.or(Sign::POSITIVE) } else { Sign::ANY };
        let flip = |sign: Sign| sign.times(Sign::NEGATIVE);
        match self {
            Self::Finite => at_least(lower).and(flip(at_least(flip(upper)))),
            Self::AtLeast => at_least(lower),
            Self::Infinite => Sign::POSITIVE,
            Self::Unknown => Sign::ANY,
        }
    }
}

impl<B> Extended<B> {
    /// One extent that holds for a function throughout `span`.
    pub fn extent(&self, index: usize, span: &Enclosure) -> Extent {
        let Some(extents) = self.extents.get(index) else { return Extent::Finite };
        let either = |a: Extent, b: Extent| match (a, b) {
            _ if a == b => a,
            (Extent::Unknown, _) | (_, Extent::Unknown) => Extent::Unknown,
            _ => Extent::AtLeast,
        };
        extents.values(&span.lo, &span.hi).copied().reduce(either).unwrap_or(Extent::Unknown)
    }

    /// Encloses a function on `span`, where its tracks give the enclosure `finite`.
    fn widened(&self, index: usize, span: &Enclosure, finite: Option<Enclosure>) -> Option<Enclosure> {
        let Enclosure { lo, hi } = match self.extent(index, span) {
            Extent::Finite => finite?,
            Extent::AtLeast => Enclosure { lo: finite?.lo, hi: ExtRational::Infinity },
            Extent::Infinite => Enclosure::point(&ExtRational::Infinity),
            Extent::Unknown => Enclosure::everything(),
        };
        Some(Enclosure { lo: if self.not_negative { lo.max(0.into()) } else { lo }, hi })
    }

    fn sample(&self, index: usize, span: &Enclosure, finite: Option<Sample>) -> Option<Sample> {
        match self.extent(index, span) {
            Extent::Finite => {
                let sample = finite?;
                Some(Sample { outer: self.widened(index, span, Some(sample.outer))?, ..sample })
            }
            _ => self.widened(index, span, finite.map(|sample| sample.outer)).map(Sample::within),
        }
    }
}

impl<B: Bounds> Bounds for Extended<B> {
    fn span(&self) -> Enclosure {
        self.tracks.span()
    }

    fn at(&self, index: usize, time: &Enclosure) -> Option<Sample> {
        self.sample(index, time, self.tracks.at(index, time))
    }

    fn throughout(&self, index: usize, span: &Enclosure, tolerance: f64) -> Option<Sample> {
        let mut whole = self.sample(index, span, self.tracks.throughout(index, span, tolerance))?;
        let Some(extents) = self.extents.get(index).filter(|_| self.extent(index, span) == Extent::AtLeast) else {
            return Some(whole);
        };
        // Each stretch with one extent shows values that are taken, away from its ends.
        let changes = extents.within(&span.lo, &span.hi).iter().map(|change| (&change.time).into());
        let ends: Vec<ExtRational> = [span.lo.clone()].into_iter().chain(changes).chain([span.hi.clone()]).collect();
        for pair in ends.windows(2).filter(|pair| pair[0] < pair[1]) {
            let inset = pair[1].above(&pair[0]).min(1.into()).rational().clone() >> INSET_BITS;
            let inside = Enclosure { lo: &pair[0] + &inset, hi: &pair[1] - &inset };
            let Sample { reached, .. } =
                self.sample(index, &inside, self.tracks.throughout(index, &inside, tolerance))?;
            whole.reached.at_most = whole.reached.at_most.min(reached.at_most);
            whole.reached.at_least = whole.reached.at_least.max(reached.at_least);
        }
        whole.attained = Attained { at_most: whole.reached.at_most.clone(), at_least: whole.reached.at_least.clone() };
        Some(whole)
    }

    fn range(&self, index: usize, span: &Enclosure) -> Option<Enclosure> {
        self.widened(index, span, self.tracks.range(index, span))
    }
}
