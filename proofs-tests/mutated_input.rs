//! Seeded damage to valid input never makes a reader panic.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::*;

const SAMPLES: [&str; 8] = [
    SIRS,
    include_str!("../specs/lockdown.ron"),
    include_str!("../specs/bikes.ron"),
    r#"(indices: {"c": ["x", "y"], "n": "1..3"}, parameters: {"m": [[0, 1], [2, 3]], "v[a in c]": {"x": 1, "y": 2}},
        states: {"S[a in c, k in n]": "k > 1 ? prod(j in 1..k, mod(j, 2)) : v[a]"}, labels: {"l": "all(k in n, S[x, k])"},
        transitions: [(for: "a in c", rules: ["S[a, 1] ->"], rate: "linear(m, t) * sum(k in n, S[a, k])")])"#,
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

const TABLES: [&str; 4] = [
    "Title,,\n,,\nage,a,b\nyoung,0.5,\"1,200\"\nold,3,1e-5\n",
    "\"\";\"1\";\"2\"\r\n\"1\";0,5;12%\r\n\"2\";3;4\r\n",
    "\"V1\" \"V2\"\n\"1\" 0.5 1200\n\"2\" 3 4\n",
    "é\n\"\"\nshare\n1,5\n2\n",
];

/// Damages each of the `samples` in many ways, which `accepts` must often refuse.
fn damage(samples: &[&str], accepts: impl Fn(&[u8]) -> bool) {
    let rounds = 500 * std::env::var("FLUIDCERT_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for sample in samples {
        assert!(accepts(sample.as_bytes()), "{sample}");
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
            refused += usize::from(!accepts(&bytes));
        }
        assert!(refused > rounds / 4, "{sample}");
    }
}

#[test]
fn readers_accept_or_refuse_whatever_they_are_given() {
    damage(&SAMPLES, fluidcert::unstable::read);
}

#[test]
fn the_reader_of_tables_accepts_or_refuses_whatever_it_is_given() {
    let accepts = |key: &str, csv: &[u8]| {
        let spec = format!(r#"(states: {{"{key}": (csv: "t.csv")}}, transitions: [])"#);
        let loaded = fluidcert::Source::text("spec", spec).table("t.csv", String::from_utf8_lossy(csv)).load();
        loaded.map_err(|error| assert_ne!(error.kind(), fluidcert::ErrorKind::Internal, "{error}")).is_ok()
    };
    damage(&TABLES, |csv| accepts("c", csv) | accepts("c[i in 1..2]", csv) | accepts("c[i in 1..2, j in 0..1]", csv));
}
