//! The two linear equations of a chain whose rates stay in known intervals. Each is guessed, and bounded by its defect.
//!
//! Write `D(v)_i` for `income_i + sum of q (v_j - v_i + gain)`. Whatever the rates do within their intervals,
//! `v(X_t)` plus what has been earned, minus the integral of `D(v)`, is a martingale.

use super::Earnings;
use super::outlook::{Outlook, Pull};
use crate::arith::bound::{largest, up};
use crate::arith::{Poly, Real};
use crate::guess::absorption::{Absorption, Row};
use crate::guess::rest::by_parts;

/// The most corrections of a guess. Each gains about a dozen digits.
const CORRECTIONS: usize = 32;
/// To find a state that is often visited, every state is left at this share of the slowest state's rate.
const LEAK: f64 = 1e-9;

/// From a value for every state, to what is missed in the equation of each state that counts.
type Residual<'a, F> = dyn Fn(&[Poly<F>]) -> Vec<Poly<F>> + 'a;

/// Some states of a chain, and their jumps of one kind.
pub struct Balance<'a, F> {
    /// The chain.
    pub outlook: &'a Outlook<'a>,
    /// Encloses each rate.
    pub rates: &'a [Poly<F>],
    /// The jumps that count.
    pub kind: fn(Pull) -> bool,
    /// The states whose equations count.
    pub states: &'a [usize],
}

fn exact<F: Real>(value: &F) -> Poly<F> {
    Poly::exactly(vec![value.clone()])
}

