//! Withdraws `robust` from each verdict for which finite populations are not proved to converge to the limit.
//!
//! The structure of a model nearly always proves that. Whatever it leaves is checked on a flow of its own, which may hold
//! states that the limit's answer does not depend on. So nothing here can change that answer, or lose it.

use std::time::Instant;

use foldhash::HashMap;
use rug::Rational;

use super::found::Found;
use super::jobs::sampled;
use super::levels::{Answer, Job};
use super::{Bounded, Enclosure, Gathered, Outcome, Settings, Verdict, rough_time, single};
use crate::chain::Piecewise;
use crate::flow::{History, Stop};
use crate::logic::demand::Horizon;
use crate::logic::engine::{Arithmetic, ParameterBox};
use crate::logic::sample::Reading;
use crate::logic::{Plan, robust};
use crate::model::{Claim, Formula, Measure, Model, Question, Task, When};
use crate::symbolic::{Builder, Check, FiniteModel, Hypothesis, Id, Obligation, Sign, Unproved};

/// The settings for flows of which only signs are asked, and the time from which their timeout counts.
pub struct TimeLeft<'a> {
    /// The settings of the question.
    pub settings: &'a Settings,
    /// When work on it began.
    pub began: Instant,
}

/// Finds the signs of some nodes up to a horizon.
struct Watch<'a> {
    plan: &'a Plan<'a>,
    count: usize,
    horizon: &'a Rational,
    width: &'a Rational,
}

/// What one sub-box shows.
struct Checks {
    /// For each node, the signs that its enclosure leaves. One that is not zero holds for its limits at both ends too.
    enclosed: Vec<Piecewise<Sign>>,
    /// The same, narrowed by the facts about the flow.
    known: Vec<Piecewise<Sign>>,
    history: History,
}

/// The nodes to watch, each with its place.
#[derive(Default)]
struct Nodes {
    all: Vec<Id>,
    places: HashMap<Id, usize>,
}

impl Job for Watch<'_> {
    fn run(&self, arithmetic: &dyn Arithmetic, sides: &ParameterBox, _: &[usize]) -> Result<Vec<Answer>, Stop> {
        let engine = arithmetic.integrate(self.plan, sides, &Horizon::at(self.horizon))?;
        let (span, end) = (Enclosure::between(0, self.horizon), Enclosure::point(self.horizon));
        let mut seen = Checks { enclosed: Vec::new(), known: Vec::new(), history: engine.history().clone() };
        let mut samples = Vec::new();
        for output in 0..self.count {
            let enclosed = engine.numeric_signs(output, &span, Rational::ZERO);
            let facts = engine.structural_signs(output, Sign::ANY).during(&span.lo, &span.hi);
            seen.known.push(enclosed.zip(&facts, |a, b| a.and(*b)));
            seen.enclosed.push(enclosed);
            // A box of parameters is split until these are narrow.
            samples.push(Reading::of(&*engine.curve(output, &end)).at(&end)?);
        }
        Ok(sampled(&*engine, Found::new(seen), samples, self.width))
    }
}

