//! The outcome of one task at one level, and how far it is from what was asked.

use rug::Rational;

use super::levels::{Answer, Standing};
use super::{Cause, Crossing, CrossingKind, Enclosure, Outcome, Reason, Settings, Truth};
use crate::flow::{Obstacle, Stop, moment};
use crate::logic::clues::Clues;
use crate::logic::demand::StartTimes;
use crate::logic::engine::Engine;
use crate::logic::graph::{Kind, Root};
use crate::logic::sample::Sample;
use crate::logic::{Evaluation, detail, explain, margin, robust, timeline};
use crate::model::Expect;

/// The share of a width that refinement may use. Printing rounds into the rest.
pub const USABLE: f64 = 0.9;

/// How many times wider than asked the part of a sample's width is that is not real spread.
pub fn excess(sample: &Sample, width: &Rational, spreads: bool) -> f64 {
    let blur = if spreads { sample.blur() } else { sample.outer.width() };
    blur.map(|blur| blur / sample.outer.scale() / width).to_f64() / USABLE
}

/// The range that the value is to be found inside or outside of, if `settings` ask for that.
pub fn expected(expect: Option<&Expect>, settings: &Settings) -> Option<Enclosure> {
    match expect {
        Some(Expect::Within(lo, hi)) if settings.expectations => Some(Enclosure { lo: lo.clone(), hi: hi.clone() }),
        _ => None,
    }
}

/// What ended the search for a narrow trap, and whether more bits may change that. It says only what was seen.
pub fn unsettled(engine: &dyn Engine) -> Option<(Reason, Standing)> {
    let settling = engine.settling()?;
    let (obstacle, trapped) = (settling.obstacle?, settling.trap.is_some());
    let [half, time] = [0.5, 1.0].map(|share| moment(share * settling.from.to_f64()));
    let seen = match obstacle {
        Obstacle::Moving | Obstacle::Limit if trapped => "the search for a narrower trap reached its limit".into(),
        Obstacle::Moving => format!("no trap was found up to time {time}, and it still moves after time {half}"),
        Obstacle::Limit => format!("no trap was found up to time {time}"),
        Obstacle::Growing => format!("the enclosure of an amount reaches beyond 1e100 after time {time}"),
        Obstacle::Lost(time) => format!("the enclosure is lost at about time {}", moment(time)),
        Obstacle::Forced => format!("the search ended at time {time}, and a rate still reads the time"),
        Obstacle::Switching => format!("a switch or an event after time {time} is not ruled out"),
        Obstacle::Large(most) => format!("a trap is sought for at most {most} populations"),
    };
    let what = if trapped { "the long run is not enclosed closely enough" } else { "the flow is not proved to settle" };
    let standing =
        if matches!(obstacle, Obstacle::Lost(_)) && engine.is_point() { Standing::Open } else { Standing::Stuck };
    Some((Reason { cause: Cause::Unsettled, message: format!("{what}: {seen}"), suggestions: Vec::new() }, standing))
}

/// An answer in the making.
struct Unfinished<'e, 'a> {
    all: &'e Evaluation<'a>,
    root: Root<'a>,
    starts: StartTimes,
    settings: &'e Settings,
    outcome: Outcome,
    samples: Vec<Sample>,
    /// How many times too wide it is.
    wide: f64,
    /// Whether something in it is undecided.
    open: bool,
}

