//! Expressions and formulas as they are written, before their names mean anything.
//!
//! One tree serves both, because `(S | I)` and `(S + I)` cannot be told apart at the bracket. A run of one operator is
//! one node, so that a long sum stays shallow.

use std::ops::Range;
use std::sync::Arc;

use rug::Rational;

use super::words::canonical;
use crate::arith::Function;

/// A piece of an expression or a formula.
#[derive(Clone, Debug)]
pub struct Node {
    /// What it is.
    pub kind: Kind,
    /// Where it is in its text.
    pub span: Range<usize>,
}

/// The outermost construct of a node.
#[derive(Clone, Debug)]
pub enum Kind {
    Number(Rational),
    Truth(bool),
    Name(String),
    /// `B[k, 2]`: a family's name and the subscripts.
    Element(String, Vec<Node>),
    Call(Builtin, Vec<Node>),
    /// `sum(k in 1..K, body)`.
    Fold(Fold, Vec<Binder>, Box<Node>),
    Neg(Box<Node>),
    /// Terms, of which those subtracted are negated.
    Sum(Vec<Node>),
    /// Factors, each with whether it divides. The first never does.
    Product(Vec<(bool, Node)>),
    Pow(Box<Node>, Box<Node>),
    /// `a ? b : c ? d : e`: the conditions with their values, and the value otherwise.
    Switch(Vec<(Node, Node)>, Box<Node>),
    Compare(Box<Node>, Comparison, Box<Node>),
    Not(Box<Node>),
    Logic(Connective, Vec<Node>),
    /// `a@2`, with the agent counted from 0.
    Agent(Box<Node>, usize),
    Operator(Box<Operator>),
    /// `quantile(T, P>=p [ a U<=T b ])`, as that operator without its bound.
    Quantile(Box<Operator>),
}

/// A function that needs no declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    Min,
    Max,
    Abs,
    Pow,
    Elementary(Function),
    Time,
    Pi,
    Mod,
    Floor,
    Ceil,
    Steps,
    Linear,
}

impl Builtin {
    /// Each function under its name.
    pub const ALL: [(&str, Self); 17] = [
        ("min", Self::Min),
        ("max", Self::Max),
        ("abs", Self::Abs),
        ("exp", Self::Elementary(Function::Exp)),
        ("ln", Self::Elementary(Function::Ln)),
        ("sqrt", Self::Elementary(Function::Sqrt)),
        ("sin", Self::Elementary(Function::Sin)),
        ("cos", Self::Elementary(Function::Cos)),
        ("tanh", Self::Elementary(Function::Tanh)),
        ("pow", Self::Pow),
        ("time", Self::Time),
        ("pi", Self::Pi),
        ("mod", Self::Mod),
        ("floor", Self::Floor),
        ("ceil", Self::Ceil),
        ("steps", Self::Steps),
        ("linear", Self::Linear),
    ];

    /// Whether a declared name hides it in a time bound, where `F<=steps (a | b)` is a time and then a formula.
    pub fn yields_to_names(self) -> bool {
        !matches!(self, Self::Min | Self::Max | Self::Abs | Self::Pow | Self::Elementary(_) | Self::Time | Self::Pi)
    }
}

/// A way to join the values that a body takes over some binders.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    Sum,
    Product,
    Min,
    Max,
    Any,
    All,
}

impl Fold {
    /// Each one under its name.
    pub const ALL: [(&str, Self); 6] = [
        ("sum", Self::Sum),
        ("prod", Self::Product),
        ("min", Self::Min),
        ("max", Self::Max),
        ("any", Self::Any),
        ("all", Self::All),
    ];

    /// Whether it joins truths, and not numbers.
    pub fn is_logical(self) -> bool {
        matches!(self, Self::Any | Self::All)
    }
}

/// `k in 1..K` or `k in ages`.
#[derive(Clone, Debug)]
pub struct Binder {
    /// The name that it binds, in its canonical spelling.
    pub name: Arc<str>,
    /// The values that the name takes.
    pub domain: Domain,
    /// Where it is in its text.
    pub span: Range<usize>,
}

/// What follows `in`.
#[derive(Clone, Debug)]
pub enum Domain {
    /// The whole numbers from the first to the second.
    Range(Node, Node),
    /// An entry of the spec's `indices`.
    Index(String),
}

/// A key such as `x[k in 1..n, 0]`.
#[derive(Clone, Debug)]
pub struct Key {
    /// The family's name.
    pub family: String,
    /// The binders among the subscripts.
    pub binders: Vec<Binder>,
    /// Every subscript. A binder stands here as its name.
    pub subscripts: Vec<Node>,
}

