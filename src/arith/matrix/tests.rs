//! Products, inverses and error sets contain the exact results.

use rug::Rational;

use super::Matrix;
use crate::arith::testing::{Random, rounds};
use crate::arith::{Poly, Zonotope};

type Exact = Vec<Vec<Rational>>;

fn exact(value: f64) -> Rational {
    Rational::from_f64(value).unwrap()
}

/// A matrix, and an exact member at a corner of it.
fn matrix(random: &mut Random, (rows, columns): (usize, usize), scale: f64) -> (Matrix, Exact) {
    let radius = scale * [0.0, 0.0, 1e-3][random.below(3)];
    let middle = Matrix::exact(rows, columns, |_, _| scale * random.between(-1.0, 1.0));
    let member = (0..rows).map(|i| {
        (0..columns).map(|j| exact(middle.entry(i, j).0) + exact(radius) * [-1, 1][random.below(2)]).collect()
    });
    (Matrix::balls(rows, columns, |i, j| (middle.entry(i, j).0, radius)), member.collect())
}

fn product(a: &Exact, b: &Exact) -> Exact {
    a.iter()
        .map(|row| (0..b[0].len()).map(|j| row.iter().zip(b).map(|(a, b)| Rational::from(a * &b[j])).sum()).collect())
        .collect()
}

fn contains(matrix: &Matrix, member: &Exact) -> bool {
    let inside = |(middle, radius): (f64, f64), value: &Rational| {
        radius == f64::INFINITY || (exact(middle) - value).abs() <= radius
    };
    member.iter().enumerate().all(|(i, row)| row.iter().enumerate().all(|(j, value)| inside(matrix.entry(i, j), value)))
}

#[test]
fn a_product_with_models_contains_the_exact_one_at_both_ends() {
    let mut random = Random::new(4);
    for _ in 0..rounds(200) {
        let ([rows, inner, columns], scales) = ([0; 3].map(|_| 1 + random.below(9)), [0; 2].map(|_| random.scale()));
        let ((a, x), radius) =
            (matrix(&mut random, (rows, inner), scales[0]), scales[1] * [0.0, 1e-3][random.below(2)]);
        let mut model =
            |_| Poly::exactly((0..random.below(7)).map(|_| scales[1] * random.between(-1.0, 1.0) / 8.0).collect());
        let models: Vec<Poly<f64>> = (0..inner * columns).map(|at| model(at).widened(radius)).collect();
        let found = a.times_models(&Vec::from_iter(&models), columns);
        for side in [-1i8, 1] {
            let value = |model: &Poly<f64>| {
                model.coefficients().iter().rev().fold(Rational::new(), |sum, c| sum * side + exact(*c))
            };
            let y: Exact =
                models.chunks(columns).map(|row| row.iter().map(|it| value(it) + exact(radius)).collect()).collect();
            let mut pairs = product(&x, &y).concat().into_iter().zip(&found);
            assert!(pairs.all(|(truth, model)| (truth - value(model)).abs() <= model.radius()));
        }
    }
}

#[test]
fn a_norm_and_a_rate_of_growth_hold_along_every_vector() {
    let mut random = Random::new(5);
    for _ in 0..rounds(300) {
        // Nearly `v v'`, which stretches `v` the most, so that the bounds have little to spare.
        let (size, scale, radius) =
            (1 + random.below(6), [1.0, 1e-20, 1e20][random.below(3)], [0.0, 1e-3][random.below(2)]);
        let v: Vec<f64> = (0..size).map(|_| [1.0, random.between(0.1, 1.0)][random.below(2)]).collect();
        let matrix = Matrix::balls(size, size, |i, j| {
            (scale * (v[i] * v[j] + 0.125 * (i as f64 - j as f64) * radius), scale * radius)
        });
        let entry = |i, j| exact(matrix.entry(i, j).0) + exact(matrix.entry(i, j).1);
        let image: Vec<Rational> = (0..size).map(|i| (0..size).map(|j| entry(i, j) * exact(v[j])).sum()).collect();
        let squares: Rational = v.iter().map(|x| exact(*x).square()).sum();
        let growth = image.iter().zip(&v).map(|(y, x)| exact(*x) * y).sum::<Rational>() / &squares;
        assert!(!matrix.grows_at_most(growth.to_f64().next_down()) && !matrix.grows_at_most(f64::NAN));
        assert!(matrix.grows_at_most(1.1 * growth.to_f64() + 7.0 * scale * radius));
        assert!(exact(matrix.norm()).square() * squares >= image.into_iter().map(Rational::square).sum::<Rational>());
    }
}

