//! The inner loops on doubles. Each is compiled for AVX with FMA as well, and picked at run time.
//!
//! A fused multiply-add rounds once where the plain form rounds twice, so one bound serves both.

use std::ops::Range;

/// Defines `$name`, whose body sees the constant `FUSED`.
macro_rules! dispatched {
    ($(#[$doc:meta])* pub fn $name:ident($($argument:ident: $kind:ty),*) $body:block) => {
        $(#[$doc])*
        pub fn $name($($argument: $kind),*) {
            #[inline(always)]
            fn body<const FUSED: bool>($($argument: $kind),*) $body

            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx,fma")]
                fn wide($($argument: $kind),*) {
                    body::<true>($($argument),*)
                }
                if is_x86_feature_detected!("avx") && is_x86_feature_detected!("fma") {
                    // SAFETY: the CPU has both features.
                    return unsafe { wide($($argument),*) };
                }
            }
            body::<{ cfg!(target_arch = "aarch64") }>($($argument),*)
        }
    };
}

pub(super) use dispatched;

/// The most sums that one pass keeps in registers.
pub const PANEL: usize = 32;

#[inline(always)]
fn multiply_add<const FUSED: bool>(a: f64, b: f64, sum: f64) -> f64 {
    if FUSED { a.mul_add(b, sum) } else { a * b + sum }
}

/// `sums += weight * row`. An indexed loop is as fast as any once it is unrolled, and much faster in a build for tests.
#[inline(always)]
fn add_scaled<const FUSED: bool, const N: usize>(sums: &mut [f64; N], weight: f64, row: &[f64]) {
    let (row, mut k) = (&row[..N], 0);
    while k < N {
        sums[k] = multiply_add::<FUSED>(weight, row[k], sums[k]);
        k += 1;
    }
}

/// Adds the weighted `rows` to a block of `N` sums that stays in registers.
#[inline(always)]
fn block<'a, const FUSED: bool, const N: usize>(out: &mut [f64], rows: impl Iterator<Item = (f64, &'a [f64])>) {
    let mut sums = [0.0; N];
    sums.copy_from_slice(&out[..N]);
    for (weight, row) in rows {
        add_scaled::<FUSED, N>(&mut sums, weight, row);
    }
    out[..N].copy_from_slice(&sums);
}

/// The sum of the absolute values.
#[inline]
pub fn norm(values: &[f64]) -> f64 {
    let (blocks, rest) = values.as_chunks::<4>();
    let sums = blocks.iter().fold([0.0; 4], |sums, block| std::array::from_fn(|k| sums[k] + block[k].abs()));
    rest.iter().fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, value| sum + value.abs())
}

/// Adds the weighted rows to `out`, in the widest blocks that fit. `rows` gives them from some column on.
#[inline(always)]
fn blocks<'a, const FUSED: bool, I: Iterator<Item = (f64, &'a [f64])>>(out: &mut [f64], rows: impl Fn(usize) -> I) {
    let (length, mut done) = (out.len(), 0);
    while done < length {
        let (out, rows) = (&mut out[done..], rows(done));
        done += match length - done {
            32.. => (block::<FUSED, 32>(out, rows), 32).1,
            24.. => (block::<FUSED, 24>(out, rows), 24).1,
            16.. => (block::<FUSED, 16>(out, rows), 16).1,
            12.. => (block::<FUSED, 12>(out, rows), 12).1,
            8.. => (block::<FUSED, 8>(out, rows), 8).1,
            4.. => (block::<FUSED, 4>(out, rows), 4).1,
            _ => (block::<FUSED, 1>(out, rows), 1).1,
        };
    }
}

/// The sum of the squares.
#[inline]
pub fn squares(values: &[f64]) -> f64 {
    let (blocks, rest) = values.as_chunks::<4>();
    let sums = blocks.iter().fold([0.0; 4], |sums, block| std::array::from_fn(|k| sums[k] + block[k] * block[k]));
    rest.iter().fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, value| sum + value * value)
}

/// [`combine`] for rows that are one block long, which need no index to be checked.
#[inline(always)]
fn one_block<const FUSED: bool, const N: usize>(out: &mut [f64], weights: &[f64], rows: &[f64]) {
    block::<FUSED, N>(out, weights.iter().zip(rows.as_chunks::<N>().0).map(|(&by, row)| (by, &row[..])));
}

dispatched! {
    /// `out += weights * rows`, for a matrix of `rows` that are each as long as `out`. The terms are added in their order.
    pub fn combine(out: &mut [f64], weights: &[f64], rows: &[f64]) {
        // These are the sizes of the usual grids, and of the smallest models.
        match out.len() {
            4 => one_block::<FUSED, 4>(out, weights, rows),
            8 => one_block::<FUSED, 8>(out, weights, rows),
            16 => one_block::<FUSED, 16>(out, weights, rows),
            24 => one_block::<FUSED, 24>(out, weights, rows),
            length => strided(out, weights, rows, length),
        }
    }
}

