//! Keeps the Jacobian sparse where many fluxes read one wide sum.
//!
//! Such a node becomes a hub: a further column, with a gradient of its own. By the chain rule any choice of hubs gives
//! the same Jacobian, so the choice bears on speed alone.

use super::calculus::TIME;
use super::{Builder, Id};

/// A node becomes a hub where that divides the number of entries by more than this. A hub hides the cancelling between
/// its path and the direct one, so a small gain is not worth it.
const GAIN: usize = 6;
/// Readers are counted up to here, which keeps the count linear in the size of the graph.
const READERS: usize = 64;

/// Partial derivatives by column. The states that are integrated come first, and then the hubs.
pub type Row = Vec<(usize, Id)>;

impl Builder<'_> {
    /// For each node, how many of the `roots` read it, up to [`READERS`].
    fn readers(&self, roots: &[Id]) -> Vec<usize> {
        let (mut counts, mut seen_by) = (vec![0; self.graph.size()], vec![usize::MAX; self.graph.size()]);
        for (index, &root) in roots.iter().enumerate() {
            let mut pending = vec![root];
            while let Some(id) = pending.pop() {
                if counts[id] < READERS && std::mem::replace(&mut seen_by[id], index) != index {
                    counts[id] += 1;
                    self.graph[id].each_operand(|operand| pending.push(operand));
                }
            }
        }
        counts
    }

    /// The rows of the `rates`, and those of the hubs, each of which reads only earlier hubs. `place` gives the column
    /// of each of the model's states, of which `size` have one.
    pub(super) fn rows(&mut self, rates: &[Id], place: &[Option<usize>], size: usize) -> (Vec<Row>, Vec<Row>) {
        let column = |at: usize| match at {
            TIME => None,
            _ if at < place.len() => place[at],
            _ => Some(at - place.len() + size),
        };
        let row =
            |gradient: &[(usize, Id)]| gradient.iter().filter_map(|&(at, slope)| Some((column(at)?, slope))).collect();
        // These gradients stop at hubs, so they are kept apart from the whole ones.
        let (whole, one, mut hubs) = (std::mem::take(&mut self.gradients), self.graph.number(1), Vec::new());
        for (id, readers) in self.readers(rates).into_iter().enumerate().filter(|(_, readers)| *readers > GAIN) {
            let gradient = self.gradient(id);
            if gradient.len() * readers > GAIN * (gradient.len() + readers) {
                self.gradients.insert(id, [(place.len() + hubs.len(), one)].into());
                hubs.push(row(&gradient));
            }
        }
        let rows = rates.iter().map(|&rate| row(&self.gradient(rate))).collect();
        self.gradients = whole;
        (rows, hubs)
    }
}
