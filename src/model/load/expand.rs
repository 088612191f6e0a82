//! Writes out one key with its value: an entry for each element.

use std::rc::Rc;

use foldhash::HashMap;

use super::binders::{Binding, Bindings};
use super::given::{File, Given, List};
use super::{Loaded, Scope, Work};
use crate::model::Model;
use crate::model::family::{Line, Subscript};
use crate::syntax::limits::MAX_ELEMENTS;
use crate::syntax::table::{self, Shape};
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
            Given::File(file) => {
                let list = self.fitted(file, &key.binders, &choices)?;
                self.assign(key, &key.binders, &Given::List(list.into()), &mut entries)?;
            }
        }
        Ok(entries)
    }

    /// The element that the binders in force pick.
    fn entry(&self, key: &Key, value: Rc<Parsed>) -> Loaded<Entry> {
        let subscripts = key.subscripts.iter().map(|node| self.scope.key_subscript(node)).collect::<Loaded<_>>()?;
        Ok(Entry { subscripts, bindings: self.scope.bindings.borrow().clone(), value })
    }

    /// The contents of `file` as a list for one binder, or a list of rows for two.
    fn fitted(&self, file: &File, binders: &[Binder], choices: &[Bindings]) -> Loaded<List> {
        let refuse = |message: String, hint: &str| Diagnostic::new(message).at(&file.place).hint(hint);
        match binders.len() {
            1 => {
                let grid = self.grid(file, Some(Shape::Line(choices.len())))?;
                if grid.width() > 1 && grid.rows.len() > 1 {
                    let (name, width) = (cite(&file.source.name), grid.width());
                    let hint =
                        "pick one with `column: \"NAME\"`; if the commas are decimal marks, add `decimal: \",\"`";
                    return Err(refuse(
                        format!("{name} has {width} columns of numbers, and one binder takes one"),
                        hint,
                    ));
                }
                Ok(List::of_line(grid, &file.place))
            }
            2 => {
                let rows = choices.chunk_by(|a, b| a[0] == b[0]).count();
                let shape = Shape::Matrix { rows, columns: choices.len() / rows.max(1) };
                let list = List::of_rows(self.grid(file, Some(shape))?, &file.place);
                let axis = |at: usize, step: usize| {
                    choices.iter().step_by(step).take(rows).map(|it| it[at].value.clone()).collect::<Vec<_>>()
                };
                if rows * rows == choices.len()
                    && rows > 0
                    && axis(0, rows) == axis(1, 1)
                    && is_half_reordered(&list, &axis(1, 1))
                {
                    let message = format!(
                        "{} is ambiguous, as its names reorder only the rows or only the columns",
                        cite(&file.source.name)
                    );
                    return Err(refuse(
                        message,
                        "name both the rows and the columns, or save them in the order of the index",
                    ));
                }
                Ok(list)
            }
            count => {
                let hint = "the first binder picks the row, and the second the column";
                Err(refuse(format!("a CSV file fills one or two binders, not {count}"), hint))
            }
        }
    }

    fn grid(&self, file: &File, wanted: Option<Shape>) -> Loaded<table::Grid> {
        self.scope.spend(file.source.text.len() / 64, &(0..self.scope.text.content.len()))?;
        table::read(&file.source, &file.options, wanted)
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
        let mut table = Table::default();
        let Given::File(file) = given else { return self.cells(given, &[], &mut table.entries).map(|()| table) };
        let grid = self.grid(file, None)?;
        let list = if grid.width() == 1 || grid.rows.len() == 1 {
            let line = if grid.width() == 1 { Line::Column } else { Line::Row };
            // If commas were taken for decimal marks, `x[i, 1]` shows that they were not meant so, and must fail.
            table.line = (!grid.unsplit).then_some(line);
            List::of_line(grid, &file.place)
        } else {
            List::of_rows(grid, &file.place)
        };
        table.headings.push(by_heading(&list));
        if let Some(Given::List(row)) = list.items.first() {
            table.headings.push(by_heading(row));
        }
        self.cells(&Given::List(list.into()), &[], &mut table.entries).map(|()| table)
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
            Given::List(list) if !list.is_map => list,
            _ => return refuse("a map of values needs a binder".into(), "write the key as `\"speed[c in kinds]\"`"),
        };
        let length = |item: &Given| if let Given::List(inner) = item { inner.items.len() } else { 0 };
        for (position, item) in list.items.iter().enumerate() {
            let (own, first) = (length(item), length(&list.items[0]));
            if own != first {
                let message = format!("row {} is a list of {own}, and row 1 of {first}", position + 1);
                return Err(Diagnostic::new(message).at(item.place()).hint("give every row the same length"));
            }
            self.cells(item, &[path, &[Subscript::Whole(position as i64 + 1)]].concat(), entries)?;
        }
        Ok(())
    }
}

/// The position from 1 of each heading that occurs once.
fn by_heading(list: &List) -> HashMap<Subscript, i64> {
    let mut positions = HashMap::default();
    for (position, heading) in (1..).zip(&list.headings) {
        positions.entry(heading.clone()).and_modify(|unique| *unique = None).or_insert(Some(position));
    }
    positions.into_iter().filter_map(|(heading, position)| Some((heading, position?))).collect()
}

/// The position in `list` of the item for each of a binder's `values`, which are as many.
///
/// If the headings are those values, in any order and any case, they decide. If they are other things, the order does.
/// Words of which only some are headings could be either, and are an error.
fn positions(list: &List, values: &[Subscript], binder: &str) -> Loaded<Vec<usize>> {
    let find = |spelling: fn(&Subscript) -> String| {
        let mut unused: HashMap<_, _> = list.headings.iter().map(spelling).zip(0..).collect();
        values.iter().map(|value| unused.remove(&spelling(value))).collect::<Vec<Option<usize>>>()
    };
    let mut found = find(Subscript::to_string);
    if found.contains(&None) && !list.is_map {
        found = find(loosely);
    }
    let Some(missing) = found.iter().position(Option::is_none) else {
        return Ok(found.into_iter().flatten().collect());
    };
    let some_word = values.iter().zip(&found).any(|(value, at)| matches!(value, Subscript::Word(_)) && at.is_some());
    if !list.is_map && !some_word {
        return Ok((0..values.len()).collect());
    }
    let message =
        format!("{binder} takes the value {}, and nothing here has that name", cite(&values[missing].to_string()));
    Err(Diagnostic::new(message).at(&list.place).hint("spell the names as the index does"))
}

/// A name without its case, or a whole number without its leading zeros.
fn loosely(value: &Subscript) -> String {
    let text = value.to_string();
    text.trim_matches(['\'', '"']).parse::<i64>().map_or_else(|_| text.to_lowercase(), |whole| whole.to_string())
}

/// Whether the names on one axis of a square `matrix` put `values` in another order, and the other axis has none of them.
fn is_half_reordered(matrix: &List, values: &[Subscript]) -> bool {
    let Some(Given::List(row)) = matrix.items.first() else { return false };
    let reordered = |list: &List| positions(list, values, "").is_ok_and(|positions| !positions.is_sorted());
    let named = |list: &List| values.iter().all(|value| list.headings.iter().any(|it| loosely(it) == loosely(value)));
    (reordered(matrix) && !named(row)) || (reordered(row) && !named(matrix))
}
