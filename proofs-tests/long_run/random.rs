//! Random models against Runge and Kutta's method at a late time, which shares none of the product's code.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use crate::seeded::for_seeds;
use crate::support::*;

/// The late time, the length of a step, and how far the reference may be from the truth.
const LATE: f64 = 320.0;
const STEP: f64 = 1.0 / 64.0;
const SLACK: f64 = 2e-5;

/// One agent's rate as it is written with `y` for another state, and its value for that amount and a time.
type Law = (&'static str, fn(f64, f64) -> f64);

/// Contact comes twice, so that many models burn out. The last two laws only seem to have settled.
const LAWS: [Law; 10] = [
    ("1", |_, _| 1.0),
    ("0.5", |_, _| 0.5),
    ("3 * y", |y, _| 3.0 * y),
    ("3 * y", |y, _| 3.0 * y),
    ("(0.2 + y^2)", |y, _| 0.2 + y * y),
    ("2 * y / (0.5 + y)", |y, _| 2.0 * y / (0.5 + y)),
    ("min(0.6, 0.1 + 2 * y)", |y, _| (0.1 + 2.0 * y).min(0.6)),
    ("(t < 2 ? 1 : 0)", |_, t| f64::from(t < 2.0)),
    ("(t < 70 ? 0 : 1)", |_, t| f64::from(t >= 70.0)),
    ("(1e-9 + 2 * y)", |y, _| 1e-9 + 2.0 * y),
];

struct Transition {
    from: usize,
    to: usize,
    other: usize,
    law: Law,
}

struct Model {
    amounts: Vec<f64>,
    transitions: Vec<Transition>,
}

impl Model {
    fn random(seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let size = random.random_range(3..=4);
        let amount = |state| if state == 0 { 0.7 } else { [0.0, 0.05, 0.3][random.random_range(0..3)] };
        let amounts = (0..size).map(amount).collect();
        let count = random.random_range(size - 1..=size + 2);
        let transition = |index: usize| {
            let from = index % size;
            let to = (from + if index + 1 < size { 1 } else { random.random_range(1..size) }) % size;
            let other = if random.random_bool(0.5) { to } else { (from + random.random_range(1..size)) % size };
            Transition { from, to, other, law: LAWS[random.random_range(0..LAWS.len())] }
        };
        Self { amounts, transitions: (0..count).map(transition).collect() }
    }

    fn spec(&self) -> String {
        let states: Vec<_> =
            self.amounts.iter().enumerate().map(|(at, amount)| format!("\"X{at}\": {amount}")).collect();
        let written = |Transition { from, to, other, law }: &Transition| {
            format!("X{from} -> X{to} @ X{from} * {}", law.0.replace('y', &format!("X{other}")))
        };
        let transitions: Vec<String> = self.transitions.iter().map(written).collect();
        let rewards = r#"rewards: {"r": (states: {"X1": 2})}"#;
        spec(&states.join(", "), &Vec::from_iter(transitions.iter().map(String::as_str)), rewards)
    }

    /// The derivative of the amounts, of an agent from `X0`, of one that stops in `X2`, of the time until it does, and of
    /// the first agent's reward.
    fn field(&self, time: f64, state: &[f64]) -> Vec<f64> {
        let (size, mut field) = (self.amounts.len(), vec![0.0; state.len()]);
        for &Transition { from, to, other, law } in &self.transitions {
            for block in (0..3).filter(|&block| block < 2 || from != 2) {
                let flux = law.1(state[other], time) * state[block * size + from];
                field[block * size + from] -= flux;
                field[block * size + to] += flux;
            }
        }
        (field[3 * size], field[3 * size + 1]) = (1.0 - state[2 * size + 2], 2.0 * state[size + 1]);
        field
    }

    /// That state at half the late time, and at the late time. Every switch falls between two steps.
    fn solve(&self) -> [Vec<f64>; 2] {
        let size = self.amounts.len();
        let mut state = [&self.amounts[..], &vec![0.0; 2 * size + 2]].concat();
        (state[size], state[2 * size]) = (1.0, 1.0);
        let moved =
            |state: &[f64], by: f64, field: &[f64]| Vec::from_iter(state.iter().zip(field).map(|(x, f)| x + by * f));
        [0.0, LATE / 2.0].map(|start| {
            for step in 0..(LATE / 2.0 / STEP) as usize {
                let time = start + (step as f64 + 0.5) * STEP;
                let mut slopes = vec![self.field(time, &state)];
                for by in [STEP / 2.0, STEP / 2.0, STEP] {
                    slopes.push(self.field(time, &moved(&state, by, &slopes[slopes.len() - 1])));
                }
                for (slope, weight) in slopes.iter().zip([1.0, 2.0, 2.0, 1.0]) {
                    state = moved(&state, weight * STEP / 6.0, slope);
                }
            }
            state.clone()
        })
    }
}

fn ends(enclosure: &Value) -> [f64; 2] {
    ["lo", "hi"].map(|end| enclosure[end].as_str().and_then(|end| end.parse().ok()).unwrap_or(f64::NAN))
}

/// How many of a model's values were compared from both sides, and how many of those are narrow.
fn compare(seed: u64) -> (usize, usize) {
    let (mut compared, mut narrow) = (0, 0);
    let model = Model::random(seed);
    let (spec, size, [half, late]) = (model.spec(), model.amounts.len(), model.solve());
    let run = |command, flags: &[&str]| {
        let run = on_spec(command, &spec, &[&["--json", "--max-bits", "53"], flags].concat());
        assert!([0, 3].contains(&run.code), "seed {seed}: {spec}\n{}", run.stderr);
        run.json()
    };
    let formulas = ["S=? [ X1 ]", "P=? [ F X2 ]", "T=? [ F X2 ]", "R=? [ C ]"].map(|it| format!("--formula={it}"));
    let answers = run("check", &Vec::from_iter(formulas.iter().map(String::as_str).chain(["--from=X0"])));
    let limits = run("flow", &["--at", "inf"]);
    let values = [size + 1, 2 * size + 2, 3 * size, 3 * size + 1].into_iter().zip(0..);
    let values = values.map(|(index, result)| (index, &answers["results"][result]["value"]));
    // A state that still changes at all may be about to leave, and then the late time shows only lower bounds.
    // A small amount that leaks at the rate 1e-9 changes by far less than a large one.
    let is_still = |index: usize| (late[index] - half[index]).abs() < (1e-8 * late[index]).clamp(1e-13, 1e-10);
    let at_rest = (0..3 * size).all(is_still);
    for (index, enclosure) in (0..size).map(|state| (state, &limits["states"][format!("X{state}")])).chain(values) {
        let ([lo, hi], slack) = (ends(enclosure), SLACK * late[index].max(1.0));
        let context = format!("seed {seed}, entry {index}: {} and {enclosure} in {spec}", late[index]);
        let rises = index == 2 * size + 2 || index >= 3 * size;
        assert!(!(rises || at_rest) || late[index] - slack <= hi, "{context}");
        if at_rest && (late[index] - half[index]).abs() < 1e-10 {
            // An expected time is infinite however small the chance of missing the goal is.
            assert!(lo <= late[index] + slack || (index >= 3 * size && lo == f64::INFINITY), "{context}");
            (compared, narrow) = (compared + 1, narrow + usize::from(hi - lo < 1e-6));
        } else if at_rest && late[index] > half[index] + 1.0 {
            assert_eq!(hi, f64::INFINITY, "{context}");
            (compared, narrow) = (compared + 1, narrow + usize::from(lo == hi));
        }
    }
    (compared, narrow)
}

#[test]
fn the_long_run_meets_a_late_time() {
    let counts = for_seeds(8, compare);
    let (models, skipped) = (counts.len(), counts.iter().filter(|counts| counts.0 == 0).count());
    let (compared, narrow) = counts.iter().fold((0, 0), |sum, counts| (sum.0 + counts.0, sum.1 + counts.1));
    println!("{models} models, {skipped} not at rest; {compared} comparisons, {narrow} narrow");
    assert!(skipped <= models / 3 + 2, "the late time is too early for {skipped} of {models} models");
    assert!(compared >= 4 * models && 10 * narrow >= 8 * compared);
}
