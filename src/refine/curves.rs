//! Curves: a query against its start time or its horizon, or the flow against time.

use std::sync::Arc;

use super::jobs::{Drawing, Subject};
use super::{Bounded, Curve, Curves, Gathered, Reason, Settings, amount_names, apart, single};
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
    span: &Bounded,
    intervals: usize,
    settings: &Settings,
) -> Result<Curves, Diagnostic> {
    let (Axis::Start(asked) | Axis::Horizon(asked)) = axis else {
        let plan = Plan::of_amounts(model, Role::Curve, &[&Expr::Number(span.hi.clone())]);
        return draw(&plan, &[], Subject::Flow(&amount_names(model)), (span, intervals), settings);
    };
    let horizon = matches!(axis, Axis::Horizon(_));
    let (tasks, moving): (Vec<Task>, Vec<bool>) =
        asked.iter().map(|task| query(model, task, span, horizon)).collect::<Result<_, _>>()?;
    let plan = Plan::new(model, &tasks, false)?;
    let subject = if horizon { Subject::Horizon(&moving) } else { Subject::Start };
    let mut all = draw(&plan, &tasks, subject, (span, intervals), settings)?;
    if !all.curves.is_empty() || settings.is_interrupted() {
        return Ok(all);
    }
    // One start may have lost the flow for all. It alone is left with no points.
    let classes = apart::classes(&plan, asked, &Vec::from_iter(0..asked.len()));
    let blank = |task: &Task| Curve { name: model.start_name(&task.from), points: Vec::new(), bands: Vec::new() };
    let (mut drawn, mut reason) = (Vec::from_iter(asked.iter().map(blank)), None);
    for class in classes.iter().filter(|class| class.len() < asked.len()) {
        let own = &Vec::from_iter(class.iter().map(|&task| asked[task].clone()));
        let part =
            curves(model, if horizon { Axis::Horizon(own) } else { Axis::Start(own) }, span, intervals, settings)?;
        class.iter().zip(part.curves).for_each(|(&task, curve)| drawn[task] = curve);
        let from = |why: Reason| Reason { message: format!("from {}, {}", drawn[class[0]].name, why.message), ..why };
        reason = reason.or(part.reason.map(from));
        all.warnings = [&all.warnings, &part.warnings].into_iter().collect();
    }
    Ok(if drawn.iter().all(|curve| curve.points.is_empty()) { all } else { Curves { curves: drawn, reason, ..all } })
}

/// The curves of one `plan`, for these `tasks` if it has any. There are none if its flow is lost.
fn draw(
    plan: &Plan<'_>,
    tasks: &[Task],
    subject: Subject<'_>,
    (span, intervals): (&Bounded, usize),
    settings: &Settings,
) -> Result<Curves, Diagnostic> {
    let width = &settings.width_for(plan.model);
    let whole: Gathered<Vec<Curve>> = single(&Drawing { plan, subject, span, intervals, width }, plan, settings)?;
    let hull = |mut all: Vec<Curve>, more: Vec<Curve>| {
        for (all, more) in all.iter_mut().zip(&more) {
            let bands = all.points.iter_mut().zip(&more.points).chain(all.bands.iter_mut().zip(&more.bands));
            bands.for_each(|(all, more)| all.value = all.value.hull(&more.value));
        }
        all
    };
    let curves = whole.parts.into_iter().reduce(hull).unwrap_or_default();
    let warnings = plan.model.caveats(tasks).iter().chain([&whole.warnings]).collect();
    Ok(Curves { curves, reason: whole.reason, warnings })
}

/// The task's outermost operator as a query that covers `span`, and whether its whole window moves.
fn query(model: &Model, task: &Task, span: &Bounded, horizon: bool) -> Result<(Task, bool), Diagnostic> {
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
