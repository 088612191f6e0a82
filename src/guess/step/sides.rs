//! Holds each kink on one side for the guess, and looks for the first that it crosses.

use rug::Rational;

use super::StepControl;
use crate::arith::bound::largest;
use crate::arith::{Poly, Real, Zoom};
use crate::guess::kinks::{GapTrend, Kink, follow};
use crate::proof::step::Origin;
use crate::proof::values::{Known, Values};
use crate::symbolic::Id;

impl<F: Real> StepControl<'_, F> {
    /// Holds each kink on the side where the step starts.
    pub fn hold_sides(&mut self, origin: &Origin<'_, F>) {
        let (start, known) = (origin.start, Known::Near(origin.epoch.facts()));
        let mut values = Values::new(origin.constants(), (&start.time, &start.time), &start.ends, known);
        for &gap in &self.fluid.gaps {
            let value = values.get(gap);
            let unclear = self.field.sides[gap].filter(|_| value.is_zero());
            self.field.sides[gap] = unclear.or(Some(value.head().rough() < 0.0));
        }
    }

    /// Looks for the first kink that `guess` crosses. Fails with a gap that was held on the wrong side.
    pub(super) fn find_kink(
        &self,
        origin: &Origin<'_, F>,
        values: &mut Values<'_, F>,
        guess: &[Poly<F>],
        to: &Rational,
        length: f64,
    ) -> Result<Option<Kink>, Id> {
        let mut first: Option<(Id, f64, f64)> = None;
        for &gap in &self.fluid.gaps {
            if values.side(gap) == self.field.sides[gap] {
                continue;
            }
            match follow(values.get(gap), self.field.sides[gap] == Some(true)) {
                GapTrend::Wrong => return Err(gap),
                GapTrend::Crosses(share, slope) if first.is_none_or(|first| share < first.1) => {
                    first = Some((gap, share, slope / length))
                }
                _ => {}
            }
        }
        let Some((gap, share, slope)) = first else { return Ok(None) };
        let (tolerance, scale) = (self.level.tolerance, |guess: &Poly<F>| guess.norm().max(self.floor));
        let carried = largest(guess.iter().zip(&origin.start.error.radii).map(|(guess, radius)| radius / scale(guess)));
        let shared = if carried < 1e-8 { 64.0 * carried.max(tolerance) } else { 0.0 };
        let tube: Vec<_> = guess
            .iter()
            .zip(&origin.start.error.radii)
            .map(|(p, r)| p.clone().widened(2.0 * r + shared * scale(p)))
            .collect();
        let mut on_tube =
            Values::new(origin.constants(), (&origin.start.time, to), &tube, Known::Near(origin.epoch.facts()));
        let tau = Rational::from_f64(2.0 * share - 1.0).unwrap_or_default();
        let blur = on_tube.get(gap).zoomed(&Zoom::new(&tau, &tau));
        Ok(Some(Kink::new(share, length, slope, blur.noise() + blur.spread(), tolerance)))
    }
}
