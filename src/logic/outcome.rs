//! What a check proves. Every number here is exact; printing rounds it outwards.

use rug::Rational;

use crate::arith::{ExtRational, Interval};
pub use crate::flow::Evidence;
use crate::model::{Expr, Model, Warnings};
pub use crate::symbolic::{Hypothesis, Unproved};

/// A closed range that contains a true value, or a stretch of time. An end may be infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct Enclosure<T = ExtRational> {
    /// The lower bound.
    pub lo: T,
    /// The upper bound.
    pub hi: T,
}

/// An enclosure whose ends are finite.
pub type Bounded = Enclosure<Rational>;

impl Bounded {
    /// One number.
    pub fn exactly(value: &Rational) -> Self {
        Self { lo: value.clone(), hi: value.clone() }
    }

    /// `hi - lo`.
    pub fn width(&self) -> Rational {
        Rational::from(&self.hi - &self.lo)
    }

    /// The same range, as one that might have had an infinite end.
    pub fn to_enclosure(&self) -> Enclosure {
        Enclosure::between(&self.lo, &self.hi)
    }
}

impl Enclosure {
    /// From its two ends.
    pub fn between(lo: impl Into<ExtRational>, hi: impl Into<ExtRational>) -> Self {
        Self { lo: lo.into(), hi: hi.into() }
    }

    /// From finite doubles.
    pub fn of((lo, hi): (f64, f64)) -> Option<Self> {
        Some(Self::between(Rational::from_f64(lo)?, Rational::from_f64(hi)?))
    }

    /// From an interval that may be unbounded.
    pub fn extended(range: Interval) -> Self {
        Self {
            lo: Rational::from_f64(range.lo()).map_or(ExtRational::MinusInfinity, ExtRational::Finite),
            hi: Rational::from_f64(range.hi()).map_or(ExtRational::Infinity, ExtRational::Finite),
        }
    }

    /// Encloses a constant without the engine: by itself if it is rational, and else in doubles.
    pub fn of_constant(model: &Model, constant: &Expr) -> Self {
        let known = model.known(constant);
        known.exact.as_ref().map_or_else(|| Self::extended(known.range), Self::point)
    }

    /// The whole line.
    pub fn everything() -> Self {
        Self::extended(Interval::WHOLE)
    }

    /// Every number from `lo` on.
    pub fn from_on(lo: &Rational) -> Self {
        Self::between(lo, ExtRational::Infinity)
    }

    /// Whether both ends are finite.
    pub fn is_finite(&self) -> bool {
        self.lo.finite().is_some() && self.hi.finite().is_some()
    }

    /// The same range, if they are.
    pub fn bounded(&self) -> Option<Bounded> {
        Some(Bounded { lo: self.lo.finite()?.clone(), hi: self.hi.finite()?.clone() })
    }

    /// The first time of a stretch that is asked about. Only its last may be infinite.
    #[track_caller]
    pub fn start(&self) -> &Rational {
        self.lo.rational()
    }

    /// Both ends of a stretch of time that is known to have an end.
    #[track_caller]
    pub fn ends(&self) -> (&Rational, &Rational) {
        (self.lo.rational(), self.hi.rational())
    }

    /// One number, or one infinity.
    pub fn point(value: &(impl Clone + Into<ExtRational>)) -> Self {
        Self::between(value.clone(), value.clone())
    }

    /// Its length. One infinity has none, as one number has none.
    pub fn width(&self) -> ExtRational {
        self.hi.above(&self.lo)
    }

    /// The mean of its ends. The whole line has none.
    pub fn middle(&self) -> Option<ExtRational> {
        match (&self.lo, &self.hi) {
            (ExtRational::Finite(end), other) | (other, ExtRational::Finite(end)) => {
                Some(other.map(|other| Rational::from(other + end) / 2u8))
            }
            (lo, hi) => (lo == hi).then(|| lo.clone()),
        }
    }

    /// The least absolute value of a member.
    pub fn least(&self) -> ExtRational {
        self.lo.clone().max(-self.hi.clone()).max(0.into())
    }

    /// `max(1, |x|)` at its least: what a relative width is multiplied by. For one infinity, which has no width, it is 1.
    pub fn scale(&self) -> Rational {
        self.least().finite().map_or(Rational::ONE, |least| least.max(Rational::ONE)).clone()
    }

    /// Every sum of a member of each.
    pub fn plus(&self, other: &Bounded) -> Self {
        Self { lo: &self.lo + &other.lo, hi: &self.hi + &other.hi }
    }

    /// Every difference of a member of each.
    pub fn minus(&self, other: &Bounded) -> Self {
        Self { lo: &self.lo - &other.hi, hi: &self.hi - &other.lo }
    }

    /// Every member's negative.
    pub fn negated(&self) -> Self {
        Self { lo: -self.hi.clone(), hi: -self.lo.clone() }
    }
}

impl<T: Clone + Ord> Enclosure<T> {
    /// Whether it is one number.
    pub fn is_point(&self) -> bool {
        self.lo == self.hi
    }

