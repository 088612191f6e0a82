//! Random models and nested formulas, in doubles and from poor guesses, against a run at a high precision.

use super::*;
use crate::arith::testing::rounds;

#[test]
fn nested_formulas_agree_across_precisions() {
    let (mut compared, mut narrow, count) = (0, 0, rounds(24));
    for seed in 0..count {
        let (mut random, size) = (Random::new(seed as u64), 2 + seed % 3);
        let text = models::population(&mut random, size, "1");
        let (formula, when) = match seed % 4 {
            0 => (models::threshold(&mut random, size, 1 + seed / 4 % 2, "1"), "0:2"),
            1 => (format!("R{{\"r\"}}=? [ {} ]", ["C<=2", "I=1.5"][random.below(2)]), ["0.2", "0:2"][random.below(2)]),
            _ => (
                format!("P=? [ {} ]", models::path(&mut random, size, 1 + seed / 4 % 2, "1")),
                ["0", "0.9"][random.below(2)],
            ),
        };
        let (model, question) = (model(&text, &[]), (["A", ""][random.below(2)], formula.as_str(), when));
        let fine = ask(&model, question, PRECISE).unwrap_or_else(|| panic!("{question:?} is lost in {text}"));
        for level in [DOUBLES, poor(&mut random), poor(&mut random)] {
            let rough = ask(&model, question, level).unwrap_or_default();
            compared += rough
                .iter()
                .zip(&fine)
                .map(|(rough, fine)| agree(rough, fine, &(seed, level, question, &text)))
                .sum::<usize>();
        }
        narrow += usize::from(fine[0].value.as_ref().is_none_or(|value| value.width() < 1e-12));
    }
    println!("{count} models, {compared} comparisons, {narrow} narrow");
    assert!(compared >= 3 * count && 10 * narrow >= 9 * count);
}

#[test]
fn an_enclosure_for_a_box_holds_the_value_at_each_point_of_it() {
    let (mut compared, count) = (0, rounds(16));
    for seed in 0..count {
        let (mut random, size) = (Random::new(1000 + seed as u64), 2 + seed % 2);
        let text = models::population(&mut random, size, "1").replacen("rate: \" 1", "rate: \"p", 1).replacen(
            "rate: \" 1",
            "rate: \"q",
            1,
        );
        let text = text
            .replace("\"0.6\"", "\"0.6 * s\"")
            .replace("\"t0\": 3", "\"t0\": \"3 * u\"")
            .replace("rewards", "parameters: {\"p\": 1, \"q\": 1, \"s\": 1, \"u\": 1}, rewards");
        let formula = if seed % 4 == 3 {
            "R=? [ C<=2 ]".into()
        } else {
            format!("P=? [ {} ]", models::path(&mut random, size, seed % 2, "1"))
        };
        let (question, names) = (("A", formula.as_str(), "0.3"), ["p", "q", "s", "u"]);
        let level = [level(53, 8, 1e-7), poor(&mut random)][seed / 2 % 2];
        let Some(whole) = value(&model(&text, &names.map(|name| format!("{name}=0.96..1.04"))), question, level) else {
            continue;
        };
        for _ in 0..4 {
            let point =
                names.map(|name| format!("{name}={}", ["0.96", "1.04", "0.96", "1.04", "1.01"][random.below(5)]));
            assert!(
                value(&model(&text, &point), question, DOUBLES).unwrap().meets(&whole),
                "{point:?} {question:?} in {text}"
            );
            compared += 1;
        }
    }
    println!("{count} boxes, {compared} points");
    assert!(compared >= 3 * count);
}
