//! The defect `N f - y'` of a guess, for the flow or for a column of its transition matrix.

use crate::arith::bound::up;
use crate::arith::{Poly, Real};
use crate::proof::values::Weight;
use crate::symbolic::Fluid;

/// The columns of `N`.
pub type Changes<F> = Vec<Vec<(usize, Weight<F>)>>;

/// Encloses the columns of `N`.
pub fn changes<F: Real>(fluid: &Fluid) -> Changes<F> {
    fluid.fluxes.iter().map(|flux| flux.change.iter().map(|(state, by)| (*state, Weight::new(by))).collect()).collect()
}

/// A defect as `sums + N ρ`, where `|ρ_f| <= radii[f]`.
///
/// The fluxes' remainders are kept apart, because in an eigenbasis a fast flux's remainder misses the slow modes.
pub struct Residual {
    /// For each state, the defect of the fluxes' polynomials.
    pub sums: Vec<Poly<f64>>,
    /// The radius of each flux.
    pub radii: Vec<f64>,
    /// For each state, `|N| radii`.
    pub spilled: Vec<f64>,
    /// For each state, an estimate of how much of that a shorter step would remove.
    pub slack: Vec<f64>,
}

impl Residual {
    /// The defect of the exact polynomials `guess`. `pace` encloses `dτ/dt`.
    pub fn new<F: Real>(
        changes: &Changes<F>,
        fluxes: &mut dyn Iterator<Item = Poly<F>>,
        guess: &[Poly<F>],
        pace: &Poly<F>,
    ) -> Self {
        let backwards = pace.negated();
        let mut sums: Vec<_> = guess.iter().map(|guess| guess.derivative_of_polynomial().times(&backwards)).collect();
        let (mut radii, mut spilled, mut slack) = (Vec::new(), vec![0.0; guess.len()], vec![0.0; guess.len()]);
        for (flux, change) in fluxes.zip(changes) {
            let (radius, avoidable, flux) = (flux.radius(), flux.slack(), flux.without_remainder());
            radii.push(radius);
            for (state, weight) in change {
                let size = if let Weight::Other(factor) = weight { factor.sup() } else { 1.0 };
                weight.add(&mut sums[*state], &flux);
                spilled[*state] = up(spilled[*state] + size * radius);
                slack[*state] += size * avoidable;
            }
        }
        Self { sums: sums.iter().map(Poly::to_doubles).collect(), radii, spilled, slack }
    }

    /// At least the absolute value of each state's defect.
    pub fn bounds(&self) -> Vec<f64> {
        self.sums.iter().zip(&self.spilled).map(|(sum, spilled)| up(sum.sup() + spilled)).collect()
    }
}
