//! Upper bounds on the solution of `y' = M y + g`, where `y` and `g` are not negative, nor is `M` off its diagonal.
//!
//! The solution grows with `y(0)`, with `g` and with each entry of `M`, so any of them may be rounded up.

mod series;
mod squares;
#[cfg(test)]
mod tests;

use series::Series;
use squares::Squares;

use super::bound::{largest, up};

/// The most multiply-adds that one bound may take.
const BUDGET: f64 = 4e9;

/// A square matrix with no negative entry off its diagonal, which may be sparse plus low rank.
///
/// Rows and columns past the diagonal's length are hubs. A hub stands for the weighted sum in its row, which reads
/// states and earlier hubs.
#[derive(Clone, Debug, Default)]
pub struct Metzler {
    /// The diagonal, to which the paths through hubs add.
    pub diagonal: Vec<f64>,
    /// The number of hubs.
    pub hubs: usize,
    /// The other entries: row, column and value. The hubs' rows come first, in ascending order.
    pub entries: Vec<(usize, usize, f64)>,
}

/// Bounds on a solution.
#[derive(Clone, Debug)]
pub struct Growth {
    /// At the end of the step.
    pub end: Vec<f64>,
    /// Throughout the step.
    pub sup: Vec<f64>,
}

/// The bounds over a step of one length, ready for any start and forcing.
pub struct Propagator(Way);

enum Way {
    /// The same series several times.
    Series(Series, usize),
    /// The cost of this one grows only with the logarithm of the fastest rate.
    Squares(Squares),
}

impl Metzler {
    /// Adds at least the product of the entries and `vector` to it: to its hubs in place, and to its states in `out`.
    pub fn spread(&self, vector: &mut [f64], out: &mut [f64]) {
        let size = self.diagonal.len();
        let (hubs, states) = self.entries.split_at(self.entries.partition_point(|entry| entry.0 >= size));
        hubs.iter().for_each(|&(row, column, value)| vector[row] += value * vector[column] + super::bound::TINY);
        states.iter().for_each(|&(row, column, value)| out[row] += value * vector[column]);
        out.iter_mut().for_each(|sum| *sum = up(*sum));
    }

    /// Prepares for a step whose length is within `2^-50` of `length`, relatively. Fails if an entry is not finite, or
    /// if it would take too long.
    pub fn propagator(&self, length: f64) -> Option<Propagator> {
        let values = self.diagonal.iter().copied().chain(self.entries.iter().map(|entry| entry.2));
        // One `up` covers the rounding of so many operations.
        if !(values.map(f64::abs).sum::<f64>() * length).is_finite() || self.entries.len() >= 1 << 20 {
            return None;
        }
        let (size, decay) = (self.diagonal.len() as f64, largest(self.diagonal.iter().map(|entry| -entry * length)));
        let pieces = (decay / Series::DECAY).ceil().max(1.0);
        // In scalar multiply-adds. Those of a dense product are about a tenth as dear.
        let stepping = (2.0 * decay + 16.0) * (self.entries.len() as f64 + 8.0 * size);
        let squaring = (decay.max(1.0).log2() + 20.0) * size * (size * size / 10.0 + 4.0 * size + 30.0);
        if stepping.min(squaring) > BUDGET {
            None
        } else if stepping <= squaring {
            Some(Propagator(Way::Series(Series::new(self, length / pieces), pieces as usize)))
        } else {
            Squares::new(self, length).map(|squares| Propagator(Way::Squares(squares)))
        }
    }
}

impl Propagator {
    /// Bounds the solution from `start` under the constant `forcing`.
    pub fn bound(&self, start: &[f64], forcing: &[f64]) -> Growth {
        match &self.0 {
            Way::Squares(squares) => squares.bound(start, forcing),
            Way::Series(series, pieces) => {
                let mut growth = series.bound(start, forcing);
                for _ in 1..*pieces {
                    let Growth { end, sup } = series.bound(&growth.end, forcing);
                    growth.sup.iter_mut().zip(sup).for_each(|(sup, later)| *sup = sup.max(later));
                    growth.end = end;
                }
                growth
            }
        }
    }
}
