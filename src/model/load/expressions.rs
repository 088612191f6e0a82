//! Resolves the names in an expression, and checks what it may depend on.

use std::cell::Cell;
use std::ops::Range;

use super::{Loaded, Meaning, Sort};
use crate::model::constants::bits;
use crate::model::{Condition, Expr, Model, Relation};
use crate::syntax::limits::{MAX_DEPTH, MAX_WORK};
use crate::syntax::tree::{Builtin, Comparison, Connective, Kind, Node};
use crate::syntax::words::cite;
use crate::syntax::{Text, parser};

/// The effort spent on one spec so far.
pub type Work = Cell<usize>;

/// What an expression depends on. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Uses {
    Constants,
    Time,
    States,
}

/// Reads one text against a model.
pub struct Scope<'a> {
    pub(super) model: &'a Model,
    pub(super) text: &'a Text,
    work: &'a Work,
    depth: Cell<usize>,
    /// The greatest depth reached, with names written out.
    pub(super) deepest: Cell<usize>,
    /// The most that any name met depends on.
    pub(super) uses: Cell<Uses>,
}

/// What may be used, and the error for what may not.
#[derive(Clone, Copy)]
pub(super) enum Allowed<'a> {
    Anything,
    /// In the condition of a switch.
    Clock,
    /// In the thing that this names.
    Constant(&'a str),
}

impl<'a> Scope<'a> {
    /// A reader of `text`, which adds its effort to `work`.
    pub fn new(model: &'a Model, text: &'a Text, work: &'a Work) -> Self {
        Self { model, text, work, depth: 0.into(), deepest: 0.into(), uses: Uses::Constants.into() }
    }

