//! Solves `-Q x = b` for a chain that is absorbed in the end, by sparse elimination.
//!
//! A pivot is the sum of the rates that are left, and never a difference, so rates far apart lose no digits.

use std::collections::BTreeMap;

use super::rest::by_parts;
use crate::arith::Real;
use crate::arith::bound::largest;

/// The most updates in an elimination: a few seconds.
const BUDGET: usize = 100_000_000;
/// The most corrections of a guess. Each gains about a dozen digits.
const CORRECTIONS: usize = 32;
/// To find a state that is often visited, every state is left at this share of the slowest state's rate.
const LEAK: f64 = 1e-9;

/// The jumps from one state.
#[derive(Clone, Default)]
pub struct JumpRow {
    /// The rate to each other state that is not absorbing.
    pub rates: BTreeMap<usize, f64>,
    /// The rate of absorption.
    pub exit: f64,
}

/// `-Q = (I - M) (D - U)`, with `M` strictly lower and `U` strictly upper.
pub struct Absorption {
    lower: Vec<Vec<(usize, f64)>>,
    upper: Vec<Vec<(usize, f64)>>,
    diagonal: Vec<f64>,
}

impl Absorption {
    /// Factors the chain with these `rows`, unless that takes too long or some state is never absorbed.
    pub fn new(rows: Vec<JumpRow>) -> Option<Self> {
        let mut factors = Self { lower: Vec::new(), upper: Vec::new(), diagonal: Vec::new() };
        let (mut exits, mut work) = (Vec::<f64>::new(), 0);
        for (state, JumpRow { mut rates, mut exit }) in rows.into_iter().enumerate() {
            let mut lower = Vec::new();
            while let Some((earlier, rate)) =
                rates.first_entry().filter(|it| *it.key() < state).map(|it| it.remove_entry())
            {
                let share = rate / factors.diagonal[earlier];
                factors.upper[earlier].iter().for_each(|&(to, rate)| *rates.entry(to).or_default() += share * rate);
                exit += share * exits[earlier];
                work += factors.upper[earlier].len();
                lower.push((earlier, share));
            }
            rates.remove(&state);
            let diagonal = exit + rates.values().sum::<f64>();
            if work > BUDGET || !diagonal.is_normal() {
                return None;
            }
            exits.push(exit);
            factors.lower.push(lower);
            factors.upper.push(rates.into_iter().collect());
            factors.diagonal.push(diagonal);
        }
        Some(factors)
    }

    /// What each state earns until absorption, at these `incomes`.
    pub fn solve(&self, mut incomes: Vec<f64>) -> Vec<f64> {
        let along = |row: &[(usize, f64)], x: &[f64]| row.iter().map(|&(other, entry)| entry * x[other]).sum::<f64>();
        for state in 0..incomes.len() {
            incomes[state] += along(&self.lower[state], &incomes);
        }
        for state in (0..incomes.len()).rev() {
            incomes[state] = (incomes[state] + along(&self.upper[state], &incomes)) / self.diagonal[state];
        }
        incomes
    }

    /// The time spent in each state until absorption, by one agent from each.
    fn visits(&self) -> Vec<f64> {
        let mut times = vec![1.0; self.diagonal.len()];
        for state in 0..times.len() {
            times[state] /= self.diagonal[state];
            self.upper[state].iter().for_each(|&(to, rate)| times[to] += rate * times[state]);
        }
        for state in (0..times.len()).rev() {
            self.lower[state].iter().for_each(|&(to, share)| times[to] += share * times[state]);
        }
        times
    }
}

/// A chain that no jump leaves, seen as round trips from one state.
pub struct RoundTrips {
    /// That state, which is often visited.
    pub home: usize,
    /// The rates out of it, and the chain that is absorbed there.
    out: BTreeMap<usize, f64>,
    away: Absorption,
    /// The time home from each other state.
    times: Vec<f64>,
}

impl RoundTrips {
    /// For the chain with these `rows`.
    pub fn new(mut rows: Vec<JumpRow>) -> Option<Self> {
        let slowest = rows.iter().map(|row| row.rates.values().sum()).filter(|&rate| rate > 0.0).fold(1.0, f64::min);
        let leaky = rows.iter().map(|row| JumpRow { exit: LEAK * slowest, ..row.clone() });
        let visits = Absorption::new(leaky.collect())?.visits();
        let home = (0..visits.len()).max_by(|&a, &b| visits[a].total_cmp(&visits[b]))?;
        let without_home = |mut row: JumpRow| {
            let exit = row.rates.remove(&home).unwrap_or_default();
            JumpRow {
                rates: row.rates.into_iter().map(|(to, rate)| (to - usize::from(to > home), rate)).collect(),
                exit,
            }
        };
        let out = without_home(rows.remove(home)).rates;
        let away = Absorption::new(rows.into_iter().map(without_home).collect())?;
        Some(Self { home, out, times: away.solve(vec![1.0; visits.len() - 1]), away })
    }

    /// What is earned on the way home at these `incomes`, beyond their average. That is their total on a round trip,
    /// over the time that one takes.
    pub fn correction(&self, mut incomes: Vec<f64>) -> Vec<f64> {
        let after_home = |x: &[f64]| self.out.iter().map(|(&to, rate)| rate * x[to]).sum::<f64>();
        let at_home = incomes.remove(self.home);
        let totals = self.away.solve(incomes);
        let mean = (at_home + after_home(&totals)) / (1.0 + after_home(&self.times));
        let mut steps: Vec<f64> = totals.iter().zip(&self.times).map(|(total, time)| total - mean * time).collect();
        steps.insert(self.home, 0.0);
        steps
    }
}

/// So many values, improved by `correct` of their `residual` for as long as the corrections shrink.
pub fn refined<F: Real>(
    count: usize,
    residual: &mut dyn FnMut(&[F]) -> Vec<F>,
    correct: &dyn Fn(Vec<f64>) -> Vec<f64>,
) -> Vec<F> {
    let (mut values, mut last) = (vec![F::zero(); count], f64::INFINITY);
    for round in 0..CORRECTIONS {
        let steps = by_parts(&residual(&values), correct);
        let size = largest(steps.iter().map(F::mag));
        // The first three rounds find the terms of each order in the parameters.
        if size == 0.0 || (round > 2 && size > last / 2.0) {
            break;
        }
        values.iter_mut().zip(&steps).for_each(|(value, step)| value.add(step));
        last = size;
    }
    values
}
