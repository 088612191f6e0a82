//! What one text is read against: the model, the binders' values, and the effort spent so far.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use foldhash::HashSet;

use super::Loaded;
use super::binders::Binding;
use super::shared::Shared;
use crate::model::Model;
use crate::syntax::limits::{MAX_DEPTH, MAX_WORK};
use crate::syntax::tree::Node;
use crate::syntax::{Diagnostic, Text, parser};

/// What the readers of all the texts of one spec have in common.
#[derive(Default)]
pub struct Work {
    /// The effort so far.
    pub(super) spent: Cell<usize>,
    /// What the last error only asked for.
    pub(super) need: Cell<Option<Need>>,
    pub(super) shared: RefCell<Shared>,
    /// The parameters that have been read as constants.
    pub(super) constants: RefCell<HashSet<usize>>,
    /// The names that a binder hides, each with its one warning.
    pub(super) hiding: RefCell<Vec<(String, Diagnostic)>>,
    /// Whether the model will keep those warnings. They are logged otherwise.
    pub(super) keeps_warnings: bool,
}

/// Something of the sort being read that must be read first.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Need {
    /// The list of elements of the family with this canonical name.
    Family(String),
    /// The value of the parameter, definition or label with this index.
    Value(usize),
}

/// What an expression depends on. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Uses {
    Constants,
    Time,
    /// The states, or the parameters that events set.
    States,
}

/// What may be used, and the error for what may not.
#[derive(Clone, Copy)]
pub(super) enum Allowed<'a> {
    Anything,
    /// In the thing that this names.
    Constant(&'a str),
}

/// Reads one text against a model.
pub struct Scope<'a> {
    pub(super) model: &'a Model,
    pub(super) text: &'a Text,
    pub(super) work: &'a Work,
    pub(super) depth: Cell<usize>,
    /// The greatest depth reached, with names written out.
    pub(super) deepest: Cell<usize>,
    /// The most that any name met depends on.
    pub(super) uses: Cell<Uses>,
    /// Whether an `@` has been met, in the text or in a label that it uses.
    pub(super) names_an_agent: Cell<bool>,
    /// The values of the binders, innermost last.
    pub(super) bindings: RefCell<Vec<Binding>>,
    /// Whether the error on its way out already gives those values.
    pub(super) explained: Cell<bool>,
}

impl<'a> Scope<'a> {
    /// A reader of `text`, which adds its effort to `work`.
    pub fn new(model: &'a Model, text: &'a Text, work: &'a Work) -> Self {
        Self {
            model,
            text,
            work,
            depth: 0.into(),
            deepest: 0.into(),
            uses: Uses::Constants.into(),
            names_an_agent: false.into(),
            bindings: RefCell::default(),
            explained: false.into(),
        }
    }

    /// The tree of the whole text.
    pub(super) fn parse(&self) -> Loaded<Node> {
        parser::parse(self.text, self.model)
    }

    pub(super) fn spend(&self, effort: usize, span: &Range<usize>) -> Loaded<()> {
        let spent = &self.work.spent;
        spent.set(spent.get().saturating_add(effort));
        if spent.get() > MAX_WORK {
            let error = self.text.error(span, format!("written out, the spec passes the limit of {MAX_WORK} terms"));
            return Err(
                error.hint("look for huge numbers or families, or for labels that repeat each other many times")
            );
        }
        Ok(())
    }

    /// Runs `inner` with `levels` more of depth.
    pub(super) fn deeper<T>(&self, levels: usize, node: &Node, inner: impl FnOnce() -> Loaded<T>) -> Loaded<T> {
        let depth = self.depth.get() + levels;
        if depth > MAX_DEPTH {
            let error = self.text.error(&node.span, format!("written out, this nests deeper than {MAX_DEPTH} levels"));
            return Err(error.hint("shorten the chain of names, factors or switches"));
        }
        self.spend(1, &node.span)?;
        self.deepest.set(self.deepest.get().max(depth));
        let outer = self.depth.replace(depth);
        let result = inner();
        self.depth.set(outer);
        result
    }

    /// Stops the reading of this text, which will begin again once the `need` is met.
    pub(super) fn wait_for(&self, need: Need) -> Diagnostic {
        self.work.need.set(Some(need));
        Diagnostic::new("this is used before it has a value").at(&self.text.place)
    }
}
