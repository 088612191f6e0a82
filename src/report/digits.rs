//! How many digits to print. Every rounding here weakens a claim, and none strengthens one.

use rug::Rational;

use crate::arith::decimal::{self, Toward};
use crate::refine::{Enclosure, Piece, Timeline, Verdict};

/// The most places added to keep a bound clear of a fence. It is past the resolution of the highest precision.
const EXTRA_PLACES: i32 = 400;

/// The number of places that shows `digits` significant digits of `value`.
fn places_for(value: &Rational, digits: i32) -> i32 {
    decimal::exponent(value).map_or(0, |exponent| digits - 1 - exponent)
}

/// Rounds to `digits` significant digits.
pub fn significant(value: &Rational, digits: i32, toward: Toward) -> Rational {
    decimal::round(value, places_for(value, digits), toward)
}

/// Rounds outwards to `places`, or to the fewest further places at which the result is `good`.
fn outwards(exact: &Enclosure, places: i32, good: impl Fn(&Enclosure) -> bool) -> Enclosure {
    let at = |places| Enclosure {
        lo: decimal::round(&exact.lo, places, Toward::Down),
        hi: decimal::round(&exact.hi, places, Toward::Up),
    };
    (places..places + EXTRA_PLACES).map(at).find(good).unwrap_or_else(|| at(places))
}

/// The width to round into: the one asked for, or a tenth more than there is where that was missed.
fn room(exact: &Enclosure, asked: Rational) -> Rational {
    let width = exact.width();
    if width < asked { asked } else { width * Rational::from((11, 10)) }
}

/// Whether each bound is still on its side of each fence.
fn clear_of(fences: &[Rational], exact: &Enclosure, rounded: &Enclosure) -> bool {
    fences
        .iter()
        .all(|fence| (exact.lo <= *fence || rounded.lo > *fence) && (exact.hi >= *fence || rounded.hi < *fence))
}

/// Rounds a value outwards, so that it still meets the relative width `asked` and reaches no new fence.
///
/// A small value keeps up to six significant digits, as far as they are known.
pub fn value(exact: &Enclosure, asked: &Rational, fences: &[Rational]) -> Enclosure {
    let room = room(exact, exact.scale() * asked);
    let known = if exact.lo == exact.hi { i32::MAX } else { places_for(&exact.width(), 1) };
    let places = places_for(&room, 2).max(places_for(&exact.least(), 6).min(known));
    let met = exact.width() < exact.scale() * asked;
    outwards(exact, places, |rounded| {
        rounded.width() <= if met { rounded.scale() * asked } else { room.clone() } && clear_of(fences, exact, rounded)
    })
}

/// Rounds an enclosure of many values outwards and their real `spread` down, each by under `asked / 100`.
pub fn spread(exact: &Enclosure, spread: &Rational, asked: &Rational, fences: &[Rational]) -> (Enclosure, Rational) {
    let places = places_for(&(exact.scale() * asked), 3).max(places_for(&exact.width(), 3).min(places_for(asked, 9)));
    (outwards(exact, places, |rounded| clear_of(fences, exact, rounded)), decimal::round(spread, places, Toward::Down))
}

/// Rounds a stretch of time outwards, so that it still meets the width `asked` and reaches no new fence.
pub fn time(exact: &Enclosure, asked: &Rational, fences: &[Rational]) -> Enclosure {
    if exact.lo == exact.hi && decimal::exact(&exact.lo).is_some() {
        return exact.clone();
    }
    let room = room(exact, asked.clone());
    outwards(exact, places_for(&room, 2), |rounded| rounded.width() <= room && clear_of(fences, exact, rounded))
}

/// Rounds each end of a window inwards, unless it is `exact` and has a finite decimal.
pub fn window(window: &Enclosure, exact: [bool; 2], asked: &Rational) -> Enclosure {
    if window.lo >= window.hi {
        return window.clone();
    }
    let places = places_for(asked, 4).max(places_for(&window.width(), 4));
    let end = |end: &Rational, exact: bool, toward| {
        if exact && decimal::exact(end).is_some() { end.clone() } else { decimal::round(end, places, toward) }
    };
    Enclosure { lo: end(&window.lo, exact[0], Toward::Up), hi: end(&window.hi, exact[1], Toward::Down) }
}

/// Rounds the undecided pieces and the crossings outwards, and cuts the pieces to `window`.
///
/// No undecided piece reaches the middle of a neighbour, so no decided piece is rounded away.
pub fn timeline(exact: &Timeline, window: &Enclosure, asked: &Rational) -> Timeline {
    let middle = |piece: &Piece| Rational::from(&piece.time.lo + &piece.time.hi) / 2;
    let middles: Vec<Rational> = exact.pieces.iter().map(middle).collect();
    let round = |stretch: &Enclosure| {
        let next = middles.partition_point(|middle| *middle < stretch.lo);
        time(stretch, asked, &middles[next.saturating_sub(1)..middles.len().min(next + 2)])
    };

    // Each piece is given by its end. A decided one ends where the rounded stretch after it starts.
    let mut ends: Vec<(Rational, Verdict)> = Vec::new();
    for (index, piece) in exact.pieces.iter().enumerate() {
        match exact.pieces.get(index + 1) {
            None => ends.push((window.hi.clone(), piece.verdict)),
            Some(_) if piece.verdict == Verdict::Undecided => ends.push((round(&piece.time).hi, piece.verdict)),
            Some(next) if next.verdict == Verdict::Undecided => ends.push((round(&next.time).lo, piece.verdict)),
            Some(_) => {
                let gap = round(&Enclosure { lo: piece.time.hi.clone(), hi: piece.time.hi.clone() });
                let open = (gap.lo < gap.hi).then_some((gap.hi, Verdict::Undecided));
                ends.extend([(gap.lo, piece.verdict)].into_iter().chain(open));
            }
        }
    }
    let mut rounded = Timeline { pieces: Vec::new(), crossings: exact.crossings.clone() };
    let mut edge = window.lo.clone();
    for (end, verdict) in ends {
        let hi = end.min(window.hi.clone()).max(edge.clone());
        let lo = std::mem::replace(&mut edge, hi.clone());
        rounded.pieces.push(Piece { time: Enclosure { lo, hi }, verdict });
    }
    for crossing in &mut rounded.crossings {
        let Enclosure { lo, hi } = round(&crossing.time);
        crossing.time = Enclosure {
            lo: if crossing.time.lo >= window.lo { lo.max(window.lo.clone()) } else { lo },
            hi: if crossing.time.hi <= window.hi { hi.min(window.hi.clone()) } else { hi },
        };
    }
    rounded
}

#[cfg(test)]
mod tests;
