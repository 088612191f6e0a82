//! Carries several vectors through one leg of a path, forwards or backwards, in the same steps.

use rug::Rational;

use super::{Course, Fate, Path, Segment, Solver, Track};
use crate::arith::{Poly, Real};
use crate::flow::{Step, Stop};
use crate::guess::kolmogorov::{ChainAttempt, ChainStepControl};
use crate::model::agents::Jump;
use crate::proof::kolmogorov::{Direction, Edge, Equation, Gain, Generator, Vector};
use crate::symbolic::Sign;

/// A solve in progress.
pub struct Sweep<'a, F: Real> {
    solver: &'a Solver<'a, F>,
    path: &'a Path,
    /// The states that matter. No jump that goes on leaves them.
    live: &'a [usize],
    direction: Direction,
    /// The vectors at `time`. Forwards, the fates of that instant are still to be applied.
    pub vectors: Vec<Vector<F>>,
    time: Rational,
    control: ChainStepControl<'a, F>,
    /// The segments so far, if they are kept. Each holds a block for each vector: backwards the value of each state,
    /// and forwards the exact mass in each, what has been won, and a model of zero whose radius is the error.
    kept: Option<Vec<Segment<F>>>,
}

impl<'a, F: Real> Sweep<'a, F> {
    /// Begins with `vectors` at `time`.
    pub fn new(
        solver: &'a Solver<'a, F>,
        (path, live): (&'a Path, &'a [usize]),
        direction: Direction,
        vectors: Vec<Vector<F>>,
        time: &Rational,
    ) -> Self {
        let method = solver.method;
        let control = ChainStepControl::new(&method.collocation, method.level.degree, method.level.tolerance);
        Self { solver, path, live, direction, vectors, time: time.clone(), control, kept: None }
    }

    fn is_forwards(&self) -> bool {
        self.direction == Direction::Forwards
    }

    /// As [`Self::run`], and gives the track of the solution on the way.
    pub fn track(&mut self, course: &Course, end: &Rational) -> Result<Track<F>, Stop> {
        self.kept = Some(Vec::new());
        self.keep_point(None);
        self.run(course, end)?;
        let mut segments = self.kept.take().unwrap_or_default();
        if !self.is_forwards() {
            segments.reverse();
        }
        Ok(Track { segments })
    }

