//! The three things that can be computed at a level: outcomes, amounts and curves.

use rug::Rational;

use super::answer::{answer, excess};
use super::found::Found;
use super::levels::{Answer, Job, Standing};
use super::quantile::QuantileSearch;
use super::{Bounded, Curve, Outcome, Settings, Verdict, apart};
use crate::flow::{Role, Stop};
use crate::logic::clues::Clues;
use crate::logic::demand::{Demands, Horizon};
use crate::logic::engine::{Arithmetic, Engine, Horizons, ParameterBox};
use crate::logic::sample::{Reading, Sample};
use crate::logic::{self, Evaluation, Plan};
use crate::model::Task;
use crate::syntax::Diagnostic;

/// Evaluates the graph for the tasks with these indices, and hands the records to `read`.
pub fn evaluated<T>(
    plan: &Plan<'_>,
    arithmetic: &dyn Arithmetic,
    sides: &ParameterBox,
    tasks: &[usize],
    read: impl FnOnce(&Evaluation<'_>) -> Result<T, Stop>,
) -> Result<T, Stop> {
    let demands = Demands::new(plan, arithmetic.numbers(plan, sides), tasks)?;
    let engine = arithmetic.integrate(plan, sides, &demands.horizon)?;
    read(&logic::evaluate(plan, &*engine, demands)?)
}

/// Each task's [`Outcome`].
pub struct Outcomes<'a> {
    pub plan: &'a Plan<'a>,
    /// One for each of the plan's roots.
    pub tasks: &'a [Task],
    pub settings: &'a Settings,
}

impl Outcomes<'_> {
    /// Hands to `work` the job of the tasks in `part`, which ascend. Its flow has only what those need.
    pub fn alone<T>(&self, part: &[usize], work: impl FnOnce(&Outcomes<'_>) -> T) -> Result<T, Diagnostic> {
        if part.len() == self.tasks.len() {
            return Ok(work(self));
        }
        let tasks = &Vec::from_iter(part.iter().map(|&task| self.tasks[task].clone()));
        let plan = &Plan::new(self.plan.model, tasks, self.plan.certify)?;
        Ok(work(&Outcomes { plan, tasks, settings: self.settings }))
    }

    /// Answers every task.
    fn answers(&self, arithmetic: &dyn Arithmetic, sides: &ParameterBox) -> Result<Vec<Answer>, Stop> {
        let expect = |task: usize| self.tasks[task].property.expect.as_ref().map(|(expect, _)| expect);
        let Self { plan, settings, .. } = *self;
        // A quantile searches for its own horizon, so it shares nothing with the rest.
        let shared: Vec<usize> = (0..self.tasks.len()).filter(|&task| plan.quantile(task).is_none()).collect();
        let read = |all: &Evaluation<'_>| {
            shared.iter().map(|&task| answer(all, all.plan.roots[task], expect(task), settings)).collect()
        };
        let answers: Vec<_> =
            if shared.is_empty() { Vec::new() } else { evaluated(plan, arithmetic, sides, &shared, read)? };
        let mut answers = answers.into_iter();
        let mut next = |task: usize| match plan.quantile(task) {
            Some(quantile) => QuantileSearch { plan, arithmetic, sides, task, quantile, settings }.run(),
            None => Ok(answers.next().expect("each shared task is answered")),
        };
        (0..self.tasks.len()).map(|task| next(task).map(Answer::from)).collect()
    }
}

impl Job for Outcomes<'_> {
    fn run(&self, arithmetic: &dyn Arithmetic, sides: &ParameterBox, open: &[usize]) -> Result<Vec<Answer>, Stop> {
        self.alone(open, |job| job.answers(arithmetic, sides)).map_err(Stop::Fault)?
    }

    fn halves(&self, batch: &[usize]) -> Option<[Vec<usize>; 2]> {
        apart::halves(self, batch)
    }

    fn hindered(&self, batch: &[usize], answers: &[Answer]) -> Vec<Vec<usize>> {
        apart::hindered(self, batch, answers)
    }

    fn verdict(&self, result: &Found) -> Option<Verdict> {
        result.get::<Outcome>().verdict
    }

    fn merge(&self, older: Found, newer: &mut Found) {
        let (older, newer) = (older.take::<Outcome>(), newer.get_mut::<Outcome>());
        if let Some(decided) = older.verdict.filter(|&verdict| verdict != Verdict::Undecided) {
            assert!(
                newer.verdict == Some(decided) || newer.verdict == Some(Verdict::Undecided),
                "two levels disagree on a verdict"
            );
            newer.verdict = Some(decided);
        }
        newer.value = newer.value.as_ref().zip(older.value).map(|(newer, older)| newer.intersection(&older));
    }
}

