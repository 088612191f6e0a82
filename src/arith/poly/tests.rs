//! Every operation contains the exact result, at exact points inside its arguments.

use rug::ops::Pow;
use rug::{Float, Rational};

use super::{Poly, Zoom};
use crate::arith::testing::{FUNCTIONS, Random, rounds};
use crate::arith::{Function, Grid, Jet, Mp, Real, Scalar, Terms};

/// An exact `τ`, and the value of each of some terms at an exact `θ`.
struct Point {
    tau: Rational,
    terms: &'static Terms,
    values: Vec<Rational>,
}

fn exact(value: f64) -> Rational {
    Rational::from_f64(value).unwrap()
}

/// An end of `[-1, 1]` half of the time, since that is where errors add up.
fn unit(random: &mut Random) -> Rational {
    Rational::from(([-7, 7, random.below(15) as i32 - 7, random.below(15) as i32 - 7][random.below(4)], 7))
}

impl Point {
    fn new(random: &mut Random) -> Self {
        let (ranges, order) = [(1, 1), (1, 6), (1, 13), (2, 4), (3, 2), (3, 3), (9, 1)][random.below(7)];
        let (terms, theta) = (Terms::new(ranges, order), Vec::from_iter((0..ranges).map(|_| unit(random))));
        Self { tau: unit(random), terms, values: terms.at(&theta) }
    }

    fn coefficients<F: Real>(&self, model: &Poly<F>) -> Vec<Rational> {
        let value =
            |c: &F| (0..c.part_count()).map(|part| c.part(part).to_rational().unwrap() * &self.values[part]).sum();
        model.coefficients().iter().map(value).collect()
    }

    /// The polynomial and its derivative at `tau`, by the three-term recurrence.
    fn evaluate<F: Real>(&self, model: &Poly<F>, tau: &Rational) -> [Rational; 2] {
        let (mut now, mut before) = ([Rational::from(1), 0.into()], [tau.clone(), 1.into()]);
        let mut sums = [Rational::new(), Rational::new()];
        for coefficient in self.coefficients(model) {
            (0..2).for_each(|order| sums[order] += Rational::from(&coefficient * &now[order]));
            let next = [tau.clone() * &now[0] * 2 - &before[0], (tau.clone() * &now[1] + &now[0]) * 2 - &before[1]];
            before = std::mem::replace(&mut now, next);
        }
        sums
    }

    fn member<F: Real>(&self, model: &Poly<F>, random: &mut Random) -> Rational {
        self.evaluate(model, &self.tau)[0].clone() + exact(model.radius()) * unit(random)
    }

    #[track_caller]
    fn check<F: Real>(&self, model: &Poly<F>, value: &Rational) -> bool {
        let holds = !model.is_known() || (self.evaluate(model, &self.tau)[0].clone() - value).abs() <= model.radius();
        assert!(holds, "{:e} is outside {model:?} at {}", value.to_f64(), self.tau);
        model.is_known()
    }
}

fn model<F: Real>(random: &mut Random, terms: &'static Terms, scale: f64) -> Poly<F> {
    let (decay, swing) = ([1.0f64, 0.3, 0.01][random.below(3)], [0.0, 0.3, 1e-2, 1e-8][random.below(4)]);
    let (length, lanes) = ([0, 1, 1, 2, 3, 9, 17, 25][random.below(8)], [1, 3, 5, 99][random.below(4)]);
    let zero = F::Plain::zero();
    let full = F::parameter(terms, 0, &zero, &zero).unwrap_or_else(F::zero);
    let coefficient = |k: usize| {
        // Some coefficients of one model vary, and some do not.
        if random.below(5) == 0 { F::zero() } else { full.clone() }.with_parts(|part| {
            let size = if part == 0 { 1.0 } else { swing * f64::from(part <= lanes) };
            F::Plain::near(&(exact(random.between(-1.0, 1.0) * size * decay.powi(k as i32) * scale) / 3)).0
        })
    };
    Poly::exactly((0..length).map(coefficient).collect()).widened(scale * [0.0, 0.0, 0.0, 1e-9, 0.2][random.below(5)])
}

