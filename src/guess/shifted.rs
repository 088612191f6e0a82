//! Sparse factorisations of `I - λ J` for several complex `λ` at once, without pivoting.
//!
//! A hub is one more unknown, whose row is that of `I - J`. The hubs are eliminated last.

use std::array::from_fn;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nalgebra::Complex;

use crate::arith::Pattern;

/// The most updates in an elimination. Past it the factors are incomplete, and Newton's iteration makes up for that.
const BUDGET: usize = 4_000_000;

/// The number of shifts that are factored side by side, in one vector register.
const LANES: usize = 4;

/// A complex number for each of those shifts.
#[derive(Clone, Copy)]
struct Lanes {
    re: [f64; LANES],
    im: [f64; LANES],
}

impl Lanes {
    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self {
            re: from_fn(|k| self.re[k] * other.re[k] - self.im[k] * other.im[k]),
            im: from_fn(|k| self.re[k] * other.im[k] + self.im[k] * other.re[k]),
        }
    }

    /// `1 / (1 + self)`.
    #[inline(always)]
    fn inverse_of_one_more(self) -> Self {
        let re = self.re.map(|re| re + 1.0);
        let share: [f64; LANES] = from_fn(|k| 1.0 / (re[k] * re[k] + self.im[k] * self.im[k]));
        Self { re: from_fn(|k| re[k] * share[k]), im: from_fn(|k| -self.im[k] * share[k]) }
    }
}

/// One step of the elimination.
#[derive(Clone)]
struct Pivot {
    state: usize,
    /// The later states that it is linked to, in ascending order.
    later: Vec<usize>,
    /// Its slots: the diagonal, then its column, then its row.
    first: usize,
}

/// A pattern of elimination, and the factors for the latest matrix.
#[derive(Clone)]
pub struct Shifted {
    pivots: Vec<Pivot>,
    /// The slot of each entry of `J`.
    slots: Vec<usize>,
    /// How many of those are in the rows of hubs.
    of_hubs: usize,
    /// For each pivot in turn, the slot that each pair of its later states updates; only equal pairs if incomplete.
    targets: Vec<u32>,
    complete: bool,
    length: usize,
    /// The slots, for each `λ` in turn. A diagonal holds its reciprocal.
    factors: Vec<Complex<f64>>,
}

/// Each state with its later neighbours, in an order of least degree; `None` if that passes the budget. The
/// hubs, which follow the `size` states, count as linked to each other.
fn eliminate(mut links: Vec<Vec<usize>>, size: usize) -> Option<Vec<(usize, Vec<usize>)>> {
    let mut queue: BinaryHeap<_> =
        links[..size].iter().enumerate().map(|(state, links)| Reverse((links.len(), state))).collect();
    let (mut done, mut order, mut cost) = (vec![false; links.len()], Vec::new(), 0);
    while let Some(Reverse((degree, state))) = queue.pop() {
        if done[state] || degree != links[state].len() {
            continue;
        }
        (done[state], cost) = (true, cost + degree * degree);
        if cost > BUDGET {
            return None;
        }
        let later = std::mem::take(&mut links[state]);
        for &other in later.iter().filter(|&&other| other < size) {
            let list = &mut links[other];
            list.extend(&later);
            list.sort();
            list.dedup();
            list.retain(|&link| link != state && link != other);
            queue.push(Reverse((list.len(), other)));
        }
        order.push((state, later));
    }
    let hubs = (size..links.len()).map(|hub| (hub, Vec::from_iter(hub + 1..links.len())));
    (cost + (links.len() - size).pow(3) / 3 <= BUDGET).then(|| order.into_iter().chain(hubs).collect())
}

