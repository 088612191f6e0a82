//! Bounds a node by a multiple of another: `|a| <= C b`, with one `C` on each bounded set of amounts that are not negative.
//!
//! No amount is supposed to be positive here, so a proof that one stays positive may rest on these bounds.

use foldhash::HashMap;

use crate::symbolic::{Graph, Id, Node, Sign, Supposition};

/// The most factors that a product is taken apart into. A high power has very many, in few nodes.
const FACTORS: usize = 32;
/// The most nodes that one question visits. Shared nodes could make their number grow exponentially.
const VISITS: usize = 50_000;

/// `above[0] * above[1] * ... / below[0] / below[1] / ...`, but for a constant weight.
pub struct RateProduct {
    pub above: Vec<Id>,
    pub below: Vec<Id>,
}

/// Compares nodes.
pub struct Comparer<'a> {
    /// What holds while no amount is negative.
    pub usual: Supposition<'a>,
    bounded: HashMap<Id, bool>,
    visits: usize,
}

impl Graph {
    /// Takes products and quotients apart.
    pub(super) fn as_product(&self, id: Id) -> RateProduct {
        let (mut product, mut pending) = (RateProduct { above: Vec::new(), below: Vec::new() }, vec![id]);
        while let Some(id) = pending.pop() {
            let (id, room) = (self.factored(id).1, product.above.len() + product.below.len() + pending.len() < FACTORS);
            match self[id] {
                Node::Mul(a, b) if room => pending.extend([a, b]),
                Node::Div(a, b) if room => {
                    pending.push(a);
                    product.below.push(b);
                }
                _ => product.above.push(id),
            }
        }
        product
    }

    /// Whether the amount of `state` is a factor of the node, as in mass action.
    pub(super) fn has_factor(&self, id: Id, state: usize) -> bool {
        self.as_product(id).above.iter().any(|&factor| self[factor] == Node::State(state))
    }

    /// Whether the terms of the node cancel where `state` is empty, as in `(x + y)^2 - y^2`. Signs alone miss that.
    pub(super) fn cancels_without(&mut self, id: Id, state: usize) -> bool {
        let (amount, zero) = (self.state(state), self.number(0));
        let emptied = self.rewrite(id, &mut HashMap::from_iter([(amount, zero)]));
        self.is_idle(emptied)
    }
}

impl<'a> Comparer<'a> {
    pub fn new(usual: Supposition<'a>) -> Self {
        Self { usual, bounded: HashMap::default(), visits: 0 }
    }

    pub fn is_not_negative(&mut self, id: Id) -> bool {
        self.usual.sign(id).within(Sign::NOT_NEGATIVE)
    }

    /// Whether `|id| <= C whole`, wherever both have a value.
    pub fn is_at_most(&mut self, id: Id, whole: Id) -> bool {
        self.visits = 0;
        let parts = self.parts(whole, Sign::POSITIVE);
        self.is_below(id, &parts)
    }

    /// Whether a portion lies between 0 and 1.
    pub fn is_fraction(&mut self, part: Id, rest: Id) -> bool {
        self.is_not_negative(part) && self.is_not_negative(rest)
    }

    fn may_go_on(&mut self) -> bool {
        self.visits += 1;
        self.visits < VISITS
    }

    /// Nodes `p` with `0 <= p <= C direction * whole`.
    fn parts(&mut self, whole: Id, direction: Sign) -> Vec<Id> {
        let graph = self.usual.graph;
        let is_up = |sign: Sign| sign.times(direction).within(Sign::NOT_NEGATIVE);
        let mut parts = Vec::from_iter((direction == Sign::POSITIVE && self.is_not_negative(whole)).then_some(whole));
        match graph[whole] {
            _ if !self.may_go_on() => {}
            // A sum of terms that are not negative is at least each of them.
            Node::Linear(ref constant, ref terms)
                if is_up(Sign::of(constant.cmp0()))
                    && terms.iter().all(|(term, by)| is_up(self.usual.sign(*term).times(Sign::of(by.cmp0())))) =>
            {
                for (term, weight) in terms {
                    parts.extend(self.parts(*term, direction.times(Sign::of(weight.cmp0()))));
                }
            }
            // `-min(a, b) = max(-a, -b)` is at least each side.
            Node::Min { a, b, .. } if direction == Sign::NEGATIVE => {
                [a, b].into_iter().for_each(|side| parts.extend(self.parts(side, direction)));
            }
            _ => {}
        }
        parts
    }

