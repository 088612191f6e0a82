//! Carries several vectors through one leg of a path, forwards or backwards, in the same steps.

use rug::Rational;

use super::defect::Rates;
use super::regime::{AtNodes, Regime};
use super::vector::Vector;
use super::{Course, Fate, Path, Segment, Solver, Track};
use crate::arith::bound::{add_up, largest};
use crate::arith::{Poly, Real, Scalar, Zoom};
use crate::flow::{Step, Stop};
use crate::guess::Newton;
use crate::guess::pace::{Fit, MAX_STEPS, Pace, headroom};
use crate::symbolic::Sign;

/// A solve in progress.
pub struct Sweep<'a, F: Real> {
    solver: &'a Solver<'a, F>,
    path: &'a Path,
    /// The states that matter. No jump that goes on leaves them.
    live: &'a [usize],
    forwards: bool,
    /// The vectors at `time`. Forwards, the fates of that instant are still to be applied.
    pub vectors: Vec<Vector<F>>,
    time: Rational,
    pace: Pace,
    /// The segments so far, if they are kept. Each holds a block for each vector: backwards the value of each state,
    /// and forwards the exact mass in each, what has been won, and a model of zero whose radius is the error.
    kept: Option<Vec<Segment<F>>>,
}

impl<'a, F: Real> Sweep<'a, F> {
    /// Begins with `vectors` at `time`.
    pub fn new(
        solver: &'a Solver<'a, F>,
        (path, live): (&'a Path, &'a [usize]),
        forwards: bool,
        vectors: Vec<Vector<F>>,
        time: &Rational,
    ) -> Self {
        let pace = Pace::new(f64::INFINITY, solver.method.level.degree);
        Self { solver, path, live, forwards, vectors, time: time.clone(), pace, kept: None }
    }

    /// The same, and gives the track of the solution on the way.
    pub fn track(&mut self, course: &Course, end: &Rational) -> Result<Track<F>, Stop> {
        self.kept = Some(Vec::new());
        self.keep_point(None);
        self.run(course, end)?;
        let mut segments = self.kept.take().unwrap_or_default();
        if !self.forwards {
            segments.reverse();
        }
        Ok(Track { segments })
    }

    /// Moves to the time `end`, through the fates of `course` on the half-open stretch between the two times.
    pub fn run(&mut self, course: &Course, end: &Rational) -> Result<(), Stop> {
        let (from, to) =
            if self.forwards { (self.time.clone(), end.clone()) } else { (end.clone(), self.time.clone()) };
        let mut cuts: Vec<&Rational> = [&from]
            .into_iter()
            .chain(course.within(&from, &to).iter().map(|change| &change.time))
            .chain([&to])
            .collect();
        cuts.dedup();
        let mut pieces: Vec<_> = cuts.windows(2).collect();
        if !self.forwards {
            pieces.reverse();
        }
        for piece in pieces {
            let (at, between) = (course.at(piece[0]), course.after(piece[0]));
            if self.forwards {
                self.apply(at);
            }
            self.apply(between);
            self.cross(between, piece[0], piece[1])?;
            if self.forwards {
                self.keep_point(None);
            } else {
                self.apply(at);
                self.keep_point(Some((at, between)));
            }
        }
        Ok(())
    }

    /// Ends the paths in the states whose `fates` say so.
    pub fn apply(&mut self, fates: &[Fate]) {
        for &state in self.live.iter().filter(|&&state| !self.path.next && fates[state] != Fate::Go) {
            for vector in &mut self.vectors {
                let (entry, wins) =
                    (std::mem::replace(&mut vector.entries[state], Poly::ZERO), fates[state] == Fate::Win);
                match self.forwards {
                    true if wins => vector.won.add(&entry),
                    false if wins && vector.gains => vector.entries[state] = Poly::exact(1.0),
                    _ => {}
                }
            }
        }
    }

