//! How many digits to print. Every rounding here weakens a claim, and none strengthens one.

use rug::Rational;

use crate::arith::ExtRational;
use crate::arith::decimal::{self, Toward};
use crate::refine::{Bounded, Crossing, CrossingKind, Enclosure, Piece, Timeline, Verdict};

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

/// Whether it is finite, and has a finite decimal.
fn is_decimal(value: &ExtRational) -> bool {
    value.finite().and_then(decimal::exact).is_some()
}

/// An enclosure on its way to be printed or drawn. Ends in the wrong order are a bug, and never a result.
pub fn ordered(exact: &Enclosure) -> &Enclosure {
    assert!(exact.lo <= exact.hi, "an enclosure's lower bound is above its upper bound");
    exact
}

/// Rounds outwards to `places`, or to the fewest further places at which the result is `good`.
fn outwards(exact: &Enclosure, places: i32, good: impl Fn(&Enclosure) -> bool) -> Enclosure {
    let exact = ordered(exact);
    let at = |places| Enclosure {
        lo: exact.lo.map(|lo| decimal::round(lo, places, Toward::Down)),
        hi: exact.hi.map(|hi| decimal::round(hi, places, Toward::Up)),
    };
    (places..places.max(0) + EXTRA_PLACES).map(at).find(good).unwrap_or_else(|| at(places))
}

/// Rounds an enclosure with an infinite end. It is too wide anyway, so six digits of the other end will do.
fn unbounded(exact: &Enclosure, fences: &[ExtRational]) -> Enclosure {
    let finite = exact.lo.finite().or(exact.hi.finite());
    outwards(exact, finite.map_or(0, |end| places_for(end, 6)), |rounded| clear_of(fences, exact, rounded))
}

/// The width to round into: the one asked for, or a tenth more than there is where that was missed.
fn room(exact: &Bounded, asked: Rational) -> Rational {
    let width = exact.width();
    if width < asked { asked } else { width * Rational::from((11, 10)) }
}

/// Whether each bound is still on its side of each fence.
fn clear_of(fences: &[ExtRational], exact: &Enclosure, rounded: &Enclosure) -> bool {
    fences
        .iter()
        .all(|fence| (exact.lo <= *fence || rounded.lo > *fence) && (exact.hi >= *fence || rounded.hi < *fence))
}

/// Rounds a value outwards, so that it still meets the relative width `asked` and reaches no new fence.
///
/// A small value keeps up to six significant digits, as far as they are known.
pub fn value(exact: &Enclosure, asked: &Rational, fences: &[ExtRational]) -> Enclosure {
    let Some(bounded) = exact.bounded() else { return unbounded(exact, fences) };
    let room = room(&bounded, exact.scale() * asked);
    let known = if exact.lo == exact.hi { i32::MAX } else { places_for(&bounded.width(), 1) };
    let places = places_for(&room, 2).max(places_for(exact.least().rational(), 6).min(known));
    let met = exact.width() < exact.scale() * asked;
    outwards(exact, places, |rounded| {
        rounded.width() <= if met { rounded.scale() * asked } else { room.clone() } && clear_of(fences, exact, rounded)
    })
}

/// Rounds an enclosure of many values outwards and their real `spread` down, each by under `asked / 100`.
pub fn spread(
    exact: &Enclosure,
    spread: &ExtRational,
    asked: &Rational,
    fences: &[ExtRational],
) -> (Enclosure, ExtRational) {
    let Some(bounded) = exact.bounded() else {
        return (unbounded(exact, fences), spread.map(|spread| significant(spread, 3, Toward::Down)));
    };
    let places = places_for(&(exact.scale() * asked), 3).max(places_for(&bounded.width(), 3).min(places_for(asked, 9)));
    let spread = spread.map(|spread| decimal::round(spread, places, Toward::Down));
    (outwards(exact, places, |rounded| clear_of(fences, exact, rounded)), spread)
}

/// Rounds a stretch of time outwards, so that it still meets the width `asked` and reaches no new fence.
pub fn time(exact: &Enclosure, asked: &Rational, fences: &[ExtRational]) -> Enclosure {
    if exact.lo == exact.hi && is_decimal(&exact.lo) {
        return exact.clone();
    }
    let Some(bounded) = exact.bounded() else { return unbounded(exact, fences) };
    let room = room(&bounded, asked.clone());
    outwards(exact, places_for(&room, 2), |rounded| rounded.width() <= room && clear_of(fences, exact, rounded))
}

