//! What is asked of a population: each question as a formula, and as a number read off one run.

use std::fmt::{self, Display};

use super::gillespie::{Population, Stay};
use super::model::{PAID_STATE, PAY, State};

/// A condition on the tagged agents.
#[derive(Clone, Copy)]
pub enum Set {
    All,
    In(State),
    Outside(State),
    /// The first agent is in the one state, and the second in the other.
    Pair(State, State),
    /// One of two agents is in the state, or both are.
    Either(State),
}

#[derive(Clone, Copy)]
pub enum Question {
    Until {
        safe: Set,
        window: (f64, f64),
        goal: Set,
    },
    Next {
        window: (f64, f64),
        goal: Set,
    },
    /// The reward that is earned up to the horizon.
    Reward,
    /// Whether the state is empty at the horizon.
    Empty(State),
    /// Its amount then. This is a question for `flow`, and no formula.
    Amount(State),
}

impl Display for Set {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::All => write!(out, "true"),
            Self::In(state) => write!(out, "X{state}"),
            Self::Outside(state) => write!(out, "(!X{state})"),
            Self::Pair(first, second) => write!(out, "(X{first} & X{second}@2)"),
            Self::Either(state) => write!(out, "(X{state} | X{state}@2)"),
        }
    }
}

impl Set {
    fn holds(self, stay: &Stay) -> bool {
        match self {
            Self::All => true,
            Self::In(state) => stay.states[0] == Some(state),
            Self::Outside(state) => stay.states[0] != Some(state),
            Self::Pair(first, second) => stay.states == [Some(first), Some(second)],
            Self::Either(state) => stay.states.contains(&Some(state)),
        }
    }
}

impl Question {
    /// Its text, with a `bound` such as `=?` or `>0.3`.
    pub fn formula(self, bound: &str, horizon: f64) -> String {
        match self {
            Self::Until { safe, window: (from, to), goal } => format!("P{bound} [ {safe} U[{from},{to}] {goal} ]"),
            Self::Next { window: (from, to), goal } => format!("P{bound} [ X[{from},{to}] {goal} ]"),
            Self::Reward => format!("R{bound} [ C<={horizon} ]"),
            Self::Empty(state) => format!("P{bound} [ F={horizon} X{state} <= 0 ]"),
            Self::Amount(state) => format!("the amount of X{state} at {horizon}"),
        }
    }

    /// Its mean over the tagged groups of a run that has reached the horizon.
    pub fn observe(self, run: &Population<'_>, horizon: f64) -> f64 {
        let mean =
            |of: &dyn Fn(&[Stay]) -> f64| run.paths.iter().map(|it| of(it)).sum::<f64>() / run.paths.len() as f64;
        match self {
            Self::Until { safe, window, goal } => mean(&|path| f64::from(until(path, safe, window, goal))),
            Self::Next { window: (from, to), goal } => {
                mean(&|path| f64::from(path.get(1).is_some_and(|it| (from..=to).contains(&it.since) && goal.holds(it))))
            }
            Self::Reward => mean(&|path| reward(path, horizon)),
            Self::Empty(state) => f64::from(run.counts[state] == 0),
            Self::Amount(state) => run.amount(state),
        }
    }
}

/// Each stay with the time at which it ends.
fn with_ends(path: &[Stay]) -> impl Iterator<Item = (&Stay, f64)> {
    path.iter().zip(path[1..].iter().map(|next| next.since).chain([f64::INFINITY]))
}

/// `goal` holds at some `u` in the window, and `safe` from the start up to, but not at, `u`.
fn until(path: &[Stay], safe: Set, (from, to): (f64, f64), goal: Set) -> bool {
    for (stay, end) in with_ends(path).take_while(|(stay, _)| stay.since <= to) {
        if goal.holds(stay) && end > from && (stay.since >= from || safe.holds(stay)) {
            return true;
        }
        if !safe.holds(stay) {
            break;
        }
    }
    false
}

fn reward(path: &[Stay], horizon: f64) -> f64 {
    let earned = |(stay, end): (&Stay, f64)| {
        let paid_agents = stay.states.iter().filter(|&&state| state == Some(PAID_STATE)).count();
        paid_agents as f64 * (end.min(horizon) - stay.since) + f64::from(stay.paid_moves)
    };
    PAY * with_ends(path).map(earned).sum::<f64>()
}
