//! The engine for each number type. This is all of the folder that is compiled once for each.

mod endless;
mod overdrawn;
mod solve;
mod tracks;
mod validity;

use std::cell::LazyCell;

use rug::Rational;

use self::tracks::Tracks;
use super::demand::{Demand, Horizon, Need, Numbers};
use super::engine::{Arithmetic, Doubt, Engine, ParameterBox, Solution};
use super::graph::{Kind, NodeId};
use super::operands::Operands;
use super::outcome::{Bounded, Enclosure};
use super::plan::Plan;
use super::sample::{Bounds, Sample};
use crate::arith::bound::{TINY, largest};
use crate::arith::{Interval, Poly, Real};
use crate::chain::{Edges, Piecewise, Pull, Solver, Track, Use};
use crate::flow::{Constants, Flow, Level, Method, Role, Settling, Stop};
use crate::model::Warnings;
use crate::roots;
use crate::symbolic::{Id, Sign};
use crate::syntax::words::cite;

/// The rest of time is one step, and may add the error of this many others.
const AIM: f64 = 10.0;
/// A comparison is seldom this near its threshold in the end, and a wider trap holds sooner.
const ROUGH_AIM: f64 = 1e-5;

/// Arithmetic in `F` by one method. The thread's precision must be that of the method's level.
pub struct In<F: Real>(pub Method<F::Plain>);

/// A plan's flow in `F`.
struct Numeric<'a, F: Real> {
    arithmetic: &'a In<F>,
    plan: &'a Plan<'a>,
    constants: Constants<'a, F>,
    flow: Flow<F>,
}

impl<F: Real> Arithmetic for In<F> {
    fn level(&self) -> Level {
        self.0.level
    }

    fn side_by_side(&self, count: usize, work: &(dyn Fn(usize) -> Result<(), Stop> + Sync)) -> Result<(), Stop> {
        self.0.each(&Vec::from_iter(0..count), |&index| work(index)).map(drop)
    }

    fn numbers(&self, plan: &Plan<'_>, sides: &ParameterBox) -> Numbers {
        let constants = LazyCell::new(|| self.0.constants::<F>(&plan.fluid, sides));
        let enclose = |id: Id| match plan.fluid.graph.value(id) {
            Some(exact) => Some(Bounded::exactly(exact)),
            None => constants.value(id).exact_bounds().map(|(lo, hi)| Bounded { lo, hi }),
        };
        Numbers { constants: plan.constants.iter().map(|&id| (id, enclose(id))).collect(), sought: None }
    }

    fn integrate<'a>(
        &'a self,
        plan: &'a Plan<'a>,
        sides: &'a ParameterBox,
        horizon: &Horizon,
    ) -> Result<Box<dyn Engine + 'a>, Stop> {
        let constants = self.0.constants::<F>(&plan.fluid, sides);
        validity::refuse_negative_amounts(plan, &constants)?;
        let aim = match horizon.beyond {
            Need::Nothing => None,
            Need::Signs if self.0.level.is_first() => Some(ROUGH_AIM),
            Need::Signs | Need::Values => Some(AIM * self.0.level.tolerance),
        };
        let outputs = plan.outputs_for(&self.numbers(plan, sides));
        let mut flow = Flow::integrate(plan.model, &constants, &outputs, &horizon.time, aim, &self.0)?;
        let overdrawn = overdrawn::warnings(plan, &flow);
        flow.history.warnings.merge(&overdrawn);
        Ok(Box::new(Numeric { arithmetic: self, plan, constants, flow }))
    }
}

impl<F: Real> Numeric<'_, F> {
    fn is_switch(&self, time: &Rational) -> bool {
        [&self.plan.fluid.switches, &self.flow.history.exact].iter().any(|it| it.binary_search(time).is_ok())
    }

    /// The solver for the chain of a node, where nothing is earned.
    fn solver(&self, node: NodeId) -> Solver<'_, F> {
        Solver { chain: self.plan.chain(node), flow: &self.flow, method: &self.arithmetic.0, earnings: None }
    }
}

