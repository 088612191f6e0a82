//! Raises the accuracy, level by level, for as long as an answer is open.

use std::collections::VecDeque;
use std::time::Instant;

use rug::Rational;

use super::answer::USABLE;
use super::found::Found;
use super::{Cause, Outcome, Reason, Settings, Verdict};
use crate::arith::{Mp, Real};
use crate::flow::{HowFar, Level, Method, Stop, moment};
use crate::interruption::Interruption;
use crate::logic::clues::Clues;
use crate::logic::engine::{Arithmetic, Doubt, ParameterBox};
use crate::logic::numeric::In;
use crate::logic::sample::Sample;
use crate::model::Warnings;
use crate::syntax::Diagnostic;

/// How far an answer is from what was asked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    /// Nothing more is needed.
    Settled,
    /// It is this many times as wide as the share of the width that refinement may use.
    Wide(f64),
    /// It is undecided.
    Open,
    /// It is undecided or too wide, and no precision would change that.
    Stuck,
}

impl Standing {
    /// Of an answer that is `excess` times as wide as asked.
    pub fn of(excess: f64) -> Self {
        if excess <= 1.0 { Self::Settled } else { Self::Wide(excess) }
    }
}

/// A result at one level.
#[derive(Clone, Debug)]
pub struct Answer<T = Found> {
    /// The result.
    pub result: T,
    /// The numbers in it whose width counts.
    pub samples: Vec<Sample>,
    /// How far it is from what was asked.
    pub standing: Standing,
    /// For a box of parameters, a reason to think that some of its models are not valid.
    pub doubt: Option<Doubt>,
    /// For a box of parameters, how to go on.
    pub clues: Clues,
    /// What a reader must know of its flow.
    pub warnings: Warnings,
}

impl From<Answer<Outcome>> for Answer {
    fn from(Answer { result, samples, standing, doubt, clues, warnings }: Answer<Outcome>) -> Self {
        Self { result: Found::new(result), samples, standing, doubt, clues, warnings }
    }
}

/// Numbered questions that can be answered in any number type.
pub trait Job: Sync {
    /// Answers the questions `open`, for the parameters in `sides`.
    fn run(&self, arithmetic: &dyn Arithmetic, sides: &ParameterBox, open: &[usize]) -> Result<Vec<Answer>, Stop>;

    /// Keeps in `newer` whatever an earlier level proved better.
    fn merge(&self, _older: Found, _newer: &mut Found) {}

    /// Parts of a `batch` that gave no enclosure, of which some may give one by themselves. Each is smaller.
    fn halves(&self, _batch: &[usize]) -> Option<[Vec<usize>; 2]> {
        None
    }

    /// Parts of a `batch` whose `answers` may be better without the rest of it. Each is smaller.
    fn hindered(&self, _batch: &[usize], _answers: &[Answer]) -> Vec<Vec<usize>> {
        Vec::new()
    }

    /// The verdict in a result, if it has one.
    fn verdict(&self, _result: &Found) -> Option<Verdict> {
        None
    }
}

/// Where refinement ended for one question.
pub struct Refined {
    /// The best answer, if any level gave one.
    pub answer: Option<Answer>,
    /// The precision of that answer.
    pub bits: u32,
    /// Why the last level gave none.
    pub stop: Option<Stop>,
    /// Whether the last rise in precision brought nothing, so that another is not to be advised.
    stalled: bool,
}

