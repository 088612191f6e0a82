//! The verdict of a formula over its start times, and its timeline.

use super::demand::StartTimes;
use super::graph::Mention;
use super::outcome::{Crossing, Enclosure, Timeline, Verdict};
use super::record::Evaluation;
use super::signal::{Truth, pieces};

/// Whether `formula` holds in `state` at all the `starts`. Only a time that is certainly one of them can refute that.
pub fn truth(all: &Evaluation<'_>, formula: Mention<'_>, state: usize, starts: &StartTimes) -> Truth {
    let (signal, span) = (all.signal(formula.node, state), starts.domain.span());
    match &starts.certain {
        Some(certain) if signal.values(&certain.lo, &certain.hi).any(|&truth| truth == Truth::False) => Truth::False,
        _ => signal.values(&span.lo, &span.hi).copied().reduce(Truth::either).unwrap_or(Truth::Unknown),
    }
}

/// The truth of `formula` in one state during `window`, with what is proved about its crossings.
pub fn timeline<'a>(all: &Evaluation<'a>, formula: Mention<'a>, state: usize, window: &Enclosure) -> Timeline {
    let (pieces, mut crossings) = (pieces(&all.signal(formula.node, state), window), Vec::new());
    for (index, piece) in pieces.iter().enumerate().filter(|(_, piece)| piece.verdict == Verdict::Undecided) {
        let sides = index.checked_sub(1).zip(pieces.get(index + 1));
        let flips = sides.is_some_and(|(before, after)| pieces[before].verdict != after.verdict);
        crossings.push(match all.events_in(formula, state, &piece.time)[..] {
            [only] if flips && only.crossing.time == piece.time => only.crossing.clone(),
            _ => Crossing::unresolved(piece.time.clone()),
        });
    }
    Timeline { pieces, crossings }
}
