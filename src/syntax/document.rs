//! A RON document as lists, maps and scalars that keep their text and their place.
//!
//! `ron` finds the structure. Numbers are never converted by it, so they stay exact.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;
use ron::value::RawValue;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use super::parser::DECIMAL_COMMA;
use super::words::{canonical, cite, suggest};
use super::{Diagnostic, Place, Source, Text};

type Read<T> = Result<T, Diagnostic>;

/// A source, and a copy of the same length in which comments are blank and typeset marks are plain.
pub struct Document {
    source: Arc<Source>,
    plain: String,
}

/// A value in a document.
#[derive(Clone, Copy)]
pub struct Raw<'a> {
    document: &'a Document,
    text: &'a str,
}

/// The fields of a `( name: value )` record.
pub struct Fields<'a> {
    whole: Raw<'a>,
    fields: Vec<(&'a str, Raw<'a>)>,
}

impl Document {
    /// Prepares `source` for reading.
    pub fn new(source: &Arc<Source>) -> Self {
        Self { source: Arc::clone(source), plain: super::plain::copy(&source.text) }
    }

    /// The outermost value.
    pub fn root(&self) -> Read<Raw<'_>> {
        let mut text = self.plain.trim();
        while let Some((_, rest)) = text.strip_prefix("#![").and_then(|attribute| attribute.split_once(']')) {
            text = rest.trim_start();
        }
        if text.is_empty() {
            let error = Diagnostic::new("the file is empty").at(&Place::new(&self.source, 0..0));
            return Err(error.hint("a spec is `( states: {...}, transitions: [...] )`"));
        }
        Ok(Raw { document: self, text })
    }
}

impl<'a> Raw<'a> {
    fn span(self) -> Range<usize> {
        let start = self.text.as_ptr().addr() - self.document.plain.as_ptr().addr();
        start..start + self.text.len()
    }

    fn child(self, text: &'a str) -> Self {
        let text = text.trim();
        let inner = text.strip_prefix("Some(").and_then(|rest| rest.strip_suffix(')'));
        Self { text: inner.map_or(text, str::trim), ..self }
    }

    /// Where it is written.
    pub fn place(self) -> Place {
        Place::new(&self.document.source, self.span())
    }

    /// Whether it is a list or a pair.
    pub fn is_sequence(self) -> bool {
        self.text.starts_with(['[', '('])
    }

    /// Whether it is a list in square brackets.
    pub fn is_list(self) -> bool {
        self.text.starts_with('[')
    }

    /// Whether it is a map in braces.
    pub fn is_map(self) -> bool {
        self.text.starts_with('{')
    }

    /// Whether it is in round brackets and begins with the name of a field.
    pub fn is_record(self) -> bool {
        let inner = self.text.strip_prefix('(').and_then(|inner| inner.split_once(':'));
        inner.is_some_and(|(name, _)| name.trim().chars().all(|c| c.is_ascii_alphabetic() || c == '_'))
    }

    fn expected(self, what: &str) -> Diagnostic {
        Diagnostic::new(format!("expected {what}")).at(&self.place())
    }

