//! The claims of a result whose model or question this version refuses, as it does one that can be read in two ways.

use super::Finding;
use crate::audit::Record;
use crate::audit::notation::{enclosure, plain};
use crate::refine::Verdict;
use crate::syntax::Diagnostic;

/// The claims of the result at `index`, each neither confirmed nor refuted.
pub fn findings(index: usize, claimed: &Record, refusal: &Diagnostic) -> Vec<Finding> {
    let verdict = claimed.verdict.filter(|&verdict| verdict != Verdict::Undecided);
    let value = claimed.value.as_ref().or(claimed.range.as_ref());
    let claims = [
        verdict.map(|verdict| format!("the verdict is {}", verdict.word())),
        value.map(|value| format!("the value is in {}", enclosure(value))),
        Some("all else that the result says".to_owned()),
    ];
    let hint = refusal.hint.as_ref().map_or(String::new(), |hint| format!("; {}", plain(hint)));
    let found = format!("a refusal: {}{hint}", plain(&refusal.message));
    let open = |claim| Finding { result: Some(index + 1), claim, holds: None, found: found.clone() };
    claims.into_iter().flatten().map(open).collect()
}
