//! The store of nodes, and what is evident of each from the nodes below it.

use std::collections::BinaryHeap;

use foldhash::{HashMap, HashSet};
use rug::Rational;

use super::{Id, Node};
use crate::arith::{Function, Interval};

/// What holds of a node at all times and for all amounts.
#[derive(Clone, Copy, Debug, Default)]
struct Traits {
    /// Encloses it, if it depends on neither the time nor a state.
    constant: Option<Interval>,
    /// Whether it may have no value somewhere.
    partial: bool,
    reads_state: bool,
    /// Whether it reads a nudged amount.
    nudged: bool,
    /// Whether it may jump as an amount changes.
    jumps: bool,
    /// Whether it has a root of an amount in it, or a power that may be below 1.
    root: bool,
}

/// Nodes, each of which occurs once.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    traits: Vec<Traits>,
    index: HashMap<Node, Id>,
    /// For each continuous extension, the node as it was written.
    written: HashMap<Id, Id>,
    /// The divisors `max(a, b)` that stand in for a divisor `a`. They are also zero for `a < 0 = b`, where that is not.
    pub(super) stand_ins: HashSet<Id>,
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
    /// With no nodes, for parameters with these `ranges`.
    pub(super) fn new(ranges: Vec<(Rational, Rational)>) -> Self {
        Self { ranges, ..Self::default() }
    }

    /// A copy to read from. No node may be added to it.
    pub(super) fn frozen(&self) -> Self {
        let (nodes, traits, stand_ins) = (self.nodes.clone(), self.traits.clone(), self.stand_ins.clone());
        Self { nodes, traits, stand_ins, ..Self::new(self.ranges.clone()) }
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// Whether the node depends on neither the time nor a state.
    pub fn is_constant(&self, id: Id) -> bool {
        self.traits[id].constant.is_some()
    }

    /// Encloses such a node, for all values of the parameters.
    pub(super) fn constant(&self, id: Id) -> Option<Interval> {
        self.traits[id].constant
    }

    /// Whether the node has a value at all times and for all amounts, even negative ones.
    pub(super) fn is_total(&self, id: Id) -> bool {
        !self.traits[id].partial
    }

    /// Whether the node depends on some state.
    pub fn reads_state(&self, id: Id) -> bool {
        self.traits[id].reads_state
    }

    /// Whether the node reads a nudged amount.
    pub fn is_nudged(&self, id: Id) -> bool {
        self.traits[id].nudged
    }

    /// Whether the node reads an amount under a root, and so may have no bounded gradient.
    pub(super) fn has_root(&self, id: Id) -> bool {
        self.traits[id].root
    }

    /// Whether the node is continuous in the amounts, wherever it has a value.
    pub(super) fn is_continuous_in_states(&self, id: Id) -> bool {
        !self.traits[id].jumps
    }

    /// Whether the node is continuous in the time and the amounts, wherever it has a value.
    pub fn is_continuous(&self, id: Id) -> bool {
        let id = self.written.get(&id).copied().unwrap_or(id);
        !self.is_clock(id) && !self.below([id]).into_iter().any(|id| self.switch_of(&self[id]).is_some())
    }

    /// Notes that one node is the continuous extension of another, and so jumps only where that does.
    pub(super) fn note_extension(&mut self, extension: Id, written: Id) {
        if extension != written {
            self.written.insert(extension, written);
        }
    }

    /// For an operation that may jump where it has a value, the operand that makes it: the gap of a selection, the
    /// whole of a portion, or the exponent of a base that may be zero, since `0^0` is 1.
    pub fn switch_of(&self, node: &Node) -> Option<Id> {
        match *node {
            Node::Select { gap: switch, .. } | Node::Portion { whole: switch, .. } => Some(switch),
            Node::Pow(base, exponent) if self.constant(base).is_none_or(Interval::has_zero) => Some(exponent),
            _ => None,
        }
        .filter(|&switch| !self.is_constant(switch))
    }

    /// Whether the node is a multiple of a clock.
    pub(super) fn is_clock(&self, id: Id) -> bool {
        matches!(self[self.factored(id).1], Node::Clock(_))
    }

    /// The node's value, if it is a plain number.
    pub fn value(&self, id: Id) -> Option<&Rational> {
        if let Node::Number(value) = &self[id] { Some(value) } else { None }
    }

    pub(super) fn is_zero(&self, id: Id) -> bool {
        self.value(id).is_some_and(Rational::is_zero)
    }

    /// Whether the node is evidently zero wherever it has a value.
    pub fn is_idle(&self, id: Id) -> bool {
        let needs = |id: Id| matches!(self[id], Node::Needs(_));
        match &self[id] {
            Node::Linear(constant, terms) => constant.is_zero() && terms.iter().all(|term| needs(term.0)),
            _ => needs(id) || self.is_zero(id),
        }
    }

    /// The node as a weight, which is not zero, times another node.
    pub(super) fn factored(&self, id: Id) -> (Rational, Id) {
        match &self[id] {
            Node::Linear(constant, terms) if constant.is_zero() && terms.len() == 1 => (terms[0].1.clone(), terms[0].0),
            _ => (1.into(), id),
        }
    }

    /// Whether `a` is evidently `-b`.
    pub(super) fn are_opposite(&self, a: Id, b: Id) -> bool {
        let opposite = |x: &Rational, y: &Rational| *x == *y.as_neg();
        match (&self[a], &self[b]) {
            (Node::Linear(c, first), Node::Linear(d, second)) if first.len() == second.len() => {
                opposite(c, d) && first.iter().zip(second).all(|(x, y)| x.0 == y.0 && opposite(&x.1, &y.1))
            }
            _ => [(a, b), (b, a)].into_iter().any(|(x, y)| self.factored(x) == ((-1).into(), y)),
        }
    }

    /// The argument of a root or a fractional power that is not constant. Where it is zero, the node is not analytic.
    pub fn radicand(&self, id: Id) -> Option<Id> {
        match self[id] {
            Node::Apply(Function::Sqrt, a) | Node::Pow(a, _) if !self.is_constant(a) => Some(a),
            _ => None,
        }
    }

    /// The `roots` and all that they read, in ascending order. It takes time in proportion to their number.
    pub fn below(&self, roots: impl IntoIterator<Item = Id>) -> Vec<Id> {
        let (mut pending, mut found) = (BinaryHeap::from_iter(roots), Vec::new());
        while let Some(id) = pending.pop() {
            if found.last() != Some(&id) {
                found.push(id);
                self[id].each_operand(|operand| pending.push(operand));
            }
        }
        found.reverse();
        found
    }

    pub(super) fn insert(&mut self, node: Node) -> Id {
        if let Some(&id) = self.index.get(&node) {
            return id;
        }
        self.traits.push(self.traits_of(&node));
        self.nodes.push(node.clone());
        self.index.insert(node, self.nodes.len() - 1);
        self.nodes.len() - 1
    }

    fn traits_of(&self, node: &Node) -> Traits {
        let mut traits = Traits { constant: self.enclose(node), ..Traits::default() };
        node.each_operand(|operand| {
            let below = self.traits[operand];
            traits.partial |= below.partial;
            traits.reads_state |= below.reads_state;
            traits.nudged |= below.nudged;
            traits.jumps |= below.jumps;
            traits.root |= below.root;
        });
        traits.jumps |= self.switch_of(node).is_some_and(|switch| self.reads_state(switch));
        match *node {
            // Only the whole line stands for a constant that may have no value.
            _ if let Some(range) = traits.constant => traits.partial = range == Interval::WHOLE,
            Node::State(_) => traits.reads_state = true,
            Node::Nudged(_) => traits.nudged = true,
            Node::Portion { .. } => traits.partial = true,
            Node::Div(_, divisor) => traits.partial |= self.constant(divisor).is_none_or(Interval::has_zero),
            Node::Apply(Function::Ln, _) => traits.partial = true,
            Node::Apply(Function::Sqrt, a) => {
                (traits.partial, traits.root) = (true, traits.root || self.reads_state(a))
            }
            Node::Pow(a, b) => {
                traits.partial = true;
                traits.root |= self.reads_state(a) && self.constant(b).is_none_or(|exponent| exponent.lo() < 1.0);
            }
            _ => {}
        }
        traits
    }

    fn enclose(&self, node: &Node) -> Option<Interval> {
        let of = |id: Id| self.constant(id);
        Some(match *node {
            Node::Number(ref value) => Interval::enclosing(value),
            Node::Pi => Interval::pi(),
            Node::Range(k) => Interval::enclosing(&self.ranges[k].0).hull(Interval::enclosing(&self.ranges[k].1)),
            Node::Time | Node::Clock(_) | Node::State(_) => return None,
            Node::Portion { .. } | Node::Nudged(_) | Node::Share { .. } | Node::Below(_) => return None,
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
            Node::Select { gap, a, b, .. } => of(a)?.hull(of(b)?) + of(gap)? * Interval::point(0.0),
            Node::Needs(a) => of(a)? * Interval::point(0.0),
        })
    }
}
