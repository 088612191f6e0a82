//! `fluidcert verify`.

use std::path::PathBuf;

use super::Finished;
use super::options::Limits;
use super::output::{Output, Status};
use crate::audit::certificate::{Certificate, MAX_BYTES};
use crate::audit::json;
use crate::audit::verify::{self, Findings};
use crate::model::file;
use crate::report::text::{self, BAD, GOOD, OPEN, paint, plain};

/// Prove a certificate's claims again, in MPFR arithmetic
#[derive(Debug, clap::Args)]
#[command(after_help = "Exits 0 if every claim is confirmed, 1 if one is refuted, and 3 if one can be neither.
Without --max-bits, it goes 64 bits past the certificate's limit.

Example:
  fluidcert verify certificate.json")]
pub struct Verify {
    /// A certificate from `fluidcert report`
    certificate: PathBuf,
    #[command(flatten)]
    limits: Limits,
}

impl Verify {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let certificate = Certificate::parse(&file::text(&self.certificate, MAX_BYTES)?)?;
        let Findings { findings, unchecked, bits } =
            verify::verify(&certificate, self.limits.settings(output), self.limits.max_bits)?;
        let first = |holds| findings.iter().find(|finding| finding.holds == holds);
        let (status, style, word, finding) = match (first(Some(false)), first(None)) {
            (Some(finding), _) => (Status::Fails, BAD, "refuted", Some(finding)),
            (None, Some(finding)) => (Status::Open, OPEN, "undecided", Some(finding)),
            (None, None) => (Status::Holds, GOOD, "confirmed", None),
        };
        let confirmed = findings.iter().filter(|finding| finding.holds == Some(true)).count();
        let mut text =
            format!("{}: {confirmed} of {} proved again", paint(style, word), text::count(findings.len(), "claim"));
        text += &if bits > 0 { format!(" in MPFR, at up to {bits} bits\n") } else { "\n".into() };
        if let Some(finding) = finding {
            if let Some((number, record)) = finding.result.map(|number| (number, &certificate.results[number - 1])) {
                text += &format!("  result {number}  {}, from {}\n", text::heading(record), plain(&record.from));
            }
            text += &format!("  claim     {}\n  found     {}\n", finding.claim, finding.found);
        }
        text.extend(unchecked.iter().map(|what| format!("not checked: {what}\n")));
        let document = serde_json::json!({"status": word, "claims": findings.len(), "confirmed": confirmed, "bits": bits, "first_failure": finding, "not_checked": unchecked});
        output.print(&if output.json { json::document(&document) } else { text })?;
        Ok(status)
    }
}
