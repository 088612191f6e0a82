//! Arguments, commands and exit codes.

/// Runs the command line `arguments`, whose first item is the program's name.
pub fn run(_arguments: impl IntoIterator<Item = std::ffi::OsString>) -> std::process::ExitCode {
    unimplemented!()
}
