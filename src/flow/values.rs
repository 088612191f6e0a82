//! Encloses the nodes of the graph over one step, given enclosures of the states.

use std::sync::OnceLock;

use rug::Rational;

use crate::arith::{Function, Grid, Poly, Real};
use crate::symbolic::{Fluid, Id, Node, Sign};

/// A rational factor. Those that are 1 or -1 cost no product and no rounding.
#[derive(Clone, Debug)]
pub enum Weight<F> {
    Plus,
    Minus,
    Other(Poly<F>),
}

impl<F: Real> Weight<F> {
    /// Encloses `value`.
    pub fn new(value: &Rational) -> Self {
        match () {
            () if *value == 1 => Self::Plus,
            () if *value == -1 => Self::Minus,
            () => Self::Other(Poly::number(value)),
        }
    }

    /// `sum += self * term`.
    pub fn add(&self, sum: &mut Poly<F>, term: &Poly<F>) {
        match self {
            Self::Plus => sum.add(term),
            Self::Minus => sum.sub(term),
            Self::Other(factor) => sum.add_product(factor, term),
        }
    }
}

/// The constants of a graph at one precision, for one box of parameters. Each is computed when first needed.
pub struct Constants<'a, F: Real> {
    /// The equations.
    pub fluid: &'a Fluid,
    grid: &'a Grid<F::Plain>,
    ranges: &'a [(Rational, Rational)],
    values: Vec<OnceLock<Poly<F>>>,
    weights: Vec<OnceLock<Vec<Weight<F>>>>,
}

impl<'a, F: Real> Constants<'a, F> {
    /// With the parameters that are ranges in the box `ranges`.
    pub fn new(fluid: &'a Fluid, grid: &'a Grid<F::Plain>, ranges: &'a [(Rational, Rational)]) -> Self {
        let size = fluid.graph.size();
        Self { fluid, grid, ranges, values: vec![OnceLock::new(); size], weights: vec![OnceLock::new(); size] }
    }

    /// The same constants in doubles, with the whole of each range in a radius.
    pub fn in_doubles<'b>(&self, grid: &'b Grid<f64>) -> Constants<'b, f64>
    where
        'a: 'b,
    {
        Constants::new(self.fluid, grid, self.ranges)
    }

    /// Whether every parameter has one value.
    pub fn is_point(&self) -> bool {
        self.ranges.iter().all(|(lo, hi)| lo == hi)
    }

    /// Encloses a constant node.
    pub fn value(&self, id: Id) -> &Poly<F> {
        self.values[id]
            .get_or_init(|| Values::new(self, (Rational::ZERO, Rational::ZERO), &[], Known::Nothing).compute(id))
    }
}

/// What is known of the states besides their enclosures.
#[derive(Clone, Copy)]
pub enum Known<'a> {
    Nothing,
    /// They are near the solution, along which the nodes have these signs. A root of a node that is never negative
    /// there is read as the root of its positive part, which leaves the solution as it is.
    Near(&'a [Sign]),
    /// They are the solution.
    Solution(&'a [Sign]),
}

/// The nodes' enclosures on one step, or at one instant. A branch that is not taken is never evaluated.
pub struct Values<'a, F: Real> {
    constants: &'a Constants<'a, F>,
    span: (&'a Rational, &'a Rational),
    states: &'a [Poly<F>],
    known: Known<'a>,
    values: Vec<Option<Poly<F>>>,
    /// Each gap met so far, and whether it is negative throughout, positive throughout, or neither.
    pub sides: Vec<(Id, Option<bool>)>,
    /// The last share that had no bound, as its flux and its amount.
    pub unbounded: Option<(Id, Id)>,
}

impl<'a, F: Real> Values<'a, F> {
    /// On the times `span`, within which no clock changes.
    pub fn new(
        constants: &'a Constants<'a, F>,
        span: (&'a Rational, &'a Rational),
        states: &'a [Poly<F>],
        known: Known<'a>,
    ) -> Self {
        Self { constants, span, states, known, values: Vec::new(), sides: Vec::new(), unbounded: None }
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
            self.values[id] = Some(if self.sign(id) == Sign::ZERO { Poly::ZERO } else { self.compute(id) });
        }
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

    fn sign(&self, id: Id) -> Sign {
        if let Known::Solution(signs) = self.known { signs[id] } else { Sign::ANY }
    }

    fn not_negative(&self, id: Id) -> bool {
        match self.known {
            Known::Near(signs) | Known::Solution(signs) => signs[id].within(Sign::NOT_NEGATIVE),
            Known::Nothing => {
                let graph = &self.constants.fluid.graph;
                graph.is_constant(id) && graph.constant_sign(id).within(Sign::NOT_NEGATIVE)
            }
        }
    }

