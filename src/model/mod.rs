//! A checked population model from a spec or SBML, the questions asked of it, and the tagged agents' chain.

pub mod agents;
pub mod constants;
mod event;
mod expr;
mod family;
pub mod file;
mod following;
mod formula;
mod inputs;
mod items;
mod load;
mod lockstep;
mod population;
mod property;
mod reach;
mod reversible;
mod show;
mod tables;
mod tasks;
mod warning;
mod written;

pub use constants::{Known, affordable, apply, bits, power};
pub use event::{Assignment, Event, Target, Trigger};
pub use expr::{Condition, Expr, Relation};
pub use following::{Following, Remedy, Unsettled};
pub use formula::{Claim, Formula, Measure, Quantity, Question, Window};
pub use inputs::{Inputs, Loaded};
pub use load::{load, load_with};
pub use population::{Definition, Label, Model, Parameter, Reward, Rule, State, Transition, Value};
pub use property::{Expect, Forms, Property, Task, When};
pub use tables::Tables;
pub use tasks::Selection;
pub use warning::Warnings;
pub use written::{Pattern, Written};
