//! Quotients of a part by its whole, which stay bounded where the whole is zero.
//!
//! PEPA shares a rate among its users as `x / total * min(total, y)`, and an epidemic has `S * I / (S + I)`. From an
//! empty start both are 0 / 0, and both are continuous there if they are given the value 0.

use foldhash::HashMap;
use rug::Rational;

use super::{Builder, Graph, Id, Node, Sign};

/// The most factors of a product that are taken apart. No rate of this kind has more.
const FACTORS: usize = 16;

/// The most terms of a sum that a product is multiplied into, to bring each quotient beside its vanishing factor.
const TERMS: usize = 64;

/// `weight * above[0] * above[1] * ... / below[0] / below[1] / ...`
#[derive(Clone)]
struct Product {
    weight: Rational,
    above: Vec<Id>,
    below: Vec<Id>,
}

/// `whole = weight * part + rest`, where `weight > 0`, and neither `part` nor `rest` is negative while no amount is.
struct Split {
    weight: Rational,
    rest: Id,
}

impl Builder<'_> {
    /// Gives each rate its continuous extension to the amounts at which a divisor that starts at zero is zero.
    pub(super) fn extend_rates(&mut self) {
        let divisor = |id: Id| if let Node::Div(_, divisor) = self.graph[id] { Some(divisor) } else { None };
        let mut divisors: Vec<Id> =
            self.graph.below(self.rates.iter().copied()).into_iter().filter_map(divisor).collect();
        divisors.sort_unstable();
        divisors.dedup();
        divisors.retain(|&divisor| {
            let start = self.graph.reads_state(divisor).then(|| self.at_start(divisor, true));
            start.is_some_and(|start| Sign::ZERO.within(self.graph.constant_sign(start)))
        });
        if !divisors.is_empty() {
            let mut done = HashMap::default();
            let extend = |graph: &mut Graph, product: Product| {
                graph.extended(product.clone(), &divisors).or_else(|| graph.extended_by_terms(product, &divisors))
            };
            self.rates.iter_mut().for_each(|rate| *rate = self.graph.map_products(*rate, &extend, &mut done));
        }
    }
}

impl Graph {
    /// See [`Node::Portion`].
    pub(super) fn portion(&mut self, part: Id, whole: Id, rest: Id) -> Id {
        let apart = self.constant(whole).is_some_and(|whole| !whole.has_zero());
        if apart { self.div(part, whole) } else { self.insert(Node::Portion { part, whole, rest }) }
    }

    /// An agent's rate, with each quotient of a part by a whole that holds the nudged amount marked as a portion.
    /// Such a whole is never zero while no amount is negative, so this changes no value.
    pub(super) fn with_portions(&mut self, rate: Id) -> Id {
        let mark = |graph: &mut Self, mut product: Product| {
            let holds_agent = |&whole: &Id| graph.usually().sign(whole) == Sign::POSITIVE;
            let wholes: Vec<Id> = product.below.iter().copied().filter(holds_agent).collect();
            let marked = wholes.into_iter().filter(|&whole| graph.take_portion(&mut product, whole)).count();
            (marked > 0).then(|| graph.multiplied(product))
        };
        self.map_products(rate, &mark, &mut HashMap::default())
    }

    /// Replaces each outermost product or quotient for which `replace` has a replacement.
    fn map_products(
        &mut self,
        id: Id,
        replace: &dyn Fn(&mut Self, Product) -> Option<Id>,
        done: &mut HashMap<Id, Id>,
    ) -> Id {
        if self.is_total(id) || matches!(self[id], Node::Share { .. }) {
            return id;
        }
        if let Some(&known) = done.get(&id) {
            return known;
        }
        let product = self.product(id).filter(|product| product.above.len() + product.below.len() > 1);
        let result = product.and_then(|product| replace(self, product)).unwrap_or_else(|| {
            let old = self[id].operands();
            let new: Vec<Id> = old.iter().map(|&operand| self.map_products(operand, replace, done)).collect();
            if new == old { id } else { self.rebuilt(id, &new) }
        });
        done.insert(id, result);
        result
    }

