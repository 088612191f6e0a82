//! Holds each kink on one side for the guess, and looks for the first that it crosses. Nothing here bears on soundness.

use rug::Rational;

use super::Stepper;
use crate::arith::bound::largest;
use crate::arith::{Poly, Real, Zoom};
use crate::flow::values::{Known, Values};
use crate::guess::kinks::{Course, Kink, follow};
use crate::symbolic::Id;

impl<F: Real> Stepper<'_, F> {
    /// Holds each kink on the side where the step starts.
    pub(super) fn hold_sides(&mut self) {
        let mut values = Values::new(self.constants, (&self.time, &self.time), &self.ends, Known::Near(&self.facts));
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
        let (tolerance, scale) = (self.method.level.tolerance, |guess: &Poly<F>| guess.norm().max(self.floor));
        let carried = largest(guess.iter().zip(&self.error.radii).map(|(guess, radius)| radius / scale(guess)));
        let shared = if carried < 1e-8 { 64.0 * carried.max(tolerance) } else { 0.0 };
        let tube: Vec<_> =
            guess.iter().zip(&self.error.radii).map(|(p, r)| p.clone().widened(2.0 * r + shared * scale(p))).collect();
        let mut on_tube = Values::new(self.constants, (&self.time, to), &tube, Known::Near(&self.facts));
        let tau = Rational::from_f64(2.0 * share - 1.0).unwrap_or_default();
        let blur = on_tube.get(gap).zoomed(&Zoom::new(&tau, &tau));
        Ok(Some(Kink::new(share, length, slope, blur.noise() + blur.spread(), tolerance)))
    }
}
