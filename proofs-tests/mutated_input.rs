//! Seeded damage to valid input never makes a reader panic.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::*;

const SAMPLES: [&str; 6] = [
    SIRS,
    include_str!("../specs/lockdown.ron"),
    include_str!("../specs/seir.xml"),
    include_str!("data/format-1.json"),
    r#"P=? [ !"well" U[1/3, k] (I@2 => R{"cost"}<2 [ C<=5 ]) & S + R <= 2 * I ]"#,
    "P>(1 - exp(-2)) [ X<=min(1, 2)² I ] <=> (t < 4 ? 1 : pi) > 9.9E-1",
];
const PIECES: [&str; 20] = [
    "\"",
    "(",
    ")",
    "[",
    "]",
    "{",
    "<",
    "/*",
    "\\",
    "é",
    "“",
    "\r",
    "-",
    "..",
    "1e999",
    "^9",
    "0",
    "@",
    "r#\"",
    "\\u{2192}",
];

#[test]
fn readers_accept_or_refuse_whatever_they_are_given() {
    let rounds = 500 * std::env::var("FLUIDCERT_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for sample in SAMPLES {
        assert!(fluidcert::unstable::read(sample.as_bytes()), "{sample}");
        let mut refused = 0;
        for _ in 0..rounds {
            let mut bytes = sample.as_bytes().to_vec();
            for _ in 0..random.random_range(1..4) {
                let [at, other] = [bytes.len(), sample.len()].map(|length| random.random_range(0..=length));
                let piece = if random.random() {
                    PIECES[other % PIECES.len()].as_bytes()
                } else {
                    &sample.as_bytes()[other..sample.len().min(other + 9)]
                };
                bytes.splice(at..bytes.len().min(at + random.random_range(0..4)), piece.iter().copied());
            }
            refused += usize::from(!fluidcert::unstable::read(&bytes));
        }
        assert!(refused > rounds / 4, "{sample}");
    }
}
