//! The sign of `f(a) - f(b)` for a monotone `f`, which neither term shows alone. The shorter of `d` queues has the rate
//! `(x + y)^d - y^d`, with the sign of `x`.

use rug::Rational;

use crate::arith::Function;
use crate::symbolic::facts::{Fact, range};
use crate::symbolic::{Graph, Id, Node, Sign};

/// A function that two terms apply to different arguments.
#[derive(Clone, Copy)]
enum Common {
    /// It multiplies or divides by this node.
    Factor(Id),
    /// It raises to this exponent.
    Power(Id),
    /// It rises strictly throughout its domain.
    Rising,
}

impl Graph {
    /// Whether the node is `w (f(a) - f(b))`, with a power or an elementary function in `f`. Its fact then depends on
    /// nodes further down than its operands. One that is nudged is left out, since a strict sign may be lost in the limit.
    pub(in crate::symbolic::facts) fn is_difference(&self, id: Id) -> bool {
        let Node::Linear(constant, terms) = &self[id] else { return false };
        let Some((_, mut pair)) = opposed(constant, terms).filter(|_| !self.is_nudged(id)) else { return false };
        loop {
            match self.common(pair) {
                Some((Common::Factor(_), inner)) => pair = inner,
                found => return found.is_some(),
            }
        }
    }

    /// The signs of such a node wherever it has a value, given the fact about each node below it.
    pub(in crate::symbolic::facts) fn sign_of_difference(&self, id: Id, of: &mut dyn FnMut(Id) -> Fact) -> Sign {
        let (mut sum, mut outer) = (vec![(id, Rational::from(1))], Sign::POSITIVE);
        loop {
            // A term that cancels has a value, since the node has one.
            let (constant, terms) = self.expanded(sum);
            let terms = Vec::from_iter(terms.into_iter().filter(|term| !term.1.is_zero()));
            let inner = opposed(&constant, &terms).and_then(|(sign, pair)| {
                let (common, [a, b]) = self.common(pair)?;
                let trend = match common {
                    Common::Factor(factor) => of(factor).sign,
                    // Only a whole exponent gives a negative base a power.
                    Common::Power(exponent) => {
                        let exponent = of(exponent);
                        let bases = of(a).is_never_negative() && of(b).is_never_negative();
                        (bases || !range::may_be_whole(exponent.range)).then_some(exponent.sign)?
                    }
                    Common::Rising => Sign::POSITIVE,
                };
                Some((sign.times(trend), a, b))
            });
            let Some((sign, a, b)) = inner else {
                let add = |sum: Sign, (term, by): &(Id, Rational)| sum.plus(of(*term).sign.times(Sign::of(by.cmp0())));
                return terms.iter().fold(Sign::of(constant.cmp0()), add).times(outer);
            };
            (sum, outer) = (vec![(a, 1.into()), (b, (-1).into())], outer.times(sign));
        }
    }

    /// For `f(a)` and `f(b)`, the function and its two arguments.
    fn common(&self, [first, second]: [Id; 2]) -> Option<(Common, [Id; 2])> {
        match (&self[first], &self[second]) {
            (&Node::Mul(a, b), &Node::Mul(c, d)) => [(a, b, c, d), (a, b, d, c), (b, a, c, d), (b, a, d, c)]
                .into_iter()
                .find_map(|(factor, a, same, b)| (factor == same).then_some((Common::Factor(factor), [a, b]))),
            (&Node::Div(a, divisor), &Node::Div(b, same)) if divisor == same => Some((Common::Factor(divisor), [a, b])),
            (&Node::Pow(a, power), &Node::Pow(b, same)) if power == same => Some((Common::Power(power), [a, b])),
            (&Node::Apply(function, a), &Node::Apply(same, b)) if function == same => match function {
                Function::Exp | Function::Ln | Function::Sqrt | Function::Tanh | Function::Logistic => {
                    Some((Common::Rising, [a, b]))
                }
                Function::Sin | Function::Cos => None,
            },
            _ => None,
        }
    }
}

/// For a sum `w (a - b)`, the sign of `w` and the two nodes.
fn opposed(constant: &Rational, terms: &[(Id, Rational)]) -> Option<(Sign, [Id; 2])> {
    let [(a, weight), (b, other)] = terms else { return None };
    (constant.is_zero() && *weight == *other.as_neg()).then(|| (Sign::of(weight.cmp0()), [*a, *b]))
}