impl TimeLeft<'_> {
    /// Follows the `nodes` up to `horizon`. There is nothing if their flow is not enclosed, for whatever cause.
    fn watch(&self, builder: Builder<'_>, nodes: &[Id], horizon: &Rational) -> Option<Gathered<Checks>> {
        let (plan, width) = (Plan::of_nodes(builder, nodes), Rational::from((1, 100)));
        let settings = Settings {
            width: Some(width.clone()),
            max_bits: 53,
            timeout: self
                .settings
                .timeout
                .map(|timeout| timeout.saturating_sub(crate::interruption::now() - self.began)),
            alarm: self.settings.alarm.clone(),
            ..Settings::default()
        };
        single(&Watch { plan: &plan, count: nodes.len(), horizon, width: &width }, &plan, &settings).ok()
    }

    /// Leaves `robust` only on the `outcomes` of those `tasks` for which every hypothesis is proved, and has each other
    /// verdict name one that is not.
    pub fn prove(&self, plan: &Plan<'_>, tasks: &[Task], outcomes: &mut [Outcome]) {
        let model = plan.model;
        // At time 0 every population is the limit, unless an amount starts or is set below zero, as no count is.
        let signed = model.states.iter().any(|state| state.signed) || model.events.iter().any(|event| event.signed);
        let may_differ = |task: &Task| signed || last_time(model, task).is_positive();
        let mut open = Vec::from_iter((0..tasks.len()).filter(|&at| outcomes[at].robust && may_differ(&tasks[at])));
        let forms = |&at: &usize| tasks[at].following.as_ref().map(|following| &following.forms);
        open.sort_by_key(forms);
        for group in open.chunk_by(|a, b| forms(a) == forms(b)) {
            let own: Vec<&Task> = group.iter().map(|&at| &tasks[at]).collect();
            for (&at, unproved) in group.iter().zip(self.unproved(plan, &own)) {
                (outcomes[at].robust, outcomes[at].unproved) = (unproved.is_none(), unproved);
            }
        }
        for outcome in outcomes.iter_mut().filter(|it| matches!(it.verdict, Some(Verdict::True | Verdict::False))) {
            if !outcome.robust && outcome.unproved.is_none() {
                let message = "the last and most precise try left the comparisons open".into();
                outcome.unproved = Some(Unproved { hypothesis: Hypothesis::Margin, message });
            }
        }
    }

    /// For each of some `tasks` that follow the same forms, a hypothesis that is not proved.
    fn unproved(&self, plan: &Plan<'_>, tasks: &[&Task]) -> Vec<Option<Unproved>> {
        let (model, system) = (plan.model, FiniteModel::new(plan.model, tasks));
        let mut obligations = system.obligations(!plan.fluid.rests_on_ties);
        let mut found = Vec::new();
        for own in &mut obligations {
            found.push(own.iter().find(|it| matches!(it.check, Check::Never)).map(|it| it.otherwise.clone()));
            own.retain(|_| found[found.len() - 1].is_none());
            // A flow that is not enclosed is the vaguest thing to name.
            own.sort_by_key(|it| matches!(it.check, Check::Exists(_)));
        }
        let open = || (0..tasks.len()).filter(|&at| !obligations[at].is_empty());
        let Some(horizon) = open().map(|at| last_time(model, tasks[at])).max() else { return found };

        let (mut builder, mut nodes) = (system.builder, Nodes::default());
        let mut place = |it: &Obligation| nodes.of(&mut builder, &it.check);
        let places: Vec<Vec<_>> = obligations.iter().map(|own| own.iter().map(&mut place).collect()).collect();
        let parts = self.watch(builder, &nodes.all, &horizon).map_or(Vec::new(), |whole| whole.parts);
        for at in open() {
            let (starts, end) = (start_times(model, tasks[at]), last_time(model, tasks[at]));
            let failures = obligations[at].iter().zip(&places[at]).filter_map(|(it, places)| {
                let times = parts.iter().filter_map(|seen| seen.failure(&it.check, places, &starts, &end));
                Some((times.min()?, &it.otherwise))
            });
            let failed = failures.min_by(|a, b| a.0.cmp(&b.0));
            let failed = failed.map(|(time, it)| said(it, &format!(" {}", robust::about(&time))));
            let switch = || parts.iter().find_map(|seen| robust::switch_by(&seen.history, &end));
            found[at] = match &obligations[at][0] {
                _ if !parts.is_empty() => failed.or_else(switch),
                Obligation { check: Check::Exists(_), otherwise } => Some(otherwise.clone()),
                first => Some(said(&first.otherwise, "; the flow that would tell is not enclosed")),
            };
        }
        found
    }

    /// Warns of amounts that go below zero, where the answers do not read them and a transition that matters draws on them.
    pub fn warn_of_overdrafts(&self, plan: &Plan<'_>, tasks: &[Task], outcomes: &mut [Outcome]) {
        if plan.overdrafts.unread.is_empty() {
            return;
        }
        let trapped = outcomes.iter().filter_map(|outcome| Some(outcome.trap.as_ref()?.from.clone()));
        let horizon = tasks.iter().map(|task| last_time(plan.model, task)).chain(trapped).max().unwrap_or_default();
        let mut builder = Builder::new(plan.model);
        let amounts: Vec<Id> = plan.overdrafts.unread.iter().map(|&state| builder.graph.state(state)).collect();
        if let Some(whole) = self.watch(builder, &amounts, &horizon) {
            outcomes.iter_mut().for_each(|outcome| outcome.warnings.merge(&whole.warnings));
        }
    }
}

