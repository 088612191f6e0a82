//! Rates as one graph of shared sub-expressions: derivatives, cancelling, and proved facts about nodes.
//!
//! One contract holds for every constructor of [`Graph`]: the node that it gives has a value exactly where the
//! operation on its operands has one, and then it is that value. The two places that give a value to an expression that
//! has none are `share`, for an empty state, and `portion`, for a 0 / 0 that is removable.

mod algebra;
mod calculus;
mod convergence;
mod facts;
mod fluid;
mod graph;
mod hubs;
mod hybrid;
mod lasting;
mod logistic;
mod moves;
mod node;
mod portion;
mod schedule;
mod share;
mod sign;
mod ties;
mod translate;

pub use convergence::{Check, FiniteModel, Hypothesis, Obligation, Overdraft, Unproved};
pub use facts::{Fact, Facts, Growth, Region, Supposition, Times};
pub use fluid::{Fluid, Flux};
pub use graph::Graph;
pub use hybrid::{
    Action, Automaton, Choice, Equality, Guard, Holding, Line, Mode, Position, Purpose, Setter, Side, Switch,
    SwitchLevel, Test, Wanted,
};
pub use moves::{Moves, Rates};
pub use node::{Id, Node};
pub use sign::Sign;
pub use translate::Builder;

/// The partial derivatives that are not zero, by state in ascending order.
type Gradient = std::rc::Rc<[(usize, Id)]>;
