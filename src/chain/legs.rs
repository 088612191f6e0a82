//! The value of a path: at one start time, over a window of them, or against its horizon.

use rug::Rational;

use super::sweep::Sweep;
use super::track::View;
use super::{Course, Fate, Path, Segment, Solver, Track};
use crate::arith::bound::{largest, up};
use crate::arith::{Poly, Real};
use crate::flow::Stop;
use crate::guess::budget::MAX_STEPS;
use crate::proof::kolmogorov::{Direction, Vector};
use crate::syntax::Diagnostic;

impl<F: Real> Solver<'_, F> {
    fn size(&self) -> usize {
        self.chain.states.len()
    }

    /// The states that paths from `starts` can be in, or end in.
    pub(super) fn live(&self, path: &Path, starts: &[usize]) -> Vec<usize> {
        let legs = path.courses.iter().skip(usize::from(path.from.is_zero()));
        let fates: Vec<_> =
            legs.flat_map(|leg| leg.changes.iter().map(|change| &change.after).chain([&leg.first])).collect();
        self.chain.closure(starts, |state| !path.next && fates.iter().any(|fates| fates[state] == Fate::Go))
    }

    /// The values of all `starts` at `time`, from one solve backwards. Other states' entries mean nothing.
    pub fn backwards(&self, path: &Path, time: &Rational, starts: &[usize]) -> Result<Vec<Poly<F>>, Stop> {
        let (live, middle, end) =
            (self.live(path, starts), Rational::from(time + &path.from), Rational::from(time + path.end()));
        let mut sweep = Sweep::new(
            self,
            (path, &live),
            Direction::Backwards,
            vec![Vector::column(self.worth(path, path.courses[1].at(&end)))],
            &end,
        );
        sweep.run(&path.courses[1], &middle)?;
        sweep.run(&path.courses[0], time)?;
        let fates = path.courses[usize::from(path.from.is_zero())].at(time);
        let Vector { entries, error, .. } = sweep.vectors.swap_remove(0);
        let fixed = |state: usize| !path.next && path.end().is_positive() && fates[state] != Fate::Go;
        Ok(entries
            .into_iter()
            .enumerate()
            .map(|(state, value)| value.widened(if fixed(state) { 0.0 } else { error }))
            .collect())
    }

    /// The value of `start` at `time`, from one solve forwards.
    pub fn forwards(&self, path: &Path, time: &Rational, start: usize) -> Result<Poly<F>, Stop> {
        let mut track = self.against_horizon(path, time, start, path.end(), false)?;
        Ok(track.segments.swap_remove(0).values.swap_remove(0))
    }

    /// The value of `start` at `time`, as a function of the horizon from `least` to the path's own. If the `window`
    /// moves, it is the instant at the horizon. Otherwise its start stays, and is at most `least`.
    pub fn against_horizon(
        &self,
        path: &Path,
        time: &Rational,
        start: usize,
        least: &Rational,
        window: bool,
    ) -> Result<Track<F>, Stop> {
        let (live, first, end) =
            (self.live(path, &[start]), Rational::from(time + least), Rational::from(time + path.end()));
        let mut sweep = Sweep::new(
            self,
            (path, &live),
            Direction::Forwards,
            vec![Vector::unit(self.size(), Some(start), true)],
            time,
        );
        if !window {
            sweep.run(&path.courses[0], &Rational::from(time + &path.from))?;
        }
        let course = &path.courses[usize::from(!window)];
        sweep.run(course, &first)?;
        let ending = Track::steps(&path.courses[1], &first, &end, |fates| self.worth(path, fates));
        let rows = sweep.track(course, &end)?;
        Ok(rows.zip(&ending, &first, &end.into(), |rows, ending| self.expected(&live, &rows, 1, &ending)).earlier(time))
    }

    /// For each of `count` rows, what it has won plus its mass times the `ending`.
    fn expected(&self, live: &[usize], rows: &View<'_, F>, count: usize, ending: &View<'_, F>) -> Vec<Poly<F>> {
        let worth: Vec<_> =
            live.iter().filter(|&&state| !ending.is_zero(state)).map(|&state| (state, ending.get(state))).collect();
        // Mass that is misplaced is worth at most the largest ending, or 1 if it has won.
        let most = largest(worth.iter().map(|(_, worth)| worth.sup())).max(f64::from(self.earnings.is_none()));
        let row = |row: usize| {
            let block = row * (self.size() + 2);
            let mut sum = rows.get(block + self.size()).into_owned();
            worth
                .iter()
                .filter(|(state, _)| !rows.is_zero(block + state))
                .for_each(|(state, worth)| sum.add_product(&rows.get(block + state), worth));
            let error = rows.get(block + self.size() + 1).radius();
            sum.widened(if error == 0.0 || most == 0.0 { 0.0 } else { up(error * most) }).tidy(self.method.grid.size())
        };
        (0..count).map(row).collect()
    }

    /// The values of `starts` for start times from `from` to `to`, and those of the second leg alone from its own start.
    pub fn over(
        &self,
        path: &Path,
        from: &Rational,
        to: &Rational,
        starts: &[usize],
    ) -> Result<(Track<F>, Option<Track<F>>), Stop> {
        let live = self.live(path, starts);
        let shifted = |by: &Rational| (Rational::from(from + by), Rational::from(to + by));
        let (middle, end) = (shifted(&path.from), shifted(path.end()));
        let ending = Track::steps(&path.courses[1], &end.0, &end.1, |fates| self.worth(path, fates));
        let rows = if path.from.is_zero() { starts } else { &live };
        let second = self.leg(path, &path.courses[1], (&live, rows), (&middle.0, &middle.1), ending)?;
        if path.from.is_zero() {
            return Ok((second, None));
        }
        Ok((self.leg(path, &path.courses[0], (&live, starts), (from, to), second.clone())?, Some(second)))
    }

    /// The values of the `rows` for start times in `span`, when the leg lasts until the times of `ending`.
    pub(super) fn leg(
        &self,
        path: &Path,
        course: &Course,
        (live, rows): (&[usize], &[usize]),
        span: (&Rational, &Rational),
        ending: Track<F>,
    ) -> Result<Track<F>, Stop> {
        let (length, last) = (Rational::from(ending.span().0 - span.0), ending.span().1);
        if length.is_zero() {
            return Ok(ending);
        }
        let steady = path.courses.iter().all(|course| course.changes.is_empty())
            && live.iter().flat_map(|&state| &self.chain.jumps[state]).all(|jump| self.flow.is_constant(jump.rate));
        if steady || span.0 == span.1 {
            let column = Vector::column(ending.segments[0].values.clone());
            let mut sweep = Sweep::new(self, (path, live), Direction::Backwards, vec![column], ending.span().0);
            sweep.run(course, span.0)?;
            let values = sweep.track(course, span.0)?.segments.swap_remove(0).values;
            return Ok(Track::steps(&super::Piecewise::new(()), span.0, span.1, |()| values.clone()));
        }
        let count =
            (Rational::from(span.1 - span.0) / &length).ceil().numer().to_usize().filter(|&count| count <= MAX_STEPS);
        let count = count.ok_or_else(|| {
            let message = format!(
                "a time bound of {:e} over start times up to {} passes the limit of {MAX_STEPS} steps",
                length.to_f64(),
                last.to_f64()
            );
            Stop::Steps(Diagnostic::too_large(message).hint("lengthen the inner time bound, or shorten the outer one"))
        })?;
        let cell = |&index: &usize| {
            let from = Rational::from(&length * index) + span.0;
            let pivot = Rational::from(&from + &length).min(span.1.clone());
            let mut segments = self.cell(path, course, (live, rows), (&from, &pivot), &length, &ending)?.segments;
            segments.truncate(segments.len() - usize::from(index + 1 < count));
            Ok(segments)
        };
        Ok(Track { segments: self.method.each(&Vec::from_iter(0..count), cell)?.into_iter().flatten().collect() })
    }

    /// The same for start times from `from` to the pivot `m`, which are at most `length` apart.
    ///
    /// `Π(t, t + T) = Π(t, m) Π(m, t + T)`. The first factor runs backwards from `m` and the second forwards, so each
    /// runs in its stable direction. The fates at `m` itself belong to the second.
    fn cell(
        &self,
        path: &Path,
        course: &Course,
        (live, rows): (&[usize], &[usize]),
        (from, pivot): (&Rational, &Rational),
        length: &Rational,
        ending: &Track<F>,
    ) -> Result<Track<F>, Stop> {
        let (size, changes) = (self.size(), !course.within(pivot, pivot).is_empty());
        let open = |&state: &usize| path.next || changes || course.before(pivot)[state] == Fate::Go;
        let through: Vec<usize> = live.iter().copied().filter(open).collect();
        let units = |gains| through.iter().map(move |&state| Vector::unit(size, Some(state), gains));

        let (first, last) = (Rational::from(from + length), Rational::from(pivot + length));
        let mut sweep = Sweep::new(self, (path, live), Direction::Forwards, units(true).collect(), pivot);
        sweep.run(course, &first)?;
        let onwards = sweep
            .track(course, &last)?
            .zip(ending, &first, &last.into(), |mass, ending| self.expected(live, &mass, through.len(), &ending));

        let mut sweep = Sweep::new(
            self,
            (path, live),
            Direction::Backwards,
            units(false).chain([Vector::unit(size, None, true)]).collect(),
            pivot,
        );
        if !changes {
            sweep.apply(course.before(pivot));
        }
        let join = |columns: View<'_, F>, onwards: View<'_, F>| {
            let (onwards, mut values): (Vec<_>, _) =
                ((0..through.len()).map(|k| onwards.get(k)).collect(), vec![Poly::ZERO; size]);
            for &row in rows {
                let mut sum = columns.get(through.len() * size + row).into_owned();
                onwards
                    .iter()
                    .enumerate()
                    .for_each(|(k, onwards)| sum.add_product(&columns.get(k * size + row), onwards));
                values[row] = sum.tidy(self.method.grid.size());
            }
            values
        };
        Ok(sweep.track(course, from)?.zip(&onwards.earlier(length), from, &pivot.into(), join))
    }
}

impl<F: Real> Track<F> {
    /// The one instant `time`.
    pub fn instant(time: &Rational, values: Vec<Poly<F>>) -> Self {
        Self { segments: vec![Segment::point(time, values)] }
    }
}