    /// Whether it is a subset of `outer`.
    pub fn is_inside(&self, outer: &Self) -> bool {
        outer.lo <= self.lo && self.hi <= outer.hi
    }

    /// Whether the two have a number in common.
    pub fn meets(&self, other: &Self) -> bool {
        self.lo <= other.hi && other.lo <= self.hi
    }

    /// The smallest range that holds both.
    pub fn hull(&self, other: &Self) -> Self {
        Self { lo: (&self.lo).min(&other.lo).clone(), hi: (&self.hi).max(&other.hi).clone() }
    }

    /// The common part of two enclosures of one value. That they have none is a bug, and never a result.
    pub fn intersection(&self, other: &Self) -> Self {
        assert!(self.meets(other), "two enclosures of one value are disjoint");
        Self { lo: (&self.lo).max(&other.lo).clone(), hi: (&self.hi).min(&other.hi).clone() }
    }
}

/// For **some** value of the parameters, and some start time, there are such values, or values as close as one likes.
#[derive(Clone, Debug, PartialEq)]
pub struct Attained {
    /// Some value is at most this.
    pub at_most: ExtRational,
    /// Some value is at least this.
    pub at_least: ExtRational,
}

impl Attained {
    /// The values are proved to differ by at least this much.
    pub fn spread(&self) -> ExtRational {
        self.at_least.above(&self.at_most)
    }

    /// Whether some value is proved to lie outside `range`.
    pub fn escapes(&self, range: &Enclosure) -> bool {
        self.at_most < range.lo || self.at_least > range.hi
    }
}

/// The answer to a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    True,
    False,
    Undecided,
    /// True for some values of the parameters and false for others.
    Mixed,
}

/// What kept a result open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// The threshold is inside the enclosure.
    Threshold,
    /// The value may touch the threshold without crossing it.
    Tangency,
    /// Two changes of truth may fall on the same instant.
    Coincidence,
    /// A limit on bits, time or steps was reached.
    Limit,
    /// The flow is not proved to settle.
    Unsettled,
}

/// Why a result is undecided or too wide.
#[derive(Clone, Debug, PartialEq)]
pub struct Reason {
    /// The kind of cause.
    pub cause: Cause,
    /// A sentence that names the sub-formula, the state and the time.
    pub message: String,
    /// Nearby thresholds to try, as decimals.
    pub suggestions: Vec<String>,
}

impl Reason {
    /// A limit was reached.
    pub fn limit(message: impl Into<String>) -> Self {
        Self { cause: Cause::Limit, message: message.into(), suggestions: Vec::new() }
    }
}

/// A stretch of start times. A decided piece claims its open interval, or its instant if it has zero width.
#[derive(Clone, Debug, PartialEq)]
pub struct Piece {
    /// Its ends.
    pub time: Enclosure,
    /// The verdict there.
    pub verdict: Verdict,
}

/// What is proved about a change of truth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CrossingKind {
    /// Exactly one zero, with a derivative that is not zero.
    Simple,
    /// The value jumps across the threshold.
    Jump,
    /// Neither is proved.
    Unresolved,
}

/// An undecided piece of a timeline, with its evidence.
#[derive(Clone, Debug, PartialEq)]
pub struct Crossing {
    /// The bracket.
    pub time: Enclosure,
    /// What is proved.
    pub kind: CrossingKind,
    /// The value minus the threshold at the start of the bracket.
    pub before: Option<Enclosure>,
    /// The value minus the threshold at its end.
    pub after: Option<Enclosure>,
    /// The derivative of the value throughout the bracket.
    pub slope: Option<Enclosure>,
}

impl Crossing {
    /// A bracket about which nothing is proved.
    pub fn unresolved(time: Enclosure) -> Self {
        Self { time, kind: CrossingKind::Unresolved, before: None, after: None, slope: None }
    }
}

/// The truth of a formula over a window of start times.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Timeline {
    /// They tile the window, and neighbours differ in verdict.
    pub pieces: Vec<Piece>,
    /// One for each undecided piece.
    pub crossings: Vec<Crossing>,
}

/// An enclosure of a function on the whole of a closed stretch of time, which may be one instant.
#[derive(Clone, Debug, PartialEq)]
pub struct Band {
    /// The stretch.
    pub time: Enclosure,
    /// Contains every value taken on it.
    pub value: Enclosure,
}

/// A sub-formula's results in one state of the tagged agents.
#[derive(Clone, Debug)]
pub struct Trace {
    /// The state of each tagged agent; empty for a condition on the population alone.
    pub state: Vec<usize>,
    /// The value that is compared, in order of time; empty for a Boolean operator, and one band for one instant.
    pub bands: Vec<Band>,
    /// Its truth, or `None` for a query.
    pub timeline: Option<Timeline>,
}

/// A node in the tree of a property's sub-formulas. Those that depend on the agents' state alone are left out.
#[derive(Clone, Debug)]
pub struct Detail {
    /// The sub-formula.
    pub text: String,
    /// The threshold that the bands are compared with.
    pub threshold: Option<Enclosure>,
    /// The start state first, then other states that the agents can reach.
    pub traces: Vec<Trace>,
    /// How many reachable states are left out of `traces`.
    pub omitted: usize,
    /// The operands.
    pub children: Vec<Detail>,
}

