//! Intervals contain the exact result, on whichever backend is built.

use rug::float::Round;
use rug::ops::Pow;
use rug::{Float, Rational};

use super::{Function, Interval};
use crate::arith::testing::{FUNCTIONS, Random, rounds};

/// An interval, and an exact member that is often an end.
fn interval(random: &mut Random) -> (Interval, Rational) {
    let first = random.extreme();
    let second = first + [0.0, first * 1e-9, random.extreme()][random.below(3)];
    let [lo, hi] = [first.min(second), first.max(second)];
    let [from, to] = [lo, hi].map(|end| Rational::from_f64(end).unwrap());
    (Interval::new(lo, hi), (to - &from) * [0, 7, random.below(8)][random.below(3)] / 7 + from)
}

fn holds(range: Interval, value: &Float) -> bool {
    range == Interval::WHOLE || (range.lo() <= *value && *value <= range.hi())
}

#[test]
fn every_operation_contains_the_exact_result() {
    let (mut random, mut bounded) = (Random::new(1), 0);
    for _ in 0..rounds(1500) {
        let ((a, x), (b, y)) = (interval(&mut random), interval(&mut random));
        let [p, q] = [&x, &y].map(|value| Float::with_val(4400, value));
        assert!(holds(Interval::enclosing(&x), &p) && holds(a.abs(), &p.clone().abs()));
        assert!(
            holds(a + b, &(p.clone() + &q))
                && holds(a - b, &(p.clone() - &q))
                && holds(a * b, &(p.clone() * &q))
                && holds(a / b, &(p.clone() / &q))
        );
        assert!(holds(a.min(b), &p.clone().min(&q)) && holds(a.max(b), &p.clone().max(&q)), "{a:?} {b:?}");
        let (whole, short) = (random.below(7) as i32 - 3, Float::with_val(1200, &p));
        assert!(holds(a.pow(Interval::point(whole.into())), &p.clone().pow(whole)), "{a:?}^{whole}");
        assert!(holds(a.pow(Interval::new(0.3, 2.5)), &short.clone().pow(2.5)), "{a:?}");
        for function in FUNCTIONS {
            let mut value = short.clone();
            function.round(&mut value, Round::Zero);
            assert!(holds(a.apply(function), &value), "{function:?} of {a:?}");
            bounded += usize::from(a.apply(function).is_bounded());
        }
    }
    assert!(bounded > rounds(5000));
}

#[test]
fn leaving_a_domain_is_never_clipped() {
    let (across, zero) = (Interval::new(-1.0, 4.0), Interval::point(0.0));
    for result in [
        across.apply(Function::Sqrt),
        across.apply(Function::Ln),
        zero / across,
        across.pow(Interval::point(0.5)),
        zero * Interval::WHOLE,
        Interval::point(f64::NAN),
    ] {
        assert_eq!(result, Interval::WHOLE);
    }
}