fn algebra<F: Real>(seed: u64, count: usize) {
    let (mut random, grid, mut known) = (Random::new(seed), Grid::new(12), 0);
    for _ in 0..count {
        let (point, scale) = (Point::new(&mut random), random.scale());
        let [a, b, c] = [scale, scale, random.scale()].map(|scale| model::<F>(&mut random, point.terms, scale));
        let [x, y, z] = [&a, &b, &c].map(|model| point.member(model, &mut random));
        point.check(&a.clone().plus(&b), &(x.clone() + &y));
        point.check(&a.clone().minus(&b), &(x.clone() - &y));
        point.check(&a.negated(), &-x.clone());
        point.check(&a.shifted(0.5), &(x.clone() / 2));
        known += usize::from(point.check(&a.times(&c), &(x.clone() * &z)));
        let mut sum = b.clone();
        sum.add_product(&a, &c);
        point.check(&sum, &(x.clone() * &z + &y));
        point.check(&a.min(&b), (&x).min(&y));
        point.check(&a.hull(&b), [&x, &y][random.below(2)]);
        point.check(&a.clone().truncated(1 + random.below(4), scale * [0.0, 0.01][random.below(2)]), &x);
        point.check(&a.flattened(), &x);
        point.check(&a.to_doubles(), &x);
        let divisor = c.clone().plus(&Poly::exact(c.sup() * [0.0, 1.1, -3.0][random.below(3)]));
        if divisor.is_known() {
            let (below, quotient) = (point.member(&divisor, &mut random), a.over(&divisor, &grid));
            assert!(!below.is_zero() || !quotient.is_known());
            _ = below.is_zero() || point.check(&quotient, &(x.clone() / below));
        }
        point.check(&a.derivative_of_polynomial(), &point.evaluate(&a, &point.tau)[1]);
        assert_eq!(point.evaluate(&a.clone().reversed(), &point.tau)[0], point.evaluate(&a, &-point.tau.clone())[0]);
    }
    assert!(known > count / 2, "most products are enclosed");
}

fn ranges<F: Real>(seed: u64, count: usize) {
    let mut random = Random::new(seed);
    for _ in 0..count {
        let (point, scale) = (Point::new(&mut random), random.scale());
        let a = model::<F>(&mut random, point.terms, scale).plus(&Poly::exact(scale * [0.0, 0.4][random.below(2)]));
        let x = point.member(&a, &mut random);
        let (lo, hi) = a.exact_bounds().unwrap();
        assert!(lo <= x && x <= hi && [a.bounds(), a.range()].iter().all(|&(lo, hi)| lo <= x && x <= hi), "{a:?}");
        assert!(
            a.floor() <= x
                && -a.negative_part() <= x
                && a.distance_from_zero() <= x.clone().abs()
                && x.clone().abs() <= a.sup()
        );
        assert!(a.lowest().floor <= x && a.chord().iter().any(|end| end.lowest().floor <= x), "{a:?}");
        let mut ends: [Rational; 2] = [0; 2].map(|_| unit(&mut random) * [1, 10][random.below(2)] / 10);
        ends.sort();
        let inside = (&ends[0] + (point.tau.clone() + 1) * (ends[1].clone() - &ends[0]) / 2) as Rational;
        let blur = exact(a.radius()) * unit(&mut random);
        point.check(&a.zoomed(&Zoom::new(&ends[0], &ends[1])), &(point.evaluate(&a, &inside)[0].clone() + &blur));
        point.check(&Poly::<F>::line(&ends[0], &ends[1]), &inside);
        for (last, end) in [(false, -1), (true, 1)] {
            point.check(&a.at_end(last), &(point.evaluate(&a, &end.into())[0].clone() + &blur));
        }
        let number = exact(scale) * 7 / 11 * Rational::from(3).pow(-(random.below(2) as i32) * 40);
        point.check(&Poly::<F>::number(&number), &number);
        let (lane, terms) = (random.below(point.terms.ranges()), [Some(point.terms), None][random.below(2)]);
        let theta = &point.values[lane + 1];
        point.check(
            &Poly::<F>::parameter(terms, lane, &ends[0], &ends[1]),
            &(&ends[0] + (theta.clone() + 1) * (ends[1].clone() - &ends[0]) / 2),
        );
        let (lo, hi) = (scale * random.between(-1.0, 0.3), scale * random.between(0.3, 1.0));
        [lo, hi].into_iter().for_each(|end| _ = point.check(&Poly::<F>::between(lo, hi), &exact(end)));
    }
}

fn functions<F: Real>(seed: u64, count: usize) {
    let (mut random, mut narrow) = (Random::new(seed), 0);
    let grids = [4, 24].map(Grid::new);
    for _ in 0..count {
        let (point, grid) = (Point::new(&mut random), &grids[random.below(2)]);
        let (scale, offset) =
            ([1e-300, 1e-5, 0.3, 3.0, 300.0][random.below(5)], [0.0, 0.5, 2.0, -2.0, 700.0][random.below(5)]);
        let (a, b) = (
            model::<F>(&mut random, point.terms, scale).plus(&Poly::exact(offset)),
            model::<F>(&mut random, point.terms, 2.0),
        );
        let [x, y] = [&a, &b].map(|model| Float::with_val(1500, point.member(model, &mut random)));
        let mut check = |model: Poly<F>, value: Float| match value.to_rational() {
            Some(value) => narrow += usize::from(point.check(&model, &value) && model.radius() < 1e-9),
            None => assert!(!model.is_known(), "{model:?} stands for no number"),
        };
        for function in FUNCTIONS {
            let mut value = x.clone();
            function.round(&mut value, rug::float::Round::Nearest);
            check(a.apply(function, x >= 0 && random.below(2) == 0, grid), value);
        }
        check(a.pow(&b, false, grid), x.pow(y));
    }
    assert!(narrow > count, "many values are enclosed narrowly");
}

