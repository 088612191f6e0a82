//! Poor guesses give wide enclosures and never wrong ones. Each model here makes one part of the proof matter most.

use super::*;
use crate::arith::testing::rounds;

const REWARD: &str = "rewards: {\"r\": (states: {\"A\": 40, \"B\": -7}, transitions: {\"t0\": 25})}";

#[test]
fn the_flow_is_enclosed_inside_every_step() {
    let zoo: [(&str, &[&str], u32); 11] = [
        ("A: 1", &["-> A @ 0.001"], 5),
        ("A: 0.1", &["-> A @ A"], 5),
        ("A: 0.2", &["-> A @ A^2"], 4),
        ("A: 3, B: 2", &["-> A @ B - 2~", "-> B @ 2 - A~"], 40),
        ("A: 3, B: 2", &["-> A @ (B - 2) - (A - 2) / 5~", "-> B @ 4 * (2 - A)~"], 90),
        ("A: 2, B: 1", &["-> A @ A", "A -> B @ A * B", "B -> @ 1.5 * B"], 12),
        ("E: 0.3, A: 1, C: 0", &["A -> C; E -> @ 1e4 * E * A", "C -> A; -> E @ 1e4 * C", "C -> E @ C"], 6),
        ("A: 1, B: 0.3", &["A -> B @ min(A, B)", "B -> @ 0.4 * abs(B - 0.5)"], 6),
        (
            "A: 0.5, B: 0.5, C: 0",
            &["A -> C; B -> @ 90 * min(A, B)", "-> A @ 1 + A - A", "-> B @ cos(t)^2 + sin(t)^2"],
            3,
        ),
        ("A: 0, B: 0", &["-> A @ 1", "-> B @ sqrt(A)"], 2),
        ("A: 1, B: 0", &["A -> B @ (sin(3 * t) > 0.3 ? 2 : 0.1) * A"], 3),
    ];
    let (mut random, mut enclosed) = (Random::new(1), 0);
    for (states, transitions, end) in zoo {
        let model = model(&spec(states, transitions, ""), &[]);
        let fine = amounts(&model, end, level(53, 16, 1e-14)).unwrap();
        for level in (0..rounds(30)).map(|_| poor(&mut random)) {
            amounts(&model, end, level)
                .into_iter()
                .for_each(|rough| (curves_agree(&rough, &fine, &(level, transitions)), enclosed += 1).1);
        }
    }
    println!("{enclosed} flows");
    assert!(enclosed >= rounds(220));
}

#[test]
fn the_chain_is_enclosed_in_both_directions_and_over_windows() {
    let zoo: [&[&str]; 5] = [
        &["A -> B @ A / 100"],
        &["A -> B @ 2 * A", "B -> C @ 3 * B", "C -> A @ C"],
        &["A -> B @ (1 + sin(3 * t)) * A", "B -> A @ t * B", "B -> C @ B / (1 + t)"],
        &["A -> B @ A", "B -> A @ 400 * B", "B -> C @ 300 * B"],
        &["A -> B @ 3 * A * (A + C)", "B -> C @ B", "C -> A @ C / 2"],
    ];
    let questions = [
        ("A", "P=? [ F<=2 B ]", "0"),
        ("", "P=? [ F<=2 C ]", "0.5"),
        ("A", "P=? [ !C U[1,2] B ]", "0"),
        ("", "P=? [ F=2 A ]", "0"),
        ("A", "P=? [ X[0.2,1] B ]", "0"),
        ("A", "R=? [ C<=3 ]", "0"),
        ("", "R=? [ C<=3 ]", "0"),
        ("A", "R=? [ I=2 ]", "0"),
        ("", "P=? [ F=0.8 A ]", "0:2"),
        ("A", "R=? [ C<=0.5 ]", "0:2"),
        ("", "P>0.4 [ F<=0.6 B ]", "0:3"),
        ("A", "P>0.25 [ !C U[0.3,0.7] B ]", "0:3"),
        ("A", "P>0.3 [ F<=1 (A & P<0.5 [ F<=0.5 B ]) | C ]", "0:2"),
    ];
    let (mut random, mut compared) = (Random::new(2), 0);
    for transitions in zoo {
        let model = model(&spec("A: 0.9, B: 0.1, C: 0", transitions, REWARD), &[]);
        for question in questions {
            let fine = ask(&model, question, DOUBLES).unwrap();
            for level in (0..rounds(8)).map(|_| poor(&mut random)) {
                let rough = ask(&model, question, level).unwrap_or_default();
                compared += rough
                    .iter()
                    .zip(&fine)
                    .map(|(rough, fine)| agree(rough, fine, &(level, question, transitions)))
                    .sum::<usize>();
            }
        }
    }
    println!("{compared} comparisons");
    assert!(compared >= rounds(800));
}

