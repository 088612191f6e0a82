//! Carries an ellipsoid along a sparse linear equation `y' = A(s) y` from `s = 0` to 1, by a damped power series.
//!
//! Write `Y = e^(-C s) Z` with `Z(0) = G`, so that `Z' = (A + C I) Z`. With `C` near the fastest rate of decay, the
//! terms of `Z` barely cancel, and few are needed. Let the exact polynomials `B` be near `A + C I`. Then
//!
//! ```text
//! (k + 1) Z_(k+1) = sum of B_i Z_(k-i)
//! ```
//!
//! up to rounding, for `k < K`. A hub's row is the same without the derivative: its `Z_k` is that sum, for `k <= K`.
//! Whatever is left over is the residual, which is bounded row by row in the Euclidean norm.

use std::ops::Range;

use super::bound::up;
use super::ellipsoid::FLOOR;
use super::kernels::{self, PANEL, Term};
use super::poisson::{Damping, Envelope};
use super::{Ellipsoid, Poly, Real};
use crate::threads;

/// The most coefficients that an entry of `B` keeps. Those of `T_k(2 s - 1)` are exact in doubles up to here.
const LENGTH: usize = 14;
/// The terms that are made between two moves of the latest ones to the front, which keep the series in the cache.
const WINDOW: usize = 6;

/// One entry of `B`.
struct Entry {
    column: usize,
    /// In powers of `s`. Those from `length` on are zero.
    coefficients: [f64; LENGTH],
    length: usize,
    /// At least its distance from the entry of `A + C I`.
    radius: f64,
}

/// A linear equation with hubs, as in [`super::metzler::Metzler`].
pub struct Transport {
    size: usize,
    damping: Damping,
    /// The states' rows, and then the hubs'.
    rows: Vec<Vec<Entry>>,
    /// The coefficients of each `T_k(2 s - 1)`.
    chebyshev: [[f64; LENGTH]; LENGTH],
}

/// Where an ellipsoid was carried. All holds for each `|ξ| <= 1`.
pub struct Carried {
    /// `Y(1) ξ` is within `blur` of this one's member for `ξ`.
    pub end: Ellipsoid,
    /// A box.
    pub blur: Vec<f64>,
    /// At least `|Y ξ|` throughout.
    pub sup: Vec<f64>,
    /// At least `|(A Y - Y') ξ|` for each state, and then `|(A Y - Y) ξ|` for each hub, where `A` reads the hubs' rows of `Y`.
    pub residuals: Vec<f64>,
}

/// The series of some of the columns.
struct Panel {
    /// The first column, and `Z(1)` by rows of `width`.
    first: usize,
    width: usize,
    sums: Vec<f64>,
    /// As in [`Carried`].
    blur: Vec<f64>,
    sup: Vec<f64>,
    residuals: Vec<f64>,
}

impl Transport {
    /// The equation `y' = 0` for `size` states and some `hubs`. Any `damping` from 0 to 40 is sound.
    pub fn new(size: usize, hubs: usize, damping: f64) -> Self {
        let (damping, mut chebyshev) = (Damping::new(damping), [[0.0; LENGTH]; LENGTH]);
        (chebyshev[0][0], chebyshev[1][0], chebyshev[1][1]) = (1.0, -1.0, 2.0);
        for (k, i) in (2..LENGTH).flat_map(|k| (0..=k).map(move |i| (k, i))) {
            let raised = if i == 0 { 0.0 } else { chebyshev[k - 1][i - 1] };
            chebyshev[k][i] = 4.0 * raised - 2.0 * chebyshev[k - 1][i] - chebyshev[k - 2][i];
        }
        let shift = |column| {
            let coefficients = std::array::from_fn(|i| if i == 0 { damping.rate } else { 0.0 });
            vec![Entry { column, coefficients, length: 1, radius: 0.0 }]
        };
        let rows = (0..size).map(shift).chain((0..hubs).map(|_| Vec::new())).collect();
        Self { size, damping, rows, chebyshev }
    }

