//! Products and quotients as lists of factors.

use rug::Rational;

use crate::symbolic::{Graph, Id, Node, Sign};

/// The most factors of a product that are taken apart. Repeated squares give a few nodes any number of them, and a
/// power this high of an amount near zero is below the least double.
const FACTORS: usize = 256;

/// `weight * above[0] * above[1] * ... / below[0] / below[1] / ...`
#[derive(Clone)]
pub(super) struct Product {
    pub weight: Rational,
    pub above: Vec<Id>,
    pub below: Vec<Id>,
}

impl Graph {
    /// Takes a product apart, into factors that have a value exactly where it has one. A constant stays in one piece.
    pub(super) fn product(&self, id: Id) -> Option<Product> {
        let mut product = Product { weight: 1.into(), above: Vec::new(), below: Vec::new() };
        let mut pending = vec![(id, false)];
        while let Some((id, divides)) = pending.pop() {
            // A maximum is a minimum with a negative weight. As a divisor it keeps that, and so its sign.
            let (weight, id) =
                Some(self.factored(id)).filter(|it| !divides || it.0.is_positive()).unwrap_or((1.into(), id));
            product.weight *= if divides { weight.recip() } else { weight };
            match self[id] {
                Node::Mul(a, b) if !self.is_constant(id) => pending.extend([(a, divides), (b, divides)]),
                // `1 / (a / b) = b / a`, unless `b` is zero.
                Node::Div(a, b) if !self.is_constant(id) && (!divides || self.is_scale(b)) => {
                    pending.extend([(a, divides), (b, !divides)])
                }
                _ if divides => product.below.push(id),
                _ => product.above.push(id),
            }
            if product.above.len() + product.below.len() + pending.len() > FACTORS {
                return None;
            }
        }
        Some(product)
    }

    /// The node of a product.
    pub(super) fn multiplied(&mut self, product: Product) -> Id {
        let weight = self.number(product.weight);
        let above = product.above.into_iter().fold(weight, |all, factor| self.mul(all, factor));
        product.below.into_iter().fold(above, |all, divisor| self.div(all, divisor))
    }

    /// Whether the node reads no state, and has a positive value at all times and for all values of the parameters.
    fn is_scale(&self, id: Id) -> bool {
        !self.reads_state(id) && self.usually().fact(id).sign() == Sign::POSITIVE
    }

    /// `product / term`, if `product` has each factor of `term` that may be zero, and `term` has no such divisor.
    pub(super) fn without_term(&self, product: &Product, term: Id) -> Option<Product> {
        let (term, mut rest) = (self.product(term)?, product.clone());
        for factor in term.above {
            if !remove(&mut rest.above, factor) {
                rest.below.push(Some(factor).filter(|&factor| self.is_scale(factor))?);
            }
        }
        for divisor in term.below {
            rest.above.push(Some(divisor).filter(|&divisor| self.is_scale(divisor))?);
        }
        rest.weight /= term.weight;
        Some(rest)
    }
}

/// Removes one copy of `id`, and tells whether there was one.
pub(super) fn remove(list: &mut Vec<Id>, id: Id) -> bool {
    list.iter().position(|&other| other == id).map(|at| list.remove(at)).is_some()
}
