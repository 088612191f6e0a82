//! An agent's rate `flux / amount` on the step on which its state begins to fill, where both are zero at first.
//!
//! Let `s` run from 0 to 1 over a step of length `h`. Each node is written `s^k c(s)`, with an enclosure of `c` for
//! `s > 0`. Any node has the order `k = 0`. A continuous one that is zero at `s = 0`, and whose derivative along the flow
//! is `s^k c(s)`, has the next order:
//!
//! ```text
//! x(s) = h ∫ u^k c(u) du = s^(k + 1) h ∫ v^k c(s v) dv,    for u from 0 to s, and v from 0 to 1.
//! ```
//!
//! That is repeated until the amount's `c` is apart from zero, and then the powers of `s` cancel. It is L'Hôpital's
//! rule, of whatever order the line of empty states needs.

use foldhash::HashMap;
use rug::Rational;

use super::Values;
use crate::arith::{Function, Poly, Real};
use crate::symbolic::{Fact, Id, Node, Region, Times};

/// The factor falls like `1 / k!`, and below this its radius hides it. So a state that never fills ends the search.
const SMALLEST: f64 = 1e-280;
/// Under a root, the orders may rise for ever by less and less. A rise below this is not worth another round.
const LEAST_RISE: f64 = 1.0 / 16.0;

/// `s^order * factor`, for `s > 0`. The order is not negative.
#[derive(Clone)]
struct Leading<F> {
    order: Rational,
    factor: Poly<F>,
}

/// The orders found so far on one step.
pub(super) struct Onset<'a, F> {
    /// The facts about the states at the start of the step.
    start: &'a [Fact],
    /// The nodes that have a speed and are zero then, in the order in which they were met.
    rising: Vec<(Id, Leading<F>)>,
    /// For each node with a speed that was met, its place in `rising` if it has one.
    places: HashMap<Id, Option<usize>>,
    /// The other nodes, as worked out in this round.
    others: HashMap<Id, Leading<F>>,
}

impl<F: Real> Leading<F> {
    /// Whether the node is nowhere zero after the start.
    fn is_apart(&self) -> bool {
        self.factor.distance_from_zero() > 0.0
    }

    /// The factor for an `order` that is no higher, or for any if the node is zero. `s^d` is from 0 to 1 for `d > 0`.
    fn factor_at(&self, order: &Rational, length: usize) -> Poly<F> {
        let excess = Rational::from(&self.order - order);
        if self.factor.is_zero() || excess.is_zero() {
            return self.factor.clone();
        }
        let line = Poly::line(Rational::ZERO, Rational::ONE);
        let whole = excess.floor_ref();
        let count = rug::Integer::from(whole).to_usize().unwrap_or(usize::MAX).min(4 * length);
        let factor = (0..count).fold(self.factor.clone(), |factor, _| factor.times(&line).tidy(length));
        if excess == count { factor } else { factor.hull(&Poly::ZERO) }
    }
}

/// The least order of those that are not zero.
fn least_order<'l, F: Real>(all: impl IntoIterator<Item = &'l Leading<F>>) -> Rational {
    all.into_iter().filter(|it| !it.factor.is_zero()).map(|it| &it.order).min().cloned().unwrap_or_default()
}

impl<'a, F: Real> Values<'a, F> {
    /// The same, where the states are the solution of the equations throughout the step, and have the facts `start` at
    /// its start.
    pub fn starting_with(self, start: &'a [Fact]) -> Self {
        let (rising, places, others) = Default::default();
        Self { onset: Some(Onset { start, rising, places, others }), ..self }
    }

    /// Encloses `flux / amount` after the start of the step, if the amount is zero at the start. Where the result is
    /// known, the amount is not zero again on the step.
    pub(super) fn quotient_at_onset(&mut self, flux: Id, amount: Id) -> Option<Poly<F>> {
        self.place_among_rising(amount)?;
        loop {
            let (above, below) = (self.leading(flux), self.leading(amount));
            let cancels = above.order >= below.order || above.factor.is_zero();
            if (below.is_apart() && (cancels || above.is_apart())) || !self.raise_orders() {
                let grid = self.constants.grid;
                return cancels.then(|| above.factor_at(&below.order, grid.size()).over(&below.factor, grid));
            }
        }
    }

