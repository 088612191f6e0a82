//! `fluidcert simulate`.

use super::Finished;
use super::options::{Accuracy, Effort, Input, Questions};
use super::output::{Output, Status};
use crate::audit::{Record, json};
use crate::finite::Simulator;
use crate::refine;
use crate::report::simulated::{self, Simulated};
use crate::report::text;

/// Estimate properties in a finite population, by exact stochastic simulation
#[derive(Debug, clap::Args)]
#[command(after_help = "The estimates are statistical, and no verdict is given.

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
    accuracy: Accuracy,
}

impl Simulate {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let (model, settings, sampling) =
            (self.input.load()?, self.accuracy.settings(output), self.effort.sampling(self.size));
        let (simulator, tasks) =
            (Simulator::new(&model, &sampling, &settings)?, model.tasks(&self.questions.selection())?);
        let estimates = tasks.iter().map(|task| simulator.estimate(task)).collect::<Result<Vec<_>, _>>()?;
        // A task with nothing to estimate is listed with the reason, unless no task has anything.
        if let (Some(Err(error)), false) = (estimates.first(), estimates.iter().any(Result::is_ok)) {
            return Err(error.clone());
        }
        let limits = Record::all(&model, &tasks, &refine::check(&model, &tasks, &settings)?, &settings);
        let results: Vec<_> = limits
            .into_iter()
            .zip(&estimates)
            .map(|(limit, estimate)| Simulated::new(limit, estimate, &sampling))
            .collect();
        output.print(&match output.json {
            true => json::results(&results),
            false => {
                text::preamble(model.title.as_deref(), &json::Named(Vec::new())) + &simulated::text(&results, &sampling)
            }
        })?;
        Ok(Status::of_width(estimates.iter().flatten().find(|estimate| estimate.runs < sampling.runs)))
    }
}
