//! Seeded randomness for tests.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Function;

/// `usual` rounds, times `FLUIDCERT_TEST_SCALE`.
pub fn rounds(usual: usize) -> usize {
    usual * std::env::var("FLUIDCERT_TEST_SCALE").map_or(1, |scale| scale.parse().expect("a whole number"))
}

/// A seeded generator.
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// The same seed gives the same numbers.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// One of `0..count`.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// Uniform from `lo` to `hi`.
    pub fn between(&mut self, lo: f64, hi: f64) -> f64 {
        lo + (hi - lo) * self.0.random::<f64>()
    }

    /// A power of two: most often 1, and else one that is small, large, subnormal or near overflow.
    pub fn scale(&mut self) -> f64 {
        let exponent = [0, 0, 0, 0, -20, 20, -530, 510, -1060, 1020][self.below(10)];
        2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
    }

    /// A double of any sign and size.
    pub fn extreme(&mut self) -> f64 {
        self.between(-2.0, 2.0) * self.scale()
    }
}

/// Every elementary function.
pub const FUNCTIONS: [Function; 7] =
    [Function::Exp, Function::Ln, Function::Sqrt, Function::Sin, Function::Cos, Function::Tanh, Function::Logistic];
