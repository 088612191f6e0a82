//! `fluidcert export`.

use std::path::PathBuf;

use super::Finished;
use super::destination::Destination;
use super::options::Input;
use super::output::Output;
use crate::{Status, finite};

/// Its line in the help.
pub const ABOUT: &str = "Print a finite population with its tagged agents as a PRISM model";

/// Its arguments.
#[derive(Debug, clap::Args)]
#[command(about = ABOUT, after_help = "Example:
  fluidcert export specs/client-server.ron --size 6 --from Crq --output clients.prism")]
pub struct Export {
    #[command(flatten)]
    input: Input,
    /// The counts start at N times the spec's amounts
    #[arg(long, value_name = "N", value_parser = super::options::count)]
    size: u64,
    /// The tagged agent's start state, or S,S,R for three agents
    #[arg(long, value_name = "STATE")]
    from: String,
    /// The forms that the tagged molecule can take [default: its conserved total, where the rules leave a move open]
    #[arg(long, value_name = "A,B,C")]
    follow: Option<String>,
    /// Block each transition that would take a count past M; a model with births needs it
    #[arg(long, value_name = "M")]
    cap: Option<u64>,
    /// Export a spec's reversible transition as its two directions
    #[arg(long)]
    both_directions: bool,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Export {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let destination = Destination::optional(self.output.as_deref(), &[&self.input.spec])?;
        let model = self.input.source(None)?.load()?;
        model.warnings().iter().for_each(|warning| output.remark(warning));
        let (from, both_directions) = (&model.inner().starts(&self.from)?, self.both_directions);
        let following = model.inner().following(self.follow.as_deref(), from)?;
        output.warn(model.inner().export_caveats(from).messages());
        let request =
            finite::Export { size: self.size, from, following: following.as_deref(), cap: self.cap, both_directions };
        output.deliver(destination, &finite::export(model.inner(), &request)?)?;
        Ok(Status::Holds)
    }
}
