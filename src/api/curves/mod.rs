//! Curves: queries or populations against time, or queries against a parameter.

mod against_sweep;
mod along_time;

use std::sync::Arc;

use rug::Rational;

use super::clock::{Clock, sheltered};
use super::{Bounds, Error, ErrorKind, Model, Options, Question, Reason, Status, Sweep, options};
use crate::arith::decimal;
use crate::audit;
use crate::model::{self, Claim, Formula, Selection, Task};
use crate::refine::{self, Enclosure, Settings};
use crate::report::plot::Plot;
use crate::report::table;

/// The most intervals in a curve.
const MAX_INTERVALS: usize = 100_000;

/// What a curve runs along. Each span is written `A:B`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Axis {
    along: Along,
    intervals: usize,
    sweep: Sweep,
}

#[derive(Clone, Debug)]
enum Along {
    Natural,
    Horizon(String),
    Flow { span: String, names: Vec<String> },
}

impl Axis {
    fn along(along: Along) -> Self {
        Self { along, intervals: 200, sweep: Sweep::new() }
    }

    /// The start time if the question has a window, and else the time bound of its first path.
    pub fn natural() -> Self {
        Self::along(Along::Natural)
    }

    /// The upper time bound of each query's path.
    pub fn horizon(span: impl Into<String>) -> Self {
        Self::along(Along::Horizon(span.into()))
    }

    /// Time, for the states, definitions or families in `names`, or for all if there are none. The question is not read.
    pub fn flow(span: impl Into<String>, names: &[&str]) -> Self {
        Self::along(Along::Flow { span: span.into(), names: names.iter().map(|&name| name.to_owned()).collect() })
    }

    /// Cuts the span into this many equal intervals. The default is 200.
    pub fn intervals(self, intervals: usize) -> Self {
        Self { intervals, ..self }
    }

    /// Draws a curve for each point of `sweep`. On the natural axis of a question with no window, the sweep's first name
    /// is the axis instead.
    pub fn sweep(self, sweep: Sweep) -> Self {
        Self { sweep, ..self }
    }
}

/// Curves along one axis.
#[derive(Clone, Debug)]
pub struct Curves {
    /// What the two axes show.
    axes: [String; 2],
    /// The name of the first in a table.
    column: String,
    /// The model's title, and what is drawn.
    captions: [String; 2],
    threshold: Option<Enclosure>,
    width: Rational,
    pub(crate) drawn: refine::Curves,
}

/// One function, enclosed at some points and between them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// The population, or the start and the property.
    pub name: String,
    /// In order along the axis.
    pub points: Vec<Point>,
}

/// A point of a [`Curve`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// Its place on the axis, exactly.
    pub at: String,
    /// Encloses the value there.
    pub value: Bounds,
    /// Encloses every value from there to the next point. A sweep proves nothing between its points.
    pub until_next: Option<Bounds>,
}

impl Curves {
    /// The name of the axis: `time`, `start_time`, `horizon`, or a swept name.
    pub fn axis(&self) -> &str {
        &self.column
    }

    /// The curves. There are none if no enclosure was found, and [`Self::reason`] says why.
    pub fn curves(&self) -> Vec<Curve> {
        let point = |point: audit::curve::Point| Point {
            at: decimal::show(&point.at.0),
            value: Bounds::of(&point.value),
            until_next: point.until_next.as_ref().map(Bounds::of),
        };
        let curve = |curve: &refine::Curve| Curve {
            name: curve.name.clone(),
            points: audit::curve::points(curve, &self.width).map(point).collect(),
        };
        self.drawn.curves.iter().map(curve).collect()
    }

    /// Why a point is too wide or missing.
    pub fn reason(&self) -> Option<Reason> {
        self.drawn.reason.as_ref().map(|reason| Reason::of(&reason.into()))
    }

    /// Whether all points are as narrow as asked.
    pub fn status(&self) -> Status {
        Status::open_if(self.drawn.reason.is_some())
    }

    /// What a reader must know besides, such as that an amount goes below zero.
    pub fn warnings(&self) -> Vec<String> {
        self.drawn.warnings.messages()
    }

    /// A row for each point of each curve.
    pub fn to_csv(&self) -> String {
        table::csv(&self.drawn.curves, &self.column, &self.width)
    }

    /// As `fluidcert curve --json` prints them.
    pub fn to_json(&self) -> String {
        table::json(&self.drawn.curves, &self.column, &self.width, self.drawn.reason.as_ref().map(audit::Reason::from))
    }

    /// A plot, with the model's title and the formula.
    pub fn to_svg(&self) -> String {
        let series = self.drawn.curves.iter().map(|curve| {
            (curve.name.clone(), if curve.bands.is_empty() { &curve.points[..] } else { &curve.bands[..] })
        });
        let plot = Plot {
            axes: self.axes.each_ref().map(String::as_str),
            captions: &self.captions,
            series: series.collect(),
            threshold: self.threshold.as_ref(),
            ..Plot::default()
        };
        plot.svg()
    }
}

