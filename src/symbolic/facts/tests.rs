//! Every rewrite keeps the value of what was written, and every fact holds, at sampled points.

use rug::ops::Pow;
use rug::{Float, Rational};

use super::{Fact, Region, Supposition, Times};
use crate::arith::Function;
use crate::arith::testing::{Random, rounds};
use crate::model::{self, Condition, Expr, Model};
use crate::symbolic::{Builder, Graph, Id, Node, Sign};
use crate::syntax::Source;

/// Enough for `(1 - exp(-ε)) / ε`, with as many bits to spare.
const BITS: u32 = 2600;

fn number(value: impl Into<Rational>) -> Float {
    Float::with_val(BITS, value.into())
}

fn epsilon() -> Float {
    number(1) >> 1010
}

/// An expression in `A`, `B`, `k` and `t`, which need have no value.
fn text(random: &mut Random, depth: usize) -> String {
    if depth == 0 {
        return ["A", "A", "A", "B", "B", "t", "k", "0", "1", "0.3", "2"][random.below(11)].into();
    }
    let (kind, [a, b]) = (random.below(24), [depth - 1, random.below(depth)].map(|depth| text(random, depth)));
    match kind {
        0..=2 => format!("({a} * {b})"),
        3 | 4 => format!("({a} + {b})"),
        5 => format!("({b} - {a})"),
        6 => format!("({b} / {a})"),
        7 | 8 => format!("min({a}, {b})"),
        9 if random.below(2) == 0 => format!("({a} - min({b}, {a}))"),
        9 => format!("max({a}, {b})"),
        10 => format!("(t < 1 ? {a} : {b})"),
        11 => format!("({a})^{}", ["2", "0", "1.5", "0.25", "k", "(-1)"][random.below(6)]),
        12 => format!("({a} - {a} + {b})"),
        13 => format!("(1 - exp(-abs({a})))"),
        14 => format!("(0.3 + 0.3 * sin({a}))"),
        15 => format!("sqrt(2 * ({a})^2)"),
        16 => format!("({b} / (2 + exp(min({a}, 9))))"),
        17 => {
            let power = ["1.5", "k", "(k - 1)", "(-0.5)", "(k + 2)"][random.below(5)];
            format!("(({a} + {b})^{power} - ({b})^{power})")
        }
        18 => {
            let (function, factor) = (["sqrt", "ln", "tanh", "cos"][random.below(4)], text(random, 0));
            format!("(({factor} - 1) * {function}({b}) - ({factor} - 1) * {function}({a} + {b}))")
        }
        _ => format!("{}({a})", ["sqrt", "ln", "tanh", "cos", "abs"][kind - 19]),
    }
}

struct Point {
    time: Rational,
    parameter: Rational,
    amounts: [Float; 2],
}

/// A NaN stands for no value.
fn finite(value: Float) -> Float {
    if value.is_finite() { value } else { number(0) / 0 }
}

/// MPFR gives `1^NaN`, `NaN^0` and `min(NaN, 1)` a value.
fn both(a: Float, b: Float, operation: impl FnOnce(Float, Float) -> Float) -> Float {
    if a.is_nan() || b.is_nan() { a + b } else { finite(operation(a, b)) }
}

fn applied(function: Function, mut x: Float) -> Float {
    function.round(&mut x, rug::float::Round::Nearest);
    finite(x)
}

impl Point {
    fn written(&self, expr: &Expr) -> Float {
        let of = |expr: &Expr| self.written(expr);
        match expr {
            Expr::Number(value) => number(value),
            Expr::Time => number(&self.time),
            Expr::Parameter(_) => number(&self.parameter),
            Expr::State(state) => self.amounts[*state].clone(),
            Expr::Neg(a) => -of(a),
            Expr::Abs(a) => of(a).abs(),
            Expr::Sum(terms) => terms.iter().fold(number(0), |sum, term| sum + of(term)),
            Expr::Mul(a, b) => of(a) * of(b),
            Expr::Div(a, b) => finite(of(a) / of(b)),
            Expr::Pow(a, b) => both(of(a), of(b), Pow::pow),
            Expr::Min(a, b) => both(of(a), of(b), |a, b| a.min(&b)),
            Expr::Max(a, b) => both(of(a), of(b), |a, b| a.max(&b)),
            Expr::Apply(function, a) => applied(*function, of(a)),
            Expr::Switch(condition, a, b) if matches!(**condition, Condition::Compare(..)) => {
                of(if self.time < 1 { a } else { b })
            }
            other => panic!("{other:?} is not generated"),
        }
    }

