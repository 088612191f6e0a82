//! Curves: queries or populations against time, or queries against a parameter.

use std::sync::Arc;

use rug::Rational;

use super::clock::{Clock, sheltered};
use super::schedule::name_the_cause;
use super::{Bounds, Error, ErrorKind, Model, Options, Question, Reason, Status, Sweep, options, sweep};
use crate::arith::decimal;
use crate::audit::json::Named;
use crate::audit::notation::swept;
use crate::audit::{self, digits};
use crate::model::{self, Claim, Formula, Selection, Task, When};
use crate::refine::{self, Band, Enclosure, Settings};
use crate::report::html::natural_span;
use crate::report::plot::Plot;
use crate::report::table;
use crate::syntax::{Diagnostic, Text};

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
        let point = |point: table::Point| Point {
            at: decimal::show(&point.at.0),
            value: Bounds::of(&point.value),
            until_next: point.until_next.as_ref().map(Bounds::of),
        };
        let curve = |curve: &refine::Curve| Curve {
            name: curve.name.clone(),
            points: table::points(curve, &self.width).map(point).collect(),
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

/// The span that a flag gives, with an end that has no finite decimal rounded inwards.
fn span(model: &model::Model, flag: &str, value: &str, settings: &Settings) -> Result<Enclosure, Diagnostic> {
    let text = Text::flag(flag, value);
    let (from, to) = model.window(&text)?;
    let [lo, hi] = [(&from, model.enclose(&from).hi()), (&to, model.enclose(&to).lo())]
        .map(|(end, inner)| model.exact(end).or_else(|| Rational::from_f64(inner)).unwrap_or_default());
    if lo >= hi {
        let error = Diagnostic::new("a curve needs a span of some length").at(&text.place);
        return Err(error.hint("write the two ends, as in `0:40`"));
    }
    Ok(digits::window(&Enclosure { lo, hi }, [&from, &to].map(|end| model.exact(end).is_some()), &settings.time_width))
}

fn has_several_properties(tasks: &[Task]) -> bool {
    tasks.iter().any(|task| !Arc::ptr_eq(&task.property, &tasks[0].property))
}

/// The name of each task's curve.
fn names(model: &model::Model, tasks: &[Task]) -> Vec<String> {
    let several = has_several_properties(tasks);
    let name = |Task { property, from }: &Task| match several {
        true => format!("{} from {}", property.name.as_ref().unwrap_or(&property.text), model.start_name(from)),
        false => model.start_name(from),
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
        sheltered(|| match &axis.along {
            Along::Natural if !axis.sweep.axes.is_empty() && question.selection.over.is_none() => {
                self.against_sweep(question, &axis.sweep, &settings, &clock)
            }
            _ => self.for_each_point(question, axis, &settings, &clock),
        })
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
            drawn: refine::Curves { curves: Vec::new(), reason: None },
        }
    }

    /// The curves along a span of time, for each point of the axis's sweep.
    fn for_each_point(
        &self,
        question: &Question,
        axis: &Axis,
        settings: &Settings,
        clock: &Clock,
    ) -> Result<Curves, Error> {
        let work = |model: &Self, clock: &Clock| {
            let curves = model.along_time(question, axis, settings, clock)?;
            Ok((clock.is_over() && curves.drawn.reason.is_some(), curves))
        };
        let (mut all, mut missed) = (None::<Curves>, false);
        for visit in self.visit(&axis.sweep, &question.texts(), clock, work, |(cut_short, _)| *cut_short)? {
            let Some((_, mut more)) = visit.result else {
                missed = true;
                continue;
            };
            if let Some(point) = &visit.point {
                more.drawn.curves.iter_mut().for_each(|curve| curve.name += &format!(", {}", swept(point)));
            }
            match &mut all {
                None => all = Some(more),
                Some(all) => {
                    all.drawn.curves.extend(more.drawn.curves);
                    all.drawn.reason = all.drawn.reason.take().or(more.drawn.reason);
                    all.threshold = all.threshold.take().filter(|own| Some(own) == more.threshold.as_ref());
                }
            }
        }
        let mut all = all.ok_or_else(|| Error::stopped(clock.why()))?;
        all.drawn.reason = missed.then(|| refine::Reason::limit(clock.why())).or(all.drawn.reason);
        Ok(all)
    }

    fn along_time(
        &self,
        question: &Question,
        axis: &Axis,
        settings: &Settings,
        clock: &Clock,
    ) -> Result<Curves, Error> {
        let model = self.inner();
        let (mut tasks, mut wanted) = (Vec::new(), Vec::new());
        let (span, name) = match (&axis.along, &question.selection.over) {
            (Along::Flow { span: text, names }, _) => {
                for name in names {
                    wanted.extend(model.populations_named(&Text::flag("--state", name))?);
                }
                (span(model, "--flow", text, settings)?, "time")
            }
            (along, over) => {
                tasks = self.drawable(question, clock)?;
                match (along, over) {
                    (Along::Horizon(text), _) => (span(model, "--horizon", text, settings)?, "horizon"),
                    (_, Some(text)) => (span(model, "--over", text, settings)?, "start time"),
                    (_, None) => own_axis(model, &tasks[0])?,
                }
            }
        };
        if name == "horizon" {
            keep_suitable(&mut tasks, &question.selection, |task| matches!(task.property.when, When::At(_)));
        }

        let mut curves = self.frame(name, &name.replace(' ', "_"), &tasks, settings);
        let (loaded, labels, intervals) = (self.loaded.clone(), names(model, &tasks), axis.intervals);
        let draw = move |settings: &Settings| {
            let axis = match name {
                "time" => refine::Axis::Flow,
                "horizon" => refine::Axis::Horizon(&tasks),
                _ => refine::Axis::Start(&tasks),
            };
            Ok(refine::curves(&loaded.model, axis, &span, intervals, settings)?)
        };
        match clock.run(settings, draw) {
            Err(error) if error.kind() == ErrorKind::Stopped => {
                curves.drawn.reason = Some(refine::Reason::limit(clock.why()))
            }
            drawn => curves.drawn = drawn?,
        }
        name_the_cause(&mut curves.drawn.reason, clock);
        curves.drawn.curves.iter_mut().zip(labels).for_each(|(curve, label)| curve.name = label);
        curves.drawn.curves.retain(|curve| wanted.is_empty() || wanted.contains(&curve.name));
        Ok(curves)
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

    /// The value of each query against the first name of `sweep`, with a curve for each value of the others.
    fn against_sweep(
        &self,
        question: &Question,
        sweep: &Sweep,
        settings: &Settings,
        clock: &Clock,
    ) -> Result<Curves, Error> {
        let points = sweep.points(self, &question.texts())?;
        let name = points[0].0[0].0.clone();
        let place = |value: &str| {
            let error = || Diagnostic::new("an axis needs plain numbers").at(&Text::flag("--sweep", value).place);
            sweep::number(value).ok_or_else(|| error().hint("write each value as a decimal or a fraction"))
        };
        points.iter().try_for_each(|point| place(&point.0[0].1).map(drop))?;

        let work = |model: &Self, clock: &Clock| {
            let mut tasks = model.drawable(question, clock)?;
            let has_value = |task: &Task| match task.property.when {
                When::At(_) => task.property.question.quantity().is_some(),
                When::Over(..) | When::From(_) => matches!(task.property.question, model::Question::Value(_)),
            };
            keep_suitable(&mut tasks, &question.selection, has_value);
            if let Some(task) = tasks.iter().find(|task| !has_value(task)) {
                let error = Diagnostic::new("this formula has no value to draw").at(&task.property.place);
                return Err(error.hint("a curve needs an outermost `P` or `R`").into());
            }
            let (frame, labels) = (model.frame(&name, &name, &tasks, settings), names(model.inner(), &tasks));
            let attempt = super::schedule::check(
                &model.loaded,
                &tasks.iter().map(as_query).collect::<Vec<_>>(),
                settings,
                clock,
            )?;
            Ok((frame, labels, attempt))
        };
        let mut all: Option<Curves> = None;
        let (mut curves, mut reason) = (Vec::<refine::Curve>::new(), None);
        for visit in self.visit(sweep, &question.texts(), clock, work, |(.., attempt)| attempt.cut_short)? {
            let (Some(Named(point)), Some((frame, labels, attempt))) = (visit.point, visit.result) else {
                reason = Some(refine::Reason::limit(clock.why()));
                continue;
            };
            let (time, others) = (Enclosure::point(&place(&point[0].1)?), Named(point[1..].to_vec()));
            for (label, outcome) in labels.into_iter().zip(attempt.outcomes) {
                let name = if others.0.is_empty() { label } else { format!("{label}, {}", swept(&others)) };
                let index = curves.iter().position(|curve| curve.name == name).unwrap_or_else(|| {
                    curves.push(refine::Curve { name, points: Vec::new(), bands: Vec::new() });
                    curves.len() - 1
                });
                curves[index]
                    .points
                    .extend(outcome.value.or(outcome.range).map(|value| Band { time: time.clone(), value }));
                reason = reason.or(outcome.reason);
            }
            let first = all.get_or_insert_with(|| frame.clone());
            first.threshold = first.threshold.take().filter(|own| Some(own) == frame.threshold.as_ref());
        }
        Ok(Curves { drawn: refine::Curves { curves, reason }, ..all.ok_or_else(|| Error::stopped(clock.why()))? })
    }
}

/// The task's outermost operator, without its threshold.
fn as_query(task: &Task) -> Task {
    let mut property = (*task.property).clone();
    if let Some(quantity) = property.question.quantity() {
        property.question = model::Question::Value(quantity.clone().into());
    }
    Task { property: property.into(), from: task.from.clone() }
}

/// The span and the name of the axis that a task gives by itself.
fn own_axis(model: &model::Model, task: &Task) -> Result<(Enclosure, &'static str), Diagnostic> {
    let error = || Diagnostic::new("this property gives no axis to draw along").at(&task.property.place);
    let span =
        natural_span(model, task).ok_or_else(|| error().hint("give a query with `--over A:B` or `--horizon A:B`"))?;
    Ok((span, if matches!(task.property.when, When::At(_)) { "horizon" } else { "start time" }))
}

/// Of a model's own properties, passes over those that have no such curve. What was asked for by name stays.
fn keep_suitable(tasks: &mut Vec<Task>, selection: &Selection, suits: impl Fn(&Task) -> bool) {
    if selection.properties.is_empty() && selection.formulas.is_empty() && tasks.iter().any(&suits) {
        tasks.retain(suits);
    }
}
