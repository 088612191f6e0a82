//! The pass down the graph: the times and the states for which each node is needed.

use std::collections::BTreeSet;

use foldhash::HashMap;
use rug::Rational;

use super::graph::{Kind, Latest, NodeId, Operator, Starts};
use super::outcome::{Bounded, Enclosure};
use super::plan::Plan;
use crate::arith::ExtRational;
use crate::flow::Stop;
use crate::symbolic::Id;

/// The times at which a node is judged.
#[derive(Clone, Debug)]
pub enum Domain {
    /// The one instant that this encloses.
    Instant(Enclosure),
    /// Every time in this closed stretch.
    Window(Enclosure),
    /// Every time from some time on.
    Endless {
        /// It ends at infinity.
        span: Enclosure,
        /// The last time that is needed as exactly as in a window, even if the flow never settles.
        sure: Rational,
    },
}

/// How far the flow is needed.
#[derive(Clone, Debug)]
pub struct Horizon {
    /// The last finite time.
    pub time: Rational,
    /// What is needed of the rest of time.
    pub beyond: Need,
}

/// What is needed of the flow after some time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    Nothing,
    /// Only that some values stay on their side of a threshold.
    Signs,
    /// Values, to the full width.
    Values,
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
pub struct Numbers {
    /// `None` where a constant has no enclosure.
    pub constants: HashMap<Id, Option<Bounded>>,
    /// The time bound to try for a quantile, which may be infinity.
    pub sought: Option<ExtRational>,
}

/// What some tasks need.
pub struct Demands {
    /// The constants that it was worked out with.
    pub numbers: Numbers,
    /// For each node, unless the tasks do not read it.
    pub nodes: Vec<Option<Demand>>,
    /// How far they need the flow.
    pub horizon: Horizon,
}

impl Domain {
    /// Holds all its times.
    pub fn span(&self) -> &Enclosure {
        let (Self::Instant(span) | Self::Window(span) | Self::Endless { span, .. }) = self;
        span
    }

    /// Whether it is one instant.
    pub fn is_instant(&self) -> bool {
        matches!(self, Self::Instant(_))
    }

    /// The last time that is needed as exactly as can be.
    pub fn sure(&self) -> &Rational {
        if let Self::Endless { sure, .. } = self { sure } else { self.span().ends().1 }
    }

    /// Every time in `span`, which may have no end.
    fn of(span: Enclosure, sure: Rational) -> Self {
        if span.is_finite() { Self::Window(span) } else { Self::Endless { span, sure } }
    }

    /// Holds both. Tasks share a node only if they have the same start times, so two instants are the same one.
    fn hull(&self, other: &Self) -> Self {
        match self {
            Self::Instant(_) => self.clone(),
            _ => Self::of(self.span().hull(other.span()), self.sure().max(other.sure()).clone()),
        }
    }
}

impl Horizon {
    /// Up to `time`, and no further.
    pub fn at(time: &Rational) -> Self {
        Self { time: time.clone(), beyond: Need::Nothing }
    }

    /// For the values of something throughout a `domain`.
    pub fn of(domain: &Domain) -> Self {
        let beyond = if domain.span().is_finite() { Need::Nothing } else { Need::Values };
        Self { time: domain.sure().clone(), beyond }
    }

    fn include(&mut self, domain: &Domain) {
        self.time = domain.sure().max(&self.time).clone();
        if !domain.span().is_finite() {
            self.beyond = self.beyond.max(Need::Signs);
        }
    }
}

impl Numbers {
    /// Encloses a constant: by itself, if it is rational.
    pub fn get(&self, constant: Id) -> Result<Bounded, Stop> {
        self.constants[&constant].clone().ok_or(Stop::Lost(0.0))
    }

    /// The same for a time, which is not negative.
    pub fn time(&self, time: Id) -> Result<Bounded, Stop> {
        let Bounded { lo, hi } = self.get(time)?;
        Ok(Bounded { lo: lo.max(Rational::new()), hi: hi.max(Rational::new()) })
    }

    /// Encloses the start times.
    pub fn starts(&self, starts: Starts) -> Result<StartTimes, Stop> {
        let (from, to) = match starts {
            Starts::At(from @ to) | Starts::Over(from, to) => (self.time(from)?, self.time(to)?.to_enclosure()),
            Starts::From(from) => (self.time(from)?, Enclosure::point(&ExtRational::Infinity)),
        };
        // No start time is before the first end or after the last, so an exact end stays exact.
        let span = Some(Enclosure::between(&from.lo, to.hi.clone())).filter(|span| span.lo <= span.hi);
        let span = span.unwrap_or_else(|| from.to_enclosure().hull(&to));
        Ok(StartTimes {
            domain: if matches!(starts, Starts::At(_)) {
                Domain::Instant(span)
            } else {
                Domain::of(span, from.hi.clone())
            },
            certain: Some(Enclosure::between(from.hi, to.lo)).filter(|window| window.lo <= window.hi),
        })
    }

    /// Encloses the earliest and the latest time of an operator, if it has a latest, counted from the start.
    pub fn bounds(&self, operator: &Operator<'_>) -> Result<(Bounded, Option<Bounded>), Stop> {
        let from = operator.from.map_or(Ok(Bounded::exactly(Rational::ZERO)), |from| self.time(from))?;
        let to = match operator.to {
            Latest::At(to) => Some(self.time(to)?),
            Latest::Never => None,
            Latest::Sought(_) => self.sought.as_ref().expect("a bound is being tried").finite().map(Bounded::exactly),
        };
        Ok((from, to))
    }

    /// The times at which the operands of `operator` are needed, for start times in `span`.
    pub fn reach(&self, operator: &Operator<'_>, span: &Enclosure) -> Result<Enclosure, Stop> {
        let (from, to) = self.bounds(operator)?;
        Ok(Enclosure { lo: span.lo.clone(), hi: to.map_or(ExtRational::Infinity, |to| &span.hi + &from.hi.max(to.hi)) })
    }
}

impl Demands {
    /// For the tasks with these indices.
    pub fn new(plan: &Plan<'_>, numbers: Numbers, tasks: &[usize]) -> Result<Self, Stop> {
        let mut demands = Self { numbers, nodes: vec![None; plan.nodes.len()], horizon: Horizon::at(Rational::ZERO) };
        for root in tasks.iter().map(|&task| plan.roots[task]) {
            let domain = demands.numbers.starts(root.starts)?.domain;
            if matches!(plan[root.top.node].kind, Kind::Operator(_)) {
                demands.horizon.beyond = demands.horizon.beyond.max(Horizon::of(&domain).beyond);
            }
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
                    let (from, to) = demands.numbers.bounds(operator)?;
                    let length = to.as_ref().map_or(&from.hi, |to| (&from.hi).max(&to.hi)).clone();
                    let reach = demands.numbers.reach(operator, demand.domain.span())?;
                    let domain = Domain::of(reach, length + demand.domain.sure());
                    demands.horizon.include(&domain);
                    if to.is_none() {
                        demands.horizon.beyond = Need::Values;
                    }
                    let demand =
                        Demand { domain, states: (0..plan.chains[node.chain].states.len()).collect(), valued: true };
                    operator.operands().iter().for_each(|operand| demands.add(plan, operand.node, &demand));
                }
                kind => kind.parts().iter().for_each(|part| demands.add(plan, part.node, &demand)),
            }
        }
        Ok(demands)
    }

    fn add(&mut self, plan: &Plan<'_>, id: NodeId, demand: &Demand) {
        self.horizon.include(&demand.domain);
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
