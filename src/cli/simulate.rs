//! `fluidcert simulate`.

use super::Finished;
use super::options::{Accuracy, Effort, Input, Questions, Sweeps};
use super::output::Output;

/// With this many agents, the usual number of runs takes minutes.
const MANY_AGENTS: u128 = 100_000;

/// Its line in the help.
pub const ABOUT: &str = "Estimate properties in a finite population, by exact stochastic simulation";

/// Its arguments.
#[derive(Debug, clap::Args)]
#[command(about = ABOUT, after_help = "The estimates are statistical, and no verdict is given.

Example:
  fluidcert simulate specs/client-server.ron --size 150 --property timeout_risk --runs 10000")]
pub struct Simulate {
    #[command(flatten)]
    input: Input,
    /// The counts start at N times the spec's amounts
    #[arg(long, value_name = "N", value_parser = super::options::count)]
    size: u64,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    questions: Questions,
    #[command(flatten)]
    sweeps: Sweeps,
    #[command(flatten)]
    accuracy: Accuracy,
}

impl Simulate {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let (model, options) = self.input.load(Some(&self.questions), &self.accuracy, output)?;
        let (sweep, question) = (self.sweeps.sweep(&self.input, output), self.questions.question());
        let simulation = self.effort.simulation(self.size);
        // A spec in head counts is a million agents at size 1000, which is best known before the wait.
        if sweep.axes.is_empty() {
            let agents = model.agents(&simulation.sampling()?, &options.clock())?;
            if agents >= MANY_AGENTS {
                output.remark(&format!("note: at size {}, each run starts with {agents} agents", self.size));
            }
        }
        let estimates = model.swept_simulation(&sweep, &question, &simulation, &options)?;
        output.warn([sweep.warnings().messages(), estimates.warnings()].concat());
        output.result(|| estimates.to_json(), || estimates.styled())?;
        Ok(estimates.status())
    }
}
