//! The constants of a graph, enclosed at one precision.

use std::sync::OnceLock;

use rug::Rational;

use super::values::{Known, Values};
use crate::arith::{Grid, Poly, Real, Terms};
use crate::symbolic::{Fluid, Id};

/// A rational factor. Those that are 1 or -1 cost no product and no rounding.
#[derive(Clone, Debug)]
pub enum Weight<F> {
    Plus,
    Minus,
    Other(Poly<F>),
}

impl<F: Real> Weight<F> {
    /// Encloses `value`.
    pub fn new(value: &Rational) -> Self {
        match () {
            () if *value == 1 => Self::Plus,
            () if *value == -1 => Self::Minus,
            () => Self::Other(Poly::number(value)),
        }
    }

    /// From this many terms on, [`Self::sum`] is both faster and tighter than adding them in turn.
    pub const LONG: usize = 8;

    /// `constant` plus each of the `terms` times its weight.
    pub fn sum(constant: &Poly<F>, weights: &[Self], terms: &mut dyn Iterator<Item = &Poly<F>>) -> Poly<F> {
        let [plus, minus] = [1.0, -1.0].map(Poly::exact);
        let mut products = Vec::with_capacity(weights.len() + 1);
        products.push((&plus, constant));
        for (weight, term) in weights.iter().zip(terms) {
            products.push(match weight {
                Self::Plus => (&plus, term),
                Self::Minus => (&minus, term),
                Self::Other(factor) => (factor, term),
            });
        }
        Poly::weighted_sum(&products)
    }

    /// `sum += self * term`.
    pub fn add(&self, sum: &mut Poly<F>, term: &Poly<F>) {
        match self {
            Self::Plus => sum.add(term),
            Self::Minus => sum.sub(term),
            Self::Other(factor) => sum.add_product(factor, term),
        }
    }
}

/// The constants of a graph at one precision, for one box of parameters. Each is computed when first needed.
pub struct Constants<'a, F: Real> {
    /// The equations.
    pub fluid: &'a Fluid,
    /// For quotients and functions. Its size is the most terms that a rate keeps.
    pub grid: &'a Grid<F::Plain>,
    /// The ends of each parameter that is a range.
    pub ranges: &'a [(Rational, Rational)],
    /// The terms in which the constants follow those ranges, if they do.
    pub(super) terms: Option<&'static Terms>,
    values: Vec<OnceLock<Poly<F>>>,
    pub(super) weights: Vec<OnceLock<Vec<Weight<F>>>>,
}

impl<'a, F: Real> Constants<'a, F> {
    /// With the parameters that are ranges in the box `ranges`.
    pub fn new(fluid: &'a Fluid, grid: &'a Grid<F::Plain>, ranges: &'a [(Rational, Rational)]) -> Self {
        let size = fluid.graph.size();
        let (values, weights) = (vec![OnceLock::new(); size], vec![OnceLock::new(); size]);
        Self { fluid, grid, ranges, terms: None, values, weights }
    }

    /// The same, following the ranges as polynomials with these `terms`, if there are any.
    pub fn following(self, terms: Option<&'static Terms>) -> Self {
        Self { terms, ..self }
    }

    /// The constants of another `fluid`, at the same precision and for the same box.
    pub fn of<'b>(&self, fluid: &'b Fluid) -> Constants<'b, F>
    where
        'a: 'b,
    {
        Constants { terms: self.terms, ..Constants::new(fluid, self.grid, self.ranges) }
    }

    /// The same constants in doubles, with the whole of each range in a radius.
    pub fn in_doubles<'b>(&self, grid: &'b Grid<f64>) -> Constants<'b, f64>
    where
        'a: 'b,
    {
        Constants::new(self.fluid, grid, self.ranges)
    }

    /// Whether every parameter has one value.
    pub fn is_point(&self) -> bool {
        self.ranges.iter().all(|(lo, hi)| lo == hi)
    }

    /// Encloses a constant node.
    pub fn value(&self, id: Id) -> &Poly<F> {
        self.values[id]
            .get_or_init(|| Values::new(self, (Rational::ZERO, Rational::ZERO), &[], Known::Nothing).compute(id))
    }
}
