//! `fluidcert test`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;

use super::Finished;
use super::options::Accuracy;
use super::output::{Destination, Output, Status};
use crate::audit::bless;
use crate::audit::expectation::{self, Grade};
use crate::audit::{Record, json};
use crate::model::{self, Model, Selection, Task, file};
use crate::refine::{self, Outcome, Settings};
use crate::report::tested::{self, Tested};
use crate::report::{junit, text};
use crate::syntax::limits::MAX_FILE_BYTES;
use crate::syntax::{Diagnostic, encoding};

/// Run every `expect` in the specs under some paths
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  fluidcert test specs --junit results.xml
  fluidcert test specs --filter sirs --shard 1/2")]
pub struct Test {
    /// Specs, and folders to search for files that end in .ron
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    /// Run only the tests whose name, with the spec's path, holds this text
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,
    /// Run only every Nth property, from the Ith; I counts from 1
    #[arg(long, value_name = "I/N", value_parser = shard, default_value = "1/1", hide_default_value = true)]
    shard: (usize, usize),
    /// Write the results as JUnit XML too
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// First write the current results into each `expect` that is missing or does not hold
    #[arg(long)]
    bless: bool,
    #[command(flatten)]
    accuracy: Accuracy,
}

fn shard(text: &str) -> Result<(usize, usize), String> {
    let parts =
        text.split_once('/').and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
    parts
        .filter(|&(index, count)| (1..=count).contains(&index))
        .ok_or_else(|| "write I/N with I from 1 to N, as in `1/4`".into())
}

/// A spec, and its tests that are to run.
struct Suite {
    path: PathBuf,
    bytes: Vec<u8>,
    model: Model,
    /// For each test, the number of its property and its name.
    names: Vec<(usize, String)>,
    tasks: Vec<Task>,
}

fn error(path: &Path, name: &str, error: &Diagnostic) -> Tested {
    Tested {
        file: path.display().to_string(),
        name: name.to_owned(),
        status: Grade::Error,
        message: error.to_string(),
        result: None,
        seconds: 0.0,
    }
}

impl Suite {
    fn load(path: &Path, bytes: Vec<u8>) -> Result<Self, Diagnostic> {
        let model = model::load(&file::spec_in(path, &bytes)?, &[])?;
        let tasks = if model.properties.is_empty() { Vec::new() } else { model.tasks(&Selection::default())? };
        let groups = tasks.chunk_by(|a, b| Arc::ptr_eq(&a.property, &b.property)).enumerate();
        let name = |index: usize, task: &Task| {
            let name = task.property.name.clone().unwrap_or_else(|| format!("#{}", index + 1));
            (
                index,
                if task.property.from.is_some() {
                    name
                } else {
                    format!("{name} from {}", model.start_name(&task.from))
                },
            )
        };
        let names = groups
            .flat_map(|(index, group)| group.iter().map(move |task| (index, task)))
            .map(|(index, task)| name(index, task))
            .collect();
        Ok(Self { path: path.to_owned(), bytes, model, names, tasks })
    }

    fn retain(&mut self, mut keep: impl FnMut(&(usize, String), &Task) -> bool) {
        let all = std::mem::take(&mut self.names).into_iter().zip(std::mem::take(&mut self.tasks));
        (self.names, self.tasks) = all.filter(|(name, task)| keep(name, task)).unzip();
    }

    fn outcomes(&self, settings: &Settings) -> Result<Vec<Outcome>, Diagnostic> {
        if self.tasks.is_empty() { Ok(Vec::new()) } else { refine::check(&self.model, &self.tasks, settings) }
    }

    /// Rewrites the spec's expectations, and gives the suite as it then is.
    fn blessed(self, settings: &Settings) -> Result<Self, Diagnostic> {
        let (outcomes, mut edits) = (self.outcomes(&Settings { expectations: false, ..settings.clone() })?, Vec::new());
        for group in
            Vec::from_iter(self.tasks.iter().zip(&outcomes)).chunk_by(|a, b| Arc::ptr_eq(&a.0.property, &b.0.property))
        {
            let (property, outcomes) = (&group[0].0.property, Vec::from_iter(group.iter().map(|pair| pair.1)));
            let grades = property
                .expect
                .iter()
                .flat_map(|(expect, _)| outcomes.iter().map(|outcome| expectation::grade(expect, outcome)));
            // A value that is too close to call at this width may well hold, so it is kept.
            let stale = grades.max().is_none_or(|grade| {
                grade == Grade::Failed || outcomes.iter().any(|it| grade != Grade::Passed && it.verdict.is_some())
            });
            match bless::edit(property, &outcomes, &settings.width_for(&self.model)) {
                Some(edit) if stale => edits.push(edit),
                None if stale => {
                    log::warn!("{}: the starts give different results; give the property a `from`", property.place)
                }
                _ => {}
            }
        }
        if edits.is_empty() {
            return Ok(self);
        }
        let bytes = encoding::encode_like(&self.bytes, &bless::apply(&self.model.source.text, &edits));
        let mut suite = Self::load(&self.path, bytes)?;
        Destination::open(&self.path, &[])?.write(&suite.bytes)?;
        log::warn!("wrote {} to {}", text::count(edits.len(), "expectation"), self.path.display());
        suite.retain(|name, _| self.names.contains(name));
        Ok(suite)
    }