#[test]
fn a_box_of_starts_is_carried_whole() {
    let zoo: [(&[&str], u32); 8] = [
        (&["-> A @ B - 1~", "-> B @ 1 - A~"], 10),
        (&["-> A @ A^2 / 3"], 2),
        (&["-> A @ (B - 1) - (A - 1) / 9~", "-> B @ 4 * (1 - A)~"], 30),
        (&["-> A @ A", "A -> B @ 1.2 * A * B", "B -> @ B"], 8),
        (&["A -> B @ 900 * A", "B -> A @ 300 * B^2", "-> B @ B / 10"], 5),
        (&["-> A @ 200 * (B - A)~", "-> B @ (A - 1) / 3~"], 6),
        (&["A -> @ 60 * min(A, B)", "B -> @ 60 * min(A, B)", "-> A @ 59 + sin(t) / 100", "-> B @ 59"], 2),
        (&["-> A @ sqrt(abs(A - 1)) / 1000", "-> B @ A"], 1),
    ];
    let (mut random, mut enclosed) = (Random::new(3), 0);
    for (transitions, end) in zoo {
        let text = spec("A: a, B: b", transitions, "parameters: {\"a\": 1, \"b\": 1}");
        for radius in ["1e-2", "1e-4"] {
            let corners = ["++", "+-", "-+", "--"].map(|signs| {
                let sets =
                    ["a", "b"].into_iter().zip(signs.chars()).map(|(name, sign)| format!("{name}=1{sign}{radius}"));
                amounts(&model(&text, &Vec::from_iter(sets)), end, level(53, 16, 1e-11)).unwrap()
            });
            let whole = model(&text, &["a", "b"].map(|name| format!("{name}=1-{radius}..1+{radius}")));
            for level in (0..rounds(12))
                .map(|round| Trial { floor: IN_RADIUS, ..if round == 0 { DOUBLES } else { poor(&mut random) } })
            {
                for rough in amounts(&whole, end, level).iter().inspect(|_| enclosed += 1) {
                    corners.iter().for_each(|fine| curves_agree(rough, fine, &(level, radius, transitions)));
                }
            }
        }
    }
    println!("{enclosed} boxes");
    assert!(enclosed >= rounds(96), "at least half are not lost");
}

#[test]
fn a_ring_that_shares_wide_sums_is_enclosed_like_one_that_does_not() {
    const SIZE: usize = 14;
    let states: Vec<String> = (0..SIZE).map(|i| format!("Q{i}: {}", 1 + i * i % 5)).collect();
    let sum = |term: &dyn Fn(usize) -> String| (0..SIZE).map(term).collect::<Vec<_>>().join(" + ");
    // Each pressure is a wide sum, the second of which reads the first. Adding `i` and taking it off outside the
    // function gives each flux a sum of its own, with the same value.
    let mean = sum(&|j| format!("{j} * Q{j} / 200"));
    let pressures = [
        mean.clone(),
        sum(&|j| format!("Q{j}^2 * ({mean}) / (40 + {j})")),
        sum(&|j| format!("abs(Q{j} - {j}.5) / 200")),
    ];
    let (mut random, mut enclosed) = (Random::new(4), 0);
    for pressure in pressures {
        let ring = |own: usize| {
            let step = |i: usize| {
                format!("Q{i} -> Q{} @ Q{i} * exp({pressure} + {1} - 1) / exp({1})", (i + 1) % SIZE, own * i)
            };
            model(&spec(&states.join(", "), &Vec::from_iter((0..SIZE).map(step)), ""), &[])
        };
        let (shared, fine) = (ring(0), amounts(&ring(1), 1, level(53, 16, 1e-11)).unwrap());
        for level in (0..rounds(3)).map(|_| Trial { degree: 12, ..poor(&mut random) }) {
            for rough in amounts(&shared, 1, level).iter().inspect(|_| enclosed += 1) {
                curves_agree(rough, &fine, &(level, &pressure));
            }
        }
    }
    assert!(enclosed >= rounds(6));
}
