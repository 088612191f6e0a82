//! What the passes ask of the flow and the Kolmogorov equations, in terms that name no number type.

use std::cmp::Ordering;
use std::sync::Mutex;

use rug::Rational;

use super::demand::{Demand, Horizon, Numbers};
use super::graph::NodeId;
use super::operands::Operands;
use super::outcome::Enclosure;
use super::plan::Plan;
use super::sample::{Bounds, Sample};
use crate::arith::Interval;
use crate::chain::{Edges, Piecewise, Pull, Use};
use crate::flow::{Level, Settling, Stop};
use crate::model::Warnings;
use crate::symbolic::{Id, Sign};
use crate::syntax::Diagnostic;

/// The ends of each parameter that is a range.
pub type ParameterBox = [(Rational, Rational)];

/// A number type at one level of accuracy.
pub trait Arithmetic: Sync {
    /// The level.
    fn level(&self) -> Level;

    /// Does `work` for each index below `count`, across threads, and gives the first error.
    fn side_by_side(&self, count: usize, work: &(dyn Fn(usize) -> Result<(), Stop> + Sync)) -> Result<(), Stop>;

    /// Encloses the thresholds and times of `plan`, for the parameters in `sides`.
    fn numbers(&self, plan: &Plan<'_>, sides: &ParameterBox) -> Numbers;

    /// Encloses the flow of `plan` up to `horizon`, for the parameters in `sides`.
    fn integrate<'a>(
        &'a self,
        plan: &'a Plan<'a>,
        sides: &'a ParameterBox,
        horizon: &Horizon,
    ) -> Result<Box<dyn Engine + 'a>, Stop>;
}

/// An enclosed flow. Each stretch of time that is passed to it is closed, and ends by its horizon.
pub trait Engine: Sync {
    /// What it was computed in.
    fn arithmetic(&self) -> &dyn Arithmetic;

    /// Whether each parameter has one value.
    fn is_point(&self) -> bool;

    /// A reason to think that the model is not valid for some of the parameters.
    fn doubt(&self) -> Option<Doubt>;

    /// What a reader must know of this flow beside any result.
    fn warnings(&self) -> Warnings;

    /// Roughly how far the flow moves with each range, relative to its size.
    fn influence(&self) -> Vec<f64>;

    /// One of the plan's constants.
    fn constant(&self, constant: Id) -> Option<Sample>;

    /// One output as a function of time.
    fn curve(&self, output: usize, span: &Enclosure) -> Box<dyn Bounds + '_>;

    /// One output at the horizon.
    fn last(&self, output: usize) -> Result<Sample, Stop>;

    /// What is known of the rest of time, if the flow was followed for ever.
    fn settling(&self) -> Option<&Settling>;

    /// Then also one output at all times that are late enough.
    fn limit(&self, output: usize) -> Sample;

    /// Then also what is proved of each rate of the chain of `node`, once the flow has settled.
    fn pulls(&self, node: NodeId) -> Vec<Pull>;

    /// The signs that its enclosure leaves to an output minus `level`.
    fn numeric_signs(&self, output: usize, span: &Enclosure, level: &Rational) -> Piecewise<Sign>;

    /// The signs that the structure of the model leaves to an output whose sign at time 0 is `initial`.
    fn structural_signs(&self, output: usize, initial: Sign) -> Piecewise<Sign>;

    /// Whether an output may tend to zero just after time 0 or a switch, at a time in `span` before its end.
    fn may_leave_zero(&self, output: usize, span: &Enclosure) -> bool;

    /// Whether the amount of a state is proved never to be negative.
    fn is_never_negative(&self, output: usize) -> bool;

    /// The events and the switches on the populations.
    fn history(&self) -> &crate::flow::History;

    /// Whether the rates are proved analytic.
    fn is_smooth(&self, span: &Enclosure) -> bool;

    /// Holds every value of an output, or its limits.
    fn range(&self, output: usize, span: &Enclosure) -> Interval;

    /// At least the rate at which any of `states` is left, in the chain of `node`.
    fn fastest(&self, node: NodeId, states: &[usize], span: &Enclosure) -> f64;

    /// For each rate of the chain of `node`, whether its jumps are among these `edges`.
    fn usable(&self, node: NodeId, edges: Edges, span: &Enclosure) -> Piecewise<Vec<Use>>;

    /// Encloses the value of the operator `node`, before any complement.
    fn solve(&self, node: NodeId, operands: &Operands, demand: &Demand) -> Result<Box<dyn Solution + '_>, Stop>;
}

/// The value of an operator's paths in each state, before any complement. `operands` are those that it was solved for.
pub trait Solution: Send + Sync {
    /// As functions of the start time.
    fn bounds(&self) -> &dyn Bounds;

    /// The signs of the value minus the constant `level`, or minus its complement if the operator is negated.
    fn signs(&self, state: usize, level: Id) -> Piecewise<Sign>;

    /// Encloses the derivative in the start time. `times` are the start times and the two ends of the window, and
    /// no operand changes during any of them.
    fn slope(&self, operands: &Operands, state: usize, times: &[Enclosure; 3]) -> Result<Interval, Stop>;

    /// As a function of the latest time.
    fn against_horizon(&self, operands: &Operands, horizons: &Horizons<'_>) -> Result<Box<dyn Bounds + '_>, Stop>;

    /// The signs of that function minus the constant `level`.
    fn signs_against_horizon(
        &self,
        operands: &Operands,
        horizons: &Horizons<'_>,
        level: Id,
    ) -> Result<Piecewise<Sign>, Stop>;
}

/// The horizons of a path from one start, up to its own.
pub struct Horizons<'a> {
    /// The start time.
    pub time: &'a Rational,
    /// The start state.
    pub state: usize,
    /// The shortest horizon.
    pub least: &'a Rational,
    /// Whether the window is the instant at the horizon. Otherwise its start stays.
    pub moving: bool,
}

/// A rate or an initial amount that may be negative for some of the parameters.
#[derive(Clone, Debug)]
pub struct Doubt {
    /// How far below zero its enclosure reaches, relative to its size.
    pub depth: f64,
    /// Whether that is more than the enclosure's own error explains.
    pub serious: bool,
    /// The error to give, if it is proved negative for some of the parameters.
    pub fault: Option<Diagnostic>,
    /// The coordinates in the box at which it is lowest, and at which the fault is proved.
    pub place: Vec<f64>,
}

impl Doubt {
    /// Orders doubts from the slightest to the worst.
    pub fn compare(&self, other: &Self) -> Ordering {
        let rank = |doubt: &Self| (doubt.fault.is_some(), doubt.serious);
        rank(self).cmp(&rank(other)).then(self.depth.total_cmp(&other.depth))
    }
}

impl dyn Arithmetic + '_ {
    /// Does `work` on each item, across threads, and keeps the order of results and errors.
    pub fn each<T: Sync, R: Send>(
        &self,
        items: &[T],
        work: impl Fn(&T) -> Result<R, Stop> + Sync,
    ) -> Result<Vec<R>, Stop> {
        let slots: Vec<Mutex<Option<R>>> = items.iter().map(|_| Mutex::new(None)).collect();
        self.side_by_side(items.len(), &|index| {
            let result = work(&items[index])?;
            *slots[index].lock().expect("each slot has one writer") = Some(result);
            Ok(())
        })?;
        Ok(slots.into_iter().map(|slot| slot.into_inner().ok().flatten().expect("all the work is done")).collect())
    }
}
