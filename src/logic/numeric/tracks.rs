//! Reads exact bounds off polynomial models.

use rug::Rational;

use crate::arith::{Dip, ExtRational, Poly, Real, Scalar, Zoom};
use crate::chain::Track;
use crate::logic::outcome::{Attained, Enclosure};
use crate::logic::sample::{Bounds, Lie, Reached, Sample};

/// The most halvings of a segment in the search for an extreme, and the most pieces that wait to be searched.
const DEPTH: u32 = 30;
const PIECES: usize = 100_000;
/// The same where each piece takes a search of the box. An isolated extreme keeps only a few waiting.
const VARYING_PIECES: usize = 128;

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
    /// The coordinates of the parameters for which that is attained.
    pub place: Vec<f64>,
}

/// Raises each entry of `most` to that of `more`. Missing entries are zero.
pub fn raise(most: &mut Vec<f64>, more: &[f64]) {
    most.resize(most.len().max(more.len()), 0.0);
    most.iter_mut().zip(more).for_each(|(most, more)| *most = more.max(*most));
}

/// Roughly the most that any of the `values` moves with each range.
pub fn moves<'a, F: Real>(values: impl IntoIterator<Item = &'a Poly<F>>) -> Vec<f64> {
    let mut most = Vec::new();
    for head in values.into_iter().filter_map(|value| value.coefficients().first()) {
        raise(&mut most, &head.moves());
    }
    most
}

/// The sample of the values of a model. What it calls attained is so at every `τ`.
pub fn sample<F: Real>(value: &Poly<F>) -> Option<Sample> {
    let (centre, low, high) = (value.head().part(0).to_rational()?, value.dip(), value.negated().dip());
    let shifted = |by: f64| Rational::from_f64(by).map(|by| ExtRational::Finite(by + &centre));
    Some(Sample {
        attained: Attained { at_most: shifted(low.attained)?, at_least: shifted(-high.attained)? },
        lie: Lie { moves: moves([value]), lowest: low.place, highest: high.place },
        ..Sample::within(Enclosure { lo: shifted(low.floor)?, hi: shifted(-high.floor)? })
    })
}

/// The sample of a quantity that lies between two others. Only an upper bound shows that a value is small, and only a
/// lower bound that it is large.
fn between(lower: Sample, upper: Sample) -> Sample {
    let mut moves = lower.lie.moves;
    raise(&mut moves, &upper.lie.moves);
    Sample {
        outer: Enclosure { lo: lower.outer.lo, hi: upper.outer.hi },
        attained: Attained { at_most: upper.attained.at_most, at_least: lower.attained.at_least },
        reached: Reached { at_most: upper.reached.at_most, at_least: lower.reached.at_least },
        lie: Lie { moves, lowest: upper.lie.lowest, highest: lower.lie.highest },
    }
}

/// Searches the `pieces` of a function for its least value, by halving those that may hold it, to about `tolerance`.
pub fn least<F: Real>(pieces: Vec<Poly<F>>, tolerance: f64) -> Least {
    let reached = if F::VARIES { reached_by_all(&pieces) } else { f64::INFINITY };
    let mut least = Least { floor: f64::INFINITY, attained: f64::INFINITY, reached, place: Vec::new() };
    // `best` is the least floor at an instant, which no halving can raise.
    let (mut pending, mut best) = (pieces, f64::INFINITY);
    for depth in 0..=DEPTH {
        let ends = pending.iter().flat_map(|value| [value.at_end(false), value.at_end(true)]);
        let mut ends: Vec<_> = ends.map(|end| (end.bounds(), end)).collect();
        ends.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        for ((lo, hi), end) in ends {
            if lo < least.attained {
                let Dip { floor, attained, place } = end.lowest();
                best = best.min(floor);
                if attained < least.attained {
                    (least.attained, least.place) = (attained, place);
                }
            }
            least.reached = least.reached.min(hi);
        }
        for value in std::mem::take(&mut pending) {
            let enough = best - tolerance - value.radius() / 8.0;
            let Floor { lo, unsearched } = floor_of(&value, enough);
            let has_room = depth < DEPTH && pending.len() < if F::VARIES { VARYING_PIECES } else { PIECES };
            if has_room && lo + unsearched < enough {
                pending.extend([false, true].map(|second| value.zoomed(&Zoom::half(second))));
            } else {
                least.floor = least.floor.min(lo);
            }
        }
    }
    least
}

