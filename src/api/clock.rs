//! Holds work to a deadline and to cancelling.
//!
//! The engine looks at an alarm between its steps. Work that does not come back soon after that is raised, such as
//! the loading of a huge spec, is left to end on its own thread, so that the caller never waits for it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::worker::{Done, Worker};
use super::{Cancel, Error};
use crate::interruption::{Alarm, Interruption};
use crate::refine::Settings;
use crate::threads::{NEEDED_STACK_BYTES, STACK_BYTES};

/// How long stopped work may take to hand in what it has. Printing must fit into the rest of a second.
const GRACE: Duration = Duration::from_millis(600);
/// How often a waiting thread looks at the clock.
const TICK: Duration = Duration::from_millis(5);

/// What becomes of work that is cancelled and does not come back soon. A deadline always leaves it behind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Patience {
    /// It is left behind, and so has to be on another thread from the start.
    #[default]
    LeaveBehind,
    /// The same, unless it is [brief](super::brief). That is waited for, on the caller's own thread.
    WaitIfBrief,
}

/// The time that some work has.
#[derive(Clone, Debug, Default)]
pub struct Clock {
    deadline: Option<Instant>,
    cancel: Option<Cancel>,
    patience: Patience,
    /// Whether the work in hand is to be waited for.
    waits: bool,
    /// In overtime, what ended the time proper.
    ended_by: Option<Interruption>,
    /// When work is left behind whatever its own grace, so that the graces of successive steps do not add up.
    last_call: Arc<Mutex<Option<Instant>>>,
}

/// Runs `work` on a stack that the deepest input fits into. A panic becomes an error.
pub fn sheltered<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let caught = || catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::internal()));
    stacker::maybe_grow(NEEDED_STACK_BYTES, STACK_BYTES, caught)
}

impl Clock {
    /// Ends at `deadline`, or once `cancel` is cancelled.
    pub fn new(deadline: Option<Instant>, cancel: Option<Cancel>, patience: Patience) -> Self {
        Self { deadline, cancel, patience, waits: false, ended_by: None, last_call: Arc::default() }
    }

    /// Whether it has been cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(Cancel::is_cancelled)
    }

    /// Whether the time is up.
    pub fn is_over(&self) -> bool {
        self.is_cancelled() || self.deadline.is_some_and(|deadline| crate::interruption::now() >= deadline)
    }

    /// What ended the work, once the time is up.
    fn interruption(&self) -> Interruption {
        self.ended_by.unwrap_or(if self.is_cancelled() { Interruption::Cancelled } else { Interruption::TimedOut })
    }

    /// The same as a clause.
    pub fn why(&self) -> &'static str {
        self.interruption().clause()
    }

    /// A clock with this `share` of the time that is left.
    pub fn part(&self, share: f64) -> Self {
        let now = crate::interruption::now();
        let sooner = |deadline: Instant| now + deadline.saturating_duration_since(now).mul_f64(share.min(1.0));
        Self { deadline: self.deadline.map(sooner), ..self.clone() }
    }

    /// This clock for one piece of work, which `is_brief` or not.
    pub fn for_work(&self, is_brief: impl FnOnce() -> bool) -> Self {
        Self { waits: self.patience == Patience::WaitIfBrief && is_brief(), ..self.clone() }
    }

    /// This clock, or if it is over, a short one that still ends within the second after it.
    pub fn overtime(&self) -> Self {
        if !self.is_over() {
            return self.clone();
        }
        let deadline = self.last_call().checked_sub(GRACE / 4);
        let last_call = Arc::new(Mutex::new(Some(self.last_call())));
        Self { deadline, cancel: None, ended_by: Some(self.interruption()), last_call, ..*self }
    }

    /// The time that is left, if it has a deadline.
    pub fn left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(crate::interruption::now()))
    }

    /// The end of the grace of a clock that is over. It is the same for all its parts once it is cancelled.
    fn last_call(&self) -> Instant {
        let mut shared = self.last_call.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        match (*shared, self.deadline) {
            (Some(fixed), _) => fixed,
            (None, Some(deadline)) if !self.is_cancelled() => deadline + GRACE,
            (None, _) => *shared.insert(crate::interruption::now() + GRACE),
        }
    }

    /// Runs `work` with `settings` that stop it when the time is up. Fails as stopped if it does not come back soon.
    pub fn run<T: Send + 'static>(
        &self,
        settings: &Settings,
        work: impl FnOnce(&Settings) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let work = move |settings: &Settings| -> Done { Ok(Box::new(work(settings)?)) };
        self.attend(settings, Box::new(work))?.downcast().map(|result| *result).map_err(|_| Error::internal())
    }

    /// The same with the type of the result hidden, so that it is compiled once.
    fn attend(&self, settings: &Settings, work: Box<dyn FnOnce(&Settings) -> Done + Send>) -> Done {
        let cancel = match (self.deadline, &self.cancel) {
            (None, None) => return sheltered(|| work(settings)),
            (_, cancel) => cancel.as_ref().map(|cancel| cancel.0.clone()).unwrap_or_default(),
        };
        let stays_here = self.deadline.is_none() && self.waits && !self.is_cancelled();
        // Where the system will not start a thread, the work still heeds the alarm, but cannot be left behind.
        let Some(worker) = (!stays_here).then(Worker::hire).flatten() else {
            let alarm = cancel.until(self.deadline);
            return sheltered(|| work(&Settings { timeout: None, alarm, ..settings.clone() }));
        };
        let alarm = Alarm::default();
        self.sound(&alarm)?;
        let settings = Settings { timeout: None, alarm: alarm.clone(), ..settings.clone() };
        worker.begin(Box::new(move || work(&settings)))?;
        loop {
            if let Some(done) = worker.wait(TICK) {
                worker.keep();
                return done;
            }
            self.sound(&alarm)?;
        }
    }

    /// Raises the `alarm` if the time is up, and fails if the grace is over too.
    fn sound(&self, alarm: &Alarm) -> Result<(), Error> {
        if self.is_over() {
            alarm.raise(self.interruption());
            if crate::interruption::now() >= self.last_call() {
                return Err(Error::stopped(self.why()));
            }
        }
        Ok(())
    }
}
