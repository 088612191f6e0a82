//! `fluidcert report`.

use std::path::PathBuf;
use std::sync::Arc;

use super::Finished;
use super::options::{self, Accuracy, Effort, Input, Questions};
use super::output::{Destination, Output, Status};
use crate::audit::certificate::{Asked, Certificate};
use crate::audit::{Record, json};
use crate::finite::Simulator;
use crate::model::{Model, Task, file};
use crate::refine::{self, Outcome, Settings};
use crate::report::html::{self, Figures, Section};
use crate::report::text;
use crate::syntax::Diagnostic;
use crate::syntax::limits::MAX_FILE_BYTES;

/// Write an audit report in HTML, or a certificate in JSON
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  fluidcert report specs/client-server.ron --output report.html --output certificate.json
  fluidcert report specs/client-server.ron --property timeout_risk --size 15 --size 150 --output sizes.html")]
pub struct Report {
    #[command(flatten)]
    input: Input,
    /// A report if it ends in .html, and a certificate if it ends in .json; may be repeated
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

impl Report {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let open =
            |path: &PathBuf| match path.extension().map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
                Some(ending @ ("html" | "htm" | "json")) => {
                    Ok((ending != "json", Destination::open(path, &[&self.input.spec])?))
                }
                _ => Err(Diagnostic::new(format!("cannot tell what to write to `{}`", path.display()))
                    .hint("end it in `.html` or `.json`")),
            };
        let destinations = self.output.iter().map(open).collect::<Result<Vec<_>, _>>()?;
        let detail = destinations.iter().any(|(page, _)| *page);
        let bytes = file::bytes(&self.input.spec, MAX_FILE_BYTES)?;
        let model = crate::model::load(&file::spec_in(&self.input.spec, &bytes)?, &self.input.sets)?;
        let (settings, selection) =
            (Settings { detail, map: self.map, ..self.accuracy.settings(output) }, self.questions.selection());
        self.size
            .iter()
            .try_for_each(|&size| Simulator::new(&model, &self.effort.sampling(size), &settings).map(drop))?;
        let tasks = model.tasks(&selection)?;
        let outcomes = refine::check(&model, &tasks, &settings)?;
        let (records, asked) = (
            Record::all(&model, &tasks, &outcomes, &settings),
            Asked::new(&model, &self.input.sets, selection, &settings),
        );
        let certificate = Certificate::new(&model, (&self.input.spec.to_string_lossy(), &bytes), asked, records);
        let page =
            if detail { self.page(&model, (&tasks, &outcomes), &certificate, &settings)? } else { String::new() };
        for (is_page, destination) in destinations {
            destination.write(if is_page { page.clone() } else { json::document(&certificate) }.as_bytes())?;
        }
        let written: String =
            self.output.iter().map(|path| format!("wrote {}\n", text::plain(&path.to_string_lossy()))).collect();
        output.print(&if output.json {
            json::results(&certificate.results)
        } else {
            format!("{}\n{written}", text::tally(&certificate.results))
        })?;
        Ok(Status::of(&certificate.results))
    }

    fn page(
        &self,
        model: &Model,
        (tasks, outcomes): (&[Task], &[Outcome]),
        certificate: &Certificate,
        settings: &Settings,
    ) -> Result<String, Diagnostic> {
        let (samplings, mut sections, mut done) =
            (Vec::from_iter(self.size.iter().map(|&size| self.effort.sampling(size))), Vec::new(), 0);
        for tasks in tasks.chunk_by(|a, b| Arc::ptr_eq(&a.property, &b.property)) {
            let (outcomes, records) = (&outcomes[done..][..tasks.len()], &certificate.results[done..][..tasks.len()]);
            let values: Vec<_> = records.iter().map(|record| record.value.as_ref()).collect();
            sections.push(Section {
                tasks,
                outcomes,
                records,
                figures: Figures::new(model, tasks, &values, settings, &samplings)?,
            });
            done += tasks.len();
        }
        let mut more: Vec<String> = self.size.iter().flat_map(|size| ["--size".into(), size.to_string()]).collect();
        if let Some(sampling) = samplings.first() {
            let effort = [
                ("--runs", sampling.runs.to_string()),
                ("--seed", sampling.seed.to_string()),
                ("--confidence", text::number(&sampling.confidence)),
            ];
            more.extend(effort.into_iter().flat_map(|(flag, value)| [flag.to_owned(), value]));
        }
        more.extend(["--output".into(), "report.html".into()]);
        Ok(html::page(
            model,
            certificate,
            &sections,
            &certificate.settings.command("report", &certificate.spec.name, settings.width.is_some(), &more),
        ))
    }
}
