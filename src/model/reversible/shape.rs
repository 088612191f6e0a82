//! What the form of an expression shows: the states that it reads, and how fast it vanishes with one.
//!
//! These decide what a law is taken to mean, and so what an agent's rates are. The flow is the same either way. A law
//! is taken to have one direction only where its form proves that, so an unknown sign counts as either.

use std::cell::{Cell, RefCell};

use foldhash::HashMap;

use crate::arith::{Function, Interval};
use crate::model::{Expr, Model};

/// The nodes that may be visited for one law. Published laws need a few thousand.
const FUEL: usize = 500_000;

/// The sign that an expression is written with, while no amount is negative.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Plus,
    Minus,
    /// It may take both.
    Mixed,
}

impl Form {
    fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Mixed, _) | (_, Self::Mixed) => Self::Mixed,
            _ if self == other => Self::Plus,
            _ => Self::Minus,
        }
    }

    /// Of a sum, or of either of two.
    fn or(self, other: Self) -> Self {
        if self == other { self } else { Self::Mixed }
    }
}

/// Reads the expressions of one model.
pub struct Shapes<'a> {
    /// The model.
    pub model: &'a Model,
    /// The definitions that are amounts of species, sorted. A difference in one says how much there is, as
    /// `Total - X` does, and is no net rate.
    species: &'a [usize],
    /// The order of each definition in each state or definition that has been asked about.
    orders: RefCell<HashMap<(usize, Expr), f64>>,
    /// Whether each definition reads each state that has been asked about.
    reads: RefCell<HashMap<(usize, usize), bool>>,
    fuel: Cell<usize>,
}

/// The expressions directly below `expr`, without the conditions of switches and the values of definitions.
pub fn operands(expr: &Expr) -> Vec<&Expr> {
    match expr {
        Expr::Number(_) | Expr::Pi | Expr::Time | Expr::Parameter(_) | Expr::State(_) | Expr::Definition(_) => vec![],
        Expr::Variable(_) => vec![],
        Expr::Neg(a) | Expr::Abs(a) | Expr::Floor(a) | Expr::Apply(_, a) => vec![a],
        Expr::Sum(terms) => terms.iter().collect(),
        Expr::Mul(a, b) | Expr::Div(a, b) | Expr::Pow(a, b) | Expr::Min(a, b) | Expr::Max(a, b) => vec![a, b],
        Expr::Switch(_, a, b) => vec![a, b],
    }
}

impl<'a> Shapes<'a> {
    /// Nothing has been read yet.
    pub fn new(model: &'a Model, species: &'a [usize]) -> Self {
        Self { model, species, orders: RefCell::default(), reads: RefCell::default(), fuel: FUEL.into() }
    }

