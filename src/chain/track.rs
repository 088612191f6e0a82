//! Vectors of functions of time, enclosed piece by piece.

use std::borrow::Cow;

use rug::Rational;

use super::Piecewise;
use crate::arith::{ExtRational, Poly, Real, Zoom};
use crate::flow::{Flow, Step};

/// An open stretch of time, or one instant, and an enclosure of each function on it.
#[derive(Clone, Debug)]
pub struct Segment<F> {
    /// Its start.
    pub from: Rational,
    /// Its end. One with no end holds constants.
    pub to: ExtRational,
    /// The enclosures, with `τ` running from the start to the end.
    pub values: Vec<Poly<F>>,
}

/// Segments in order of time. Each finite end, and each instant at which a function may jump, has a segment of its own.
/// At any other boundary both neighbours enclose the value.
#[derive(Clone, Debug)]
pub struct Track<F> {
    /// The segments.
    pub segments: Vec<Segment<F>>,
}

/// A segment, seen on a part of its time.
pub struct View<'a, F: Real> {
    values: &'a [Poly<F>],
    zoom: Option<Zoom<F::Plain>>,
}

impl<'a, F: Real> View<'a, F> {
    /// Encloses one function there.
    pub fn get(&self, index: usize) -> Cow<'a, Poly<F>> {
        let value = &self.values[index];
        match &self.zoom {
            Some(zoom) if value.coefficients().len() > 1 => Cow::Owned(value.zoomed(zoom)),
            _ => Cow::Borrowed(value),
        }
    }

    /// Whether a function is exactly zero there.
    pub fn is_zero(&self, index: usize) -> bool {
        self.values[index].is_zero()
    }
}

impl<F: Real> Segment<F> {
    /// One instant.
    pub fn point(time: &Rational, values: Vec<Poly<F>>) -> Self {
        Self { from: time.clone(), to: time.into(), values }
    }

    /// Whether it is one instant.
    pub fn is_point(&self) -> bool {
        self.to == self.from
    }

    /// On the times from `from` to `to`, which lie within it.
    pub fn view(&self, from: &Rational, to: &ExtRational) -> View<'_, F> {
        let end = self.to.finite().filter(|_| self.from != *from || self.to != *to);
        View { values: &self.values, zoom: end.map(|end| Zoom::within((&self.from, end), (from, to.rational()))) }
    }
}

impl<F: Real> Track<F> {
    /// The enclosures `values` of a step function, from `from` to `to`.
    pub fn steps<T: Clone + PartialEq>(
        of: &Piecewise<T>,
        from: &Rational,
        to: &Rational,
        values: impl Fn(&T) -> Vec<Poly<F>>,
    ) -> Self {
        let mut segments = vec![Segment::point(from, values(of.at(from)))];
        let mut last = from;
        for time in of.within(from, to).iter().map(|change| &change.time).chain([to]) {
            if time > last {
                segments.push(Segment { from: last.clone(), to: time.into(), values: values(of.after(last)) });
                segments.push(Segment::point(time, values(of.at(time))));
                last = time;
            }
        }
        Self { segments }
    }

    /// One of the flow's curves, from `from` to `to`.
    pub fn of_curve(flow: &Flow<F>, output: usize, from: &Rational, to: &ExtRational) -> Self {
        let point = |(time, values): &(Rational, Vec<Poly<F>>)| Segment::point(time, vec![values[output].clone()]);
        let open = |step: &Step<F>| Segment {
            from: step.from.clone(),
            to: step.to.clone(),
            values: vec![flow.value(step, output).clone()],
        };
        let mut segments: Vec<_> =
            flow.instants.iter().map(point).chain(flow.touching(from, to).iter().map(open)).collect();
        segments.sort_by(|a, b| (&a.from, &a.to).cmp(&(&b.from, &b.to)));
        let whole = Self { segments };
        whole.zip(&whole, from, to, |view, _| vec![view.get(0).into_owned()])
    }

    /// Its first and its last time.
    pub fn span(&self) -> (&Rational, &ExtRational) {
        (&self.segments[0].from, &self.segments[self.segments.len() - 1].to)
    }

