//! Whether a path has any chance of winning or of losing, from the chain's graph alone.
//!
//! Where rates are bounded, a path stays where it is for any time with positive probability. It follows any sequence of
//! jumps with positive probability within a stretch of time on which their rates are positive. Neither is certain in a
//! state with a rate that is not proved finite: all that is known there is that a path leaves by a jump, if at all.

use rug::Rational;

use super::{Ending, Fate, Path, Piecewise, Solver};
use crate::arith::{ExtRational, Real};
use crate::model::agents::{Chain, Jump};
use crate::symbolic::Sign;

/// Which jumps count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edges {
    /// Those whose rate is proved positive.
    Certain,
    /// Those whose rate is not proved zero.
    Possible,
}

/// What a search makes of a rate on a stretch of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// Its jumps count.
    Taken,
    /// They do not.
    Ignored,
    /// It is not proved finite, so it may force its jump, and rule out any other.
    Forcing,
}

impl<F: Real> Solver<'_, F> {
    /// For each rate of the chain over time, whether its jumps count.
    pub fn usable(&self, edges: Edges, from: &Rational, to: &ExtRational) -> Piecewise<Vec<Use>> {
        let count = self.chain.jumps.iter().flatten().map(|jump| jump.rate + 1).max().unwrap_or(0);
        let mut usable = Piecewise::new(vec![Use::Ignored; count]);
        for step in self.flow.touching(from, to) {
            let counts = |rate: usize| match (edges, self.flow.sign(step, rate)) {
                (Edges::Certain, sign) => sign == Sign::POSITIVE || self.flow.value(step, rate).floor() > 0.0,
                (Edges::Possible, sign) => sign != Sign::ZERO && !self.flow.value(step, rate).is_zero(),
            };
            let used = |rate: usize| match edges {
                Edges::Certain if !self.flow.is_finite(step, rate) => Use::Forcing,
                _ if counts(rate) => Use::Taken,
                _ => Use::Ignored,
            };
            let now: Vec<Use> = (0..count).map(used).collect();
            usable.push(&step.from, now.clone(), now);
        }
        usable
    }
}

/// The question whether a path can meet a fate.
pub struct Reachability<'a> {
    /// The chain.
    pub chain: &'a Chain,
    /// The path.
    pub path: &'a Path,
    /// Winning or losing.
    pub fate: Fate,
    /// For each rate over time, whether its jumps count.
    pub usable: &'a Piecewise<Vec<Use>>,
    /// For a path with no latest time: a time after which nothing changes, and the states in which a path that lasts
    /// beyond it counts as meeting the fate.
    pub beyond: Option<(&'a Rational, &'a [bool])>,
}

impl Reachability<'_> {
    /// The answer in each state, for start times from `from` to `to`.
    pub fn can_meet(&self, from: &Rational, to: &ExtRational) -> Vec<Piecewise<bool>> {
        let Self { path, usable, .. } = *self;
        let changes = path.courses.iter().flat_map(|course| &course.changes).map(|change| &change.time);
        let mut marks: Vec<&Rational> = changes.chain(usable.changes.iter().map(|change| &change.time)).collect();
        marks.sort();
        marks.dedup();
        // The answer can change only where the start, or the end of a leg, meets a mark.
        let legs = || [Rational::ZERO, &path.from].into_iter().chain(&path.to);
        let shifted = marks.iter().flat_map(|&mark| legs().map(move |end| Rational::from(mark - end)));
        let ends = [from].into_iter().chain(to.finite()).cloned();
        let mut times: Vec<Rational> = shifted.filter(|time| from < time && to > time).chain(ends).collect();
        times.sort();
        times.dedup();
        let answer = |time: &Rational| self.at(&marks, time);
        let mut all: Vec<_> = answer(from).into_iter().map(Piecewise::new).collect();
        for (index, time) in times.iter().enumerate() {
            let at = answer(time);
            let after = match times.get(index + 1) {
                Some(next) => answer(&(Rational::from(time + next) >> 1u32)),
                // The start times have no end, and no later one meets a mark.
                None if to > time => answer(&Rational::from(time + 1u8)),
                None => at.clone(),
            };
            all.iter_mut().zip(at.into_iter().zip(after)).for_each(|(state, (at, after))| state.push(time, at, after));
        }
        all
    }

    /// The same for one start time, by a search backwards through the stretches between `marks`.
    fn at(&self, marks: &[&Rational], time: &Rational) -> Vec<bool> {
        let Self { path, fate, usable, .. } = *self;
        let middle = Rational::from(time + &path.from);
        let end = self
            .beyond
            .map_or_else(|| Rational::from(time + path.end()), |(settled, _)| settled.max(&middle).clone() + 1u8);
        let wins = |&last: &Fate| last == Fate::Win && path.ending == Ending::Goal;
        let mut can: Vec<bool> = match self.beyond {
            Some((_, marked)) => marked.to_vec(),
            None => path.courses[1].at(&end).iter().map(|last| wins(last) == (fate == Fate::Win)).collect(),
        };
        let fix = |can: &mut [bool], fates: &[Fate]| {
            can.iter_mut()
                .zip(fates)
                .filter(|(_, own)| !path.next && **own != Fate::Go)
                .for_each(|(can, own)| *can = *own == fate);
        };
        for (course, from, to) in [(&path.courses[1], &middle, &end), (&path.courses[0], time, &middle)] {
            let inner = &marks[marks.partition_point(|mark| *mark <= from)..];
            let inner = &inner[..inner.partition_point(|mark| *mark < to)];
            for &start in inner.iter().rev().chain([&from]).filter(|_| from < to) {
                fix(&mut can, course.after(start));
                self.cross(&mut can, course.after(start), usable.after(start));
                fix(&mut can, course.at(start));
            }
        }
        can
    }

    /// From the states that `can` meet the fate at the end of an open stretch of time, to those that can at its start.
    fn cross(&self, can: &mut [bool], fates: &[Fate], usable: &[Use]) {
        let (next, jumps) = (self.path.next, &self.chain.jumps);
        let goes = |state: usize| next || fates[state] == Fate::Go;
        let leads = |can: &[bool], jump: &Jump| if next { fates[jump.to] == self.fate } else { can[jump.to] };
        let is_forced = |state: usize| jumps[state].iter().any(|jump| usable[jump.rate] == Use::Forcing);
        // A path that may be forced on, at any time, can meet the fate only if it can wherever it may land.
        spread(can, false, |can, state| {
            goes(state) && is_forced(state) && !jumps[state].iter().all(|jump| leads(can, jump))
        });
        spread(can, true, |can, state| {
            let takes = |jump: &Jump| usable[jump.rate] == Use::Taken && leads(can, jump);
            goes(state) && jumps[state].iter().any(takes) && !is_forced(state)
        });
    }
}

/// Gives this `mark` to each state that `earns` it, until no other does.
fn spread(marks: &mut [bool], mark: bool, earns: impl Fn(&[bool], usize) -> bool) {
    let mut grown = true;
    while std::mem::take(&mut grown) {
        for state in (0..marks.len()).rev() {
            if marks[state] != mark && earns(marks, state) {
                (marks[state], grown) = (mark, true);
            }
        }
    }
}
