//! Proves that a flow exists for ever, where no trap holds it.
//!
//! A flow can end only by leaving every compact set on which its rates have values. The facts hold until then, and so
//! does each bound below. Let `s` be 1 plus the sizes of the amounts that some rate reads, and let each `C` be bounded on
//! each finite stretch of time. By Grönwall's inequality, on such a stretch:
//!
//! 1. If `s' <= C s`, then `s` stays bounded.
//! 2. A positive amount with `x' >= -C s^p x` then stays away from zero. Any other may reach it, though its fact says
//!    that it is positive: `A / (A + B)` empties `A`, and has a value all the while.
//!
//! So the flow goes on if the rates have values wherever those amounts are positive, and the others are in the closure of
//! their signs. The rates are then bounded, and so are the amounts that no rate reads.

use rug::Rational;

use super::degree::{Degree, Degrees};
use crate::symbolic::{Fact, Facts, Fluid, Flux, Region};

/// Whether the flow is proved to exist throughout `region`, given the `facts` that hold for as long as it does.
pub fn lasts(fluid: &Fluid, region: Region<'_>, facts: &Facts) -> bool {
    let (fluxes, mut degrees) = (|| fluid.transitions.iter().map(|(_, flux)| flux), Degrees::new(fluid, facts));
    let (nodes, mut read) = (fluid.graph.below(fluxes().map(|flux| flux.rate)), vec![false; facts.states.len()]);
    fluid.state_nodes().for_each(|(place, id)| read[place] = nodes.binary_search(&id).is_ok());

    // Step 1. The size of an amount that is never negative moves as the amount does. Any other may move either way.
    let is_linear = |Flux { rate, change }: &Flux| {
        let (kept, signed): (Vec<_>, Vec<_>) =
            change.iter().filter(|it| read[it.0]).partition(|it| facts.states[it.0].is_never_negative());
        let (total, parts) = (kept.into_iter().map(|it| &it.1).sum::<Rational>(), degrees.of(*rate));
        (if signed.is_empty() { parts.weighted(&total).above } else { parts.size() }) <= Degree::Power(1)
    };
    if !fluxes().all(is_linear) {
        return false;
    }

    // Step 2.
    let mut reached = facts.states.clone();
    for Flux { rate, change } in fluxes() {
        for (place, by) in change {
            let (own, spares) = (facts.states[*place], degrees.of(*rate).weighted(by).below == Degree::Absent);
            if !own.is_never_negative() || !(spares || degrees.is_multiple(*rate, fluid.states[*place])) {
                reached[*place] = Fact::signed(own.sign().closure());
            }
        }
    }
    let reached = fluid.facts_given(region, reached);
    fluxes().all(|flux| reached.of(flux.rate).is_defined())
}
