//! The height and the time of a population's peak, or of its trough.

use rug::Rational;

use super::demand::StartTimes;
use super::engine::Engine;
use super::outcome::{Enclosure, Peak};
use super::plan::Amount;
use super::sample::Reading;
use crate::arith::ExtRational;
use crate::chain::Piecewise;
use crate::flow::Stop;
use crate::symbolic::Sign;

/// Which extreme.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extremum {
    Smallest,
    Largest,
}

/// Encloses one extreme of an amount over a `window`, to about `tolerance`, for every value of the parameters.
pub fn peak(
    engine: &dyn Engine,
    amount: &Amount,
    window: &StartTimes,
    side: Extremum,
    tolerance: f64,
) -> Result<Peak, Stop> {
    let span = window.domain.span();
    let settled = engine.settling().map(|settling| &settling.from);
    let cut = |times: &Enclosure| Enclosure { lo: times.lo.clone(), hi: settled.map_or(times.hi.clone(), Into::into) };
    let (head, certain) = (cut(span), window.certain.as_ref().map(cut));
    let sample = Reading::of(&*engine.curve(amount.output, &head)).throughout(&head, certain.as_ref(), tolerance)?;
    let (mut outer, mut reached) = (sample.outer, sample.reached);
    if let Some(settled) = settled {
        // The rest of time adds its own range, and the values come as close as one likes to the limit.
        let (rest, limit) =
            (engine.range(amount.output, &Enclosure::point(&(settled.clone() << 1u32))), engine.limit(amount.output));
        let mut rest = Enclosure::extended(rest);
        // An amount that never falls again, or never rises, is bounded on one side by where it stands.
        let trend = amount.slope.map_or(Sign::ANY, |slope| *engine.structural_signs(slope, Sign::ANY).last());
        if trend.within(Sign::NOT_NEGATIVE) {
            rest.lo.clone_from(&outer.lo);
        }
        if trend.times(Sign::NEGATIVE).within(Sign::NOT_NEGATIVE) {
            rest.hi.clone_from(&outer.hi);
        }
        outer = outer.hull(&rest);
        reached.at_most = reached.at_most.min(limit.outer.hi);
        reached.at_least = reached.at_least.max(limit.outer.lo);
    }
    if engine.settling().and_then(|it| it.trap.as_ref()).is_some_and(|trap| trap.diverging.contains(&amount.output)) {
        reached.at_least = ExtRational::Infinity;
    }
    let (value, level, beaten) = match side {
        Extremum::Smallest => {
            (Enclosure { lo: outer.lo, hi: reached.at_most.clone() }, reached.at_most, Sign::POSITIVE)
        }
        Extremum::Largest => {
            (Enclosure { lo: reached.at_least.clone(), hi: outer.hi }, reached.at_least, Sign::NEGATIVE)
        }
    };
    let ExtRational::Finite(level) = level else {
        return Ok(Peak { value, at: Enclosure::point(&ExtRational::Infinity) });
    };
    let high_enough = engine.numeric_signs(amount.output, span, &level).map(|&sign| sign != beaten);
    // A derivative says nothing across a jump, so it is used only where the flow is smooth.
    let turning = turning(engine, amount, window);
    let narrowed = |stretch: Enclosure| match engine.is_smooth(&stretch) {
        true => stretches(&turning, &stretch),
        false => vec![stretch],
    };
    let at = stretches(&high_enough, span).into_iter().flat_map(narrowed).reduce(|all, one| all.hull(&one));
    Ok(Peak { value, at: at.unwrap_or_else(|| span.clone()) })
}

/// When an extreme may be taken or neared: at an end of the window, or where the derivative is not proved to have a sign.
fn turning(engine: &dyn Engine, amount: &Amount, window: &StartTimes) -> Piecewise<bool> {
    let (Some(slope), Some(certain)) = (amount.slope, &window.certain) else { return Piecewise::new(true) };
    let signs = engine.numeric_signs(slope, window.domain.span(), Rational::ZERO);
    let mut outside = Piecewise::new(true);
    if !certain.is_point() {
        outside.push(certain.start(), true, false);
        certain.hi.finite().into_iter().for_each(|end| outside.push(end, true, true));
    }
    signs.zip(&outside, |&sign, &outside| outside || !(sign == Sign::POSITIVE || sign == Sign::NEGATIVE))
}

/// Closed stretches that hold every time in `span` at which something is `possible`.
fn stretches(possible: &Piecewise<bool>, span: &Enclosure) -> Vec<Enclosure> {
    let changes = possible.within(&span.lo, &span.hi).iter().map(|change| (&change.time).into());
    let mut found: Vec<Enclosure> = Vec::new();
    for time in &Vec::from_iter([span.lo.clone()].into_iter().chain(changes).chain([span.hi.clone()])) {
        match found.last_mut() {
            Some(last) if *time > span.lo && *possible.before(time) => last.hi.clone_from(time),
            _ if *possible.at(time) || (*time < span.hi && *possible.after(time)) => found.push(Enclosure::point(time)),
            _ => {}
        }
    }
    found
}
