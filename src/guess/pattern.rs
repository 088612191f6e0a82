//! Rough products, norms and means of a sparse Jacobian.

use crate::arith::{Jacobian, Pattern};

/// `sums += a * b`, entry by entry.
#[inline]
fn add_products(sums: &mut [f64], a: &[f64], b: &[f64]) {
    sums.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum += a * b);
}

impl Pattern {
    /// The product of the Jacobian and `x`, at each of `nodes` nodes. Each entry's and each state's values lie together.
    pub fn multiply(&self, values: &[f64], nodes: usize, x: &[f64], out: &mut [f64]) {
        // With the number of nodes known, the inner loop is a few vector instructions.
        match nodes {
            8 => self.multiply_at(values, 8, x, out),
            16 => self.multiply_at(values, 16, x, out),
            _ => self.multiply_at(values, nodes, x, out),
        }
    }

    #[inline(always)]
    fn multiply_at(&self, values: &[f64], nodes: usize, x: &[f64], out: &mut [f64]) {
        let (states, mut hubs) = (self.size * nodes, vec![0.0; self.hubs * nodes]);
        out.fill(0.0);
        for (&(row, column), values) in self.places.iter().zip(values.chunks_exact(nodes)) {
            let (to, from) = (row * nodes, column * nodes);
            let (earlier, to) = match to.checked_sub(states) {
                Some(hub) => hubs.split_at_mut(hub),
                None => (&mut hubs[..], &mut out[to..]),
            };
            let from = from.checked_sub(states).map_or_else(|| &x[from..], |hub| &earlier[hub..]);
            add_products(&mut to[..nodes], values, &from[..nodes]);
        }
    }

    /// The lesser of the maximum norm and the 1-norm, given the `sizes` of the entries.
    pub fn norm(&self, sizes: &[f64]) -> f64 {
        let start = || Vec::from_iter((0..self.size + self.hubs).map(|at| f64::from(at < self.size)));
        let ([mut across, mut down], mut sums) = ([start(), start()], vec![0.0; 2 * self.size]);
        for (&(row, column), size) in self.places.iter().zip(sizes) {
            let term = size * across[column];
            *if row < self.size { &mut sums[row] } else { &mut across[row] } += term;
        }
        for (&(row, column), size) in self.places.iter().zip(sizes).rev() {
            let term = size * down[row];
            *if column < self.size { &mut sums[self.size + column] } else { &mut down[column] } += term;
        }
        let largest = |sums: &[f64]| sums.iter().copied().fold(0.0, f64::max);
        largest(&sums[..self.size]).min(largest(&sums[self.size..]))
    }
}

impl Jacobian<'_> {
    /// The row, the column and roughly the mean of each entry.
    pub fn means(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.pattern.places.iter().zip(self.entries).map(|(&(row, column), entry)| (row, column, entry.head()))
    }

    /// The mean matrix by rows, with the hubs multiplied out.
    pub fn dense(&self) -> Vec<f64> {
        let size = self.pattern.size;
        let mut rows = vec![0.0; (size + self.pattern.hubs) * size];
        for (row, column, value) in self.means() {
            if column < size {
                rows[row * size + column] += value;
            } else {
                (0..size).for_each(|j| rows[row * size + j] += value * rows[column * size + j]);
            }
        }
        rows.truncate(size * size);
        rows
    }

    /// The sizes `scale` of the states, followed by those of the hubs.
    pub fn with_hubs(&self, scale: &[f64]) -> Vec<f64> {
        let mut sizes = scale.to_vec();
        sizes.resize(scale.len() + self.pattern.hubs, 1e-280);
        for (&(row, column), entry) in
            self.pattern.places.iter().zip(self.entries).take_while(|it| it.0.0 >= scale.len())
        {
            sizes[row] += entry.norm() * sizes[column];
        }
        sizes
    }
}
