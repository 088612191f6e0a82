//! Step functions of exact time, in which every breakpoint has a value of its own.

use rug::Rational;

use crate::arith::ExtRational;

/// A time at which a step function is read. At infinity it has the value after its last breakpoint.
pub trait Moment: PartialOrd<Rational> {}

impl Moment for Rational {}
impl Moment for ExtRational {}

/// A breakpoint.
#[derive(Clone, Debug, PartialEq)]
pub struct Breakpoint<T> {
    /// When.
    pub time: Rational,
    /// The value at that instant.
    pub at: T,
    /// The value from then to the next breakpoint.
    pub after: T,
}

/// A step function. It means something only on the span that it was computed for.
#[derive(Clone, Debug, PartialEq)]
pub struct Piecewise<T> {
    /// The value before the first breakpoint.
    pub first: T,
    /// The breakpoints, in ascending order.
    pub changes: Vec<Breakpoint<T>>,
}

impl<T: Clone + PartialEq> Piecewise<T> {
    /// A constant.
    pub fn new(first: T) -> Self {
        Self { first, changes: Vec::new() }
    }

    /// The value after the first `count` breakpoints.
    fn beyond(&self, count: usize) -> &T {
        count.checked_sub(1).map_or(&self.first, |last| &self.changes[last].after)
    }

    /// The value after the last breakpoint.
    pub fn last(&self) -> &T {
        self.beyond(self.changes.len())
    }

    /// Adds a breakpoint after all the others, unless nothing changes there.
    pub fn push(&mut self, time: &Rational, at: T, after: T) {
        if at != after || at != *self.beyond(self.changes.len()) {
            self.changes.push(Breakpoint { time: time.clone(), at, after });
        }
    }

    /// The value just before `time`.
    pub fn before(&self, time: &impl Moment) -> &T {
        self.beyond(self.changes.partition_point(|change| *time > change.time))
    }

    /// The value at `time`.
    pub fn at(&self, time: &impl Moment) -> &T {
        self.within(time, time).first().map_or_else(|| self.before(time), |change| &change.at)
    }

    /// The value just after `time`.
    pub fn after(&self, time: &impl Moment) -> &T {
        self.beyond(self.changes.partition_point(|change| *time >= change.time))
    }

    /// The breakpoints from `from` to `to`, both included.
    pub fn within(&self, from: &impl Moment, to: &impl Moment) -> &[Breakpoint<T>] {
        let later = &self.changes[self.changes.partition_point(|change| *from > change.time)..];
        &later[..later.partition_point(|change| *to >= change.time)]
    }

    /// Every value taken from `from` to `to`, both included.
    pub fn values<'a, A: Moment, B: Moment>(
        &'a self,
        from: &A,
        to: &'a B,
    ) -> impl Iterator<Item = &'a T> + use<'a, T, A, B> {
        let inner = self
            .within(from, to)
            .iter()
            .flat_map(move |change| [&change.at].into_iter().chain((*to > change.time).then_some(&change.after)));
        [self.at(from)].into_iter().chain(inner)
    }

    /// The first time from `from` to `to` at which, or just after which, it takes a value that is `sought`.
    pub fn first_time(&self, from: &Rational, to: &impl Moment, sought: impl Fn(&T) -> bool) -> Option<Rational> {
        let meets = |change: &&Breakpoint<T>| sought(&change.at) || (*to > change.time && sought(&change.after));
        let later = || self.within(from, to).iter().find(meets).map(|change| &change.time);
        sought(self.at(from)).then_some(from).or_else(later).cloned()
    }

    /// The same from `from` to `to`, and constant outside.
    pub fn during(&self, from: &impl Moment, to: &impl Moment) -> Self {
        let mut part = Self::new(self.at(from).clone());
        for Breakpoint { time, at, after } in self.within(from, to) {
            part.push(time, at.clone(), if to > time { after } else { at }.clone());
        }
        part
    }

    /// `f` of each value.
    pub fn map<U: Clone + PartialEq>(&self, f: impl Fn(&T) -> U) -> Piecewise<U> {
        let mut mapped = Piecewise::new(f(&self.first));
        self.changes.iter().for_each(|change| mapped.push(&change.time, f(&change.at), f(&change.after)));
        mapped
    }

    /// `f` of the two values at each time.
    pub fn zip<U: Clone + PartialEq, V: Clone + PartialEq>(
        &self,
        other: &Piecewise<U>,
        f: impl Fn(&T, &U) -> V,
    ) -> Piecewise<V> {
        let mut times: Vec<_> = self
            .changes
            .iter()
            .map(|change| &change.time)
            .chain(other.changes.iter().map(|change| &change.time))
            .collect();
        times.sort();
        times.dedup();
        let mut zipped = Piecewise::new(f(&self.first, &other.first));
        times.into_iter().for_each(|time| {
            zipped.push(time, f(self.at(time), other.at(time)), f(self.after(time), other.after(time)))
        });
        zipped
    }

    /// The values of several functions side by side.
    pub fn gather(parts: &[Self]) -> Piecewise<Vec<T>> {
        let mut times: Vec<_> = parts.iter().flat_map(|part| &part.changes).map(|change| &change.time).collect();
        times.sort();
        times.dedup();
        let each = |read: &dyn for<'a> Fn(&'a Self) -> &'a T| parts.iter().map(|part| read(part).clone()).collect();
        let mut gathered = Piecewise::new(each(&|part| &part.first));
        times
            .into_iter()
            .for_each(|time| gathered.push(time, each(&|part| part.at(time)), each(&|part| part.after(time))));
        gathered
    }
}
