//! Families whose answers are known exactly, or from MPFR.

use rug::Float;

use super::*;
use crate::arith::testing::rounds;

type Integral = fn(Float) -> Float;

fn real(value: impl Into<Rational>) -> Float {
    Float::with_val(400, value.into())
}

/// Asserts that every level encloses `truth`, and that the good ones do so narrowly.
#[track_caller]
fn encloses(random: &mut Random, model: &Model, question: (&str, &str, &str), truth: &Float) {
    for (level, width) in
        [(DOUBLES, 1e-9), (PRECISE, 1e-17), (poor(random), f64::INFINITY), (poor(random), f64::INFINITY)]
    {
        let found = value(model, question, level);
        assert!(
            found.map_or(width > 1.0, |it| it.ends().0 <= truth && it.ends().1 >= truth && it.width() < width),
            "{question:?} at {level:?} in {}",
            model.source.text
        );
    }
}

#[test]
fn survival_under_a_varying_rate() {
    let mut random = Random::new(1);
    for _ in 0..rounds(6) {
        let [k, start, length] = [0; 3].map(|_| Rational::from((1 + random.below(20), 7)));
        let (end, at, formula) =
            (Rational::from(&start + &length), start.to_string(), format!("P=? [ G<=({length}) A ]"));
        // Each rate comes with its integral.
        let families: [(&str, Integral); 7] = [
            ("1 / (1 + t)", |t| (t + 1u8).ln()),
            ("1 + cos(t)", |t| t.clone().sin() + t),
            ("exp(-t)", |t| -(-t).exp()),
            ("tanh(t)", |t| t.cosh().ln()),
            ("sqrt(t)", |t| t.clone().sqrt() * t * 2u8 / 3u8),
            ("abs(t - 2)", |t| (t.clone() - 2u8).abs() * (t - 2u8) / 2u8),
            ("t < sqrt(5) ? 1 : 0", |t| t.min(&real(5).sqrt())),
        ];
        for (rate, integral) in families {
            let truth = ((integral(real(&start)) - integral(real(&end))) * &k).exp();
            encloses(
                &mut random,
                &model(&spec("A: 1, B: 0", &[format!("A -> B @ {k} * ({rate}) * A")], ""), &[]),
                ("A", &formula, &at),
                &truth,
            );
        }
    }
}

#[test]
fn logistic_growth_and_dimerisation() {
    let mut random = Random::new(2);
    for _ in 0..rounds(5) {
        let (k, seed) = (Rational::from((1 + random.below(12), 3)), Rational::from((1 + random.below(9), 30)));
        let epidemic = model(&spec(&format!("S: 1 - {seed}, I: {seed}"), &[format!("S -> I @ {k} * S * I")], ""), &[]);
        encloses(
            &mut random,
            &epidemic,
            ("S", "P=? [ G<=2 S ]", "0"),
            &(((real(&k) * 2u8).exp() - 1u8) * &seed + 1u8).recip(),
        );
        let dimer = model(&spec("A: 1, B: 0", &[format!("A -> B; A -> B @ {k} * A^2")], ""), &[]);
        encloses(&mut random, &dimer, ("A,A", "P=? [ F=3 A@1 & A@2 ]", "0"), &(real(&k) * 6u8 + 1u8).square().recip());
    }
}

#[test]
fn two_states_with_rewards_and_irrational_times() {
    let mut random = Random::new(3);
    for _ in 0..rounds(4) {
        let (a, b) = (1 + random.below(5) as u32, [1, 3, 1000][random.below(3)]);
        let rewards = "rewards: {\"time\": (states: {\"B\": 1}), \"jumps\": (transitions: {\"t1\": 1})}";
        let model =
            model(&spec("A: 1, B: 0", &[format!("A -> B @ {a} * A"), format!("B -> A @ {b} * B")], rewards), &[]);
        let in_b = |time: Float| (1u8 - (-time * (a + b)).exp()) * a / (a + b);
        let time_in_b = |time: Float| (time.clone() * a - in_b(time)) / (a + b);
        for (time, exact) in [("0.3", real((3, 10))), ("(sqrt(2) / 4)", real(2).sqrt() / 4u8)] {
            let truths = [
                (format!("P=? [ F={time} B ]"), in_b(exact.clone())),
                (format!("R{{\"time\"}}=? [ I={time} ]"), in_b(exact.clone())),
                (format!("R{{\"time\"}}=? [ C<={time} ]"), time_in_b(exact.clone())),
                (format!("R{{\"jumps\"}}=? [ C<={time} ]"), time_in_b(exact.clone()) * b),
                (format!("P=? [ X[{time},1] B ]"), (-exact * a).exp() - (-real(a)).exp()),
            ];
            truths.iter().for_each(|(formula, truth)| encloses(&mut random, &model, ("A", formula, "pi"), truth));
        }
    }
}