impl<F: Real> Balance<'_, F> {
    /// Encloses `D(values)` in each of the states.
    fn drift(&self, values: &[Poly<F>], incomes: &dyn Fn(usize) -> Poly<F>, gains: Option<&[Poly<F>]>) -> Vec<Poly<F>> {
        let in_state = |&state: &usize| {
            let mut sum = incomes(state);
            for jump in self.outlook.jumps_from(state, self.kind) {
                let mut rise = values[jump.to].clone().minus(&values[state]);
                gains.iter().for_each(|gains| rise.add(&gains[jump.transition]));
                sum.add_product(&self.rates[jump.rate], &rise);
            }
            sum
        };
        self.states.iter().map(in_state).collect()
    }

    /// The middles of the rates, for a chain that is absorbed on leaving `states`.
    fn rows(&self, states: &[usize]) -> Vec<Row> {
        let place: foldhash::HashMap<usize, usize> = states.iter().copied().zip(0..).collect();
        let row = |&state: &usize| {
            let mut row = Row::default();
            for jump in self.outlook.jumps_from(state, self.kind) {
                let sum = place.get(&jump.to).map_or(&mut row.exit, |&to| row.rates.entry(to).or_default());
                *sum += self.rates[jump.rate].head().rough().max(0.0);
            }
            row
        };
        states.iter().map(row).collect()
    }

    /// Improves the `values` of the states by `correct` of their `residual`, for as long as the corrections shrink.
    fn guess(
        &self,
        mut values: Vec<Poly<F>>,
        residual: &Residual<'_, F>,
        correct: &dyn Fn(Vec<f64>) -> Vec<f64>,
    ) -> Vec<Poly<F>> {
        self.states.iter().for_each(|&state| values[state] = Poly::ZERO);
        let mut last = f64::INFINITY;
        for round in 0..CORRECTIONS {
            let steps = by_parts(&Vec::from_iter(residual(&values).iter().map(Poly::head)), correct);
            let size = largest(steps.iter().map(F::mag));
            // The first three rounds find the terms of each order in the parameters.
            if size == 0.0 || (round > 2 && size > last / 2.0) {
                break;
            }
            for (&state, step) in self.states.iter().zip(&steps) {
                values[state] = values[state].clone().plus(&exact(step)).without_remainder();
            }
            last = size;
        }
        values
    }

    /// Encloses what a path earns until it leaves the states, plus the `worth` of the state that it then enters.
    /// Other states keep their worth. No path may stay among the states for ever.
    ///
    /// The value is `v` plus the expected integral of `D(v)`. If `Q w <= -|D(v)|` and `w = 0` outside, that is within `w`.
    /// A guess `w` misses this by some `x`. If `Q t <= -m`, then `w + t x / m` meets it.
    pub fn until_exit(&self, worth: Vec<Poly<F>>, earnings: Option<&Earnings<F>>) -> Option<Vec<Poly<F>>> {
        if self.states.is_empty() {
            return Some(worth);
        }
        let factors = Absorption::new(self.rows(self.states))?;
        let solve = |worth: Vec<Poly<F>>, incomes: &dyn Fn(usize) -> Poly<F>, gains: Option<&[Poly<F>]>| {
            let values = self.guess(worth, &|values| self.drift(values, incomes, gains), &|part| factors.solve(part));
            (self.drift(&values, incomes, gains), values)
        };
        let zeros = vec![Poly::ZERO; worth.len()];
        let incomes = |state: usize| earnings.map_or(Poly::ZERO, |earnings| earnings.states[state].clone());
        let (defects, mut values) = solve(worth, &incomes, earnings.map(|earnings| &earnings.transitions[..]));
        let mut sizes = zeros.clone();
        self.states.iter().zip(&defects).for_each(|(&state, defect)| sizes[state] = Poly::exact(defect.sup()));

        let (misses, errors) = solve(zeros.clone(), &|state| sizes[state].clone(), None);
        let (slack, times) = solve(zeros, &|_| Poly::exact(1.0), None);
        let highest = |values: &[Poly<F>]| largest(values.iter().map(|value| value.bounds().1));
        // `Q t + 1 <= 1/2`, so `m = 1/2`.
        let (miss, drains) = (highest(&misses), highest(&slack) <= 0.5);
        for &state in self.states {
            values[state] = values[state].clone().widened(up(errors[state].sup() + 2.0 * miss * times[state].sup()));
        }
        (drains && self.states.iter().all(|&state| values[state].is_known())).then_some(values)
    }

    /// Encloses what a path earns for each unit of time in the long run, where no jump leaves the states.
    ///
    /// If `|D(h) - g| <= e` in every state, then the average is within `e` of `g`: `h` is bounded, and the martingale grows
    /// more slowly than the time. The guess `h` is what is earned beyond `g` on the way to a state that is often visited.
    pub fn average(&self, earnings: &Earnings<F>) -> Option<Poly<F>> {
        let drift = |values: &[Poly<F>]| {
            self.drift(values, &|state| earnings.states[state].clone(), Some(&earnings.transitions))
        };
        let home = self.most_visited()?;
        let others: Vec<usize> = self.states.iter().copied().filter(|&state| state != self.states[home]).collect();
        let factors = Absorption::new(self.rows(&others))?;
        let (times, out) = (factors.solve(vec![1.0; others.len()]), self.rows(self.states).swap_remove(home).rates);
        let after_home = |x: &[f64]| out.iter().map(|(&to, rate)| rate * x[to - usize::from(to > home)]).sum::<f64>();
        // A residual has its own average, which is its total on a round trip over the time that one takes.
        let correct = |mut residual: Vec<f64>| {
            let at_home = residual.remove(home);
            let totals = factors.solve(residual);
            let mean = (at_home + after_home(&totals)) / (1.0 + after_home(&times));
            let mut steps: Vec<f64> = totals.iter().zip(&times).map(|(total, time)| total - mean * time).collect();
            steps.insert(home, 0.0);
            steps
        };
        let centred = |values: &[Poly<F>]| {
            let drifts = drift(values);
            let mean = exact(&drifts[home].head());
            (drifts.into_iter().map(|drift| drift.minus(&mean)).collect::<Vec<_>>(), mean)
        };
        let values = self.guess(vec![Poly::ZERO; self.outlook.fates.len()], &|values| centred(values).0, &correct);
        let (defects, mean) = centred(&values);
        Some(mean.widened(largest(defects.iter().map(Poly::sup)))).filter(Poly::is_known)
    }

    /// The place among the states of one that is often visited, as a guess.
    fn most_visited(&self) -> Option<usize> {
        let mut rows = self.rows(self.states);
        let slowest = rows.iter().map(|row| row.rates.values().sum()).filter(|&rate| rate > 0.0).fold(1.0, f64::min);
        rows.iter_mut().for_each(|row| row.exit = LEAK * slowest);
        let visits = Absorption::new(rows)?.visits();
        (0..visits.len()).max_by(|&a, &b| visits[a].total_cmp(&visits[b]))
    }
}
