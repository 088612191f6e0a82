//! The populations at one time, in the long run, or over a window.

use std::fmt;

use super::clock::{Clock, sheltered};
use super::sweep::Visited;
use super::{Bounds, Error, ErrorKind, Model, Options, Reason, Status, Sweep, unstyled};
use crate::audit::{self, Amounts, Times, json};
use crate::refine::{self, Settings};
use crate::report::text;
use crate::syntax::Text;

/// Enclosures of the populations at one time, or over a window. `Display` prints them as `fluidcert flow` does.
#[derive(Clone, Debug)]
pub struct Flow {
    preamble: String,
    pub(crate) amounts: Amounts,
}

/// The largest or the least value of a population over a window of time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Peak {
    /// The value.
    pub value: Bounds,
    /// Holds every time at which it is taken, or only neared.
    pub at: Bounds,
}

/// The times that are asked about, as they were typed.
#[derive(Clone, Debug)]
pub(crate) enum Asked {
    At(String),
    Over(String),
}

impl Asked {
    fn text(&self) -> &String {
        let (Self::At(text) | Self::Over(text)) = self;
        text
    }

    /// The same, for a result that has not read them.
    pub fn times(&self) -> Times {
        match self {
            Self::At(time) => Times::At(time.clone()),
            Self::Over(window) => {
                Times::Over(<[&str; 2]>::from(window.split_once(':').unwrap_or((window, window))).map(Into::into))
            }
        }
    }
}

impl Flow {
    /// The time, which may be `inf`. Over a window it is the first time.
    pub fn at(&self) -> &str {
        let (Times::At(time) | Times::Over([time, _])) = &self.amounts.times;
        time
    }

    /// Each state, then each definition. There are none if no enclosure was found, and [`Self::reason`] says why.
    pub fn amounts(&self) -> Vec<(String, Bounds)> {
        self.amounts.states.0.iter().map(|(name, amount)| (name.clone(), Bounds::of(&amount.range))).collect()
    }

    fn named(&self, name: &str) -> Option<&audit::Amount> {
        self.amounts.states.0.iter().find(|(own, _)| own == name).map(|(_, amount)| amount)
    }

    /// The state or definition of this name. Over a window, it holds every value taken.
    pub fn amount(&self, name: &str) -> Option<Bounds> {
        self.named(name).map(|amount| Bounds::of(&amount.range))
    }

    /// Over a window, its largest value.
    pub fn largest(&self, name: &str) -> Option<Peak> {
        self.named(name)?.largest.as_ref().map(peak)
    }

    /// Over a window, its least value.
    pub fn smallest(&self, name: &str) -> Option<Peak> {
        self.named(name)?.smallest.as_ref().map(peak)
    }

    /// Why an amount is too wide or missing.
    pub fn reason(&self) -> Option<Reason> {
        self.amounts.reason.as_ref().map(Reason::of)
    }

    /// What a reader must know besides, such as that an amount goes below zero.
    pub fn warnings(&self) -> Vec<String> {
        self.amounts.warnings.clone()
    }

    /// Whether all are as narrow as asked.
    pub fn status(&self) -> Status {
        Status::open_if(self.amounts.reason.is_some())
    }

    /// As `fluidcert flow --json` prints them.
    pub fn to_json(&self) -> String {
        json::document(&self.amounts)
    }

    pub(crate) fn styled(&self) -> String {
        self.preamble.clone() + &text::amounts(&self.amounts)
    }
}

fn peak(peak: &audit::Peak) -> Peak {
    Peak { value: Bounds::of(&peak.value), at: Bounds::of(&peak.at) }
}

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", unstyled(&self.styled()))
    }
}

impl Model {
    /// Encloses the populations at the time `at`, which is a number or an expression over parameters. At `"inf"`, it
    /// encloses their limits.
    pub fn flow(&self, at: impl ToString, options: &Options) -> Result<Flow, Error> {
        self.flow_asked(&Asked::At(at.to_string()), options)
    }

    /// Encloses the largest and the least value of each population over a `window` such as `0:20` or `0:inf`.
    ///
    /// ```
    /// use fluidcert::{Model, Options};
    ///
    /// let peak = Model::load("specs/sirs.ron")?.flow_over("0:inf", &Options::new())?.largest("I").unwrap();
    /// assert!(peak.value.lo().starts_with("0.32") && peak.at.to_f64().1 < 3.0);
    /// # Ok::<(), fluidcert::Error>(())
    /// ```
    pub fn flow_over(&self, window: impl Into<String>, options: &Options) -> Result<Flow, Error> {
        self.flow_asked(&Asked::Over(window.into()), options)
    }

    pub(crate) fn flow_asked(&self, asked: &Asked, options: &Options) -> Result<Flow, Error> {
        sheltered(|| self.flow_within(asked, &options.settings()?, &options.clock()))
    }

    /// The populations at each point of `sweep`.
    pub(crate) fn swept_flow(&self, sweep: &Sweep, at: &Asked, options: &Options) -> Result<Vec<Amounts>, Error> {
        let (settings, clock) = (options.settings()?, options.clock());
        let work = |model: &Self, clock: &Clock| {
            let amounts = model.flow_within(at, &settings, clock)?.amounts;
            Ok((clock.is_over() && amounts.reason.is_some(), amounts))
        };
        let nothing = Amounts::none(at.times(), &refine::Reason::limit(clock.why()));
        let visits = self.visit(sweep, &[at.text()], &clock, work, |(cut_short, _)| *cut_short)?;
        let amounts = |visit: Visited<(bool, Amounts)>| Amounts {
            sweep: visit.point,
            ..visit.result.map_or_else(|| nothing.clone(), |(_, amounts)| amounts)
        };
        Ok(visits.into_iter().map(amounts).collect())
    }

    fn flow_within(&self, asked: &Asked, settings: &Settings, clock: &Clock) -> Result<Flow, Error> {
        let (model, loaded) = (self.inner(), self.loaded.clone());
        let clock = clock.for_work(|| self.is_brief(settings));
        let (times, found) = match asked {
            Asked::At(at) => {
                let at = model.end(&Text::flag("--at", at))?;
                let times = Times::at(model, at.as_ref());
                let populations = clock.run(settings, move |it| {
                    Ok(at.map_or_else(
                        || refine::limits(&loaded.model, it),
                        |at| refine::populations(&loaded.model, &at, it),
                    )?)
                });
                let round = |found: refine::Populations| Amounts::at(model, times.clone(), &found, settings);
                (times.clone(), populations.map(round))
            }
            Asked::Over(window) => {
                let (from, to) = model.open_window(&Text::flag("--over", window))?;
                let times = Times::over(model, &from, to.as_ref());
                let extremes =
                    clock.run(settings, move |it| Ok(refine::extremes(&loaded.model, &from, to.as_ref(), it)?));
                let round = |found: refine::Extremes| Amounts::over(model, times.clone(), &found, settings);
                (times.clone(), extremes.map(round))
            }
        };
        let amounts = match found {
            Err(error) if error.kind() == ErrorKind::Stopped => {
                Amounts::none(times, &refine::Reason::limit(clock.why()))
            }
            found => found?,
        };
        Ok(Flow { preamble: self.preamble(), amounts })
    }
}
