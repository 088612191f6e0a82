//! Standard output, standard error, files and exit codes.

use std::io::{ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tempfile::NamedTempFile;

use crate::audit::Record;
use crate::refine::{Progress, Verdict};
use crate::syntax::Diagnostic;

/// How a command went, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    /// Everything holds.
    Holds,
    /// Nothing fails, but something is undecided or too wide.
    Open,
    /// Something does not hold.
    Fails,
}

impl Status {
    /// The exit code.
    pub fn code(self) -> u8 {
        match self {
            Self::Holds => 0,
            Self::Fails => 1,
            Self::Open => 3,
        }
    }

    /// Of a result that has no verdict, and is too wide if it has a `reason`.
    pub fn of_width<T>(reason: Option<&T>) -> Self {
        if reason.is_some() { Self::Open } else { Self::Holds }
    }

    /// The worst of some results.
    pub fn of(records: &[Record]) -> Self {
        let one = |record: &Record| match record.verdict {
            Some(Verdict::False | Verdict::Mixed) => Self::Fails,
            Some(Verdict::Undecided) => Self::Open,
            _ => Self::of_width(record.reason.as_ref()),
        };
        records.iter().map(one).max().unwrap_or(Self::Holds)
    }
}

/// Where results and progress go.
pub struct Output {
    /// Whether results are JSON.
    pub json: bool,
    bar: Option<ProgressBar>,
}

/// Prints an error.
pub fn complain(error: &Diagnostic) {
    _ = writeln!(std::io::stderr(), "{error}");
}

impl Output {
    /// With a progress bar if standard error is a terminal.
    pub fn new(json: bool, quiet: bool) -> Self {
        let shown = !quiet && std::io::stderr().is_terminal();
        let style = || {
            ProgressStyle::with_template("{elapsed:>4} [{bar:30}] {msg}").map(|style| style.progress_chars("=> ")).ok()
        };
        Self {
            json,
            bar: shown
                .then(style)
                .flatten()
                .map(|style| ProgressBar::with_draw_target(Some(1000), ProgressDrawTarget::stderr()).with_style(style)),
        }
    }

    /// What moves the bar. A short run never shows it.
    pub fn progress(&self) -> Option<Progress> {
        let bar = self.bar.clone()?;
        Some(Progress(Arc::new(move |stage: &str, done: f64| {
            if bar.elapsed() > Duration::from_millis(400) && done.is_finite() {
                bar.set_message(stage.to_owned());
                bar.set_position((done.clamp(0.0, 1.0) * 1000.0) as u64);
            }
        })))
    }

    /// Writes to standard output, with styles only on a terminal. A closed pipe is no error.
    pub fn print(&self, text: &str) -> Result<(), Diagnostic> {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
        let mut out = anstream::stdout().lock();
        match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Diagnostic::new(format!("cannot write the output: {error}")))
            }
            _ => Ok(()),
        }
    }
}

impl Output {
    /// Writes `text` unchanged to a file if there is one, and else to standard output.
    pub fn deliver(&self, destination: Option<Destination>, text: &str) -> Result<(), Diagnostic> {
        destination.map_or_else(|| self.print(text), |destination| destination.write(text.as_bytes()))
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// A file that is to be written whole or not at all. It is opened first, so that a bad path shows before a long run.
pub struct Destination {
    path: PathBuf,
    /// `None` for a device or a pipe, which cannot be replaced.
    draft: Option<NamedTempFile>,
}

fn unwritable(path: &Path, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("cannot write `{}`: {cause}", path.display()))
        .hint("give a file in a folder that exists and can be written")
}

impl Destination {
    /// Prepares to write `path`, which must be none of the `inputs`.
    pub fn open(path: &Path, inputs: &[&Path]) -> Result<Self, Diagnostic> {
        let (target, existing) = (path.canonicalize().unwrap_or_else(|_| path.to_owned()), path.metadata().ok());
        if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == target)) {
            return Err(unwritable(path, "it is an input").hint("choose another name"));
        }
        match &existing {
            Some(existing) if existing.is_dir() => return Err(unwritable(path, "it is a folder")),
            Some(existing) if !existing.is_file() => return Ok(Self { path: path.to_owned(), draft: None }),
            Some(existing) if existing.permissions().readonly() => return Err(unwritable(path, "it is read-only")),
            _ => {}
        }
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let draft =
            tempfile::Builder::new().prefix(".fluidcert").make_in(folder, |path| std::fs::File::create_new(path));
        let draft = draft.map_err(|error| unwritable(path, error.kind()))?;
        if let Some(existing) = existing {
            draft.as_file().set_permissions(existing.permissions()).map_err(|error| unwritable(path, error))?;
        }
        Ok(Self { path: target, draft: Some(draft) })
    }

    /// The same for a flag that may be absent.
    pub fn optional(path: Option<&Path>, input: &Path) -> Result<Option<Self>, Diagnostic> {
        path.map(|path| Self::open(path, &[input])).transpose()
    }

    /// Puts `contents` in place.
    pub fn write(self, contents: &[u8]) -> Result<(), Diagnostic> {
        let written = match self.draft {
            None => std::fs::write(&self.path, contents),
            Some(mut draft) => draft
                .write_all(contents)
                .and_then(|()| draft.as_file().sync_all())
                .and_then(|()| draft.persist(&self.path).map(drop).map_err(|failure| failure.error)),
        };
        written.map_err(|error| unwritable(&self.path, error))
    }
}
