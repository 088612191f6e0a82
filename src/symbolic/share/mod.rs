//! One agent's share of a flux: `flux / x`, and where the amount `x` is zero, its limit as `x` falls to zero.
//!
//! Every rewrite here is an identity for `x > 0`. Where `x` cancels and what is left is continuous, that is the limit
//! as well. Otherwise the flux is read at a nudged amount, so that no rewrite ever meets `x = 0`. Which rewrite is
//! taken is a guess, and changes only the width of the result.

mod speeds;

use foldhash::HashMap;
use rug::Rational;

pub use self::speeds::Speed;
use super::{Builder, Graph, Id, Node, Sign, Supposition};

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
        let mut divider = Divider::new(self, state);
        if let Some(rest) = divider.cancel(flux).filter(|_| divider.builder.graph.is_continuous_in_states(flux)) {
            return rest;
        }
        let share = divider.divide(flux);
        self.with_portions(share)
    }
}

impl<'a, 'b> Divider<'a, 'b> {
    fn new(builder: &'a mut Builder<'b>, state: usize) -> Self {
        let (amount, (cancelled, divided, nudged)) = (builder.graph.state(state), Default::default());
        Self { builder, state, amount, cancelled, divided, nudged }
    }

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
        let slope = self.slope(flux).or_else(|| self.by_partner(flux));
        let start = self.builder.at_start(self.amount, true);
        let plain = (slope.is_none() && Sign::ZERO.within(self.builder.graph.constant_sign(start))).then_some(flux);
        let (flux, amount) = (self.nudge(flux), self.nudge(self.amount));
        self.graph().insert(Node::Share { flux, amount, slope, plain })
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
            false => graph.insert(Node::Share { flux: base, amount: nudged, slope: None, plain: None }),
        };
        Some(graph.linear([(mean, 1.into()), (rest, 1.into())]))
    }

    /// If the flux is `g y`, for an amount `y` that is always `r x`, the share is `g r y / y`. That last quotient is 1, but
    /// 0 where the agent is alone in its state: it then has no partner in `y`.
    fn by_partner(&mut self, flux: Id) -> Option<Id> {
        if !self.builder.graph.is_continuous_in_states(flux) {
            return None;
        }
        let partners = self.builder.model.in_lockstep_with(self.state);
        partners.into_iter().find_map(|(partner, ratio)| {
            let rest = Divider::new(self.builder, partner).cancel(flux)?;
            let (rest, graph) = (self.nudge(rest), self.graph());
            let partner = graph.state(partner);
            let amount = graph.insert(Node::Nudged(partner));
            let filled = graph.insert(Node::Share { flux: partner, amount, slope: None, plain: Some(partner) });
            let share = graph.mul(rest, filled);
            Some(graph.scale(ratio, share))
        })
    }
}

impl Graph {
    /// `a^b / x = (a / x) a^(b - 1)`, given `a / x`. With `b > 1` both sides have a value where `a` is not negative.
    pub(super) fn power_over(&mut self, divided: Id, a: Id, b: Id) -> Id {
        let one = self.number(1);
        let lower = self.sub(b, one);
        let power = self.pow(a, lower);
        self.mul(divided, power)
    }
}