    /// Keeps the present instant. A state whose `fates` have just fixed its value has no error.
    fn keep_point(&mut self, fates: Option<(&[Fate], &[Fate])>) {
        let Some(kept) = &mut self.kept else { return };
        let fixed = |state: usize| {
            !self.path.next && fates.is_some_and(|(at, after)| at[state] != Fate::Go || after[state] != Fate::Go)
        };
        let mut values = Vec::new();
        for Vector { entries, error, won, .. } in &self.vectors {
            let radius = |state| if self.forwards || fixed(state) { 0.0 } else { *error };
            values.extend(entries.iter().enumerate().map(|(state, entry)| entry.clone().widened(radius(state))));
            values.extend([won.clone(), Poly::ZERO.widened(*error)].into_iter().filter(|_| self.forwards));
        }
        kept.push(Segment::point(&self.time, values));
    }

    /// Crosses the stretch from `from` to `to`, on which the states have these `fates`.
    fn cross(&mut self, fates: &[Fate], from: &Rational, to: &Rational) -> Result<(), Stop> {
        let regime = Regime::new(self.solver.chain, self.live, fates, self.path.next, self.solver.running(self.path));
        let mut newton = Newton::new(regime.pattern(self.forwards));
        let mut steps: Vec<_> = self.solver.flow.touching(from, to).iter().collect();
        let steady = regime.rates.iter().all(|&rate| self.solver.flow.is_constant(rate));
        if steady {
            steps.truncate(1);
        } else if !self.forwards {
            steps.reverse();
        }
        let mut fresh = true;
        for step in steps {
            let (lo, hi) = if steady { (from, to) } else { (from.max(&step.from), to.min(&step.to)) };
            let end = if self.forwards { hi } else { lo };
            while self.time != *end {
                let done = Rational::from(&self.time - if self.forwards { from } else { to }).abs();
                self.solver.method.tick("chain", done.to_f64() / Rational::from(to - from).to_f64())?;
                let left = Rational::from(end - &self.time).abs();
                let length = self.pace.propose(&left, false);
                if self.attempt(&regime, &mut newton, step, &length, std::mem::take(&mut fresh))? {
                    let left = Rational::from(if self.forwards { to } else { from } - &self.time).abs();
                    self.pace.count(left.to_f64(), 4 * MAX_STEPS).map_err(Stop::Steps)?;
                }
            }
        }
        assert!(self.time == *if self.forwards { to } else { from }, "the flow covers every time that is asked for");
        Ok(())
    }

