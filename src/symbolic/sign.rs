//! The signs that a node can have, from its structure alone.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::collections::HashMap;

use super::{Graph, Id, Node};
use crate::arith::Function;

/// A set of signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sign(u8);

impl Sign {
    /// Below zero.
    pub const NEGATIVE: Self = Self(1);
    /// Exactly zero.
    pub const ZERO: Self = Self(2);
    /// Above zero.
    pub const POSITIVE: Self = Self(4);
    /// Zero or above.
    pub const NOT_NEGATIVE: Self = Self(6);
    /// Nothing is known.
    pub const ANY: Self = Self(7);

    /// The sign of a number that compares so with zero.
    pub fn of(order: Ordering) -> Self {
        Self(1 << (order as i8 + 1))
    }

    /// The signs of the numbers from `lo` to `hi`.
    pub fn between(lo: f64, hi: f64) -> Self {
        Self(u8::from(lo < 0.0) | u8::from(lo <= 0.0 && hi >= 0.0) << 1 | u8::from(hi > 0.0) << 2)
    }

    /// The members.
    pub fn orders(self) -> impl Iterator<Item = Ordering> {
        [Less, Equal, Greater].into_iter().filter(move |&order| Self::of(order).within(self))
    }

    /// Whether it is a subset of `other`.
    pub fn within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }

    /// The union.
    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// The intersection of two sets that both hold the true sign.
    pub fn and(self, other: Self) -> Self {
        assert!(self.0 & other.0 != 0, "two proofs of a sign disagree");
        Self(self.0 & other.0)
    }

    fn pairs(self, other: Self, join: impl Fn(Ordering, Ordering) -> Self) -> Self {
        self.orders().flat_map(|a| other.orders().map(move |b| (a, b))).fold(Self(0), |all, (a, b)| all.or(join(a, b)))
    }

    /// The signs of a product.
    pub fn times(self, other: Self) -> Self {
        let flipped = Self((self.0 & 1) << 2 | self.0 & 2 | self.0 >> 2);
        let parts = [(Self::NEGATIVE, flipped), (Self::ZERO, Self::ZERO), (Self::POSITIVE, self)];
        parts.into_iter().filter(|part| part.0.within(other)).fold(Self(0), |all, part| all.or(part.1))
    }

    fn plus(self, other: Self) -> Self {
        let all = self.or(other);
        if all.0 & 5 == 5 { Self::ANY } else { Self(all.0 & 5 | self.0 & other.0 & 2) }
    }

    /// The signs of the reciprocal, wherever there is one.
    fn reciprocal(self) -> Option<Self> {
        (self != Self::ZERO).then_some(Self(self.0 & 5))
    }
}

impl Graph {
    /// The signs of a constant node.
    pub fn constant_sign(&self, id: Id) -> Sign {
        self.sign(id, &mut |_| Sign::ANY)
    }

    /// The signs of a node wherever it is defined, given those of its operands. The caller supplies a state's and a
    /// clock's. A zero comes only from a factor that vanishes at least linearly, so it never comes from a root.
    pub(super) fn sign(&self, id: Id, of: &mut dyn FnMut(Id) -> Sign) -> Sign {
        let positive_where_defined = |sign: Sign| if sign == Sign::POSITIVE { sign } else { Sign::NOT_NEGATIVE };
        match self[id] {
            Node::Number(ref value) => Sign::of(value.cmp0()),
            _ if let Some(range) = self.constants[id] => Sign::between(range.lo(), range.hi()),
            Node::Time | Node::Apply(Function::Exp | Function::Logistic, _) => Sign::POSITIVE,
            Node::Linear(ref constant, ref terms) => {
                terms.iter().fold(Sign::of(constant.cmp0()), |sum, (term, weight)| {
                    sum.plus(of(*term).times(Sign::of(weight.cmp0())))
                })
            }
            Node::Mul(a, b) if a == b => of(a).pairs(Sign::ZERO, |a, _| Sign::of(if a == Equal { a } else { Greater })),
            Node::Mul(a, b) => of(a).times(of(b)),
            Node::Div(a, b) => of(b).reciprocal().map_or(Sign::ANY, |reciprocal| of(a).times(reciprocal)),
            Node::Pow(a, b) if of(a) == Sign::ZERO && self.constants[b].is_some_and(|b| b.lo() >= 1.0) => Sign::ZERO,
            Node::Pow(a, _) if !of(a).within(Sign::NOT_NEGATIVE) => Sign::ANY,
            Node::Pow(a, _) | Node::Apply(Function::Sqrt, a) => positive_where_defined(of(a)),
            Node::Apply(Function::Tanh, a) => of(a),
            Node::Apply(Function::Sin, a) if of(a) == Sign::ZERO => Sign::ZERO,
            Node::Min { a, b, .. } => of(a).pairs(of(b), |a, b| Sign::of(a.min(b))),
            Node::Select { gap, tie, a, b } => {
                let (a, b) = (of(a), of(b));
                of(gap).pairs(Sign::ZERO, |gap, _| match if gap == Equal { tie } else { Some(gap == Less) } {
                    Some(first) => [b, a][usize::from(first)],
                    None => a.or(b),
                })
            }
            Node::Share { flux, amount, slope, .. } => match (of(amount), slope) {
                // In an empty state the share is a limit, which need not vanish just because the flux does.
                (Sign::ZERO, None) => {
                    of(flux).or(self.sign_supposing(flux, (amount, Sign::POSITIVE), of, &mut HashMap::new()))
                }
                (Sign::POSITIVE, _) | (Sign::NOT_NEGATIVE, None) => of(flux),
                (_, Some(slope)) => of(slope),
                _ => Sign::ANY,
            },
            Node::Below(a) => of(a).or(Sign::ZERO),
            _ => Sign::ANY,
        }
    }

    /// The signs of a node, supposing that the state `node` has the sign `supposed`. `of` gives the other leaves, and
    /// the nodes that cannot depend on it.
    pub(super) fn sign_supposing(
        &self,
        id: Id,
        (node, supposed): (Id, Sign),
        of: &mut dyn FnMut(Id) -> Sign,
        done: &mut HashMap<Id, Sign>,
    ) -> Sign {
        if id <= node || self[id].operands().is_empty() {
            return if id == node { supposed } else { of(id) };
        }
        if let Some(&known) = done.get(&id) {
            return known;
        }
        let sign = self.sign(id, &mut |operand| self.sign_supposing(operand, (node, supposed), of, done));
        done.insert(id, sign);
        sign
    }
}