    fn onset(&mut self) -> &mut Onset<'a, F> {
        self.onset.as_mut().expect("some node is rising")
    }

    /// The place of a node that has a speed, and is proved to be zero at the start of the step.
    fn place_among_rising(&mut self, id: Id) -> Option<usize> {
        let (fluid, onset) = (self.constants.fluid, self.onset.as_ref()?);
        let speed = fluid.speeds.get(&id)?;
        if let Some(&known) = onset.places.get(&id) {
            return known;
        }
        let region = Region { times: Times::After(self.span.0), ranges: self.constants.ranges };
        let zero =
            (speed.starts_at_zero && self.span.0.is_zero()) || fluid.supposing(region, onset.start).fact(id).is_zero();
        let place = zero.then(|| {
            let plain = self.plain(id);
            self.onset().rising.push((id, plain));
            self.onset().rising.len() - 1
        });
        self.onset().places.insert(id, place);
        place
    }

    /// Integrates the speed of each rising node once, and tells whether that raised any order.
    fn raise_orders(&mut self) -> bool {
        let length = self.span.1.map_or(Poly::UNKNOWN, |to| Poly::number(&Rational::from(to - self.span.0)));
        let (mut raised, mut at) = (false, 0);
        while let Some(&(id, _)) = self.onset().rising.get(at) {
            let speed = self.leading(self.constants.fluid.speeds[&id].node);
            let order = speed.order + 1u8;
            let factor = speed.factor.integral_from_start(&order).times(&length);
            let old = &mut self.onset().rising[at].1;
            let higher = factor.is_known() && factor.sup() > SMALLEST && order >= old.order;
            if !old.factor.is_zero() && (higher || factor.is_zero()) {
                raised |= factor.is_zero() || Rational::from(&order - &old.order) >= LEAST_RISE;
                *old = Leading { order, factor };
            }
            at += 1;
        }
        self.onset().others.clear();
        raised
    }

    fn plain(&mut self, id: Id) -> Leading<F> {
        Leading { order: Rational::new(), factor: self.get(id).clone() }
    }

    fn leading(&mut self, id: Id) -> Leading<F> {
        if let Some(at) = self.place_among_rising(id) {
            return self.onset().rising[at].1.clone();
        }
        if let Some(known) = self.onset().others.get(&id) {
            return known.clone();
        }
        let varies = !self.constants.fluid.graph.is_constant(id) && !self.get(id).is_zero();
        let found = varies.then(|| self.leading_by_operation(id)).flatten().filter(|it| it.factor.is_known());
        let leading = found.unwrap_or_else(|| self.plain(id));
        self.onset().others.insert(id, leading.clone());
        leading
    }

    /// Every rule is an identity for `s > 0`, so a factor that is known shows that the node has a value there.
    fn leading_by_operation(&mut self, id: Id) -> Option<Leading<F>> {
        let (graph, grid) = (&self.constants.fluid.graph, self.constants.grid);
        let (order, factor) = match graph[id] {
            Node::Linear(ref constant, ref terms) if constant.is_zero() => {
                let all: Vec<Leading<F>> = terms.iter().map(|term| self.leading(term.0)).collect();
                let (order, mut sum) = (least_order(&all), Poly::ZERO);
                for (term, (_, weight)) in all.iter().zip(terms) {
                    sum.add_product(&term.factor_at(&order, grid.size()), &Poly::number(weight));
                }
                (order, sum)
            }
            Node::Mul(a, b) => {
                let (a, b) = (self.leading(a), self.leading(b));
                (a.order + b.order, a.factor.times(&b.factor))
            }
            Node::Div(a, b) | Node::Portion { part: a, whole: b, .. } => {
                let (a, b) = (self.leading(a), self.leading(b));
                (Some(a.order - b.order).filter(|order| !order.is_negative())?, a.factor.over(&b.factor, grid))
            }
            // `(s^k c)^p = s^(k p) c^p`, where `c` has the sign of the base.
            Node::Pow(a, b) if let Some(exponent) = graph.value(b).filter(|it| it.is_positive()) => {
                let base = self.leading(a);
                (base.order * exponent, base.factor.pow(&Poly::number(exponent), self.is_not_negative(a), grid))
            }
            Node::Apply(Function::Sqrt, a) => {
                let base = self.leading(a);
                (base.order >> 1u32, base.factor.apply(Function::Sqrt, self.is_not_negative(a), grid))
            }
            Node::Min { a, b, gap } | Node::Select { gap, a, b, .. } if let Some(first) = self.side(gap) => {
                return Some(self.leading(if first { a } else { b }));
            }
            // A positive power of `s` goes through a minimum, and through a choice.
            Node::Min { a, b, gap } | Node::Select { gap, a, b, .. } if self.has_value(gap) => {
                let sides = [a, b].map(|side| self.leading(side));
                let order = least_order(&sides);
                let [a, b] = sides.map(|side| side.factor_at(&order, grid.size()));
                (order, if matches!(graph[id], Node::Min { .. }) { a.min(&b) } else { a.hull(&b) })
            }
            _ => return None,
        };
        Some(Leading { order, factor: factor.tidy(grid.size()) })
    }
}
