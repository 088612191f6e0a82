//! Crosses a whole bracket with each rate's mean, which unlike the hull of before and after follows the parameters.
//!
//! Let `Q` be the generator on a step of length `h`, `M` its mean, and `D(s)` the integral of `Q - M` up to `s`. That is
//! zero at both ends, so by parts the two propagators differ by at most `∫ |D| (|Q| + |M|)`: neither expands its norm.
//! A rate that stays within `r` of a constant has `|D(s)| <= 2 r s (h - s) / h`, whose integral is `r h^2 / 3`. With `ρ`
//! the most that a state's `r` add up to, and `Λ` the same for its rates, the difference is at most `8 ρ Λ h^2 / 3`.

use super::regime::Regime;
use crate::arith::bound::{largest, magnitude, up};
use crate::arith::{Poly, Real};

/// At least that difference, where no rate is negative and each is a member of its constant in `hulls`. There is none
/// unless it is less than what the hulls would cost, which is about `2 ρ h`.
pub fn cost<F: Real>(regime: &Regime<F>, hulls: &[Poly<F>], length: &rug::Rational) -> Option<f64> {
    let (mut radii, mut sizes) = (vec![0.0; regime.states.len()], vec![0.0; regime.states.len()]);
    for edge in &regime.edges {
        radii[edge.from] = up(radii[edge.from] + hulls[edge.rate].flattened().radius());
        sizes[edge.from] = up(sizes[edge.from] + hulls[edge.rate].sup());
    }
    let (length, radius, size) = (magnitude(length), largest(radii), largest(sizes));
    (length * size < 0.5).then(|| up(up(8.0 / 3.0 * up(radius * length)) * up(size * length)))
}
