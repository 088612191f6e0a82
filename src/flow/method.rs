//! One level of accuracy: what every solve at that level shares.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use rayon::prelude::*;

use crate::arith::{Grid, Mp, Scalar};
use crate::guess::Collocation;
use crate::syntax::Diagnostic;

/// Hears what is being done: a short phrase, and the share of that stage that is finished.
pub type Listener = dyn Fn(&str, f64) + Send + Sync;

/// The stack of the main thread. The limits on nesting fit into a quarter of it. Only the part that is used costs memory.
pub const STACK_BYTES: usize = 64 << 20;

/// Starts the pool of threads, unless there is one. A run that has nothing to do side by side never pays for it.
pub fn start_threads() {
    static STARTED: std::sync::Once = std::sync::Once::new();
    STARTED.call_once(|| _ = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES / 4).build_global());
}

/// How hard to try. None of it bears on soundness.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    /// The precision; 53 is doubles.
    pub bits: u32,
    /// The degree of a guess.
    pub degree: usize,
    /// The relative error that one step may add.
    pub tolerance: f64,
    /// Amounts this much smaller than the least initial one count as that large.
    pub floor: f64,
}

impl Level {
    /// The floor of the first, cheap level.
    pub const COARSE_FLOOR: f64 = 1e-3;

    /// Whether it is the first, cheap level.
    pub fn is_first(&self) -> bool {
        self.floor >= Self::COARSE_FLOOR
    }
}

/// Why a solve gave no enclosure.
#[derive(Clone, Debug)]
pub enum Stop {
    /// The model is at fault, at any precision.
    Fault(Diagnostic),
    /// It would take more steps than the limit.
    Steps(Diagnostic),
    /// The enclosure grew too wide at this time. More bits or a smaller box of parameters may help.
    Lost(f64),
    /// It is not proved what a switch or an event does. The same may help.
    Unclear(super::Unclear),
    /// The time allowed is over.
    Timeout,
}

impl Stop {
    /// The time at which the enclosure ends, if more bits or a smaller box of parameters may carry it further.
    pub fn lost_at(&self) -> Option<f64> {
        match self {
            Self::Lost(time) | Self::Unclear(super::Unclear { time, .. }) => Some(*time),
            Self::Fault(_) | Self::Steps(_) | Self::Timeout => None,
        }
    }
}

/// A level with its tables.
pub struct Method<P> {
    /// The level.
    pub level: Level,
    /// Makes guesses.
    pub collocation: Collocation<P>,
    /// For quotients and functions. Its size is the most terms that a rate keeps.
    pub grid: Grid<P>,
    /// Once this is set, the time allowed is over.
    pub cancel: Option<Arc<AtomicBool>>,
    deadline: Option<Instant>,
    listener: Option<Arc<Listener>>,
}

impl<P: Scalar> Method<P> {
    /// Builds the tables. The thread's precision must be that of `level`.
    pub fn new(level: Level, deadline: Option<Instant>, listener: Option<Arc<Listener>>) -> Self {
        let collocation = Collocation::new(level.degree);
        Self { level, collocation, grid: Grid::new(level.degree + level.degree / 2), cancel: None, deadline, listener }
    }

    /// Reports progress, and stops if the time is over.
    pub fn tick(&self, stage: &str, done: f64) -> Result<(), Stop> {
        if let Some(listener) = &self.listener {
            listener(&format!("{stage}, {} bits", self.level.bits), done);
        }
        if self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Stop::Timeout);
        }
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) { Err(Stop::Timeout) } else { Ok(()) }
    }

    /// Does `work` on each item, across threads if there are several, and keeps the order of results and errors.
    pub fn each<T: Sync, R: Send>(
        &self,
        items: &[T],
        work: impl Fn(&T) -> Result<R, Stop> + Sync,
    ) -> Result<Vec<R>, Stop> {
        if items.len() <= 1 {
            return items.iter().map(work).collect();
        }
        let results: Vec<Mutex<Option<_>>> = items.iter().map(|_| Mutex::new(None)).collect();
        across_threads(items.len(), &|index| {
            let result = Mp::with_bits(self.level.bits, || work(&items[index]));
            *results[index].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
        });
        let taken = |result: Mutex<Option<_>>| result.into_inner().ok().flatten().expect("every item is worked on");
        results.into_iter().map(taken).collect()
    }
}

/// Does `work` on each index below `count`. It is not generic, so the pool's machinery is compiled once.
fn across_threads(count: usize, work: &(dyn Fn(usize) + Sync)) {
    start_threads();
    (0..count).into_par_iter().for_each(work);
}