    /// The value of each of the nodes `ids`, by index.
    fn values(&self, graph: &Graph, ids: &[Id]) -> Vec<Float> {
        let mut values = vec![Float::new(2); graph.size()];
        for &id in ids {
            let of = |id: Id| values[id].clone();
            values[id] = match graph[id] {
                Node::Number(ref value) => number(value),
                Node::Range(_) => number(&self.parameter),
                Node::Time => number(&self.time),
                Node::Clock(ref time) => number(self.time.cmp(time) as i8),
                Node::State(state) => self.amounts[state].clone(),
                Node::Linear(ref constant, ref terms) => {
                    terms.iter().fold(number(constant), |sum, (id, by)| sum + of(*id) * by)
                }
                Node::Mul(a, b) => of(a) * of(b),
                Node::Portion { part, rest, premises: Some(ref premises), .. }
                    if of(part).is_zero() && of(rest).is_zero() && !premises.iter().any(|&it| of(it) < 0) =>
                {
                    number(0)
                }
                Node::Div(a, b) | Node::Portion { part: a, whole: b, .. } | Node::Share { flux: a, amount: b, .. } => {
                    finite(of(a) / of(b))
                }
                Node::Pow(a, b) => both(of(a), of(b), Pow::pow),
                // `exp(-1 / ε)` is too small even for MPFR, so it is made doubtful instead of zero.
                Node::Apply(Function::Exp | Function::Logistic, a) if of(a) < -2000 => number(1) >> 3000,
                Node::Apply(function, a) => applied(function, of(a)),
                Node::Min { a, b, .. } => both(of(a), of(b), |a, b| a.min(&b)),
                Node::Select { gap, .. } if of(gap).is_nan() => of(gap),
                Node::Select { gap, tie, a, b } => {
                    of(if of(gap) < 0 || (of(gap) == 0 && tie == Some(true)) { a } else { b })
                }
                Node::Needs(a) => of(a) * number(0),
                Node::Nudged(a) if of(a).is_zero() => epsilon(),
                Node::Nudged(a) => of(a),
                Node::Below(a) => of(a) / 4,
                ref other => panic!("{other:?} is not generated"),
            };
        }
        values
    }
}

