//! A stiff step, by squaring a bound on `e^(M δ)` for a tiny `δ`.
//!
//! Each square is kept as `I + D`. Beside a rate that is `10^18` times faster, a slow state's entry would round to 1.

use super::{Growth, Metzler};
use crate::arith::bound::{TINY, add_up, largest, up};
use crate::arith::kernels::{self, Term};
use crate::arith::matrix::product;

/// The 1-norm of `M δ` is at most this.
const REACH: f64 = 1.0 / 16.0;
/// Rates further apart than 2 to this power would be swamped by [`FLOOR`].
const HALVINGS: i32 = 320;
/// Added to every entry of a square. It covers underflow, and keeps products clear of subnormal numbers, which are slow.
const FLOOR: f64 = 1e-150;

/// Bounds on `e^(M δ 2^k)`, as transposed matrices `D`.
pub struct Squares {
    /// At least `e^(|M| δ)`, less the identity.
    first: Vec<f64>,
    /// For each `k` until `δ 2^(k+1)` is the step. The first is there even if `δ` is the step.
    squares: Vec<Vec<f64>>,
    halvings: usize,
    /// At least `δ`.
    delta: f64,
}

/// The factor that covers `operations` roundings. They are magnified by the squaring, so `up` is too coarse.
fn cover(operations: usize) -> f64 {
    (operations + 2) as f64 * f64::EPSILON
}

/// At least `M`, transposed, with the paths through hubs multiplied out.
fn dense(matrix: &Metzler) -> Vec<f64> {
    let size = matrix.diagonal.len();
    let mut rows = vec![0.0; (size + matrix.hubs) * size];
    for &(row, column, value) in &matrix.entries {
        let at = row * size;
        if column < size {
            rows[at + column] = add_up(rows[at + column], value);
        } else {
            (0..size).for_each(|j| rows[at + j] = add_up(rows[at + j], up(value * rows[column * size + j])));
        }
    }
    let entry = |i: usize, j: usize| add_up(rows[i * size + j], if i == j { matrix.diagonal[i] } else { 0.0 });
    (0..size * size).map(|at| entry(at % size, at / size)).collect()
}

/// Roughly `A + A^2 / 2 + ...` up to the power `terms`, by Horner's rule.
fn exp_less_one(a: &[f64], size: usize, terms: usize) -> Vec<f64> {
    let sparse = |row: &[f64]| -> Vec<Term> {
        row.iter().enumerate().filter(|entry| *entry.1 != 0.0).map(|(j, &value)| (value, j * size)).collect()
    };
    let rows: Vec<Vec<Term>> = a.chunks_exact(size).map(sparse).collect();
    let mut sum: Vec<f64> = a.iter().map(|entry| entry / terms as f64).collect();
    let mut next = sum.clone();
    for k in (1..terms).rev() {
        next.copy_from_slice(a);
        next.chunks_exact_mut(size).zip(&rows).for_each(|(out, row)| kernels::gather(out, row, &sum));
        let share = 1.0 / k as f64;
        sum.iter_mut().zip(&next).for_each(|(sum, next)| *sum = next * share);
    }
    sum
}

/// At least `(I + D)^2 - I`, where `I + D` has no negative entry. With `D = diag(d) + E`, it is
/// `diag(2 d + d^2) + E_ij (2 + d_i + d_j) + E^2`, in which only the first part can be negative.
fn squared(last: &[f64], size: usize) -> Vec<f64> {
    let (mut off, diagonal) = (last.to_vec(), Vec::from_iter(last.iter().step_by(size + 1).copied()));
    off.iter_mut().step_by(size + 1).for_each(|entry| *entry = 0.0);
    let (mut next, raised) = (product(&off, &off, size), 1.0 + cover(size + 4));
    for ((next, off), own) in next.chunks_exact_mut(size).zip(off.chunks_exact(size)).zip(&diagonal) {
        for ((next, off), other) in next.iter_mut().zip(off).zip(&diagonal) {
            *next = (*next + off * ((1.0 + own) + (1.0 + other))) * raised + FLOOR;
        }
    }
    for (next, own) in next.iter_mut().step_by(size + 1).zip(&diagonal) {
        let alone = own * (2.0 + own);
        *next = add_up(*next, alone + cover(2) * alone.abs()).max(-1.0);
    }
    next
}

