//! MathML to the text of an expression.

use super::Read;
use super::poles::{self, Start};
use super::symbols::{Context, Translator};
use super::xml::Element;
use crate::syntax::limits::{MAX_FILE_BYTES, MAX_NESTING};
use crate::syntax::words::cite;

/// The largest number whose factorial a double holds.
const MAX_FACTORIAL: u32 = 170;
/// The most operands of `xor`, each of which is written about that often.
const MAX_EXCLUSIVE: usize = 16;

/// How tightly a term binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Switch,
    Logic,
    Comparison,
    Sum,
    Product,
    Power,
    Atom,
}

/// An expression.
#[derive(Clone, Debug)]
pub struct Term {
    /// Its text.
    pub text: String,
    level: Level,
    /// What it is expected to be at time 0.
    pub start: Start,
}

/// The arguments of the function whose body is being read, or the local parameters of a reaction.
pub type Bindings<'a> = [(&'a str, Term)];

impl Term {
    fn new(text: String, level: Level) -> Self {
        Self { text, level, start: Start::Finite }
    }

    /// A name, a call or a number.
    pub fn atom(text: impl Into<String>) -> Self {
        let text = text.into();
        let level = if text.starts_with('-') { Level::Sum } else { Level::Atom };
        Self::new(text, level)
    }

    fn is_condition(&self) -> bool {
        matches!(self.level, Level::Logic | Level::Comparison)
    }

    /// As a number that binds at least as tightly as `level`. A condition counts as 1 or 0.
    pub fn at(&self, level: Level) -> String {
        match self.level {
            _ if self.is_condition() => format!("({} ? 1 : 0)", self.text),
            own if own < level => format!("({})", self.text),
            _ => self.text.clone(),
        }
    }

    /// As a number.
    pub fn number(self) -> Self {
        if self.is_condition() { Self::atom(self.at(Level::Atom)) } else { self }
    }

    /// As an operand of a logical operator. A number counts as true unless it is 0.
    pub fn condition(&self) -> String {
        match self.level {
            Level::Comparison => self.text.clone(),
            Level::Logic => format!("({})", self.text),
            _ => format!("{} != 0", self.at(Level::Sum)),
        }
    }

    /// As a condition that stands alone.
    pub fn whole_condition(&self) -> String {
        if self.is_condition() { self.text.clone() } else { self.condition() }
    }

    /// `self` and `other` with an operator between them.
    pub fn join(&self, operator: char, other: &Self) -> Self {
        let (level, left, right) = match operator {
            '+' => (Level::Sum, Level::Sum, Level::Sum),
            '-' => (Level::Sum, Level::Sum, Level::Product),
            '*' => (Level::Product, Level::Product, Level::Product),
            '/' => (Level::Product, Level::Product, Level::Power),
            _ => return Self::new(format!("{}^{}", self.at(Level::Atom), other.at(Level::Atom)), Level::Power),
        };
        Self::new(format!("{} {operator} {}", self.at(left), other.at(right)), level)
    }

    /// The function `name` of some `arguments`.
    pub fn call(name: &str, arguments: &[Self]) -> Self {
        Self::atom(format!(
            "{name}({})",
            arguments.iter().map(|argument| argument.at(Level::Switch)).collect::<Vec<_>>().join(", ")
        ))
    }

    /// The value of the first case whose condition holds, and else `otherwise`.
    pub fn switch(cases: impl Iterator<Item = (String, Self)>, otherwise: &Self) -> Self {
        let cases: String =
            cases.map(|(condition, value)| format!("{condition} ? {} : ", value.at(Level::Sum))).collect();
        if cases.is_empty() {
            otherwise.clone()
        } else {
            Self::new(cases + &otherwise.at(Level::Switch), Level::Switch)
        }
    }

    /// What has no value, and is an error where it is reached.
    pub fn undefined() -> Self {
        Self::atom("0").join('/', &Self::atom("0"))
    }

    /// 1 if `condition` holds, and else undefined.
    pub fn guard(condition: String) -> Self {
        Self::switch([(condition, Self::atom("1"))].into_iter(), &Self::undefined())
    }

    fn logic(text: impl Into<String>) -> Self {
        Self::new(text.into(), Level::Logic)
    }
}

impl<'a> Translator<'a> {
    /// Translates an expression.
    pub fn term(&mut self, element: Element<'a>, context: Context, bindings: &Bindings<'_>) -> Read<Term> {
        self.depth += 1;
        if self.depth > 4 * MAX_NESTING {
            return Err(element
                .error("written out, this nests too deeply")
                .hint("look for functions or rules that use each other in a circle"));
        }
        let term = self.translate(element, context, bindings)?;
        self.depth -= 1;
        self.written += term.text.len() + 16;
        if self.written > 16 * MAX_FILE_BYTES || term.text.len() > MAX_FILE_BYTES {
            return Err(element
                .error("written out, the model's formulas are too long")
                .hint("look for functions that call each other many times"));
        }
        Ok(term)
    }

