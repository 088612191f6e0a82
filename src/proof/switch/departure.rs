//! The flow in a new mode, from an instant that is only known to lie in a bracket.

use rug::Rational;

use super::{TimeSpan, Zero};
use crate::arith::bound::{TINY, magnitude, up};
use crate::arith::{Poly, Real};
use crate::proof::Constants;
use crate::proof::values::{Known, Values, Weight};
use crate::symbolic::Facts;

/// The most times that a box round the amounts is widened. Each carries a change one state further down a chain.
const WIDENINGS: usize = 64;

/// The flow in one mode, from some instant within a span to its end.
pub struct Departure<'a, F: Real> {
    /// The mode's equations.
    pub constants: &'a Constants<'a, F>,
    /// The span.
    pub span: TimeSpan<'a>,
    /// What holds along its solution there.
    pub facts: &'a Facts,
}

impl<F: Real> Departure<'_, F> {
    /// Encloses the field at all times of the span, for amounts in `states`.
    fn field(&self, states: &[Poly<F>]) -> Vec<Poly<F>> {
        let mut values = Values::new(self.constants, self.span, states, Known::Near(self.facts));
        let mut field = vec![Poly::ZERO; states.len()];
        for flux in &self.constants.fluid.fluxes {
            let rate = values.get(flux.rate);
            flux.change.iter().for_each(|(at, by)| Weight::new(by).add(&mut field[*at], rate));
        }
        field
    }

    /// The same as constants, which also enclose its mean over any part of the span.
    pub fn mean_field(&self, states: &[Poly<F>]) -> Vec<Poly<F>> {
        self.field(states).iter().map(Poly::flattened).collect()
    }

    /// Another enclosure of the amounts from the `zero` on, given those at it and one such `tube`.
    pub fn narrowed(&self, zero: &Zero<F>, start: &[Poly<F>], tube: Vec<Poly<F>>) -> Vec<Poly<F>> {
        let field = self.field(&tube);
        let narrower = |((old, start), speed): ((Poly<F>, &Poly<F>), Poly<F>)| {
            let new = zero.integral(&speed).plus(start).tidy(self.constants.grid.size());
            if new.radius() < old.radius() { new } else { old }
        };
        tube.into_iter().zip(start).zip(field).map(narrower).collect()
    }

    /// Encloses the amounts throughout, given those at the instant.
    ///
    /// If `h |f| < r` on the box of radius `r` round them, the flow cannot be the first to reach its wall within the
    /// length `h`. It then lies between its start and that plus `h f`.
    pub fn tube(&self, start: &[Poly<F>]) -> Option<Vec<Poly<F>>> {
        let length = Rational::from(self.span.1 - self.span.0);
        let is_zero = |at: usize| self.facts.states[at].is_zero();
        let mut radii = vec![TINY; start.len()];
        for _ in 0..WIDENINGS {
            let widened = |at: usize| if is_zero(at) { Poly::ZERO } else { start[at].clone().widened(radii[at]) };
            let field = self.mean_field(&Vec::from_iter((0..start.len()).map(widened)));
            let moves: Vec<f64> = field.iter().map(|speed| up(magnitude(&length) * speed.sup())).collect();
            if (0..start.len()).all(|at| moves[at] < radii[at] || is_zero(at)) {
                let reach = |at: usize| field[at].times(&Poly::number(&length)).plus(&start[at]).hull(&start[at]);
                return Some((0..start.len()).map(|at| if is_zero(at) { Poly::ZERO } else { reach(at) }).collect());
            }
            radii.iter_mut().zip(moves).for_each(|(radius, moves)| *radius = radius.max(1.5 * moves + TINY));
        }
        None
    }
}
