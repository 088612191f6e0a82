//! Certificates, and proving them again.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::clock::sheltered;
use super::{Answers, Error, Model, Options, Question, Status, unstyled};
use crate::audit::Record;
use crate::audit::certificate::{self, Asked, MAX_BYTES};
use crate::audit::json::{self, Named};
use crate::audit::verify::{self, Finding, Findings};
use crate::model::file;
use crate::refine::Settings;
use crate::report::text::{self, BAD, GOOD, OPEN, paint, plain};
use crate::syntax::Source;

/// Answers with all that is needed to prove them again. Every later version reads one.
///
/// ```
/// use fluidcert::{Certificate, Model, Options, Question, Status};
///
/// let question = Question::new().property("outbreak");
/// let text = Model::load("specs/sirs.ron")?.certify(&question, &Options::new())?.to_json();
/// assert_eq!(Certificate::parse(&text)?.verify(&Options::new())?.status(), Status::Holds);
///
/// let forged = text.replace(r#""verdict": "true""#, r#""verdict": "false""#);
/// assert_eq!(Certificate::parse(&forged)?.verify(&Options::new())?.status(), Status::Fails);
/// # Ok::<(), fluidcert::Error>(())
/// ```
#[derive(Clone)]
pub struct Certificate(pub(crate) Arc<certificate::Certificate>);

impl Certificate {
    /// Reads the file at `path`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(&file::text(path.as_ref(), MAX_BYTES)?)
    }

    /// Reads the text of one.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::read(&Source::new("certificate", text))
    }

    pub(crate) fn read(source: &Arc<Source>) -> Result<Self, Error> {
        sheltered(|| Ok(Self(certificate::Certificate::parse(source)?.into())))
    }

    /// Its text.
    pub fn to_json(&self) -> String {
        json::document(&*self.0)
    }

    /// What it claims. If it was read from elsewhere, nothing in them is known to be true until it is verified.
    pub fn answers(&self) -> Answers {
        let ranges = self.0.results.first().and_then(|record| record.ranges.as_ref());
        let preamble = text::preamble(None, ranges.map_or(&Named(Vec::new()), |ranges| &ranges.parameters));
        Answers { preamble, records: self.0.results.clone() }
    }

    /// Proves each claim again, at a higher precision. Of the `options`, the widths are not read.
    pub fn verify(&self, options: &Options) -> Result<Verification, Error> {
        let (certificate, max_bits) = (self.0.clone(), options.max_bits);
        let work = move |settings: &Settings| Ok(verify::verify(&certificate, settings.clone(), max_bits)?);
        let findings = options.clock().run(&options.settings()?, work)?;
        Ok(Verification { certificate: self.clone(), findings })
    }
}

impl fmt::Debug for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Certificate").field("command", &self.0.command).finish_non_exhaustive()
    }
}

/// The most claims that the text names as not confirmed.
const NAMED_FAILURES: usize = 10;

/// What became of a certificate's claims. `Display` prints it as `fluidcert verify` does.
#[derive(Clone, Debug)]
pub struct Verification {
    certificate: Certificate,
    findings: Findings,
}

impl Verification {
    /// The claims that are refuted, and then those that are left open.
    fn failures(&self) -> impl Iterator<Item = &Finding> {
        let those = |holds| self.findings.findings.iter().filter(move |finding| finding.holds == holds);
        those(Some(false)).chain(those(None))
    }

    /// It holds if every claim is confirmed, and fails if one is refuted.
    pub fn status(&self) -> Status {
        match self.failures().next() {
            None => Status::Holds,
            Some(finding) if finding.holds.is_none() => Status::Open,
            Some(_) => Status::Fails,
        }
    }

    /// The number of claims.
    pub fn claims(&self) -> usize {
        self.findings.findings.len()
    }

    /// How many of them are proved again.
    pub fn confirmed(&self) -> usize {
        self.findings.findings.iter().filter(|finding| finding.holds == Some(true)).count()
    }

    fn word(&self) -> (anstyle::Style, &'static str) {
        match self.status() {
            Status::Holds => (GOOD, "confirmed"),
            Status::Open => (OPEN, "undecided"),
            Status::Fails => (BAD, "refuted"),
        }
    }

    /// As `fluidcert verify --json` prints it.
    pub fn to_json(&self) -> String {
        json::document(&serde_json::json!({
            "status": self.word().1,
            "claims": self.claims(),
            "confirmed": self.confirmed(),
            "bits": self.findings.bits,
            "first_failure": self.failures().next(),
            "failures": Vec::from_iter(self.failures()),
            "not_checked": self.findings.unchecked,
        }))
    }

    pub(crate) fn styled(&self) -> String {
        let ((style, word), bits) = (self.word(), self.findings.bits);
        let claims = text::count(self.claims(), "claim");
        let mut out = format!("{}: {} of {claims} proved again", paint(style, word), self.confirmed());
        out += &if bits > 0 { format!(", at up to {bits} bits\n") } else { "\n".into() };
        for finding in self.failures().take(NAMED_FAILURES) {
            if let Some(number) = finding.result {
                let record = &self.certificate.0.results[number - 1];
                out += &format!("  result {number}  {}, from {}\n", text::heading(record), plain(&record.from));
            }
            out += &format!("  claim     {}\n  found     {}\n", finding.claim, finding.found);
        }
        let more = self.failures().skip(NAMED_FAILURES).count();
        out.extend((more > 0).then(|| format!("  and {more} more, which `--json` lists\n")));
        out.extend(self.findings.unchecked.iter().map(|what| format!("not checked: {what}\n")));
        out
    }
}

impl fmt::Display for Verification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", unstyled(&self.styled()))
    }
}

impl Model {
    /// Answers `question` as [`Self::check`] does, and gathers the answers and their inputs into a certificate.
    pub fn certify(&self, question: &Question, options: &Options) -> Result<Certificate, Error> {
        sheltered(|| {
            let settings = options.settings()?;
            Ok(self.certificate(question, &settings, self.checked(question, &settings, &options.clock())?.records))
        })
    }

    pub(super) fn certificate(&self, question: &Question, settings: &Settings, records: Vec<Record>) -> Certificate {
        let settings = Settings { map: question.map, ..settings.clone() };
        let asked = Asked::new(self.inner(), &self.inputs, question.selection.clone(), &settings);
        let (name, digest) = (&self.origin.name, &self.origin.sha256);
        Certificate(certificate::Certificate::new(self.inner(), name, digest, asked, records).into())
    }
}
