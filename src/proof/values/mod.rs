//! Encloses the nodes of the graph over one step, given enclosures of the states.
//!
//! An enclosure that is known also proves that the node has a value. One of a node that reads a nudged amount holds
//! for all small `ε`, and so for the limit.

mod onset;

use foldhash::HashMap;
use rug::Rational;

use self::onset::Onset;
pub use super::constants::{Constants, Weight};
use crate::arith::bound::TINY;
use crate::arith::{Function, Interval, Poly, Real};
use crate::symbolic::{Fact, Facts, Id, Node, Sign};

/// What is known of the states besides their enclosures.
#[derive(Clone, Copy)]
pub enum Known<'a> {
    Nothing,
    /// They are near the solution, along which these facts hold. A root of a node that is never negative
    /// there is read as the root of its positive part, which leaves the solution as it is.
    Near(&'a Facts),
    /// They are the solution.
    Solution(&'a Facts),
}

/// The nodes' enclosures on one step, or at one instant. A branch that is not taken is never evaluated.
pub struct Values<'a, F: Real> {
    constants: &'a Constants<'a, F>,
    /// The first time, and the last if there is one.
    span: (&'a Rational, Option<&'a Rational>),
    states: &'a [Poly<F>],
    known: Known<'a>,
    values: Vec<Option<Poly<F>>>,
    /// Each gap met so far, and whether it is negative throughout, positive throughout, or neither.
    pub sides: Vec<(Id, Option<bool>)>,
    /// Whether a portion was given its range along the solution. Near the solution, that need not enclose it.
    pub relaxed: bool,
    /// Whether each node without an enclosure that was asked about is proved to have a value.
    defined: HashMap<Id, bool>,
    /// On a step of the solution, the orders to which nodes vanish at its start.
    onset: Option<Onset<'a, F>>,
}

impl<'a, F: Real> Values<'a, F> {
    /// On the times `span`, within which no clock changes.
    pub fn new(
        constants: &'a Constants<'a, F>,
        span: (&'a Rational, &'a Rational),
        states: &'a [Poly<F>],
        known: Known<'a>,
    ) -> Self {
        Self {
            constants,
            span: (span.0, Some(span.1)),
            states,
            known,
            values: Vec::new(),
            sides: Vec::new(),
            relaxed: false,
            defined: HashMap::default(),
            onset: None,
        }
    }

    /// On all the times from `from` on, likewise. No model encloses the time itself there.
    pub fn from_on(
        constants: &'a Constants<'a, F>,
        from: &'a Rational,
        states: &'a [Poly<F>],
        known: Known<'a>,
    ) -> Self {
        Self { span: (from, None), ..Self::new(constants, (from, from), states, known) }
    }

    /// Encloses a node.
    pub fn get(&mut self, id: Id) -> &Poly<F> {
        self.ensure(id);
        self.at(id)
    }

    fn ensure(&mut self, id: Id) {
        let graph = &self.constants.fluid.graph;
        if graph.is_constant(id) || matches!(graph[id], Node::State(_)) {
            return;
        }
        if self.values.is_empty() {
            self.values.resize_with(graph.size(), || None);
        }
        if self.values[id].is_none() {
            self.values[id] = Some(match self.known {
                Known::Solution(facts) if facts.of(id).is_zero() => Poly::ZERO,
                Known::Solution(facts) => {
                    let value = self.compute(id);
                    self.within(id, value, facts.of(id).range_where_defined())
                }
                _ => self.compute(id),
            });
        }
    }

    /// `value`, or `range` if that is narrower. The range holds only where the node has a value.
    fn within(&mut self, id: Id, value: Poly<F>, range: Interval) -> Poly<F> {
        if 2.0 * value.radius() <= range.hi() - range.lo() || !(value.is_known() || self.has_value_unseen(id)) {
            return value;
        }
        let range = Poly::between(range.lo(), range.hi());
        let slack = if value.slack() > 0.0 { (range.radius() - value.noise()).max(0.0) } else { 0.0 };
        range.with_slack(slack)
    }

    /// Whether a node is proved to have a value throughout.
    fn has_value(&mut self, id: Id) -> bool {
        self.fact(id).is_defined() || self.get(id).is_known() || self.has_value_unseen(id)
    }

    /// The same without its own enclosure. A share has a value at every `ε`, though it may have no bound.
    fn has_value_unseen(&mut self, id: Id) -> bool {
        if let Some(&known) = self.defined.get(&id).or(self.fact(id).is_defined().then_some(&true)) {
            return known;
        }
        let graph = &self.constants.fluid.graph;
        let defined = match graph[id] {
            Node::Min { a, b, gap } | Node::Select { gap, a, b, .. } => match self.side(gap) {
                Some(first) => self.has_value(if first { a } else { b }),
                None => [gap, a, b].into_iter().all(|operand| self.has_value(operand)),
            },
            Node::Linear(..) | Node::Mul(..) | Node::Needs(_) => {
                graph[id].operands().into_iter().all(|operand| self.has_value(operand))
            }
            Node::Share { flux, .. } => self.has_value(flux),
            Node::Portion { part, whole, .. } if graph.is_fraction(id, &mut |it| self.fact(it)) => {
                self.has_value(part) && self.has_value(whole)
            }
            Node::Div(a, b) => self.has_value(a) && self.side(b).is_some(),
            _ => false,
        };
        self.defined.insert(id, defined);
        defined
    }

