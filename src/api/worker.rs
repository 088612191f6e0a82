//! A thread that does work for a caller who must be able to leave it behind.
//!
//! Starting a thread, and a heap for it, costs as much as a small question. So each caller keeps its worker.

use std::any::Any;
use std::cell::Cell;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use super::Error;
use super::clock::sheltered;
use crate::threads::STACK_BYTES;

/// What work gives, with its type hidden, so that this file is compiled once.
pub type Done = Result<Box<dyn Any + Send>, Error>;
/// A piece of work.
pub type Work = Box<dyn FnOnce() -> Done + Send>;

thread_local! {
    /// This thread's worker, while it has nothing to do.
    static IDLE: Cell<Option<Worker>> = const { Cell::new(None) };
}

/// The two ends by which a thread is reached. It ends once they are dropped and its work is done.
pub struct Worker {
    work: Sender<Work>,
    done: Receiver<Done>,
    /// The process that has the thread.
    process: u32,
}

impl Worker {
    /// A worker with nothing to do, unless the system will not start a thread.
    pub fn hire() -> Option<Self> {
        Self::idle().or_else(Self::start)
    }

    /// Sets it to `work`.
    pub fn begin(&self, work: Work) -> Result<(), Error> {
        self.work.send(work).map_err(|_| Error::internal())
    }

    /// The result, if it comes within `patience`.
    pub fn wait(&self, patience: Duration) -> Option<Done> {
        match self.done.recv_timeout(patience) {
            Ok(done) => Some(done),
            Err(RecvTimeoutError::Disconnected) => Some(Err(Error::internal())),
            Err(RecvTimeoutError::Timeout) => None,
        }
    }

    /// Keeps a worker that has handed in its result, for this thread's next piece of work.
    pub fn keep(self) {
        _ = IDLE.try_with(|idle| idle.set(Some(self)));
    }

    fn idle() -> Option<Self> {
        let worker = IDLE.try_with(Cell::take).ok()??;
        if worker.process == std::process::id() {
            return Some(worker);
        }
        // A fork has copied it without its thread, which may have held a lock on the channels.
        std::mem::forget(worker);
        None
    }

    fn start() -> Option<Self> {
        let ((work, orders), (results, done)) = (mpsc::channel::<Work>(), mpsc::channel());
        let serve = move || orders.into_iter().for_each(|work| _ = results.send(sheltered(work)));
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(serve).ok()?;
        Some(Self { work, done, process: std::process::id() })
    }
}
