//! One pass at one precision: a flow, and one result for each sub-formula, innermost first.

use std::collections::{BTreeSet, HashMap};
use std::hash::Hash;

use rug::Rational;

use super::Enclosure;
use super::atom::Atom;
use super::operator::Valued;
use super::plan::{self, Key, Plan};
use super::truth::{Signal, Truth};
use crate::arith::{Poly, Real};
use crate::chain::{Piecewise, Solver};
use crate::flow::{Constants, Flow, Method, Stop};
use crate::model::{Claim, Expr, Formula, Measure, Question, Task, When};

/// Where a sub-formula stands: on which chain, and either outermost with some start times, or inside a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scope<'a> {
    /// The chain.
    pub key: Key,
    /// The start times, unless it is inside a path.
    pub when: Option<&'a When>,
}

impl<'a> Scope<'a> {
    /// The scope of a task's outermost operators.
    pub fn of(task: &'a Task) -> Self {
        Self { key: plan::key(task), when: Some(&task.property.when) }
    }

    /// The scope of the operands of a path.
    pub fn inner(self) -> Self {
        Self { when: None, ..self }
    }

    /// Whether it has one start time.
    pub fn is_instant(self) -> bool {
        matches!(self.when, Some(When::At(_)))
    }
}

/// The start times and the states for which a result is needed.
#[derive(Clone, Debug)]
pub struct Demand {
    /// The start times.
    pub span: Enclosure,
    /// The states; all of the chain's inside a path.
    pub states: BTreeSet<usize>,
}

/// Demands, in the order in which they were first made.
struct Demands<K> {
    index: HashMap<K, usize>,
    list: Vec<(K, Demand)>,
}

impl<K: Copy + Eq + Hash> Demands<K> {
    fn new() -> Self {
        Self { index: HashMap::new(), list: Vec::new() }
    }

    fn add(&mut self, key: K, demand: &Demand) {
        let at = *self.index.entry(key).or_insert(self.list.len());
        match self.list.get_mut(at) {
            Some((_, known)) => {
                known.span = known.span.hull(&demand.span);
                known.states.extend(&demand.states);
            }
            None => self.list.push((key, demand.clone())),
        }
    }
}

/// What is needed at one height of nesting.
struct Layer<'a> {
    measures: Demands<(Scope<'a>, &'a Measure)>,
    atoms: Demands<(Scope<'a>, &'a Claim)>,
}

/// The number of `P` and `R` operators on the deepest way down.
fn height(formula: &Formula) -> usize {
    formula.operands().into_iter().map(height).max().unwrap_or(0)
        + usize::from(matches!(formula.claim, Claim::Threshold(..)))
}

/// The comparisons in `formula` that no path encloses.
pub fn atoms(formula: &Formula) -> Vec<&Formula> {
    match formula.claim {
        Claim::Threshold(..) | Claim::Population(..) => vec![formula],
        _ => formula.operands().into_iter().flat_map(atoms).collect(),
    }
}

/// The constants of a plan at one precision.
pub struct Numbers<'a, F: Real> {
    /// The plan.
    pub plan: &'a Plan<'a>,
    /// Its graph's constants.
    pub constants: &'a Constants<'a, F>,
}

impl<'a, F: Real> Numbers<'a, F> {
    /// Encloses a threshold or a reward.
    pub fn value(&self, constant: &Expr) -> &'a Poly<F> {
        self.constants.value(self.plan.constants[constant])
    }

    /// Its value, if that is rational.
    pub fn exact(&self, constant: &Expr) -> Option<&'a Rational> {
        self.plan.fluid.graph.value(self.plan.constants[constant])
    }

    /// Encloses a constant in exact numbers: by itself, if it is rational.
    pub fn enclosure(&self, constant: &Expr) -> Result<Enclosure, Stop> {
        let bounds = || self.value(constant).exact_bounds().map(|(lo, hi)| Enclosure { lo, hi });
        self.exact(constant).map(Enclosure::point).or_else(bounds).ok_or(Stop::Lost(0.0))
    }

    /// The same for a time, which is not negative.
    pub fn time(&self, time: &Expr) -> Result<Enclosure, Stop> {
        self.enclosure(time)
            .map(|Enclosure { lo, hi }| Enclosure { lo: lo.max(Rational::new()), hi: hi.max(Rational::new()) })
    }

    /// Encloses both ends of the start times.
    pub fn ends(&self, when: &When) -> Result<[Enclosure; 2], Stop> {
        let (When::At(from @ to) | When::Over(from, to)) = when;
        Ok([self.time(from)?, self.time(to)?])
    }

    /// The times at which the operands of `measure` are needed, for start times in `span`.
    pub fn reach(&self, measure: &Measure, span: &Enclosure) -> Result<Enclosure, Stop> {
        let latest = |time| self.time(time).map(|time| time.hi);
        let (from, to) = measure.bounds();
        Ok(Enclosure { lo: span.lo.clone(), hi: latest(to)?.max(latest(from.unwrap_or(to))?) + &span.hi })
    }

    /// Everything that `tasks` need, by height, and the last time that any of it needs.
    fn layers(&self, tasks: &[&'a Task]) -> Result<(Vec<Layer<'a>>, Rational), Stop> {
        let (mut layers, mut horizon) = (Vec::new(), Rational::new());
        fn layer<'a, 'b>(layers: &'b mut Vec<Layer<'a>>, height: usize) -> &'b mut Layer<'a> {
            layers.resize_with(layers.len().max(height + 1), || Layer {
                measures: Demands::new(),
                atoms: Demands::new(),
            });
            &mut layers[height]
        }
        let need = |layers: &mut Vec<Layer<'a>>, scope, formula: &'a Formula, demand: &Demand| {
            atoms(formula)
                .into_iter()
                .for_each(|atom| layer(layers, height(atom)).atoms.add((scope, &atom.claim), demand));
        };
        for group in
            tasks.chunk_by(|a, b| std::sync::Arc::ptr_eq(&a.property, &b.property) && a.from.len() == b.from.len())
        {
            let (scope, [from, to]) = (Scope::of(group[0]), self.ends(&group[0].property.when)?);
            let states = group.iter().map(|task| self.plan.chains[&scope.key].index(&task.from)).collect();
            let demand = Demand { span: from.hull(&to), states };
            horizon = horizon.max(demand.span.hi.clone());
            match &group[0].property.question {
                Question::Holds(formula) => need(&mut layers, scope, formula, &demand),
                Question::Value(quantity) => {
                    let height = 1 + quantity.measure.operands().into_iter().map(height).max().unwrap_or(0);
                    layer(&mut layers, height).measures.add((scope, &quantity.measure), &demand);
                }
            }
        }
        for at in (1..layers.len()).rev() {
            let Layer { measures, atoms } = &mut layers[at];
            let mut paths = Demands::new();
            for ((scope, claim), demand) in &atoms.list {
                let Claim::Threshold(quantity, _, threshold) = claim else { continue };
                // Inside a path, the graph alone may settle a threshold of 0 or 1.
                let optional = scope.when.is_none() && self.extreme(&quantity.measure, threshold).is_some();
                if optional { &mut paths } else { &mut *measures }.add((*scope, &quantity.measure), demand);
            }
            for ((scope, measure), demand) in paths.list.into_iter().chain(measures.list.clone()) {
                let span = self.reach(measure, &demand.span)?;
                horizon = horizon.max(span.hi.clone());
                let demand = Demand { span, states: (0..self.plan.chains[&scope.key].states.len()).collect() };
                measure.operands().into_iter().for_each(|operand| need(&mut layers, scope.inner(), operand, &demand));
            }
        }
        Ok((layers, horizon))
    }

    /// Whether the threshold of a probability is 1 rather than 0, if it is either.
    pub fn extreme(&self, measure: &Measure, threshold: &Expr) -> Option<bool> {
        self.exact(threshold)
            .filter(|value| measure.reward().is_none() && (value.is_zero() || **value == 1))
            .map(|value| *value == 1)
    }
}

