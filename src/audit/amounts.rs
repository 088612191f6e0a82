//! The populations as they are printed: named, and rounded to decimals. These types are the JSON format of `flow`.

use rug::Rational;
use serde::Serialize;

use super::digits;
use super::json::{Named, Number};
use super::record::{Reason, constant};
use crate::arith::decimal::Toward;
use crate::model::{Expr, Model};
use crate::refine::{self, Enclosure, Evidence, Extremes, Populations, Settings};

/// The populations at one time, or over a window.
#[derive(Clone, Debug, Serialize)]
pub struct Amounts {
    /// When.
    #[serde(flatten)]
    pub times: Times,
    /// In a sweep, each swept name and its value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sweep: Option<Named<String>>,
    /// Each state, then each definition.
    pub states: Named<Amount>,
    /// The trap that holds the flow, where the times have no end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trap: Option<Trap>,
    /// Why an amount is too wide.
    pub reason: Option<Reason>,
    /// What a reader must know besides.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// The precision reached.
    pub bits: u32,
}

/// A time or a window. Each time is a decimal where it has one, or `inf`, and else its expression.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Times {
    At(String),
    Over([String; 2]),
}

/// One population.
#[derive(Clone, Debug, Serialize)]
pub struct Amount {
    /// Holds every value that it takes.
    #[serde(flatten)]
    pub range: Enclosure,
    /// Over a window, its largest value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub largest: Option<Peak>,
    /// Over a window, its least value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub smallest: Option<Peak>,
}

/// An extreme over a window.
#[derive(Clone, Debug, Serialize)]
pub struct Peak {
    /// The value.
    pub value: Enclosure,
    /// Holds every time at which it is taken or neared.
    pub at: Enclosure,
}

/// The evidence that the flow settles.
#[derive(Clone, Debug, Serialize)]
pub struct Trap {
    /// The time from which it holds the flow.
    pub from: Number,
    /// At least the width of each amount's range in it.
    pub size: Number,
    /// At most the rate at which the part that is pulled to a rest point contracts.
    pub contracts_at: Option<Number>,
    /// At most the rate at which the `fading` states fall to zero.
    pub fades_at: Option<Number>,
    /// Those states.
    pub fading: Vec<String>,
    /// The states that it does not hold, because they only count what has happened.
    pub counters: Vec<String>,
}

fn end(model: &Model, time: Option<&Expr>) -> String {
    time.map_or("inf".into(), |time| constant(model, time))
}

impl Times {
    /// One time, or the long run.
    pub fn at(model: &Model, time: Option<&Expr>) -> Self {
        Self::At(end(model, time))
    }

    /// A window, which may have no end.
    pub fn over(model: &Model, from: &Expr, to: Option<&Expr>) -> Self {
        Self::Over([constant(model, from), end(model, to)])
    }
}

impl Trap {
    /// Rounds the evidence, so that it says no more than is proved.
    pub fn new(model: &Model, evidence: &Evidence) -> Self {
        let names = |states: &[usize]| states.iter().map(|&state| model.state_name(state).to_owned()).collect();
        let short = |x: f64, toward| Number(digits::significant(&Rational::from_f64(x).unwrap_or_default(), 2, toward));
        Self {
            from: Number(digits::significant(&evidence.from, 6, Toward::Up)),
            size: short(evidence.size, Toward::Up),
            contracts_at: evidence.contracts_at.map(|rate| short(rate, Toward::Down)),
            fades_at: evidence.fades_at.map(|rate| short(rate, Toward::Down)),
            fading: names(&evidence.fading),
            counters: names(&evidence.counters),
        }
    }
}

fn rounded(model: &Model, amount: &Enclosure, settings: &Settings) -> Enclosure {
    let asked = settings.width_for(model);
    match model.has_ranges() {
        true => digits::spread(amount, &0.into(), &asked, &[]).0,
        false => digits::value(amount, &asked, &[]),
    }
}

impl Amounts {
    /// With no enclosure, for this `reason`.
    pub fn none(times: Times, reason: &refine::Reason) -> Self {
        Self {
            times,
            sweep: None,
            states: Named(Vec::new()),
            trap: None,
            reason: Some(reason.into()),
            warnings: Vec::new(),
            bits: 53,
        }
    }

    /// Rounds the populations at one time.
    pub fn at(model: &Model, times: Times, populations: &Populations, settings: &Settings) -> Self {
        let amount = |range| Amount { range: rounded(model, range, settings), largest: None, smallest: None };
        Self {
            times,
            sweep: None,
            states: Named(populations.amounts.iter().map(|(name, range)| (name.clone(), amount(range))).collect()),
            trap: populations.trap.as_ref().map(|trap| Trap::new(model, trap)),
            reason: populations.reason.as_ref().map(Reason::from),
            warnings: populations.warnings.messages(),
            bits: populations.bits,
        }
    }

    /// Rounds the extremes over a window.
    pub fn over(model: &Model, times: Times, extremes: &Extremes, settings: &Settings) -> Self {
        let peak = |peak: &refine::Peak| Peak {
            value: rounded(model, &peak.value, settings),
            at: digits::time(&peak.at, &settings.time_width, &[]),
        };
        let amount = |span: &refine::Span| {
            let (smallest, largest) = (peak(&span.smallest), peak(&span.largest));
            let range = smallest.value.hull(&largest.value);
            (span.name.clone(), Amount { range, largest: Some(largest), smallest: Some(smallest) })
        };
        Self {
            times,
            sweep: None,
            states: Named(extremes.amounts.iter().map(amount).collect()),
            trap: extremes.trap.as_ref().map(|trap| Trap::new(model, trap)),
            reason: extremes.reason.as_ref().map(Reason::from),
            warnings: extremes.warnings.messages(),
            bits: extremes.bits,
        }
    }
}