    /// Goes on after its last instant and up to `end`, if that is later, with these constant `values`.
    pub fn extend(&mut self, end: ExtRational, values: Vec<Poly<F>>) {
        if let Some(from) = self.span().1.finite().filter(|&from| end > *from).cloned() {
            let last = end.finite().map(|end| Segment::point(end, values.clone()));
            self.segments.extend([Segment { from, to: end, values }].into_iter().chain(last));
        }
    }

    /// Adds `extra` to every radius.
    pub fn widen(&mut self, extra: f64) {
        for value in self.segments.iter_mut().flat_map(|segment| &mut segment.values) {
            *value = value.clone().widened(extra);
        }
    }

    /// With `by` taken from every time.
    pub fn earlier(mut self, by: &Rational) -> Self {
        for segment in &mut self.segments {
            segment.from -= by;
            segment.to -= by;
        }
        self
    }

    /// The segments that say something about the closed stretch from `from` to `to`, each with the part of it that it
    /// covers. A stretch that the track does not cover is a bug in the caller.
    pub fn parts<'a>(
        &'a self,
        from: &'a Rational,
        to: &'a ExtRational,
    ) -> impl Iterator<Item = (&'a Segment<F>, &'a Rational, &'a ExtRational)> {
        assert!(self.span().0 <= from && to >= from && to <= self.span().1, "a track says nothing outside its span");
        let later = &self.segments[self.segments.partition_point(|segment| segment.to < *from)..];
        let touching = &later[..later.partition_point(|segment| *to >= segment.from)];
        // An open segment that only touches an end counts unless that instant has a segment of its own.
        let explicit =
            move |time: &Rational| touching.iter().any(|segment| segment.is_point() && segment.from == *time);
        let parts = touching.iter().map(move |segment| (segment, from.max(&segment.from), to.min(&segment.to)));
        parts.filter(move |(segment, lo, hi)| hi > lo || segment.is_point() || !explicit(lo))
    }

    /// At one instant, or on an open stretch that lies in one segment.
    pub fn view(&self, from: &Rational, to: &ExtRational) -> View<'_, F> {
        let index = self.segments.partition_point(|segment| segment.to < *to);
        let explicit = self.segments.get(index + 1).filter(|next| to == from && next.is_point() && next.to == *to);
        explicit.unwrap_or(&self.segments[index]).view(from, to)
    }

    /// Bounds on one function over a closed stretch.
    pub fn range(&self, index: usize, from: &Rational, to: &ExtRational) -> (f64, f64) {
        let ranges = self.parts(from, to).map(|(segment, lo, hi)| segment.view(lo, hi).get(index).range());
        ranges.fold((f64::INFINITY, f64::NEG_INFINITY), |all, one| (all.0.min(one.0), all.1.max(one.1)))
    }

    /// `join` of the two tracks from `from` to `to`, on the segments that they have in common.
    pub fn zip(
        &self,
        other: &Self,
        from: &Rational,
        to: &ExtRational,
        join: impl Fn(View<'_, F>, View<'_, F>) -> Vec<Poly<F>>,
    ) -> Self {
        let parts = self.parts(from, to).chain(other.parts(from, to));
        let ends = [from].into_iter().chain(to.finite()).map(|end| (end, false));
        let mut marks: Vec<_> = parts.map(|(segment, lo, _)| (lo, !segment.is_point())).chain(ends).collect();
        marks.sort();
        marks.dedup_by_key(|mark| mark.0);
        let piece = |lo: &Rational, hi: ExtRational| Segment {
            from: lo.clone(),
            values: join(self.view(lo, &hi), other.view(lo, &hi)),
            to: hi,
        };
        let mut segments = Vec::new();
        for (index, &(time, continuous)) in marks.iter().enumerate() {
            segments.extend((!continuous).then(|| piece(time, time.into())));
            let next = marks.get(index + 1).map_or_else(|| to.clone(), |next| next.0.into());
            segments.extend((next > *time).then(|| piece(time, next)));
        }
        Self { segments }
    }
}
