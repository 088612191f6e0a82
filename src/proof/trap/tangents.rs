//! Encloses the values and the gradients of nodes, on a box of amounts and for all times after some time.

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;
use rug::Rational;

use crate::arith::{Function, Interval};
use crate::proof::Constants;
use crate::symbolic::{Id, Node};

/// A node on the box. If its value and slopes are bounded, then between any two points of the box it changes by some
/// member of the slopes times the step.
#[derive(Clone, Debug)]
pub struct Tangent {
    /// Holds every value.
    pub value: Interval,
    /// The partial derivatives that may not be zero, by the place of the state.
    pub slopes: Vec<(usize, Interval)>,
}

/// A minimum that is held on one side.
#[derive(Clone, Copy, Debug)]
pub struct Held {
    /// Its gap.
    pub gap: Id,
    /// Whether it is the first operand.
    pub first: bool,
}

/// Where nodes are evaluated.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    /// The equations, for all of the parameters at once.
    pub constants: &'a Constants<'a, f64>,
    /// The earliest time.
    pub from: &'a Rational,
    /// Whether each state may change. No derivative is taken in one that does not.
    pub moving: &'a [bool],
}

/// The tangents on one box.
pub struct Tangents<'a> {
    setting: Setting<'a>,
    amounts: &'a [Interval],
    held: &'a [Held],
    known: HashMap<Id, Rc<Tangent>>,
    /// The gaps of the minima that may change sides in the box, and are not held.
    pub kinks: Vec<Id>,
}

impl Tangent {
    const UNKNOWN: Self = Self::constant(Interval::WHOLE);

    const fn constant(value: Interval) -> Self {
        Self { value, slopes: Vec::new() }
    }

    /// The chain rule, for a function with this `value` and these partial derivatives in its operands.
    fn through<'t>(value: Interval, operands: impl IntoIterator<Item = (&'t Self, Interval)>) -> Self {
        let mut slopes = BTreeMap::new();
        for (operand, partial) in operands {
            for &(place, slope) in &operand.slopes {
                slopes.entry(place).and_modify(|sum| *sum = *sum + partial * slope).or_insert(partial * slope);
            }
        }
        Self { value, slopes: slopes.into_iter().collect() }
    }

    /// For a function with this `value` whose gradient is always a mixture of those of `a` and `b`.
    fn mixed(value: Interval, a: &Self, b: &Self) -> Self {
        let places: BTreeMap<usize, Interval> =
            a.slopes.iter().chain(&b.slopes).map(|&(place, _)| (place, a.slope(place).hull(b.slope(place)))).collect();
        Self { value, slopes: places.into_iter().collect() }
    }

    /// The partial derivative in one state.
    pub fn slope(&self, place: usize) -> Interval {
        self.slopes.binary_search_by_key(&place, |slope| slope.0).map_or(Interval::point(0.0), |at| self.slopes[at].1)
    }

    /// Whether its value and its slopes are all bounded.
    pub fn is_bounded(&self) -> bool {
        self.value.is_bounded() && self.slopes.iter().all(|(_, slope)| slope.is_bounded())
    }

    /// Whether its value is exactly zero.
    pub fn is_zero(&self) -> bool {
        self.value.mag() == 0.0
    }
}

impl<'a> Tangents<'a> {
    /// On the box of these `amounts`, with some minima `held`.
    pub fn new(setting: Setting<'a>, amounts: &'a [Interval], held: &'a [Held]) -> Self {
        Self { setting, amounts, held, known: HashMap::default(), kinks: Vec::new() }
    }

    /// The tangent of a node. A branch that is not taken is never evaluated.
    pub fn get(&mut self, id: Id) -> Rc<Tangent> {
        if let Some(known) = self.known.get(&id) {
            return known.clone();
        }
        let tangent = Rc::new(self.compute(id));
        self.known.insert(id, tangent.clone());
        tangent
    }

