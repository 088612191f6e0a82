//! Where the CSV files that a spec names come from: a folder, a certificate or memory.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::file;
use crate::syntax::limits::MAX_FILE_BYTES;
use crate::syntax::words::{cite, suggest};
use crate::syntax::{Diagnostic, Source, Text, printable};

/// CSV texts under the names that a spec gives them. The default has none, and never reads a file.
#[derive(Clone, Debug, Default)]
pub struct Tables {
    texts: BTreeMap<String, Arc<Source>>,
    /// Where to look for a name that has no text.
    folder: Option<PathBuf>,
    /// The names of those that a caller handed in, and so expects to be read.
    supplied: BTreeSet<String>,
    /// The names of those that came in a stored model.
    stored: BTreeSet<String>,
    /// One for each `(csv: ...)`. It stays empty if `--set` replaces that.
    readings: Vec<Arc<OnceLock<Reading>>>,
}

/// How one key read its file.
#[derive(Clone, Debug)]
pub struct Reading {
    /// The name or the path of the file.
    pub file: String,
    /// Such as `S[a in ages]`.
    pub key: String,
    /// What became of each row and column.
    pub account: String,
    /// Where that rests on more than the file and the spec say.
    pub warnings: Vec<Diagnostic>,
}

impl Tables {
    /// The files in `folder`.
    pub fn in_folder(folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..Self::default() }
    }

    /// The files beside the spec at `path`.
    pub fn beside(path: &Path) -> Self {
        Self::in_folder(path.parent().unwrap_or(Path::new("")))
    }

    /// Makes `text` the contents of `(csv: name)`, whatever a folder holds.
    pub fn with(mut self, name: &str, text: impl Into<String>) -> Self {
        self.insert(name, Source::new(name, text));
        self
    }

    /// The same for a text from a caller, who is warned if the spec never reads it.
    pub fn supplied(mut self, name: &str, text: impl Into<String>) -> Self {
        self.supplied.insert(name.to_owned());
        self.with(name, text)
    }

    /// The same for a text in a stored model. If it has two readings, it keeps the one that it was stored with.
    pub fn stored(mut self, name: &str, text: impl Into<String>) -> Self {
        self.stored.insert(name.to_owned());
        self.with(name, text)
    }

    pub(super) fn is_stored(&self, name: &str) -> bool {
        self.stored.contains(name)
    }

    /// A place for how a file is read, which is known only once its key is written out.
    pub(super) fn await_reading(&mut self) -> Arc<OnceLock<Reading>> {
        let reading = Arc::default();
        self.readings.push(Arc::clone(&reading));
        reading
    }

    /// In a loaded model, how each key read its file.
    pub fn readings(&self) -> impl Iterator<Item = &Reading> {
        self.readings.iter().filter_map(|reading| reading.get())
    }

    /// Says that under `-v`.
    pub(super) fn log_readings(&self) {
        for Reading { file, key, account, .. } in self.readings() {
            log::info!("{}", printable(&format!("{} is read from `{file}`: {account}", cite(key))));
        }
    }

    /// The warnings of the readings, and one for each table that was supplied with those `available` and is not here.
    pub(super) fn warnings(&self, available: &Self) -> Vec<Diagnostic> {
        let unread = available.supplied.iter().filter(|name| !self.texts.contains_key(*name)).map(|name| {
            let warning = Diagnostic::new(format!("the table {} is supplied, and the spec never reads it", cite(name)));
            warning.hint(suggest(name, "tables that it reads", self.texts().map(|(name, _)| name)))
        });
        self.readings().flat_map(|reading| reading.warnings.clone()).chain(unread).collect()
    }

    /// Each name that has a text, in order, with that text.
    pub fn texts(&self) -> impl Iterator<Item = (&str, &Source)> {
        self.texts.iter().map(|(name, source)| (name.as_str(), &**source))
    }

    pub(super) fn insert(&mut self, name: &str, source: Arc<Source>) {
        self.texts.insert(name.to_owned(), source);
    }

    /// The text that is held under `name`.
    pub(super) fn held(&self, name: &str) -> Option<Arc<Source>> {
        self.texts.get(name).cloned()
    }

    /// The text of the table that `name` names.
    pub(super) fn read(&self, name: &Text) -> Result<Arc<Source>, Diagnostic> {
        if let Some(source) = self.held(&name.content) {
            return Ok(source);
        }
        let Some(folder) = &self.folder else {
            let error = Diagnostic::new(format!("the table {} was not supplied with the spec", cite(&name.content)));
            return Err(error.at(&name.place).hint(suggest(
                &name.content,
                "tables",
                self.texts().map(|(name, _)| name),
            )));
        };
        let path = folder.join(&name.content);
        // Reading a pipe or a device could wait for ever.
        if !path.is_file() {
            let error = Diagnostic::new(format!("there is no file `{}`", path.display())).at(&name.place);
            return Err(error.hint("the path of a table starts from the spec's folder"));
        }
        file::text(&path, MAX_FILE_BYTES).map_err(|error| error.at(&name.place))
    }
}
