//! The pass down the graph: the times and the states for which each node is needed.

use std::collections::{BTreeSet, HashMap};

use rug::Rational;

use super::graph::{Kind, NodeId, Operator, Starts};
use super::outcome::Enclosure;
use super::plan::Plan;
use crate::flow::Stop;
use crate::symbolic::Id;

/// The times at which a node is judged.
#[derive(Clone, Debug)]
pub enum Domain {
    /// The one instant that this encloses.
    Instant(Enclosure),
    /// Every time in this closed stretch.
    Window(Enclosure),
}

/// The start times of a task, whose ends may be irrational.
pub struct StartTimes {
    /// Holds them all.
    pub domain: Domain,
    /// Times that are certainly among them. Two irrational ends may leave none.
    pub certain: Option<Enclosure>,
}

/// What is needed of one node.
#[derive(Clone, Debug)]
pub struct Demand {
    /// The times.
    pub domain: Domain,
    /// The states; all of the chain's inside a path.
    pub states: BTreeSet<usize>,
    /// For an operator, whether its value is needed even if the chain's graph settles every comparison with it.
    pub valued: bool,
}

/// Enclosures of a plan's thresholds and times, at one precision and for one box of parameters.
pub struct Numbers(pub HashMap<Id, Option<Enclosure>>);

/// What some tasks need.
pub struct Demands {
    /// The constants that it was worked out with.
    pub numbers: Numbers,
    /// For each node, unless the tasks do not read it.
    pub nodes: Vec<Option<Demand>>,
    /// The last time that any node needs.
    pub horizon: Rational,
}

impl Domain {
    /// Holds all its times.
    pub fn span(&self) -> &Enclosure {
        let (Self::Instant(span) | Self::Window(span)) = self;
        span
    }

    /// Whether it is one instant.
    pub fn is_instant(&self) -> bool {
        matches!(self, Self::Instant(_))
    }

    /// Holds both. Tasks share a node only if they have the same start times, so two instants are the same one.
    fn hull(&self, other: &Self) -> Self {
        if self.is_instant() { self.clone() } else { Self::Window(self.span().hull(other.span())) }
    }
}

impl Numbers {
    /// Encloses a constant: by itself, if it is rational.
    pub fn get(&self, constant: Id) -> Result<Enclosure, Stop> {
        self.0[&constant].clone().ok_or(Stop::Lost(0.0))
    }

    /// The same for a time, which is not negative.
    pub fn time(&self, time: Id) -> Result<Enclosure, Stop> {
        let Enclosure { lo, hi } = self.get(time)?;
        Ok(Enclosure { lo: lo.max(Rational::new()), hi: hi.max(Rational::new()) })
    }

    /// Encloses the start times.
    pub fn starts(&self, starts: Starts) -> Result<StartTimes, Stop> {
        let (Starts::At(from @ to) | Starts::Over(from, to)) = starts;
        let (from, to) = (self.time(from)?, self.time(to)?);
        let span = from.hull(&to);
        Ok(StartTimes {
            domain: if matches!(starts, Starts::At(_)) { Domain::Instant(span) } else { Domain::Window(span) },
            certain: Some(Enclosure { lo: from.hi, hi: to.lo }).filter(|window| window.lo <= window.hi),
        })
    }

    /// Encloses the earliest and the latest time of an operator, counted from the start.
    pub fn bounds(&self, operator: &Operator<'_>) -> Result<[Enclosure; 2], Stop> {
        let from = operator.from.map_or(Ok(Enclosure::point(Rational::ZERO)), |from| self.time(from))?;
        Ok([from, self.time(operator.to)?])
    }

    /// The times at which the operands of `operator` are needed, for start times in `span`.
    pub fn reach(&self, operator: &Operator<'_>, span: &Enclosure) -> Result<Enclosure, Stop> {
        let [from, to] = self.bounds(operator)?;
        Ok(Enclosure { lo: span.lo.clone(), hi: from.hi.max(to.hi) + &span.hi })
    }
}

impl Demands {
    /// For the tasks with these indices.
    pub fn new(plan: &Plan<'_>, numbers: Numbers, tasks: &[usize]) -> Result<Self, Stop> {
        let mut demands = Self { numbers, nodes: vec![None; plan.nodes.len()], horizon: Rational::new() };
        for root in tasks.iter().map(|&task| plan.roots[task]) {
            let domain = demands.numbers.starts(root.starts)?.domain;
            demands.add(plan, root.top.node, &Demand { domain, states: [root.state].into(), valued: true });
        }
        for (index, node) in plan.nodes.iter().enumerate().rev() {
            let Some(demand) = demands.nodes[index].clone() else { continue };
            match &node.kind {
                Kind::Threshold(threshold) => {
                    // Inside a path, the graph alone may settle a threshold of 0 or 1.
                    let valued = !node.in_path || threshold.extreme.is_none();
                    demands.add(plan, threshold.operator, &Demand { valued, ..demand });
                }
                Kind::Operator(operator) => {
                    let reach = demands.numbers.reach(operator, demand.domain.span())?;
                    demands.horizon = demands.horizon.max(reach.hi.clone());
                    let states = (0..plan.chains[node.chain].states.len()).collect();
                    let demand = Demand { domain: Domain::Window(reach), states, valued: true };
                    operator.operands().iter().for_each(|operand| demands.add(plan, operand.node, &demand));
                }
                kind => kind.parts().iter().for_each(|part| demands.add(plan, part.node, &demand)),
            }
        }
        Ok(demands)
    }

    fn add(&mut self, plan: &Plan<'_>, id: NodeId, demand: &Demand) {
        if self.horizon < demand.domain.span().hi {
            self.horizon.clone_from(&demand.domain.span().hi);
        }
        match &mut self.nodes[id.0] {
            // Its truth is read off the state.
            _ if !plan[id].timed => {}
            Some(known) => {
                known.domain = known.domain.hull(&demand.domain);
                known.states.extend(&demand.states);
                known.valued |= demand.valued;
            }
            unknown => *unknown = Some(demand.clone()),
        }
    }
}
