//! Splits the amounts as `x = s + B_y y + B_u u + B_z z`, by elimination on the fluxes' changes in exact numbers.
//!
//! `B_y` spans the changes of the lasting fluxes, and the three bases together span those of all that fire. So `s` is
//! constant, and only fading fluxes move `u` and `z`. Each basis vector is 1 at its own pivot. It is 0 at every other
//! pivot, except that `B_y` may have entries at the pivots of `z`. So `y` and `u` are amounts themselves.

use std::collections::BTreeMap;

use rug::Rational;

use crate::arith::{Poly, Real};
use crate::proof::values::Weight;
use crate::symbolic::Flux;

/// The entries of a vector that are not zero, by the place of the state.
type Sparse = BTreeMap<usize, Rational>;

/// A vector of a basis.
pub struct BasisVector {
    /// The state at which it is 1.
    pub pivot: usize,
    /// Its entries.
    pub entries: Sparse,
}

/// The three bases.
pub struct Coordinates {
    /// `B_y`.
    pub pulled: Vec<BasisVector>,
    /// `B_u`.
    pub fading: Vec<BasisVector>,
    /// `B_z`.
    pub drifting: Vec<BasisVector>,
}

/// Some amounts, in those coordinates.
#[derive(Clone)]
pub struct Parts<F> {
    /// `y`.
    pub pulled: Vec<Poly<F>>,
    /// `u`.
    pub fading: Vec<Poly<F>>,
    /// `z`.
    pub drifting: Vec<Poly<F>>,
    /// `s`, for each state. It is zero at every pivot.
    pub conserved: Vec<Poly<F>>,
}

/// Takes from `vector` the multiple of `direction` that makes it zero at the pivot.
fn eliminate(vector: &mut Sparse, direction: &BasisVector) {
    let Some(factor) = vector.get(&direction.pivot).cloned() else { return };
    for (&place, entry) in &direction.entries {
        let own = vector.entry(place).or_default();
        *own -= Rational::from(entry * &factor);
        if own.is_zero() {
            vector.remove(&place);
        }
    }
}

/// The change of a flux, less its parts along the `bases` in turn.
fn reduced(flux: &Flux, bases: &[&[BasisVector]]) -> Sparse {
    let mut vector: Sparse = flux.change.iter().cloned().collect();
    bases.iter().copied().flatten().for_each(|direction| eliminate(&mut vector, direction));
    vector
}

/// A basis for what the `fluxes` add to the span of `earlier`. A state of lower `rank` is preferred as a pivot.
fn basis(fluxes: &[Flux], earlier: &[BasisVector], rank: &dyn Fn(usize) -> (bool, usize)) -> Vec<BasisVector> {
    let mut basis: Vec<BasisVector> = Vec::new();
    for flux in fluxes {
        let mut entries = reduced(flux, &[earlier, &basis]);
        let Some(pivot) = entries.keys().copied().min_by_key(|&place| rank(place)) else { continue };
        let size = entries[&pivot].clone();
        entries.values_mut().for_each(|entry| *entry /= &size);
        let direction = BasisVector { pivot, entries };
        basis.iter_mut().for_each(|other| eliminate(&mut other.entries, &direction));
        basis.push(direction);
    }
    basis
}

/// Adds `sign * B coordinates` to the `amounts`.
fn add_along<F: Real>(amounts: &mut [Poly<F>], basis: &[BasisVector], coordinates: &[Poly<F>], sign: i8) {
    for (direction, coordinate) in basis.iter().zip(coordinates) {
        for (&place, entry) in &direction.entries {
            Weight::new(&Rational::from(entry * sign)).add(&mut amounts[place], coordinate);
        }
    }
}

impl Coordinates {
    /// For these `lasting` and `fading` fluxes. Fails unless the states that `fade` can be `u`: no lasting flux may
    /// change one, and they must change independently. `order` only steers the choice of pivots.
    pub fn new(lasting: &[Flux], fading: &[Flux], fade: &[bool], order: &[usize]) -> Option<Self> {
        if lasting.iter().flat_map(|flux| &flux.change).any(|(place, _)| fade[*place]) {
            return None;
        }
        let rank = |place: usize| (!fade[place], order[place]);
        let pulled = basis(lasting, &[], &rank);
        let (fading, drifting): (Vec<_>, _) = basis(fading, &pulled, &rank).into_iter().partition(|it| fade[it.pivot]);
        (fading.len() == fade.iter().filter(|&&fades| fades).count()).then_some(Self { pulled, fading, drifting })
    }

    /// How one firing of a flux changes each of `z`.
    pub fn drift(&self, flux: &Flux) -> Vec<Rational> {
        let change = reduced(flux, &[&self.pulled]);
        self.drifting.iter().map(|direction| change.get(&direction.pivot).cloned().unwrap_or_default()).collect()
    }

    /// The states whose entry of `s` a flux would change.
    pub fn totals_changed_by(&self, flux: &Flux) -> impl Iterator<Item = usize> {
        reduced(flux, &[&self.pulled, &self.fading, &self.drifting]).into_keys()
    }

    /// Encloses the coordinates of some `amounts`.
    pub fn split<F: Real>(&self, amounts: &[Poly<F>]) -> Parts<F> {
        let mut rest = amounts.to_vec();
        let mut take = |basis: &[BasisVector]| {
            let coordinates: Vec<Poly<F>> = basis.iter().map(|direction| rest[direction.pivot].clone()).collect();
            add_along(&mut rest, basis, &coordinates, -1);
            // What is left at a pivot is a number minus itself.
            basis.iter().for_each(|direction| rest[direction.pivot] = Poly::ZERO);
            coordinates
        };
        let (pulled, fading, drifting) = (take(&self.pulled), take(&self.fading), take(&self.drifting));
        Parts { pulled, fading, drifting, conserved: rest }
    }

    /// Encloses the amounts that have these coordinates.
    pub fn join<F: Real>(&self, parts: &Parts<F>) -> Vec<Poly<F>> {
        let mut amounts = parts.conserved.clone();
        add_along(&mut amounts, &self.pulled, &parts.pulled, 1);
        add_along(&mut amounts, &self.fading, &parts.fading, 1);
        add_along(&mut amounts, &self.drifting, &parts.drifting, 1);
        amounts
    }
}
