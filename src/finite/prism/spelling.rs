//! Names, expressions and labels in PRISM's language.

use foldhash::HashSet;

use crate::arith::{Function, decimal};
use crate::finite::compile::{double, is_sharp};
use crate::finite::ties;
use crate::model::{Claim, Condition, Expr, Formula, Model};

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

/// Writes a model's expressions over the counts.
pub struct Speller<'a> {
    pub model: &'a Model,
    pub size: u64,
    /// The variable that counts each state.
    pub counts: Vec<String>,
    /// The formula of each definition, and whether it can be expressed.
    pub definitions: Vec<Spelt>,
    /// The same for each parameter that events set.
    pub variables: Vec<Spelt>,
}

const TIME: &str = "the time `t`";

/// Definitions that are written out in place may take this many characters.
const MAX_LENGTH: usize = 100_000;

impl Speller<'_> {
    /// A speller of conditions on the counts alone, as those are once this `change` is added.
    pub fn on_counts_after(&self, change: &[(usize, i64)]) -> Self {
        let mut counts = self.counts.clone();
        change.iter().for_each(|&(state, by)| counts[state] = format!("({}{by:+})", counts[state]));
        let variables = vec![Err("a condition on a parameter that an event sets"); self.variables.len()];
        Self { counts, definitions: Vec::new(), variables, ..*self }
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
        const E: f64 = std::f64::consts::E;
        // A bounded enclosure does not make a constant: `tanh(A)` and `t < 1 ? 0.1 : 5` have one too.
        if self.is_constant(expr) {
            return self.constant(expr);
        }
        let of = |expr| self.expr(expr);
        Ok(match expr {
            Expr::Number(_) | Expr::Pi | Expr::Parameter(_) => self.constant(expr)?,
            Expr::Time => return Err(TIME),
            Expr::State(state) => format!("({}/{}.0)", self.counts[*state], self.size),
            Expr::Definition(index) if let Some(name) = self.definitions.get(*index) => name.clone()?,
            Expr::Definition(index) => match of(&self.model.definitions[*index].value)? {
                text if text.len() > MAX_LENGTH => {
                    return Err("a condition that is too long with its definitions written out");
                }
                text => format!("({text})"),
            },
            Expr::Variable(variable) => self.variables[*variable].clone()?,
            Expr::Floor(a) => match ties::allowance(self.model, &[a]) {
                Some(allowance) => format!("floor({} + {})", of(a)?, of(&allowance)?),
                None => format!("floor({})", of(a)?),
            },
            Expr::Neg(a) => format!("(-{})", of(a)?),
            Expr::Sum(terms) => format!("({})", terms.iter().map(of).collect::<Result<Vec<_>, _>>()?.join(" + ")),
            Expr::Mul(a, b) => format!("{} * {}", of(a)?, of(b)?),
            Expr::Div(a, b) => format!("({} / ({}))", of(a)?, of(b)?),
            Expr::Pow(a, b) => format!("pow({}, {})", of(a)?, of(b)?),
            Expr::Min(a, b) => format!("min({}, {})", of(a)?, of(b)?),
            Expr::Max(a, b) => format!("max({}, {})", of(a)?, of(b)?),
            Expr::Abs(a) => format!("pow(pow({}, 2.0), 0.5)", of(a)?),
            Expr::Apply(Function::Exp, a) => format!("pow({E}, {})", of(a)?),
            Expr::Apply(Function::Ln, a) => format!("log({}, {E})", of(a)?),
            Expr::Apply(Function::Sqrt, a) => format!("pow({}, 0.5)", of(a)?),
            Expr::Apply(Function::Tanh, a) => format!("(1.0 - 2.0 / (pow({E}, 2.0 * {}) + 1.0))", of(a)?),
            Expr::Apply(Function::Logistic, a) => format!("(1.0 / (1.0 + pow({E}, -({}))))", of(a)?),
            Expr::Apply(Function::Sin | Function::Cos, a) => of(a).and(Err("`sin` or `cos` of a population"))?,
            Expr::Switch(condition, a, b) => match self.model.decide(condition) {
                Some(holds) => of(if holds { a } else { b })?,
                None => {
                    let test = self
                        .condition(condition)
                        .map_err(|it| if it == TIME { "a switch on the time `t`" } else { it })?;
                    format!("({test} ? {} : {})", of(a)?, of(b)?)
                }
            },
        })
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
                Err("a switch on constants too close to compare")
            }
            Condition::Compare(left, relation, right) => {
                let moved = ties::moved(self.model, left, *relation, right);
                Ok(format!(
                    "({} {} {})",
                    self.expr(left)?,
                    relation.symbol(),
                    self.expr(moved.as_ref().unwrap_or(right))?
                ))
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
                Ok(format!("({} {} {})", self.expr(left)?, relation.symbol(), self.expr(right)?))
            }
            Claim::Not(inner) => Ok(format!("(!{})", of(inner)?)),
            Claim::And(parts) => join(parts, " & "),
            Claim::Or(parts) => join(parts, " | "),
            Claim::Iff(a, b) => Ok(format!("({} = {})", of(a)?, of(b)?)),
            Claim::Threshold(..) => Err("`P` or `R` in a label"),
        }
    }
}
