//! The further computations that a report draws: curves against the horizon, estimates and maps.

use rug::Rational;

use crate::arith::decimal::Toward;
use crate::audit::digits;
use crate::finite::{Estimate, Sampling, Simulator};
use crate::model::{Model, Question, Task, When};
use crate::refine::{self, Axis, Bounded, Curve, Enclosure, Settings, SubBox, instants};
use crate::report::plot::Marks;
use crate::report::simulated::Rounded;
use crate::syntax::Diagnostic;

/// The most starts of one property that are drawn, the bands in a curve, and the estimates along it.
pub const STARTS: usize = 6;
const BANDS: usize = 300;
const ESTIMATES: usize = 10;
/// The most populations that are drawn: one for each colour.
const POPULATIONS: usize = 9;

/// What is drawn for one property besides its tree.
#[derive(Default)]
pub struct Figures {
    /// Whether the curves run along the horizon, as opposed to the start time.
    pub against_horizon: bool,
    /// The outermost value from each start.
    pub curves: Vec<Curve>,
    /// Estimates along the same axis.
    pub marks: Vec<Marks>,
    /// For each start and size, the estimate of the value itself, or why there is none.
    pub estimates: Vec<(usize, u64, Result<Option<Rounded>, String>)>,
    /// For each start, the verdicts over a box of one or two parameters.
    pub maps: Vec<Vec<SubBox>>,
    /// Whether the time ran out before all of these were done.
    pub cut_short: bool,
}

/// The span of the axis along which a task's value is drawn, if it has one that is exact.
pub fn natural_span(model: &Model, task: &Task) -> Option<Bounded> {
    let measure = &task.property.question.quantity()?.measure;
    let (from, to) = match &task.property.when {
        When::Over(from, to) => (Some(from), to),
        When::From(_) => return None,
        When::At(_) => (measure.bounds().0.filter(|_| !measure.is_instant(model)), measure.bounds().1?),
    };
    Some(Bounded { lo: from.map_or(Some(Rational::new()), |from| model.exact(from))?, hi: model.exact(to)? })
        .filter(|span| span.lo < span.hi)
}

/// Settings whose error is too small to see.
fn for_drawing(model: &Model, settings: &Settings) -> Settings {
    let width = Some(Rational::from((1, if model.has_ranges() { 50 } else { 100_000 })));
    Settings { width, max_bits: 53, ..settings.clone() }
}

/// The largest populations over the time that `tasks` look at.
///
/// There are none if that is one instant, or if the flow fails in states that no question depends on.
pub fn populations(model: &Model, tasks: &[Task], settings: &Settings) -> Vec<Curve> {
    let end = tasks.iter().map(|task| model.last_time(task)).filter(|end| end.is_finite()).fold(0.0, f64::max);
    let Some(end) = Rational::from_f64(end).filter(Rational::is_positive) else { return Vec::new() };
    let span = Bounded { lo: Rational::new(), hi: digits::significant(&end, 9, Toward::Down) };
    // With many ranges, narrowing every population would cost more than the verdicts.
    let mut rough = for_drawing(model, settings);
    if model.ranges().count() > 2 {
        rough.width = Some(1.into());
    }
    let mut curves = refine::curves(model, Axis::Flow, &span, BANDS, &rough).map_or(Vec::new(), |drawn| drawn.curves);
    curves.truncate(model.states.len());
    let peak = |curve: &Curve| curve.bands.iter().map(|band| band.value.hi.clone()).max();
    let mut order: Vec<usize> = (0..curves.len()).collect();
    order.sort_by_cached_key(|&index| std::cmp::Reverse(peak(&curves[index])));
    order.truncate(POPULATIONS);
    curves.into_iter().enumerate().filter(|(index, _)| order.contains(index)).map(|(_, curve)| curve).collect()
}

