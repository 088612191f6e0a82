//! Statistical estimates in a finite population.

use std::fmt;

use super::clock::{Clock, sheltered};
use super::options::{invalid, positive};
use super::{Answer, Bounds, Error, ErrorKind, Model, Options, Question, Status, Sweep, unstyled, warnings};
use crate::arith::decimal;
use crate::audit::json::{self, Named};
use crate::finite::{self, Estimated, Sampling, Simulator};
use crate::model::Task;
use crate::refine::Settings;
use crate::report::simulated::{self, Simulated};
use crate::report::text;
use crate::syntax::Diagnostic;

/// The share of the time that the limit may take. The runs get the rest.
const FOR_THE_LIMIT: f64 = 0.5;

/// The size of a finite population, and the effort spent on it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Simulation {
    size: u64,
    runs: u64,
    seed: u64,
    confidence: String,
    max_events: u64,
}

impl Simulation {
    /// The counts start at `size` times the model's amounts, which must come out whole.
    pub fn new(size: u64) -> Self {
        Self { size, runs: Sampling::RUNS, seed: 0, confidence: "0.95".into(), max_events: Sampling::MAX_EVENTS }
    }

    /// The number of runs. The default is 10,000.
    pub fn runs(self, runs: u64) -> Self {
        Self { runs, ..self }
    }

    /// The same seed gives the same estimates on any number of threads. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The level of the intervals. The default is 0.95.
    pub fn confidence(self, level: impl ToString) -> Self {
        Self { confidence: level.to_string(), ..self }
    }

    /// A run with more events than this is an error. The default is 100,000,000.
    pub fn max_events(self, max_events: u64) -> Self {
        Self { max_events, ..self }
    }

    pub(crate) fn sampling(&self) -> Result<Sampling, Error> {
        let Self { size, runs, seed, max_events, .. } = *self;
        let level = positive(&self.confidence).ok().filter(|level| *level < 1);
        let confidence =
            level.ok_or_else(|| invalid("confidence", &self.confidence, "it is between 0 and 1: 95% is `0.95`"))?;
        if !(1..=1 << 53).contains(&runs) {
            return Err(invalid("runs", runs, "give 1 to 2^53").into());
        }
        Ok(Sampling { size, runs, seed, confidence, max_events })
    }
}

/// An estimate for each property and start. Nothing in them is proved but the limit's enclosures.
///
/// `Display` prints them as `fluidcert simulate` does.
#[derive(Clone, Debug)]
pub struct Estimates {
    preamble: String,
    pub(crate) results: Vec<Simulated>,
    pub(crate) sampling: Sampling,
    cut_short: bool,
}

/// The estimate of one outermost `P` or `R` from one start.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The question, and the value in the infinite limit. It has no verdict.
    pub limit: Answer,
    /// The mean over the runs, if there is one.
    pub mean: Option<String>,
    /// Its confidence interval.
    pub interval: Option<Bounds>,
    /// The runs that were finished, which are fewer than asked only if the time ran out.
    pub runs: u64,
    /// Why there is no mean.
    pub skipped: Option<String>,
}

impl Estimates {
    /// Each estimate, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Estimate> {
        self.results.iter().map(|Simulated { limit, estimate, skipped, .. }| Estimate {
            limit: Answer::of(limit),
            mean: estimate.as_ref().map(|it| decimal::show(&it.mean.0)),
            interval: estimate.as_ref().map(|it| Bounds::between(it.lo.as_ref(), it.hi.as_ref())),
            runs: estimate.as_ref().map_or(0, |it| it.runs),
            skipped: skipped.clone(),
        })
    }

    /// The warnings of the questions and of their limits, each once.
    pub fn warnings(&self) -> Vec<String> {
        warnings::distinct(self.results.iter().flat_map(|result| &result.limit.warnings))
    }

    /// Whether every run that was asked for was made.
    pub fn status(&self) -> Status {
        Status::open_if(self.cut_short)
    }

    /// As `fluidcert simulate --json` prints them.
    pub fn to_json(&self) -> String {
        json::results(&self.results)
    }

    pub(crate) fn styled(&self) -> String {
        self.preamble.clone() + &simulated::text(&self.results, &self.sampling)
    }
}

impl fmt::Display for Estimates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", unstyled(&self.styled()))
    }
}

/// What became of the runs for one task.
struct Sampled {
    estimate: Estimated<finite::Estimate>,
    cut_short: bool,
}

