//! The values of expressions over numbers and parameters.

use rug::Rational;
use rug::ops::Pow;

use super::{Condition, Expr, Model, Relation, Value};
use crate::arith::{Function, Interval};

/// The most bits that an exact value may have. A longer one is enclosed instead.
const MAX_BITS: u32 = 1 << 17;

/// What is known of a constant.
#[derive(Clone, Debug)]
pub struct Known {
    /// Its value, if that is one rational of bounded length.
    pub exact: Option<Rational>,
    /// Encloses every value that it takes.
    pub range: Interval,
    /// Whether it depends on a parameter that is a range.
    pub varies: bool,
}

/// The length of `value` in bits.
pub fn bits(value: &Rational) -> u32 {
    value.numer().significant_bits().max(value.denom().significant_bits())
}

/// `value`, unless it is too long to keep exactly.
pub fn affordable(value: Rational) -> Option<Rational> {
    (bits(&value) <= MAX_BITS).then_some(value)
}

/// `base^exponent`, where that is a rational of bounded length.
pub fn power(base: &Rational, exponent: &Rational) -> Option<Rational> {
    let (whole, root) = (exponent.numer().to_i32()?, exponent.denom().to_u32()?);
    if (base.is_zero() && whole < 0) || (root > 1 && base.is_negative()) {
        return None;
    }
    let [(above, left), (below, over)] = [base.numer(), base.denom()].map(|part| part.clone().root_rem(0.into(), root));
    let base = (left == 0 && over == 0).then(|| Rational::from((above, below)))?;
    ((bits(&base) - 1).saturating_mul(whole.unsigned_abs()) <= MAX_BITS).then(|| base.pow(whole))
}

/// `function(x)`, where that is rational.
pub fn apply(function: Function, x: &Rational) -> Option<Rational> {
    match function {
        Function::Sqrt => power(x, &Rational::from((1, 2))),
        Function::Ln => (*x == 1).then(Rational::new),
        Function::Exp | Function::Cos => x.is_zero().then(|| 1.into()),
        Function::Sin | Function::Tanh => x.is_zero().then(Rational::new),
        Function::Logistic => x.is_zero().then(|| (1, 2).into()),
    }
}

impl Known {
    /// Nothing is known.
    pub const NOTHING: Self = Self { exact: None, range: Interval::WHOLE, varies: false };

    fn number(value: Rational) -> Self {
        Self { range: Interval::enclosing(&value), exact: Some(value), varies: false }
    }

    fn join(
        self,
        other: Self,
        exact: impl FnOnce(Rational, Rational) -> Option<Rational>,
        range: impl FnOnce(Interval, Interval) -> Interval,
    ) -> Self {
        match self.exact.zip(other.exact).and_then(|(a, b)| exact(a, b)).and_then(affordable) {
            Some(value) => Self::number(value),
            None => Self { exact: None, range: range(self.range, other.range), varies: self.varies || other.varies },
        }
    }

    fn map(self, exact: impl FnOnce(Rational) -> Option<Rational>, range: impl FnOnce(Interval) -> Interval) -> Self {
        self.join(Self::number(Rational::new()), |x, _| exact(x), |x, _| range(x))
    }
}

impl Model {
    /// What is known of `expr`; nothing if it depends on the time or on a state.
    pub fn known(&self, expr: &Expr) -> Known {
        let of = |expr| self.known(expr);
        match expr {
            Expr::Number(value) => Known::number(value.clone()),
            Expr::Pi => Known { range: Interval::pi(), ..Known::NOTHING },
            Expr::Time | Expr::State(_) | Expr::Definition(_) | Expr::Variable(_) | Expr::Floor(_) => Known::NOTHING,
            Expr::Parameter(index) => self.parameters[*index].known.clone(),
            Expr::Neg(a) => of(a).map(|x| Some(-x), |x| -x),
            Expr::Abs(a) => of(a).map(|x| Some(x.abs()), Interval::abs),
            Expr::Apply(function, a) => of(a).map(|x| apply(*function, &x), |x| x.apply(*function)),
            Expr::Sum(terms) => {
                let add = |sum: Known, term| sum.join(term, |a, b| Some(a + b), |a, b| a + b);
                terms.iter().map(of).reduce(add).unwrap_or(Known::NOTHING)
            }
            Expr::Mul(a, b) => of(a).join(of(b), |a, b| Some(a * b), |a, b| a * b),
            Expr::Div(a, b) => of(a).join(of(b), |a, b| (!b.is_zero()).then(|| a / b), |a, b| a / b),
            Expr::Pow(a, b) => of(a).join(of(b), |a, b| power(&a, &b), Interval::pow),
            Expr::Min(a, b) => of(a).join(of(b), |a, b| Some(a.min(b)), Interval::min),
            Expr::Max(a, b) => of(a).join(of(b), |a, b| Some(a.max(b)), Interval::max),
            Expr::Switch(condition, a, b) => match self.decide(condition) {
                Some(holds) => of(if holds { a } else { b }),
                None => Known { exact: None, range: of(a).range.hull(of(b).range), varies: self.has_ranges() },
            },
        }
    }

    /// The truth of a constant condition, where it is evident.
    pub fn decide(&self, condition: &Condition) -> Option<bool> {
        let (parts, decisive) = match condition {
            Condition::Compare(a, relation, b) => return self.compare(a, *relation, b),
            Condition::Not(inner) => return self.decide(inner).map(|holds| !holds),
            Condition::All(parts) => (parts, false),
            Condition::Any(parts) => (parts, true),
        };
        let truths: Vec<_> = parts.iter().map(|part| self.decide(part)).collect();
        if truths.contains(&Some(decisive)) { Some(decisive) } else { (!truths.contains(&None)).then_some(!decisive) }
    }

    /// The truth of a comparison of two constants, where it is evident.
    pub fn compare(&self, a: &Expr, relation: Relation, b: &Expr) -> Option<bool> {
        let gap = self.known(a).join(self.known(b), |a, b| Some(a - b), |a, b| a - b);
        match gap.exact {
            Some(gap) => Some(relation.holds(gap.cmp0())),
            None => (!gap.range.has_zero()).then(|| relation.holds(gap.range.lo().total_cmp(&0.0))),
        }
    }

    /// The value of a constant, if it is one rational.
    pub fn exact(&self, constant: &Expr) -> Option<Rational> {
        self.known(constant).exact
    }

    /// Encloses every value of a constant.
    pub fn enclose(&self, constant: &Expr) -> Interval {
        self.known(constant).range
    }

    /// The parameters that are ranges: each one's index and ends.
    pub fn ranges(&self) -> impl Iterator<Item = (usize, &Rational, &Rational)> {
        self.parameters.iter().enumerate().filter_map(|(index, parameter)| match &parameter.value {
            Value::Range(lo, hi) => Some((index, lo, hi)),
            Value::Fixed(_) => None,
        })
    }

    /// Whether some parameter is a range.
    pub fn has_ranges(&self) -> bool {
        self.ranges().next().is_some()
    }
}