    /// Adds `factor` times a model in `τ = 2 s - 1` to an entry of `A`. The true factor is within `2^-50` of this one,
    /// relatively. A hub reads only states and earlier hubs.
    pub fn add(&mut self, row: usize, column: usize, factor: f64, model: Poly<f64>) {
        assert!(row < self.size || column < row, "a hub reads what comes before it");
        let model = model.truncated(LENGTH, 0.0);
        if row != column {
            self.rows[row].push(Entry { column, coefficients: [0.0; LENGTH], length: 0, radius: 0.0 });
        }
        let place = if row == column { 0 } else { self.rows[row].len() - 1 };
        let entry = &mut self.rows[row][place];
        // Each term is rounded twice as a product and in at most `LENGTH` sums, and the factor is off by 8 roundings.
        let mut sizes = kernels::norm(&entry.coefficients);
        for (coefficient, powers) in model.coefficients().iter().zip(&self.chebyshev) {
            let scaled = factor * coefficient;
            entry.coefficients.iter_mut().zip(powers).for_each(|(own, power)| *own += scaled * power);
            sizes += scaled.abs() * kernels::norm(powers);
        }
        entry.length = entry.length.max(model.coefficients().len());
        entry.radius = up(entry.radius + factor.abs() * model.radius() + (LENGTH + 12) as f64 * f64::unit() * sizes);
    }

    /// The number of panels, each of which can be worked out on its own.
    fn panels(&self) -> usize {
        self.size.div_ceil(PANEL)
    }

    /// Carries `start` across. The series stops where each state's residual is about its goal, which bears on the width alone.
    pub fn carry(&self, start: &Ellipsoid, goals: &[f64]) -> Carried {
        let width = self.size.div_ceil(self.panels()).next_multiple_of(4);
        let depth = self.rows.iter().flatten().map(|entry| entry.length).max().unwrap_or(1);
        // The last `depth` terms lie one after another, so each product has a fixed place among them.
        let place = |entry: &Entry, i: usize| ((depth - 1 - i) * self.rows.len() + entry.column) * width;
        let terms = |row: &Vec<Entry>| {
            let mut terms = Vec::with_capacity(row.iter().map(|entry| entry.length).sum());
            for entry in row {
                terms.extend((0..entry.length).map(|i| (entry.coefficients[i], place(entry, i))));
            }
            terms
        };
        let terms: Vec<Vec<Term>> = self.rows.iter().map(terms).collect();
        let cost = 12 * self.size * terms.iter().map(Vec::len).sum::<usize>();
        let panel = |index: usize| self.panel(start, index * width..(index + 1) * width, (&terms, depth), goals);
        self.join(&threads::map(self.panels(), cost, panel))
    }

    /// The series of some `columns` of `start`. Each row has its `terms`, which reach back so many terms of the series.
    fn panel(
        &self,
        start: &Ellipsoid,
        columns: Range<usize>,
        (terms, depth): (&[Vec<Term>], usize),
        goals: &[f64],
    ) -> Panel {
        let (size, signals, first, width) = (self.size, self.rows.len(), columns.start, columns.len());
        let stride = signals * width;
        let (mut series, mut behind) = (vec![0.0; (depth + WINDOW) * stride], 0);
        for (j, generator) in start.generators.chunks_exact(size).skip(first).take(width).enumerate() {
            generator.iter().enumerate().for_each(|(i, entry)| series[(depth - 1) * stride + i * width + j] = *entry);
        }
        let (mut sums, mut norms, mut hub) = (vec![0.0; size * width], Vec::<Vec<f64>>::new(), vec![0.0; width]);
        for k in 0.. {
            let now = behind + (depth - 1) * stride;
            for signal in size..signals {
                hub.fill(0.0);
                kernels::gather(&mut hub, &terms[signal], &series[behind..]);
                series[now + signal * width..][..width].copy_from_slice(&hub);
            }
            let term = &series[now..now + stride];
            sums.iter_mut().zip(term).for_each(|(sum, term)| *sum += term);
            norms.push(term.chunks_exact(width).map(|row| up((kernels::squares(row) + FLOOR).sqrt())).collect());
            if k + 1 >= Damping::TERMS || (k as f64 > self.damping.rate && self.is_done(&norms, goals)) {
                break;
            }
            if behind == WINDOW * stride {
                series.copy_within(behind.., 0);
                behind = 0;
            }
            let ((done, next), share) = (series[behind..].split_at_mut(depth * stride), 1.0 / (k + 1) as f64);
            for (out, terms) in next.chunks_exact_mut(width).zip(&terms[..size]) {
                out.fill(0.0);
                kernels::gather(out, terms, done);
                out.iter_mut().for_each(|entry| *entry *= share);
            }
            behind += stride;
        }
        let (blur, sup, residuals) = self.bounds(&norms, terms);
        Panel { first, width, sums, blur, sup, residuals }
    }

