//! Carries the error of the flow across one step.

use std::borrow::Cow;

use rug::Rational;

use super::basis::Basis;
use super::frame::Frame;
use super::residual::{Changes, Residual, changes};
use super::slopes::{Linearisation, Slopes};
use crate::arith::bound::{largest, up};
use crate::arith::metzler::Growth;
use crate::arith::{Matrix, Poly, Real, Zonotope};
use crate::flow::values::{Constants, Known, Values};
use crate::guess::{Collocation, MILD, Newton};
use crate::symbolic::Sign;

/// Frames and bases are dense, so they are kept for at most this many states.
const DENSE: usize = 128;

/// Encloses `x - p` between two steps.
#[derive(Clone, Debug)]
pub struct Error {
    /// A box.
    pub radii: Vec<f64>,
    /// A narrower set within it, once a box has been found to grow too fast.
    pub(super) set: Option<Zonotope>,
    /// Roughly the relative errors that the steps so far were entitled to add, in sum.
    entitled: f64,
    /// Whether the last step needed the eigenbasis.
    pub(super) modal: bool,
}

impl Error {
    /// A box.
    pub fn new(radii: Vec<f64>) -> Self {
        Self { radii, set: None, entitled: 0.0, modal: false }
    }

    fn set(&self) -> Cow<'_, Zonotope> {
        self.set.as_ref().map_or_else(|| Cow::Owned(Zonotope::from_box(&self.radii)), Cow::Borrowed)
    }

    /// For a log: the largest error relative to `scale`, and the way in which it was carried.
    pub fn summary(&self, scale: &[f64]) -> (f64, &'static str) {
        let way = if self.modal {
            "eigenbasis"
        } else if self.set.is_some() {
            "frame"
        } else {
            "box"
        };
        (largest(self.radii.iter().zip(scale).map(|(radius, scale)| radius / scale)), way)
    }
}

/// A guess and its defect.
pub struct Attempt<'a, F> {
    /// The times of the step.
    pub span: (&'a Rational, &'a Rational),
    /// Its length, rounded.
    pub length: f64,
    /// The signs of the nodes along the solution.
    pub signs: &'a [Sign],
    /// The signs of the states. One that is zero has the guess zero, and no error.
    pub states: &'a [Sign],
    /// The exact polynomials `p`.
    pub guess: &'a [Poly<F>],
    /// Their defect.
    pub defect: &'a Residual,
    /// At least how far each starts from the end of the last step's.
    pub jumps: &'a [f64],
    /// Roughly the size of each state.
    pub scale: &'a [f64],
    /// Roughly the error that the defect causes in each state.
    pub local: &'a [f64],
    /// The relative error that a step may add.
    pub tolerance: f64,
}

/// A proved step.
pub struct Proof {
    /// At least `|e|` throughout.
    pub sup: Vec<f64>,
    /// Encloses `e` at the end.
    pub end: Error,
    /// Whether no kink or switch can lie in the tube.
    pub smooth: bool,
    /// Roughly how much of its allowance the growth of the error used.
    pub strain: f64,
}

/// What the proofs of all steps share.
pub struct Prover<'a, F: Real> {
    constants: &'a Constants<'a, F>,
    /// The columns of `N` at the full precision.
    pub changes: Changes<F>,
    linear: Linearisation<'a>,
    /// What guesses a frame: a good one, and a rough one.
    collocations: [Option<Collocation<f64>>; 2],
    newton: Newton,
    /// The bound on the error throughout the last step.
    last: Vec<f64>,
    /// The number of frames so far.
    frames: usize,
    sabotage: (f64, usize),
}

