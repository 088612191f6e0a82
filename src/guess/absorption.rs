//! Solves `-Q x = b` for a chain that is absorbed in the end, by sparse elimination.
//!
//! A pivot is the sum of the rates that are left, and never a difference, so rates far apart lose no digits.

use std::collections::BTreeMap;

/// The most updates in an elimination: a few seconds.
const BUDGET: usize = 100_000_000;

/// The jumps from one state.
#[derive(Clone, Default)]
pub struct Row {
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
    pub fn new(rows: Vec<Row>) -> Option<Self> {
        let mut factors = Self { lower: Vec::new(), upper: Vec::new(), diagonal: Vec::new() };
        let (mut exits, mut work) = (Vec::<f64>::new(), 0);
        for (state, Row { mut rates, mut exit }) in rows.into_iter().enumerate() {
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
    pub fn visits(&self) -> Vec<f64> {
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