/// A comparison of two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

/// A logical operator between operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    Implies,
    Iff,
    Or,
    And,
}

/// `P`, `R`, `S` or `T`, with all that follows it.
#[derive(Clone, Debug)]
pub struct Operator {
    /// The span of `P` or `R{"cost"}`.
    pub head: Range<usize>,
    /// The reward's name or number, in the braces.
    pub reward: Option<Node>,
    /// The threshold, or `None` for `=?`.
    pub threshold: Option<(Comparison, Node)>,
    /// What stands in the square brackets.
    pub path: Path,
    /// The earliest time, if it is not 0.
    pub from: Option<Node>,
    /// The latest time, if there is one.
    pub to: Option<Node>,
    /// The span of the square brackets.
    pub brackets: Range<usize>,
}

/// A path or a reward measure, without its time bounds.
#[derive(Clone, Debug)]
pub enum Path {
    Next(Node),
    Eventually(Node),
    Globally(Node),
    Until(Node, Node),
    WeakUntil(Node, Node),
    Accumulated,
    Instant,
    /// The operand of `S`.
    Share(Node),
    /// `R [ S ]`.
    Average,
    /// `R [ F b ]`.
    RewardUntil(Node),
    /// `T [ F b ]`.
    TimeUntil(Node),
}

/// A use of a name that no binder inside the tree binds.
#[derive(Clone, Copy, Debug)]
pub struct Mention<'a> {
    /// The name; for an element, that of its family.
    pub name: &'a str,
    /// The name or the element.
    pub node: &'a Node,
    /// Whether it is a whole subscript, and so may be a word of an index.
    pub is_subscript: bool,
}

impl Node {
    /// Every name in the tree that may stand for a value, a family or a label.
    pub fn mentions(&self) -> Vec<Mention<'_>> {
        let mut found = Vec::new();
        self.gather(false, &mut Vec::new(), &mut found);
        found
    }

    fn gather<'a>(&'a self, is_subscript: bool, bound: &mut Vec<&'a str>, found: &mut Vec<Mention<'a>>) {
        match &self.kind {
            Kind::Name(name) if bound.contains(&&*canonical(name)) => {}
            Kind::Name(name) => found.push(Mention { name, node: self, is_subscript }),
            Kind::Element(name, subscripts) => {
                found.push(Mention { name, node: self, is_subscript: false });
                subscripts.iter().for_each(|subscript| subscript.gather(true, bound, found));
            }
            Kind::Fold(_, binders, body) => {
                let outer = bound.len();
                for binder in binders {
                    if let Domain::Range(first, last) = &binder.domain {
                        first.gather(false, bound, found);
                        last.gather(false, bound, found);
                    }
                    bound.push(&binder.name);
                }
                body.gather(false, bound, found);
                bound.truncate(outer);
            }
            _ => self.operands().into_iter().for_each(|operand| operand.gather(false, bound, found)),
        }
    }

    /// The nodes directly below it, apart from the ends of binders and the name of a reward.
    fn operands(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Number(_) | Kind::Truth(_) | Kind::Name(_) => Vec::new(),
            Kind::Neg(a) | Kind::Not(a) | Kind::Agent(a, _) | Kind::Fold(_, _, a) => vec![a],
            Kind::Pow(a, b) | Kind::Compare(a, _, b) => vec![a, b],
            Kind::Element(_, all) | Kind::Call(_, all) | Kind::Sum(all) | Kind::Logic(_, all) => all.iter().collect(),
            Kind::Product(factors) => factors.iter().map(|(_, factor)| factor).collect(),
            Kind::Switch(cases, last) => cases.iter().flat_map(|(a, b)| [a, b]).chain([&**last]).collect(),
            Kind::Operator(operator) | Kind::Quantile(operator) => {
                let mut all = match &operator.path {
                    Path::Next(a)
                    | Path::Eventually(a)
                    | Path::Globally(a)
                    | Path::Share(a)
                    | Path::RewardUntil(a)
                    | Path::TimeUntil(a) => vec![a],
                    Path::Until(a, b) | Path::WeakUntil(a, b) => vec![a, b],
                    Path::Accumulated | Path::Instant | Path::Average => Vec::new(),
                };
                all.extend(operator.threshold.iter().map(|(_, threshold)| threshold));
                all.extend(operator.from.iter().chain(&operator.to));
                all
            }
        }
    }
}
