//! A guess `Y` at a step's transition matrix.

use super::{Collocation, MILD, Newton, System};
use crate::arith::{Jacobian, Matrix, Pattern, Poly, Scalar};
use crate::threads;

/// A rough frame is cheap, but its own error compounds. So only this many are used in one solve.
const ROUGH_FRAMES: usize = 100;
/// The columns that one thread takes at a time.
const BATCH: usize = 12;

/// The variational equation at the nodes.
struct Linear<'a> {
    pattern: &'a Pattern,
    values: &'a [f64],
    nodes: usize,
}

impl System<f64> for Linear<'_> {
    const NONLINEAR: bool = false;

    fn field(&mut self, x: &[f64], out: &mut [f64]) {
        self.pattern.multiply(self.values, self.nodes, x, out);
    }

    fn jacobian(&mut self, _: &[f64]) -> Vec<f64> {
        self.values.to_vec()
    }
}

/// Guesses the frames of one solve.
pub struct Frames {
    rough: Collocation<f64>,
    good: Collocation<f64>,
    newton: Newton,
    /// How many more may be rough.
    rough_left: usize,
}

impl Frames {
    /// With the method of `like`. Rough frames are always good enough for a `wide` error.
    pub fn new<P: Scalar>(like: &Collocation<P>, pattern: &Pattern, wide: bool) -> Self {
        Self {
            rough: like.in_doubles(8),
            good: like.in_doubles(16),
            newton: Newton::new(pattern.clone()),
            rough_left: if wide { usize::MAX } else { ROUGH_FRAMES },
        }
    }

    /// The columns of a guess at the solution of `Y' = J Y` from `start`, or from the identity.
    pub fn guess(
        &mut self,
        jacobian: Jacobian<'_>,
        start: Option<&Matrix>,
        scale: &[f64],
        length: f64,
    ) -> Option<Vec<Vec<Poly<f64>>>> {
        self.rough_left = self.rough_left.saturating_sub(1);
        let sizes = jacobian.with_hubs(scale);
        let mild = jacobian
            .means()
            .all(|(i, j, value)| i >= scale.len() || value.abs() * sizes[j] / sizes[i] * length < MILD / 1.5);
        let (collocation, goal) = if mild && self.rough_left > 0 {
            (&self.rough, 1e-5)
        } else {
            (&self.good, if scale.len() > BATCH { 1e-8 } else { 1e-10 })
        };
        let nodes = collocation.grid.size();
        let mut values = vec![0.0; jacobian.entries.len() * nodes];
        for (out, entry) in values.chunks_exact_mut(nodes).zip(jacobian.entries) {
            collocation.grid.add_values(entry.coefficients(), out);
        }
        let column = |newton: &mut Newton, j: usize| {
            let mut system = Linear { pattern: jacobian.pattern, values: &values, nodes };
            let start: Vec<f64> =
                (0..scale.len()).map(|i| start.map_or(f64::from(i == j), |start| start.entry(i, j).0)).collect();
            let scale: Vec<f64> = scale.iter().map(|own| own / scale[j]).collect();
            let guess = collocation.solve(&mut system, newton, &start, &(length / 2.0), (&scale, goal))?;
            let trimmed = |(entry, scale): (Poly<f64>, f64)| {
                entry.truncated(usize::MAX, goal / 100.0 * scale).without_remainder()
            };
            Some(guess.into_iter().zip(scale).map(trimmed).collect())
        };
        // The first column factors the Jacobian for them all.
        self.newton.stale = true;
        let (first, size) = (column(&mut self.newton, 0)?, scale.len());
        let batch = |index: usize| {
            let (mut newton, from) = (self.newton.clone(), 1 + index * BATCH);
            (from..size.min(from + BATCH)).map(|j| column(&mut newton, j)).collect::<Vec<_>>()
        };
        let rest = threads::map((size - 1).div_ceil(BATCH), 16 * (size * nodes).pow(2), batch);
        [Some(first)].into_iter().chain(rest.into_iter().flatten()).collect()
    }
}