/// Against the integral of each power of `s`, with the remainder at either of its bounds.
fn integrals<F: Real>(seed: u64, count: usize) {
    let mut random = Random::new(seed);
    for _ in 0..count {
        let (point, order) = (Point::new(&mut random), Rational::from((2 + random.below(40), 2)));
        let scale = random.scale();
        let model = model::<F>(&mut random, point.terms, scale);
        let (s, mut value) = ((point.tau.clone() + 1u8) / 2u8, exact(model.radius()) * unit(&mut random) / &order);
        for (n, mut term) in point.coefficients(&model).into_iter().enumerate() {
            // The terms of `T_n(2 s - 1)` in powers of `s`, from `T_n(-1)` on.
            term *= if n % 2 == 0 { 1 } else { -1 };
            for k in 0..=n {
                value += term.clone() / (order.clone() + k);
                term *= -s.clone() * (2 * (n * n - k * k)) / ((2 * k + 1) * (k + 1));
            }
        }
        let integral = model.integral_from_start(&order);
        point.check(&integral, &value);
        assert!(
            !(1e-100..1e100).contains(&scale)
                || integral.radius() <= 1.1 * model.radius() + 1e-9 * model.norm() + 1e-290
        );
    }
}

#[test]
fn an_integral_from_the_start_contains_the_exact_one() {
    integrals::<f64>(10, rounds(200));
    integrals::<Jet>(11, rounds(50));
    Mp::with_bits(200, || integrals::<Mp>(12, rounds(50)));
}

#[test]
fn doubles_contain_the_exact_result() {
    algebra::<f64>(1, rounds(600));
    ranges::<f64>(2, rounds(1500));
    functions::<f64>(3, rounds(400));
}

#[test]
fn mpfr_numbers_contain_the_exact_result() {
    for bits in [64, 200] {
        Mp::with_bits(bits, || {
            (algebra::<Mp>(4, rounds(100)), ranges::<Mp>(5, rounds(200)), functions::<Mp>(6, rounds(30)))
        });
    }
}

#[test]
fn jets_contain_the_exact_result_for_every_parameter() {
    algebra::<Jet>(7, rounds(200));
    ranges::<Jet>(8, rounds(400));
    functions::<Jet>(9, rounds(100));
}

#[test]
fn every_member_is_as_low_as_claimed_at_the_place_that_is_named() {
    let mut random = Random::new(11);
    for _ in 0..rounds(200) {
        let mut point = Point::new(&mut random);
        let a = model::<Jet>(&mut random, point.terms, 1.0);
        let lowest = a.lowest();
        if !lowest.place.is_empty() {
            point.values = point.terms.at(&Vec::from_iter(lowest.place.iter().copied().map(exact)));
        }
        assert!(point.member(&a, &mut random) <= lowest.attained, "{a:?}");
    }
}

#[test]
fn a_nan_an_overflow_and_an_unknown_factor_give_no_enclosure() {
    let (grid, huge) = (Grid::new(4), Poly::<f64>::exactly(vec![1e200, 1e200]));
    let unknown = [
        Poly::exactly(vec![1.0, f64::NAN]),
        huge.times(&huge),
        Poly::exact(1.0).widened(f64::NAN),
        Poly::ZERO.times(&Poly::UNKNOWN),
        Poly::ZERO.over(&Poly::between(-1.0, 1.0), &grid),
        Poly::between(-1.0, 4.0).apply(Function::Sqrt, false, &grid),
        Poly::UNKNOWN.apply(Function::Sin, false, &grid),
        Poly::UNKNOWN.min(&huge),
    ];
    for model in unknown {
        assert!(
            !model.is_known() && model.range() == (f64::NEG_INFINITY, f64::INFINITY) && model.exact_bounds().is_none()
        );
    }
}

#[test]
fn a_slope_that_a_parameter_can_cancel_is_not_monotone() {
    let jet = |centre: f64, slope: f64| Jet::parameter(Terms::new(1, 2), 0, &centre, &slope).unwrap();
    // At `θ = -1` this is `-1 + T_2 / 5`, which is least in the middle.
    assert!(Poly::exactly(vec![jet(0.0, 1.0), jet(1.0, 1.0), jet(0.2, 0.0)]).range().0 <= -1.2);
}