/// The outcome of the task at `root`.
pub fn answer<'a>(
    all: &Evaluation<'a>,
    root: Root<'a>,
    expect: Option<&Expect>,
    settings: &Settings,
) -> Result<Answer<Outcome>, Stop> {
    let starts = all.numbers.starts(root.starts)?;
    let (span, instant) = (starts.domain.span().clone(), starts.domain.is_instant());
    let window = starts.certain.clone().filter(|_| !instant).unwrap_or_else(|| span.clone());
    let (certain, bits) = (starts.certain.clone(), all.engine.arithmetic().level().bits);
    let outcome = Outcome { window: Some(window.clone()), certain, bits, ..Outcome::default() };
    let mut draft = Unfinished { all, root, starts, settings, outcome, samples: Vec::new(), wide: 0.0, open: false };

    let query = matches!(all.plan[root.top.node].kind, Kind::Operator(_));
    if query || instant {
        draft.value(expected(expect, settings))?;
    }
    if !query {
        draft.verdict(&window)?;
    } else if draft.wide > 1.0 {
        draft.outcome.reason = explain::why_wide(all, root.top.node, root.state, &span)?;
        if draft.outcome.reason.is_none() && draft.samples.iter().any(|sample| !sample.outer.is_finite()) {
            draft.outcome.reason = Some(explain::why_not_finite(all, root));
        }
    }
    if settings.detail && all.engine.is_point() {
        draft.outcome.detail = Some(detail::detail(all, root.top, &[root.state], &window)?);
    }
    let mut standing = if draft.open { Standing::Open } else { Standing::of(draft.wide) };
    if all.plan[root.top.node].endless || !span.is_finite() {
        draft.outcome.trap = all.engine.settling().and_then(|settling| settling.trap.clone());
        if let Some((reason, stuck)) = unsettled(all.engine).filter(|_| standing != Standing::Settled) {
            (draft.outcome.reason, standing) = (Some(reason), stuck);
        }
    }
    let (doubt, clues) = (all.engine.doubt(), Clues::of(all));
    Ok(Answer {
        result: draft.outcome,
        samples: draft.samples,
        standing,
        doubt,
        clues,
        warnings: all.engine.warnings(),
    })
}

impl Unfinished<'_, '_> {
    /// Reads off the value of the outermost operator, if there is one.
    fn value(&mut self, expected: Option<Enclosure>) -> Result<(), Stop> {
        let (all, root, span) = (self.all, self.root, self.starts.domain.span());
        let Some(reading) = all.plan.operator_of(root.top.node).and_then(|id| all.reading(id, root.state)) else {
            return Ok(());
        };
        let (width, ranged) = (self.settings.width_for(all.plan.model), !all.engine.is_point());
        let sample = if self.starts.domain.is_instant() {
            let sample = reading.at(span)?;
            (self.wide, self.outcome.value) = (excess(&sample, &width, ranged), Some(sample.outer.clone()));
            sample
        } else {
            let tolerance = if self.settings.expectations && !ranged { 1e-14 } else { width.to_f64() / 16.0 };
            let sample = reading.throughout(span, self.starts.certain.as_ref(), tolerance)?;
            (self.wide, self.outcome.range) = (excess(&sample, &width, true), Some(sample.outer.clone()));
            sample
        };
        if let Some(expected) = expected {
            (self.open, self.wide) = (!sample.attained.escapes(&expected) && !sample.outer.is_inside(&expected), 0.0);
        }
        self.outcome.attained = Some(sample.attained.clone());
        self.samples.push(sample);
        Ok(())
    }

    /// Runs the passes for a formula. Its timeline covers `window`.
    fn verdict(&mut self, window: &Enclosure) -> Result<(), Stop> {
        let (all, Root { top, state, .. }, starts) = (self.all, self.root, &self.starts);
        let (truth, instant) = (timeline::truth(all, top, state, starts), starts.domain.is_instant());
        self.outcome.verdict = Some(truth.into());
        self.open |= truth == Truth::Unknown;
        if !instant {
            let crossings = &self.outcome.timeline.insert(timeline::timeline(all, top, state, window)).crossings;
            let excess = |crossing: &Crossing| {
                crossing.time.width().map(|width| (width / &self.settings.time_width).into()).to_f64() / USABLE
            };
            self.wide = crossings.iter().map(excess).fold(0.0, f64::max);
            // A narrower bracket often lets a crossing be certified.
            let unresolved = crossings.iter().any(|crossing| crossing.kind == CrossingKind::Unresolved);
            self.open |= unresolved && all.engine.arithmetic().level().is_first();
        }
        if truth != Truth::Unknown {
            if all.plan.certify {
                // The hypotheses on the model are proved once, after the last level.
                self.outcome.unproved = robust::unproved(all, top, state, starts)?;
                self.outcome.robust = self.outcome.unproved.is_none();
            }
            self.outcome.margin = margin::margin(all, top, state, starts)?;
        }
        if truth == Truth::Unknown || (!instant && self.wide > 1.0) {
            self.outcome.reason = explain::why_open(all, top, state, starts.domain.span())?;
        }
        Ok(())
    }
}
