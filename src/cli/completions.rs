//! `fluidcert completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use super::Finished;
use super::arguments::Arguments;
use super::output::Output;
use crate::Status;

/// Its line in the help.
pub const ABOUT: &str = "Print a shell's completion script";

/// Its arguments.
#[derive(Debug, clap::Args)]
#[command(about = ABOUT, after_help = "Example:
  fluidcert completions bash > ~/.local/share/bash-completion/completions/fluidcert")]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Arguments::command(), "fluidcert", &mut script);
        output.print(&String::from_utf8_lossy(&script))?;
        Ok(Status::Holds)
    }
}
