//! Derivatives and substitution.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::{Builder, Gradient, Graph, Id, Node};
use crate::arith::Function;

/// The index under which a gradient holds the derivative in time.
pub(super) const TIME: usize = usize::MAX;

impl Graph {
    /// The node `id` with the replacements in `done`, which also collects the results.
    pub(super) fn rewrite(&mut self, id: Id, done: &mut HashMap<Id, Id>) -> Id {
        if let Some(&known) = done.get(&id).or(self.is_constant(id).then_some(&id)) {
            return known;
        }
        let old = self[id].operands();
        let new: Vec<Id> = old.iter().map(|&operand| self.rewrite(operand, done)).collect();
        let result = if new == old { id } else { self.rebuilt(id, &new) };
        done.insert(id, result);
        result
    }

    /// The operation of `id`, on the operands `new`.
    pub(super) fn rebuilt(&mut self, id: Id, new: &[Id]) -> Id {
        let result = self.operation_on(id, new);
        if self.stand_ins.contains(&id) {
            self.stand_ins.insert(result);
        }
        result
    }

    fn operation_on(&mut self, id: Id, new: &[Id]) -> Id {
        match self[id].clone() {
            Node::Number(_) | Node::Pi | Node::Range(_) | Node::Time | Node::Clock(_) | Node::State(_) => id,
            Node::Linear(constant, terms) => {
                let constant = (self.number(constant), 1.into());
                self.linear(new.iter().copied().zip(terms.into_iter().map(|term| term.1)).chain([constant]))
            }
            Node::Mul(..) => self.mul(new[0], new[1]),
            Node::Div(..) => self.div(new[0], new[1]),
            Node::Pow(..) => self.pow(new[0], new[1]),
            Node::Apply(function, _) => self.apply(function, new[0]),
            // The gap of two shares is that of their fluxes, which has a bound where theirs has none.
            Node::Min { gap, .. } if self.is_nudged(gap) => {
                self.insert(Node::Min { gap: new[0], a: new[1], b: new[2] })
            }
            Node::Min { .. } => self.min(new[1], new[2]),
            Node::Select { tie, .. } => self.select(new[0], tie, new[1], new[2]),
            Node::Needs(_) => self.needs(new[0]),
            Node::Portion { premises, .. } => self.portion(new[0], new[1], new[2], premises.map(|_| &new[3..])),
            Node::Nudged(_) => self.insert(Node::Nudged(new[0])),
            Node::Share { slope, plain, .. } => self.insert(Node::Share {
                flux: new[0],
                amount: new[1],
                slope: slope.map(|_| new[2]),
                plain: plain.map(|_| new[new.len() - 1]),
            }),
            Node::Below(_) => self.insert(Node::Below(new[0])),
        }
    }
}

