//! The set that holds the error between two steps.

use std::borrow::Cow;

use crate::arith::{Ellipsoid, Zonotope};

/// Encloses `x - p` between two steps.
#[derive(Clone, Debug)]
pub struct Error {
    /// A box.
    pub radii: Vec<f64>,
    shape: Shape,
}

/// A narrower set within the box.
#[derive(Clone, Debug)]
enum Shape {
    Box,
    Ellipsoid(Ellipsoid),
    Zonotope(Zonotope),
}

impl Error {
    /// A box.
    pub fn new(radii: Vec<f64>) -> Self {
        Self { radii, shape: Shape::Box }
    }

    pub(super) fn of_ellipsoid(set: Ellipsoid) -> Self {
        Self { radii: set.radii(), shape: Shape::Ellipsoid(set) }
    }

    pub(super) fn of_zonotope(set: Zonotope) -> Self {
        Self { radii: set.radii(), shape: Shape::Zonotope(set) }
    }

    /// Whether the box is all that is known.
    pub fn is_box(&self) -> bool {
        matches!(self.shape, Shape::Box)
    }

    /// Whether a zonotope is known.
    pub fn is_zonotope(&self) -> bool {
        matches!(self.shape, Shape::Zonotope(_))
    }

    /// An ellipsoid that holds the error, if one is known.
    pub(super) fn ellipsoid(&self) -> Option<&Ellipsoid> {
        if let Shape::Ellipsoid(set) = &self.shape { Some(set) } else { None }
    }

    /// A zonotope that holds the error.
    pub(super) fn zonotope(&self) -> Cow<'_, Zonotope> {
        match &self.shape {
            Shape::Box => Cow::Owned(Zonotope::from_box(&self.radii)),
            Shape::Ellipsoid(set) => Cow::Owned(set.zonotope()),
            Shape::Zonotope(set) => Cow::Borrowed(set),
        }
    }
}
