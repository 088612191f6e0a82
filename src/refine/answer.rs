//! From a session to the outcome of one task.

use rug::Rational;

use super::levels::{Answer, Standing};
use super::{Crossing, CrossingKind, Enclosure, Outcome, Settings, Timeline, Verdict};
use crate::arith::Real;
use crate::flow::Stop;
use crate::logic::sample::Sample;
use crate::logic::session::{Scope, Session};
use crate::logic::truth::{Signal, Truth, pieces};
use crate::model::{Expect, Formula, Question, Task};

/// How many times wider than asked the part of a sample's width is that is not real spread. Printing gets a tenth.
pub fn excess(sample: &Sample, width: &Rational, spreads: bool) -> f64 {
    let real = if spreads { sample.inner.width().max(Rational::new()) } else { Rational::new() };
    ((sample.outer.width() - real) / sample.outer.scale() / width).to_f64() / 0.9
}

impl<'a, F: Real> Session<'a, F> {
    /// The truth of `formula` in one state during `window`, with what is proved about its crossings.
    pub fn timeline(
        &self,
        scope: Scope<'a>,
        formula: &'a Formula,
        state: usize,
        signal: &Signal,
        window: &Enclosure,
    ) -> Timeline {
        let (pieces, mut crossings) = (pieces(signal, window), Vec::new());
        for (index, piece) in pieces.iter().enumerate().filter(|(_, piece)| piece.verdict == Verdict::Undecided) {
            let sides = index.checked_sub(1).zip(pieces.get(index + 1));
            let flips = sides.is_some_and(|(before, after)| pieces[before].verdict != after.verdict);
            crossings.push(match self.events_in(scope, formula, state, &piece.time)[..] {
                [only] if flips && only.crossing.time == piece.time => only.crossing.clone(),
                _ => Crossing {
                    time: piece.time.clone(),
                    kind: CrossingKind::Unresolved,
                    before: None,
                    after: None,
                    slope: None,
                },
            });
        }
        Timeline { pieces, crossings }
    }

    /// The outcome of `task`, and how far it is from what `settings` ask.
    pub fn answer(&self, task: &'a Task, settings: &Settings) -> Result<Answer<Outcome>, Stop> {
        let (scope, question, [from, to]) =
            (Scope::of(task), &task.property.question, self.numbers.ends(&task.property.when)?);
        let (state, span, instant) = (self.solver(scope).chain.index(&task.from), from.hull(&to), scope.is_instant());
        let (width, ranged) = (settings.width_for(self.numbers.plan.model), !self.numbers.constants.is_point());
        // Start times that are certainly among those asked for. Two irrational ends may leave none.
        let certain = Some(Enclosure { lo: from.hi, hi: to.lo }).filter(|window| window.lo <= window.hi);
        let window = certain.clone().filter(|_| !instant).unwrap_or_else(|| span.clone());
        let mut outcome = Outcome { window: Some(window.clone()), bits: self.method.level.bits, ..Outcome::default() };
        let (mut wide, mut samples, mut open) = (0.0, Vec::new(), false);

        if let Some(quantity) = question.quantity().filter(|_| instant || matches!(question, Question::Value(_))) {
            let reading = self.values[&(scope, &quantity.measure)].reading(state);
            let tolerance = if settings.expectations && !ranged { 1e-14 } else { width.to_f64() / 16.0 };
            let sample = if instant { reading.at(&span) } else { reading.throughout(tolerance) }?;
            wide = if instant {
                excess(&sample, &width, ranged)
            } else {
                excess(&sample, &width.clone().max(Rational::from((1, 1u64 << 40))), true)
            };
            if let Some((Expect::Within(lo, hi), _)) = task.property.expect.as_ref().filter(|_| settings.expectations) {
                let expected = Enclosure { lo: lo.clone(), hi: hi.clone() };
                (open, wide) = (sample.inner.is_inside(&expected) && !sample.outer.is_inside(&expected), 0.0);
            }
            *if instant { &mut outcome.value } else { &mut outcome.range } = Some(sample.outer.clone());
            outcome.attained = Some(sample.inner.clone());
            samples.push(sample);
        }
        match question {
            Question::Value(quantity) if wide > 1.0 => {
                outcome.reason = self.why_wide(scope, &quantity.measure, state, &span)?
            }
            Question::Value(_) => {}
            Question::Holds(formula) => {
                let signal = self.signals(scope, formula, &[state]).swap_remove(0);
                let all = || signal.values(&span.lo, &span.hi).copied();
                let truth = match &certain {
                    Some(certain) if signal.values(&certain.lo, &certain.hi).any(|&truth| truth == Truth::False) => {
                        Truth::False
                    }
                    _ => all().reduce(Truth::either).unwrap_or(Truth::Unknown),
                };
                outcome.verdict = Some(truth.into());
                if !instant {
                    let timeline = outcome.timeline.insert(self.timeline(scope, formula, state, &signal, &window));
                    let excess = |crossing: &Crossing| (crossing.time.width() / &settings.time_width).to_f64() / 0.9;
                    wide = timeline.crossings.iter().map(excess).fold(0.0, f64::max);
                    // A narrower bracket often lets a crossing be certified.
                    open |= self.method.level.is_first()
                        && timeline.crossings.iter().any(|it| it.kind == CrossingKind::Unresolved);
                }
                open |= truth == Truth::Unknown;
                if truth != Truth::Unknown {
                    outcome.robust = self.numbers.plan.certify && self.is_robust(scope, formula, &[state], &span)?;
                    outcome.margin = self.margin(scope, formula, state, &span)?.filter(|_| instant || window == span);
                }
                if truth == Truth::Unknown || (!instant && wide > 1.0) {
                    outcome.reason = self.why_open(scope, formula, state, &span)?;
                }
            }
        }
        if settings.detail && !ranged {
            outcome.detail = Some(self.detail(task, state, &window)?);
        }
        let standing = if open { Standing::Open } else { Standing::of(wide) };
        Ok(Answer { result: outcome, samples, standing })
    }
}
