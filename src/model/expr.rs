//! Arithmetic expressions with their names resolved.

use std::cmp::Ordering;

use rug::Rational;

use crate::arith::Function;

/// How two numbers are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Relation {
    /// Whether it holds between two numbers that are in this `order`.
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::AtLeast => order.is_ge(),
        }
    }

    /// How it is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
        }
    }
}

/// An expression. Indices refer to the lists of the model that it belongs to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Number(Rational),
    Pi,
    Time,
    Parameter(usize),
    State(usize),
    Definition(usize),
    /// The present value of a parameter that events set. As a [`Self::Parameter`] it is its value before any event.
    Variable(usize),
    Neg(Box<Expr>),
    /// Two or more terms; `a - b` is `Sum([a, Neg(b)])`, so that a long sum stays shallow.
    Sum(Vec<Expr>),
    Mul(Box<Expr>, Box<Expr>),
    Div(Box<Expr>, Box<Expr>),
    Pow(Box<Expr>, Box<Expr>),
    Min(Box<Expr>, Box<Expr>),
    Max(Box<Expr>, Box<Expr>),
    Abs(Box<Expr>),
    Apply(Function, Box<Expr>),
    /// The floor of something that is not constant.
    Floor(Box<Expr>),
    /// `condition ? a : b`.
    Switch(Box<Condition>, Box<Expr>, Box<Expr>),
}

/// A condition on numbers. Equality is written as two comparisons.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    Compare(Expr, Relation, Expr),
    Not(Box<Condition>),
    /// True when empty.
    All(Vec<Condition>),
    /// False when empty.
    Any(Vec<Condition>),
}
