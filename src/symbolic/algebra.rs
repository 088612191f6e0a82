//! The constructors of nodes. Sums are kept in a normal form, so that equal terms cancel exactly.
//!
//! A rewrite that drops an operand holds only where that operand has a value, so it leaves [`Node::Needs`] in its place.

use std::collections::BTreeMap;

use rug::Rational;

use super::{Graph, Id, Node};
use crate::arith::Function;
use crate::model::constants::{self, affordable};

/// A longer sum stays one term of another, so that sums of sums do not grow with the square of their number.
/// [`Graph::expanded`] sees through that.
pub(super) const FLATTENED: usize = 64;

impl Graph {
    /// A number.
    pub fn number(&mut self, value: impl Into<Rational>) -> Id {
        self.insert(Node::Number(value.into()))
    }

    /// The amount of a state.
    pub fn state(&mut self, state: usize) -> Id {
        self.insert(Node::State(state))
    }

    /// Zero, where `a` has a value.
    pub(super) fn needs(&mut self, a: Id) -> Id {
        match self.factored(a).1 {
            a if self.is_total(a) => self.number(0),
            a if self.is_idle(a) => a,
            a => self.insert(Node::Needs(a)),
        }
    }

    /// `value`, where `dropped` has a value.
    pub(super) fn provided(&mut self, value: Id, dropped: Id) -> Id {
        if self.is_total(dropped) {
            return value;
        }
        let needs = self.needs(dropped);
        self.linear([(value, 1.into()), (needs, 1.into())])
    }

    /// A weighted sum.
    pub fn linear(&mut self, parts: impl IntoIterator<Item = (Id, Rational)>) -> Id {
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
        let terms = self.without_zeros(terms);
        match &terms[..] {
            [] => self.number(constant),
            [(only, weight)] if *weight == 1 && constant.is_zero() => *only,
            _ => self.insert(Node::Linear(constant, terms)),
        }
    }

    /// The constant and the terms of a weighted sum, with every sum within it opened, however long. A term that cancels
    /// stays, with the weight zero.
    pub(super) fn expanded(&self, sum: impl IntoIterator<Item = (Id, Rational)>) -> (Rational, BTreeMap<Id, Rational>) {
        let (mut constant, mut pending, mut terms) = (Rational::new(), BTreeMap::<Id, Rational>::new(), Vec::new());
        sum.into_iter().for_each(|(id, weight)| *pending.entry(id).or_default() += weight);
        // The highest node is no operand of those that are left, so each is met once.
        while let Some((id, weight)) = pending.pop_last() {
            match &self[id] {
                Node::Number(value) => constant += weight * value,
                Node::Linear(offset, inner) if !weight.is_zero() => {
                    inner
                        .iter()
                        .for_each(|(id, own)| *pending.entry(*id).or_default() += Rational::from(own * &weight));
                    constant += weight * offset;
                }
                _ => terms.push((id, weight)),
            }
        }
        (constant, terms.into_iter().collect())
    }

    /// Takes the zeros out of sorted `terms`. One that may have no value stays, as what it needs, with the weight 1.
    fn without_zeros(&mut self, mut terms: Vec<(Id, Rational)>) -> Vec<(Id, Rational)> {
        let zero = |term: &mut (Id, Rational)| term.1.is_zero() || self.is_idle(term.0);
        let dropped: Vec<Id> = terms.extract_if(.., zero).map(|term| term.0).filter(|&id| !self.is_total(id)).collect();
        if !dropped.is_empty() {
            terms.extend(dropped.into_iter().map(|id| (self.needs(id), 1.into())));
            terms.sort_by_key(|term| term.0);
            terms.dedup_by_key(|term| term.0);
        }
        terms
    }

    /// The same `sum`, with its other terms taken into a minimum if they cancel one side of it:
    /// `w min(a, b) - w a = w min(0, b - a)`. The sign of a queue's `x - min(x, servers)` is then evident.
    pub(super) fn tidied(&mut self, sum: Id) -> Id {
        /// Each minimum costs a pass over the sum. One side would have to hold all the other minima, so more are not tried.
        const MINIMA: usize = 16;
        let Node::Linear(_, terms) = &self[sum] else { return sum };
        let minima = Vec::from_iter(terms.iter().filter(|term| matches!(self[term.0], Node::Min { .. })).cloned());
        for (term, weight) in if minima.len() <= MINIMA { minima } else { Vec::new() } {
            let Node::Min { a, b, .. } = self[term] else { continue };
            let others = self.linear([(sum, weight.clone().recip()), (term, (-1).into())]);
            let [a, b] = [a, b].map(|side| self.linear([(side, 1.into()), (others, 1.into())]));
            if !self.is_idle(others) && (self.is_idle(a) || self.is_idle(b)) {
                let min = self.min(a, b);
                return self.scale(weight, min);
            }
        }
        sum
    }

