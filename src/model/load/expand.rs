//! Writes out one key with its value: an entry for each element.

use std::rc::Rc;

use foldhash::HashMap;

use super::binders::{Binding, Bindings};
use super::given::{File, Given, List};
use super::{Loaded, Scope, Work};
use crate::model::Model;
use crate::model::family::{Line, Subscript};
use crate::syntax::limits::MAX_ELEMENTS;
use crate::syntax::table::Values;
use crate::syntax::tree::{Binder, Key, Node};
use crate::syntax::words::cite;
use crate::syntax::{Diagnostic, Text, parser};

/// A text with its tree, which all the elements of a family may have in common.
pub(super) struct Parsed {
    pub text: Text,
    pub node: Node,
    /// The second end, if it is a parameter's range.
    pub upper: Option<Node>,
}

/// The value of one name or element, not yet read.
#[derive(Clone)]
pub(super) struct Entry {
    /// None for a plain name.
    pub subscripts: Vec<Subscript>,
    pub bindings: Bindings,
    pub value: Rc<Parsed>,
}

impl Entry {
    /// What `read` makes of the value, with the binders in force.
    pub fn read<T>(&self, model: &Model, work: &Work, read: impl FnOnce(&Scope<'_>, &Node) -> Loaded<T>) -> Loaded<T> {
        let scope = Scope::new(model, &self.value.text, work);
        scope.with(&self.bindings, || read(&scope, &self.value.node))
    }
}

/// A list or a matrix whose key has no binders.
#[derive(Default)]
pub(super) struct Table {
    pub entries: Vec<Entry>,
    /// See [`crate::model::family::Family::headings`].
    pub headings: Vec<HashMap<Subscript, i64>>,
    /// See [`crate::model::family::Family::line`].
    pub line: Option<Line>,
}

/// Writes out one key, whose text is that of the `scope`.
pub(super) struct Expander<'a> {
    pub scope: Scope<'a>,
    /// Whether a value may be a range.
    pub ranges: bool,
}

