//! Bounds that search the box of parameters. They cost more than [`Poly::range`], and lose next to nothing to its width.

use super::Poly;
use crate::arith::bound::{add_down, add_up};
use crate::arith::{Dip, Real};

/// The share of its spread to which the extreme of an exact polynomial is searched for.
const CLOSE: f64 = 1e-6;

impl<F: Real> Poly<F> {
    /// How far the members go below the centre of the constant coefficient. Both bounds hold at every `τ`.
    #[inline(never)]
    pub fn dip(&self) -> Dip {
        let flat = self.flattened();
        let (head, radius) = (flat.head(), flat.radius);
        let Dip { floor, attained, place } = head.dip(f64::max(radius / 4.0, CLOSE * head.spread()));
        Dip { floor: add_down(floor, -radius), attained: add_up(attained, radius), place }
    }

    /// Bounds on the least value of the members. Both hold at every `τ`.
    #[inline(never)]
    pub fn lowest(&self) -> Dip {
        let (Dip { floor, attained, place }, (lo, hi)) = (self.dip(), self.centre_bounds());
        Dip { floor: add_down(lo, floor), attained: add_up(hi, attained), place }
    }

    /// Two constants, such that for each `θ` no member goes below both.
    ///
    /// A polynomial that is monotone in `τ` is least at an end. Any other is taken as a line and a remainder.
    pub fn chord(&self) -> [Self; 2] {
        let monotone = if self.is_monotone() { self.clone() } else { self.clone().truncated(2, 0.0) };
        [false, true].map(|last| monotone.at_end(last))
    }
}
