//! The nodes of a compiled question. A sub-formula that occurs twice in the same setting is one node.

use crate::model::Relation;
use crate::symbolic::Id;

/// The index of a node. A node's operands have smaller indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NodeId(pub usize);

/// One occurrence of a node, with its text there.
#[derive(Clone, Copy, Debug)]
pub struct Mention<'a> {
    /// The node.
    pub node: NodeId,
    /// As the user wrote it.
    pub text: &'a str,
}

/// A sub-formula, or the `P` or `R` that one compares.
#[derive(Debug)]
pub struct SubFormula<'a> {
    /// What it says.
    pub kind: Kind<'a>,
    /// The index of the chain whose states it is judged in.
    pub chain: usize,
    /// Whether a path encloses it.
    pub in_path: bool,
    /// Whether its truth or value can depend on the time.
    pub timed: bool,
    /// Whether it or a node below it has no latest time.
    pub endless: bool,
    /// The number of operators on the deepest way down. Those of one height do not depend on each other.
    pub height: usize,
}

/// What a node says.
#[derive(Debug)]
pub enum Kind<'a> {
    Constant(bool),
    /// The tagged agent `agent` is in `state`.
    In {
        agent: usize,
        state: usize,
    },
    Not(Mention<'a>),
    And(Vec<Mention<'a>>),
    Or(Vec<Mention<'a>>),
    Iff([Mention<'a>; 2]),
    Population(Condition, Relation),
    Threshold(Threshold),
    /// A value, and not a truth.
    Operator(Operator<'a>),
}

/// A condition on the population, as the difference of its two sides.
#[derive(Clone, Copy, Debug)]
pub struct Condition {
    /// The output that has the sign of the difference.
    pub gap: usize,
    /// Whether that output is the difference itself.
    pub literal: bool,
    /// The output for its derivative, where crossings are to be certified.
    pub slope: Option<usize>,
    /// Whether it holds no switch, and so is continuous.
    pub continuous: bool,
    /// Its node at time 0.
    pub initial: Id,
    /// Its right side.
    pub right: Id,
}

/// The comparison of an operator with a constant.
#[derive(Clone, Copy, Debug)]
pub struct Threshold {
    /// The operator.
    pub operator: NodeId,
    /// How it is compared.
    pub relation: Relation,
    /// The constant.
    pub level: Id,
    /// Which end of a probability's range the constant is, if it is exactly one of them.
    pub extreme: Option<Extreme>,
}

/// An end of the range of a probability.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extreme {
    Zero,
    One,
}

/// A `P` or an `R`.
#[derive(Debug)]
pub struct Operator<'a> {
    /// What it measures.
    pub form: Form<'a>,
    /// The earliest time from the start, unless that is 0.
    pub from: Option<Id>,
    /// The latest.
    pub to: Latest,
}

/// The latest time of an operator.
#[derive(Clone, Copy, Debug)]
pub enum Latest {
    /// This constant.
    At(Id),
    /// There is none.
    Never,
    /// It is what a quantile asks for, and each evaluation tries one value.
    Sought(Quantile),
}

/// The comparison that a quantile's time bound is to meet.
#[derive(Clone, Copy, Debug)]
pub struct Quantile {
    /// `>=` or `>`.
    pub relation: Relation,
    /// The probability.
    pub level: Id,
    /// Which end of its range that is, if it is one.
    pub extreme: Option<Extreme>,
}

/// What stands in the brackets of an operator.
#[derive(Debug)]
pub enum Form<'a> {
    Next {
        goal: Mention<'a>,
    },
    Until {
        safe: Mention<'a>,
        goal: Mention<'a>,
    },
    Globally {
        safe: Mention<'a>,
    },
    WeakUntil {
        safe: Mention<'a>,
        goal: Mention<'a>,
    },
    Accumulated(Reward),
    Instant(Reward),
    Share {
        of: Mention<'a>,
    },
    Average(Reward),
    /// What is earned until the goal. With no reward, it is the time.
    Passage {
        reward: Option<Reward>,
        goal: Mention<'a>,
    },
}

/// What one agent earns, as constants.
#[derive(Debug)]
pub struct Reward {
    /// For each unit of time in a state of the model.
    pub states: Vec<(usize, Id)>,
    /// For a move by a transition.
    pub transitions: Vec<(usize, Id)>,
}

/// The start times of a question, as constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Starts {
    /// One time.
    At(Id),
    /// Every time from the first to the second.
    Over(Id, Id),
    /// Every time from this one on.
    From(Id),
}

/// Where a task enters the graph.
#[derive(Clone, Copy, Debug)]
pub struct Root<'a> {
    /// Its formula, or the operator of its query.
    pub top: Mention<'a>,
    /// Its start times.
    pub starts: Starts,
    /// Its start state, in the chain of `top`.
    pub state: usize,
}

impl<'a> Operator<'a> {
    /// The state formulas in it.
    pub fn operands(&self) -> Vec<Mention<'a>> {
        match self.form {
            Form::Next { goal: only }
            | Form::Globally { safe: only }
            | Form::Share { of: only }
            | Form::Passage { goal: only, .. } => vec![only],
            Form::Until { safe, goal } | Form::WeakUntil { safe, goal } => vec![safe, goal],
            Form::Accumulated(_) | Form::Instant(_) | Form::Average(_) => Vec::new(),
        }
    }

    /// Whether its value is from 0 to 1.
    pub fn is_probability(&self) -> bool {
        self.reward().is_none() && !matches!(self.form, Form::Passage { .. })
    }

    /// What is earned, unless it is a probability or a time.
    pub fn reward(&self) -> Option<&Reward> {
        match &self.form {
            Form::Accumulated(reward) | Form::Instant(reward) | Form::Average(reward) => Some(reward),
            Form::Passage { reward, .. } => reward.as_ref(),
            Form::Next { .. }
            | Form::Until { .. }
            | Form::Globally { .. }
            | Form::WeakUntil { .. }
            | Form::Share { .. } => None,
        }
    }

    /// Whether it is computed as 1 minus an until.
    pub fn is_negated(&self) -> bool {
        matches!(self.form, Form::Globally { .. } | Form::WeakUntil { .. })
    }
}

impl<'a> Kind<'a> {
    /// The operands of a Boolean connective. Any other node has none.
    pub fn parts(&self) -> &[Mention<'a>] {
        match self {
            Self::Not(inner) => std::slice::from_ref(inner),
            Self::And(parts) | Self::Or(parts) => parts,
            Self::Iff(parts) => parts,
            Self::Constant(_) | Self::In { .. } | Self::Population(..) | Self::Threshold(_) | Self::Operator(_) => &[],
        }
    }

    /// Whether it compares two numbers.
    pub fn is_comparison(&self) -> bool {
        matches!(self, Self::Population(..) | Self::Threshold(_))
    }
}
