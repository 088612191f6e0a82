//! The bounds lie above the solution in MPFR, and not far above it.

use rug::Float;

use super::Metzler;
use crate::arith::testing::{Random, rounds};

type Dense = Vec<Vec<Float>>;

fn product(a: &Dense, b: &Dense) -> Dense {
    let dot = |row: &[Float], j: usize| row.iter().zip(b).fold(Float::new(300), |sum, (a, b)| sum + a.clone() * &b[j]);
    a.iter().map(|row| (0..b[0].len()).map(|j| dot(row, j)).collect()).collect()
}

/// The solution at `length / 2^k` for each `k` from 60 down to 0, from a matrix with the forcing as its last column.
fn solutions(matrix: &[Vec<f64>], start: &[f64], length: f64) -> Vec<Vec<Float>> {
    let dense = |entry: &dyn Fn(usize, usize) -> Float| {
        (0..matrix.len()).map(|i| (0..matrix.len()).map(|j| entry(i, j)).collect()).collect::<Dense>()
    };
    let (small, start) = (
        dense(&|i, j| (Float::with_val(300, matrix[i][j]) * length) >> 60),
        start.iter().chain(&[1.0]).map(|&x| vec![Float::with_val(300, x)]).collect(),
    );
    let mut exponential = dense(&|_, _| Float::new(300));
    for k in (1..8u32).rev() {
        let scaled = product(&small, &exponential);
        exponential = dense(&|i, j| scaled[i][j].clone() / k + u8::from(i == j));
    }
    let powers = std::iter::successors(Some(exponential), |power| Some(product(power, power)));
    powers.take(61).map(|power| product(&power, &start).concat()).collect()
}

#[test]
fn the_bounds_hold_at_the_end_and_on_the_way() {
    let mut random = Random::new(1);
    for _ in 0..rounds(150) {
        let (size, speed, length) =
            (1 + random.below(5), [0.01, 1.0, 1e3, 1e9][random.below(4)], random.between(0.1, 3.0));
        let (mut dense, mut matrix) =
            (vec![vec![0.0; size + 1]; size + 1], Metzler { diagonal: vec![0.0; size], entries: Vec::new() });
        for (i, j) in (0..size * size).map(|at| (at / size, at % size)).filter(|(i, j)| i != j) {
            let rate = random.between(0.0, 1.0) * [0.0, 0.1, speed][random.below(3)];
            (dense[i][j], matrix.diagonal[j]) = (rate, matrix.diagonal[j] - rate);
            matrix.entries.push((i, j, rate));
        }
        let [start, forcing] =
            [0; 2].map(|_| (0..size).map(|_| random.between(0.0, 1.0) * random.below(2) as f64).collect::<Vec<_>>());
        for i in 0..size {
            matrix.diagonal[i] += random.between(-1.0, 1.0) * random.below(2) as f64;
            (dense[i][i], dense[i][size]) = (matrix.diagonal[i], forcing[i]);
        }
        let (growth, truth) =
            (matrix.propagator(length).unwrap().bound(&start, &forcing), solutions(&dense, &start, length));
        for i in 0..size {
            assert!(
                truth[60][i] <= growth.end[i] && truth.iter().all(|then| then[i] <= growth.sup[i]),
                "{matrix:?} {growth:?}"
            );
            assert!(growth.end[i] <= 1.5 * truth[60].iter().map(Float::to_f64).sum::<f64>(), "{matrix:?} {growth:?}");
        }
    }
}

#[test]
fn a_term_past_the_end_of_the_series_still_counts() {
    let chain = Metzler { diagonal: vec![0.0; 15], entries: (1..15).map(|i| (i, i - 1, 0.12)).collect() };
    let start: Vec<f64> = (0..15).map(|i| f64::from(i == 0)).collect();
    assert!(chain.propagator(1.0).unwrap().bound(&start, &[0.0; 15]).end[13] >= 0.12f64.powi(13) / 6_227_020_800.0);
}

#[test]
fn an_entry_that_is_not_finite_gives_no_bound() {
    for entry in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        assert!(Metzler { diagonal: vec![entry], entries: Vec::new() }.propagator(1.0).is_none());
    }
    let growth =
        Metzler { diagonal: vec![0.0], entries: Vec::new() }.propagator(1.0).unwrap().bound(&[f64::NAN], &[0.0]);
    assert_eq!([growth.end[0], growth.sup[0]], [f64::INFINITY; 2]);
}

#[test]
fn the_first_factor_is_rounded_up_since_squaring_magnifies_its_error() {
    let mut random = Random::new(2);
    for _ in 0..rounds(100) {
        let (rate, length) = (random.between(0.0, 1.0), random.between(0.0, 0.12));
        let propagator = Metzler { diagonal: vec![rate], entries: Vec::new() }.propagator(length).unwrap();
        let scaled = propagator.scaled.diagonal[0];
        assert!(scaled >= Float::with_val(300, rate) * length);
        assert!(propagator.series(&[1.0], 1)[0] >= Float::with_val(300, scaled).exp());
    }
}
