//! Families: names with subscripts.
//!
//! Each element is an ordinary parameter, state, definition or label, declared under its printed name such as
//! `Q[slow,2]`. What is kept here only turns subscripts into that name.

use std::fmt::{self, Write};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use rug::Rational;

use super::{Model, Written};
use crate::arith::decimal;
use crate::syntax::Text;
use crate::syntax::parser::Vocabulary;
use crate::syntax::table::spelling;
use crate::syntax::tree::Node;
use crate::syntax::words::canonical;

/// The value of a binder or a subscript.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subscript {
    Whole(i64),
    /// In its canonical spelling. It is never the printed form of a whole number.
    Word(Arc<str>),
}

impl Subscript {
    /// The subscript that prints as `text`.
    pub fn of(text: &str) -> Self {
        let text = spelling(text.trim());
        match text.parse::<i64>() {
            Ok(whole) if whole.to_string() == text => Self::Whole(whole),
            _ => Self::Word(text.into()),
        }
    }

    /// The number that it is, or that it spells, as the words `0.5`, `1.0` and `01` do.
    pub fn number(&self) -> Option<Rational> {
        match self {
            Self::Whole(whole) => Some((*whole).into()),
            Self::Word(word) => decimal::parse(&word.replace('−', "-")).ok(),
        }
    }
}

impl fmt::Display for Subscript {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(whole) => whole.fmt(f),
            Self::Word(word) => word.fmt(f),
        }
    }
}

/// The printed name of an element. A word that holds a comma or a square bracket is in quotes that it does not hold, so
/// that the name can be typed, and different subscripts give different names.
pub fn element_name(family: &str, subscripts: &[Subscript]) -> String {
    let mut name = family.to_owned();
    for (position, subscript) in subscripts.iter().enumerate() {
        let quote = match subscript {
            Subscript::Word(word) if word.contains(['[', ']', ',']) => {
                if word.contains(['\'', '‘', '’']) {
                    "`"
                } else {
                    "'"
                }
            }
            _ => "",
        };
        _ = write!(name, "{}{quote}{subscript}{quote}", if position == 0 { '[' } else { ',' });
    }
    name + "]"
}

/// An entry of a spec's `indices`.
#[derive(Clone, Debug)]
pub enum Index {
    /// `"1..K"`, with its ends.
    Range(Text, Node, Node),
    /// `["slow", "fast"]`, without repeats.
    List(Arc<[Subscript]>),
}

/// The direction of a CSV table that is a list, and so takes one subscript.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    Row,
    Column,
}

/// What is known of one family.
#[derive(Clone, Debug, Default)]
pub struct Family {
    /// Whether its elements are still to be declared, while the spec is being loaded.
    pub pending: bool,
    /// Whether its elements are parameters, which are declared before all else.
    pub of_parameters: bool,
    /// Its keys as they are written; none if each element has a plain key such as `"S[1]"`.
    pub keys: Vec<Written>,
    /// The printed names of its elements.
    pub elements: Vec<String>,
    /// For each subscript, whether some element has a word there.
    pub worded: Vec<bool>,
    /// The words that spell a number, under their place among the subscripts and that number.
    pub numerals: HashMap<(usize, Rational), Subscript>,
    /// For each subscript of a plain table, the position from 1 that each heading stands for.
    pub headings: Vec<HashMap<Subscript, i64>>,
    /// For a CSV table that is a list, the direction in which it is also a matrix.
    pub line: Option<Line>,
}

/// The families and indices of a model, under their canonical names.
#[derive(Clone, Debug, Default)]
pub struct Families {
    /// The families.
    pub by_name: HashMap<String, Family>,
    /// The spec's `indices`.
    pub indices: HashMap<String, Index>,
    /// The same as they are written, in order.
    pub written_indices: Vec<Written>,
    /// The words in all the indices.
    pub words: HashSet<Arc<str>>,
    /// One of those words for each number that any spells.
    pub numerals: HashMap<Rational, Subscript>,
    /// The numbers that one index spells in two ways, as `1.1` and `1.10`. Their spellings are only words.
    pub spelt_twice: HashSet<Rational>,
}

impl Families {
    /// The number that stands for `value` in any spelling.
    pub(super) fn number(&self, value: &Subscript) -> Option<Rational> {
        value.number().filter(|number| !self.spelt_twice.contains(number))
    }

    /// Whether two subscripts are one word or one number.
    pub(super) fn are_equal(&self, a: &Subscript, b: &Subscript) -> bool {
        a == b || self.number(a).is_some_and(|number| Some(number) == b.number())
    }
}

impl Model {
    pub(super) fn family(&self, name: &str) -> Option<&Family> {
        self.families.by_name.get(&*canonical(name))
    }
}

impl Vocabulary for Model {
    fn is_family(&self, name: &str) -> bool {
        self.family(name).is_some()
    }

    fn is_declared(&self, name: &str) -> bool {
        self.names.contains_key(&*canonical(name))
    }

    fn families(&self) -> Vec<&str> {
        let mut names: Vec<_> = self.families.by_name.keys().map(String::as_str).collect();
        names.sort_unstable();
        names
    }
}
