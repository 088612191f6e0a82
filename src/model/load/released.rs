//! Keeps the meaning of specs from before families, in which a name such as `Ca[free in cytosol]` was a plain name.

use crate::syntax::document::Fields;
use crate::syntax::{Source, Text, parser};

/// How a key with a binder is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keys {
    Families,
    PlainNames,
}

impl Keys {
    pub fn has_binder(self, key: &Text) -> bool {
        self == Self::Families && parser::has_binder(key)
    }
}

/// Whether a spec that cannot be read with families deserves a second reading with plain names.
///
/// It must have no `indices`, and either no key has a range, so that none could be a family, or such a key is used
/// whole somewhere as a name. Otherwise a faulty family would pass for one oddly named state.
pub(super) fn may_have_plain_names(source: &Source, fields: &Fields<'_>) -> bool {
    /// Each key costs a search of the whole text.
    const SEARCHED: usize = 64;
    let maps = ["parameters", "states", "definitions", "labels"].map(|name| fields.entries(name).unwrap_or_default());
    let keys: Vec<_> = maps.iter().flatten().map(|(key, _)| key).filter(|key| parser::has_binder(key)).collect();
    let is_used = |name: &str| {
        let is_key = |after: &str| after.strip_prefix('"').is_some_and(|rest| rest.trim_start().starts_with(':'));
        source.text.split(name).skip(1).any(|after| !is_key(after))
    };
    let mut ranged = keys.iter().filter(|key| key.content.contains("..")).take(SEARCHED).peekable();
    let convincing = ranged.peek().is_none() || ranged.any(|key| is_used(key.content.trim()));
    fields.get("indices").is_none() && !keys.is_empty() && convincing
}
