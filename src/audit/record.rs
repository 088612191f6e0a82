//! Results as they are printed: named, and rounded to decimals. These types are the JSON format.

use rug::Rational;
use serde::{Deserialize, Serialize};

use super::digits;
use super::json::{Named, Number};
use crate::arith::ExtRational;
use crate::arith::decimal::{self, Toward};
use crate::model::{Claim, Expr, Formula, Model, Question, Task, Value, When};
use crate::refine::{self, Cause, CrossingKind, Enclosure, Hypothesis, Outcome, Ranges, Settings, Verdict};

/// The result of one property from one start.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    /// The property's name, if it has one.
    pub property: Option<String>,
    /// The formula as written.
    pub formula: String,
    /// The start states, such as `S,I`.
    pub from: String,
    /// The forms that the tagged molecule is followed through, such as `L,C`, unless it moves by the spec's rules.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub follow: Option<String>,
    /// Whether those forms were not given, and are the one conserved total that holds the start.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub follow_inferred: bool,
    /// In a sweep, each swept name and its value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sweep: Option<Named<String>>,
    /// The one start time: a decimal where it has one, and else its expression.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<String>,
    /// The window of start times.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub over: Option<[Number<ExtRational>; 2]>,
    /// The window's ends as they were asked, where `over` rounds one. The verdict is about this window.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub over_exactly: Option<[String; 2]>,
    /// `None` for a query.
    pub verdict: Option<Verdict>,
    /// Whether the formula is proved robust.
    pub robust: bool,
    /// Otherwise, for true and false, a hypothesis that is not proved. That claims nothing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unproved: Option<Unproved>,
    /// The outermost thresholds may move by less than this without changing the verdict.
    pub margin: Option<Number<ExtRational>>,
    /// Why the result is undecided or too wide.
    pub reason: Option<Reason>,
    /// The outermost `P` or `R` at one start time.
    pub value: Option<Enclosure>,
    /// Every value that a query takes over a window.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub range: Option<Enclosure>,
    /// The truth over the window.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timeline: Option<Vec<Piece>>,
    /// What is proved about the timeline's undecided pieces.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub crossings: Option<Vec<Crossing>>,
    /// What is proved about the parameters that are ranges.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ranges: Option<Spread>,
    /// What a reader must know besides. None of it is a claim.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// The precision reached.
    pub bits: u32,
}

/// Why a result is undecided or too wide.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reason {
    /// The kind of cause.
    pub kind: Cause,
    /// The sub-formula, the state and the time.
    pub message: String,
    /// Nearby thresholds to try.
    #[serde(default)]
    pub suggestions: Vec<String>,
}

/// A hypothesis of robustness that is not proved.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Unproved {
    /// Which.
    pub kind: Hypothesis,
    /// The sub-formula, the transition or the state, and the time.
    pub message: String,
}

/// A piece of a timeline.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Piece {
    /// Its ends.
    #[serde(flatten)]
    pub time: Enclosure,
    /// The verdict between them.
    pub verdict: Verdict,
}

/// A bracket in which the truth may change.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Crossing {
    /// Its ends.
    #[serde(flatten)]
    pub time: Enclosure,
    /// What is proved there.
    pub kind: CrossingKind,
}

/// What is proved about a box of parameters.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spread {
    /// The box.
    pub parameters: Named<Enclosure>,
    /// Values at which the formula is true.
    pub true_at: Option<Named<Number<ExtRational>>>,
    /// Values at which the formula is false.
    pub false_at: Option<Named<Number<ExtRational>>>,
    /// The values taken differ by at least this much.
    pub spread: Option<Number<ExtRational>>,
    /// Sub-boxes that tile the box.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub map: Vec<SubBox>,
}

/// A part of the box of parameters.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SubBox {
    /// The range of each parameter.
    #[serde(rename = "box")]
    pub sides: Named<Enclosure>,
    /// The verdict throughout.
    pub verdict: Verdict,
}

