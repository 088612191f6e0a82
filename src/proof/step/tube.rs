//! A tube round a guess, and bounds that hold for as long as the error stays in it.

use std::cell::OnceCell;

use super::Error;
use super::candidate::Sources;
use super::slopes::{Linearisation, Slopes};
use crate::arith::Jacobian;
use crate::arith::bound::add_all;
use crate::arith::metzler::Metzler;

/// The assumption `|e| <= walls`, with the Jacobian enclosed under it. Each `by_*.rs` adds a way to bound `e`.
pub struct Tube<'a> {
    pub(super) sources: &'a Sources<'a>,
    pub(super) linear: &'a Linearisation<'a>,
    pub(super) walls: Vec<f64>,
    pub(super) slopes: Slopes,
    pub(super) comparison: OnceCell<Metzler>,
}

/// Bounds on the error that hold up to the first time at which it reaches a wall.
pub struct ErrorBounds<'a> {
    pub(super) sources: &'a Sources<'a>,
    pub(super) walls: Vec<f64>,
    /// At least `|e|` throughout.
    pub(super) sup: Vec<f64>,
    /// Encloses `e` at the end.
    pub(super) end: Error,
    /// Whether no kink or switch can lie in the tube.
    pub(super) smooth: bool,
}

impl Sources<'_> {
    /// At least `|e|` at the start, after the jump.
    pub fn start(&self) -> Vec<f64> {
        add_all(&self.setting.error.radii, &self.jumps)
    }
}

impl<'a> Tube<'a> {
    /// Encloses the Jacobian.
    pub fn jacobian(&self) -> Jacobian<'_> {
        Jacobian { pattern: &self.linear.pattern, entries: &self.slopes.jacobian }
    }

    /// Its comparison matrix.
    pub fn comparison(&self) -> &Metzler {
        self.comparison.get_or_init(|| self.linear.comparison(&self.slopes))
    }

    /// Whether no kink or switch can lie in the tube.
    pub fn is_smooth(&self) -> bool {
        self.slopes.smooth
    }

    /// The step's length, within `2^-52` of it relatively.
    pub fn length(&self) -> f64 {
        self.sources.length.to_f64()
    }

    /// What a witness has shown under this tube's assumption.
    pub(super) fn bounds(&self, sup: Vec<f64>, end: Error) -> ErrorBounds<'a> {
        ErrorBounds { sources: self.sources, walls: self.walls.clone(), sup, end, smooth: self.slopes.smooth }
    }
}

impl ErrorBounds<'_> {
    /// At least `|e|` throughout.
    pub fn sup(&self) -> &[f64] {
        &self.sup
    }

    /// At least `|e|` at the end.
    pub fn end(&self) -> &[f64] {
        &self.end.radii
    }

    /// Whether the error is strictly inside the walls, and so never reaches one. A NaN is not inside.
    pub fn is_inside(&self) -> bool {
        let states = &self.sources.setting.facts.states;
        (0..states.len()).all(|i| self.sup[i] < self.walls[i] || states[i].is_zero())
    }
}
