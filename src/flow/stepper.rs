//! One step of the flow: guess, measure, prove, and read off the outputs.

use rug::Rational;

use super::guess::{Field, Newton};
use super::kinks::{self, Course};
use super::pace::{Fit, Pace, headroom};
use super::proof::{Attempt, Error, Prover, Residual};
use super::values::{Known, Values};
use super::{Constants, Method, Output, Role, Step, Stop, faults};
use crate::arith::bound::largest;
use crate::arith::{Poly, Real, Scalar, Zoom};
use crate::model::Model;
use crate::model::graph::{Id, Sign};

/// The flow between two steps.
pub struct Stepper<'a, F: Real> {
    model: &'a Model,
    constants: &'a Constants<'a, F>,
    outputs: &'a [Output],
    method: &'a Method<F::Plain>,
    field: Field<F>,
    newton: Newton,
    prover: Prover<'a, F>,
    /// The time reached.
    pub time: Rational,
    /// Chooses the steps.
    pub pace: Pace,
    /// Encloses the last guess at that time, and the solution's distance from it.
    ends: Vec<Poly<F>>,
    error: Error,
    /// The signs of the states and of the nodes until the next switch.
    states: Vec<Sign>,
    signs: Vec<Sign>,
    /// Amounts below this are given the error of this one.
    floor: f64,
    /// The largest amount at time 0, and each state's largest so far.
    initial: f64,
    peaks: Vec<f64>,
    /// Lengths to take next, last first, to span a kink and then go on.
    planned: Vec<f64>,
    /// The longest step so far, and how many far shorter ones a wide error has forced.
    crawl: (f64, usize),
    /// The output that the last try could not enclose.
    culprit: Option<(Output, bool)>,
}

/// Why a try failed, and where it saw a kink: how far ahead, and how near to stop.
type Rejection = (Fit, Option<(f64, f64)>);

impl<'a, F: Real> Stepper<'a, F> {
    /// At time 0.
    pub fn new(
        model: &'a Model,
        (constants, rough): (&'a Constants<'a, F>, &'a Constants<'a, f64>),
        outputs: &'a [Output],
        method: &'a Method<F::Plain>,
    ) -> Result<Self, Stop> {
        let fluid = constants.fluid;
        let ends: Vec<Poly<F>> = fluid.start.iter().map(|&amount| constants.value(amount).clone()).collect();
        if !ends.iter().all(Poly::is_known) {
            return Err(Stop::Lost(0.0));
        }
        let least = ends.iter().map(Poly::norm).filter(|&size| size > 0.0).fold(1.0, f64::min);
        let (field, pattern) = Field::new(fluid, (constants, rough), method.level.degree);
        Ok(Self {
            model,
            constants,
            outputs,
            method,
            field,
            newton: Newton::new(ends.len(), pattern),
            prover: Prover::new(constants, rough),
            time: Rational::new(),
            pace: Pace::new(
                if ends.is_empty() && outputs.is_empty() { f64::INFINITY } else { 1.0 },
                method.level.degree,
            ),
            error: Error::new(vec![0.0; ends.len()]),
            states: fluid.signs_at_start(),
            signs: Vec::new(),
            floor: least.max(1e-100) * method.level.floor,
            initial: largest(ends.iter().map(Poly::norm)).max(1.0),
            peaks: vec![0.0; ends.len()],
            ends,
            planned: Vec::new(),
            crawl: (0.0, 0),
            culprit: None,
        })
    }