    /// Whether `gap` is negative throughout, or positive throughout, if either is proved.
    pub fn side(&mut self, gap: Id) -> Option<bool> {
        if let Some(&(_, side)) = self.sides.iter().rev().find(|(id, _)| *id == gap) {
            return side;
        }
        let side = match self.sign(gap) {
            Sign::NEGATIVE => Some(true),
            Sign::POSITIVE => Some(false),
            _ => Some(self.get(gap)).filter(|gap| gap.distance_from_zero() > 0.0).map(|gap| gap.head().rough() < 0.0),
        };
        self.sides.push((gap, side));
        side
    }

    fn compute(&mut self, id: Id) -> Poly<F> {
        let Constants { fluid, grid, ranges, weights, .. } = self.constants;
        match fluid.graph[id] {
            Node::Number(ref value) => Poly::number(value),
            Node::Pi => Poly::pi(),
            Node::Range(lane) => Poly::parameter(lane, &ranges[lane].0, &ranges[lane].1),
            Node::Time => Poly::line(self.span.0, self.span.1),
            Node::Clock(ref time) if self.span.0 == self.span.1 => Poly::exact(f64::from(self.span.0.cmp(time) as i8)),
            Node::Clock(ref time) => Poly::exact(if time <= self.span.0 { 1.0 } else { -1.0 }),
            Node::State(_) => self.at(id).clone(),
            Node::Linear(ref constant, ref terms) => {
                let mut sum = if constant.is_zero() { Poly::ZERO } else { Poly::number(constant) };
                let weights = weights[id].get_or_init(|| terms.iter().map(|term| Weight::new(&term.1)).collect());
                terms.iter().zip(weights).for_each(|(term, weight)| weight.add(&mut sum, self.get(term.0)));
                sum
            }
            Node::Mul(a, b) => {
                let (a, b) = self.both(a, b);
                a.times(b).tidy(grid.size())
            }
            Node::Div(a, b) => {
                let (a, b) = self.both(a, b);
                a.over(b, grid)
            }
            Node::Pow(a, b) => {
                let not_negative = self.not_negative(a);
                let off_solution = matches!(self.known, Known::Near(_));
                let (a, b) = self.both(a, b);
                let power = a.pow(b, not_negative, grid);
                // Off the solution the power is `max(a, 0)^b`, so the slope `a^0` of a first power is 0 below zero.
                let clipped = off_solution && not_negative && b.distance_from_zero() <= 0.0 && a.range().0 < 0.0;
                if clipped { power.hull(&Poly::ZERO) } else { power }
            }
            Node::Apply(function, a) => {
                // Off the solution, clipping would change the function without changing its slope. A root has none there.
                let not_negative =
                    self.sign(a).within(Sign::NOT_NEGATIVE) || (function == Function::Sqrt && self.not_negative(a));
                self.get(a).apply(function, not_negative, grid)
            }
            Node::Min { a, b, gap } | Node::Select { gap, a, b, .. } if let Some(first) = self.side(gap) => {
                self.get(if first { a } else { b }).clone()
            }
            Node::Min { a, b, .. } => self.minimum(a, b),
            Node::Select { gap, tie, a, b } => self.selection(gap, tie, a, b),
            Node::Share { flux, amount, slope, start } => self.share(flux, amount, slope, start),
            Node::Below(a) => below(self.get(a), None),
        }
    }

    fn minimum(&mut self, a: Id, b: Id) -> Poly<F> {
        let (first, second) = self.both(a, b);
        let minimum = first.min(second);
        // Where one side is not negative, the minimum lies between zero and the other side, however large the first.
        let (wide, narrow) = if first.radius() > second.radius() { (a, b) } else { (b, a) };
        let defined = self.at(wide).is_known() || self.unbounded.is_some();
        if defined && self.sign(wide).within(Sign::NOT_NEGATIVE) && minimum.radius() > self.at(narrow).sup() / 2.0 {
            self.unbounded = None;
            return below(self.at(narrow), Some(self.at(wide).slack() > 0.0));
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

    fn share(&mut self, flux: Id, amount: Id, slope: Option<Id>, start: Option<Id>) -> Poly<F> {
        let grid = self.constants.grid;
        let (above, below) = self.both(flux, amount);
        let mut best = above.over(below, grid);
        if best.radius() <= 256.0 * F::unit() * best.norm() {
            return best;
        }
        let mut consider = |other: Poly<F>| {
            if other.radius() < best.radius() {
                best = other;
            }
        };
        slope.into_iter().for_each(|slope| consider(self.get(slope).clone()));
        if let Some(start) = start.filter(|_| self.span.0.is_zero()) {
            let limit = self.get(start);
            let range = limit.flattened();
            let slack = if limit.is_moving() { range.radius() } else { 0.0 };
            consider(range.with_slack(slack));
        }
        if !best.is_known() && self.at(flux).is_known() {
            self.unbounded = Some((flux, amount));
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
