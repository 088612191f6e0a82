//! Random models and formulas.

use super::spec;
use crate::arith::testing::Random;

const STATES: [&str; 4] = ["A", "B", "C", "D"];

fn pick<'a>(random: &mut Random, from: &[&'a str]) -> &'a str {
    from[random.below(from.len())]
}

/// A model on the first `size` states, in which each unit of time is `speed` times as eventful.
pub fn population(random: &mut Random, size: usize, speed: &str) -> String {
    let states = &STATES[..size];
    let amount = |(index, state): (usize, &&str)| {
        format!("{state}: {}", if index == 0 { "0.6" } else { pick(random, &["0", "0.1", "1/3", "0.7"]) })
    };
    let amounts: Vec<_> = states.iter().enumerate().map(amount).collect();
    let transition = |index: usize| {
        let (own, other) = (states[index % size], pick(random, states));
        let target = states[(index + 1 + if index < size { 0 } else { random.below(size - 1) }) % size];
        let shapes = [
            "x",
            "x",
            "x * y",
            "x * (0.2 + y^2)",
            "min(x, 0.1 + y)",
            "x * y / (0.5 + y)",
            "x * (1 + sin(2 * s))",
            "x * (s < 1.3 ? 0.2 : 1)",
            "x * exp(-y)",
            "x * sqrt(1 + y)",
            "x * abs(y - 0.25)",
            "tanh(x)",
            "x * ln(2 + y)",
            "x * max(0, 1 - s / 2)",
            "20 * x",
        ];
        let rate = pick(random, &shapes).replace("exp", "E").replace("max", "M").replace('x', own).replace('y', other);
        let rate = rate
            .replace("* s)", "* T)")
            .replace("(s <", "(T <")
            .replace("- s /", "- T /")
            .replace('T', &format!("({speed} * t)"));
        format!(
            "{own} -> {target} @ {speed} * {} * {}",
            pick(random, &["0.3", "1", "1.7"]),
            rate.replace('E', "exp").replace('M', "max")
        )
    };
    let transitions: Vec<_> = (0..size + 2).map(transition).collect();
    spec(
        &amounts.join(","),
        &transitions,
        &format!(
            "rewards: {{\"r\": (states: {{\"A\": \"2 * {speed}\", \"B\": \"-{speed}\"}}, transitions: {{\"t0\": 3}})}}"
        ),
    )
}

/// A state formula with up to `depth` nested operators, whose times are divided by `speed`.
pub fn formula(random: &mut Random, size: usize, depth: usize, speed: &str) -> String {
    let state = pick(random, &STATES[..size]);
    match random.below(if depth == 0 { 4 } else { 9 }) {
        0 | 1 => state.to_owned(),
        2 => format!("!{state}"),
        3 => format!("({} | {state} > 0.3)", pick(random, &STATES[..size])),
        4 => format!("({state} {} {})", pick(random, &["&", "|", "=>", "<=>"]), formula(random, size, depth, speed)),
        _ => threshold(random, size, depth, speed),
    }
}

/// A `P` with a threshold.
pub fn threshold(random: &mut Random, size: usize, depth: usize, speed: &str) -> String {
    let (relation, level) =
        (pick(random, &["<", "<=", ">", ">="]), pick(random, &["0", "0.1", "0.2", "0.3", "0.45", "0.6", "1"]));
    format!("P{relation}{level} [ {} ]", path(random, size, depth - 1, speed))
}

/// A path whose operands have up to `depth` nested operators.
pub fn path(random: &mut Random, size: usize, depth: usize, speed: &str) -> String {
    let (from, to) = [("0", "0.7"), ("0", "1.5"), ("0.4", "1"), ("0.5", "0.5"), ("1/3", "sqrt(2)")][random.below(5)];
    let (window, goal) = (format!("[{from} / {speed}, {to} / {speed}]"), formula(random, size, depth, speed));
    match pick(random, &["F", "F", "G", "X", "U", "U", "W"]) {
        operator @ ("U" | "W") => format!("{} {operator}{window} {goal}", formula(random, size, depth, speed)),
        operator => format!("{operator}{window} {goal}"),
    }
}
