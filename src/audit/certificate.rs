//! Certificates: results with all that is needed to prove them again. `docs/certificate.schema.json` is their schema.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::json::{FORMAT, Number, vast};
use super::{Record, notation};
use crate::model::{Inputs, Model, Selection, Tables};
use crate::refine::Settings;
use crate::syntax::{Diagnostic, Place, Source};

/// The size of a certificate.
pub const MAX_BYTES: usize = 256 << 20;

/// The fields of a certificate after its format.
#[derive(Serialize, Deserialize)]
pub struct Certificate {
    /// The claims, as `check --json` prints them.
    pub results: Vec<Record>,
    /// The version of the program that wrote it.
    pub version: String,
    /// The model.
    pub spec: Spec,
    /// What was asked, and how.
    pub settings: Asked,
    /// The command that gives the same results.
    pub command: String,
    /// The fields of the file that this version does not know, as paths such as `results.0.note`.
    #[serde(skip)]
    pub unknown: Vec<String>,
}

/// A spec, whole.
#[derive(Serialize, Deserialize)]
pub struct Spec {
    /// The path that it was read from.
    pub name: String,
    /// The SHA-256 of `text` in UTF-8.
    pub sha256: String,
    /// The SHA-256 of the file, which differs for SBML and for other encodings.
    pub file_sha256: String,
    /// The spec; for SBML, the spec that it translates to.
    pub text: String,
    /// The CSV files that it reads.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tables: Vec<Table>,
}

/// A CSV file, whole.
#[derive(Serialize, Deserialize)]
pub struct Table {
    /// The name that the spec gives it.
    pub name: String,
    /// The SHA-256 of `text` in UTF-8.
    pub sha256: String,
    /// Its contents.
    pub text: String,
}

impl Spec {
    /// Its tables, as the only ones that there are: loading with them reads no file.
    pub fn tables(&self) -> Tables {
        self.tables.iter().fold(Tables::default(), |all, table| all.with(&table.name, table.text.as_str()))
    }
}

/// The flags that bear on the results.
#[derive(Serialize, Deserialize)]
pub struct Asked {
    /// Each `--set`.
    pub sets: Vec<String>,
    /// `--properties`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub properties_file: Option<PropertiesFile>,
    /// The questions.
    #[serde(flatten)]
    pub selection: Selection,
    /// `--width`.
    pub width: Number,
    /// `--time-width`.
    pub time_width: Number,
    /// `--max-bits`.
    pub max_bits: u32,
    /// `--timeout`, in seconds.
    pub timeout: Option<Number>,
    /// `--map`.
    pub map: bool,
    /// Whether `--width` was given. The file has this in its command alone.
    #[serde(skip)]
    pub width_given: bool,
}

/// A PRISM properties file, whole.
#[derive(Serialize, Deserialize)]
pub struct PropertiesFile {
    /// The path that it was read from.
    pub name: String,
    /// Its contents.
    pub text: String,
}

/// The SHA-256 of some bytes, in hexadecimal.
pub fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Asked {
    /// Records the flags.
    pub fn new(model: &Model, inputs: &Inputs, selection: Selection, settings: &Settings) -> Self {
        let whole = |file: &Arc<Source>| PropertiesFile { name: file.name.clone(), text: file.text.clone() };
        Self {
            sets: inputs.sets.clone(),
            properties_file: inputs.properties.as_ref().map(whole),
            selection,
            width: Number(settings.width_for(model)),
            time_width: Number(settings.time_width.clone()),
            max_bits: settings.max_bits,
            timeout: settings.timeout.map(|timeout| Number((timeout.as_nanos(), 1_000_000_000u32).into())),
            map: settings.map,
            width_given: settings.width.is_some(),
        }
    }

    /// The commands that these settings can stand for: with `--width`, and without it if it has its default.
    ///
    /// The two differ where many parameters are ranges, since only a width that was asked for is insisted on.
    pub fn commands(&self, model: &Model, name: &str) -> Vec<String> {
        let is_usual = self.width.0 == Settings::default().width_for(model);
        let widths = [Some(true), is_usual.then_some(false)].into_iter().flatten();
        widths.map(|width| self.command("check", name, width, &["--json".into()])).collect()
    }

    /// The shell command that runs `subcommand` on the spec `name` with these flags and some `more`.
    pub fn command(&self, subcommand: &str, name: &str, with_width: bool, more: &[String]) -> String {
        let Selection { properties, formulas, from, follow, at, over, .. } = &self.selection;
        let number = |value: &Number| if value.0 == vast() { "inf".into() } else { notation::number(&value.0) };
        let (width, timeout) = (with_width.then(|| number(&self.width)), self.timeout.as_ref().map(number));
        let file = self.properties_file.as_ref().map(|file| file.name.clone());
        let flags = [
            ("--set", &self.sets[..]),
            ("--properties", file.as_slice()),
            ("--property", properties),
            ("--formula", formulas),
            ("--from", from),
            ("--follow", follow.as_slice()),
            ("--at", at.as_slice()),
            ("--over", over.as_slice()),
            ("--width", width.as_slice()),
            ("--time-width", &[number(&self.time_width)]),
            ("--max-bits", &[self.max_bits.to_string()]),
            ("--timeout", timeout.as_slice()),
        ];
        let mut words = vec!["fluidcert", subcommand, name];
        for (flag, values) in &flags {
            words.extend(values.iter().flat_map(|value| [*flag, value]));
        }
        words.extend(self.map.then_some("--map").into_iter().chain(more.iter().map(String::as_str)));
        words.iter().map(|word| shlex::try_quote(word).unwrap_or_default()).collect::<Vec<_>>().join(" ")
    }
}

