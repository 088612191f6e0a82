//! Carries the error across an event, or across a switch whose time depends on the error.

use super::Error;
use crate::arith::bound::up;
use crate::arith::{Interval, Matrix};

/// The most states for which a box or an ellipsoid is made a zonotope, since every later step then needs a frame.
const SHAPED: usize = 64;

/// The linear maps `e -> D e + u (w . e)`, where `D` keeps some entries and makes the others zero.
pub struct Jump {
    /// The diagonal of `D`.
    pub kept: Vec<bool>,
    /// Encloses `u` and `w`, unless that term is absent.
    pub tilt: Option<[Vec<Interval>; 2]>,
}

impl Error {
    /// Encloses its image under every one of the maps.
    pub fn after(&self, Jump { kept, tilt }: &Jump) -> Self {
        let size = kept.len();
        if size == 0 || (tilt.is_none() && !kept.contains(&false)) {
            return self.clone();
        }
        if !self.is_zonotope() && (size > SHAPED || tilt.is_none()) {
            let along = |w: &[Interval]| up(w.iter().zip(&self.radii).map(|(w, radius)| up(w.mag() * radius)).sum());
            let pushed = tilt.as_ref().map(|[u, w]| (u, along(w)));
            let radius = |i: usize| {
                let own = if kept[i] { self.radii[i] } else { 0.0 };
                pushed.map_or(own, |(u, along)| up(own + up(u[i].mag() * along)))
            };
            return Self::new((0..size).map(radius).collect());
        }
        let entry = |i: usize, j: usize| {
            let own = Interval::point(f64::from(i == j && kept[i]));
            tilt.as_ref().map_or(own, |[u, w]| own + u[i] * w[j])
        };
        let (mut image, blur) = self.zonotope().mapped(&Matrix::enclosing(size, size, entry));
        image.add_box(&blur);
        Self::of_zonotope(image)
    }
}
