//! The search for the next step of a flow: its length, a guess, and a witness for its error.

mod draft;
mod sides;
mod witnesses;

use rug::Rational;

use self::draft::Draft;
use self::witnesses::{Trail, Way, Witnesses};
use super::allowance::Allowance;
use super::kinks::Kink;
use super::pace::{Fit, Pace, headroom};
use super::{Collocation, Field, Level, Newton};
use crate::arith::bound::largest;
use crate::arith::{Poly, Real};
use crate::model::Model;
use crate::proof::step::{Origin, ProvedStep, ReachSet, Unenclosed};
use crate::proof::{Constants, Role};
use crate::symbolic::Fluid;

/// Steps without a Jacobian that grow by half each span sixty orders of magnitude in this many.
const STEEP_STEPS: usize = 350;

/// What came of a try.
pub enum Attempt<F> {
    /// A step that is good enough.
    Found(Box<FoundStep<F>>),
    /// A step of another length may do.
    Again,
    /// None will.
    Hopeless,
}

/// A step, and what was noticed on the way to it.
pub struct FoundStep<F> {
    /// The step.
    pub step: ProvedStep<F>,
    /// The places in the fluid's `transitions` of those whose rates may be negative on it.
    pub suspects: Vec<usize>,
    /// Whether there is no point in going on after it.
    pub is_last: bool,
}

/// Why a step of some length is not taken.
enum Rejection {
    /// It is too long, perhaps because of a kink.
    TooLong(Fit, Option<Kink>),
    /// No shorter step would give some output an enclosure.
    Hopeless,
}

/// What one step-size control hands to the next, where the equations change.
#[derive(Clone)]
pub struct Handover {
    peaks: Vec<f64>,
    /// The length to try first.
    pub length: f64,
    trail: Trail,
}

/// The search for the steps of one set of equations.
pub struct StepControl<'a, F: Real> {
    model: &'a Model,
    fluid: &'a Fluid,
    collocation: &'a Collocation<F::Plain>,
    level: Level,
    field: Field<F>,
    newton: Newton,
    witnesses: Witnesses<'a>,
    /// Chooses the lengths.
    pub pace: Pace,
    /// Amounts below this are given the error of this one.
    floor: f64,
    /// Each state's largest amount so far.
    peaks: Vec<f64>,
    /// Lengths to take next, last first, to span a kink and then go on.
    planned: Vec<f64>,
    /// The longest step so far, and how many far shorter ones a wide error has forced.
    crawl: (f64, usize),
    /// How many steps in a row had no Jacobian.
    steep_steps: usize,
    /// Whether each state is read under a root.
    rooted: Vec<bool>,
}

