//! The values that binders take.

use std::sync::Arc;

use super::{Loaded, Scope};
use crate::model::family::{Index, Subscript};
use crate::syntax::Diagnostic;
use crate::syntax::limits::{MAX_ELEMENTS, MAX_ERRORS};
use crate::syntax::parser::Vocabulary;
use crate::syntax::tree::{Binder, Domain, Kind, Node};
use crate::syntax::words::{canonical, cite, spell, suggest};

/// A binder's name with one of its values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Binding {
    pub name: Arc<str>,
    pub value: Subscript,
}

/// One value for each binder of a list.
pub(super) type Bindings = Vec<Binding>;

/// The values of one binder, not yet written out.
pub(super) enum Values {
    /// From the first to the second; none if the second is less.
    Range(i64, i64),
    List(Arc<[Subscript]>),
}

impl Values {
    pub fn count(&self) -> u128 {
        match self {
            Self::Range(first, last) => u128::try_from(i128::from(*last) - i128::from(*first) + 1).unwrap_or(0),
            Self::List(values) => values.len() as u128,
        }
    }

    pub fn to_vec(&self) -> Vec<Subscript> {
        match self {
            Self::Range(first, last) => (*first..=*last).map(Subscript::Whole).collect(),
            Self::List(values) => values.to_vec(),
        }
    }
}