impl Record {
    /// Names and rounds an outcome.
    pub fn new(model: &Model, task: &Task, outcome: &Outcome, settings: &Settings) -> Self {
        let asked = settings.width_for(model);
        let fences = fences(model, task, outcome);
        let mut spread = outcome.ranges.as_ref().and_then(|ranges| ranges.spread.clone());
        let mut many = |exact: &Enclosure| {
            let (rounded, real) = digits::spread(exact, &spread.clone().unwrap_or(0.into()), &asked, &fences);
            spread = spread.is_some().then_some(real);
            rounded
        };
        let value = match &outcome.value {
            Some(value) if outcome.ranges.is_some() => Some(many(value)),
            value => value.as_ref().map(|value| digits::value(value, &asked, &fences)),
        };
        let range = outcome.range.as_ref().map(many);
        // With ranges the rounding is coarse, and the margin is measured from what is printed.
        let printed = value.as_ref().filter(|_| outcome.ranges.is_some() && fences.len() == 1);
        let printed = printed.map(|value| value.lo.above(&fences[0]).max(fences[0].above(&value.hi)));
        let margin = outcome.margin.as_ref().map(|margin| printed.unwrap_or(ExtRational::Infinity).min(margin.into()));
        let window = match (&task.property.when, &outcome.window) {
            (When::Over(from, to), Some(window)) => {
                Some(digits::window(window, [from, to].map(|end| model.exact(end).is_some()), &settings.time_width))
            }
            (When::From(from), Some(window)) => {
                Some(digits::window(window, [model.exact(from).is_some(), true], &settings.time_width))
            }
            _ => None,
        };
        let timeline = outcome.timeline.as_ref().zip(window.as_ref());
        let timeline = timeline.map(|(timeline, window)| digits::timeline(timeline, window, &settings.time_width));
        let piece = |piece: &refine::Piece| Piece { time: piece.time.clone(), verdict: piece.verdict };
        let crossing = |crossing: &refine::Crossing| Crossing { time: crossing.time.clone(), kind: crossing.kind };
        Self {
            property: task.property.name.clone(),
            formula: task.property.text.clone(),
            from: model.start_name(&task.from),
            follow: task.following.as_ref().map(|following| model.start_name(&following.forms)),
            follow_inferred: task.following.as_ref().is_some_and(|following| following.inferred),
            sweep: None,
            at: if let When::At(time) = &task.property.when { Some(constant(model, time)) } else { None },
            over: window.map(|window| [Number(window.lo), Number(window.hi)]),
            over_exactly: unrounded_window(model, &task.property.when),
            verdict: outcome.verdict,
            robust: outcome.robust,
            unproved: outcome.unproved.clone().map(|it| Unproved { kind: it.hypothesis, message: it.message }),
            margin: margin.map(|margin| Number(margin.map(|margin| digits::significant(margin, 3, Toward::Down)))),
            reason: outcome.reason.as_ref().map(Reason::from),
            value,
            range,
            timeline: timeline.as_ref().map(|timeline| timeline.pieces.iter().map(piece).collect()),
            crossings: timeline.as_ref().map(|timeline| timeline.crossings.iter().map(crossing).collect()),
            ranges: outcome.ranges.as_ref().map(|ranges| Spread::new(model, ranges, spread)),
            warnings: outcome.warnings.messages(),
            bits: outcome.bits,
        }
    }

    /// The same question at another `point` of a sweep, which was never reached, with no claim.
    pub fn unanswered(&self, point: Option<Named<String>>, why: &str) -> Self {
        let verdict = self.verdict.map(|_| Verdict::Undecided);
        let window = self.over.clone().filter(|_| verdict.is_some()).map(|[lo, hi]| Enclosure { lo: lo.0, hi: hi.0 });
        let open = |ranges: Spread| Spread { true_at: None, false_at: None, spread: None, map: Vec::new(), ..ranges };
        Self {
            sweep: point,
            verdict,
            robust: false,
            unproved: None,
            margin: None,
            reason: Some((&refine::Reason::limit(why)).into()),
            value: None,
            range: None,
            timeline: window.clone().map(|time| vec![Piece { time, verdict: Verdict::Undecided }]),
            crossings: window.map(|time| vec![Crossing { time, kind: CrossingKind::Unresolved }]),
            ranges: self.ranges.clone().map(open),
            warnings: Vec::new(),
            bits: 53,
            ..self.clone()
        }
    }

    /// A record for each task and its outcome.
    pub fn all(model: &Model, tasks: &[Task], outcomes: &[Outcome], settings: &Settings) -> Vec<Self> {
        tasks.iter().zip(outcomes).map(|(task, outcome)| Self::new(model, task, outcome, settings)).collect()
    }
}

