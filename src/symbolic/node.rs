//! The operations that a graph is made of.

use rug::Rational;

use crate::arith::Function;

/// The index of a node. A node's operands have smaller indices.
pub type Id = usize;

/// One operation. It has no value where an operand has none, apart from the branch that a selection does not take.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Number(Rational),
    Pi,
    /// The parameter with this index among those that are ranges.
    Range(usize),
    Time,
    /// The sign of the time minus this one: -1, 0 or 1.
    Clock(Rational),
    State(usize),
    /// A constant and weighted terms, in ascending order.
    Linear(Rational, Vec<(Id, Rational)>),
    Mul(Id, Id),
    Div(Id, Id),
    Pow(Id, Id),
    Apply(Function, Id),
    /// The smaller of `a` and `b`. `gap` has the sign of `a - b`, and a value only where both have one.
    Min {
        a: Id,
        b: Id,
        gap: Id,
    },
    /// `a` where `gap < 0`, and `b` where `gap > 0`. At zero, `tie` tells whether it is `a`; the slope at a kink has none.
    Select {
        gap: Id,
        tie: Option<bool>,
        a: Id,
        b: Id,
    },
    /// Zero, where the operand has a value. It is what is left of `0 * ln(x)` or `1 / x - 1 / x`.
    Needs(Id),
    /// `part / whole`, where `rest = whole - part`. Where `part` and `rest` are both zero it is 0, if it has `premises`
    /// and none of them is negative. What it multiplies is then zero too, and the product is continuous.
    Portion {
        part: Id,
        whole: Id,
        rest: Id,
        premises: Option<Box<[Id]>>,
    },
    /// An amount, or `ε > 0` where that is zero. An agent's rate is the limit of its node as `ε` falls to zero.
    Nudged(Id),
    /// One agent's share `flux / amount` of a flux, where `amount` is nudged. `slope` always encloses it too.
    /// `plain` is the flux at the amount itself, which is the same wherever that is not zero.
    Share {
        flux: Id,
        amount: Id,
        slope: Option<Id>,
        plain: Option<Id>,
    },
    /// Any value between zero and the operand.
    Below(Id),
}

impl Node {
    /// The nodes that it reads.
    pub fn operands(&self) -> Vec<Id> {
        let mut operands = Vec::new();
        self.each_operand(|operand| operands.push(operand));
        operands
    }

    /// The same, in the same order, without a list.
    pub fn each_operand(&self, mut visit: impl FnMut(Id)) {
        match *self {
            Self::Number(_) | Self::Pi | Self::Range(_) | Self::Time | Self::Clock(_) | Self::State(_) => {}
            Self::Linear(_, ref terms) => terms.iter().for_each(|term| visit(term.0)),
            Self::Mul(a, b) | Self::Div(a, b) | Self::Pow(a, b) => [a, b].into_iter().for_each(visit),
            Self::Apply(_, a) | Self::Needs(a) | Self::Nudged(a) | Self::Below(a) => visit(a),
            Self::Min { a, b, gap } | Self::Select { gap, a, b, .. } => [gap, a, b].into_iter().for_each(visit),
            Self::Portion { part, whole, rest, ref premises } => {
                [part, whole, rest].iter().chain(premises.iter().flatten()).copied().for_each(visit)
            }
            Self::Share { flux, amount, slope, plain } => {
                [flux, amount].into_iter().chain(slope).chain(plain).for_each(visit)
            }
        }
    }
}
