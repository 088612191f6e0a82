//! Enclosures of the Kolmogorov equations of the tagged agents' chain, along a flow.
//!
//! Every question is put as a [`Path`]: two legs in each of which a state goes on, wins or loses, and an ending.

mod balance;
mod certainty;
mod endless;
mod legs;
mod outlook;
mod piecewise;
mod slope;
mod sweep;
mod tail;
mod track;

pub use certainty::{Edges, Reachability, Use};
pub use outlook::{Outlook, Pull};
pub use piecewise::Piecewise;
use rug::Rational;
pub use slope::{StartBracket, output_range};
pub use tail::Tail;
pub use track::{Segment, Track};

use crate::arith::{Poly, Real};
use crate::flow::{Flow, Method};
use crate::model::agents::Chain;

/// What becomes of a path that is in a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It goes on.
    Go,
    /// It ends, and is worth 0.
    Lose,
    /// It ends, and is worth 1.
    Win,
}

/// The fate of each state over time.
pub type Course = Piecewise<Vec<Fate>>;

/// What a path is worth if it lasts to the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Nothing.
    Nothing,
    /// 1 in the states that win at that instant.
    Goal,
    /// The state's income.
    Income,
}

/// What paths earn.
#[derive(Clone, Debug)]
pub struct Earnings<F> {
    /// For each unit of time in each state.
    pub states: Vec<Poly<F>>,
    /// For a jump by each transition.
    pub transitions: Vec<Poly<F>>,
}

/// A question in two-valued terms, for any start time `t`.
#[derive(Clone, Debug)]
pub struct Path {
    /// The fates on `[t, t + from)` and on `[t + from, t + to)`.
    pub courses: [Course; 2],
    /// The end of the first leg.
    pub from: Rational,
    /// The end of the second, if it has one.
    pub to: Option<Rational>,
    /// Whether fates apply only where the first jump lands, and every jump ends the path.
    pub next: bool,
    /// The worth at `t + to`.
    pub ending: Ending,
}

/// Solves questions about one chain. The flow's first outputs are the chain's rates.
pub struct Solver<'a, F: Real> {
    /// The chain.
    pub chain: &'a Chain,
    /// Its rates.
    pub flow: &'a Flow<F>,
    /// The level of accuracy.
    pub method: &'a Method<F::Plain>,
    /// What paths earn, unless the question is a probability.
    pub earnings: Option<&'a Earnings<F>>,
}

impl Path {
    /// Whether it has no latest time.
    pub fn is_endless(&self) -> bool {
        self.to.is_none()
    }

    /// The end of the second leg, for a solve that needs one.
    pub fn end(&self) -> &Rational {
        self.to.as_ref().expect("the path has a latest time")
    }
}

impl<F: Real> Solver<'_, F> {
    /// What is earned along the way.
    fn running(&self, path: &Path) -> Option<&Earnings<F>> {
        self.earnings.filter(|_| path.ending != Ending::Income)
    }

    /// The worth of each state at the end, where the second leg has these `fates`.
    fn worth(&self, path: &Path, fates: &[Fate]) -> Vec<Poly<F>> {
        match (path.ending, self.earnings) {
            (Ending::Income, Some(earnings)) => earnings.states.clone(),
            _ => fates
                .iter()
                .map(|&fate| Poly::exact(f64::from(fate == Fate::Win && path.ending == Ending::Goal)))
                .collect(),
        }
    }
}
