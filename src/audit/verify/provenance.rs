//! What a certificate says about where it came from: the file, and the command.

use super::Finding;
use crate::audit::certificate::{Certificate, Spec, sha256};
use crate::audit::notation::plain;
use crate::model::Model;
use crate::sbml;
use crate::syntax::encoding;

/// How a file can begin in each encoding that is read: UTF-8, UTF-16 in both orders, each with and without a
/// byte-order mark, and Windows-1252.
const BEGINNINGS: [&[u8]; 7] = [b"(", b"\xef\xbb\xbf", b"(\0", b"\xff\xfe", b"\0(", b"\xfe\xff", b"\xe9("];

/// The most unknown fields that are named.
const MAX_NAMED: usize = 10;

/// Whether the spec's text, saved in some encoding, has the file's SHA-256.
fn is_the_file(spec: &Spec) -> bool {
    BEGINNINGS.iter().any(|like| sha256(&encoding::encode_like(like, &spec.text)) == spec.file_sha256)
}

/// A finding for each statement about its origin that the rest of the certificate contradicts.
pub fn contradictions(certificate: &Certificate, model: &Model) -> Vec<Finding> {
    let Certificate { spec, settings, command, .. } = certificate;
    let mut findings = Vec::new();
    let mut refute = |claim, found| findings.push(Finding { result: None, claim, holds: Some(false), found });
    if !is_the_file(spec) && !sbml::is_translation(&spec.text) {
        let claim = format!("the file's SHA-256 is {:.64}", plain(&spec.file_sha256));
        refute(claim, "the spec's text has that in no encoding".to_owned());
    }
    // A table that is there twice, or is never read, could be mistaken for the one that the results rest on.
    let read = model.tables.texts().count();
    if read != spec.tables.len() {
        refute(format!("there are {} tables", spec.tables.len()), format!("the spec reads {read}"));
    }
    let commands = settings.commands(model, &spec.name);
    if !commands.iter().any(|own| shlex::split(own) == shlex::split(command)) {
        refute(
            format!("the command is `{:.400}`", plain(command)),
            format!("the settings are `{}`", plain(&commands[0])),
        );
    }
    findings
}

/// What the certificate says that nothing in it can confirm or refute.
pub fn unchecked(certificate: &Certificate) -> Vec<String> {
    let mut notes = Vec::new();
    if sbml::is_translation(&certificate.spec.text) && !is_the_file(&certificate.spec) {
        notes.push("that the spec is the translation of the SBML file; compare it with `fluidcert import`".to_owned());
    }
    let unknown = &certificate.unknown;
    notes.extend(unknown.iter().take(MAX_NAMED).map(|path| format!("the unknown field `{:.200}`", plain(path))));
    notes.extend((unknown.len() > MAX_NAMED).then(|| format!("{} more unknown fields", unknown.len() - MAX_NAMED)));
    notes
}