    fn translate(&mut self, element: Element<'a>, context: Context, bindings: &Bindings<'_>) -> Read<Term> {
        let children: Vec<_> = element.children().collect();
        Ok(match (element.name(), &children[..]) {
            ("cn", _) => number(element)?,
            ("ci", _) => {
                let name = element.texts().concat();
                match bindings.iter().find(|(bound, _)| *bound == name) {
                    Some((_, term)) => term.clone(),
                    None => self.symbol(&name, element, context)?.empty_if(self.may_be_empty(element)),
                }
            }
            ("csymbol", _) => match element.require("definitionURL")?.rsplit('/').next() {
                Some("time") => self.time(context).empty_if(true),
                Some("avogadro") => Term::atom("6.02214179e23"),
                other => return Err(element.unsupported(&format!("the symbol {}", cite(other.unwrap_or_default())))),
            },
            ("pi", _) => Term::atom(if self.is_declared("pi") { "pi()" } else { "pi" }),
            ("exponentiale", _) => Term::atom("exp(1)"),
            (truth @ ("true" | "false"), _) => Term::logic(truth),
            ("semantics" | "degree" | "logbase" | "otherwise", [inner]) => self.term(*inner, context, bindings)?,
            ("piecewise", _) => {
                let (mut cases, mut otherwise) = (Vec::new(), Term::undefined());
                for child in children {
                    match (child.name(), &child.children().collect::<Vec<_>>()[..]) {
                        ("piece", &[value, test]) => cases.push((
                            self.term(test, context, bindings)?.condition(),
                            self.term(value, context, bindings)?,
                        )),
                        ("otherwise", _) => otherwise = self.term(child, context, bindings)?,
                        _ => {
                            return Err(child
                                .error("expected a `piece` with a value and a condition")
                                .hint("check the `piecewise`"));
                        }
                    }
                }
                Term::switch(cases.into_iter(), &otherwise)
            }
            ("apply", [operator, operands @ ..]) => {
                if operator.name() == "csymbol" {
                    self.term(*operator, context, bindings)?;
                }
                let terms =
                    operands.iter().map(|&operand| self.term(operand, context, bindings)).collect::<Read<Vec<_>>>()?;
                let qualified = operands.first().is_some_and(|first| matches!(first.name(), "degree" | "logbase"));
                if operator.name() == "ci" {
                    self.call(*operator, terms, context)?
                } else {
                    poles::carried(operator.name(), &terms, apply(*operator, &terms, qualified)?)
                }
            }
            _ => return Err(element.unsupported_element()),
        })
    }

    /// Writes out a function that the model defines.
    fn call(&mut self, name: Element<'a>, arguments: Vec<Term>, context: Context) -> Read<Term> {
        let id = name.texts().concat();
        let definition = self.functions.get(id.as_str());
        let mut lambda = definition
            .ok_or_else(|| {
                name.error(format!("unknown function {}", cite(&id))).hint("define it in `listOfFunctionDefinitions`")
            })?
            .math()?;
        while let Some(inner) = lambda.children().next().filter(|_| lambda.name() == "semantics") {
            lambda = inner;
        }
        let (variables, body): (Vec<_>, Vec<_>) = lambda.children().partition(|child| child.name() == "bvar");
        let names: Vec<String> =
            variables.iter().flat_map(|variable| variable.children()).map(|name| name.texts().concat()).collect();
        let ([body], true) = (&body[..], names.len() == arguments.len()) else {
            return Err(name
                .error(format!("{} needs one body and {} arguments", cite(&id), names.len()))
                .hint("check its definition"));
        };
        self.term(*body, context, &names.iter().map(String::as_str).zip(arguments).collect::<Vec<_>>())
    }
}

fn number(element: Element<'_>) -> Read<Term> {
    if element.attribute("base").is_some_and(|base| base != "10") {
        return Err(element.unsupported("a number in another `base`"));
    }
    let part = |text: &str| element.number(text).map(Term::atom);
    match (element.attribute("type").unwrap_or("real"), &element.texts()[..]) {
        ("real" | "integer", [text]) => part(text),
        ("e-notation", [mantissa, exponent]) => part(&format!("{mantissa}e{exponent}")),
        ("rational", [above, below]) => Ok(part(above)?.join('/', &part(below)?)),
        (kind, _) => Err(element.unsupported(&format!("a number of type {} in this form", cite(kind)))),
    }
}

/// `x` rounded towards zero, so that a remainder has the sign of what is divided, as MathML defines it.
fn truncated(x: &Term) -> Term {
    let [down, up] = ["floor", "ceil"].map(|function| Term::call(function, std::slice::from_ref(x)));
    Term::switch([(format!("{} >= 0", x.at(Level::Sum)), down)].into_iter(), &up)
}

/// Whether an odd number of `terms` hold. There is at least one. Halving keeps the text to the square of their number.
fn odd(terms: &[Term]) -> Term {
    if let [only] = terms {
        return Term::logic(only.condition());
    }
    let (first, second) = terms.split_at(terms.len() / 2);
    let [a, b] = [first, second].map(|half| if let [only] = half { only.condition() } else { odd(half).condition() });
    Term::logic(format!("({a} | {b}) & !({a} & {b})"))
}

