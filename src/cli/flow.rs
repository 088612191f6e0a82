//! `fluidcert flow`.

use super::Finished;
use super::options::{Accuracy, Input};
use super::output::{Output, Status};
use crate::audit::{Amounts, Spread, json};
use crate::refine;
use crate::report::text;
use crate::syntax::Text;

/// Enclose the populations at one time
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:
  fluidcert flow specs/sirs.ron --at 10 --set beta=2.5")]
pub struct Flow {
    #[command(flatten)]
    input: Input,
    /// The time
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    at: String,
    #[command(flatten)]
    accuracy: Accuracy,
}

impl Flow {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let (model, settings) = (self.input.load()?, self.accuracy.settings(output));
        let at = model.time(&Text::flag("--at", &self.at))?;
        let amounts = Amounts::new(&model, &at, &refine::populations(&model, &at, &settings)?, &settings);
        output.print(&match output.json {
            true => json::document(&amounts),
            false => text::preamble(model.title.as_deref(), &Spread::whole_box(&model)) + &text::amounts(&amounts),
        })?;
        Ok(Status::of_width(amounts.reason.as_ref()))
    }
}
