//! Precision levels, boxes of parameters and time budgets, up to an outcome.

mod amounts;
mod answer;
mod apart;
mod boxes;
mod combine;
mod curves;
mod found;
mod history;
mod hypotheses;
mod jobs;
mod levels;
mod quantile;
mod settings;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use crate::logic::Truth;
pub use crate::logic::outcome::*;
pub use crate::logic::sample::instants;
pub use amounts::{extremes, limits};
pub use curves::{Axis, curves};
pub use history::{Switching, switchings};
use rug::Rational;
pub use settings::{Progress, Settings};

use self::boxes::Surveyor;
use self::hypotheses::TimeLeft;
use self::jobs::{Amounts, Outcomes};
use self::levels::{Budget, Job, Refined, Standing};
use crate::flow::Role;
use crate::logic::Plan;
use crate::logic::graph::Root;
use crate::logic::sample::Sample;
use crate::model::{Expr, Formula, Model, Property, Question, Task, Warnings, When};
use crate::syntax::{Diagnostic, Place};

/// Answers each task, in order. The tasks share one flow and one result for each sub-formula, unless one stands in
/// the way of another.
pub fn check(model: &Model, tasks: &[Task], settings: &Settings) -> Result<Vec<Outcome>, Diagnostic> {
    let certify = settings.detail || tasks.iter().any(|task| matches!(task.property.question, Question::Holds(_)));
    let (plan, time_left) =
        (Plan::new(model, tasks, certify)?, TimeLeft { settings, began: crate::interruption::now() });
    let mut outcomes = answer(&plan, tasks, settings)?;
    time_left.prove(&plan, tasks, &mut outcomes);
    time_left.warn_of_overdrafts(&plan, tasks, &mut outcomes);
    Ok(outcomes)
}

fn answer(plan: &Plan<'_>, tasks: &[Task], settings: &Settings) -> Result<Vec<Outcome>, Diagnostic> {
    let (model, job) = (plan.model, Outcomes { plan, tasks, settings });
    let (width, sides) = (settings.width_for(model), &plan.fluid.graph.ranges);
    let timed = tasks.iter().any(|task| {
        matches!((&task.property.when, &task.property.question), (When::Over(..) | When::From(_), Question::Holds(_)))
    });
    let budget =
        Budget::new(settings, &if timed { width.clone().min(settings.time_width.clone()) } else { width.clone() });
    if model.has_ranges() {
        let survey = |(question, task): (usize, &Task)| {
            let expected = answer::expected(task.property.expect.as_ref().map(|(expect, _)| expect), settings);
            let survey = job.alone(&[question], |job| {
                Surveyor { model, job, question: 0, budget, width: &width, expected }.survey(sides)
            })??;
            Ok(with_every_field(combine::outcome(model, task, &survey, settings), model, task))
        };
        return tasks.iter().enumerate().map(survey).collect();
    }
    let refined = budget.refine(&job, sides, tasks.len(), &budget.levels())?;
    Ok(tasks.iter().zip(refined).map(|(task, refined)| conclude(model, task, refined, &budget)).collect())
}

/// The last answer, with the reason for what is still open. Where there was none, what holds without computing.
fn conclude(model: &Model, task: &Task, refined: Refined, budget: &Budget<'_>) -> Outcome {
    let stuck = refined.answer.as_ref().is_some_and(|answer| answer.standing == Standing::Stuck);
    let (limit, interrupted, property) = (refined.limit(budget), refined.stop.is_some(), &task.property);
    let found = |answer: levels::Answer| Outcome { warnings: answer.warnings, ..answer.result.take() };
    let mut outcome = refined.answer.map_or_else(|| nothing_known(model, property), found);
    let too_wide = |crossing: &Crossing| crossing.time.width() > budget.settings.time_width;
    let explained = match (outcome.verdict, &outcome.timeline) {
        (None | Some(Verdict::Undecided), _) => true,
        (_, timeline) => timeline.iter().flat_map(|timeline| &timeline.crossings).any(too_wide),
    };
    outcome.reason = limit.filter(|_| explained).map(|limit| match outcome.reason.take() {
        Some(own) if stuck => own,
        Some(own) if interrupted => {
            Reason { message: format!("{}; {}", limit.message, own.message), cause: limit.cause, ..own }
        }
        Some(own) => Reason { message: format!("{}, even at {} bits", own.message, outcome.bits), ..own },
        None => Reason {
            message: format!("`{}` in state {}: {}", property.text, model.start_name(&task.from), limit.message),
            ..limit
        },
    });
    outcome
}

/// What holds of `task` without any computing, where a limit left no time for that.
pub fn unanswered(model: &Model, task: &Task, why: &str) -> Outcome {
    let parameters = model.ranges().map(|range| range.0).collect();
    Outcome {
        reason: Some(Reason::limit(why)),
        ranges: model.has_ranges().then(|| Ranges { parameters, ..Ranges::default() }),
        ..nothing_known(model, &task.property)
    }
}

/// Fills in what a survey that was cut short has left out.
fn with_every_field(outcome: Outcome, model: &Model, task: &Task) -> Outcome {
    let least = nothing_known(model, &task.property);
    Outcome {
        value: outcome.value.or(least.value),
        range: outcome.range.or(least.range),
        window: outcome.window.or(least.window),
        timeline: outcome.timeline.or(least.timeline),
        ..outcome
    }
}

