//! Polynomials in the parameters that are ranges, of an order that is chosen at run time.

mod lowest;
mod product;
mod terms;
#[cfg(test)]
mod tests;

pub use terms::Terms;

use super::{Dip, Real};
use crate::arith::{Function, kernels};

/// A polynomial in `θ`, which has a coordinate in `[-1, 1]` for each range.
#[derive(Debug)]
pub struct Jet {
    /// `None` for a constant.
    terms: Option<&'static Terms>,
    /// A coefficient for each term. A constant has one, or none if it is zero.
    parts: Vec<f64>,
}

impl Clone for Jet {
    fn clone(&self) -> Self {
        Self { terms: self.terms, parts: self.parts.clone() }
    }

    /// Keeps the memory, which the guesses' registers reuse in every iteration.
    fn clone_from(&mut self, source: &Self) {
        self.terms = source.terms;
        self.parts.clone_from(&source.parts);
    }
}

impl Terms {
    /// The terms of those `jets` that vary.
    fn shared_by<'a>(jets: impl IntoIterator<Item = &'a Jet>) -> Option<&'static Self> {
        let same = |first: &'static Self, other: &'static Self| {
            assert!(std::ptr::eq(first, other), "one solve has one order");
            first
        };
        jets.into_iter().filter_map(|jet| jet.terms).reduce(same)
    }
}

impl Jet {
    /// The parts that `other` has too, after making room for them.
    #[inline]
    fn parts_for(&mut self, other: &Self) -> &mut [f64] {
        match (self.terms, other.terms) {
            (Some(own), Some(others)) => assert!(std::ptr::eq(own, others), "one solve has one order"),
            (Some(_), None) => {}
            (None, terms) => {
                self.terms = terms;
                self.parts.resize(self.parts.len().max(other.parts.len()), 0.0);
            }
        }
        &mut self.parts[..other.parts.len()]
    }

    /// Roughly `function(self)`, through the polynomial that interpolates it within `reach` of the constant term.
    fn composed(&self, reach: f64, function: impl Fn(f64) -> f64) -> Self {
        let centre = self.rough();
        let Some(Terms { grid, .. }) = self.terms.filter(|_| reach > 1e-290) else {
            return Self::from_f64(function(centre));
        };
        let mut series = grid.interpolate(grid.values(&[centre, reach]).into_iter().map(function).collect());
        let negligible = 2.0 * f64::EPSILON * kernels::norm(&series);
        while series.len() > 1 && series[series.len() - 1].abs() <= negligible {
            series.pop();
        }
        // Clenshaw's recurrence, in `y = (self - centre) / reach`.
        let mut y = self.times(1.0 / reach);
        y.parts[0] = 0.0;
        let (mut next, mut after) = (Self::zero(), Self::zero());
        for (k, &coefficient) in series.iter().enumerate().rev() {
            let mut sum = Self::from_f64(coefficient);
            sum.sub(&after);
            sum.add_scaled(&y.product(&next), if k == 0 { &1.0 } else { &2.0 });
            after = std::mem::replace(&mut next, sum);
        }
        next
    }

    /// The reach for a function that is singular at zero. Where the jet goes well past zero, no polynomial would fit.
    fn reach_short_of_zero(&self) -> f64 {
        let (spread, room) = (self.spread(), self.rough().abs());
        if spread > 1.5 * room { 0.0 } else { spread.min(0.95 * room) }
    }
}

impl Real for Jet {
    type Plain = f64;
    const VARIES: bool = true;

    /// Twice that of a double, for a convolution is formed apart and then added.
    fn unit() -> f64 {
        f64::EPSILON
    }

    fn zero() -> Self {
        Self { terms: None, parts: Vec::new() }
    }

    fn from_plain(value: f64) -> Self {
        Self { terms: None, parts: vec![value] }
    }

    fn parameter(terms: &'static Terms, range: usize, middle: &f64, half: &f64) -> Option<Self> {
        assert!(range < terms.ranges(), "the terms are those of this box");
        let mut parts = vec![0.0; terms.count()];
        (parts[0], parts[1 + range]) = (*middle, *half);
        Some(Self { terms: Some(terms), parts })
    }

    fn part_count(&self) -> usize {
        self.parts.len()
    }

    #[inline]
    fn part(&self, index: usize) -> &f64 {
        self.parts.get(index).unwrap_or(&0.0)
    }

