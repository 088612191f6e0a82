//! The value of a path with no latest time, at start times before the flow has settled.

use rug::Rational;

use super::sweep::Sweep;
use super::{Course, Fate, Path, Piecewise, Solver, Track};
use crate::arith::bound::{largest, up};
use crate::arith::{Poly, Real};
use crate::flow::Stop;
use crate::proof::kolmogorov::{Direction, Vector};

impl<F: Real> Solver<'_, F> {
    /// The values of `starts` for start times from `from` to `to`, and those of the second leg alone from its own start.
    /// `tail` encloses the value of the second leg from any time after the flow has settled.
    pub fn endless(
        &self,
        path: &Path,
        tail: &[Poly<F>],
        (from, to): (&Rational, &Rational),
        starts: &[usize],
    ) -> Result<(Track<F>, Option<Track<F>>), Stop> {
        let live = self.live(path, starts);
        let second =
            self.last_leg(path, tail, &live, &Rational::from(from + &path.from), &Rational::from(to + &path.from))?;
        if path.from.is_zero() {
            return Ok((second, None));
        }
        Ok((self.leg(path, &path.courses[0], (&live, starts), (from, to), second.clone())?, Some(second)))
    }

    /// The value of `start` at `time`, from one solve forwards: what has won by the time that the flow has settled, which
    /// is after the first leg, plus the mass that is left times its `tail`.
    pub fn endless_forwards(
        &self,
        path: &Path,
        tail: &[Poly<F>],
        time: &Rational,
        start: usize,
    ) -> Result<Poly<F>, Stop> {
        let (live, settled) = (self.live(path, &[start]), self.settled());
        if self.is_level(path, tail, &live) {
            return Ok(tail[start].clone());
        }
        let mut sweep = Sweep::new(
            self,
            (path, &live),
            Direction::Forwards,
            vec![Vector::unit(tail.len(), Some(start), true)],
            time,
        );
        sweep.run(&path.courses[0], &Rational::from(time + &path.from))?;
        match sweep.run(&path.courses[1], settled) {
            // The search for a trap chose this time, so the question is not too large: it has no bound.
            Err(Stop::Steps(_)) => return Ok(Poly::UNKNOWN),
            done => done?,
        }
        sweep.apply(path.courses[1].at(settled));
        let Vector { entries, error, mut won, .. } = sweep.vectors.swap_remove(0);
        live.iter().for_each(|&state| won.add_product(&entries[state], &tail[state]));
        // Mass that is misplaced is worth at most the largest tail, or 1 if it has won.
        let most = largest(live.iter().map(|&state| tail[state].sup())).max(f64::from(self.earnings.is_none()));
        Ok(won.widened(if error == 0.0 { 0.0 } else { up(error * most) }))
    }

    /// The time from which the flow has settled.
    pub fn settled(&self) -> &Rational {
        &self.flow.settling.as_ref().expect("the flow was followed for ever").from
    }

    /// Whether every path from the `live` states lasts, earns nothing, and ends with the same tail. That is then its value.
    fn is_level(&self, path: &Path, tail: &[Poly<F>], live: &[usize]) -> bool {
        let lasts =
            |course: &Course| course.changes.is_empty() && live.iter().all(|&state| course.first[state] == Fate::Go);
        path.courses.iter().all(lasts)
            && !path.next
            && self.earnings.is_none()
            && live.iter().all(|&state| tail[state].is_same(&tail[live[0]]))
    }

    /// The values of the `live` states, where the second leg begins between `from` and `to`.
    fn last_leg(
        &self,
        path: &Path,
        tail: &[Poly<F>],
        live: &[usize],
        from: &Rational,
        to: &Rational,
    ) -> Result<Track<F>, Stop> {
        let (settled, course) = (self.settled(), &path.courses[1]);
        let mut values = vec![Poly::ZERO; tail.len()];
        live.iter().for_each(|&state| values[state] = tail[state].clone());
        if from > settled || self.is_level(path, tail, live) {
            return Ok(Track::steps(&Piecewise::new(()), from, to, |()| values.clone()));
        }
        let mut sweep =
            Sweep::new(self, (path, live), Direction::Backwards, vec![Vector::column(values.clone())], settled);
        sweep.apply(course.at(settled));
        sweep.run(course, to.min(settled))?;
        let mut track = sweep.track(course, from)?;
        track.extend(to.into(), values);
        Ok(track)
    }
}