impl Figures {
    /// For the `tasks` of one property, whose limits have these `values`, with a simulation for each of `samplings`.
    pub fn new(
        model: &Model,
        tasks: &[Task],
        values: &[Option<Enclosure>],
        settings: &Settings,
        samplings: &[Sampling],
    ) -> Result<Self, Diagnostic> {
        let (tasks, property) = (&tasks[..tasks.len().min(STARTS)], &tasks[0].property);
        let mut figures = Self { against_horizon: matches!(property.when, When::At(_)), ..Self::default() };
        if matches!(property.question, Question::Holds(_)) && (1..=2).contains(&model.ranges().count()) {
            let outcomes = refine::check(model, tasks, &Settings { map: true, detail: false, ..settings.clone() })?;
            figures.maps = outcomes.into_iter().filter_map(|outcome| outcome.ranges).map(|ranges| ranges.map).collect();
        }
        let drawable = |_: &Bounded| !matches!(&property.when, When::At(time) if model.exact(time).is_none());
        let span = natural_span(model, &tasks[0]).filter(drawable);
        // A window of start times is in the tree already, unless there are ranges or estimates.
        if let Some(span) =
            span.as_ref().filter(|_| figures.against_horizon || model.has_ranges() || !samplings.is_empty())
        {
            let rough = for_drawing(model, settings);
            figures.curves = refine::curves(
                model,
                if figures.against_horizon { Axis::Horizon(tasks) } else { Axis::Start(tasks) },
                span,
                BANDS,
                &rough,
            )?
            .curves;
        }
        figures.cut_short = settings.is_interrupted();
        for sampling in samplings {
            let simulator = Simulator::new(model, sampling, settings)?;
            for (index, task) in tasks.iter().enumerate() {
                let mut estimates = figures.simulate(&simulator, task, span.as_ref())?;
                if let Ok(all) = &mut estimates {
                    figures.cut_short |= all.iter().any(|(_, estimate)| estimate.runs < sampling.runs);
                    all.retain(|(_, estimate)| estimate.runs > 0);
                    if all.is_empty() {
                        estimates = Err(Diagnostic::new("the time ran out before one run had ended"));
                    }
                }
                let own = |all: &Vec<(Rational, Estimate)>| {
                    all.last()
                        .filter(|_| figures.against_horizon)
                        .map(|last| Rounded::new(&last.1, values[index].as_ref(), sampling))
                };
                figures.estimates.push((
                    index,
                    sampling.size,
                    estimates.as_ref().map(own).map_err(|error| error.message.clone()),
                ));
                let points = estimates.iter().flatten().map(|(at, it)| [at.to_f64(), it.mean, it.lo, it.hi]).collect();
                let from = if tasks.len() > 1 { format!(", {}", model.start_name(&task.from)) } else { String::new() };
                figures
                    .marks
                    .extend(estimates.is_ok().then(|| Marks { name: format!("N = {}{from}", sampling.size), points }));
            }
        }
        Ok(figures)
    }

    /// Estimates along `span`, or at the task's own times if there is none.
    fn simulate(
        &self,
        simulator: &Simulator<'_>,
        task: &Task,
        span: Option<&Bounded>,
    ) -> Result<Result<Vec<(Rational, Estimate)>, Diagnostic>, Diagnostic> {
        let Some(places) = span.map(|span| instants(span, ESTIMATES)) else {
            return Ok(simulator.estimate(task)?.map(|estimate| vec![(Rational::new(), estimate)]));
        };
        if self.against_horizon {
            return Ok(simulator
                .against_horizon(task, &places)?
                .map(|estimates| places.into_iter().zip(estimates).collect()));
        }
        let each = places
            .into_iter()
            .map(|at| Ok(simulator.starting_at(task, &at)?.map(|estimate| (at, estimate))))
            .collect::<Result<Vec<_>, _>>()?;
        Ok(if each.iter().any(Result::is_ok) {
            Ok(each.into_iter().flatten().collect())
        } else {
            each.into_iter().collect()
        })
    }
}
