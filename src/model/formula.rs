//! CSL formulas with their names resolved and their labels written out.

use super::{Expr, Model, Relation};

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
    /// The latest time, from the start, if there is one.
    pub to: Option<Expr>,
}

/// A probability or an expected reward, and its text as a query such as `P=? [ F<=5 I ]`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Quantity {
    /// What is measured.
    pub measure: Measure,
    /// The query that asks for it.
    pub text: String,
}

/// What stands in the brackets of `P`, `R`, `S` or `T`. `F b` is `true U b`.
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
    /// `C<=horizon`, or `C`, of the reward with this index.
    Accumulated {
        reward: usize,
        horizon: Option<Expr>,
    },
    /// `I=horizon` of the reward with this index.
    Instant {
        reward: usize,
        horizon: Expr,
    },
    /// The long-run share of the time in which a formula holds.
    Share(Formula),
    /// The long-run reward for each unit of time.
    Average {
        reward: usize,
    },
    /// The expected reward until `goal`, or the expected time if there is no reward.
    Passage {
        reward: Option<usize>,
        goal: Formula,
    },
    /// The least `T` for which the probability of `safe U<=T goal` stands in `relation`, which is `>=` or `>`, to `level`.
    /// It is only ever a whole query.
    Quantile {
        safe: Formula,
        goal: Formula,
        relation: Relation,
        level: Expr,
    },
}

/// A whole formula as it is asked.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Question {
    /// Is it true?
    Holds(Formula),
    /// `P=?` or `R=?`.
    Value(Box<Quantity>),
}

impl Measure {
    /// The state formulas in the path.
    pub fn operands(&self) -> Vec<&Formula> {
        match self {
            Self::Next { goal: only, .. }
            | Self::Globally { safe: only, .. }
            | Self::Share(only)
            | Self::Passage { goal: only, .. } => vec![only],
            Self::Until { safe, goal, .. } | Self::WeakUntil { safe, goal, .. } | Self::Quantile { safe, goal, .. } => {
                vec![safe, goal]
            }
            Self::Accumulated { .. } | Self::Instant { .. } | Self::Average { .. } => Vec::new(),
        }
    }

    /// The earliest time and the latest, if it has them.
    pub fn bounds(&self) -> (Option<&Expr>, Option<&Expr>) {
        match self {
            Self::Next { window, .. }
            | Self::Until { window, .. }
            | Self::Globally { window, .. }
            | Self::WeakUntil { window, .. } => (Some(&window.from), window.to.as_ref()),
            Self::Accumulated { horizon, .. } => (None, horizon.as_ref()),
            Self::Instant { horizon, .. } => (Some(horizon), Some(horizon)),
            Self::Share(_) | Self::Average { .. } | Self::Passage { .. } | Self::Quantile { .. } => (None, None),
        }
    }

    /// Whether its window is one later instant, as in `F=T`, so that a change of horizon moves both bounds.
    pub fn is_instant(&self, model: &Model) -> bool {
        let (from, to) = self.bounds();
        matches!(self, Self::Instant { .. })
            || (from == to && to.is_some_and(|to| model.exact(to).is_none_or(|time| !time.is_zero())))
    }

    /// Whether its value is a probability or a share, and so from 0 to 1.
    pub fn is_probability(&self) -> bool {
        match self {
            Self::Next { .. }
            | Self::Until { .. }
            | Self::Globally { .. }
            | Self::WeakUntil { .. }
            | Self::Share(_) => true,
            Self::Accumulated { .. }
            | Self::Instant { .. }
            | Self::Average { .. }
            | Self::Passage { .. }
            | Self::Quantile { .. } => false,
        }
    }
}

impl Formula {
    /// The state formulas directly below it.
    pub fn operands(&self) -> Vec<&Self> {
        match &self.claim {
            Claim::Constant(_) | Claim::In { .. } | Claim::Population(..) => Vec::new(),
            Claim::Not(inner) => vec![inner],
            Claim::And(parts) | Claim::Or(parts) => parts.iter().collect(),
            Claim::Iff(a, b) => vec![a, b],
            Claim::Threshold(quantity, ..) => quantity.measure.operands(),
        }
    }

    /// Whether it holds a `P` or an `R`.
    pub fn has_operator(&self) -> bool {
        matches!(self.claim, Claim::Threshold(..)) || self.operands().into_iter().any(Self::has_operator)
    }

    /// The number of tagged agents that it names.
    pub fn agents(&self) -> usize {
        match self.claim {
            Claim::In { agent, .. } => agent + 1,
            _ => self.operands().into_iter().map(Self::agents).max().unwrap_or(0),
        }
    }
}

impl Question {
    /// Whether it depends on how the agents jump, and not only on where they start.
    pub fn follows_jumps(&self) -> bool {
        match self {
            Self::Holds(formula) => formula.has_operator(),
            Self::Value(_) => true,
        }
    }

    /// The outermost `P` or `R`, with or without a threshold.
    pub fn quantity(&self) -> Option<&Quantity> {
        match self {
            Self::Value(quantity) => Some(quantity),
            Self::Holds(Formula { claim: Claim::Threshold(quantity, ..), .. }) => Some(quantity),
            Self::Holds(_) => None,
        }
    }

    /// The outermost state formulas in it.
    pub fn formulas(&self) -> Vec<&Formula> {
        match self {
            Self::Holds(formula) => vec![formula],
            Self::Value(quantity) => quantity.measure.operands(),
        }
    }
}