    /// Whether `|id|` is at most a multiple of the sum of the `parts`.
    fn is_below(&mut self, id: Id, parts: &[Id]) -> bool {
        let graph = self.usual.graph;
        match graph[id] {
            _ if parts.contains(&id) || graph.is_idle(id) => true,
            _ if !graph.reads_state(id) || !self.may_go_on() => false,
            Node::Linear(ref constant, ref terms) => {
                constant.is_zero() && terms.iter().all(|term| self.is_below(term.0, parts))
            }
            Node::Min { a, b, .. } if self.is_not_negative(a) && self.is_not_negative(b) => {
                self.is_below(a, parts) || self.is_below(b, parts)
            }
            Node::Min { a, b, .. } | Node::Select { a, b, .. } => self.is_below(a, parts) && self.is_below(b, parts),
            // `a^b = a a^(b - 1)`, and `a` is bounded as the parts are.
            Node::Pow(a, b) if graph.constant(b).is_some_and(|exponent| exponent.lo() >= 1.0) => {
                self.is_below(a, parts) && self.is_bounded(a)
            }
            Node::Mul(..) | Node::Div(..) | Node::Portion { .. } => self.is_bounded_product(id, Some(parts)),
            _ => false,
        }
    }

    fn is_bounded(&mut self, id: Id) -> bool {
        let graph = self.usual.graph;
        if let Some(&known) = self.bounded.get(&id).or(graph.is_total(id).then_some(&true)) {
            return known;
        }
        let bounded = match graph[id] {
            _ if graph.is_constant(id) || self.usual.fact(id).is_defined() => true,
            Node::Linear(_, ref terms) => terms.iter().all(|term| self.is_bounded(term.0)),
            Node::Min { a, b, .. } | Node::Select { a, b, .. } => self.is_bounded(a) && self.is_bounded(b),
            Node::Mul(..) | Node::Div(..) => self.is_bounded_product(id, None),
            _ => self.usual.fact(id).range_where_defined().is_bounded(),
        };
        self.bounded.insert(id, bounded);
        bounded
    }

    /// Whether the product is bounded, once it is divided by the sum of the parts `over`. Each divisor that may be zero
    /// is set against a factor of its own that is at most a multiple of it, as `S + I` is against `I`.
    fn is_bounded_product(&mut self, id: Id, over: Option<&[Id]>) -> bool {
        let graph = self.usual.graph;
        let RateProduct { mut above, mut below } = graph.as_product(id);
        for factor in &mut above {
            if let Node::Portion { part, whole, .. } = graph[*factor] {
                *factor = part;
                below.push(whole);
            }
        }
        below.retain(|&divisor| !graph.is_constant(divisor) && !self.usual.fact(divisor).sign().within(Sign::NOT_ZERO));
        let mut divisors = Vec::from_iter(over.map(<[Id]>::to_vec));
        divisors.extend(below.into_iter().map(|divisor| self.parts(divisor, Sign::POSITIVE)));
        for parts in divisors {
            let plain = above.iter().position(|factor| parts.contains(factor));
            match plain.or_else(|| above.iter().position(|&factor| self.is_below(factor, &parts))) {
                Some(at) => _ = above.swap_remove(at),
                None => return false,
            }
        }
        above.into_iter().all(|factor| self.is_bounded(factor))
    }
}
