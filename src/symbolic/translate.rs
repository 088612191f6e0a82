//! A model's expressions as nodes of a graph.

use foldhash::HashMap;

use super::hybrid::Jumps;
use super::portion::Extension;
use super::{Gradient, Graph, Id, Node};
use crate::model::{Condition, Expr, Model, Relation, Value};

/// A graph in the making, with the model's start and rates in it.
pub struct Builder<'a> {
    /// The graph.
    pub graph: Graph,
    /// The model.
    pub model: &'a Model,
    /// The amount of each state at time 0.
    pub(super) amounts: Vec<Id>,
    /// The rate of each transition.
    pub rates: Vec<Id>,
    /// For each state, the transitions that change it, each with its place in the transition's list of changes.
    pub(super) changed_by: Vec<Vec<(usize, usize)>>,
    pub(super) gradients: HashMap<Id, Gradient>,
    pub(super) jumps: Jumps,
    pub(super) extension: Extension,
    named: HashMap<Expr, Id>,
    /// What stands for each gap of a switch, given whether zero counts as negative.
    untied: HashMap<(Id, bool), Id>,
}

/// A product without its factors that are exactly zero.
struct Factors {
    others: Id,
    /// Whether it had any.
    zero: bool,
}

impl<'a> Builder<'a> {
    /// Translates the start and the rates of `model`.
    pub fn new(model: &'a Model) -> Self {
        let ranges = model.ranges().map(|(_, lo, hi)| (lo.clone(), hi.clone())).collect();
        let mut changed_by = vec![Vec::new(); model.states.len()];
        for (index, transition) in model.transitions.iter().enumerate() {
            transition.change.iter().enumerate().for_each(|(place, change)| changed_by[change.0].push((index, place)));
        }
        let mut builder = Self::blank(model, Graph::new(ranges), changed_by);
        builder.amounts = model.states.iter().map(|state| builder.expr(&state.amount)).collect();
        builder.add_variables();
        builder.rates = model.transitions.iter().map(|transition| builder.expr(&transition.rate)).collect();
        builder
    }

    /// With neither a start nor rates.
    pub(super) fn blank(model: &'a Model, graph: Graph, changed_by: Vec<Vec<(usize, usize)>>) -> Self {
        let (amounts, rates, gradients, jumps, extension, named, untied) = Default::default();
        Self { graph, model, amounts, rates, changed_by, gradients, jumps, extension, named, untied }
    }

    /// The node of an expression, in which each removable 0 / 0 has its limit.
    pub fn expr(&mut self, expr: &Expr) -> Id {
        let written = self.written(expr);
        self.extended(written)
    }

    /// The same as it is written. What reads it may supply the factor that makes a 0 / 0 removable.
    pub(super) fn written(&mut self, expr: &Expr) -> Id {
        let mut both = |a: &Expr, b: &Expr, join: fn(&mut Graph, Id, Id) -> Id| {
            let (a, b) = (self.written(a), self.written(b));
            join(&mut self.graph, a, b)
        };
        match expr {
            Expr::Mul(..) | Expr::Div(..) => match self.product(expr) {
                Factors { others, zero: true } => self.graph.needs(others),
                Factors { others, zero: false } => others,
            },
            Expr::Pow(a, b) => both(a, b, Graph::pow),
            Expr::Min(a, b) => both(a, b, Graph::min),
            Expr::Max(a, b) => both(a, b, Graph::max),
            Expr::Number(value) => self.graph.number(value),
            Expr::Pi => self.graph.insert(Node::Pi),
            Expr::Time => self.graph.insert(Node::Time),
            Expr::State(state) => self.graph.state(*state),
            Expr::Variable(variable) => self.variable(*variable),
            Expr::Floor(argument) => self.floor(argument),
            Expr::Parameter(_) | Expr::Definition(_) => self.name(expr),
            Expr::Sum(terms) => {
                let terms: Vec<_> = terms.iter().map(|term| (self.written(term), 1.into())).collect();
                let sum = self.graph.linear(terms);
                self.graph.tidied(sum)
            }
            Expr::Neg(a) | Expr::Abs(a) | Expr::Apply(_, a) => {
                let a = self.written(a);
                match expr {
                    Expr::Apply(function, _) => self.graph.apply(*function, a),
                    Expr::Neg(_) => self.graph.scale(-1, a),
                    _ => self.graph.abs(a),
                }
            }
            Expr::Switch(condition, a, b) => {
                let (a, b) = (self.written(a), self.written(b));
                self.switch(condition, a, b)
            }
        }
    }

    /// A product is kept whole though a factor is zero, for `0 * x * y / (x + y)` has a value where `x * y / (x + y)` has.
    fn product(&mut self, expr: &Expr) -> Factors {
        match expr {
            Expr::Mul(a, b) => {
                let (a, b) = (self.product(a), self.product(b));
                Factors { others: self.graph.mul(a.others, b.others), zero: a.zero || b.zero }
            }
            Expr::Div(a, b) => {
                let (a, b) = (self.product(a), self.written(b));
                Factors { others: self.graph.div(a.others, b), zero: a.zero }
            }
            _ => match self.written(expr) {
                zero if self.graph.is_zero(zero) => Factors { others: self.graph.number(1), zero: true },
                others => Factors { others, zero: false },
            },
        }
    }

    /// The node of `a - b`.
    pub fn difference(&mut self, a: &Expr, b: &Expr) -> Id {
        let (a, b) = (self.written(a), self.written(b));
        let written = self.graph.sub(a, b);
        self.extended(written)
    }

    /// A node with the sign of `a - b`, which changes sign at an exact time where it can.
    pub fn comparison(&mut self, a: &Expr, b: &Expr) -> Id {
        let gap = self.difference(a, b);
        self.graph.timed(gap)
    }

    fn name(&mut self, name: &Expr) -> Id {
        if let Some(&id) = self.named.get(name) {
            return id;
        }
        let model = self.model;
        let id = match *name {
            Expr::Definition(index) => self.written(&model.definitions[index].value),
            Expr::Parameter(index) => match (&model.parameters[index].known.exact, &model.parameters[index].value) {
                (Some(value), _) => self.graph.number(value),
                (None, Value::Fixed(value)) => self.written(value),
                (None, Value::Range(..)) => {
                    self.graph.insert(Node::Range(model.ranges().take_while(|range| range.0 != index).count()))
                }
            },
            _ => self.written(name),
        };
        self.named.insert(name.clone(), id);
        id
    }

    fn switch(&mut self, condition: &Condition, a: Id, b: Id) -> Id {
        match condition {
            Condition::Compare(left, relation, right) => {
                let gap = self.comparison(left, right);
                let tie = matches!(relation, Relation::AtMost | Relation::Greater);
                let gap = *self.untied.entry((gap, tie)).or_insert_with(|| self.graph.untied(gap, tie));
                self.note(gap, left, *relation, right);
                match relation {
                    Relation::Less | Relation::AtMost => self.graph.select(gap, Some(tie), a, b),
                    Relation::Greater | Relation::AtLeast => self.graph.select(gap, Some(tie), b, a),
                }
            }
            Condition::Not(inner) => self.switch(inner, b, a),
            Condition::All(parts) => parts.iter().rfold(a, |then, part| self.switch(part, then, b)),
            Condition::Any(parts) => parts.iter().rfold(b, |otherwise, part| self.switch(part, a, otherwise)),
        }
    }
}
