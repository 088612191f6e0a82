//! Products and extremes of polynomials in the parameters, against exact arithmetic.

use rug::Rational;

use super::*;
use crate::arith::testing::{FUNCTIONS, Random, rounds};

fn exact(value: f64) -> Rational {
    Rational::from_f64(value).unwrap()
}

fn some_terms(random: &mut Random) -> &'static Terms {
    let (ranges, order) = [(1, 2), (1, 13), (1, 24), (2, 2), (2, 7), (3, 4), (5, 3), (12, 1)][random.below(8)];
    Terms::new(ranges, order)
}

/// A corner half of the time, since that is where the terms add up.
fn some_theta(random: &mut Random, terms: &Terms) -> Vec<Rational> {
    let sevenths = if random.below(2) == 0 { &[-7, 7][..] } else { &[-7, -5, -2, 0, 1, 3, 6, 7] };
    (0..terms.ranges()).map(|_| Rational::from((sevenths[random.below(sevenths.len())], 7))).collect()
}

/// Of at most this `degree`. Where all its parts are positive, the bounds are attained at `θ = 1`.
fn some_jet(random: &mut Random, terms: &'static Terms, degree: usize, scale: f64) -> Jet {
    let (decay, least) = ([1.0f64, 0.3, 1e-3][random.below(3)], [-1.0, 0.0][random.below(2)]);
    let mut parts = vec![0.0; terms.count()];
    for own in 0..=degree {
        parts[terms.of_degree(own)].fill_with(|| random.between(least, 1.0) * decay.powi(own as i32) * scale);
    }
    Jet { terms: Some(terms), parts }
}

fn value(jet: &Jet, terms: &[Rational]) -> Rational {
    jet.parts.iter().zip(terms).map(|(&part, term)| exact(part) * term).sum()
}

#[test]
fn each_term_is_listed_once() {
    for (ranges, order, count) in [(1, 24, 25), (2, 7, 36), (7, 4, 330), (40, 1, 41)] {
        let terms = Terms::new(ranges, order);
        // Distinct terms differ at a point whose coordinates have unrelated denominators.
        let mut values = terms.at(&Vec::from_iter((0..ranges).map(|range| Rational::from((1, 101 + 2 * range)))));
        values.sort();
        values.dedup();
        assert_eq!([values.len(), terms.count(), Terms::count_for(ranges, order)], [count; 3]);
    }
}

#[test]
fn a_product_is_within_its_rounding_and_what_it_drops() {
    let mut random = Random::new(1);
    for _ in 0..rounds(300) {
        let terms = some_terms(&mut random);
        let at = terms.at(&some_theta(&mut random, terms));
        let degrees = [(); 2].map(|()| random.below(terms.order() + 1));
        let [a, b] = degrees.map(|degree| {
            let scale = random.scale();
            some_jet(&mut random, terms, degree, scale)
        });
        let dropped = Jet::dropped(std::slice::from_ref(&a), std::slice::from_ref(&b));
        let (product, bound) = (a.product(&b), dropped + Jet::unit() * (a.mag() * b.mag()));
        if (bound + product.mag()).is_finite() {
            assert!((value(&product, &at) - value(&a, &at) * value(&b, &at)).abs() <= bound, "{a:?} {b:?}");
            // A product that fits drops nothing.
            assert!(degrees[0] + degrees[1] > terms.order() || bound <= 1e-12 * (a.mag() * b.mag()) + 1e-299);
        }
    }
}

#[test]
fn a_convolution_is_within_its_rounding_and_what_it_drops() {
    let mut random = Random::new(2);
    for _ in 0..rounds(60) {
        let terms = some_terms(&mut random);
        let at = terms.at(&some_theta(&mut random, terms));
        let [a, b] = [1 + random.below(4), 4 + random.below(14)].map(|length| {
            let degree = random.below(terms.order() + 1);
            Vec::from_iter((0..length).map(|k| match k % 3 {
                2 => Jet::from_f64(random.between(-1.0, 1.0)),
                _ => some_jet(&mut random, terms, degree, 1.0),
            }))
        });
        let mut out = vec![Jet::zero(); 32];
        Jet::convolve(&mut out, &a, &b);
        let mut errors: Vec<Rational> = out.iter().map(|out| value(out, &at)).collect();
        for (i, a) in a.iter().enumerate() {
            b.iter().zip(&mut errors[i..]).for_each(|(b, error)| *error -= value(a, &at) * value(b, &at));
        }
        let rounding = (a.len() + 1) as f64 * Jet::unit() * Jet::norm(&a) * Jet::norm(&b);
        assert!(errors.into_iter().map(Rational::abs).sum::<Rational>() <= Jet::dropped(&a, &b) + rounding);
    }
}

#[test]
fn no_value_is_below_the_floor_and_the_place_attains_its_bound() {
    let (mut random, mut close) = (Random::new(3), 0);
    for _ in 0..rounds(150) {
        let (terms, scale) = (some_terms(&mut random), random.scale());
        let jet = some_jet(&mut random, terms, terms.order(), scale);
        let Dip { floor, attained, place } = jet.dip(1e-9 * jet.spread());
        let rise = |theta: &[Rational]| value(&jet, &terms.at(theta)) - exact(jet.rough());
        assert!(place.iter().all(|coordinate| coordinate.abs() <= 1.0));
        let least = rise(&Vec::from_iter(place.into_iter().map(exact)));
        assert!(floor <= least && least <= attained, "{jet:?}");
        assert!((0..8).all(|_| floor <= rise(&some_theta(&mut random, terms))), "{jet:?}");
        close += usize::from(attained - floor <= 1e-6 * jet.spread());
    }
    assert!(close > rounds(75), "most searches end close to the least value");
}

#[test]
fn a_least_value_inside_the_box_is_found() {
    let terms = Terms::new(2, 2);
    let square = |range: usize, centre: f64| {
        let offset = Jet::parameter(terms, range, &-centre, &1.0).unwrap();
        offset.product(&offset)
    };
    let mut bowl = square(0, 0.3);
    bowl.add(&square(1, -0.7));
    let Dip { floor, attained, place } = bowl.dip(1e-8);
    assert!((-1e-7..=1e-15).contains(&(bowl.rough() + floor)) && bowl.rough() + attained < 1e-7);
    assert!((place[0] - 0.3).abs() < 1e-3 && (place[1] + 0.7).abs() < 1e-3);
}

#[test]
fn guesses_follow_a_function_over_a_wide_range() {
    let terms = Terms::new(1, 13);
    let (x, at) = (Jet::parameter(terms, 0, &2.0, &1.0).unwrap(), terms.at(&[Rational::from((-3, 4))]));
    for function in FUNCTIONS {
        assert!((value(&x.guess(function), &at).to_f64() - function.guess(1.25)).abs() < 1e-7, "{function:?}");
    }
    assert!((value(&Jet::from_f64(1.0).guess_quotient(&x), &at).to_f64() - 0.8).abs() < 1e-7);
}
