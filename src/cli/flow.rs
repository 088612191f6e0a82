//! `fluidcert flow`.

use foldhash::HashSet;

use super::Finished;
use super::options::{Accuracy, Input, Sweeps};
use super::output::Output;
use crate::Status;
use crate::api::{Asked, warnings};
use crate::audit::json;
use crate::report::text;
use crate::syntax::Text;

/// Its line in the help.
pub const ABOUT: &str = "Enclose the populations at one time, in the long run, or over a window";

/// Its arguments.
#[derive(Debug, clap::Args)]
#[command(about = ABOUT, after_help = "Examples:
  fluidcert flow specs/sirs.ron --at 10 --set beta=2.5
  fluidcert flow specs/sirs.ron --at inf
  fluidcert flow specs/sirs.ron --over 0:inf --state I")]
pub struct Flow {
    #[command(flatten)]
    input: Input,
    /// The time, or `inf` for the limit
    #[arg(long, value_name = "T", allow_hyphen_values = true, required_unless_present = "over")]
    at: Option<String>,
    /// Enclose each population's largest and least value from A to B, which may be `inf`
    #[arg(long, value_name = "A:B", allow_hyphen_values = true, conflicts_with = "at")]
    over: Option<String>,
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
        let mut wanted = HashSet::default();
        for name in &self.state {
            wanted.extend(model.inner().populations_named(&Text::flag("--state", name))?);
        }
        // A sweep may resize a family, so its elements are also known by their family's name.
        let is_wanted = |name: &String| {
            let family = name.split_once('[').map(|(family, _)| family);
            self.state.is_empty() || wanted.contains(name) || self.state.iter().any(|it| Some(it.trim()) == family)
        };
        if sweep.axes.is_empty() {
            let mut flow = model.flow_asked(&self.asked(), &options)?;
            flow.amounts.states.0.retain(|(name, _)| is_wanted(name));
            output.warn(flow.warnings());
            output.result(|| flow.to_json(), || flow.styled())?;
            return Ok(flow.status());
        }
        let mut all = model.swept_flow(&sweep, &self.asked(), &options)?;
        all.iter_mut().for_each(|amounts| amounts.states.0.retain(|(name, _)| is_wanted(name)));
        output.warn(sweep.warnings().messages());
        output.warn(warnings::distinct(all.iter().flat_map(|amounts| &amounts.warnings)));
        let blocks = || model.preamble() + &all.iter().map(text::amounts).collect::<Vec<_>>().join("\n");
        output.result(|| json::results(&all), blocks)?;
        Ok(Status::open_if(all.iter().any(|amounts| amounts.reason.is_some())))
    }

    /// The times, as they were typed.
    pub fn asked(&self) -> Asked {
        self.over.clone().map_or_else(|| Asked::At(self.at.clone().unwrap_or_default()), Asked::Over)
    }
}
