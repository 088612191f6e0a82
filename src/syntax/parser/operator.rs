//! Reads the operators `P`, `R`, `S` and `T`, with their paths and time bounds.
//!
//! No letter is reserved. Those four are operators only before `=?`, a brace, or a threshold and a square bracket;
//! `F`, `G` and `X` only first in a path; `U` and `W` only after an operand.

use std::ops::Range;

use super::{Level, Parsed, Parser};
use crate::syntax::Diagnostic;
use crate::syntax::token::Token;
use crate::syntax::tree::{Comparison, Kind, Node, Operator, Path};
use crate::syntax::words::cite;

/// The earliest time, if it is not 0, and the latest, if there is one.
type Bounds = (Option<Node>, Option<Node>);

impl Parser<'_> {
    /// Whether `=?` follows the next token.
    pub(super) fn at_query(&self) -> bool {
        self.peek(1) == Token::Compare(Comparison::Equal) && self.peek(2) == Token::Mark('?')
    }

    /// Reads an operator that shows itself at once, by `=?` or by a reward in braces.
    pub(super) fn headed_operator(&mut self) -> Parsed<Kind> {
        let start = self.span().start;
        let mut reward = None;
        if self.spelling() == "R" && self.peek(1) == Token::Mark('{') {
            self.next += 2;
            reward = Some(self.climb(Level::Power)?);
            if self.peek(0) != Token::Mark('}') {
                return Err(self.unexpected("`}`"));
            }
        }
        let query = self.at_query();
        self.next += 1;
        let head = self.since(start);
        self.next += if query { 2 } else { 0 };
        let threshold = (!query).then(|| self.threshold()).transpose()?;
        self.operator(head, reward, threshold)
    }

    /// Reads the square brackets that follow a head and its threshold.
    pub(super) fn operator(
        &mut self,
        head: Range<usize>,
        reward: Option<Node>,
        threshold: Option<(Comparison, Node)>,
    ) -> Parsed<Kind> {
        let letter = if reward.is_some() { "R" } else { &self.text.content[head.clone()] };
        if !matches!(letter, "P" | "R" | "S" | "T") {
            return Err(self.unknown_operator(&head));
        }
        let start = self.span().start;
        self.expect('[')?;
        let (path, (from, to)) = match letter {
            "P" => self.path()?,
            "R" => self.reward_measure()?,
            "S" => (Path::Share(self.enclosed()?), (None, None)),
            _ => (Path::TimeUntil(self.goal("`T=? [ F b ]` is the expected time until `b`")?), (None, None)),
        };
        self.expect(']')?;
        Ok(Kind::Operator(Operator { head, reward, threshold, path, from, to, brackets: self.since(start) }.into()))
    }

    fn unknown_operator(&self, head: &Range<usize>) -> Diagnostic {
        match &self.text.content[head.clone()] {
            "F" | "G" | "X" => self
                .text
                .error(head, "a path must stand directly inside `P`")
                .hint("give it a threshold of its own, as in `P>0.5 [ F<=5 I ]`"),
            _ if self.tokens[self.next - 1].0 == Token::Word
                && self.tokens[self.next - 1].1.end == self.span().start =>
            {
                self.not_a_family(&self.tokens[self.next - 1].1)
            }
            word => self
                .text
                .error(head, format!("{} cannot take square brackets", cite(word)))
                .hint("the operators are `P`, `R`, `S` and `T`, as in `P>0.5 [ F<=5 I ]` and `R{\"cost\"}=? [ C<=5 ]`"),
        }
    }

    fn path(&mut self) -> Parsed<(Path, Bounds)> {
        let letter = self.spelling();
        if matches!(letter, "F" | "G" | "X") && !self.names_left_operand() {
            let bounds = self.bounds()?;
            if matches!(self.peek(0), Token::Logic(_) | Token::Mark(']')) || self.at_until(0) {
                return Err(self.unexpected("a formula").hint(quoting_hint(letter)));
            }
            let operand = self.climb(Level::Switch)?;
            let path = match letter {
                "F" => Path::Eventually,
                "G" => Path::Globally,
                _ => Path::Next,
            };
            return Ok((path(operand), bounds));
        }
        let left = self.climb(Level::Switch)?;
        let path = match self.spelling() {
            "U" => Path::Until,
            "W" => Path::WeakUntil,
            "R" => {
                let error = self.text.error(&self.span(), "the release operator `R` is not supported");
                return Err(error.hint("`a R<=T b` is `b W<=T (a & b)`"));
            }
            _ => {
                let mut error = self.unexpected("`U` or `W`");
                error
                    .hint
                    .get_or_insert_with(|| "a path is `a U<=T b`, `a W<=T b`, `F<=T b`, `G<=T a` or `X<=T b`".into());
                return Err(error);
            }
        };
        let bounds = self.bounds()?;
        Ok((path(left, self.climb(Level::Switch)?), bounds))
    }

    /// Whether the letter that opens a path is a name, as in `X U<=5 Y` or `G | H U<=5 K`.
    fn names_left_operand(&self) -> bool {
        if self.at_element(0) {
            return self.element_opens_path();
        }
        matches!(self.peek(1), Token::Logic(_) | Token::Mark('@' | '+' | '-' | '*' | '/' | '^'))
            || (self.at_until(1) && self.names.is_declared(self.spelling()))
    }

    /// Whether `F[...]`, where `F` is also a family, is an element. It is a path's letter if the brackets hold two times
    /// and a formula can begin after them.
    fn element_opens_path(&self) -> bool {
        let brackets = self.brackets(1);
        let continues = match self.peek(brackets.after) {
            Token::Logic(_) | Token::Compare(_) | Token::Superscript | Token::Mark('@' | '*' | '/' | '^') => true,
            Token::Word if self.peek(brackets.after + 1) == Token::Mark('[') => self.at_until(brackets.after),
            // In `F[0,5] U < 3` the letter `U` is a name, if there is such a name.
            Token::Word => self.at_until(brackets.after) && !self.compares_name(brackets.after),
            _ => false,
        };
        brackets.items != 2 || continues
    }

    /// Whether the word `ahead` is a declared name, and no formula follows the first operand that it is compared with.
    fn compares_name(&self, ahead: usize) -> bool {
        self.names.is_declared(self.word(ahead)) && !matches!(self.peek(ahead + 3), Token::Word | Token::Quoted)
    }

    /// Whether `U` or `W` stands `ahead` as an operator, and not as a name such as in `F<=5 U` or `F<=5 W < 0.1`.
    fn at_until(&self, ahead: usize) -> bool {
        let Some((Token::Word, span)) = self.tokens.get(self.next + ahead) else { return false };
        let bounded = match self.peek(ahead + 1) {
            Token::Mark('[') if self.at_element(ahead) => matches!(
                self.peek(self.brackets(ahead + 1).after),
                Token::Word | Token::Quoted | Token::Truth(_) | Token::Number | Token::Mark('(' | '!')
            ),
            Token::Mark('[' | '(' | '!') | Token::Word | Token::Quoted | Token::Truth(_) | Token::Number => true,
            Token::Compare(_) => ahead > 0 || matches!(self.peek(ahead + 3), Token::Word | Token::Quoted),
            _ => false,
        };
        bounded && matches!(&self.text.content[span.clone()], "U" | "W")
    }

    /// Reads a path operator's letter and its time bounds.
    fn bounds(&mut self) -> Parsed<Bounds> {
        let span = self.span();
        self.next += 1;
        if self.eat(Token::Mark('[')) {
            let from = self.climb(Level::Switch)?;
            self.expect(',')?;
            let to = self.climb(Level::Switch)?;
            return self.expect(']').map(|()| (Some(from), Some(to)));
        }
        let Token::Compare(comparison) = self.peek(0) else { return Ok((None, None)) };
        if comparison == Comparison::Unequal {
            return Err(self.unexpected("a time bound or a formula"));
        }
        self.next += 1;
        let outer = std::mem::replace(&mut self.in_bound, true);
        let to = self.climb(Level::Sum)?;
        self.in_bound = outer;
        if comparison == Comparison::Less && matches!(&to.kind, Kind::Number(time) if time.is_zero()) {
            return Err(self.text.error(&self.since(span.start), "no time is less than 0").hint("write `<=0`"));
        }
        Ok(match comparison {
            Comparison::AtLeast | Comparison::Greater => (Some(to), None),
            _ => ((comparison == Comparison::Equal).then(|| to.clone()), Some(to)),
        })
    }

    fn reward_measure(&mut self) -> Parsed<(Path, Bounds)> {
        let path = match (self.spelling(), self.peek(1)) {
            ("C", Token::Compare(Comparison::AtMost | Comparison::Less)) => Path::Accumulated,
            ("I", Token::Compare(Comparison::Equal)) => Path::Instant,
            (letter @ ("C" | "S"), Token::Mark(']')) => {
                self.next += 1;
                return Ok((if letter == "C" { Path::Accumulated } else { Path::Average }, (None, None)));
            }
            _ => {
                let hint = "a reward is asked for by `C<=T`, `I=T`, `C`, `S` or `F b`";
                return Ok((Path::RewardUntil(self.goal(hint)?), (None, None)));
            }
        };
        self.next += 2;
        Ok((path, (None, Some(self.climb(Level::Sum)?))))
    }

    /// Reads `F b`, with no time bound, and gives `b`.
    fn goal(&mut self, hint: &str) -> Parsed {
        if self.spelling() != "F" {
            return Err(self.unexpected("a measure").hint(hint));
        }
        self.next += 1;
        if matches!(self.peek(0), Token::Compare(_) | Token::Mark('[')) {
            return Err(self.text.error(&self.span(), "this `F` takes no time bound").hint(hint));
        }
        self.enclosed()
    }

    /// Whether the next tokens open a quantile. In `F<=quantile (a | b)` they do not.
    pub(super) fn at_quantile(&self) -> bool {
        self.spelling() == "quantile"
            && self.peek(1) == Token::Mark('(')
            && !(self.in_bound && self.names.is_declared("quantile"))
    }

    /// Reads `quantile(T, P>=p [ a U<=T b ])`.
    pub(super) fn quantile(&mut self) -> Parsed<Kind> {
        const HINT: &str = "a quantile is written `quantile(T, P>=0.95 [ a U<=T b ])`, or with `F<=T b`";
        self.next += 2;
        if self.peek(0) != Token::Word {
            return Err(self.unexpected("a name for the time bound").hint(HINT));
        }
        let (name, first) = (self.spelling(), self.next + 1);
        self.next += 1;
        self.expect(',').map_err(|error| error.hint(HINT))?;
        let inner = self.enclosed()?;
        let compared = |at: &usize| matches!(self.tokens[at - 1].0, Token::Compare(_) | Token::Mark(','));
        let mut uses = (first + 2..self.next).filter(compared).map(|at| &self.tokens[at].1);
        if let Some(again) = uses.by_ref().filter(|span| self.text.content[(*span).clone()] == *name).nth(1) {
            return Err(self
                .text
                .error(again, format!("{} can be only the outermost time bound", cite(name)))
                .hint(HINT));
        }
        self.expect(')')?;
        let is_sought = |bound: &Node| matches!(&bound.kind, Kind::Name(bound) if bound == name);
        match inner.kind {
            Kind::Operator(mut operator)
                if matches!(operator.path, Path::Until(..) | Path::Eventually(_))
                    && matches!(operator.threshold, Some((Comparison::AtLeast | Comparison::Greater, _)))
                    && operator.from.is_none()
                    && operator.to.as_ref().is_some_and(is_sought) =>
            {
                operator.to = None;
                Ok(Kind::Quantile(operator))
            }
            _ => Err(self.text.error(&inner.span, "a quantile cannot be taken of this").hint(HINT)),
        }
    }
}

fn quoting_hint(letter: &str) -> String {
    format!("if `{letter}` is a name here, put it in quotes: \"{letter}\"")
}
