//! The three conditions for a robust formula: a margin at the top, clean crossings below, and compatible operands.

use rug::Rational;

use super::Enclosure;
use super::crossings::Event;
use super::sample::Sample;
use super::session::{Scope, Session, atoms};
use crate::arith::Real;
use crate::chain::Track;
use crate::flow::Stop;
use crate::model::{Claim, Formula, Relation};

impl<'a, F: Real> Session<'a, F> {
    /// Whether `formula` is proved robust in `states` during `span`.
    pub fn is_robust(
        &self,
        scope: Scope<'a>,
        formula: &'a Formula,
        states: &[usize],
        span: &Enclosure,
    ) -> Result<bool, Stop> {
        let (mut inner, mut reached, mut reach) = (scope, states.to_vec(), span.clone());
        if matches!(formula.claim, Claim::Threshold(..) | Claim::Population(..)) {
            let atom = &self.atoms[&(scope, &formula.claim)];
            for &state in states {
                let judged = atom.of(state);
                let clean = judged.events.iter().all(|event| event.clean || !event.crossing.time.meets(span));
                let tied = judged.tied.values(&span.lo, &span.hi).any(|&tied| tied);
                if !clean || tied || (scope.is_instant() && self.distance(scope, formula, state, span)?.is_none()) {
                    return Ok(false);
                }
            }
        }
        if let Claim::Threshold(quantity, ..) = &formula.claim {
            (inner, reached) = (scope.inner(), self.solver(scope).chain.closure(states, |_| true));
            reach = self.numbers.reach(&quantity.measure, span)?;
        }
        let operands: Vec<_> = formula.operands().into_iter().filter(|operand| operand.is_timed()).collect();
        for operand in &operands {
            if !self.is_robust(inner, operand, &reached, &reach)? {
                return Ok(false);
            }
        }
        // No two operands may change at the same instant in the same state.
        let compatible = |&state: &usize| {
            let mut events: Vec<&Event> =
                operands.iter().flat_map(|operand| self.events_in(inner, operand, state, &reach)).collect();
            events.sort_by(|a, b| a.crossing.time.lo.cmp(&b.crossing.time.lo));
            events.windows(2).all(|pair| !pair[0].crossing.time.meets(&pair[1].crossing.time))
        };
        Ok(operands.len() < 2 || reached.iter().all(compatible))
    }

    /// The values that a comparison's left side takes, and its right side. `None` where it compares times.
    fn sides(
        &self,
        scope: Scope<'a>,
        atom: &'a Formula,
        state: usize,
        span: &Enclosure,
    ) -> Result<Option<(Sample, Enclosure, Relation)>, Stop> {
        let read = |reading: super::sample::Reading<'_, F>| {
            if scope.is_instant() { reading.at(span) } else { reading.throughout(1e-9) }
        };
        Ok(match &atom.claim {
            Claim::Threshold(quantity, relation, threshold) => Some((
                read(self.values[&(scope, &quantity.measure)].reading(state))?,
                self.numbers.enclosure(threshold)?,
                *relation,
            )),
            Claim::Population(left, relation, right) => {
                let condition = self.numbers.plan.conditions[&(left, right)];
                let tracks = &[Track::of_curve(&self.flow, condition.gap, &span.lo, &span.hi)];
                let gap = read(super::sample::Reading { tracks, index: 0, probability: false, negated: false })?;
                Some((gap, Enclosure::point(Rational::ZERO), *relation)).filter(|_| condition.literal)
            }
            _ => None,
        })
    }

    /// How far an outermost comparison's threshold may move with no change in whether it holds throughout `span`.
    fn distance(
        &self,
        scope: Scope<'a>,
        atom: &'a Formula,
        state: usize,
        span: &Enclosure,
    ) -> Result<Option<Rational>, Stop> {
        let Some((value, threshold, relation)) = self.sides(scope, atom, state, span)? else { return Ok(None) };
        let (holds, fails) = match relation {
            Relation::Less | Relation::AtMost => (&threshold.lo - value.outer.hi, value.inner.hi - &threshold.hi),
            Relation::Greater | Relation::AtLeast => (value.outer.lo - &threshold.hi, &threshold.lo - value.inner.lo),
        };
        Ok(Some(holds.max(fails)).filter(Rational::is_positive))
    }

    /// How far all the outermost thresholds of a decided formula may move without changing its verdict.
    pub fn margin(
        &self,
        scope: Scope<'a>,
        formula: &'a Formula,
        state: usize,
        span: &Enclosure,
    ) -> Result<Option<Rational>, Stop> {
        let atoms = atoms(formula);
        if !scope.is_instant() && !atoms.first().is_some_and(|&only| std::ptr::eq(only, formula)) {
            return Ok(None);
        }
        // The verdict does not rest on a comparison that is undecided.
        let decided = |atom: &&Formula| {
            !scope.is_instant() || super::truth::is_steady(&self.atoms[&(scope, &atom.claim)].of(state).truth, span)
        };
        let distances = atoms.into_iter().filter(decided).map(|atom| self.distance(scope, atom, state, span));
        Ok(distances.collect::<Result<Option<Vec<_>>, _>>()?.and_then(|distances| distances.into_iter().min()))
    }
}