impl Refined {
    /// The limit that was reached, unless the answer is settled.
    pub fn limit(&self, budget: &Budget<'_>) -> Option<Reason> {
        let advice = if self.stalled || budget.settings.max_bits >= Mp::MAX_BITS { "" } else { "; raise `--max-bits`" };
        let message = match (self.answer.as_ref().map(|answer| answer.standing), &self.stop) {
            (Some(Standing::Settled), _) => return None,
            (_, Some(Stop::Timeout(reached))) => budget.interrupted(reached),
            (_, Some(stop @ (Stop::Steps(_) | Stop::Fault(_)))) => why_stopped(stop),
            (_, Some(stop @ (Stop::Unclear(_) | Stop::Lost(_)))) => why_stopped(stop) + advice,
            (Some(Standing::Wide(excess)), None) if excess * USABLE <= 1.0 => {
                format!(
                    "at {} bits it takes over nine tenths of the width, and the rest is kept for rounding",
                    self.bits
                )
            }
            (Some(Standing::Wide(excess)), None) if !excess.is_finite() => {
                format!("at {} bits it has no bound that is narrow enough", self.bits)
            }
            (Some(Standing::Wide(excess)), None) => {
                format!("at {} bits it is still {:.1e} times as wide as asked", self.bits, excess * USABLE)
            }
            (_, None) => format!("it is still open at {} bits{advice}", self.bits),
        };
        Some(Reason { cause: Cause::Limit, message, suggestions: Vec::new() })
    }
}

/// Why a solve gave no enclosure, as a clause.
pub fn why_stopped(stop: &Stop) -> String {
    match stop {
        Stop::Steps(error) | Stop::Fault(error) => error.message.clone(),
        Stop::Unclear(unclear) => unclear.message.clone(),
        Stop::Lost(time) => format!("the enclosure is lost at about time {}", moment(*time)),
        Stop::Timeout(_) => "the solve was stopped".into(),
    }
}

/// The settings, and the time at which their timeout ends.
#[derive(Clone, Copy)]
pub struct Budget<'a> {
    /// The settings.
    pub settings: &'a Settings,
    /// The narrowest width that is asked for.
    pub width: f64,
    deadline: Option<Instant>,
}

impl<'a> Budget<'a> {
    /// Starts the clock.
    pub fn new(settings: &'a Settings, width: &Rational) -> Self {
        Self {
            settings,
            width: width.to_f64(),
            deadline: settings.timeout.and_then(|timeout| crate::interruption::now().checked_add(timeout)),
        }
    }

