//! The flow and the tagged agent's distribution, by Runge-Kutta on the written rates. It proves nothing.

use super::models::{Model, Transition};
use super::term::Point;

/// What an agent's empty state is nudged to.
const NUDGE: f64 = 1e-60;
/// The error allowed in one step.
const TOLERANCE: f64 = 1e-11;
/// The longest step of a table. On it a parabola is within about 1e-8 of a rate, on average.
const TABLE_STEP: f64 = 0.025;

/// The amounts and the agent's probabilities at the horizon.
#[derive(Debug)]
pub struct Solution {
    pub amounts: Vec<f64>,
    /// Of each state, and last of `dead`.
    pub chances: Vec<f64>,
}

/// The amounts, and the agent's rate for each transition, at the start, the middle and the end of a step.
pub struct Step {
    pub start: f64,
    pub end: f64,
    pub amounts: [Vec<f64>; 3],
    pub rates: [Vec<f64>; 3],
}

/// The amounts and then the probabilities at one time, with their derivatives.
struct Node {
    time: f64,
    x: Vec<f64>,
    slopes: Vec<f64>,
}

/// Each transition's rate in the population, and for one agent if its source `matters`.
fn rates(model: &Model, at: &Point<'_>, matters: impl Fn(usize) -> bool) -> Vec<(f64, f64)> {
    let amounts = Vec::from_iter(at.amounts[..model.amounts.len()].iter().map(|x| x.max(0.0)));
    // `1 - exp(-x)` needs as many more bits as `x` has leading zeros.
    let least = amounts.iter().filter(|&&x| x > 0.0).fold(1.0f64, |least, &x| least.min(x));
    let at = Point { bits: at.bits + (-least.log2()) as u32, amounts: &amounts, ..*at };
    let both = |transition: &Transition| {
        let flux = transition.rate.value(&at).to_f64();
        let Some(from) = transition.from.filter(|&from| matters(from)) else { return (flux, 0.0) };
        if amounts[from] > 0.0 {
            return (flux, flux / amounts[from]);
        }
        let mut nudged = amounts.clone();
        nudged[from] = NUDGE;
        (flux, (transition.rate.value(&Point { bits: at.bits + 256, amounts: &nudged, ..at }) / NUDGE).to_f64())
    };
    model.transitions.iter().map(both).collect()
}

/// The derivative of the amounts, and then of the probabilities.
fn field(model: &Model, at: &Point<'_>) -> Vec<f64> {
    let size = model.amounts.len();
    let (chances, mut slopes) = (&at.amounts[size..], vec![0.0; 2 * size + 1]);
    for (transition, (flux, rate)) in model.transitions.iter().zip(rates(model, at, |from| chances[from] != 0.0)) {
        transition.to.into_iter().for_each(|to| slopes[to] += flux);
        let Some(from) = transition.from else { continue };
        slopes[from] -= flux;
        slopes[size + from] -= rate * chances[from];
        slopes[size + transition.to.unwrap_or(size)] += rate * chances[from];
    }
    slopes
}

/// The tableau of Dormand and Prince. Its last row gives the step, and `ERROR` the estimate of its error.
const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

/// Solves the model for one value of its `parameter`, unless that takes too many steps.
pub fn solve(model: &Model, parameter: f64) -> Option<Solution> {
    let mut x = integrate(model, parameter, f64::INFINITY, |_, _, _| {})?;
    Some(Solution { chances: x.split_off(model.amounts.len()), amounts: x })
}

/// The steps that `solve` takes, though none is long.
pub fn tabulate(model: &Model, parameter: f64) -> Option<Vec<Step>> {
    let mut steps = Vec::new();
    integrate(model, parameter, TABLE_STEP, |a, b, clock| {
        // The middle of Hermite's cubic.
        let middle = |i: usize| f64::midpoint(a.x[i], b.x[i]) + (b.time - a.time) * (a.slopes[i] - b.slopes[i]) / 8.0;
        let amounts = [a.x.clone(), (0..a.x.len()).map(middle).collect(), b.x.clone()];
        let times = [a.time, f64::midpoint(a.time, b.time), b.time];
        let rates = std::array::from_fn(|point| {
            let at = Point { bits: 53, time: times[point], clock, parameter, amounts: &amounts[point] };
            rates(model, &at, |_| true).iter().map(|rates| rates.1).collect()
        });
        steps.push(Step { start: a.time, end: b.time, amounts, rates });
    })?;
    Some(steps)
}

/// The amounts and probabilities at the horizon. It shows the ends of each step, and its clock, to `watch`.
fn integrate(
    model: &Model,
    parameter: f64,
    longest: f64,
    mut watch: impl FnMut(&Node, &Node, f64),
) -> Option<Vec<f64>> {
    let size = model.amounts.len();
    let amounts = model.amounts.iter().map(|&tenths| f64::from(tenths) / 10.0);
    let x = amounts.chain((0..=size).map(|state| f64::from(model.start == Some(state)))).collect();
    let (mut at, mut tries) = (Node { time: 0.0, x, slopes: Vec::new() }, 0);
    // Every switch is at one of these times, and an empty state may begin to fill there.
    let ends = [3, 5, 7, 10].into_iter().filter(|&end| end < model.horizon).chain([model.horizon]);
    for end in ends.map(|end| f64::from(end) / 10.0) {
        let (clock, mut length) = (end - 0.01, 1e-7f64);
        let slope = |time: f64, x: &[f64]| field(model, &Point { bits: 53, time, clock, parameter, amounts: x });
        at.slopes = slope(at.time, &at.x);
        while at.time < end {
            length = length.min(longest).min(end - at.time);
            let (x, mut slopes, mut next) = (&at.x, vec![at.slopes.clone()], Vec::new());
            for row in STAGES {
                next = (0..x.len()).map(|i| x[i] + length * weighted(row, &slopes, i)).collect();
                slopes.push(slope(at.time + length * row.iter().sum::<f64>(), &next));
            }
            // Rates depend on ratios of amounts, so a small amount needs a small error.
            let scale = |i: usize| if i < size && model.start.is_some() { x[i].max(next[i]).max(1e-9) } else { 1.0 };
            let errors = (0..x.len()).map(|i| (length * weighted(&ERROR, &slopes, i)).abs() / scale(i) / TOLERANCE);
            let error = errors.fold(0.0, |worst: f64, error| if error.is_nan() { 1e9 } else { worst.max(error) });
            if error <= 1.0 || length < 1e-13 {
                let time = if length == end - at.time { end } else { at.time + length };
                let reached = Node { time, x: next, slopes: slopes.swap_remove(6) };
                watch(&at, &reached, clock);
                at = reached;
            }
            (length, tries) = (length * (0.8 * error.powf(-0.2)).clamp(0.1, 8.0), tries + 1);
            if tries > 20_000 {
                return None;
            }
        }
    }
    Some(at.x)
}

fn weighted(weights: &[f64], slopes: &[Vec<f64>], i: usize) -> f64 {
    weights.iter().zip(slopes).map(|(weight, slope)| weight * slope[i]).sum()
}
