//! Proves that a transition takes agents from a state that is empty.

use super::{Standstill, Stretch, messages};
use crate::flow::{Role, Stop};
use crate::symbolic::{Fact, Sign, Times};

impl Standstill<'_> {
    /// The fault, if an agent's state is empty at some time of the stretch at which the flux out of it is positive.
    pub(super) fn passive(&self, stretch: &Stretch<'_>) -> Option<Stop> {
        let (fluid, ahead) = (self.fluid, self.ahead(stretch, None));
        let (at_start, region) =
            (self.region(Times::After(self.time)), self.region(Times::Between(self.time, &stretch.to)));
        self.outputs.iter().filter(|output| fluid.graph.is_nudged(output.node)).find_map(|output| {
            let Role::Rate { state, transition } = output.role else { return None };
            let (at, flux) = (fluid.place[state]?, fluid.rates[transition]);
            let flows = |region, states: &[Fact]| {
                fluid.supposing(region, states).emptying(state).fact(flux).sign() == Sign::POSITIVE
            };
            // The agent's rates had a bound until now, so the amount is not negative yet. If it is later, it has been zero.
            let drains = ahead.as_ref().is_some_and(|ahead| {
                let overdrawn = ahead.end[at].sign() == Sign::NEGATIVE;
                (overdrawn || (self.now[at].is_zero() && self.falls_from_zero(at, stretch, &ahead.throughout)))
                    && flows(region, &ahead.throughout)
            });
            let passive = drains || (self.now[at].is_zero() && flows(at_start, &self.now));
            passive.then(|| messages::passive(self.model, transition, state, self.time.to_f64()))
        })
    }

    /// Whether no transition raises the state at the place `at` while it is zero, so that it cannot fill.
    fn falls_from_zero(&self, at: usize, stretch: &Stretch<'_>, states: &[Fact]) -> bool {
        let region = self.region(Times::Between(self.time, &stretch.to));
        let mut facts = self.fluid.supposing(region, states).emptying(self.fluid.states[at]);
        self.fluid.fluxes.iter().all(|flux| {
            let mut own = flux.change.iter().filter(|(place, _)| *place == at);
            own.all(|(_, by)| !Sign::POSITIVE.within(facts.sign(flux.rate).times(Sign::of(by.cmp0()))))
        })
    }
}
