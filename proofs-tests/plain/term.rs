//! Expressions as a user writes them, evaluated as written in MPFR.

use std::collections::BTreeSet;
use std::ops::{Add, Div, Mul, Sub};

use rug::Float;
use rug::ops::Pow;

/// An expression.
#[derive(Clone, Debug)]
pub enum Term {
    /// A number of tenths.
    Tenths(u32),
    /// The parameter `k`.
    Parameter,
    Time,
    State(usize),
    Binary(char, Box<Term>, Box<Term>),
    /// `min` or `max`.
    Extreme(&'static str, Box<Term>, Box<Term>),
    Call(&'static str, Box<Term>),
    /// The first before this many tenths of time, and the second from then on.
    Switch(u32, Box<Term>, Box<Term>),
}

/// Where a term is evaluated.
pub struct Point<'a> {
    pub bits: u32,
    pub time: f64,
    /// The time that decides the switches, inside the stretch that is being integrated.
    pub clock: f64,
    pub parameter: f64,
    pub amounts: &'a [f64],
}

impl Term {
    pub fn call(self, function: &'static str) -> Self {
        Self::Call(function, self.into())
    }

    pub fn power(self, tenths: u32) -> Self {
        Self::Binary('^', self.into(), Self::Tenths(tenths).into())
    }

    pub fn min(self, other: Self) -> Self {
        Self::Extreme("min", self.into(), other.into())
    }

    pub fn max(self, other: Self) -> Self {
        Self::Extreme("max", self.into(), other.into())
    }

    pub fn until(self, tenths: u32, later: Self) -> Self {
        Self::Switch(tenths, self.into(), later.into())
    }

    /// The same with every state replaced.
    pub fn renamed(&self, name: &dyn Fn(usize) -> usize) -> Self {
        let of = |term: &Self| Box::new(term.renamed(name));
        match self {
            Self::State(state) => Self::State(name(*state)),
            Self::Binary(operator, a, b) => Self::Binary(*operator, of(a), of(b)),
            Self::Extreme(which, a, b) => Self::Extreme(which, of(a), of(b)),
            Self::Call(function, a) => Self::Call(function, of(a)),
            Self::Switch(at, a, b) => Self::Switch(*at, of(a), of(b)),
            other => other.clone(),
        }
    }

    /// Whether a `min`, a `max` or an `abs` in it reads two different states.
    pub fn has_kink_between_states(&self) -> bool {
        let is_kink = |term: &&Self| matches!(term, Self::Extreme(..) | Self::Call("abs", _));
        self.parts().into_iter().filter(is_kink).any(|kink| {
            let read =
                kink.parts().into_iter().filter_map(|it| if let Self::State(state) = it { Some(state) } else { None });
            BTreeSet::from_iter(read).len() > 1
        })
    }

    /// The term itself, and all those in it.
    fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Binary(_, a, b) | Self::Extreme(_, a, b) | Self::Switch(_, a, b) => {
                [vec![self], a.parts(), b.parts()].concat()
            }
            Self::Call(_, a) => [vec![self], a.parts()].concat(),
            _ => vec![self],
        }
    }

    /// Its text. The `other` spelling swaps what commutes, and writes the same functions by other means.
    pub fn text(&self, other: bool) -> String {
        let of = |term: &Self| term.text(other);
        match self {
            Self::Tenths(tenths) => format!("{}.{}", tenths / 10, tenths % 10),
            Self::Parameter => "k".into(),
            Self::Time => "t".into(),
            Self::State(state) => format!("X{state}"),
            Self::Binary(operator @ ('+' | '*'), a, b) if other => format!("({} {operator} {})", of(b), of(a)),
            Self::Binary(operator, a, b) => format!("({} {operator} {})", of(a), of(b)),
            Self::Extreme(which, a, b) if other => format!("{which}({}, {})", of(b), of(a)),
            Self::Extreme(which, a, b) => format!("{which}({}, {})", of(a), of(b)),
            Self::Call("abs", a) if other => format!("sqrt({}^2)", of(a)),
            Self::Call("sqrt", a) if other => format!("pow({}, 1/2)", of(a)),
            Self::Call(function, a) => format!("{function}({})", of(a)),
            Self::Switch(at, a, b) if other => format!("(t >= {at}/10 ? {} : {})", of(b), of(a)),
            Self::Switch(at, a, b) => format!("(t < {at}/10 ? {} : {})", of(a), of(b)),
        }
    }

    /// Its value. A share `0 / 0` of an empty group counts as 0, as it does in PEPA.
    pub fn value(&self, point: &Point<'_>) -> Float {
        let (number, of) = (|value: f64| Float::with_val(point.bits, value), |term: &Self| term.value(point));
        match self {
            Self::Tenths(tenths) => number(f64::from(*tenths)) / 10,
            Self::Parameter => number(point.parameter),
            Self::Time => number(point.time),
            Self::State(state) => number(point.amounts[*state]),
            Self::Binary(operator, a, b) => match (operator, of(a), of(b)) {
                ('+', a, b) => a + b,
                ('-', a, b) => a - b,
                ('*', a, b) => a * b,
                ('/', a, b) if a.is_zero() && b.is_zero() => a,
                ('/', a, b) => a / b,
                (_, a, b) => a.pow(b),
            },
            Self::Extreme("min", a, b) => of(a).min(&of(b)),
            Self::Extreme(_, a, b) => of(a).max(&of(b)),
            Self::Call("abs", a) => of(a).abs(),
            Self::Call("sqrt", a) => of(a).sqrt(),
            Self::Call("exp", a) => of(a).exp(),
            Self::Call("ln", a) => of(a).ln(),
            Self::Call("sin", a) => of(a).sin(),
            Self::Call("cos", a) => of(a).cos(),
            Self::Call("tanh", a) => of(a).tanh(),
            Self::Call(function, _) => panic!("no function is called {function}"),
            Self::Switch(at, a, b) => of(if point.clock < f64::from(*at) / 10.0 { a } else { b }),
        }
    }
}

macro_rules! operator {
    ($($name:ident $method:ident $symbol:literal),*) => {$(
        impl $name for Term {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                Self::Binary($symbol, self.into(), other.into())
            }
        }
    )*};
}
operator!(Add add '+', Sub sub '-', Mul mul '*', Div div '/');