impl Builder<'_> {
    /// The partial derivatives of a rate. At a kink they are a selection, which encloses both sides' there.
    pub(super) fn gradient(&mut self, id: Id) -> Gradient {
        if self.graph.is_constant(id) {
            return [].into();
        }
        if let Some(known) = self.gradients.get(&id) {
            return known.clone();
        }
        let one = self.graph.number(1);
        let gradient: Gradient = match self.graph[id].clone() {
            Node::State(state) => [(state, one)].into(),
            Node::Time => [(TIME, one)].into(),
            // Its derivatives are zero, and have a value only where it has one.
            Node::Needs(a) => self.gradient(a).iter().map(|&(at, _)| (at, id)).collect(),
            Node::Min { a, b, gap } | Node::Select { gap, a, b, .. } => {
                let zero = self.graph.number(0);
                let mut sides = BTreeMap::<usize, [Id; 2]>::new();
                for (side, operand) in [a, b].into_iter().enumerate() {
                    self.gradient(operand)
                        .iter()
                        .for_each(|&(at, slope)| sides.entry(at).or_insert([zero; 2])[side] = slope);
                }
                sides.into_iter().map(|(at, [a, b])| (at, self.graph.select(gap, None, a, b))).collect()
            }
            node => {
                let mut sums = BTreeMap::<usize, Vec<_>>::new();
                for (operand, factor) in self.factors(id, node) {
                    for &(at, slope) in self.gradient(operand).iter() {
                        sums.entry(at).or_default().push((self.graph.mul(factor, slope), 1.into()));
                    }
                }
                sums.into_iter().map(|(at, terms)| (at, self.graph.linear(terms))).collect()
            }
        };
        self.gradients.insert(id, gradient.clone());
        gradient
    }

    /// Each operand of a smooth node, with the node's derivative in it.
    fn factors(&mut self, id: Id, node: Node) -> Vec<(Id, Id)> {
        let graph = &mut self.graph;
        let one = graph.number(1);
        match node {
            Node::Linear(_, terms) => terms.into_iter().map(|(term, weight)| (term, graph.number(weight))).collect(),
            Node::Mul(a, b) => vec![(a, b), (b, a)],
            Node::Div(a, b) | Node::Portion { part: a, whole: b, .. } => {
                let again = graph.div(id, b);
                vec![(a, graph.div(one, b)), (b, graph.scale(-1, again))]
            }
            Node::Pow(a, b) => {
                let (lower, ln) = (graph.sub(b, one), graph.apply(Function::Ln, a));
                let power = graph.pow(a, lower);
                vec![(a, graph.mul(b, power)), (b, graph.mul(id, ln))]
            }
            Node::Apply(function, a) => {
                let (weight, factor) = match function {
                    Function::Exp => (1.into(), id),
                    Function::Ln => (1.into(), graph.div(one, a)),
                    Function::Sqrt => (rug::Rational::from((1, 2)), graph.div(one, id)),
                    Function::Sin => (1.into(), graph.apply(Function::Cos, a)),
                    Function::Cos => ((-1).into(), graph.apply(Function::Sin, a)),
                    Function::Logistic => {
                        let negated = graph.scale(-1, a);
                        let rest = graph.apply(function, negated);
                        (1.into(), graph.mul(id, rest))
                    }
                    Function::Tanh => {
                        let square = graph.mul(id, id);
                        (1.into(), graph.sub(one, square))
                    }
                };
                vec![(a, graph.scale(weight, factor))]
            }
            _ => Vec::new(),
        }
    }

    /// The right-hand side of the fluid equation for one state.
    pub(super) fn field(&mut self, state: usize) -> Id {
        let change = |&(index, place): &(usize, usize)| {
            (self.rates[index], self.model.transitions[index].change[place].1.clone())
        };
        let terms: Vec<_> = self.changed_by[state].iter().map(change).collect();
        self.graph.linear(terms)
    }

    /// The derivative of a node along the flow.
    pub fn along_flow(&mut self, id: Id) -> Id {
        let gradient = self.gradient(id);
        let term = |&(at, slope): &(usize, Id)| {
            let speed = if at == TIME { self.graph.number(1) } else { self.field(at) };
            (self.graph.mul(slope, speed), 1.into())
        };
        let terms: Vec<_> = gradient.iter().map(term).collect();
        self.graph.linear(terms)
    }

    /// The node at time 0, or just `after` it.
    pub fn at_start(&mut self, id: Id, after: bool) -> Id {
        let mut done = self.leaves_at_start(self.graph.below([id]), after);
        self.graph.rewrite(id, &mut done)
    }

    /// The value then of each of the `nodes` that is a state, the time or a clock.
    pub(super) fn leaves_at_start(&mut self, nodes: impl IntoIterator<Item = Id>, after: bool) -> HashMap<Id, Id> {
        let mut done = HashMap::default();
        for leaf in nodes {
            let value = match &self.graph[leaf] {
                Node::State(state) => self.amounts[*state],
                Node::Time => self.graph.number(0),
                Node::Clock(time) if time.is_zero() => self.graph.number(u8::from(after)),
                Node::Clock(time) => self.graph.number(-(time.cmp0() as i8)),
                _ => continue,
            };
            done.insert(leaf, value);
        }
        done
    }
}