    /// The value of the definition with this `index`, unless it is the amount of a species.
    pub fn opened(&self, index: usize) -> Option<&'a Expr> {
        self.species.binary_search(&index).is_err().then(|| &self.model.definitions[index].value)
    }

    /// Begins a law.
    pub fn refuel(&self) {
        self.fuel.set(FUEL);
    }

    /// Counts one node, and tells whether the law is still within its limit.
    pub fn spend(&self) -> bool {
        self.fuel.set(self.fuel.get().saturating_sub(1));
        self.fuel.get() > 0
    }

    /// The power `p` for which `expr` behaves as `x^p` when the amount `x` of `state` alone falls to 0.
    ///
    /// Parameters count as neither 0 nor cancelling, so that `--set` does not change what a law means.
    pub fn order(&self, expr: &Expr, state: usize) -> f64 {
        self.order_in(expr, &Expr::State(state))
    }

    /// The same for a `name`, which is a state, a definition or a parameter.
    pub fn order_in(&self, expr: &Expr, name: &Expr) -> f64 {
        self.spend();
        let of = |part: &Expr| self.order_in(part, name);
        match expr {
            Expr::Number(value) if value.is_zero() => f64::INFINITY,
            Expr::State(_) | Expr::Definition(_) | Expr::Parameter(_) if expr == name => 1.0,
            Expr::Definition(index) => {
                let key = (*index, name.clone());
                let known = self.orders.borrow().get(&key).copied();
                let order = known.unwrap_or_else(|| of(&self.model.definitions[*index].value));
                *self.orders.borrow_mut().entry(key).or_insert(order)
            }
            Expr::Neg(a) | Expr::Abs(a) => of(a),
            Expr::Sum(terms) => match &terms[..] {
                // `1 - exp(x)` is `-x` to first order.
                [Expr::Number(one), Expr::Neg(rest)]
                    if *one == 1
                        && let Expr::Apply(Function::Exp, x) = &**rest =>
                {
                    of(x).max(0.0)
                }
                _ => terms.iter().map(of).fold(f64::INFINITY, f64::min),
            },
            Expr::Mul(a, b) => of(a) + of(b),
            Expr::Div(a, b) => of(a) - of(b),
            Expr::Pow(a, b) => {
                let (base, exponent) = (of(a), self.constant(b));
                if base == 0.0 || !exponent.is_bounded() { 0.0 } else { base * exponent.lo().midpoint(exponent.hi()) }
            }
            Expr::Min(a, b) => of(a).max(of(b)),
            Expr::Max(a, b) | Expr::Switch(_, a, b) => of(a).min(of(b)),
            Expr::Apply(Function::Sqrt, a) => of(a) / 2.0,
            Expr::Apply(Function::Sin | Function::Tanh, a) => of(a).max(0.0),
            _ => 0.0,
        }
    }

    /// Whether `expr` is written with the number 0 as a factor, as `k * B[k]` is in the member of a family with `k = 0`.
    pub fn is_zero(&self, expr: &Expr) -> bool {
        self.spend()
            && match expr {
                Expr::Number(value) => value.is_zero(),
                Expr::Definition(index) => self.is_zero(&self.model.definitions[*index].value),
                Expr::Neg(a) | Expr::Abs(a) | Expr::Div(a, _) => self.is_zero(a),
                Expr::Apply(Function::Sqrt | Function::Sin | Function::Tanh, a) => self.is_zero(a),
                Expr::Pow(a, b) => self.is_zero(a) && self.constant(b).lo() > 0.0,
                Expr::Mul(a, b) => self.is_zero(a) || self.is_zero(b),
                Expr::Min(a, b) => {
                    [(a, b), (b, a)].iter().any(|(zero, other)| self.is_zero(zero) && self.form(other) == Form::Plus)
                }
                Expr::Sum(_) | Expr::Max(..) | Expr::Switch(..) => operands(expr).iter().all(|part| self.is_zero(part)),
                _ => false,
            }
    }

    /// Whether `expr` has a difference that reads one of `states`, be it in a divisor.
    pub fn has_difference(&self, expr: &Expr, states: &[usize]) -> bool {
        let is_difference = |terms: &[Expr]| {
            let mut signs = terms.iter().filter(|term| !self.is_zero(term)).map(|term| self.is_minus(term));
            signs.next().is_some_and(|first| signs.any(|sign| sign != first))
        };
        !self.spend()
            || match expr {
                Expr::Definition(index) => self.opened(*index).is_some_and(|it| self.has_difference(it, states)),
                Expr::Sum(terms) if is_difference(terms) => self.reads(expr, states),
                _ => operands(expr).into_iter().any(|part| self.has_difference(part, states)),
            }
    }

    /// Whether `expr` reads one of `states`.
    pub fn reads(&self, expr: &Expr, states: &[usize]) -> bool {
        self.spend();
        match expr {
            Expr::State(state) => states.contains(state),
            Expr::Definition(index) => states.iter().any(|&state| {
                let known = self.reads.borrow().get(&(*index, state)).copied();
                let reads = known.unwrap_or_else(|| self.reads(&self.model.definitions[*index].value, &[state]));
                *self.reads.borrow_mut().entry((*index, state)).or_insert(reads)
            }),
            _ => operands(expr).into_iter().any(|part| self.reads(part, states)),
        }
    }

    /// Encloses `expr` if it is evidently bounded, as a constant is. Otherwise the whole line.
    fn constant(&self, expr: &Expr) -> Interval {
        match expr {
            Expr::Definition(index) => self.constant(&self.model.definitions[*index].value),
            _ => self.model.enclose(expr),
        }
    }

    fn form(&self, expr: &Expr) -> Form {
        let of = |part: &Expr| self.form(part);
        let written = match expr {
            _ if !self.spend() => return Form::Mixed,
            Expr::State(_) | Expr::Time | Expr::Abs(_) => return Form::Plus,
            Expr::Apply(Function::Exp | Function::Logistic | Function::Sqrt, _) => return Form::Plus,
            Expr::Definition(index) => return self.opened(*index).map_or(Form::Plus, of),
            Expr::Neg(a) => return of(a).times(Form::Minus),
            Expr::Mul(a, b) | Expr::Div(a, b) => return of(a).times(of(b)),
            Expr::Apply(Function::Tanh, a) => return of(a),
            Expr::Pow(a, _) if of(a) == Form::Plus => return Form::Plus,
            Expr::Sum(_) | Expr::Min(..) | Expr::Max(..) | Expr::Switch(..) => {
                let nonzero = |part: &&Expr| !self.is_zero(part);
                operands(expr).into_iter().filter(nonzero).map(of).reduce(Form::or).unwrap_or(Form::Plus)
            }
            _ => Form::Mixed,
        };
        match (written == Form::Mixed).then(|| self.constant(expr)) {
            Some(range) if range.lo() >= 0.0 => Form::Plus,
            Some(range) if range.hi() <= 0.0 => Form::Minus,
            _ => written,
        }
    }

    /// Whether `expr` is written as a negative quantity. A factor that may take both signs, such as `1 - B`, does not
    /// change that.
    pub fn is_minus(&self, expr: &Expr) -> bool {
        self.spend()
            && match expr {
                Expr::Neg(a) => !self.is_minus(a),
                Expr::Mul(a, b) | Expr::Div(a, b) => self.is_minus(a) != self.is_minus(b),
                Expr::Definition(index) => self.is_minus(&self.model.definitions[*index].value),
                _ => self.form(expr) == Form::Minus,
            }
    }

    /// Whether one of `states` can change the sign of `expr`, by a difference or by a function that takes both signs.
    ///
    /// A species is not negative, unless it is `doubted`: a file may declare a flux or a gradient as one.
    pub fn can_reverse(&self, expr: &Expr, states: &[usize], doubted: bool) -> bool {
        let of = |part: &Expr| self.can_reverse(part, states, doubted);
        !self.spend()
            || match expr {
                Expr::Definition(index) if !doubted => self.opened(*index).is_some_and(of),
                Expr::Definition(index) => of(&self.model.definitions[*index].value),
                Expr::Sum(_) | Expr::Min(..) | Expr::Max(..) if self.form(expr) == Form::Mixed => {
                    self.reads(expr, states)
                }
                Expr::Sum(terms) => terms.iter().any(|term| !self.is_zero(term) && of(term)),
                Expr::Apply(Function::Ln | Function::Sin | Function::Cos, a) => self.reads(a, states),
                Expr::Apply(Function::Exp | Function::Logistic, _) => false,
                // A divisor that changes sign is a pole, and an exponent leaves the sign alone.
                Expr::Div(a, _) | Expr::Pow(a, _) => of(a),
                _ => operands(expr).into_iter().any(of),
            }
    }

    /// `-expr`, without a double minus.
    pub fn negated(&self, expr: Expr) -> Expr {
        match expr {
            Expr::Neg(a) => *a,
            Expr::Number(value) => Expr::Number(-value),
            Expr::Sum(terms) => Expr::Sum(terms.into_iter().map(|term| self.negated(term)).collect()),
            Expr::Switch(test, a, b) => Expr::Switch(test, self.negated(*a).into(), self.negated(*b).into()),
            Expr::Mul(a, b) if self.is_minus(&a) || matches!(*a, Expr::Switch(..)) => {
                Expr::Mul(self.negated(*a).into(), b)
            }
            Expr::Mul(a, b) => Expr::Mul(a, self.negated(*b).into()),
            Expr::Div(a, b) => Expr::Div(self.negated(*a).into(), b),
            other => Expr::Neg(other.into()),
        }
    }
}
