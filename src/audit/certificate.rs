//! Certificates: results with all that is needed to prove them again. `docs/certificate.schema.json` is their schema.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::model::{Model, Selection};
use crate::refine::Settings;
use crate::report::Record;
use crate::report::json::{FORMAT, Number};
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
}

/// The flags that bear on the results.
#[derive(Serialize, Deserialize)]
pub struct Asked {
    /// Each `--set`.
    pub sets: Vec<String>,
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
}

/// The SHA-256 of some bytes, in hexadecimal.
pub fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Asked {
    /// Records the flags.
    pub fn new(model: &Model, sets: &[String], selection: Selection, settings: &Settings) -> Self {
        Self {
            sets: sets.to_vec(),
            selection,
            width: Number(settings.width_for(model)),
            time_width: Number(settings.time_width.clone()),
            max_bits: settings.max_bits,
            timeout: settings.timeout.map(|timeout| Number((timeout.as_nanos(), 1_000_000_000u32).into())),
            map: settings.map,
        }
    }

    /// The shell command that runs `subcommand` on the spec `name` with these flags and some `more`.
    pub fn command(&self, subcommand: &str, name: &str, more: &[String]) -> String {
        let (Selection { properties, formulas, from, at, over }, number) =
            (&self.selection, |value: &Number| crate::report::text::number(&value.0));
        let lists = [
            ("--set", &self.sets[..]),
            ("--property", properties),
            ("--formula", formulas),
            ("--from", from),
            ("--at", at.as_slice()),
            ("--over", over.as_slice()),
        ];
        let mut words = vec!["fluidcert".to_owned(), subcommand.to_owned(), name.to_owned()];
        words.extend(
            lists.iter().flat_map(|(flag, values)| values.iter().flat_map(|value| [(*flag).to_owned(), value.clone()])),
        );
        words.extend([
            "--width".into(),
            number(&self.width),
            "--time-width".into(),
            number(&self.time_width),
            "--max-bits".into(),
            self.max_bits.to_string(),
        ]);
        words.extend(self.timeout.iter().flat_map(|timeout| ["--timeout".into(), number(timeout)]));
        words.extend(self.map.then(|| "--map".to_owned()).into_iter().chain(more.iter().cloned()));
        words.iter().map(|word| shlex::try_quote(word).unwrap_or_default()).collect::<Vec<_>>().join(" ")
    }
}

impl Certificate {
    /// Gathers the `results` for `model`, which was read from the file `name` with these `bytes`.
    pub fn new(model: &Model, (name, bytes): (&str, &[u8]), settings: Asked, results: Vec<Record>) -> Self {
        let text = model.source.text.clone();
        Self {
            results,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            spec: Spec { name: name.to_owned(), sha256: sha256(text.as_bytes()), file_sha256: sha256(bytes), text },
            command: settings.command("check", name, &["--json".into()]),
            settings,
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
            format if format == u64::from(FORMAT) => serde_json::from_str(&source.text).map_err(malformed),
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