impl Model {
    /// Estimates each outermost `P` or `R` of `question` by exact stochastic simulation, beside its limit.
    ///
    /// ```
    /// use fluidcert::{Model, Options, Question, Simulation};
    ///
    /// let question = Question::new().formula("P=? [ F<=5 I ]").start("S");
    /// let simulation = Simulation::new(1000).runs(200);
    /// let estimates = Model::load("specs/sirs.ron")?.simulate(&question, &simulation, &Options::new())?;
    /// let (lo, hi) = estimates.iter().next().unwrap().interval.unwrap().to_f64();
    /// assert!(0.8 < lo && hi <= 1.0);
    /// # Ok::<(), fluidcert::Error>(())
    /// ```
    pub fn simulate(
        &self,
        question: &Question,
        simulation: &Simulation,
        options: &Options,
    ) -> Result<Estimates, Error> {
        sheltered(|| self.swept_simulation(&Sweep::new(), question, simulation, options))
    }

    /// The same at each point of `sweep` that there is time to load.
    pub(crate) fn swept_simulation(
        &self,
        sweep: &Sweep,
        question: &Question,
        simulation: &Simulation,
        options: &Options,
    ) -> Result<Estimates, Error> {
        let (sampling, settings, clock) = (simulation.sampling()?, options.settings()?, options.clock());
        let work = |model: &Self, clock: &Clock| model.simulate_within(question, &sampling, &settings, clock);
        let visits = self.visit(sweep, &question.texts(), &clock, work, |estimates| estimates.cut_short)?;
        let missed = visits.iter().any(|visit| visit.result.is_none());
        let join = |mut all: Estimates, more: Estimates| {
            all.results.extend(more.results);
            Estimates { cut_short: all.cut_short || more.cut_short, ..all }
        };
        let all = visits.into_iter().filter_map(|visit| visit.result).reduce(join);
        all.map(|all| Estimates { cut_short: all.cut_short || missed, ..all })
            .ok_or_else(|| Error::stopped(clock.why()))
    }

    fn simulate_within(
        &self,
        question: &Question,
        sampling: &Sampling,
        settings: &Settings,
        clock: &Clock,
    ) -> Result<Estimates, Error> {
        let (agents, tasks) = (self.agents(sampling, clock)?, self.tasks(question, clock)?);
        // A fault of the finite population explains more than one that the limit has too, so that waits.
        let limits = self.checked(question, settings, &clock.part(FOR_THE_LIMIT));
        let sample = |task: &Task, clock: &Clock| self.sample(task, sampling, settings, clock);
        let sampled = clock.share(&tasks, 1, sample, |it| it.as_ref().is_ok_and(|it| it.cut_short));
        let sampled = sampled.into_iter().collect::<Result<Vec<_>, _>>()?;
        // A task with nothing to estimate is listed with the reason, unless no task has anything.
        if let Some(Sampled { estimate: Err(error), .. }) = sampled.first()
            && sampled.iter().all(|it| it.estimate.is_err() && !it.cut_short)
        {
            return Err(error.clone().into());
        }
        let (mut records, caveats) = (limits?.records, self.inner().finite_caveats().messages());
        for record in &mut records {
            record.warnings = warnings::distinct(record.warnings.iter().chain(&caveats));
        }
        let results = records.into_iter().zip(&sampled);
        Ok(Estimates {
            preamble: text::preamble(self.title(), &Named(Vec::new())),
            results: results.map(|(limit, it)| Simulated::new(limit, &it.estimate, sampling, agents)).collect(),
            sampling: sampling.clone(),
            cut_short: sampled.iter().any(|it| it.cut_short),
        })
    }

    /// The number of agents at the start of a run. Fails if the model has no population of that size.
    pub(crate) fn agents(&self, sampling: &Sampling, clock: &Clock) -> Result<u128, Error> {
        let (loaded, sampling) = (self.loaded.clone(), sampling.clone());
        clock
            .run(&Settings::default(), move |settings| Ok(Simulator::new(&loaded.model, &sampling, settings)?.agents()))
    }

    fn sample(&self, task: &Task, sampling: &Sampling, settings: &Settings, clock: &Clock) -> Result<Sampled, Error> {
        let (loaded, task, own) = (self.loaded.clone(), task.clone(), sampling.clone());
        let estimate = move |settings: &Settings| Ok(Simulator::new(&loaded.model, &own, settings)?.estimate(&task)?);
        let unfinished = || Err(Diagnostic::new(format!("{} before one run had ended", clock.why())));
        Ok(match clock.run(settings, estimate) {
            Err(error) if error.kind() == ErrorKind::Stopped => Sampled { estimate: unfinished(), cut_short: true },
            Ok(Ok(estimate)) if estimate.runs == 0 => Sampled { estimate: unfinished(), cut_short: true },
            Ok(estimate) => Sampled { cut_short: estimate.as_ref().is_ok_and(|it| it.runs < sampling.runs), estimate },
            Err(error) => return Err(error),
        })
    }
}
