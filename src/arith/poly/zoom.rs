//! A polynomial model on a part of `[-1, 1]`, stretched back to the whole.

use rug::Rational;

use super::{Poly, halves};
use crate::arith::bound::up;
use crate::arith::{Real, Scalar};

/// The map `y = middle + half * τ` onto a part of `[-1, 1]`, which may be one point.
#[derive(Clone, Debug)]
pub struct Zoom<P> {
    middle: P,
    half: P,
    /// At least the distance of the two from their exact values, in sum.
    error: f64,
}

impl<P: Scalar> Zoom<P> {
    /// Onto `[lo, hi]`, which must lie in `[-1, 1]`.
    pub fn new(lo: &Rational, hi: &Rational) -> Self {
        assert!(-1 <= *lo && lo <= hi && *hi <= 1, "a model says nothing outside its own span");
        let [(middle, first), (half, second)] = halves(lo, hi);
        Self { middle, half, error: first + second }
    }

    /// From the times `whole` onto the times `part` within them.
    pub fn within(whole: (&Rational, &Rational), part: (&Rational, &Rational)) -> Self {
        let length = Rational::from(whole.1 - whole.0);
        let place = |time: &Rational| (Rational::from(time - whole.0) << 1u32) / &length - 1u8;
        Self::new(&place(part.0), &place(part.1))
    }

    /// Onto the first or the `second` half.
    pub fn half(second: bool) -> Self {
        Self { middle: P::exactly(if second { 0.5 } else { -0.5 }), half: P::exactly(0.5), error: 0.0 }
    }
}

impl<F: Real> Poly<F> {
    /// `self(y(τ))`, by Clenshaw's recurrence `b_k = c_k + 2 y b_(k+1) - b_(k+2)` on polynomials.
    ///
    /// An error in `b_k` acts as the same error in `c_k`, and `|T_k(y)| <= 1`, so the errors add up and do not grow.
    /// As `|middle| + |half| <= 1`, the terms of `b_k` other than `c_k` have norm at most `2 ‖b_(k+1)‖ + ‖b_(k+2)‖`,
    /// and each is rounded at most five times. Adding `c_k` last costs `u ‖b_k‖`.
    pub fn zoomed(&self, zoom: &Zoom<F::Plain>) -> Self {
        let length = self.coefficients.len();
        if length <= 1 {
            return self.clone();
        }
        let point = zoom.half.is_zero();
        let room = if point { 2 } else { length + 1 };
        let (mut next, mut after) = (vec![F::zero(); room], vec![F::zero(); room]);
        let (mut middle, mut half, mut norms) = (zoom.middle.times(2.0), zoom.half.clone(), 0.0);
        for (k, coefficient) in self.coefficients.iter().enumerate().rev() {
            if k == 0 {
                (middle, half) = (zoom.middle.clone(), zoom.half.times(0.5));
            }
            // `2 τ T_j = T_(j+1) + T_|j-1|`, so `T_0` feeds `T_1` twice.
            let used = if point { 1 } else { length - k };
            let mut head = after[0].negated();
            head.add_scaled(&next[0], &middle);
            head.add_scaled(&next[1], &half);
            for (own, near) in after[1..used].iter_mut().zip(next.windows(3)) {
                let mut sides = near[0].clone();
                sides.add(&near[2]);
                *own = own.negated();
                own.add_scaled(&near[1], &middle);
                own.add_scaled(&sides, &half);
            }
            if used > 1 {
                after[1].add_scaled(&next[0], &half);
            }
            head.add(coefficient);
            after[0] = head;
            std::mem::swap(&mut next, &mut after);
            norms += if k > 0 { F::norm(&next[..used]) } else { 0.0 };
        }
        next.truncate(room - 1);
        let rounding = F::unit() * (16.0 * norms + F::norm(&next)) + 2.0 * zoom.error * norms;
        Self::new(next, up(self.radius + rounding), self.slack).tidy(length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_in_the_map_widens_the_result() {
        let value = Poly::<f64>::exactly(vec![0.0, 0.0, 1.0]).zoomed(&Zoom { middle: 0.75, half: 0.0, error: 0.125 });
        assert!(value.bounds().1 >= 2.0 * 0.875 * 0.875 - 1.0);
    }
}
