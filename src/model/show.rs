//! Expressions back to text.

use super::{Condition, Expr, Model};
use crate::arith::decimal;
use crate::syntax::words::spell;

const SUM: u8 = 1;
const PRODUCT: u8 = 2;
const POWER: u8 = 3;
const ATOM: u8 = 4;

impl Model {
    /// The expression as a spec would write it.
    pub fn show(&self, expr: &Expr) -> String {
        self.show_tighter(expr, 0)
    }

    /// The expression as one side of a comparison.
    pub fn show_operand(&self, expr: &Expr) -> String {
        self.show_tighter(expr, SUM)
    }

    /// The expression as a factor of a product.
    pub fn show_factor(&self, expr: &Expr) -> String {
        self.show_tighter(expr, PRODUCT)
    }

    /// The rate at which one agent in `state` takes a rule of a transition with this `rate`, as a person would write it.
    pub fn show_share(&self, rate: &Expr, state: usize) -> String {
        self.show(&cancel(rate, state).unwrap_or_else(|| quotient(rate, state)))
    }

    /// In brackets unless it binds at least as tightly as `level`.
    fn show_tighter(&self, expr: &Expr, level: u8) -> String {
        let at = |expr, level| self.show_tighter(expr, level);
        if let Some((dividend, divisor)) = as_remainder(expr) {
            return format!("mod({}, {})", at(dividend, 0), at(divisor, 0));
        }
        let builtin = |name: &str| if self.names.contains_key(name) { None } else { Some(name.to_owned()) };
        let (own, text) = match expr {
            Expr::Number(value) => {
                let text = decimal::show(value);
                (if text.contains(['-', '/']) { SUM } else { ATOM }, text)
            }
            Expr::Pi => (ATOM, builtin("pi").unwrap_or_else(|| "pi()".into())),
            Expr::Time => (ATOM, builtin("t").unwrap_or_else(|| "time()".into())),
            Expr::Parameter(index) => (ATOM, self.spelt(&self.parameters[*index].name, self.parameters[*index].shared)),
            Expr::Variable(index) => (ATOM, self.spelt(&self.parameters[self.variables[*index]].name, false)),
            Expr::Floor(a) => (ATOM, format!("floor({})", at(a, 0))),
            Expr::State(index) => (ATOM, self.spelt(&self.states[*index].name, false)),
            Expr::Definition(index) => {
                (ATOM, self.spelt(&self.definitions[*index].name, self.definitions[*index].shared))
            }
            Expr::Neg(a) => (SUM, format!("-{}", at(a, PRODUCT))),
            Expr::Sum(terms) => {
                let later = terms[1..].iter().map(|term| match term {
                    Expr::Neg(a) => format!(" - {}", at(a, PRODUCT)),
                    _ => format!(" + {}", at(term, SUM)),
                });
                (SUM, at(&terms[0], SUM) + &later.collect::<String>())
            }
            Expr::Mul(a, b) => (PRODUCT, format!("{} * {}", at(a, PRODUCT), at(b, PRODUCT))),
            Expr::Div(a, b) => (PRODUCT, format!("{} / {}", at(a, PRODUCT), at(b, POWER))),
            Expr::Pow(a, b) => (POWER, format!("{}^{}", at(a, ATOM), at(b, POWER))),
            Expr::Min(a, b) => (ATOM, format!("min({}, {})", at(a, 0), at(b, 0))),
            Expr::Max(a, b) => (ATOM, format!("max({}, {})", at(a, 0), at(b, 0))),
            Expr::Abs(a) => (ATOM, format!("abs({})", at(a, 0))),
            Expr::Apply(function, a) => (ATOM, format!("{}({})", function.name(), at(a, 0))),
            Expr::Switch(test, a, b) => (0, format!("{} ? {} : {}", self.show_condition(test), at(a, SUM), at(b, 0))),
        };
        if own < level { format!("({text})") } else { text }
    }

    /// A name as an expression must spell it. A `shared` sum has only its text.
    pub(super) fn spelt(&self, name: &str, shared: bool) -> String {
        let is_bare =
            |part: &str| part.parse::<i64>().is_ok_and(|whole| whole.to_string() == part) || spell(part) == part;
        let is_element = self.family_of(name).is_some() && name.trim_end_matches(']').split(['[', ',']).all(is_bare);
        match (shared, is_element) {
            (true, _) => format!("({name})"),
            (false, true) => name.to_owned(),
            (false, false) => spell(name).into(),
        }
    }

    /// The condition as a spec would write it.
    pub fn show_condition(&self, condition: &Condition) -> String {
        let join = |parts: &[Condition], mark, empty: &str| match parts {
            [] => empty.to_owned(),
            _ => format!("({})", parts.iter().map(|part| self.show_condition(part)).collect::<Vec<_>>().join(mark)),
        };
        match condition {
            Condition::Compare(a, relation, b) => {
                format!("{} {} {}", self.show_operand(a), relation.symbol(), self.show_operand(b))
            }
            Condition::Not(inner) => format!("!({})", self.show_condition(inner)),
            Condition::All(parts) => join(parts, " & ", "true"),
            Condition::Any(parts) => join(parts, " | ", "false"),
        }
    }
}

/// The two arguments, if `expr` is `a - b * floor(a / b)`.
fn as_remainder(expr: &Expr) -> Option<(&Expr, &Expr)> {
    if let Expr::Sum(terms) = expr
        && let [dividend, Expr::Neg(whole)] = &terms[..]
        && let Expr::Mul(divisor, count) = &**whole
        && let Expr::Floor(quotient) = &**count
        && let Expr::Div(a, b) = &**quotient
    {
        return (**a == *dividend && b == divisor).then_some((dividend, divisor));
    }
    None
}

fn quotient(rate: &Expr, state: usize) -> Expr {
    Expr::Div(rate.clone().into(), Expr::State(state).into())
}

/// `rate` divided by the amount of `state`, where that cancels a factor.
fn cancel(rate: &Expr, state: usize) -> Option<Expr> {
    let (one, of) = (Expr::Number(1.into()), |part: &Expr| cancel(part, state));
    let times = |a: Expr, b: Expr| {
        if a == one {
            b
        } else if b == one {
            a
        } else {
            Expr::Mul(a.into(), b.into())
        }
    };
    let both = |a: &Expr, b: &Expr| match (of(a), of(b)) {
        (None, None) => None,
        (first, second) => {
            Some([(first, a), (second, b)].map(|(done, part)| Box::new(done.unwrap_or_else(|| quotient(part, state)))))
        }
    };
    match rate {
        Expr::State(other) if *other == state => Some(one.clone()),
        Expr::Mul(a, b) => of(b).map(|b| times((**a).clone(), b)).or_else(|| of(a).map(|a| times(a, (**b).clone()))),
        Expr::Div(a, b) => of(a).map(|a| Expr::Div(a.into(), b.clone())),
        Expr::Pow(a, b) if **a == Expr::State(state) && **b == Expr::Number(2.into()) => Some((**a).clone()),
        Expr::Min(a, b) => both(a, b).map(|[a, b]| Expr::Min(a, b)),
        Expr::Max(a, b) => both(a, b).map(|[a, b]| Expr::Max(a, b)),
        _ => None,
    }
}
