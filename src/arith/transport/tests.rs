//! The carried set holds the solution of a member of the equation, which is summed as a Taylor series in MPFR.

use rug::Float;

use super::Transport;
use crate::arith::metzler::Metzler;
use crate::arith::testing::{Random, rounds};
use crate::arith::{Ellipsoid, Poly};

/// An entry `a + b τ + c T_2(τ)`, at a row and a column.
type Entry = (usize, usize, [f64; 3]);

/// The solution at `s` of the equation with these `entries`, in which the hub's row comes first.
fn solution(entries: &[Entry], start: &[f64], s: f64) -> Vec<Float> {
    let (size, big) = (start.len(), |value: f64| Float::with_val(300, value));
    let mut series: Vec<Vec<Float>> = vec![start.iter().map(|&x| big(x)).chain([big(0.0)]).collect()];
    for k in 0..160usize {
        let mut next = vec![big(0.0); size + 1];
        for &(row, column, [a, b, c]) in entries {
            let powers = [big(a) - b + c, big(b) * 2 - big(c) * 8, big(c) * 8];
            let sum = powers
                .into_iter()
                .take(k + 1)
                .enumerate()
                .fold(big(0.0), |sum, (i, by): (_, Float)| sum + by * &series[k - i][column]);
            if row == size { series[k][size] += sum } else { next[row] += sum / (k + 1) as u32 }
        }
        series.push(next);
    }
    (0..size).map(|i| series.iter().rev().fold(big(0.0), |sum, term| sum * s + &term[i])).collect()
}

#[test]
fn the_residuals_account_for_all_that_the_series_misses() {
    let mut random = Random::new(1);
    for round in 0..rounds(120) {
        let size = if round % 30 == 0 { 35 } else { 1 + random.below(4) };
        let (blur, goal) = ([0.0, 1e-3][random.below(2)], [1e-18, 1e-4, 1e9][random.below(3)]);
        let mut places = vec![(size, 0), (size, size - 1), (random.below(size), size)];
        places.extend((0..size).flat_map(|i| [(i, i), (i, (i + 1) % size)]).filter(|_| random.below(4) > 0));
        let mut transport = Transport::new(size, 1, [0.0, 2.5, 9.0][random.below(3)]);
        let (mut members, mut comparison) =
            (Vec::new(), Metzler { diagonal: vec![0.0; size], hubs: 1, entries: Vec::new() });
        for (row, column) in places {
            let [a, b, c] = [1.0, 0.25, 0.05].map(|size| size * random.between(-1.0, 1.0));
            transport.add(row, column, 0.5, Poly::exactly(vec![2.0 * a, 2.0 * b, 2.0 * c]).widened(2.0 * blur));
            members.push((row, column, [a + 0.999 * blur, b, c]));
            let reach = b.abs() + c.abs() + blur + 1e-9;
            if row == column {
                comparison.diagonal[row] += a + reach
            } else {
                comparison.entries.push((row, column, a.abs() + reach))
            }
        }
        let set = Ellipsoid { size, generators: (0..size * size).map(|_| random.between(-1.0, 1.0)).collect() };
        let carried = transport.carry(&set, &vec![goal; size]);
        let (mut forcing, mut hubs) = (carried.residuals[..size].to_vec(), vec![0.0; size]);
        hubs.push(carried.residuals[size]);
        comparison.spread(&mut hubs, &mut forcing);
        let rest = comparison.propagator(1.0).unwrap().bound(&vec![0.0; size], &forcing);
        assert!(blur > 0.0 || goal > 1e-9 || rest.end.iter().all(|rest| *rest < 1e-7), "{rest:?}");

        let (column, within) = (random.below(size), random.between(0.0, 1.0));
        let [start, end] = [&set, &carried.end].map(|set| &set.generators[column * size..][..size]);
        for (i, (last, earlier)) in
            solution(&members, start, 1.0).into_iter().zip(solution(&members, start, within)).enumerate()
        {
            assert!((last - end[i]).abs() <= rest.end[i] + carried.blur[i], "{members:?}");
            assert!(earlier.abs() <= rest.sup[i] + carried.sup[i], "{members:?}");
        }
    }
}
