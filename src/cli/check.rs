//! `fluidcert check`.

use super::Finished;
use super::options::{Accuracy, Input, Questions, Sweeps};
use super::output::Output;

/// Its line in the help.
pub const ABOUT: &str = "Check a spec's properties, or the formulas given";

/// Its arguments.
#[derive(Debug, clap::Args)]
#[command(about = ABOUT, after_help = "Examples:
  fluidcert check specs/client-server.ron
  fluidcert check specs/sirs.ron --from S --formula 'P>0.485 [ F<=2 I ]' --over 0:40
  fluidcert check specs/sirs.ron --property outbreak --set beta=2..4 --map
  fluidcert check specs/sirs.ron --from S --formula 'P=? [ F<=T I ]' --sweep beta=1:0.5:3 --sweep T=2,5 --csv")]
pub struct Check {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    questions: Questions,
    #[command(flatten)]
    sweeps: Sweeps,
    #[command(flatten)]
    accuracy: Accuracy,
    /// With ranges, list the sub-boxes proved true, proved false and left open
    #[arg(long)]
    map: bool,
    /// Print a row of CSV for each result
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

impl Check {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let (model, options) = self.input.load(Some(&self.questions), &self.accuracy, output)?;
        let (sweep, question) = (self.sweeps.sweep(&self.input, output), self.questions.question().map(self.map));
        let answers = model.sweep(&sweep, &question, &options)?;
        output.warn(answers.warnings());
        output.result(|| answers.to_json(), || if self.csv { answers.to_csv() } else { answers.styled() })?;
        Ok(answers.status())
    }
}