    fn compute(&mut self, id: Id) -> Tangent {
        let (Setting { constants, from, moving }, one) = (self.setting, Interval::point(1.0));
        let fluid = constants.fluid;
        if fluid.graph.is_constant(id) {
            return Tangent::constant(constants.value(id).interval());
        }
        match fluid.graph[id] {
            Node::Number(_) | Node::Pi | Node::Range(_) => unreachable!("these are constants"),
            Node::Time => Tangent::constant(Interval::new(Interval::enclosing(from).lo(), f64::INFINITY)),
            Node::Clock(ref time) if time < from => Tangent::constant(one),
            Node::Clock(_) => Tangent::UNKNOWN,
            Node::State(state) => {
                let place = fluid.place[state].expect("every state that is read is integrated");
                Tangent { value: self.amounts[place], slopes: Vec::from_iter(moving[place].then_some((place, one))) }
            }
            Node::Linear(ref constant, ref terms) => {
                let terms: Vec<_> = terms.iter().map(|(id, by)| (self.get(*id), Interval::enclosing(by))).collect();
                let value = terms.iter().fold(Interval::enclosing(constant), |sum, (term, by)| sum + term.value * *by);
                Tangent::through(value, terms.iter().map(|(term, by)| (&**term, *by)))
            }
            Node::Mul(a, b) => {
                let (a, b) = (self.get(a), self.get(b));
                Tangent::through(a.value * b.value, [(&*a, b.value), (&*b, a.value)])
            }
            // Where the whole may be zero, the quotient has no bound.
            Node::Div(a, b) | Node::Portion { part: a, whole: b, .. } => self.quotient(a, b),
            Node::Pow(a, b) => {
                let (a, b) = (self.get(a), self.get(b));
                let value = a.value.pow(b.value);
                let (base, exponent) = (b.value * a.value.pow(b.value - one), value * a.value.apply(Function::Ln));
                Tangent::through(value, [(&*a, base), (&*b, exponent)])
            }
            Node::Apply(function, a) => {
                let a = self.get(a);
                let value = a.value.apply(function);
                Tangent::through(value, [(&*a, derivative(function, a.value, value))])
            }
            Node::Min { a, b, gap } => self.minimum(a, b, gap),
            Node::Select { gap, a, b, .. } => self.selection(gap, a, b),
            Node::Needs(a) if self.get(a).value == Interval::WHOLE => Tangent::UNKNOWN,
            Node::Needs(_) => Tangent::constant(Interval::point(0.0)),
            // A bounded tangent is that of a continuous function, whose limit as `ε` falls is its value at the amount.
            Node::Nudged(amount) => (*self.get(amount)).clone(),
            Node::Share { flux, amount, slope, .. } => match slope {
                Some(slope) if self.get(amount).value.has_zero() => (*self.get(slope)).clone(),
                _ => self.quotient(flux, amount),
            },
            // It is `θ a`, for some `θ` from 0 to 1.
            Node::Below(a) => {
                let (a, share) = (self.get(a), Interval::new(0.0, 1.0));
                Tangent::through(share * a.value, [(&*a, share)])
            }
        }
    }

    fn quotient(&mut self, a: Id, b: Id) -> Tangent {
        let (a, b) = (self.get(a), self.get(b));
        let value = a.value / b.value;
        Tangent::through(value, [(&*a, Interval::point(1.0) / b.value), (&*b, -value / b.value)])
    }

    /// A minimum is continuous, so its mean gradient on a segment is a mixture of those of its two sides.
    fn minimum(&mut self, a: Id, b: Id, gap: Id) -> Tangent {
        let range = self.get(gap).value;
        let held = self.held.iter().find(|held| held.gap == gap).map(|held| held.first);
        // A nudged gap that touches zero may be on either side for a small `ε`.
        let strict = self.setting.constants.fluid.graph.is_nudged(gap);
        let decided = (range.hi() <= 0.0 || range.lo() >= 0.0) && !(strict && range.has_zero());
        match held.or(decided.then_some(range.hi() <= 0.0)) {
            Some(first) => (*self.get(if first { a } else { b })).clone(),
            None => {
                if !self.kinks.contains(&gap) {
                    self.kinks.push(gap);
                }
                let (a, b) = (self.get(a), self.get(b));
                Tangent::mixed(a.value.min(b.value), &a, &b)
            }
        }
    }

    /// A selection may jump. That does no harm if it is the time or a parameter that selects, and not the amounts.
    fn selection(&mut self, gap: Id, a: Id, b: Id) -> Tangent {
        let gap = self.get(gap);
        if !gap.value.has_zero() {
            return (*self.get(if gap.value.hi() < 0.0 { a } else { b })).clone();
        }
        if gap.value == Interval::WHOLE || !gap.slopes.is_empty() {
            return Tangent::UNKNOWN;
        }
        let (a, b) = (self.get(a), self.get(b));
        Tangent::mixed(a.value.hull(b.value), &a, &b)
    }
}

/// Encloses the derivative of `function` on `x`, where it has this `value`.
fn derivative(function: Function, x: Interval, value: Interval) -> Interval {
    let one = Interval::point(1.0);
    match function {
        Function::Exp => value,
        Function::Ln => one / x,
        Function::Sqrt => Interval::point(0.5) / value,
        Function::Sin => x.apply(Function::Cos),
        Function::Cos => -x.apply(Function::Sin),
        Function::Tanh => one - value * value,
        Function::Logistic => value * (one - value),
    }
}
