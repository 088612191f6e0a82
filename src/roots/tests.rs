use rug::Rational;

use super::signs;
use crate::arith::Poly;
use crate::arith::testing::{Random, rounds};
use crate::chain::{Piecewise, Segment, Track};
use crate::symbolic::Sign;

/// The signs of the product of `t - root` over the `roots`, for `t` in `[0, 1]`, with this `radius`.
fn isolate(roots: &[Rational], radius: f64) -> Piecewise<Sign> {
    let (from, to) = (Rational::new(), Rational::from(1));
    let factor = |root| Poly::<f64>::line(&from, &to).minus(&Poly::number(root));
    let value = roots.iter().fold(Poly::exact(1.0), |product, root| product.times(&factor(root))).widened(radius);
    let [first, last] =
        [(&from, false), (&to, true)].map(|(time, last)| Segment::point(time, vec![value.at_end(last)]));
    signs(&Track { segments: vec![first, Segment { from, to: to.into(), values: vec![value] }, last] }, 0, &Poly::ZERO)
}

#[test]
fn a_claimed_sign_is_that_of_every_member() {
    let mut random = Random::new(1);
    for _ in 0..rounds(200) {
        let roots: Vec<_> = (0..=random.below(5)).map(|_| Rational::from((random.below(14) as i32 - 1, 11))).collect();
        let radius = [0.0, 1e-9, 1e-3][random.below(3)];
        let found = isolate(&roots, radius);
        let grid = (0..=44).map(|k| Rational::from((k, 44)));
        for time in grid.chain(found.changes.iter().map(|change| change.time.clone())) {
            let value: Rational = roots.iter().map(|root| Rational::from(&time - root)).product();
            for side in [-radius, radius] {
                assert!(
                    Sign::of((Rational::from_f64(side).unwrap() + &value).cmp0()).within(*found.at(&time)),
                    "{roots:?} at {time}"
                );
            }
        }
    }
}

#[test]
fn simple_zeros_are_narrow_and_a_double_one_stays_open() {
    let unknown = |roots: &[(i32, i32)]| {
        let found = isolate(&roots.iter().map(|&root| root.into()).collect::<Vec<_>>(), 0.0);
        let open = found.changes.windows(2).filter(|pair| pair[0].after == Sign::ANY);
        open.map(|pair| Rational::from(&pair[1].time - &pair[0].time).to_f64()).collect::<Vec<_>>()
    };
    let (simple, double) = (unknown(&[(1, 7), (1, 3), (9, 10)]), unknown(&[(1, 3), (1, 3)]));
    assert!(simple.len() == 3 && simple.iter().all(|&width| width < 1e-11), "{simple:?}");
    assert!(double.len() == 1 && double[0] < 1e-6, "{double:?}");
}
