//! The populations in the end, and their extremes over a window of time.

use rug::Rational;

use super::answer::unsettled;
use super::found::Found;
use super::jobs::sampled;
use super::levels::{Answer, Job, Standing};
use super::{Enclosure, Evidence, Extremes, Gathered, Peak, Populations, Reason, Settings, Span, amount_names, single};
use crate::arith::ExtRational;
use crate::flow::{Role, Stop};
use crate::logic::Plan;
use crate::logic::demand::{Horizon, Need};
use crate::logic::engine::{Arithmetic, Engine, ParameterBox};
use crate::logic::graph::Starts;
use crate::logic::peaks::{self, Extremum};
use crate::logic::sample::Sample;
use crate::model::{Expr, Model};
use crate::syntax::Diagnostic;

/// What one sub-box shows besides its samples.
struct Seen {
    /// For each population, when it is least and when it is largest.
    times: Vec<[Enclosure; 2]>,
    trap: Option<Evidence>,
    unsettled: Option<Reason>,
}

struct Limits<'a> {
    plan: &'a Plan<'a>,
    count: usize,
    width: &'a Rational,
}

struct Peaks<'a> {
    plan: &'a Plan<'a>,
    starts: Starts,
    width: &'a Rational,
}

/// The answer for these `samples`, with the reason if they are too wide because the flow is not proved to settle.
fn seen(engine: &dyn Engine, times: Vec<[Enclosure; 2]>, samples: Vec<Sample>, width: &Rational) -> Vec<Answer> {
    let trap = engine.settling().and_then(|settling| settling.trap.clone());
    let mut answers = sampled(engine, Found::new(Seen { times, trap, unsettled: None }), samples, width);
    if let Some((reason, standing)) = unsettled(engine).filter(|_| answers[0].standing != Standing::Settled) {
        (answers[0].result.get_mut::<Seen>().unsettled, answers[0].standing) = (Some(reason), standing);
    }
    answers
}

/// With its lower bound raised to zero, if the output is a state that is never negative.
fn clipped(engine: &dyn Engine, output: usize, mut sample: Sample) -> Sample {
    if engine.is_never_negative(output) {
        sample.outer.lo = sample.outer.lo.max(0.into());
    }
    sample
}

impl Job for Limits<'_> {
    fn run(&self, arithmetic: &dyn Arithmetic, sides: &ParameterBox, _: &[usize]) -> Result<Vec<Answer>, Stop> {
        let engine =
            arithmetic.integrate(self.plan, sides, &Horizon { time: Rational::new(), beyond: Need::Values })?;
        let trap = engine.settling().and_then(|settling| settling.trap.as_ref());
        // The first outputs are the states, in order.
        let limit = |output: usize| match trap.is_some_and(|trap| trap.diverging.contains(&output)) {
            true => Sample::within(Enclosure::point(&ExtRational::Infinity)),
            false => clipped(&*engine, output, engine.limit(output)),
        };
        let samples = (0..self.count).map(limit).collect();
        Ok(seen(&*engine, Vec::new(), samples, self.width))
    }
}

impl Job for Peaks<'_> {
    fn run(&self, arithmetic: &dyn Arithmetic, sides: &ParameterBox, _: &[usize]) -> Result<Vec<Answer>, Stop> {
        let window = arithmetic.numbers(self.plan, sides).starts(self.starts)?;
        let engine = arithmetic.integrate(self.plan, sides, &Horizon::of(&window.domain))?;
        let (mut times, mut samples) = (Vec::new(), Vec::new());
        for amount in &self.plan.curves {
            let find = |side| peaks::peak(&*engine, amount, &window, side, self.width.to_f64() / 1024.0);
            let found = [find(Extremum::Smallest)?, find(Extremum::Largest)?];
            samples
                .extend(found.iter().map(|peak| clipped(&*engine, amount.output, Sample::within(peak.value.clone()))));
            times.push(found.map(|peak| peak.at));
        }
        Ok(seen(&*engine, times, samples, self.width))
    }
}

/// The reason for what is too wide, and the trap if there is only one.
fn remarks(whole: &Gathered<Seen>) -> (Option<Reason>, Option<Evidence>) {
    let unsettled = whole.parts.iter().find_map(|part| part.unsettled.clone());
    let reason = whole.reason.clone().map(|limit| unsettled.unwrap_or(limit));
    (reason, if let [only] = &whole.parts[..] { only.trap.clone() } else { None })
}

/// Encloses the limits of the populations as the time grows.
pub fn limits(model: &Model, settings: &Settings) -> Result<Populations, Diagnostic> {
    let (plan, names) = (Plan::of_amounts(model, Role::Last, &[]), amount_names(model));
    let whole: Gathered<Seen> =
        single(&Limits { plan: &plan, count: names.len(), width: &settings.width_for(model) }, &plan, settings)?;
    let (reason, trap) = remarks(&whole);
    let amounts = names.into_iter().zip(whole.samples.into_iter().map(|sample| sample.outer)).collect();
    Ok(Populations { amounts, reason, warnings: whole.warnings, trap, bits: whole.bits })
}

/// Encloses the least and the largest value of each population, from the time `from` to `to` or for ever.
pub fn extremes(model: &Model, from: &Expr, to: Option<&Expr>, settings: &Settings) -> Result<Extremes, Diagnostic> {
    let plan = Plan::of_curves(model, &Vec::from_iter([from].into_iter().chain(to)));
    let starts =
        plan.constants.get(1).map_or(Starts::From(plan.constants[0]), |&to| Starts::Over(plan.constants[0], to));
    let whole: Gathered<Seen> =
        single(&Peaks { plan: &plan, starts, width: &settings.width_for(model) }, &plan, settings)?;
    let peak = |index: usize, side: usize| {
        let times = whole.parts.iter().map(|part| part.times[index][side].clone());
        let at = times.reduce(|all, one| all.hull(&one)).unwrap_or(Enclosure::from_on(Rational::ZERO));
        Peak { value: whole.samples[2 * index + side].outer.clone(), at }
    };
    let span = |(index, name): (usize, String)| Span { name, smallest: peak(index, 0), largest: peak(index, 1) };
    let amounts = amount_names(model).into_iter().take(whole.samples.len() / 2).enumerate().map(span).collect();
    let (reason, trap) = remarks(&whole);
    Ok(Extremes { amounts, reason, warnings: whole.warnings, trap, bits: whole.bits })
}