impl Expander<'_> {
    pub fn parsed(&self, text: &Text) -> Loaded<Rc<Parsed>> {
        let (node, upper) = match self.ranges {
            true => parser::value_or_range(text, self.scope.model)?,
            false => (parser::parse(text, self.scope.model)?, None),
        };
        Ok(Parsed { text: text.clone(), node, upper }.into())
    }

    /// The elements of a key with subscripts.
    pub fn family(&self, key: &Key, given: &Given) -> Loaded<Vec<Entry>> {
        let (choices, mut entries) = (self.scope.choices(&key.binders)?, Vec::new());
        match given {
            Given::Formula(text) => {
                let value = self.parsed(text)?;
                if choices.is_empty() {
                    Scope::new(self.scope.model, text, self.scope.work).pass_over_within(&key.binders, &value.node)?;
                }
                for choice in choices {
                    entries.push(self.scope.with(&choice, || self.entry(key, value.clone()))?);
                }
            }
            Given::List(_) => self.assign(key, &key.binders, given, &mut entries)?,
            Given::File(file) if key.binders.is_empty() => {
                let error = Diagnostic::new("a CSV file cannot fill one element").at(&file.place);
                return Err(error.hint("put it under a plain name, or under a key with binders"));
            }
            Given::File(file) => {
                for (choice, number) in choices.iter().zip(self.scope.table(file, &key.binders, &choices)?.numbers) {
                    entries.push(self.scope.with(choice, || self.entry(key, self.parsed(&number)?))?);
                }
            }
        }
        Ok(entries)
    }

    /// The element that the binders in force pick.
    fn entry(&self, key: &Key, value: Rc<Parsed>) -> Loaded<Entry> {
        let subscripts = key.subscripts.iter().map(|node| self.scope.key_subscript(node)).collect::<Loaded<_>>()?;
        Ok(Entry { subscripts, bindings: self.scope.bindings.borrow().clone(), value })
    }

    /// Gives each value of the first of the `binders` its item of `given`, and so on inwards.
    fn assign(&self, key: &Key, binders: &[Binder], given: &Given, entries: &mut Vec<Entry>) -> Loaded<()> {
        let refuse = |message: String| Diagnostic::new(message).at(given.place()).hint("nest one list for each binder");
        let (binder, later, list) = match (binders.split_first(), given) {
            (Some((binder, later)), Given::List(list)) => (binder, later, list),
            (None, Given::Formula(text)) => {
                return self.entry(key, self.parsed(text)?).map(|entry| entries.push(entry));
            }
            (Some((binder, _)), _) => return Err(refuse(format!("expected a list over {}", cite(&binder.name)))),
            (None, _) => return Err(refuse("expected one value, found a list".into())),
        };
        let values = self.scope.values(binder)?.to_vec();
        let written = cite(&self.scope.text.content[binder.span.clone()]);
        if values.len() != list.items.len() {
            let message = format!("{written} has {} values, and this has {} for it", values.len(), list.items.len());
            return Err(Diagnostic::new(message).at(&list.place).hint("give one for each, or change the range"));
        }
        for (position, value) in positions(list, &values, &written)?.into_iter().zip(values) {
            let binding = Binding { name: binder.name.clone(), value };
            self.scope.with(&[binding], || self.assign(key, later, &list.items[position], entries))?;
        }
        Ok(())
    }

    /// The elements of a list or a matrix, counted from 1.
    pub fn table(&self, given: &Given) -> Loaded<Table> {
        if let Given::File(file) = given {
            return self.file(file);
        }
        let mut table = Table::default();
        self.cells(given, &[], &mut table.entries).map(|()| table)
    }

    /// The same from a file, in which one row or one column is a list.
    fn file(&self, file: &File) -> Loaded<Table> {
        let read = self.scope.table(file, &[], &[])?;
        let (rows, columns) = (by_heading(&read.row_names), by_heading(&read.column_names));
        let (line, headings) = match read.width {
            1 => (Some(Line::Column), vec![rows]),
            width if width == read.numbers.len() => (Some(Line::Row), vec![columns]),
            _ => (None, vec![rows, columns]),
        };
        let entry = |(cell, number): (usize, &Text)| {
            let path = if line.is_some() { vec![cell] } else { vec![cell / read.width, cell % read.width] };
            let subscripts = path.into_iter().map(|position| Subscript::Whole(position as i64 + 1)).collect();
            Ok(Entry { subscripts, bindings: Vec::new(), value: self.parsed(number)? })
        };
        let entries = read.numbers.iter().enumerate().map(entry).collect::<Loaded<_>>()?;
        // If commas were taken for decimal marks, `x[i, 1]` shows that they were not meant so, and must fail.
        Ok(Table { entries, headings, line: line.filter(|_| !read.unsplit) })
    }

    /// Adds the cells of `given`, which stands at `path` in a table.
    fn cells(&self, given: &Given, path: &[Subscript], entries: &mut Vec<Entry>) -> Loaded<()> {
        let refuse = |message: String, hint: &str| Err(Diagnostic::new(message).at(given.place()).hint(hint));
        let list = match given {
            Given::Formula(_) if entries.len() == MAX_ELEMENTS => {
                return refuse(format!("this table passes the limit of {MAX_ELEMENTS} elements"), "shorten it");
            }
            Given::Formula(text) => {
                entries.push(Entry { subscripts: path.to_vec(), bindings: Vec::new(), value: self.parsed(text)? });
                return Ok(());
            }
            Given::List(list) if list.keys.is_none() => list,
            _ => return refuse("a map of values needs a binder".into(), "write the key as `\"speed[c in kinds]\"`"),
        };
        let shape = |item: &Given| match item {
            Given::List(inner) => format!("a list of {}", inner.items.len()),
            _ => "one value".into(),
        };
        for (position, item) in list.items.iter().enumerate() {
            let (own, first) = (shape(item), shape(&list.items[0]));
            if own != first {
                let message = format!("row {} is {own}, and row 1 is {first}", position + 1);
                return Err(Diagnostic::new(message).at(item.place()).hint("give every row the same length"));
            }
            self.cells(item, &[path, &[Subscript::Whole(position as i64 + 1)]].concat(), entries)?;
        }
        Ok(())
    }
}

/// The position from 1 of each heading that occurs once.
fn by_heading(headings: &[String]) -> HashMap<Subscript, i64> {
    let mut positions = HashMap::default();
    for (position, heading) in (1..).zip(headings) {
        positions.entry(Subscript::of(heading)).and_modify(|unique| *unique = None).or_insert(Some(position));
    }
    positions.into_iter().filter_map(|(heading, position)| Some((heading, position?))).collect()
}

/// The position in `list` of the item for each of a binder's `values`, which are as many. The keys of a map decide.
fn positions(list: &List, values: &[Subscript], binder: &str) -> Loaded<Vec<usize>> {
    let Some(keys) = &list.keys else { return Ok((0..values.len()).collect()) };
    let known = Values::new(values.iter().map(Subscript::to_string).collect());
    let found: HashMap<_, _> = keys.iter().map(|key| known.find(&key.to_string())).zip(0..).collect();
    // There are as many keys as values, so if each value finds a key, no key is left over.
    let position = |(value, name): (usize, &String)| {
        found.get(&Some(value)).copied().ok_or_else(|| {
            let message = format!("{binder} takes the value {}, and nothing here has that name", cite(name));
            Diagnostic::new(message).at(&list.place).hint("spell the names as the index does")
        })
    };
    known.all.iter().enumerate().map(position).collect()
}