    /// Whether the last two terms, whose rows have the last of these `norms`, are below the `goals`.
    fn is_done(&self, norms: &[Vec<f64>], goals: &[f64]) -> bool {
        let [.., before, last] = norms else { return false };
        let weight = self.damping.decay * norms.len() as f64;
        goals.iter().zip(before).zip(last).all(|((goal, before), last)| (last + 0.1 * before) * weight <= *goal)
    }

    /// The blur, the bounds and the residuals of a series up to `Z_K`, with `K > C`, whose rows have these `norms`.
    ///
    /// A residual has three parts. `A + C I - B` multiplies `Y`. The products `B_i Z_k` with `i + k >= K` are not
    /// cancelled, and weigh `e^(-C s) s^(i+k) <= e^(-C)`. The others are cancelled up to their rounding, and
    /// `sup` bounds their weighted sum `e^(-C s) * sum of |Z_k| s^k` too.
    fn bounds(&self, norms: &[Vec<f64>], terms: &[Vec<Term>]) -> (Vec<f64>, Vec<f64>, Vec<f64>) {
        let (signals, decay) = (self.rows.len(), self.damping.decay);
        let mut envelope = Envelope::new(self.damping, signals);
        norms.iter().for_each(|norms| envelope.push(norms));
        let mut sup = envelope.sup();
        // For each signal, the sums of its last 1, 2, ... norms, and of all of them.
        let (mut lasts, mut totals) = (vec![[0.0; LENGTH]; signals], vec![0.0; signals]);
        for i in 0..norms.len().max(LENGTH) {
            for (signal, (last, total)) in lasts.iter_mut().zip(&mut totals).enumerate() {
                *total += norms.len().checked_sub(i + 1).map_or(0.0, |k| norms[k][signal]);
                last.get_mut(i).into_iter().for_each(|last| *last = *total);
            }
        }
        let residual = |(row, terms): (&Vec<Entry>, &Vec<Term>)| {
            let rounding = (terms.len() + 4) as f64 * f64::unit();
            let part = |entry: &Entry| {
                let (coefficients, column) = (&entry.coefficients[..entry.length], entry.column);
                let cut: f64 = coefficients.iter().zip(&lasts[column]).map(|(by, last)| by.abs() * last).sum();
                (entry.radius + rounding * kernels::norm(coefficients)) * sup[column] + decay * cut
            };
            // Underflow in a sum is far below this.
            up(row.iter().map(part).sum::<f64>() + FLOOR)
        };
        let residuals = self.rows.iter().zip(terms).map(residual).collect();
        // `Z(1)` takes at most 200 sums and one product, by a decay that is itself rounded.
        let blur = totals[..self.size].iter().map(|total| up(2.0 * Damping::ACCURACY * decay * total)).collect();
        sup.truncate(self.size);
        (blur, sup, residuals)
    }

    /// Joins all the `panels`. A row's Euclidean norm is that of its panels' norms.
    fn join(&self, panels: &[Panel]) -> Carried {
        let (size, mut end) = (self.size, Ellipsoid::point(self.size));
        for Panel { first, width, sums, .. } in panels {
            for (j, generator) in end.generators.chunks_exact_mut(size).skip(*first).take(*width).enumerate() {
                generator
                    .iter_mut()
                    .zip(sums.chunks_exact(*width))
                    .for_each(|(entry, row)| *entry = row[j] * self.damping.decay);
            }
        }
        let joined = |part: fn(&Panel) -> &Vec<f64>| {
            let norm = |i: usize| up((panels.iter().map(|panel| part(panel)[i].powi(2)).sum::<f64>() + FLOOR).sqrt());
            (0..part(&panels[0]).len()).map(norm).collect()
        };
        Carried { end, blur: joined(|it| &it.blur), sup: joined(|it| &it.sup), residuals: joined(|it| &it.residuals) }
    }
}

#[cfg(test)]
mod tests;
