//! One sub-box: what is known on it, its points, and its halves.

use rug::Rational;

use crate::arith::bound::largest;
use crate::flow::Stop;
use crate::guess::effort::{Effort, Miss};
use crate::guess::halving::{Halving, Sensitivity};
use crate::logic::engine::Doubt;
use crate::logic::sample::{Lie, Sample};
use crate::refine::found::Found;
use crate::refine::levels::{Answer, Standing};

/// The ends of each range.
pub type SubBoxSides = Vec<(Rational, Rational)>;
/// A value for each range.
pub type Point = Vec<Rational>;

/// What one try at a sub-box gave: an answer, or why there is none.
pub type Tried = Result<Answer, Stop>;

/// A sub-box.
pub struct Leaf {
    /// Its sides.
    pub sides: SubBoxSides,
    /// What holds on it, unless the enclosure was lost.
    pub answer: Option<Answer>,
    /// Why the last try that gave no enclosure did not.
    pub stop: Option<Stop>,
    /// Why its models may not all be valid. While that is serious, it has no answer.
    pub(super) doubt: Option<Doubt>,
    /// How it was last tried, and how that missed.
    pub(super) effort: Effort,
    pub(super) miss: Miss,
    /// Roughly how far the flow moves with each range, relative to its size.
    pub(super) influence: Vec<f64>,
    /// How many times each side has been halved.
    pub(super) depths: Vec<usize>,
}

/// Which way a quantity is to be extreme.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Towards {
    Low,
    High,
}

/// The error of a sample, relative to its size.
fn relative_blur(sample: &Sample) -> f64 {
    sample.blur().map(|blur| blur / sample.outer.scale()).to_f64().min(1e300)
}

/// The error of a sample, relative to its spread over the box.
fn blur_of_spread(sample: &Sample) -> f64 {
    sample.blur().to_f64() / (2.0 * sample.lie.moves.iter().sum::<f64>()).max(1e-300)
}

impl Leaf {
    /// A box that has not been tried.
    pub(super) fn new(sides: SubBoxSides, effort: Effort) -> Self {
        let (influence, depths) = (vec![0.0; sides.len()], vec![0; sides.len()]);
        Self { sides, answer: None, stop: None, doubt: None, effort, miss: Miss::Lost(0.0), influence, depths }
    }

    pub(super) fn samples(&self) -> &[Sample] {
        self.answer.as_ref().map_or(&[], |answer| &answer.samples)
    }

    /// The gaps of its undecided comparisons.
    pub(super) fn gaps(&self) -> impl Iterator<Item = &Sample> {
        self.answer.iter().flat_map(|answer| &answer.clues.open).map(|open| &open.gap)
    }

    pub(super) fn is_in_doubt(&self) -> bool {
        self.doubt.as_ref().is_some_and(|doubt| doubt.serious)
    }

    /// Whether the flow is not proved to settle on it.
    pub(super) fn is_unsettled(&self) -> bool {
        self.answer.as_ref().is_some_and(|answer| answer.standing == Standing::Stuck)
    }

    /// Takes in a try. An earlier answer stays unless `is_no_worse` finds the new one as good.
    pub(super) fn receive(&mut self, tried: Tried, is_no_worse: impl Fn(&Found, &Found) -> bool) {
        let mut answer = match tried {
            Ok(answer) => answer,
            Err(stop) => return (self.miss, self.stop) = (Miss::Lost(stop.lost_at().unwrap_or(0.0)), Some(stop)),
        };
        let doubt = answer.doubt.take();
        let serious = doubt.as_ref().filter(|doubt| doubt.serious).map(|doubt| doubt.depth);
        self.miss = Miss::Blurred {
            result: serious.unwrap_or_else(|| largest(answer.samples.iter().map(relative_blur))),
            comparison: largest(answer.clues.open.iter().map(|open| blur_of_spread(&open.gap))),
        };
        self.influence.clone_from(&answer.clues.influence);
        self.influence.resize(self.sides.len(), 0.0);
        if serious.is_some() || self.answer.as_ref().is_none_or(|older| is_no_worse(&older.result, &answer.result)) {
            (self.answer, self.doubt) = (serious.is_none().then_some(answer), doubt);
        }
    }

    /// The point with these coordinates in `[-1, 1]`.
    pub(super) fn at(&self, coordinate: impl Fn(usize) -> f64) -> Point {
        let value = |(range, (lo, hi)): (usize, &(Rational, Rational))| {
            let share = (Rational::from_f64(coordinate(range)).unwrap_or_default() + 1u8) >> 1u32;
            Rational::from(hi - lo) * share + lo
        };
        self.sides.iter().enumerate().map(value).collect()
    }

    pub(super) fn middle(&self) -> Point {
        self.at(|_| 0.0)
    }

    /// The point at which a quantity with this `lie` is extreme. A range that it is not seen to move with takes an end.
    pub(super) fn extreme(&self, lie: &Lie, side: Towards) -> Point {
        let (place, end) = if side == Towards::Low { (&lie.lowest, -1.0) } else { (&lie.highest, 1.0) };
        let is_seen = |range: usize| lie.moves.get(range).is_some_and(|&moves| moves > 0.0);
        self.at(|range| place.get(range).copied().filter(|_| is_seen(range)).unwrap_or(end))
    }

    /// The range that is best halved.
    pub(super) fn weightiest(&self, names: &[&str], for_map: bool) -> usize {
        let seen = |sample: &'_ Sample| Sensitivity {
            moves: sample.lie.moves.clone(),
            scale: sample.outer.scale().to_f64(),
            blur: relative_blur(sample),
        };
        let halving = Halving { depths: &self.depths, influence: &self.influence, is_lost: self.answer.is_none() };
        let (samples, gaps) = (Vec::from_iter(self.samples().iter().map(seen)), Vec::from_iter(self.gaps().map(seen)));
        halving.weightiest(&samples, &gaps, names, for_map)
    }

    /// Its two halves along `range`, which together are the whole.
    pub(super) fn halves(&self, range: usize, effort: Effort) -> [Self; 2] {
        let middle = self.middle().swap_remove(range);
        let mut halves = [(); 2].map(|()| {
            let mut half = Self::new(self.sides.clone(), effort);
            (half.influence, half.depths) = (self.influence.clone(), self.depths.clone());
            half.influence[range] /= 2.0;
            half.depths[range] += 1;
            half
        });
        (halves[0].sides[range].1, halves[1].sides[range].0) = (middle.clone(), middle);
        halves
    }
}
