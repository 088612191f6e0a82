//! One try at a step: guess, measure the defect, prove, and read off the outputs.

use rug::Rational;

use super::{Stepper, faults};
use crate::arith::bound::largest;
use crate::arith::{Poly, Real, Scalar};
use crate::flow::proof::{Candidate, Proved, Setting};
use crate::flow::values::{Known, Values};
use crate::flow::{Output, Role, Stop};
use crate::guess::allowance::Gauge;
use crate::guess::kinks::Kink;
use crate::guess::pace::{Fit, headroom};
use crate::symbolic::{Flux, Id, Sign};

/// What came of a try.
pub enum Tried<F> {
    /// The state has moved on. These are the outputs, and whether they are smooth.
    Taken(Vec<Poly<F>>, bool),
    /// The step was too long, perhaps because of a kink.
    Rejected(Fit, Option<Kink>),
}

/// A guess and what it shows.
struct Draft<F> {
    guess: Vec<Poly<F>>,
    kink: Option<Kink>,
    /// The transitions whose rates may be negative, with those rates.
    suspects: Vec<(usize, Id)>,
}

impl<F: Real> Stepper<'_, F> {
    fn guess(&mut self, to: &Rational, length: &Rational) -> Option<Vec<Poly<F>>> {
        let (collocation, level) = (&self.method.collocation, &self.method.level);
        let start: Vec<F> = self.ends.iter().map(Poly::head).collect();
        if start.is_empty() {
            return Some(Vec::new());
        }
        self.field.begin(&self.time, &collocation.grid.values(Poly::<F>::line(&self.time, to).coefficients()));
        let scale: Vec<f64> = start.iter().map(|amount| amount.mag().max(self.floor)).collect();
        let half = F::Plain::near(length).0.times(0.5);
        let mut guess =
            collocation.solve(&mut self.field, &mut self.newton, &start, &half, (&scale, level.tolerance / 100.0))?;
        guess
            .iter_mut()
            .zip(&self.states)
            .filter(|(_, sign)| **sign == Sign::ZERO)
            .for_each(|(guess, _)| *guess = Poly::ZERO);
        Some(guess)
    }

    /// Guesses the step, again if a kink was held on the wrong side. Fails if there is no guess, or a kink is in the way.
    fn draft(&mut self, to: &Rational, length: &Rational) -> Result<Draft<F>, Option<Kink>> {
        let fluid = self.constants.fluid;
        let mut flips = fluid.gaps.len().min(8) + 1;
        loop {
            let guess = self.guess(to, length).ok_or(None)?;
            let mut values = Values::new(self.constants, (&self.time, to), &guess, Known::Near(&self.signs));
            let kink = match self.find_kink(&mut values, &guess, to, length.to_f64()) {
                Ok(Some(kink)) if !kink.spanned => return Err(Some(kink)),
                Err(gap) if flips > 0 => {
                    (flips, self.field.sides[gap]) = (flips - 1, self.field.sides[gap].map(|side| !side));
                    continue;
                }
                found => found.unwrap_or(None),
            };
            let signed = |(index, flux): &&(usize, Flux)| {
                !self.model.transitions[*index].signed
                    && !self.signs[flux.rate].within(Sign::NOT_NEGATIVE)
                    && values.get(flux.rate).bounds().0 < -self.method.level.tolerance * self.floor
            };
            let suspects = fluid.transitions.iter().filter(signed).map(|(index, flux)| (*index, flux.rate)).collect();
            return Ok(Draft { guess, kink, suspects });
        }
    }

    /// Tries the step to `to`.
    pub(super) fn attempt(&mut self, to: &Rational, exact: &Rational) -> Result<Tried<F>, Stop> {
        let (length, tolerance) = (exact.to_f64(), self.method.level.tolerance);
        self.culprit = None;
        let Draft { guess, kink, suspects } = match self.draft(to, exact) {
            Ok(draft) => draft,
            Err(kink) => return Ok(Tried::Rejected(Fit::FAILED, kink)),
        };
        let (span, signs) = ((&self.time, to), &self.signs[..]);
        let setting = Setting { span, signs, states: &self.states, error: &self.error };
        let step = Candidate::new(&self.equations, setting, &self.ends, guess);
        let (guess, defect) = (step.guess(), step.defect());
        // A fast state forgets its defect in a time of `1 / |J_ii|`.
        let memory: Vec<f64> = self.newton.damping().into_iter().map(|damping| length / damping.max(1.0)).collect();
        let (scale, mut fit) = (Vec::from_iter(guess.iter().map(|guess| guess.norm().max(self.floor))), Fit::default());
        for (i, sum) in defect.sums.iter().enumerate() {
            let noise = sum.noise() + (defect.spilled[i] - defect.slack[i]).max(0.0);
            let avoidable = if sum.is_known() { sum.norm() + defect.slack[i] } else { f64::INFINITY };
            fit.add::<F>(avoidable * memory[i], noise * memory[i], scale[i], tolerance);
        }
        if !self.pace.allows(fit) {
            return Ok(Tried::Rejected(fit, kink));
        }

        let local: Vec<f64> = defect.bounds().iter().zip(&memory).map(|(defect, memory)| defect * memory).collect();
        let (jumps, incoming) = (step.jumps(), &self.error.radii[..]);
        let gauge = Gauge { scale: &scale, local: &local, jumps, incoming, tolerance, wide: F::PARTS > 1 };
        let Some((proved, trail)) = self.search.prove(&step, &self.error, &gauge, self.time.is_zero()) else {
            return Ok(Tried::Rejected(Fit::FAILED, kink));
        };

        let mut outputs = Vec::with_capacity(self.outputs.len());
        let mut values = Values::new(self.constants, span, proved.solution(), Known::Solution(signs));
        for output in self.outputs {
            values.unbounded = None;
            let value = values.get(output.node).clone().tidy(self.method.grid.size());
            let value = if output.role == Role::Slope { value.with_slack(0.0) } else { value };
            if !value.is_known() && output.role != Role::Slope {
                self.culprit = Some((*output, values.unbounded.is_some()));
                self.excuse(*output, &value, &mut values)?;
            }
            fit.add::<F>(value.slack() * length, value.noise() * length, (value.norm() * length).max(1.0), tolerance);
            outputs.push(value);
        }
        if !self.pace.allows(fit) {
            return Ok(Tried::Rejected(fit, kink));
        }
        self.refuse_negative(suspects, &mut values, to)?;
        let decided = |(gap, side): &(Id, Option<bool>)| side.is_some() || self.constants.fluid.graph.is_constant(*gap);
        let smooth = proved.is_smooth() && values.sides.iter().all(decided);

        let room = |(guess, scale): (&Poly<F>, &f64)| headroom(guess, self.method.level.degree, tolerance * scale);
        let output_room =
            |value: &Poly<F>| headroom(value, self.method.grid.size(), tolerance * value.norm().max(1.0 / length));
        let rooms = guess.iter().zip(&scale).map(room).chain(outputs.iter().map(output_room));
        log::trace!("step {length:.3e} at {}: {fit:?} {trail:?} {:.1e}", self.time.to_f64(), gauge.relative(incoming));
        self.pace.accept(length, fit, rooms.fold(f64::INFINITY, f64::min));
        self.search.trail = trail;
        self.advance(proved, &scale, length)?;
        Ok(Tried::Taken(outputs, smooth))
    }

    /// Fails if the rate of one of the `suspects`, or an agent's rate, is proved negative.
    fn refuse_negative(
        &self,
        suspects: Vec<(usize, Id)>,
        values: &mut Values<'_, F>,
        to: &Rational,
    ) -> Result<(), Stop> {
        let signed = |output: &Output| match output.role {
            Role::Rate { transition, .. } if !self.signs[output.node].within(Sign::NOT_NEGATIVE) => {
                Some((transition, output.node))
            }
            _ => None,
        };
        suspects.into_iter().chain(self.outputs.iter().filter_map(signed)).try_for_each(|(transition, rate)| {
            let turns = faults::turns_negative(values.get(rate), (&self.time, to));
            turns.map_or(Ok(()), |time| Err(faults::negative(self.model, transition, time)))
        })
    }

    /// Moves the state to the end of a proved step, and fails if there is no point in going on.
    fn advance(&mut self, proved: Proved<F>, scale: &[f64], length: f64) -> Result<(), Stop> {
        if self.search.trail.strain > 0.5 {
            self.pace.length = self.pace.length.min(1.1 * length);
        }
        (self.ends, self.error) = proved.into_end();
        self.peaks.iter_mut().zip(scale).for_each(|(peak, scale)| *peak = peak.max(*scale));
        let worst = largest(self.error.radii.iter().zip(&self.peaks).map(|(radius, peak)| radius / peak));
        let (longest, crawled) = self.crawl;
        self.crawl = (longest.max(length), crawled + usize::from(worst > 1e-4 && length < longest / 200.0));
        // A box of parameters that crawls is better split.
        let lost = worst > 0.25 || (crawled > 60 && !self.constants.is_point());
        if lost || self.ends.iter().any(|end| end.norm() > 1e150) { Err(self.diagnose()) } else { Ok(()) }
    }
}
