//! Curves: a query against its start time or its horizon, or the flow against time.

use std::sync::Arc;

use super::jobs::{Drawing, Subject};
use super::{Curve, Curves, Enclosure, Settings, Whole, amount_names, single};
use crate::flow::Role;
use crate::logic::Plan;
use crate::model::{Expr, Measure, Model, Property, Question, Task, When, Window};
use crate::syntax::Diagnostic;

/// What a curve shows.
#[derive(Clone, Copy, Debug)]
pub enum Axis<'a> {
    /// Every population against time.
    Flow,
    /// Each task's outermost `P` or `R` against the start time.
    Start(&'a [Task]),
    /// The same against the upper time bound of its path, from the task's one start time. `F=T` moves both bounds.
    Horizon(&'a [Task]),
}

/// Encloses curves on `span`, which is cut into `intervals` equal parts.
pub fn curves(
    model: &Model,
    axis: Axis<'_>,
    span: &Enclosure,
    intervals: usize,
    settings: &Settings,
) -> Result<Curves, Diagnostic> {
    let (end, names, width) = (Expr::Number(span.hi.clone()), amount_names(model), settings.width_for(model));
    let (tasks, moving): (Vec<Task>, Vec<bool>) = match axis {
        Axis::Flow => Default::default(),
        Axis::Start(tasks) | Axis::Horizon(tasks) => tasks
            .iter()
            .map(|task| query(model, task, span, matches!(axis, Axis::Horizon(_))))
            .collect::<Result<_, _>>()?,
    };
    let (plan, subject) = match axis {
        Axis::Flow => (Plan::of_amounts(model, Role::Curve, &[&end]), Subject::Flow(&names)),
        Axis::Start(_) => (Plan::new(model, &tasks, false)?, Subject::Start),
        Axis::Horizon(_) => (Plan::new(model, &tasks, false)?, Subject::Horizon(&moving)),
    };
    let whole: Whole<Vec<Curve>> =
        single(&Drawing { plan: &plan, subject, span, intervals, width: &width }, &plan, settings)?;
    let hull = |mut all: Vec<Curve>, more: Vec<Curve>| {
        for (all, more) in all.iter_mut().zip(&more) {
            let bands = all.points.iter_mut().zip(&more.points).chain(all.bands.iter_mut().zip(&more.bands));
            bands.for_each(|(all, more)| all.value = all.value.hull(&more.value));
        }
        all
    };
    let curves = whole.parts.into_iter().reduce(hull).unwrap_or_default();
    let warnings = model.caveats(&tasks).iter().chain([&whole.warnings]).collect();
    Ok(Curves { curves, reason: whole.reason, warnings })
}

/// The task's outermost operator as a query that covers `span`, and whether its whole window moves.
fn query(model: &Model, task: &Task, span: &Enclosure, horizon: bool) -> Result<(Task, bool), Diagnostic> {
    let refuse = |message: &str, hint: &str| Diagnostic::new(message).at(&task.property.place).hint(hint);
    let quantity = task.property.question.quantity().cloned();
    let mut quantity =
        quantity.ok_or_else(|| refuse("this formula has no value to draw", "a curve needs an outermost `P` or `R`"))?;
    // A quantile is read off the curve of its until.
    if let Measure::Quantile { safe, goal, .. } = quantity.measure.clone() {
        if !horizon {
            return Err(refuse(
                "a quantile cannot be drawn against the start time",
                "draw its path against the horizon",
            ));
        }
        quantity.measure = Measure::Until { window: Window { from: Expr::Number(0.into()), to: None }, safe, goal };
    }
    let (mut when, mut moving) = (When::Over(Expr::Number(span.lo.clone()), Expr::Number(span.hi.clone())), false);
    if horizon {
        when = task.property.when.clone();
        if !matches!(&when, When::At(time) if model.exact(time).is_some()) {
            return Err(refuse("a curve against the horizon needs one rational start time", "give one with `--at`"));
        }
        let end = Expr::Number(span.hi.clone());
        moving = quantity.measure.is_instant(model);
        match &mut quantity.measure {
            Measure::Accumulated { horizon, .. } => *horizon = Some(end),
            Measure::Instant { horizon, .. } => *horizon = end,
            Measure::Share(_) | Measure::Average { .. } | Measure::Passage { .. } => {
                return Err(refuse(
                    "this value has no horizon to draw it against",
                    "draw it against the start time, with `--over`",
                ));
            }
            Measure::Quantile { .. } => unreachable!("it has become an until"),
            Measure::Next { window, .. }
            | Measure::Until { window, .. }
            | Measure::Globally { window, .. }
            | Measure::WeakUntil { window, .. } => {
                if moving {
                    window.from = end.clone();
                } else if model.exact(&window.from).is_none_or(|from| from > span.lo) {
                    return Err(refuse(
                        "the horizons must start at or after the path's rational lower bound",
                        "start the span later",
                    ));
                }
                window.to = Some(end);
            }
        }
    }
    let property =
        Property { question: Question::Value(quantity.into()), when, expect: None, ..(*task.property).clone() };
    Ok((Task { property: Arc::new(property), ..task.clone() }, moving))
}
