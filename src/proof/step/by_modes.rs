//! The witness is a basis `W`. The comparison system bounds `z = W e`, which obeys `z' = W J W^-1 z + W d`.

use super::{Basis, Error, ErrorBounds, Tube};
use crate::arith::bound::add_all;

impl<'a> Tube<'a> {
    /// At least the norm of each block of `W e` at the start, after the jump.
    fn start_in(&self, basis: &Basis) -> Vec<f64> {
        let (image, blur) = self.sources.setting.error.zonotope().mapped(&basis.inwards);
        basis.gather(&add_all(&add_all(&image.radii(), &blur), &basis.inwards.reach(&self.sources.jumps)))
    }

    /// At least `|e|` at the start, once it is wrapped in this `basis`.
    pub fn wrapped_in(&self, basis: &Basis) -> Vec<f64> {
        basis.in_states(&self.start_in(basis))
    }

    /// Carries the error as a box in this `basis`.
    pub fn by_modes(&self, basis: &Basis) -> Option<ErrorBounds<'a>> {
        let propagator = basis.comparison(&self.slopes).propagator(self.length())?;
        let growth =
            propagator.bound(&self.start_in(basis), &basis.gather(&basis.project(&[(&self.sources.defect, 1.0)])));
        let (mut set, blur) = basis.as_set(&growth.end);
        set.add_box(&blur);
        Some(self.bounds(basis.in_states(&growth.sup), Error::of_zonotope(set)))
    }
}
