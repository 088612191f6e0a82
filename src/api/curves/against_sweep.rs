//! Curves against a parameter or a time bound, at the points of a sweep.

use super::{Curves, keep_suitable, names};
use crate::api::clock::Clock;
use crate::api::{Error, Model, Question, Sweep, schedule, sweep};
use crate::audit::json::Named;
use crate::audit::notation::swept;
use crate::model::{self, Task, When};
use crate::refine::{self, Band, Enclosure, Settings};
use crate::syntax::{Diagnostic, Text};

/// The task's outermost operator, without its threshold.
fn as_query(task: &Task) -> Task {
    let mut property = (*task.property).clone();
    if let Some(quantity) = property.question.quantity() {
        property.question = model::Question::Value(quantity.clone().into());
    }
    Task { property: property.into(), ..task.clone() }
}

impl Model {
    /// The value of each query against the first name of `sweep`, with a curve for each value of the others.
    pub(super) fn against_sweep(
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
            let attempt =
                schedule::check(&model.loaded, &tasks.iter().map(as_query).collect::<Vec<_>>(), settings, clock)?;
            Ok((frame, labels, attempt))
        };
        let mut all: Option<Curves> = None;
        let refine::Curves { mut curves, mut reason, mut warnings } = refine::Curves::default();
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
                warnings.merge(&outcome.warnings);
            }
            let first = all.get_or_insert_with(|| frame.clone());
            first.threshold = first.threshold.take().filter(|own| Some(own) == frame.threshold.as_ref());
        }
        let drawn = refine::Curves { curves, reason, warnings };
        Ok(Curves { drawn, ..all.ok_or_else(|| Error::stopped(clock.why()))? })
    }
}
