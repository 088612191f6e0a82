//! Upper bounds on the solution of `y' = M y + g`, where `y` and `g` are not negative, nor is `M` off its diagonal.
//!
//! With `c >= -M_ii`, `N = M + c I` has no negative entry, and `e^(M s) = e^(-c s) e^(N s)`. So every bound is a sum
//! of non-negative terms, and rounding is covered by a factor.

use super::bound::{TINY, add_up, largest, up};
use super::{Real, kernels};

/// The terms of `e^(N δ)` that are summed where `|N δ| <= 1/8` in the maximum norm, and a bound on the rest.
const TERMS: usize = 12;
const TAIL: f64 = 3e-22;
/// The most multiply-adds that one bound may take.
const BUDGET: f64 = 2e9;

/// A square matrix with no negative entry off its diagonal.
#[derive(Clone, Debug, Default)]
pub struct Metzler {
    /// The diagonal.
    pub diagonal: Vec<f64>,
    /// The other entries: row, column and value.
    pub entries: Vec<(usize, usize, f64)>,
}

/// Bounds on a solution.
#[derive(Clone, Debug)]
pub struct Growth {
    /// At the end of the step.
    pub end: Vec<f64>,
    /// Throughout the step.
    pub sup: Vec<f64>,
}

/// The bounds over a step of one length, ready for any start and forcing.
pub struct Propagator {
    /// `N δ`, rounded up.
    scaled: Metzler,
    /// At least `δ`, and at least `e^(-c δ)`.
    delta: f64,
    decay: f64,
    /// The step is `2^halvings` times `δ`.
    halvings: u32,
    /// The transposes of bounds on `e^(M δ 2^k)` for each `k` below `halvings`; none where stepping is cheaper.
    squares: Vec<Vec<f64>>,
}

impl Metzler {
    /// Prepares for a step whose length is within `2^-50` of `length`, relatively. Fails if an entry is not finite.
    pub fn propagator(&self, length: f64) -> Option<Propagator> {
        let size = self.diagonal.len();
        let shift = largest(self.diagonal.iter().map(|entry| -entry));
        let mut sums: Vec<f64> = self.diagonal.iter().map(|&entry| add_up(entry, shift)).collect();
        self.entries.iter().for_each(|&(row, _, value)| sums[row] = up(sums[row] + value));
        let reach = up(largest(sums).max(shift) * length);
        let halvings = (0..48).find(|&k| up(reach) <= 0.125 * (1u64 << k) as f64)?;
        let delta = length / (1u64 << halvings) as f64;
        // These roundings are magnified `2^halvings` times, so they are bounded more tightly than by `up`.
        let raise = |value: f64| value * (1.0 + 16.0 * f64::EPSILON) + TINY;
        let scaled = Self {
            diagonal: self.diagonal.iter().map(|&entry| raise(add_up(entry, shift) * delta)).collect(),
            entries: self.entries.iter().map(|&(row, column, value)| (row, column, raise(value * delta))).collect(),
        };
        // `e^(-x) <= 1 / (a partial sum of e^x)`.
        let partial = (1..=TERMS).rev().fold(1.0, |sum, k| 1.0 + shift * delta / k as f64 * sum);
        let decay = raise(1.0 / partial);
        let mut propagator = Propagator { scaled, delta: raise(delta), decay, halvings, squares: Vec::new() };

        let series = (TERMS * (self.entries.len() + 2 * size)) as f64;
        let stepping = 2.0 * series * (1u64 << halvings) as f64;
        let squaring = (series * size as f64 + f64::from(halvings) * (size as f64).powi(3) / 2.0) / 4.0;
        if halvings > 0 && squaring < stepping.min(BUDGET) {
            propagator.square(size);
        } else if stepping > BUDGET {
            return None;
        }
        Some(propagator)
    }
}

impl Propagator {
    /// The factor that covers `operations` roundings.
    fn cover(operations: usize) -> f64 {
        1.0 + (operations + 2) as f64 * f64::EPSILON
    }

