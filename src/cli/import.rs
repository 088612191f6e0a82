//! `fluidcert import`.

use std::path::PathBuf;

use super::Finished;
use super::destination::{self, Destination};
use super::output::Output;
use crate::model::file;
use crate::syntax::Diagnostic;
use crate::syntax::limits::MAX_FILE_BYTES;
use crate::{Source, Status, sbml};

/// Its line in the help.
pub const ABOUT: &str = "Print an SBML model as a spec";

/// Its arguments.
#[derive(Debug, clap::Args)]
#[command(about = ABOUT, after_help = "Example:
  fluidcert import specs/seir.xml --output seir.ron")]
pub struct Import {
    /// The SBML file; `-` is standard input
    file: PathBuf,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Import {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let destination = Destination::optional(self.output.as_deref(), &[&self.file])?;
        let bytes = destination::read(&self.file, MAX_FILE_BYTES)?;
        let source = file::decoded(&self.file, &bytes)?;
        if !sbml::is_xml(&source) {
            let error = || Diagnostic::new(format!("`{}` is not SBML", source.name)).hint("a spec needs no import");
            return Err(file::foreign(&source).unwrap_or_else(error).into());
        }
        output.deliver(destination, Source::text(&source.name, bytes).load()?.spec())?;
        Ok(Status::Holds)
    }
}