impl<F: Real> Attempt<'_, F> {
    /// The largest of some bounds, relative to the states' sizes.
    fn relative(&self, bounds: &[f64]) -> f64 {
        largest(bounds.iter().zip(self.scale).map(|(bound, scale)| bound / scale))
    }

    /// The guess, widened.
    pub fn tube(&self, radii: &[f64]) -> Vec<Poly<F>> {
        let widened = |((guess, radius), sign): ((&Poly<F>, &f64), &Sign)| match *sign {
            Sign::ZERO => Poly::ZERO,
            _ => guess.clone().widened(*radius),
        };
        self.guess.iter().zip(radii).zip(self.states).map(widened).collect()
    }

    fn is_inside(&self, bounds: &[f64], tube: &[f64]) -> bool {
        bounds.iter().zip(tube).zip(self.states).all(|((bound, wall), sign)| bound < wall || *sign == Sign::ZERO)
    }
}

impl<'a, F: Real> Prover<'a, F> {
    /// For the equations of `constants`, which `rough` holds in doubles. Frames are spoilt like other guesses.
    pub fn new(constants: &'a Constants<'a, F>, rough: &'a Constants<'a, f64>, sabotage: (f64, usize)) -> Self {
        let linear = Linearisation::new(rough);
        let newton = Newton::new(constants.fluid.states.len(), linear.pattern.clone());
        Self {
            constants,
            changes: changes(constants.fluid),
            linear,
            collocations: [None, None],
            newton,
            last: Vec::new(),
            frames: 0,
            sabotage,
        }
    }

    /// Proves the step, unless the error would grow much more than a shorter step lets it.
    pub fn prove(&mut self, step: &Attempt<'_, F>, error: &Error) -> Option<Proof> {
        let own: Vec<f64> = (0..step.guess.len()).map(|i| up(error.radii[i] + step.jumps[i] + step.local[i])).collect();
        // A wide tube costs little while errors are tiny, and saves a second try.
        let mut generous = step.relative(&own) < 1e-8;
        let shared = if generous { step.relative(&own).max(step.tolerance) } else { 0.0 };
        let mut tube: Vec<f64> =
            own.iter().zip(step.scale).map(|(own, scale)| 2.0 * own + 32.0 * shared * scale).collect();
        if !generous && F::PARTS == 1 && step.relative(&self.last) < 1e-4 {
            tube.iter_mut().zip(&self.last).for_each(|(wall, last)| *wall = wall.max(1.5 * last));
            generous = true;
        }
        for _ in 0..6 {
            match self.linear.on_tube(self.constants, step, &tube) {
                Some(slopes) => {
                    let proof = self.bound(step, error, &slopes)?;
                    if step.is_inside(&proof.sup, &tube) {
                        self.last.clone_from(&proof.sup);
                        return Some(proof);
                    }
                    tube.iter_mut().zip(&proof.sup).for_each(|(wall, sup)| *wall = wall.max(1.5 * sup));
                }
                None if std::mem::take(&mut generous) => tube = own.iter().map(|own| 2.0 * own).collect(),
                None => return self.without_slopes(step, error),
            }
        }
        None
    }

    /// Bounds the error, assuming that it stays in the tube: by a box while that is good enough, and else by a frame.
    fn bound(&mut self, step: &Attempt<'_, F>, error: &Error, slopes: &Slopes) -> Option<Proof> {
        let size = step.guess.len();
        let local = step.relative(step.local).max(step.relative(step.jumps));
        // A step of a box of parameters is far from its tolerance, and its error is real, so it gets less latitude.
        let allowance = if F::PARTS > 1 { 2.0 * local + step.tolerance } else { 8.0 * local.max(step.tolerance) };
        let entitled =
            error.entitled.max(if step.span.0.is_zero() { step.relative(&error.radii) } else { 0.0 }) + allowance;
        if error.set.is_none() {
            let start: Vec<f64> = error.radii.iter().zip(step.jumps).map(|(radius, jump)| up(radius + jump)).collect();
            let propagator = self.linear.comparison(slopes).propagator(step.length);
            let growth = propagator.map(|propagator| propagator.bound(&start, &step.defect.bounds()));
            let allowed = if size > DENSE { 30.0 * (step.relative(&start) + allowance) } else { entitled };
            if let Some(Growth { end, sup }) = growth.filter(|growth| step.relative(&growth.end) <= allowed) {
                let end = Error { radii: end, set: None, entitled, modal: false };
                return Some(Proof { sup, end, smooth: slopes.smooth, strain: 0.0 });
            }
        }
        if size > DENSE {
            return None;
        }
        let allowed = allowance + 0.02 * step.relative(&error.radii);
        let proof =
            self.along_kink(step, error, slopes, allowance).or_else(|| self.by_frame(step, error, slopes, allowed))?;
        Some(Proof { end: Error { entitled, ..proof.end }, ..proof })
    }

