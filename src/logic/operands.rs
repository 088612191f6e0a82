//! From an operator's three-valued operands to the two-valued paths of a lower run and an upper run.
//!
//! Until and next are monotone in their operands and in their window. So the lower run reads unknown as false and
//! takes the shortest window, and the upper run reads it as true and takes the longest.

use rug::Rational;

use super::outcome::Bounded;
use super::signal::{Signal, Truth};
use crate::chain::{Course, Ending, Fate, Path, Piecewise};

/// An until, a next or a reward, with its operands judged.
pub struct Operands {
    /// The truth of the until's safe operand, or of nothing for a next, in each state.
    pub safe: Vec<Signal>,
    /// The truth of its goal.
    pub goal: Vec<Signal>,
    /// Encloses the two time bounds. There may be no second.
    pub times: (Bounded, Option<Bounded>),
    /// For a share, the truth of its operand.
    pub counted: Vec<Signal>,
    /// What is measured.
    pub shape: Shape,
}

/// What the paths of an operator measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// The chance that the first jump wins.
    Next,
    /// The chance of winning.
    Until,
    /// What is earned along the way.
    Accumulated,
    /// The income at the end.
    Instant,
    /// What is earned until the path loses, or infinity if it may never.
    Passage,
    /// The long-run share of the time in the states that are counted.
    Share,
    /// What is earned for each unit of time in the long run.
    Average,
}

/// Which way to read what is unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Approximation {
    /// As false.
    Lower,
    /// As true.
    Upper,
}

/// Whether each operand holds.
#[derive(Clone, Copy, PartialEq)]
struct Holds {
    safe: bool,
    goal: bool,
}

impl Approximation {
    /// Whether a truth counts as true.
    pub fn reads(self, truth: Truth) -> bool {
        truth.holds(self == Self::Upper)
    }
}

impl Holds {
    fn fate(self) -> Fate {
        match self {
            Self { goal: true, .. } => Fate::Win,
            Self { safe: true, .. } => Fate::Go,
            _ => Fate::Lose,
        }
    }
}

impl Operands {
    /// Whether there is no latest time.
    pub fn is_endless(&self) -> bool {
        self.times.1.is_none()
    }

    /// Whether it is a long-run average, so that nothing counts on the way there.
    pub fn is_average(&self) -> bool {
        matches!(self.shape, Shape::Share | Shape::Average)
    }

