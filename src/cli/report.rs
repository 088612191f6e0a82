//! `fluidcert report`.

use std::path::{Path, PathBuf};

use super::Finished;
use super::destination::{Destination, is_stream};
use super::options::{self, Accuracy, Effort, Input, Questions};
use super::output::Output;
use crate::report::text;
use crate::syntax::Diagnostic;

/// Its line in the help.
pub const ABOUT: &str = "Write an audit report in HTML, or a certificate in JSON";

/// Its arguments.
#[derive(Debug, clap::Args)]
#[command(about = ABOUT, after_help = "Examples:
  fluidcert report specs/client-server.ron --output report.html --output certificate.json
  fluidcert report specs/client-server.ron --property timeout_risk --size 15 --size 150 --output sizes.html")]
pub struct Report {
    #[command(flatten)]
    input: Input,
    /// A report if it ends in .html, and a certificate if it ends in .json; may be repeated.
    /// `-` prints the report, or with --json the certificate
    #[arg(short, long, value_name = "FILE", required = true)]
    output: Vec<PathBuf>,
    #[command(flatten)]
    questions: Questions,
    #[command(flatten)]
    accuracy: Accuracy,
    /// With ranges, put the sub-boxes into the certificate too
    #[arg(long)]
    map: bool,
    /// Draw statistical estimates at this size over the enclosures; may be repeated
    #[arg(long, value_name = "N", value_parser = options::count)]
    size: Vec<u64>,
    #[command(flatten)]
    effort: Effort,
}

/// What an output is to hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Page,
    Certificate,
}

impl Report {
    /// What to write to `path`, and where; `None` is standard output.
    fn open(&self, path: &Path, output: &Output) -> Result<(Kind, Option<Destination>), Diagnostic> {
        let kind = match path.extension().map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
            None if is_stream(path) && output.json => Kind::Certificate,
            None if is_stream(path) => Kind::Page,
            Some("html" | "htm") => Kind::Page,
            Some("json") => Kind::Certificate,
            _ => {
                let error = Diagnostic::new(format!("cannot tell what to write to `{}`", path.display()));
                return Err(error.hint("end it in `.html` or `.json`"));
            }
        };
        Ok((kind, Destination::optional(Some(path), &self.input.paths(&self.questions))?))
    }

    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let targets = self.output.iter().map(|path| self.open(path, output)).collect::<Result<Vec<_>, _>>()?;
        let (model, options) = self.input.load(Some(&self.questions), &self.accuracy, output)?;
        let question = self.questions.question().map(self.map);
        let simulations: Vec<_> = self.size.iter().map(|&size| self.effort.simulation(size)).collect();
        let wants_page = targets.iter().any(|(kind, _)| *kind == Kind::Page);
        let report = wants_page.then(|| model.report(&question, &simulations, &options)).transpose()?;
        let certificate = match &report {
            Some(report) => report.certificate().clone(),
            None => {
                simulations.iter().try_for_each(|it| model.agents(&it.sampling()?, &options.clock()).map(drop))?;
                model.certify(&question, &options)?
            }
        };
        let answers = certificate.answers();
        output.warn(answers.warnings());
        if output.is_interrupted() {
            output.remark("note: the run was interrupted, so no file is written");
            output.result(|| answers.to_json(), || answers.styled())?;
            return Ok(answers.status());
        }
        if report.as_ref().is_some_and(crate::Report::is_cut_short) {
            output.remark(
                "warning: the timeout was reached, so some figures are missing or rest on fewer runs than asked",
            );
        }

        let prints = targets.iter().any(|(_, destination)| destination.is_none());
        for (kind, destination) in targets {
            match report.as_ref().filter(|_| kind == Kind::Page) {
                Some(report) => output.deliver(destination, report.html())?,
                None => output.deliver(destination, &certificate.to_json())?,
            }
        }
        if !prints {
            let wrote = |path: &PathBuf| format!("wrote {}\n", text::plain(&path.to_string_lossy()));
            let summary =
                || format!("{}\n{}", text::tally(&answers.records), String::from_iter(self.output.iter().map(wrote)));
            output.result(|| answers.to_json(), summary)?;
        }
        Ok(report.map_or(answers.status(), |report| report.status()))
    }
}