    /// With a fast kink in the tube no frame follows both sides, but the eigenbasis alone may show that neither grows.
    fn along_kink(&self, step: &Attempt<'_, F>, error: &Error, slopes: &Slopes, allowance: f64) -> Option<Proof> {
        if slopes.smooth || slopes.jacobian.iter().all(|entry| entry.radius() * step.length < 0.5) {
            return None;
        }
        let entries = self.linear.pattern.iter().zip(&slopes.jacobian).map(|(&(i, j), entry)| (i, j, entry.head()));
        let basis = Basis::new(self.constants.fluid, entries, step.scale, step.length)?;
        let (image, blur) = error.set().mapped(&basis.inwards);
        let start = basis.gather(&add(&add(&image.radii(), &blur), &basis.inwards.reach(step.jumps)));
        let growth = basis
            .comparison(&slopes.gradients)
            .propagator(step.length)?
            .bound(&start, &basis.gather(&basis.project(step.defect)));
        let [before, after, sup] =
            [&start, &growth.end, &growth.sup].map(|norms| basis.outwards.reach(&basis.scatter(norms)));
        let (mut set, blur) = Zonotope::from_box(&basis.scatter(&growth.end)).mapped(&basis.outwards);
        set.add_box(&blur);
        let end = Error { radii: set.radii(), set: Some(set), entitled: 0.0, modal: true };
        (step.relative(&after) <= 3.0 * (step.relative(&before) + allowance)).then_some(Proof {
            sup,
            end,
            smooth: false,
            strain: 0.0,
        })
    }

