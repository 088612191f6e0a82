//! Finds the two directions in a law of the form `c * (f - b)`.
//!
//! The only rewrites are `c * (f + g) = c * f + c * g`, the same for a divisor and for the branches of a switch, and a
//! definition for its value. Each side of each is defined exactly where the other is, so the directions' difference is
//! the law, whichever way the terms are sorted. The sorting gives the meaning:
//!
//! - `c * f` vanishes with every reactant, and `c * b` with every product.
//! - A subtracted term that vanishes with a reactant too, as in `k * A * (1 - B / K)`, only slows the forward direction.
//! - The outermost difference is taken first, so `kon * (total - C) * A - koff * C` keeps `total - C` whole.

use std::cell::Cell;

use super::shape::Shapes;
use super::unruled_changes;
use crate::model::{Expr, Transition};

/// The states that a transition takes agents from and gives agents to.
pub struct Sides {
    /// Those that it takes from.
    pub reactants: Vec<usize>,
    /// Those that it gives to.
    pub products: Vec<usize>,
    /// The reactants that the backward direction does not need as partners.
    spent: Vec<usize>,
}

impl Sides {
    /// Of one transition.
    pub fn of(transition: &Transition) -> Self {
        let (mut reactants, mut products, mut partners) = (Vec::new(), Vec::new(), Vec::new());
        for rule in &transition.rules {
            if rule.from == rule.to {
                partners.extend(rule.from);
            } else {
                reactants.extend(rule.from);
                products.extend(rule.to);
            }
        }
        for (state, by) in unruled_changes(transition) {
            reactants.extend(by.is_negative().then_some(state));
            products.extend(by.is_positive().then_some(state));
        }
        for side in [&mut reactants, &mut products] {
            side.sort_unstable();
            side.dedup();
        }
        // In `2 A -> A` at `k * A * (A - 1)`, nothing but the mark says that `k * A` is a direction.
        if products.is_empty() && !transition.reversible {
            partners.clear();
        }
        let spent = reactants.iter().copied().filter(|state| !partners.contains(state)).collect();
        Self { reactants, products, spent }
    }
}

/// What a law is taken to mean.
pub enum Reading {
    /// It is how often the transition fires.
    OneWay,
    /// It is the difference of these two rates.
    TwoWay { forward: Expr, backward: Expr },
    /// It may be a net rate, but its directions are not evident.
    Unclear,
}

/// An expression as the sum of the terms of each direction. The backward ones keep their minus.
#[derive(Default)]
struct Terms {
    forward: Vec<Expr>,
    backward: Vec<Expr>,
    /// Whether some forward term is added, and some backward term subtracted.
    adds: bool,
    subtracts: bool,
}

fn sum(mut terms: Vec<Expr>) -> Expr {
    if terms.len() > 1 { Expr::Sum(terms) } else { terms.pop().unwrap_or(Expr::Number(0.into())) }
}

impl Terms {
    fn join(&mut self, other: Self) {
        self.forward.extend(other.forward);
        self.backward.extend(other.backward);
        self.adds |= other.adds;
        self.subtracts |= other.subtracts;
    }

    /// Applies a linear map to each direction.
    fn map(self, linear: impl Fn(Box<Expr>) -> Expr) -> Self {
        let apply = |terms: Vec<Expr>| if terms.is_empty() { terms } else { vec![linear(sum(terms).into())] };
        Self { forward: apply(self.forward), backward: apply(self.backward), ..self }
    }
}

/// The factor `c` that multiplies the expression in hand.
#[derive(Clone)]
struct Factor {
    minus: bool,
    /// Its order in each reactant, then in each product.
    orders: Vec<f64>,
}

struct Splitter<'a> {
    shapes: &'a Shapes<'a>,
    sides: &'a Sides,
    /// Whether a term of the backward direction has been seen, even if the rest could not be sorted.
    saw_backward: Cell<bool>,
}