/// An upper bound over the whole box at one instant, where that looks least. Any instant is sound.
fn reached_by_all<F: Real>(pieces: &[Poly<F>]) -> f64 {
    // The least may lie on either side of the end that two pieces share.
    const STARTS: usize = 3;
    const FIRST_STRIDE: f64 = 0.25;
    const HALVINGS: i32 = 10;
    let at = |piece: &Poly<F>, tau: f64| {
        let tau = Rational::from_f64(tau.clamp(-1.0, 1.0)).unwrap_or_default();
        piece.zoomed(&Zoom::new(&tau, &tau))
    };
    let mut starts = Vec::new();
    for piece in pieces {
        let coarse = [-1.0, -0.5, 0.0, 0.5, 1.0].map(|tau| (at(piece, tau).bounds().1, tau, piece));
        starts.extend(coarse.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)));
    }
    starts.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut reached = f64::INFINITY;
    for &(_, mut tau, piece) in starts.iter().take(STARTS) {
        let ceiling = |tau: f64| -at(piece, tau).negated().lowest().floor;
        let mut best = ceiling(tau);
        for halvings in (0..HALVINGS).filter(|_| piece.coefficients().len() > 1) {
            let stride = FIRST_STRIDE * 0.5f64.powi(halvings);
            for near in [tau - stride, tau + stride].into_iter().filter(|near| near.abs() <= 1.0) {
                let found = ceiling(near);
                if found < best {
                    (best, tau) = (found, near);
                }
            }
        }
        reached = reached.min(best);
    }
    reached
}

/// A lower bound on one piece.
struct Floor {
    lo: f64,
    /// Roughly how much too low it may be because the search of the box stopped, which halving the time would not mend.
    unsearched: f64,
}

/// The box is searched only if the plain bound is not high `enough`.
fn floor_of<F: Real>(value: &Poly<F>, enough: f64) -> Floor {
    let plain = value.range().0;
    if !F::VARIES || plain >= enough {
        return Floor { lo: plain, unsearched: 0.0 };
    }
    let ends = value.chord();
    let [first, last] = ends.each_ref().map(Poly::lowest);
    let lo = first.floor.min(last.floor).max(plain);
    Floor { lo, unsearched: (first.attained.min(last.attained) - lo - 2.0 * ends[0].radius()).max(0.0) }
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

    /// The sample of a function, from what `read` finds in each track.
    fn sample(&self, read: impl Fn(&Track<F>) -> Option<Sample>) -> Option<Sample> {
        let lower = read(self.lower())?;
        Some(if self.0.len() == 1 { lower } else { between(lower, read(self.upper())?) })
    }
}

/// The models of one function that cover `span`.
fn pieces<F: Real>(track: &Track<F>, index: usize, span: &Enclosure) -> Vec<Poly<F>> {
    track.parts(span.start(), &span.hi).map(|(segment, lo, hi)| segment.view(lo, hi).get(index).into_owned()).collect()
}

impl<F: Real> Bounds for Tracks<F> {
    fn span(&self) -> Enclosure {
        let (lo, hi) = self.lower().span();
        Enclosure::between(lo, hi.clone())
    }

    fn at(&self, index: usize, time: &Enclosure) -> Option<Sample> {
        let hull = |track: &_| pieces(track, index, time).iter().map(Poly::flattened).reduce(|all, one| all.hull(&one));
        self.sample(|track| sample(&hull(track)?))
    }

    fn throughout(&self, index: usize, span: &Enclosure, tolerance: f64) -> Option<Sample> {
        self.sample(|track| {
            let (pieces, exact) = (pieces(track, index, span), |end| Rational::from_f64(end).map(ExtRational::Finite));
            let (moves, negated) = (moves(&pieces), pieces.iter().map(Poly::negated).collect());
            // The search is in doubles. Of a function that hardly moves, the plain bounds at full precision say more.
            let plain = pieces.iter().map(|piece| piece.exact_bounds().map(|(lo, hi)| Enclosure::between(lo, hi)));
            let plain = plain.reduce(|all, one| Some(all?.hull(&one?)))??;
            let (low, high) = (least(pieces, tolerance), least(negated, tolerance));
            Some(Sample {
                outer: Enclosure::of((low.floor, -high.floor))?.intersection(&plain),
                attained: Attained { at_most: exact(low.attained)?, at_least: exact(-high.attained)? },
                reached: Reached { at_most: exact(low.reached)?, at_least: exact(-high.reached)? },
                lie: Lie { moves, lowest: low.place, highest: high.place },
            })
        })
    }

    fn range(&self, index: usize, span: &Enclosure) -> Option<Enclosure> {
        let [lower, upper] = [self.lower(), self.upper()].map(|track| track.range(index, span.start(), &span.hi));
        Enclosure::of((lower.0, upper.1))
    }
}
