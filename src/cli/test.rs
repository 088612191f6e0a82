//! `fluidcert test`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use super::Finished;
use super::bless;
use super::destination::{self, Destination, is_stream};
use super::options::Accuracy;
use super::output::Output;
use crate::api::clock::Clock;
use crate::api::schedule::{self, Attempt};
use crate::audit::expectation::{self, Grade};
use crate::audit::{Record, json};
use crate::model::{Selection, Task};
use crate::refine::Settings;
use crate::report::tested::{self, Tested};
use crate::report::{junit, text};
use crate::syntax::limits::MAX_FILE_BYTES;
use crate::syntax::{Diagnostic, encoding};
use crate::{Error, ErrorKind, Model, Options, Source, Status};

/// Its line in the help.
pub const ABOUT: &str = "Run every `expect` in the specs under some paths";

/// Its arguments.
#[derive(Debug, clap::Args)]
#[command(about = ABOUT, after_help = "Examples:
  fluidcert test specs --junit results.xml
  fluidcert test specs --filter sirs --shard 1/2")]
pub struct Test {
    /// Specs, and folders to search for files that end in .ron; `-` is standard input
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    /// Run only the tests whose name, with the spec's path, holds this text
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,
    /// Run only every Nth property, from the Ith; I counts from 1
    #[arg(long, value_name = "I/N", value_parser = shard, default_value = "1/1", hide_default_value = true)]
    shard: (usize, usize),
    /// Write the results as JUnit XML too; `-` prints that in place of the summary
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
#[derive(Clone)]
struct Suite {
    path: PathBuf,
    bytes: Vec<u8>,
    model: Model,
    /// For each test, the number of its property and its name.
    names: Vec<(usize, String)>,
    tasks: Vec<Task>,
}

fn error(path: &Path, name: &str, error: &Error) -> Tested {
    Tested {
        file: path.display().to_string(),
        name: name.to_owned(),
        status: if error.kind() == ErrorKind::Stopped { Grade::Undecided } else { Grade::Error },
        message: error.to_string(),
        result: None,
        seconds: 0.0,
    }
}

impl Suite {
    fn load(path: &Path, bytes: Vec<u8>, options: &Options) -> Result<Self, Error> {
        let loaded = Source::text(path.display().to_string(), &bytes).with_tables_here().load_within(options)?;
        let model = loaded.inner();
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
        Ok(Self { path: path.to_owned(), bytes, model: loaded, names, tasks })
    }

    fn retain(&mut self, mut keep: impl FnMut(&(usize, String), &Task) -> bool) {
        let all = std::mem::take(&mut self.names).into_iter().zip(std::mem::take(&mut self.tasks));
        (self.names, self.tasks) = all.filter(|(name, task)| keep(name, task)).unzip();
    }

    fn attempt(&self, settings: &Settings, clock: &Clock) -> Result<Attempt, Error> {
        if self.tasks.is_empty() {
            return Ok(Attempt { outcomes: Vec::new(), cut_short: false });
        }
        schedule::check(&self.model.loaded, &self.tasks, settings, clock)
    }

