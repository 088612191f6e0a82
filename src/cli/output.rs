//! Standard output, standard error and the progress bar.

use std::cell::OnceCell;
use std::io::{ErrorKind, IsTerminal, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::destination::Destination;
use super::interrupt::Interrupt;
use crate::Options;
use crate::api::clock::Patience;
use crate::syntax::Diagnostic;

/// Where results, warnings and progress go.
pub struct Output {
    /// Whether results are JSON.
    pub json: bool,
    quiet: bool,
    bar: Option<ProgressBar>,
    interrupt: OnceCell<Interrupt>,
}

/// Prints an error.
pub fn complain(error: &impl std::fmt::Display) {
    _ = writeln!(std::io::stderr(), "{error}");
}

impl Output {
    /// With a progress bar if standard error is a terminal.
    pub fn new(json: bool, quiet: bool) -> Self {
        let shown = !quiet && std::io::stderr().is_terminal();
        let style = shown.then(|| ProgressStyle::with_template("{elapsed:>4} [{bar:30}] {msg}").ok()).flatten();
        let bar = |style: ProgressStyle| {
            ProgressBar::with_draw_target(Some(1000), ProgressDrawTarget::stderr())
                .with_style(style.progress_chars("=> "))
        };
        Self { json, quiet, bar: style.map(bar), interrupt: OnceCell::new() }
    }

    /// `options` that move the bar, and that Ctrl-C cancels from now on. A short run never shows the bar.
    pub fn attend(&self, options: Options) -> Options {
        let mut options = options.cancel(&self.interrupt.get_or_init(Interrupt::catch).cancel);
        options.patience = Patience::WaitIfBrief;
        let Some(bar) = self.bar.clone() else { return options };
        options.progress(move |stage: &str, done: f64| {
            if bar.elapsed() > Duration::from_millis(400) && done.is_finite() && !bar.is_finished() {
                bar.set_message(stage.to_owned());
                bar.set_position((done.clamp(0.0, 1.0) * 1000.0) as u64);
            }
        })
    }

    /// Whether Ctrl-C has been pressed.
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.get().is_some_and(|interrupt| interrupt.cancel.is_cancelled())
    }

    /// Prints a remark on standard error, unless it is to be quiet.
    pub fn remark(&self, text: &str) {
        if !self.quiet {
            self.bar.as_ref().map_or_else(|| complain(&text), |bar| bar.suspend(|| complain(&text)));
        }
    }

    /// Prints the warnings beside some results, likewise.
    pub fn warn(&self, warnings: Vec<String>) {
        warnings.into_iter().for_each(|warning| self.remark(&Diagnostic::new(warning).as_warning()));
    }

    /// Writes to standard output, with styles only on a terminal. A closed pipe is no error.
    pub fn print(&self, text: &str) -> Result<(), Diagnostic> {
        self.send(anstream::stdout().lock(), text)
    }

    /// Prints one of two forms of a result.
    pub fn result(&self, json: impl FnOnce() -> String, text: impl FnOnce() -> String) -> Result<(), Diagnostic> {
        self.print(&if self.json { json() } else { text() })
    }

    /// Writes `text` unchanged to a file if there is one, and else to standard output.
    ///
    /// After Ctrl-C the file stays as it was, and the partial result is printed.
    pub fn deliver(&self, destination: Option<Destination>, text: &str) -> Result<(), Diagnostic> {
        match destination.filter(|_| !self.is_interrupted()) {
            Some(destination) => destination.write(text.as_bytes()),
            None => self.send(std::io::stdout().lock(), text),
        }
    }

    fn send(&self, mut out: impl Write, text: &str) -> Result<(), Diagnostic> {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
        match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Diagnostic::new(format!("cannot write the output: {error}")))
            }
            _ => Ok(()),
        }
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
