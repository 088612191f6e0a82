//! Hill terms written as `V / (1 + (K / X)^n)`, for a species, a dose or a time `X` that may be zero.
//!
//! SBML computes in doubles, where `K / 0` is infinite and the whole is 0. A spec has no infinity, so the inner fraction
//! is cleared: `V * X^n / (X^n + K^n)`. With `N / D` for a term that has a pole, the rewrites are:
//!
//! | Written | Carried as |
//! |---|---|
//! | `(N / D)^n` | `N^n / D^n` |
//! | `c * (N / D)`, `(N / D) / c` | `(c * N) / D`, `(N / c) / D` |
//! | `D^-n` | `1 / D^n` for a number, and else `D^max(-n, 0) / D^max(n, 0)` |
//! | `c + N / D` | `(c * D + N) / D` |
//! | `M / C + N / D` | `(M * D + N * C) / (C * D)` |
//! | `c / (N / D)` | `c * D / N`, which has no pole |
//!
//! Where `D` is not 0 and the right side has a value, so has the left, and the two are equal. Where `D` is 0 and `N` is
//! not, the last is 0, as `c` over infinity is. Which terms count as empty is a guess, and decides only what is rewritten.

use std::rc::Rc;

use super::math::Term;
use super::symbols::{Role, Translator};
use super::xml::Element;
use crate::arith::decimal;

/// The most poles in one sum or product that are carried. Each repeats the divisors of the others.
const MAX_POLES: usize = 4;
/// The most elements of rules and assignments that are looked at to tell whether one symbol may be zero.
const MAX_VISITS: usize = 64;

/// What a term is expected to be at time 0, or while a dose is off.
#[derive(Clone, Debug, Default)]
pub enum Start {
    /// An ordinary number.
    #[default]
    Finite,
    /// Zero, through a symbol that is.
    Empty,
    /// Infinite: it is this fraction, whose divisor is empty.
    Pole(Rc<Fraction>),
}

/// `above / below`.
#[derive(Debug)]
pub struct Fraction {
    above: Term,
    below: Term,
}

fn pole(above: Term, below: Term) -> Start {
    Start::Pole(Rc::new(Fraction { above, below }))
}

impl Term {
    /// The same, expected to be zero if `empty`.
    pub fn empty_if(mut self, empty: bool) -> Self {
        if empty {
            self.start = Start::Empty;
        }
        self
    }

    fn is_empty(&self) -> bool {
        matches!(self.start, Start::Empty)
    }

    fn fraction(&self) -> Option<&Fraction> {
        if let Start::Pole(fraction) = &self.start { Some(fraction) } else { None }
    }
}

/// Whether `text` is the number 0.
pub fn is_zero(text: &str) -> bool {
    decimal::parse(text).is_ok_and(|value| value.is_zero())
}

/// Whether a formula is the number 0.
pub fn is_plain_zero(math: Element<'_>) -> bool {
    math.name() == "cn" && math.texts().first().is_some_and(|text| is_zero(text))
}

impl Translator<'_> {
    /// Whether the file's own values make a formula zero at time 0, in a piece of a `piecewise`, or after an event.
    pub fn may_be_empty(&self, math: Element<'_>) -> bool {
        self.finds_zero(math, &mut { MAX_VISITS })
    }

    fn finds_zero(&self, math: Element<'_>, visits: &mut usize) -> bool {
        let Some(left) = visits.checked_sub(1) else { return false };
        *visits = left;
        let (mut parts, is_empty) = (math.children(), |part| self.finds_zero(part, visits));
        match math.name() {
            "ci" => self.symbols.get(math.texts().concat().as_str()).is_some_and(|symbol| {
                let assigned = symbol.rule.filter(|_| symbol.role != Role::State).or(symbol.initial);
                let mut given = ["initialAmount", "initialConcentration", "value"].into_iter();
                symbol.is_zeroed
                    || match assigned {
                        Some(setter) => setter.math().is_ok_and(is_empty),
                        None => given.find_map(|name| symbol.element.attribute(name)).is_some_and(is_zero),
                    }
            }),
            "csymbol" => math.attribute("definitionURL").is_some_and(|url| url.ends_with("/time")),
            "piecewise" => parts.filter_map(|piece| piece.children().next()).any(is_empty),
            "apply" => match parts.next().map(Element::name) {
                Some("times") => parts.any(is_empty),
                Some("plus") => parts.all(is_empty),
                Some("divide" | "power") => parts.next().is_some_and(is_empty),
                _ => false,
            },
            _ => is_plain_zero(math),
        }
    }
}

/// The sum or the product of `terms` as one fraction, if a few of them have poles.
fn joined(terms: &[Term], operator: char) -> Option<Start> {
    let poles: Vec<&Fraction> = terms.iter().filter_map(Term::fraction).collect();
    let (first, later) = poles.split_first().filter(|_| poles.len() <= MAX_POLES)?;
    let others = terms.iter().filter(|term| term.fraction().is_none()).cloned();
    let mut above = match (others.reduce(|all, term| all.join(operator, &term)), operator) {
        (None, _) => first.above.clone(),
        (Some(rest), '+') => rest.join('*', &first.below).join('+', &first.above),
        (Some(factor), _) => factor.join('*', &first.above),
    };
    let mut below = first.below.clone();
    for next in later {
        above = match operator {
            '+' => above.join('*', &next.below).join('+', &next.above.join('*', &below)),
            _ => above.join('*', &next.above),
        };
        below = below.join('*', &next.below);
    }
    Some(pole(above, below))
}

/// `base^n` as a fraction, where `n` begins with a minus. Unless it is a number it may yet be positive, as `-1 + m` is.
fn negative_power(base: &Term, n: &Term) -> Start {
    let negated = Term::atom("0").join('-', n);
    if decimal::parse(&n.text).is_ok() {
        return pole(Term::atom("1"), base.join('^', &negated));
    }
    let power = |n: Term| base.join('^', &Term::call("max", &[n, Term::atom("0")]));
    pole(power(n.clone()), power(negated))
}

/// `written`, which is MathML's `operator` of `terms`, with a pole carried through it or cleared by it.
pub fn carried(operator: &str, terms: &[Term], mut written: Term) -> Term {
    written.start = match (operator, terms) {
        ("divide", [a, b]) => match (&a.start, &b.start) {
            (Start::Finite | Start::Empty, Start::Pole(it)) => {
                return a.join('*', &it.below).join('/', &it.above).empty_if(true);
            }
            (Start::Finite | Start::Empty, Start::Empty) => pole(a.clone(), b.clone()),
            (Start::Empty, Start::Finite) => Start::Empty,
            (Start::Pole(it), Start::Finite) => pole(it.above.join('/', b), it.below.clone()),
            _ => Start::Finite,
        },
        ("power", [base, n]) => match &base.start {
            Start::Pole(it) => pole(it.above.join('^', n), it.below.join('^', n)),
            Start::Empty if n.text.starts_with('-') => negative_power(base, n),
            other => other.clone(),
        },
        ("times", _) => {
            joined(terms, '*').unwrap_or(if terms.iter().any(Term::is_empty) { Start::Empty } else { Start::Finite })
        }
        ("plus", _) => {
            joined(terms, '+').unwrap_or(if terms.iter().all(Term::is_empty) { Start::Empty } else { Start::Finite })
        }
        _ => Start::Finite,
    };
    written
}
