//! Proves that amounts grow without bound in a finite time.
//!
//! Let some states start at or above `λ_j > 0`. Suppose that `x_j' >= c λ_j s^p`, with `c > 0` and `p > 1`, wherever
//! `x_j = λ_j s` for an `s >= 1` and the other such states are at least `λ_k s`. Then none of them is ever the first to
//! fall behind `λ s(t)`, where `s' = c s^p / 2` and `s(0) = 1`. That has no bound by the time `2 / (c (p - 1))`.

use foldhash::HashMap;
use rug::Rational;

use super::{Standstill, Stretch, messages};
use crate::arith::Interval;
use crate::flow::Stop;
use crate::symbolic::{Growth, Times};

/// The states that are tried together: those with at least these shares of the largest amount.
const COMPANY: [f64; 3] = [1.0, 1e-2, 1e-6];

/// A state that is thought to blow up.
struct Diverging {
    place: usize,
    /// `λ`: just under the lower bound of its amount.
    least: f64,
}

impl Standstill<'_> {
    /// The fault, if the flow blows up within the stretch.
    pub(super) fn blows_up(&self, stretch: &Stretch<'_>) -> Option<Stop> {
        let runner = |place: usize| Diverging { place, least: self.now[place].range_where_defined().lo().next_down() };
        let leader = (0..self.now.len()).map(runner).max_by(|a, b| a.least.total_cmp(&b.least))?;
        let proved = |share: &f64| {
            let runners: Vec<Diverging> =
                (0..self.now.len()).map(runner).filter(|it| it.least >= share * leader.least).collect();
            runners.iter().all(|own| self.escapes(own, &runners, stretch))
        };
        (leader.least > 1e-100 && COMPANY.iter().any(proved))
            .then(|| messages::blows_up(self.model, self.fluid.states[leader.place], leader.least, self.time.to_f64()))
    }

    /// Whether the state `own` has a `p >= 1 + δ` and a `c` with `2 / (c δ)` less than the length of the stretch. `δ` is
    /// the same for all states, so the least `c` and the least `p` serve them all.
    fn escapes(&self, own: &Diverging, runners: &[Diverging], stretch: &Stretch<'_>) -> bool {
        const DELTA: f64 = 1.0 / 64.0;
        let (fluid, mut done) = (self.fluid, HashMap::default());
        for (place, node) in fluid.state_nodes() {
            let Some(runner) = runners.iter().find(|runner| runner.place == place) else { continue };
            let most = if place == own.place { runner.least } else { f64::INFINITY };
            done.insert(node, Growth { factor: Interval::new(runner.least, most), power: 1.into() });
        }
        let facts = &mut fluid.supposing(self.region(Times::Between(self.time, &stretch.to)), stretch.states);
        let mut terms = Vec::new();
        for flux in &fluid.fluxes {
            let changes = flux.change.iter().filter(|(place, _)| *place == own.place);
            terms.extend(changes.map(|(_, by)| (Growth::of(flux.rate, facts, &mut done), by)));
        }
        let speed = Growth::sum(&terms);
        let pace = Interval::point(speed.factor.lo().max(0.0)) / Interval::point(own.least);
        let length = Interval::enclosing(&Rational::from(&stretch.to - self.time));
        speed.power >= 1.0 + DELTA && (pace * length).lo() > 2.0 / DELTA
    }
}
