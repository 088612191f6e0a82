//! Which way a node moves as one amount rises.

use foldhash::HashMap;

use super::Supposition;
use crate::arith::Function;
use crate::symbolic::{Id, Node, Sign};

/// Finds the signs of `g(y) - g(x)` for `x < y`, where all else stays as it is.
struct Trends<'a, 'b> {
    facts: &'a mut Supposition<'b>,
    state: usize,
    done: HashMap<Id, Sign>,
}

impl Supposition<'_> {
    /// The signs of the node's change as the amount of `state` rises. Any, unless it has a value for all that is supposed.
    pub fn trend(&mut self, id: Id, state: usize) -> Sign {
        if self.fact(id).defined { Trends { facts: self, state, done: HashMap::default() }.of(id) } else { Sign::ANY }
    }
}

impl Trends<'_, '_> {
    fn of(&mut self, id: Id) -> Sign {
        let graph = self.facts.graph;
        if let Some(&known) = self.done.get(&id).or((!graph.reads_state(id)).then_some(&Sign::ZERO)) {
            return known;
        }
        let trend = match graph[id] {
            Node::State(state) if state == self.state => Sign::NOT_NEGATIVE,
            Node::Needs(_) => Sign::ZERO,
            ref node if node.operands().into_iter().all(|operand| self.of(operand) == Sign::ZERO) => Sign::ZERO,
            Node::Linear(_, ref terms) => terms
                .iter()
                .fold(Sign::ZERO, |sum, (term, weight)| sum.plus(self.of(*term).times(Sign::of(weight.cmp0())))),
            // `Δ(a b) = Δa b(y) + a(x) Δb`.
            Node::Mul(a, b) => self.of(a).times(self.facts.sign(b)).plus(self.of(b).times(self.facts.sign(a))),
            Node::Div(a, b) => self.of_quotient(a, b),
            Node::Pow(a, b) if self.of(b) == Sign::ZERO && self.facts.sign(a).within(Sign::NOT_NEGATIVE) => {
                self.of(a).times(self.facts.sign(b))
            }
            Node::Apply(Function::Sin | Function::Cos, _) => Sign::ANY,
            Node::Apply(_, a) => self.of(a),
            Node::Min { a, b, .. } => self.of(a).or(self.of(b)).closure(),
            Node::Select { gap, a, b, .. } if self.of(gap) == Sign::ZERO => self.of(a).or(self.of(b)).closure(),
            _ => Sign::ANY,
        };
        self.done.insert(id, trend);
        trend
    }

    /// For `b > 0` and any `w`, `Δ(a / b)` has the sign of `Δa r - a Δr`, where `r = b - w a`. With the `w` that `b` is
    /// written with, that covers a saturating `a / (K + a)`.
    fn of_quotient(&mut self, a: Id, b: Id) -> Sign {
        if self.facts.sign(b) != Sign::POSITIVE {
            return Sign::ANY;
        }
        let (mut sign, mut trend) = (Sign::POSITIVE, self.of(b));
        if let Node::Linear(constant, terms) = &self.facts.graph[b] {
            (sign, trend) = (Sign::of(constant.cmp0()), Sign::ZERO);
            for (term, weight) in terms.iter().filter(|term| term.0 != a) {
                sign = sign.plus(self.facts.sign(*term).times(Sign::of(weight.cmp0())));
                trend = trend.plus(self.of(*term).times(Sign::of(weight.cmp0())));
            }
        }
        self.of(a).times(sign).plus(self.facts.sign(a).times(trend).times(Sign::NEGATIVE))
    }
}
