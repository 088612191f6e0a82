//! Reads expressions and formulas by precedence climbing, in one pass and without backtracking.

mod families;
mod mistakes;
mod operator;

use std::ops::Range;

pub use families::{Vocabulary, binders, has_binder, key};
pub use mistakes::DECIMAL_COMMA;
use rug::Rational;

use super::limits::{MAX_AGENTS, MAX_NESTING};
use super::token::{self, Token};
use super::tree::{Builtin, Comparison, Connective, Kind, Node};
use super::words::{canonical, cite, unquote};
use super::{Diagnostic, Text};
use crate::arith::decimal::{self, MAX_EXPONENT, NumberError};

type Parsed<T = Node> = Result<T, Diagnostic>;

/// Reads one expression or formula.
pub fn parse(text: &Text, names: &dyn Vocabulary) -> Parsed {
    let mut parser = Parser::new(text, names)?;
    let node = parser.climb(Level::Switch)?;
    parser.finish().map(|()| node)
}

/// Reads a value, or the range `a..b`.
pub fn value_or_range(text: &Text, names: &dyn Vocabulary) -> Parsed<(Node, Option<Node>)> {
    ends(text, names, &[Token::Dots])
}

/// Reads the window `a:b`, which may be written `a..b` too.
pub fn window(text: &Text, names: &dyn Vocabulary) -> Parsed<(Node, Node)> {
    let hint = "a window is written `FROM:TO`, as in `0:40`";
    let (from, to) = ends(text, names, &[Token::Mark(':'), Token::Dots]).map_err(|mut error| {
        error.hint = Some(error.hint.map_or(hint.into(), |first| format!("{first}; {hint}")));
        error
    })?;
    Ok((from, to.ok_or_else(|| Diagnostic::new("this window has no second end").at(&text.place).hint(hint))?))
}

fn ends(text: &Text, names: &dyn Vocabulary, separators: &[Token]) -> Parsed<(Node, Option<Node>)> {
    let mut parser = Parser::new(text, names)?;
    let first = parser.climb(Level::Switch)?;
    let separated = separators.iter().any(|&separator| parser.eat(separator));
    let second = separated.then(|| parser.climb(Level::Switch)).transpose()?;
    parser.finish().map(|()| (first, second))
}

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Switch,
    Implies,
    Iff,
    Or,
    And,
    Compare,
    Sum,
    Product,
    Power,
}

struct Parser<'a> {
    text: &'a Text,
    tokens: Vec<(Token, Range<usize>)>,
    next: usize,
    depth: usize,
    names: &'a dyn Vocabulary,
    /// Whether a formula may follow the operand being read with no operator between, as it does a time bound.
    in_bound: bool,
}

impl<'a> Parser<'a> {
    fn new(text: &'a Text, names: &'a dyn Vocabulary) -> Parsed<Self> {
        let tokens = token::split(text)?;
        if tokens.len() == 1 {
            return Err(Diagnostic::new("this is empty").at(&text.place).hint("write an expression or a formula here"));
        }
        Ok(Self { text, tokens, next: 0, depth: 0, names, in_bound: false })
    }

    fn finish(&mut self) -> Parsed<()> {
        self.eat(Token::Mark(';'));
        if self.peek(0) == Token::End { Ok(()) } else { Err(self.unexpected("an operator")) }
    }

    fn peek(&self, ahead: usize) -> Token {
        self.tokens.get(self.next + ahead).map_or(Token::End, |(token, _)| *token)
    }

    /// The span of the next token.
    fn span(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    /// The text of the next token.
    fn spelling(&self) -> &'a str {
        &self.text.content[self.span()]
    }

    /// The span from `start` to the end of the last token taken.
    fn since(&self, start: usize) -> Range<usize> {
        start..self.tokens[self.next - 1].1.end
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.peek(0) == token;
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, mark: char) -> Parsed<()> {
        if self.eat(Token::Mark(mark)) { Ok(()) } else { Err(self.unexpected(&format!("`{mark}`"))) }
    }

    /// The level of the next token as an operator between operands.
    fn level(&self) -> Option<Level> {
        Some(match self.peek(0) {
            Token::Mark('?') => Level::Switch,
            Token::Logic(Connective::Implies) => Level::Implies,
            Token::Logic(Connective::Iff) => Level::Iff,
            Token::Logic(Connective::Or) => Level::Or,
            Token::Logic(Connective::And) => Level::And,
            Token::Compare(_) => Level::Compare,
            Token::Mark('+' | '-') => Level::Sum,
            Token::Mark('*' | '/') => Level::Product,
            Token::Mark('^') | Token::Superscript => Level::Power,
            _ => return None,
        })
    }

