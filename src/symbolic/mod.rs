//! Rates as one graph of shared sub-expressions, with sums in a normal form so that equal terms cancel exactly.

mod calculus;
mod fluid;
mod logistic;
mod share;
mod sign;
mod ties;
mod translate;

use std::collections::HashMap;
use std::rc::Rc;

pub use fluid::{Fluid, Flux};
use rug::Rational;
pub use sign::Sign;
pub use translate::Builder;

use crate::arith::{Function, Interval};
use crate::model::constants::{self, affordable};

/// The index of a node. A node's operands have smaller indices.
pub type Id = usize;

/// One operation.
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
    /// The smaller of `a` and `b`. Where `gap` is not zero, it has the sign of `a - b`.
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
    /// One agent's share `flux / amount`, with what encloses it where the amount is near zero: `slope` always, and
    /// the range of `start` on a step that begins at time 0.
    Share {
        flux: Id,
        amount: Id,
        slope: Option<Id>,
        start: Option<Id>,
    },
    /// Any value between zero and the operand.
    Below(Id),
}

impl Node {
    /// The nodes that it reads.
    pub fn operands(&self) -> Vec<Id> {
        match *self {
            Self::Number(_) | Self::Pi | Self::Range(_) | Self::Time | Self::Clock(_) | Self::State(_) => Vec::new(),
            Self::Linear(_, ref terms) => terms.iter().map(|term| term.0).collect(),
            Self::Mul(a, b) | Self::Div(a, b) | Self::Pow(a, b) => vec![a, b],
            Self::Apply(_, a) | Self::Below(a) => vec![a],
            Self::Min { a, b, gap } | Self::Select { gap, a, b, .. } => vec![gap, a, b],
            Self::Share { flux, amount, slope, start } => {
                [flux, amount].into_iter().chain(slope).chain(start).collect()
            }
        }
    }
}

/// The partial derivatives that are not zero, by state in ascending order.
type Gradient = Rc<[(usize, Id)]>;

/// Nodes, each of which occurs once.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    /// Encloses each node that depends on neither the time nor a state.
    constants: Vec<Option<Interval>>,
    index: HashMap<Node, Id>,
    /// The ends of each parameter that is a range.
    pub ranges: Vec<(Rational, Rational)>,
}

impl std::ops::Index<Id> for Graph {
    type Output = Node;
    fn index(&self, id: Id) -> &Node {
        &self.nodes[id]
    }
}

impl Graph {
    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// Whether the node depends on neither the time nor a state.
    pub fn is_constant(&self, id: Id) -> bool {
        self.constants[id].is_some()
    }

    /// The node's value, if it is a plain number.
    pub fn value(&self, id: Id) -> Option<&Rational> {
        if let Node::Number(value) = &self[id] { Some(value) } else { None }
    }

    fn is_zero(&self, id: Id) -> bool {
        self.value(id).is_some_and(Rational::is_zero)
    }

