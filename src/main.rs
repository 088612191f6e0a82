//! The `fluidcert` binary.

fn main() -> std::process::ExitCode {
    fluidcert::run(std::env::args_os())
}