    /// Takes a product apart. A divisor stays in one piece, so the parts have a value where the product has one.
    fn product(&self, id: Id) -> Option<Product> {
        let mut product = Product { weight: 1.into(), above: Vec::new(), below: Vec::new() };
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            let (weight, id) = self.factored(id);
            product.weight *= weight;
            match self[id] {
                Node::Mul(a, b) if !self.is_constant(id) => pending.extend([a, b]),
                Node::Div(a, b) if !self.is_constant(id) => {
                    pending.push(a);
                    product.below.push(b);
                }
                _ => product.above.push(id),
            }
            if product.above.len() + product.below.len() + pending.len() > FACTORS {
                return None;
            }
        }
        Some(product)
    }

    fn multiplied(&mut self, product: Product) -> Id {
        let weight = self.number(product.weight);
        let above = product.above.into_iter().fold(weight, |all, factor| self.mul(all, factor));
        product.below.into_iter().fold(above, |all, divisor| self.div(all, divisor))
    }

    /// The product, extended to where its `fading` divisors are zero, if some of them can be.
    fn extended(&mut self, mut product: Product, fading: &[Id]) -> Option<Id> {
        let (mut wholes, others) = product.below.iter().partition(|whole| fading.contains(whole));
        let turned = (0..product.above.len()).filter(|&at| self.turn_minimum(&mut product, at, &mut wholes)).count();
        product.below = [others, wholes.clone()].concat();
        wholes.retain(|&whole| self.usually().sign(whole) != Sign::POSITIVE);
        let bounded = self.bounded(product.clone(), &wholes).filter(|_| !wholes.is_empty());
        bounded.or((turned > 0).then_some(product)).map(|product| self.multiplied(product))
    }

    /// The same for `c * (f + g) = c * f + c * g`, if every term with a `fading` divisor can be extended.
    fn extended_by_terms(&mut self, product: Product, fading: &[Id]) -> Option<Id> {
        let is_fading = |product: &Product| product.below.iter().any(|whole| fading.contains(whole));
        (0..product.above.len()).find_map(|at| {
            let Node::Linear(constant, terms) = self[product.above[at]].clone() else { return None };
            let terms = Some(terms).filter(|terms| terms.len() <= TERMS)?;
            let (mut sum, mut changed) = (Vec::new(), false);
            for (term, weight) in terms.into_iter().chain((!constant.is_zero()).then(|| (self.number(1), constant))) {
                let mut own = product.clone();
                own.above[at] = term;
                let plain = self.multiplied(own);
                let fades = self.product(plain).filter(is_fading);
                changed |= fades.is_some();
                sum.push((fades.map_or(Some(plain), |own| self.extended(own, fading))?, weight));
            }
            changed.then(|| self.linear(sum))
        })
    }

    /// The product with portions in place of its quotients by the `wholes`, if each has a part among the factors, and a
    /// further factor, or two, that vanish with it. A bounded portion times that factor tends to zero.
    fn bounded(&mut self, mut product: Product, wholes: &[Id]) -> Option<Product> {
        for &whole in wholes {
            self.take_portion(&mut product, whole).then_some(())?;
        }
        let mut factors = product.above.clone();
        for (at, &first) in product.above.iter().enumerate() {
            factors.extend(product.above[..at].iter().map(|&second| self.mul(first, second)));
        }
        wholes.iter().all(|&whole| factors.iter().any(|&factor| self.vanishes_with(factor, whole))).then_some(product)
    }

    /// If the factor `at` is a minimum with a side among the `wholes`, trades that divisor for the maximum.
    ///
    /// `min(a, b) / a = b / max(a, b)` and `min(a, b) / (a b) = 1 / max(a, b)`, since `min * max = a b`. For `a >= 0` the
    /// new divisor is zero only where the old one is, and not even there while a server `b` is free.
    fn turn_minimum(&mut self, product: &mut Product, at: usize, wholes: &mut Vec<Id>) -> bool {
        let Node::Min { a, b, .. } = self[product.above[at]] else { return false };
        let mut kept = Vec::new();
        for side in [a, b] {
            match (0..wholes.len()).find_map(|place| Some((place, self.multiple(side, wholes[place])?))) {
                Some((place, weight)) => (_, product.weight) = (wholes.swap_remove(place), weight * &product.weight),
                None => kept.push(side),
            }
        }
        if kept.len() == 2 {
            return false;
        }
        let side = kept.pop().unwrap_or_else(|| self.number(1));
        let (weight, side) = self.factored(side);
        product.weight *= weight;
        // In front, the server's side becomes the portion, which all of its users then share.
        product.above[at] = side;
        product.above.swap(0, at);
        wholes.push(self.max(a, b));
        true
    }

    /// The positive number `a / b`, if it is one.
    fn multiple(&mut self, a: Id, b: Id) -> Option<Rational> {
        let split = self.split(b, a)?;
        self.is_zero(split.rest).then_some(split.weight)
    }

    /// Replaces some factor, or two, and the divisor `whole` by their portion, and tells whether there was one.
    fn take_portion(&mut self, product: &mut Product, whole: Id) -> bool {
        let (count, one) = (product.above.len(), self.number(1));
        let pairs = (0..count).flat_map(|first| (0..first).map(move |second| (first, Some(second))));
        for (first, second) in (0..count).map(|only| (only, None)).chain(pairs) {
            let part = self.mul(product.above[first], second.map_or(one, |at| product.above[at]));
            if let Some(Split { weight, rest }) = self.split(part, whole) {
                let part = self.scale(weight.clone(), part);
                product.above[first] = self.portion(part, whole, rest);
                second.into_iter().for_each(|at| product.above[at] = one);
                product.weight /= weight;
                remove(&mut product.below, whole);
                return true;
            }
        }
        false
    }

    /// Whether `factor` is zero wherever `whole` is and no amount is negative.
    fn vanishes_with(&mut self, factor: Id, whole: Id) -> bool {
        let state = |id: Id| if let Node::State(state) = self[id] { Some(state) } else { None };
        // A state is zero there if the whole would be positive otherwise.
        let is_forced = |&forced: &usize| {
            let sign = move |state| if state == forced { Sign::POSITIVE } else { Sign::NOT_NEGATIVE };
            self.supposing_signs(sign).sign(whole) == Sign::POSITIVE
        };
        let forced: Vec<usize> = self.below([factor]).into_iter().filter_map(state).filter(is_forced).collect();
        let sign = |state| if forced.contains(&state) { Sign::ZERO } else { Sign::NOT_NEGATIVE };
        let vanishes = self.is_continuous_in_states(factor) && self.supposing_signs(sign).sign(factor) == Sign::ZERO;
        vanishes || self.split(factor, whole).is_some()
    }

    fn is_usually_not_negative(&self, id: Id) -> bool {
        self.usually().sign(id).within(Sign::NOT_NEGATIVE)
    }

    /// Finds `part` in `whole`. The identity is exact. The signs are proved again wherever a bound rests on them.
    fn split(&mut self, part: Id, whole: Id) -> Option<Split> {
        if self.value(part).is_some() || !self.is_usually_not_negative(part) {
            return None;
        }
        let (scale, inner) = self.factored(whole);
        let sides = match self[inner] {
            Node::Min { a, b, .. } if scale.is_negative() => vec![self.scale(scale.clone(), a), self.scale(scale, b)],
            _ => vec![whole],
        };
        let weight = sides.iter().find_map(|&side| self.weight_in(part, side))?;
        // `max(a, b) - p = max(a - p, b - p)`.
        let less = |side| self.linear([(side, 1.into()), (part, -weight.clone())]);
        let rests: Vec<Id> = sides.into_iter().map(less).collect();
        let rest = rests.into_iter().reduce(|a, b| self.max(a, b))?;
        self.is_usually_not_negative(rest).then_some(Split { weight, rest })
    }

    /// The largest multiple of `part` that the terms of `sum` hold, if they hold all of its terms.
    fn weight_in(&self, part: Id, sum: Id) -> Option<Rational> {
        let terms = |id: Id| match &self[id] {
            Node::Linear(_, terms) => terms.clone(),
            _ => vec![(id, 1.into())],
        };
        let held = terms(sum);
        let ratio = |(id, weight): (Id, Rational)| Some(&held.iter().find(|term| term.0 == id)?.1 / weight);
        let ratios: Vec<Rational> = terms(part).into_iter().map(ratio).collect::<Option<_>>()?;
        ratios.into_iter().min().filter(Rational::is_positive)
    }
}

/// Removes one copy of `id`.
fn remove(list: &mut Vec<Id>, id: Id) {
    if let Some(at) = list.iter().position(|&other| other == id) {
        list.remove(at);
    }
}
