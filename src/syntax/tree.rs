//! Expressions and formulas as they are written, before their names mean anything.
//!
//! One tree serves both, because `(S | I)` and `(S + I)` cannot be told apart at the bracket. A run of one operator is
//! one node, so that a long sum stays shallow.

use std::ops::Range;

use rug::Rational;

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
    Call(Builtin, Vec<Node>),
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
}

impl Builtin {
    /// Each function under its name.
    pub const ALL: [(&str, Self); 12] = [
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
    ];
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

/// `P` or `R`, with all that follows it.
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
    /// The latest time.
    pub to: Node,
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
}

impl Node {
    /// Every name in the tree that may stand for a value or a label.
    pub fn names(&self) -> Vec<&str> {
        let (mut names, mut open) = (Vec::new(), vec![self]);
        while let Some(node) = open.pop() {
            match &node.kind {
                Kind::Number(_) | Kind::Truth(_) => {}
                Kind::Name(name) => names.push(name.as_str()),
                Kind::Neg(a) | Kind::Not(a) | Kind::Agent(a, _) => open.push(a),
                Kind::Pow(a, b) | Kind::Compare(a, _, b) => open.extend([&**a, b]),
                Kind::Call(_, all) | Kind::Sum(all) | Kind::Logic(_, all) => open.extend(all),
                Kind::Product(factors) => open.extend(factors.iter().map(|(_, factor)| factor)),
                Kind::Switch(cases, last) => open.extend(cases.iter().flat_map(|(a, b)| [a, b]).chain([&**last])),
                Kind::Operator(operator) => match &operator.path {
                    Path::Next(a) | Path::Eventually(a) | Path::Globally(a) => open.push(a),
                    Path::Until(a, b) | Path::WeakUntil(a, b) => open.extend([a, b]),
                    Path::Accumulated | Path::Instant => {}
                },
            }
        }
        names
    }
}
