//! A checked population model from a spec or SBML, and the questions asked of it.

mod expr;
mod formula;
mod population;
mod property;

pub use expr::{Condition, Expr, Relation};
pub use formula::{Claim, Formula, Measure, Quantity, Question, Window};
pub use population::{Definition, Model, Parameter, Reward, Rule, State, Transition, Value};
pub use property::{Expect, Property, Task, When};