/// Reads the law of `transition`.
pub fn read(shapes: &Shapes<'_>, sides: &Sides, transition: &Transition) -> Reading {
    shapes.refuel();
    let (law, splitter) = (&transition.rate, Splitter { shapes, sides, saw_backward: false.into() });
    // A birth that is not marked and needs a parent, as `k * A * (1 - A)` does, is slowed by crowding and kills nobody.
    let mut parents = transition.rules.iter().filter_map(|rule| rule.to).chain(sides.products.iter().copied());
    if !transition.reversible && sides.reactants.is_empty() && parents.any(|at| shapes.order(law, at) > 0.0) {
        return Reading::OneWay;
    }
    let one = Factor { minus: false, orders: vec![0.0; sides.reactants.len() + sides.products.len()] };
    let terms = splitter.open(law, &one).filter(|terms| terms.adds && shapes.spend());
    if let Some(Terms { forward, backward, .. }) = terms {
        return Reading::TwoWay { forward: sum(forward), backward: shapes.negated(sum(backward)) };
    }
    // With no products, every subtracted constant looks like a backward term.
    let half_found = splitter.saw_backward.get() && !sides.products.is_empty();
    let vanishes = sides.reactants.iter().all(|&at| shapes.order(law, at) > 0.0);
    // One that is not marked and vanishes with its reactants is only slowed by its products, as `k * A * (1 - B)` is.
    let through_products = (transition.reversible || !vanishes) && shapes.can_reverse(law, &sides.products);
    // A law may stand for its products by what is missing from its reactants, as in `kf * A - kr * (1 - A)`.
    let through_reactants = transition.reversible && !vanishes && shapes.can_reverse(law, &sides.reactants);
    let suspect = through_products || through_reactants;
    if half_found || suspect || !shapes.spend() { Reading::Unclear } else { Reading::OneWay }
}

impl Splitter<'_> {
    /// `factor * expr^power`, where `power` is 1 or -1.
    fn times(&self, factor: &Factor, expr: &Expr, power: f64) -> Factor {
        let states = self.sides.reactants.iter().chain(&self.sides.products);
        let orders = states.zip(&factor.orders).map(|(&state, own)| own + power * self.shapes.order(expr, state));
        Factor { orders: orders.collect(), minus: factor.minus != self.shapes.is_minus(expr) }
    }

    /// The terms of the outermost difference in `expr` that has a backward direction.
    fn open(&self, expr: &Expr, factor: &Factor) -> Option<Terms> {
        if !self.shapes.spend() {
            return None;
        }
        let terms = match expr {
            Expr::Definition(index) => self.open(&self.shapes.model.definitions[*index].value, factor)?,
            Expr::Neg(a) => self.open(a, &Factor { minus: !factor.minus, ..factor.clone() })?.map(Expr::Neg),
            Expr::Mul(a, b) => match self.open(b, &self.times(factor, a, 1.0)) {
                Some(terms) => terms.map(|b| Expr::Mul(a.clone(), b)),
                None => self.open(a, &self.times(factor, b, 1.0))?.map(|a| Expr::Mul(a, b.clone())),
            },
            Expr::Div(a, b) => self.open(a, &self.times(factor, b, -1.0))?.map(|a| Expr::Div(a, b.clone())),
            Expr::Sum(terms) => {
                // Every term is looked at, so that a backward one is seen even if an earlier one cannot be sorted.
                let sorted: Vec<_> = terms.iter().map(|term| self.sort(term, factor)).collect();
                let mut all = Terms::default();
                for terms in sorted {
                    all.join(terms?);
                }
                all
            }
            Expr::Switch(test, a, b) => {
                let [a, b] = [a, b].map(|branch| self.open(branch, factor).or_else(|| self.whole(branch, factor)));
                let (a, b) = (a?, b?);
                let switch = |a, b| vec![Expr::Switch(test.clone(), sum(a).into(), sum(b).into())];
                Terms {
                    forward: switch(a.forward, b.forward),
                    backward: switch(a.backward, b.backward),
                    adds: a.adds || b.adds,
                    subtracts: a.subtracts || b.subtracts,
                }
            }
            _ => return None,
        };
        terms.subtracts.then_some(terms)
    }

    /// One term of a sum: whole if it belongs to one direction, and else opened.
    fn sort(&self, term: &Expr, factor: &Factor) -> Option<Terms> {
        // An empty side is no test, so `k * (A - X)` would pass for backward in `A ->`.
        if self.sides.reactants.is_empty() || self.sides.products.is_empty() {
            let opened = self.open(term, factor).filter(|terms| terms.adds);
            return opened.or_else(|| self.whole(term, factor));
        }
        self.whole(term, factor).or_else(|| self.open(term, factor))
    }

    /// `term` in the direction whose side it vanishes with. If it vanishes with both, its sign decides.
    fn whole(&self, term: &Expr, factor: &Factor) -> Option<Terms> {
        let Factor { minus, orders } = self.times(factor, term, 1.0);
        let (reactants, products) = orders.split_at(self.sides.reactants.len());
        let [forward, backward] = [reactants, products].map(|orders| orders.iter().all(|&order| order > 0.0));
        let mut spent = self.sides.reactants.iter().zip(reactants).filter(|(at, _)| self.sides.spent.contains(at));
        let slows = spent.any(|(_, &order)| order > 0.0);
        if backward && !slows && (minus || !forward) {
            self.saw_backward.set(self.saw_backward.get() || minus);
            return Some(Terms { backward: vec![term.clone()], subtracts: minus, ..Terms::default() });
        }
        forward.then(|| Terms { forward: vec![term.clone()], adds: !minus, ..Terms::default() })
    }
}