    /// Rewrites the spec's expectations, and gives the suite as it then is. A run that is cut short writes nothing.
    fn blessed(self, settings: &Settings, clock: &Clock) -> Result<Self, Error> {
        let Attempt { outcomes, cut_short } =
            self.attempt(&Settings { expectations: false, ..settings.clone() }, clock)?;
        if cut_short {
            return Err(Error::stopped(clock.why()));
        }
        let mut edits = Vec::new();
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
            match bless::edit(property, &outcomes, &settings.width_for(self.model.inner())) {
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
        let bytes = encoding::encode_like(&self.bytes, &bless::apply(self.model.spec(), &edits));
        let mut suite = Self::load(&self.path, bytes, &Options::new())?;
        Destination::open(&self.path, &[])?.write(&suite.bytes)?;
        log::warn!("wrote {} to {}", text::count(edits.len(), "expectation"), self.path.display());
        suite.retain(|name, _| self.names.contains(name));
        Ok(suite)
    }

    /// Runs the tests.
    fn run(mut self, settings: &Settings, clock: &Clock) -> Result<Ran, Error> {
        self.retain(|_, task| task.property.expect.is_some());
        let (began, attempt) = (Instant::now(), self.attempt(settings, clock));
        let seconds = began.elapsed().as_secs_f64() / self.tasks.len().max(1) as f64;
        let Attempt { outcomes, cut_short } = match attempt {
            Err(fault) if fault.kind() == ErrorKind::Input => {
                let tests = self.names.iter().map(|(_, name)| error(&self.path, name, &fault)).collect();
                return Ok(Ran { tests, cut_short: false });
            }
            attempt => attempt?,
        };
        let mut tests = Vec::new();
        for ((task, (_, name)), outcome) in self.tasks.iter().zip(&self.names).zip(&outcomes) {
            let Some((expect, place)) = &task.property.expect else { continue };
            let record = Record::new(self.model.inner(), task, outcome, settings);
            tests.push(Tested {
                file: self.path.display().to_string(),
                name: name.clone(),
                status: expectation::grade(expect, outcome),
                message: tested::comparison(expect, place, &record),
                result: Some(record),
                seconds,
            });
        }
        Ok(Ran { tests, cut_short })
    }
}

/// What became of the tests of one spec.
struct Ran {
    tests: Vec<Tested>,
    /// Whether the time ran out with one of them open.
    cut_short: bool,
}

impl Test {
    /// The specs under the paths, each once, in an order that is the same on every machine.
    fn files(&self) -> Result<Vec<PathBuf>, Diagnostic> {
        let (mut files, mut seen) = (Vec::new(), std::collections::HashSet::new());
        let visible =
            |entry: &walkdir::DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
        for entry in self.paths.iter().filter(|path| !is_stream(path)).flat_map(|path| {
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
        let (began, files) = (Instant::now(), self.files()?);
        let piped = self.paths.iter().find(|path| is_stream(path));
        if piped.is_some() && self.bless {
            return Err(Diagnostic::new("standard input cannot be blessed").hint("name the spec's file").into());
        }
        let piped = piped.map(|path| destination::read(path, MAX_FILE_BYTES).map(|bytes| (path, bytes))).transpose()?;
        let report = Destination::optional(self.junit.as_deref(), &Vec::from_iter(files.iter().map(PathBuf::as_path)))?;
        let options = self.accuracy.options(output);
        let (settings, clock) = (Settings { expectations: true, ..options.settings()? }, options.clock());

        let load = |path: &PathBuf| Suite::load(path, destination::read(path, MAX_FILE_BYTES)?, &options);
        let mut suites: Vec<_> = files.iter().map(load).collect();
        let files: Vec<&PathBuf> = files.iter().chain(piped.as_ref().map(|(path, _)| *path)).collect();
        suites.extend(piped.map(|(path, bytes)| Suite::load(path, bytes, &options)));
        suites.iter().flatten().flat_map(|suite| suite.model.warnings()).for_each(|warning| output.remark(&warning));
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
            return Err(Diagnostic::new(format!("{message} in {}", text::count(files.len(), "spec")))
                .hint(hint)
                .into());
        }
        let selected: usize = suites.iter().flatten().map(|suite| suite.tasks.len()).sum();
        let bless = self.bless;
        let run = |suite: &Result<Suite, Error>, clock: &Clock| {
            let suite = if bless { suite.clone()?.blessed(&settings, clock)? } else { suite.clone()? };
            suite.run(&settings, clock)
        };
        // A spec that may have been rewritten is not run a second time.
        let cut_short = |ran: &Result<Ran, Error>| match ran {
            Ok(ran) => ran.cut_short && !bless,
            Err(fault) => fault.kind() == ErrorKind::Stopped,
        };
        let mut tests = Vec::new();
        for (ran, path) in clock.share(&suites, crate::threads::count(), run, cut_short).into_iter().zip(&files) {
            match ran {
                Ok(ran) => tests.extend(ran.tests),
                Err(fault) if fault.kind() == ErrorKind::Internal => return Err(fault),
                Err(fault) => tests.push(error(path, "(the spec)", &fault)),
            }
        }
        let results = tests.iter().filter_map(|test| test.result.as_ref());
        output.warn(crate::api::warnings::distinct(results.flat_map(|record| &record.warnings)));
        if self.junit.is_some() && (report.is_none() || !output.is_interrupted()) {
            output.deliver(report, &junit::document(&tests))?;
        }
        if !self.junit.as_deref().is_some_and(is_stream) {
            let summary = || tested::summary(&tests, found - selected, began.elapsed().as_secs_f64());
            output.result(|| json::results(&tests), summary)?;
        }
        match tests.iter().max_by_key(|test| test.status) {
            Some(test) if test.status == Grade::Error => Err(Diagnostic::new(format!(
                "`{}` cannot be checked: {}",
                test.file,
                test.message.lines().next().unwrap_or_default().trim_start_matches("error: ")
            ))
            .into()),
            Some(test) if test.status == Grade::Failed => Ok(Status::Fails),
            worst => Ok(Status::open_if(worst.is_some_and(|test| test.status == Grade::Undecided))),
        }
    }
}