    /// Why a solve was stopped from outside.
    pub fn interruption(&self) -> &'static str {
        self.settings.alarm.raised().unwrap_or(Interruption::TimedOut).clause()
    }

    /// The same, with how far it had got and what would help.
    fn interrupted(&self, reached: &HowFar) -> String {
        let HowFar { stage, done, time, level } = *reached;
        let place = match time {
            Some(time) => format!("with the {stage} at about time {}", moment(time)),
            None if done.is_finite() => format!("in the {stage}, {:.0}% through a solve", 100.0 * done.clamp(0.0, 1.0)),
            None => format!("in the {stage}"),
        };
        let advice = match level.is_first() {
            _ if self.settings.alarm.raised() == Some(Interruption::Cancelled) => String::new(),
            true => "; raise `--timeout`, or shorten the horizon".to_owned(),
            false => format!("; that was a further try, at {} bits, so raise `--timeout` or `--width`", level.bits),
        };
        format!("{} {place}{advice}", self.interruption())
    }

    /// Arithmetic in `F` at a level. The thread's precision must be that of `level`.
    pub fn arithmetic<F: Real>(&self, level: Level, quiet: bool) -> In<F> {
        let listener = self.settings.progress.as_ref().filter(|_| !quiet).map(|progress| progress.0.clone());
        let mut method = Method::new(level, self.deadline, listener);
        method.alarm.clone_from(&self.settings.alarm);
        In(method)
    }

    /// Two levels in doubles, then ever more bits.
    pub fn levels(&self) -> Vec<Level> {
        let (least, most) = (self.settings.min_bits, self.settings.max_bits.min(Mp::MAX_BITS));
        let double = |tolerance, floor| Level { bits: 53, degree: 16, tolerance, floor };
        let mut levels = Vec::new();
        if least <= 53 {
            levels.push(double((self.width * 3e-4).clamp(1e-15, 1e-10), Level::COARSE_FLOOR));
            levels.extend((self.width > 1e-15 || most <= 53).then(|| double(1e-16, 1e-9)));
        }
        let needed = (32.0 - self.width.log2()).min(4096.0) as u32;
        let mut bits = needed.max(96).next_multiple_of(32).min(most).max(least);
        while bits > levels.last().map_or(53, |last| last.bits) {
            let degree = (bits as usize / 4).next_multiple_of(8).clamp(16, 128);
            levels.push(Level { bits, degree, tolerance: 0.5f64.powi(bits as i32 - 14), floor: 1e-9 });
            bits = (bits * 3 / 2).next_multiple_of(32).min(most);
        }
        levels
    }

    /// Answers the first `count` questions of a job: together, but for those that others stand in the way of.
    pub fn refine(
        &self,
        job: &dyn Job,
        sides: &ParameterBox,
        count: usize,
        levels: &[Level],
    ) -> Result<Vec<Refined>, Diagnostic> {
        let mut all: Vec<_> =
            (0..count).map(|_| Refined { answer: None, bits: 53, stop: None, stalled: false }).collect();
        let mut open = vec![Vec::from_iter(0..count)];
        for (index, &level) in levels.iter().enumerate() {
            let past_doubles = index > 0 && levels[index - 1].bits > 53;
            let mut batches = VecDeque::from(std::mem::take(&mut open));
            while let Some(batch) = batches.pop_front() {
                log::info!("{} open at {} bits, tolerance {:.0e}", batch.len(), level.bits, level.tolerance);
                let answers = match level.bits {
                    53 => job.run(&self.arithmetic::<f64>(level, false), sides, &batch),
                    bits => Mp::with_bits(bits, || job.run(&self.arithmetic::<Mp>(level, false), sides, &batch)),
                };
                let mut going = Vec::new();
                match answers {
                    Ok(answers) => {
                        let again = job.hindered(&batch, &answers);
                        for (&at, answer) in batch.iter().zip(answers) {
                            let is_worth_more = all[at].update(job, answer, level.bits);
                            going.extend((is_worth_more && !again.iter().any(|it| it.contains(&at))).then_some(at));
                        }
                        batches.extend(again);
                    }
                    Err(ref stop)
                        if !matches!(stop, Stop::Timeout(_))
                            && let Some(halves) = job.halves(&batch) =>
                    {
                        batches.extend(halves);
                    }
                    Err(Stop::Fault(error)) => return Err(error),
                    Err(Stop::Steps(error)) if batch.iter().any(|&at| all[at].answer.is_none()) => return Err(error),
                    Err(stop) => {
                        going.extend(batch.iter().filter(|&&at| all[at].fail(&stop, level.bits, past_doubles)))
                    }
                }
                open.extend((!going.is_empty()).then_some(going));
            }
        }
        Ok(all)
    }
}

impl Refined {
    /// Takes in a new answer, and tells whether another level is worth trying. A width that more bits did not
    /// shrink is held up by something else.
    fn update(&mut self, job: &dyn Job, mut answer: Answer, bits: u32) -> bool {
        let older = self.answer.take();
        let going = match (older.as_ref().map(|older| older.standing), answer.standing) {
            (Some(Standing::Wide(before)), Standing::Wide(now)) => bits == 53 || now < before / 8.0 || !now.is_finite(),
            (_, standing) => !matches!(standing, Standing::Settled | Standing::Stuck),
        };
        // More bits narrow an enclosure round an exact tie too, so only the first step past doubles is sure to be worth it.
        let stalled = bits > 53;
        older.into_iter().for_each(|older| job.merge(older.result, &mut answer.result));
        *self = Self { answer: Some(answer), bits, stop: None, stalled };
        going
    }

    /// Takes in the failure of a level with these `bits`, and tells whether another is worth trying.
    ///
    /// Where precision is what is lacking, more of it carries the flow further. A loss at time 0 is cheap to try again,
    /// and may come from a constant that cancels many digits.
    fn fail(&mut self, stop: &Stop, bits: u32, past_doubles: bool) -> bool {
        const FURTHER: f64 = 1.001;
        let before = self.stop.replace(stop.clone());
        let Some(time) = stop.lost_at() else { return false };
        self.stalled = bits > 53 && before.and_then(|it| it.lost_at()).is_some_and(|earlier| time <= FURTHER * earlier);
        !(self.stalled && past_doubles && time > 0.0)
    }
}
