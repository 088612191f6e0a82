//! A guess `Y` at a step's transition matrix, which carries the incoming error without wrapping it in a box.

use super::Residual;
use super::residual::Changes;
use super::slopes::Gradient;
use crate::arith::bound::up;
use crate::arith::{Matrix, Poly};
use crate::guess::{Collocation, Newton, System};

/// The variational equation at the nodes.
struct Linear<'a> {
    pattern: &'a [(usize, usize)],
    values: Vec<f64>,
    nodes: usize,
}

impl System<f64> for Linear<'_> {
    const NONLINEAR: bool = false;

    fn field(&mut self, x: &[f64], out: &mut [f64]) {
        let m = self.nodes;
        out.fill(0.0);
        for (&(row, column), values) in self.pattern.iter().zip(self.values.chunks_exact(m)) {
            out[row * m..].iter_mut().zip(values.iter().zip(&x[column * m..])).for_each(|(out, (a, x))| *out += a * x);
        }
    }

    fn jacobian(&mut self, _: &[f64]) -> Vec<f64> {
        self.values.clone()
    }
}

/// Exact polynomials, by column.
pub struct Frame {
    columns: Vec<Vec<Poly<f64>>>,
}

impl Frame {
    /// Guesses the solution of `Y' = J Y` from `start`, or from the identity. `jacobian` has an entry for each of `pattern`.
    pub fn guess(
        (collocation, newton): (&Collocation<f64>, &mut Newton),
        (pattern, jacobian): (&[(usize, usize)], &[Poly<f64>]),
        start: Option<&Matrix>,
        scale: &[f64],
        length: f64,
    ) -> Option<Self> {
        let (nodes, goal) = (collocation.grid.size(), if collocation.grid.size() > 8 { 1e-10 } else { 1e-5 });
        let mut values = vec![0.0; jacobian.len() * nodes];
        values
            .chunks_exact_mut(nodes)
            .zip(jacobian)
            .for_each(|(out, entry)| collocation.grid.add_values(entry.coefficients(), out));
        let mut system = Linear { pattern, values, nodes };
        newton.stale = true;
        let column = |j: usize| {
            let start: Vec<f64> =
                (0..scale.len()).map(|i| start.map_or(f64::from(i == j), |start| start.entry(i, j).0)).collect();
            let scale: Vec<f64> = scale.iter().map(|own| own / scale[j]).collect();
            let guess = collocation.solve(&mut system, newton, &start, &(length / 2.0), (&scale, goal))?;
            let trimmed = |(entry, scale): (Poly<f64>, f64)| {
                entry.truncated(usize::MAX, goal / 100.0 * scale).without_remainder()
            };
            Some(guess.into_iter().zip(scale).map(trimmed).collect())
        };
        Some(Self { columns: (0..scale.len()).map(column).collect::<Option<_>>()? })
    }

    /// Encloses `Y` at the start of the step, or at its `last` instant.
    pub fn at_end(&self, last: bool) -> Matrix {
        Matrix::balls(self.columns.len(), self.columns.len(), |i, j| {
            let value = self.columns[j][i].at_end(last);
            (value.head(), value.radius())
        })
    }

    /// At least `|Y e|` throughout the step, for `|e| <= radii`.
    pub fn reach(&self, radii: &[f64]) -> Vec<f64> {
        let row = |i: usize| up(self.columns.iter().zip(radii).map(|(column, radius)| column[i].sup() * radius).sum());
        (0..radii.len()).map(row).collect()
    }

    /// The columns of `J Y - Y'`, given each flux's partial derivatives. `pace` encloses `dτ/dt`.
    pub fn residuals(&self, changes: &Changes<f64>, gradients: &[Gradient], pace: &Poly<f64>) -> Vec<Residual> {
        let residual = |column: &Vec<Poly<f64>>| {
            Residual::new(
                changes,
                gradients.iter().map(|gradient| gradient.along(|state| &column[state])),
                column,
                pace,
            )
        };
        self.columns.iter().map(residual).collect()
    }
}
