//! Sparse Jacobians with hubs.

use super::Poly;

/// Where a Jacobian has entries. Repeated entries add up.
///
/// Rows and columns from `size` on are hubs. A hub stands for the weighted sum in its row, which reads states and
/// earlier hubs. The hubs' rows come first, in ascending order.
#[derive(Clone, Debug, Default)]
pub struct Pattern {
    /// The number of states.
    pub size: usize,
    /// The number of hubs.
    pub hubs: usize,
    /// The row and the column of each entry.
    pub places: Vec<(usize, usize)>,
}

/// A Jacobian over one step.
#[derive(Clone, Copy)]
pub struct Jacobian<'a> {
    /// Where the entries are.
    pub pattern: &'a Pattern,
    /// The entries.
    pub entries: &'a [Poly<f64>],
}
