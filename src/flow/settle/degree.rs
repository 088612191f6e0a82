//! Bounds nodes by `C s^p`, where `s` is 1 plus the sizes of some amounts, and `C` is bounded on each finite stretch of
//! time. A bound holds wherever the facts do, however near an amount is to zero.

use foldhash::HashMap;
use rug::Rational;

use crate::arith::Function;
use crate::symbolic::{Facts, Fluid, Id, Node, Sign};

/// No more products than this are opened, so that shared ones cannot make the search long.
const OPENED: usize = 32;

/// How fast something that is not negative may grow with `s`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Degree {
    /// It is zero.
    Absent,
    /// It is at most `C s^p`.
    Power(u32),
    /// Nothing is known.
    Unknown,
}

impl Degree {
    fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Absent, _) | (_, Self::Absent) => Self::Absent,
            (Self::Power(a), Self::Power(b)) => Self::Power(a.saturating_add(b)),
            _ => Self::Unknown,
        }
    }
}

/// The degrees of a node's positive part and of its negative part. Births at `X (1 - X)` are linear above.
#[derive(Clone, Copy)]
pub struct SignedDegrees {
    /// Of `max(node, 0)`.
    pub above: Degree,
    /// Of `max(-node, 0)`.
    pub below: Degree,
}

impl SignedDegrees {
    const fn both(degree: Degree) -> Self {
        Self { above: degree, below: degree }
    }

    /// Of the absolute value.
    pub fn size(self) -> Degree {
        self.above.max(self.below)
    }

    /// Of a sum of the two, and of either one.
    fn or(self, other: Self) -> Self {
        Self { above: self.above.max(other.above), below: self.below.max(other.below) }
    }

    fn negated(self) -> Self {
        Self { above: self.below, below: self.above }
    }

    /// Of a multiple.
    pub fn weighted(self, weight: &Rational) -> Self {
        match weight.cmp0() {
            std::cmp::Ordering::Less => self.negated(),
            std::cmp::Ordering::Equal => Self::both(Degree::Absent),
            std::cmp::Ordering::Greater => self,
        }
    }

    /// `(a b)⁺ = a⁺ b⁺ + a⁻ b⁻`, and `(a b)⁻ = a⁺ b⁻ + a⁻ b⁺`.
    fn times(self, other: Self) -> Self {
        let scaled = |by: Degree| Self { above: self.above.times(by), below: self.below.times(by) };
        scaled(other.above).or(scaled(other.below).negated())
    }
}

/// A constant multiple of the product of the nodes `above`, over that of those `below`.
#[derive(Default)]
struct Monomial {
    above: Vec<Id>,
    below: Vec<Id>,
}

/// The degrees of nodes, wherever they have values.
pub struct Degrees<'a> {
    fluid: &'a Fluid,
    facts: &'a Facts,
    amounts: &'a [Degree],
    known: HashMap<Id, SignedDegrees>,
}

impl<'a> Degrees<'a> {
    /// Where these `facts` hold, and the `amounts` have these degrees, by place.
    pub fn new(fluid: &'a Fluid, facts: &'a Facts, amounts: &'a [Degree]) -> Self {
        Self { fluid, facts, amounts, known: HashMap::default() }
    }

    /// Of one node.
    pub fn of(&mut self, id: Id) -> SignedDegrees {
        if let Some(&known) = self.known.get(&id) {
            return known;
        }
        let (fact, own) = (self.facts.of(id), self.by_operation(id));
        let narrowed = |own: Degree, sign: Sign, end: f64| match () {
            () if !sign.within(fact.sign_where_defined()) => Degree::Absent,
            () if end.is_finite() => own.min(Degree::Power(0)),
            () => own,
        };
        let range = fact.range_where_defined();
        let parts = SignedDegrees {
            above: narrowed(own.above, Sign::POSITIVE, range.hi()),
            below: narrowed(own.below, Sign::NEGATIVE, range.lo()),
        };
        self.known.insert(id, parts);
        parts
    }

