//! Asking questions, and the answers.

use std::fmt;

use super::clock::{Clock, sheltered};
use super::{Bounds, Error, Model, Options, Question, Reason, Status, Sweep, Verdict, unstyled};
use super::{schedule, warnings};
use crate::arith::ExtRational;
use crate::audit::json::{self, Named, Number};
use crate::audit::{self, Record};
use crate::model::Task;
use crate::refine::{self, Outcome, Settings};
use crate::report::{table, text};

/// One answer for each property and start, in order. `Display` prints them as `fluidcert check` does.
#[derive(Clone, Debug)]
pub struct Answers {
    pub(crate) preamble: String,
    pub(crate) records: Vec<Record>,
}

/// The answer to one property from one start. Every number in it is exact, and rounded so that it stays true.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The property's name, if it has one.
    pub property: Option<String>,
    /// The formula as written.
    pub formula: String,
    /// The tagged agents' start states, such as `S` or `S,I`.
    pub start: String,
    /// The forms that the tagged molecule was followed through, such as `L,C`, if it did not move by the spec's rules.
    pub follow: Option<String>,
    /// The start time, if there is just one.
    pub at: Option<String>,
    /// The window of start times, with an end that has no finite decimal rounded inwards.
    pub over: Option<Bounds>,
    /// In a sweep, each swept name and its value.
    pub sweep: Vec<(String, String)>,
    /// `None` for a query such as `P=?`.
    pub verdict: Option<Verdict>,
    /// Encloses the outermost `P` or `R`. For a query over a window, it encloses every value taken.
    pub value: Option<Bounds>,
    /// Whether the verdict is proved to be the same in every population that is large enough.
    pub robust: bool,
    /// For a verdict of true or false that is not proved robust, the hypothesis that is not proved.
    pub unproved: Option<Reason>,
    /// The outermost thresholds may move by less than this without changing the verdict.
    pub margin: Option<String>,
    /// Why the answer is undecided or too wide.
    pub reason: Option<Reason>,
    /// For a formula over a window, pieces that tile it.
    pub timeline: Vec<Piece>,
    /// What is proved about the timeline's undecided pieces.
    pub crossings: Vec<Crossing>,
    /// What is proved about the parameters that are ranges, if any is.
    pub ranges: Option<Ranges>,
    /// What a reader must know besides, such as that an amount goes below zero.
    pub warnings: Vec<String>,
}

/// A stretch of start times. A decided one claims the times strictly between its ends, or its instant if they are equal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Piece {
    /// Its ends.
    pub time: Bounds,
    /// The verdict there.
    pub verdict: Verdict,
}

/// A bracket in which the truth may change.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// Its ends.
    pub time: Bounds,
    /// What is proved there.
    pub kind: CrossingKind,
}

/// What is proved about a [`Crossing`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CrossingKind {
    /// The value equals the threshold exactly once, and its derivative is not zero.
    Simple,
    /// The value jumps across the threshold once.
    Jump,
    /// Neither.
    Unresolved,
}

/// What is proved about a box of parameters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ranges {
    /// The box.
    pub parameters: Vec<(String, Bounds)>,
    /// Values at which the formula is true.
    pub true_at: Option<Vec<(String, String)>>,
    /// Values at which the formula is false.
    pub false_at: Option<Vec<(String, String)>>,
    /// The values taken differ by at least this much.
    pub spread: Option<String>,
    /// With [`Question::map`], regions that tile the box.
    pub map: Vec<Region>,
}

/// A part of a box of parameters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Region {
    /// The range of each parameter.
    pub sides: Vec<(String, Bounds)>,
    /// The verdict throughout.
    pub verdict: Verdict,
}

pub(super) fn named_bounds(sides: &Named<refine::Enclosure>) -> Vec<(String, Bounds)> {
    sides.0.iter().map(|(name, side)| (name.clone(), Bounds::of(side))).collect()
}

impl Ranges {
    fn of(ranges: &audit::Spread) -> Self {
        let point = |point: &Named<Number<ExtRational>>| {
            point.0.iter().map(|(name, at)| (name.clone(), at.0.to_string())).collect()
        };
        let region =
            |part: &audit::SubBox| Region { sides: named_bounds(&part.sides), verdict: Verdict::of(part.verdict) };
        Self {
            parameters: named_bounds(&ranges.parameters),
            true_at: ranges.true_at.as_ref().map(point),
            false_at: ranges.false_at.as_ref().map(point),
            spread: ranges.spread.as_ref().map(|spread| spread.0.to_string()),
            map: ranges.map.iter().map(region).collect(),
        }
    }
}

impl Answer {
    pub(crate) fn of(record: &Record) -> Self {
        let piece = |piece: &audit::Piece| Piece { time: Bounds::of(&piece.time), verdict: Verdict::of(piece.verdict) };
        let crossing = |crossing: &audit::Crossing| Crossing {
            time: Bounds::of(&crossing.time),
            kind: match crossing.kind {
                refine::CrossingKind::Simple => CrossingKind::Simple,
                refine::CrossingKind::Jump => CrossingKind::Jump,
                refine::CrossingKind::Unresolved => CrossingKind::Unresolved,
            },
        };
        Self {
            property: record.property.clone(),
            formula: record.formula.clone(),
            start: record.from.clone(),
            follow: record.follow.clone(),
            at: record.at.clone(),
            over: record
                .over
                .as_ref()
                .map(|[from, to]| Bounds::of(&refine::Enclosure::between(from.0.clone(), to.0.clone()))),
            sweep: record.sweep.clone().map_or(Vec::new(), |point| point.0),
            verdict: record.verdict.map(Verdict::of),
            value: record.value.as_ref().or(record.range.as_ref()).map(Bounds::of),
            robust: record.robust,
            unproved: record.unproved.as_ref().map(|unproved| Reason {
                kind: unproved.kind.word(),
                message: unproved.message.clone(),
                suggestions: Vec::new(),
            }),
            margin: record.margin.as_ref().map(|margin| margin.0.to_string()),
            reason: record.reason.as_ref().map(Reason::of),
            timeline: record.timeline.iter().flatten().map(piece).collect(),
            crossings: record.crossings.iter().flatten().map(crossing).collect(),
            ranges: record.ranges.as_ref().map(Ranges::of),
            warnings: record.warnings.clone(),
        }
    }
}

