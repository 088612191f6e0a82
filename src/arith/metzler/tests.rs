//! The bounds lie above the solution in MPFR, and not far above it.

use rug::Float;

use super::{Growth, Metzler, Series, Squares};
use crate::arith::testing::{Random, rounds};

type Dense = Vec<Vec<Float>>;

fn product(a: &Dense, b: &Dense) -> Dense {
    let dot = |row: &[Float], j: usize| row.iter().zip(b).fold(Float::new(500), |sum, (a, b)| sum + a.clone() * &b[j]);
    a.iter().map(|row| (0..b[0].len()).map(|j| dot(row, j)).collect()).collect()
}

/// The solution at `length / 2^k` for each `k` from 120 down to 0, from a matrix with the forcing as its last column.
fn solutions(matrix: &[Vec<f64>], start: &[f64], length: f64) -> Vec<Vec<Float>> {
    let dense = |entry: &dyn Fn(usize, usize) -> Float| {
        (0..matrix.len()).map(|i| (0..matrix.len()).map(|j| entry(i, j)).collect()).collect::<Dense>()
    };
    let (small, start) = (
        dense(&|i, j| (Float::with_val(500, matrix[i][j]) * length) >> 120),
        start.iter().chain(&[1.0]).map(|&x| vec![Float::with_val(500, x)]).collect(),
    );
    let mut exponential = dense(&|_, _| Float::new(500));
    for k in (1..8u32).rev() {
        let scaled = product(&small, &exponential);
        exponential = dense(&|i, j| scaled[i][j].clone() / k + u8::from(i == j));
    }
    let powers = std::iter::successors(Some(exponential), |power| Some(product(power, power)));
    powers.take(121).map(|power| product(&power, &start).concat()).collect()
}

/// The bounds by the cheaper way, and by each way that can take the step.
fn every_way(matrix: &Metzler, length: f64, start: &[f64], forcing: &[f64]) -> Vec<Growth> {
    let mut all = vec![
        matrix.propagator(length).unwrap().bound(start, forcing),
        Squares::new(matrix, length).unwrap().bound(start, forcing),
    ];
    if matrix.diagonal.iter().all(|entry| entry * length > -Series::DECAY) {
        all.push(Series::new(matrix, length).bound(start, forcing));
    }
    all
}

#[test]
fn the_bounds_hold_at_the_end_and_on_the_way() {
    let mut random = Random::new(1);
    for _ in 0..rounds(150) {
        let (size, length) = (1 + random.below(5), random.between(0.1, 3.0));
        let speed = [0.01, 1.0, 10.0, 1e3, 1e9, 1e24][random.below(6)];
        let mut dense = vec![vec![0.0; size + 1]; size + 1];
        let mut matrix = Metzler { diagonal: vec![0.0; size], hubs: 2, entries: Vec::new() };
        // Two hubs in a row, from state 0 to some state, with weights whose product is exact.
        let (reader, weight) = (random.below(size), random.below(3) as f64 / 4.0);
        matrix.entries.extend([(size, 0, 8.0), (size + 1, size, 0.125), (reader, size + 1, weight)]);
        for (i, j) in (0..size * size).map(|at| (at / size, at % size)).filter(|(i, j)| i != j) {
            // Doubles cannot hold the sum of a column in a cycle of the fastest rates.
            let fast = if speed > 1e12 && i < j { 0.0 } else { speed };
            let rate = random.between(0.0, 1.0) * [0.0, 0.1, fast][random.below(3)];
            (dense[i][j], matrix.diagonal[j]) = (rate, matrix.diagonal[j] - rate);
            matrix.entries.push((i, j, rate));
        }
        let [start, forcing] =
            [0; 2].map(|_| (0..size).map(|_| random.between(0.0, 1.0) * random.below(2) as f64).collect::<Vec<_>>());
        for i in 0..size {
            matrix.diagonal[i] += random.between(-1.0, 1.0) * random.below(2) as f64;
            (dense[i][i], dense[i][size]) = (matrix.diagonal[i], forcing[i]);
        }
        dense[reader][0] = crate::arith::bound::add_down(dense[reader][0], weight);
        let truth = solutions(&dense, &start, length);
        for (growth, i) in
            every_way(&matrix, length, &start, &forcing).iter().flat_map(|it| (0..size).map(move |i| (it, i)))
        {
            let holds = truth[120][i] <= growth.end[i] && truth.iter().all(|then| then[i] <= growth.sup[i]);
            assert!(holds, "{matrix:?} {growth:?}");
            assert!(growth.end[i] <= 1.5 * truth[120].iter().map(Float::to_f64).sum::<f64>(), "{matrix:?} {growth:?}");
        }
    }
}

#[test]
fn a_term_past_the_end_of_the_series_still_counts() {
    let chain = Metzler { diagonal: vec![0.0; 30], hubs: 0, entries: (1..30).map(|i| (i, i - 1, 0.06)).collect() };
    let start: Vec<f64> = (0..30).map(|i| f64::from(i == 0)).collect();
    for growth in every_way(&chain, 1.0, &start, &[0.0; 30]) {
        let mut term = Float::with_val(500, 1);
        for k in 1..30 {
            term = term * 0.06 / k as u32;
            assert!(growth.end[k] >= term && growth.sup[k] >= term, "term {k}");
        }
    }
}

#[test]
fn an_entry_that_is_not_finite_gives_no_bound() {
    for entry in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        assert!(Metzler { diagonal: vec![entry], ..Metzler::default() }.propagator(1.0).is_none());
    }
    let growth =
        Metzler { diagonal: vec![0.0], ..Metzler::default() }.propagator(1.0).unwrap().bound(&[f64::NAN], &[0.0]);
    assert_eq!([growth.end[0], growth.sup[0]], [f64::INFINITY; 2]);
}

#[test]
fn a_slow_rate_keeps_its_digits_beside_a_fast_one() {
    let mut random = Random::new(2);
    for _ in 0..rounds(100) {
        let (rate, fast) = (random.between(-3.0, 3.0), 10f64.powf(random.between(0.0, 60.0)));
        let matrix = Metzler { diagonal: vec![rate, -fast], ..Metzler::default() };
        let end = Squares::new(&matrix, 1.0).unwrap().bound(&[1.0; 2], &[0.0; 2]).end[0];
        assert!(end >= Float::with_val(500, rate).exp() && end < 1.000_01 * rate.exp(), "{rate} beside {fast}");
    }
}
