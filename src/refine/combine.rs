//! The outcome for a whole box of parameters, from those of its sub-boxes.

use rug::Rational;

use super::answer::excess;
use super::boxes::Survey;
use super::levels::why_stopped;
use super::{Cause, Crossing, Enclosure, Outcome, Piece, Ranges, Reason, Settings, SubBox, Timeline, Verdict};
use crate::arith::ExtRational;
use crate::logic::explain::beside;
use crate::model::{Claim, Model, Question, Task, When};

/// Why the samples of a survey are too wide, if they are.
pub fn too_wide(survey: &Survey, width: &Rational) -> Option<Reason> {
    let narrow =
        survey.samples().is_some_and(|samples| samples.iter().all(|sample| excess(sample, width, true) <= 1.0 + 1e-6));
    (!narrow)
        .then(|| obstacle(survey).unwrap_or_else(|| Reason::limit("halving the box did not make it narrow enough")))
}

/// What kept a survey from a result on some part of the box, whatever the question.
fn obstacle(survey: &Survey) -> Option<Reason> {
    let doubt = "a rate or an amount at time 0 is not proved to be at least zero on a part of the box";
    let stopped = || survey.leaves.iter().filter(|leaf| leaf.answer.is_none()).find_map(|leaf| leaf.stop.as_ref());
    let limit = survey.limit.clone().or_else(|| survey.is_in_doubt().then(|| Reason::limit(doubt)));
    limit.or_else(|| Some(Reason::limit(format!("on a part of the box, {}", why_stopped(stopped()?)))))
}

/// The outcome of `task`.
pub fn outcome(model: &Model, task: &Task, survey: &Survey, settings: &Settings) -> Outcome {
    let parts: Vec<Option<&Outcome>> =
        survey.leaves.iter().map(|leaf| leaf.answer.as_ref().map(|answer| answer.result.get())).collect();
    let verdict = |part: &Option<&Outcome>| part.and_then(|part| part.verdict).unwrap_or(Verdict::Undecided);
    let sample = survey.samples().and_then(|samples| samples.into_iter().next());
    let [false_at, true_at] = survey.witnesses.clone();
    let mut ranges = Ranges {
        parameters: model.ranges().map(|range| range.0).collect(),
        true_at,
        false_at,
        spread: None,
        map: Vec::new(),
    };
    let window = parts.iter().flatten().find_map(|part| part.window.clone());
    let certain = parts.iter().flatten().find_map(|part| part.certain.clone());
    let mut outcome = Outcome { window, certain, bits: survey.bits, warnings: survey.warnings(), ..Outcome::default() };
    if let Some(sample) = &sample {
        outcome.attained = Some(sample.attained.clone());
        ranges.spread = Some(sample.attained.spread());
        *if matches!(task.property.when, When::At(_)) { &mut outcome.value } else { &mut outcome.range } =
            Some(sample.outer.clone());
    }
    if let Question::Holds(formula) = &task.property.question {
        let mixed = ranges.true_at.is_some() && ranges.false_at.is_some() && !survey.is_in_doubt();
        let whole =
            if mixed { Verdict::Mixed } else { parts.iter().map(verdict).reduce(join).unwrap_or(Verdict::Undecided) };
        outcome.verdict = Some(whole);
        if matches!(whole, Verdict::True | Verdict::False) {
            outcome.robust = parts.iter().flatten().all(|part| part.robust);
            outcome.unproved = parts.iter().flatten().find_map(|part| part.unproved.clone());
            outcome.margin = parts.iter().flatten().map(|part| part.margin.clone()).min().flatten();
        }
        if whole == Verdict::Undecided {
            let open = parts
                .iter()
                .flatten()
                .find_map(|part| part.reason.clone().filter(|_| part.verdict == Some(Verdict::Undecided)));
            let message = format!("`{}` is open on a part of the box", formula.text);
            let mut reason = obstacle(survey).or(open).unwrap_or(Reason {
                cause: Cause::Threshold,
                message,
                suggestions: Vec::new(),
            });
            if let (Some(sample), Claim::Threshold(quantity, _, threshold)) = (&sample, &formula.claim) {
                let (range, probability) = (model.enclose(threshold), quantity.measure.is_probability());
                let threshold = Enclosure::of((range.lo(), range.hi()));
                reason.suggestions = threshold.map_or(Vec::new(), |it| beside(&sample.outer, &it, probability));
            }
            outcome.reason = Some(reason);
        }
        if task.property.when.is_window() {
            let timelines = parts.iter().map(|part| part.and_then(|part| part.timeline.as_ref()));
            outcome.timeline = outcome.window.as_ref().map(|window| timeline(&timelines.collect::<Vec<_>>(), window));
        }
        let sub_box = |(leaf, part): (&super::boxes::Leaf, &Option<&Outcome>)| SubBox {
            sides: leaf.sides.iter().map(|(lo, hi)| Enclosure::between(lo, hi)).collect(),
            verdict: verdict(part),
        };
        ranges.map = survey.leaves.iter().zip(&parts).filter(|_| settings.map).map(sub_box).collect();
        ranges.map.sort_by(|a, b| a.sides.iter().map(|side| &side.lo).cmp(b.sides.iter().map(|side| &side.lo)));
    } else if !settings.expectations || sample.is_none() {
        outcome.reason = too_wide(survey, &settings.width_for(model));
    }
    Outcome { ranges: Some(ranges), ..outcome }
}

fn join(a: Verdict, b: Verdict) -> Verdict {
    if a == b { a } else { Verdict::Undecided }
}

/// At each time, the verdict on which all sub-boxes agree. The crossing times move with the parameters, so none is
/// certified.
fn timeline(parts: &[Option<&Timeline>], window: &Enclosure) -> Timeline {
    let mut times: Vec<&ExtRational> = parts
        .iter()
        .flatten()
        .flat_map(|part| &part.pieces)
        .map(|piece| &piece.time.hi)
        .chain([&window.lo, &window.hi])
        .collect();
    times.sort();
    times.dedup();
    let mut pieces: Vec<Piece> = Vec::new();
    for (index, &time) in times.iter().enumerate() {
        let end = times.get(index + 1).copied().unwrap_or(time);
        for (lo, hi) in [(time, time), (time, end)] {
            // An instant is claimed only by a piece that has it inside, or that is that instant.
            let verdict_in = |part: &Option<&Timeline>| {
                let later = part
                    .map_or(&[][..], |part| &part.pieces[part.pieces.partition_point(|piece| piece.time.hi < *hi)..]);
                let mut touching = later.iter().take_while(|piece| piece.time.lo <= *lo).map(|piece| piece.verdict);
                touching.next().map_or(Verdict::Undecided, |first| touching.fold(first, join))
            };
            let verdict = parts.iter().map(verdict_in).reduce(join).unwrap_or(Verdict::Undecided);
            match pieces.last_mut() {
                Some(last) if last.verdict == verdict => last.time.hi.clone_from(hi),
                _ => pieces.push(Piece { time: Enclosure { lo: lo.clone(), hi: hi.clone() }, verdict }),
            }
        }
    }
    let crossing = |piece: &Piece| Crossing::unresolved(piece.time.clone());
    Timeline {
        crossings: pieces.iter().filter(|piece| piece.verdict == Verdict::Undecided).map(crossing).collect(),
        pieces,
    }
}
