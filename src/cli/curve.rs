//! `fluidcert curve`.

use std::path::PathBuf;

use super::Finished;
use super::destination::Destination;
use super::options::{Accuracy, Input, Questions, Sweeps};
use super::output::Output;
use crate::Axis;
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// Its line in the help.
pub const ABOUT: &str = "Enclose a query against its start time, its horizon or a parameter, or the flow against time";

/// Its arguments.
#[derive(Debug, clap::Args)]
#[command(
    about = ABOUT,
    after_help = "With none of --over, --horizon and --flow, the first --sweep is the axis, or else the first property's
own window or time bound. Any other sweep gives a curve for each value.

Examples:
  fluidcert curve specs/client-server.ron --from Crq --formula 'P=? [ F<=50 timeout ]' --over 0:100
  fluidcert curve specs/client-server.ron --property settles --horizon 0:10 --output jumps.svg
  fluidcert curve specs/sirs.ron --property outbreak --sweep beta=1:0.1:3 --output beta.svg
  fluidcert curve specs/sirs.ron --flow 0:40 --state I"
)]
pub struct Curve {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    questions: Questions,
    /// Draw against the path's upper time bound, from A to B
    #[arg(long, value_name = "A:B", conflicts_with = "over")]
    horizon: Option<String>,
    /// Draw the populations, from time A to B
    #[arg(long, value_name = "A:B", conflicts_with_all = ["over", "horizon", "at", "formula", "property", "from"])]
    flow: Option<String>,
    /// Draw only this population; may be repeated
    #[arg(long, value_name = "NAME", requires = "flow")]
    state: Vec<String>,
    #[command(flatten)]
    sweeps: Sweeps,
    /// The number of equal intervals
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    points: u32,
    /// What to write [default: by the ending of --output, or else csv]
    #[arg(long, value_parser = ["csv", "svg", "json"])]
    format: Option<String>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    accuracy: Accuracy,
}

impl Curve {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let ending =
            self.output.as_ref().and_then(|path| path.extension()).map(|it| it.to_string_lossy().to_lowercase());
        let format = self.format.as_deref().or(output.json.then_some("json")).or(ending.as_deref()).unwrap_or("csv");
        if !["csv", "svg", "json"].contains(&format) {
            let error = Diagnostic::new(format!("a curve cannot be written as {}", cite(format)));
            return Err(error.hint("end the name in `.csv` or `.svg`, or give `--format`").into());
        }
        let destination = Destination::optional(self.output.as_deref(), &self.input.paths(&self.questions))?;
        let (model, options) = self.input.load(Some(&self.questions), &self.accuracy, output)?;
        let axis = match (&self.flow, &self.horizon) {
            (Some(span), _) => Axis::flow(span, &Vec::from_iter(self.state.iter().map(String::as_str))),
            (_, Some(span)) => Axis::horizon(span),
            (None, None) => Axis::natural(),
        };
        let axis = axis.intervals(self.points as usize).sweep(self.sweeps.sweep(&self.input, output));
        let curves = model.curve(&self.questions.question(), &axis, &options)?;
        output.warn(curves.warnings());
        if let Some(reason) = curves.reason() {
            output.remark(&format!("warning: some points are missing, or are wider than asked: {}", reason.message));
        }
        let text = match format {
            "csv" => curves.to_csv(),
            "json" => curves.to_json(),
            _ => curves.to_svg(),
        };
        output.deliver(destination, &text)?;
        Ok(curves.status())
    }
}
