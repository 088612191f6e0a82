//! The one pool of threads.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// The stack that the limits on nesting fit into.
pub const NEEDED_STACK_BYTES: usize = 16 << 20;
/// The stack of each thread. Only the part that is used costs memory, but all of it counts against a cap on address space.
pub const STACK_BYTES: usize = NEEDED_STACK_BYTES + (4 << 20);
/// Work of fewer multiply-adds than this takes about as long as waking another thread.
const WORTHWHILE: usize = 1 << 21;

/// The pool of this process, or `None` if the system would not start its threads.
///
/// A run that has nothing to do side by side never pays for it. A fork, as in Python's `multiprocessing`, copies a pool
/// without its threads, so it starts its own.
fn pool() -> Option<&'static ThreadPool> {
    static POOL: Mutex<Option<(u32, Option<&ThreadPool>)>> = Mutex::new(None);
    let (mut known, process) = (POOL.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    known.take_if(|(owner, _)| *owner != process);
    let start = || ThreadPoolBuilder::new().stack_size(STACK_BYTES).build().ok().map(|pool| &*Box::leak(pool.into()));
    known.get_or_insert_with(|| (process, start())).1
}

/// Whether this thread belongs to a pool, which may be the caller's own.
fn is_pooled() -> bool {
    rayon::current_thread_index().is_some()
}

/// The number of threads that work is spread over.
pub fn count() -> usize {
    if is_pooled() { rayon::current_num_threads() } else { pool().map_or(1, ThreadPool::current_num_threads) }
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
    let spread = || (0..count).into_par_iter().for_each(work);
    if is_pooled() {
        return spread();
    }
    match pool() {
        Some(pool) => pool.install(spread),
        None => (0..count).for_each(work),
    }
}
