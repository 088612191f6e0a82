//! The set that holds the error between two steps.

use std::borrow::Cow;

use crate::arith::{Ellipsoid, Zonotope};

/// Encloses `x - p` between two steps.
#[derive(Clone, Debug)]
pub struct Error {
    /// A box.
    pub radii: Vec<f64>,
    shape: ErrorSet,
}

/// A narrower set within the box.
#[derive(Clone, Debug)]
enum ErrorSet {
    Box,
    Ellipsoid(Ellipsoid),
    Zonotope(Zonotope),
}

impl Error {
    /// A box.
    pub fn new(radii: Vec<f64>) -> Self {
        Self { radii, shape: ErrorSet::Box }
    }

    pub(super) fn of_ellipsoid(set: Ellipsoid) -> Self {
        Self { radii: set.radii(), shape: ErrorSet::Ellipsoid(set) }
    }

    pub(super) fn of_zonotope(set: Zonotope) -> Self {
        Self { radii: set.radii(), shape: ErrorSet::Zonotope(set) }
    }

    /// Whether the box is all that is known.
    pub fn is_box(&self) -> bool {
        matches!(self.shape, ErrorSet::Box)
    }

    /// Whether a zonotope is known.
    pub fn is_zonotope(&self) -> bool {
        matches!(self.shape, ErrorSet::Zonotope(_))
    }

    /// An ellipsoid that holds the error, if one is known.
    pub(super) fn ellipsoid(&self) -> Option<&Ellipsoid> {
        if let ErrorSet::Ellipsoid(set) = &self.shape { Some(set) } else { None }
    }

    /// A zonotope that holds the error.
    pub(super) fn zonotope(&self) -> Cow<'_, Zonotope> {
        match &self.shape {
            ErrorSet::Box => Cow::Owned(Zonotope::from_box(&self.radii)),
            ErrorSet::Ellipsoid(set) => Cow::Owned(set.zonotope()),
            ErrorSet::Zonotope(set) => Cow::Borrowed(set),
        }
    }
}