impl Shifted {
    /// Plans the elimination for this `pattern`.
    pub fn new(pattern: &Pattern) -> Self {
        let (states, size, pattern) = (pattern.size, pattern.size + pattern.hubs, &pattern.places);
        let of_hubs = pattern.partition_point(|&(row, _)| row >= states);
        let mut links = vec![Vec::new(); size];
        for &(row, column) in pattern.iter().filter(|(row, column)| row != column) {
            links[row].push(column);
            links[column].push(row);
        }
        for list in &mut links {
            list.sort_unstable();
            list.dedup();
        }
        let order = eliminate(links.clone(), states);
        let complete = order.is_some();
        let natural = |(state, list): (usize, Vec<usize>)| (state, list.into_iter().filter(|&to| to > state).collect());
        let (mut rank, mut pivots, mut length) = (vec![0; size], Vec::new(), 0);
        for (state, later) in order.unwrap_or_else(|| links.into_iter().enumerate().map(natural).collect()) {
            rank[state] = pivots.len();
            let first = length;
            length += 1 + 2 * later.len();
            pivots.push(Pivot { state, later, first });
        }
        let slot = |row: usize, column: usize| {
            let Pivot { state, later, first } = &pivots[rank[row].min(rank[column])];
            let place = |other| later.partition_point(|&link| link < other);
            first
                + if row == column {
                    0
                } else if *state == column {
                    1 + place(row)
                } else {
                    1 + later.len() + place(column)
                }
        };
        let mut targets = Vec::new();
        for Pivot { later, .. } in &pivots {
            for (at, &row) in later.iter().enumerate() {
                let columns = if complete { &later[..] } else { &later[at..=at] };
                targets.extend(columns.iter().map(|&column| slot(row, column) as u32));
            }
        }
        let slots = pattern.iter().map(|&(row, column)| slot(row, column)).collect();
        Self { pivots, slots, of_hubs, targets, complete, length, factors: Vec::new() }
    }

    /// Factors `I - λ J` for each `λ` in `shifts`, given the `entries` of `J`.
    pub fn factor(&mut self, entries: impl Iterator<Item = f64>, shifts: &[Complex<f64>]) {
        let (mut matrix, mut fixed) = (vec![0.0; self.length], Vec::new());
        for (at, (&slot, entry)) in self.slots.iter().zip(entries).enumerate() {
            if at < self.of_hubs { fixed.push((slot, entry)) } else { matrix[slot] += entry }
        }
        self.factors.clear();
        let mut lanes = Vec::with_capacity(self.length);
        for shifts in shifts.chunks(LANES) {
            let shift = |lane: usize| -shifts[lane % shifts.len()];
            let (re, im): ([f64; LANES], [f64; LANES]) = (from_fn(|k| shift(k).re), from_fn(|k| shift(k).im));
            lanes.clear();
            lanes.extend(matrix.iter().map(|entry| Lanes { re: re.map(|re| re * entry), im: im.map(|im| im * entry) }));
            fixed.iter().for_each(|&(slot, entry)| lanes[slot].re = lanes[slot].re.map(|re| re - entry));
            self.eliminate(&mut lanes);
            for lane in 0..shifts.len() {
                self.factors.extend(lanes.iter().map(|slot| Complex::new(slot.re[lane], slot.im[lane])));
            }
        }
    }

    /// Factors `I + slots` in place.
    fn eliminate(&self, slots: &mut [Lanes]) {
        let mut targets = self.targets.iter();
        for Pivot { later, first, .. } in &self.pivots {
            let (inverse, count) = (slots[*first].inverse_of_one_more(), later.len());
            slots[*first] = inverse;
            for at in 0..count {
                let multiplier = slots[first + 1 + at].times(inverse);
                slots[first + 1 + at] = multiplier;
                for (column, &target) in if self.complete { 0..count } else { at..at + 1 }.zip(&mut targets) {
                    let (update, target) =
                        (multiplier.times(slots[first + 1 + count + column]), &mut slots[target as usize]);
                    *target = Lanes {
                        re: from_fn(|k| target.re[k] - update.re[k]),
                        im: from_fn(|k| target.im[k] - update.im[k]),
                    };
                }
            }
        }
    }

    /// Solves in place with the factors for the shift with this `index`.
    pub fn solve(&self, index: usize, x: &mut [Complex<f64>]) {
        let factors = &self.factors[index * self.length..];
        for Pivot { state, later, first } in &self.pivots {
            let value = x[*state];
            later.iter().zip(&factors[first + 1..]).for_each(|(&row, multiplier)| x[row] -= multiplier * value);
        }
        for Pivot { state, later, first } in self.pivots.iter().rev() {
            let known = later.iter().zip(&factors[first + 1 + later.len()..]).map(|(&column, entry)| entry * x[column]);
            x[*state] = (x[*state] - known.sum::<Complex<f64>>()) * factors[*first];
        }
    }
}
