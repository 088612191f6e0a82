//! CSL formulas with their names resolved and their labels written out.

use super::{Expr, Relation};

/// A state formula and its text. Equal formulas share one result.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Formula {
    /// What it says.
    pub claim: Claim,
    /// As the user wrote it; a label keeps its name.
    pub text: String,
}

/// The outermost operator of a state formula. `a => b` is `Or([Not(a), b])`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Claim {
    Constant(bool),
    /// The tagged agent `agent`, counted from 0, is in `state`, which may be [`super::Model::dead`].
    In {
        agent: usize,
        state: usize,
    },
    /// A condition on the population at the current time.
    Population(Expr, Relation, Expr),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Iff(Box<Formula>, Box<Formula>),
    /// `P<p [ ]` or `R<p [ ]`, with a constant `p`.
    Threshold(Box<Quantity>, Relation, Expr),
}

/// The constant time bounds `[from, to]` of a path, with `0 <= from <= to`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Window {
    /// The earliest time, from the start.
    pub from: Expr,
    /// The latest time, from the start.
    pub to: Expr,
}

/// A probability or an expected reward, and its text as a query such as `P=? [ F<=5 I ]`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Quantity {
    /// What is measured.
    pub measure: Measure,
    /// The query that asks for it.
    pub text: String,
}

/// What stands in the brackets of `P` or `R`. `F b` is `true U b`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Measure {
    Next {
        window: Window,
        goal: Formula,
    },
    Until {
        window: Window,
        safe: Formula,
        goal: Formula,
    },
    Globally {
        window: Window,
        safe: Formula,
    },
    WeakUntil {
        window: Window,
        safe: Formula,
        goal: Formula,
    },
    /// `C<=horizon` of the reward with this index.
    Accumulated {
        reward: usize,
        horizon: Expr,
    },
    /// `I=horizon` of the reward with this index.
    Instant {
        reward: usize,
        horizon: Expr,
    },
}

/// A whole formula as it is asked.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Question {
    /// Is it true?
    Holds(Formula),
    /// `P=?` or `R=?`.
    Value(Quantity),
}