impl<'a, F: Real> StepControl<'a, F> {
    /// For the equations of `constants`, which `rough` holds in doubles. The amounts at time 0, `first`, give the scale
    /// below which others count as small.
    pub fn new(
        model: &'a Model,
        (constants, rough): (&'a Constants<'a, F>, &'a Constants<'a, f64>),
        (collocation, level): (&'a Collocation<F::Plain>, Level),
        first: &[Poly<F>],
    ) -> Self {
        let (fluid, least) =
            (constants.fluid, first.iter().map(Poly::norm).filter(|&size| size > 0.0).fold(1.0, f64::min));
        let (field, pattern) =
            Field::new(fluid, &|id| constants.value(id).head(), &|id| rough.value(id).head(), level.degree);
        Self {
            model,
            fluid,
            collocation,
            level,
            field,
            newton: Newton::new(pattern),
            witnesses: Witnesses::new::<F>(fluid, collocation),
            pace: Pace::new(1.0, level.degree),
            floor: least.max(1e-100) * level.floor,
            peaks: vec![0.0; first.len()],
            planned: Vec::new(),
            crawl: (0.0, 0),
            steep_steps: 0,
            rooted: fluid.rooted_states(),
        }
    }

    /// What the steps so far suggest of the next.
    pub fn handover(&self) -> Handover {
        Handover { peaks: self.peaks.clone(), length: self.pace.length, trail: self.witnesses.trail.clone() }
    }

    /// Goes on as an earlier control suggests.
    pub fn take_over(&mut self, Handover { peaks, length, trail }: Handover) {
        (self.peaks, self.pace.length, self.witnesses.trail) = (peaks, length, trail);
    }

    /// Tries one step from `origin`.
    pub fn attempt(&mut self, origin: &Origin<'_, F>) -> Attempt<F> {
        let time = &origin.start.time;
        let length = self.pace.propose(&Rational::from(origin.epoch.until() - time), !self.planned.is_empty());
        let (to, rough) = (Rational::from(time + &length), length.to_f64());
        let (fit, kink) = match self.try_step(origin, &to, &length) {
            Ok(found) => {
                self.pace.length = self.planned.pop().unwrap_or(self.pace.length);
                return Attempt::Found(found.into());
            }
            Err(Rejection::Hopeless) => return Attempt::Hopeless,
            Err(Rejection::TooLong(fit, kink)) => (fit, kink),
        };
        log::trace!("rejected {rough:.3e} at {}: {fit:?} {kink:?}", time.to_f64());
        let resume = self.planned.first().copied().unwrap_or(rough / 2.0);
        let hopeful = self.pace.reject(rough, fit) && self.pace.length > time.to_f64() * F::Plain::unit() / 4.0;
        self.planned.clear();
        match kink {
            _ if !hopeful => return Attempt::Hopeless,
            Some(Kink { ahead, near, .. }) if ahead > 2.0 * near => {
                (self.pace.length, self.planned) = (ahead - near, vec![resume, 2.0 * near])
            }
            Some(Kink { ahead, near, .. }) if rough > 2.0 * (ahead + near) => {
                (self.pace.length, self.planned) = (ahead + near, vec![resume])
            }
            _ => {}
        }
        Attempt::Again
    }

    /// Tries the step to `to`: guesses, weighs the defect, finds a witness, and weighs the outputs.
    fn try_step(&mut self, origin: &Origin<'_, F>, to: &Rational, exact: &Rational) -> Result<FoundStep<F>, Rejection> {
        let (start, length, tolerance) = (origin.start, exact.to_f64(), self.level.tolerance);
        let Draft { guess, kink, suspects } =
            self.draft(origin, to, exact).map_err(|kink| Rejection::TooLong(Fit::FAILED, kink))?;
        let candidate = origin.candidate(to, guess);
        let (guess, defect) = (candidate.guess(), candidate.defect());
        // A fast state forgets its defect in a time of `1 / |J_ii|`.
        let memory: Vec<f64> = self.newton.damping().into_iter().map(|damping| length / damping.max(1.0)).collect();
        let (scale, mut fit) = (Vec::from_iter(guess.iter().map(|guess| guess.norm().max(self.floor))), Fit::default());
        for (i, sum) in defect.sums.iter().enumerate() {
            let noise = sum.noise() + (defect.spilled[i] - defect.slack[i]).max(0.0);
            let avoidable = if sum.is_known() { sum.norm() + defect.slack[i] } else { f64::INFINITY };
            fit.add::<F>(avoidable * memory[i], noise * memory[i], scale[i], tolerance);
        }
        if !self.pace.allows(fit) {
            return Err(Rejection::TooLong(fit, kink));
        }

        let local: Vec<f64> = defect.bounds().iter().zip(&memory).map(|(defect, memory)| defect * memory).collect();
        let (jumps, incoming) = (candidate.jumps(), &start.error.radii[..]);
        let allowance = Allowance { scale: &scale, local: &local, jumps, incoming, tolerance, wide: F::VARIES };
        let witnessed = self.witnesses.prove(&candidate, &start.error, &allowance, start.time.is_zero());
        let (accepted, trail) = witnessed.ok_or(Rejection::TooLong(Fit::FAILED, kink))?;

        let step = origin.finish(accepted).map_err(|Unenclosed { values }| {
            let is_needed = |at: usize| origin.outputs[at].role_during(&start.time, to) != Role::Slope;
            let is_hopeless =
                |(at, value): (usize, &Poly<F>)| !value.is_known() && value.slack() == 0.0 && is_needed(at);
            match values.iter().enumerate().any(is_hopeless) {
                true => Rejection::Hopeless,
                false => Rejection::TooLong(weighed(fit, &values, length, tolerance), kink),
            }
        })?;
        let fit = weighed(fit, step.values(), length, tolerance);
        if !self.pace.allows(fit) {
            return Err(Rejection::TooLong(fit, kink));
        }

        let terms = origin.constants().grid.size();
        let room = |(guess, scale): (&Poly<F>, &f64)| headroom(guess, self.level.degree, tolerance * scale);
        let output_room = |value: &Poly<F>| headroom(value, terms, tolerance * value.norm().max(1.0 / length));
        let rooms = guess.iter().zip(&scale).map(room).chain(step.values().iter().map(output_room));
        log::trace!(
            "step {length:.3e} at {}: {fit:?} {trail:?} {:.1e}",
            start.time.to_f64(),
            allowance.relative(incoming)
        );
        self.pace.accept(length, fit, rooms.fold(f64::INFINITY, f64::min));
        self.witnesses.trail = trail;
        let is_last = self.learn(origin, step.end(), &scale, length);
        Ok(FoundStep { step, suspects, is_last })
    }

    /// Takes note of a step of this `length` to `end`. Tells whether the error leaves no point in going on.
    fn learn(&mut self, origin: &Origin<'_, F>, end: &ReachSet<F>, scale: &[f64], length: f64) -> bool {
        let strain = self.witnesses.trail.strain;
        if F::VARIES {
            // The strain of a wide Jacobian is about in proportion to the step.
            self.pace.length = self.pace.length.min(length * (0.8 / strain).max(0.9));
        } else if strain > 0.5 {
            self.pace.length = self.pace.length.min(1.1 * length);
        }
        self.peaks.iter_mut().zip(scale).for_each(|(peak, scale)| *peak = peak.max(*scale));
        let worst = largest(end.error.radii.iter().zip(&self.peaks).map(|(radius, peak)| radius / peak));
        let (longest, crawled) = self.crawl;
        self.crawl = (longest.max(length), crawled + usize::from(worst > 1e-4 && length < longest / 200.0));
        // A box of parameters that crawls is better split.
        // Where a root feeds its own state from zero, the error keeps up with the amount, and no step gets long.
        self.steep_steps = if self.witnesses.trail.way == Way::Steep { self.steep_steps + 1 } else { 0 };
        let stuck = self.steep_steps > STEEP_STEPS && length * 1e3 < origin.epoch.until().to_f64();
        stuck || worst > 0.25 || (crawled > 60 && !origin.constants().is_point())
    }
}

/// The `fit` with the enclosures of the outputs on a step of this `length` taken in.
fn weighed<F: Real>(mut fit: Fit, values: &[Poly<F>], length: f64, tolerance: f64) -> Fit {
    for value in values {
        fit.add::<F>(value.slack() * length, value.noise() * length, (value.norm() * length).max(1.0), tolerance);
    }
    fit
}
