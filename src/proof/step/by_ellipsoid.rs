//! The witness is a number of equal pieces, across each of which a power series carries an ellipsoid.
//!
//! On a piece, let `e(0) = G ξ + r(0)` with `|ξ| <= 1`, and let `Y` be the series from `Y(0) = G`. Then `e = Y ξ + r`,
//! where `r' = J r + (J Y - Y') ξ + d`. The comparison system bounds `r`, and its box is merged into the ellipsoid. The
//! cost is the number of entries of `J` times that of states, but grows with the fastest rate.

use rug::Rational;

use super::{Error, ErrorBounds, Tube};
use crate::arith::bound::{add_all, largest, up};
use crate::arith::transport::Transport;
use crate::arith::{Ellipsoid, Poly, Zoom};

/// How to carry an ellipsoid across one step. Any values are sound.
#[derive(Clone, Debug)]
pub struct Pieces {
    /// The number of equal pieces.
    pub count: usize,
    /// The damping of the series on each.
    pub damping: f64,
    /// The share of the carried error that one piece may add.
    pub accuracy: f64,
    /// Roughly the size of each state, and then of each hub.
    pub sizes: Vec<f64>,
    /// How many boxes the incoming error counts as.
    pub boxes: usize,
}

impl<'a> Tube<'a> {
    /// Carries the error as an ellipsoid. Gives also roughly the largest share of the error that a piece's series added.
    pub fn by_ellipsoid(&self, pieces: &Pieces) -> Option<(ErrorBounds<'a>, f64)> {
        let (size, count) = (self.sources.jumps.len(), pieces.count.max(1));
        let length = self.length() / count as f64;
        let (propagator, defect) = (self.comparison().propagator(length)?, self.sources.defect.bounds());
        let (mut set, mut start) = match self.sources.setting.error.ellipsoid() {
            Some(set) => (set.clone(), self.sources.jumps.clone()),
            None => (Ellipsoid::point(size).plus_box(&self.sources.start(), 1.0)?, vec![0.0; size]),
        };
        let entries = self.trimmed(pieces, length, 0.1);
        let (mut sup, mut waste) = (vec![0.0; size], 0.0);
        for index in 0..count {
            let relative = |bounds: &[f64]| largest(bounds.iter().zip(&pieces.sizes).map(|(bound, size)| bound / size));
            let level = relative(&set.radii());
            let goals: Vec<f64> = pieces.sizes[..size].iter().map(|size| pieces.accuracy * level * size).collect();
            let carried = self.transport(&entries, pieces, index, length).carry(&set, &goals);

            // The residuals are for a piece of length 1. Those of the hubs reach the states through `|J|`.
            let mut missed: Vec<f64> = carried.residuals[..size].iter().map(|residual| up(residual / length)).collect();
            self.comparison().spread(&mut [&vec![0.0; size], &carried.residuals[size..]].concat(), &mut missed);
            let rest = propagator.bound(&start, &add_all(&missed, &defect));
            sup.iter_mut().zip(add_all(&carried.sup, &rest.sup)).for_each(|(sup, now)| *sup = now.max(*sup));

            let share = relative(&missed) * length / level;
            let weight = f64::max(1.0 / (pieces.boxes + index + 1) as f64, share).min(0.5);
            set = carried.end.plus_box(&add_all(&rest.end, &carried.blur), weight)?;
            waste = f64::max(waste, share);
            start.fill(0.0);
        }
        Some((self.bounds(sup, Error::of_ellipsoid(set)), waste))
    }

    /// The entries of `J`, with what is below this `share` of the accuracy moved into their radii.
    fn trimmed(&self, pieces: &Pieces, length: f64, share: f64) -> Vec<Poly<f64>> {
        let trimmed = |(&(row, column), entry): (&(usize, usize), &Poly<f64>)| {
            entry.clone().truncated(usize::MAX, share * self.negligible(pieces, length, row, column))
        };
        self.linear.pattern.places.iter().zip(&self.slopes.jacobian).map(trimmed).collect()
    }

    /// Roughly the change in an entry that costs the accuracy, on a piece of this `length`.
    fn negligible(&self, pieces: &Pieces, length: f64, row: usize, column: usize) -> f64 {
        let time = if row < self.linear.pattern.size { length } else { 1.0 };
        pieces.accuracy * pieces.sizes[row] / pieces.sizes[column] / time
    }

    /// The equation on the piece with this `index`, in a time that runs from 0 to 1 on it.
    fn transport(&self, entries: &[Poly<f64>], pieces: &Pieces, index: usize, length: f64) -> Transport {
        let (pattern, count) = (&self.linear.pattern, pieces.count.max(1));
        let [from, to] = [index, index + 1].map(|end| Rational::from((2 * end, count)) - 1u8);
        let (zoom, mut transport) = (Zoom::new(&from, &to), Transport::new(pattern.size, pattern.hubs, pieces.damping));
        for (&(row, column), entry) in pattern.places.iter().zip(entries).filter(|(_, entry)| !entry.is_zero()) {
            let part = if count == 1 { entry.clone() } else { entry.zoomed(&zoom) };
            let part = part.truncated(usize::MAX, 0.5 * self.negligible(pieces, length, row, column));
            transport.add(row, column, if row < pattern.size { length } else { 1.0 }, part);
        }
        transport
    }
}
