//! Builds a sum or a schedule once, however many elements of a family use it.
//!
//! The value of a piece of text depends only on the model and on the values of the binders that it mentions. So two
//! readings of one piece with the same such values are equal, and the second may refer to the first.

use std::sync::Arc;

use foldhash::HashMap;

use super::binders::{Bindings, listed};
use super::scope::{Allowed, Uses, Work};
use super::{Loaded, Scope};
use crate::model::{Definition, Expr, Model, Parameter, Value};
use crate::syntax::clip;
use crate::syntax::tree::Node;
use crate::syntax::words::canonical;

/// A piece that takes less effort than this is cheaper to build again than to name.
const WORTH_SHARING: usize = 48;

/// A piece of text, with the values of the binders that it mentions.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Piece {
    /// The address of the source, which outlives the loading.
    source: usize,
    /// The offset of the text in the source.
    text: usize,
    /// The offset of the piece in the text.
    start: usize,
    bindings: Bindings,
}

/// What stands for a piece.
#[derive(Clone)]
struct Built {
    value: Expr,
    uses: Uses,
    depth: usize,
}

/// The pieces built so far.
#[derive(Default)]
pub(super) struct Shared {
    /// Whether someone will [`Work::store_shared`]. Nothing is shared otherwise.
    pub enabled: bool,
    built: HashMap<Piece, Built>,
    /// The definitions that will follow the model's.
    definitions: Vec<Definition>,
    /// Constants that are not fractions. They are used only once they are among the model's parameters.
    constants: HashMap<Piece, (usize, String, Built)>,
    /// How many of those are among them.
    stored: usize,
}

impl Work {
    /// Adds to `model` the pieces that were built since the last call.
    pub(super) fn store_shared(&self, model: &mut Model) {
        let shared = &mut *self.shared.borrow_mut();
        model.definitions.append(&mut shared.definitions);
        let mut constants: Vec<_> = std::mem::take(&mut shared.constants).into_iter().collect();
        constants.sort_by_key(|(_, (order, ..))| *order);
        for (piece, (_, name, built)) in constants {
            let (known, value) = (model.known(&built.value), Expr::Parameter(model.parameters.len()));
            model.parameters.push(Parameter { name, value: Value::Fixed(built.value), known, shared: true });
            shared.built.insert(piece, Built { value, ..built });
            shared.stored += 1;
        }
    }

    /// How many of the model's parameters are shared sums.
    pub(super) fn shared_parameters(&self) -> usize {
        self.shared.borrow().stored
    }
}

impl Scope<'_> {
    /// What `build` makes of `node`, or a reference to what it made before.
    pub(super) fn shared(
        &self,
        node: &Node,
        allowed: Allowed<'_>,
        build: impl FnOnce() -> Loaded<Expr>,
    ) -> Loaded<Expr> {
        let Some(piece) = self.recurring(node) else { return build() };
        self.spend(node.span.len() / 32, &node.span)?;
        let earlier = self.work.shared.borrow().built.get(&piece).cloned();
        if let Some(Built { value, uses, depth }) = earlier {
            self.admit(uses, node, allowed)?;
            return self.deeper(depth, node, || Ok(value));
        }
        let (before, deepest) = (self.work.spent.get(), self.deepest.replace(self.depth.get()));
        let value = build()?;
        let depth = self.deepest.get() - self.depth.get() + 1;
        self.deepest.set(self.deepest.get().max(deepest));
        if self.work.spent.get() - before < WORTH_SHARING {
            return Ok(value);
        }
        // `expr` cleared `uses` on entering this node, so it now tells what the node depends on.
        Ok(self.share(piece, Built { value, uses: self.uses.get(), depth }, node))
    }

    /// Keeps a new piece, and gives what stands for it this first time.
    fn share(&self, piece: Piece, mut built: Built, node: &Node) -> Expr {
        let shared = &mut *self.work.shared.borrow_mut();
        let mut name = clip(&self.text.content[node.span.clone()], 60);
        if !piece.bindings.is_empty() {
            name += &format!(" where {}", listed(&piece.bindings));
        }
        if built.uses > Uses::Constants {
            let index = self.model.definitions.len() + shared.definitions.len();
            let value = std::mem::replace(&mut built.value, Expr::Definition(index));
            shared.definitions.push(Definition { name, value, shared: true });
        } else if let Some(exact) = self.model.exact(&built.value) {
            (built.value, built.depth) = (Expr::Number(exact), 1);
        } else {
            let (order, value) = (shared.constants.len(), built.value.clone());
            shared.constants.entry(piece).or_insert((order, name, built));
            return value;
        }
        shared.built.insert(piece, built.clone());
        built.value
    }

    /// `node` as a piece, if there is a binder in force that it does not mention, so that it may be met again.
    fn recurring(&self, node: &Node) -> Option<Piece> {
        let all = self.bindings.borrow();
        if all.is_empty() || !self.work.shared.borrow().enabled {
            return None;
        }
        let mentioned: Vec<_> = node.mentions().into_iter().map(|mention| canonical(mention.name)).collect();
        let bindings: Bindings =
            all.iter().filter(|it| mentioned.iter().any(|name| **name == *it.name)).cloned().collect();
        let (source, text) = (Arc::as_ptr(&self.text.place.source).addr(), self.text.place.span.start);
        (bindings.len() < all.len()).then_some(Piece { source, text, start: node.span.start, bindings })
    }
}