    fn parse<T>(self, read: impl FnOnce(&mut ron::Deserializer<'a>) -> ron::Result<T>) -> Read<T> {
        let mut parser = ron::Deserializer::from_str(self.text).map_err(|error| self.malformed(&error))?;
        let value = read(&mut parser).and_then(|value| parser.end().map(|()| value));
        value.map_err(|error| self.malformed(&parser.span_error(error)))
    }

    fn malformed(self, error: &ron::de::SpannedError) -> Diagnostic {
        let at = error.span.end;
        let line: usize = self.text.split_inclusive('\n').take(at.line - 1).map(str::len).sum();
        let offset = line + self.text[line..].chars().take(at.col - 1).map(char::len_utf8).sum::<usize>();
        // A slash may begin a comment, so `ron` reads one character past it.
        let slash = self.text[..offset].char_indices().rev().take(2).find(|&(_, c)| c == '/');
        let offset = slash.filter(|_| matches!(error.code, ron::Error::UnexpectedChar(_))).map_or(offset, |it| it.0);
        let (before, after) = self.text.split_at(offset);
        let digit = |c: char| c.is_ascii_digit();
        let split_number = before.trim_end_matches(digit).strip_suffix(',').is_some_and(|rest| rest.ends_with(digit));
        let hint = if split_number {
            DECIMAL_COMMA
        } else if after.trim_start().starts_with(['/', '*', '+', '-', '^', '.', '%']) {
            "an expression goes in quotes, as in `\"1/3\"`"
        } else {
            "check the commas, quotes and brackets here and just before"
        };
        let cause = match &error.code {
            ron::Error::ExceededRecursionLimit => "brackets nest too deeply".to_owned(),
            code => code.to_string(),
        };
        let start = self.span().start + offset;
        let place = Place::new(&self.document.source, start..start + 1);
        Diagnostic::new(format!("this is not valid RON: {}", super::excerpt::clip(&cause, 200))).at(&place).hint(hint)
    }

    /// The contents of a string, or a bare number or word.
    pub fn text(self) -> Read<Text> {
        let (place, start) = (self.place(), self.span().start);
        if self.text.starts_with(['(', '[', '{']) {
            return Err(self.expected("a number or a string"));
        }
        let Some(quote) = self.text.find('"') else {
            return Ok(Text { content: self.text.to_owned(), place, start, escaped: false });
        };
        let escaped = quote == 0 && self.text.contains('\\');
        let content = match self.text[1..].strip_suffix('"') {
            Some(inner) if quote == 0 && !escaped => inner.to_owned(),
            _ => self.parse(|parser| String::deserialize(parser))?,
        };
        Ok(Text { content, place, start: start + quote + 1, escaped })
    }

    /// The items of `[a, b]` or `(a, b)`.
    pub fn items(self) -> Read<Vec<Self>> {
        if !self.is_sequence() {
            return Err(self.expected("a list in square brackets"));
        }
        let items = match self.text.starts_with('[') {
            true => self.parse(|parser| parser.deserialize_seq(Items))?,
            false => self.parse(|parser| parser.deserialize_tuple(2, Items))?,
        };
        Ok(items.into_iter().map(|item| self.child(item.get_ron())).collect())
    }

    /// The entries of `{"key": value}`, in order. A repeated key is an error.
    pub fn entries(self) -> Read<Vec<(Text, Self)>> {
        if !self.text.starts_with('{') {
            return Err(self.expected("a map in braces, as in `{\"name\": value}`"));
        }
        let entries = self.parse(|parser| parser.deserialize_map(Entries::<&RawValue>(PhantomData)))?;
        let mut seen = HashSet::default();
        let entry = |(key, value): (&'a RawValue, &'a RawValue)| {
            let key = self.child(key.get_ron()).text()?;
            match seen.insert(canonical(key.content.trim()).into_owned()) {
                true => Ok((key, self.child(value.get_ron()))),
                false => Err(repeated(&key.content, &key.place)),
            }
        };
        entries.into_iter().map(entry).collect()
    }

    /// The fields of `(name: value)`, each of which must be among the `known`, and appear once.
    pub fn fields(self, known: &[&str]) -> Read<Fields<'a>> {
        let body = self.text.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_').trim_start();
        if !body.starts_with('(') {
            return Err(self.expected(&format!("fields in round brackets, as in `({}: ...)`", known[0])));
        }
        let body = Self { text: body, ..self };
        let entries = body.parse(|parser| parser.deserialize_struct("", &[], Entries::<Name<'a>>(PhantomData)))?;
        let mut fields: Vec<(&str, Self)> = Vec::new();
        for (Name(name), value) in entries {
            let place = || self.child(name).place();
            if !known.contains(&name) {
                let error = Diagnostic::new(format!("unknown field {}", cite(name))).at(&place());
                return Err(error.hint(suggest(name, "fields", known.iter().copied())));
            }
            if fields.iter().any(|(other, _)| *other == name) {
                return Err(repeated(name, &place()));
            }
            fields.push((name, self.child(value.get_ron())));
        }
        Ok(Fields { whole: self, fields })
    }
}

impl<'a> Fields<'a> {
    /// The field `name`, if it is there.
    pub fn get(&self, name: &str) -> Option<Raw<'a>> {
        self.fields.iter().find(|(other, value)| *other == name && value.text != "None").map(|(_, value)| *value)
    }

    /// The field `name`, which must be there.
    pub fn require(&self, name: &str) -> Read<Raw<'a>> {
        self.get(name).ok_or_else(|| {
            let error = Diagnostic::new(format!("the field `{name}` is missing")).at(&self.whole.place());
            error.hint(format!("add `{name}: ...` inside these brackets"))
        })
    }

    /// The switch `name`; off if it is not there.
    pub fn flag(&self, name: &str) -> Read<bool> {
        self.get(name)
            .map_or(Ok(false), |raw| raw.text()?.content.parse().map_err(|_| raw.expected("`true` or `false`")))
    }

    /// The entries of the map `name`; none if it is not there.
    pub fn entries(&self, name: &str) -> Read<Vec<(Text, Raw<'a>)>> {
        self.get(name).map_or(Ok(Vec::new()), Raw::entries)
    }

    /// The offset at which the last field's value ends.
    pub fn end(&self) -> usize {
        self.fields.last().map_or(self.whole.span().end - 1, |(_, value)| value.span().end)
    }
}

fn repeated(key: &str, place: &Place) -> Diagnostic {
    Diagnostic::new(format!("the key {} is repeated", cite(key))).at(place).hint("remove or rename one of the two")
}

struct Items;

impl<'de> Visitor<'de> for Items {
    type Value = Vec<&'de RawValue>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect()
    }
}

struct Entries<K>(PhantomData<K>);

impl<'de, K: Deserialize<'de>> Visitor<'de> for Entries<K> {
    type Value = Vec<(K, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("keys with values")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| entries.next_entry().transpose()).collect()
    }
}

/// A field's name, as a slice of the document.
struct Name<'a>(&'a str);

impl<'de> Deserialize<'de> for Name<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_identifier(Name(""))
    }
}

impl<'de> Visitor<'de> for Name<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a field's name")
    }

    fn visit_borrowed_str<E>(self, name: &'de str) -> Result<Self, E> {
        Ok(Self(name))
    }
}
