//! Exact enclosures, read off polynomial models.

use rug::Rational;

use super::{Band, Curve, Enclosure};
use crate::arith::bound::add_up;
use crate::arith::decimal::{self, Toward};
use crate::arith::{LANES, Poly, Real, Scalar, Zoom};
use crate::chain::Track;
use crate::flow::Stop;

/// All the values that a quantity takes over a box of parameters, and perhaps over a window of start times.
#[derive(Clone, Debug)]
pub struct Sample {
    /// Holds them all.
    pub outer: Enclosure,
    /// Some value is at most `inner.lo`, and some value is at least `inner.hi`. The two may be in either order.
    pub inner: Enclosure,
    /// Roughly how much it rises with each parameter, from the middle of the box to its side.
    pub slopes: Vec<f64>,
}

/// One function, between a lower and an upper track, which may be the same.
#[derive(Clone, Copy)]
pub struct Reading<'a, F> {
    /// One track, or the lower and the upper.
    pub tracks: &'a [Track<F>],
    /// The function's place in them.
    pub index: usize,
    /// Whether it is a probability.
    pub probability: bool,
    /// Whether the function is 1 minus the tracks'.
    pub negated: bool,
}

impl Sample {
    /// Of a constant between two models.
    pub fn between<F: Real>(lower: &Poly<F>, upper: &Poly<F>) -> Option<Self> {
        let inner = |model: &Poly<F>| model.head().part(0).to_rational().zip(Rational::from_f64(model.overhang()));
        let ((high, above), (low, below), head) = (inner(upper)?, inner(lower)?, lower.head());
        Some(Self {
            outer: Enclosure { lo: lower.exact_bounds()?.0, hi: upper.exact_bounds()?.1 },
            inner: Enclosure { lo: high + above, hi: low - below },
            slopes: (1..F::PARTS.min(LANES + 1)).map(|lane| head.part(lane).rough()).collect(),
        })
    }
}

/// Bounds the least value of `sign` times a function from below, and from above, to about `tolerance`.
fn lowest<F: Real>(track: &Track<F>, index: usize, negative: bool, tolerance: f64) -> (f64, f64) {
    let signed = |value: &Poly<F>| if negative { value.negated() } else { value.clone() };
    let mut pending: Vec<_> = track.segments.iter().map(|segment| (signed(&segment.values[index]), 0)).collect();
    let (mut outer, mut best, mut inner) = (f64::INFINITY, f64::INFINITY, f64::INFINITY);
    while !pending.is_empty() {
        for end in pending.iter().flat_map(|(value, _)| [value.at_end(false), value.at_end(true)]) {
            best = best.min(end.bounds().0);
            inner = inner.min(add_up(end.head().rough().next_up(), end.overhang()));
        }
        for (value, depth) in std::mem::take(&mut pending) {
            match value.range().0 {
                lo if depth < 30 && lo < best - tolerance - value.radius() / 8.0 && pending.len() < 100_000 => {
                    pending.extend([false, true].map(|second| (value.zoomed(&Zoom::half(second)), depth + 1)));
                }
                lo => outer = outer.min(lo),
            }
        }
    }
    (outer, inner)
}

impl<F: Real> Reading<'_, F> {
    fn ends(&self) -> [&Track<F>; 2] {
        [&self.tracks[0], &self.tracks[self.tracks.len() - 1]]
    }

    /// From the tracks' values to the function's.
    fn convert(&self, raw: Enclosure) -> Enclosure {
        let clip = |value: Rational| if self.probability { value.clamp(Rational::ZERO, Rational::ONE) } else { value };
        let raw = Enclosure { lo: clip(raw.lo), hi: clip(raw.hi) };
        if self.negated { Enclosure { lo: 1 - raw.hi, hi: 1 - raw.lo } } else { raw }
    }

    fn finish(&self, sample: Option<Sample>) -> Result<Sample, Stop> {
        let Sample { outer, inner, slopes } = sample.ok_or(Stop::Lost(self.tracks[0].span().0.to_f64()))?;
        let slopes = slopes.into_iter().map(|slope| if self.negated { -slope } else { slope }).collect();
        Ok(Sample { outer: self.convert(outer), inner: self.convert(inner), slopes })
    }

    /// At the one instant that `time` encloses.
    pub fn at(&self, time: &Enclosure) -> Result<Sample, Stop> {
        let [lower, upper] = self.ends().map(|track| {
            let parts = track
                .parts(&time.lo, &time.hi)
                .map(|(segment, lo, hi)| segment.view(lo, hi).get(self.index).flattened());
            parts.reduce(|all, one| all.hull(&one)).unwrap_or(Poly::UNKNOWN)
        });
        self.finish(Sample::between(&lower, &upper))
    }

    /// Over the whole of the tracks' span, to about `tolerance`.
    pub fn throughout(&self, tolerance: f64) -> Result<Sample, Stop> {
        let ([lower, upper], search) = (self.ends(), |track, negative| lowest(track, self.index, negative, tolerance));
        let outer = Enclosure::of((search(lower, false).0, -search(upper, true).0));
        let inner = Enclosure::of((search(upper, false).1, -search(lower, true).1));
        let sizes = |lane| {
            lower.segments.iter().map(|segment| segment.values[self.index].head().part(lane).mag()).fold(0.0, f64::max)
        };
        self.finish(outer.zip(inner).map(|(outer, inner)| Sample {
            outer,
            inner,
            slopes: (1..F::PARTS.min(LANES + 1)).map(sizes).collect(),
        }))
    }

    /// Encloses every value on a closed stretch of time.
    pub fn band(&self, time: Enclosure) -> Result<Band, Stop> {
        let [lower, upper] = self.ends().map(|track| track.range(self.index, &time.lo, &time.hi));
        let value = Enclosure::of((lower.0, upper.1)).ok_or(Stop::Lost(time.lo.to_f64()))?;
        Ok(Band { time, value: self.convert(value) })
    }

    /// Bands on `count` equal parts of `span`.
    pub fn bands(&self, span: &Enclosure, count: usize) -> Result<Vec<Band>, Stop> {
        instants(span, count)
            .windows(2)
            .map(|ends| self.band(Enclosure { lo: ends[0].clone(), hi: ends[1].clone() }))
            .collect()
    }

    /// The same, and a sample at each end of each part.
    pub fn curve(&self, name: String, span: &Enclosure, count: usize) -> Result<(Curve, Vec<Sample>), Stop> {
        let times: Vec<_> = instants(span, count).iter().map(Enclosure::point).collect();
        let samples = times.iter().map(|time| self.at(time)).collect::<Result<Vec<_>, _>>()?;
        let points =
            times.into_iter().zip(&samples).map(|(time, sample)| Band { time, value: sample.outer.clone() }).collect();
        Ok((Curve { name, points, bands: self.bands(span, count)? }, samples))
    }
}

/// The ends of `count` equal parts of `span`, of which the inner ones are rounded to short decimals.
pub fn instants(span: &Enclosure, count: usize) -> Vec<Rational> {
    let part = span.width() / count;
    let Some(exponent) = decimal::exponent(&part) else { return vec![span.lo.clone()] };
    let inner =
        (1..count).map(|index| decimal::round(&(Rational::from(&part * index) + &span.lo), 6 - exponent, Toward::Down));
    [span.lo.clone()].into_iter().chain(inner).chain([span.hi.clone()]).collect()
}