    fn with_parts(&self, part: impl FnMut(usize) -> f64) -> Self {
        Self { terms: self.terms, parts: (0..self.parts.len().max(1)).map(part).collect() }
    }

    fn is_zero(&self) -> bool {
        self.parts.iter().all(|&part| part == 0.0)
    }

    fn mag(&self) -> f64 {
        kernels::norm(&self.parts)
    }

    fn negated(&self) -> Self {
        self.times(-1.0)
    }

    fn add(&mut self, other: &Self) {
        self.add_scaled(other, &1.0);
    }

    fn sub(&mut self, other: &Self) {
        self.add_scaled(other, &-1.0);
    }

    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        match (a.terms, b.terms) {
            (None, _) => self.add_scaled(b, a.part(0)),
            (_, None) => self.add_scaled(a, b.part(0)),
            _ => self.add(&a.product(b)),
        }
    }

    #[inline]
    fn add_scaled(&mut self, a: &Self, &factor: &f64) {
        for (own, other) in self.parts_for(a).iter_mut().zip(&a.parts) {
            *own += other * factor;
        }
    }

    fn times(&self, factor: f64) -> Self {
        Self { terms: self.terms, parts: self.parts.iter().map(|part| part * factor).collect() }
    }

    fn product(&self, other: &Self) -> Self {
        match Terms::shared_by([self, other]) {
            _ if self.terms.is_none() => other.times(self.rough()),
            Some(terms) if other.terms.is_some() => product::product(terms, self, other),
            _ => self.times(other.rough()),
        }
    }

    fn convolve(out: &mut [Self], a: &[Self], b: &[Self]) {
        product::convolve(out, a, b);
    }

    fn combine(out: &mut [Self], weights: &[Self], rows: &[f64]) {
        let Some(fullest) = weights.iter().max_by_key(|weight| weight.parts.len()) else { return };
        // Each output is a weighted sum of the weights' parts, by a column of `rows`.
        let (count, length) = (fullest.parts.len(), out.len());
        let fullest = Self { terms: Terms::shared_by(weights), parts: vec![0.0; count] };
        let (mut parts, mut column) = (vec![0.0; count * weights.len()], Vec::new());
        for (at, weight) in weights.iter().enumerate() {
            parts[at * count..][..weight.parts.len()].copy_from_slice(&weight.parts);
        }
        for (at, out) in out.iter_mut().enumerate().filter(|_| count > 0) {
            column.clear();
            column.extend(rows.chunks_exact(length).take(weights.len()).map(|row| row[at]));
            kernels::combine(out.parts_for(&fullest), &column, &parts);
        }
    }

    fn guess_quotient(&self, other: &Self) -> Self {
        // Scaling first keeps the inverse of a tiny divisor from overflowing.
        let scaled = |jet: &Self| jet.with_parts(|part| jet.part(part) / other.rough());
        if other.terms.is_none() {
            return scaled(self);
        }
        let (mut above, below) = (scaled(self), scaled(other));
        let inverse = below.composed(below.reach_short_of_zero(), f64::recip);
        // A quotient is often far smoother than the inverse, and one correction by its residual finds much of that.
        let mut quotient = above.product(&inverse);
        above.sub(&quotient.product(&below));
        quotient.add_product(&above, &inverse);
        quotient
    }

    fn guess(&self, function: Function) -> Self {
        let singular = matches!(function, Function::Ln | Function::Sqrt);
        self.composed(if singular { self.reach_short_of_zero() } else { self.spread() }, |x| function.guess(x))
    }

    fn spread(&self) -> f64 {
        kernels::norm(self.parts.get(1..).unwrap_or_default())
    }

    fn dropped(a: &[Self], b: &[Self]) -> f64 {
        product::dropped(a, b)
    }

    fn dip(&self, tolerance: f64) -> Dip {
        self.terms.map_or_else(Dip::default, |terms| lowest::dip(terms, &self.parts, tolerance))
    }

    fn moves(&self) -> Vec<f64> {
        let with_range = |runs: &Vec<Vec<usize>>| {
            runs.iter().flat_map(|run| &run[1..]).map(|&term| self.parts[term].abs()).sum::<f64>()
        };
        self.terms.map_or_else(Vec::new, |terms| terms.runs.iter().map(with_range).collect())
    }
}
