//! The fact about a node, from those about its operands.

use super::{Fact, Limit, Region, Times, range};
use crate::arith::bound::TINY;
use crate::arith::{Function, Interval};
use crate::symbolic::{Graph, Id, Node, Sign};

impl Graph {
    /// The fact about any node but a state, given the fact about each operand.
    pub(super) fn fact(&self, id: Id, region: Region<'_>, of: &mut dyn FnMut(Id) -> Fact) -> Fact {
        match self[id] {
            _ if let Some(range) = self.constant(id).filter(|it| self.ranges.is_empty() && !it.has_zero()) => {
                Fact::within(range)
            }
            Node::Min { a, b, gap } | Node::Select { gap, a, b, .. } if let Some(first) = self.branch(id, of(gap)) => {
                of(if first { a } else { b }).needing(of(gap))
            }
            Node::Nudged(amount) => nudged(of(amount)),
            _ if self.is_nudged(id) => self.operation(id, region, of).tending(self.limit(id, region, of)),
            _ => self.operation(id, region, of),
        }
    }

    /// Whether a minimum or a selection takes its first branch throughout, or its second, given the fact about its `gap`.
    pub(super) fn branch(&self, id: Id, gap: Fact) -> Option<bool> {
        let Node::Select { tie, .. } = self[id] else { return gap.side_where_defined() };
        let taken = |order: std::cmp::Ordering| if order.is_eq() { tie } else { Some(order.is_lt()) };
        gap.sign.orders().map(taken).reduce(|a, b| a.filter(|_| a == b)).flatten()
    }

    /// Whether the node is a portion that has a value from 0 to 1 wherever its operands have values, given the facts
    /// about those. No 0 / 0 is enclosed without this.
    pub fn is_fraction(&self, id: Id, of: &mut dyn FnMut(Id) -> Fact) -> bool {
        let Node::Portion { part, whole, rest, ref premises } = self[id] else { return false };
        [part, rest].iter().all(|&it| of(it).is_never_negative())
            && ([part, whole, rest].iter().any(|&it| of(it).sign == Sign::POSITIVE)
                || premises.as_ref().is_some_and(|all| all.iter().all(|&it| of(it).is_never_negative())))
    }

    /// The operation on numbers with these facts.
    fn operation(&self, id: Id, region: Region<'_>, of: &mut dyn FnMut(Id) -> Fact) -> Fact {
        match self[id] {
            Node::Number(ref value) => Fact::new(Sign::of(value.cmp0()), range::enclosing(value), true),
            Node::Pi => Fact::within(Interval::pi()),
            Node::Range(k) => between(&region.ranges[k].0, &region.ranges[k].1),
            Node::Time => time(region.times),
            Node::Clock(ref at) => Fact::new(clock(at, region.times), Interval::new(-1.0, 1.0), true),
            Node::Linear(ref constant, ref terms) if self.is_difference(id) => {
                let sum = self.fact_of_sum((constant, terms), region, of);
                sum.and(Fact::new(self.sign_of_difference(id, of), Interval::WHOLE, false))
            }
            Node::Linear(ref constant, ref terms) => self.fact_of_sum((constant, terms), region, of),
            Node::Mul(a, b) if a == b => Fact::new(of(a).sign.abs(), range::square(of(a).range), of(a).defined),
            Node::Mul(a, b) => product(of(a), of(b)),
            Node::Div(a, b) => product(of(a), reciprocal(of(b))),
            Node::Pow(a, b) => power(of(a), of(b)),
            Node::Apply(function, a) => apply(function, of(a)),
            // `min(a, -a) = -|a|`.
            Node::Min { a, b, .. } if self.are_opposite(a, b) => {
                let a = of(a);
                Fact::new(a.sign.abs().times(Sign::NEGATIVE), -a.range.abs(), a.defined)
            }
            Node::Min { a, b, .. } => {
                let (a, b) = (of(a), of(b));
                Fact::new(a.sign.min(b.sign), range::min(a.range, b.range), a.defined && b.defined)
            }
            Node::Select { gap, a, b, .. } => either(of(a), of(b)).needing(of(gap)),
            Node::Needs(a) => Fact::signed(Sign::ZERO).needing(of(a)),
            Node::Portion { part, whole, rest, .. } => portion(of(part), of(whole), of(rest), self.is_fraction(id, of)),
            // `x / x` is 1, and `0 / ε` is 0.
            Node::Share { flux, amount, .. } if self[amount] == Node::Nudged(flux) => {
                let amount = of(flux);
                let filled = amount.sign.abs();
                Fact::new(filled, Interval::new(f64::from(filled == Sign::POSITIVE), 1.0), amount.defined)
            }
            Node::Share { flux, amount, slope, .. } => {
                let quotient = product(of(flux), reciprocal(of(amount)));
                // The slope says something only if it has a value all the way from zero to the amount.
                let mean = slope.map(&mut *of).filter(|slope| slope.defined);
                mean.map_or(quotient, |mean| quotient.and(Fact::new(convex(mean.sign), mean.range, false)))
            }
            Node::Below(a) => either(of(a), Fact::signed(Sign::ZERO)),
            Node::State(_) | Node::Nudged(_) => Fact::NOTHING,
        }
    }

