//! Statistical estimates beside the limit's enclosures. They never carry a verdict.

use rug::Rational;
use serde::{Serialize, Serializer};

use super::text::{self, count, enclosure, heading, number, plain};
use crate::arith::ExtRational;
use crate::arith::decimal::{self, Toward};
use crate::audit::json::Number;
use crate::audit::notation::swept;
use crate::audit::{Record, digits};
use crate::finite::{Estimate, Estimated, Sampling};
use crate::refine::Enclosure;

/// What says that an estimate used the limit for its inner formulas.
pub const INNER_NOTE: &str = "inner formulas take their truth from the limit's timeline";

/// One result of `simulate`.
#[derive(Clone, Debug, Serialize)]
pub struct Simulated {
    /// The question, and the limit's value.
    #[serde(flatten)]
    pub limit: Record,
    size: u64,
    /// The number of agents at time 0.
    agents: u64,
    /// The estimate, if there is one.
    pub estimate: Option<Rounded>,
    /// Why there is no estimate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skipped: Option<String>,
}

/// An estimate as it is printed.
#[derive(Clone, Debug, Serialize)]
pub struct Rounded {
    /// The mean.
    pub mean: Number,
    /// The lower end of the confidence interval, if it has one.
    #[serde(serialize_with = "lower_end")]
    pub lo: Option<Rational>,
    /// Its upper end, likewise.
    #[serde(serialize_with = "upper_end")]
    pub hi: Option<Rational>,
    /// The runs that were finished.
    pub runs: u64,
    runs_asked: u64,
    confidence: Number,
    statistical: bool,
    method: &'static str,
    seed: u64,
    /// The mean minus the middle of the limit's enclosure.
    distance: Option<Number<ExtRational>>,
    inner_from_limit: bool,
    undecided_runs: u64,
    redrawn_runs: u64,
}

fn lower_end<S: Serializer>(end: &Option<Rational>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&end.as_ref().map_or("-inf".into(), decimal::show))
}

fn upper_end<S: Serializer>(end: &Option<Rational>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&end.as_ref().map_or("inf".into(), decimal::show))
}

impl Rounded {
    /// Rounds to three digits of the interval's width.
    pub fn new(estimate: &Estimate, limit: Option<&Enclosure>, sampling: &Sampling) -> Self {
        let (lo, hi) = (Rational::from_f64(estimate.lo), Rational::from_f64(estimate.hi));
        let mean = Rational::from_f64(estimate.mean).unwrap_or_default();
        let width = Rational::from_f64(estimate.hi - estimate.lo).unwrap_or_default();
        let places = decimal::exponent(&width).map_or(12, |exponent| 2 - exponent).max(6);
        let nearest =
            |value: Rational| decimal::round(&(value + decimal::power_of_ten(-places) / 2u8), places, Toward::Down);
        Self {
            distance: limit
                .and_then(Enclosure::middle)
                .map(|middle| Number((-(&middle - &mean)).map(|it| nearest(it.clone())))),
            mean: Number(nearest(mean)),
            lo: lo.map(|lo| decimal::round(&lo, places, Toward::Down)),
            hi: hi.map(|hi| decimal::round(&hi, places, Toward::Up)),
            runs: estimate.runs,
            runs_asked: sampling.runs,
            confidence: Number(sampling.confidence.clone()),
            statistical: true,
            method: estimate.method.name(),
            seed: sampling.seed,
            inner_from_limit: estimate.inner_from_limit,
            undecided_runs: estimate.undecided,
            redrawn_runs: estimate.redrawn,
        }
    }

    /// The confidence interval.
    pub fn interval(&self) -> String {
        match (self.lo.clone(), self.hi.clone()) {
            (Some(lo), Some(hi)) => enclosure(digits::ordered(&Enclosure::between(lo, hi))),
            (lo, hi) => {
                let end = |end: Option<Rational>, missing: &str| end.as_ref().map_or(missing.to_owned(), number);
                format!("[{}, {}]", end(lo, "-inf"), end(hi, "inf"))
            }
        }
    }

