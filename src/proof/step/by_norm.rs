//! The witness is a basis `W` and a rate `μ`, at which `|W e|` grows at most on every side of every kink.
//!
//! If the logarithmic Euclidean norm of `W J W^-1` is at most `μ >= 0` at each corner, it is so for their mixtures, since
//! it is convex. Then `|W e| <= e^(μ h) (|W e(0)| + h sup |W d|)` throughout. This needs no sign of any gap, so it
//! carries a flow that settles on a tie of two fast rates.

use super::basis::euclidean;
use super::{Basis, Error, ErrorBounds, Tube};
use crate::arith::bound::{add_all, exp_up, up};
use crate::arith::{Ellipsoid, Matrix};

/// The most kinks in one tube. The work doubles with each.
const KINKS: usize = 4;

impl<'a> Tube<'a> {
    /// Encloses the Jacobian for each choice of the kinks' sides. Bit `k` of a choice's index is the side of kink `k`.
    pub fn corners(&self) -> Option<Vec<Matrix>> {
        self.linear.corners(&self.slopes, KINKS)
    }

    /// At least `|W e|` at the start, after the jump.
    fn start_in_norm(&self, basis: &Basis) -> f64 {
        let error = self.sources.setting.error;
        let carried = match error.ellipsoid() {
            Some(set) => basis.inwards.times(&set.matrix()).norm(),
            None => {
                let (image, blur) = error.zonotope().mapped(&basis.inwards);
                euclidean(add_all(&image.radii(), &blur).into_iter())
            }
        };
        up(carried + euclidean(basis.inwards.reach(&self.sources.jumps).into_iter()))
    }

    /// Carries the error as a ball in this `basis`, if that is proved to grow at most at this `rate`.
    pub fn by_norm(&self, basis: &Basis, rate: f64) -> Option<ErrorBounds<'a>> {
        let holds = |corner: &Matrix| basis.inwards.times(&corner.times(&basis.outwards)).grows_at_most(rate);
        if !(rate >= 0.0 && self.corners()?.iter().all(holds)) {
            return None;
        }
        let defect = euclidean(basis.project(&[(&self.sources.defect, 1.0)]).into_iter());
        let radius = up(exp_up(up(rate * self.length())) * up(self.start_in_norm(basis) + self.length() * defect));
        let end = Error::of_ellipsoid(Ellipsoid::image(&basis.outwards, self.sources.jumps.len(), radius)?);
        Some(self.bounds(end.radii.clone(), end))
    }
}
