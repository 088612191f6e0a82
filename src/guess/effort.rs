//! How hard a sub-box is tried, and whether a higher order or a halving comes next.

use super::Level;
use crate::arith::Terms;

/// The first order is the highest with at most this many terms. So few cost little more than the work that is shared.
const FIRST_TERMS: usize = 20;
/// For one range the first order stops here, unless the model is so large that its frames cost more than its terms.
const FIRST_ORDER: usize = 6;
const FIRST_ORDER_IF_LARGE: usize = 13;
const LARGE: usize = 24;
/// The first order is 2 at least, unless that has more terms than this.
const QUADRATIC_TERMS: usize = 100;
/// The most terms, and the most in all the states together. A step's memory grows with both.
const MOST_TERMS: usize = 800;
const MOST_COEFFICIENTS: usize = 200_000;
/// A raise costs some four times as much as the last try. It pays if the error falls by this factor.
const GAIN: f64 = 2.5;
/// Roughly how much the flow magnifies the terms that are dropped.
const MAGNIFIED: f64 = 1e4;
/// A comparison is sharp if its error is below this share of its spread, and has an order to spare below the second.
const SHARP: f64 = 1.0 / 16.0;
const NEEDLESSLY_SHARP: f64 = 1e-4;

/// The orders that one survey may use.
#[derive(Clone, Copy)]
pub struct Ladder {
    ranges: usize,
    first_order: usize,
    last_order: usize,
    /// The relative error that a step may add at the first order.
    tolerance: f64,
    /// Whether the steps are to differ from those of an ordinary check.
    second_opinion: bool,
}

/// How wrong one try at a sub-box was.
#[derive(Clone, Copy, Debug)]
pub enum Miss {
    /// The enclosure was lost at this time.
    Lost(f64),
    Blurred {
        /// The error of the result, relative to its size.
        result: f64,
        /// The largest error of an undecided comparison, relative to its spread.
        comparison: f64,
    },
}

/// How a sub-box is tried.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The degree in the parameters.
    pub order: usize,
    /// Whether the steps have the tightest tolerance.
    pub fine: bool,
    /// The order of the last try at the same sub-box, and how it missed.
    last: Option<(usize, Miss)>,
    /// The halvings to go before a higher order is tried again, and as many as that will be next time.
    wait: usize,
    next_wait: usize,
}

impl Effort {
    /// With the tightest tolerance from now on, if it is to be `fine`.
    pub fn with_fine(self, fine: bool) -> Self {
        Self { fine: self.fine || fine, ..self }
    }
}

impl Miss {
    /// Whether no undecided comparison would gain much from a smaller error.
    pub fn is_sharp(self) -> bool {
        matches!(self, Self::Blurred { comparison, .. } if comparison < SHARP)
    }

    fn improves_on(self, last: Self, ranges: usize) -> bool {
        match (last, self) {
            // Halving every range costs `2^ranges` and carries the flow about twice as far. A raise costs `2^2`.
            (Self::Lost(before), Self::Lost(now)) => now > before * 2f64.powf(2.0 / ranges as f64),
            (Self::Lost(_), _) => true,
            (_, Self::Lost(_)) => false,
            (Self::Blurred { result: before, comparison: earlier }, Self::Blurred { result, comparison }) => {
                GAIN * result < before || (!last.is_sharp() && GAIN * comparison < earlier)
            }
        }
    }
}

impl Ladder {
    /// For a model of so many `ranges` and `states`, whose values are to have this `width`.
    pub fn new(ranges: usize, states: usize, width: f64, second_opinion: bool) -> Self {
        let most_terms = MOST_TERMS.min(MOST_COEFFICIENTS / states.max(1));
        let highest = |up_to: usize, terms: usize| {
            (2..=up_to).rfind(|&order| Terms::count_for(ranges, order) <= terms.min(most_terms)).unwrap_or(1)
        };
        let first = highest(if states < LARGE { FIRST_ORDER } else { FIRST_ORDER_IF_LARGE }, FIRST_TERMS.max(states));
        let first_order = first.max(highest(2, QUADRATIC_TERMS));
        // For an error of `e^-L`, the order `d` needs `e^(L n / d)` sub-boxes, and each costs `d^(2 n)`. That is least at
        // `d = L / 2`. For one range the products cost little, and a higher order still pays.
        let balanced = ((MAGNIFIED / width.min(1e-3)).ln() / 2.0).min(Terms::MAX_ORDER as f64) as usize;
        let last_order = highest(if ranges == 1 { balanced.max(FIRST_ORDER_IF_LARGE) } else { balanced }, MOST_TERMS)
            .max(first_order);
        let higher = |order: usize| if second_opinion { highest(order + 1, MOST_TERMS).max(order) } else { order };
        let (first_order, last_order) = (higher(first_order), higher(last_order).min(Terms::MAX_ORDER));
        Self { ranges, first_order, last_order, tolerance: (width * 1e-4).clamp(1e-14, 1e-7), second_opinion }
    }

    /// The number of terms at an order.
    pub fn terms(&self, order: usize) -> usize {
        Terms::count_for(self.ranges, order)
    }

    /// The effort for the whole box.
    pub fn first(&self) -> Effort {
        Effort { order: self.first_order, fine: false, last: None, wait: 0, next_wait: self.ranges }
    }

    /// The least effort that shows the slopes.
    pub fn linear(&self) -> Effort {
        Effort { order: 1, ..self.first() }
    }

    /// The accuracy of the steps. They are to add less error than the terms that are dropped.
    pub fn level(&self, effort: &Effort) -> Level {
        let tolerance = if effort.fine { 1e-14 } else { self.tolerance.min(0.1f64.powi(effort.order.min(11) as i32)) };
        let degree = if tolerance < 1e-9 { 12 } else { 8 } + usize::from(self.second_opinion);
        Level { bits: 53, degree, tolerance, floor: Level::COARSE_FLOOR }
    }

    /// The effort for another try at a sub-box with this `miss`, unless it is better halved.
    pub fn raised(&self, effort: &Effort, miss: Miss) -> Option<Effort> {
        if effort.wait > 0 || effort.last.is_some_and(|(_, last)| !miss.improves_on(last, self.ranges)) {
            return None;
        }
        let doubled = |&order: &usize| order == self.last_order || self.terms(order) >= 2 * self.terms(effort.order);
        let order = (effort.order + 1..=self.last_order).find(doubled)?;
        Some(Effort { order, last: Some((effort.order, miss)), ..*effort })
    }

    /// The effort for the halves of a sub-box with this `miss`. `for_map` tells that it is halved only for a map.
    pub fn halved(&self, effort: &Effort, miss: Miss, for_map: bool) -> Effort {
        let halved = Effort { last: None, wait: effort.wait.saturating_sub(1), ..*effort };
        match (effort.last, miss) {
            (_, Miss::Blurred { comparison, .. }) if for_map && comparison < NEEDLESSLY_SHARP && effort.order > 2 => {
                Effort { order: 2 * effort.order / 3, ..halved }
            }
            // A kink or a crossing that moves with the parameters yields only to halving. Waiting twice as long each
            // time keeps the tries that fail to a small share of the work.
            (Some((order, last)), _) if !miss.improves_on(last, self.ranges) => {
                Effort { order, wait: effort.next_wait, next_wait: 2 * effort.next_wait, ..halved }
            }
            _ => halved,
        }
    }
}
