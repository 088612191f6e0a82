//! Reads an input file as the text of a spec.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use crate::sbml;
use crate::syntax::{Diagnostic, Source, encoding};

/// The bytes of a file of at most `limit` bytes.
pub fn bytes(path: &Path, limit: usize) -> Result<Vec<u8>, Diagnostic> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| {
        Diagnostic::new(format!("cannot read `{}`: {error}", path.display())).hint("give the path of a readable file")
    })?;
    within_limit(path, &bytes, limit).map(|()| bytes)
}

/// Fails if there are more than `limit` of the `bytes` from `path`.
pub fn within_limit(path: &Path, bytes: &[u8], limit: usize) -> Result<(), Diagnostic> {
    if bytes.len() > limit {
        let message = format!("`{}` is larger than the limit of {} MiB", path.display(), limit >> 20);
        return Err(Diagnostic::new(message).hint("check that this is the right file"));
    }
    Ok(())
}

/// The error for a file that is evidently in one of PRISM's languages, by its ending or by its first word.
pub fn foreign(source: &Source) -> Option<Diagnostic> {
    const MODEL_ENDINGS: [&str; 4] = ["prism", "sm", "pm", "nm"];
    const PROPERTY_ENDINGS: [&str; 3] = ["csl", "props", "pctl"];
    let mut lines = source.text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with("//"));
    let first = lines.next().filter(|first| !first.starts_with(['(', '#', '/']))?;
    let ending = Path::new(&source.name).extension().map(|ending| ending.to_string_lossy().to_lowercase());
    let ends_in = |endings: &[&str]| ending.as_deref().is_some_and(|ending| endings.contains(&ending));
    let (kind, hint) = if ends_in(&MODEL_ENDINGS) || ["ctmc", "dtmc", "mdp"].contains(&first) {
        (
            "a PRISM model",
            "fluidcert reads a spec in RON, or SBML: write the population's states and transitions as a spec",
        )
    } else if ends_in(&PROPERTY_ENDINGS) || first.starts_with("P=?") {
        ("a PRISM properties file", "give the spec first, and this file with `--properties`")
    } else {
        return None;
    };
    Some(Diagnostic::new(format!("`{}` is {kind}, not a spec", source.name)).hint(hint))
}

/// The text of a file of at most `limit` bytes, in any common encoding.
pub fn text(path: &Path, limit: usize) -> Result<Arc<Source>, Diagnostic> {
    decoded(path, &bytes(path, limit)?)
}

/// The text in the `bytes` that were read from `path`.
pub fn decoded(path: &Path, bytes: &[u8]) -> Result<Arc<Source>, Diagnostic> {
    let text = encoding::decode(bytes).ok_or_else(|| {
        Diagnostic::new(format!("`{}` is not a text file", path.display())).hint("unpack it, or save it as UTF-8")
    })?;
    Ok(Source::new(path.display().to_string(), text))
}

/// The spec in the `bytes` that were read from `path`, or the spec that they translate to if they are SBML.
pub fn spec_in(path: &Path, bytes: &[u8]) -> Result<Arc<Source>, Diagnostic> {
    let source = decoded(path, bytes)?;
    if sbml::is_xml(&source) { translated(&source) } else { Ok(source) }
}

/// The spec that an SBML `source` translates to.
pub fn translated(source: &Arc<Source>) -> Result<Arc<Source>, Diagnostic> {
    Ok(Source::new(
        format!("{} (as `fluidcert import` prints it)", source.name),
        sbml::translate(source, order_of_parameters)?,
    ))
}

/// Compares the parameters of `spec`, for the translation of events.
fn order_of_parameters(spec: &Arc<Source>) -> Result<sbml::Comparer, Diagnostic> {
    use std::cmp::Ordering;

    use super::{Expr, Relation};
    let model = super::load(spec, &[])?;
    Ok(Box::new(move |a, b| {
        let holds = |relation| model.compare(&Expr::Parameter(a), relation, &Expr::Parameter(b));
        Some(match (holds(Relation::Less)?, holds(Relation::Greater)?) {
            (true, _) => Ordering::Less,
            (_, true) => Ordering::Greater,
            _ => Ordering::Equal,
        })
    }))
}
