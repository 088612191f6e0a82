//! Quotients by `c + w e^u`, the usual smooth switch. Far from the switch `e^u` overflows, though the quotient is tame.

use rug::Rational;

use super::{Graph, Id, Node};
use crate::arith::Function;

/// How many products deep a numerator is searched for the exponential.
const DEPTH: usize = 6;

impl Graph {
    /// `a / b`, if `b = c + w e^u` with `w / c > 0`. With the logistic function `σ` and `x = u + ln(w / c)`,
    /// `1 / b = σ(-x) / c` and `e^u / b = σ(x) / w`.
    pub(super) fn over_logistic(&mut self, a: Id, b: Id) -> Option<Id> {
        let (c, (exponential, w)) = match &self[b] {
            Node::Linear(c, terms) if terms.len() == 1 && terms[0].1.cmp0() == c.cmp0() => {
                (c.clone(), terms[0].clone())
            }
            _ => return None,
        };
        let Node::Apply(Function::Exp, u) = self[exponential] else { return None };
        let ratio = self.number(Rational::from(&w / &c));
        let shift = self.apply(Function::Ln, ratio);
        let (rest, sign, divisor) = self.without_factor(a, exponential, DEPTH).map_or((a, -1, c), |rest| (rest, 1, w));
        let x = self.linear([(u, sign.into()), (shift, sign.into())]);
        let switch = self.apply(Function::Logistic, x);
        let product = self.mul(rest, switch);
        Some(self.scale(divisor.recip(), product))
    }

    /// `product / factor`, if the one is written with the other as a factor.
    fn without_factor(&mut self, product: Id, factor: Id, depth: usize) -> Option<Id> {
        let (weight, product) = self.factored(product);
        let rest = match self[product] {
            _ if product == factor => self.number(1),
            Node::Mul(a, b) if depth > 0 => [(a, b), (b, a)].into_iter().find_map(|(part, other)| {
                self.without_factor(part, factor, depth - 1).map(|rest| self.mul(rest, other))
            })?,
            _ => return None,
        };
        Some(self.scale(weight, rest))
    }
}