    /// An operation that has a value at the finite limits of its operands is continuous there, unless it is a selection,
    /// whose limits are its branches', or a quotient that has been given a value at zero.
    fn limit(&self, id: Id, region: Region<'_>, of: &mut dyn FnMut(Id) -> Fact) -> Limit {
        let read = match self[id] {
            Node::Min { a, b, .. } | Node::Select { a, b, .. } => vec![a, b],
            Node::Portion { part: a, whole: b, .. } | Node::Share { flux: a, amount: b, .. } => vec![a, b],
            ref node => node.operands(),
        };
        if read.iter().all(|&operand| of(operand).limit == Limit::Same) && !matches!(self[id], Node::Select { .. }) {
            return Limit::Same;
        }
        let limits: Option<Vec<Fact>> = read.iter().map(|&operand| of(operand).of_limit()).collect();
        let limit = limits.map(|limits| match self[id] {
            Node::Select { .. } => either(limits[0], limits[1]),
            Node::Portion { .. } | Node::Share { .. } => product(limits[0], reciprocal(limits[1])),
            _ => self.operation(id, region, &mut |operand| of(operand).of_limit().unwrap_or(Fact::NOTHING)),
        });
        match (limit.filter(|limit| limit.defined), &self[id]) {
            (Some(limit), _) => Limit::Finite(limit.sign),
            (None, &Node::Share { slope: Some(slope), .. }) if of(slope).defined => {
                of(slope).of_limit().map_or(Limit::Unknown, |limit| Limit::Finite(convex(limit.sign)))
            }
            (None, _) => Limit::Unknown,
        }
    }

    /// Whether the node is proved to have no value anywhere, by its own operation, given the facts about its operands.
    pub(super) fn is_outside_domain(&self, id: Id, of: &mut dyn FnMut(Id) -> Fact) -> bool {
        match self[id] {
            Node::Div(_, divisor) => of(divisor).sign == Sign::ZERO,
            Node::Apply(Function::Ln, a) => !Sign::POSITIVE.within(of(a).sign),
            Node::Apply(Function::Sqrt, a) => of(a).sign == Sign::NEGATIVE,
            Node::Pow(a, b) if of(a).sign == Sign::NEGATIVE => !range::may_be_whole(of(b).range),
            Node::Pow(a, b) => of(a).sign == Sign::ZERO && of(b).sign == Sign::NEGATIVE,
            _ => false,
        }
    }
}

fn between(lo: &rug::Rational, hi: &rug::Rational) -> Fact {
    let sign = convex(Sign::of(lo.cmp0()).or(Sign::of(hi.cmp0())));
    Fact::new(sign, range::enclosing(lo).hull(range::enclosing(hi)), true)
}

fn time(times: Times<'_>) -> Fact {
    match times {
        Times::All => Fact::signed(Sign::NOT_NEGATIVE),
        Times::At(time) | Times::After(time) => between(time, time),
        Times::Between(from, to) => between(from, to).and(Fact::signed(Sign::POSITIVE)),
        Times::Beyond(from) => {
            Fact::new(Sign::POSITIVE, Interval::new(range::enclosing(from).lo(), f64::INFINITY), true)
        }
    }
}

