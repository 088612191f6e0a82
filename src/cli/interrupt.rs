//! Ctrl-C cancels the work, so that what is proved so far is printed. A second one ends the process.

use std::sync::OnceLock;

use crate::Cancel;

/// What the handler cancels. It serves one run of the command line at a time.
static CURRENT: OnceLock<Cancel> = OnceLock::new();

/// Catches Ctrl-C for as long as it lives, and then puts back the handler that was there.
pub struct Interrupt {
    /// It is cancelled by the first Ctrl-C.
    pub cancel: Cancel,
    #[cfg(unix)]
    previous: libc::sigaction,
}

#[cfg(unix)]
extern "C" fn on_signal(_: libc::c_int) {
    // Only atomic operations, which are safe in a signal handler.
    CURRENT.get().into_iter().for_each(Cancel::cancel);
}

impl Interrupt {
    /// Starts to catch it.
    pub fn catch() -> Self {
        let cancel = CURRENT.get_or_init(Cancel::new).clone();
        cancel.0.reset();
        Self {
            cancel,
            #[cfg(unix)]
            // SAFETY: all zeros is a valid `sigaction`, both pointers are to live ones, and the handler is signal-safe.
            previous: unsafe {
                let (mut action, mut previous): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
                action.sa_sigaction = on_signal as extern "C" fn(libc::c_int) as libc::sighandler_t;
                action.sa_flags = libc::SA_RESETHAND | libc::SA_RESTART;
                libc::sigaction(libc::SIGINT, &action, &mut previous);
                previous
            },
        }
    }
}

#[cfg(unix)]
impl Drop for Interrupt {
    fn drop(&mut self) {
        // SAFETY: this is the action that the system gave.
        unsafe { libc::sigaction(libc::SIGINT, &self.previous, std::ptr::null_mut()) };
    }
}
