//! The derivative of a path's value in its start time, from the differential equation.
//!
//! Write `D_k(v)` for the drift `sum of q (v_j - v_i + gain) + income` under the fates of leg `k`, `S_1` and `S_2` for
//! the mass that survives to the end of each leg, `V` for the value of the second leg alone and `w` for the ending:
//!
//! `P' = -D_1(P) at t  +  S_1 (D_1(V) - D_2(V)) at t + T1  +  S_2 D_2(w) at t + T2`.

use rug::Rational;

use super::sweep::Sweep;
use super::{Fate, Path, Solver};
use crate::arith::bound::{largest, magnitude, up};
use crate::arith::{Interval, Poly, Real};
use crate::flow::{Flow, Step, Stop};
use crate::proof::kolmogorov::{Direction, Vector};

/// A short stretch of start times, around which no fate changes at the start or at the end of either leg.
pub struct StartBracket<'a> {
    /// The start times, and the times at which each leg then ends.
    pub times: &'a [(Rational, Rational); 3],
    /// Encloses each state's value on it.
    pub values: &'a [Interval],
    /// Encloses the value of the second leg alone, where the first has any length.
    pub second: &'a [Interval],
}

fn interval<F: Real>(value: &Poly<F>) -> Interval {
    let (lo, hi) = value.range();
    Interval::new(lo, hi)
}

/// Encloses one of the flow's outputs on a closed stretch of time, or its limits there.
pub fn output_range<F: Real>(flow: &Flow<F>, output: usize, (from, to): (&Rational, &Rational)) -> Interval {
    let on_step = |step: &Step<F>| match flow.value(step, output) {
        value if value.coefficients().len() <= 1 => interval(value),
        value => interval(&value.zoomed(&step.zoom(step.part(from, to)))),
    };
    flow.touching(from, to).iter().map(on_step).reduce(Interval::hull).unwrap_or(Interval::WHOLE)
}

impl<F: Real> Solver<'_, F> {
    /// At least the rate at which any of `states` is left on a closed stretch of time.
    pub fn fastest(&self, states: &[usize], span: (&Rational, &Rational)) -> f64 {
        let mut known = foldhash::HashMap::default();
        let mut size = |rate: usize| *known.entry(rate).or_insert_with(|| output_range(self.flow, rate, span).mag());
        largest(states.iter().map(|&state| up(self.chain.jumps[state].iter().map(|jump| size(jump.rate)).sum())))
    }

    fn drift(
        &self,
        path: &Path,
        leg: usize,
        (from, to): &(Rational, Rational),
        state: usize,
        values: &[Interval],
    ) -> Interval {
        let (fates, zero) = (path.courses[leg].at(from), Interval::point(0.0));
        if !path.next && fates[state] != Fate::Go {
            return zero;
        }
        let income = self.running(path).map_or(zero, |earnings| interval(&earnings.states[state]));
        self.chain.jumps[state].iter().fold(income, |sum, jump| {
            let target = if path.next || fates[jump.to] != Fate::Go {
                Interval::point(f64::from(fates[jump.to] == Fate::Win))
            } else {
                values[jump.to]
            };
            let gain = self.running(path).map_or(zero, |earnings| interval(&earnings.transitions[jump.transition]));
            sum + output_range(self.flow, jump.rate, (from, to)) * (target - values[state] + gain)
        })
    }

    /// Encloses the derivative of the value of `state` on a bracket. `paths` are the question with the fates under
    /// which least survives, and with those under which most does.
    pub fn slope(&self, paths: [&Path; 2], state: usize, bracket: &StartBracket<'_>) -> Result<Interval, Stop> {
        let (path, [start, middle, end]) = (paths[1], bracket.times);
        // With no latest time there is no last term, and the end is given as the middle again.
        let (delayed, endless) = (middle != start, path.is_endless());
        let instant = middle == end && !endless;
        let first_end = if delayed { middle } else { end };
        if ((delayed || !endless) && start.1 > first_end.0) || (delayed && !instant && !endless && middle.1 > end.0) {
            return Ok(Interval::WHOLE);
        }
        let live = self.live(path, &[state]);
        let worth: Vec<_> = self.worth(path, path.courses[1].at(&end.0)).iter().map(interval).collect();
        let mut slope = -self.drift(path, usize::from(!delayed), start, state, bracket.values);
        for leg in (0..2).filter(|&leg| if leg == 0 { delayed } else { !instant && !endless }) {
            let term = |&other: &usize| match leg {
                0 if instant => self.drift(path, 0, middle, other, &worth),
                0 => {
                    self.drift(path, 0, middle, other, bracket.second)
                        - self.drift(path, 1, middle, other, bracket.second)
                }
                _ => self.drift(path, 1, end, other, &worth),
            };
            let terms: Vec<Interval> = live.iter().map(term).collect();
            // The second leg only ends more paths, so starting it early bounds the mass from below, and late from above.
            let least = self.surviving(paths[0], (state, &live), bracket, leg, &middle.0)?;
            let same = (leg == 0 || !delayed) && paths[0].courses == paths[1].courses;
            let most =
                if same { least.clone() } else { self.surviving(paths[1], (state, &live), bracket, leg, &middle.1)? };
            slope = least
                .iter()
                .zip(&most)
                .zip(&terms)
                .fold(slope, |sum, ((least, most), &term)| sum + Interval::new(least.0, most.1) * term);
            // The mass was started at the bracket's end. A share of at most `Λ |I|` has jumped by then.
            let moved =
                up(self.fastest(&[state], (&start.0, &start.1)) * magnitude(&Rational::from(&start.1 - &start.0)));
            let blur = up(2.0 * moved * largest(terms.iter().map(|term| term.mag())));
            slope = slope + Interval::new(-blur, blur);
        }
        Ok(slope)
    }

    /// Bounds the mass in each `live` state at the end of a `leg`, if the second leg's fates begin at `switch`.
    fn surviving(
        &self,
        path: &Path,
        (state, live): (usize, &[usize]),
        bracket: &StartBracket<'_>,
        leg: usize,
        switch: &Rational,
    ) -> Result<Vec<(f64, f64)>, Stop> {
        let (size, start, (from, to)) = (self.chain.states.len(), &bracket.times[0].1, &bracket.times[leg + 1]);
        let mut sweep =
            Sweep::new(self, (path, live), Direction::Forwards, vec![Vector::unit(size, Some(state), true)], start);
        if leg == 1 {
            sweep.run(&path.courses[0], switch.max(start))?;
        }
        sweep.run(&path.courses[leg], from)?;
        let (track, to) = (sweep.track(&path.courses[leg], to)?, &to.into());
        let error = Interval::new(track.range(size + 1, from, to).0, track.range(size + 1, from, to).1);
        let mass = |&other: &usize| {
            let (lo, hi) = track.range(other, from, to);
            let mass = Interval::new(lo, hi) + error;
            (mass.lo(), mass.hi())
        };
        Ok(live.iter().map(mass).collect())
    }
}
