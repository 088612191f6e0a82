//! The dicts that the package passes, and the builders of the API that they stand for.

use std::path::PathBuf;
use std::time::Duration;

use fluidcert::{Axis, Cancel, Error, Options, Question, Simulation, Source, Sweep};
use pyo3::prelude::*;
use serde_json::Value;

use crate::call;

/// Names with their texts, in order.
pub type Pairs = Vec<(String, String)>;

/// Applies one of a builder's methods to each of `values`.
fn with<B, T>(builder: B, values: impl IntoIterator<Item = T>, method: impl FnMut(B, T) -> B) -> B {
    values.into_iter().fold(builder, method)
}

/// What a model is loaded from.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Given {
    /// The file, or the name of `contents`.
    path: PathBuf,
    contents: Option<Vec<u8>>,
    tables: Pairs,
    sets: Pairs,
    properties: Option<PathBuf>,
}

impl Given {
    pub fn source(self) -> Source {
        let source = match self.contents {
            Some(contents) => Source::text(self.path.to_string_lossy(), contents),
            None => Source::file(self.path),
        };
        let source = with(source, self.tables, |source, (name, csv)| source.table(name, csv));
        let source = with(source, self.sets, |source, (name, value)| source.set(&name, value));
        with(source, self.properties, Source::properties_file)
    }
}

/// What is asked.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Asked {
    formulas: Vec<String>,
    properties: Vec<String>,
    starts: Vec<String>,
    follow: Option<String>,
    at: Option<String>,
    over: Option<String>,
    map: bool,
}

impl Asked {
    pub fn question(self) -> Question {
        let question = with(Question::new().map(self.map), self.formulas, Question::formula);
        let question = with(question, self.properties, Question::property);
        let question = with(question, self.starts, Question::start);
        let question = with(question, self.follow, Question::follow);
        let question = with(question, self.at, Question::at);
        with(question, self.over, Question::over)
    }
}

/// How hard to try.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Effort {
    width: Option<String>,
    time_width: Option<String>,
    max_bits: Option<u32>,
    /// In seconds, and above zero.
    timeout: Option<f64>,
}

impl Effort {
    /// Does `work` with these options, until it ends or is interrupted.
    pub fn spend(
        self,
        py: Python<'_>,
        work: impl FnOnce(&Options) -> Result<Value, Error> + Send + 'static,
    ) -> PyResult<String> {
        let cancel = Cancel::new();
        let options = with(Options::new().cancel(&cancel), self.width, Options::width);
        let options = with(options, self.time_width, Options::time_width);
        let options = with(options, self.max_bits, Options::max_bits);
        // A timeout that no `Duration` holds never comes.
        let timeout = self.timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let options = with(options, timeout, Options::timeout);
        call::for_json(py, &cancel, move || work(&options))
    }
}

pub fn sweep(values: Pairs) -> Sweep {
    with(Sweep::new(), values, |sweep, (name, values)| sweep.vary(&name, &values))
}

/// What a curve runs along.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Along {
    horizon: Option<String>,
    flow: Option<String>,
    states: Vec<String>,
    intervals: Option<usize>,
    sweep: Pairs,
}

impl Along {
    pub fn axis(self) -> Axis {
        let axis = match (self.flow, self.horizon) {
            (Some(span), _) => Axis::flow(span, &Vec::from_iter(self.states.iter().map(String::as_str))),
            (None, Some(span)) => Axis::horizon(span),
            (None, None) => Axis::natural(),
        };
        with(axis.sweep(sweep(self.sweep)), self.intervals, Axis::intervals)
    }
}

/// A finite population, and the effort spent on it.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Sampling {
    size: u64,
    runs: Option<u64>,
    seed: Option<u64>,
    confidence: Option<String>,
    max_events: Option<u64>,
}

impl Sampling {
    pub fn simulation(self) -> Simulation {
        let simulation = with(Simulation::new(self.size), self.runs, Simulation::runs);
        let simulation = with(simulation, self.seed, Simulation::seed);
        let simulation = with(simulation, self.confidence, Simulation::confidence);
        with(simulation, self.max_events, Simulation::max_events)
    }
}
