//! One agent's share of a rate: `rate / amount`, cancelled where it can be, and its limit where the amount is zero.

use std::collections::HashMap;

use super::{Builder, Id, Node, Sign};

/// The most derivatives taken to find a limit at time 0.
const ORDERS: usize = 4;

struct Canceller<'a, 'b> {
    builder: &'a mut Builder<'b>,
    state: usize,
    amount: Id,
    done: HashMap<(Id, bool), Option<Id>>,
}

impl Builder<'_> {
    /// The node of `flux` divided by the amount of `state`.
    pub fn share(&mut self, flux: Id, state: usize) -> Id {
        let amount = self.graph.state(state);
        let mut canceller = Canceller { builder: self, state, amount, done: HashMap::new() };
        canceller.cancel(flux, true).unwrap_or_else(|| canceller.quotient(flux))
    }
}

impl Canceller<'_, '_> {
    /// Cancels the amount against a factor. Unless `wholly`, one side of a minimum or a switch may stay a quotient.
    fn cancel(&mut self, id: Id, wholly: bool) -> Option<Id> {
        if let Some(&known) = self.done.get(&(id, wholly)) {
            return known;
        }
        let result = self.try_cancel(id, wholly);
        self.done.insert((id, wholly), result);
        result
    }

    fn try_cancel(&mut self, id: Id, wholly: bool) -> Option<Id> {
        match self.builder.graph[id].clone() {
            _ if id == self.amount => Some(self.builder.graph.number(1)),
            Node::Number(value) if value.is_zero() => Some(id),
            Node::Linear(constant, terms) if constant.is_zero() => {
                let terms = terms.into_iter().map(|(term, weight)| Some((self.cancel(term, wholly)?, weight)));
                let terms = terms.collect::<Option<Vec<_>>>()?;
                Some(self.builder.graph.linear(terms))
            }
            Node::Mul(a, b) => {
                let (cancelled, other) =
                    self.cancel(a, wholly).map(|a| (a, b)).or_else(|| Some((self.cancel(b, wholly)?, a)))?;
                Some(self.builder.graph.mul(cancelled, other))
            }
            Node::Div(a, b) => self.cancel(a, wholly).map(|a| self.builder.graph.div(a, b)),
            Node::Pow(a, b) if self.builder.graph.constants[b].is_some_and(|exponent| exponent.lo() > 1.0) => {
                let cancelled = self.cancel(a, wholly)?;
                let graph = &mut self.builder.graph;
                let one = graph.number(1);
                let lower = graph.sub(b, one);
                let power = graph.pow(a, lower);
                Some(graph.mul(cancelled, power))
            }
            Node::Min { a, b, gap } | Node::Select { gap, a, b, .. } => {
                let (a, b) = match (self.cancel(a, wholly), self.cancel(b, wholly)) {
                    (Some(a), Some(b)) => (a, b),
                    (Some(a), None) if !wholly => (a, self.quotient(b)),
                    (None, Some(b)) if !wholly => (self.quotient(a), b),
                    _ => return None,
                };
                Some(match self.builder.graph[id] {
                    Node::Select { tie, .. } => self.builder.graph.select(gap, tie, a, b),
                    _ => self.builder.graph.min_by(a, b, gap),
                })
            }
            _ => None,
        }
    }

    fn quotient(&mut self, flux: Id) -> Id {
        if let Some(cancelled) = self.cancel(flux, false) {
            return cancelled;
        }
        let slope = self.slope(flux);
        let start = if slope.is_none() { self.limit_at_start(flux) } else { None };
        self.builder.graph.insert(Node::Share { flux, amount: self.amount, slope, start })
    }

    /// `f(x) / x` is `f(0) / x` plus the mean of `f'` from zero to `x`, which helps if the flux vanishes with the amount.
    fn slope(&mut self, flux: Id) -> Option<Id> {
        let (zero, amount) = (self.builder.graph.number(0), self.amount);
        let base = self.builder.graph.rewrite(flux, &mut [(amount, zero)].into());
        if base != zero && !self.vanishes(base) {
            return None;
        }
        let &(_, derivative) = self.builder.gradient(flux).iter().find(|(at, _)| *at == self.state)?;
        let graph = &mut self.builder.graph;
        let below = graph.insert(Node::Below(amount));
        let mean = graph.rewrite(derivative, &mut [(amount, below)].into());
        let rest = (base != zero).then(|| graph.insert(Node::Share { flux: base, amount, slope: None, start: None }));
        Some(rest.map_or(mean, |rest| graph.linear([(mean, 1.into()), (rest, 1.into())])))
    }

    /// Whether a node is zero while no population is negative, as `min(0, y)` is. No bound rests on this.
    fn vanishes(&self, id: Id) -> bool {
        let (graph, mut signs) = (&self.builder.graph, HashMap::new());
        for node in graph.below([id]) {
            let sign = match graph[node] {
                Node::State(_) => Sign::NOT_NEGATIVE,
                _ => graph.sign(node, &mut |operand| signs[&operand]),
            };
            signs.insert(node, sign);
        }
        signs[&id] == Sign::ZERO
    }

    /// L'Hôpital's rule. If `f` and `g` are continuous and start at 0, and `g'` keeps one sign, then `f / g` is a
    /// weighted mean of `f' / g'` over the time so far.
    fn limit_at_start(&mut self, flux: Id) -> Option<Id> {
        let (builder, mut above, mut below) = (&mut *self.builder, flux, self.amount);
        let zero = builder.graph.number(0);
        for order in 0..=ORDERS {
            if builder.at_start(below, true) != zero {
                return (order > 0).then(|| builder.graph.div(above, below));
            }
            let graph = &builder.graph;
            let on_clock = |gap: Id| matches!(graph[graph.factored(gap).1], Node::Clock(_));
            let jumps = |&id: &Id| matches!(graph[id], Node::Select { gap, .. } if !on_clock(gap));
            if graph.below([above, below]).iter().any(jumps) || builder.at_start(above, true) != zero {
                return None;
            }
            (above, below) = (builder.along_flow(above), builder.along_flow(below));
        }
        None
    }
}
