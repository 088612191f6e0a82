//! Exact enclosures, read off enclosed functions of time.

use rug::Rational;

use super::outcome::{Attained, Band, Bounded, Curve, Enclosure};
use crate::arith::ExtRational;
use crate::arith::decimal::{self, Toward};
use crate::flow::Stop;

/// All the values that a quantity takes over a box of parameters, and perhaps over a window of start times.
#[derive(Clone, Debug)]
pub struct Sample {
    /// Holds them all.
    pub outer: Enclosure,
    /// What some value of the parameters gives.
    pub attained: Attained,
    /// What each value of the parameters gives.
    pub reached: Reached,
    /// How it depends on the parameters.
    pub lie: Lie,
}

/// Roughly how a quantity depends on the ranges of a box, each of which is stretched to `[-1, 1]`. It proves nothing.
/// The lists are empty where it depends on none.
#[derive(Clone, Debug, Default)]
pub struct Lie {
    /// How far it moves with each range.
    pub moves: Vec<f64>,
    /// The coordinates at which it is least.
    pub lowest: Vec<f64>,
    /// Those at which it is greatest.
    pub highest: Vec<f64>,
}

/// For **every** value of the parameters there are start times that give such values, or come as close as one likes.
/// A verdict on a box may rest on this, and never on [`Attained`].
#[derive(Clone, Debug)]
pub struct Reached {
    /// At some time the value is at most this.
    pub at_most: ExtRational,
    /// At some time the value is at least this.
    pub at_least: ExtRational,
}

/// Some functions of time, each between a lower and an upper enclosure. `None` means that nothing is known.
pub trait Bounds: Send + Sync {
    /// The times that it covers.
    fn span(&self) -> Enclosure;

    /// One function at the one instant that `time` encloses.
    fn at(&self, index: usize, time: &Enclosure) -> Option<Sample>;

    /// One function at every time of `span`, to about `tolerance`.
    fn throughout(&self, index: usize, span: &Enclosure, tolerance: f64) -> Option<Sample>;

    /// Holds every value of one function on `span`. It is quicker than `throughout`, and may be wider.
    fn range(&self, index: usize, span: &Enclosure) -> Option<Enclosure>;
}

/// One function.
#[derive(Clone, Copy)]
pub struct Reading<'a> {
    /// Its enclosures.
    pub bounds: &'a dyn Bounds,
    /// Its place in them.
    pub index: usize,
    /// Whether it is a probability.
    pub probability: bool,
    /// Whether the function is 1 minus the one that is enclosed.
    pub negated: bool,
}

impl Sample {
    /// Of a quantity of which nothing is known but that it has a value in `outer`.
    pub fn within(outer: Enclosure) -> Self {
        Self {
            attained: Attained { at_most: outer.hi.clone(), at_least: outer.lo.clone() },
            reached: Reached { at_most: outer.hi.clone(), at_least: outer.lo.clone() },
            outer,
            lie: Lie::default(),
        }
    }

    /// The part of its width that is not proved to be real.
    pub fn blur(&self) -> ExtRational {
        let (Enclosure { lo, hi }, Attained { at_most, at_least }) = (&self.outer, &self.attained);
        if at_least <= at_most {
            return self.outer.width();
        }
        // It is what lies beyond the values attained on each side, which may be finite though the spread is not.
        at_most.above(lo).finite().map_or(ExtRational::Infinity, |below| &hi.above(at_least) + below)
    }

    /// Takes in the sample of the same quantity at a point of the box. Two enclosures that do not meet show a fault in
    /// the machine, and then both count.
    pub fn take_point(&mut self, point: &Self) {
        let narrower = self.outer.meets(&point.outer).then(|| self.outer.clone());
        self.join(point);
        if let Some(outer) = narrower {
            self.outer = outer;
        }
    }

    /// Takes in the sample of the same quantity on another box.
    pub fn join(&mut self, other: &Self) {
        self.outer = self.outer.hull(&other.outer);
        self.attained = Attained {
            at_most: (&self.attained.at_most).min(&other.attained.at_most).clone(),
            at_least: (&self.attained.at_least).max(&other.attained.at_least).clone(),
        };
        self.reached = Reached {
            at_most: (&self.reached.at_most).max(&other.reached.at_most).clone(),
            at_least: (&self.reached.at_least).min(&other.reached.at_least).clone(),
        };
    }
}