/// Rounds each end of a window inwards, unless it is `exact` and has a finite decimal.
pub fn window(window: &Enclosure, exact: [bool; 2], asked: &Rational) -> Enclosure {
    if window.lo >= window.hi {
        return window.clone();
    }
    let places = places_for(window.width().finite().map_or(asked, |width| width.min(asked)), 4);
    let end = |end: &ExtRational, exact: bool, toward| {
        if exact && is_decimal(end) { end.clone() } else { end.map(|end| decimal::round(end, places, toward)) }
    };
    Enclosure { lo: end(&window.lo, exact[0], Toward::Up), hi: end(&window.hi, exact[1], Toward::Down) }
}

/// Rounds the decided pieces inwards and the crossings outwards, and cuts the pieces to `window`.
///
/// A decided piece claims its open interval, or its instant if it has no width. So each printed one lies inside the
/// proved one, and what is left between them is undecided. No rounding reaches the middle of a neighbour, so the only
/// decided piece that can be lost is an instant with no finite decimal.
pub fn timeline(exact: &Timeline, window: &Enclosure, asked: &Rational) -> Timeline {
    if window.lo >= window.hi {
        return exact.clone();
    }
    let middles: Vec<ExtRational> = exact.pieces.iter().filter_map(|piece| piece.time.middle()).collect();
    let round = |stretch: &Enclosure| {
        let next = middles.partition_point(|middle| *middle < stretch.lo);
        time(stretch, asked, &middles[next.saturating_sub(1)..middles.len().min(next + 2)])
    };
    // What is given up at an end of a decided piece: the undecided neighbour there, or else the end itself.
    let given_up = |end: &ExtRational, neighbour: Option<&Piece>| match neighbour {
        None => Enclosure::point(end),
        Some(piece) if piece.verdict == Verdict::Undecided => round(&piece.time),
        Some(_) => round(&Enclosure::point(end)),
    };

    let mut tiling = Tiling { pieces: Vec::new(), edge: window.lo.clone() };
    for (index, Piece { time, verdict }) in exact.pieces.iter().enumerate() {
        if time.lo == time.hi {
            if time.is_inside(window) && is_decimal(&time.lo) {
                tiling.push(time.clone(), *verdict);
            }
        } else if *verdict != Verdict::Undecided {
            let before = index.checked_sub(1).map(|before| &exact.pieces[before]);
            let lo = given_up(&time.lo, before).hi.max(tiling.edge.clone());
            let hi = given_up(&time.hi, exact.pieces.get(index + 1)).lo.min(window.hi.clone());
            if lo < hi {
                tiling.push(Enclosure { lo, hi }, *verdict);
            }
        }
    }
    tiling.leave_open_until(&window.hi);

    let mut crossings = exact.crossings.clone();
    for crossing in &mut crossings {
        let Enclosure { lo, hi } = round(&crossing.time);
        crossing.time = Enclosure {
            lo: if crossing.time.lo >= window.lo { lo.max(window.lo.clone()) } else { lo },
            hi: if crossing.time.hi <= window.hi { hi.min(window.hi.clone()) } else { hi },
        };
    }
    // A piece that rounding alone has left open is listed too, and claims nothing.
    for piece in tiling.pieces.iter().filter(|piece| piece.verdict == Verdict::Undecided) {
        let next = crossings.partition_point(|crossing| crossing.time.hi < piece.time.lo);
        if !crossings.get(next).is_some_and(|crossing| crossing.time.meets(&piece.time)) {
            let (time, kind) = (piece.time.clone(), CrossingKind::Unresolved);
            crossings.insert(next, Crossing { time, kind, before: None, after: None, slope: None });
        }
    }
    Timeline { pieces: tiling.pieces, crossings }
}

/// Pieces laid from left to right, with undecided ones in the gaps.
struct Tiling {
    pieces: Vec<Piece>,
    /// Where the last piece ends.
    edge: ExtRational,
}

impl Tiling {
    /// Adds a piece, unless it starts before the edge.
    fn push(&mut self, time: Enclosure, verdict: Verdict) {
        if time.lo < self.edge {
            return;
        }
        self.leave_open_until(&time.lo);
        self.edge.clone_from(&time.hi);
        match self.pieces.last_mut() {
            Some(last) if last.verdict == verdict && verdict == Verdict::Undecided => last.time.hi = time.hi,
            _ => self.pieces.push(Piece { time, verdict }),
        }
    }

    fn leave_open_until(&mut self, end: &ExtRational) {
        if self.edge < *end {
            self.push(Enclosure { lo: self.edge.clone(), hi: end.clone() }, Verdict::Undecided);
        }
    }
}

#[cfg(test)]
mod tests;