/// A part of the parameter box and the verdict throughout it.
#[derive(Clone, Debug, PartialEq)]
pub struct SubBox {
    /// A range for each of [`Ranges::parameters`].
    pub sides: Vec<Enclosure>,
    /// True, false or undecided.
    pub verdict: Verdict,
}

/// What is proved about a box of parameters.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ranges {
    /// The indices of the parameters that are ranges.
    pub parameters: Vec<usize>,
    /// Values of them at which the formula is proved true.
    pub true_at: Option<Vec<Rational>>,
    /// Values of them at which the formula is proved false.
    pub false_at: Option<Vec<Rational>>,
    /// The values taken are proved to differ by at least this much: the real spread in the enclosure.
    pub spread: Option<ExtRational>,
    /// If a map is asked for, sub-boxes that tile the box.
    pub map: Vec<SubBox>,
}

/// The result of one task.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// `None` for a query.
    pub verdict: Option<Verdict>,
    /// The outermost `P` or `R` at one start time.
    pub value: Option<Enclosure>,
    /// For a query over a window of start times, every value taken.
    pub range: Option<Enclosure>,
    /// For either of those, the values that are proved to be taken.
    pub attained: Option<Attained>,
    /// Whether every hypothesis is proved under which all large populations share the verdict.
    pub robust: bool,
    /// Otherwise, for true and false, one that is not.
    pub unproved: Option<Unproved>,
    /// The outermost thresholds may move by less than this without changing the verdict.
    pub margin: Option<Rational>,
    /// Present when the result is undecided or too wide.
    pub reason: Option<Reason>,
    /// The start times, rounded inwards where they are irrational. One start time is rounded outwards, and so is a
    /// window that has no `certain` time.
    pub window: Option<Enclosure>,
    /// Times that are proved to be start times.
    pub certain: Option<Enclosure>,
    /// Present for a formula over a window of start times.
    pub timeline: Option<Timeline>,
    /// Present when a parameter is a range.
    pub ranges: Option<Ranges>,
    /// If it is asked for, the tree of sub-formulas.
    pub detail: Option<Detail>,
    /// For a question about the long run, the trap that holds the flow. With ranges each sub-box has its own.
    pub trap: Option<Evidence>,
    /// What a reader must know besides.
    pub warnings: Warnings,
    /// The precision reached, in bits; 53 is doubles.
    pub bits: u32,
}

/// The populations at one time.
#[derive(Clone, Debug)]
pub struct Populations {
    /// Each state's name and amount, then each definition's.
    pub amounts: Vec<(String, Enclosure)>,
    /// Present when an amount is too wide.
    pub reason: Option<Reason>,
    /// What a reader must know besides.
    pub warnings: Warnings,
    /// For the limits, the trap that holds the flow.
    pub trap: Option<Evidence>,
    /// The precision reached, in bits.
    pub bits: u32,
}

/// The largest or the least value of a population over a window of time.
#[derive(Clone, Debug)]
pub struct Peak {
    /// The value. Over an endless window, or beside a jump, it may only be neared.
    pub value: Enclosure,
    /// Holds every time at which it is taken or neared.
    pub at: Enclosure,
}

/// The extremes of one population.
#[derive(Clone, Debug)]
pub struct Span {
    /// The state or the definition.
    pub name: String,
    /// Its least value.
    pub smallest: Peak,
    /// Its largest value.
    pub largest: Peak,
}

/// The populations over a window of time.
#[derive(Clone, Debug)]
pub struct Extremes {
    /// Each state, then each definition.
    pub amounts: Vec<Span>,
    /// Present when a value is too wide.
    pub reason: Option<Reason>,
    /// What a reader must know besides.
    pub warnings: Warnings,
    /// For an endless window, the trap that holds the flow.
    pub trap: Option<Evidence>,
    /// The precision reached, in bits.
    pub bits: u32,
}

/// One function of time, enclosed at sample times and between them.
#[derive(Clone, Debug)]
pub struct Curve {
    /// The population's name, or the start states such as `S,I`.
    pub name: String,
    /// Enclosures at evenly spaced instants, both ends among them.
    pub points: Vec<Band>,
    /// Enclosures on stretches that tile the axis. They are cut at the instants.
    pub bands: Vec<Band>,
}

/// Curves from one integration.
#[derive(Clone, Debug, Default)]
pub struct Curves {
    /// One for each population or task.
    pub curves: Vec<Curve>,
    /// Present when a point is too wide.
    pub reason: Option<Reason>,
    /// What a reader must know besides.
    pub warnings: Warnings,
}

impl Outcome {
    /// Whether every value lies in `range`, if that is proved either way.
    pub fn is_within(&self, range: &Enclosure) -> Option<bool> {
        let (outer, attained) = (self.value.as_ref().or(self.range.as_ref())?, self.attained.as_ref());

        let escapes = !outer.meets(range) || attained.is_some_and(|attained| attained.escapes(range));
        if outer.is_inside(range) { Some(true) } else { escapes.then_some(false) }
    }
}
