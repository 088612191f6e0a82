//! How work is told to stop, and why.

use std::sync::atomic::{AtomicU8, AtomicU32, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

/// A clock that is moved by work alone, so that a test of a timeout ends alike on any machine.
struct WorkClock {
    start: Instant,
    /// How far each look at an alarm moves it.
    tick: Duration,
    looks: AtomicU32,
}

/// There is one only where `FLUIDCERT_TEST_TICK` gives its tick, in microseconds.
static WORK_CLOCK: LazyLock<Option<WorkClock>> = LazyLock::new(|| {
    let tick = Duration::from_micros(std::env::var("FLUIDCERT_TEST_TICK").ok()?.parse::<u32>().ok()?.into());
    Some(WorkClock { start: Instant::now(), tick, looks: AtomicU32::new(0) })
});

/// The time by which every timeout is measured.
pub fn now() -> Instant {
    WORK_CLOCK
        .as_ref()
        .map_or_else(Instant::now, |clock| clock.start + clock.tick * clock.looks.load(Ordering::Relaxed))
}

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

    /// Whether work that has just made a step is to stop.
    pub fn stops_work(&self) -> bool {
        WORK_CLOCK.iter().for_each(|clock| _ = clock.looks.fetch_add(1, Ordering::Relaxed));
        self.raised().is_some()
    }

    /// Why the work is to stop, if it is.
    pub fn raised(&self) -> Option<Interruption> {
        let state = self.state.load(Ordering::Relaxed);
        let raised = [Interruption::TimedOut, Interruption::Cancelled].into_iter().find(|&why| why as u8 == state);
        raised.or_else(|| self.deadline.filter(|&deadline| now() >= deadline).map(|_| Interruption::TimedOut))
    }

    /// Makes it ready for other work.
    pub fn reset(&self) {
        self.state.store(QUIET, Ordering::Relaxed);
    }
}