dispatched! {
    /// The same for rows that start `stride` apart.
    pub fn strided(out: &mut [f64], weights: &[f64], rows: &[f64], stride: usize) {
        let from = |column: usize| weights.iter().zip(rows.chunks(stride)).map(move |(&by, row)| (by, &row[column..]));
        blocks::<FUSED, _>(out, from);
    }
}

dispatched! {
    /// `out += a * b` in some `columns`, for matrices by rows, of which `out` and `b` have rows of this `length`.
    ///
    /// Three rows at a time share each load from `b`, a narrow panel of which stays in the cache.
    pub fn multiply(out: &mut [f64], a: &[f64], b: &[f64], length: usize, columns: Range<usize>) {
        const WIDE: usize = 16;
        let (inner, mut first) = (b.len() / length, columns.start);
        let rows = out.len() / length / 3 * 3;
        while first + WIDE <= columns.end {
            for (out, a) in out.chunks_exact_mut(3 * length).zip(a.chunks_exact(3 * inner)) {
                let [mut top, mut middle, mut bottom] = [[0.0; WIDE]; 3];
                let weights = a[..inner].iter().zip(&a[inner..]).zip(&a[2 * inner..]);
                for (((&x, &y), &z), row) in weights.zip(b.chunks_exact(length)) {
                    add_scaled::<FUSED, WIDE>(&mut top, x, &row[first..]);
                    add_scaled::<FUSED, WIDE>(&mut middle, y, &row[first..]);
                    add_scaled::<FUSED, WIDE>(&mut bottom, z, &row[first..]);
                }
                for (out, sums) in out.chunks_exact_mut(length).zip([top, middle, bottom]) {
                    out[first..first + WIDE].iter_mut().zip(sums).for_each(|(out, sum)| *out += sum);
                }
            }
            first += WIDE;
        }
        for (index, (out, a)) in out.chunks_exact_mut(length).zip(a.chunks_exact(inner)).enumerate() {
            let first = if index < rows { first } else { columns.start };
            strided(&mut out[first..columns.end], a, &b[first..], length);
        }
    }
}

/// A weight, and the place where its row starts.
pub type Term = (f64, usize);

dispatched! {
    /// The same for rows that start anywhere in `rows`.
    pub fn gather(out: &mut [f64], terms: &[Term], rows: &[f64]) {
        blocks::<FUSED, _>(out, |column| terms.iter().map(move |&(by, start)| (by, &rows[start + column..])));
    }
}

dispatched! {
    /// `out[i + j] += a[i] * b[j]`, for `i` from the last to the first.
    pub fn convolve(out: &mut [f64], a: &[f64], b: &[f64]) {
        const ROOM: usize = 160;
        let (margin, mut done) = (a.len() - 1, 0);
        if margin + out.len() <= ROOM {
            // With zeros round `b`, every block of outputs is a plain weighted sum. Adding a zero does not round.
            let mut padded = [0.0; ROOM];
            padded[margin..margin + b.len()].copy_from_slice(b);
            while done + 16 <= out.len() {
                let terms = (done + 1).saturating_sub(b.len())..a.len().min(done + 16);
                block::<FUSED, 16>(&mut out[done..], terms.rev().map(|i| (a[i], &padded[margin + done - i..])));
                done += 16;
            }
        }
        for (k, out) in out.iter_mut().enumerate().skip(done) {
            for i in ((k + 1).saturating_sub(b.len())..a.len().min(k + 1)).rev() {
                *out = multiply_add::<FUSED>(a[i], b[k - i], *out);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::arith::testing::Random;

    /// Small whole numbers make every sum exact, in any order and with or without fusing.
    #[test]
    fn rows_of_every_length_are_combined() {
        let mut random = Random::new(1);
        let mut numbers = |count: usize| Vec::from_iter((0..count).map(|_| random.below(201) as f64 - 100.0));
        for (length, count) in (1..=70).flat_map(|length| [0, 1, 5, 16].map(|count| (length, count))) {
            let (start, weights, rows) = (numbers(length), numbers(count), numbers(16 * length));
            let mut out = start.clone();
            super::combine(&mut out, &weights, &rows);
            for (column, (out, start)) in out.iter().zip(start).enumerate() {
                assert_eq!(*out, start + (0..count).map(|row| weights[row] * rows[row * length + column]).sum::<f64>());
            }
        }
    }
}