/// The one answer of a job that is settled once its `samples` are narrow.
pub fn sampled(engine: &dyn Engine, result: Found, samples: Vec<Sample>, width: &Rational) -> Vec<Answer> {
    let wide = samples.iter().map(|sample| excess(sample, width, !engine.is_point())).fold(0.0, f64::max);
    vec![Answer {
        result,
        samples,
        standing: Standing::of(wide),
        doubt: engine.doubt(),
        clues: Clues::of_flow(engine),
        warnings: engine.warnings(),
    }]
}

/// The amounts at the time that is the plan's one constant, as samples.
pub struct Amounts<'a> {
    pub plan: &'a Plan<'a>,
    pub width: &'a Rational,
}

impl Job for Amounts<'_> {
    fn run(&self, arithmetic: &dyn Arithmetic, sides: &ParameterBox, _: &[usize]) -> Result<Vec<Answer>, Stop> {
        let plan = self.plan;
        let time = arithmetic.numbers(plan, sides).time(plan.constants[0])?;
        let (engine, mut samples) = (arithmetic.integrate(plan, sides, &Horizon::at(&time.hi))?, Vec::new());
        let time = time.to_enclosure();
        for output in 0..plan.model.states.len() + plan.model.named_definitions().len() {
            let mut sample = match plan.outputs[output].role {
                Role::Last => engine.last(output)?,
                _ => Reading::of(&*engine.curve(output, &time)).at(&time)?,
            };
            if output < plan.model.states.len() && engine.is_never_negative(output) {
                sample.outer.lo = sample.outer.lo.max(0.into());
            }
            samples.push(sample);
        }
        Ok(sampled(&*engine, Found::new(()), samples, self.width))
    }
}

/// What the curves show.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// The plan's first outputs, under these names.
    Flow(&'a [String]),
    /// The plan's queries, over the span of start times.
    Start,
    /// The plan's queries, whose horizon is the span's end, each with whether its whole window moves.
    Horizon(&'a [bool]),
}

/// Curves on a span. It finds a list of [`Curve`].
pub struct Drawing<'a> {
    pub plan: &'a Plan<'a>,
    pub subject: Subject<'a>,
    pub span: &'a Bounded,
    pub intervals: usize,
    pub width: &'a Rational,
}

impl Job for Drawing<'_> {
    fn run(&self, arithmetic: &dyn Arithmetic, sides: &ParameterBox, _: &[usize]) -> Result<Vec<Answer>, Stop> {
        let finish = |engine: &dyn Engine, drawn: Vec<(Curve, Vec<Sample>)>| {
            let (curves, samples): (Vec<_>, Vec<_>) = drawn.into_iter().unzip();
            sampled(engine, Found::new(curves), samples.concat(), self.width)
        };
        if let Subject::Flow(names) = self.subject {
            let engine = arithmetic.integrate(self.plan, sides, &Horizon::at(&self.span.hi))?;
            let draw = |(output, name): (usize, &String)| {
                Reading::of(&*engine.curve(output, &self.span.to_enclosure())).curve(
                    name.clone(),
                    self.span,
                    self.intervals,
                )
            };
            return Ok(finish(&*engine, names.iter().enumerate().map(draw).collect::<Result<_, _>>()?));
        }
        let tasks = Vec::from_iter(0..self.plan.roots.len());
        evaluated(self.plan, arithmetic, sides, &tasks, |all| {
            Ok(finish(all.engine, arithmetic.each(&tasks, |&task| self.draw(all, task))?))
        })
    }
}

impl Drawing<'_> {
    fn draw(&self, all: &Evaluation<'_>, task: usize) -> Result<(Curve, Vec<Sample>), Stop> {
        let root = all.plan.roots[task];
        let (operator, state) = (root.top.node, root.state);
        let name = all.plan.model.start_name(&all.plan.chain(operator).states[state]);
        let (solution, reading) = all.solution(operator).zip(all.reading(operator, state)).expect("a query is solved");
        let Subject::Horizon(moving) = self.subject else { return reading.curve(name, self.span, self.intervals) };
        let starts = all.numbers.starts(root.starts)?;
        let horizons =
            Horizons { time: starts.domain.span().start(), state, least: &self.span.lo, moving: moving[task] };
        let bounds = solution.against_horizon(all.operands(operator), &horizons)?;
        Reading { bounds: &*bounds, index: 0, ..reading }.curve(name, self.span, self.intervals)
    }
}
