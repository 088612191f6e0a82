//! `fluidcert check`.

use super::Finished;
use super::options::{Accuracy, Input, Questions};
use super::output::{Output, Status};
use crate::audit::{Record, Spread, json};
use crate::refine::{self, Settings};
use crate::report::text;

/// Check a spec's properties, or the formulas given
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  fluidcert check specs/client-server.ron
  fluidcert check specs/sirs.ron --from S --formula 'P>0.485 [ F<=2 I ]' --over 0:40
  fluidcert check specs/sirs.ron --property outbreak --set beta=2..4 --map")]
pub struct Check {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    questions: Questions,
    #[command(flatten)]
    accuracy: Accuracy,
    /// With ranges, list the sub-boxes proved true, proved false and left open
    #[arg(long)]
    map: bool,
}

impl Check {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let (model, settings) = (self.input.load()?, Settings { map: self.map, ..self.accuracy.settings(output) });
        let tasks = model.tasks(&self.questions.selection())?;
        let records = Record::all(&model, &tasks, &refine::check(&model, &tasks, &settings)?, &settings);
        output.print(&match output.json {
            true => json::results(&records),
            false => text::preamble(model.title.as_deref(), &Spread::whole_box(&model)) + &text::results(&records),
        })?;
        Ok(Status::of(&records))
    }
}