#[test]
fn a_product_and_a_complement_contain_the_exact_ones() {
    let mut random = Random::new(1);
    for _ in 0..rounds(200) {
        let ([rows, inner, columns], scales) =
            ([60, 21, 40].map(|most| 1 + random.below(most) * random.below(3) / 2), [0; 2].map(|_| random.scale()));
        let ((a, x), (b, y)) =
            (matrix(&mut random, (rows, inner), scales[0]), matrix(&mut random, (inner, columns), scales[1]));
        assert!(contains(&a.times(&b), &product(&x, &y)));
        assert!(
            a.reach(&vec![0.1; inner]).iter().zip(&x).all(|(bound, row)| row
                .iter()
                .map(|x| x.clone().abs() * exact(0.1))
                .sum::<Rational>()
                <= *bound)
        );
        let (square, mut member) = matrix(&mut random, (rows, rows), scales[0]);
        member
            .iter_mut()
            .enumerate()
            .for_each(|(i, row)| row.iter_mut().enumerate().for_each(|(j, x)| *x = u8::from(i == j) - x.clone()));
        assert!(contains(&square.complement(), &member));
    }
}

#[test]
fn an_inverse_contains_the_exact_one_however_poor_the_guess() {
    let (mut random, mut found) = (Random::new(2), 0);
    for _ in 0..rounds(300) {
        let (entries, noise) = ([0; 4].map(|_| random.between(-1.0, 1.0)), [0.0, 1e-6, 0.1][random.below(3)]);
        let [a, b, c, d] = entries.map(exact);
        let determinant = a.clone() * &d - b.clone() * &c;
        let truth: Exact = [[d, -b], [-c, a]].map(|row| row.map(|entry| entry / &determinant).into()).into();
        let guess = Matrix::exact(2, 2, |i, j| truth[i][j].to_f64() * (1.0 + noise * random.between(-1.0, 1.0)));
        let inverse = Matrix::exact(2, 2, |i, j| entries[2 * i + j]).inverse(&guess);
        found += usize::from(inverse.is_some());
        assert!(inverse.is_none_or(|inverse| contains(&inverse, &truth)));
    }
    assert!(found > rounds(200));
    assert!(Matrix::exact(2, 2, |_, _| 1.0).inverse(&Matrix::exact(2, 2, |_, _| f64::NAN)).is_none());
}

#[test]
fn a_zonotope_reaches_as_far_as_the_exact_set_in_every_direction() {
    let mut random = Random::new(3);
    for _ in 0..rounds(6) {
        let (mut set, mut generators) = (Zonotope::from_box(&[1.0, 0.0]), vec![vec![exact(1.0)], vec![exact(0.0)]]);
        for step in 0..60 {
            // The last row of the second map is nearly at right angles to the first generator, so rounding shows.
            let turn = if step == 1 {
                [generators[1][0].to_f64(), -generators[0][0].to_f64()]
            } else {
                [random.between(-1.0, 1.0), 1.0]
            };
            let (rest, radius) = (random.between(-0.5, 0.5), if step % 7 == 6 { 1e-3 } else { 0.0 });
            let map = Matrix::balls(2, 2, |i, j| ([[0.7, rest], turn][i][j], radius));
            let member: Exact =
                (0..2).map(|i| (0..2).map(|j| exact(map.entry(i, j).0) + exact(radius)).collect()).collect();
            let (mut image, blur) = set.mapped(&map);
            let added = if step < 2 { 0.0 } else { random.between(0.0, 1.0) };
            generators = product(&member, &generators)
                .into_iter()
                .zip([added, 0.0])
                .map(|(row, added)| [row, vec![exact(added)]].concat())
                .collect();
            image.add_box(&blur);
            image.add(&Zonotope::from_box(&[added, 0.0]));
            image.reduce(&[1.0, 3.0]);
            assert!(
                image.radii().iter().zip(&generators).all(|(bound, row)| row
                    .iter()
                    .map(|x| x.clone().abs())
                    .sum::<Rational>()
                    <= *bound)
            );
            set = image;
        }
    }
}

#[test]
fn a_zonotope_keeps_what_is_left_after_cancellation() {
    let mut random = Random::new(4);
    for _ in 0..rounds(100) {
        let [a, b, c] = [0; 3].map(|_| random.between(0.1, 1.0));
        let line = Zonotope::from_box(&[1.0, 0.0]).mapped(&Matrix::exact(2, 2, |i, _| [a, b][i])).0;
        let (image, blur) = line.mapped(&Matrix::exact(2, 2, |_, j| [c, -c * a / b][j]));
        assert!((exact(a) * exact(c) + exact(b) * exact(-c * a / b)).abs() <= image.radii()[0] + blur[0]);
    }
}
