//! Identities that hold in every model.

use super::*;
use crate::arith::testing::rounds;

fn each_model(first_seed: u64, usual: usize, test: impl Fn(&mut Random, &Model, usize)) {
    for seed in 0..rounds(usual) {
        let (mut random, size) = (Random::new(first_seed + seed as u64), 2 + seed % 3);
        let model = model(&models::population(&mut random, size, "1"), &[]);
        test(&mut random, &model, size);
    }
}

fn probability(model: &Model, from: &str, path: &str) -> Enclosure {
    value(model, (from, &format!("P=? [ {path} ]"), "0"), DOUBLES).unwrap()
}

#[test]
fn complementary_paths_add_up_to_one() {
    each_model(2000, 20, |random, model, size| {
        let [a, b] = [0; 2].map(|_| models::formula(random, size, 1, "1"));
        let pairs = [
            (format!("G[0.2,1] {a}"), format!("F[0.2,1] !{a}")),
            (format!("F=1.2 {a}"), format!("F=1.2 !{a}")),
            (format!("{a} W<=1 {b}"), format!("!{b} U<=1 !{a} & !{b}")),
            ("X<=1 true".into(), "G<=1 A".into()),
        ];
        for (one, other) in pairs {
            assert!(
                probability(model, "A", &one)
                    .plus(&probability(model, "A", &other).bounded().unwrap())
                    .meets(&Enclosure::point(Rational::ONE)),
                "{one} in {}",
                model.source.text
            );
        }
    });
}

#[test]
fn rescaling_time_changes_nothing() {
    for seed in 0..rounds(20) as u64 {
        let [slow, fast] = ["1", ["1000", "(1/7)"][seed as usize % 2]].map(|speed| {
            let mut random = Random::new(3000 + seed);
            let model = model(&models::population(&mut random, 3, speed), &[]);
            [
                probability(&model, "A", &models::path(&mut random, 3, 1, speed)),
                value(&model, ("A", &format!("R=? [ C<=2/{speed} ]"), "0"), DOUBLES).unwrap(),
            ]
        });
        assert!(slow[0].meets(&fast[0]) && slow[1].meets(&fast[1]) && fast[1].width() < 1e-7, "seed {seed}");
    }
}

#[test]
fn tagged_agents_are_spread_as_the_population_is() {
    each_model(4000, 20, |_, model, _| {
        let fluid = amounts(model, 2, DOUBLES).unwrap();
        for (state, curve) in model.states.iter().zip(fluid) {
            let outcomes = ask(model, ("", &format!("P=? [ F=2 {} ]", state.name), "0"), DOUBLES).unwrap();
            let share = |(outcome, start): (Outcome, &crate::model::State)| {
                let (value, weight) = (outcome.value.unwrap().bounded().unwrap(), model.exact(&start.amount).unwrap());
                Bounded { lo: value.lo * &weight, hi: value.hi * weight }
            };
            let total = outcomes
                .into_iter()
                .zip(&model.states)
                .map(share)
                .fold(Enclosure::point(&0), |sum, more| sum.plus(&more));
            assert!(
                total.meets(&curve.points[40].value) && total.width() < 1e-7,
                "{} in {}",
                state.name,
                model.source.text
            );
        }
    });
}

#[test]
fn a_window_of_start_times_holds_the_value_at_each() {
    each_model(5000, 20, |random, model, size| {
        let formula = format!("P=? [ {} ]", models::path(random, size, 1, "1"));
        let tasks = model
            .tasks(&Selection { formulas: vec![formula.clone()], from: vec!["A".into()], ..Selection::default() })
            .unwrap();
        let (span, settings) =
            (Bounded { lo: 0.into(), hi: 2.into() }, Settings { max_bits: 53, ..Settings::default() });
        for point in &curves(model, Axis::Start(&tasks), &span, 4, &settings).unwrap().curves[0].points {
            let alone = value(model, ("A", &formula, &point.time.lo.to_string()), DOUBLES).unwrap();
            assert!(alone.meets(&point.value), "{formula} at {} in {}", point.time.lo, model.source.text);
        }
    });
}
