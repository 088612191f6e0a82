//! The RON file of a spec, with every value kept as text so that numbers stay exact.

mod mistakes;
mod tidy;

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use ron::extensions::Extensions;
use ron::value::RawValue;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::{Diagnostic, Place, Source, Text};

/// A value as it is written. [`Document::text`] finds its place from its address.
pub type Raw<'a> = &'a RawValue;

/// The fields of a spec.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct Spec<'a> {
    pub title: Option<Raw<'a>>,
    #[serde(default)]
    pub parameters: Entries<'a, Raw<'a>>,
    pub states: Entries<'a, Raw<'a>>,
    #[serde(default)]
    pub definitions: Entries<'a, Raw<'a>>,
    pub transitions: Vec<Transition<'a>>,
    #[serde(default)]
    pub labels: Entries<'a, Raw<'a>>,
    #[serde(default)]
    pub rewards: Entries<'a, Reward<'a>>,
    #[serde(default)]
    pub properties: Vec<Property<'a>>,
}

/// The fields of a transition.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct Transition<'a> {
    pub name: Option<Raw<'a>>,
    pub rules: Option<Vec<Raw<'a>>>,
    pub changes: Option<Entries<'a, Raw<'a>>>,
    pub rate: Raw<'a>,
    #[serde(default)]
    pub reversible: bool,
}

/// The fields of a reward.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct Reward<'a> {
    #[serde(default)]
    pub states: Entries<'a, Raw<'a>>,
    #[serde(default)]
    pub transitions: Entries<'a, Raw<'a>>,
}

/// The fields of a property.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct Property<'a> {
    pub name: Option<Raw<'a>>,
    pub from: Option<Raw<'a>>,
    pub formula: Raw<'a>,
    pub at: Option<Raw<'a>>,
    pub over: Option<Raw<'a>>,
    pub expect: Option<Raw<'a>>,
}

/// A map that keeps its order, and its repeated keys.
pub struct Entries<'a, V>(pub Vec<(Raw<'a>, V)>);

impl<V> Default for Entries<'_, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de: 'a, 'a, V: Deserialize<'de>> Deserialize<'de> for Entries<'a, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct InOrder<'a, V>(PhantomData<Entries<'a, V>>);

        impl<'de: 'a, 'a, V: Deserialize<'de>> Visitor<'de> for InOrder<'a, V> {
            type Value = Entries<'a, V>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a map")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Entries)
            }
        }

        deserializer.deserialize_map(InOrder(PhantomData))
    }
}

/// A spec's text, ready to be read.
pub struct Document {
    source: Arc<Source>,
    /// The text in plain RON, with the same offsets.
    plain: String,
}

impl Document {
    /// Prepares `source`.
    pub fn new(source: &Arc<Source>) -> Result<Self, Diagnostic> {
        Ok(Self { source: Arc::clone(source), plain: tidy::plain_ron(source)? })
    }

    /// Reads the structure.
    pub fn spec(&self) -> Result<Spec<'_>, Diagnostic> {
        let options = ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME);
        options.from_str(&self.plain).map_err(|error| mistakes::explain(&self.source, &self.plain, &error))
    }

    /// Where a value is written.
    pub fn place(&self, raw: Raw<'_>) -> Place {
        let written = raw.get_ron().trim();
        let start = self.offset(written);
        Place::new(&self.source, start..start + written.len())
    }

    /// The contents of a string, or a bare number or word as it is written.
    pub fn text(&self, raw: Raw<'_>) -> Result<Text, Diagnostic> {
        let (written, place) = (raw.get_ron().trim(), self.place(raw));
        let unquoted = written.strip_prefix('r').unwrap_or(written).trim_matches('#');
        let Some(inner) = unquoted.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) else {
            return match mistakes::not_a_value(written) {
                Some(error) => Err(error.at(&place)),
                None => Ok(Text { content: written.into(), place, start: self.offset(written), escaped: false }),
            };
        };
        let escaped = written.starts_with('"') && inner.contains('\\');
        let content = if escaped {
            ron::from_str(written).map_err(|error| Diagnostic::new(error.code.to_string()).at(&place))?
        } else {
            inner.to_owned()
        };
        Ok(Text { content, place, start: self.offset(inner), escaped })
    }

    /// The members of a value that is written `(a, b)` or `[a, b]`, or `None` if it is neither.
    pub fn members<'a>(&self, raw: Raw<'a>) -> Option<Vec<Raw<'a>>> {
        let written = raw.get_ron().trim();
        match written.as_bytes().first()? {
            b'(' => ron::from_str(written).ok().map(|(a, b)| vec![a, b]),
            b'[' => ron::from_str(written).ok(),
            _ => None,
        }
    }

    fn offset(&self, part: &str) -> usize {
        part.as_ptr().addr() - self.plain.as_ptr().addr()
    }
}
