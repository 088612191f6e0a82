//! Sums, products, derivatives and minima of polynomial models.

use rug::Rational;

use super::{Poly, norm_of};
use crate::arith::bound::{add_up, up};
use crate::arith::{Real, Scalar};

impl<F: Real> Poly<F> {
    /// `-self`.
    #[inline(never)]
    pub fn negated(&self) -> Self {
        Self { coefficients: self.coefficients.iter().map(F::negated).collect(), ..*self }
    }

    /// The same with `τ` running backwards.
    pub fn reversed(mut self) -> Self {
        self.coefficients.iter_mut().skip(1).step_by(2).for_each(|odd| *odd = odd.negated());
        self
    }

    /// Applies `update` to each pair of coefficients. It ends in a sum, which is wrong by at most `u ‖result‖`.
    #[inline]
    fn merge(&mut self, other: &[F], radius: f64, slack: f64, update: impl Fn(&mut F, &F)) {
        let rounds = !self.coefficients.is_empty() && !other.is_empty();
        if self.coefficients.len() < other.len() {
            self.coefficients.resize(other.len(), F::zero());
        }
        self.coefficients.iter_mut().zip(other).for_each(|(own, other)| update(own, other));
        self.norm = norm_of(&self.coefficients);
        let radius = self.radius + radius + if rounds { F::unit() * self.norm } else { 0.0 };
        self.radius = if radius == 0.0 && (!rounds || self.norm == 0.0) { 0.0 } else { up(radius) };
        self.slack += slack;
        self.settle();
    }

    /// `self += other`.
    #[inline(never)]
    pub fn add(&mut self, other: &Self) {
        self.merge(&other.coefficients, other.radius, other.slack, F::add);
    }

    /// `self -= other`.
    #[inline(never)]
    pub fn sub(&mut self, other: &Self) {
        self.merge(&other.coefficients, other.radius, other.slack, F::sub);
    }

    /// `self + other`.
    pub fn plus(mut self, other: &Self) -> Self {
        self.add(other);
        self
    }

    /// `self - other`.
    pub fn minus(mut self, other: &Self) -> Self {
        self.sub(other);
        self
    }

    /// The radius and slack of a product, before rounding:
    /// `|(p + e)(q + f) - pq| <= ‖p‖ |f| + ‖q‖ |e| + |e| |f|`, plus the terms in the parameters that are dropped.
    #[inline]
    pub(super) fn product_remainder(&self, other: &Self) -> (f64, f64) {
        let radius = self.norm * other.radius + (other.norm + other.radius) * self.radius;
        let slack = if self.is_known() && other.is_known() {
            self.norm * other.slack + (other.norm + other.radius) * self.slack
        } else {
            self.slack + other.slack
        };
        (radius + F::dropped(&self.coefficients, &other.coefficients), slack)
    }

    pub(super) fn annihilates(&self, other: &Self) -> bool {
        (self.is_zero() && other.is_known()) || (other.is_zero() && self.is_known())
    }

    /// `self += a * b`.
    #[inline(never)]
    pub fn add_product(&mut self, a: &Self, b: &Self) {
        let (short, long) = if a.coefficients.len() <= b.coefficients.len() { (a, b) } else { (b, a) };
        if a.annihilates(b) {
            return;
        }
        let (radius, slack) = a.product_remainder(b);
        match &short.coefficients[..] {
            [] => self.merge(&[], up(radius), slack, F::add),
            [factor] => {
                let radius = up(radius + F::unit() * (a.norm * b.norm));
                self.merge(&long.coefficients, radius, slack, |own, other| own.add_product(factor, other));
            }
            _ if self.is_zero() => *self = a.times(b),
            _ => self.add(&a.times(b)),
        }
    }

    /// `self * other`, from `T_i T_j = (T_(i+j) + T_|i-j|) / 2`.
    #[inline(never)]
    pub fn times(&self, other: &Self) -> Self {
        let (a, b) = if self.coefficients.len() <= other.coefficients.len() { (self, other) } else { (other, self) };
        if a.coefficients.len() <= 1 {
            let mut product = Self::ZERO;
            product.add_product(a, b);
            return product;
        }
        // `b` is mirrored about its constant term, which makes the product a convolution, folded at index `centre`.
        let (centre, length) = (b.coefficients.len() - 1, a.coefficients.len() + b.coefficients.len() - 1);
        let mut work = vec![F::zero(); 2 * centre + 1 + (centre + length).next_multiple_of(16)];
        let (mirrored, sums) = work.split_at_mut(2 * centre + 1);
        for (k, coefficient) in b.coefficients.iter().enumerate() {
            mirrored[centre + k] = if k == 0 { coefficient.clone() } else { coefficient.times(0.5) };
            mirrored[centre - k] = mirrored[centre + k].clone();
        }
        F::convolve(sums, &a.coefficients, mirrored);
        let (below, above) = sums.split_at_mut(centre);
        above[1..].iter_mut().zip(below.iter().rev()).for_each(|(sum, folded)| sum.add(folded));
        work.drain(..3 * centre + 1);
        work.truncate(length);

        // A term with `a_i` is rounded as a product, in `i + 1` sums, and in the fold. A halving may underflow.
        let weighted: f64 = a.coefficients.iter().enumerate().map(|(i, a)| (i + 3) as f64 * a.mag()).sum();
        let (radius, slack) = a.product_remainder(b);
        Self::new(work, up(radius + weighted * up(F::unit() * b.norm)), slack)
    }

