//! How wide a tube to assume, and how much growth of the error to put up with before a shorter step is better.

use crate::arith::bound::{largest, up};

/// The rough sizes on one step.
#[derive(Clone, Copy)]
pub struct Allowance<'a> {
    /// Of each state.
    pub scale: &'a [f64],
    /// Of the error that the defect causes in each state.
    pub local: &'a [f64],
    /// Of the gap between each state's last guess and this one.
    pub jumps: &'a [f64],
    /// Of the incoming error in each state.
    pub incoming: &'a [f64],
    /// The relative error that a step may add.
    pub tolerance: f64,
    /// Whether the step is of a box of parameters.
    pub wide: bool,
}

/// The tubes to try first.
pub struct Walls {
    /// Twice the error that is plainly there.
    pub narrow: Vec<f64>,
    /// A wider one, which costs little while errors are tiny, and saves a second try.
    pub generous: Option<Vec<f64>>,
}

impl Allowance<'_> {
    /// The largest of some bounds, relative to the states' sizes.
    pub fn relative(&self, bounds: &[f64]) -> f64 {
        largest(bounds.iter().zip(self.scale).map(|(bound, scale)| bound / scale))
    }

    /// The relative error that this step is entitled to add.
    pub fn allowance(&self) -> f64 {
        let local = self.relative(self.local).max(self.relative(self.jumps));
        // A step of a box of parameters is far from its tolerance, and its error is real, so it gets less latitude.
        if self.wide { 1.2 * local + self.tolerance } else { 8.0 * local.max(self.tolerance) }
    }

    /// The same for what a frame leaves out, which may also be a small share of the error that it carries.
    pub fn allowance_of_frame(&self) -> f64 {
        // On a box of parameters the Jacobian is wide, and most of the growth that this causes is there however short
        // the steps are. Beyond a quarter for each step, the part that shorter steps would remove begins to tell.
        let share = if self.wide { 0.25 } else { 0.02 };
        self.allowance() + share * self.relative(self.incoming)
    }

    /// The tubes to try, given the bound on the error throughout the `last` step.
    pub fn walls(&self, last: &[f64]) -> Walls {
        let own: Vec<f64> =
            (0..self.scale.len()).map(|i| up(self.incoming[i] + self.jumps[i] + self.local[i])).collect();
        let narrow: Vec<f64> = own.iter().map(|own| 2.0 * own).collect();
        let generous = if self.relative(&own) < 1e-8 {
            let shared = 32.0 * self.relative(&own).max(self.tolerance);
            Some(narrow.iter().zip(self.scale).map(|(wall, scale)| wall + shared * scale).collect())
        } else if !self.wide && self.relative(last) < 1e-4 {
            Some(widened(narrow.clone(), last))
        } else {
            None
        };
        Walls { narrow, generous }
    }
}

/// The `walls`, moved out to leave room round the bounds `sup`.
pub fn widened(mut walls: Vec<f64>, sup: &[f64]) -> Vec<f64> {
    walls.iter_mut().zip(sup).for_each(|(wall, sup)| *wall = wall.max(1.5 * sup));
    walls
}
