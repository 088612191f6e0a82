//! One agent's share of a flux: `flux / x`, and where the amount `x` is zero, its limit as `x` falls to zero.
//!
//! Every rewrite here is an identity for `x > 0`. Where `x` cancels and what is left is continuous, that is the limit
//! as well. Otherwise the flux is read at a nudged amount, so that no rewrite ever meets `x = 0`. Which rewrite is
//! taken is a guess, and changes only the width of the result.

use foldhash::HashMap;
use rug::Rational;

use super::{Builder, Graph, Id, Node, Sign, Supposition};

/// The most derivatives taken to find a limit at time 0. A state at the end of a longer line of empty ones gets a
/// wider rate on the first step.
const ORDERS: usize = 4;

/// Divides nodes by the amount of one state.
struct Divider<'a, 'b> {
    builder: &'a mut Builder<'b>,
    state: usize,
    amount: Id,
    cancelled: HashMap<Id, Option<Id>>,
    divided: HashMap<Id, Id>,
    /// Each node as it is at the nudged amount.
    nudged: HashMap<Id, Id>,
}

impl Builder<'_> {
    /// The node of `flux` divided by the amount of `state`.
    pub fn share(&mut self, flux: Id, state: usize) -> Id {
        let amount = self.graph.state(state);
        let (cancelled, divided, nudged) = Default::default();
        let mut divider = Divider { builder: self, state, amount, cancelled, divided, nudged };
        if let Some(rest) = divider.cancel(flux).filter(|_| divider.builder.graph.is_continuous_in_states(flux)) {
            return rest;
        }
        let share = divider.divide(flux);
        self.graph.with_portions(share)
    }
}

