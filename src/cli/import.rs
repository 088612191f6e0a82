//! `fluidcert import`.

use std::path::PathBuf;

use super::Finished;
use super::output::{Destination, Output, Status};
use crate::model::{self, file};
use crate::sbml;
use crate::syntax::Diagnostic;
use crate::syntax::limits::MAX_FILE_BYTES;

/// Print an SBML model as a spec
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:
  fluidcert import specs/seir.xml --output seir.ron")]
pub struct Import {
    /// The SBML file
    file: PathBuf,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Import {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let destination = Destination::optional(self.output.as_deref(), &self.file)?;
        let source = file::text(&self.file, MAX_FILE_BYTES)?;
        if !sbml::is_xml(&source) {
            return Err(Diagnostic::new(format!("`{}` is not SBML", source.name)).hint("a spec needs no import"));
        }
        let spec = file::translated(&source)?;
        model::load(&spec, &[])?;
        output.deliver(destination, &spec.text)?;
        Ok(Status::Holds)
    }
}
