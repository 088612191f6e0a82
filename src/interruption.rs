//! How work is told to stop, and why.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::Instant;

/// Why work is stopped from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interruption {
    /// The time allowed is over.
    TimedOut = 1,
    /// The caller, or Ctrl-C, has cancelled it.
    Cancelled,
}

impl Interruption {
    /// What a reason says of it.
    pub fn clause(self) -> &'static str {
        match self {
            Self::TimedOut => "the timeout was reached",
            Self::Cancelled => "the check was cancelled",
        }
    }
}

/// What work looks at between its steps. Its clones share one state, which any thread or signal handler may raise.
#[derive(Clone, Debug, Default)]
pub struct Alarm {
    state: Arc<AtomicU8>,
    /// When it counts as raised, where there is no thread to raise it.
    deadline: Option<Instant>,
}

/// The state of an alarm that is not raised. Any other is an [`Interruption`].
const QUIET: u8 = 0;

impl Alarm {
    /// The same alarm, which also goes off at `deadline`.
    pub fn until(self, deadline: Option<Instant>) -> Self {
        Self { deadline, ..self }
    }

    /// Stops the work. The first reason stays.
    pub fn raise(&self, why: Interruption) {
        _ = self.state.compare_exchange(QUIET, why as u8, Ordering::Relaxed, Ordering::Relaxed);
    }

    /// Why the work is to stop, if it is.
    pub fn raised(&self) -> Option<Interruption> {
        let state = self.state.load(Ordering::Relaxed);
        let raised = [Interruption::TimedOut, Interruption::Cancelled].into_iter().find(|&why| why as u8 == state);
        raised.or_else(|| self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Interruption::TimedOut))
    }

    /// Makes it ready for other work.
    pub fn reset(&self) {
        self.state.store(QUIET, Ordering::Relaxed);
    }
}
