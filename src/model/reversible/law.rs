//! Finds the two directions in a law of the form `c * (f - b)`.
//!
//! The only rewrites are `c * (f + g) = c * f + c * g`, the same for a divisor and for the branches of a switch, and a
//! definition for its value. Each side of each is defined exactly where the other is, so the directions' difference is
//! the law, whichever way the terms are sorted. The sorting gives the meaning:
//!
//! - `c * f` vanishes with every reactant, and `c * b` with every product.
//! - A subtracted term that vanishes with a reactant too, as in `k * A * (1 - B / K)`, only slows the forward direction.
//! - The outermost difference is taken first, so `kon * (total - C) * A - koff * C` keeps `total - C` whole.
//! - The rule of a species is never opened.

use std::cell::Cell;

use super::shape::Shapes;
use super::unruled_changes;
use crate::model::{Expr, Transition};

/// The states that a transition takes agents from and gives agents to.
pub struct ReactionSides {
    /// Those that it takes from.
    pub reactants: Vec<usize>,
    /// Those that it gives to.
    pub products: Vec<usize>,
    /// The reactants that the backward direction does not need as partners.
    spent: Vec<usize>,
}

impl ReactionSides {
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

    /// The reactants and the products.
    pub fn states(&self) -> Vec<usize> {
        [&self.reactants[..], &self.products].concat()
    }

    /// Whether it only makes agents, or only destroys them.
    pub fn is_one_sided(&self) -> bool {
        self.reactants.is_empty() != self.products.is_empty()
    }
}

/// Two rates whose difference is a law.
#[derive(Clone, PartialEq)]
pub struct Directions {
    pub forward: Expr,
    pub backward: Expr,
}

/// What the search for a law's directions comes to.
pub struct Found {
    /// The directions by the outermost difference, and then by the innermost if they are others.
    pub ways: Vec<Directions>,
    /// Whether a term of the backward direction was seen, even if the rest could not be sorted.
    pub saw_backward: bool,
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
    sides: &'a ReactionSides,
    /// Whether a term that could stay whole is opened all the same.
    innermost: bool,
    saw_backward: &'a Cell<bool>,
}

/// Sorts the terms of `law`.
///
/// An empty side is no test of a term, so there `k1 * (T - X) - k2 * X` runs backwards at `k2 * X`, or at
/// `k1 * X + k2 * X`, and both are given.
pub fn directions(shapes: &Shapes<'_>, sides: &ReactionSides, law: &Expr) -> Found {
    let one = Factor { minus: false, orders: vec![0.0; sides.reactants.len() + sides.products.len()] };
    let saw_backward = &Cell::new(false);
    let split = |innermost| {
        let terms = Splitter { shapes, sides, innermost, saw_backward }.open(law, &one);
        let Terms { forward, backward, .. } = terms.filter(|terms| terms.adds && shapes.spend())?;
        Some(Directions { forward: sum(forward), backward: shapes.negated(sum(backward)) })
    };
    let mut ways = Vec::from_iter(split(false));
    if sides.is_one_sided() {
        ways.extend(split(true));
        ways.dedup();
    }
    Found { ways, saw_backward: saw_backward.get() }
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
            Expr::Definition(index) => self.open(self.shapes.opened(*index)?, factor)?,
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
        if self.innermost {
            let opened = self.open(term, factor).filter(|terms| terms.adds);
            return opened.or_else(|| self.whole(term, factor));
        }
        self.whole(term, factor).or_else(|| self.open(term, factor))
    }

    /// `term` in the direction whose side it vanishes with. If it vanishes with both, its sign decides.
    /// A term that is zero makes no backward direction.
    fn whole(&self, term: &Expr, factor: &Factor) -> Option<Terms> {
        let Factor { minus, orders } = self.times(factor, term, 1.0);
        if self.shapes.is_zero(term) {
            return Some(Terms { forward: vec![term.clone()], adds: !minus, ..Terms::default() });
        }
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
