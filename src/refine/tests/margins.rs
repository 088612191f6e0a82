//! What a margin and `robust` promise.

use super::*;
use crate::arith::decimal;
use crate::arith::testing::rounds;

/// A random model whose rates run `k` times as fast.
fn paced(random: &mut Random, size: usize) -> String {
    models::population(random, size, "1")
        .replace("rate: \" 1 *", "rate: \"k *")
        .replace("rewards", "parameters: {\"k\": 1}, rewards")
}

#[test]
fn moving_a_threshold_by_less_than_the_margin_never_changes_a_verdict() {
    let (mut compared, count) = (0, rounds(24));
    for seed in 0..count {
        let (mut random, size) = (Random::new(3000 + seed as u64), 2 + seed % 2);
        let (text, path) = (paced(&mut random, size), models::path(&mut random, size, 0, "1"));
        let (range, points) = [("k=1", &["k=1"][..]), ("k=0.9..1.1", &["k=0.9", "k=1", "k=1.1"])][seed / 2 % 2];
        let (when, relation) = (["0.2", "0:1"][seed / 4 % 2], ["<", "<=", ">", ">="][random.below(4)]);
        let negation = ["", "!"][usize::from(when == "0.2") * random.below(2)];
        let level = Rational::from((1 + random.below(9), 10));
        let formula = |level: &Rational| format!("{negation}P{relation}({}) [ {path} ]", decimal::show(level));
        // Any width will do: the wider the sub-boxes, the more a margin has to allow for.
        let (whole, settings) =
            (model(&text, &[range.into()]), Settings { width: Some(1.into()), max_bits: 53, ..Settings::default() });
        let outcome = check(&whole, &tasks(&whole, ("A", &formula(&level), when)), &settings).unwrap().remove(0);
        let Some(margin) = outcome.margin else { continue };
        let shift = decimal::round(&(margin * Rational::from((9999, 10000))), 12, decimal::Toward::Down);
        for moved in [level.clone() - &shift, level.clone() + &shift] {
            let moved = formula(&moved.clamp(Rational::ZERO, Rational::ONE));
            for &point in points {
                let there = ask(&model(&text, &[point.into()]), ("A", &moved, when), DOUBLES).unwrap()[0].verdict;
                let open = there == Some(Verdict::Undecided);
                assert!(open || there == outcome.verdict, "{moved} at {when} for {point} of {range} in {text}");
                compared += usize::from(!open);
            }
        }
    }
    println!("{count} models, {compared} comparisons");
    assert!(compared >= 2 * count);
}

#[test]
fn a_range_of_zero_width_meets_its_point() {
    for seed in 0..rounds(12) {
        let (mut random, size) = (Random::new(4000 + seed as u64), 2 + seed % 2);
        let text = paced(&mut random, size);
        let formula = format!("P=? [ {} ]", models::path(&mut random, size, seed / 2 % 2, "1"));
        let ask = |set: &str| refined(&model(&text, &[set.into()]), ("A", &formula, "0.3")).unwrap().value.unwrap();
        let point = ask("k=1.3");
        for range in ["k=1.3..1.3", "k=1.3..1.30000000000000000001"] {
            assert!(ask(range).meets(&point), "{formula} for {range} in {text}");
        }
    }
}

#[test]
fn the_margin_of_a_box_is_that_of_its_worst_point() {
    let decay = model(&spec("A: 1, B: 0", &["A -> B @ k * A"], r#"parameters: {"k": "1..2"}"#), &[]);
    for (formula, when) in [("!P<0.3 [ F<=1 B ]", "0"), ("P<0.3 [ F<=1 B ]", "0:1")] {
        let margin = refined(&decay, ("A", formula, when)).unwrap().margin.unwrap().to_f64();
        assert!(0.3 < margin && margin <= 0.7 - (-1f64).exp(), "{margin} for {formula}");
    }
}

#[test]
fn a_tie_is_never_robust() {
    let decay = spec("A: 1, B: 0", &["A -> B @ k * A"], r#"parameters: {"k": "0..1"}"#);
    let twins = ["A -> C @ A * A", "B -> C @ B * B", "A -> C; B -> C @ min(A, B)"];
    let twins = spec("A: 0.5, B: 0.5, C: 0", &twins, "");
    for (text, formula, when, verdict) in [
        (&decay, "P<0 [ F<=1 B ]", "0", Verdict::False),
        (&decay, "P<0 [ F<=1 B ]", "0:1", Verdict::False),
        (&decay, "B >= 0", "1:2", Verdict::True),
        (&twins, "P>0.9 [ G<=2 A + (t-1)^2 >= B ]", "0", Verdict::True),
    ] {
        let outcome = refined(&model(text, &[]), ("A", formula, when)).unwrap();
        assert_eq!((outcome.verdict, outcome.robust), (Some(verdict), false), "{formula} at {when}");
    }
}

#[test]
fn only_a_time_inside_the_window_shows_that_a_value_is_taken() {
    let decay = model(&spec("A: 1, B: 0", &["A -> B @ A"], ""), &[]);
    let within = |when| {
        let outcome = refined(&decay, ("A", "P=? [ F<=0 t>2 ]", when)).unwrap();
        outcome.is_within(&Enclosure::between(0, Rational::from((1, 2))))
    };
    assert_eq!([within("0:2"), within("0:sqrt(2)^2"), within("0:2.1")], [Some(true), None, Some(false)]);
}
