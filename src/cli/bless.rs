//! Writes results into a spec's `expect` fields, and leaves the rest of its text alone.

use std::ops::Range;

use rug::Rational;

use crate::arith::decimal::{self, Toward};
use crate::audit::digits;
use crate::model::{Expect, Property};
use crate::refine::{Enclosure, Outcome, Verdict};

/// A replacement of some bytes of the spec.
pub type Edit = (Range<usize>, String);

/// The edit that makes `property` expect its `outcomes`, one for each start; `None` if no one expectation fits them.
pub fn edit(property: &Property, outcomes: &[&Outcome], width: &Rational) -> Option<Edit> {
    let numeric = matches!(property.expect, Some((Expect::Within(..), _)));
    let text = match outcomes[0].verdict.filter(|_| !numeric) {
        Some(verdict) if outcomes.iter().any(|outcome| outcome.verdict != Some(verdict)) => return None,
        Some(verdict @ (Verdict::True | Verdict::False)) => verdict.word().to_owned(),
        Some(verdict) => format!("\"{}\"", verdict.word()),
        None => {
            let values = outcomes.iter().map(|outcome| outcome.value.clone().or(outcome.range.clone()));
            value(&values.collect::<Option<Vec<_>>>()?.into_iter().reduce(|all, one| all.hull(&one))?, width)
        }
    };
    Some(match &property.expect {
        Some((_, place)) => (place.span.clone(), text),
        None => (property.end..property.end, format!(", expect: {text}")),
    })
}

/// A decimal within one unit of whose last digit the enclosure lies, or else a range round it.
fn value(enclosure: &Enclosure, width: &Rational) -> String {
    let Some(bounded) = enclosure.bounded() else {
        let [lo, hi] = [(&enclosure.lo, Toward::Down), (&enclosure.hi, Toward::Up)]
            .map(|(end, toward)| end.map(|end| digits::significant(end, 6, toward)).to_string());
        return if lo == hi { format!("\"{lo}\"") } else { format!("(\"{lo}\", \"{hi}\")") };
    };
    let places = -decimal::exponent(&(enclosure.scale() * width)).unwrap_or(0);
    let known = decimal::exponent(&bounded.width()).map_or(i32::MAX, |exponent| -exponent - 1);
    let middle = Rational::from(&bounded.lo + &bounded.hi) / 2u8;
    // A small value keeps six digits, as far as they are known.
    let places = places
        .max(decimal::exponent(enclosure.least().rational()).map_or(0, |exponent| 5 - exponent).min(known))
        .max(0);
    let unit = decimal::power_of_ten(-places);
    if bounded.width() < unit {
        let written = decimal::show(&decimal::round(&(middle + unit / 2u8), places, Toward::Down));
        let (whole, fraction) = written.split_once('.').unwrap_or((&written, ""));
        return format!("\"{whole}.{fraction:0<0$}\"", places as usize);
    }
    let (rounded, _) = digits::spread(enclosure, &0.into(), width, &[]);
    format!("(\"{}\", \"{}\")", rounded.lo, rounded.hi)
}

/// `text` with the `edits`, which are in order and do not overlap.
pub fn apply(text: &str, edits: &[Edit]) -> String {
    let mut text = text.to_owned();
    edits.iter().rev().for_each(|(span, replacement)| text.replace_range(span.clone(), replacement));
    text
}
