//! Resolves the names in an expression, and checks what it may depend on.

use super::scope::{Allowed, Need, Uses};
use super::{Loaded, Meaning, Scope, Sort};
use crate::model::constants::bits;
use crate::model::family::Subscript;
use crate::model::{Expr, Relation};
use crate::syntax::tree::{Builtin, Kind, Node};
use crate::syntax::words::cite;

impl Scope<'_> {
    /// The whole text as a constant, which is `what`.
    pub fn whole_constant(&self, what: &str) -> Loaded<Expr> {
        self.constant(&self.parse()?, what)
    }

    /// A constant that may not be negative.
    pub(super) fn not_negative(&self, node: &Node, what: &str) -> Loaded<Expr> {
        self.refuse_negative(self.constant(node, what)?, node, what)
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

    pub(super) fn refuse_undefined(&self, value: &Expr, node: &Node) -> Loaded<()> {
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
        if self.is_forever(node) {
            let hint = "`inf` can end a window, as in `0:inf`; `S=? [ ]` and `flow --at inf` ask about the long run";
            return Err(self.text.error(&node.span, "this time must be finite").hint(hint));
        }
        let value = self.not_negative(node, "a time")?;
        if self.model.known(&value).varies {
            let error = self.text.error(&node.span, "a time cannot depend on a parameter that is a range");
            return Err(error.hint("`--over` covers a window of start times, and `curve` a span of horizons"));
        }
        Ok(value)
    }

    /// Whether `node` is the word `inf`, and no constant has that name.
    pub fn is_forever(&self, node: &Node) -> bool {
        let constant = self
            .model
            .meaning("inf")
            .is_some_and(|it| matches!(it.sort, super::Sort::Parameter | super::Sort::Definition));
        matches!(&node.kind, Kind::Name(name) if name == "inf") && !constant && self.bound("inf").is_none()
    }

    /// A time, or `None` for `inf`.
    pub fn end(&self, node: &Node) -> Loaded<Option<Expr>> {
        (!self.is_forever(node)).then(|| self.time(node)).transpose()
    }

    /// Two times in order, of which the second may be `inf`.
    pub fn open_window(&self, from: &Node, to: &Node) -> Loaded<(Expr, Option<Expr>)> {
        match self.is_forever(to) {
            true => Ok((self.time(from)?, None)),
            false => self.window(from, to).map(|(from, to)| (from, Some(to))),
        }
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
            Kind::Element(family, subscripts) => {
                self.declared(self.element(family, subscripts, node)?, node, allowed)?
            }
            Kind::Fold(fold, binders, body) if !fold.is_logical() => {
                self.shared(node, allowed, || self.fold(*fold, binders, body, allowed))?
            }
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
                Builtin::Mod | Builtin::Floor | Builtin::Ceil => self.rounded(*builtin, arguments, node, allowed)?,
                Builtin::Steps | Builtin::Linear => {
                    self.shared(node, allowed, || self.schedule(*builtin, &arguments[0], &arguments[1], allowed))?
                }
                Builtin::Min | Builtin::Max => {
                    let join = if *builtin == Builtin::Min { Expr::Min } else { Expr::Max };
                    arguments[1..].iter().try_fold(of(&arguments[0])?, |a, b| boxed(b).map(|b| join(a.into(), b)))?
                }
            },
            Kind::Switch(cases, last) => self.switch(cases, last, allowed)?,
            _ => {
                let error = self.text.error(&node.span, "expected a number here, found a condition");
                return Err(error.hint("a condition picks between numbers, as in `t < 4 ? 1 : 0`"));
            }
        })
    }

    fn name(&self, name: &str, node: &Node, allowed: Allowed<'_>) -> Loaded<Expr> {
        match (self.bound(name), self.model.meaning(name), name) {
            (Some(Subscript::Whole(value)), ..) => Ok(Expr::Number(value.into())),
            (Some(Subscript::Word(_)), ..) => {
                let error = self.text.error(&node.span, format!("{} stands for a word, not a number", cite(name)));
                Err(error.hint("use it as a subscript, or compare it with `=` or `!=`"))
            }
            (None, Some(meaning), _) => self.declared(meaning, node, allowed),
            (None, None, _) if self.model.family(name).is_some() && !matches!(name, "t" | "pi" | "π") => {
                Err(self.needs_subscripts(name, node))
            }
            (None, None, "t") => {
                self.admit(Uses::Time, node, allowed).and_then(|()| self.deeper(1, node, || Ok(Expr::Time)))
            }
            (None, None, "pi" | "π") => self.deeper(1, node, || Ok(Expr::Pi)),
            (None, None, _) => Err(self.unknown_name(name, node)),
        }
    }

    pub(super) fn unknown_name(&self, name: &str, node: &Node) -> crate::syntax::Diagnostic {
        let hint = self.model.nearest(name, "names", &[Sort::Parameter, Sort::State, Sort::Definition]);
        self.text.error(&node.span, format!("unknown name {}", cite(name))).hint(hint)
    }

    /// The declared thing that `node` names, as a number.
    pub(super) fn declared(&self, meaning: Meaning, node: &Node, allowed: Allowed<'_>) -> Loaded<Expr> {
        let Meaning { sort, index, depth, uses, .. } = meaning;
        let (value, uses) = match sort {
            Sort::Parameter if let Ok(variable) = self.model.variables.binary_search(&index) => {
                (Expr::Variable(variable), uses)
            }
            Sort::Parameter => (Expr::Parameter(index), uses),
            Sort::State => (Expr::State(index), uses),
            Sort::Definition => (Expr::Definition(index), uses.max(Uses::Time)),
            Sort::Label => {
                let name = cite(crate::syntax::words::unquote(&self.text.content[node.span.clone()]));
                let error = self.text.error(&node.span, format!("the label {name} is not a number"));
                return Err(error.hint("add up its states instead"));
            }
        };
        self.admit(uses, node, allowed)?;
        if !meaning.ready {
            return Err(self.wait_for(Need::Value(index)).at(&self.text.locate(node.span.clone())));
        }
        if sort == Sort::Parameter {
            self.work.constants.borrow_mut().insert(index);
            let exact = self.model.parameters[index].known.exact.as_ref();
            self.spend(exact.map_or(0, |value| bits(value) as usize / 32), &node.span)?;
        }
        self.deeper(depth, node, || Ok(value))
    }

    /// Notes that `node` depends on what it `uses`, if that is allowed.
    pub(super) fn admit(&self, uses: Uses, node: &Node, allowed: Allowed<'_>) -> Loaded<()> {
        self.uses.set(self.uses.get().max(uses));
        let name = || cite(&self.text.content[node.span.clone()]);
        match allowed {
            Allowed::Constant(what) if uses > Uses::Constants => {
                Err(self.text.error(&node.span, format!("{what} cannot depend on {}", name())).hint(match what {
                    "a parameter" => {
                        "a parameter is a constant; what reads a state or the time belongs in `definitions`"
                    }
                    _ if !self.model.variables.is_empty() => "use only numbers, and parameters that no event sets",
                    _ => "use numbers and parameters only",
                }))
            }
            _ => Ok(()),
        }
    }
}
