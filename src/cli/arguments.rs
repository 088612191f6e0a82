//! The commands, and the flags that they all take.

use clap::{ArgAction, Parser, Subcommand};
use log::LevelFilter;

/// Proved answers to CSL questions about one agent in a large population
#[derive(Debug, Parser)]
#[command(name = "fluidcert", version, max_term_width = 110, after_help = AFTER)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print JSON
    #[arg(long, global = true, display_order = 900)]
    pub json: bool,
    /// Log more to standard error; repeat for yet more (RUST_LOG works too)
    #[arg(short, long, global = true, action = ArgAction::Count, display_order = 901)]
    verbose: u8,
    /// Show no progress and no logs
    #[arg(short, long, global = true, conflicts_with = "verbose", display_order = 902)]
    pub quiet: bool,
}

const AFTER: &str = "Example:
  fluidcert check specs/sirs.ron --from S --formula 'P>0.9 [ F<=5 I ]'

Exit codes:
  0  every formula is true, and every value is as narrow as asked
  1  a formula is false or mixed
  2  bad input or usage
  3  none is false, but one is undecided or too wide

Ctrl-C prints what is proved so far, and exits with 130.";

/// A command.
// Only the flags of the one that is run are set up.
#[derive(Debug, Subcommand)]
#[command(defer = true)]
pub enum Command {
    #[command(about = super::check::ABOUT)]
    Check(super::check::Check),
    #[command(about = super::flow::ABOUT)]
    Flow(super::flow::Flow),
    #[command(about = super::curve::ABOUT)]
    Curve(super::curve::Curve),
    #[command(about = super::report::ABOUT)]
    Report(super::report::Report),
    #[command(about = super::verify::ABOUT)]
    Verify(super::verify::Verify),
    #[command(about = super::test::ABOUT)]
    Test(super::test::Test),
    #[command(about = super::simulate::ABOUT)]
    Simulate(super::simulate::Simulate),
    #[command(about = super::export::ABOUT)]
    Export(super::export::Export),
    #[command(about = super::import::ABOUT)]
    Import(super::import::Import),
    #[command(about = super::completions::ABOUT)]
    Completions(super::completions::Completions),
}

impl Arguments {
    /// Sets up `log` as the flags and `RUST_LOG` ask.
    pub fn start_logging(&self) {
        let levels = [LevelFilter::Warn, LevelFilter::Info, LevelFilter::Debug, LevelFilter::Trace];
        if !self.quiet {
            let mut logger = env_logger::Builder::new();
            _ = logger
                .filter_level(levels[usize::from(self.verbose).min(3)])
                .parse_default_env()
                .format_target(false)
                .try_init();
        }
    }
}