    fn by_operation(&mut self, id: Id) -> SignedDegrees {
        const BOUNDED: SignedDegrees = SignedDegrees::both(Degree::Power(0));
        let (graph, facts) = (&self.fluid.graph, self.facts);
        let range = |id: Id| facts.of(id).range_where_defined();
        match graph[id] {
            // It is made of functions that are continuous at all these times.
            _ if !graph.reads_state(id) && facts.of(id).is_defined() => BOUNDED,
            Node::State(state) => {
                SignedDegrees::both(self.fluid.place[state].map_or(Degree::Unknown, |at| self.amounts[at]))
            }
            Node::Linear(ref constant, ref terms) => {
                terms.iter().fold(BOUNDED.weighted(constant), |sum, (term, by)| sum.or(self.of(*term).weighted(by)))
            }
            Node::Mul(a, b) => self.of(a).times(self.of(b)),
            Node::Div(..) => SignedDegrees::both(self.of_product(self.product(id))),
            Node::Min { a, b, .. } => {
                let (a, b) = (self.of(a), self.of(b));
                SignedDegrees { above: a.above.min(b.above), ..a.or(b) }
            }
            Node::Select { a, b, .. } => self.of(a).or(self.of(b)),
            // `a^b <= 1 + a^n` for `a >= 0` and `0 <= b <= n`.
            Node::Apply(Function::Sqrt, a) => self.of(a).or(BOUNDED),
            Node::Pow(a, b) if facts.of(a).is_never_negative() && range(b).lo() >= 0.0 && range(b).hi() <= 64.0 => {
                let base = self.of(a);
                (0..range(b).hi().ceil() as u32).fold(BOUNDED, |power, _| power.times(base)).or(BOUNDED)
            }
            _ => SignedDegrees::both(Degree::Unknown),
        }
    }

    /// Whether the size of a node is at most `C s^p` times the amount of `state`, for some `p`.
    pub fn is_multiple(&mut self, id: Id, state: usize) -> bool {
        let graph = &self.fluid.graph;
        let terms = match &graph[id] {
            Node::Linear(constant, terms) if constant.is_zero() => terms.iter().map(|term| term.0).collect(),
            _ => vec![id],
        };
        terms.into_iter().all(|term| {
            let mut product = self.product(term);
            let own = product.above.iter().position(|&factor| graph[factor] == Node::State(state));
            own.map(|at| product.above.swap_remove(at)).is_some() && self.of_product(product) != Degree::Unknown
        })
    }

    fn product(&self, id: Id) -> Monomial {
        let (mut product, mut pending) = (Monomial::default(), vec![id]);
        for _ in 0..OPENED {
            let Some(id) = pending.pop() else { break };
            match self.fluid.graph[id] {
                Node::Linear(ref constant, ref terms) if constant.is_zero() && terms.len() == 1 => {
                    pending.push(terms[0].0)
                }
                Node::Mul(a, b) => pending.extend([a, b]),
                Node::Div(a, b) => {
                    pending.push(a);
                    product.below.push(b);
                }
                _ => product.above.push(id),
            }
        }
        product.above.extend(pending);
        product
    }

    /// Each divisor must cancel a factor that is a part of it, or be apart from zero.
    fn of_product(&mut self, Monomial { mut above, below }: Monomial) -> Degree {
        for whole in below {
            match above.iter().position(|&part| self.is_part(part, whole)) {
                Some(at) => _ = above.swap_remove(at),
                None if !self.facts.of(whole).range_where_defined().has_zero() => {}
                // A positive function of the time has a positive least value on each finite stretch.
                None if !self.fluid.graph.reads_state(whole) && self.facts.of(whole).sign() == Sign::POSITIVE => {}
                None => return Degree::Unknown,
            }
        }
        above.into_iter().fold(Degree::Power(0), |degree, factor| degree.times(self.of(factor).size()))
    }

    /// Whether `|part| <= C whole`, as in `I / (S + I)`: `whole` is a sum with nothing negative in it, and has each term of
    /// `part`.
    fn is_part(&self, part: Id, whole: Id) -> bool {
        let graph = &self.fluid.graph;
        let Node::Linear(constant, terms) = &graph[whole] else { return false };
        let adds = |(term, weight): &(Id, Rational)| weight.is_positive() && self.facts.of(*term).is_never_negative();
        let has = |id: Id| terms.iter().any(|term| term.0 == id);
        let is_covered = match &graph[part] {
            Node::Linear(constant, own) => constant.is_zero() && own.iter().all(|term| has(term.0)),
            _ => has(part),
        };
        is_covered && !constant.is_negative() && terms.iter().all(adds)
    }
}
