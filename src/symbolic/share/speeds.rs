//! The derivatives along the flow of the nodes that leave zero, from which `proof/values/onset.rs` resolves an agent's
//! 0 / 0 in a state that is filling. Which nodes get one changes only the width of a result.

use foldhash::{HashMap, HashSet};

use crate::arith::Function;
use crate::symbolic::{Builder, Id, Node, Sign};

/// The most derivatives taken of one sum or function that is zero by cancelling, as `t - sin(t)` needs three. Each is
/// larger than the last, and one that stays zero has no last. A line of empty states of any length needs none.
const DERIVATIVES: usize = 4;

/// The derivative of a node that is continuous between two switches on the time.
#[derive(Clone, Copy, Debug)]
pub struct Speed {
    /// The derivative along the flow.
    pub node: Id,
    /// Whether the node itself is evidently zero just after time 0.
    pub starts_at_zero: bool,
}

impl Builder<'_> {
    /// The speeds that the shares among the nodes `used` may need.
    pub(in crate::symbolic) fn speeds(&mut self, used: &[Id]) -> HashMap<Id, Speed> {
        let (mut pending, mut speeds) = (Vec::new(), HashMap::default());
        for &id in used {
            if let Node::Share { amount, plain: Some(flux), .. } = self.graph[id] {
                pending.extend(self.graph[amount].operands().into_iter().chain([flux]).map(|id| (id, 0)));
            }
        }
        if pending.is_empty() {
            return speeds;
        }
        let (mut start, mut seen) = (self.leaves_at_start(0..self.graph.size(), true), HashSet::default());
        while let Some((id, depth)) = pending.pop() {
            if self.graph.is_constant(id) || !seen.insert(id) {
                continue;
            }
            let node = self.graph[id].clone();
            let value = self.graph.rewrite(id, &mut start);
            let starts_at_zero = self.graph.is_zero(value);
            let speed = match node {
                Node::State(state) if Sign::ZERO.within(self.graph.constant_sign(value)) => {
                    Some((self.field(state), depth))
                }
                _ if depth < DERIVATIVES && self.may_cancel(id, &mut start) => Some((self.along_flow(id), depth + 1)),
                _ => None,
            };
            speeds.extend(speed.map(|(node, _)| (id, Speed { node, starts_at_zero })));
            let read = match node {
                Node::Min { a, b, .. } | Node::Select { a, b, .. } | Node::Portion { part: a, whole: b, .. } => {
                    vec![a, b]
                }
                node => node.operands(),
            };
            pending.extend(speed.into_iter().chain(read.into_iter().map(|operand| (operand, depth))));
        }
        speeds
    }

    /// Whether the node is continuous, and may be zero at the start of a step in a way that its operands do not show.
    /// `start` holds the nodes at time 0.
    fn may_cancel(&mut self, id: Id, start: &mut HashMap<Id, Id>) -> bool {
        let graph = &mut self.graph;
        let (node, on_time_alone) = (graph[id].clone(), !graph.reads_state(id));
        let timed = node.operands().into_iter().filter(|&it| !graph.reads_state(it)).count();
        let mut is_zero = |id: Id| {
            let value = graph.rewrite(id, start);
            graph.is_zero(value)
        };
        let cancels = match node {
            Node::Time => true,
            Node::Apply(Function::Sin | Function::Tanh | Function::Ln, _) => on_time_alone || is_zero(id),
            Node::Linear(_, terms) => {
                on_time_alone || (is_zero(id) && (timed > 1 || !terms.iter().all(|term| is_zero(term.0))))
            }
            _ => false,
        };
        let jumps = |&id: &Id| graph.switch_of(&graph[id]).is_some_and(|switch| !graph.is_clock(switch));
        cancels && !graph.below([id]).iter().any(jumps)
    }
}