    /// Refuses constant rates that are negative or undefined.
    pub fn check_constants(&self, outputs: &[Output]) -> Result<(), Stop> {
        for output in outputs.iter().filter(|output| self.constants.fluid.graph.is_constant(output.node)) {
            let value = self.constants.value(output.node);
            match output.role {
                Role::Slope => {}
                _ if !value.is_known() => return Err(self.undefined(*output)),
                Role::Rate { transition, .. } if value.bounds().1 < 0.0 => {
                    return Err(faults::negative(self.model, transition, 0.0));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Works out the signs until the next switch.
    pub fn begin_epoch(&mut self) -> &[Sign] {
        self.signs = self.constants.fluid.signs(&self.time, &mut self.states);
        &self.signs
    }

    fn enclosures(&self) -> Vec<Poly<F>> {
        let state = |i: usize| {
            if self.states[i] == Sign::ZERO { Poly::ZERO } else { self.ends[i].clone().widened(self.error.radii[i]) }
        };
        (0..self.ends.len()).map(state).collect()
    }

    /// Encloses the curves at the present instant, and if it is the `last`, the outputs that are needed only there.
    pub fn instant(&self, outputs: &[Output], last: bool) -> Result<Vec<Poly<F>>, Stop> {
        let (states, fluid) = (self.enclosures(), self.constants.fluid);
        // A population that is never negative is not negative at the ends of an epoch either.
        let mut signs = vec![Sign::ANY; fluid.graph.size()];
        for (_, id) in fluid.state_nodes().filter(|&(at, _)| self.states[at].within(Sign::NOT_NEGATIVE)) {
            signs[id] = Sign::NOT_NEGATIVE;
        }
        let mut values = Values::new(self.constants, (&self.time, &self.time), &states, Known::Solution(&signs));
        let value = |output: &Output| match output.role {
            Role::Rate { .. } | Role::Slope => Ok(Poly::UNKNOWN),
            Role::Last if !last => Ok(Poly::UNKNOWN),
            _ => Some(values.get(output.node).clone()).filter(Poly::is_known).ok_or_else(|| self.undefined(*output)),
        };
        outputs.iter().map(value).collect()
    }

    /// Takes one step towards `end`, before which nothing switches.
    pub fn step(&mut self, end: &Rational, epoch: usize) -> Result<Step<F>, Stop> {
        let left = Rational::from(end - &self.time);
        self.hold_sides();
        loop {
            let length = self.pace.propose(&left, !self.planned.is_empty());
            let (to, rough) = (Rational::from(&self.time + &length), length.to_f64());
            let (fit, kink) = match self.attempt(&to, &length)? {
                Ok((values, smooth)) => {
                    self.pace.length = self.planned.pop().unwrap_or(self.pace.length);
                    return Ok(Step { from: std::mem::replace(&mut self.time, to.clone()), to, smooth, values, epoch });
                }
                Err(rejection) => rejection,
            };
            log::trace!("rejected {rough:.3e} at {}: {fit:?} {kink:?}", self.time.to_f64());
            let resume = self.planned.first().copied().unwrap_or(rough / 2.0);
            let hopeful =
                self.pace.reject(rough, fit) && self.pace.length > self.time.to_f64() * F::Plain::unit() / 4.0;
            self.planned.clear();
            match kink {
                _ if !hopeful => return Err(self.diagnose()),
                Some((ahead, near)) if ahead > 2.0 * near => {
                    (self.pace.length, self.planned) = (ahead - near, vec![resume, 2.0 * near])
                }
                Some((ahead, near)) if rough > 2.0 * (ahead + near) => {
                    (self.pace.length, self.planned) = (ahead + near, vec![resume])
                }
                _ => {}
            }
            self.method.tick("flow", f64::NAN)?;
        }
    }

    /// Holds each kink on the side where the step starts.
    fn hold_sides(&mut self) {
        let mut values = Values::new(self.constants, (&self.time, &self.time), &self.ends, Known::Near(&self.signs));
        for &gap in &self.constants.fluid.gaps {
            let value = values.get(gap);
            let unclear = self.field.sides[gap].filter(|_| value.is_zero());
            self.field.sides[gap] = unclear.or(Some(value.head().rough() < 0.0));
        }
    }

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

    /// Looks for the first kink that `guess` crosses. Gives how far ahead it is, how near to stop, and whether a step
    /// of this `length` may span it; or the gap that was held on the wrong side.
    fn find_kink(
        &self,
        values: &mut Values<'_, F>,
        guess: &[Poly<F>],
        to: &Rational,
        length: f64,
    ) -> Result<Option<(f64, f64, bool)>, Id> {
        let mut first: Option<(Id, f64, f64)> = None;
        for &gap in &self.constants.fluid.gaps {
            if values.side(gap) == self.field.sides[gap] {
                continue;
            }
            match kinks::follow(values.get(gap), self.field.sides[gap] == Some(true)) {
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
        Ok(Some((share * length, near, length < 64.0 * unavoidable.max(affordable))))
    }

    /// Tries the step to `to`. If it holds, moves the state there, and gives the outputs and whether they are smooth.
    fn attempt(&mut self, to: &Rational, exact: &Rational) -> Result<Result<(Vec<Poly<F>>, bool), Rejection>, Stop> {
        let (fluid, length, level) = (self.constants.fluid, exact.to_f64(), self.method.level);
        self.culprit = None;
        let mut flips = fluid.gaps.len().min(8) + 1;
        let (guess, defect, kink, suspects) = loop {
            let Some(guess) = self.guess(to, exact) else { return Ok(Err((Fit::FAILED, None))) };
            let mut values = Values::new(self.constants, (&self.time, to), &guess, Known::Near(&self.signs));
            let kink = match self.find_kink(&mut values, &guess, to, length) {
                Ok(Some((ahead, near, false))) => return Ok(Err((Fit::FAILED, Some((ahead, near))))),
                Ok(kink) => kink.map(|(ahead, near, _)| (ahead, near)),
                Err(gap) if flips > 0 => {
                    (flips, self.field.sides[gap]) = (flips - 1, self.field.sides[gap].map(|side| !side));
                    continue;
                }
                Err(_) => None,
            };
            let fluxes = fluid.fluxes.iter().map(|flux| values.get(flux.rate).clone());
            let defect =
                Residual::new(&self.prover.changes, fluxes, &guess, &Poly::number(&(exact.clone() >> 1u32).recip()));
            let signed = |(index, flux): &&(usize, crate::model::graph::Flux)| {
                !self.model.transitions[*index].reversible
                    && !self.signs[flux.rate].within(Sign::NOT_NEGATIVE)
                    && values.get(flux.rate).bounds().0 < -level.tolerance * self.floor
            };
            let suspects: Vec<(usize, Id)> =
                fluid.transitions.iter().filter(signed).map(|(index, flux)| (*index, flux.rate)).collect();
            break (guess, defect, kink, suspects);
        };

        // A fast state forgets its defect in a time of `1 / |J_ii|`.
        let scale: Vec<f64> = guess.iter().map(|guess| guess.norm().max(self.floor)).collect();
        let memory: Vec<f64> = self.newton.damping().into_iter().map(|damping| length / damping.max(1.0)).collect();
        let mut fit = Fit::default();
        for (i, sum) in defect.sums.iter().enumerate() {
            let noise = sum.noise() + (defect.spilled[i] - defect.slack[i]).max(0.0);
            let avoidable = if sum.is_known() { sum.norm() + defect.slack[i] } else { f64::INFINITY };
            fit.add::<F>(avoidable * memory[i], noise * memory[i], scale[i], level.tolerance);
        }
        if !self.pace.allows(fit) {
            return Ok(Err((fit, kink)));
        }
        let local: Vec<f64> = defect.bounds().iter().zip(&memory).map(|(defect, memory)| defect * memory).collect();
        let jumps: Vec<f64> =
            guess.iter().zip(&self.ends).map(|(guess, end)| guess.at_end(false).minus(end).sup()).collect();
        let (span, signs, states, tolerance) = ((&self.time, to), &self.signs[..], &self.states[..], level.tolerance);
        let step = Attempt {
            span,
            length,
            signs,
            states,
            guess: &guess,
            defect: &defect,
            jumps: &jumps,
            scale: &scale,
            local: &local,
            tolerance,
        };
        let proof = self.prover.prove(&step, &self.error);
        let Some(proof) = proof else { return Ok(Err((Fit::FAILED, kink))) };

        let solution = step.tube(&proof.sup);
        let mut values = Values::new(self.constants, span, &solution, Known::Solution(signs));
        let mut outputs = Vec::with_capacity(self.outputs.len());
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
            return Ok(Err((fit, kink)));
        }
        let rates = self.outputs.iter().filter_map(|output| match output.role {
            Role::Rate { transition, .. } if !signs[output.node].within(Sign::NOT_NEGATIVE) => {
                Some((transition, output.node))
            }
            _ => None,
        });
        for (transition, rate) in suspects.into_iter().chain(rates) {
            if let Some(time) = faults::turns_negative(values.get(rate), span) {
                return Err(faults::negative(self.model, transition, time));
            }
        }
        let smooth =
            proof.smooth && values.sides.iter().all(|(gap, side)| side.is_some() || fluid.graph.is_constant(*gap));

        let rooms = guess.iter().zip(&scale).map(|(guess, scale)| headroom(guess, level.degree, tolerance * scale));
        let rooms = rooms.chain(
            outputs
                .iter()
                .map(|value| headroom(value, self.method.grid.size(), tolerance * value.norm().max(1.0 / length))),
        );
        log::trace!(
            "step {length:.3e} at {}: {fit:?} strain {:.2} {:?}",
            self.time.to_f64(),
            proof.strain,
            proof.end.summary(&scale)
        );
        self.pace.accept(length, fit, rooms.fold(f64::INFINITY, f64::min));
        if proof.strain > 0.5 {
            self.pace.length = self.pace.length.min(1.1 * length);
        }
        (self.ends, self.error) = (guess.iter().map(|guess| guess.at_end(true)).collect(), proof.end);
        self.peaks.iter_mut().zip(&scale).for_each(|(peak, scale)| *peak = peak.max(*scale));
        let worst = largest(self.error.radii.iter().zip(&self.peaks).map(|(radius, peak)| radius / peak));
        self.crawl =
            (self.crawl.0.max(length), self.crawl.1 + usize::from(worst > 1e-4 && length < self.crawl.0 / 200.0));
        // A box of parameters that crawls is better split.
        let lost = worst > 0.25 || (self.crawl.1 > 60 && !self.constants.is_point());
        if lost || self.ends.iter().any(|end| end.norm() > 1e150) {
            return Err(self.diagnose());
        }
        Ok(Ok((outputs, smooth)))
    }

    /// Decides whether an output that has no enclosure is the model's fault, as opposed to the step's or the precision's.
    fn excuse(&self, output: Output, value: &Poly<F>, values: &mut Values<'_, F>) -> Result<(), Stop> {
        match (values.unbounded, output.role) {
            (Some((flux, amount)), Role::Rate { state, transition }) => {
                // The amount has reached zero if it starts there, or if no shorter step would keep it away.
                let [flux, amount] = [flux, amount].map(|id| values.get(id).at_end(false).distance_from_zero() > 0.0);
                let passive = flux && (!amount || value.slack() == 0.0) && self.is_sharp();
                if passive { Err(faults::passive(self.model, transition, state, self.time.to_f64())) } else { Ok(()) }
            }
            _ if value.slack() > 0.0 => Ok(()),
            _ => Err(self.undefined(output)),
        }
    }

    /// The largest error, relative to the largest amount.
    fn uncertainty(&self) -> f64 {
        largest(self.error.radii.iter().copied()) / largest(self.ends.iter().map(Poly::norm)).max(self.initial)
    }

    /// Whether the enclosure is so narrow that a failure is the model's own.
    fn is_sharp(&self) -> bool {
        self.constants.is_point() && self.uncertainty() < 1e-7
    }

    fn undefined(&self, output: Output) -> Stop {
        let transition = if let Role::Rate { transition, .. } = output.role { Some(transition) } else { None };
        let time = self.time.to_f64();
        if self.is_sharp() { faults::undefined(self.model, transition, time) } else { Stop::Lost(time) }
    }

    /// Why the flow cannot go on.
    fn diagnose(&self) -> Stop {
        let (fluid, time) = (self.constants.fluid, self.time.to_f64());
        let largest = self.ends.iter().map(Poly::norm).zip(&fluid.states).max_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((size, &state)) = largest.filter(|_| self.constants.is_point()) {
            let (growth, pace) = (size / self.initial, self.pace.length / time);
            if size > 1e150 || (growth > 1e6 && pace < 1e-4) || (growth > 10.0 && pace < 1e-9 && self.culprit.is_none())
            {
                return faults::blows_up(self.model, state, size, time);
            }
        }
        match self.culprit {
            _ if !self.is_sharp() => Stop::Lost(time),
            Some((Output { role: Role::Rate { state, transition }, .. }, true)) => {
                faults::passive(self.model, transition, state, time)
            }
            Some((output, _)) => self.undefined(output),
            None => {
                // The rate that a little more uncertainty leaves without a bound.
                let blur = |end: Poly<F>| end.widened(1e-6 * self.initial);
                let (states, later) = (
                    self.enclosures().into_iter().map(blur).collect::<Vec<_>>(),
                    Rational::from_f64(time * 1e-6 + 1e-9),
                );
                let later = later.unwrap_or_default() + &self.time;
                let mut values = Values::new(self.constants, (&self.time, &later), &states, Known::Nothing);
                let found = fluid.transitions.iter().find(|(_, flux)| !values.get(flux.rate).is_known());
                found.map_or(Stop::Lost(time), |(index, _)| faults::undefined(self.model, Some(*index), time))
            }
        }
    }
}
