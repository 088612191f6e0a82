//! Expressions over counts as fractions of whole numbers, with which doubles compute exactly.
//!
//! `1 - S >= 0.2` at size 10 becomes `(10.0 - n_S) >= 2.0`. No order of evaluation can round that.

use rug::{Integer, Rational};

use crate::model::Relation;

/// No whole number may pass this. Doubles hold 32 times as much, which leaves room for the quotient under a `floor`.
const LARGEST: f64 = (1u64 << 48) as f64;
/// PRISM's own integers end here.
const LARGEST_INT: f64 = i32::MAX as f64;
/// The most characters of an expression whose definitions are written out in place.
pub const MAX_LENGTH: usize = 1_000_000;

/// An expression whose value is a whole number. Its text can stand as a factor.
#[derive(Clone, PartialEq)]
struct Whole {
    text: String,
    /// At least 1, and at least the size of each value on the way to it, in any order.
    size: f64,
    /// Whether it may be negative.
    signed: bool,
}

impl Whole {
    fn new(text: String, size: f64, signed: bool) -> Option<Self> {
        (size <= LARGEST && text.len() <= MAX_LENGTH).then(|| Self { text, size: size.max(1.0), signed })
    }

    fn one() -> Self {
        Self { text: "1.0".into(), size: 1.0, signed: false }
    }

    fn is_one(&self) -> bool {
        self.text == "1.0"
    }

    /// Makes PRISM compute a sum or product of this `size` in doubles, where its integers could overflow.
    fn lead(size: f64) -> &'static str {
        if size > LARGEST_INT { "1.0*" } else { "" }
    }

    fn times(&self, other: &Self) -> Option<Self> {
        if self.is_one() || other.is_one() {
            return Some(if self.is_one() { other } else { self }.clone());
        }
        let (size, signed) = (self.size * other.size, (self.signed || other.signed) && self != other);
        Self::new(format!("{}{}*{}", Self::lead(size), self.text, other.text), size, signed)
    }

    fn scaled(&self, factor: &Integer) -> Option<Self> {
        let text = if factor.is_negative() { format!("({factor}.0)") } else { format!("{factor}.0") };
        let factor = Self::new(text, factor.to_f64().abs(), factor.is_negative())?;
        if factor.text == "0.0" { Some(factor) } else { factor.times(self) }
    }

    /// The sum of each term times its weight.
    fn sum(terms: &[(Integer, &Self)]) -> Option<Self> {
        let (mut text, mut size, mut signed) = (String::new(), 0.0, false);
        for (weight, term) in terms.iter().filter(|(weight, _)| !weight.is_zero()) {
            let term = term.scaled(&if text.is_empty() { weight.clone() } else { weight.clone().abs() })?;
            if !text.is_empty() {
                text += if weight.is_negative() { " - " } else { " + " };
            }
            text += &term.text;
            (size, signed) = (size + term.size, signed || term.signed || weight.is_negative());
        }
        Self::new(format!("({}{})", Self::lead(size), if text.is_empty() { "0.0" } else { &text }), size, signed)
    }

    fn select(test: &str, a: &Self, b: &Self) -> Option<Self> {
        let choice =
            || Self::new(format!("({test} ? {} : {})", a.text, b.text), a.size.max(b.size), a.signed || b.signed);
        if a == b { Some(a.clone()) } else { choice() }
    }
}

/// `scale * above / below`, where `below` is never negative. It is 0 only where the expression divides by zero.
///
/// An operation gives `None` where its numbers or its text would grow too large.
#[derive(Clone)]
pub struct Fraction {
    scale: Rational,
    above: Whole,
    below: Whole,
}

/// A positive unit, and each of the `scales` as a whole multiple of it.
fn common_unit(scales: &[&Rational]) -> (Rational, Vec<Integer>) {
    let above = scales.iter().fold(Integer::new(), |gcd, scale| gcd.gcd(scale.numer()));
    let below = scales.iter().fold(Integer::from(1), |lcm, scale| lcm.lcm(scale.denom()));
    let unit = Rational::from((above.max(1.into()), below));
    let multiples = scales.iter().map(|&scale| Rational::from(scale / &unit).into_numer_denom().0).collect();
    (unit, multiples)
}

impl Fraction {
    /// A constant.
    pub fn constant(value: Rational) -> Self {
        Self { scale: value, above: Whole::one(), below: Whole::one() }
    }

    /// The count in the variable `name`, which is at most `bound`, over the `size`.
    pub fn amount(name: &str, bound: i64, size: u64) -> Option<Self> {
        Some(Self { above: Whole::new(name.into(), bound as f64, false)?, ..Self::constant((1, size).into()) })
    }

    /// Whether terms of opposite signs may meet in it.
    pub fn may_cancel(&self) -> bool {
        self.above.signed
    }

    /// The value in doubles, which has the right sign and is 0 only where it should be.
    pub fn text(&self) -> Option<String> {
        let [above, below] = self.parts()?;
        Some(format!("({}/({}))", above.text, below.text))
    }

