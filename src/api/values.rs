//! The small values that results are made of.

use std::fmt;

use rug::Rational;

use crate::arith::ExtRational;
use crate::arith::decimal::Toward;
use crate::audit;
use crate::refine::{self, Enclosure};

/// A closed range of numbers, with exact ends.
///
/// An end is a plain decimal such as `"0.9401760372"`, or `"inf"` or `"-inf"` where there is no bound. Only a number that
/// the user wrote, such as the side of a box, can be a fraction such as `"1/3"`.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    ends: [String; 2],
    doubles: (f64, f64),
}

impl Bounds {
    /// The lower end.
    pub fn lo(&self) -> &str {
        &self.ends[0]
    }

    /// The upper end.
    pub fn hi(&self) -> &str {
        &self.ends[1]
    }

    /// Both ends, rounded outwards to doubles.
    pub fn to_f64(&self) -> (f64, f64) {
        self.doubles
    }

    /// Between two ends, of which a missing one is infinite.
    pub(crate) fn between(lo: Option<&Rational>, hi: Option<&Rational>) -> Self {
        Self::of(&Enclosure {
            lo: lo.map_or(ExtRational::MinusInfinity, Into::into),
            hi: hi.map_or(ExtRational::Infinity, Into::into),
        })
    }

    /// The order of the ends was checked when they were rounded. One from a certificate that was read is as it claims.
    pub(crate) fn of(Enclosure { lo, hi }: &Enclosure) -> Self {
        let doubles = (lo.to_f64_toward(Toward::Down), hi.to_f64_toward(Toward::Up));
        Self { ends: [lo.to_string(), hi.to_string()], doubles }
    }
}

/// Prints `[lo, hi]`.
impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}, {}]", self.lo(), self.hi())
    }
}

/// The answer to a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// Proved. Over a window, it holds at every start time.
    True,
    /// Disproved. Over a window, it fails at some start time.
    False,
    /// Neither is proved.
    Undecided,
    /// True for some values of the parameters that are ranges, and false for others.
    Mixed,
}

impl Verdict {
    pub(crate) fn of(verdict: refine::Verdict) -> Self {
        match verdict {
            refine::Verdict::True => Self::True,
            refine::Verdict::False => Self::False,
            refine::Verdict::Undecided => Self::Undecided,
            refine::Verdict::Mixed => Self::Mixed,
        }
    }
}

/// Prints the word that JSON has.
impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::True => "true",
            Self::False => "false",
            Self::Undecided => "undecided",
            Self::Mixed => "mixed",
        })
    }
}

/// How a whole call went, from best to worst. The command line exits with 0, 3 and 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Status {
    /// Every formula or claim holds, and every value is as narrow as asked.
    Holds,
    /// Nothing fails, but something is undecided, too wide or cut short.
    Open,
    /// A formula is false or mixed, or a claim is refuted.
    Fails,
}

impl Status {
    pub(crate) fn open_if(open: bool) -> Self {
        if open { Self::Open } else { Self::Holds }
    }

    /// The worst of some results.
    pub(crate) fn of(records: &[audit::Record]) -> Self {
        let one = |record: &audit::Record| match record.verdict {
            Some(refine::Verdict::False | refine::Verdict::Mixed) => Self::Fails,
            Some(refine::Verdict::Undecided) => Self::Open,
            _ => Self::open_if(record.reason.is_some()),
        };
        records.iter().map(one).max().unwrap_or(Self::Holds)
    }
}

/// Why a result is undecided, too wide, or not proved robust.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reason {
    /// The word that JSON has, such as `threshold`, `tangency`, `coincidence`, `limit` or `unsettled`. More may come.
    pub kind: &'static str,
    /// The sub-formula, the state and the time.
    pub message: String,
    /// Nearby thresholds to try.
    pub suggestions: Vec<String>,
}

impl Reason {
    pub(crate) fn of(reason: &audit::Reason) -> Self {
        Self { kind: reason.kind.word(), message: reason.message.clone(), suggestions: reason.suggestions.clone() }
    }
}
