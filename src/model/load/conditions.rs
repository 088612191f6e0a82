//! Switches and their conditions.
//!
//! Where there are families, what a constant condition rules out is never built, so its subscripts may be out of range.
//! A condition is constant only if [`crate::model::Model::decide`] settles it, which it does for all values of the
//! parameters that are ranges at once.

use super::scope::Allowed;
use super::{Loaded, Scope};
use crate::model::{Condition, Expr, Relation};
use crate::syntax::tree::{Comparison, Connective, Fold, Kind, Node};

/// The condition that always, or never, holds.
fn constant(holds: bool) -> Condition {
    if holds { Condition::All(Vec::new()) } else { Condition::Any(Vec::new()) }
}

fn not(condition: Condition) -> Condition {
    Condition::Not(Box::new(condition))
}

/// The order that a comparison asks for, unless it is `=` or `!=`.
pub(super) fn relation(comparison: Comparison) -> Option<Relation> {
    match comparison {
        Comparison::Less => Some(Relation::Less),
        Comparison::AtMost => Some(Relation::AtMost),
        Comparison::Greater => Some(Relation::Greater),
        Comparison::AtLeast => Some(Relation::AtLeast),
        Comparison::Equal | Comparison::Unequal => None,
    }
}

impl Scope<'_> {
    /// Whether constant conditions are settled as the text is read. A model without families is kept as it is written.
    pub(super) fn prunes(&self) -> bool {
        !self.model.families.by_name.is_empty() || !self.bindings.borrow().is_empty()
    }

    /// The truth of a condition that is to be settled now.
    pub(super) fn settled(&self, condition: &Condition) -> Option<bool> {
        if self.prunes() { self.model.decide(condition) } else { None }
    }

    /// `a ? b : c ? d : last`.
    pub(super) fn switch(&self, cases: &[(Node, Node)], last: &Node, allowed: Allowed<'_>) -> Loaded<Expr> {
        let join = |otherwise: Expr, (test, value): (Condition, Expr)| {
            Expr::Switch(test.into(), value.into(), otherwise.into())
        };
        let mut open = Vec::new();
        for (position, (test, value)) in cases.iter().enumerate() {
            let (condition, read) = (self.condition(test, allowed)?, || self.expr(value, allowed));
            match self.model.decide(&condition) {
                None => open.push((condition, read()?)),
                Some(false) => open.extend(self.ruled_out([value], read)?.map(|value| (condition, value))),
                Some(true) => {
                    let (taken, later) = (read()?, &cases[position + 1..]);
                    let nodes = later.iter().flat_map(|(test, value)| [test, value]).chain([last]);
                    let rest = match self.ruled_out(nodes, || self.switch(later, last, allowed))? {
                        Some(otherwise) => join(otherwise, (condition, taken)),
                        None => taken,
                    };
                    return Ok(open.into_iter().rfold(rest, join));
                }
            }
        }
        Ok(open.into_iter().rfold(self.expr(last, allowed)?, join))
    }

    /// What `read` makes of `nodes`, which a constant condition rules out, if they are to be kept as they are written.
    /// Where they have no value, as `(K / dose)^2` has none behind `dose > 0`, only their names are checked.
    fn ruled_out<'n>(
        &self,
        nodes: impl IntoIterator<Item = &'n Node>,
        read: impl FnOnce() -> Loaded<Expr>,
    ) -> Loaded<Option<Expr>> {
        let uses = self.uses.get();
        match (!self.prunes()).then(read) {
            Some(Ok(value)) => return Ok(Some(value)),
            // An error that only asks for something to be read first is no fault.
            Some(Err(error)) if let Some(need) = self.work.need.take() => {
                self.work.need.set(Some(need));
                return Err(error);
            }
            _ => self.uses.set(uses),
        }
        self.pass_over(nodes).map(|()| None)
    }

    pub(super) fn condition(&self, node: &Node, allowed: Allowed<'_>) -> Loaded<Condition> {
        self.deeper(1, node, || match &node.kind {
            Kind::Truth(holds) => Ok(constant(*holds)),
            Kind::Not(inner) => self.condition(inner, allowed).map(not),
            Kind::Compare(a, comparison, b) => self.comparison(a, *comparison, b, allowed),
            Kind::Logic(connective, parts) if *connective != Connective::Iff => {
                self.connected(*connective, parts, allowed)
            }
            Kind::Fold(fold, binders, body) if fold.is_logical() => {
                let parts = self.each(binders, body, || self.condition(body, allowed))?;
                Ok(if *fold == Fold::All { Condition::All(parts) } else { Condition::Any(parts) })
            }
            _ => {
                let error = self.text.error(&node.span, "expected a condition before `?`");
                Err(error.hint("compare two numbers, as in `t < 4`, and join comparisons with `&` or `|`"))
            }
        })
    }

    /// `a & b`, `a | b`, or `a => b`, which is `!a | b`. A part that settles the whole is the last one read.
    fn connected(&self, connective: Connective, nodes: &[Node], allowed: Allowed<'_>) -> Loaded<Condition> {
        let (decisive, mut parts) = (connective != Connective::And, Vec::new());
        for (position, node) in nodes.iter().enumerate() {
            let (part, later) = (self.condition(node, allowed)?, &nodes[position + 1..]);
            let part = if connective == Connective::Implies && !later.is_empty() { not(part) } else { part };
            if self.settled(&part) == Some(decisive) {
                return self.pass_over(later).map(|()| constant(decisive));
            }
            parts.push(part);
        }
        Ok(if decisive { Condition::Any(parts) } else { Condition::All(parts) })
    }

    pub(super) fn comparison(&self, a: &Node, how: Comparison, b: &Node, allowed: Allowed<'_>) -> Loaded<Condition> {
        if relation(how).is_none()
            && let Some(same) = self.same_word(a, b)?
        {
            return Ok(constant(same == (how == Comparison::Equal)));
        }
        let span = a.span.start..b.span.end;
        let (a, b) = (self.expr(a, allowed)?, self.expr(b, allowed)?);
        if let Some(relation) = relation(how) {
            return Ok(Condition::Compare(a, relation, b));
        }
        let compare = |relation| Condition::Compare(a.clone(), relation, b.clone());
        let condition = match how {
            Comparison::Equal => Condition::All([Relation::AtMost, Relation::AtLeast].map(compare).into()),
            _ => Condition::Any([Relation::Less, Relation::Greater].map(compare).into()),
        };
        match self.settled(&condition) {
            Some(holds) => Ok(constant(holds)),
            // Both sides are now there twice, and equalities within equalities would double without end.
            None => self.spend(8 * span.len(), &span).map(|()| condition),
        }
    }
}
