//! One try at a step: guess, measure the defect, prove, and read off the outputs.

use rug::Rational;

use super::Stepper;
use super::search::Way;
use crate::arith::bound::largest;
use crate::arith::{Poly, Real, Scalar};
use crate::flow::proof::{Candidate, Proved, Setting};
use crate::flow::values::{Known, Values};
use crate::flow::{Output, Role, Stop, faults};
use crate::guess::allowance::Gauge;
use crate::guess::kinks::Kink;
use crate::guess::pace::{Fit, headroom};
use crate::symbolic::{Flux, Id};

/// Steps without a Jacobian that grow by half each span sixty orders of magnitude in this many.
const STEEP_STEPS: usize = 350;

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
    /// Whether an amount is no more than the error that one step may add to it.
    fn is_spent(&self, amount: f64) -> bool {
        amount <= self.method.level.tolerance * self.floor
    }

    fn guess(&mut self, to: &Rational, length: &Rational) -> Option<Vec<Poly<F>>> {
        let (collocation, level) = (&self.method.collocation, &self.method.level);
        let start = |(end, &rooted): (&Poly<F>, _)| {
            if rooted && self.is_spent(end.norm()) && self.search.trail.way == Way::Steep {
                F::zero()
            } else {
                end.head()
            }
        };
        let start: Vec<F> = self.ends.iter().zip(&self.rooted).map(start).collect();
        if start.is_empty() {
            return Some(Vec::new());
        }
        self.field.begin(&self.time, &collocation.grid.values(Poly::<F>::line(&self.time, to).coefficients()));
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
            if self.facts.states[at].is_zero() || (self.rooted[at] && faded(guess)) {
                *guess = Poly::ZERO;
            }
        }
        Some(guess)
    }

    /// Guesses the step, again if a kink was held on the wrong side. Fails if there is no guess, or a kink is in the way.
    fn draft(&mut self, to: &Rational, length: &Rational) -> Result<Draft<F>, Option<Kink>> {
        let fluid = self.constants.fluid;
        let mut flips = fluid.gaps.len().min(8) + 1;
        loop {
            let guess = self.guess(to, length).ok_or(None)?;
            let mut values = Values::new(self.constants, (&self.time, to), &guess, Known::Near(&self.facts));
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
                    && !self.facts.of(flux.rate).is_never_negative()
                    && values.get(flux.rate).bounds().0 < -self.method.level.tolerance * self.floor
            };
            let suspects = fluid.transitions.iter().filter(signed).map(|(index, flux)| (*index, flux.rate)).collect();
            return Ok(Draft { guess, kink, suspects });
        }
    }

    /// Tries the step to `to`.
    pub(super) fn attempt(&mut self, to: &Rational, exact: &Rational) -> Result<Tried<F>, Stop> {
        let (length, tolerance) = (exact.to_f64(), self.method.level.tolerance);
        let Draft { guess, kink, suspects } = match self.draft(to, exact) {
            Ok(draft) => draft,
            Err(kink) => return Ok(Tried::Rejected(Fit::FAILED, kink)),
        };
        let (span, facts) = ((&self.time, to), &self.facts);
        let setting = Setting { span, facts, error: &self.error };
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
        let gauge = Gauge { scale: &scale, local: &local, jumps, incoming, tolerance, wide: F::VARIES };
        let Some((proved, trail)) = self.search.prove(&step, &self.error, &gauge, self.time.is_zero()) else {
            return Ok(Tried::Rejected(Fit::FAILED, kink));
        };

        let mut outputs = Vec::with_capacity(self.outputs.len());
        let mut values =
            Values::new(self.constants, span, proved.solution(), Known::Solution(facts)).starting_with(&self.now);
        for output in self.outputs {
            let value = values.get(output.node).clone().tidy(self.method.grid.size());
            let role = output.role_during(&self.time, to);
            let value = if role == Role::Slope { value.with_slack(0.0) } else { value };
            // No shorter step would give it an enclosure.
            if !value.is_known() && role != Role::Slope && value.slack() == 0.0 {
                return Err(self.diagnose());
            }
            fit.add::<F>(value.slack() * length, value.noise() * length, (value.norm() * length).max(1.0), tolerance);
            outputs.push(value);
        }
        if !self.pace.allows(fit) {
            return Ok(Tried::Rejected(fit, kink));
        }
        let finding = self.refuse_negative(suspects, &mut values, to);
        self.blame.take_note(finding)?;
        let smooth = proved.is_smooth() && values.is_smooth();

        let room = |(guess, scale): (&Poly<F>, &f64)| headroom(guess, self.method.level.degree, tolerance * scale);
        let output_room =
            |value: &Poly<F>| headroom(value, self.method.grid.size(), tolerance * value.norm().max(1.0 / length));
        let rooms = guess.iter().zip(&scale).map(room).chain(outputs.iter().map(output_room));
        log::trace!("step {length:.3e} at {}: {fit:?} {trail:?} {:.1e}", self.time.to_f64(), gauge.relative(incoming));
        self.pace.accept(length, fit, rooms.fold(f64::INFINITY, f64::min));
        self.search.trail = trail;
        self.advance(proved, &scale, length);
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
            Role::Rate { transition, .. } if !self.facts.of(output.node).is_never_negative() => {
                Some((transition, output.node))
            }
            _ => None,
        };
        suspects.into_iter().chain(self.outputs.iter().filter_map(signed)).try_for_each(|(transition, rate)| {
            let turns = faults::turns_negative(values.get(rate), (&self.time, to));
            turns.map_or(Ok(()), |time| Err(faults::negative(self.model, transition, time)))
        })
    }

    /// Moves the state to the end of a proved step, but for the time.
    fn advance(&mut self, proved: Proved<F>, scale: &[f64], length: f64) {
        let strain = self.search.trail.strain;
        if F::VARIES {
            // The strain of a wide Jacobian is about in proportion to the step.
            self.pace.length = self.pace.length.min(length * (0.8 / strain).max(0.9));
        } else if strain > 0.5 {
            self.pace.length = self.pace.length.min(1.1 * length);
        }
        (self.ends, self.error) = proved.into_end();
        self.now.clone_from(&self.facts.states);
        self.peaks.iter_mut().zip(scale).for_each(|(peak, scale)| *peak = peak.max(*scale));
        let worst = largest(self.error.radii.iter().zip(&self.peaks).map(|(radius, peak)| radius / peak));
        let (longest, crawled) = self.crawl;
        self.crawl = (longest.max(length), crawled + usize::from(worst > 1e-4 && length < longest / 200.0));
        // A box of parameters that crawls is better split.
        // Where a root feeds its own state from zero, the error keeps up with the amount, and no step gets long.
        self.steep_steps = if self.search.trail.way == Way::Steep { self.steep_steps + 1 } else { 0 };
        let stuck = self.steep_steps > STEEP_STEPS && length * 1e3 < self.until.to_f64();
        let wide = stuck || worst > 0.25 || (crawled > 60 && !self.constants.is_point());
        self.hopeless = wide || self.ends.iter().any(|end| end.norm() > 2.0 * faults::LARGEST);
    }
}
