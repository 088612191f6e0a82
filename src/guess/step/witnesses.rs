//! Offers the proof a tube and one witness after another, cheapest first.

use std::cell::LazyCell;

use crate::arith::bound::add_all;
use crate::arith::{Pattern, Real};
use crate::guess::allowance::{Allowance, Walls, widened};
use crate::guess::{Collocation, Cutter, Frames, Modes, Norm};
use crate::proof::step::{Accepted, Basis, Candidate, Error, ErrorBounds, Frame, Steep, Tube};
use crate::symbolic::Fluid;

/// A frame takes some 50 `n^3` multiply-adds and `300 n^2` bytes, so it is tried for at most this many states.
const FRAMED: usize = 400;
/// An ellipsoid takes `n^3` and `40 n^2`. Past this many states, a box at a higher precision costs less.
const ELLIPTIC: usize = 1200;
/// With fewer states a frame is as cheap as an ellipsoid, and its zonotope is tighter.
const FEW: usize = 10;
/// A frame costs about as much as a piece for each state, up to this many.
const PIECES: usize = 200;
/// The share of the carried error that the series may add on a step that is smooth, and on one across a kink.
const WASTE: [f64; 2] = [2e-3, 0.2];
/// A flow that crosses a kink is clear of it in fewer steps than this. One that is not gets a norm.
const LINGERING: usize = 8;
/// A norm takes some 500 `n^3` multiply-adds to find.
const NORMED: usize = 160;
/// A tube that has been widened this often is growing with its own width.
const TUBES: usize = 6;
/// Without a Jacobian the walls creep outwards, as the square root does from zero.
const DRIFTS: usize = 40;
/// A polynomial of the frame's degree cannot follow a state that decays by more than `e` to this power.
const STIFF: f64 = 6.0;

/// The way in which a step's error was carried.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Way {
    #[default]
    Box,
    /// With some fluxes enclosed on the whole tube.
    Steep,
    Ellipsoid,
    Frame,
    /// In the eigenbasis, with a frame or without.
    Modes,
    Norm,
}

/// What the search for one step's witness leaves for the next.
#[derive(Clone, Debug, Default)]
pub struct Trail {
    pub way: Way,
    /// Roughly how much of its allowance the growth of the error used.
    pub strain: f64,
    /// Roughly the relative errors that the steps so far were entitled to add, in sum.
    entitled: f64,
    /// The number of boxes that have gone into the error.
    boxes: usize,
    /// For how many steps in a row a kink has been in the tube, with a box not good enough.
    kinked: usize,
}

/// The search for the witnesses of one solve.
pub struct Witnesses<'a> {
    fluid: &'a Fluid,
    cutter: Cutter,
    /// The last norm and its rate, and for how many steps a kink must linger before another is sought.
    norm: Option<(Basis, f64)>,
    patience: usize,
    frames: Option<Frames>,
    /// Prepares for frames, which many solves never need.
    new_frames: Box<dyn Fn(&Pattern) -> Frames + 'a>,
    /// The bound on the error throughout the last step.
    last: Vec<f64>,
    /// Of the last step that was taken.
    pub trail: Trail,
}

/// Bounds that are good enough, and how they were found.
struct Witnessed<'a> {
    bounds: ErrorBounds<'a>,
    way: Way,
    strain: f64,
    boxes: usize,
}

fn basis(fluid: &Fluid, modes: &Modes, scale: &[f64]) -> Option<Basis> {
    Basis::new(fluid, [&modes.vectors, &modes.inverse], scale, &modes.pairs())
}

impl<'a> Witnesses<'a> {
    /// For equations whose own guesses come from `collocation`.
    pub fn new<F: Real>(fluid: &'a Fluid, collocation: &'a Collocation<F::Plain>) -> Self {
        let new_frames = |pattern: &Pattern| Frames::new(collocation, pattern, F::VARIES);
        Self {
            fluid,
            cutter: Cutter::default(),
            norm: None,
            patience: LINGERING,
            frames: None,
            new_frames: Box::new(new_frames),
            last: Vec::new(),
            trail: Trail::default(),
        }
    }

