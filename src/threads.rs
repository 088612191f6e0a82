//! The one pool of threads.

use std::sync::{Mutex, Once, PoisonError};

use rayon::prelude::*;

/// The stack of the main thread. The limits on nesting fit into a quarter of it. Only the part that is used costs memory.
pub const STACK_BYTES: usize = 64 << 20;
/// Work of fewer multiply-adds than this takes about as long as waking another thread.
const WORTHWHILE: usize = 1 << 21;

/// Starts the pool, unless there is one. A run that has nothing to do side by side never pays for it.
pub fn start_threads() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| _ = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES / 4).build_global());
}

/// The results of `work` on each index below `count`, in order. They take roughly `cost` multiply-adds in all.
pub fn map<R: Send>(count: usize, cost: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    if count <= 1 || cost < WORTHWHILE {
        return (0..count).map(work).collect();
    }
    let results = Slots::new(count);
    each(count, &|index| results.fill(index, work(index)));
    results.into_values()
}

/// A place for each of some results, which any thread may fill.
pub struct Slots<R>(Vec<Mutex<Option<R>>>);

impl<R> Slots<R> {
    /// So many empty ones.
    pub fn new(count: usize) -> Self {
        Self((0..count).map(|_| Mutex::new(None)).collect())
    }

    /// Puts `result` at `index`, in place of any that is there.
    pub fn fill(&self, index: usize, result: R) {
        *self.0[index].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
    }

    /// The results in order, once each place is filled.
    pub fn into_values(self) -> Vec<R> {
        self.0.into_iter().map(|slot| slot.into_inner().ok().flatten().expect("every index is worked on")).collect()
    }
}

/// This is not generic, so the pool's machinery is compiled once.
fn each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    start_threads();
    (0..count).into_par_iter().for_each(work);
}