fn has_several_properties(tasks: &[Task]) -> bool {
    tasks.iter().any(|task| !Arc::ptr_eq(&task.property, &tasks[0].property))
}

/// The name of each task's curve.
fn names(model: &model::Model, tasks: &[Task]) -> Vec<String> {
    let several = has_several_properties(tasks);
    let name = |Task { property, from, following }: &Task| {
        let mut start = model.start_name(from);
        start.extend(following.iter().map(|it| format!(" (following {})", model.start_name(&it.forms))));
        if several { format!("{} from {start}", property.name.as_ref().unwrap_or(&property.text)) } else { start }
    };
    tasks.iter().map(name).collect()
}

impl Model {
    /// Encloses each query of `question`, or the populations, along `axis`.
    ///
    /// ```
    /// use fluidcert::{Axis, Model, Options, Question};
    ///
    /// let question = Question::new().formula("P=? [ F<=5 I ]").start("S");
    /// let axis = Axis::horizon("0:5").intervals(10);
    /// let curves = Model::load("specs/sirs.ron")?.curve(&question, &axis, &Options::new())?;
    /// let last = curves.curves()[0].points[10].clone();
    /// assert_eq!((last.at.as_str(), last.value.lo()), ("5", "0.9401760372"));
    /// assert!(curves.to_svg().starts_with("<svg"));
    /// # Ok::<(), fluidcert::Error>(())
    /// ```
    pub fn curve(&self, question: &Question, axis: &Axis, options: &Options) -> Result<Curves, Error> {
        let (settings, clock) = (options.settings()?, options.clock());
        if !(1..=MAX_INTERVALS).contains(&axis.intervals) {
            return Err(options::invalid("intervals", axis.intervals, format!("give 1 to {MAX_INTERVALS}")).into());
        }
        let mut curves = sheltered(|| match &axis.along {
            Along::Natural if !axis.sweep.axes.is_empty() && question.selection.over.is_none() => {
                self.against_sweep(question, &axis.sweep, &settings, &clock)
            }
            _ => self.for_each_point(question, axis, &settings, &clock),
        })?;
        curves.drawn.warnings.merge(&axis.sweep.warnings());
        Ok(curves)
    }

    /// Curves with no points yet, of `tasks` or else of the populations.
    fn frame(&self, axis: &str, column: &str, tasks: &[Task], settings: &Settings) -> Curves {
        let single = tasks.first().filter(|_| !has_several_properties(tasks)).map(|task| &task.property);
        let threshold = match single.map(|property| &property.question) {
            Some(model::Question::Holds(Formula { claim: Claim::Threshold(_, _, threshold), .. })) => {
                self.inner().exact(threshold)
            }
            _ => None,
        };
        let mut quantities = tasks.iter().filter_map(|task| task.property.question.quantity());
        let value = match quantities.any(|it| !it.measure.is_probability()) {
            _ if tasks.is_empty() => "amount",
            true => "expected value",
            false => "probability",
        };
        let mut formulas: Vec<&str> = tasks.iter().map(|task| task.property.text.as_str()).collect();
        formulas.dedup();
        let mut subject = if tasks.is_empty() { "The populations".to_owned() } else { formulas.join(";  ") };
        let sets = &self.inputs.sets[..self.inputs.sets.len() - self.point.as_ref().map_or(0, |point| point.0.len())];
        if !sets.is_empty() {
            subject += &format!(",  with {}", sets.join(", "));
        }
        Curves {
            axes: [axis.to_owned(), value.to_owned()],
            column: column.to_owned(),
            captions: [self.title().unwrap_or(&self.origin.name).to_owned(), subject],
            threshold: threshold.as_ref().map(Enclosure::point),
            width: settings.width_for(self.inner()),
            drawn: refine::Curves::default(),
        }
    }

    /// The tasks of `question`, without those of the model's own properties that have no value.
    fn drawable(&self, question: &Question, clock: &Clock) -> Result<Vec<Task>, Error> {
        let mut tasks = self.tasks(question, clock).map_err(|mut error| {
            if error.kind() == ErrorKind::Input
                && error.diagnostic.place.is_none()
                && self.inner().properties.is_empty()
            {
                error.diagnostic.hint =
                    Some("give a query with `--formula`, or draw the populations with `--flow A:B`".into());
            }
            error
        })?;
        keep_suitable(&mut tasks, &question.selection, |task| task.property.question.quantity().is_some());
        Ok(tasks)
    }
}

/// Of a model's own properties, passes over those that have no such curve. What was asked for by name stays.
fn keep_suitable(tasks: &mut Vec<Task>, selection: &Selection, suits: impl Fn(&Task) -> bool) {
    if selection.properties.is_empty() && selection.formulas.is_empty() && tasks.iter().any(&suits) {
        tasks.retain(suits);
    }
}
