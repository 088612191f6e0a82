//! Threads for a forked process.
//!
//! A fork, as in Python's `multiprocessing`, copies the global pool without its threads, and work that is given to it
//! would wait for ever.

use std::sync::OnceLock;

use super::Error;
use crate::refine::Settings;

/// The first process that did any work, and so the only one in which the global pool can have threads.
static OWNER: OnceLock<u32> = OnceLock::new();

/// The same `work`, which in a forked process runs on a pool of its own, with stacks of `stack_bytes`.
pub fn with_live_threads<T: Send>(
    stack_bytes: usize,
    work: impl FnOnce(&Settings) -> Result<T, Error> + Send,
) -> impl FnOnce(&Settings) -> Result<T, Error> + Send {
    move |settings| {
        if *OWNER.get_or_init(std::process::id) == std::process::id() {
            return work(settings);
        }
        let pool = rayon::ThreadPoolBuilder::new().stack_size(stack_bytes).build().map_err(|_| Error::internal())?;
        pool.install(|| work(settings))
    }
}
