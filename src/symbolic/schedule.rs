//! Switches on a schedule that rests on their level, as `K > 0` is for `K = t < 1 ? 0 : 2`.
//!
//! A step needs each gap on one side of zero. Such a gap is exactly zero for a stretch of time, where the comparison is
//! not in doubt, so there it is replaced by 1 or -1.

use std::cmp::Ordering;

use foldhash::HashMap;
use rug::Rational;

use super::{Graph, Id, Node};

/// The most switches at times that are not exact, such as `sin(t) > 0`, that one gap is taken apart by. Each doubles it.
const MAX_CASES: usize = 4;

impl Graph {
    /// A gap that selects as `gap` does at every time, where zero counts as negative if `tie`.
    pub(super) fn untied(&mut self, gap: Id, tie: bool) -> Id {
        if self.is_constant(gap) || self.is_clock(gap) {
            return gap;
        }
        let mut rests = false;
        let untied = self.by_stretches(gap, tie, &mut rests);
        if rests { untied } else { gap }
    }

    /// The same by a binary search in time. Sets `rests` if the gap is zero between two of its clocks.
    fn by_stretches(&mut self, gap: Id, tie: bool, rests: &mut bool) -> Id {
        let time_of = |id: Id| if let Node::Clock(time) = &self[id] { Some((time.clone(), id)) } else { None };
        let mut clocks: Vec<_> = self.below([gap]).into_iter().filter_map(time_of).collect();
        clocks.sort_unstable();
        let Some((middle, clock)) = clocks.get(clocks.len() / 2).filter(|_| !self.is_clock(gap)) else {
            return self.by_cases(gap, tie, rests, MAX_CASES);
        };
        let [before, at, after] =
            [Ordering::Less, Ordering::Equal, Ordering::Greater].map(|side| self.on_side(gap, side, middle));
        let [before, after] = [before, after].map(|part| self.by_stretches(part, tie, rests));
        let at = self.off_zero(at, tie);
        let later = self.select(*clock, Some(true), at, after);
        self.select(*clock, Some(false), before, later)
    }

    /// The same for a gap without exact times, by the branches of up to `depth` switches on the time.
    fn by_cases(&mut self, gap: Id, tie: bool, rests: &mut bool, depth: usize) -> Id {
        // The last selection is in no branch of another, so `gap` has a value only where its test has one.
        let last = self.below([gap]).into_iter().rfind(|&id| matches!(self[id], Node::Select { .. }));
        match last.map(|id| (id, &self[id])) {
            Some((id, &Node::Select { gap: test, tie: own, a, b }))
                if depth > 0 && !self.reads_state(test) && !self.is_constant(test) =>
            {
                let [a, b] = [a, b].map(|branch| {
                    let case = self.rewrite(gap, &mut HashMap::from_iter([(id, branch)]));
                    self.by_cases(case, tie, rests, depth - 1)
                });
                self.select(test, own, a, b)
            }
            _ => {
                *rests |= self.is_idle(gap);
                self.off_zero(gap, tie)
            }
        }
    }

    /// `gap`, or a number on the side of the `tie` if it is evidently zero.
    fn off_zero(&mut self, gap: Id, tie: bool) -> Id {
        if !self.is_idle(gap) {
            return gap;
        }
        let side = self.number(if tie { -1 } else { 1 });
        self.provided(side, gap)
    }

    /// A node that equals `id` while the time is on this `side` of `middle`, without the clocks whose signs that settles.
    fn on_side(&mut self, id: Id, side: Ordering, middle: &Rational) -> Id {
        let mut done = HashMap::default();
        for node in self.below([id]) {
            let settled = match self[node] {
                // `t - time = (t - middle) + (middle - time)`, which has the sign of its terms unless they differ.
                Node::Clock(ref time) if middle.cmp(time) != side.reverse() || side.is_eq() => {
                    let sign = side.then(middle.cmp(time));
                    self.number(sign as i8)
                }
                // The gap of a minimum has the sign of `a - b`.
                Node::Min { a, b, gap } if self.is_clock(gap) => {
                    let gap = self.rewrite(gap, &mut done);
                    let Some(first) = self.value(gap).map(Rational::is_negative) else { continue };
                    self.rewrite(if first { a } else { b }, &mut done)
                }
                _ => continue,
            };
            done.insert(node, settled);
        }
        self.rewrite(id, &mut done)
    }
}