fn said(unproved: &Unproved, more: &str) -> Unproved {
    Unproved { hypothesis: unproved.hypothesis, message: format!("{}{more}", unproved.message) }
}

impl Nodes {
    /// The places of the nodes of a `check`, in the order of its fields.
    fn of(&mut self, builder: &mut Builder<'_>, check: &Check) -> Vec<usize> {
        let nodes = match *check {
            Check::Exists(id)
            | Check::Apart(id)
            | Check::Positive(id, _)
            | Check::Occupied(id)
            | Check::NotNegative(id) => vec![id],
            Check::Supplied { rate, amount, ref gain } => vec![rate, amount, builder.graph.linear(gain.clone())],
            Check::Never => Vec::new(),
        };
        let place = |id: Id| {
            *self.places.entry(id).or_insert_with(|| {
                self.all.push(id);
                self.all.len() - 1
            })
        };
        nodes.into_iter().map(place).collect()
    }
}

impl Checks {
    /// The first time up to `end` at which a `check` on the nodes in `places` is not met.
    fn failure(&self, check: &Check, places: &[usize], starts: &Bounded, end: &Rational) -> Option<Rational> {
        let (zero, positive) = (Rational::ZERO, |at: usize| self.enclosed[places[at]].map(|&it| it == Sign::POSITIVE));
        // What a rate is at one instant counts for nothing.
        let stretch = |holds: Piecewise<bool>| {
            let later = holds.within(zero, end).iter().filter(|change| change.time < *end && !change.after);
            (!holds.after(zero)).then_some(zero).or(later.map(|change| &change.time).next()).cloned()
        };
        match check {
            Check::Exists(_) => None,
            Check::Apart(_) => self.enclosed[places[0]].first_time(zero, end, |sign| !sign.within(Sign::NOT_ZERO)),
            Check::Positive(_, from) if from > end => None,
            Check::Positive(_, from) => positive(0).first_time(from, end, |holds| !holds),
            Check::Occupied(_) => positive(0).first_time(&starts.lo, &starts.hi, |holds| !holds),
            Check::NotNegative(_) => stretch(self.known[places[0]].map(|sign| sign.within(Sign::NOT_NEGATIVE))),
            // Up to any time the populations follow the flow. They go on doing so if the amount is positive then, or rises
            // whatever is blocked, or if there is nothing to block.
            Check::Supplied { .. } => {
                let supplied = positive(1).zip(&positive(2), |a, b| *a || *b);
                stretch(supplied.zip(&self.known[places[0]], |supplied, rate| *supplied || *rate == Sign::ZERO))
            }
            Check::Never => Some(zero.clone()),
        }
    }
}

/// Holds the start times of a task, or the first if they have no end.
fn start_times(model: &Model, task: &Task) -> Bounded {
    match &task.property.when {
        When::At(time) | When::From(time) => rough_time(model, time),
        When::Over(from, to) => rough_time(model, from).hull(&rough_time(model, to)),
    }
}

/// At least the last finite time that a task names, with the bounds of nested paths added up.
fn last_time(model: &Model, task: &Task) -> Rational {
    start_times(model, task).hi
        + match &task.property.question {
            Question::Holds(formula) => reach(model, formula),
            Question::Value(quantity) => reach_of(model, &quantity.measure),
        }
}

fn reach(model: &Model, formula: &Formula) -> Rational {
    match &formula.claim {
        Claim::Threshold(quantity, ..) => reach_of(model, &quantity.measure),
        _ => formula.operands().into_iter().map(|operand| reach(model, operand)).max().unwrap_or_default(),
    }
}

fn reach_of(model: &Model, measure: &Measure) -> Rational {
    let (from, to) = measure.bounds();
    let own = from.into_iter().chain(to).map(|time| rough_time(model, time).hi).max().unwrap_or_default();
    own + measure.operands().into_iter().map(|operand| reach(model, operand)).max().unwrap_or_default()
}
