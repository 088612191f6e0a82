//! The audit report.

use std::ops::Range;
use std::sync::Arc;

use super::answers::Checked;
use super::clock::{Clock, sheltered};
use super::{Certificate, Error, ErrorKind, Model, Options, Question, Simulation, Status};
use crate::finite::Sampling;
use crate::refine::{self, Settings};
use crate::report::html::{self, Figures, Page, Section};
use crate::report::text;

/// The share of the time that the verdicts may take. The figures get the rest.
const FOR_THE_VERDICTS: f64 = 0.8;

/// One HTML page with the verdicts, the model and the evidence, and the certificate of the same run.
#[derive(Clone, Debug)]
pub struct Report {
    html: String,
    certificate: Certificate,
    cut_short: bool,
}

impl Report {
    /// The page. It has no script, and loads nothing from elsewhere.
    pub fn html(&self) -> &str {
        &self.html
    }

    /// The certificate of the verdicts in it.
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    /// The worst of its answers. It is at least open if the time ran out before all its figures and runs were done.
    pub fn status(&self) -> Status {
        Status::of(&self.certificate.0.results).max(Status::open_if(self.cut_short))
    }

    pub(crate) fn is_cut_short(&self) -> bool {
        self.cut_short
    }
}

/// The flags, besides those of the certificate, that write the same report again.
fn flags(samplings: &[Sampling]) -> Vec<String> {
    let mut flags: Vec<(&str, String)> = samplings.iter().map(|it| ("--size", it.size.to_string())).collect();
    if let Some(first) = samplings.first() {
        flags.push(("--runs", first.runs.to_string()));
        flags.push(("--seed", first.seed.to_string()));
        flags.push(("--confidence", text::number(&first.confidence)));
    }
    flags.push(("--output", "report.html".into()));
    flags.into_iter().flat_map(|(flag, value)| [flag.to_owned(), value]).collect()
}

impl Model {
    /// Answers `question`, and writes a report with the estimates of each of `simulations` drawn over the enclosures.
    ///
    /// ```
    /// use fluidcert::{Model, Options, Question};
    ///
    /// let report = Model::load("specs/sirs.ron")?.report(&Question::new().property("outbreak"), &[], &Options::new())?;
    /// assert!(report.html().contains("0.9401760372"));
    /// # Ok::<(), fluidcert::Error>(())
    /// ```
    pub fn report(&self, question: &Question, simulations: &[Simulation], options: &Options) -> Result<Report, Error> {
        let samplings = simulations.iter().map(Simulation::sampling).collect::<Result<Vec<_>, _>>()?;
        sheltered(|| self.report_within(question, &samplings, &options.settings()?, &options.clock()))
    }

    fn report_within(
        &self,
        question: &Question,
        samplings: &[Sampling],
        settings: &Settings,
        clock: &Clock,
    ) -> Result<Report, Error> {
        samplings.iter().try_for_each(|sampling| self.agents(sampling, clock).map(drop))?;
        let detailed = Settings { detail: true, ..settings.clone() };
        let checked = self.checked(question, &detailed, &clock.part(FOR_THE_VERDICTS))?;
        let Checked { tasks, outcomes, records, .. } = &checked;

        let mut groups: Vec<Range<usize>> = Vec::new();
        for group in tasks.chunk_by(|a, b| Arc::ptr_eq(&a.property, &b.property)) {
            let start = groups.last().map_or(0, |last| last.end);
            groups.push(start..start + group.len());
        }
        let populations = self.populations(&checked, settings, &clock.part(0.25))?;
        let switchings = self.switchings(populations.as_deref().unwrap_or_default(), settings, &clock.part(0.25))?;
        let draw = |group: &Range<usize>, clock: &Clock| self.figures(&checked, group, samplings, settings, clock);
        let figures = clock.share(&groups, 1, draw, |it| it.as_ref().is_ok_and(|it| it.cut_short));
        let mut sections = Vec::new();
        for (group, figures) in groups.into_iter().zip(figures) {
            let (tasks, outcomes, records) = (&tasks[group.clone()], &outcomes[group.clone()], &records[group]);
            sections.push(Section { tasks, outcomes, records, figures: figures? });
        }

        let certificate = self.certificate(question, settings, records.clone());
        let asked = &certificate.0.settings;
        let mut warnings = self.slips();
        warnings.extend(certificate.answers().warnings().into_iter().map(crate::syntax::Diagnostic::new));
        let page = Page {
            model: self.inner(),
            certificate: &certificate.0,
            sections: &sections,
            populations: populations.as_deref().unwrap_or_default(),
            switchings: &switchings,
            warnings: &warnings,
            command: &asked.command("report", &self.origin.name, asked.width_given, &flags(samplings)),
        };
        let cut_short = populations.is_none() || sections.iter().any(|section| section.figures.cut_short);
        Ok(Report { html: page.html(), cut_short, certificate })
    }

    /// The populations over the time that the questions look at, or `None` if the time ran out.
    fn populations(
        &self,
        checked: &Checked,
        settings: &Settings,
        clock: &Clock,
    ) -> Result<Option<Vec<refine::Curve>>, Error> {
        let (loaded, tasks) = (self.loaded.clone(), checked.tasks.clone());
        match clock.run(settings, move |settings| Ok(html::populations(&loaded.model, &tasks, settings))) {
            Err(error) if error.kind() == ErrorKind::Stopped => Ok(None),
            curves => Ok(Some(curves?).filter(|curves| !curves.is_empty() || !clock.is_over())),
        }
    }

    /// The switches and events in the time that the `populations` are drawn for, unless the time runs out.
    fn switchings(
        &self,
        populations: &[refine::Curve],
        settings: &Settings,
        clock: &Clock,
    ) -> Result<Vec<refine::Switching>, Error> {
        let Some(end) = populations.first().and_then(|curve| curve.bands.last()).map(|band| band.time.ends().1.clone())
        else {
            return Ok(Vec::new());
        };
        let loaded = self.loaded.clone();
        match clock
            .run(settings, move |settings| Ok(refine::switchings(&loaded.model, &end, settings).unwrap_or_default()))
        {
            Err(error) if error.kind() == ErrorKind::Stopped => Ok(Vec::new()),
            switchings => switchings,
        }
    }

    /// The figures of the property whose tasks are `group`.
    fn figures(
        &self,
        checked: &Checked,
        group: &Range<usize>,
        samplings: &[Sampling],
        settings: &Settings,
        clock: &Clock,
    ) -> Result<Figures, Error> {
        let (loaded, tasks, samplings) =
            (self.loaded.clone(), checked.tasks[group.clone()].to_vec(), samplings.to_vec());
        let values: Vec<_> = checked.records[group.clone()].iter().map(|record| record.value.clone()).collect();
        match clock
            .run(settings, move |settings| Ok(Figures::new(&loaded.model, &tasks, &values, settings, &samplings)?))
        {
            Err(error) if error.kind() == ErrorKind::Stopped => Ok(Figures { cut_short: true, ..Figures::default() }),
            figures => figures,
        }
    }
}