    fn by_frame(&mut self, step: &Attempt<'_, F>, error: &Error, slopes: &Slopes, allowed: f64) -> Option<Proof> {
        let (fluid, scale) = (self.constants.fluid, step.scale);
        let entries = || self.linear.pattern.iter().zip(&slopes.jacobian).map(|(&(i, j), entry)| (i, j, entry.head()));
        let basis = std::cell::LazyCell::new(|| Basis::new(fluid, entries(), scale, step.length));
        let stiff = error.modal || entries().any(|(i, j, value)| i == j && value * step.length < -6.0);
        let start = if stiff { basis.as_ref().and_then(|basis| basis.slow_projection(step.length)) } else { None };
        // A rough frame is cheap, but its own error compounds over many steps.
        self.frames += 1;
        let mild = (self.frames < 100 || F::PARTS > 1)
            && entries().all(|(i, j, value)| value.abs() * scale[j] / scale[i] * step.length < MILD / 1.5);
        let collocation = self.collocations[usize::from(mild)]
            .get_or_insert_with(|| Collocation::new(if mild { 8 } else { 16 }, self.sabotage));
        let frame = Frame::guess(
            (collocation, &mut self.newton),
            (&self.linear.pattern, &slopes.jacobian),
            start.as_ref(),
            scale,
            step.length,
        )?;

        let set = error.set();
        let pace = Poly::pace(&Rational::from(step.span.1 - step.span.0));
        let residuals = frame.residuals(&self.linear.changes, &slopes.gradients, &pace);
        // `r(0) = (I - Y(0)) e(0) + jump`, where `e(0)` is the error before the jump.
        let mismatch = frame.at_end(false).complement();
        let left_out = |map: &Matrix| match start {
            None => map.reach(&error.radii),
            Some(_) => {
                let (image, blur) = set.mapped(map);
                add(&image.radii(), &blur)
            }
        };
        let forcing = |bounds: &dyn Fn(&Residual) -> Vec<f64>| {
            let weighted = |(residual, radius): (&Residual, &f64)| {
                bounds(residual).iter().map(|bound| up(bound * radius)).collect()
            };
            residuals
                .iter()
                .zip(&error.radii)
                .map(weighted)
                .fold(bounds(step.defect), |sum, more: Vec<f64>| add(&sum, &more))
        };
        // Each way gives a bound on `r` throughout, and at the end a zonotope and a box.
        let in_states = || {
            let propagator = self.linear.comparison(slopes).propagator(step.length)?;
            let Growth { end, sup } =
                propagator.bound(&add(&left_out(&mismatch), step.jumps), &forcing(&Residual::bounds));
            Some((sup, None, end))
        };
        let in_modes = || {
            let basis = basis.as_ref()?;
            let start = add(&left_out(&basis.inwards.times(&mismatch)), &basis.inwards.reach(step.jumps));
            let propagator = basis.comparison(&slopes.gradients).propagator(step.length)?;
            let growth =
                propagator.bound(&basis.gather(&start), &basis.gather(&forcing(&|residual| basis.project(residual))));
            let (modes, blur) = Zonotope::from_box(&basis.scatter(&growth.end)).mapped(&basis.outwards);
            Some((basis.outwards.reach(&basis.scatter(&growth.sup)), Some(modes), blur))
        };
        let (modal, strain, (sup, modes, rest)) = [error.modal, !error.modal].into_iter().find_map(|modal| {
            let (sup, modes, rest): (_, Option<Zonotope>, Vec<f64>) = if modal { in_modes() } else { in_states() }?;
            let strain =
                step.relative(&modes.as_ref().map_or(rest.clone(), |modes| add(&modes.radii(), &rest))) / allowed;
            (strain <= 1.0).then_some((modal, strain, (sup, modes, rest)))
        })?;

        let (mut set, blur) = set.mapped(&frame.at_end(true));
        set.add_box(&add(&rest, &blur));
        modes.iter().for_each(|modes| set.add(modes));
        set.reduce(scale);
        let end = Error { radii: set.radii(), set: Some(set), entitled: 0.0, modal };
        Some(Proof { sup: add(&sup, &frame.reach(&error.radii)), end, smooth: slopes.smooth, strain })
    }

    /// Where the Jacobian has no bound, as for a root at zero: `|e| <= |e(0)| + jump + h sup |f(tube) - p'|`.
    fn without_slopes(&self, step: &Attempt<'_, F>, error: &Error) -> Option<Proof> {
        let (start, fluid) = (add(&error.radii, step.jumps), self.constants.fluid);
        let pace = Poly::pace(&Rational::from(step.span.1 - step.span.0));
        let mut radii: Vec<f64> = start.iter().map(|radius| 2.0 * radius).collect();
        for _ in 0..40 {
            let tube = step.tube(&radii);
            let mut values = Values::new(self.constants, step.span, &tube, Known::Near(step.signs));
            let fluxes = fluid.fluxes.iter().map(|flux| values.get(flux.rate).clone());
            let defect = Residual::new(&self.changes, fluxes, step.guess, &pace).bounds();
            let added: Vec<f64> = defect.iter().map(|defect| up(defect * step.length)).collect();
            let sup = add(&start, &added);
            if step.relative(&added) > 8.0 * step.tolerance + 0.01 * step.relative(&start) {
                return None;
            }
            if step.is_inside(&sup, &radii) {
                let end = Error {
                    radii: sup.clone(),
                    set: None,
                    entitled: error.entitled + step.relative(&sup),
                    modal: false,
                };
                return Some(Proof { sup, end, smooth: false, strain: 0.0 });
            }
            radii = sup.iter().map(|sup| 2.0 * sup).collect();
        }
        None
    }
}

fn add(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| up(a + b)).collect()
}