    fn at(&self, id: Id) -> &Poly<F> {
        let fluid = self.constants.fluid;
        match (self.values.get(id), &fluid.graph[id]) {
            (Some(Some(value)), _) => value,
            (_, Node::State(state)) => {
                &self.states[fluid.place[*state].expect("every state that is read is integrated")]
            }
            _ => self.constants.value(id),
        }
    }

    fn both(&mut self, a: Id, b: Id) -> (&Poly<F>, &Poly<F>) {
        self.ensure(a);
        self.ensure(b);
        (self.at(a), self.at(b))
    }

    /// What holds of a node along the solution.
    fn fact(&self, id: Id) -> Fact {
        let Constants { fluid, ranges, .. } = self.constants;
        match self.known {
            Known::Near(facts) | Known::Solution(facts) => facts.of(id),
            Known::Nothing if fluid.graph.is_constant(id) => fluid.graph.constant_fact(id, ranges),
            Known::Nothing => Fact::NOTHING,
        }
    }

    /// Whether a node is at or above zero along the solution, wherever it has a value.
    fn is_not_negative(&self, id: Id) -> bool {
        self.fact(id).is_never_negative()
    }

    fn is_solution(&self) -> bool {
        matches!(self.known, Known::Solution(_))
    }

    /// Whether the rates, and all that has been enclosed, are proved analytic inside the step. A tie is on a kink.
    pub fn is_smooth(&mut self) -> bool {
        let fluid = self.constants.fluid;
        let decided = |(gap, side): &(Id, Option<bool>)| side.is_some() || fluid.graph.is_constant(*gap);
        !fluid.rests_on_ties
            && self.sides.iter().all(decided)
            && fluid.radicands.iter().all(|&radicand| self.fact(radicand).is_zero() || self.side(radicand).is_some())
    }

    /// Whether `gap` is negative throughout, or positive throughout, if either is proved.
    pub fn side(&mut self, gap: Id) -> Option<bool> {
        if let Some(&(_, side)) = self.sides.iter().rev().find(|(id, _)| *id == gap) {
            return side;
        }
        let side = match self.is_solution().then(|| self.fact(gap).side_where_defined()).flatten() {
            Some(side) if self.has_value(gap) => Some(side),
            _ => Some(self.get(gap)).filter(|gap| gap.distance_from_zero() > 0.0).map(|gap| gap.head().rough() < 0.0),
        };
        self.sides.push((gap, side));
        side
    }

    pub(super) fn compute(&mut self, id: Id) -> Poly<F> {
        let Constants { fluid, grid, ranges, weights, .. } = self.constants;
        match fluid.graph[id] {
            Node::Number(ref value) => Poly::number(value),
            Node::Pi => Poly::pi(),
            Node::Range(lane) => Poly::parameter(self.constants.terms, lane, &ranges[lane].0, &ranges[lane].1),
            Node::Time => self.span.1.map_or(Poly::UNKNOWN, |to| Poly::line(self.span.0, to)),
            Node::Clock(ref time) if Some(self.span.0) == self.span.1 => {
                Poly::exact(f64::from(self.span.0.cmp(time) as i8))
            }
            Node::Clock(ref time) => Poly::exact(if time <= self.span.0 { 1.0 } else { -1.0 }),
            Node::State(_) => self.at(id).clone(),
            Node::Linear(ref constant, ref terms) => {
                let mut sum = if constant.is_zero() { Poly::ZERO } else { Poly::number(constant) };
                let weights = weights[id].get_or_init(|| terms.iter().map(|term| Weight::new(&term.1)).collect());
                if terms.len() >= Weight::<F>::LONG {
                    terms.iter().for_each(|term| self.ensure(term.0));
                    return Weight::sum(&sum, weights, &mut terms.iter().map(|term| self.at(term.0)));
                }
                terms.iter().zip(weights).for_each(|(term, weight)| weight.add(&mut sum, self.get(term.0)));
                sum
            }
            Node::Mul(a, b) => {
                let (a, b) = self.both(a, b);
                let (product, zero) = (a.times(b).tidy(grid.size()), a.is_zero() || b.is_zero());
                let vanishes = zero && !product.is_known() && self.is_solution() && self.has_value_unseen(id);
                if vanishes { Poly::ZERO } else { product }
            }
            Node::Div(a, b) => {
                let (a, b) = self.both(a, b);
                a.over(b, grid)
            }
            Node::Pow(a, b) => {
                let not_negative = self.is_not_negative(a);
                let off_solution = matches!(self.known, Known::Near(_));
                let (a, b) = self.both(a, b);
                let power = a.pow(b, not_negative, grid);
                // Off the solution the power is `max(a, 0)^b`, so the slope `a^0` of a first power is 0 below zero.
                let clipped = off_solution && not_negative && b.distance_from_zero() <= 0.0 && a.range().0 < 0.0;
                if clipped { power.hull(&Poly::ZERO) } else { power }
            }
            Node::Apply(function, a) => {
                // Off the solution, clipping would change the function without changing its slope. A root has none there.
                let not_negative = (self.is_solution() || function == Function::Sqrt) && self.is_not_negative(a);
                self.get(a).apply(function, not_negative, grid)
            }
            Node::Min { a, b, gap } | Node::Select { gap, a, b, .. } if let Some(first) = self.side(gap) => {
                self.get(if first { a } else { b }).clone()
            }
            Node::Min { a, b, .. } => self.minimum(a, b),
            Node::Select { gap, tie, a, b } => self.selection(gap, tie, a, b),
            Node::Needs(a) if self.has_value(a) => Poly::ZERO,
            Node::Needs(a) => self.get(a).clone(),
            Node::Portion { part, whole, .. } => self.portion(id, part, whole),
            Node::Nudged(amount) if self.fact(amount).sign().within(Sign::NOT_ZERO) => self.get(amount).clone(),
            Node::Nudged(amount) => self.get(amount).clone().widened(TINY),
            Node::Share { flux, amount, slope, plain } => self.share(flux, amount, slope, plain),
            Node::Below(a) => below(self.get(a), None),
        }
    }

