//! The tree of a property's sub-formulas, for a report.

use super::sample::Reading;
use super::session::{Scope, Session};
use super::{Band, Detail, Enclosure, Trace};
use crate::arith::Real;
use crate::chain::Track;
use crate::flow::Stop;
use crate::model::{Claim, Formula, Measure, Question, Task};

/// The most states shown for one sub-formula, and the bands in one plot.
const STATES: usize = 6;
const BANDS: usize = 300;

impl<'a, F: Real> Session<'a, F> {
    /// The tree of `task`, which starts in `state` at the times `window`.
    pub fn detail(&self, task: &'a Task, state: usize, window: &Enclosure) -> Result<Detail, Stop> {
        let scope = Scope::of(task);
        match &task.property.question {
            Question::Holds(formula) => self.formula_detail(scope, formula, &[state], window),
            Question::Value(quantity) => {
                let bands = self.bands(scope, self.values[&(scope, &quantity.measure)].reading(state), window)?;
                let traces = vec![Trace { state: task.from.clone(), bands, timeline: None }];
                let children = self.operand_details(scope, &quantity.measure, &[state], window)?;
                Ok(Detail { text: quantity.text.clone(), threshold: None, traces, omitted: 0, children })
            }
        }
    }

    fn bands(&self, scope: Scope<'a>, reading: Reading<'_, F>, span: &Enclosure) -> Result<Vec<Band>, Stop> {
        match scope.is_instant() || span.lo == span.hi {
            true => Ok(vec![Band { time: span.clone(), value: reading.at(span)?.outer }]),
            false => reading.bands(span, BANDS),
        }
    }

    fn operand_details(
        &self,
        scope: Scope<'a>,
        measure: &'a Measure,
        states: &[usize],
        span: &Enclosure,
    ) -> Result<Vec<Detail>, Stop> {
        let (reached, reach) = (self.solver(scope).chain.closure(states, |_| true), self.numbers.reach(measure, span)?);
        let timed = measure.operands().into_iter().filter(|operand| operand.is_timed());
        timed.map(|operand| self.formula_detail(scope.inner(), operand, &reached, &reach)).collect()
    }

    fn formula_detail(
        &self,
        scope: Scope<'a>,
        formula: &'a Formula,
        states: &[usize],
        span: &Enclosure,
    ) -> Result<Detail, Stop> {
        let everywhere = matches!(formula.claim, Claim::Population(..));
        let shown = &states[..states.len().min(if everywhere { 1 } else { STATES })];
        let trace = |(&state, signal): (&usize, _)| Trace {
            state: if everywhere { Vec::new() } else { self.solver(scope).chain.states[state].clone() },
            bands: Vec::new(),
            timeline: Some(self.timeline(scope, formula, state, signal, span)),
        };
        let traces = shown.iter().zip(&self.signals(scope, formula, shown)).map(trace).collect();
        let omitted = if everywhere { 0 } else { states.len() - shown.len() };
        let mut detail = Detail { text: formula.text.clone(), threshold: None, traces, omitted, children: Vec::new() };
        match &formula.claim {
            Claim::Threshold(quantity, _, threshold) => {
                if let Some(valued) = self.values.get(&(scope, &quantity.measure)).filter(|valued| valued.covers(span))
                {
                    for (trace, &state) in detail.traces.iter_mut().zip(shown) {
                        trace.bands = self.bands(scope, valued.reading(state), span)?;
                    }
                }
                detail.threshold = Some(self.numbers.enclosure(threshold)?);
                detail.children = self.operand_details(scope, &quantity.measure, states, span)?;
            }
            Claim::Population(left, _, right) if self.numbers.plan.conditions[&(left, right)].literal => {
                let tracks = &[Track::of_curve(
                    &self.flow,
                    self.numbers.plan.conditions[&(left, right)].gap,
                    &span.lo,
                    &span.hi,
                )];
                let level = Enclosure::point(&self.numbers.plan.model.exact(right).unwrap_or_default());
                let bands =
                    self.bands(scope, Reading { tracks, index: 0, probability: false, negated: false }, span)?;
                detail.traces[0].bands =
                    bands.into_iter().map(|band| Band { value: band.value.plus(&level), ..band }).collect();
                detail.threshold = Some(level);
            }
            _ => {
                let timed = formula.operands().into_iter().filter(|operand| operand.is_timed());
                detail.children =
                    timed.map(|operand| self.formula_detail(scope, operand, states, span)).collect::<Result<_, _>>()?;
            }
        }
        Ok(detail)
    }
}
