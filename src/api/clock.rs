//! Holds work to a deadline and to cancelling, and shares the time among several pieces of work.
//!
//! The engine looks at a flag between its steps. Work that does not come back soon after the flag is raised, such as
//! the loading of a huge spec, is left to end on its own thread, so that the caller never waits for it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::{Cancel, Error};
use crate::refine::{self, Settings};
use crate::threads::STACK_BYTES;

/// How long stopped work may take to hand in what it has. Printing must fit into the rest of a second.
const GRACE: Duration = Duration::from_millis(600);
/// The least share of the time left that one of many pieces of work gets. With equal shares of too little, none would end.
const LEAST_SHARE: f64 = 1.0 / 16.0;
/// How often a waiting thread looks at the clock.
const TICK: Duration = Duration::from_millis(5);

/// The time that some work has.
#[derive(Clone, Debug, Default)]
pub struct Clock {
    deadline: Option<Instant>,
    cancel: Option<Cancel>,
    /// When work is left behind whatever its own grace, so that the graces of successive steps do not add up.
    last_call: Arc<Mutex<Option<Instant>>>,
}

/// Runs `work` on a stack that the deepest input fits into. A panic becomes an error.
pub fn sheltered<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let caught = || catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::internal()));
    stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, caught)
}

impl Clock {
    /// Ends at `deadline`, or once `cancel` is cancelled.
    pub fn new(deadline: Option<Instant>, cancel: Option<Cancel>) -> Self {
        Self { deadline, cancel, last_call: Arc::default() }
    }

    /// Whether it has been cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(Cancel::is_cancelled)
    }

    /// Whether the time is up.
    pub fn is_over(&self) -> bool {
        self.is_cancelled() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// What ended the work, as a clause.
    pub fn why(&self) -> &'static str {
        if self.is_cancelled() { refine::CANCELLED } else { refine::TIMED_OUT }
    }

    /// A clock with this `share` of the time that is left.
    pub fn part(&self, share: f64) -> Self {
        let now = Instant::now();
        let sooner = |deadline: Instant| now + deadline.saturating_duration_since(now).mul_f64(share.min(1.0));
        Self { deadline: self.deadline.map(sooner), ..self.clone() }
    }

    /// This clock, or if it is over, a short one that still ends within the second after it.
    pub fn overtime(&self) -> Self {
        if !self.is_over() {
            return self.clone();
        }
        let deadline = self.last_call().checked_sub(GRACE / 4);
        Self { deadline, cancel: None, last_call: Arc::new(Mutex::new(Some(self.last_call()))) }
    }

    /// The time that is left, if it has a deadline.
    fn left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// The end of the grace of a clock that is over. It is the same for all its parts once it is cancelled.
    fn last_call(&self) -> Instant {
        let mut shared = self.last_call.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        match (*shared, self.deadline) {
            (Some(fixed), _) => fixed,
            (None, Some(deadline)) if !self.is_cancelled() => deadline + GRACE,
            (None, _) => *shared.insert(Instant::now() + GRACE),
        }
    }

    /// Runs `work` with `settings` that stop it when the time is up. Fails as stopped if it does not come back soon.
    pub fn run<T: Send + 'static>(
        &self,
        settings: &Settings,
        work: impl FnOnce(&Settings) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let work = super::fork::with_live_threads(STACK_BYTES, work);
        if self.deadline.is_none() && self.cancel.is_none() {
            return sheltered(|| work(settings));
        }
        if self.is_over() && Instant::now() >= self.last_call() {
            return Err(Error::stopped(self.why()));
        }
        let flag = Arc::new(AtomicBool::new(self.is_over()));
        let settings = Settings { timeout: None, cancel: Some(flag.clone()), ..settings.clone() };
        let (sender, receiver) = mpsc::channel();
        let worker = std::thread::Builder::new().stack_size(STACK_BYTES);
        worker.spawn(move || _ = sender.send(sheltered(|| work(&settings)))).map_err(|_| Error::internal())?;
        loop {
            match receiver.recv_timeout(TICK) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Disconnected) => return Err(Error::internal()),
                Err(RecvTimeoutError::Timeout) if !self.is_over() => {}
                Err(RecvTimeoutError::Timeout) => {
                    flag.store(true, Ordering::Relaxed);
                    if Instant::now() >= self.last_call() {
                        return Err(Error::stopped(self.why()));
                    }
                }
            }
        }
    }

    /// Does `work` for each of `items`, on up to `threads` threads, so that a hard one cannot starve the others.
    ///
    /// Each gets its share of the time that is left when it starts. Those that were `cut_short` are then done again,
    /// for as long as the others have left them at least twice the time that they had.
    pub fn share<I: Sync, T: Send>(
        &self,
        items: &[I],
        threads: usize,
        work: impl Fn(&I, &Self) -> T + Sync,
        cut_short: impl Fn(&T) -> bool,
    ) -> Vec<T> {
        let allowance = |count: usize| self.part((threads as f64 / count as f64).max(LEAST_SHARE));
        let round = |indices: &[usize]| {
            side_by_side(indices.len(), threads, |position| {
                let clock = allowance(indices.len() - position);
                (clock.left().unwrap_or_default(), work(&items[indices[position]], &clock))
            })
        };
        let mut done = round(&Vec::from_iter(0..items.len()));
        while !self.is_over() {
            let mut again: Vec<usize> = (0..items.len()).filter(|&at| cut_short(&done[at].1)).collect();
            let Some(next) = allowance(again.len().max(1)).left() else { break };
            again.retain(|&at| done[at].0 * 2 < next);
            if again.is_empty() {
                break;
            }
            for (at, redone) in again.iter().zip(round(&again)) {
                done[*at] = redone;
            }
        }
        done.into_iter().map(|(_, result)| result).collect()
    }
}

/// The number of threads that work is spread over.
pub fn threads() -> usize {
    crate::threads::start_threads();
    rayon::current_num_threads()
}

/// `work` for each index below `count`, started in order. These are not the pool's threads, since they wait on the pool.
fn side_by_side<T: Send>(count: usize, threads: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let take_turns = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&at| at < count);
        indices.map(|at| (at, work(at))).collect::<Vec<_>>()
    };
    let mut done = std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, take_turns).ok();
        let helpers: Vec<_> = (1..threads.min(count)).filter_map(spawn).collect();
        let mut done = take_turns();
        for helper in helpers {
            done.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        done
    });
    done.sort_by_key(|(at, _)| *at);
    done.into_iter().map(|(_, result)| result).collect()
}