#[test]
fn a_time_that_is_known_only_roughly_is_allowed_for() {
    // In doubles this time has an error of about 1e-4, which is far more than that of the chain.
    let time = "((1e11 + 1e11 * sqrt(2)) - 1e11 * sqrt(8) / 2 - 1e11 + 0.5)";
    let model = model(&spec("A: 1, B: 0", &["A -> B @ A"], "rewards: {\"r\": (states: {\"A\": 1})}"), &[]);
    let stays = real((-1, 2)).exp();
    for (formula, truth) in [
        ("P=? [ F=T A ]", stays.clone()),
        ("P=? [ G<=T A ]", stays.clone()),
        ("R=? [ I=T ]", stays.clone()),
        ("R=? [ C<=T ]", 1u8 - stays),
    ] {
        let found = value(&model, ("A", &formula.replace('T', time), "0"), DOUBLES).unwrap();
        assert!(*found.ends().0 <= truth && *found.ends().1 >= truth && found.width() < 1e-2, "{formula}");
    }
}

#[test]
fn a_crossing_has_its_time_and_its_derivative() {
    // From `t`, an agent leaves `A` between `t + 1` and `t + 3` with probability `p = (1 + t) (1 / (2 + t) - 1 / (4 + t))`.
    let model = model(&spec("A: 1, B: 0", &["A -> B @ A / (1 + t)"], ""), &[]);
    for (formula, time, slope) in [
        ("P>1/4 [ A U[1,3] B ]", 2, (-1, 48)),
        ("P>1/4 [ X[1,3] B ]", 2, (-1, 48)),
        ("P>3/4 [ G<=1 A ]", 2, (1, 16)),
        ("P>1/4 [ F=1 B ]", 2, (-1, 16)),
    ] {
        let timeline = ask(&model, ("A", formula, "1:3"), DOUBLES).unwrap().swap_remove(0).timeline.unwrap();
        let [Crossing { time: found, kind: CrossingKind::Simple, slope: Some(derivative), .. }] =
            &timeline.crossings[..]
        else {
            panic!("{timeline:?}")
        };
        assert!(
            Enclosure::point(&Rational::from(time)).is_inside(found)
                && Enclosure::point(&Rational::from(slope)).is_inside(derivative),
            "{formula}"
        );
        assert!(found.width() < 1e-9 && derivative.width() < 1e-8, "{formula}");
    }
}

#[test]
fn income_counts_for_the_whole_of_a_doubtful_time() {
    let model = model(&spec("A: 1", &["-> A @ 1"], "rewards: {\"r\": (states: {\"A\": 1})}"), &[]);
    let found = value(&model, ("A", "R=? [ C<=(1e11 * sqrt(2) - 1e11 * sqrt(8) / 2 + 0.5) ]", "0"), DOUBLES).unwrap();
    assert!(found.lo <= 0.5 && found.hi >= 0.5 && found.width() < 1e-2);
}

#[test]
fn a_limit_at_the_start_holds_on_the_whole_first_step() {
    // `A = t` and `D = t + 3 t^2`, so an agent leaves `A` at rate `1 + 3 t`.
    let model = model(&spec("A: 0, B: 0, D: 0", &["A -> B @ D", "-> A @ 1 + D", "-> D @ 1 + 6 * t"], ""), &[]);
    let truth = real((-43, 800)).exp() - real((-23, 200)).exp();
    let found = value(&model, ("A", "P=? [ X[0.05,0.1] B ]", "0"), level(53, 16, 0.1)).unwrap();
    assert!(*found.ends().0 <= truth && *found.ends().1 >= truth && found.width() < 0.1);
}

#[test]
fn a_simple_zero_beside_a_change_is_not_called_a_jump() {
    // The goal changes at time 2 in a state that comes only after the goal, so the value does not jump at time 1.
    let model = model(&spec("A: 1, B: 0, C: 0", &["A -> B @ A / (1 + t)", "B -> C @ B"], ""), &[]);
    let timeline =
        ask(&model, ("A", "P>1/3 [ F<=1 B | C & t > 2 ]", "0:3"), DOUBLES).unwrap().swap_remove(0).timeline.unwrap();
    assert!(matches!(timeline.crossings[..], [Crossing { kind: CrossingKind::Unresolved | CrossingKind::Simple, .. }]));
}
