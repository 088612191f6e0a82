//! The bound where some fluxes have no bounded gradient, as a root has none at zero.
//!
//! Such a steep flux is enclosed on the whole tube, and so becomes part of the defect. The others keep their Jacobian:
//! `e' = J e + N_tame f(p) + N_steep f(x) - p'`.
//!
//! A steep flux that lowers a state the more, the larger that state is, cannot push its error outwards. For `x_i >= 0`,
//! `N_i (f(x) - f(x with max(p_i, 0) for x_i))` is zero or has the sign of `-e_i`. So in the bound on `|e_i|` that flux
//! is read at `max(p_i, 0)`, and a tank that has run dry stays narrow.

use super::residual::Residual;
use super::{Candidate, Error, ErrorBounds};
use crate::arith::metzler::Growth;
use crate::arith::{Poly, Real};
use crate::proof::values::{Known, Values};
use crate::symbolic::{Fact, Flux, Region, Sign, Times};

/// Bounds, with an estimate of how much of each a shorter step would remove.
pub struct Steep<'a> {
    /// The bounds.
    pub bounds: ErrorBounds<'a>,
    /// The estimate, for each state.
    pub avoidable: Vec<f64>,
}

impl<F: Real> Candidate<'_, F> {
    /// Bounds the error on the tube with these `walls`, as a box.
    pub fn by_steep(&self, walls: &[f64]) -> Option<Steep<'_>> {
        let (constants, linear, length) =
            (self.equations.constants, &self.equations.linear, self.sources.length.to_f64());
        let slopes = linear.on_tube(constants, self, walls);
        let (tube, all) = (self.widened(walls), &constants.fluid.fluxes);
        let mut on_guess = self.values(self.guess());
        let tame = |(flux, steep): (&Flux, &bool)| if *steep { Poly::UNKNOWN } else { on_guess.get(flux.rate).clone() };
        let mut fluxes: Vec<Poly<F>> = all.iter().zip(&slopes.steep).map(tame).collect();
        // The range of a 0 / 0 has no Jacobian.
        if on_guess.relaxed {
            return None;
        }
        let steep: Vec<usize> = (0..all.len()).filter(|&at| slopes.steep[at]).collect();
        let defect = self.defect_with(&mut fluxes, &steep, &tube);
        let (mut forcing, mut slack) = (defect.bounds(), defect.slack);
        for state in 0..tube.len() {
            let damping: Vec<usize> = steep.iter().copied().filter(|&at| self.damps(&all[at], state)).collect();
            if !damping.is_empty() {
                let mut held = tube.clone();
                held[state] = self.guess()[state].negated().min(&Poly::ZERO).negated();
                let defect = self.defect_with(&mut fluxes.clone(), &damping, &held);
                (forcing[state], slack[state]) = (defect.bounds()[state], defect.slack[state]);
            }
        }
        let Growth { end, sup } = linear.comparison(&slopes).propagator(length)?.bound(&self.sources.start(), &forcing);
        let bounds =
            ErrorBounds { sources: &self.sources, walls: walls.to_vec(), end: Error::new(end), sup, smooth: false };
        Some(Steep { bounds, avoidable: slack.iter().map(|slack| slack * length).collect() })
    }

    fn values<'v>(&'v self, states: &'v [Poly<F>]) -> Values<'v, F> {
        let setting = &self.sources.setting;
        Values::new(self.equations.constants, setting.span, states, Known::Near(setting.facts))
    }

    /// Reads the `chosen` ones of the `fluxes` at `states`, and gives the defect of the guess with them.
    fn defect_with(&self, fluxes: &mut [Poly<F>], chosen: &[usize], states: &[Poly<F>]) -> Residual {
        let (all, mut values) = (&self.equations.constants.fluid.fluxes, self.values(states));
        chosen.iter().for_each(|&at| fluxes[at] = values.get(all[at].rate).clone());
        Residual::new(
            &self.equations.changes,
            &mut fluxes.iter().cloned(),
            self.guess(),
            &Poly::pace(&self.sources.length),
        )
    }

    /// Whether the state at the place `at` is never negative, and what `flux` adds to it never rises with it.
    fn damps(&self, flux: &Flux, at: usize) -> bool {
        let (constants, setting) = (self.equations.constants, &self.sources.setting);
        let Some((_, by)) = flux.change.iter().find(|change| change.0 == at) else { return false };
        let mut states = setting.facts.states.clone();
        let never_negative = std::mem::replace(&mut states[at], Fact::signed(Sign::NOT_NEGATIVE)).is_never_negative();
        let region = Region { times: Times::Between(setting.span.0, setting.span.1), ranges: constants.ranges };
        let trend = constants.fluid.supposing(region, &states).trend(flux.rate, constants.fluid.states[at]);
        never_negative && !Sign::POSITIVE.within(trend.times(Sign::of(by.cmp0())))
    }
}
