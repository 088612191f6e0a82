//! What must stay away from zero along the flow for a node to be Lipschitz near it.
//!
//! Sums, products, minima and the entire functions are Lipschitz on bounded sets. So is a selection, while its switch is
//! not met. That leaves divisors, logarithms, roots and portions.

use foldhash::HashSet;

use super::comparison::{Comparer, RateProduct};
use crate::arith::Function;
use crate::symbolic::{Id, Node, Sign};

/// How regular a node must be in the amounts, near the flow.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Regularity {
    Lipschitz,
    Continuous,
    /// Continuous at the times when it has a value. A condition is read at no others.
    ContinuousWhereDefined,
}

/// A node that must be bounded away from zero.
pub struct Singularity {
    pub node: Id,
    /// What it is, such as `a divisor`.
    pub role: &'static str,
}

impl Comparer<'_> {
    /// The singularities in `root`, apart from those in nodes that have been `seen`.
    pub fn singularities(
        &mut self,
        root: Id,
        wanted: Regularity,
        seen: &mut HashSet<(Id, Regularity)>,
    ) -> Vec<Singularity> {
        let (graph, mut pending, mut found) = (self.usual.graph, vec![root], Vec::new());
        let has_value = wanted == Regularity::ContinuousWhereDefined;
        while let Some(id) = pending.pop() {
            if graph.is_total(id) || graph.is_constant(id) || !seen.insert((id, wanted)) {
                continue;
            }
            let mut note = |node: Id, role: &'static str| found.push(Singularity { node, role });
            match graph[id] {
                Node::Mul(..) | Node::Div(..) => {
                    let RateProduct { above, below } = graph.as_product(id);
                    below.iter().filter(|_| !has_value).for_each(|&divisor| note(divisor, "a divisor"));
                    pending.extend(below);
                    for (at, &factor) in above.iter().enumerate() {
                        match self.is_tamed(&above, at) {
                            true => pending.extend(graph[factor].operands()),
                            false => pending.push(factor),
                        }
                    }
                    continue;
                }
                Node::Portion { whole, .. } => note(whole, "a divisor"),
                Node::Apply(Function::Ln, a) if !has_value => note(a, "the argument of a logarithm"),
                Node::Apply(Function::Sqrt, a) if !self.is_mild_power(a, None, wanted) => {
                    note(a, "the argument of a root")
                }
                Node::Pow(a, b) if !self.is_mild_power(a, Some(b), wanted) => note(a, "the base of a power"),
                _ => {}
            }
            graph[id].each_operand(|operand| pending.push(operand));
        }
        found
    }

    /// Whether the factor `at` is a portion `p / w` that leaves the product Lipschitz. Its gradient is at most `C / w`, so
    /// it does if another factor is at most `C w`.
    fn is_tamed(&mut self, factors: &[Id], at: usize) -> bool {
        let Node::Portion { part, whole, rest, .. } = self.usual.graph[factors[at]] else { return false };
        self.is_fraction(part, rest)
            && factors.iter().enumerate().any(|(other, &factor)| other != at && self.is_at_most(factor, whole))
    }

    /// Whether a power, or with no `exponent` a square root, is as regular as is `wanted` even where its base is zero.
    fn is_mild_power(&mut self, base: Id, exponent: Option<Id>, wanted: Regularity) -> bool {
        let (graph, fact) = (self.usual.graph, exponent.map(|exponent| self.usual.fact(exponent)));
        let fixed = exponent.is_none_or(|exponent| !graph.reads_state(exponent));
        let positive = fact.is_none_or(|fact| fact.sign_where_defined() == Sign::POSITIVE);
        let gentle = wanted != Regularity::Lipschitz || fact.is_some_and(|fact| fact.range_where_defined().lo() >= 1.0);
        // A base that reads the amounts must not turn negative near the flow.
        fixed && positive && (!graph.reads_state(base) || (gentle && self.is_not_negative(base)))
    }
}