/// The results of all sub-formulas of some tasks.
pub struct Session<'a, F: Real> {
    /// The plan and its constants.
    pub numbers: Numbers<'a, F>,
    /// The level of accuracy.
    pub method: &'a Method<F::Plain>,
    /// The flow.
    pub flow: Flow<F>,
    /// The values of the `P` and `R` operators.
    pub values: HashMap<(Scope<'a>, &'a Measure), Valued<F>>,
    /// The truths of the comparisons.
    pub atoms: HashMap<(Scope<'a>, &'a Claim), Atom>,
}

impl<'a, F: Real> Session<'a, F> {
    /// Evaluates all that `tasks` need. Operators of one height are independent, and run side by side.
    pub fn new(numbers: Numbers<'a, F>, method: &'a Method<F::Plain>, tasks: &[&'a Task]) -> Result<Self, Stop> {
        let (layers, horizon) = numbers.layers(tasks)?;
        let flow = Flow::integrate(numbers.plan.model, numbers.constants, &numbers.plan.outputs, &horizon, method)?;
        let mut session = Self { numbers, method, flow, values: HashMap::new(), atoms: HashMap::new() };
        for Layer { measures, atoms } in layers {
            let values =
                method.each(&measures.list, |((scope, measure), demand)| session.evaluate(*scope, measure, demand))?;
            session.values.extend(measures.list.into_iter().map(|(key, _)| key).zip(values));
            let judged = method.each(&atoms.list, |((scope, claim), demand)| session.judge(*scope, claim, demand))?;
            session.atoms.extend(atoms.list.into_iter().map(|(key, _)| key).zip(judged));
        }
        Ok(session)
    }

    /// The solver for the chain of a scope.
    pub fn solver(&self, scope: Scope<'_>) -> Solver<'_, F> {
        Solver { chain: &self.numbers.plan.chains[&scope.key], flow: &self.flow, method: self.method }
    }

    /// The truth of `formula` in each of `states`.
    pub fn signals(&self, scope: Scope<'a>, formula: &'a Formula, states: &[usize]) -> Vec<Signal> {
        let of = |formula| self.signals(scope, formula, states);
        let join = |a: Vec<Signal>, b: Vec<Signal>, f: fn(Truth, Truth) -> Truth| {
            a.iter().zip(&b).map(|(a, b)| a.zip(b, |a, b| f(*a, *b))).collect()
        };
        let constant = |holds: bool| vec![Piecewise::new(Truth::from(holds)); states.len()];
        match &formula.claim {
            Claim::Constant(holds) => constant(*holds),
            Claim::In { agent, state } => {
                let chain = self.solver(scope).chain;
                states.iter().map(|&at| Piecewise::new(Truth::from(chain.states[at][*agent] == *state))).collect()
            }
            Claim::Not(inner) => of(inner).iter().map(|signal| signal.map(|truth| !*truth)).collect(),
            Claim::And(parts) => parts.iter().fold(constant(true), |all, part| join(all, of(part), Truth::min)),
            Claim::Or(parts) => parts.iter().fold(constant(false), |any, part| join(any, of(part), Truth::max)),
            Claim::Iff(a, b) => join(of(a), of(b), Truth::iff),
            claim => {
                let atom = &self.atoms[&(scope, claim)];
                states.iter().map(|&state| atom.of(state).truth.clone()).collect()
            }
        }
    }
}