impl From<&refine::Reason> for Reason {
    fn from(reason: &refine::Reason) -> Self {
        Self { kind: reason.cause, message: reason.message.clone(), suggestions: reason.suggestions.clone() }
    }
}

impl Spread {
    fn new(model: &Model, ranges: &Ranges, spread: Option<ExtRational>) -> Self {
        let names = || ranges.parameters.iter().map(|&index| model.parameters[index].name.clone());
        let point =
            |values: &Vec<Rational>| Named(names().zip(values.iter().map(|value| Number(value.into()))).collect());
        let sub_box = |part: &refine::SubBox| SubBox {
            sides: Named(names().zip(part.sides.clone()).collect()),
            verdict: part.verdict,
        };
        Self {
            parameters: Self::whole_box(model),
            true_at: ranges.true_at.as_ref().map(point),
            false_at: ranges.false_at.as_ref().map(point),
            spread: spread.map(Number),
            map: merged(ranges.map.clone()).iter().map(sub_box).collect(),
        }
    }

    /// The model's parameters that are ranges.
    pub fn whole_box(model: &Model) -> Named<Enclosure> {
        let sides = model.parameters.iter().filter_map(|parameter| match &parameter.value {
            Value::Range(lo, hi) => Some((parameter.name.clone(), Enclosure::between(lo, hi))),
            Value::Fixed(_) => None,
        });
        Named(sides.collect())
    }
}

/// The same map, with each two sub-boxes that have one verdict and share a whole face made one.
fn merged(mut map: Vec<refine::SubBox>) -> Vec<refine::SubBox> {
    let corners = |part: &refine::SubBox, axis: usize| {
        let others = part.sides.iter().enumerate().filter(|(other, _)| *other != axis);
        (Vec::from_iter(others.map(|(_, side)| (side.lo.clone(), side.hi.clone()))), part.sides[axis].lo.clone())
    };
    loop {
        let before = map.len();
        for axis in 0..map.first().map_or(0, |part| part.sides.len()) {
            map.sort_by_cached_key(|part| corners(part, axis));
            map.dedup_by(|next, last| {
                let touch =
                    last.sides[axis].hi == next.sides[axis].lo && corners(last, axis).0 == corners(next, axis).0;
                let joins = touch && last.verdict == next.verdict;
                if joins {
                    last.sides[axis].hi.clone_from(&next.sides[axis].hi);
                }
                joins
            });
        }
        if map.len() == before {
            map.sort_by(|a, b| a.sides.iter().map(|side| &side.lo).cmp(b.sides.iter().map(|side| &side.lo)));
            return map;
        }
    }
}

/// A constant as a decimal, or as an expression where it has no finite decimal.
pub(super) fn constant(model: &Model, value: &Expr) -> String {
    model.exact(value).map_or_else(|| model.show(value), |value| decimal::show(&value))
}

/// The ends of a window, if one of them has no finite decimal.
pub(super) fn unrounded_window(model: &Model, when: &When) -> Option<[String; 2]> {
    let (from, to) = match when {
        When::At(_) => return None,
        When::Over(from, to) => (from, Some(to)),
        When::From(from) => (from, None),
    };
    let is_rounded = [from].into_iter().chain(to).any(|end| !is_decimal(model, end));
    is_rounded.then(|| [constant(model, from), to.map_or("inf".into(), |to| constant(model, to))])
}

/// Whether a constant has a finite decimal, and so is never rounded.
pub(super) fn is_decimal(model: &Model, constant: &Expr) -> bool {
    model.exact(constant).is_some_and(|value| decimal::exact(&value).is_some())
}

/// Numbers that the printed value must not reach: the threshold, or where that is irrational, the margin's ends.
fn fences(model: &Model, task: &Task, outcome: &Outcome) -> Vec<ExtRational> {
    let Question::Holds(Formula { claim: Claim::Threshold(_, _, threshold), .. }) = &task.property.question else {
        return Vec::new();
    };
    match (model.exact(threshold), &outcome.value, &outcome.margin) {
        (Some(threshold), ..) => vec![threshold.into()],
        (None, Some(value), Some(margin)) => vec![&value.lo - margin, &value.hi + margin],
        _ => Vec::new(),
    }
}
