//! The two linear equations of a chain whose rates stay in known intervals. Each is guessed, and bounded by its defect.
//!
//! Write `D(v)_i` for `income_i + sum of q (v_j - v_i + gain)`. Whatever the rates do within their intervals,
//! `v(X_t)` plus what has been earned, minus the integral of `D(v)`, is a martingale.

use super::Earnings;
use super::outlook::{Outlook, Pull};
use crate::arith::bound::{largest, up};
use crate::arith::{Poly, Real};
use crate::guess::absorption::{Absorption, JumpRow, RoundTrips, refined};

/// Encloses what some values miss of their equations.
type Misfit<'a, F> = dyn Fn(&[Poly<F>]) -> Vec<Poly<F>> + 'a;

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

    /// The middles of the rates, for a chain that is absorbed on leaving the states.
    fn rows(&self) -> Vec<JumpRow> {
        let place: foldhash::HashMap<usize, usize> = self.states.iter().copied().zip(0..).collect();
        let row = |&state: &usize| {
            let mut row = JumpRow::default();
            for jump in self.outlook.jumps_from(state, self.kind) {
                let sum = place.get(&jump.to).map_or(&mut row.exit, |&to| row.rates.entry(to).or_default());
                *sum += self.rates[jump.rate].head().rough().max(0.0);
            }
            row
        };
        self.states.iter().map(row).collect()
    }

    /// The `values` of the other states, and in these a guess that makes their `residual` small.
    fn guess(
        &self,
        mut values: Vec<Poly<F>>,
        residual: &Misfit<'_, F>,
        correct: &dyn Fn(Vec<f64>) -> Vec<f64>,
    ) -> Vec<Poly<F>> {
        let put = |values: &mut [Poly<F>], own: &[F]| {
            self.states.iter().zip(own).for_each(|(&state, own)| values[state] = exact(own))
        };
        let own = refined(
            self.states.len(),
            &mut |own| {
                put(&mut values, own);
                residual(&values).iter().map(Poly::head).collect()
            },
            correct,
        );
        put(&mut values, &own);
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
        let factors = Absorption::new(self.rows())?;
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
        let trips = RoundTrips::new(self.rows())?;
        let centred = |values: &[Poly<F>]| {
            let drifts = drift(values);
            let mean = exact(&drifts[trips.home].head());
            (drifts.into_iter().map(|drift| drift.minus(&mean)).collect::<Vec<_>>(), mean)
        };
        let values = self.guess(vec![Poly::ZERO; self.outlook.fates.len()], &|values| centred(values).0, &|part| {
            trips.correction(part)
        });
        let (defects, mean) = centred(&values);
        Some(mean.widened(largest(defects.iter().map(Poly::sup)))).filter(Poly::is_known)
    }
}
