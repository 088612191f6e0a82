//! `fluidcert curve`.

use std::path::PathBuf;
use std::sync::Arc;

use super::Finished;
use super::options::{Accuracy, Input, Questions};
use super::output::{Destination, Output, Status};
use crate::audit::{Reason, digits};
use crate::model::{Claim, Formula, Model, Question, Task, When};
use crate::refine::{self, Axis, Curves, Enclosure, Settings};
use crate::report::html::natural_span;
use crate::report::plot::Plot;
use crate::report::table;
use crate::syntax::words::{cite, suggest};
use crate::syntax::{Diagnostic, Text};

/// Enclose a query against its start time or its horizon, or the flow against time
#[derive(Debug, clap::Args)]
#[command(
    after_help = "With none of --over, --horizon and --flow, the first property's own window or time bound is the axis.

Examples:
  fluidcert curve specs/client-server.ron --from Crq --formula 'P=? [ F<=50 timeout ]' --over 0:100
  fluidcert curve specs/client-server.ron --property settles --horizon 0:10 --output jumps.svg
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

/// The span that a flag gives, with an end that has no finite decimal rounded inwards.
fn span(model: &Model, flag: &str, value: &str, settings: &Settings) -> Result<Enclosure, Diagnostic> {
    let text = Text::flag(flag, value);
    let (from, to) = model.window(&text)?;
    let [lo, hi] = [(&from, model.enclose(&from).hi()), (&to, model.enclose(&to).lo())]
        .map(|(end, inner)| model.exact(end).or_else(|| rug::Rational::from_f64(inner)).unwrap_or_default());
    if lo >= hi {
        return Err(Diagnostic::new("a curve needs a span of some length")
            .at(&text.place)
            .hint("write the two ends, as in `0:40`"));
    }
    Ok(digits::window(&Enclosure { lo, hi }, [&from, &to].map(|end| model.exact(end).is_some()), &settings.time_width))
}

impl Curve {
    /// Runs it.
    pub fn run(&self, output: &Output) -> Finished {
        let ending = self
            .output
            .as_ref()
            .and_then(|path| path.extension())
            .map(|ending| ending.to_string_lossy().to_lowercase());
        let format = self.format.as_deref().or(output.json.then_some("json")).or(ending.as_deref()).unwrap_or("csv");
        if !["csv", "svg", "json"].contains(&format) {
            return Err(Diagnostic::new(format!("a curve cannot be written as {}", cite(format)))
                .hint("end the name in `.csv` or `.svg`, or give `--format`"));
        }
        let destination = Destination::optional(self.output.as_deref(), &self.input.spec)?;
        let (model, settings) = (self.input.load()?, self.accuracy.settings(output));
        let (Curves { curves, reason }, axes, threshold) = match &self.flow {
            Some(flow) => (
                self.populations(&model, &span(&model, "--flow", flow, &settings)?, &settings)?,
                ["time", "amount"],
                None,
            ),
            None => self.queries(&model, &settings)?,
        };
        reason
            .iter()
            .for_each(|reason| log::warn!("some points are wider than asked, as at a jump: {}", reason.message));
        let (column, width) = (axes[0].replace(' ', "_"), settings.width_for(&model));
        let series = curves.iter().map(|curve| (curve.name.clone(), &curve.bands[..])).collect();
        output.deliver(
            destination,
            &match format {
                "csv" => table::csv(&curves, &column, &width),
                "json" => table::json(&curves, &column, &width, reason.as_ref().map(Reason::from)),
                _ => Plot { axes, series, threshold: threshold.as_ref(), ..Plot::default() }.svg(),
            },
        )?;
        Ok(Status::of_width(reason.as_ref()))
    }

    fn populations(&self, model: &Model, span: &Enclosure, settings: &Settings) -> Result<Curves, Diagnostic> {
        let names = || model.states.iter().map(|state| &state.name).chain(model.definitions.iter().map(|it| &it.name));
        if let Some(unknown) = self.state.iter().find(|&wanted| !names().any(|name| name == wanted)) {
            let error =
                Diagnostic::new(format!("unknown state {}", cite(unknown))).at(&Text::flag("--state", unknown).place);
            return Err(error.hint(suggest(unknown, "states", names().map(String::as_str))));
        }
        let mut curves = refine::curves(model, Axis::Flow, span, self.points as usize, settings)?;
        curves.curves.retain(|curve| self.state.is_empty() || self.state.contains(&curve.name));
        Ok(curves)
    }

    /// The curves of the selected properties, what their axes show, and the threshold if there is just one.
    fn queries(
        &self,
        model: &Model,
        settings: &Settings,
    ) -> Result<(Curves, [&'static str; 2], Option<Enclosure>), Diagnostic> {
        let selection = self.questions.selection();
        let mut tasks = model.tasks(&selection).map_err(|error| match error.place {
            None if model.properties.is_empty() => {
                error.hint("give a query with `--formula`, or draw the populations with `--flow A:B`")
            }
            _ => error,
        })?;
        let (span, horizon) = match (&selection.over, &self.horizon) {
            (Some(over), _) => (span(model, "--over", over, settings)?, false),
            (_, Some(horizon)) => (span(model, "--horizon", horizon, settings)?, true),
            (None, None) => {
                let error = Diagnostic::new("this property gives no axis to draw along").at(&tasks[0].property.place);
                let span = natural_span(model, &tasks[0])
                    .ok_or(error.hint("give a query with `--over A:B` or `--horizon A:B`"))?;
                (span, matches!(tasks[0].property.when, When::At(_)))
            }
        };
        // Of the spec's own properties, those that have no such curve are passed over.
        let suits = |task: &Task| {
            task.property.question.quantity().is_some() && (!horizon || matches!(task.property.when, When::At(_)))
        };
        if selection.properties.is_empty() && selection.formulas.is_empty() && tasks.iter().any(suits) {
            tasks.retain(suits);
        }
        let axis = if horizon { Axis::Horizon(&tasks) } else { Axis::Start(&tasks) };
        let (mut curves, first) =
            (refine::curves(model, axis, &span, self.points as usize, settings)?, &tasks[0].property);
        let several = tasks.iter().any(|task| !Arc::ptr_eq(&task.property, first));
        for (curve, task) in curves.curves.iter_mut().zip(&tasks).filter(|_| several) {
            curve.name = format!("{} from {}", task.property.name.as_ref().unwrap_or(&task.property.text), curve.name);
        }
        let threshold = match &first.question {
            Question::Holds(Formula { claim: Claim::Threshold(_, _, threshold), .. }) if !several => {
                model.exact(threshold)
            }
            _ => None,
        };
        let rewards =
            tasks.iter().filter_map(|task| task.property.question.quantity()).any(|it| it.measure.reward().is_some());
        let axes =
            [if horizon { "horizon" } else { "start time" }, if rewards { "expected value" } else { "probability" }];
        Ok((curves, axes, threshold.as_ref().map(Enclosure::point)))
    }
}