    fn minimum(&mut self, a: Id, b: Id) -> Poly<F> {
        let (first, second) = self.both(a, b);
        let minimum = first.min(second);
        // Where one side is not negative, the minimum lies between zero and the other side, however large the first.
        let (wide, narrow) = if first.radius() > second.radius() { (a, b) } else { (b, a) };
        let too_wide = minimum.radius() > self.at(narrow).sup() / 2.0;
        if too_wide && self.is_solution() && self.is_not_negative(wide) && self.has_value(wide) {
            return below(self.at(narrow), Some(self.at(wide).slack() > 0.0 || minimum.slack() > minimum.noise()));
        }
        minimum
    }

    /// A selection whose gap may be zero.
    fn selection(&mut self, gap: Id, tie: Option<bool>, a: Id, b: Id) -> Poly<F> {
        match self.get(gap) {
            gap if !gap.is_known() => gap.clone(),
            gap if let Some(first) = tie.filter(|_| gap.is_zero()) => self.get(if first { a } else { b }).clone(),
            gap => {
                let avoidable = gap.is_moving();
                let (a, b) = self.both(a, b);
                let hull = a.hull(b);
                if avoidable { hull } else { hull.with_slack(0.0) }
            }
        }
    }

    /// Along the solution, a part of a whole is between 0 and 1, however small the whole is.
    fn portion(&mut self, id: Id, part: Id, whole: Id) -> Poly<F> {
        let Constants { fluid, grid, .. } = self.constants;
        let (above, below) = self.both(part, whole);
        let (quotient, defined) = (above.over(below, grid), above.is_known() && below.is_known());
        if quotient.is_known() || !(defined && fluid.graph.is_fraction(id, &mut |it| self.fact(it))) {
            return quotient;
        }
        if self.at(part).is_zero() {
            return Poly::ZERO;
        }
        self.relaxed = true;
        Poly::between(0.0, 1.0).with_slack(quotient.slack().min(0.5))
    }

    fn share(&mut self, flux: Id, amount: Id, slope: Option<Id>, plain: Option<Id>) -> Poly<F> {
        let grid = self.constants.grid;
        let (above, below) = self.both(flux, amount);
        // A nudged amount is never zero.
        let mut best = if above.is_zero() { Poly::ZERO } else { above.over(below, grid) };
        if best.radius() <= 256.0 * F::unit() * best.norm() {
            return best;
        }
        let slope = slope.map(|slope| self.get(slope).clone());
        let onset = match (plain, &self.constants.fluid.graph[amount]) {
            (Some(flux), &Node::Nudged(amount)) => self.quotient_at_onset(flux, amount),
            _ => None,
        };
        for other in slope.into_iter().chain(onset) {
            // If neither is known, a shorter step may still help one of them.
            if other.radius() < best.radius() || (!best.is_known() && other.slack() > best.slack()) {
                best = other;
            }
        }
        best
    }
}

/// Any value from zero to `end`. The width is `avoidable` by a shorter step, by default if `end` nears zero on it.
fn below<F: Real>(end: &Poly<F>, avoidable: Option<bool>) -> Poly<F> {
    let hull = end.hull(&Poly::ZERO);
    let slack = if avoidable.unwrap_or_else(|| end.is_moving() && end.range().0 < end.norm() / 8.0) {
        hull.radius()
    } else {
        0.0
    };
    hull.with_slack(slack)
}
