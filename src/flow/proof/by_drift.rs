//! The bound that needs no Jacobian, as for a root at zero: `|e| <= |e(0)| + jump + h sup |f(tube) - p'|`.

use super::{Bounds, Candidate, Error};
use crate::arith::Real;
use crate::arith::bound::{add_all, up};

impl<F: Real> Candidate<'_, F> {
    /// Bounds the error on the tube with these `walls`.
    pub fn by_drift(&self, walls: &[f64]) -> Bounds<'_> {
        let length = self.sources.length.to_f64();
        let added: Vec<f64> = self.drift(walls).bounds().iter().map(|drift| up(drift * length)).collect();
        let sup = add_all(&self.sources.start(), &added);
        Bounds { sources: &self.sources, walls: walls.to_vec(), end: Error::new(sup.clone()), sup, smooth: false }
    }
}
