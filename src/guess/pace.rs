//! The length of steps.

use rug::Rational;

use crate::arith::{Poly, Real};

/// The most that one step is longer than the last.
const MAX_GROWTH: f64 = 32.0;
/// One step in this many is tried much too long, to see whether the error depends on the length as it should.
const PROBING: usize = 48;

/// How a step's error compares with what is allowed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fit {
    /// The error over the allowance.
    ratio: f64,
    /// The same for the errors that stand out from rounding, which alone say how much longer it could be.
    clear: f64,
}

impl Fit {
    /// A step that failed with no measure of by how much.
    pub const FAILED: Self = Self { ratio: f64::INFINITY, clear: f64::INFINITY };

    /// Takes in one error: the part that a shorter step would remove, the part that it would not, and the size of what
    /// it is the error of. That may be wrong by `tolerance` times its size, and is rounded in every step anyway.
    pub fn add<F: Real>(&mut self, avoidable: f64, noise: f64, size: f64, tolerance: f64) {
        let noise = noise + 4.0 * F::unit() * size;
        let ratio = avoidable / (tolerance * size + 4.0 * noise);
        let ratio = if ratio.is_nan() { f64::INFINITY } else { ratio };
        self.ratio = self.ratio.max(ratio);
        if avoidable > noise {
            self.clear = self.clear.max(ratio);
        }
    }
}

/// Chooses steps.
#[derive(Clone, Debug)]
pub struct Pace {
    /// The length to try next.
    pub length: f64,
    degree: usize,
    /// The length and ratio of the last try, if it was rejected, and how many in a row were.
    rejected: Option<(f64, f64)>,
    rejections: u32,
    /// The most that the next step may grow by.
    caution: f64,
    /// The ratio up to which a step fits. It rises above 1 where the error turns out not to fall with the step.
    lenience: f64,
    /// The length and ratio of the last step, if this one is a probe for that.
    probe: Option<(f64, f64)>,
    /// The steps that were taken.
    steps: usize,
}

impl Pace {
    /// Begins with this `length`.
    pub fn new(length: f64, degree: usize) -> Self {
        Self {
            length,
            degree,
            rejected: None,
            rejections: 0,
            caution: MAX_GROWTH,
            lenience: 1.0,
            probe: None,
            steps: 0,
        }
    }

    /// The exact length of the next step, with `left` to go. It has few bits unless it must be `precise`.
    pub fn propose(&self, left: &Rational, precise: bool) -> Rational {
        let rest = left.to_f64();
        let length = match self.length {
            length if length * if precise { 1.0 } else { 1.1 } >= rest => return left.clone(),
            length if precise => length,
            length => f64::from_bits(length.min(rest / 1.7).to_bits() & !0 << 46),
        };
        Rational::from_f64(length)
            .filter(|length| length.is_positive() && length < left)
            .unwrap_or_else(|| left.clone())
    }

    /// Whether a step's error is small enough.
    pub fn allows(&self, fit: Fit) -> bool {
        fit.ratio <= self.lenience
    }

    /// Shortens the step after one of this `length` did not `fit`. Tells whether there is any point in trying again.
    pub fn reject(&mut self, length: f64, fit: Fit) -> bool {
        if let Some((before, ratio)) = self.probe.take() {
            // An error in proportion to the step adds up to the same however short the steps are.
            let pointless = fit.ratio < 3.0 * ratio * length / before;
            (self.length, self.lenience) = if pointless { (length, 8.0 * fit.ratio) } else { (before, self.lenience) };
            return true;
        }
        let fit = Fit { ratio: fit.ratio / self.lenience, ..fit };
        let order = match self.rejected {
            Some((before, ratio)) if ratio.is_finite() => ((ratio / fit.ratio).ln() / (before / length).ln()).max(1.0),
            _ => self.degree as f64,
        };
        let least = [0.25f64, 0.1, 0.05, 0.01].get(self.rejections as usize).copied().unwrap_or(1e-3);
        let factor = match fit.ratio {
            f64::INFINITY => (2.0 * least).min(0.4),
            ratio => (0.3 / ratio).powf(1.0 / order.min(self.degree as f64)).clamp(least, 0.8),
        };
        (self.length, self.rejected, self.caution) = (length * factor, Some((length, fit.ratio)), 1.1);
        self.rejections += 1;
        self.rejections < 120 && self.length > 1e-290
    }

    /// Lengthens the step after one of this `length` did `fit`, as far as the `headroom` of its polynomials suggests.
    pub fn accept(&mut self, length: f64, fit: Fit, headroom: f64) {
        let (raw, fit) = (fit.ratio, Fit { ratio: fit.ratio / self.lenience, clear: fit.clear / self.lenience });
        let measured = (0.2 / fit.clear).powf(1.0 / self.degree as f64);
        // Where the last coefficients are all negligible, a small defect is the guess's own rounding, and not its truncation.
        let rounding = fit.clear < 0.25 && headroom > 1.3;
        let growth = if fit.clear > 1e-3 && !rounding { measured } else { headroom.max(1.25) };
        let deep = self.rejections > 2;
        let grown = length * growth.min(if deep { MAX_GROWTH } else { self.caution });
        // A step that was cut short by the end of a stretch says little about the next.
        self.length = if length < 0.7 * self.length && growth > 1.2 { grown.max(self.length) } else { grown };
        self.caution = if deep { MAX_GROWTH } else { (self.caution * self.caution * 1.1).min(MAX_GROWTH) };
        (self.rejected, self.rejections) = (None, 0);
        self.lenience = (self.lenience * if fit.ratio < 1e-2 { 0.25 } else { 0.95 }).max(1.0);
        let due = self.steps % PROBING == PROBING - 1 || (self.lenience > 1.0 && self.steps.is_multiple_of(4));
        self.probe = (due && fit.clear > 1e-2).then_some((length, raw));
        if self.probe.is_some() {
            self.length = 8.0 * length;
        }
        self.steps += 1;
    }
}

/// How much longer a step could be, going by how soon the coefficients of its `guess` fall below `allowed`.
pub fn headroom<F: Real>(guess: &Poly<F>, degree: usize, allowed: f64) -> f64 {
    let negligible = allowed.max(8.0 * F::unit() * guess.norm()) / 4.0;
    match guess.coefficients().iter().rposition(|coefficient| coefficient.mag() > negligible) {
        None | Some(0) => MAX_GROWTH,
        Some(last) => (guess.norm() / negligible).powf(1.0 / (last + 1) as f64 - 1.0 / degree as f64),
    }
}
