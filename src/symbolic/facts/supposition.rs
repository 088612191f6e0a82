//! Facts about single nodes, supposing something of the states. Each is worked out when it is first asked for.

use foldhash::HashMap;

use super::{Fact, Region, Times};
use crate::arith::Function;
use crate::symbolic::{Graph, Id, Node, Sign};

/// Facts in a region, where each state is as supposed.
pub struct Supposition<'a> {
    /// The nodes.
    pub graph: &'a Graph,
    region: Region<'a>,
    /// By the model's index.
    states: Box<dyn Fn(usize) -> Fact + 'a>,
    /// The state that is zero, whatever `states` says.
    empty: Option<usize>,
    /// A node that is supposed to keep these signs.
    kept: Option<(Id, Sign)>,
    done: HashMap<Id, Fact>,
    lipschitz: HashMap<Id, bool>,
}

impl Graph {
    /// At any time, for any values of the parameters, supposing that no amount is negative.
    pub(in crate::symbolic) fn usually(&self) -> Supposition<'_> {
        self.supposing_signs(|_| Sign::NOT_NEGATIVE)
    }

    /// The same, supposing these signs of the states.
    pub(in crate::symbolic) fn supposing_signs<'a>(&'a self, sign: impl Fn(usize) -> Sign + 'a) -> Supposition<'a> {
        Supposition::new(self, Region { times: Times::All, ranges: &self.ranges }, move |state| {
            Fact::signed(sign(state))
        })
    }

    /// The signs of a constant node, for all values of the parameters; any, if it may have no value.
    pub fn constant_sign(&self, id: Id) -> Sign {
        match self.value(id) {
            Some(value) => Sign::of(value.cmp0()),
            None => self.constant_fact(id, &self.ranges).sign(),
        }
    }

    /// The fact about a constant node, for the parameters in `ranges`.
    pub fn constant_fact(&self, id: Id, ranges: &[(rug::Rational, rug::Rational)]) -> Fact {
        Supposition::new(self, Region { times: Times::All, ranges }, |_| Fact::signed(Sign::ANY)).fact(id)
    }
}

impl<'a> Supposition<'a> {
    /// Supposing the fact that `states` gives for each of the model's states.
    pub fn new(graph: &'a Graph, region: Region<'a>, states: impl Fn(usize) -> Fact + 'a) -> Self {
        let (done, lipschitz) = Default::default();
        Self { graph, region, states: Box::new(states), empty: None, kept: None, done, lipschitz }
    }

    /// The same, with one state at zero instead.
    pub fn emptying(self, state: usize) -> Self {
        Self { empty: Some(state), done: HashMap::default(), lipschitz: HashMap::default(), ..self }
    }

    /// The same, supposing also that a node keeps these signs.
    pub fn keeping(self, kept: Option<(Id, Sign)>) -> Self {
        Self { kept, done: HashMap::default(), lipschitz: HashMap::default(), ..self }
    }

    /// The fact about a node.
    pub fn fact(&mut self, id: Id) -> Fact {
        if let Some(&known) = self.done.get(&id) {
            return known;
        }
        let (graph, region) = (self.graph, self.region);
        let mut fact = match graph[id] {
            Node::State(state) if self.empty == Some(state) => Fact::signed(Sign::ZERO),
            Node::State(state) => (self.states)(state),
            _ => graph.fact(id, region, &mut |operand| self.fact(operand)),
        };
        if let Some((_, sign)) = self.kept.filter(|kept| kept.0 == id) {
            fact = fact.and(Fact::signed(sign));
        }
        self.done.insert(id, fact);
        fact
    }

    /// A node's signs, wherever it has a value.
    pub fn sign(&mut self, id: Id) -> Sign {
        self.fact(id).sign
    }

    /// Whether the node is proved to have no value anywhere, by its own operation.
    pub fn is_outside_domain(&mut self, id: Id) -> bool {
        let graph = self.graph;
        graph.is_outside_domain(id, &mut |operand| self.fact(operand))
    }

    /// Whether the node's operation may have no value though what was written has one: it divides by a maximum that
    /// stands in for one of its sides, and a side may be negative.
    pub fn may_fail_by_rewriting(&mut self, id: Id) -> bool {
        let graph = self.graph;
        let Node::Div(_, divisor) = graph[id] else { return false };
        // `max(a, b) = -min(-a, -b)`.
        let mut is_plain = |negated: Id| !Sign::POSITIVE.within(self.sign(negated));
        graph.stand_ins.contains(&divisor)
            && !matches!(graph[graph.factored(divisor).1], Node::Min { a, b, .. } if is_plain(a) && is_plain(b))
    }

    /// The branch that a selection takes throughout, if that is proved.
    pub fn taken(&mut self, id: Id) -> Option<Id> {
        let Node::Select { gap, a, b, .. } = self.graph[id] else { return None };
        self.graph.branch(id, self.fact(gap)).map(|first| if first { a } else { b })
    }

    /// Whether `|g(x) - g(0)| <= C x` for the node `g` and the emptied amount `x`, near any point with `x = 0` at which
    /// the node and all that it reads have values.
    pub fn is_lipschitz(&mut self, id: Id) -> bool {
        let graph = self.graph;
        if let Some(&known) = self.lipschitz.get(&id).or((!graph.reads_state(id)).then_some(&true)) {
            return known;
        }
        let lipschitz = match graph[id] {
            // A factor that is at most `C x` needs only a bound on the other.
            Node::Mul(a, b) if [a, b].iter().any(|&it| self.sign(it) == Sign::ZERO && self.is_lipschitz(it)) => true,
            Node::Pow(a, b) if self.fact(b).range.lo() >= 1.0 && !graph.reads_state(b) => self.is_lipschitz(a),
            Node::Pow(steep, _) | Node::Apply(Function::Sqrt, steep) | Node::Portion { whole: steep, .. }
                if self.sign(steep) != Sign::POSITIVE =>
            {
                !graph.below([id]).iter().any(|&id| Some(&graph[id]) == self.empty.map(Node::State).as_ref())
            }
            Node::Select { gap, .. } if graph.reads_state(gap) => false,
            ref node => node.operands().into_iter().all(|operand| self.is_lipschitz(operand)),
        };
        self.lipschitz.insert(id, lipschitz);
        lipschitz
    }
}
