//! Isolates the zeros of an enclosed function: where it is proved positive, proved negative, or neither.

use rug::Rational;

use crate::arith::bound::up;
use crate::arith::{Interval, Poly, Real, Zoom};
use crate::chain::{Piecewise, Track};
use crate::symbolic::Sign;

/// The most times that a segment is narrowed, and the most pieces that are examined in it.
const DEPTH: u32 = 600;
const PIECES: usize = 20_000;
/// The edge of a stretch that is undecided for a box of parameters is found to within this many halvings of a piece.
const EDGE_DEPTH: u32 = 10;

/// The sign of `track[index] - level` over the track's span.
pub fn signs<F: Real>(track: &Track<F>, index: usize, level: &Poly<F>) -> Piecewise<Sign> {
    let (mut signs, mut explicit, mut last) = (None::<Piecewise<Sign>>, None, Sign::ANY);
    let mut mark =
        |time: &Rational, at: Sign, after: Sign| signs.get_or_insert_with(|| Piecewise::new(at)).push(time, at, after);
    for segment in &track.segments {
        let gap = segment.values[index].clone().minus(level);
        if segment.is_point() {
            explicit = Some(searched(&gap));
            continue;
        }
        let mut isolator = Isolator { found: Vec::new(), budget: PIECES };
        match segment.to.finite() {
            Some(to) => isolator.examine(gap, &segment.from, to, 0),
            None => isolator.found.push((segment.from.clone(), searched(&gap))),
        }
        for (time, sign) in isolator.found {
            // Each piece's proof covers its ends too, unless the function may jump there.
            mark(&time, explicit.take().unwrap_or_else(|| last.and(sign)), sign);
            last = sign;
        }
    }
    let end = explicit.unwrap_or(last);
    track.span().1.finite().into_iter().for_each(|time| mark(time, end, end));
    signs.unwrap_or_else(|| Piecewise::new(end))
}

/// The sign that the coefficients show at once.
fn evident<F: Real>(gap: &Poly<F>) -> Sign {
    match gap.range() {
        _ if gap.is_zero() => Sign::ZERO,
        (lo, _) if lo > 0.0 => Sign::POSITIVE,
        (_, hi) if hi < 0.0 => Sign::NEGATIVE,
        _ => Sign::ANY,
    }
}

/// The same, after a search of the box of parameters.
fn searched<F: Real>(gap: &Poly<F>) -> Sign {
    let is_positive =
        |gap: &Poly<F>| gap.chord().iter().all(|end| end.head().rough() > 0.0 && end.lowest().floor > 0.0);
    match evident(gap) {
        sign if sign != Sign::ANY || !F::VARIES => sign,
        _ if is_positive(gap) => Sign::POSITIVE,
        _ if is_positive(&gap.negated()) => Sign::NEGATIVE,
        _ => Sign::ANY,
    }
}

struct Isolator {
    /// The start and the sign of each piece.
    found: Vec<(Rational, Sign)>,
    budget: usize,
}

impl Isolator {
    fn examine<F: Real>(&mut self, gap: Poly<F>, from: &Rational, to: &Rational, depth: u32) {
        let sign = evident(&gap);
        self.budget = self.budget.saturating_sub(1);
        if sign != Sign::ANY || depth >= DEPTH || self.budget == 0 {
            return self.found.push((from.clone(), sign));
        }
        if gap.coefficients().len() <= 1 {
            return self.found.push((from.clone(), searched(&gap)));
        }
        // `gap = c_0 + c_1 τ ± (blur + bend)`, where no narrowing removes the blur.
        let centres: Vec<f64> = gap.coefficients().iter().map(F::rough).collect();
        let (head, slope, bend) = (centres[0], centres[1], f64::norm(&centres[2..]));
        let blur = gap.radius() + gap.spread();
        let rest = up(blur + bend + f64::unit() * gap.norm());
        let time = |tau: &Rational| Rational::from(to - from) * Rational::from(tau + 1u8) / 2u8 + from;
        let descend = |this: &mut Self, lo: &Rational, hi: &Rational| {
            this.examine(gap.zoomed(&Zoom::new(lo, hi)), &time(lo), &time(hi), depth + 1);
        };

        // An interval Newton step: outside `(-c_0 ± rest) / c_1` the line alone settles the sign.
        let zeros = (Interval::point(-head) + Interval::new(-rest, rest)) / Interval::point(slope);
        let (lo, hi) = (zeros.lo().next_down().max(-1.0), zeros.hi().next_up().min(1.0));
        let flat = bend <= blur / 8.0;
        if lo < hi && (hi - lo < 0.9 || flat) {
            let (lo, hi) = outwards(lo, hi);
            let [before, after] =
                if slope > 0.0 { [Sign::NEGATIVE, Sign::POSITIVE] } else { [Sign::POSITIVE, Sign::NEGATIVE] };
            self.found.extend((lo > -1).then(|| (from.clone(), before)));
            if Rational::from(&hi - &lo) < 1 {
                descend(self, &lo, &hi)
            } else if F::VARIES {
                self.trim(&gap.zoomed(&Zoom::new(&lo, &hi)), &time(&lo), &time(&hi), 0)
            } else {
                self.found.push((time(&lo), Sign::ANY))
            }
            self.found.extend((hi < 1).then(|| (time(&hi), after)));
        } else {
            descend(self, Rational::NEG_ONE, Rational::ZERO);
            descend(self, Rational::ZERO, Rational::ONE);
        }
    }

    /// For a nearly straight piece whose sign the spread over the box hides. A search of the box often shows it, at
    /// least towards one end.
    fn trim<F: Real>(&mut self, gap: &Poly<F>, from: &Rational, to: &Rational, depth: u32) {
        let sign = searched(gap);
        let has_clear_end = || [false, true].into_iter().any(|last| searched(&gap.at_end(last)) != Sign::ANY);
        if sign != Sign::ANY || depth == EDGE_DEPTH || self.budget == 0 || !has_clear_end() {
            return self.found.push((from.clone(), sign));
        }
        self.budget -= 1;
        let middle = Rational::from(from + to) >> 1u32;
        self.trim(&gap.zoomed(&Zoom::half(false)), from, &middle, depth + 1);
        self.trim(&gap.zoomed(&Zoom::half(true)), &middle, to, depth + 1);
    }
}

/// Rounds a part of `[-1, 1]` outwards to ends with few bits.
fn outwards(lo: f64, hi: f64) -> (Rational, Rational) {
    let grain = 2f64.powi(((hi - lo).log2() as i32 - 7).clamp(-52, -6));
    let exact = |end: f64| Rational::from_f64(end * grain).expect("the ends are finite");
    (exact((lo / grain).floor()), exact((hi / grain).ceil()))
}

#[cfg(test)]
mod tests;