/// One of MathML's operators. If it is `qualified`, the first term is a degree or a base.
fn apply(operator: Element<'_>, terms: &[Term], qualified: bool) -> Read<Term> {
    let (one, two, name) = (Term::atom("1"), Term::atom("2"), operator.name());
    let of = |function: &str, term: &Term| Term::call(function, std::slice::from_ref(term));
    let negated = |term: &Term| Term::new(format!("-{}", term.at(Level::Product)), Level::Sum);
    let run =
        |mark: &str, level| Term::new(terms.iter().map(|term| term.at(level)).collect::<Vec<_>>().join(mark), level);
    let logic = |mark: &str| Term::logic(terms.iter().map(Term::condition).collect::<Vec<_>>().join(mark));
    let hyperbolic = |sign, x: &Term| of("exp", x).join(sign, &of("exp", &negated(x))).join('/', &two);
    // `ln(x + sqrt(x^2 + 1))` for `+`. For `-` it has a value exactly where `x >= 1`, since the sum is negative for `x <= -1`.
    let area = |sign, x: &Term| of("ln", &x.join('+', &of("sqrt", &x.join('^', &two).join(sign, &one))));
    let half_log = |above: Term, below: Term| of("ln", &above.join('/', &below)).join('/', &two);
    let relations = [("eq", "="), ("neq", "!="), ("lt", "<"), ("leq", "<="), ("gt", ">"), ("geq", ">=")];
    Ok(match (name, terms) {
        ("plus", []) => Term::atom("0"),
        ("times", []) => one,
        ("plus" | "times" | "min" | "max", [only]) => only.clone().number(),
        ("plus", _) => run(" + ", Level::Sum),
        ("times", _) => run(" * ", Level::Product),
        ("min" | "max", [_, ..]) | ("abs" | "exp" | "ln" | "sin" | "cos" | "tanh" | "floor", [_]) => {
            Term::call(name, terms)
        }
        ("minus", [x]) => negated(x),
        ("minus", [a, b]) => a.join('-', b),
        ("divide", [a, b]) => a.join('/', b),
        ("power", [a, b]) => a.join('^', b),
        ("root", [x]) if !qualified => of("sqrt", x),
        ("root", [degree, x]) if qualified => x.join('^', &one.join('/', degree)),
        ("log", [x]) if !qualified => of("ln", x).join('/', &Term::atom("ln(10)")),
        ("log", [base, x]) if qualified => of("ln", x).join('/', &of("ln", base)),
        ("tan", [x]) => of("sin", x).join('/', &of("cos", x)),
        ("cot", [x]) => of("cos", x).join('/', &of("sin", x)),
        ("sec", [x]) => one.join('/', &of("cos", x)),
        ("csc", [x]) => one.join('/', &of("sin", x)),
        ("sinh", [x]) => hyperbolic('-', x),
        ("cosh", [x]) => hyperbolic('+', x),
        ("sech", [x]) => one.join('/', &hyperbolic('+', x)),
        ("csch", [x]) => one.join('/', &hyperbolic('-', x)),
        ("coth", [x]) => one.join('/', &of("tanh", x)),
        ("arcsinh", [x]) => area('+', x),
        ("arccosh", [x]) => area('-', x),
        ("arccsch", [x]) => area('+', &one.join('/', x)),
        ("arcsech", [x]) => area('-', &one.join('/', x)),
        ("arctanh", [x]) => half_log(one.join('+', x), one.join('-', x)),
        ("arccoth", [x]) => half_log(x.join('+', &one), x.join('-', &one)),
        ("ceiling", [x]) => of("ceil", x),
        ("quotient", [a, b]) => truncated(&a.join('/', b)),
        ("rem", [a, b]) => a.join('-', &b.join('*', &truncated(&a.join('/', b)))),
        ("factorial", [x]) if let Some(count) = x.text.parse::<u32>().ok().filter(|&it| it <= MAX_FACTORIAL) => {
            Term::atom(rug::Integer::from(rug::Integer::factorial(count)).to_string())
        }
        ("factorial", [_]) => return Err(operator.unsupported("the `factorial` of anything but a small whole number")),
        ("and", []) => Term::logic("true"),
        ("or" | "xor", []) => Term::logic("false"),
        ("and", _) => logic(" & "),
        ("or", _) => logic(" | "),
        ("implies", [_, _]) => logic(" => "),
        ("not", [x]) => Term::logic(format!("!({})", x.condition())),
        ("xor", _) if terms.len() <= MAX_EXCLUSIVE => odd(terms),
        (_, [_, _, ..]) if let Some((_, mark)) = relations.iter().find(|(word, _)| *word == name) => {
            let pairs: Vec<_> = terms
                .windows(2)
                .map(|pair| format!("{} {mark} {}", pair[0].at(Level::Sum), pair[1].at(Level::Sum)))
                .collect();
            Term::new(pairs.join(" & "), if pairs.len() == 1 { Level::Comparison } else { Level::Logic })
        }
        _ => return Err(operator.unsupported(&format!("the function {} of {} arguments", cite(name), terms.len()))),
    })
}