    fn run(mut self, settings: &Settings) -> Vec<Tested> {
        self.retain(|_, task| task.property.expect.is_some());
        let (began, outcomes) = (Instant::now(), self.outcomes(settings));
        let seconds = began.elapsed().as_secs_f64() / self.tasks.len().max(1) as f64;
        let test = |(index, (task, (_, name))): (usize, (&Task, &(usize, String)))| match &outcomes {
            Err(fault) => Some(error(&self.path, name, fault)),
            Ok(outcomes) => task.property.expect.as_ref().map(|(expect, place)| {
                let record = Record::new(&self.model, task, &outcomes[index], settings);
                let (status, message) =
                    (expectation::grade(expect, &outcomes[index]), tested::comparison(expect, place, &record));
                Tested {
                    file: self.path.display().to_string(),
                    name: name.clone(),
                    status,
                    message,
                    result: Some(record),
                    seconds,
                }
            }),
        };
        self.tasks.iter().zip(&self.names).enumerate().filter_map(test).collect()
    }
}

impl Test {
    /// The specs under the paths, each once, in an order that is the same on every machine.
    fn files(&self) -> Result<Vec<PathBuf>, Diagnostic> {
        let (mut files, mut seen) = (Vec::new(), std::collections::HashSet::new());
        let visible =
            |entry: &walkdir::DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
        for entry in self.paths.iter().flat_map(|path| {
            walkdir::WalkDir::new(path).follow_links(true).sort_by_file_name().into_iter().filter_entry(visible)
        }) {
            let entry = match entry {
                Err(error) if error.loop_ancestor().is_some() => continue,
                entry => entry.map_err(|error| {
                    Diagnostic::new(format!("cannot search for specs: {error}"))
                        .hint("give files or folders that exist")
                })?,
            };
            let spec = entry.path().extension().is_some_and(|ending| ending.eq_ignore_ascii_case("ron"))
                && entry.file_type().is_file();
            if (spec || (entry.depth() == 0 && !entry.file_type().is_dir()))
                && seen.insert(entry.path().canonicalize().unwrap_or_default())
            {
                files.push(entry.into_path());
            }
        }
        Ok(files)
    }

    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let (began, files, settings) =
            (Instant::now(), self.files()?, Settings { expectations: true, ..self.accuracy.settings(output) });
        let report = self
            .junit
            .as_ref()
            .map(|path| Destination::open(path, &Vec::from_iter(files.iter().map(PathBuf::as_path))))
            .transpose()?;
        let mut suites: Vec<_> =
            files.iter().map(|path| Suite::load(path, file::bytes(path, MAX_FILE_BYTES)?)).collect();
        let (mut found, mut matched, mut properties) = (0, 0, 0);
        for suite in suites.iter_mut().flatten() {
            let (path, mut last) = (suite.path.display().to_string(), None);
            suite.retain(|_, task| self.bless || task.property.expect.is_some());
            found += suite.tasks.len();
            suite.retain(|(_, name), _| {
                self.filter.as_ref().is_none_or(|filter| format!("{path}::{name}").contains(filter))
            });
            matched += suite.tasks.len();
            suite.retain(|&(index, _), _| {
                properties += usize::from(last.replace(index) != Some(index));
                (properties - 1) % self.shard.1 == self.shard.0 - 1
            });
        }
        if matched == 0 && suites.iter().all(Result::is_ok) {
            let (message, hint) = match found {
                0 => ("found no expectation", "give a property an `expect`, or let `--bless` write them"),
                _ => ("no expectation matches the filter", "a test is named `PATH::PROPERTY`"),
            };
            return Err(Diagnostic::new(format!("{message} in {}", text::count(files.len(), "spec"))).hint(hint));
        }
        let selected: usize = suites.iter().flatten().map(|suite| suite.tasks.len()).sum();
        let run = |(suite, path): (Result<Suite, Diagnostic>, &PathBuf)| {
            let suite = suite.and_then(|suite| if self.bless { suite.blessed(&settings) } else { Ok(suite) });
            suite.map_or_else(|fault| vec![error(path, "(the spec)", &fault)], |suite| suite.run(&settings))
        };
        crate::flow::start_threads();
        let tests: Vec<Tested> = suites.into_par_iter().zip(&files).flat_map_iter(run).collect();
        report.map_or(Ok(()), |report| report.write(junit::document(&tests).as_bytes()))?;
        output.print(&if output.json {
            json::results(&tests)
        } else {
            tested::summary(&tests, found - selected, began.elapsed().as_secs_f64())
        })?;
        match tests.iter().max_by_key(|test| test.status) {
            Some(test) if test.status == Grade::Error => Err(Diagnostic::new(format!(
                "`{}` cannot be checked: {}",
                test.file,
                test.message.lines().next().unwrap_or_default().trim_start_matches("error: ")
            ))),
            Some(test) if test.status == Grade::Failed => Ok(Status::Fails),
            worst => Ok(Status::of_width(worst.filter(|test| test.status == Grade::Undecided))),
        }
    }
}