    /// The condition that it does not divide by zero, unless it has no divisor.
    pub fn guard(&self) -> Option<String> {
        (!self.below.is_one()).then(|| format!("{}>0", self.below.text))
    }

    fn parts(&self) -> Option<[Whole; 2]> {
        Some([self.above.scaled(self.scale.numer())?, self.below.scaled(self.scale.denom())?])
    }

    /// `-x`.
    pub fn negated(self) -> Self {
        Self { scale: -self.scale, ..self }
    }

    /// The product.
    pub fn times(&self, other: &Self) -> Option<Self> {
        let scale = crate::model::affordable((&self.scale * &other.scale).into())?;
        Some(Self { scale, above: self.above.times(&other.above)?, below: self.below.times(&other.below)? })
    }

    /// `1 / x`, or `x / x^2` where `x` may be negative.
    pub fn reciprocal(&self) -> Option<Self> {
        let Self { scale, above, below } = self;
        let sign = if above.signed { above.clone() } else { Whole::one() };
        let scale = (!scale.is_zero()).then(|| scale.clone().recip())?;
        Some(Self { scale, above: below.times(&sign)?, below: above.times(&sign)? })
    }

    /// A whole power.
    pub fn power(&self, exponent: i8) -> Option<Self> {
        let product = (0..exponent.unsigned_abs()).try_fold(Self::constant(1.into()), |sofar, _| sofar.times(self))?;
        if exponent < 0 { product.reciprocal() } else { Some(product) }
    }

    /// The sum of one or more `terms`.
    pub fn sum(terms: &[Self]) -> Option<Self> {
        let mut divisors: Vec<&Whole> = Vec::new();
        for Self { below, .. } in terms {
            if !below.is_one() && !divisors.contains(&below) {
                divisors.push(below);
                // The product bounds their number.
                (divisors.iter().map(|it| it.size.max(2.0)).product::<f64>() <= LARGEST).then_some(())?;
            }
        }
        let widened = |start: &Whole, own: &Whole| {
            divisors.iter().filter(|other| **other != own).try_fold(start.clone(), |sofar, other| sofar.times(other))
        };
        let aboves = terms.iter().map(|term| widened(&term.above, &term.below)).collect::<Option<Vec<_>>>()?;
        let (scale, weights) = common_unit(&Vec::from_iter(terms.iter().map(|term| &term.scale)));
        let above = Whole::sum(&Vec::from_iter(weights.into_iter().zip(&aboves)))?;
        Some(Self { scale, above, below: widened(&Whole::one(), &Whole::one())? })
    }

    /// The numerators of the two in one unit, and that unit.
    fn aligned(&self, other: &Self) -> Option<(Rational, Whole, Whole)> {
        let (unit, weights) = common_unit(&[&self.scale, &other.scale]);
        Some((unit, self.above.scaled(&weights[0])?, other.above.scaled(&weights[1])?))
    }

    /// The comparison, in brackets. Multiplying by divisors that are positive keeps it.
    pub fn compared(&self, relation: Relation, other: &Self) -> Option<String> {
        let (_, mut left, mut right) = self.aligned(other)?;
        if self.below != other.below {
            (left, right) = (left.times(&other.below)?, right.times(&self.below)?);
        }
        Some(format!("({} {} {})", left.text, relation.symbol(), right.text))
    }

    /// `test ? self : other`.
    pub fn or_else(&self, test: &str, other: &Self) -> Option<Self> {
        let (scale, a, b) = self.aligned(other)?;
        Some(Self {
            scale,
            above: Whole::select(test, &a, &b)?,
            below: Whole::select(test, &self.below, &other.below)?,
        })
    }

    /// The `greater` of the two, or the lesser.
    pub fn extreme(&self, greater: bool, other: &Self) -> Option<Self> {
        let (name, relation) = if greater { ("max", Relation::Greater) } else { ("min", Relation::Less) };
        if self.below != other.below {
            return self.or_else(&self.compared(relation, other)?, other);
        }
        let (scale, a, b) = self.aligned(other)?;
        let signed = if greater { a.signed && b.signed } else { a.signed || b.signed };
        let above = Whole::new(format!("{name}({}, {})", a.text, b.text), a.size.max(b.size), signed)?;
        Some(Self { scale, above, below: self.below.clone() })
    }

    /// `floor(p / q) = floor((p + 1/2) / q)` for whole `p` and `q > 0`. The second quotient is `1 / (2 q)` or more from
    /// every whole number, which is `2^-49` of itself, so a few roundings do no harm.
    pub fn floor(&self) -> Option<Self> {
        let [above, below] = self.parts()?;
        let size = above.size / self.scale.denom().to_f64() + 1.0;
        let above = match below.is_one() {
            true => above,
            false if size > LARGEST_INT => return None,
            false => Whole::new(format!("floor(({} + 0.5)/({}))", above.text, below.text), size, above.signed)?,
        };
        Some(Self { above, ..Self::constant(1.into()) })
    }
}
