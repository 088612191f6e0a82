//! Confidence intervals.

use rug::Rational;
use special::Beta;

use super::Estimate;
use super::sampling::Method;

/// The scores of some runs.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    runs: u64,
    /// The sums of the least and of the greatest scores.
    sums: [f64; 2],
    /// The sum of the squared distances of the least scores from their mean.
    scatter: f64,
}

/// What a run is scored by.
#[derive(Clone, Copy, Debug)]
pub enum Scale {
    /// 0 or 1.
    Probability,
    /// A reward, which no run can take outside these bounds. They may be infinite.
    Reward { least: f64, most: f64 },
}

/// Scores whose standard deviation is below this share of their mean differ by rounding alone.
const ROUNDING: f64 = 1e-12;

/// The `x` at which the regularised incomplete beta function reaches `level`.
fn beta_quantile(level: f64, a: f64, b: f64) -> f64 {
    let (normaliser, mut lo, mut hi) = (a.ln_beta(b), 0.0f64, 1.0);
    for _ in 0..80 {
        let middle = lo.midpoint(hi);
        *if middle.inc_beta(a, b, normaliser) < level { &mut lo } else { &mut hi } = middle;
    }
    hi
}

impl Tally {
    /// Adds one run.
    pub fn add(&mut self, sums: [f64; 2]) {
        self.merge(&Self { runs: 1, sums, scatter: 0.0 });
    }

    /// Adds other runs.
    pub fn merge(&mut self, other: &Self) {
        let (own, more) = (self.runs as f64, other.runs as f64);
        let apart = if self.runs == 0 || other.runs == 0 { 0.0 } else { self.sums[0] / own - other.sums[0] / more };
        self.scatter += other.scatter + apart * apart * own * more / (own + more).max(1.0);
        (self.runs, self.sums) = (self.runs + other.runs, [0, 1].map(|end| self.sums[end] + other.sums[end]));
    }

    /// The mean with its interval.
    pub fn estimate(&self, confidence: &Rational, scale: Scale) -> Estimate {
        let (runs, [least, most], tail) = (self.runs as f64, self.sums, Rational::from(1 - confidence).to_f64() / 2.0);
        let mean = least.midpoint(most) / runs.max(1.0);
        let all_alike = (self.scatter / runs).sqrt() <= ROUNDING * mean.abs();
        let (lo, hi, method) = if let (Scale::Reward { least, most }, true) = (scale, all_alike) {
            // There is no variance to go by. If a share `p` of all runs scored otherwise, these would be alike with
            // probability `(1 - p)^runs`; that bounds `p`, and those runs score within the reward's bounds.
            let others = -(tail.ln() / runs).exp_m1();
            (mean + others * (least - mean).min(0.0), mean + others * (most - mean).max(0.0), Method::AllAlike)
        } else if let Scale::Reward { .. } = scale {
            // `P(|T| > t) = I_x(ν / 2, 1 / 2)` at `x = ν / (ν + t^2)`. Past 1000 degrees of freedom, `t` barely falls.
            let freedom = (runs - 1.0).clamp(1.0, 1000.0);
            let quantile = (freedom / beta_quantile(2.0 * tail, freedom / 2.0, 0.5) - freedom).sqrt();
            let reach = quantile * (self.scatter / (runs - 1.0).max(1.0) / runs).sqrt();
            (mean - reach, mean + reach, Method::StudentT)
        } else {
            let lower = |hits: f64| if hits == 0.0 { 0.0 } else { beta_quantile(tail, hits, runs - hits + 1.0) };
            (lower(least), 1.0 - lower(runs - most), Method::ClopperPearson)
        };
        Estimate {
            mean,
            lo,
            hi,
            method,
            runs: self.runs,
            undecided: (most - least) as u64,
            redrawn: 0,
            inner_from_limit: false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn interval(runs: u64, hits: f64) -> (f64, f64) {
        let estimate =
            Tally { runs, sums: [hits; 2], scatter: 0.0 }.estimate(&Rational::from((95, 100)), Scale::Probability);
        (estimate.lo, estimate.hi)
    }

    #[test]
    fn clopper_pearson_matches_closed_forms_and_the_normal_limit() {
        assert!(interval(20, 0.0).0 == 0.0 && (interval(20, 0.0).1 - (1.0 - 0.025f64.powf(0.05))).abs() < 1e-9);
        assert!(interval(20, 20.0).1 == 1.0 && (interval(20, 20.0).0 - 0.025f64.powf(0.05)).abs() < 1e-9);
        assert!((interval(2, 1.0).0 - (1.0 - 0.975f64.sqrt())).abs() < 1e-9);
        let (lo, hi) = interval(100_000_000, 2e7);
        assert!((0.2 - lo - 1.959964 * 4e-5).abs() < 3e-8 && (hi - 0.2 - 1.959964 * 4e-5).abs() < 3e-8, "{lo} {hi}");
    }

    #[test]
    fn two_rewards_have_the_cauchy_quantile() {
        let mut tally = Tally::default();
        [1.0, 3.0].into_iter().for_each(|score| tally.add([score; 2]));
        let estimate = tally.estimate(&Rational::from((1, 2)), Scale::Reward { least: 0.0, most: 9.0 });
        assert!((estimate.lo - 1.0).abs() < 1e-9 && (estimate.hi - 3.0).abs() < 1e-9, "{estimate:?}");
    }
}