impl Squares {
    /// For a step whose length is within `2^-50` of `length`, relatively.
    pub fn new(matrix: &Metzler, length: f64) -> Option<Self> {
        let (size, transposed) = (matrix.diagonal.len(), dense(matrix));
        let norm = largest(transposed.chunks_exact(size).map(|row| up(up(kernels::norm(row)) * length)));
        let halvings = (0..HALVINGS).find(|&k| up(norm) <= REACH * 2f64.powi(k))?;
        let delta = Some(length / 2f64.powi(halvings)).filter(|delta| delta.is_normal())?;
        let scaled =
            |&entry: &f64| if entry == 0.0 { 0.0 } else { entry * delta + cover(6) * (entry * delta).abs() + TINY };
        let a: Vec<f64> = transposed.iter().map(scaled).collect();

        // The terms from the next one on are at most twice that in sum. Squaring magnifies them too.
        let (mut terms, mut tail) = (1, up(REACH * REACH));
        while tail * 2f64.powi(halvings) > 1e-20 {
            terms += 1;
            tail = up(tail * REACH / (terms + 1) as f64);
        }
        // The signed series is wrong by at most `rounding` times the one of absolute values.
        let rounding = cover(terms * (size + 4));
        let sizes = exp_less_one(&Vec::from_iter(a.iter().map(|entry| entry.abs())), size, terms);
        let raised = |(entry, size): (&f64, &f64)| add_up(*entry, up(rounding * size + tail + FLOOR));
        let mut squares = vec![Vec::from_iter(exp_less_one(&a, size, terms).iter().zip(&sizes).map(raised))];
        for _ in 1..halvings {
            squares.push(squared(&squares[squares.len() - 1], size));
        }
        let first = sizes.iter().map(|size| up(size + tail + FLOOR)).collect();
        Some(Self { first, squares, halvings: halvings as usize, delta: up(delta) })
    }

    /// Bounds the solution from `start` under the constant `forcing`.
    ///
    /// For `s <= δ`, `y(s) <= e^(|M| δ) (y(0) + δ g)`. If `y(L) <= E y(0) + f` and `y <= b` on `[0, L]`, then
    /// `y(2L) <= E^2 y(0) + E f + f`, and `y <= max(b, E b + f)` on `[0, 2L]`.
    pub fn bound(&self, start: &[f64], forcing: &[f64]) -> Growth {
        let none = vec![0.0; start.len()];
        let mut pushed = apply(&self.first, &Vec::from_iter(forcing.iter().map(|g| up(g * self.delta))), &none);
        let (mut end, mut sup) = (apply(&self.squares[0], start, &pushed), apply(&self.first, start, &pushed));
        // `end` is at time `δ 2^k` when square `k` is applied.
        for square in &self.squares[..self.halvings] {
            end = apply(square, &end, &pushed);
            let later = apply(square, &sup, &pushed);
            sup.iter_mut().zip(later).for_each(|(sup, later)| *sup = sup.max(later));
            pushed = apply(square, &pushed, &pushed);
        }
        Growth { end, sup }
    }
}

/// At least `(I + D) v + pushed`. Only `D_ii v_i` can be negative, and it is no larger than `v_i`. So the rounding is at
/// most a share of the result and of `2 v_i`.
fn apply(transposed: &[f64], vector: &[f64], pushed: &[f64]) -> Vec<f64> {
    let kept = 1.0 + cover(2 * vector.len() + 4);
    let mut out: Vec<f64> = vector.iter().zip(pushed).map(|(own, pushed)| own * kept + pushed).collect();
    kernels::combine(&mut out, vector, transposed);
    out.iter_mut().for_each(|sum| *sum = up(*sum));
    out
}
