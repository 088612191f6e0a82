//! Bounds on nodes by powers of a scale, for amounts that grow without bound.

use foldhash::HashMap;
use rug::Rational;

use super::{Supposition, range};
use crate::arith::{Function, Interval};
use crate::symbolic::{Id, Node};

/// The most that an exponential multiplies a power by. Any power above 1 serves.
const STEEPEST: f64 = 64.0;

/// The values `c s^power` with `c` in `factor`, for each scale `s >= 1`.
#[derive(Clone, Debug)]
pub struct Growth {
    /// The range of `c`.
    pub factor: Interval,
    /// The power of the scale.
    pub power: Rational,
}

impl Growth {
    /// The range of `c` for a `power` that is at least as high: `s^(own - power)` is between 0 and 1.
    fn factor_at(&self, power: &Rational) -> Interval {
        if self.power == *power { self.factor } else { self.factor.hull(Interval::point(0.0)) }
    }

    /// Of a weighted sum.
    pub fn sum(terms: &[(Self, &Rational)]) -> Self {
        let power = terms.iter().map(|term| &term.0.power).max().cloned().unwrap_or_default();
        let add = |sum, (term, weight): &(Self, &Rational)| {
            sum + range::product(term.factor_at(&power), range::enclosing(weight))
        };
        Self { factor: terms.iter().fold(Interval::point(0.0), add), power }
    }

    /// Of the node `id` wherever it has a value. `done` starts with the states that grow, and `facts` hold anyway.
    pub fn of(id: Id, facts: &mut Supposition<'_>, done: &mut HashMap<Id, Self>) -> Self {
        if let Some(known) = done.get(&id) {
            return known.clone();
        }
        let steady = Self { factor: facts.fact(id).range, power: Rational::new() };
        let growth =
            facts.graph.reads_state(id).then(|| Self::by_operation(id, facts, done)).flatten().unwrap_or(steady);
        done.insert(id, growth.clone());
        growth
    }

    fn by_operation(id: Id, facts: &mut Supposition<'_>, done: &mut HashMap<Id, Self>) -> Option<Self> {
        let (graph, taken) = (facts.graph, facts.taken(id));
        let mut of = |operand| Self::of(operand, facts, done);
        Some(match graph[id] {
            Node::Linear(ref constant, ref terms) => {
                let one = Self { factor: Interval::point(1.0), power: Rational::new() };
                let terms = terms.iter().map(|(term, weight)| (of(*term), weight));
                Self::sum(&terms.chain((!constant.is_zero()).then_some((one, constant))).collect::<Vec<_>>())
            }
            Node::Mul(a, b) => {
                let (a, b) = (of(a), of(b));
                Self { factor: range::product(a.factor, b.factor), power: a.power + b.power }
            }
            Node::Div(a, b) => {
                let (a, b) = (of(a), of(b));
                Self { factor: range::product(a.factor, range::reciprocal(b.factor)), power: a.power - b.power }
            }
            Node::Pow(a, b) => of(a).raised(graph.value(b)?)?,
            Node::Apply(Function::Sqrt, a) => of(a).raised(&(1, 2).into())?,
            Node::Apply(Function::Exp, a) => of(a).exponential()?,
            Node::Select { .. } => of(taken?),
            _ => return None,
        })
    }

    /// `(c s^p)^q = c^q s^(p q)`, for `c >= 0`.
    fn raised(self, exponent: &Rational) -> Option<Self> {
        let factor = range::power(self.factor, range::enclosing(exponent));
        (self.factor.lo() >= 0.0).then(|| Self { factor, power: self.power * exponent })
    }

    /// For `c >= k >= 1` and `u = s^p >= 1`: `e^(c u) >= e^c u^c >= e^c u^k`, since `u - 1 >= ln u`.
    fn exponential(self) -> Option<Self> {
        let least = self.factor.lo();
        let factor = Interval::new(least, f64::INFINITY).apply(Function::Exp);
        (least >= 1.0 && self.power.is_positive())
            .then(|| Self { factor, power: self.power * least.min(STEEPEST) as u32 })
    }
}
