//! Encloses the Jacobian on a tube.

use std::borrow::Borrow;
use std::collections::{BTreeMap, BTreeSet};

use super::Candidate;
use super::candidate::Premises;
use super::residual::{Changes, changes};
use crate::arith::metzler::Metzler;
use crate::arith::{Interval, Matrix, Pattern, Poly, Real};
use crate::proof::values::{Constants, Known, Values};
use crate::symbolic::Id;

/// The coefficients that a state keeps where a derivative reads it.
const LENGTH: usize = 20;

/// The partial derivatives of one flux, by state or hub: once, or for each side of a kink that may lie in the tube.
///
/// A mean of the gradient over a segment is a mixture of the two sides. Keeping them apart shows that a direction
/// along the kink is the same to both.
pub struct FluxGradient(Vec<Vec<(usize, Poly<f64>)>>);

impl FluxGradient {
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
    /// Of each hub, which reads the states and earlier hubs.
    hubs: Vec<FluxGradient>,
    /// Of each flux.
    pub gradients: Vec<FluxGradient>,
    /// For each flux with two sides, the gap that parts them.
    kinks: Vec<Option<Id>>,
    /// Whether some derivative of each flux has no bound. Its gradient is then left out, as if it were zero.
    pub steep: Vec<bool>,
    /// An entry for each of [`Linearisation::pattern`].
    pub jacobian: Vec<Poly<f64>>,
    /// Whether no kink or switch can lie in the tube.
    pub smooth: bool,
}

impl Slopes {
    /// A vector of the states, followed by the derivative of each hub along it.
    pub fn with_hubs(&self, mut vector: Vec<Poly<f64>>) -> Vec<Poly<f64>> {
        for hub in &self.hubs {
            vector.push(hub.along(|at| &vector[at]).tidy(2 * LENGTH));
        }
        vector
    }
}

/// What the Jacobians of all steps share.
pub struct Linearisation<'a> {
    constants: &'a Constants<'a, f64>,
    /// The columns of `N`.
    pub changes: Changes<f64>,
    /// The row and the column of each entry.
    pub pattern: Pattern,
    /// The place in `pattern` of each product of a partial derivative and a change, in the order of the fluxes.
    places: Vec<usize>,
    /// The gaps that each flux depends on.
    gaps: Vec<Vec<Id>>,
}

impl<'a> Linearisation<'a> {
    /// For the equations of `constants`.
    pub fn new(constants: &'a Constants<'a, f64>) -> Self {
        let (fluid, mut index, mut pattern, mut places) = (constants.fluid, BTreeMap::new(), Vec::new(), Vec::new());
        let size = fluid.states.len();
        for (hub, gradient) in fluid.hubs.iter().enumerate() {
            pattern.extend(gradient.iter().map(|(column, _)| (size + hub, *column)));
        }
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
        let pattern = Pattern { size, hubs: fluid.hubs.len(), places: pattern };
        Self { constants, changes: changes(fluid), pattern, places, gaps: gaps.collect() }
    }

    /// On the tube of these `radii`. Branches are chosen at the full
    /// precision, and the rest is in doubles.
    pub fn on_tube<F: Real>(&self, precise: &Constants<'_, F>, step: &Candidate<'_, F>, radii: &[f64]) -> Slopes {
        let (fluid, tube, step) = (self.constants.fluid, step.widened(radii), &step.sources.setting);
        let mut precise = Values::new(precise, step.span, &tube, Known::Near(step.facts));
        let sides: Vec<(Id, Option<bool>)> = fluid.gaps.iter().map(|&gap| (gap, precise.side(gap))).collect();
        let tube: Vec<_> = tube.iter().map(|state| state.to_doubles().truncated(LENGTH, 1e-9 * state.norm())).collect();
        self.in_doubles(step, &tube, &sides)
    }

    /// The same on a `tube` in doubles, where the gaps are proved to have these `sides`.
    fn in_doubles(&self, step: &Premises<'_>, tube: &[Poly<f64>], sides: &[(Id, Option<bool>)]) -> Slopes {
        let fluid = self.constants.fluid;
        let values = |held: Option<(Id, Option<bool>)>| {
            let mut values = Values::new(self.constants, step.span, tube, Known::Near(step.facts));
            values.sides = sides.iter().copied().chain(held).collect();
            values
        };
        let size = self.pattern.size;
        // A state that is exactly zero has no error, so the derivatives in it do not count. Nor may a row read a hub that
        // is `steep`, unless by a derivative that is zero.
        let read = |values: &mut Values<'_, f64>, row: &[(usize, Id)], steep: &[bool]| {
            let slope = |&(column, id): &(usize, Id)| {
                let idle = column < size && step.facts.states[column].is_zero();
                let slope = if idle { Poly::ZERO } else { values.get(id).clone() };
                let bounded = column < size || !steep[column - size] || slope.is_zero();
                (bounded && slope.is_known()).then_some((column, slope))
            };
            row.iter().map(slope).collect::<Option<Vec<_>>>()
        };
        let left_out = |row: &[(usize, Id)]| vec![row.iter().map(|(column, _)| (*column, Poly::ZERO)).collect()];