    /// Proves the step, unless the `error` would grow much more than a shorter step lets it. The error that the `first`
    /// step is given was not the fault of any witness.
    pub fn prove<'s, F: Real>(
        &mut self,
        step: &Candidate<'s, F>,
        error: &Error,
        allowance: &Allowance<'_>,
        first: bool,
    ) -> Option<(Accepted<'s, F>, Trail)> {
        let given = if first { allowance.relative(&error.radii) } else { 0.0 };
        let entitled = self.trail.entitled.max(given) + allowance.allowance();
        let Walls { narrow, generous } = allowance.walls(&self.last);
        let (mut walls, mut fallback) = match generous {
            Some(generous) => (generous, Some(narrow)),
            None => (narrow, None),
        };
        for _ in 0..TUBES {
            let Some(tube) = step.tube(&walls) else {
                match fallback.take() {
                    Some(narrow) => walls = narrow,
                    None => return self.by_steep(step, allowance),
                }
                continue;
            };
            let Witnessed { bounds, way, strain, boxes } = self.bound(&tube, error, allowance, entitled)?;
            if bounds.is_inside() {
                self.last = bounds.sup().to_vec();
                let kinked = if tube.is_smooth() || way == Way::Box { 0 } else { self.trail.kinked + 1 };
                return Some((
                    step.accept(bounds)?,
                    Trail { way, strain, entitled, boxes: self.trail.boxes + boxes, kinked },
                ));
            }
            walls = widened(walls, bounds.sup());
        }
        None
    }

    /// By a box while that is good enough, then by an ellipsoid while the step is not too stiff, and else by a frame.
    fn bound<'t>(
        &mut self,
        tube: &Tube<'t>,
        error: &Error,
        allowance: &Allowance<'_>,
        entitled: f64,
    ) -> Option<Witnessed<'t>> {
        let size = error.radii.len();
        let elliptic =
            (FEW..=ELLIPTIC).contains(&size) && !allowance.wide && allowance.tolerance > 1e-100 && !error.is_zonotope();
        if error.is_box() {
            let start = allowance.relative(&add_all(allowance.incoming, allowance.jumps));
            let allowed = if size > FRAMED && !elliptic { 30.0 * (start + allowance.allowance()) } else { entitled };
            if let Some(bounds) = tube.by_box().filter(|bounds| allowance.relative(bounds.end()) <= allowed) {
                return Some(Witnessed { bounds, way: Way::Box, strain: 0.0, boxes: 1 });
            }
        }
        if !tube.is_smooth()
            && self.trail.kinked >= LINGERING
            && size <= NORMED
            && !allowance.wide
            && self.trail.way != Way::Modes
        {
            if self.norm.as_ref().is_some_and(|(_, rate)| rate * tube.length() > 2.0) {
                return None;
            }
            if let Some(bounds) = self.by_norm(tube, allowance) {
                let strain = self.norm.as_ref().map_or(0.0, |(_, rate)| rate * tube.length() / 2.0);
                return Some(Witnessed { bounds, way: Way::Norm, strain, boxes: 1 });
            }
        }
        if elliptic {
            let pieces =
                self.cutter.cut(tube.jacobian(), tube.comparison(), allowance.scale, tube.length(), self.trail.boxes);
            log::trace!("{} pieces, damped by {:.1}", pieces.count, pieces.damping);
            if pieces.count <= PIECES.min(size) {
                let (bounds, waste) = tube.by_ellipsoid(&pieces)?;
                log::trace!("waste {waste:.1e}");
                let strain = waste / WASTE[usize::from(!tube.is_smooth())];
                if strain <= 1.0 {
                    return Some(Witnessed { bounds, way: Way::Ellipsoid, strain, boxes: pieces.count });
                } else if tube.is_smooth() && allowance.relative(allowance.incoming) < 1e-6 {
                    return None;
                }
            }
        }
        if size > FRAMED {
            return None;
        }
        self.along_kink(tube, allowance).or_else(|| self.by_frame(tube, allowance))
    }

    /// By the last norm, or by a new one once the kink has lingered twice as long as when that was sought.
    fn by_norm<'t>(&mut self, tube: &Tube<'t>, allowance: &Allowance<'_>) -> Option<ErrorBounds<'t>> {
        let tried = |norm: &Option<(Basis, f64)>| norm.as_ref().and_then(|(basis, rate)| tube.by_norm(basis, *rate));
        tried(&self.norm).or_else(|| {
            if self.trail.kinked < self.patience {
                return None;
            }
            self.patience = 2 * self.trail.kinked;
            let Norm { vectors, inverse, scale, rate } = Norm::new(&tube.corners()?, allowance.scale)?;
            log::trace!("a norm grows at {rate:.2e}");
            self.norm = Basis::new(self.fluid, [&vectors, &inverse], &scale, &[]).map(|basis| (basis, rate));
            tried(&self.norm)
        })
    }

    /// With a fast kink in the tube no frame follows both sides, but the eigenbasis alone may show that neither grows.
    fn along_kink<'t>(&self, tube: &Tube<'t>, allowance: &Allowance<'_>) -> Option<Witnessed<'t>> {
        let length = tube.length();
        if tube.is_smooth() || tube.jacobian().entries.iter().all(|entry| entry.radius() * length < 0.5) {
            return None;
        }
        let basis = basis(self.fluid, &Modes::new(tube.jacobian(), allowance.scale, length)?, allowance.scale)?;
        let bounds = tube.by_modes(&basis)?;
        let allowed = 3.0 * (allowance.relative(&tube.wrapped_in(&basis)) + allowance.allowance());
        (allowance.relative(bounds.end()) <= allowed).then_some(Witnessed {
            bounds,
            way: Way::Modes,
            strain: 0.0,
            boxes: 1,
        })
    }

    fn by_frame<'t>(&mut self, tube: &Tube<'t>, allowance: &Allowance<'_>) -> Option<Witnessed<'t>> {
        let (fluid, jacobian, scale, length) = (self.fluid, tube.jacobian(), allowance.scale, tube.length());
        let modes = LazyCell::new(|| Modes::new(jacobian, scale, length));
        let modal = self.trail.way == Way::Modes;
        let stiff = modal || jacobian.means().any(|(i, j, value)| i == j && value * length < -STIFF);
        let start = if stiff { modes.as_ref().and_then(|modes| modes.slow_projection(scale, length)) } else { None };
        let frames = self.frames.get_or_insert_with(|| (self.new_frames)(jacobian.pattern));
        let frame = Frame::new(tube, frames.guess(jacobian, start.as_ref(), scale, length)?, start.is_some());

        let ways = if modal { [Way::Modes, Way::Frame] } else { [Way::Frame, Way::Modes] };
        ways.into_iter().find_map(|way| {
            let rest = match way {
                Way::Modes => frame.rest_in_modes(&basis(fluid, modes.as_ref()?, scale)?)?,
                _ => frame.rest_in_states()?,
            };
            let strain = allowance.relative(&rest.end()) / allowance.allowance_of_frame();
            (strain <= 1.0).then(|| Witnessed { bounds: rest.bounds(scale), way, strain, boxes: 1 })
        })
    }

    /// Where some gradient has no bound. A root of the incoming error is added however short the step is, so only the
    /// growth beyond that counts against it.
    fn by_steep<'s, F: Real>(
        &self,
        step: &Candidate<'s, F>,
        allowance: &Allowance<'_>,
    ) -> Option<(Accepted<'s, F>, Trail)> {
        let start = add_all(allowance.incoming, allowance.jumps);
        let allowed = 8.0 * allowance.tolerance + 0.1 * allowance.relative(&start);
        let (mut walls, mut unavoidable) = (Vec::from_iter(start.iter().map(|radius| 2.0 * radius)), None);
        for _ in 0..DRIFTS {
            let Steep { bounds, avoidable } = step.by_steep(&walls)?;
            let added: Vec<f64> = bounds.sup().iter().zip(&start).map(|(sup, start)| sup - start).collect();
            let added = allowance.relative(&added);
            if !added.is_finite()
                || allowance.relative(&avoidable) > allowed
                || added > allowed + 4.0 * *unavoidable.get_or_insert(added)
            {
                return None;
            }
            if bounds.is_inside() {
                let entitled = self.trail.entitled + allowance.relative(bounds.sup());
                return Some((
                    step.accept(bounds)?,
                    Trail { way: Way::Steep, strain: 0.0, entitled, boxes: self.trail.boxes + 1, kinked: 0 },
                ));
            }
            walls = bounds.sup().iter().map(|sup| 2.0 * sup).collect();
        }
        None
    }
}
