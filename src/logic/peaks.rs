//! The height and the time of a population's peak, or of its trough.

use rug::Rational;

use super::demand::StartTimes;
use super::engine::Engine;
use super::outcome::{Enclosure, Peak};
use super::plan::Amount;
use super::sample::Reading;
use crate::chain::Piecewise;
use crate::flow::Stop;
use crate::symbolic::Sign;

/// Which extreme.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Smallest,
    Largest,
}

/// Encloses one extreme of an amount over a `window`, to about `tolerance`, for every value of the parameters.
pub fn peak(
    engine: &dyn Engine,
    amount: &Amount,
    window: &StartTimes,
    side: Side,
    tolerance: f64,
) -> Result<Peak, Stop> {
    let span = window.domain.span();
    let settled = engine.settling().map(|settling| &settling.from);
    let cut = |times: &Enclosure| Enclosure { lo: times.lo.clone(), hi: settled.unwrap_or(&times.hi).clone() };
    let (head, certain) = (cut(span), window.certain.as_ref().map(cut));
    let sample = Reading::of(&*engine.curve(amount.output, &head)).throughout(&head, certain.as_ref(), tolerance)?;
    let (mut outer, mut reached) = (sample.outer, sample.reached);
    if let Some(settled) = settled {
        // The rest of time adds its own range, and the values come as close as one likes to the limit.
        let (rest, limit) =
            (engine.range(amount.output, &Enclosure::point(&(settled.clone() << 1u32))), engine.limit(amount.output));
        outer = outer.hull(&Enclosure::extended(rest));
        reached.at_most = reached.at_most.min(limit.outer.hi);
        reached.at_least = reached.at_least.max(limit.outer.lo);
    }
    let (value, level, beaten) = match side {
        Side::Smallest => (Enclosure { lo: outer.lo, hi: reached.at_most.clone() }, reached.at_most, Sign::POSITIVE),
        Side::Largest => (Enclosure { lo: reached.at_least.clone(), hi: outer.hi }, reached.at_least, Sign::NEGATIVE),
    };
    let high_enough = engine.numeric_signs(amount.output, span, &level).map(|&sign| sign != beaten);
    let possible = high_enough.zip(&turning(engine, amount, window), |&a, &b| a && b);
    Ok(Peak { value, at: times(&possible, span).unwrap_or_else(|| span.clone()) })
}

/// When an extreme may be taken or neared: at an end of the window, or where the derivative is not proved to have a sign.
/// It has none at a switch.
fn turning(engine: &dyn Engine, amount: &Amount, window: &StartTimes) -> Piecewise<bool> {
    let (Some(slope), Some(certain)) = (amount.slope, &window.certain) else { return Piecewise::new(true) };
    let signs = engine.numeric_signs(slope, window.domain.span(), Rational::ZERO);
    let mut outside = Piecewise::new(true);
    if !certain.is_point() {
        outside.push(&certain.lo, true, false);
        outside.push(&certain.hi, true, true);
    }
    signs.zip(&outside, |&sign, &outside| outside || !(sign == Sign::POSITIVE || sign == Sign::NEGATIVE))
}

/// Holds every time in `span` at which something is `possible`.
fn times(possible: &Piecewise<bool>, span: &Enclosure) -> Option<Enclosure> {
    let changes = possible.within(&span.lo, &span.hi).iter().map(|change| &change.time);
    let touched = |time: &&Rational| {
        *possible.at(time)
            || (**time > span.lo && *possible.before(time))
            || (**time < span.hi && *possible.after(time))
    };
    let found: Vec<&Rational> = [&span.lo].into_iter().chain(changes).chain([&span.hi]).filter(touched).collect();
    Some(Enclosure { lo: (*found.first()?).clone(), hi: (*found.last()?).clone() })
}
