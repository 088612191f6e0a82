//! The bound that needs no witness: `|e| <= y`, where `y' = M y + |d|` and `M` is the comparison matrix of `J`.

use super::{Error, ErrorBounds, Tube};
use crate::arith::metzler::Growth;

impl<'a> Tube<'a> {
    /// Carries the error as a box.
    pub fn by_box(&self) -> Option<ErrorBounds<'a>> {
        let propagator = self.comparison().propagator(self.length())?;
        let Growth { end, sup } = propagator.bound(&self.sources.start(), &self.sources.defect.bounds());
        Some(self.bounds(sup, Error::new(end)))
    }
}
