//! Where the CSV files that a spec names come from: a folder, a certificate or memory.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::file;
use crate::syntax::limits::MAX_FILE_BYTES;
use crate::syntax::words::{cite, suggest};
use crate::syntax::{Diagnostic, Source, Text};

/// CSV texts under the names that a spec gives them. The default has none, and never reads a file.
#[derive(Clone, Debug, Default)]
pub struct Tables {
    texts: BTreeMap<String, Arc<Source>>,
    /// Where to look for a name that has no text.
    folder: Option<PathBuf>,
}

impl Tables {
    /// The files in `folder`.
    pub fn in_folder(folder: impl Into<PathBuf>) -> Self {
        Self { texts: BTreeMap::new(), folder: Some(folder.into()) }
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