/// Encloses a time, which is not negative, without the engine.
fn rough_time(model: &Model, time: &Expr) -> Bounded {
    let known = Enclosure::of_constant(model, time).bounded().expect("a time with no bound is refused on loading");
    Bounded { lo: known.lo.max(Rational::new()), hi: known.hi.max(Rational::new()) }
}

fn nothing_known(model: &Model, property: &Property) -> Outcome {
    let verdict = matches!(property.question, Question::Holds(_)).then_some(Verdict::Undecided);
    let probability = property.question.quantity().filter(|quantity| quantity.measure.is_probability());
    let any = probability.map(|_| Enclosure { lo: 0.into(), hi: 1.into() });
    let time = match &property.when {
        When::At(_) => return Outcome { verdict, value: any, bits: 53, ..Outcome::default() },
        When::Over(from, to) => {
            let (from, to) = (rough_time(model, from), rough_time(model, to));
            let inner = Enclosure::between(from.hi, to.lo);
            if inner.lo <= inner.hi { inner } else { Enclosure::between(&from.lo, (&to.hi).max(&from.lo)) }
        }
        When::From(from) => Enclosure::from_on(&rough_time(model, from).hi),
    };
    let timeline = verdict.map(|verdict| Timeline {
        pieces: vec![Piece { time: time.clone(), verdict }],
        crossings: vec![Crossing::unresolved(time.clone())],
    });
    Outcome {
        verdict,
        range: any.filter(|_| verdict.is_none()),
        timeline,
        window: Some(time),
        bits: 53,
        ..Outcome::default()
    }
}

/// The result of a job with one question: a part for each sub-box, and its samples over all of them. Both are empty
/// if there is no enclosure.
struct Gathered<T> {
    parts: Vec<T>,
    samples: Vec<Sample>,
    reason: Option<Reason>,
    warnings: Warnings,
    bits: u32,
}

/// Answers a `job` whose results are each a `T`.
fn single<T: 'static>(job: &dyn Job, plan: &Plan<'_>, settings: &Settings) -> Result<Gathered<T>, Diagnostic> {
    let (width, sides) = (settings.width_for(plan.model), &plan.fluid.graph.ranges);
    let budget = Budget::new(settings, &width);
    if plan.model.has_ranges() {
        let survey =
            Surveyor { model: plan.model, job, question: 0, budget, width: &width, expected: None }.survey(sides)?;
        let (reason, samples) = (combine::too_wide(&survey, &width), survey.samples().unwrap_or_default());
        let warnings = survey.warnings();
        let parts =
            survey.leaves.into_iter().map(|leaf| leaf.answer.map(|answer| answer.result.take())).collect::<Option<_>>();
        return Ok(Gathered { parts: parts.unwrap_or_default(), samples, reason, warnings, bits: survey.bits });
    }
    let refined = budget.refine(job, sides, 1, &budget.levels())?.swap_remove(0);
    let (reason, bits) = (refined.limit(&budget), refined.bits);
    let (parts, samples, warnings) =
        refined.answer.map(|answer| (vec![answer.result.take()], answer.samples, answer.warnings)).unwrap_or_default();
    Ok(Gathered { parts, samples, reason, warnings, bits })
}

fn amount_names(model: &Model) -> Vec<String> {
    model
        .states
        .iter()
        .map(|state| state.name.clone())
        .chain(model.named_definitions().iter().map(|it| it.name.clone()))
        .collect()
}

/// Encloses the populations at the constant time `at`.
pub fn populations(model: &Model, at: &Expr, settings: &Settings) -> Result<Populations, Diagnostic> {
    let plan = Plan::of_amounts(model, if model.exact(at).is_some() { Role::Last } else { Role::Curve }, &[at]);
    let Gathered { samples, reason, warnings, bits, .. } =
        single::<()>(&Amounts { plan: &plan, width: &settings.width_for(model) }, &plan, settings)?;
    Ok(Populations {
        amounts: amount_names(model).into_iter().zip(samples.into_iter().map(|sample| sample.outer)).collect(),
        reason,
        warnings,
        trap: None,
        bits,
    })
}

/// The limit's truth of `formula` over `span`, in every state that agents who start in `from` can reach.
pub fn timelines(
    model: &Model,
    formula: &Formula,
    from: &[usize],
    span: (&Rational, &Rational),
    settings: &Settings,
) -> Result<Vec<(Vec<usize>, Timeline)>, Diagnostic> {
    let property = Arc::new(Property {
        name: None,
        text: formula.text.clone(),
        question: Question::Holds(formula.clone()),
        from: None,
        follow: None,
        when: When::Over(Expr::Number(span.0.clone()), Expr::Number(span.1.clone())),
        expect: None,
        place: Place::new(&model.source, 0..0),
        end: 0,
    });
    let task = |from: &[usize]| Task { property: property.clone(), from: from.to_vec(), following: None };
    let first = [task(from)];
    let mut plan = Plan::new(model, &first, false)?;
    let tasks: Vec<Task> = plan.chains[0].states.iter().map(|state| task(state)).collect();
    plan.roots = (0..tasks.len()).map(|state| Root { state, ..plan.roots[0] }).collect();
    let outcomes = answer(&plan, &tasks, &Settings { detail: false, ..settings.clone() })?;
    Ok(tasks
        .into_iter()
        .zip(outcomes)
        .map(|(task, outcome)| (task.from, outcome.timeline.unwrap_or_default()))
        .collect())
}
