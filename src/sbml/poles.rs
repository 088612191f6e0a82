//! Hill terms written as `V / (1 + (K / X)^n)`, for a species `X` that starts at zero.
//!
//! SBML computes in doubles, where `K / 0` is infinite and the whole is 0. A spec has no infinity, so the inner fraction
//! is cleared: `V * X^n / (X^n + K^n)`. With `N / D` for a term that has a pole, the rewrites are:
//!
//! | Written | Carried as |
//! |---|---|
//! | `(N / D)^n` | `N^n / D^n` |
//! | `c * (N / D)`, `(N / D) / c` | `(c * N) / D`, `(N / c) / D` |
//! | `c + N / D` | `(c * D + N) / D` |
//! | `c / (N / D)` | `c * D / N`, which has no pole |
//!
//! Where `D` is not 0 and the right side has a value, so has the left, and the two are equal. Where `D` is 0 and `N` is
//! not, the last is 0, as `c` over infinity is. Which terms count as empty is a guess, and decides only what is rewritten.

use std::rc::Rc;

use super::math::Term;

/// What a term is expected to be at time 0.
#[derive(Clone, Debug, Default)]
pub enum Start {
    /// An ordinary number.
    #[default]
    Finite,
    /// Zero, through a species that starts so.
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

/// The fraction of the only one of `terms` that has a pole, and the others joined by `operator`.
fn lone_pole(terms: &[Term], operator: char) -> Option<(&Fraction, Term)> {
    let (poles, others): (Vec<_>, Vec<_>) = terms.iter().partition(|term| matches!(term.start, Start::Pole(_)));
    let [Term { start: Start::Pole(fraction), .. }] = poles[..] else { return None };
    Some((fraction, others.into_iter().cloned().reduce(|all, term| all.join(operator, &term))?))
}

/// `written`, which is MathML's `operator` of `terms`, with a pole carried through it or cleared by it.
pub fn carried(operator: &str, terms: &[Term], mut written: Term) -> Term {
    written.start = match (operator, terms) {
        ("divide", [a, b]) => match (&a.start, &b.start) {
            (Start::Finite | Start::Empty, Start::Pole(it)) => return a.join('*', &it.below).join('/', &it.above),
            (Start::Finite, Start::Empty) => pole(a.clone(), b.clone()),
            (Start::Empty, Start::Finite) => Start::Empty,
            (Start::Pole(it), Start::Finite) => pole(it.above.join('/', b), it.below.clone()),
            _ => Start::Finite,
        },
        ("power", [base, n]) => match &base.start {
            Start::Pole(it) => pole(it.above.join('^', n), it.below.join('^', n)),
            other => other.clone(),
        },
        ("times", _) => match lone_pole(terms, '*') {
            Some((it, factor)) => pole(factor.join('*', &it.above), it.below.clone()),
            None if terms.iter().any(|term| matches!(term.start, Start::Empty)) => Start::Empty,
            None => Start::Finite,
        },
        ("plus", _) => match lone_pole(terms, '+') {
            Some((it, rest)) => pole(rest.join('*', &it.below).join('+', &it.above), it.below.clone()),
            None => Start::Finite,
        },
        _ => Start::Finite,
    };
    written
}
