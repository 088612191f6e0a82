//! The inner loops on doubles. Each is compiled for AVX with FMA as well, and picked at run time.
//!
//! A fused multiply-add rounds once where the plain form rounds twice, so one bound serves both.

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

#[inline(always)]
fn multiply_add<const FUSED: bool>(a: f64, b: f64, sum: f64) -> f64 {
    if FUSED { a.mul_add(b, sum) } else { a * b + sum }
}

/// Adds the weighted `rows` to a block of `N` sums that stays in registers.
#[inline(always)]
fn block<'a, const FUSED: bool, const N: usize>(out: &mut [f64], rows: impl Iterator<Item = (f64, &'a [f64])>) {
    let mut sums: [f64; N] = std::array::from_fn(|k| out[k]);
    for (weight, row) in rows {
        let row = &row[..N];
        sums = std::array::from_fn(|k| multiply_add::<FUSED>(weight, row[k], sums[k]));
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

dispatched! {
    /// `out += weights * rows`, for a matrix of `rows` that are each as long as `out`.
    pub fn combine(out: &mut [f64], weights: &[f64], rows: &[f64]) {
        let (length, mut done) = (out.len(), 0);
        while done < length {
            let rows = weights.iter().zip(rows.chunks_exact(length)).map(|(&weight, row)| (weight, &row[done..]));
            done += match length - done {
                16.. => (block::<FUSED, 16>(&mut out[done..], rows), 16).1,
                8.. => (block::<FUSED, 8>(&mut out[done..], rows), 8).1,
                4.. => (block::<FUSED, 4>(&mut out[done..], rows), 4).1,
                _ => (block::<FUSED, 1>(&mut out[done..], rows), 1).1,
            };
        }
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