impl<F: Real> Engine for Numeric<'_, F> {
    fn arithmetic(&self) -> &dyn Arithmetic {
        self.arithmetic
    }

    fn is_point(&self) -> bool {
        self.constants.is_point()
    }

    fn doubt(&self) -> Option<Doubt> {
        if self.is_point() { None } else { validity::doubt(self.plan, &self.constants, &self.flow) }
    }

    fn warnings(&self) -> Warnings {
        let mut warnings = self.flow.history.warnings.clone();
        for node in self.plan.nodes.iter().filter(|node| node.in_path) {
            if let Kind::Population(condition, _) = node.kind
                && let Some(level) = self.flow.history.levelled.get(&condition.gap).map(|equation| cite(equation))
            {
                let message = format!(
                    "a condition in a path sees exactly {level} while the flow slides along that level; a finite \
                     population keeps stepping off it, and may give another result"
                );
                warnings.add(format!("path {level}"), message);
            }
        }
        warnings
    }

    fn influence(&self) -> Vec<f64> {
        let mut influence = Vec::new();
        for output in (0..self.plan.outputs.len()).filter(|&output| self.plan.outputs[output].role != Role::Last) {
            let values = || self.flow.steps.iter().map(|step| self.flow.value(step, output));
            let size = largest(values().map(Poly::norm)).max(TINY);
            let relative = tracks::moves(values()).into_iter().map(|moves| moves / size);
            tracks::raise(&mut influence, &Vec::from_iter(relative));
        }
        influence
    }

    fn constant(&self, constant: Id) -> Option<Sample> {
        tracks::sample(self.constants.value(constant))
    }

    fn curve(&self, output: usize, span: &Enclosure) -> Box<dyn Bounds + '_> {
        Box::new(Tracks(vec![Track::of_curve(&self.flow, output, span.start(), &span.hi)]))
    }

    fn last(&self, output: usize) -> Result<Sample, Stop> {
        let (time, values) = &self.flow.instants[self.flow.instants.len() - 1];
        tracks::sample(&values[output]).ok_or(Stop::Lost(time.to_f64()))
    }

    fn settling(&self) -> Option<&Settling> {
        self.flow.settling.as_ref()
    }

    fn limit(&self, output: usize) -> Sample {
        tracks::sample(&self.flow.limits[output]).unwrap_or_else(|| Sample::within(Enclosure::everything()))
    }

    fn pulls(&self, node: NodeId) -> Vec<Pull> {
        self.solver(node).pulls()
    }

    fn numeric_signs(&self, output: usize, span: &Enclosure, level: &Rational) -> Piecewise<Sign> {
        roots::signs(&Track::of_curve(&self.flow, output, span.start(), &span.hi), 0, &Poly::number(level))
    }

    fn structural_signs(&self, output: usize, initial: Sign) -> Piecewise<Sign> {
        let mut signs = Piecewise::new(initial);
        for step in &self.flow.steps {
            let inside = self.flow.sign(step, output);
            let at_start = match &step.from {
                time if time.is_zero() => initial,
                time if self.is_switch(time) => Sign::ANY,
                // The facts about a stretch of time hold at its end, and not at its start.
                _ => *signs.last(),
            };
            signs.push(&step.from, at_start, inside);
        }
        if let Some(end) = self.flow.steps.last().and_then(|last| last.to.finite()).filter(|end| self.is_switch(end)) {
            signs.push(end, Sign::ANY, Sign::ANY);
        }
        signs
    }

    fn may_leave_zero(&self, output: usize, span: &Enclosure) -> bool {
        let steps = self.flow.touching(span.start(), &span.hi).iter();
        steps
            .filter(|step| {
                span.lo <= step.from && span.hi > step.from && (step.from.is_zero() || self.is_switch(&step.from))
            })
            .any(|step| self.flow.value(step, output).at_end(false).distance_from_zero() <= 0.0)
    }

    fn is_never_negative(&self, output: usize) -> bool {
        self.flow.is_never_negative(output)
    }

    fn history(&self) -> &crate::flow::History {
        &self.flow.history
    }

    fn is_smooth(&self, span: &Enclosure) -> bool {
        self.flow.is_smooth(span.start(), &span.hi)
    }

    fn range(&self, output: usize, span: &Enclosure) -> Interval {
        crate::chain::output_range(&self.flow, output, span.ends())
    }

    fn fastest(&self, node: NodeId, states: &[usize], span: &Enclosure) -> f64 {
        self.solver(node).fastest(states, span.ends())
    }

    fn usable(&self, node: NodeId, edges: Edges, span: &Enclosure) -> Piecewise<Vec<Use>> {
        self.solver(node).usable(edges, span.start(), &span.hi)
    }

    fn solve(&self, node: NodeId, operands: &Operands, demand: &Demand) -> Result<Box<dyn Solution + '_>, Stop> {
        Ok(Box::new(solve::Solved::new(self, node, operands, demand)?))
    }
}
