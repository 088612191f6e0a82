//! How far the outermost thresholds may move without changing a verdict.

use rug::Rational;

use super::demand::{Domain, StartTimes};
use super::graph::{Kind, Mention, NodeId};
use super::outcome::Bounded;
use super::record::Evaluation;
use super::sample::Reading;
use super::signal::is_steady;
use crate::flow::Stop;
use crate::model::Relation;

/// How closely the extremes over a window are searched for. A margin is printed with few digits.
const TOLERANCE: f64 = 1e-9;

/// The margin of a decided formula, for every value of the parameters.
///
/// Over a window only a lone comparison has one: moving any threshold of a compound moves a crossing.
pub fn margin<'a>(
    all: &Evaluation<'a>,
    formula: Mention<'a>,
    state: usize,
    starts: &StartTimes,
) -> Result<Option<Rational>, Stop> {
    let Domain::Instant(time) = &starts.domain else {
        let lone = all.plan[formula.node].kind.is_comparison();
        return if lone { distance(all, formula.node, state, starts) } else { Ok(None) };
    };
    let mut distances = Vec::new();
    for comparison in all.plan.comparisons(formula) {
        // The verdict does not rest on a comparison that is undecided.
        if is_steady(&all.judged(comparison.node, state).truth, time) {
            distances.push(distance(all, comparison.node, state, starts)?);
        }
    }
    // `None` is the least, so one comparison without a distance leaves the formula without a margin.
    Ok(distances.into_iter().min().flatten())
}

/// How far the threshold of an outermost comparison may move with no change in whether it holds at all the `starts`.
///
/// It goes on holding while the threshold is beyond every value. It goes on failing while, for each value of the
/// parameters, some time gives a value beyond the threshold.
pub fn distance(
    all: &Evaluation<'_>,
    comparison: NodeId,
    state: usize,
    starts: &StartTimes,
) -> Result<Option<Rational>, Stop> {
    let read = |reading: Reading<'_>| match &starts.domain {
        Domain::Instant(time) => reading.at(time),
        domain => reading.throughout(domain.span(), starts.certain.as_ref(), TOLERANCE),
    };
    let (value, level, relation) = match all.plan[comparison].kind {
        Kind::Threshold(threshold) if let Some(reading) = all.reading(threshold.operator, state) => {
            (read(reading)?, all.numbers.get(threshold.level)?, threshold.relation)
        }
        Kind::Population(condition, relation) if condition.literal => {
            let gap = match read(Reading::of(&*all.engine.curve(condition.gap, starts.domain.span()))) {
                // It may have no bound over an endless window.
                Err(Stop::Lost(_)) if !starts.domain.span().is_finite() => return Ok(None),
                gap => gap?,
            };
            (gap, Bounded::exactly(Rational::ZERO), relation)
        }
        // A comparison of times is known only by its sign.
        _ => return Ok(None),
    };
    let (holds, fails) = match relation {
        Relation::Less | Relation::AtMost => (-(&value.outer.hi - &level.lo), &value.reached.at_least - &level.hi),
        Relation::Greater | Relation::AtLeast => (&value.outer.lo - &level.hi, -(&value.reached.at_most - &level.lo)),
    };
    // An infinite value is beyond every threshold, and no number says so.
    Ok(holds.max(fails).finite().filter(|distance| distance.is_positive()).cloned())
}