/// Adds to `found` the path of each field that says something in `read`, and is missing from `kept`.
fn dropped(read: &Value, kept: &Value, path: &str, found: &mut Vec<String>) {
    match read {
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(at, item)| dropped(item, &kept[at], &format!("{path}{at}."), found))
        }
        Value::Object(fields) => {
            for (name, field) in fields {
                match kept.get(name) {
                    Some(kept) => dropped(field, kept, &format!("{path}{name}."), found),
                    None if field.is_null() || field.as_array().is_some_and(Vec::is_empty) => {}
                    None => found.push(format!("{path}{name}")),
                }
            }
        }
        _ => {}
    }
}

impl Certificate {
    /// Gathers the `results` for `model`, which was read from the file `name` with this `digest`.
    pub fn new(model: &Model, name: &str, digest: &str, settings: Asked, results: Vec<Record>) -> Self {
        let text = model.source.text.clone();
        let table = |(name, source): (&str, &Source)| Table {
            name: name.to_owned(),
            sha256: sha256(source.text.as_bytes()),
            text: source.text.clone(),
        };
        let tables = model.tables.texts().map(table).collect();
        Self {
            results,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            spec: Spec {
                name: name.to_owned(),
                sha256: sha256(text.as_bytes()),
                file_sha256: digest.to_owned(),
                text,
                tables,
            },
            command: settings.command("check", name, settings.width_given, &["--json".into()]),
            settings,
            unknown: Vec::new(),
        }
    }

    /// What its model is loaded from. That reads no file.
    pub fn inputs(&self) -> Inputs {
        let Asked { sets, properties_file, .. } = &self.settings;
        Inputs {
            spec: Source::new("the certificate's spec", self.spec.text.as_str()),
            tables: self.spec.tables(),
            sets: sets.clone(),
            properties: properties_file
                .as_ref()
                .map(|file| Source::new("the certificate's properties", file.text.as_str())),
            free: Vec::new(),
        }
    }

    /// Reads one.
    pub fn parse(source: &Arc<Source>) -> Result<Self, Diagnostic> {
        #[derive(Deserialize)]
        struct Header {
            format: u64,
        }
        let malformed = |error: serde_json::Error| {
            let line: usize =
                source.text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            let (at, what) = (
                line + error.column().saturating_sub(1),
                if error.is_eof() { "the certificate is cut short" } else { "this is not a certificate" },
            );
            Diagnostic::new(format!("{what}: {:.200}", error.to_string()))
                .at(&Place::new(source, at..at + 1))
                .hint("`fluidcert report SPEC --output FILE.json` writes one")
        };
        match serde_json::from_str::<Header>(&source.text).map_err(malformed)?.format {
            format if format == u64::from(FORMAT) => {
                let mut certificate: Self = serde_json::from_str(&source.text).map_err(malformed)?;
                let (read, kept) = (serde_json::from_str(&source.text), serde_json::to_value(&certificate));
                dropped(&read.map_err(malformed)?, &kept.map_err(malformed)?, "", &mut certificate.unknown);
                certificate.unknown.retain(|path| path != "format");
                Ok(certificate)
            }
            format => {
                let age = if format > u64::from(FORMAT) { "the newer" } else { "the unknown" };
                let error = Diagnostic::new(format!(
                    "`{}` has {age} format {format}, and this version reads format {FORMAT}",
                    source.name
                ));
                Err(error.hint("upgrade fluidcert"))
            }
        }
    }
}
