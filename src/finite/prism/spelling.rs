//! Names, expressions and labels in PRISM's language.

use std::cell::RefCell;

use foldhash::{HashMap, HashSet};

use super::close_calls::{self, Exception, Form};
use super::whole::{Fraction, MAX_LENGTH};
use crate::arith::{Function, decimal};
use crate::finite::compile::{double, is_sharp};
use crate::model::{Claim, Condition, Expr, Formula, Model, Relation};

const KEYWORDS: &str = "A bool C clock const ctmc ctmdp deadlock double dtmc E endinit endinvariant endmodule endobservables \
    endplayer endrewards endsystem F false filter floor ceil formula func G global I init int invariant label ma max mdp min \
    module nondeterministic observable observables of P player Pmax Pmin pomdp popta prob probabilistic pta R rate rewards \
    Rmax Rmin S smg stochastic system true U W X";

/// Hands out distinct identifiers.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    /// An identifier like `prefix` and `name`, where a keyword gets the prefix `in_`.
    pub fn fresh(&mut self, prefix: &str, name: &str) -> String {
        let letter = |c: char| {
            if c.is_ascii_alphanumeric() {
                c.to_string()
            } else if c.is_ascii() {
                "_".into()
            } else {
                format!("u{:x}", u32::from(c))
            }
        };
        let mut name = prefix.to_owned() + &name.chars().map(letter).collect::<String>();
        if name.is_empty()
            || name.starts_with(|c: char| c.is_ascii_digit())
            || KEYWORDS.split(' ').any(|word| word == name)
        {
            name.insert_str(0, "in_");
        }
        while !self.0.insert(name.clone()) {
            name.push('_');
        }
        name
    }
}

/// The construct that PRISM cannot express.
pub type Spelt = Result<String, &'static str>;

/// A parameter that events set.
pub struct Variable {
    /// The whole variable that picks among its values.
    pub name: String,
    /// Those constants. The first holds before any event.
    pub values: Vec<Expr>,
}

/// Writes a model's expressions over the counts.
pub struct Speller<'a> {
    pub model: &'a Model,
    pub size: u64,
    /// No count passes this.
    pub bound: i64,
    /// The variable that counts each state.
    pub counts: Vec<String>,
    /// The formula of each definition, and whether it can be expressed. With none, they are written out in place.
    pub definitions: Vec<Spelt>,
    /// The parameters that events set. With none, they cannot be read.
    pub variables: Vec<Variable>,
    /// What has been spelt already, since each may be met many times: definitions as fractions and with
    /// their signs, and conditions.
    fractions: RefCell<HashMap<usize, Option<Fraction>>>,
    signs: RefCell<HashMap<usize, String>>,
    conditions: RefCell<HashMap<Condition, String>>,
}

const TIME: &str = "the time `t`";

/// `usual`, but for the `exceptions`, whose results are written by `show`.
fn patched(usual: String, exceptions: Vec<Exception>, show: impl Fn(f64) -> String) -> String {
    exceptions.into_iter().rfold(usual, |otherwise, (at, result)| format!("({at} ? {} : {otherwise})", show(result)))
}

impl<'a> Speller<'a> {
    /// A speller of expressions in the `counts` alone.
    pub fn new(model: &'a Model, size: u64, bound: i64, counts: Vec<String>) -> Self {
        let (definitions, variables, fractions, signs, conditions) = Default::default();
        Self { model, size, bound, counts, definitions, variables, fractions, signs, conditions }
    }

