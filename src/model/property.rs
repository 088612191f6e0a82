//! The questions to answer: a spec's properties, and the tasks that they expand to.

use super::{Expr, Following, Question};
use crate::arith::ExtRational;
use crate::syntax::Place;

/// The start time of a question. The times are constant and not negative.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum When {
    /// One start time.
    At(Expr),
    /// Every start time from the first to the second.
    Over(Expr, Expr),
    /// Every start time from this one on.
    From(Expr),
}

impl When {
    /// Every start time from `from` to `to`, or for ever.
    pub fn window(from: Expr, to: Option<Expr>) -> Self {
        match to {
            Some(to) => Self::Over(from, to),
            None => Self::From(from),
        }
    }

    /// The earliest start time.
    pub fn first(&self) -> &Expr {
        let (Self::At(first) | Self::Over(first, _) | Self::From(first)) = self;
        first
    }

    /// Whether it is a window, and not one time.
    pub fn is_window(&self) -> bool {
        !matches!(self, Self::At(_))
    }
}

/// The result that `test` demands.
#[derive(Clone, Debug, PartialEq)]
pub enum Expect {
    True,
    False,
    Undecided,
    Mixed,
    /// The value lies in this closed range.
    Within(ExtRational, ExtRational),
}

/// The forms that a tagged molecule can take, as the user lists them.
#[derive(Clone, Debug)]
pub struct Forms {
    /// The states, sorted and each once.
    pub states: Vec<usize>,
    /// Where they are written.
    pub place: Place,
}

/// A property as a spec states it.
#[derive(Clone, Debug)]
pub struct Property {
    /// Its name, if it has one.
    pub name: Option<String>,
    /// The formula as written.
    pub text: String,
    /// The formula.
    pub question: Question,
    /// The tagged agents' start states, or `None` for each state in turn.
    pub from: Option<Vec<usize>>,
    /// The forms that the agents can take, if they are listed.
    pub follow: Option<Forms>,
    /// The start time.
    pub when: When,
    /// The expected result, and where its value is written.
    pub expect: Option<(Expect, Place)>,
    /// Where the formula is written.
    pub place: Place,
    /// The offset in the spec at which a further field may be inserted.
    pub end: usize,
}

/// One property from one start: the unit that gets a result.
#[derive(Clone, Debug)]
pub struct Task {
    /// The property, with `--at` and `--over` applied.
    pub property: std::sync::Arc<Property>,
    /// The start state of each tagged agent. There is at least one, and one for every agent that the formula names.
    pub from: Vec<usize>,
    /// How the agents move, unless that is by the spec's own rules.
    pub following: Option<std::sync::Arc<Following>>,
}
