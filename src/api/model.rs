//! A loaded model, and the same as one JSON text.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::clock::{Clock, sheltered};
use super::source::Origin;
use super::{Error, Question, Source, brief, warnings};
use crate::audit::Spread;
use crate::audit::json::{self, Named};
use crate::model::{self, Inputs, Loaded, Tables, Task};
use crate::refine::Settings;
use crate::report::text;
use crate::syntax::{self, Diagnostic};

/// A checked population model. It never changes, is cheap to clone, and may be shared between threads.
///
/// ```
/// use fluidcert::{Model, Options};
///
/// let model = Model::load("specs/sirs.ron")?.set("beta", "2.9..3.1")?;
/// let flow = model.flow(10, &Options::new())?;
/// let (lo, hi) = flow.amount("I").unwrap().to_f64();
/// assert!(0.0 < lo && hi < 0.2);
/// # Ok::<(), fluidcert::Error>(())
/// ```
#[derive(Clone)]
pub struct Model {
    pub(crate) loaded: Arc<Loaded>,
    pub(crate) inputs: Arc<Inputs>,
    pub(crate) origin: Arc<Origin>,
    /// The swept names and their values, if it is one point of a sweep.
    pub(crate) point: Option<Named<String>>,
}

/// A model as [`Model::to_json`] writes it.
#[derive(Serialize, Deserialize)]
struct Saved {
    origin: Origin,
    name: String,
    spec: String,
    tables: Named<String>,
    sets: Vec<String>,
    properties: Option<[String; 2]>,
    free: Vec<String>,
}

impl Model {
    /// Reads the spec or SBML file at `path`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Source::file(path).load()
    }

    /// Reads the text of a spec or of an SBML file.
    ///
    /// ```
    /// let error = fluidcert::Model::parse(r#"(states: {"A": 1}, transitions: [(rules: ["A -> C"], rate: "A")])"#);
    /// assert_eq!(error.unwrap_err().message(), "unknown state `C`");
    /// ```
    pub fn parse(text: &str) -> Result<Self, Error> {
        Source::text("spec", text).load()
    }

    pub(super) fn new(mut inputs: Inputs, origin: Origin) -> Result<Self, Error> {
        let loaded = inputs.load()?;
        // Whatever is loaded from these again has the tables as they were read now.
        let read = loaded.model.tables.texts();
        inputs.tables = read.fold(inputs.tables, |tables, (name, csv)| tables.with(name, csv.text.as_str()));
        Ok(Self { loaded: loaded.into(), inputs: inputs.into(), origin: origin.into(), point: None })
    }

    /// The model with another value for a parameter: a number, an expression, or a range such as `"2.9..3.1"`.
    ///
    /// A float means its shortest decimal, so `0.1` is one tenth.
    pub fn set(&self, name: &str, value: impl ToString) -> Result<Self, Error> {
        self.set_all(&[(name, &value.to_string())])
    }

    /// The same for several parameters at once, whose new values need only suit each other.
    ///
    /// ```
    /// let model = fluidcert::Model::load("specs/bikes.ron")?.set_all(&[("K", "8"), ("bikes", "2")])?;
    /// assert_eq!(model.states().len(), 9);
    /// # Ok::<(), fluidcert::Error>(())
    /// ```
    pub fn set_all(&self, values: &[(&str, &str)]) -> Result<Self, Error> {
        let mut inputs = (*self.inputs).clone();
        for (name, value) in values {
            inputs.sets.retain(|set| set.split_once('=').is_none_or(|(own, _)| own != *name));
            inputs.sets.push(format!("{name}={value}"));
        }
        sheltered(|| Self::new(inputs, (*self.origin).clone()))
    }

    /// Its title, if it has one.
    pub fn title(&self) -> Option<&str> {
        self.inner().title.as_deref()
    }

    /// The names of its states, in order.
    pub fn states(&self) -> Vec<&str> {
        self.inner().states.iter().map(|state| state.name.as_str()).collect()
    }

    /// The names of its parameters, in order.
    pub fn parameters(&self) -> Vec<&str> {
        self.inner().parameters.iter().filter(|it| !it.shared).map(|it| it.name.as_str()).collect()
    }

    /// The text of its spec; for SBML, the spec that it translates to.
    pub fn spec(&self) -> &str {
        &self.inputs.spec.text
    }

    /// Likely slips in the model or its settings, each as the command line prints it. None changes a result.
    pub fn warnings(&self) -> Vec<String> {
        self.slips().iter().map(Diagnostic::as_warning).collect()
    }

    pub(crate) fn slips(&self) -> Vec<Diagnostic> {
        sheltered(|| Ok(warnings::find(self.inner(), &self.inputs.sets))).unwrap_or_default()
    }

    /// The spec, its tables and its settings in one text, from which [`Self::from_json`] needs no file.
    ///
    /// ```
    /// let model = fluidcert::Model::load("specs/sirs.ron")?.set("beta", 2)?;
    /// assert_eq!(fluidcert::Model::from_json(&model.to_json())?.to_json(), model.to_json());
    /// # Ok::<(), fluidcert::Error>(())
    /// ```
    pub fn to_json(&self) -> String {
        let Inputs { spec, sets, properties, free, .. } = &*self.inputs;
        json::document(&Saved {
            origin: (*self.origin).clone(),
            name: spec.name.clone(),
            spec: spec.text.clone(),
            tables: Named(self.inner().tables.texts().map(|(name, csv)| (name.to_owned(), csv.text.clone())).collect()),
            sets: sets.clone(),
            properties: properties.as_ref().map(|file| [file.name.clone(), file.text.clone()]),
            free: free.clone(),
        })
    }

    /// Reads what [`Self::to_json`] wrote, in this version or an earlier one.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        let saved: Saved = serde_json::from_str(text).map_err(|error| {
            Diagnostic::new(format!("this is not a saved model: {:.200}", error.to_string()))
                .hint("`to_json` writes one")
        })?;
        let inputs = Inputs {
            spec: syntax::Source::new(saved.name, saved.spec),
            tables: saved.tables.0.into_iter().fold(Tables::default(), |tables, (name, csv)| tables.stored(&name, csv)),
            sets: saved.sets,
            properties: saved.properties.map(|[name, text]| syntax::Source::new(name, text)),
            free: saved.free,
        };
        sheltered(|| Self::new(inputs, saved.origin))
    }

    pub(crate) fn inner(&self) -> &model::Model {
        &self.loaded.model
    }

    /// The tasks that `question` stands for.
    pub(crate) fn tasks(&self, question: &Question, clock: &Clock) -> Result<Vec<Task>, Error> {
        let (loaded, selection) = (self.loaded.clone(), question.selection.clone());
        let settings = Settings::default();
        let is_brief = || self.is_brief(&settings) && question.texts().into_iter().all(|text| brief::is_plain(text));
        clock.for_work(is_brief).run(&settings, move |_| Ok(loaded.tasks(&selection)?))
    }

    /// The lines that open its results as text.
    pub(crate) fn preamble(&self) -> String {
        text::preamble(self.title(), &Spread::whole_box(self.inner()))
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("name", &self.origin.name)
            .field("sets", &self.inputs.sets)
            .finish_non_exhaustive()
    }
}