    /// Moves to the time `end`, through the fates of `course` on the half-open stretch between the two times.
    pub fn run(&mut self, course: &Course, end: &Rational) -> Result<(), Stop> {
        let (from, to) =
            if self.is_forwards() { (self.time.clone(), end.clone()) } else { (end.clone(), self.time.clone()) };
        let mut cuts: Vec<&Rational> = [&from]
            .into_iter()
            .chain(course.within(&from, &to).iter().map(|change| &change.time))
            .chain([&to])
            .collect();
        cuts.dedup();
        let mut pieces: Vec<_> = cuts.windows(2).collect();
        if !self.is_forwards() {
            pieces.reverse();
        }
        for piece in pieces {
            let (at, between) = (course.at(piece[0]), course.after(piece[0]));
            if self.is_forwards() {
                self.apply(at);
            }
            self.apply(between);
            self.cross(between, piece[0], piece[1])?;
            if self.is_forwards() {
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
        let forwards = self.is_forwards();
        for &state in self.live.iter().filter(|&&state| !self.path.next && fates[state] != Fate::Go) {
            for vector in &mut self.vectors {
                let (entry, wins) =
                    (std::mem::replace(&mut vector.entries[state], Poly::ZERO), fates[state] == Fate::Win);
                match forwards {
                    true if wins => vector.won.add(&entry),
                    false if wins && vector.gains => vector.entries[state] = Poly::exact(1.0),
                    _ => {}
                }
            }
        }
    }

    /// Keeps the present instant. A state whose `fates` have just fixed its value has no error.
    fn keep_point(&mut self, fates: Option<(&[Fate], &[Fate])>) {
        let forwards = self.is_forwards();
        let Some(kept) = &mut self.kept else { return };
        let fixed = |state: usize| {
            !self.path.next && fates.is_some_and(|(at, after)| at[state] != Fate::Go || after[state] != Fate::Go)
        };
        let mut values = Vec::new();
        for Vector { entries, error, won, .. } in &self.vectors {
            let radius = |state| if forwards || fixed(state) { 0.0 } else { *error };
            values.extend(entries.iter().enumerate().map(|(state, entry)| entry.clone().widened(radius(state))));
            values.extend([won.clone(), Poly::ZERO.widened(*error)].into_iter().filter(|_| forwards));
        }
        kept.push(Segment::point(&self.time, values));
    }

    /// The equation of the live states while they have these `fates`.
    fn equation(&self, fates: &[Fate]) -> Equation<F> {
        let (chain, earnings, next) = (self.solver.chain, self.solver.running(self.path), self.path.next);
        let states: Vec<usize> = self.live.iter().copied().filter(|&state| next || fates[state] == Fate::Go).collect();
        let mut place = vec![None; fates.len()];
        states.iter().enumerate().filter(|_| !next).for_each(|(at, &state)| place[state] = Some(at));
        let jumps = || {
            states.iter().enumerate().flat_map(|(from, &state)| chain.jumps[state].iter().map(move |jump| (from, jump)))
        };
        let mut rates: Vec<usize> = jumps().map(|(_, jump)| jump.rate).collect();
        rates.sort_unstable();
        rates.dedup();
        let edge = |(from, jump): (usize, &Jump)| {
            let gain = match earnings.map(|earnings| &earnings.transitions[jump.transition]) {
                Some(reward) if !reward.is_zero() => Gain::Reward(reward.clone()),
                _ if fates[jump.to] == Fate::Win => Gain::Win,
                _ => Gain::Nothing,
            };
            Edge { from, to: place[jump.to], rate: rates.partition_point(|&rate| rate < jump.rate), gain }
        };
        let edges = jumps().map(edge).collect();
        let income =
            |(at, &state): (usize, &usize)| Some((at, earnings?.states[state].clone())).filter(|it| !it.1.is_zero());
        let incomes = states.iter().enumerate().filter_map(income).collect();
        Equation { direction: self.direction, states, edges, rates, incomes }
    }

    /// Crosses the stretch from `from` to `to`, on which the states have these `fates`.
    fn cross(&mut self, fates: &[Fate], from: &Rational, to: &Rational) -> Result<(), Stop> {
        let (equation, flow, forwards) = (self.equation(fates), self.solver.flow, self.is_forwards());
        let (first, last) = if forwards { (from, to) } else { (to, from) };
        let mut steps: Vec<_> = flow.touching(from, to).iter().collect();
        let steady = equation.rates.iter().all(|&rate| flow.is_constant(rate));
        if steady {
            steps.truncate(1);
        } else if !forwards {
            steps.reverse();
        }
        self.control.restart();
        for step in steps {
            let (lo, hi) = if steady { (from, to) } else { step.part(from, to) };
            let end = if forwards { hi } else { lo };
            while self.time != *end {
                let done = Rational::from(&self.time - first).abs();
                self.solver.method.tick("chain", done.to_f64() / Rational::from(to - from).to_f64())?;
                if self.attempt(&equation, step, end)? {
                    self.control.count(Rational::from(last - &self.time).abs().to_f64()).map_err(Stop::Steps)?;
                }
            }
        }
        assert!(self.time == *last, "the flow covers every time that is asked for");
        Ok(())
    }

    /// The rates on the part `span` of a step of the flow, unless one has no enclosure there.
    fn generator<'e>(
        &self,
        equation: &'e Equation<F>,
        step: &Step<F>,
        span: (&Rational, &Rational),
    ) -> Option<Generator<'e, F>> {
        let flow = self.solver.flow;
        let zoom = std::cell::LazyCell::new(|| step.zoom(span));
        let whole = *span.0 == step.from && step.to == *span.1;
        let value = |&rate: &usize| {
            let value = flow.value(step, rate);
            let value = if whole || value.coefficients().len() <= 1 { value.clone() } else { value.zoomed(&zoom) };
            Some(if self.is_forwards() { value } else { value.reversed() }).filter(Poly::is_known)
        };
        let rates = equation.rates.iter().map(value).collect::<Option<_>>()?;
        let signed = |k: usize| !flow.sign(step, equation.rates[k]).within(Sign::NOT_NEGATIVE);
        let generator = Generator::new(equation, rates, signed, &Rational::from(span.1 - span.0));
        // Means serve where the whole of a bracket is crossed and only the end is wanted. Without earnings, no true
        // vector has a norm above 1.
        let takes_means = whole && self.kept.is_none() && self.solver.earnings.is_none();
        let means = equation.rates.iter().map(|&rate| flow.mean(step, rate).filter(|_| takes_means).cloned());
        Some(match means.collect::<Option<_>>() {
            Some(means) => generator.averaged(means),
            None => generator,
        })
    }

    /// Tries a step towards `end`, up to which the flow's `step` encloses the rates. Tells whether it was taken.
    fn attempt(&mut self, equation: &Equation<F>, step: &Step<F>, end: &Rational) -> Result<bool, Stop> {
        let (forwards, left) = (self.is_forwards(), Rational::from(end - &self.time).abs());
        let length = self.control.propose(&left);
        assert!(length.is_positive() && length <= left, "a step stays where its rates are enclosed");
        let next = if forwards { length } else { -length } + &self.time;
        let span = if forwards { (&self.time, &next) } else { (&next, &self.time) };
        let lost = || Stop::Lost(span.0.to_f64());
        let generator = self.generator(equation, step, span).ok_or_else(lost)?;
        let steps = match self.control.attempt(&generator, &self.vectors) {
            ChainAttempt::Found(steps) => steps,
            ChainAttempt::Again => return Ok(false),
            ChainAttempt::Hopeless => return Err(lost()),
        };
        assert_eq!(steps.len(), self.vectors.len(), "each vector has a guess");

        let mut values = Vec::new();
        for (vector, step) in self.vectors.iter_mut().zip(steps) {
            let mut during = vector.advance(&generator, step).into_iter();
            if self.kept.is_some() {
                let block = values.len();
                values.extend(vector.entries.iter().cloned());
                for (&state, guess) in equation.states.iter().zip(&mut during) {
                    values[block + state] = if forwards { guess } else { guess.reversed().widened(vector.error) };
                }
                values.extend(during.flat_map(|won| [won, Poly::ZERO.widened(vector.error)]));
            }
        }
        if let Some(kept) = &mut self.kept {
            kept.push(Segment { from: span.0.clone(), to: span.1.into(), values });
        }
        self.time = next;
        Ok(true)
    }
}
