//! How far refinement goes.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use rug::Rational;

use crate::arith::decimal;
use crate::flow::Listener;
use crate::interruption::Alarm;
use crate::model::Model;

/// Hears what the checker is doing: a short phrase, and the share of that stage that is done.
#[derive(Clone)]
pub struct Progress(pub Arc<Listener>);

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}

/// The demands on a check and its limits.
#[derive(Clone, Debug)]
pub struct Settings {
    /// A value is refined until `hi - lo <= width * max(1, |value|)`. `None` is `1e-9`, or `1e-3` beyond the real
    /// spread when a parameter is a range. Refinement leaves a tenth of it for printing to round into.
    pub width: Option<Rational>,
    /// Each crossing is refined to this width, again with a tenth to spare.
    pub time_width: Rational,
    /// The precision to start from. Above 53, the kernels on doubles are not used for any value of a single model.
    pub min_bits: u32,
    /// The precision at which refinement gives up.
    pub max_bits: u32,
    /// The time after which refinement gives up.
    pub timeout: Option<Duration>,
    /// Raising this ends refinement as the timeout does.
    pub alarm: Alarm,
    /// Whether to keep the tree of sub-formulas.
    pub detail: bool,
    /// Whether to map the parameter box.
    pub map: bool,
    /// The least number of times that the parameter box is halved, in all.
    pub least_halvings: usize,
    /// Whether a value is refined until it is inside or outside the range that its property expects, whatever its width.
    pub expectations: bool,
    /// Who hears of progress.
    pub progress: Option<Progress>,
}

impl Settings {
    /// Whether their alarm has been raised.
    pub fn is_interrupted(&self) -> bool {
        self.alarm.stops_work()
    }

    /// The width that is asked for, with the default filled in.
    pub fn width_for(&self, model: &Model) -> Rational {
        self.width.clone().unwrap_or_else(|| decimal::power_of_ten(if model.has_ranges() { -3 } else { -9 }))
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            width: None,
            time_width: Rational::from((1, 1_000_000)),
            min_bits: 53,
            max_bits: 256,
            timeout: None,
            alarm: Alarm::default(),
            detail: false,
            map: false,
            least_halvings: 0,
            expectations: false,
            progress: None,
        }
    }
}