impl Answers {
    /// How many there are.
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The answer at `index`.
    pub fn get(&self, index: usize) -> Option<Answer> {
        self.records.get(index).map(Answer::of)
    }

    /// Each answer, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Answer> {
        self.records.iter().map(Answer::of)
    }

    /// Each answer as a set of its own, which prints as the whole does.
    pub fn split(&self) -> impl ExactSizeIterator<Item = Self> {
        self.records.iter().map(|record| Self { preamble: self.preamble.clone(), records: vec![record.clone()] })
    }

    /// The worst of them.
    pub fn status(&self) -> Status {
        Status::of(&self.records)
    }

    /// The warnings of all of them, each once.
    pub fn warnings(&self) -> Vec<String> {
        warnings::distinct(self.records.iter().flat_map(|record| &record.warnings))
    }

    /// As `fluidcert check --json` prints them.
    pub fn to_json(&self) -> String {
        json::results(&self.records)
    }

    /// As `fluidcert check --csv` prints them.
    pub fn to_csv(&self) -> String {
        table::results(&self.records)
    }

    pub(crate) fn styled(&self) -> String {
        self.preamble.clone() + &text::results(&self.records)
    }
}

impl fmt::Display for Answers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", unstyled(&self.styled()))
    }
}

/// The tasks of a question, and what became of them.
pub(crate) struct Checked {
    pub tasks: Vec<Task>,
    pub outcomes: Vec<Outcome>,
    pub records: Vec<Record>,
    /// Whether the time ran out with one of them open.
    pub cut_short: bool,
}

impl Question {
    /// The texts in which a swept name may be used.
    pub(crate) fn texts(&self) -> Vec<&String> {
        self.selection.formulas.iter().chain(&self.selection.at).chain(&self.selection.over).collect()
    }
}

impl Model {
    /// Proves or refutes each formula of `question`, and encloses each query.
    ///
    /// ```
    /// use fluidcert::{Model, Options, Question, Verdict};
    ///
    /// let model = Model::load("specs/sirs.ron")?;
    /// let question = Question::new().formula("P>0.485 [ F<=2 I ]").start("S").over("0:40");
    /// let answer = model.check(&question, &Options::new())?.get(0).unwrap();
    /// assert_eq!(answer.verdict, Some(Verdict::False));
    /// assert!(answer.timeline.iter().any(|piece| piece.verdict == Verdict::True));
    /// # Ok::<(), fluidcert::Error>(())
    /// ```
    pub fn check(&self, question: &Question, options: &Options) -> Result<Answers, Error> {
        self.sweep(&Sweep::new(), question, options)
    }

    /// The same at each point of `sweep`, across threads. The answers are in the order of the points.
    pub fn sweep(&self, sweep: &Sweep, question: &Question, options: &Options) -> Result<Answers, Error> {
        let mut records = sheltered(|| self.swept(sweep, question, &options.settings()?, &options.clock()))?;
        let slips = sweep.warnings().messages();
        records.iter_mut().for_each(|record| record.warnings.extend_from_slice(&slips));
        let mut whole_box = audit::Spread::whole_box(self.inner());
        let point = records.first().and_then(|record| record.sweep.as_ref());
        whole_box.0.retain(|(name, _)| point.is_none_or(|point| point.0.iter().all(|(swept, _)| swept != name)));
        Ok(Answers { preamble: text::preamble(self.title(), &whole_box), records })
    }

    pub(crate) fn swept(
        &self,
        sweep: &Sweep,
        question: &Question,
        settings: &Settings,
        clock: &Clock,
    ) -> Result<Vec<Record>, Error> {
        let work = |model: &Self, clock: &Clock| {
            model.checked(question, settings, clock).map(|checked| (checked.records, checked.cut_short))
        };
        let visits = self.visit(sweep, &question.texts(), clock, work, |(_, cut_short)| *cut_short)?;
        // A point that was never loaded has the questions of one that was, and no answers.
        let pattern = visits.iter().find_map(|visit| visit.result.as_ref()).map(|(records, _)| records.clone());
        let pattern = pattern.ok_or_else(|| Error::stopped(clock.why()))?;
        let mut all = Vec::new();
        for visit in visits {
            match visit.result {
                Some((records, _)) => all.extend(records),
                None => all.extend(pattern.iter().map(|record| record.unanswered(visit.point.clone(), clock.why()))),
            }
        }
        Ok(all)
    }

    pub(crate) fn checked(&self, question: &Question, settings: &Settings, clock: &Clock) -> Result<Checked, Error> {
        let (tasks, settings) = (self.tasks(question, clock)?, Settings { map: question.map, ..settings.clone() });
        let clock = &clock.for_work(|| self.is_brief(&settings) && super::brief::are_brief(&tasks));
        let schedule::Attempt { outcomes, cut_short } = schedule::check(&self.loaded, &tasks, &settings, clock)?;
        let mut records = Record::all(self.inner(), &tasks, &outcomes, &settings);
        records.iter_mut().for_each(|record| record.sweep.clone_from(&self.point));
        Ok(Checked { tasks, outcomes, records, cut_short })
    }
}
