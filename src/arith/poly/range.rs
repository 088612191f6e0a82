//! Bounds on the values of a polynomial model.

use rug::Rational;

use super::{Poly, Zoom, norm_of};
use crate::arith::bound::{add_down, add_up, up};
use crate::arith::{Interval, Real, Scalar};

impl<F: Real> Poly<F> {
    /// At least the distance of any member from the centre of the constant coefficient.
    pub fn reach(&self) -> f64 {
        let Some((head, rest)) = self.coefficients.split_first() else { return self.radius };
        let reach = self.radius + head.spread() + norm_of(rest);
        if reach == 0.0 { 0.0 } else { up(reach) }
    }

    /// Bounds from the coefficients' magnitudes alone.
    #[inline(never)]
    pub fn bounds(&self) -> (f64, f64) {
        let ((lo, hi), reach) = (self.centre_bounds(), self.reach());
        (add_down(lo, -reach), add_up(hi, reach))
    }

    /// The same as an interval.
    pub fn interval(&self) -> Interval {
        let (lo, hi) = self.bounds();
        Interval::new(lo, hi)
    }

    /// The doubles on either side of the centre of the constant coefficient.
    pub(super) fn centre_bounds(&self) -> (f64, f64) {
        let centre = self.centre();
        let near = centre.to_f64();
        let exact = F::Plain::unit() == f64::unit() || centre.is_zero();
        if exact { (near, near) } else { (near.next_down(), near.next_up()) }
    }

    /// The same as exact numbers, at the full precision; `None` if nothing is known.
    #[inline(never)]
    pub fn exact_bounds(&self) -> Option<(Rational, Rational)> {
        let (centre, reach) = (self.centre().to_rational()?, Rational::from_f64(self.reach())?);
        Some((Rational::from(&centre - &reach), centre + reach))
    }

    /// The value at `τ = 1`, or at `τ = -1`: the sum of the coefficients, with alternating signs for the latter.
    #[inline(never)]
    pub fn at_end(&self, last: bool) -> Self {
        let (mut sum, mut rounding) = (F::zero(), 0.0);
        for (k, coefficient) in self.coefficients.iter().enumerate().rev() {
            if last || k % 2 == 0 {
                sum.add(coefficient)
            } else {
                sum.sub(coefficient)
            }
            rounding += sum.mag();
        }
        let radius = if self.coefficients.len() <= 1 { self.radius } else { up(self.radius + F::unit() * rounding) };
        Self::new(vec![sum], radius, self.slack)
    }

    /// The constant that encloses every value, for each `θ`.
    pub fn flattened(&self) -> Self {
        self.clone().truncated(1, 0.0)
    }

    /// Whether the polynomial is monotone in `τ` for every `θ`, by `|T_k'| <= k^2`.
    pub(super) fn is_monotone(&self) -> bool {
        let [_, slope, ..] = &self.coefficients[..] else { return true };
        let bends = self.coefficients.iter().enumerate().skip(2).map(|(k, c)| (k * k) as f64 * c.mag());
        slope.rough().abs() > up(bends.sum::<f64>() + slope.spread())
    }

    /// Bounds that are tight where the polynomial is evidently monotone.
    #[inline(never)]
    pub fn range(&self) -> (f64, f64) {
        if self.coefficients.len() <= 1 || !self.is_monotone() {
            return self.bounds();
        }
        let [first, last] = [false, true].map(|last| self.at_end(last).bounds());
        (first.0.min(last.0), first.1.max(last.1))
    }

    /// At least the largest absolute value, by the same.
    pub fn magnitude(&self) -> f64 {
        let (lo, hi) = self.range();
        hi.max(-lo)
    }

    /// A lower bound, for which `[-1, 1]` is subdivided where that may prove it positive or much larger.
    pub fn floor(&self) -> f64 {
        self.floor_within(14)
    }

    fn floor_within(&self, depth: u32) -> f64 {
        let lo = self.bounds().0;
        if self.coefficients.len() <= 1 || lo > self.reach() {
            return lo;
        }
        let ends = self.at_end(false).bounds().0.min(self.at_end(true).bounds().0);
        if self.is_monotone() {
            return ends;
        }
        if depth == 0 || ends <= 0.0 || lo >= ends / 2.0 {
            return lo;
        }
        let half = |second| self.zoomed(&Zoom::half(second)).floor_within(depth - 1);
        let first = half(false);
        if first <= 0.0 { lo } else { first.min(half(true)).max(lo) }
    }

    /// At least `max(0, -x)` for every member `x`, and not much more than the radius makes it.
    pub fn negative_part(&self) -> f64 {
        self.negative_part_within(10)
    }

    fn negative_part_within(&self, depth: u32) -> f64 {
        let crude = (-self.range().0).max(0.0);
        if depth == 0 || crude <= 4.0 * (self.radius + self.spread()) || self.is_monotone() {
            return crude;
        }
        let half = |second| self.zoomed(&Zoom::half(second)).negative_part_within(depth - 1);
        half(false).max(half(true)).min(crude)
    }

    /// A lower bound on the absolute value, which is not positive unless the sign is proved.
    pub fn distance_from_zero(&self) -> f64 {
        if self.head().rough() >= 0.0 { self.floor() } else { self.negated().floor() }
    }
}
