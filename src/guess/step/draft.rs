//! Guesses the amounts on one step.

use rug::Rational;

use super::StepControl;
use super::witnesses::Way;
use crate::arith::{Poly, Real, Scalar};
use crate::guess::kinks::Kink;
use crate::proof::step::Origin;
use crate::proof::values::{Known, Values};

/// A guess and what it shows.
pub struct Draft<F> {
    pub guess: Vec<Poly<F>>,
    pub kink: Option<Kink>,
    /// The places in the fluid's `transitions` of those whose rates may be negative.
    pub suspects: Vec<usize>,
}

impl<F: Real> StepControl<'_, F> {
    /// Whether an amount is no more than the error that one step may add to it.
    fn is_spent(&self, amount: f64) -> bool {
        amount <= self.level.tolerance * self.floor
    }

    fn guess(&mut self, origin: &Origin<'_, F>, to: &Rational, length: &Rational) -> Option<Vec<Poly<F>>> {
        let (collocation, level) = (self.collocation, self.level);
        let start = |(end, &rooted): (&Poly<F>, _)| {
            if rooted && self.is_spent(end.norm()) && self.witnesses.trail.way == Way::Steep {
                F::zero()
            } else {
                end.head()
            }
        };
        let start: Vec<F> = origin.start.ends.iter().zip(&self.rooted).map(start).collect();
        if start.is_empty() {
            return Some(Vec::new());
        }
        self.field.begin(
            &origin.start.time,
            &collocation.grid.values(Poly::<F>::line(&origin.start.time, to).coefficients()),
        );
        let scale: Vec<f64> = start.iter().map(|amount| amount.mag().max(self.floor)).collect();
        let half = F::Plain::near(length).0.times(0.5);
        let mut guess =
            collocation.solve(&mut self.field, &mut self.newton, &start, &half, (&scale, level.tolerance / 100.0))?;
        // A root magnifies what is left of an amount that has faded, but is exact at zero.
        let faded = |guess: &Poly<F>| {
            let [first, last] = [false, true].map(|last| guess.at_end(last).norm());
            self.is_spent(guess.norm()) && last <= first.max(1e-6 * level.tolerance * self.floor)
        };
        for (at, guess) in guess.iter_mut().enumerate() {
            if origin.epoch.facts().states[at].is_zero() || (self.rooted[at] && faded(guess)) {
                *guess = Poly::ZERO;
            }
        }
        Some(guess)
    }

    /// Guesses the step, again if a kink was held on the wrong side. Fails if there is no guess, or a kink is in the way.
    pub(super) fn draft(
        &mut self,
        origin: &Origin<'_, F>,
        to: &Rational,
        length: &Rational,
    ) -> Result<Draft<F>, Option<Kink>> {
        let fluid = self.fluid;
        let mut flips = fluid.gaps.len().min(8) + 1;
        loop {
            let guess = self.guess(origin, to, length).ok_or(None)?;
            let mut values =
                Values::new(origin.constants(), (&origin.start.time, to), &guess, Known::Near(origin.epoch.facts()));
            let kink = match self.find_kink(origin, &mut values, &guess, to, length.to_f64()) {
                Ok(Some(kink)) if !kink.spanned => return Err(Some(kink)),
                Err(gap) if flips > 0 => {
                    (flips, self.field.sides[gap]) = (flips - 1, self.field.sides[gap].map(|side| !side));
                    continue;
                }
                found => found.unwrap_or(None),
            };
            let may_be_negative = |&at: &usize| {
                let (index, flux) = &fluid.transitions[at];
                !self.model.transitions[*index].signed
                    && !origin.epoch.facts().of(flux.rate).is_never_negative()
                    && values.get(flux.rate).bounds().0 < -self.level.tolerance * self.floor
            };
            let suspects = (0..fluid.transitions.len()).filter(may_be_negative).collect();
            return Ok(Draft { guess, kink, suspects });
        }
    }
}
