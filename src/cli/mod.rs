//! Arguments, one file for each command, and exit codes.

mod arguments;
mod bless;
mod check;
mod completions;
mod curve;
mod destination;
mod export;
mod flow;
mod import;
mod interrupt;
mod options;
mod output;
mod process;
mod report;
mod simulate;
mod test;
mod verify;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;

use self::arguments::{Arguments, Command};
use self::output::Output;
pub use self::process::run_and_exit;
use crate::api::clock::sheltered;
use crate::audit::json;
use crate::{Error, ErrorKind, Status};

/// What a command ends with.
type Finished = Result<Status, Error>;

/// The exit codes besides those of a [`Status`]: bad input, a bug in this program, and Ctrl-C.
const BAD_INPUT: u8 = 2;
const INTERNAL_ERROR: u8 = 70;
const INTERRUPTED: u8 = 130;

fn code(status: Status) -> u8 {
    match status {
        Status::Holds => 0,
        Status::Fails => 1,
        Status::Open => 3,
    }
}

/// Runs the command line `arguments`, of which the first is the program's name, and gives its exit code.
///
/// Results go to standard output, and progress, logs and errors to standard error.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    exit_code(arguments).into()
}

fn exit_code(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(error) => {
            _ = error.print();
            return if error.use_stderr() { BAD_INPUT } else { 0 };
        }
    };
    arguments.start_logging();
    let output = Output::new(arguments.json, arguments.quiet);
    let code = sheltered(|| dispatch(&arguments, &output)).map_or_else(|error| fail(&arguments, &output, &error), code);
    if output.is_interrupted() && code != INTERNAL_ERROR { INTERRUPTED } else { code }
}

/// Reports an error, and gives its exit code.
fn fail(arguments: &Arguments, output: &Output, error: &Error) -> u8 {
    output::complain(error);
    match error.kind() {
        ErrorKind::Input => BAD_INPUT,
        ErrorKind::Internal => INTERNAL_ERROR,
        ErrorKind::Stopped => {
            if output.json {
                _ = output.print(&nothing(&arguments.command, error.message()));
            }
            code(Status::Open)
        }
    }
}

/// The JSON of a command that was stopped before it had any result. It keeps the fields that hold the results.
fn nothing(command: &Command, message: &str) -> String {
    let mut fields = match command {
        Command::Flow(flow) => {
            let mut fields = serde_json::json!(flow.asked().times());
            (fields["states"], fields["bits"]) = (serde_json::json!({}), 53.into());
            fields
        }
        Command::Curve(_) => serde_json::json!({"axis": null, "curves": []}),
        Command::Verify(_) => {
            serde_json::json!({"status": "undecided", "claims": 0, "confirmed": 0, "bits": 0, "first_failure": null})
        }
        _ => serde_json::json!({"results": []}),
    };
    fields["reason"] = serde_json::json!({"kind": "limit", "message": message, "suggestions": []});
    json::document(&fields)
}

fn dispatch(arguments: &Arguments, output: &Output) -> Finished {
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
