//! The set that holds the error between two steps.

use std::borrow::Cow;

use crate::arith::Zonotope;

/// Encloses `x - p` between two steps.
#[derive(Clone, Debug)]
pub struct Error {
    /// A box.
    pub radii: Vec<f64>,
    /// A narrower set within it.
    set: Option<Zonotope>,
}

impl Error {
    /// A box.
    pub fn new(radii: Vec<f64>) -> Self {
        Self { radii, set: None }
    }

    pub(super) fn of_zonotope(set: Zonotope) -> Self {
        Self { radii: set.radii(), set: Some(set) }
    }

    /// Whether the box is all that is known.
    pub fn is_box(&self) -> bool {
        self.set.is_none()
    }

    /// A zonotope that holds the error.
    pub(super) fn zonotope(&self) -> Cow<'_, Zonotope> {
        self.set.as_ref().map_or_else(|| Cow::Owned(Zonotope::from_box(&self.radii)), Cow::Borrowed)
    }
}