    /// `a - b`.
    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.linear([(a, 1.into()), (b, (-1).into())])
    }

    /// `factor * a`.
    pub fn scale(&mut self, factor: impl Into<Rational>, a: Id) -> Id {
        self.linear([(a, factor.into())])
    }

    /// `a * b`.
    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        match (self.value(a), self.value(b)) {
            (Some(x), Some(y)) if let Some(product) = affordable((x * y).into()) => return self.number(product),
            (Some(factor), _) => return self.scale(factor.clone(), b),
            (_, Some(factor)) => return self.scale(factor.clone(), a),
            _ if self.is_idle(a) => return self.provided(a, b),
            _ if self.is_idle(b) => return self.provided(b, a),
            _ => {}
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
            _ if self.is_idle(a) => {
                let one = self.number(1);
                let reciprocal = self.div(one, b);
                self.provided(a, reciprocal)
            }
            _ => self.over_logistic(a, b).unwrap_or_else(|| {
                let (weight, a) = self.factored(a);
                let quotient = self.insert(Node::Div(a, b));
                self.scale(weight, quotient)
            }),
        }
    }

    /// `a^b`. A whole exponent is multiplied out, so the base may have any sign, and `0^0` is 1.
    pub fn pow(&mut self, a: Id, b: Id) -> Id {
        if let Some(power) = self.value(a).zip(self.value(b)).and_then(|(a, b)| constants::power(a, b)) {
            return self.number(power);
        }
        match self.value(b).filter(|b| b.is_integer()).and_then(|b| b.numer().to_i32()) {
            Some(whole) => self.whole_power(a, whole),
            None if self.value(b).is_some_and(|b| *b == 0.5) => self.apply(Function::Sqrt, a),
            // `(e^u)^b = e^(u b)` for every `u` and `b`, since the base is positive.
            None if let Node::Apply(Function::Exp, exponent) = self[a] => {
                let product = self.mul(exponent, b);
                self.apply(Function::Exp, product)
            }
            None => self.insert(Node::Pow(a, b)),
        }
    }

    fn whole_power(&mut self, a: Id, exponent: i32) -> Id {
        let (one, size) = (self.number(1), exponent.unsigned_abs());
        let power = (0..32 - size.leading_zeros()).rev().fold(one, |power, bit| {
            let square = self.mul(power, power);
            if size >> bit & 1 == 1 { self.mul(square, a) } else { square }
        });
        match exponent {
            ..0 => self.div(one, power),
            0 => self.provided(one, a),
            1.. => power,
        }
    }

    /// `function(a)`.
    pub fn apply(&mut self, function: Function, a: Id) -> Id {
        if let Some(value) = self.value(a).and_then(|value| constants::apply(function, value)) {
            return self.number(value);
        }
        // `sqrt(w u^2) = sqrt(w) |u|`, for `w > 0`.
        let (weight, square) = self.factored(a);
        match self[square] {
            Node::Mul(u, v) if function == Function::Sqrt && u == v && weight.is_positive() => {
                let weight = self.number(weight);
                let (root, size) = (self.apply(function, weight), self.abs(u));
                self.mul(root, size)
            }
            _ => self.insert(Node::Apply(function, a)),
        }
    }

    /// The smaller of `a` and `b`.
    pub fn min(&mut self, a: Id, b: Id) -> Id {
        let gap = self.sub(a, b);
        let order = self.value(a).zip(self.value(b)).map(|(a, b)| a <= b).or(self.is_zero(gap).then_some(true));
        // The gap has a value only where both sides have one, so a side that it rules out needs no mention.
        match order.or_else(|| self.constant_side(gap)) {
            Some(first) => [b, a][usize::from(first)],
            None if a == b => a,
            None => {
                let gap = self.timed(gap);
                self.insert(Node::Min { a, b, gap })
            }
        }
    }

    /// The larger of `a` and `b`, which is `-min(-a, -b)`.
    pub(super) fn max(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = (self.scale(-1, a), self.scale(-1, b));
        let min = self.min(a, b);
        self.scale(-1, min)
    }

    /// `|a|`.
    pub(super) fn abs(&mut self, a: Id) -> Id {
        let negated = self.scale(-1, a);
        self.max(a, negated)
    }

    /// See [`Node::Select`].
    pub(super) fn select(&mut self, gap: Id, tie: Option<bool>, a: Id, b: Id) -> Id {
        let exact = self.value(gap).and_then(|gap| if gap.is_zero() { tie } else { Some(gap.is_negative()) });
        match exact.or_else(|| self.constant_side(gap)) {
            Some(first) => [b, a][usize::from(first)],
            None if a == b => self.provided(a, gap),
            None => self.insert(Node::Select { gap, tie, a, b }),
        }
    }

    /// Whether a constant `gap` is negative or positive, for all values of the parameters, if either is evident.
    fn constant_side(&self, gap: Id) -> Option<bool> {
        self.constant(gap).filter(|gap| !gap.has_zero()).map(|gap| gap.hi() < 0.0)
    }

    /// A node with the sign of `gap`: a clock, where `gap` is a line in the time with exact coefficients.
    pub(super) fn timed(&mut self, gap: Id) -> Id {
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