/// The signs of the time minus `at`.
fn clock(at: &rug::Rational, times: Times<'_>) -> Sign {
    match times {
        Times::At(time) => Sign::of(time.cmp(at)),
        Times::After(from) | Times::Between(from, _) | Times::Beyond(from) if at <= from => Sign::POSITIVE,
        Times::After(_) => Sign::NEGATIVE,
        Times::Between(_, to) if at >= to => Sign::NEGATIVE,
        Times::Between(..) | Times::Beyond(_) | Times::All => Sign::ANY,
    }
}

/// The signs of a mean of numbers with these signs.
fn convex(sign: Sign) -> Sign {
    if Sign::NOT_ZERO.within(sign) { Sign::ANY } else { sign }
}

fn either(a: Fact, b: Fact) -> Fact {
    Fact::new(a.sign.or(b.sign), a.range.hull(b.range), a.defined && b.defined)
}

/// Both factors are numbers wherever the product has a value, so a zero factor makes it zero.
fn product(a: Fact, b: Fact) -> Fact {
    Fact::new(a.sign.times(b.sign), range::product(a.range, b.range), a.defined && b.defined)
}

fn reciprocal(a: Fact) -> Fact {
    let sign = a.sign.meet(Sign::NOT_ZERO).unwrap_or(Sign::ANY);
    Fact::new(sign, range::reciprocal(a.range), a.defined && a.sign.within(Sign::NOT_ZERO))
}

/// A negative base has a power only if the exponent is whole, and nothing is claimed of that.
fn power(base: Fact, exponent: Fact) -> Fact {
    if !base.is_never_negative() && range::may_be_whole(exponent.range) {
        return Fact::new(Sign::ANY, Interval::WHOLE, false);
    }
    let (sign, inside) = match (base.sign, exponent.sign) {
        (Sign::POSITIVE, _) => (Sign::POSITIVE, true),
        (Sign::ZERO, Sign::POSITIVE) => (Sign::ZERO, true),
        (_, sign) => (Sign::NOT_NEGATIVE, base.is_never_negative() && sign == Sign::POSITIVE),
    };
    Fact::new(sign, range::power(base.range, exponent.range), inside && base.defined && exponent.defined)
}

/// The range gives the sign, but where it underflows to zero.
fn apply(function: Function, a: Fact) -> Fact {
    let (sign, inside) = match function {
        Function::Exp | Function::Logistic => (Sign::POSITIVE, true),
        Function::Tanh => (a.sign, true),
        Function::Sin | Function::Cos => (Sign::ANY, true),
        Function::Sqrt => (a.sign.meet(Sign::NOT_NEGATIVE).unwrap_or(Sign::ANY), a.is_never_negative()),
        Function::Ln => (Sign::ANY, a.sign == Sign::POSITIVE),
    };
    Fact::new(sign, range::apply(function, a.range), inside && a.defined)
}

/// With `part >= 0` and `rest >= 0` any value that it has is from 0 to 1, and positive where `part` is.
fn portion(part: Fact, whole: Fact, rest: Fact, is_fraction: bool) -> Fact {
    let quotient = product(part, reciprocal(whole));
    let fact = match quotient.defined {
        true => quotient,
        false => either(quotient, Fact::signed(Sign::ZERO)),
    };
    if !(part.is_never_negative() && rest.is_never_negative()) {
        return fact;
    }
    let least = if rest.sign == Sign::ZERO && part.sign == Sign::POSITIVE { 1.0 } else { 0.0 };
    fact.and(Fact::new(part.sign, Interval::new(least, 1.0), is_fraction && part.defined && rest.defined))
}

/// Every `ε` up to [`TINY`] is covered.
fn nudged(amount: Fact) -> Fact {
    if amount.sign.within(Sign::NOT_ZERO) {
        return amount;
    }
    let sign = amount.sign.meet(Sign::NEGATIVE).map_or(Sign::POSITIVE, |_| Sign::NOT_ZERO);
    let range = amount.range.hull(Interval::point(TINY));
    Fact { limit: Limit::Finite(amount.sign), ..Fact::new(sign, range, amount.defined) }
}