    /// Reads an operand and all the operators after it that bind at least as tightly as `loosest`.
    fn climb(&mut self, loosest: Level) -> Parsed {
        if self.depth >= MAX_NESTING {
            return Err(self.text.error(&self.span(), format!("the nesting is deeper than {MAX_NESTING} levels")));
        }
        self.depth += 1;
        let start = self.span().start;
        let mut node = self.operand()?;
        // Each round takes a whole run of one level, so the levels fall and the tree grows by a bounded depth.
        let mut previous = None;
        while let Some(level) = self.level().filter(|&level| level >= loosest) {
            if previous.is_some_and(|previous| level >= previous) {
                return Err(self.repeated(level));
            }
            previous = Some(level);
            node = Node { kind: self.run(level, node)?, span: self.since(start) };
        }
        self.depth -= 1;
        Ok(node)
    }

    /// Reads the run of operators of one `level` that follows `first`.
    fn run(&mut self, level: Level, first: Node) -> Parsed<Kind> {
        let tighter = match level {
            Level::Switch => return self.switch(first),
            Level::Compare => return self.comparison(first),
            Level::Power => return self.power(first),
            Level::Implies => Level::Iff,
            Level::Iff => Level::Or,
            Level::Or => Level::And,
            Level::And => Level::Compare,
            Level::Sum => Level::Product,
            Level::Product => Level::Power,
        };
        let operator = self.peek(0);
        let mut operands = vec![(false, first)];
        while self.level() == Some(level) {
            let inverse = matches!(self.peek(0), Token::Mark('-' | '/'));
            self.next += 1;
            operands.push((inverse, self.climb(tighter)?));
        }
        if level == Level::Product {
            return Ok(Kind::Product(operands));
        }
        let negate = |node: Node| Node { span: node.span.clone(), kind: Kind::Neg(node.into()) };
        let operands = operands.into_iter().map(|(minus, node)| if minus { negate(node) } else { node }).collect();
        Ok(if let Token::Logic(connective) = operator {
            Kind::Logic(connective, operands)
        } else {
            Kind::Sum(operands)
        })
    }

    fn switch(&mut self, first: Node) -> Parsed<Kind> {
        let (mut cases, mut last) = (Vec::new(), first);
        while self.eat(Token::Mark('?')) {
            cases.push((last, self.climb(Level::Switch)?));
            self.expect(':')?;
            last = self.climb(Level::Implies)?;
        }
        Ok(Kind::Switch(cases, last.into()))
    }

    /// A comparison of `P` or `R` turns out to be a threshold when a square bracket follows it.
    fn comparison(&mut self, left: Node) -> Parsed<Kind> {
        let (comparison, right) = self.threshold()?;
        if self.peek(0) == Token::Mark('[') {
            return self.operator(left.span, None, Some((comparison, right)));
        }
        Ok(Kind::Compare(left.into(), comparison, right.into()))
    }

    fn threshold(&mut self) -> Parsed<(Comparison, Node)> {
        let Token::Compare(comparison) = self.peek(0) else { return Err(self.unexpected("`=?` or a comparison")) };
        self.next += 1;
        Ok((comparison, self.climb(Level::Sum)?))
    }

    fn power(&mut self, base: Node) -> Parsed<Kind> {
        let exponent = if self.eat(Token::Mark('^')) { self.climb(Level::Power)? } else { self.number()? };
        Ok(Kind::Pow(base.into(), exponent.into()))
    }

    fn operand(&mut self) -> Parsed {
        let start = self.span().start;
        let kind = if self.eat(Token::Mark('!')) {
            Kind::Not(self.climb(Level::Compare)?.into())
        } else if self.eat(Token::Mark('-')) {
            Kind::Neg(self.climb(Level::Power)?.into())
        } else if self.eat(Token::Mark('+')) {
            return self.climb(Level::Power);
        } else {
            let atom = self.atom()?;
            if !self.eat(Token::Mark('@')) {
                return Ok(atom);
            }
            Kind::Agent(atom.into(), self.agent()?)
        };
        Ok(Node { kind, span: self.since(start) })
    }

    fn atom(&mut self) -> Parsed {
        let (token, span, word) = (self.peek(0), self.span(), self.spelling());
        if self.eat(Token::Mark('(')) {
            let inner = self.enclosed()?;
            return self.expect(')').map(|()| inner);
        }
        let kind = match token {
            Token::Number => return self.number(),
            Token::Word if self.at_query() || self.peek(1) == Token::Mark('{') => self.headed_operator()?,
            Token::Word if self.at_quantile() => self.quantile()?,
            Token::Word if let Some(fold) = self.at_fold() => self.fold(fold)?,
            Token::Word | Token::Quoted if self.at_element(0) => self.element()?,
            Token::Word if self.builtin().is_some() => self.call()?,
            Token::Word | Token::Quoted | Token::Truth(_) => {
                self.next += 1;
                if let Token::Truth(value) = token { Kind::Truth(value) } else { Kind::Name(unquote(word).into()) }
            }
            _ => return Err(self.unexpected("a number, a name or `(`")),
        };
        Ok(Node { kind, span: self.since(span.start) })
    }