/// A product over divisors that are zero where `A` or `B` is, or both. It may or may not have a limit there.
fn quotient(random: &mut Random) -> String {
    let sums = ["(A + B)", "(A + 2 * B)", "(A * B + A)", "(k * A + B)", "(A * A + B)", "(A + B * (t + 1))", "A"];
    let others = ["(A + B)^1.5", "sqrt(A + B)", "(A + B)^k", "max(A, B)", "min(A + B, A, 3)", "min(A + B, t)"];
    let parts = ["A", "A", "A", "B", "B", "A^1.5", "sqrt(B)", "tanh(A)", "k", "(1 + A)"];
    let all = [&sums[..], &others, &parts].concat();
    let (above, below) = (1 + random.below(4), 1 + random.below(2));
    let mut some = |count, from: &[&'static str]| Vec::from_iter((0..count).map(|_| from[random.below(from.len())]));
    format!("{} / {}", some(above, &all).join(" * "), some(below, &all[..sums.len() + others.len()]).join(" / "))
}

/// A model whose one transition takes from `A`, if the loader accepts its rate.
fn model(random: &mut Random) -> Option<(String, Model)> {
    let depth = 1 + random.below(3);
    let rate = match random.below(8) {
        0 => format!("A / (A + B) * min(A + B, {})", text(random, depth - 1)),
        1 | 2 => quotient(random),
        _ => text(random, depth),
    };
    let spec = format!(
        r#"(parameters: {{"k": "0..2"}}, states: {{"A": 0, "B": 0}}, transitions: [(rules: ["A ->"], rate: "{rate}")])"#
    );
    Some((rate, model::load(&Source::new("spec", spec), &[]).ok()?))
}

/// A point with dyadic coordinates, so that most sums that cancel do so exactly.
fn point(random: &mut Random) -> Point {
    let mut eighths = |choices: &[u32]| Rational::from((choices[random.below(choices.len())], 8));
    let amounts = [0; 2].map(|_| number(eighths(&[0, 0, 0, 1, 8, 19])));
    Point { amounts, time: eighths(&[0, 3, 8, 13]), parameter: eighths(&[0, 5, 8, 16]) }
}

/// Whether two values are the same but for rounding, which a root of a sum that cancels magnifies.
fn is_near(a: &Float, b: &Float) -> bool {
    Float::with_val(64, a - b).abs() <= Float::with_val(64, b.abs_ref()).max(&number(1)) >> 100
}

/// Whether rounding may have decided if the expression has a value: some node is tiny, but not zero.
fn is_doubtful(values: &[Float]) -> bool {
    values.iter().any(|value| value.get_exp().is_some_and(|exponent| exponent < -2400))
}

#[test]
fn a_node_has_the_value_of_what_was_written_and_none_where_that_has_none() {
    let (mut random, mut compared) = (Random::new(11), 0);
    for _ in 0..rounds(400) {
        let Some((rate, model)) = model(&mut random) else { continue };
        let (mut builder, written) = (Builder::new(&model), &model.transitions[0].rate);
        let (plain, extended) = (builder.written(written), builder.rates[0]);
        let share = builder.share(extended, 0);
        let ids = builder.graph.below([plain, extended, share]);
        for mut point in (0..6).map(|_| point(&mut random)) {
            let (values, truth) = (point.values(&builder.graph, &ids), point.written(written));
            if is_doubtful(&values) {
                continue;
            }
            let same = |value: &Float| if truth.is_nan() { value.is_nan() } else { is_near(value, &truth) };
            assert!(same(&values[plain]), "{rate} at {:?}", point.amounts.map(|x| x.to_f64()));
            assert!(same(&values[extended]) || (truth.is_nan() && extended != plain), "{rate}, extended");
            // A rate that has a value where the state is empty, and a bound near there, has the limit that it says.
            if point.amounts[0].is_zero() {
                point.amounts[0] = epsilon();
            }
            let limit = point.written(written) / &point.amounts[0];
            if !values[share].is_nan() && !limit.is_nan() {
                assert!(is_near(&values[share], &limit), "{rate} has the share {:.9}, not {limit:.9}", values[share]);
                compared += 1;
            }
        }
    }
    assert!(compared > 500, "{compared}");
}

#[test]
fn a_value_that_is_given_to_zero_over_zero_is_the_limit_from_every_side() {
    let (mut random, mut compared) = (Random::new(13), 0);
    for _ in 0..rounds(1500) {
        let Some((rate, model)) = model(&mut random) else { continue };
        let (builder, written) = (Builder::new(&model), &model.transitions[0].rate);
        let ids = builder.graph.below([builder.rates[0]]);
        for point in [0; 4].map(|_| point(&mut random)) {
            let value = point.values(&builder.graph, &ids).swap_remove(builder.rates[0]);
            if value.is_nan() || !point.written(written).is_nan() {
                continue;
            }
            for bits in [[300, 300], [300, 900], [900, 300]] {
                let amounts = [0, 1].map(|at| (number(1) >> bits[at]) + &point.amounts[at]);
                let near = Point { amounts, time: point.time.clone(), parameter: point.parameter.clone() };
                let gap = (near.written(written) - &value).abs();
                assert!(gap.is_nan() || gap < 1e-6, "{rate} is {value:.9} at {:?}", point.amounts.map(|x| x.to_f64()));
                compared += usize::from(!gap.is_nan());
            }
        }
    }
    assert!(compared > 300, "{compared}");
}

/// Asserts that `value` is as `fact` says.
fn assert_holds(fact: Fact, value: &Float, nudged: bool, context: &str) {
    if value.is_nan() {
        return assert!(!fact.is_defined(), "{fact:?} of no value, in {context}");
    }
    let (range, noise) = (fact.range_where_defined(), number(1) >> 2400);
    let inside =
        Float::with_val(BITS, value + &noise) >= range.lo() && Float::with_val(BITS, value - &noise) <= range.hi();
    let sign = Sign::of(value.cmp0().expect("it is a number"));
    assert!(inside && sign.within(fact.sign_where_defined()), "{fact:?} of {value:.9}, in {context}");
    // A value is taken for its limit if it is neither small nor large, as a power of `ε` or its logarithm would be.
    let limit = match value.get_exp() {
        _ if !nudged => sign,
        Some(-5..5) => sign,
        None | Some(..-200) => Sign::ZERO,
        _ => return,
    };
    assert!(limit.within(fact.limit_where_bounded()), "{fact:?} of the limit of {value:.9}, in {context}");
}

#[test]
fn every_fact_holds_at_sampled_points() {
    let (mut random, mut narrow) = (Random::new(12), 0);
    for _ in 0..rounds(400) {
        let Some((rate, model)) = model(&mut random) else { continue };
        let mut builder = Builder::new(&model);
        let share = builder.share(builder.rates[0], 0);
        let (graph, ids) = (&builder.graph, builder.graph.below([builder.rates[0], share]));
        for point in [0; 6].map(|_| point(&mut random)) {
            let own = |amount: &Float| Sign::of(amount.cmp0().expect("it is a number"));
            let signs =
                point.amounts.each_ref().map(|it| [own(it), own(it), Sign::NOT_NEGATIVE, Sign::ANY][random.below(4)]);
            let (before, after) = (Rational::from(&point.time * 3) / 4, Rational::from(&point.time + 1));
            let times = match random.below(3) {
                0 if point.time > 0 => Times::Between(&before, &after),
                1 => Times::At(&point.time),
                _ => Times::All,
            };
            let mut facts =
                Supposition::new(graph, Region { times, ranges: &graph.ranges }, |state| Fact::signed(signs[state]));
            let values = point.values(graph, &ids);
            for &id in ids.iter().filter(|_| !is_doubtful(&values)) {
                let context = format!("{rate}: {:?} with {signs:?} {times:?}", graph[id]);
                assert_holds(facts.fact(id), &values[id], graph.is_nudged(id), &context);
                narrow += usize::from(facts.fact(id).sign() != Sign::ANY);
            }
        }
    }
    assert!(narrow > 5000, "{narrow}");
}