    /// `self * factor`, for a power of two.
    #[inline(never)]
    pub fn shifted(&self, factor: f64) -> Self {
        if self.is_zero() {
            return Self::ZERO;
        }
        let coefficients = self.coefficients.iter().map(|coefficient| coefficient.times(factor)).collect();
        Self::new(coefficients, up(self.radius * factor), self.slack * factor)
    }

    /// The derivative in `τ` of the polynomial alone; a remainder cannot be differentiated.
    ///
    /// With `d_(k-1) = d_(k+1) + 2 k c_k`, an error made in `d_(k-1)` is carried into at most `k / 2 + 1` coefficients.
    pub fn derivative_of_polynomial(&self) -> Self {
        let length = self.coefficients.len();
        if length <= 1 {
            return if self.is_known() { Self::ZERO } else { Self::UNKNOWN };
        }
        let (mut slopes, mut rounding) = (vec![F::zero(); length + 1], 0.0);
        for k in (1..length).rev() {
            let mut slope = self.coefficients[k].times(2.0 * k as f64);
            let product = slope.mag();
            slope.add(&slopes[k + 1]);
            rounding += (k / 2 + 1) as f64 * (product + slope.mag());
            slopes[k - 1] = slope;
        }
        slopes[0] = slopes[0].times(0.5);
        slopes.truncate(length - 1);
        Self::new(slopes, up(F::unit() * rounding), 0.0)
    }

    /// `r(s) = ∫ v^(k - 1) p(s v) dv` for `v` from 0 to 1, where `s = (1 + τ) / 2` and the `order` `k` is positive.
    ///
    /// It is the bounded solution of `k r + s r' = p`. For any guess, the error solves that with the residual for `p`, and
    /// so is at most `sup |residual| / k`.
    #[inline(never)]
    pub fn integral_from_start(&self, order: &Rational) -> Self {
        if self.is_zero() || !self.is_known() {
            return self.clone();
        }
        // `(1 + τ) T_n' = n (T_n + 2 T_(n-1) + ... + 2 T_1 + T_0)`, so the guess is found from the top down.
        let (mut guess, mut above) = (self.coefficients.clone(), F::zero());
        for (n, coefficient) in guess.iter_mut().enumerate().rev() {
            coefficient.sub(&above.times(if n == 0 { 1.0 } else { 2.0 }));
            *coefficient = coefficient.guess_quotient(&F::from_plain(F::Plain::near(&Rational::from(order + n)).0));
            above.add(&coefficient.times(n as f64));
        }
        let guess = Self::exactly(guess);
        let mut image = guess.derivative_of_polynomial().times(&Self::exactly(vec![F::from_f64(1.0); 2]));
        image.add_product(&guess, &Self::number(order));
        let reciprocal = Self::number(&order.clone().recip()).sup();
        guess.widened(up(image.minus(self).sup() * reciprocal)).with_slack(self.slack * reciprocal)
    }

    /// Encloses every function that lies between a member of one and a member of the other at each `τ`.
    #[inline(never)]
    pub fn hull(&self, other: &Self) -> Self {
        // Such a function is `(a + b) / 2 + s (a - b) / 2` with `|s| <= 1`.
        let gap = self.clone().minus(other);
        let hull = self.clone().plus(other).shifted(0.5);
        let slack = hull.slack + gap.slack + gap.norm / 2.0;
        hull.widened(if gap.is_zero() { 0.0 } else { up(gap.sup() / 2.0) }).with_slack(slack)
    }

    /// The smaller of two functions: `min(a, b) = a - max(0, a - b)`, with the overshoot in the remainder.
    #[inline(never)]
    pub fn min(&self, other: &Self) -> Self {
        let gap = self.clone().minus(other);
        let (lo, hi) = gap.range();
        // A gap that leaves zero like a high power of the time is far less negative than its coefficients suggest.
        let (lower, overshoot) =
            if add_up(lo, hi) <= 0.0 { (self, gap.negated().negative_part()) } else { (other, gap.negative_part()) };
        if overshoot <= 0.0 {
            return lower.clone();
        }
        let avoidable =
            if gap.is_known() { (overshoot - 2.0 * (gap.noise() + gap.spread())).max(0.0) } else { gap.slack };
        lower.clone().minus(&Self::between(0.0, overshoot).with_slack(avoidable / 2.0))
    }

    /// The constant that is the centre of the constant coefficient, exactly.
    pub(super) fn centre(&self) -> F::Plain {
        self.coefficients.first().map_or_else(|| F::Plain::exactly(0.0), |head| head.part(0).clone())
    }
}