    /// The rates on a part of a step of the flow.
    fn rates<'r>(
        &self,
        regime: &'r Regime<F>,
        step: &Step<F>,
        span: (&Rational, &Rational),
        length: &Rational,
    ) -> Rates<'r, F> {
        let flow = self.solver.flow;
        let zoom = std::cell::LazyCell::new(|| Zoom::within((&step.from, &step.to), span));
        let whole = *span.0 == step.from && *span.1 == step.to;
        let value = |&rate: &usize| {
            let value = flow.value(step, rate);
            let value = if whole || value.coefficients().len() <= 1 { value.clone() } else { value.zoomed(&zoom) };
            if self.forwards { value } else { value.reversed() }
        };
        let signed = |k: usize| !flow.sign(step, regime.rates[k]).within(Sign::NOT_NEGATIVE);
        Rates::new(regime, regime.rates.iter().map(value).collect(), signed, length)
    }

    /// Replaces the `rates` by their means where the whole of a bracket is crossed and only the end is wanted, and
    /// gives what that adds to the error. Without earnings, no true vector has a norm above 1.
    fn average<'r>(&self, regime: &'r Regime<F>, step: &Step<F>, length: &Rational, rates: &mut Rates<'r, F>) -> f64 {
        let flow = self.solver.flow;
        let plain = self.kept.is_none() && self.solver.earnings.is_none() && rates.expansion == 1.0;
        let means = regime
            .rates
            .iter()
            .map(|&rate| flow.mean(step, rate).filter(|it| it.is_known()).cloned())
            .collect::<Option<Vec<_>>>();
        let Some(means) = means.filter(|_| plain && Rational::from(&step.to - &step.from) == *length) else {
            return 0.0;
        };
        let Some(cost) = super::averaged::cost(regime, &rates.values, length).filter(|_| !means.is_empty()) else {
            return 0.0;
        };
        *rates = Rates::new(regime, means, |_| false, length);
        cost
    }

    /// Tries a step of this `length`, and tells whether it was taken. A `fresh` one may meet a fast transient.
    fn attempt(
        &mut self,
        regime: &Regime<F>,
        newton: &mut Newton,
        step: &Step<F>,
        length: &Rational,
        fresh: bool,
    ) -> Result<bool, Stop> {
        let (method, rough) = (self.solver.method, length.to_f64());
        let (level, next) = (method.level, if self.forwards { length.clone() } else { -length.clone() } + &self.time);
        let span = if self.forwards { (&self.time, &next) } else { (&next, &self.time) };
        let mut rates = self.rates(regime, step, span, length);
        let lost = Stop::Lost(span.0.to_f64());
        if !rates.values.iter().all(Poly::is_known) {
            return Err(lost);
        }
        let transient = level.degree as f64 / 3.0 / rates.fastest();
        if fresh && rough > 2.0 * transient {
            self.pace.length = transient;
            return Ok(false);
        }
        let averaging = self.average(regime, step, length, &mut rates);

        let mut system = AtNodes {
            regime,
            rates: vec![F::zero(); rates.values.len() * level.degree],
            nodes: level.degree,
            forwards: self.forwards,
            gains: true,
        };
        for (out, rate) in system.rates.chunks_exact_mut(level.degree).zip(&rates.values) {
            method.collocation.grid.add_values(rate.coefficients(), out);
        }
        newton.stale = true;
        let (half, mut fit, mut solved) = (F::Plain::near(length).0.times(0.5), Fit::default(), Vec::new());
        for vector in &self.vectors {
            let start: Vec<F> = regime
                .states
                .iter()
                .map(|&state| vector.entries[state].head())
                .chain(self.forwards.then(F::zero))
                .collect();
            system.gains = self.forwards || vector.gains;
            let accuracy = (&vec![1.0; start.len()][..], level.tolerance / 100.0 / (rates.fastest() * rough).max(1.0));
            let Some(guess) = method.collocation.solve(&mut system, newton, &start, &half, accuracy) else {
                fit = Fit::FAILED;
                break;
            };
            let mut added = match self.forwards {
                true => rates.forwards(&guess, level.tolerance, &mut fit),
                false => rates.backwards(&guess, vector.gains, level.tolerance, &mut fit),
            };
            if !self.pace.allows(fit) {
                break;
            }
            added.error = add_up(added.error, averaging);
            solved.push((guess, added));
        }
        if !self.pace.allows(fit) {
            log::trace!("chain rejected {rough:.3e} at {}: {fit:?}", self.time.to_f64());
            return if self.pace.reject(rough, fit) { Ok(false) } else { Err(lost) };
        }
        let rooms =
            solved.iter().flat_map(|(guess, _)| guess).map(|guess| headroom(guess, level.degree, level.tolerance));
        self.pace.accept(rough, fit, rooms.fold(f64::INFINITY, f64::min));

        let mut values = Vec::new();
        for (vector, (mut guess, added)) in self.vectors.iter_mut().zip(solved) {
            let gained = self.forwards.then(|| guess.pop()).flatten();
            let won = vector.advance(&regime.states, &guess, gained, &added, rates.expansion);
            if self.kept.is_some() {
                let block = values.len();
                values.extend(vector.entries.iter().cloned());
                for (&state, guess) in regime.states.iter().zip(guess) {
                    values[block + state] = if self.forwards { guess } else { guess.reversed().widened(vector.error) };
                }
                values.extend(won.into_iter().flat_map(|won| [won, Poly::ZERO.widened(vector.error)]));
            }
        }
        log::trace!(
            "chain step {rough:.3e} at {}: {fit:?} error {:.1e}",
            self.time.to_f64(),
            largest(self.vectors.iter().map(|v| v.error))
        );
        self.kept.iter_mut().for_each(|kept| {
            kept.push(Segment { from: span.0.clone(), to: span.1.clone(), values: std::mem::take(&mut values) })
        });
        self.time = next;
        Ok(true)
    }
}