impl Divider<'_, '_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.builder.graph
    }

    /// `id / x`, if `x` cancels against a factor of every term and every branch.
    fn cancel(&mut self, id: Id) -> Option<Id> {
        if let Some(&known) = self.cancelled.get(&id) {
            return known;
        }
        let result = self.cancel_once(id);
        self.cancelled.insert(id, result);
        result
    }

    fn cancel_once(&mut self, id: Id) -> Option<Id> {
        let graph = &self.builder.graph;
        match graph[id] {
            _ if id == self.amount => Some(self.graph().number(1)),
            _ if graph.is_idle(id) => Some(id),
            _ if id < self.amount => None,
            Node::Linear(ref constant, ref terms) if constant.is_zero() => {
                // A shared sum is long, and nearly always fails at its first term.
                let (count, mut cancelled) = (terms.len(), Vec::new());
                for at in 0..count {
                    let Node::Linear(_, terms) = &self.builder.graph[id] else { return None };
                    let (term, weight) = terms[at].clone();
                    cancelled.push((self.cancel(term)?, weight));
                }
                Some(self.graph().linear(cancelled))
            }
            Node::Mul(a, b) => {
                let (cancelled, other) = self.cancel(a).map(|a| (a, b)).or_else(|| Some((self.cancel(b)?, a)))?;
                Some(self.graph().mul(cancelled, other))
            }
            // The quotient is the portion wherever it has a value.
            Node::Div(a, b) | Node::Portion { part: a, whole: b, .. } => self.cancel(a).map(|a| self.graph().div(a, b)),
            Node::Pow(a, b) if graph.constant(b).is_some_and(|exponent| exponent.lo() > 1.0) => {
                let cancelled = self.cancel(a)?;
                Some(self.graph().power_over(cancelled, a, b))
            }
            // `min(a, b) / x = min(a / x, b / x)`, since `x > 0`.
            Node::Min { a, b, .. } => {
                let (a, b) = (self.cancel(a)?, self.cancel(b)?);
                Some(self.graph().min(a, b))
            }
            Node::Select { gap, tie, a, b } => {
                let (a, b) = (self.cancel(a)?, self.cancel(b)?);
                Some(self.graph().select(gap, tie, a, b))
            }
            _ => None,
        }
    }

    /// The node at the nudged amount.
    fn nudge(&mut self, id: Id) -> Id {
        if self.nudged.is_empty() {
            let nudged = self.builder.graph.insert(Node::Nudged(self.amount));
            self.nudged.insert(self.amount, nudged);
        }
        self.builder.graph.rewrite(id, &mut self.nudged)
    }

    /// `id / x` at the nudged amount, with the division taken as far down as the parts that vanish with `x`.
    fn divide(&mut self, id: Id) -> Id {
        if let Some(&known) = self.divided.get(&id) {
            return known;
        }
        let result = match self.cancel(id) {
            Some(rest) => self.nudge(rest),
            None => self.divide_once(id),
        };
        self.divided.insert(id, result);
        result
    }

    fn divide_once(&mut self, id: Id) -> Id {
        match self.builder.graph[id].clone() {
            Node::Linear(constant, terms) => self.divide_sum(id, constant, terms),
            Node::Mul(a, b) if let Some((fading, other)) = self.fading_factor(a, b) => {
                let (fading, other) = (self.divide(fading), self.nudge(other));
                self.graph().mul(fading, other)
            }
            Node::Div(a, b) | Node::Portion { part: a, whole: b, .. } if self.vanishes(a) => {
                let (above, below) = (self.divide(a), self.nudge(b));
                self.graph().div(above, below)
            }
            Node::Pow(a, b) if self.builder.graph.constant(b).is_some_and(|b| b.lo() > 1.0) && self.vanishes(a) => {
                let (divided, base) = (self.divide(a), self.nudge(a));
                self.graph().power_over(divided, base, b)
            }
            Node::Min { a, b, .. } => {
                let (gap, first, second) = (self.graph().sub(a, b), self.divide(a), self.divide(b));
                let gap = self.nudge(gap);
                self.graph().insert(Node::Min { a: first, b: second, gap })
            }
            Node::Select { gap, tie, a, b } => {
                let (gap, a, b) = (self.nudge(gap), self.divide(a), self.divide(b));
                self.graph().select(gap, tie, a, b)
            }
            _ => self.quotient(id),
        }
    }

    /// Divides the terms that vanish one by one, and the others together.
    fn divide_sum(&mut self, id: Id, constant: Rational, terms: Vec<(Id, Rational)>) -> Id {
        if let ([(only, weight)], true) = (&terms[..], constant.is_zero()) {
            let divided = self.divide(*only);
            return self.graph().scale(weight.clone(), divided);
        }
        let (fading, mut others): (Vec<_>, Vec<_>) = terms.into_iter().partition(|term| self.vanishes(term.0));
        if fading.is_empty() {
            return self.quotient(id);
        }
        others.push((self.graph().number(constant), 1.into()));
        let others = self.graph().linear(others);
        let parts = fading.into_iter().chain([(others, 1.into())]);
        let divided: Vec<_> = parts.map(|(term, weight)| (self.divide(term), weight)).collect();
        self.graph().linear(divided)
    }

    /// The factor to divide, and the other one. A root vanishes too slowly, so any other factor is better.
    fn fading_factor(&self, a: Id, b: Id) -> Option<(Id, Id)> {
        let fading = [(a, b), (b, a)].into_iter().filter(|pair| self.vanishes(pair.0));
        fading.min_by_key(|pair| !self.at_zero().is_lipschitz(pair.0))
    }

    /// What holds where the state is empty and no other is negative.
    fn at_zero(&self) -> Supposition<'_> {
        self.builder.graph.usually().emptying(self.state)
    }

    fn vanishes(&self, id: Id) -> bool {
        self.at_zero().sign(id) == Sign::ZERO
    }

    fn quotient(&mut self, flux: Id) -> Id {
        let slope = self.slope(flux);
        let start = if slope.is_none() { self.limit_at_start(flux) } else { None };
        let (flux, amount) = (self.nudge(flux), self.nudge(self.amount));
        self.graph().insert(Node::Share { flux, amount, slope, start })
    }

    /// `f(x) / x` is `f(0) / x` plus the mean of `f'` from zero to `x`, if `f` is continuous there and `f'` is bounded.
    /// The node has an enclosure only if `f'` has one on all of `[0, x]`. It helps if the flux vanishes with the amount.
    fn slope(&mut self, flux: Id) -> Option<Id> {
        let (zero, amount) = (self.graph().number(0), self.amount);
        let base = self.graph().rewrite(flux, &mut HashMap::from_iter([(amount, zero)]));
        let graph = &self.builder.graph;
        if !graph.is_continuous_in_states(flux) || graph.usually().sign(base) != Sign::ZERO {
            return None;
        }
        let &(_, derivative) = self.builder.gradient(flux).iter().find(|(at, _)| *at == self.state)?;
        let nudged = self.nudge(amount);
        let graph = self.graph();
        let below = graph.insert(Node::Below(nudged));
        let mean = graph.rewrite(derivative, &mut HashMap::from_iter([(amount, below)]));
        let rest = match graph.is_idle(base) {
            true => base,
            false => graph.insert(Node::Share { flux: base, amount: nudged, slope: None, start: None }),
        };
        Some(graph.linear([(mean, 1.into()), (rest, 1.into())]))
    }

    /// L'Hôpital's rule. If `f` and `g` are continuous and start at 0, and `g'` keeps one sign, then `f / g` is a
    /// weighted mean of `f' / g'` over the time so far. The amount is then not zero after time 0.
    fn limit_at_start(&mut self, flux: Id) -> Option<Id> {
        let (builder, mut above, mut below) = (&mut *self.builder, flux, self.amount);
        let zero = builder.graph.number(0);
        for order in 0..=ORDERS {
            if builder.at_start(below, true) != zero {
                return (order > 0).then(|| builder.graph.div(above, below));
            }
            let graph = &builder.graph;
            let jumps = |&id: &Id| graph.switch_of(&graph[id]).is_some_and(|switch| !graph.is_clock(switch));
            if graph.below([above, below]).iter().any(jumps) || builder.at_start(above, true) != zero {
                return None;
            }
            (above, below) = (builder.along_flow(above), builder.along_flow(below));
        }
        None
    }
}

impl Graph {
    /// `a^b / x = (a / x) a^(b - 1)`, given `a / x`. With `b > 1` both sides have a value where `a` is not negative.
    fn power_over(&mut self, divided: Id, a: Id, b: Id) -> Id {
        let one = self.number(1);
        let lower = self.sub(b, one);
        let power = self.pow(a, lower);
        self.mul(divided, power)
    }
}
