//! How hard to try.

/// How hard to try. None of it bears on soundness.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    /// The precision; 53 is doubles.
    pub bits: u32,
    /// The degree of a guess.
    pub degree: usize,
    /// The relative error that one step may add.
    pub tolerance: f64,
    /// Amounts this much smaller than the least initial one count as that large.
    pub floor: f64,
}

impl Level {
    /// The floor of the first, cheap level.
    pub const COARSE_FLOOR: f64 = 1e-3;

    /// Whether it is the first, cheap level.
    pub fn is_first(&self) -> bool {
        self.floor >= Self::COARSE_FLOOR
    }
}
