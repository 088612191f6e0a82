//! The populations at one time.

use std::fmt;

use super::answers::named_bounds;
use super::clock::{Clock, sheltered};
use super::schedule::name_the_cause;
use super::sweep::Visited;
use super::{Bounds, Error, ErrorKind, Model, Options, Reason, Status, Sweep, unstyled};
use crate::audit::{Amounts, json};
use crate::refine::{self, Populations, Settings};
use crate::report::text;
use crate::syntax::Text;

/// Enclosures of the populations at one time. `Display` prints them as `fluidcert flow` does.
#[derive(Clone, Debug)]
pub struct Flow {
    preamble: String,
    pub(crate) amounts: Amounts,
}

impl Flow {
    /// The time.
    pub fn at(&self) -> &str {
        &self.amounts.at
    }

    /// Each state, then each definition. There are none if no enclosure was found, and [`Self::reason`] says why.
    pub fn amounts(&self) -> Vec<(String, Bounds)> {
        named_bounds(&self.amounts.states)
    }

    /// The state or definition of this name.
    pub fn amount(&self, name: &str) -> Option<Bounds> {
        self.amounts.states.0.iter().find(|(own, _)| own == name).map(|(_, amount)| Bounds::of(amount))
    }

    /// Why an amount is too wide or missing.
    pub fn reason(&self) -> Option<Reason> {
        self.amounts.reason.as_ref().map(Reason::of)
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

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", unstyled(&self.styled()))
    }
}

impl Model {
    /// Encloses the populations at the time `at`, which is a number or an expression over parameters.
    pub fn flow(&self, at: impl ToString, options: &Options) -> Result<Flow, Error> {
        sheltered(|| self.flow_within(&at.to_string(), &options.settings()?, &options.clock()))
    }

    /// The populations at each point of `sweep`.
    pub(crate) fn swept_flow(&self, sweep: &Sweep, at: &String, options: &Options) -> Result<Vec<Amounts>, Error> {
        let (settings, clock) = (options.settings()?, options.clock());
        let work = |model: &Self, clock: &Clock| {
            let amounts = model.flow_within(at, &settings, clock)?.amounts;
            Ok((clock.is_over() && amounts.reason.is_some(), amounts))
        };
        let reason = Some((&refine::Reason::limit(clock.why())).into());
        let nothing = Amounts { at: at.clone(), sweep: None, states: json::Named(Vec::new()), reason, bits: 53 };
        let visits = self.visit(sweep, &[at], &clock, work, |(cut_short, _)| *cut_short)?;
        let amounts = |visit: Visited<(bool, Amounts)>| Amounts {
            sweep: visit.point,
            ..visit.result.map_or_else(|| nothing.clone(), |(_, amounts)| amounts)
        };
        Ok(visits.into_iter().map(amounts).collect())
    }

    fn flow_within(&self, at: &str, settings: &Settings, clock: &Clock) -> Result<Flow, Error> {
        let at = self.inner().time(&Text::flag("--at", at))?;
        let (loaded, time) = (self.loaded.clone(), at.clone());
        let mut populations = match clock.run(settings, move |it| Ok(refine::populations(&loaded.model, &time, it)?)) {
            Err(error) if error.kind() == ErrorKind::Stopped => {
                Populations { amounts: Vec::new(), reason: Some(refine::Reason::limit(clock.why())), bits: 53 }
            }
            populations => populations?,
        };
        name_the_cause(&mut populations.reason, clock);
        let amounts = Amounts::new(self.inner(), &at, &populations, settings);
        Ok(Flow { preamble: self.preamble(), amounts })
    }
}