    /// At least `e^(N δ) Y` for a matrix `Y` of `width` columns, by Horner's rule.
    fn series(&self, start: &[f64], width: usize) -> Vec<f64> {
        let Metzler { diagonal, entries } = &self.scaled;
        let (mut sum, mut next) = (start.to_vec(), start.to_vec());
        for k in (1..=TERMS).rev() {
            let share = 1.0 / k as f64;
            next.copy_from_slice(start);
            let all = diagonal.iter().enumerate().map(|(i, &value)| (i, i, value)).chain(entries.iter().copied());
            for (row, column, value) in all {
                let (to, from) = (&mut next[row * width..][..width], &sum[column * width..][..width]);
                to.iter_mut().zip(from).for_each(|(to, from)| *to += value * share * from);
            }
            std::mem::swap(&mut sum, &mut next);
        }
        // Each round takes a term through 3 products and at most a row's worth of sums.
        let cover = Self::cover(TERMS * (entries.len().min(diagonal.len()) + 4));
        let tail = TAIL * largest(start.iter().copied()) + TINY;
        sum.iter_mut().for_each(|sum| *sum = (*sum + tail) * cover);
        sum
    }

    fn square(&mut self, size: usize) {
        let identity: Vec<f64> = (0..size * size).map(|at| f64::from(at % (size + 1) == 0)).collect();
        let first = self.series(&identity, size);
        let (decay, cover) = (self.decay * Self::cover(2), Self::cover(2 * size));
        self.squares.push((0..size * size).map(|at| first[at % size * size + at / size] * decay).collect());
        for _ in 1..self.halvings {
            let (last, mut next) = (&self.squares[self.squares.len() - 1], vec![0.0; size * size]);
            next.chunks_exact_mut(size)
                .zip(last.chunks_exact(size))
                .for_each(|(to, by)| kernels::combine(to, by, last));
            // The floor also keeps products clear of subnormal numbers, which are slow.
            next.iter_mut().for_each(|entry| *entry = *entry * cover + 1e-150);
            self.squares.push(next);
        }
    }

    /// Bounds the solution from `start` under the constant `forcing`.
    ///
    /// For `s <= δ`, `y(s) <= e^(N δ) (y(0) + δ g)`. If `y(L) <= E y(0) + f` and `y <= b` on `[0, L]`, then
    /// `y(2L) <= E^2 y(0) + E f + f`, and `y <= max(b, E b + f)` on `[0, 2L]`.
    pub fn bound(&self, start: &[f64], forcing: &[f64]) -> Growth {
        let mut pushed = self.series(&forcing.iter().map(|g| up(g * self.delta)).collect::<Vec<_>>(), 1);
        let advance = |from: &[f64], sup: &mut [f64]| {
            let mut to = self.series(from, 1);
            for ((to, sup), pushed) in to.iter_mut().zip(sup).zip(&pushed) {
                *sup = sup.max(up(*to + pushed));
                *to = up(*to * self.decay + pushed);
            }
            to
        };
        let mut sup = vec![0.0; start.len()];
        let mut end = advance(start, &mut sup);
        if self.squares.is_empty() {
            (1..1u64 << self.halvings).for_each(|_| end = advance(&end, &mut sup));
        }
        // `end` is at time `δ 2^k` when square `k` is applied.
        let mut next = pushed.clone();
        for square in &self.squares {
            let mut apply = |vector: &[f64], pushed: &[f64]| {
                next.copy_from_slice(pushed);
                f64::combine(&mut next, vector, square);
                next.iter().map(|&value| up(value)).collect::<Vec<_>>()
            };
            end = apply(&end, &pushed);
            let later = apply(&sup, &pushed);
            sup.iter_mut().zip(later).for_each(|(sup, later)| *sup = sup.max(later));
            pushed = apply(&pushed, &pushed);
        }
        Growth { end, sup }
    }
}

#[cfg(test)]
mod tests;
