//! The three things that can be computed at a level: outcomes, amounts and curves.

use rug::Rational;

use super::answer::excess;
use super::levels::{Answer, Job, Sides, Standing};
use super::{Curve, Enclosure, Outcome, Settings, Verdict};
use crate::arith::Real;
use crate::chain::Track;
use crate::flow::{Constants, Flow, Method, Role, Stop};
use crate::logic::plan::Plan;
use crate::logic::sample::{Reading, Sample};
use crate::logic::session::{Numbers, Scope, Session};
use crate::model::{Expr, Task};

/// Each task's outcome.
pub struct Outcomes<'a> {
    pub plan: &'a Plan<'a>,
    pub tasks: &'a [Task],
    pub settings: &'a Settings,
}

impl Job for Outcomes<'_> {
    type Result = Outcome;

    fn run<F: Real>(
        &self,
        method: &Method<F::Plain>,
        sides: &Sides,
        open: &[usize],
    ) -> Result<Vec<Answer<Outcome>>, Stop> {
        let constants = Constants::<F>::new(&self.plan.fluid, &method.grid, sides);
        let tasks: Vec<&Task> = open.iter().map(|&at| &self.tasks[at]).collect();
        let session = Session::new(Numbers { plan: self.plan, constants: &constants }, method, &tasks)?;
        tasks.iter().map(|task| session.answer(task, self.settings)).collect()
    }

    fn merge(older: Outcome, newer: &mut Outcome) {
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

fn answer<T>(result: T, samples: Vec<Sample>, width: &Rational, spreads: bool) -> Vec<Answer<T>> {
    let standing = Standing::of(samples.iter().map(|sample| excess(sample, width, spreads)).fold(0.0, f64::max));
    vec![Answer { result, samples, standing }]
}

/// The amounts at one time, as samples.
pub struct Amounts<'a> {
    pub plan: &'a Plan<'a>,
    pub time: &'a Expr,
    pub width: &'a Rational,
}

impl Job for Amounts<'_> {
    type Result = ();

    fn run<F: Real>(&self, method: &Method<F::Plain>, sides: &Sides, _: &[usize]) -> Result<Vec<Answer<()>>, Stop> {
        let (plan, constants) = (self.plan, Constants::<F>::new(&self.plan.fluid, &method.grid, sides));
        let time = Numbers { plan, constants: &constants }.time(self.time)?;
        let flow = Flow::integrate(plan.model, &constants, &plan.outputs, &time.hi, method)?;
        let sample = |output: usize| {
            let track = match plan.outputs[output].role {
                Role::Last => Track::instant(&time.hi, vec![flow.instants[flow.instants.len() - 1].1[output].clone()]),
                _ => Track::of_curve(&flow, output, &time.lo, &time.hi),
            };
            let mut sample = Reading { tracks: &[track], index: 0, probability: false, negated: false }.at(&time)?;
            if output < plan.model.states.len() && flow.is_never_negative(output) {
                sample.outer.lo = sample.outer.lo.max(Rational::new());
            }
            Ok(sample)
        };
        Ok(answer(
            (),
            (0..plan.outputs.len()).map(sample).collect::<Result<_, _>>()?,
            self.width,
            !constants.is_point(),
        ))
    }
}

/// What the curves show.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// The plan's outputs, under these names.
    Flow(&'a [String]),
    /// Queries over the span of start times.
    Start(&'a [Task]),
    /// Queries whose horizon is the span's end, each with whether its whole window moves.
    Horizon(&'a [Task], &'a [bool]),
}

/// Curves on a span.
pub struct Drawing<'a> {
    pub plan: &'a Plan<'a>,
    pub subject: Subject<'a>,
    pub span: &'a Enclosure,
    pub intervals: usize,
    pub width: &'a Rational,
}

impl Job for Drawing<'_> {
    type Result = Vec<Curve>;

    fn run<F: Real>(
        &self,
        method: &Method<F::Plain>,
        sides: &Sides,
        _: &[usize],
    ) -> Result<Vec<Answer<Vec<Curve>>>, Stop> {
        let (plan, span, constants) =
            (self.plan, self.span, Constants::<F>::new(&self.plan.fluid, &method.grid, sides));
        let drawn = match self.subject {
            Subject::Flow(names) => {
                let flow = Flow::integrate(plan.model, &constants, &plan.outputs, &span.hi, method)?;
                let draw = |(output, name): (usize, &String)| {
                    let tracks = &[Track::of_curve(&flow, output, &span.lo, &span.hi)];
                    Reading { tracks, index: 0, probability: false, negated: false }.curve(
                        name.clone(),
                        span,
                        self.intervals,
                    )
                };
                names.iter().enumerate().map(draw).collect::<Result<Vec<_>, _>>()?
            }
            Subject::Start(tasks) | Subject::Horizon(tasks, _) => {
                let session = Session::new(Numbers { plan, constants: &constants }, method, &Vec::from_iter(tasks))?;
                method.each(&Vec::from_iter(tasks.iter().enumerate()), |&(index, task)| {
                    self.draw(&session, task, index)
                })?
            }
        };
        let (curves, samples): (Vec<_>, Vec<_>) = drawn.into_iter().unzip();
        Ok(answer(curves, samples.concat(), self.width, !constants.is_point()))
    }
}

impl Drawing<'_> {
    fn draw<'a, F: Real>(
        &self,
        session: &Session<'a, F>,
        task: &'a Task,
        index: usize,
    ) -> Result<(Curve, Vec<Sample>), Stop> {
        let (scope, name) = (Scope::of(task), self.plan.model.start_name(&task.from));
        let (solver, quantity) =
            (session.solver(scope), task.property.question.quantity().expect("a curve's task is a query"));
        let (state, valued) = (solver.chain.index(&task.from), &session.values[&(scope, &quantity.measure)]);
        let Subject::Horizon(_, moving) = self.subject else {
            return valued.reading(state).curve(name, self.span, self.intervals);
        };
        let [time, _] = session.numbers.ends(&task.property.when)?;
        let runs = [false, true].into_iter().take(valued.tracks.len());
        let tracks = runs.map(|upper| {
            solver.against_horizon(&valued.operator.path(upper).0, &time.lo, state, &self.span.lo, moving[index])
        });
        Reading { tracks: &tracks.collect::<Result<Vec<_>, _>>()?, index: 0, ..valued.reading(state) }.curve(
            name,
            self.span,
            self.intervals,
        )
    }
}
