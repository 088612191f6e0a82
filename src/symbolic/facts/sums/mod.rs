//! The fact about a weighted sum.

mod differences;

use rug::Rational;

use super::{Fact, Region, Times, range};
use crate::arith::Interval;
use crate::symbolic::{Graph, Id, Node, Sign};

/// An end of a sum that is this close to zero, for the size of its terms, may be so by rounding alone. It is then
/// summed again exactly, which only costs time.
const ROUNDING: f64 = 1e-12;

/// An exact end of the values of a sum.
struct End {
    value: Rational,
    /// Whether no value reaches it.
    open: bool,
}

impl Graph {
    /// Of `constant` plus the `terms`, given the fact about each.
    pub(super) fn fact_of_sum(
        &self,
        (constant, terms): (&Rational, &[(Id, Rational)]),
        region: Region<'_>,
        of: &mut dyn FnMut(Id) -> Fact,
    ) -> Fact {
        let (mut sign, mut sum, mut defined) = (Sign::of(constant.cmp0()), range::enclosing(constant), true);
        let size = sum.mag();
        for (term, weight) in terms {
            let fact = of(*term);
            sign = sign.plus(fact.sign.times(Sign::of(weight.cmp0())));
            if sum != Interval::WHOLE {
                sum = sum + range::product(fact.range, range::enclosing(weight));
            }
            defined &= fact.defined;
        }
        // `0.3 + 0.3 sin(t)` touches zero, and `t - 0.3` is positive after time 0.3, though 0.3 is no double.
        for (toward, end, side) in [(-1, sum.lo(), Sign::POSITIVE), (1, sum.hi(), Sign::NEGATIVE)] {
            let doubtful = !sign.within(side) && !constant.is_zero() && end.abs() <= ROUNDING * size;
            let exact = doubtful.then(|| self.exact_end((constant, terms), toward, region, of)).flatten();
            let proved = match exact.map(|end| (Sign::of(end.value.cmp0()), end.open)) {
                Some((Sign::ZERO, false)) => side.closure(),
                Some((own, _)) if own.within(side.closure()) => side,
                _ => continue,
            };
            sign = sign.meet(proved).unwrap_or(sign);
        }
        Fact::new(sign, sum, defined)
    }

    /// The lower end of the sum if `toward` is -1, and the upper end if it is 1.
    fn exact_end(
        &self,
        (constant, terms): (&Rational, &[(Id, Rational)]),
        toward: i8,
        region: Region<'_>,
        of: &mut dyn FnMut(Id) -> Fact,
    ) -> Option<End> {
        let mut end = End { value: constant.clone(), open: false };
        for (term, weight) in terms {
            let upper = weight.cmp0() as i8 == toward;
            let own = match (&self[*term], region.times) {
                (Node::Range(k), _) => if upper { &region.ranges[*k].1 } else { &region.ranges[*k].0 }.clone(),
                (Node::Time, Times::At(time) | Times::After(time)) => time.clone(),
                (Node::Time, Times::Between(from, to)) => {
                    end.open |= !upper;
                    if upper { to } else { from }.clone()
                }
                (Node::Time, Times::Beyond(from)) if !upper => {
                    end.open = true;
                    from.clone()
                }
                _ => Rational::from_f64(if upper { of(*term).range.hi() } else { of(*term).range.lo() })?,
            };
            end.value += own * weight;
        }
        Some(end)
    }
}
