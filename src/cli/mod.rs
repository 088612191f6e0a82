//! Arguments, one file for each command, and exit codes.

mod arguments;
mod check;
mod completions;
mod curve;
mod export;
mod flow;
mod import;
mod options;
mod output;
mod report;
mod simulate;
mod test;
mod verify;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;

use self::arguments::{Arguments, Command};
use self::output::Status;
use crate::syntax::Diagnostic;

/// What a command ends with.
type Finished = Result<Status, Diagnostic>;

/// The exit code of a bug in this program.
const INTERNAL_ERROR: u8 = 70;

/// Runs the command line `arguments`, of which the first is the program's name, and gives its exit code.
///
/// Results go to standard output, and progress, logs and errors to standard error.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(error) => {
            _ = error.print();
            return ExitCode::from(if error.use_stderr() { 2 } else { 0 });
        }
    };
    arguments.start_logging();
    // A larger stack on this thread is cheaper than a new thread.
    let work = std::panic::AssertUnwindSafe(|| dispatch(&arguments));
    match stacker::grow(crate::flow::STACK_BYTES, || std::panic::catch_unwind(work)) {
        Ok(Ok(status)) => ExitCode::from(status.code()),
        Ok(Err(error)) => {
            output::complain(&error);
            ExitCode::from(2)
        }
        Err(_) => {
            output::complain(
                &Diagnostic::new("fluidcert failed internally, and gives no result")
                    .hint("please report this, with the spec"),
            );
            ExitCode::from(INTERNAL_ERROR)
        }
    }
}

fn dispatch(arguments: &Arguments) -> Finished {
    let output = &output::Output::new(arguments.json, arguments.quiet);
    match &arguments.command {
        Command::Check(command) => command.run(output),
        Command::Flow(command) => command.run(output),
        Command::Simulate(command) => command.run(output),
        Command::Export(command) => command.run(output),
        Command::Curve(command) => command.run(output),
        Command::Report(command) => command.run(output),
        Command::Verify(command) => command.run(output),
        Command::Test(command) => command.run(output),
        Command::Completions(command) => command.run(output),
        Command::Import(command) => command.run(output),
    }
}