    /// The `roots` and all that they read, in ascending order.
    pub fn below(&self, roots: impl IntoIterator<Item = Id>) -> Vec<Id> {
        let (mut seen, mut pending) = (vec![false; self.size()], Vec::from_iter(roots));
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id], true) {
                pending.extend(self[id].operands());
            }
        }
        (0..self.size()).filter(|&id| seen[id]).collect()
    }

    fn insert(&mut self, node: Node) -> Id {
        if let Some(&id) = self.index.get(&node) {
            return id;
        }
        self.constants.push(self.enclose(&node));
        self.nodes.push(node.clone());
        self.index.insert(node, self.nodes.len() - 1);
        self.nodes.len() - 1
    }

    fn enclose(&self, node: &Node) -> Option<Interval> {
        let of = |id: Id| self.constants[id];
        Some(match *node {
            Node::Number(ref value) => Interval::enclosing(value),
            Node::Pi => Interval::pi(),
            Node::Range(k) => Interval::enclosing(&self.ranges[k].0).hull(Interval::enclosing(&self.ranges[k].1)),
            Node::Time | Node::Clock(_) | Node::State(_) | Node::Share { .. } | Node::Below(_) => return None,
            Node::Linear(ref constant, ref terms) => {
                terms.iter().try_for_each(|term| of(term.0).map(drop))?;
                let add = |sum, (id, weight): &(Id, Rational)| Some(sum + of(*id)? * Interval::enclosing(weight));
                terms.iter().try_fold(Interval::enclosing(constant), add)?
            }
            Node::Mul(a, b) => of(a)? * of(b)?,
            Node::Div(a, b) => of(a)? / of(b)?,
            Node::Pow(a, b) => of(a)?.pow(of(b)?),
            Node::Apply(function, a) => of(a)?.apply(function),
            Node::Min { a, b, gap } => of(gap).and(Some(of(a)?.min(of(b)?)))?,
            Node::Select { gap, a, b, .. } => of(gap).and(Some(of(a)?.hull(of(b)?)))?,
        })
    }

    /// A number.
    pub fn number(&mut self, value: impl Into<Rational>) -> Id {
        self.insert(Node::Number(value.into()))
    }

    /// The amount of a state.
    pub fn state(&mut self, state: usize) -> Id {
        self.insert(Node::State(state))
    }

    /// A weighted sum.
    pub fn linear(&mut self, parts: impl IntoIterator<Item = (Id, Rational)>) -> Id {
        /// A longer sum stays one term of another, so that sums of sums do not grow with the square of their number.
        const FLATTENED: usize = 64;
        let (mut constant, mut terms) = (Rational::new(), Vec::new());
        for (id, weight) in parts {
            match &self[id] {
                _ if constants::bits(&weight) > 1 << 12 => terms.push((id, weight)),
                Node::Number(value) if constants::bits(value) <= 1 << 16 => constant += weight * value,
                Node::Linear(offset, inner)
                    if inner.len() <= FLATTENED && inner.iter().all(|term| constants::bits(&term.1) <= 1 << 12) =>
                {
                    constant += Rational::from(offset * &weight);
                    terms.extend(inner.iter().map(|(id, own)| (*id, Rational::from(own * &weight))));
                }
                _ => terms.push((id, weight)),
            }
        }
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|later, first| later.0 == first.0 && (first.1 += &later.1, true).1);
        terms.retain(|term| !term.1.is_zero() && !self.is_zero(term.0));
        match &terms[..] {
            [] => self.number(constant),
            [(only, weight)] if *weight == 1 && constant.is_zero() => *only,
            _ => self.insert(Node::Linear(constant, terms)),
        }
    }

    /// `a - b`.
    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.linear([(a, 1.into()), (b, (-1).into())])
    }

    /// `factor * a`.
    pub fn scale(&mut self, factor: impl Into<Rational>, a: Id) -> Id {
        self.linear([(a, factor.into())])
    }

    /// The node as a weight times another node.
    fn factored(&self, id: Id) -> (Rational, Id) {
        match &self[id] {
            Node::Linear(constant, terms) if constant.is_zero() && terms.len() == 1 => (terms[0].1.clone(), terms[0].0),
            _ => (1.into(), id),
        }
    }

    /// `a * b`.
    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        match (self.value(a), self.value(b)) {
            (Some(x), Some(y)) if let Some(product) = affordable((x * y).into()) => return self.number(product),
            (Some(factor), _) => return self.scale(factor.clone(), b),
            (_, Some(factor)) => return self.scale(factor.clone(), a),
            (None, None) => {}
        }
        let ((first, x), (second, y)) = (self.factored(a), self.factored(b));
        let (weight, x, y) = affordable(first * second).map_or((1.into(), a, b), |weight| (weight, x, y));
        let product = self.insert(Node::Mul(x.min(y), x.max(y)));
        self.scale(weight, product)
    }

    /// `a / b`.
    pub fn div(&mut self, a: Id, b: Id) -> Id {
        match self.value(b) {
            Some(divisor) if !divisor.is_zero() => {
                let reciprocal = self.number(divisor.clone().recip());
                self.mul(reciprocal, a)
            }
            None if self.is_zero(a) => a,
            _ => self.over_logistic(a, b).unwrap_or_else(|| {
                let (weight, a) = self.factored(a);
                let quotient = self.insert(Node::Div(a, b));
                self.scale(weight, quotient)
            }),
        }
    }

    /// `a^b`. A whole exponent is multiplied out, so the base may have any sign.
    pub fn pow(&mut self, a: Id, b: Id) -> Id {
        if let Some(power) = self.value(a).zip(self.value(b)).and_then(|(a, b)| constants::power(a, b)) {
            return self.number(power);
        }
        match self.value(b).filter(|b| b.is_integer()).and_then(|b| b.numer().to_i32()) {
            Some(whole) => {
                let one = self.number(1);
                let power = (0..32 - whole.unsigned_abs().leading_zeros()).rev().fold(one, |power, bit| {
                    let square = self.mul(power, power);
                    if whole.unsigned_abs() >> bit & 1 == 1 { self.mul(square, a) } else { square }
                });
                if whole < 0 { self.div(one, power) } else { power }
            }
            None if self.value(b).is_some_and(|b| *b == 0.5) => self.apply(Function::Sqrt, a),
            None if let Node::Apply(Function::Exp, exponent) = self[a] => {
                let product = self.mul(exponent, b);
                self.apply(Function::Exp, product)
            }
            None => self.insert(Node::Pow(a, b)),
        }
    }

    /// `function(a)`.
    pub fn apply(&mut self, function: Function, a: Id) -> Id {
        match self.value(a).and_then(|value| constants::apply(function, value)) {
            Some(value) => self.number(value),
            None => self.insert(Node::Apply(function, a)),
        }
    }

    /// The smaller of `a` and `b`.
    pub fn min(&mut self, a: Id, b: Id) -> Id {
        let gap = self.sub(a, b);
        self.min_by(a, b, gap)
    }

    fn min_by(&mut self, a: Id, b: Id, gap: Id) -> Id {
        let order = self.value(a).zip(self.value(b)).map(|(a, b)| a <= b);
        match order.or_else(|| self.constants[gap].filter(|gap| !gap.has_zero()).map(|gap| gap.hi() < 0.0)) {
            Some(first) => [b, a][usize::from(first)],
            None if a == b => a,
            None => self.insert(Node::Min { a, b, gap }),
        }
    }

    fn select(&mut self, gap: Id, tie: Option<bool>, a: Id, b: Id) -> Id {
        let exact = self.value(gap).and_then(|gap| if gap.is_zero() { tie } else { Some(gap.is_negative()) });
        match exact.or_else(|| self.constants[gap].filter(|gap| !gap.has_zero()).map(|gap| gap.hi() < 0.0)) {
            Some(first) => [b, a][usize::from(first)],
            None if a == b => a,
            None => self.insert(Node::Select { gap, tie, a, b }),
        }
    }

    /// A node with the sign of `gap`: a clock, where `gap` is a line in the time with exact coefficients.
    fn timed(&mut self, gap: Id) -> Id {
        let (slope, zero) = match &self[gap] {
            Node::Time => (1, Rational::new()),
            Node::Linear(constant, terms) if terms.len() == 1 && self[terms[0].0] == Node::Time => {
                (terms[0].1.cmp0() as i8, -Rational::from(constant / &terms[0].1))
            }
            _ => return gap,
        };
        let clock = self.insert(Node::Clock(zero));
        self.scale(slope, clock)
    }
}
