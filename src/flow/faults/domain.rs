//! Proves that an expression has no value at some time.

use foldhash::HashSet;

use super::{Needed, Standstill, Stretch, messages};
use crate::arith::{Function, Interval};
use crate::flow::{Role, Stop};
use crate::symbolic::{Fact, Id, Node, Sign, Supposition, Times};

/// The most arguments that are followed ahead. A flow stops at one singularity, which a few may share.
const SUSPECTS: usize = 8;
/// An argument is followed ahead if amounts that are off by this share of the largest could make it zero.
const BLUR: f64 = 1e-4;

/// An operation that an expression is sure to carry out.
#[derive(Clone, Copy)]
struct Operation {
    node: Id,
    of: Needed,
}

impl Standstill<'_> {
    /// The fault, if an output has no value at this very instant.
    pub fn undefined_now(&self) -> Option<Stop> {
        let needed = self.outputs.iter().filter_map(|output| self.of_output(output));
        self.outside_domain(needed, &mut self.fluid.supposing(self.region(Times::At(self.time)), &self.now))
    }

    /// The fault, if a rate or a curve has no value now, or at some time of the stretch.
    pub(super) fn leaves_domain(&self, stretch: &Stretch<'_>) -> Option<Stop> {
        let region = self.region(Times::Between(self.time, &stretch.to));
        let now = &mut self.fluid.supposing(self.region(Times::At(self.time)), &self.now);
        let throughout = &mut self.fluid.supposing(region, stretch.states);
        let evident = |facts: &mut Supposition<'_>| self.outside_domain(self.needed_throughout(), facts);
        if let Some(fault) = evident(now).or_else(|| evident(throughout)) {
            return Some(fault);
        }
        let (blurred, operations) = (self.blurred(), carried_out(self.needed_throughout(), throughout));
        let nearby = &mut self.fluid.supposing(region, &blurred);
        let mut suspects = operations.into_iter().filter(|it| is_near_edge(it.node, nearby)).take(SUSPECTS);
        let culprit = suspects.find(|operation| self.fails(operation.node, stretch, throughout))?;
        Some(messages::undefined(self.model, culprit.of.transition, self.time.to_f64()))
    }

    fn needed_throughout(&self) -> impl Iterator<Item = Needed> {
        let rates =
            self.fluid.transitions.iter().map(|(index, flux)| Needed { node: flux.rate, transition: Some(*index) });
        let outputs = self.outputs.iter().filter(|output| output.role != Role::Last);
        rates.chain(outputs.filter_map(|output| self.of_output(output)))
    }

    fn outside_domain(&self, needed: impl Iterator<Item = Needed>, facts: &mut Supposition<'_>) -> Option<Stop> {
        let culprit =
            carried_out(needed, facts).into_iter().find(|operation| facts.is_outside_domain(operation.node))?;
        Some(messages::undefined(self.model, culprit.of.transition, self.time.to_f64()))
    }

    fn blurred(&self) -> Vec<Fact> {
        let blur = BLUR * self.now.iter().map(|now| now.range_where_defined().mag()).fold(1.0, f64::max);
        self.now.iter().map(|now| Fact::within(now.range_where_defined() + Interval::new(-blur, blur))).collect()
    }

    /// Whether it is a contradiction that the operation `id` has a value on the whole stretch.
    fn fails(&self, id: Id, stretch: &Stretch<'_>, throughout: &mut Supposition<'_>) -> bool {
        // At a switch, the end of the stretch may take another branch.
        if self.fluid.switches.binary_search(&stretch.to).is_ok() {
            return false;
        }
        let kept = match self.fluid.graph[id] {
            // A continuous divisor that is never zero keeps the sign that it starts with.
            Node::Div(_, divisor) if is_continuous(divisor, throughout) => {
                let start = self.fluid.supposing(self.region(Times::After(self.time)), &self.now).fact(divisor);
                start.side_where_defined().map(|_| (divisor, start.sign_where_defined()))
            }
            Node::Apply(Function::Ln, argument) => Some((argument, Sign::POSITIVE)),
            _ => None,
        };
        let Some(ahead) = self.ahead(stretch, kept) else { return false };
        let at_end = &mut self.fluid.supposing(self.region(Times::At(&stretch.to)), &ahead.end);
        at_end.is_outside_domain(id) || kept.is_some_and(|(argument, sign)| at_end.sign(argument).meet(sign).is_none())
    }
}

/// Whether an operation may be outside its domain, for all that the `facts` show.
fn is_near_edge(id: Id, facts: &mut Supposition<'_>) -> bool {
    match facts.graph[id] {
        Node::Div(_, divisor) => facts.fact(divisor).side_where_defined().is_none(),
        Node::Pow(a, _) | Node::Apply(Function::Ln | Function::Sqrt, a) => facts.sign(a) != Sign::POSITIVE,
        _ => false,
    }
}

/// The operations that the expressions are sure to carry out: not those of a branch that may not be taken, nor those
/// that a rewrite brought in and that may fail on their own.
fn carried_out(needed: impl Iterator<Item = Needed>, facts: &mut Supposition<'_>) -> Vec<Operation> {
    let (graph, mut seen, mut found) = (facts.graph, HashSet::default(), Vec::new());
    for of in needed {
        let mut pending = vec![of.node];
        while let Some(node) = pending.pop() {
            if seen.insert(node) {
                if !facts.may_fail_by_rewriting(node) {
                    found.push(Operation { node, of });
                }
                match graph[node] {
                    Node::Select { gap, .. } => pending.extend([gap].into_iter().chain(facts.taken(node))),
                    ref other => other.each_operand(|operand| pending.push(operand)),
                }
            }
        }
    }
    found
}

/// Whether a node is continuous along the flow, for as long as it has a value.
fn is_continuous(id: Id, facts: &mut Supposition<'_>) -> bool {
    let graph = facts.graph;
    graph.below([id]).into_iter().all(|id| graph.switch_of(&graph[id]).is_none() || facts.taken(id).is_some())
}
