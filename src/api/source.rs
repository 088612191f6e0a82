//! What a model is loaded from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Error, Model, Options, brief};
use crate::audit::certificate::sha256;
use crate::model::{Inputs, Tables, file};
use crate::syntax::limits::MAX_FILE_BYTES;
use crate::syntax::{self, Diagnostic};

/// A spec or an SBML model, with all else that loading it needs. [`Model::load`] and [`Model::parse`] are its short forms.
///
/// ```
/// let spec = r#"(
///     parameters: {"rates": (csv: "rates.csv"), "scale": 1},
///     states: {"A": 1, "B": 0},
///     transitions: [(rules: ["A -> B"], rate: "scale * rates[2] * A")],
/// )"#;
/// let model = fluidcert::Source::text("decay", spec).table("rates.csv", "0.5\n2\n").set("scale", 3).load()?;
/// assert_eq!(model.states(), ["A", "B"]);
/// # Ok::<(), fluidcert::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Source {
    spec: Contents,
    tables: Vec<(String, String)>,
    pub(crate) sets: Vec<String>,
    properties: Option<Contents>,
    /// Whether a table that is not supplied is read from beside the spec.
    reads_tables: bool,
}

/// A file that is still to be read, or what is in one.
#[derive(Clone, Debug)]
enum Contents {
    File(PathBuf),
    Bytes { name: String, bytes: Arc<[u8]> },
}

impl Contents {
    fn path(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Bytes { name, .. } => Path::new(name),
        }
    }

    fn bytes(&self) -> Result<Arc<[u8]>, Diagnostic> {
        match self {
            Self::File(path) => Ok(file::bytes(path, MAX_FILE_BYTES)?.into()),
            Self::Bytes { bytes, .. } => file::within_limit(self.path(), bytes, MAX_FILE_BYTES).map(|()| bytes.clone()),
        }
    }

    /// Whether it can be read at once, as a pipe cannot, and is [plain](brief::is_plain).
    fn is_plain(&self) -> bool {
        let is_at_hand = match self {
            Self::File(path) => path.metadata().is_ok_and(|it| it.is_file() && it.len() <= brief::MAX_BYTES as u64),
            Self::Bytes { bytes, .. } => bytes.len() <= brief::MAX_BYTES,
        };
        is_at_hand && self.text().is_ok_and(|source| brief::is_plain(&source.text))
    }

    fn text(&self) -> Result<Arc<syntax::Source>, Diagnostic> {
        file::decoded(self.path(), &self.bytes()?)
    }
}

/// The file that a model came from.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Origin {
    /// Its path, or the name given to its text.
    pub name: String,
    /// The SHA-256 of its bytes.
    pub sha256: String,
}

impl Source {
    fn of(spec: Contents) -> Self {
        Self {
            reads_tables: matches!(spec, Contents::File(_)),
            spec,
            tables: Vec::new(),
            sets: Vec::new(),
            properties: None,
        }
    }

    /// The file at `path`, with its tables beside it. It is read by [`Self::load`].
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self::of(Contents::File(path.as_ref().to_owned()))
    }

    /// A text, or the bytes of a file in any encoding, which errors and certificates call `name`. It reads no file.
    pub fn text(name: impl Into<String>, text: impl AsRef<[u8]>) -> Self {
        Self::of(Contents::Bytes { name: name.into(), bytes: text.as_ref().into() })
    }

    /// Supplies the CSV text that the spec reads as `(csv: name)`. One that it never reads gets a warning.
    pub fn table(mut self, name: impl Into<String>, csv: impl Into<String>) -> Self {
        self.tables.push((name.into(), csv.into()));
        self
    }

    /// Overrides a parameter before the spec's own value is read. See [`Model::set`].
    pub fn set(mut self, name: &str, value: impl ToString) -> Self {
        self.sets.push(format!("{name}={}", value.to_string()));
        self
    }

    /// Takes the properties from this PRISM properties file, in place of the spec's own.
    pub fn properties_file(self, path: impl AsRef<Path>) -> Self {
        Self { properties: Some(Contents::File(path.as_ref().to_owned())), ..self }
    }

    /// The same for the text of such a file, which errors call `name`.
    pub fn properties_text(self, name: impl Into<String>, text: impl AsRef<[u8]>) -> Self {
        Self { properties: Some(Contents::Bytes { name: name.into(), bytes: text.as_ref().into() }), ..self }
    }

    /// Reads and checks the model.
    pub fn load(&self) -> Result<Model, Error> {
        self.load_within(&Options::new())
    }

    /// The same, unless the timeout or the cancelling in `options` comes first.
    pub fn load_within(&self, options: &Options) -> Result<Model, Error> {
        let source = self.clone();
        options.clock().for_work(|| self.is_brief()).run(&options.settings()?, move |_| source.read())
    }

    fn is_brief(&self) -> bool {
        self.properties.is_none() && self.sets.iter().all(|set| brief::is_plain(set)) && self.spec.is_plain()
    }

    /// Lets a text read its tables from beside the file that it is named after.
    pub(crate) fn with_tables_here(self) -> Self {
        Self { reads_tables: true, ..self }
    }

    fn read(&self) -> Result<Model, Error> {
        let (path, bytes) = (self.spec.path(), self.spec.bytes()?);
        let folder = if self.reads_tables { Tables::beside(path) } else { Tables::default() };
        let inputs = Inputs {
            spec: file::spec_in(path, &bytes)?,
            tables: self.tables.iter().fold(folder, |tables, (name, csv)| tables.supplied(name, csv.as_str())),
            sets: self.sets.clone(),
            properties: self.properties.as_ref().map(Contents::text).transpose()?,
            free: Vec::new(),
        };
        Model::new(inputs, Origin { name: path.to_string_lossy().into(), sha256: sha256(&bytes) })
    }
}
