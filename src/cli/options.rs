//! Groups of flags that several commands share, and their checked forms.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use rug::Rational;

use super::destination::{self, STANDARD_INPUT, is_stream};
use super::output::Output;
use crate::api::positive;
use crate::arith::Mp;
use crate::audit::notation::number;
use crate::finite::Sampling;
use crate::syntax::Diagnostic;
use crate::syntax::limits::MAX_FILE_BYTES;
use crate::{Error, Model, Options, Question, Simulation, Source, Sweep};

/// The model.
#[derive(Debug, Args)]
pub struct Input {
    /// A spec in RON, or a model in SBML; `-` is standard input
    pub spec: PathBuf,
    /// Override a parameter; NAME=A..B makes it a range
    #[arg(long = "set", value_name = "NAME=VALUE")]
    sets: Vec<String>,
}

impl Input {
    /// What to load. Standard input is read here, with its tables in the current folder.
    pub fn source(&self, questions: Option<&Questions>) -> Result<Source, Diagnostic> {
        let stream = |path: &Path| destination::read(path, MAX_FILE_BYTES);
        let mut source = match is_stream(&self.spec) {
            true => Source::text(STANDARD_INPUT, stream(&self.spec)?).with_tables_here(),
            false => Source::file(&self.spec),
        };
        source.sets.clone_from(&self.sets);
        match questions.and_then(|questions| questions.properties.as_deref()) {
            Some(path) if is_stream(path) && is_stream(&self.spec) => {
                Err(Diagnostic::new("standard input cannot be both the spec and the properties")
                    .hint("name a file for one"))
            }
            Some(path) if is_stream(path) => Ok(source.properties_text(STANDARD_INPUT, stream(path)?)),
            Some(path) => Ok(source.properties_file(path)),
            None => Ok(source),
        }
    }

    /// Loads the model and prints its warnings. The timeout in the options runs from before the loading.
    pub fn load(
        &self,
        questions: Option<&Questions>,
        accuracy: &Accuracy,
        output: &Output,
    ) -> Result<(Model, Options), Error> {
        let (source, options) = (self.source(questions)?, accuracy.options(output));
        let model = source.load_within(&options)?;
        model.warnings().iter().for_each(|warning| output.remark(warning));
        Ok((model, options))
    }

    /// The files that are read, which no output may replace.
    pub fn paths<'a>(&'a self, questions: &'a Questions) -> Vec<&'a Path> {
        [self.spec.as_path()].into_iter().chain(questions.properties.as_deref()).collect()
    }
}

/// The values to try.
#[derive(Debug, Args)]
pub struct Sweeps {
    /// Take each value of a parameter or a time bound: k=1:0.5:3 or k=1,2,5; several sweeps multiply
    #[arg(long, value_name = "NAME=VALUES")]
    sweep: Vec<String>,
}

impl Sweeps {
    /// As the library takes them. A name that is set too gets a warning.
    pub fn sweep(&self, input: &Input, output: &Output) -> Sweep {
        let name = |text: &String| text.split_once('=').map(|(name, _)| name.trim().to_owned());
        for name in
            self.sweep.iter().filter_map(name).filter(|own| input.sets.iter().filter_map(name).any(|it| it == *own))
        {
            let warning = Diagnostic::new(format!("`{name}` is both set and swept, and only the sweep counts"));
            output.remark(&warning.as_warning());
        }
        Sweep { axes: self.sweep.clone() }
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
    /// Take the properties of this PRISM properties file instead of the spec's
    #[arg(long, value_name = "FILE")]
    properties: Option<PathBuf>,
    /// The tagged agent's start state, or S,S,R for three agents; may be repeated [default: each state in turn]
    #[arg(long, value_name = "STATE")]
    from: Vec<String>,
    /// The forms that the tagged molecule can take [default: its conserved total, where the rules leave a move open]
    #[arg(long, value_name = "A,B,C")]
    follow: Option<String>,
    /// The start time [default: 0]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    at: Option<String>,
    /// Every start time from A to B
    #[arg(long, value_name = "A:B", conflicts_with = "at", allow_hyphen_values = true)]
    over: Option<String>,
}

impl Questions {
    /// As the library takes them.
    pub fn question(&self) -> Question {
        let question = self.property.iter().fold(Question::new(), Question::property);
        let question = self.formula.iter().fold(question, Question::formula);
        let question = self.from.iter().fold(question, Question::start);
        let question = self.follow.iter().fold(question, Question::follow);
        let question = self.at.iter().fold(question, Question::at);
        self.over.iter().fold(question, Question::over)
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
    limits: Limits,
}

/// Where refinement gives up.
#[derive(Debug, Args)]
pub struct Limits {
    /// Give up at this precision, from 53 to 960 [default: 256]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(53..))]
    max_bits: Option<u32>,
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
    pub fn simulation(&self, size: u64) -> Simulation {
        let simulation = Simulation::new(size).runs(self.runs).seed(self.seed).max_events(self.max_events);
        simulation.confidence(number(&self.confidence))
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

impl Limits {
    /// The default options under these limits. The timeout starts now.
    pub fn options(&self, output: &Output) -> Options {
        if self.max_bits.is_some_and(|bits| bits > Mp::MAX_BITS) {
            log::warn!("the precision stops at {} bits", Mp::MAX_BITS);
        }
        let timeout = self.timeout.as_ref().and_then(|seconds| Duration::try_from_secs_f64(seconds.to_f64()).ok());
        let options = self.max_bits.into_iter().fold(Options::new(), Options::max_bits);
        output.attend(timeout.into_iter().fold(options, Options::timeout)).started()
    }
}

impl Accuracy {
    /// As the library takes them.
    pub fn options(&self, output: &Output) -> Options {
        let options = self.limits.options(output).time_width(number(&self.time_width));
        self.width.iter().map(number).fold(options, Options::width)
    }
}
