//! Outward rounding by `inari`. The caller has checked each domain.

use super::{Function, Interval};

fn enter(x: Interval) -> inari::Interval {
    inari::Interval::try_from((x.lo, x.hi)).unwrap_or(inari::Interval::ENTIRE)
}

/// The empty interval has `inf > sup`, and so becomes the whole line.
fn leave(x: inari::Interval) -> Interval {
    Interval::new(x.inf(), x.sup())
}

pub fn add(x: Interval, y: Interval) -> Interval {
    leave(enter(x) + enter(y))
}

pub fn mul(x: Interval, y: Interval) -> Interval {
    leave(enter(x) * enter(y))
}

pub fn div(x: Interval, y: Interval) -> Interval {
    leave(enter(x) / enter(y))
}

pub fn powi(x: Interval, n: i32) -> Interval {
    leave(enter(x).powi(n))
}

pub fn pow(x: Interval, y: Interval) -> Interval {
    leave(enter(x).pow(enter(y)))
}

pub fn apply(function: Function, x: Interval) -> Interval {
    let x = enter(x);
    leave(match function {
        Function::Exp => x.exp(),
        Function::Ln => x.ln(),
        Function::Sqrt => x.sqrt(),
        Function::Sin => x.sin(),
        Function::Cos => x.cos(),
        Function::Tanh => x.tanh(),
        Function::Logistic => (inari::const_interval!(1.0, 1.0) + (-x).exp()).recip(),
    })
}
