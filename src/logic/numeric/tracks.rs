//! Reads exact bounds off polynomial models.

use rug::Rational;

use crate::arith::bound::add_up;
use crate::arith::{LANES, Poly, Real, Scalar, Zoom};
use crate::chain::Track;
use crate::logic::outcome::{Attained, Enclosure};
use crate::logic::sample::{Bounds, Reached, Sample};

/// The most halvings of a segment in the search for an extreme, and the most pieces that wait to be searched.
const DEPTH: u32 = 30;
const PIECES: usize = 100_000;

/// One track that encloses some functions, or one that encloses lower bounds and one that encloses upper bounds.
pub struct Tracks<F>(pub Vec<Track<F>>);

/// Bounds on the least value of a function over time.
pub struct Least {
    /// At most every value.
    pub floor: f64,
    /// For some parameters, some value is at most this.
    pub attained: f64,
    /// For all parameters, some value is at most this.
    reached: f64,
    /// How the value rises with each parameter there. Those parameters are the corner towards which it falls.
    pub slopes: Vec<f64>,
}

/// Roughly how much the constant coefficient rises with each parameter.
fn slopes<F: Real>(value: &Poly<F>) -> Vec<f64> {
    let head = value.head();
    (1..F::PARTS.min(LANES + 1)).map(|lane| head.part(lane).rough()).collect()
}

/// The sample of a constant between two models.
pub fn between<F: Real>(lower: &Poly<F>, upper: &Poly<F>) -> Option<Sample> {
    let inner = |model: &Poly<F>| model.head().part(0).to_rational().zip(Rational::from_f64(model.overhang()));
    let ((high, above), (low, below)) = (inner(upper)?, inner(lower)?);
    Some(Sample {
        attained: Attained { at_most: high + above, at_least: low - below },
        slopes: slopes(lower),
        ..Sample::within(Enclosure { lo: lower.exact_bounds()?.0, hi: upper.exact_bounds()?.1 })
    })
}

/// Searches the `pieces` of a function for its least value, by halving those that may hold it, to about `tolerance`.
pub fn least<F: Real>(pieces: Vec<Poly<F>>, tolerance: f64) -> Least {
    let mut least = Least { floor: f64::INFINITY, attained: f64::INFINITY, reached: f64::INFINITY, slopes: Vec::new() };
    let (mut pending, mut best) = (pieces, f64::INFINITY);
    for depth in 0..=DEPTH {
        for end in pending.iter().flat_map(|value| [value.at_end(false), value.at_end(true)]) {
            let (lo, hi) = end.bounds();
            let at_corner = add_up(end.head().rough().next_up(), end.overhang());
            if at_corner < least.attained {
                (least.attained, least.slopes) = (at_corner, slopes(&end));
            }
            best = best.min(lo);
            least.reached = least.reached.min(hi);
        }
        for value in std::mem::take(&mut pending) {
            let lo = value.range().0;
            if depth < DEPTH && lo < best - tolerance - value.radius() / 8.0 && pending.len() < PIECES {
                pending.extend([false, true].map(|second| value.zoomed(&Zoom::half(second))));
            } else {
                least.floor = least.floor.min(lo);
            }
        }
    }
    least
}

impl<F: Real> Tracks<F> {
    /// The track of the lower bounds.
    pub fn lower(&self) -> &Track<F> {
        &self.0[0]
    }

    /// The track of the upper bounds.
    pub fn upper(&self) -> &Track<F> {
        &self.0[self.0.len() - 1]
    }
}

/// The models of one function that cover `span`.
fn pieces<F: Real>(track: &Track<F>, index: usize, span: &Enclosure) -> Vec<Poly<F>> {
    track.parts(&span.lo, &span.hi).map(|(segment, lo, hi)| segment.view(lo, hi).get(index).into_owned()).collect()
}

impl<F: Real> Bounds for Tracks<F> {
    fn span(&self) -> Enclosure {
        let (lo, hi) = self.lower().span();
        Enclosure { lo: lo.clone(), hi: hi.clone() }
    }

    fn at(&self, index: usize, time: &Enclosure) -> Option<Sample> {
        let hull = |track| pieces(track, index, time).iter().map(Poly::flattened).reduce(|all, one| all.hull(&one));
        between(&hull(self.lower())?, &hull(self.upper())?)
    }

    fn throughout(&self, index: usize, span: &Enclosure, tolerance: f64) -> Option<Sample> {
        let lowest = |track| least(pieces(track, index, span), tolerance);
        let highest = |track| least(pieces(track, index, span).iter().map(Poly::negated).collect(), tolerance);
        let (low, high) = (lowest(self.lower()), highest(self.upper()));
        let outer = Enclosure::of((low.floor, -high.floor))?;
        // Only an upper bound shows that a value is small, and only a lower bound that it is large.
        let (low, high) = if self.0.len() == 1 { (low, high) } else { (lowest(self.upper()), highest(self.lower())) };
        let exact = Rational::from_f64;
        let mut sizes = vec![0.0; low.slopes.len()];
        for segment in &self.lower().segments {
            sizes
                .iter_mut()
                .zip(slopes(&segment.values[index]))
                .for_each(|(size, slope)| *size = slope.abs().max(*size));
        }
        Some(Sample {
            outer,
            attained: Attained { at_most: exact(low.attained)?, at_least: exact(-high.attained)? },
            reached: Reached { at_most: exact(low.reached)?, at_least: exact(-high.reached)? },
            slopes: sizes,
        })
    }

    fn range(&self, index: usize, span: &Enclosure) -> Option<Enclosure> {
        let [lower, upper] = [self.lower(), self.upper()].map(|track| track.range(index, &span.lo, &span.hi));
        Enclosure::of((lower.0, upper.1))
    }
}
