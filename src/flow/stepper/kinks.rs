//! Finds where a guess meets a kink, so that one tiny step can span it. Nothing here bears on soundness.

use rug::Rational;

use super::Stepper;
use crate::arith::bound::largest;
use crate::arith::{Poly, Real, Zoom};
use crate::flow::values::{Known, Values};
use crate::symbolic::Id;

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

/// What a gap does on a step, given the side on which the guess held it.
enum Course {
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
fn follow<F: Real>(gap: &Poly<F>, negative: bool) -> Course {
    let oriented: Vec<f64> = gap.coefficients().iter().map(|c| if negative { -c.rough() } else { c.rough() }).collect();
    let noise = 2.0 * gap.noise().min(gap.norm() / 16.0) + 8.0 * f64::EPSILON * gap.norm();
    let mut last_clear = None;
    for tau in samples(3 * oriented.len().max(4)) {
        match (sample(&oriented, tau), last_clear) {
            (value, _) if value > noise => last_clear = Some(tau),
            (value, None) if value < -noise => return Course::Wrong,
            (value, Some(before)) if value < -noise => {
                let root = descent(&oriented, (before, tau));
                let slope = (sample(&oriented, root - 1e-6) - sample(&oriented, root + 1e-6)) * 1e6;
                return Course::Crosses(root.midpoint(1.0), slope.max(noise));
            }
            _ => {}
        }
    }
    Course::Stays
}

impl<F: Real> Stepper<'_, F> {
    /// Holds each kink on the side where the step starts.
    pub(super) fn hold_sides(&mut self) {
        let mut values = Values::new(self.constants, (&self.time, &self.time), &self.ends, Known::Near(&self.signs));
        for &gap in &self.constants.fluid.gaps {
            let value = values.get(gap);
            let unclear = self.field.sides[gap].filter(|_| value.is_zero());
            self.field.sides[gap] = unclear.or(Some(value.head().rough() < 0.0));
        }
    }

    /// Looks for the first kink that `guess` crosses. Fails with a gap that was held on the wrong side.
    pub(super) fn find_kink(
        &self,
        values: &mut Values<'_, F>,
        guess: &[Poly<F>],
        to: &Rational,
        length: f64,
    ) -> Result<Option<Kink>, Id> {
        let mut first: Option<(Id, f64, f64)> = None;
        for &gap in &self.constants.fluid.gaps {
            if values.side(gap) == self.field.sides[gap] {
                continue;
            }
            match follow(values.get(gap), self.field.sides[gap] == Some(true)) {
                Course::Wrong => return Err(gap),
                Course::Crosses(share, slope) if first.is_none_or(|first| share < first.1) => {
                    first = Some((gap, share, slope / length))
                }
                _ => {}
            }
        }
        let Some((gap, share, slope)) = first else { return Ok(None) };
        // The neighbouring steps must have the kink outside their tubes, and the one across it errs by `slope * near^2`.
        let (tolerance, scale) = (self.method.level.tolerance, |guess: &Poly<F>| guess.norm().max(self.floor));
        let carried = largest(guess.iter().zip(&self.error.radii).map(|(guess, radius)| radius / scale(guess)));
        let shared = if carried < 1e-8 { 64.0 * carried.max(tolerance) } else { 0.0 };
        let tube: Vec<_> =
            guess.iter().zip(&self.error.radii).map(|(p, r)| p.clone().widened(2.0 * r + shared * scale(p))).collect();
        let mut on_tube = Values::new(self.constants, (&self.time, to), &tube, Known::Near(&self.signs));
        let tau = Rational::from_f64(2.0 * share - 1.0).unwrap_or_default();
        let blur = on_tube.get(gap).zoomed(&Zoom::new(&tau, &tau));
        let (unavoidable, affordable) =
            (1.5 * (blur.noise() + blur.spread()) / slope, (tolerance / slope).sqrt() / 32.0);
        let near = unavoidable.max(affordable.min(1e-4 * length)).max(1e-12 * length);
        Ok(Some(Kink { ahead: share * length, near, spanned: length < 64.0 * unavoidable.max(affordable) }))
    }
}
