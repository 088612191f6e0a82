//! Groups of flags that several commands share, and their checked forms.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use rug::Rational;

use super::output::Output;
use crate::arith::{Mp, decimal};
use crate::finite::Sampling;
use crate::model::{self, Model, Selection, Tables};
use crate::refine::Settings;
use crate::syntax::{Diagnostic, parser};

/// The model.
#[derive(Debug, Args)]
pub struct Input {
    /// A spec in RON, or a model in SBML
    pub spec: PathBuf,
    /// Override a parameter; NAME=A..B makes it a range
    #[arg(long = "set", value_name = "NAME=VALUE")]
    pub sets: Vec<String>,
}

impl Input {
    /// Reads and checks it.
    pub fn load(&self) -> Result<Model, Diagnostic> {
        model::load_with(&model::file::spec(&self.spec)?, &self.sets, &Tables::beside(&self.spec))
    }
}

/// The questions.
#[derive(Debug, Args)]
pub struct Questions {
    /// Take only the spec's property with this name; may be repeated
    #[arg(short, long, value_name = "NAME")]
    property: Vec<String>,
    /// Take this formula instead of the spec's properties; may be repeated
    #[arg(short, long, value_name = "TEXT", allow_hyphen_values = true)]
    formula: Vec<String>,
    /// The tagged agent's start state, or S,S,R for three agents; may be repeated [default: each state in turn]
    #[arg(long, value_name = "STATE")]
    from: Vec<String>,
    /// The start time [default: 0]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    at: Option<String>,
    /// Every start time from A to B
    #[arg(long, value_name = "A:B", conflicts_with = "at", allow_hyphen_values = true)]
    over: Option<String>,
}

impl Questions {
    /// As the model reads them.
    pub fn selection(&self) -> Selection {
        let Self { property, formula, from, at, over } = self;
        Selection {
            properties: property.clone(),
            formulas: formula.clone(),
            from: from.clone(),
            at: at.clone(),
            over: over.clone(),
        }
    }
}

/// How far to refine.
#[derive(Debug, Args)]
pub struct Accuracy {
    /// Refine a value until hi - lo <= W * max(1, |value|) [default: 1e-9; with ranges, 1e-3 beyond the real spread]
    #[arg(long, value_name = "W", value_parser = positive, allow_negative_numbers = true)]
    width: Option<Rational>,
    /// Refine each crossing time to this width
    #[arg(long, value_name = "W", value_parser = positive, default_value = "1e-6", allow_negative_numbers = true)]
    time_width: Rational,
    #[command(flatten)]
    pub limits: Limits,
}

/// Where refinement gives up.
#[derive(Debug, Args)]
pub struct Limits {
    /// Give up at this precision, from 53 to 960 [default: 256]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(53..))]
    pub max_bits: Option<u32>,
    /// Give up after this time, and report what is proved by then
    #[arg(long, value_name = "SECONDS", value_parser = positive, allow_negative_numbers = true)]
    timeout: Option<Rational>,
}

/// The effort of a simulation.
#[derive(Debug, Args)]
pub struct Effort {
    /// The number of simulation runs
    #[arg(long, value_name = "N", default_value_t = Sampling::RUNS, value_parser = count)]
    runs: u64,
    /// The same seed gives the same estimates, whatever the number of threads
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The level of the confidence intervals
    #[arg(long, value_name = "LEVEL", default_value = "0.95", value_parser = level)]
    confidence: Rational,
    /// Stop with an error when one run takes more events than this
    #[arg(long, value_name = "N", default_value_t = Sampling::MAX_EVENTS, value_parser = count)]
    max_events: u64,
}

impl Effort {
    /// At one size.
    pub fn sampling(&self, size: u64) -> Sampling {
        Sampling {
            size,
            runs: self.runs,
            seed: self.seed,
            confidence: self.confidence.clone(),
            max_events: self.max_events,
        }
    }
}

/// Reads a whole number above zero, such as `1000` or `1e6`.
pub fn count(text: &str) -> Result<u64, String> {
    let whole = Some(positive(text)?).filter(Rational::is_integer).and_then(|value| value.numer().to_u64());
    whole.filter(|&count| count <= 1 << 53).ok_or_else(|| "expected a whole number of at most 2^53".into())
}

fn level(text: &str) -> Result<Rational, String> {
    Some(positive(text)?).filter(|level| *level < 1).ok_or_else(|| "it must be below 1: 95% is `0.95`".into())
}

/// Reads a number above zero, exactly.
pub fn positive(text: &str) -> Result<Rational, String> {
    match decimal::parse(&parser::plain_number(text.trim())) {
        Ok(value) if value.is_positive() => Ok(value),
        Ok(_) => Err("it must be above zero".into()),
        Err(_) if text.contains(',') => Err(parser::DECIMAL_COMMA.into()),
        Err(_) => Err("expected a number such as `0.5` or `1e-9`, with an exponent of at most four digits".into()),
    }
}

impl Limits {
    /// The default settings under these limits.
    pub fn settings(&self, output: &Output) -> Settings {
        let usual = Settings::default();
        if self.max_bits.is_some_and(|bits| bits > Mp::MAX_BITS) {
            log::warn!("the precision stops at {} bits", Mp::MAX_BITS);
        }
        Settings {
            max_bits: self.max_bits.unwrap_or(usual.max_bits).min(Mp::MAX_BITS),
            timeout: self.timeout.as_ref().and_then(|seconds| Duration::try_from_secs_f64(seconds.to_f64()).ok()),
            progress: output.progress(),
            ..usual
        }
    }
}

impl Accuracy {
    /// The checked settings.
    pub fn settings(&self, output: &Output) -> Settings {
        Settings { width: self.width.clone(), time_width: self.time_width.clone(), ..self.limits.settings(output) }
    }
}