    /// The runs that are needed. One is enough where nothing is unknown.
    pub fn runs(&self) -> &'static [Approximation] {
        let known = |signal: &Signal| {
            signal.first != Truth::Unknown
                && signal.changes.iter().all(|it| it.at != Truth::Unknown && it.after != Truth::Unknown)
        };
        let sharp = self.times.0.is_point()
            && self.times.1.iter().all(Bounded::is_point)
            && self.safe.iter().chain(&self.goal).chain(&self.counted).all(known);
        if sharp { &[Approximation::Lower] } else { &[Approximation::Lower, Approximation::Upper] }
    }

    /// The fates, with the safe operand read as in the run `safely`, and the `goal`, if there is one, as in `hopefully`.
    ///
    /// At a breakpoint a state wins if the goal holds there. Otherwise it loses, unless it is safe there and just after.
    fn course(&self, goal: Option<&[Signal]>, safely: Approximation, hopefully: Approximation) -> Course {
        let never = Piecewise::new(Truth::False);
        let mut states = Vec::new();
        for (state, safe) in self.safe.iter().enumerate() {
            let read = |safe: &Truth, goal: &Truth| Holds { safe: safely.reads(*safe), goal: hopefully.reads(*goal) };
            let both = safe.zip(goal.map_or(&never, |goal| &goal[state]), read);
            let mut fates = Piecewise::new(both.first.fate());
            for change in &both.changes {
                let at = Holds { safe: change.at.safe && change.after.safe, goal: change.at.goal };
                fates.push(&change.time, at.fate(), change.after.fate());
            }
            states.push(fates);
        }
        Piecewise::gather(&states)
    }

    /// The path with the longest window, with each operand read as in its own run.
    pub fn reading(&self, safe: Approximation, goal: Approximation) -> Path {
        Path {
            courses: [self.course(None, safe, goal), self.course(Some(&self.goal), safe, goal)],
            from: self.times.0.lo.clone(),
            to: self.times.1.as_ref().map(|to| (&to.hi).max(&self.times.0.lo).clone()),
            next: self.shape == Shape::Next,
            ending: match self.shape {
                Shape::Until => Ending::Goal,
                Shape::Instant => Ending::Income,
                _ => Ending::Nothing,
            },
        }
    }

    /// The path of a run, and the length of time for which it must assume that nothing happens.
    pub fn path(&self, run: Approximation) -> (Path, Rational) {
        let ((from, to), mut path) = (&self.times, self.reading(run, run));
        if matches!(self.shape, Shape::Accumulated | Shape::Instant) {
            path.from = if self.shape == Shape::Instant { path.end() } else { &from.lo }.clone();
            return (path, to.as_ref().map(Bounded::width).unwrap_or_default());
        }
        if run == Approximation::Upper {
            return (path, Rational::new());
        }
        if let Some(to) = to.as_ref().filter(|to| from.hi > to.lo) {
            return self.instant(run, to);
        }
        (path.from, path.to) = (from.hi.clone(), to.as_ref().map(|to| to.lo.clone()));
        (path, Rational::new())
    }

    /// The same for a stretch of start times. A solve over those takes a step for each length of the window, so a window
    /// that is no longer than the rounding of its ends is read as an instant by both runs.
    pub fn path_over_starts(&self, run: Approximation) -> (Path, Rational) {
        /// The window is that short if its ends agree to this many bits.
        const BITS: u32 = 32;
        let (from, Some(to)) = &self.times else { return self.path(run) };
        let rounded = from.hi > to.lo && from.hull(to).width() << BITS < to.lo;
        if rounded && matches!(self.shape, Shape::Until | Shape::Next) { self.instant(run, to) } else { self.path(run) }
    }

    /// The path whose window is the earliest instant that it may hold, and the time from then to the latest.
    ///
    /// Take a path that is safe before that instant, and does not jump in that time. It wins if its state is safe and in
    /// the goal throughout, and only if its state is in the goal at some point.
    fn instant(&self, run: Approximation, to: &Bounded) -> (Path, Rational) {
        let (from, mut path) = (&self.times.0, self.reading(run, run));
        let doubt = from.hull(to).width();
        let goal = |(safe, goal): (&Signal, &Signal)| match run {
            Approximation::Lower => during(&safe.zip(goal, |safe, goal| *safe.min(goal)), &doubt, Truth::min),
            Approximation::Upper => during(goal, &doubt, Truth::max),
        };
        let goal: Vec<Signal> = self.safe.iter().zip(&self.goal).map(goal).collect();
        let earliest = (&from.lo).min(&to.lo);
        (path.from, path.to) = (earliest.clone(), Some(earliest.clone()));
        path.courses[1] = self.course(Some(&goal), run, run);
        (path, doubt)
    }
}

/// At each time, the `join` of the truths of `signal` from then until `length` later.
fn during(signal: &Signal, length: &Rational, join: fn(Truth, Truth) -> Truth) -> Signal {
    let mut times: Vec<Rational> =
        signal.changes.iter().flat_map(|it| [Rational::from(&it.time - length), it.time.clone()]).collect();
    times.sort();
    times.dedup();
    let joined =
        |time: &Rational| signal.values(time, &Rational::from(time + length)).copied().fold(*signal.at(time), join);
    let mut all = Piecewise::new(signal.first);
    for (index, time) in times.iter().enumerate() {
        let later =
            times.get(index + 1).map_or_else(|| Rational::from(time + 1u8), |next| Rational::from(time + next) >> 1u32);
        all.push(time, joined(time), joined(&later));
    }
    all
}
