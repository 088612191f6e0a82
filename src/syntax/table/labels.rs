//! Names of rows and columns: when one is a value of a binder, and when numbers look like names.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::numbers;
use crate::syntax::words::canonical;

/// The form in which a name is kept. It is the canonical one, unless that would make the number 22 of `2²`.
pub fn spelling(name: &str) -> Cow<'_, str> {
    let plain = canonical(name);
    if !name.is_ascii() && numbers::is_number(&plain) && !numbers::is_number(name) { name.into() } else { plain }
}

/// What the ways to write one name have in common: its number, or else its words in lower case.
fn loosely(name: &str) -> String {
    let name = name.trim_matches(['\'', '"']);
    let words =
        || spelling(name).to_lowercase().replace(['−', '–'], "-").split_whitespace().collect::<Vec<_>>().join(" ");
    numbers::value(name).map_or_else(words, |number| format!("\0{number}"))
}

/// The values of one binder.
#[derive(Debug)]
pub struct Values {
    /// As they are printed, without repeats.
    pub all: Vec<String>,
    exact: HashMap<String, usize>,
    /// `None` for what two values have in common, as `a` and `A` do.
    loose: HashMap<String, Option<usize>>,
}

impl Values {
    /// From the printed values, which differ.
    pub fn new(all: Vec<String>) -> Self {
        let mut loose = HashMap::default();
        for (position, value) in all.iter().enumerate() {
            loose.entry(loosely(value)).and_modify(|only| *only = None).or_insert(Some(position));
        }
        Self { exact: all.iter().cloned().zip(0..).collect(), loose, all }
    }

    /// The position of the value that `name` stands for, in any case and in any spelling of a number.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.exact.get(&*spelling(name)).copied().or_else(|| *self.loose.get(&loosely(name))?)
    }

    /// The value of each name, if each is a value and each value is named.
    pub fn matched(&self, names: &[&str]) -> Option<Vec<usize>> {
        let found: Vec<_> = names.iter().map(|name| self.find(name)).collect::<Option<_>>()?;
        (HashSet::from_iter(&found).len() == self.all.len()).then_some(found)
    }

    /// How many of the values are among the `names`.
    pub(super) fn named(&self, names: &[&str]) -> usize {
        HashSet::from_iter(names.iter().filter_map(|name| self.find(name))).len()
    }

    pub(super) fn are_numbers(&self) -> bool {
        self.all.iter().all(|value| numbers::is_number(value))
    }

    /// Whether they only count, from 0 or 1.
    pub(super) fn count_up(&self) -> bool {
        count_up(&Vec::from_iter(self.all.iter().map(String::as_str)))
    }
}

pub fn are_distinct(names: &[&str]) -> bool {
    HashSet::from_iter(names).len() == names.len()
}

/// The numbers, if each cell is a whole one.
pub fn wholes(cells: &[&str]) -> Option<Vec<i64>> {
    cells.iter().map(|cell| cell.parse::<i32>().ok().map(i64::from)).collect()
}

/// Whether the cells are 0, 1, 2, ... or 1, 2, 3, ...
pub fn count_up(cells: &[&str]) -> bool {
    wholes(cells).is_some_and(|all| (0..2).any(|first| all.iter().zip(first..).all(|(own, count)| *own == count)))
}

/// Whether the cells are two or more numbers that rise.
pub fn rise(cells: &[&str]) -> bool {
    let all: Option<Vec<_>> = cells.iter().map(|cell| numbers::value(cell)).collect();
    all.is_some_and(|all| all.len() > 1 && all.is_sorted_by(|a, b| a < b))
}

/// The least number and the step, if the cells are two or more whole numbers that rise evenly once they are sorted.
pub fn progression(cells: &[&str]) -> Option<(i64, i64)> {
    let mut all = wholes(cells)?;
    all.sort_unstable();
    let step = all.get(1)? - all[0];
    (step > 0 && all.windows(2).all(|pair| pair[1] - pair[0] == step)).then_some((all[0], step))
}

/// Whether the cells are one or more different years, in order or evenly spaced. 1970, 2069, 1952 are counts.
pub fn are_years(cells: &[&str]) -> bool {
    let is_year = |year: &i64| (1800..=2200).contains(year);
    let is_orderly = |all: &[i64]| all.is_sorted() || all.iter().rev().is_sorted() || progression(cells).is_some();
    !cells.is_empty()
        && are_distinct(cells)
        && wholes(cells).is_some_and(|all| all.iter().all(is_year) && is_orderly(&all))
}

/// Whether the cells are what programs write for want of names: 0, 1, 2 or `V1`, `V2`, `V3`.
pub fn are_placeholders(cells: &[&str]) -> bool {
    let counts_after = |prefix: &&str| {
        let rest: Option<Vec<_>> = cells.iter().map(|cell| cell.strip_prefix(prefix)).collect();
        rest.is_some_and(|rest| count_up(&rest))
    };
    ["", "V", "X", "x", "Var", "col", "Col", "Column", "Column ", "..."].iter().any(counts_after)
}
