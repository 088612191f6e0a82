//! Encloses the Jacobian on a tube.

use std::borrow::Borrow;
use std::collections::BTreeMap;

use super::residual::{Changes, changes};
use super::{Candidate, Setting};
use crate::arith::metzler::Metzler;
use crate::arith::{Poly, Real};
use crate::flow::values::{Constants, Known, Values};
use crate::symbolic::Id;

/// The partial derivatives of one flux, by state: once, or for each side of a kink that may lie in the tube.
///
/// A mean of the gradient over a segment is a mixture of the two sides. Keeping them apart shows that a direction
/// along the kink is the same to both.
pub struct Gradient(Vec<Vec<(usize, Poly<f64>)>>);

impl Gradient {
    /// Encloses the derivative along the vector with these `entries`.
    pub fn along<P: Borrow<Poly<f64>>>(&self, entry: impl Fn(usize) -> P) -> Poly<f64> {
        let dot = |side: &Vec<(usize, Poly<f64>)>| {
            let mut sum = Poly::ZERO;
            side.iter().for_each(|(state, slope)| sum.add_product(slope, entry(*state).borrow()));
            sum
        };
        self.0.iter().map(dot).reduce(|a, b| a.hull(&b)).unwrap_or(Poly::ZERO)
    }
}

/// The Jacobian on one tube.
pub struct Slopes {
    /// Of each flux.
    pub gradients: Vec<Gradient>,
    /// Whether some derivative of each flux has no bound. Its gradient is then left out, as if it were zero.
    pub steep: Vec<bool>,
    /// An entry for each of [`Linearisation::pattern`].
    pub jacobian: Vec<Poly<f64>>,
    /// Whether no kink or switch can lie in the tube.
    pub smooth: bool,
}

/// What the Jacobians of all steps share.
pub struct Linearisation<'a> {
    constants: &'a Constants<'a, f64>,
    /// The columns of `N`.
    pub changes: Changes<f64>,
    /// The row and the column of each entry.
    pub pattern: Vec<(usize, usize)>,
    /// The place in `pattern` of each product of a partial derivative and a change, in the order of the fluxes.
    places: Vec<usize>,
    /// The gaps that each flux depends on.
    gaps: Vec<Vec<Id>>,
}

impl<'a> Linearisation<'a> {
    /// For the equations of `constants`.
    pub fn new(constants: &'a Constants<'a, f64>) -> Self {
        let (fluid, mut index, mut pattern, mut places) = (constants.fluid, BTreeMap::new(), Vec::new(), Vec::new());
        for (flux, gradient) in fluid.fluxes.iter().zip(&fluid.gradients) {
            for entry in gradient.iter().flat_map(|(column, _)| flux.change.iter().map(move |(row, _)| (*row, *column)))
            {
                places.push(*index.entry(entry).or_insert_with(|| (pattern.push(entry), pattern.len() - 1).1));
            }
        }
        let read = |rate: Id| if fluid.gaps.is_empty() { Vec::new() } else { fluid.graph.below([rate]) };
        let gaps = fluid
            .fluxes
            .iter()
            .map(|flux| read(flux.rate).into_iter().filter(|id| fluid.gaps.binary_search(id).is_ok()).collect());
        Self { constants, changes: changes(fluid), pattern, places, gaps: gaps.collect() }
    }

    /// On the tube of these `radii`. Branches are chosen at the full
    /// precision, and the rest is in doubles.
    pub fn on_tube<F: Real>(&self, precise: &Constants<'_, F>, step: &Candidate<'_, F>, radii: &[f64]) -> Slopes {
        let (fluid, tube, step) = (self.constants.fluid, step.widened(radii), &step.sources.setting);
        let mut precise = Values::new(precise, step.span, &tube, Known::Near(step.facts));
        let sides: Vec<(Id, Option<bool>)> = fluid.gaps.iter().map(|&gap| (gap, precise.side(gap))).collect();
        let tube: Vec<_> = tube.iter().map(|state| state.to_doubles().truncated(20, 1e-9 * state.norm())).collect();
        self.in_doubles(step, &tube, &sides)
    }

    /// The same on a `tube` in doubles, where the gaps are proved to have these `sides`.
    fn in_doubles(&self, step: &Setting<'_>, tube: &[Poly<f64>], sides: &[(Id, Option<bool>)]) -> Slopes {
        let fluid = self.constants.fluid;
        let values = |held: Option<(Id, Option<bool>)>| {
            let mut values = Values::new(self.constants, step.span, tube, Known::Near(step.facts));
            values.sides = sides.iter().copied().chain(held).collect();
            values
        };
        // A state that is exactly zero has no error, so the derivatives in it do not count.
        let read = |values: &mut Values<'_, f64>, flux: usize| {
            let slope = |&(state, id): &(usize, Id)| {
                let slope = if step.facts.states[state].is_zero() { Poly::ZERO } else { values.get(id).clone() };
                slope.is_known().then_some((state, slope))
            };
            fluid.gradients[flux].iter().map(slope).collect::<Option<Vec<_>>>()
        };
        let mut shared = values(None);
        let gradient = |flux: usize| match self.gaps[flux].iter().rfind(|&&gap| sides.contains(&(gap, None))) {
            Some(&gap) => [false, true]
                .into_iter()
                .map(|side| read(&mut values(Some((gap, Some(side)))), flux))
                .collect::<Option<_>>()
                .map(Gradient),
            None => Some(Gradient(vec![read(&mut shared, flux)?])),
        };
        let left_out =
            |flux: usize| Gradient(vec![fluid.gradients[flux].iter().map(|it| (it.0, Poly::ZERO)).collect()]);
        let marked = |(flux, gradient): (usize, Option<Gradient>)| {
            (gradient.is_none(), gradient.unwrap_or_else(|| left_out(flux)))
        };
        let (steep, gradients): (Vec<bool>, Vec<Gradient>) =
            (0..fluid.fluxes.len()).map(gradient).enumerate().map(marked).unzip();

        let (mut jacobian, mut places) = (vec![Poly::ZERO; self.pattern.len()], self.places.iter());
        for (change, Gradient(sides)) in self.changes.iter().zip(&gradients) {
            for (at, (_, slope)) in sides[0].iter().enumerate() {
                let hull = sides.get(1).map(|other| slope.hull(&other[at].1));
                change
                    .iter()
                    .zip(&mut places)
                    .for_each(|((_, weight), &place)| weight.add(&mut jacobian[place], hull.as_ref().unwrap_or(slope)));
            }
        }
        Slopes { gradients, steep, jacobian, smooth: sides.iter().all(|(_, side)| side.is_some()) }
    }

    /// `|r_i|' <= J_ii |r_i| + sum of |J_ij| |r_j| + |g_i|`.
    pub fn comparison(&self, slopes: &Slopes) -> Metzler {
        let mut matrix = Metzler { diagonal: vec![0.0; self.constants.fluid.states.len()], entries: Vec::new() };
        for (&(row, column), entry) in self.pattern.iter().zip(&slopes.jacobian).filter(|(_, entry)| !entry.is_zero()) {
            if row == column {
                matrix.diagonal[row] = entry.range().1;
            } else {
                matrix.entries.push((row, column, entry.sup()));
            }
        }
        matrix
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_derivative_at_a_kink_holds_both_sides() {
        let gradient = Gradient(vec![vec![(0, Poly::exact(2.0))], vec![(1, Poly::exact(-3.0))]]);
        let (lo, hi) = gradient.along(|state| Poly::exact(1.0 + state as f64)).range();
        assert!(lo <= -6.0 && 2.0 <= hi);
    }
}
