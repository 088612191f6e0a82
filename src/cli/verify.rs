//! `fluidcert verify`.

use std::path::PathBuf;

use super::Finished;
use super::destination;
use super::options::Limits;
use super::output::Output;
use crate::Certificate;
use crate::audit::certificate::MAX_BYTES;
use crate::model::file;

/// Its line in the help.
pub const ABOUT: &str = "Prove a certificate's claims again, at a higher precision";

/// Its arguments.
#[derive(Debug, clap::Args)]
#[command(about = ABOUT, after_help = "Exits 0 if every claim is confirmed, 1 if one is refuted, and 3 if one can be neither.
Without --max-bits, it goes 64 bits past the certificate's limit.

Example:
  fluidcert verify certificate.json")]
pub struct Verify {
    /// A certificate from `fluidcert report`; `-` is standard input
    certificate: PathBuf,
    #[command(flatten)]
    limits: Limits,
}

impl Verify {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let bytes = destination::read(&self.certificate, MAX_BYTES)?;
        let certificate = Certificate::read(&file::decoded(&self.certificate, &bytes)?)?;
        let verification = certificate.verify(&self.limits.options(output))?;
        output.result(|| verification.to_json(), || verification.styled())?;
        Ok(verification.status())
    }
}
