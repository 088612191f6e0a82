//! Outward rounding by MPFR, for targets that `inari` does not support. The caller has checked each domain.

use rug::Float;
use rug::float::Round;
use rug::ops::{AddAssignRound, DivAssignRound, MulAssignRound, PowAssignRound};

use super::{Function, Interval};

/// The hull of `operation` over `arguments`, each rounded both ways.
///
/// A NaN comes only from `0 * inf`, `inf / inf` or `inf - inf` at a corner, and the other corners bound those.
fn hull<const N: usize>(arguments: [(f64, f64); N], operation: impl Fn(&mut Float, f64, Round)) -> Interval {
    let end = |(x, y): (f64, f64), round| {
        let mut x = Float::with_val(53, x);
        operation(&mut x, y, round);
        x.to_f64_round(round)
    };
    let lo = arguments.iter().fold(f64::INFINITY, |lo, &pair| lo.min(end(pair, Round::Down)));
    Interval::new(lo, arguments.iter().fold(f64::NEG_INFINITY, |hi, &pair| hi.max(end(pair, Round::Up))))
}

fn corners(x: Interval, y: Interval) -> [(f64, f64); 4] {
    [(x.lo, y.lo), (x.lo, y.hi), (x.hi, y.lo), (x.hi, y.hi)]
}

pub fn add(x: Interval, y: Interval) -> Interval {
    hull([(x.lo, y.lo), (x.hi, y.hi)], |x, y, round| _ = x.add_assign_round(y, round))
}

pub fn mul(x: Interval, y: Interval) -> Interval {
    hull(corners(x, y), |x, y, round| _ = x.mul_assign_round(y, round))
}

pub fn div(x: Interval, y: Interval) -> Interval {
    hull(corners(x, y), |x, y, round| _ = x.div_assign_round(y, round))
}

/// An even power is monotone in `|x|`, and an odd one in `x` on either side of zero.
pub fn powi(x: Interval, n: i32) -> Interval {
    pow(if n % 2 == 0 { x.abs() } else { x }, Interval::point(f64::from(n)))
}

/// `x^y` is monotone in each argument, so its extremes are at the corners.
pub fn pow(x: Interval, y: Interval) -> Interval {
    hull(corners(x, y), |x, y, round| _ = x.pow_assign_round(y, round))
}

pub fn apply(function: Function, x: Interval) -> Interval {
    let ends = hull([(x.lo, 0.0), (x.hi, 0.0)], |x, _, round| function.round(x, round));
    let phase = match function {
        Function::Sin => 0.5,
        Function::Cos => 0.0,
        _ => return ends,
    };
    // The extremes are at `x / pi - phase = k`: 1 for even `k`, and -1 for odd.
    let turns = x / Interval::pi() - Interval::point(phase);
    let (first, last) = (turns.lo.ceil(), turns.hi.floor());
    if first > last {
        ends
    } else if first == last {
        ends.hull(Interval::point(if first % 2.0 == 0.0 { 1.0 } else { -1.0 }))
    } else {
        Interval::new(-1.0, 1.0)
    }
}
