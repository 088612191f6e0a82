//! Tells which directions a law has, and splits it only where it can be nothing else.
//!
//! With reactants and products, `f - b` is a net rate: as one rate it would be negative without its reactants. A
//! transition with one side has no such test. `-> X` at `k * (T - X)` may be an exchange with a bath, in which each `X`
//! leaves at the rate `k`, or activation from a pool of `T - X`, with no way back. There the spec must say which.

use super::law::{self, Directions, Found, ReactionSides};
use super::shape::Shapes;
use crate::model::{Expr, Transition};

/// What a transition's `reversible` says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    No,
    /// It may be, as SBML takes a reaction to be that does not say.
    Unstated,
    Yes,
}

/// What a spec says of a transition's directions.
pub struct Stated {
    pub mark: Mark,
    /// The rate of the backward direction.
    pub backward: Option<Expr>,
    /// The states and definitions that stand on its empty side, and that it does not change.
    pub boundary: Vec<Expr>,
}

/// What a law is taken to mean.
pub enum Reading {
    /// It is how often the transition fires.
    OneWay,
    /// So it is for a birth that is not marked and needs a parent, as `k * A * (1 - A)` does: crowding slows it, and
    /// kills nobody. Marked, it could have these directions.
    Crowded(Directions),
    /// It is the difference of two rates, which is `evident` if both the mark and the sides show it, or it is stated.
    TwoWay { directions: Directions, evident: bool },
    /// It may have one direction or two. These are the pairs that were found, if any.
    Open(Vec<Directions>),
}

/// Reads the law of `transition`. In an `imported` model, the mark may be some tool's default.
pub fn read(
    shapes: &Shapes<'_>,
    sides: &ReactionSides,
    transition: &Transition,
    stated: &Stated,
    imported: bool,
) -> Reading {
    shapes.refuel();
    let law = &transition.rate;
    let Found { mut ways, saw_backward } = law::directions(shapes, sides, law);
    if let Some(backward) = &stated.backward {
        return as_stated(shapes, law, backward, ways);
    }
    let mut parents = transition.rules.iter().filter_map(|rule| rule.to).chain(sides.products.iter().copied());
    if stated.mark == Mark::No && sides.reactants.is_empty() && parents.any(|at| shapes.order(law, at) > 0.0) {
        return ways.into_iter().next().map_or(Reading::OneWay, Reading::Crowded);
    }
    // No agent passes through a rate rule, so its directions only serve to keep each rate from being negative.
    let is_rate_rule = stated.mark == Mark::Yes && transition.rules.is_empty() && transition.change.len() == 1;
    if let Some(directions) = ways.pop_if(|_| is_rate_rule || !sides.is_one_sided()) {
        return Reading::TwoWay { directions, evident: stated.mark != Mark::No };
    }
    if !ways.is_empty() {
        return one_sided(shapes, sides, stated, imported, ways);
    }
    // With no products, every subtracted constant looks like a backward term.
    let half_found = saw_backward && !sides.products.is_empty();
    let suspect = half_found || may_run_backwards(shapes, sides, transition);
    if suspect || !shapes.spend() { Reading::Open(Vec::new()) } else { Reading::OneWay }
}

/// The forward rate is `law + backward`. Where one of the `ways` has that backward rate, it has this without a difference.
fn as_stated(shapes: &Shapes<'_>, law: &Expr, backward: &Expr, ways: Vec<Directions>) -> Reading {
    shapes.refuel();
    if shapes.is_zero(backward) {
        return Reading::OneWay;
    }
    let text = shapes.model.show(backward);
    let directions = ways.into_iter().find(|way| shapes.model.show(&way.backward) == text).unwrap_or_else(|| {
        Directions { forward: Expr::Sum(vec![law.clone(), backward.clone()]), backward: backward.clone() }
    });
    Reading::TwoWay { directions, evident: true }
}

/// Chooses for a birth or a death whose law can be split in these `ways`, of which there is at least one.
fn one_sided(
    shapes: &Shapes<'_>,
    sides: &ReactionSides,
    stated: &Stated,
    imported: bool,
    mut ways: Vec<Directions>,
) -> Reading {
    let Directions { forward, backward } = &ways[0];
    // A difference that is left, as in `k1 * (T - X) - k2 * X` or `V * (T - X) / (K + T - X)`, may be a pool.
    let has_pool = [forward, backward].iter().any(|rate| shapes.has_difference(rate, &sides.states()));
    // A boundary species is the missing side if the direction that would use it up vanishes with it, and the other
    // does not. If both do, as in `k * S * (1 - X)`, the subtracted term may only slow the first.
    let (using, other) = if sides.reactants.is_empty() { (forward, backward) } else { (backward, forward) };
    let vanishes = |rate: &Expr, species: &Expr| shapes.order_in(rate, species) > 0.0;
    let used: Vec<_> = stated.boundary.iter().filter(|species| vanishes(using, species)).collect();
    let has_bath = used.iter().any(|species| !vanishes(other, species));
    // `ks - kd * X` is mass action in both directions. `k * (T - X)` and `r * X * (1 - X / K)` have one rate constant.
    let has_own_constant = |rate: &Expr, opposite: &Expr| {
        let mut parameters = (0..shapes.model.parameters.len()).map(Expr::Parameter);
        parameters.any(|it| vanishes(rate, &it) && shapes.order_in(opposite, &it) == 0.0)
    };
    let is_mass_action = || has_own_constant(forward, backward) && has_own_constant(backward, forward);
    let is_net = match stated.mark {
        Mark::No => false,
        Mark::Unstated => has_bath,
        Mark::Yes => has_bath || (used.is_empty() && (!imported || is_mass_action())),
    };
    match is_net && !has_pool {
        true => Reading::TwoWay { directions: ways.swap_remove(0), evident: has_bath },
        false => Reading::Open(ways),
    }
}

/// Whether the form of a law with no evident directions leaves room for two.
fn may_run_backwards(shapes: &Shapes<'_>, sides: &ReactionSides, transition: &Transition) -> bool {
    let (law, marked) = (&transition.rate, transition.reversible);
    let vanishes = sides.reactants.iter().all(|&at| shapes.order(law, at) > 0.0);
    let can_reverse = |states| shapes.can_reverse(law, states, !vanishes && !sides.is_one_sided());
    // One that is not marked and vanishes with its reactants is only slowed by its products, as `k * A * (1 - B)` is.
    let through_products = (marked || !vanishes) && can_reverse(&sides.products);
    // A law may stand for its products by what is missing from its reactants, as in `kf * A - kr * (1 - A)`.
    through_products || (marked && !vanishes && can_reverse(&sides.reactants))
}
