//! The command line as a whole process.

use std::io::Write;

use super::{INTERNAL_ERROR, exit_code, output};
use crate::Error;

/// Runs the process's own command line, and ends it.
pub fn run_and_exit() -> ! {
    exit_on_panic();
    exit(exit_code(std::env::args_os()))
}

/// Makes a panic in any thread end the process as an internal error. An optimised build cannot catch one.
fn exit_on_panic() {
    let describe = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        describe(panic);
        output::complain(&Error::internal());
        std::process::exit(INTERNAL_ERROR.into());
    }));
}

/// Ends the process without the allocator's tidying up, which the system is about to do anyway.
fn exit(code: u8) -> ! {
    _ = std::io::stdout().flush();
    #[cfg(unix)]
    // SAFETY: nothing is left in a buffer, and every file is in its place.
    unsafe {
        libc::_exit(code.into())
    }
    #[cfg(not(unix))]
    std::process::exit(code.into())
}

#[cfg(test)]
mod tests {
    /// The test runs itself again, as the process that panics.
    #[test]
    fn a_panic_on_another_thread_is_an_internal_error() {
        const CHILD: &str = "FLUIDCERT_TEST_PANICS";
        if std::env::var_os(CHILD).is_some() {
            super::exit_on_panic();
            _ = std::thread::spawn(|| panic!("asked to panic")).join();
            return;
        }
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let output = child.args(["a_panic_on_another_thread", "--nocapture"]).env(CHILD, "").output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(70), "{errors}");
        assert!(errors.contains("asked to panic") && errors.contains("failed internally"), "{errors}");
    }
}