    /// Reads an expression or a formula that a bracket or a comma will end.
    fn enclosed(&mut self) -> Parsed {
        let outer = std::mem::replace(&mut self.in_bound, false);
        let inner = self.climb(Level::Switch);
        self.in_bound = outer;
        inner
    }

    /// The function that the next tokens call. In `F<=T (a | b)` and `F<=pi (a | b)` there is none.
    fn builtin(&self) -> Option<Builtin> {
        if self.peek(1) != Token::Mark('(') {
            return None;
        }
        let (_, builtin) = Builtin::ALL.into_iter().find(|(name, _)| *name == self.spelling())?;
        if self.in_bound && builtin.yields_to_names() && self.names.is_declared(self.spelling()) {
            return None;
        }
        (!matches!(builtin, Builtin::Time | Builtin::Pi) || self.peek(2) == Token::Mark(')')).then_some(builtin)
    }

    fn call(&mut self) -> Parsed<Kind> {
        let (name, start) = (self.spelling(), self.span().start);
        let builtin = self.builtin().ok_or_else(|| self.unexpected("a function"))?;
        self.next += 2;
        let mut arguments = Vec::new();
        while self.peek(0) != Token::Mark(')') && (arguments.is_empty() || self.eat(Token::Mark(','))) {
            arguments.push(self.enclosed()?);
        }
        self.expect(')')?;
        let (fits, wanted) = match builtin {
            Builtin::Min | Builtin::Max => (arguments.len() >= 2, "two or more arguments"),
            Builtin::Steps | Builtin::Linear => (arguments.len() == 2, "a table and a time"),
            Builtin::Pow | Builtin::Mod => (arguments.len() == 2, "two arguments"),
            Builtin::Abs | Builtin::Floor | Builtin::Ceil | Builtin::Elementary(_) => {
                (arguments.len() == 1, "one argument")
            }
            Builtin::Time | Builtin::Pi => (arguments.is_empty(), "no argument"),
        };
        if !fits {
            let message = format!("`{name}` takes {wanted}, not {}", arguments.len());
            return Err(self.text.error(&self.since(start), message));
        }
        Ok(Kind::Call(builtin, arguments))
    }

    fn agent(&mut self) -> Parsed<usize> {
        let number = self.spelling().parse::<usize>().ok().filter(|number| (1..=MAX_AGENTS).contains(number));
        let number = number.ok_or_else(|| {
            let error = self.text.error(&self.span(), "expected the number of a tagged agent after `@`");
            error.hint(format!("agents are numbered from 1 to at most {MAX_AGENTS}, as in `I@2`"))
        })?;
        self.next += 1;
        Ok(number - 1)
    }

    fn number(&mut self) -> Parsed {
        let span = self.span();
        // A raised exponent is a token of its own, so here its digits are just digits.
        let value = number(&canonical(self.spelling())).map_err(|error| error.at(&self.text.locate(span.clone())))?;
        self.next += 1;
        Ok(Node { kind: Kind::Number(value), span })
    }
}

/// The ASCII spelling of a number that may have a typeset minus, full-width characters, or underscores after digits.
///
/// Any other character stays, and is no digit: `2²` is not 22, and `_1` is a name.
pub fn plain_number(written: &str) -> String {
    let mut plain = String::new();
    for c in written.chars() {
        match c {
            '_' if plain.ends_with(|last: char| last.is_ascii_digit()) => {}
            '−' | '–' => plain.push('-'),
            '！'..='～' => plain.push_str(&canonical(c.encode_utf8(&mut [0; 4]))),
            _ => plain.push(c),
        }
    }
    plain
}

/// Reads one number exactly.
pub fn number(written: &str) -> Parsed<Rational> {
    if let Ok(whole) = written.parse::<u64>() {
        return Ok(whole.into());
    }
    decimal::parse(&plain_number(written)).map_err(|error| match error {
        NumberError::Malformed => Diagnostic::new(format!("{} is not a number", cite(written))),
        NumberError::TooLarge => Diagnostic::new("this number is past the limit").hint(format!(
            "a number may have {MAX_EXPONENT} digits, and an exponent from -{MAX_EXPONENT} to {MAX_EXPONENT}"
        )),
    })
}
