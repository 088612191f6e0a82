//! The claims about a window of start times: its ends, the timeline and the crossings.

use super::ends::Stated;
use super::{Audit, agrees, retimed};
use crate::audit::notation::{enclosure, number};
use crate::audit::{Crossing, Piece, Record};
use crate::model::{Expr, Model, Task, When};
use crate::refine::{CrossingKind, Enclosure, Outcome, Timeline, Verdict};
use crate::syntax::Diagnostic;

/// Whether the pieces are in order, and cover the window without a gap or an overlap.
fn tiles(pieces: &[Piece], window: &Enclosure) -> bool {
    let mut edge = &window.lo;
    for piece in pieces {
        if piece.time.lo != *edge || piece.time.lo > piece.time.hi {
            return false;
        }
        edge = &piece.time.hi;
    }
    !pieces.is_empty() && *edge == window.hi
}

/// Neighbours with one verdict as one piece. A reader takes the instant between them to have that verdict too.
fn merged(pieces: &[Piece]) -> Vec<Piece> {
    let whole = |run: &[Piece]| Piece { time: run[0].time.hull(&run[run.len() - 1].time), verdict: run[0].verdict };
    pieces.chunk_by(|a, b| a.verdict == b.verdict).map(whole).collect()
}

/// Whether the crossings are in order, each at an undecided piece, and leave out none that is certified in `own`.
fn are_listed(crossings: &[Crossing], pieces: &[Piece], window: &Enclosure, own: &Timeline) -> bool {
    let open: Vec<&Enclosure> =
        pieces.iter().filter(|it| it.verdict == Verdict::Undecided).map(|it| &it.time).collect();
    let is_open = |time: &Enclosure| open.iter().any(|open| open.meets(time));
    let in_order = crossings.windows(2).all(|pair| pair[0].time.hi <= pair[1].time.lo && pair[0].time != pair[1].time);
    // Rounding the window inwards can leave a crossing outside it.
    let placed = crossings.iter().all(|crossing| is_open(&crossing.time) || !crossing.time.meets(window));
    let mut certified = own.crossings.iter().filter(|own| own.kind != CrossingKind::Unresolved && is_open(&own.time));
    in_order && placed && certified.all(|own| crossings.iter().any(|crossing| crossing.time.meets(&own.time)))
}

/// Whether `own` says something of every time in `stretch`.
fn covers(own: &Timeline, stretch: &Enclosure) -> bool {
    own.pieces
        .first()
        .zip(own.pieces.last())
        .is_some_and(|(first, last)| stretch.is_inside(&first.time.hull(&last.time)))
}

/// The pieces of `own` that have a time in the open interval `stretch`.
fn inside<'a>(own: &'a Timeline, stretch: &'a Enclosure) -> impl Iterator<Item = &'a crate::refine::Piece> {
    own.pieces.iter().filter(|own| own.time.lo < stretch.hi && stretch.lo < own.time.hi)
}