        let (mut shared, mut hubs, mut steep_hubs) = (values(None), Vec::new(), Vec::new());
        for row in &fluid.hubs {
            let found = read(&mut shared, row, &steep_hubs);
            steep_hubs.push(found.is_none());
            hubs.push(FluxGradient(found.map_or_else(|| left_out(row), |found| vec![found])));
        }
        let (mut gradients, mut kinks, mut steep) = (Vec::new(), Vec::new(), Vec::new());
        for (row, gaps) in fluid.gradients.iter().zip(&self.gaps) {
            let on_side = |gap: Id, side| read(&mut values(Some((gap, Some(side)))), row, &steep_hubs);
            let kink = gaps.iter().copied().rfind(|&gap| sides.contains(&(gap, None)));
            let found: Option<Vec<_>> = match kink {
                Some(gap) => [false, true].into_iter().map(|side| on_side(gap, side)).collect(),
                None => read(&mut shared, row, &steep_hubs).map(|found| vec![found]),
            };
            kinks.push(kink.filter(|_| found.is_some()));
            steep.push(found.is_none());
            gradients.push(FluxGradient(found.unwrap_or_else(|| left_out(row))));
        }

        let smooth = sides.iter().all(|(_, side)| side.is_some());
        let slopes = Slopes { hubs, gradients, kinks, steep, jacobian: Vec::new(), smooth };
        Slopes { jacobian: self.entries(&slopes, &|_| None), ..slopes }
    }

    /// The entries of `N ∂f`, after those of the hubs. Each kink is on the side that is `held`, or else on either.
    fn entries(&self, slopes: &Slopes, held: &dyn Fn(Id) -> Option<usize>) -> Vec<Poly<f64>> {
        let mut entries: Vec<_> =
            slopes.hubs.iter().flat_map(|hub| &hub.0[0]).map(|(_, slope)| slope.clone()).collect();
        entries.resize(self.pattern.places.len(), Poly::ZERO);
        let mut places = self.places.iter();
        for ((change, FluxGradient(sides)), kink) in self.changes.iter().zip(&slopes.gradients).zip(&slopes.kinks) {
            let sides = kink.and_then(held).map_or(&sides[..], |side| &sides[side..=side]);
            for (at, (_, slope)) in sides[0].iter().enumerate() {
                let hull = sides.get(1).map(|other| slope.hull(&other[at].1));
                for ((_, weight), &place) in change.iter().zip(&mut places) {
                    weight.add(&mut entries[place], hull.as_ref().unwrap_or(slope));
                }
            }
        }
        entries
    }

    /// Encloses the Jacobian throughout the step for each choice of the kinks' sides, unless there are more than `most`
    /// kinks. Bit `k` of a choice's index is the side of kink `k`. Every mean of the Jacobian is a mixture of members.
    pub fn corners(&self, slopes: &Slopes, most: usize) -> Option<Vec<Matrix>> {
        let kinks: Vec<Id> = slopes.kinks.iter().flatten().copied().collect::<BTreeSet<_>>().into_iter().collect();
        let side = |choice: usize, gap: Id| kinks.iter().position(|&kink| kink == gap).map(|bit| choice >> bit & 1);
        let corner = |choice: usize| self.dense(&self.entries(slopes, &|gap| side(choice, gap)));
        (kinks.len() <= most).then(|| (0..1 << kinks.len()).map(corner).collect())
    }

    /// Encloses the matrix with these `entries` throughout the step, with the hubs multiplied out.
    fn dense(&self, entries: &[Poly<f64>]) -> Matrix {
        let size = self.pattern.size;
        let mut rows = vec![Interval::point(0.0); (size + self.pattern.hubs) * size];
        for (&(row, column), entry) in self.pattern.places.iter().zip(entries) {
            let (at, (lo, hi)) = (row * size, entry.range());
            if column < size {
                rows[at + column] = rows[at + column] + Interval::new(lo, hi);
            } else {
                (0..size).for_each(|j| rows[at + j] = rows[at + j] + Interval::new(lo, hi) * rows[column * size + j]);
            }
        }
        Matrix::enclosing(size, size, |i, j| rows[i * size + j])
    }

    /// `|r_i|' <= J_ii |r_i| + sum of |J_ij| |r_j| + |g_i|`.
    pub fn comparison(&self, slopes: &Slopes) -> Metzler {
        let Pattern { size, hubs, ref places } = self.pattern;
        let mut matrix = Metzler { diagonal: vec![0.0; size], hubs, entries: Vec::with_capacity(places.len()) };
        for (&(row, column), entry) in places.iter().zip(&slopes.jacobian).filter(|(_, entry)| !entry.is_zero()) {
            if row == column {
                matrix.diagonal[row] = entry.range().1;
            } else {
                matrix.entries.push((row, column, entry.magnitude()));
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
        let gradient = FluxGradient(vec![vec![(0, Poly::exact(2.0))], vec![(1, Poly::exact(-3.0))]]);
        let (lo, hi) = gradient.along(|state| Poly::exact(1.0 + state as f64)).range();
        assert!(lo <= -6.0 && 2.0 <= hi);
    }
}
