//! The witness is a frame: any matrix `Y` of polynomials, at best the step's transition matrix.
//!
//! Write `e = Y e(0) + r`, where `e(0)` is the error before the jump. Then `r(0) = (I - Y(0)) e(0) + jump`, and
//! `r' = J r + (J Y - Y') e(0) + d`. The first part carries the incoming error without wrapping it in a box. A comparison
//! system bounds the rest `r`, in the states themselves or in a basis.

use super::residual::Residual;
use super::{Basis, Error, ErrorBounds, Tube};
use crate::arith::bound::{add_all, up};
use crate::arith::metzler::Growth;
use crate::arith::{Matrix, Poly, Zonotope};
use crate::threads;

/// A frame on a tube.
pub struct Frame<'t, 'a> {
    tube: &'t Tube<'a>,
    /// The columns of `Y`, which are exact.
    columns: Vec<Vec<Poly<f64>>>,
    /// The columns of `J Y - Y'`.
    residuals: Vec<Residual>,
    /// Whether `Y(0)` is far from the identity, so that it pays to map the zonotope and not its box.
    partial: bool,
}

/// Bounds on `r`.
pub struct Rest<'f, 't, 'a> {
    frame: &'f Frame<'t, 'a>,
    /// Throughout the step.
    sup: Vec<f64>,
    /// At its end, `r` is in the sum of this zonotope and this box.
    modes: Option<Zonotope>,
    radii: Vec<f64>,
}

impl<'t, 'a> Frame<'t, 'a> {
    /// The frame with these `columns`. It is `partial` if it starts from a projection.
    pub fn new(tube: &'t Tube<'a>, columns: Vec<Vec<Poly<f64>>>, partial: bool) -> Self {
        let (size, pace) = (tube.sources.jumps.len(), Poly::pace(&tube.sources.length));
        assert!(columns.len() == size && columns.iter().all(|column| column.len() == size), "a frame is square");
        let exact = |column: Vec<Poly<f64>>| column.into_iter().map(Poly::without_remainder).collect();
        let columns: Vec<Vec<_>> = columns.into_iter().map(exact).collect();
        let (slopes, changes) = (&tube.slopes, &tube.linear.changes);
        let residual = |index: usize| {
            let column = &columns[index];
            let signals = slopes.with_hubs(column.clone());
            let mut fluxes = slopes.gradients.iter().map(|gradient| gradient.along(|at| &signals[at]));
            Residual::new(changes, &mut fluxes, column, &pace)
        };
        // A product of two polynomials takes about as long as a thousand multiply-adds in a matrix.
        let residuals = threads::map(size, 1000 * size * slopes.jacobian.len(), residual);
        Self { tube, residuals, columns, partial }
    }

    fn incoming(&self) -> &Error {
        self.tube.sources.setting.error
    }

    /// Encloses `Y` at the start of the step, or at its `last` instant.
    fn at_end(&self, last: bool) -> Matrix {
        Matrix::balls(self.columns.len(), self.columns.len(), |i, j| {
            let value = self.columns[j][i].at_end(last);
            (value.head(), value.radius())
        })
    }

    /// At least `|Y e(0)|` throughout the step.
    fn reach(&self) -> Vec<f64> {
        let radii = &self.incoming().radii;
        let row = |i: usize| up(self.columns.iter().zip(radii).map(|(column, radius)| column[i].sup() * radius).sum());
        (0..radii.len()).map(row).collect()
    }

    /// At least `|map e(0)|`.
    fn image(&self, map: &Matrix) -> Vec<f64> {
        if !self.partial {
            return map.reach(&self.incoming().radii);
        }
        let (image, blur) = self.incoming().zonotope().mapped(map);
        add_all(&image.radii(), &blur)
    }

    /// The parts of the forcing `d + (J Y - Y') e(0)`, each with a bound on what it is multiplied by.
    fn forcing(&self) -> Vec<(&Residual, f64)> {
        let columns = self.residuals.iter().zip(self.incoming().radii.iter().copied());
        [(&self.tube.sources.defect, 1.0)].into_iter().chain(columns).collect()
    }

    /// Bounds `r` by a box in the states.
    pub fn rest_in_states(&self) -> Option<Rest<'_, 't, 'a>> {
        let tube = self.tube;
        let propagator = tube.comparison().propagator(tube.length())?;
        let start = add_all(&self.image(&self.at_end(false).complement()), &tube.sources.jumps);
        let mut forcing = vec![0.0; start.len()];
        for (part, weight) in self.forcing() {
            forcing.iter_mut().zip(part.bounds()).for_each(|(sum, bound)| *sum = up(*sum + bound * weight));
        }
        let Growth { end, sup } = propagator.bound(&start, &forcing);
        Some(Rest { frame: self, sup, modes: None, radii: end })
    }

    /// Bounds `r` by a box in this `basis`.
    pub fn rest_in_modes(&self, basis: &Basis) -> Option<Rest<'_, 't, 'a>> {
        let tube = self.tube;
        let propagator = basis.comparison(&tube.slopes).propagator(tube.length())?;
        let left_out = self.image(&basis.inwards.times(&self.at_end(false).complement()));
        let start = basis.gather(&add_all(&left_out, &basis.inwards.reach(&tube.sources.jumps)));
        let growth = propagator.bound(&start, &basis.gather(&basis.project(&self.forcing())));
        let (modes, radii) = basis.as_set(&growth.end);
        Some(Rest { frame: self, sup: basis.in_states(&growth.sup), modes: Some(modes), radii })
    }
}

impl<'a> Rest<'_, '_, 'a> {
    /// At least `|r|` at the end of the step.
    pub fn end(&self) -> Vec<f64> {
        self.modes.as_ref().map_or_else(|| self.radii.clone(), |modes| add_all(&modes.radii(), &self.radii))
    }

    /// Bounds `e = Y e(0) + r`. Any `scale` is sound; it weighs the states where generators are merged.
    pub fn bounds(self, scale: &[f64]) -> ErrorBounds<'a> {
        let frame = self.frame;
        let (mut set, blur) = frame.incoming().zonotope().mapped(&frame.at_end(true));
        set.add_box(&add_all(&self.radii, &blur));
        self.modes.iter().for_each(|modes| set.add(modes));
        set.reduce(scale);
        frame.tube.bounds(add_all(&self.sup, &frame.reach()), Error::of_zonotope(set))
    }
}
