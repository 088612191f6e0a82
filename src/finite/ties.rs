//! Whole counts often meet a threshold exactly, and doubles must then see a tie: `0.1 + 0.2 > 0.3` is false.

use rug::Rational;

use crate::model::{Expr, Model, Relation};

/// Two sides tie if they differ by less than this power of a half times their terms. It is 32 roundings, and less than
/// one agent in a population of up to 10^14.
const BITS: u32 = 48;
/// Definitions within definitions are opened this deep.
const DEPTH: usize = 3;

/// Whether doubles give the value with one rounding, so that equal values are equal doubles.
fn is_rounded_once(expr: &Expr) -> bool {
    matches!(expr, Expr::Number(_) | Expr::Parameter(_) | Expr::State(_) | Expr::Variable(_))
}

/// Adds the size of each term of a sum to `sizes`.
fn add_sizes(model: &Model, expr: &Expr, depth: usize, sizes: &mut Vec<Expr>) {
    match expr {
        Expr::Sum(terms) => terms.iter().for_each(|term| add_sizes(model, term, depth, sizes)),
        Expr::Neg(inner) => add_sizes(model, inner, depth, sizes),
        Expr::Definition(index) if depth > 0 => add_sizes(model, &model.definitions[*index].value, depth - 1, sizes),
        Expr::State(_) => sizes.push(expr.clone()),
        _ => sizes.push(Expr::Abs(expr.clone().into())),
    }
}

/// What rounding may have done to the difference of the `sides`, if anything. A side with a switch in it is left as it
/// is, since it would be written out twice at each level.
pub fn allowance(model: &Model, sides: &[&Expr]) -> Option<Expr> {
    if sides.iter().all(|side| is_rounded_once(side)) || sides.iter().any(|side| has_switch(side)) {
        return None;
    }
    let mut sizes = vec![Expr::Number(Rational::new())];
    sides.iter().for_each(|side| add_sizes(model, side, DEPTH, &mut sizes));
    Some(Expr::Mul(Expr::Number(Rational::from(1) >> BITS).into(), Expr::Sum(sizes).into()))
}

fn has_switch(expr: &Expr) -> bool {
    matches!(expr, Expr::Switch(..) | Expr::Floor(_)) || crate::model::operands(expr).into_iter().any(has_switch)
}

/// The right side of `left relation right`, moved so that a tie is judged as one.
pub fn moved(model: &Model, left: &Expr, relation: Relation, right: &Expr) -> Option<Expr> {
    let allowance = allowance(model, &[left, right])?;
    let upwards = matches!(relation, Relation::AtMost | Relation::Greater);
    Some(Expr::Sum(vec![right.clone(), if upwards { allowance } else { Expr::Neg(allowance.into()) }]))
}