    pub(super) fn spend(&self, effort: usize, span: &Range<usize>) -> Loaded<()> {
        self.work.set(self.work.get().saturating_add(effort));
        if self.work.get() > MAX_WORK {
            let error = self.text.error(span, format!("written out, the spec passes the limit of {MAX_WORK} terms"));
            return Err(error.hint("look for huge numbers, or for labels that repeat each other many times"));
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

    /// The whole text as an expression over anything.
    pub fn whole(&self) -> Loaded<Expr> {
        self.expr(&parser::parse(self.text)?, Allowed::Anything)
    }

    /// The whole text as a constant, which is `what`.
    pub fn whole_constant(&self, what: &str) -> Loaded<Expr> {
        self.constant(&parser::parse(self.text)?, what)
    }

    /// The same, where it may not be negative.
    pub fn not_negative(&self, what: &str) -> Loaded<Expr> {
        let node = parser::parse(self.text)?;
        self.refuse_negative(self.constant(&node, what)?, &node, what)
    }

    fn refuse_negative(&self, value: Expr, node: &Node, what: &str) -> Loaded<Expr> {
        let known = self.model.known(&value);
        let ranged = matches!(value, Expr::Parameter(index) if self.model.ranges().any(|r| r.0 == index && *r.1 < 0));
        if ranged || known.range.hi() < 0.0 || known.exact.is_some_and(|value| value.is_negative()) {
            let error = self.text.error(&node.span, format!("{what} cannot be negative"));
            return Err(error.hint("check its sign, and the parameters that it uses"));
        }
        Ok(value)
    }

    /// A finite constant.
    pub(super) fn constant(&self, node: &Node, what: &str) -> Loaded<Expr> {
        let value = self.expr(node, Allowed::Constant(what))?;
        self.refuse_undefined(&value, node).map(|()| value)
    }

    fn refuse_undefined(&self, value: &Expr, node: &Node) -> Loaded<()> {
        let known = self.model.known(value);
        self.spend(known.exact.as_ref().map_or(0, |value| bits(value) as usize / 32), &node.span)?;
        if known.range.mag() > 1e300 && !known.varies {
            let error = self.text.error(&node.span, "this value is undefined, or past the limit of 1e300");
            return Err(error.hint("look for a division by zero, a huge power, or a function outside its domain"));
        }
        Ok(())
    }

    /// A time: a constant that is not negative and not a range.
    pub fn time(&self, node: &Node) -> Loaded<Expr> {
        let value = self.refuse_negative(self.constant(node, "a time")?, node, "a time")?;
        if self.model.known(&value).varies {
            let error = self.text.error(&node.span, "a time cannot depend on a parameter that is a range");
            return Err(error.hint("`--over` covers a window of start times, and `curve` a span of horizons"));
        }
        Ok(value)
    }

    /// Two times in order.
    pub fn window(&self, from: &Node, to: &Node) -> Loaded<(Expr, Expr)> {
        self.in_order(self.time(from)?, self.time(to)?, &self.text.locate(from.span.start..to.span.end))
    }

    pub(super) fn in_order(&self, from: Expr, to: Expr, place: &crate::syntax::Place) -> Loaded<(Expr, Expr)> {
        if self.model.compare(&from, Relation::Greater, &to) == Some(true) {
            let error = crate::syntax::Diagnostic::new("this window ends before it starts").at(place);
            return Err(error.hint("write the earlier time first"));
        }
        Ok((from, to))
    }

    pub(super) fn expr(&self, node: &Node, allowed: Allowed<'_>) -> Loaded<Expr> {
        let levels = match &node.kind {
            Kind::Product(factors) => factors.len(),
            Kind::Call(_, arguments) => arguments.len(),
            Kind::Switch(cases, _) => cases.len(),
            _ => 1,
        };
        let outer = self.uses.replace(Uses::Constants);
        let value = self.deeper(levels, node, || self.build(node, allowed))?;
        let risky = matches!(node.kind, Kind::Number(_) | Kind::Pow(..) | Kind::Call(Builtin::Pow, _));
        if risky && self.uses.get() == Uses::Constants {
            self.refuse_undefined(&value, node)?;
        }
        self.uses.set(self.uses.get().max(outer));
        Ok(value)
    }

    fn build(&self, node: &Node, allowed: Allowed<'_>) -> Loaded<Expr> {
        let of = |node: &Node| self.expr(node, allowed);
        let boxed = |node: &Node| of(node).map(Box::new);
        Ok(match &node.kind {
            Kind::Number(value) => Expr::Number(value.clone()),
            Kind::Name(name) => self.name(name, node, allowed)?,
            Kind::Neg(a) => Expr::Neg(boxed(a)?),
            Kind::Sum(terms) => Expr::Sum(terms.iter().map(of).collect::<Loaded<_>>()?),
            Kind::Pow(a, b) => Expr::Pow(boxed(a)?, boxed(b)?),
            Kind::Product(factors) => factors[1..].iter().try_fold(of(&factors[0].1)?, |product, (divides, b)| {
                boxed(b).map(|b| if *divides { Expr::Div(product.into(), b) } else { Expr::Mul(product.into(), b) })
            })?,
            Kind::Call(builtin, arguments) => match builtin {
                Builtin::Pi => Expr::Pi,
                Builtin::Time => self.admit(Uses::Time, node, allowed).map(|()| Expr::Time)?,
                Builtin::Abs => Expr::Abs(boxed(&arguments[0])?),
                Builtin::Elementary(function) => Expr::Apply(*function, boxed(&arguments[0])?),
                Builtin::Pow => Expr::Pow(boxed(&arguments[0])?, boxed(&arguments[1])?),
                Builtin::Min | Builtin::Max => {
                    let join = if *builtin == Builtin::Min { Expr::Min } else { Expr::Max };
                    arguments[1..].iter().try_fold(of(&arguments[0])?, |a, b| boxed(b).map(|b| join(a.into(), b)))?
                }
            },
            Kind::Switch(cases, last) => cases.iter().try_rfold(of(last)?, |otherwise, (test, value)| {
                let limit = if let Allowed::Anything = allowed { Allowed::Clock } else { allowed };
                Loaded::Ok(Expr::Switch(self.condition(test, limit)?.into(), boxed(value)?, otherwise.into()))
            })?,
            _ => {
                let error = self.text.error(&node.span, "expected a number here, found a condition");
                return Err(error.hint("a condition picks between numbers, as in `t < 4 ? 1 : 0`"));
            }
        })
    }

    fn name(&self, name: &str, node: &Node, allowed: Allowed<'_>) -> Loaded<Expr> {
        let (value, uses, depth) = match (self.model.meaning(name), name) {
            (Some(Meaning { sort: Sort::Label, .. }), _) => {
                let error = self.text.error(&node.span, format!("the label {} is not a number", cite(name)));
                return Err(error.hint("add up its states instead"));
            }
            (Some(Meaning { sort, index, depth, uses, .. }), _) => match sort {
                Sort::Parameter => (Expr::Parameter(index), uses, depth),
                Sort::State => (Expr::State(index), uses, depth),
                _ => (Expr::Definition(index), uses.max(Uses::Time), depth),
            },
            (None, "t") => (Expr::Time, Uses::Time, 1),
            (None, "pi" | "π") => (Expr::Pi, Uses::Constants, 1),
            (None, _) => {
                let hint = self.model.nearest(name, "names", &[Sort::Parameter, Sort::State, Sort::Definition]);
                return Err(self.text.error(&node.span, format!("unknown name {}", cite(name))).hint(hint));
            }
        };
        self.admit(uses, node, allowed)?;
        if let Expr::Parameter(index) = value {
            let exact = self.model.parameters[index].known.exact.as_ref();
            self.spend(exact.map_or(0, |value| bits(value) as usize / 32), &node.span)?;
        }
        self.deeper(depth, node, || Ok(value))
    }

    fn admit(&self, uses: Uses, node: &Node, allowed: Allowed<'_>) -> Loaded<()> {
        self.uses.set(self.uses.get().max(uses));
        let name = cite(&self.text.content[node.span.clone()]);
        match allowed {
            Allowed::Clock if uses == Uses::States => Err(self
                .text
                .error(&node.span, format!("a condition on {name} would make the flow discontinuous"))
                .hint("switch on time and parameters only; `min`, `max` and `tanh` keep a rate continuous")),
            Allowed::Constant(what) if uses > Uses::Constants => Err(self
                .text
                .error(&node.span, format!("{what} cannot depend on {name}"))
                .hint("use numbers and parameters only")),
            _ => Ok(()),
        }
    }

    fn condition(&self, node: &Node, allowed: Allowed<'_>) -> Loaded<Condition> {
        let of = |node: &Node| self.condition(node, allowed);
        let not = |condition| Condition::Not(Box::new(condition));
        self.deeper(1, node, || {
            Ok(match &node.kind {
                Kind::Truth(true) => Condition::All(Vec::new()),
                Kind::Truth(false) => Condition::Any(Vec::new()),
                Kind::Not(inner) => not(of(inner)?),
                Kind::Compare(a, comparison, b) => {
                    let (a, b) = (self.expr(a, allowed)?, self.expr(b, allowed)?);
                    let compare = |relation| Condition::Compare(a.clone(), relation, b.clone());
                    if relation(*comparison).is_none() {
                        self.spend(8 * node.span.len(), &node.span)?;
                    }
                    match (relation(*comparison), comparison) {
                        (Some(relation), _) => Condition::Compare(a, relation, b),
                        (_, Comparison::Equal) => {
                            Condition::All([Relation::AtMost, Relation::AtLeast].map(compare).into())
                        }
                        _ => Condition::Any([Relation::Less, Relation::Greater].map(compare).into()),
                    }
                }
                Kind::Logic(connective, parts) if *connective != Connective::Iff => {
                    let mut parts = parts.iter().map(of).collect::<Loaded<Vec<_>>>()?;
                    if *connective == Connective::Implies {
                        let last = parts.pop();
                        parts = parts.into_iter().map(not).chain(last).collect();
                    }
                    if *connective == Connective::And { Condition::All(parts) } else { Condition::Any(parts) }
                }
                _ => {
                    let error = self.text.error(&node.span, "expected a condition before `?`");
                    return Err(error.hint("compare two numbers, as in `t < 4`, and join comparisons with `&` or `|`"));
                }
            })
        })
    }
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