impl Audit<'_> {
    /// Checks the claims about the task's window, if it has one. Tells whether it has, and its ends are not refuted.
    pub(super) fn window(
        &mut self,
        model: &Model,
        task: &Task,
        claimed: &Record,
        own: &Outcome,
    ) -> Result<bool, Diagnostic> {
        let (from, to, [lo, hi]) = match (&task.property.when, &claimed.over) {
            (When::Over(from, to), Some(ends)) => (from, Some(to), ends),
            (When::From(from), Some(ends)) => (from, None, ends),
            _ => return Ok(false),
        };
        let window = Enclosure { lo: lo.0.clone(), hi: hi.0.clone() };
        let (names_its_ends, time_width) = (claimed.over_exactly.is_some(), &self.certificate.settings.time_width.0);
        let ends_fit =
            Stated { window: &window, names_its_ends, time_width }.holds(model, from, to, own.certain.as_ref());
        let fits = ends_fit != Some(false);
        let claim = format!("the start times are from {} to {}", number(&window.lo), number(&window.hi));
        self.note(
            claim,
            ends_fit,
            format!("from {} to {}", model.show(from), to.map_or("inf".into(), |to| model.show(to))),
        );

        // A run that was cut short may have no timeline, which claims nothing.
        let cut_short = claimed.reason.is_some() && claimed.timeline.is_none() && claimed.crossings.is_none();
        if claimed.verdict.is_none() || cut_short {
            return Ok(fits);
        }
        let (pieces, crossings) =
            (claimed.timeline.as_deref().unwrap_or_default(), claimed.crossings.as_deref().unwrap_or_default());
        let own = own.timeline.clone().unwrap_or_default();
        let (claim, tiled) = ("the timeline tiles the window, and its crossings are listed", tiles(pieces, &window));
        if !fits || !tiled {
            self.note(claim.into(), Some(tiled), "a gap or an overlap");
            return Ok(fits);
        }
        let is_decided = |piece: &&Piece| piece.verdict != Verdict::Undecided;
        for piece in pieces.iter().filter(is_decided).filter(|piece| piece.time.lo == piece.time.hi) {
            self.instant(model, task, piece)?;
        }
        for piece in merged(pieces).iter().filter(is_decided).filter(|piece| piece.time.lo < piece.time.hi) {
            self.stretch(piece, &window, &own);
        }
        let listed = are_listed(crossings, pieces, &window, &own);
        self.note(claim.into(), Some(listed), "a crossing that is missing or out of place");
        for crossing in crossings.iter().filter(|crossing| crossing.kind != CrossingKind::Unresolved) {
            self.crossing(crossing, &own);
        }
        Ok(fits)
    }

    /// A decided piece of no width claims its instant, which is asked about alone.
    fn instant(&mut self, model: &Model, task: &Task, piece: &Piece) -> Result<(), Diagnostic> {
        // No flow is followed to a time that is beyond the doubles.
        let own = match piece.time.lo.finite().filter(|time| time.to_f64().is_finite()) {
            Some(time) => self.verdict_of(model, retimed(task, When::At(Expr::Number(time.clone()))))?,
            None => Some(Verdict::Undecided),
        };
        let claim = format!("it is {} at time {}", piece.verdict.word(), number(&piece.time.lo));
        self.note(claim, agrees(piece.verdict, own), own.map_or("no verdict", Verdict::word));
        Ok(())
    }

    /// Any other decided piece claims its open interval, and an end of the window that no piece of its own excepts.
    fn stretch(&mut self, piece: &Piece, window: &Enclosure, own: &Timeline) {
        let listed = self.certificate.results[self.index].timeline.as_deref().unwrap_or_default();
        let outer_ends = [(listed.first(), &piece.time.lo, &window.lo), (listed.last(), &piece.time.hi, &window.hi)];
        let claims_end = |own: &&crate::refine::Piece| {
            own.verdict != Verdict::Undecided
                && outer_ends.iter().any(|(outermost, end, edge)| {
                    end == edge
                        && own.time == Enclosure::point(*edge)
                        && outermost.is_some_and(|outermost| outermost.verdict == piece.verdict)
                })
        };
        let claimed = inside(own, &piece.time).chain(own.pieces.iter().filter(claims_end));
        let worst =
            claimed.filter(|own| own.verdict != piece.verdict).min_by_key(|own| own.verdict == Verdict::Undecided);
        let (holds, found) = match worst {
            Some(own) => {
                let time = crate::flow::moment((&own.time.lo).max(&piece.time.lo).to_f64());
                (agrees(piece.verdict, Some(own.verdict)), format!("{} near time {time}", own.verdict.word()))
            }
            None => (covers(own, &piece.time).then_some(true), "no verdict on a part of it".to_owned()),
        };
        self.note(format!("it is {} throughout {}", piece.verdict.word(), enclosure(&piece.time)), holds, found);
    }

    /// A certified crossing claims that the truth changes once in its bracket, in that way.
    fn crossing(&mut self, crossing: &Crossing, own: &Timeline) {
        let near: Vec<_> = own.crossings.iter().filter(|own| own.time.meets(&crossing.time)).collect();
        let clear = near.iter().all(|own| own.kind != CrossingKind::Unresolved && own.time.is_inside(&crossing.time));
        let kinds: Vec<_> = near.iter().map(|own| own.kind.word()).collect();
        // A change at an exact time has no crossing of its own, and shows as a third decided piece.
        let once = inside(own, &crossing.time).filter(|own| own.verdict != Verdict::Undecided).count() <= 2;
        let found = match (kinds.is_empty(), once) {
            (_, false) => "more than one change".to_owned(),
            (true, _) => "no crossing".to_owned(),
            (false, _) => kinds.join(", "),
        };
        self.note(
            format!("there is one {} crossing in {}", crossing.kind.word(), enclosure(&crossing.time)),
            (clear && covers(own, &crossing.time)).then(|| once && kinds == [crossing.kind.word()]),
            found,
        );
    }
}