    fn meets(&self, value: &Enclosure) -> bool {
        self.lo.as_ref().is_none_or(|lo| value.hi >= *lo) && self.hi.as_ref().is_none_or(|hi| value.lo <= *hi)
    }

    /// The interval's level and method, and the number of runs.
    pub fn basis(&self) -> String {
        format!("{}% {}, {}", number(&(self.confidence.0.clone() * 100)), self.method, count(self.runs as usize, "run"))
    }

    /// What a reader must know besides.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        let notes = [
            (self.runs < self.runs_asked)
                .then(|| format!("the time ran out after {} of {} runs", self.runs, self.runs_asked)),
            self.inner_from_limit.then(|| INNER_NOTE.to_owned()),
            (self.undecided_runs > 0).then(|| {
                format!(
                    "{} met an undecided inner formula, and widen the interval",
                    count(self.undecided_runs as usize, "run")
                )
            }),
            (self.redrawn_runs > 0)
                .then(|| format!("{} with no agent to tag were drawn again", count(self.redrawn_runs as usize, "run"))),
        ];
        notes.into_iter().flatten()
    }
}

impl Simulated {
    /// Keeps the limit's enclosure, and drops its verdict.
    pub fn new(limit: Record, estimate: &Estimated<Estimate>, sampling: &Sampling, agents: u128) -> Self {
        Self {
            agents: agents.try_into().unwrap_or(u64::MAX),
            estimate: estimate.as_ref().ok().map(|estimate| Rounded::new(estimate, limit.value.as_ref(), sampling)),
            skipped: estimate.as_ref().err().map(|error| error.message.clone()),
            size: sampling.size,
            limit: Record {
                verdict: None,
                robust: false,
                unproved: None,
                margin: None,
                reason: None,
                timeline: None,
                crossings: None,
                ..limit
            },
        }
    }
}

/// The results for a person to read.
pub fn text(results: &[Simulated], sampling: &Sampling) -> String {
    let mut counts: Vec<u64> = results.iter().map(|result| result.agents).collect();
    counts.sort_unstable();
    counts.dedup();
    let agents = match counts[..] {
        [least, .., most] => format!("{least} to {most} agents"),
        _ => count(counts.first().copied().unwrap_or_default() as usize, "agent"),
    };
    let (what, Sampling { size, seed, .. }) = (text::paint(text::OPEN, "statistical estimates"), sampling);
    let mut out = format!("{what} at size {size}, which is {agents}, from seed {seed}; nothing here is a verdict\n");
    for group in results.chunk_by(|a, b| heading(&a.limit) == heading(&b.limit)) {
        out += &format!("\n{}\n", heading(&group[0].limit));
        for Simulated { limit, estimate, skipped, .. } in group {
            let point = limit.sweep.as_ref().map_or(String::new(), |point| format!(", with {}", swept(point)));
            out += &format!("  from {}{point}\n", plain(&limit.from));
            let mut lines = Vec::from_iter(text::following(limit));
            lines.extend(skipped.iter().map(|why| format!("no estimate: {}", plain(why))));
            lines.extend(
                estimate
                    .iter()
                    .map(|it| format!("estimate  {} in {}  ({})", number(&it.mean.0), it.interval(), it.basis())),
            );
            lines.extend(limit.value.iter().map(|value| format!("limit     {}", enclosure(value))));
            if let Some((it, (distance, value))) =
                estimate.as_ref().and_then(|it| Some((it, it.distance.as_ref().zip(limit.value.as_ref())?)))
            {
                let place = if it.meets(value) { "inside" } else { "outside" };
                let distance =
                    Enclosure::point(&distance.0).least().map(|size| digits::significant(size, 3, Toward::Up));
                lines.push(format!("distance  {}; the limit is {place} the interval", number(&distance)));
            }
            out.extend(
                lines.into_iter().chain(estimate.iter().flat_map(Rounded::notes)).map(|line| format!("    {line}\n")),
            );
        }
    }
    out
}
