//! Files that are written whole or not at all, and `-` for the standard streams.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::model::file;
use crate::syntax::Diagnostic;

/// What errors and certificates call standard input.
pub const STANDARD_INPUT: &str = "-";

/// Whether `path` stands for standard input or output. A file of that name is `./-`.
pub fn is_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The bytes of a file or of standard input, up to `limit`.
pub fn read(path: &Path, limit: usize) -> Result<Vec<u8>, Diagnostic> {
    if !is_stream(path) {
        return file::bytes(path, limit);
    }
    let mut bytes = Vec::new();
    let read = std::io::stdin().lock().take(limit as u64 + 1).read_to_end(&mut bytes);
    read.map_err(|error| Diagnostic::new(format!("cannot read standard input: {error}")))?;
    file::within_limit(path, &bytes, limit).map(|()| bytes)
}

/// A file to write. It is tried first, so that a bad path shows before a long run.
///
/// Its draft exists only while it is written, so a run that is ended in any way leaves none behind.
pub struct Destination {
    path: PathBuf,
    /// Whether it is a device or a pipe, which cannot be replaced.
    in_place: bool,
}

fn unwritable(path: &Path, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("cannot write `{}`: {cause}", path.display()))
        .hint("give a file in a folder that exists and can be written")
}

/// An empty file beside `target`, with the permissions that `target` has.
fn draft(target: &Path) -> std::io::Result<NamedTempFile> {
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let draft =
        tempfile::Builder::new().prefix(".fluidcert").make_in(folder, |path| std::fs::File::create_new(path))?;
    if let Ok(existing) = target.metadata() {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    Ok(draft)
}

impl Destination {
    /// Prepares to write `path`, which must be none of the `inputs`.
    pub fn open(path: &Path, inputs: &[&Path]) -> Result<Self, Diagnostic> {
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == target)) {
            return Err(unwritable(path, "it is an input").hint("choose another name"));
        }
        match path.metadata() {
            Ok(existing) if existing.is_dir() => Err(unwritable(path, "it is a folder")),
            Ok(existing) if !existing.is_file() => Ok(Self { path: path.to_owned(), in_place: true }),
            Ok(existing) if existing.permissions().readonly() => Err(unwritable(path, "it is read-only")),
            _ => match draft(&target) {
                Ok(_) => Ok(Self { path: target, in_place: false }),
                Err(error) => Err(unwritable(path, error.kind())),
            },
        }
    }

    /// The same for a flag that may be absent. `None` stands for standard output.
    pub fn optional(path: Option<&Path>, inputs: &[&Path]) -> Result<Option<Self>, Diagnostic> {
        path.filter(|path| !is_stream(path)).map(|path| Self::open(path, inputs)).transpose()
    }

    /// Puts `contents` in place.
    pub fn write(self, contents: &[u8]) -> Result<(), Diagnostic> {
        let replace = || {
            let mut draft = draft(&self.path)?;
            draft.write_all(contents)?;
            draft.as_file().sync_all()?;
            draft.persist(&self.path).map(drop).map_err(|failure| failure.error)
        };
        let written = if self.in_place { std::fs::write(&self.path, contents) } else { replace() };
        written.map_err(|error| unwritable(&self.path, error))
    }
}
