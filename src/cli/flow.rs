//! `fluidcert flow`.

use std::collections::HashSet;

use super::Finished;
use super::options::{Accuracy, Input, Sweeps};
use super::output::Output;
use crate::Status;
use crate::audit::json;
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
    /// Print only this state, definition or family; may be repeated
    #[arg(long, value_name = "NAME")]
    state: Vec<String>,
    #[command(flatten)]
    sweeps: Sweeps,
    #[command(flatten)]
    accuracy: Accuracy,
}

impl Flow {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let (model, options) = self.input.load(None, &self.accuracy, output)?;
        let sweep = self.sweeps.sweep(&self.input, output);
        let mut wanted = HashSet::new();
        for name in &self.state {
            wanted.extend(model.inner().populations_named(&Text::flag("--state", name))?);
        }
        // A sweep may resize a family, so its elements are also known by their family's name.
        let is_wanted = |name: &String| {
            let family = name.split_once('[').map(|(family, _)| family);
            self.state.is_empty() || wanted.contains(name) || self.state.iter().any(|it| Some(it.trim()) == family)
        };
        if sweep.axes.is_empty() {
            let mut flow = model.flow(&self.at, &options)?;
            flow.amounts.states.0.retain(|(name, _)| is_wanted(name));
            output.result(|| flow.to_json(), || flow.styled())?;
            return Ok(flow.status());
        }
        let mut all = model.swept_flow(&sweep, &self.at, &options)?;
        all.iter_mut().for_each(|amounts| amounts.states.0.retain(|(name, _)| is_wanted(name)));
        let blocks = || model.preamble() + &all.iter().map(text::amounts).collect::<Vec<_>>().join("\n");
        output.result(|| json::results(&all), blocks)?;
        Ok(Status::open_if(all.iter().any(|amounts| amounts.reason.is_some())))
    }

    /// The time, as it was typed.
    pub fn time(&self) -> &str {
        &self.at
    }
}
