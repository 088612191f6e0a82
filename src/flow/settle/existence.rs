//! Proves that a flow exists for ever, where no trap holds it.
//!
//! A flow can end only by leaving every compact set on which its rates have values. The facts hold until then, and so
//! does each bound below. Let `s` be 1 plus the sizes of a group of amounts, and let each `C` be bounded on each finite
//! stretch of time. By Grönwall's inequality, on such a stretch:
//!
//! 1. If `s' <= C s`, then `s` stays bounded. The next group's `C` may then read these amounts, as the births of
//!    predators read the prey. So it goes on, until all the amounts that some rate reads are bounded.
//! 2. A positive amount with `x' >= -C x` then stays away from zero. Any other may reach it, though its fact says
//!    that it is positive: `A / (A + B)` empties `A`, and has a value all the while.
//!
//! So the flow goes on if the rates have values wherever those amounts are positive, and the others are in the closure of
//! their signs. The rates are then bounded, and so are the amounts that no rate reads.

use rug::Rational;

use super::degree::{Degree, Degrees, SignedDegrees};
use crate::symbolic::{Fact, Facts, Fluid, Flux, Region};

/// No more groups than this are tried, since each try reads every rate.
const MOST_GROUPS: usize = 32;

/// The degree of an amount that is proved to stay bounded, and that of one in the group which makes up `s`.
const BOUNDED: Degree = Degree::Power(0);
const IN_GROUP: Degree = Degree::Power(1);

/// Whether the flow is proved to exist throughout `region`, given the `facts` that hold for as long as it does.
pub fn lasts(fluid: &Fluid, region: Region<'_>, facts: &Facts) -> bool {
    stays_bounded(fluid, facts) && keeps_its_rates(fluid, region, facts)
}

fn fluxes(fluid: &Fluid) -> impl Iterator<Item = &Flux> {
    fluid.transitions.iter().map(|(_, flux)| flux)
}

/// Step 1, for every amount that some rate reads. A group is cut down until nothing raises it faster than linearly.
fn stays_bounded(fluid: &Fluid, facts: &Facts) -> bool {
    let nodes = fluid.graph.below(fluxes(fluid).map(|flux| flux.rate));
    // The degree of an amount that no rate reads is never asked for.
    let mut amounts = vec![BOUNDED; facts.states.len()];
    fluid.state_nodes().filter(|(_, id)| nodes.binary_search(id).is_ok()).for_each(|(at, _)| amounts[at] = IN_GROUP);
    for _ in 0..MOST_GROUPS {
        let (mut degrees, mut too_fast) = (Degrees::new(fluid, facts, &amounts), Vec::new());
        for Flux { rate, change } in fluxes(fluid) {
            let (rate, change) = (degrees.of(*rate), change.iter().filter(|it| amounts[it.0] == IN_GROUP));
            if !is_linear(rate, change.clone(), facts) {
                // A sum is linear if each term is, so this finds at least one.
                too_fast.extend(change.filter(|&it| !is_linear(rate, [it], facts)).map(|it| it.0));
            }
        }
        if too_fast.is_empty() {
            if !amounts.contains(&Degree::Unknown) {
                return true;
            }
            if !amounts.contains(&IN_GROUP) {
                return false;
            }
            amounts.iter_mut().for_each(|it| *it = if *it == Degree::Unknown { IN_GROUP } else { BOUNDED });
        }
        too_fast.into_iter().for_each(|at| amounts[at] = Degree::Unknown);
    }
    false
}

/// Whether a `rate` with this `change` raises the sum of the sizes of those amounts by at most `C s`. The size of an amount
/// that is never negative moves as the amount does. Any other may move either way.
fn is_linear<'a>(rate: SignedDegrees, change: impl IntoIterator<Item = &'a (usize, Rational)>, facts: &Facts) -> bool {
    let (kept, signed): (Vec<_>, Vec<_>) = change.into_iter().partition(|it| facts.states[it.0].is_never_negative());
    let total = kept.into_iter().map(|it| &it.1).sum::<Rational>();
    (if signed.is_empty() { rate.weighted(&total).above } else { rate.size() }) <= Degree::Power(1)
}

/// Step 2, once the amounts that the rates read are bounded.
fn keeps_its_rates(fluid: &Fluid, region: Region<'_>, facts: &Facts) -> bool {
    let amounts = vec![BOUNDED; facts.states.len()];
    let mut degrees = Degrees::new(fluid, facts, &amounts);
    let mut reached = facts.states.clone();
    for Flux { rate, change } in fluxes(fluid) {
        for (place, by) in change {
            let (own, spares) = (facts.states[*place], degrees.of(*rate).weighted(by).below == Degree::Absent);
            if !own.is_never_negative() || !(spares || degrees.is_multiple(*rate, fluid.states[*place])) {
                reached[*place] = Fact::signed(own.sign().closure());
            }
        }
    }
    let reached = fluid.facts_given(region, reached);
    fluxes(fluid).all(|flux| reached.of(flux.rate).is_defined())
}
