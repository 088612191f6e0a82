//! The cases of a random test.
//!
//! `FLUIDCERT_TEST_SCALE` multiplies their number, and `FLUIDCERT_TEST_SEED` is the first one's seed.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use serde_json::Value;

/// The outcome of `case` for each seed, in their order. There are `usual` seeds at scale 1, and all cores share them.
pub fn for_seeds<T: Send>(usual: u64, case: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let read = |name: &str| std::env::var(name).ok().map(|text| text.parse::<u64>().expect("a whole number"));
    let first = read("FLUIDCERT_TEST_SEED").unwrap_or(0);
    let seeds = Vec::from_iter(first..first + usual * read("FLUIDCERT_TEST_SCALE").unwrap_or(1));
    seeds.into_par_iter().with_max_len(1).map(&case).collect()
}

/// Random choices, the same for the same seed.
pub struct Dice(Xoshiro256PlusPlus);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// True once in `count` times.
    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// A number in `[0, 1)`.
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }
}

/// The ends of `{"lo": "...", "hi": "..."}` as doubles, which are infinite where there is no enclosure.
pub fn ends(enclosure: &Value) -> (f64, f64) {
    let end = |name: &str| enclosure[name].as_str().map(|end| end.parse::<f64>().expect("a number"));
    (end("lo").unwrap_or(f64::NEG_INFINITY), end("hi").unwrap_or(f64::INFINITY))
}