/// The values as messages give them: `k = 3, c = slow`.
pub(super) fn listed(bindings: &[Binding]) -> String {
    bindings.iter().map(|Binding { name, value }| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
}

impl Scope<'_> {
    /// The value of the innermost binder called `name`.
    pub(super) fn bound(&self, name: &str) -> Option<Subscript> {
        let name = canonical(name);
        self.bindings.borrow().iter().rfind(|binding| *binding.name == *name).map(|binding| binding.value.clone())
    }

    /// Runs `inner` with some more binders in force. An error from it gives the values of all that are.
    pub(super) fn with<T>(&self, bindings: &[Binding], inner: impl FnOnce() -> Loaded<T>) -> Loaded<T> {
        let outer = self.bindings.borrow().len();
        self.bindings.borrow_mut().extend_from_slice(bindings);
        self.explained.set(false);
        let mut result = inner();
        let mut all = self.bindings.borrow_mut();
        if let Err(error) = &mut result
            && !all.is_empty()
            && !self.explained.replace(true)
        {
            error.message += &format!(", where {}", listed(&all));
        }
        all.truncate(outer);
        result
    }

    /// Every choice of values for the `binders`, with the last one varying fastest. Too many are refused before any is
    /// written out.
    pub(super) fn choices(&self, binders: &[Binder]) -> Loaded<Vec<Bindings>> {
        let mut choices = vec![Vec::new()];
        for binder in binders {
            self.warn_of_hiding(binder);
            let values = choices.iter().map(|earlier| self.with(earlier, || self.values(binder)));
            let values = values.collect::<Loaded<Vec<_>>>()?;
            let (count, span) =
                (values.iter().map(Values::count).sum::<u128>(), binders[0].span.start..binder.span.end);
            if count > MAX_ELEMENTS as u128 {
                let error =
                    self.text.error(&span, format!("this has {count} elements, past the limit of {MAX_ELEMENTS}"));
                return Err(error.hint("shorten its ranges"));
            }
            self.spend(count as usize, &span)?;
            let mut longer = Vec::with_capacity(count as usize);
            for (earlier, values) in choices.iter().zip(values) {
                for value in values.to_vec() {
                    longer.push([earlier.as_slice(), &[Binding { name: binder.name.clone(), value }]].concat());
                }
            }
            choices = longer;
        }
        Ok(choices)
    }

    /// What `read` makes of the `body` for each choice of values for the `binders`.
    pub(super) fn each<T>(&self, binders: &[Binder], body: &Node, read: impl Fn() -> Loaded<T>) -> Loaded<Vec<T>> {
        let choices = self.choices(binders)?;
        if choices.is_empty() {
            self.pass_over_within(binders, body)?;
        }
        choices.iter().map(|choice| self.with(choice, &read)).collect()
    }

    /// The values of one binder, given those of the binders in force.
    pub(super) fn values(&self, binder: &Binder) -> Loaded<Values> {
        let indices = &self.model.families.indices;
        match &binder.domain {
            Domain::Range(first, last) => self.range(first, last),
            Domain::Index(name) => match indices.get(&*canonical(name)) {
                Some(Index::List(values)) => Ok(Values::List(values.clone())),
                Some(Index::Range(text, first, last)) => {
                    // The index's text sees no binders. It keeps the depth, which ends an index that reads itself.
                    const LEVELS: usize = 16;
                    let scope = Scope::new(self.model, text, self.work);
                    scope.depth.set(self.depth.get());
                    scope.deeper(LEVELS, first, || scope.range(first, last))
                }
                None => {
                    let mut known: Vec<_> = indices.keys().map(String::as_str).collect();
                    known.sort_unstable();
                    let hint = match known.is_empty() || self.model.is_declared(name) {
                        true => "write a range, as in `k in 1..K`, or add the name to `indices`".into(),
                        false => suggest(name, "indices", known),
                    };
                    Err(self.text.error(&binder.span, format!("unknown index {}", cite(name))).hint(hint))
                }
            },
        }
    }

    pub(super) fn range(&self, first: &Node, last: &Node) -> Loaded<Values> {
        Ok(Values::Range(
            self.whole_number(first, "the end of a range")?,
            self.whole_number(last, "the end of a range")?,
        ))
    }

    /// A binder hides a name of the same spelling, as in a programming language. That may be a slip, so it is reported.
    fn warn_of_hiding(&self, binder: &Binder) {
        let name = &*binder.name;
        let hidden = match self.model.meaning(name) {
            _ if self.bound(name).is_some() => "outer binder",
            Some(meaning) => meaning.sort.word(),
            None if self.model.families.words.contains(name) => "word",
            None if name == "t" => "time",
            None => return,
        };
        let warning = self.text.error(&binder.span, format!("the binder {0} hides the {hidden} {0}", cite(name)));
        self.warn_once(name, warning.hint("if that is not meant, give the binder another name"));
    }

    /// Gives the `warning` that `name` is hidden, unless there has been one for it.
    pub(super) fn warn_once(&self, name: &str, warning: Diagnostic) {
        let mut hiding = self.work.hiding.borrow_mut();
        if hiding.len() < MAX_ERRORS && hiding.iter().all(|(known, _)| known != name) {
            if !self.work.keeps_warnings {
                warning.log();
            }
            hiding.push((name.to_owned(), warning));
        }
    }

    /// Checks the names in `nodes`, which are not built, so that a slip there does not wait for another size to show.
    pub(super) fn pass_over<'n>(&self, nodes: impl IntoIterator<Item = &'n Node>) -> Loaded<()> {
        nodes.into_iter().try_for_each(|node| self.pass_over_within(&[], node))
    }

    /// The same, for the body of `binders` that have no values.
    pub(super) fn pass_over_within(&self, binders: &[Binder], node: &Node) -> Loaded<()> {
        self.spend(node.span.len() / 32, &node.span)?;
        for mention in node.mentions().into_iter().filter(|mention| !mention.is_subscript) {
            let name = canonical(mention.name);
            let known = self.bound(&name).is_some()
                || binders.iter().any(|binder| *binder.name == *name)
                || self.model.is_declared(&name)
                || self.model.is_family(&name)
                || self.model.families.words.contains(&*name)
                || matches!(&*name, "t" | "pi" | "π" | "dead");
            if !known {
                return Err(self.unknown_name(mention.name, mention.node));
            }
        }
        Ok(())
    }

    /// The text of `span`, which lies in `node`, with the binders' values in place of their names.
    pub(super) fn written_out(&self, node: &Node, span: &std::ops::Range<usize>) -> String {
        let mut mentions = if self.bindings.borrow().is_empty() { Vec::new() } else { node.mentions() };
        mentions.sort_by_key(|mention| mention.node.span.start);
        let (mut text, mut done) = (String::new(), span.start);
        for mention in mentions {
            let at = &mention.node.span;
            let value = match self.bound(mention.name) {
                _ if at.start < done || at.end > span.end || !matches!(mention.node.kind, Kind::Name(_)) => continue,
                None => continue,
                Some(Subscript::Word(word)) => spell(&word).into_owned(),
                Some(Subscript::Whole(value)) if value < 0 && !mention.is_subscript => format!("({value})"),
                Some(whole) => whole.to_string(),
            };
            text.extend([&self.text.content[done..at.start], &value]);
            done = at.end;
        }
        text + &self.text.content[done..span.end]
    }
}