impl<'a> Reading<'a> {
    /// The only function in `bounds`, as it stands.
    pub fn of(bounds: &'a dyn Bounds) -> Self {
        Self { bounds, index: 0, probability: false, negated: false }
    }

    /// From a low and a high value of what is enclosed, to a low and a high value of the function.
    fn convert(&self, low: ExtRational, high: ExtRational) -> (ExtRational, ExtRational) {
        let clip = |value: ExtRational| if self.probability { value.clamp(0.into(), 1.into()) } else { value };
        let complement = |value: ExtRational| -(&clip(value) - Rational::ONE);
        if self.negated { (complement(high), complement(low)) } else { (clip(low), clip(high)) }
    }

    fn finish(&self, sample: Option<Sample>) -> Result<Sample, Stop> {
        let Sample { outer, attained, reached, lie } =
            sample.ok_or_else(|| Stop::Lost(self.bounds.span().lo.to_f64()))?;
        let (lo, hi) = self.convert(outer.lo, outer.hi);
        let (at_most, at_least) = self.convert(attained.at_most, attained.at_least);
        let attained = Attained { at_most, at_least };
        let (at_most, at_least) = self.convert(reached.at_most, reached.at_least);
        let lie = if self.negated { Lie { lowest: lie.highest, highest: lie.lowest, ..lie } } else { lie };
        Ok(Sample { outer: Enclosure { lo, hi }, attained, reached: Reached { at_most, at_least }, lie })
    }

    /// At the one instant that `time` encloses.
    pub fn at(&self, time: &Enclosure) -> Result<Sample, Stop> {
        self.finish(self.bounds.at(self.index, time))
    }

    /// Over a window that lies in `span`, to about `tolerance`. Only times that are `certain` to be in the window can
    /// show that a value is taken.
    pub fn throughout(&self, span: &Enclosure, certain: Option<&Enclosure>, tolerance: f64) -> Result<Sample, Stop> {
        let over = |span: &Enclosure| self.finish(self.bounds.throughout(self.index, span, tolerance));
        let whole = over(span)?;
        Ok(match certain {
            Some(certain) if certain == span => whole,
            Some(certain) => Sample { outer: whole.outer, ..over(certain)? },
            None => Sample { lie: whole.lie, ..Sample::within(whole.outer) },
        })
    }

    /// Encloses every value on a closed stretch of time.
    pub fn band(&self, time: Enclosure) -> Result<Band, Stop> {
        let raw = self.bounds.range(self.index, &time).ok_or(Stop::Lost(time.lo.to_f64()))?;
        let (lo, hi) = self.convert(raw.lo, raw.hi);
        Ok(Band { time, value: Enclosure { lo, hi } })
    }

    /// Bands on `count` equal parts of `span`.
    pub fn bands(&self, span: &Bounded, count: usize) -> Result<Vec<Band>, Stop> {
        instants(span, count).windows(2).map(|ends| self.band(Enclosure::between(&ends[0], &ends[1]))).collect()
    }

    /// The same, and a sample at each end of each part.
    pub fn curve(&self, name: String, span: &Bounded, count: usize) -> Result<(Curve, Vec<Sample>), Stop> {
        let times: Vec<_> = instants(span, count).iter().map(Enclosure::point).collect();
        let samples = times.iter().map(|time| self.at(time)).collect::<Result<Vec<_>, _>>()?;
        let points =
            times.into_iter().zip(&samples).map(|(time, sample)| Band { time, value: sample.outer.clone() }).collect();
        Ok((Curve { name, points, bands: self.bands(span, count)? }, samples))
    }
}

/// The ends of `count` equal parts of `span`, of which the inner ones are rounded to short decimals.
pub fn instants(span: &Bounded, count: usize) -> Vec<Rational> {
    let part = span.width() / count;
    let Some(exponent) = decimal::exponent(&part) else { return vec![span.lo.clone()] };
    let inner =
        (1..count).map(|index| decimal::round(&(Rational::from(&part * index) + &span.lo), 6 - exponent, Toward::Down));
    [span.lo.clone()].into_iter().chain(inner).chain([span.hi.clone()]).collect()
}
