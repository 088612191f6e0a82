//! Products of polynomials in the parameters, and the bound on what they leave out.
//!
//! A pair of terms is multiplied exactly if their degrees add up to at most the order, and is dropped otherwise. The
//! two constants are multiplied last, so their product is rounded as one of plain doubles is.

use super::{Jet, Terms};
use crate::arith::bound::up;
use crate::arith::{Real, kernels};

/// `a * b`, where both vary.
pub fn product(terms: &'static Terms, a: &Jet, b: &Jet) -> Jet {
    // A zero on the left saves its whole row of the table, and a parameter itself is nearly all zeros.
    let (a, b) = if b.parts.last() == Some(&0.0) { (&b.parts, &a.parts) } else { (&a.parts, &b.parts) };
    let mut parts = vec![0.0; terms.count()];
    for (&own, shares) in a.iter().zip(&terms.products) {
        if own != 0.0 {
            for share in shares {
                parts[share.into as usize] += own * b[share.other as usize] * share.weight;
            }
        }
    }
    parts[0] += a[0] * b[0];
    Jet { terms: Some(terms), parts }
}

/// A list of jets, turned so that the coefficients of each term lie together.
struct Rows {
    values: Vec<f64>,
    length: usize,
    /// Whether each term has a coefficient that is not zero.
    live: Vec<bool>,
}

impl Rows {
    fn new(jets: &[Jet], count: usize) -> Self {
        let mut rows = Self { values: vec![0.0; count * jets.len()], length: jets.len(), live: vec![false; count] };
        for (at, jet) in jets.iter().enumerate() {
            for (term, &part) in jet.parts.iter().enumerate() {
                rows.values[term * rows.length + at] = part;
                rows.live[term] |= part != 0.0;
            }
        }
        rows
    }

    fn of(&self, term: usize) -> &[f64] {
        &self.values[term * self.length..][..self.length]
    }
}

/// `out[i + j] += a[i] * b[j]`, as one convolution of doubles for each pair of terms.
pub fn convolve(out: &mut [Jet], a: &[Jet], b: &[Jet]) {
    let terms = Terms::shared_by(a.iter().chain(b));
    let (count, width) = (terms.map_or(1, Terms::count), out.len());
    let (left, right) = (Rows::new(a, count), Rows::new(b, count));
    let (mut sums, mut pair) = (vec![0.0; count * width], vec![0.0; width]);
    let products = terms.map_or(&[][..], |terms| &terms.products);
    for own in (0..products.len()).filter(|&own| left.live[own]) {
        for shares in products[own].chunk_by(|first, second| first.other == second.other) {
            let other = shares[0].other as usize;
            if right.live[other] {
                pair.fill(0.0);
                kernels::convolve(&mut pair, left.of(own), right.of(other));
                for share in shares {
                    let sums = &mut sums[share.into as usize * width..][..width];
                    sums.iter_mut().zip(&pair).for_each(|(sum, value)| *sum += share.weight * value);
                }
            }
        }
    }
    kernels::convolve(&mut sums[..width], left.of(0), right.of(0));
    for (at, out) in out.iter_mut().enumerate().take(a.len() + b.len() - 1) {
        let sum = Jet { terms, parts: (0..count).map(|term| sums[term * width + at]).collect() };
        if out.parts.is_empty() { *out = sum } else { out.add(&sum) }
    }
}

/// At least what the products of each of `a` with each of `b` miss, in sum, beyond the rounding of their constants.
///
/// Let `a_i` be the sum of the magnitudes of `a`'s terms of degree `i`. As no term exceeds 1 in size, the dropped pairs
/// come to at most the sum of `a_i b_j` over `i + j > order`. The kept pairs other than the constants come to at most
/// `(‖a‖ - a_0) ‖b‖ + ‖a‖ (‖b‖ - b_0)`. Each of those is rounded at most `n` times, so by at most `2 n 2^-53` of its size.
pub fn dropped(a: &[Jet], b: &[Jet]) -> f64 {
    let Some(terms) = Terms::shared_by(a.iter().chain(b)) else { return 0.0 };
    let order = terms.order();
    let (left, right) = (by_degree(terms, a), by_degree(terms, b));
    let (mut dropped, mut left_spread, mut right_spread) = (0.0, 0.0, 0.0);
    for degree in 1..=order {
        right_spread += right[order + 1 - degree];
        left_spread += left[degree];
        dropped += left[degree] * right_spread;
    }
    // One product, the sums within a convolution, a sum for each share, and those that bring in the constants.
    let roundings = 1 + terms.crowd + 2 * a.len().min(b.len());
    let kept = left_spread * (right[0] + right_spread) + (left[0] + left_spread) * right_spread;
    up(dropped + roundings as f64 * f64::EPSILON * kept)
}

/// For each degree, the sum of the magnitudes of the terms that have it.
fn by_degree(terms: &Terms, jets: &[Jet]) -> [f64; Terms::MAX_ORDER + 1] {
    let mut sums = [0.0; Terms::MAX_ORDER + 1];
    for jet in jets {
        sums[0] += jet.rough().abs();
        if jet.terms.is_some() {
            (1..=terms.order()).for_each(|degree| sums[degree] += kernels::norm(&jet.parts[terms.of_degree(degree)]));
        }
    }
    sums
}
