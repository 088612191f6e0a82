//! The time after the horizon.

use super::Run;
use crate::arith::{Poly, Real, decimal};
use crate::flow::{Obstacle, Settling, Step};
use crate::symbolic::Sign;

impl<F: Real> Run<'_, F> {
    /// Adds a step with no end, of which nothing is known.
    pub(super) fn leave_unsettled(&mut self) {
        let (count, from, to) = (self.outputs.len(), self.horizon.clone(), decimal::infinity());
        let (epoch, values) = (self.begin_epoch(vec![Sign::ANY; count]), vec![Poly::UNKNOWN; self.varying.len()]);
        self.flow.steps.push(Step { from: from.clone(), to: to.clone(), smooth: false, values, epoch });
        self.flow.history.exact.push(from.clone());
        self.flow.instants.push((to, vec![Poly::UNKNOWN; count]));
        self.flow.limits = vec![Poly::UNKNOWN; count];
        let integrals = vec![f64::INFINITY; count];
        self.flow.settling = Some(Settling { from, trap: None, obstacle: Some(Obstacle::Switching), integrals });
    }
}