    fn variable(&self, index: usize) -> Result<&Variable, &'static str> {
        self.variables.get(index).ok_or("a condition on a parameter that an event sets")
    }

    /// A constant: exact if it is rational, and else to double precision.
    pub fn constant(&self, value: &Expr) -> Spelt {
        let with_point = |text: String| if text.contains('.') { text } else { text + ".0" };
        let text = match self.model.exact(value) {
            Some(exact) => {
                decimal::exact(&exact).map_or_else(|| format!("{}.0/{}.0", exact.numer(), exact.denom()), with_point)
            }
            None if is_sharp(self.model.enclose(value)) => with_point(double(self.model, value).to_string()),
            None => return Err("a constant that doubles cannot resolve"),
        };
        Ok(if text.contains(['-', '/']) { format!("({text})") } else { text })
    }

    /// An expression in which a state stands for its count over the size.
    pub fn expr(&self, expr: &Expr) -> Spelt {
        self.spell(expr, false)
    }

    /// The same, such that rounding changes neither its sign nor whether it is 0. A rate must be so.
    pub fn signed(&self, expr: &Expr) -> Spelt {
        self.spell(expr, true)
    }

    /// A definition with its sign: its name, unless that takes exceptions.
    fn signed_definition(&self, index: usize) -> Spelt {
        if let Some(text) = self.signs.borrow().get(&index) {
            return Ok(text.clone());
        }
        let value = &self.model.definitions[index].value;
        let text = match self.signed(value)? {
            text if text == self.expr(value)? => self.expr(&Expr::Definition(index))?,
            text if text.len() > MAX_LENGTH => return Err("a rate that is too long with its definitions written out"),
            text => format!("({text})"),
        };
        Ok(self.signs.borrow_mut().entry(index).or_insert(text).clone())
    }

    /// The `usual` text of a sum or a logarithm, but for the counts at which rounding could change its sign.
    fn with_zeros(&self, expr: &Expr, usual: String) -> Spelt {
        Ok(patched(usual, close_calls::zeros(self, expr)?, |value| format!("({value:?})")))
    }

    fn sum(&self, terms: &[Expr], signed: bool) -> Spelt {
        let terms = terms.iter().map(|term| self.spell(term, signed)).collect::<Result<Vec<_>, _>>()?;
        Ok(format!("({})", terms.join(" + ")))
    }

    /// A sum with its sign, where it is not written in whole numbers.
    fn signed_sum(&self, expr: &Expr, terms: &[Expr]) -> Spelt {
        let usual = self.sum(terms, false)?;
        match close_calls::form(self, expr) {
            Form::NeverZero => Ok(usual),
            Form::Unsigned => self.sum(terms, true),
            _ if self.fraction(expr)?.is_some_and(|it| !it.may_cancel()) => self.sum(terms, true),
            Form::Bounded => self.with_zeros(expr, usual),
            // It is infinite where a divisor in it is 0.
            Form::Unbounded => self.with_zeros(expr, self.sum(terms, true)?),
        }
    }

    /// Products, quotients, powers, extremes and `tanh` take their signs from those of their operands. So only a sum
    /// or a logarithm can lose the sign that a `signed` expression must keep.
    fn spell(&self, expr: &Expr, signed: bool) -> Spelt {
        const E: f64 = std::f64::consts::E;
        // A bounded enclosure does not make a constant: `tanh(A)` and `t < 1 ? 0.1 : 5` have one too.
        if self.is_constant(expr) {
            return self.constant(expr);
        }
        let (of, rounded) = (|expr| self.spell(expr, signed), |expr| self.expr(expr));
        Ok(match expr {
            Expr::Number(_) | Expr::Pi | Expr::Parameter(_) => self.constant(expr)?,
            Expr::Time => return Err(TIME),
            Expr::State(state) => format!("({}/{}.0)", self.counts[*state], self.size),
            Expr::Definition(index) if signed => self.signed_definition(*index)?,
            Expr::Definition(index) if let Some(name) = self.definitions.get(*index) => name.clone()?,
            Expr::Definition(index) => match of(&self.model.definitions[*index].value)? {
                text if text.len() > MAX_LENGTH => {
                    return Err("a condition that is too long with its definitions written out");
                }
                text => format!("({text})"),
            },
            Expr::Variable(index) => {
                let Variable { name, values } = self.variable(*index)?;
                (1..values.len()).try_fold(self.constant(&values[0])?, |earlier, pick| {
                    Ok(format!("({name}={pick} ? {} : {earlier})", self.constant(&values[pick])?))
                })?
            }
            // A rate must be 0 where it should be, and `0.8 - 0.1 - 0.7` is not.
            Expr::Sum(terms)
                if let Some(fraction) = self.fraction(expr)?.filter(Fraction::may_cancel)
                    && let Some(text) = fraction.text() =>
            {
                // A common divisor turns the infinite `1/0 + 1/0` into `0/0`, so the sum then stands as it is written.
                match fraction.guard() {
                    Some(guard) => format!("({guard} ? {text} : {})", self.sum(terms, false)?),
                    None => text,
                }
            }
            Expr::Floor(_) if let Some(text) = self.fraction(expr)?.and_then(|it| it.text()) => text,
            Expr::Floor(a) => {
                let usual = format!("floor({})", rounded(a)?);
                let exceptions = close_calls::find(self, |compiler| compiler.expr(expr))?;
                format!("({}/1.0)", patched(usual, exceptions, |floor| format!("({floor})")))
            }
            Expr::Neg(a) => format!("(-{})", of(a)?),
            Expr::Sum(terms) if signed => self.signed_sum(expr, terms)?,
            Expr::Sum(terms) => self.sum(terms, false)?,
            Expr::Mul(a, b) => format!("{} * {}", of(a)?, of(b)?),
            Expr::Div(a, b) => format!("({} / ({}))", of(a)?, of(b)?),
            Expr::Pow(a, b) => format!("pow({}, {})", of(a)?, rounded(b)?),
            Expr::Min(a, b) => format!("min({}, {})", of(a)?, of(b)?),
            Expr::Max(a, b) => format!("max({}, {})", of(a)?, of(b)?),
            Expr::Abs(a) => format!("pow(pow({}, 2.0), 0.5)", of(a)?),
            Expr::Apply(Function::Exp, a) => format!("pow({E}, {})", rounded(a)?),
            Expr::Apply(Function::Ln, _) if signed => self.with_zeros(expr, rounded(expr)?)?,
            Expr::Apply(Function::Ln, a) => format!("log({}, {E})", of(a)?),
            Expr::Apply(Function::Sqrt, a) => format!("pow({}, 0.5)", of(a)?),
            Expr::Apply(Function::Tanh, a) => format!("(1.0 - 2.0 / (pow({E}, 2.0 * {}) + 1.0))", of(a)?),
            Expr::Apply(Function::Logistic, a) => format!("(1.0 / (1.0 + pow({E}, -({}))))", rounded(a)?),
            Expr::Apply(Function::Sin | Function::Cos, a) => rounded(a).and(Err("`sin` or `cos` of a population"))?,
            Expr::Switch(condition, a, b) => match self.model.decide(condition) {
                Some(holds) => of(if holds { a } else { b })?,
                None => format!("({} ? {} : {})", self.switch(condition)?, of(a)?, of(b)?),
            },
        })
    }

    fn switch(&self, condition: &Condition) -> Spelt {
        self.condition(condition).map_err(|it| if it == TIME { "a switch on the time `t`" } else { it })
    }

    /// An expression as a fraction of whole numbers, if it is one and they are small enough.
    fn fraction(&self, expr: &Expr) -> Result<Option<Fraction>, &'static str> {
        let of = |expr| self.fraction(expr);
        let both = |a, b, join: &dyn Fn(&Fraction, &Fraction) -> Option<Fraction>| {
            Ok::<_, &'static str>(of(a)?.zip(of(b)?).and_then(|(a, b)| join(&a, &b)))
        };
        Ok(match expr {
            _ if self.is_constant(expr) => self.model.exact(expr).map(Fraction::constant),
            Expr::Number(_) | Expr::Pi | Expr::Parameter(_) | Expr::Time | Expr::Apply(..) => None,
            Expr::State(state) => Fraction::amount(&self.counts[*state], self.bound, self.size),
            Expr::Definition(index) => {
                let known = self.fractions.borrow().get(index).cloned();
                let fraction = known.map_or_else(|| of(&self.model.definitions[*index].value), Ok)?;
                self.fractions.borrow_mut().entry(*index).or_insert(fraction).clone()
            }
            Expr::Variable(index) => {
                let Variable { name, values } = self.variable(*index)?;
                let value = |pick: usize| self.model.exact(&values[pick]).map(Fraction::constant);
                (1..values.len())
                    .fold(value(0), |earlier, pick| value(pick)?.or_else(&format!("{name}={pick}"), &earlier?))
            }
            Expr::Neg(a) => of(a)?.map(Fraction::negated),
            Expr::Sum(terms) => {
                let terms: Option<Vec<_>> = terms.iter().map(of).collect::<Result<_, _>>()?;
                terms.and_then(|terms| Fraction::sum(&terms))
            }
            Expr::Mul(a, b) => both(a, b, &Fraction::times)?,
            Expr::Div(a, b) => both(a, b, &|a, b| a.times(&b.reciprocal()?))?,
            Expr::Pow(a, b) => {
                let exponent = self.model.exact(b).filter(|it| it.is_integer()).and_then(|it| it.numer().to_i8());
                of(a)?.zip(exponent).and_then(|(base, exponent)| base.power(exponent))
            }
            Expr::Min(a, b) => both(a, b, &|a, b| a.extreme(false, b))?,
            Expr::Max(a, b) => both(a, b, &|a, b| a.extreme(true, b))?,
            Expr::Abs(a) => of(a)?.and_then(|a| a.extreme(true, &a.clone().negated())),
            Expr::Floor(a) => of(a)?.and_then(|a| a.floor()),
            Expr::Switch(condition, a, b) => match self.model.decide(condition) {
                Some(holds) => of(if holds { a } else { b })?,
                None => {
                    let test = self.switch(condition)?;
                    both(a, b, &|a, b| a.or_else(&test, b))?
                }
            },
        })
    }

    /// A comparison that doubles decide rightly, in brackets.
    fn comparison(&self, left: &Expr, relation: Relation, right: &Expr) -> Spelt {
        let sides = self.fraction(left)?.zip(self.fraction(right)?);
        if let Some(text) = sides.and_then(|(left, right)| left.compared(relation, &right)) {
            return Ok(text);
        }
        let usual = format!("({} {} {})", self.expr(left)?, relation.symbol(), self.expr(right)?);
        let exceptions = close_calls::find(self, |compiler| compiler.comparison(left, relation, right)[0])?;
        Ok(patched(usual, exceptions, |truth| (truth == 1.0).to_string()))
    }

    /// Whether `expr` reads numbers and parameters alone, once the switches on those are settled.
    pub fn is_constant(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Number(_) | Expr::Pi | Expr::Parameter(_) => true,
            Expr::Time | Expr::State(_) | Expr::Definition(_) | Expr::Variable(_) | Expr::Floor(_) => false,
            Expr::Neg(a) | Expr::Abs(a) | Expr::Apply(_, a) => self.is_constant(a),
            Expr::Sum(terms) => terms.iter().all(|term| self.is_constant(term)),
            Expr::Mul(a, b) | Expr::Div(a, b) | Expr::Pow(a, b) | Expr::Min(a, b) | Expr::Max(a, b) => {
                self.is_constant(b) && self.is_constant(a)
            }
            Expr::Switch(condition, a, b) => {
                self.model.decide(condition).is_some_and(|holds| self.is_constant(if holds { a } else { b }))
            }
        }
    }

    /// A condition, in brackets.
    pub fn condition(&self, condition: &Condition) -> Spelt {
        let join = |parts: &[Condition], mark| {
            Ok(format!(
                "({})",
                parts.iter().map(|part| self.condition(part)).collect::<Result<Vec<_>, _>>()?.join(mark)
            ))
        };
        match condition {
            _ if let Some(holds) = self.model.decide(condition) => Ok(holds.to_string()),
            Condition::Compare(left, _, right) if self.is_constant(left) && self.is_constant(right) => {
                Err("a condition on constants too close to compare")
            }
            Condition::Compare(left, relation, right) => {
                let known = self.conditions.borrow().get(condition).cloned();
                let text = known.map_or_else(|| self.comparison(left, *relation, right), Ok)?;
                Ok(self.conditions.borrow_mut().entry(condition.clone()).or_insert(text).clone())
            }
            Condition::Not(inner) => Ok(format!("(!{})", self.condition(inner)?)),
            Condition::All(parts) => join(parts, " & "),
            Condition::Any(parts) => join(parts, " | "),
        }
    }

    /// A state formula over this many tagged `agents`.
    pub fn formula(&self, formula: &Formula, agents: usize) -> Spelt {
        let of = |formula| self.formula(formula, agents);
        let join = |parts: &[Formula], mark| {
            Ok(format!(
                "({})",
                parts.iter().map(|part| self.formula(part, agents)).collect::<Result<Vec<_>, _>>()?.join(mark)
            ))
        };
        match &formula.claim {
            Claim::Constant(holds) => Ok(holds.to_string()),
            Claim::In { agent, .. } if *agent >= agents => Err("an agent that is not tagged"),
            Claim::In { agent, state } => Ok(format!("(agent{}={state})", agent + 1)),
            Claim::Population(left, relation, right) => {
                self.condition(&Condition::Compare(left.clone(), *relation, right.clone()))
            }
            Claim::Not(inner) => Ok(format!("(!{})", of(inner)?)),
            Claim::And(parts) => join(parts, " & "),
            Claim::Or(parts) => join(parts, " | "),
            Claim::Iff(a, b) => Ok(format!("({} = {})", of(a)?, of(b)?)),
            Claim::Threshold(..) => Err("`P` or `R` in a label"),
        }
    }
}
