//! The limit on the number of steps.

use crate::syntax::Diagnostic;

/// The most steps in one solve.
pub const MAX_STEPS: usize = 1_000_000;

/// The most steps of a flow that keeps so many `outputs` on each. It is lower for many, so that they fit in memory.
pub fn step_limit(outputs: usize) -> usize {
    const MOST_KEPT: usize = 8_000_000;
    const LEAST_STEPS: usize = 10_000;
    (MOST_KEPT / (outputs + 1)).clamp(LEAST_STEPS, MAX_STEPS)
}

/// Counts the steps of one solve.
pub struct StepBudget {
    limit: usize,
    steps: usize,
    /// The time left a while ago, and the progress in the while before that.
    milestone: (f64, f64),
}

impl StepBudget {
    /// For at most `limit` steps.
    pub fn new(limit: usize) -> Self {
        Self { limit, steps: 0, milestone: (f64::INFINITY, f64::INFINITY) }
    }

    /// Counts a step with this much time `left`, and the `next` one so long. Stops when the limit is reached, or plainly
    /// will be.
    pub fn count(&mut self, left: f64, next: f64) -> Result<(), Diagnostic> {
        const WHILE: usize = 512;
        let limit = self.limit;
        self.steps += 1;
        let mut hopeless = self.steps > limit;
        if self.steps.is_multiple_of(WHILE) {
            let (before, earlier) = self.milestone;
            let progress = if before.is_finite() { (before - left).max(next) } else { f64::INFINITY };
            hopeless |=
                earlier.is_finite() && progress < 2.0 * earlier && left / progress * WHILE as f64 > 20.0 * limit as f64;
            self.milestone = (left, progress);
        }
        if hopeless {
            let error = Diagnostic::too_large(format!(
                "at its pace so far, this would take more than the limit of {limit} steps"
            ));
            return Err(error.hint("shorten the horizon, or slow the fastest oscillation"));
        }
        Ok(())
    }
}
