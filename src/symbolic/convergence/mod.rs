//! The hypotheses under which finite populations converge to the limit, as far as the structure of a model proves them.
//!
//! A finite population has no negative count, and fires a transition only while each state that it needs has agents
//! enough. So each limit point `y` of ever larger ones has `y >= 0` and solves `y' = Σ l_k θ_k f_k(y)`, where `θ_k` is
//! from 0 to 1, and is 1 while all that `k` needs is positive. If `θ_k f_k = f_k` and the rates are Lipschitz near the
//! flow `x`, then `y = x` (Kurtz), and the tagged agents converge wherever their rates do (fast simulation).
//!
//! Every sign here is proved for all such `y`, from the rates as they are written. The facts about the flow would not do:
//! a state that feeds itself is positive there at once, and may be empty for ever in a finite population. What the
//! structure leaves open is an [`Obligation`], for an enclosure of the flow to meet.
//!
//! | File | Its job |
//! |---|---|
//! | `system` | The model and the questions as nodes |
//! | `comparison` | Bounds a node by a multiple of another |
//! | `positivity` | The states that are positive in every large population |
//! | `regularity` | What must stay away from zero for a node to be Lipschitz |
//! | `moments` | Whether an expected number of moves converges |
//! | `survey` | Goes through all that a question depends on, and lists the obligations |
//! | `overdraft` | The amounts that the limit may take below zero |

mod comparison;
mod moments;
mod overdraft;
mod positivity;
mod regularity;
mod survey;
mod system;

pub use overdraft::Overdraft;
use rug::Rational;
pub use system::FiniteModel;

use super::Id;

/// A hypothesis of the theorem that carries a verdict to large finite populations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hypothesis {
    /// The formula looks at a finite time.
    Horizon,
    /// Each outermost value at one start time is apart from its threshold.
    Margin,
    /// Every other comparison changes by a jump or a simple zero, and is bounded apart otherwise.
    Crossing,
    /// No two operands change at one instant.
    Coincidence,
    /// No switch on the amounts is met.
    Switch,
    /// No transition is blocked in the limit.
    Blocking,
    /// No amount and no rate is negative.
    Sign,
    /// The rates are Lipschitz near the flow.
    Lipschitz,
    /// The agent's rates are the limit of a finite agent's.
    Agent,
    /// Events come at the same times and in the same order in every population.
    Event,
    /// Rare runs add nothing to an expected number of moves.
    Reward,
    /// The flow exists for all that matters in a finite population.
    Flow,
}

/// A hypothesis that is not proved. It may hold all the same.
#[derive(Clone, Debug, PartialEq)]
pub struct Unproved {
    /// Which.
    pub hypothesis: Hypothesis,
    /// A clause that names the sub-formula, the transition or the state.
    pub message: String,
}

/// What a hypothesis still needs of the flow.
#[derive(Clone, Debug)]
pub struct Obligation {
    /// What would prove it.
    pub check: Check,
    /// What to say otherwise. The time at which the check fails follows the message.
    pub otherwise: Unproved,
}

/// A claim about the flow, up to the last time that a question looks at.
#[derive(Clone, Debug)]
pub enum Check {
    /// The node has a value.
    Exists(Id),
    /// The node is bounded away from zero.
    Apart(Id),
    /// The node is positive from this time on.
    Positive(Id, Rational),
    /// The node is positive at the start times.
    Occupied(Id),
    /// The node is at or above zero, but for single instants.
    NotNegative(Id),
    /// On each stretch of time, the `rate` is zero, or the `amount` is bounded above zero, or the weighted sum `gain` is.
    Supplied { rate: Id, amount: Id, gain: Vec<(Id, Rational)> },
    /// No enclosure would prove it.
    Never,
}
