//! The tagged agent's chain, with the rates that the solver tabulated, and Kolmogorov's backward equation on it.

use super::models::Model;
use super::solver::{self, Step};

/// A number for each state. `dead` comes after the model's own, and any others are unused.
pub type Values = [f64; 6];

/// A transition as the agent meets it.
#[derive(Clone, Copy)]
pub struct Jump {
    pub transition: usize,
    pub from: usize,
    pub to: usize,
}

pub struct Chain {
    /// The number of states, which is the index of `dead` too.
    pub size: usize,
    jumps: Vec<Jump>,
    steps: Vec<Step>,
}

/// The largest product of a step's length and the sum of the rates. Each errs by about its fifth power over 120.
const STRIDE: f64 = 0.04;

impl Step {
    /// The parabola through an entry's values at the start, the middle and the end.
    fn interpolate(&self, samples: &[Vec<f64>; 3], entry: usize, time: f64) -> f64 {
        let s = (time - self.start) / (self.end - self.start);
        let (a, b, c) = (samples[0][entry], samples[1][entry], samples[2][entry]);
        a + s * (4.0 * b - 3.0 * a - c + s * 2.0 * (a - 2.0 * b + c))
    }
}

impl Chain {
    /// The chain up to the model's horizon, unless the solver gives up.
    pub fn of(model: &Model, parameter: f64) -> Option<Self> {
        let size = model.amounts.len();
        let jumps = model.transitions.iter().enumerate();
        let jumps =
            jumps.filter_map(|(transition, it)| Some(Jump { transition, from: it.from?, to: it.to.unwrap_or(size) }));
        Some(Self { size, jumps: jumps.collect(), steps: solver::tabulate(model, parameter)? })
    }

    pub fn amount(&self, state: usize, time: f64) -> f64 {
        let step = &self.steps[self.steps.partition_point(|step| step.end < time).min(self.steps.len() - 1)];
        step.interpolate(&step.amounts, state, time)
    }

    /// Takes `values` from the time `late` back to `early`. Going back, each grows at its `income`, and at each jump's
    /// rate times its `gain`.
    pub fn carry_back(
        &self,
        values: &mut Values,
        (early, late): (f64, f64),
        income: &Values,
        gain: impl Fn(Jump, &Values) -> f64,
    ) {
        let first = self.steps.partition_point(|step| step.end <= early);
        for step in self.steps[first..self.steps.partition_point(|step| step.start < late).max(first)].iter().rev() {
            let slope = |time: f64, values: &Values| {
                let mut slopes = *income;
                for &jump in &self.jumps {
                    slopes[jump.from] += step.interpolate(&step.rates, jump.transition, time) * gain(jump, values);
                }
                slopes
            };
            let (start, end) = (step.start.max(early), step.end.min(late));
            let parts = ((end - start) * step.rates[1].iter().sum::<f64>() / STRIDE).ceil().max(1.0);
            let length = (end - start) / parts;
            for part in 0..parts as usize {
                *values = runge_kutta_back(values, end - part as f64 * length, length, slope);
            }
        }
    }
}

fn runge_kutta_back(values: &Values, time: f64, length: f64, slope: impl Fn(f64, &Values) -> Values) -> Values {
    let after = |by: f64, slopes: &Values| slope(time - by, &std::array::from_fn(|i| values[i] + by * slopes[i]));
    let a = slope(time, values);
    let b = after(length / 2.0, &a);
    let c = after(length / 2.0, &b);
    let d = after(length, &c);
    std::array::from_fn(|i| values[i] + length * (a[i] + 2.0 * (b[i] + c[i]) + d[i]) / 6.0)
}
