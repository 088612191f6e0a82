//! Finds where a guess meets a kink, so that one tiny step can span it.

use crate::arith::{Poly, Real};

/// A kink within a step.
#[derive(Clone, Copy, Debug)]
pub struct Kink {
    /// The time until it.
    pub ahead: f64,
    /// How far before and after it the step across it should reach.
    pub near: f64,
    /// Whether the step is short enough to be that one.
    pub spanned: bool,
}

impl Kink {
    /// A kink at this `share` of a step of this `length`, where its gap has this `slope` in time and is uncertain by `blur`.
    ///
    /// The neighbouring steps must have the kink outside their tubes, and the one across it errs by `slope * near^2`.
    pub fn new(share: f64, length: f64, slope: f64, blur: f64, tolerance: f64) -> Self {
        let (unavoidable, affordable) = (1.5 * blur / slope, (tolerance / slope).sqrt() / 32.0);
        let near = unavoidable.max(affordable.min(1e-4 * length)).max(1e-12 * length);
        Self { ahead: share * length, near, spanned: length < 64.0 * unavoidable.max(affordable) }
    }
}

/// What a gap does on a step, given the side on which the guess held it.
pub enum GapTrend {
    /// It stays there, as far as can be seen.
    Stays,
    /// It is on the other side from the start.
    Wrong,
    /// It crosses at this share of the step, changing by this much for each whole step.
    Crosses(f64, f64),
}

/// The polynomial at `τ`, in plain doubles.
pub fn sample(coefficients: &[f64], tau: f64) -> f64 {
    let (next, after) =
        coefficients.iter().rev().fold((0.0, 0.0), |(next, after), c| (c + 2.0 * tau * next - after, next));
    next - tau * after
}

/// Points from -1 to 1, which crowd at the ends as the zeros of a polynomial can.
pub fn samples(count: usize) -> impl Iterator<Item = f64> {
    (0..=count).map(move |j| -(std::f64::consts::PI * j as f64 / count as f64).cos())
}

/// Narrows a bracket on which the polynomial falls through zero.
pub fn descent(coefficients: &[f64], (mut lo, mut hi): (f64, f64)) -> f64 {
    for _ in 0..56 {
        let middle = lo.midpoint(hi);
        *if sample(coefficients, middle) > 0.0 { &mut lo } else { &mut hi } = middle;
    }
    hi
}

/// Follows `gap`, which was held `negative` or positive.
pub fn follow<F: Real>(gap: &Poly<F>, negative: bool) -> GapTrend {
    let oriented: Vec<f64> = gap.coefficients().iter().map(|c| if negative { -c.rough() } else { c.rough() }).collect();
    let noise = 2.0 * gap.noise().min(gap.norm() / 16.0) + 8.0 * f64::EPSILON * gap.norm();
    let mut last_clear = None;
    for tau in samples(3 * oriented.len().max(4)) {
        match (sample(&oriented, tau), last_clear) {
            (value, _) if value > noise => last_clear = Some(tau),
            (value, None) if value < -noise => return GapTrend::Wrong,
            (value, Some(before)) if value < -noise => {
                let root = descent(&oriented, (before, tau));
                let slope = (sample(&oriented, root - 1e-6) - sample(&oriented, root + 1e-6)) * 1e6;
                return GapTrend::Crosses(root.midpoint(1.0), slope.max(noise));
            }
            _ => {}
        }
    }
    GapTrend::Stays
}
