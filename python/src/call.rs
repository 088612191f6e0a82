//! Runs work without the interpreter's lock, stops it on a signal, and turns its failures into exceptions.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use fluidcert::{Cancel, Error, ErrorKind};
use pyo3::prelude::*;
use serde_json::Value;

pyo3::import_exception!(fluidcert._errors, InputError);
pyo3::import_exception!(fluidcert._errors, InternalError);
pyo3::import_exception!(fluidcert._errors, StoppedError);

/// How often signals are looked for: too soon for a person to notice, and too seldom to slow other threads.
const TICK: Duration = Duration::from_millis(50);
/// As much as a program's main thread has, since a model is dropped outside the library's own stacks.
const STACK_BYTES: usize = 8 << 20;

/// Does `work` on another thread. If a signal handler raises, as on Ctrl-C, so does this, and `cancel` ends the work.
pub fn interruptibly<T: Send + 'static>(
    py: Python<'_>,
    cancel: &Cancel,
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let (sender, mut receiver) = mpsc::channel();
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || _ = sender.send(work()))?;
    loop {
        // A receiver may be sent to a thread, but not shared with one, so it is lent exclusively.
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(TICK)) {
            Ok(result) => return result.map_err(|error| exception(&error)),
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| cancel.cancel())?,
            // Only a panic drops the sender unused.
            Err(RecvTimeoutError::Disconnected) => {
                return Err(InternalError::new_err("fluidcert failed internally, and gives no result"));
            }
        }
    }
}

/// The same for work whose result is JSON.
pub fn for_json(
    py: Python<'_>,
    cancel: &Cancel,
    work: impl FnOnce() -> Result<Value, Error> + Send + 'static,
) -> PyResult<String> {
    interruptibly(py, cancel, move || Ok(work()?.to_string()))
}

fn exception(error: &Error) -> PyErr {
    let parts = (error.to_string(), error.message().to_owned(), error.place(), error.hint().map(str::to_owned));
    match error.kind() {
        ErrorKind::Input => InputError::new_err(parts),
        ErrorKind::Stopped => StoppedError::new_err(parts),
        _ => InternalError::new_err(parts),
    }
}
