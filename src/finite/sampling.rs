//! What is asked of a simulation, and what it gives. Nothing here is proved.

use rug::Rational;

/// The size of the population and the effort spent on it.
#[derive(Clone, Debug)]
pub struct Sampling {
    /// The counts start at this many times the spec's amounts.
    pub size: u64,
    /// The number of independent runs.
    pub runs: u64,
    /// The same seed gives the same estimates, whatever the number of threads.
    pub seed: u64,
    /// The level of each interval, strictly between 0 and 1.
    pub confidence: Rational,
    /// One run may take this many events.
    pub max_events: u64,
}

impl Sampling {
    /// The number of runs unless the user asks for another.
    pub const RUNS: u64 = 10_000;
    /// The limit on events unless the user asks for another.
    pub const MAX_EVENTS: u64 = 100_000_000;
}

/// How a confidence interval was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// For a probability. Its coverage is at least the level.
    ClopperPearson,
    /// For a reward. Its coverage only tends to the level as the runs grow.
    StudentT,
    /// For a reward on which all runs agree. It rests on the bounds of the reward, so an end may be infinite.
    AllAlike,
}

impl Method {
    /// The name to show to a reader.
    pub fn name(self) -> &'static str {
        match self {
            Self::ClopperPearson => "Clopper-Pearson",
            Self::StudentT => "Student's t, approximate",
            Self::AllAlike => "from the reward's bounds, as no two runs differ",
        }
    }
}

/// A statistical estimate of a probability or an expected reward.
#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    /// The mean over the runs.
    pub mean: f64,
    /// The lower end of the confidence interval.
    pub lo: f64,
    /// Its upper end.
    pub hi: f64,
    /// How the interval was made.
    pub method: Method,
    /// The runs counted, which are fewer than asked only after a timeout.
    pub runs: u64,
    /// The runs whose outcome hung on an undecided piece of an inner formula's timeline. They count as failures for
    /// `lo`, as successes for `hi`, and as halves for `mean`.
    pub undecided: u64,
    /// The further runs that were thrown away, because a start state was empty at a later start time.
    pub redrawn: u64,
    /// Whether inner formulas took their truth from the limit's timeline. Output must say so.
    pub inner_from_limit: bool,
}
