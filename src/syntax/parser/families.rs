//! Reads binders, keys, elements and folds.
//!
//! No word is reserved. `sum` and its like are folds only before `(NAME in`, and a square bracket opens subscripts only
//! after the name of a family, so that `P>limit [ F<=5 I ]` keeps its meaning.

use super::{Parsed, Parser};
use crate::syntax::Text;
use crate::syntax::limits::MAX_BINDERS;
use crate::syntax::token::{self, Token};
use crate::syntax::tree::{Binder, Domain, Fold, Key, Kind, Node};
use crate::syntax::words::{canonical, cite, unquote};

/// What the parser must know of a spec's names.
pub trait Vocabulary {
    /// Whether `name` takes subscripts.
    fn is_family(&self, name: &str) -> bool;
    /// Whether `name` is declared without subscripts.
    fn is_declared(&self, name: &str) -> bool;
    /// The names that take subscripts, for hints.
    fn families(&self) -> Vec<&str>;
}

/// The vocabulary of keys and binders. They hold no `P` or `R`, so every square bracket opens subscripts.
struct NoOperators;

impl Vocabulary for NoOperators {
    fn is_family(&self, _: &str) -> bool {
        true
    }

    fn is_declared(&self, _: &str) -> bool {
        false
    }

    fn families(&self) -> Vec<&str> {
        Vec::new()
    }
}

/// What lies between an opening bracket and its partner.
pub(super) struct Brackets {
    /// The number of parts that commas separate.
    pub items: usize,
    /// How far ahead the token after the partner is.
    pub after: usize,
}

/// Whether `text` begins with a name and a square bracket, and holds a binder.
pub fn has_binder(text: &Text) -> bool {
    if !text.content.contains('[') {
        return false;
    }
    let Ok(tokens) = token::split(text) else { return false };
    let parser = Parser { text, tokens, next: 0, depth: 0, names: &NoOperators, in_bound: false };
    let binds = |at| matches!(parser.peek(at), Token::Mark('[' | ',')) && parser.at_binder(at + 1);
    parser.at_element(0) && (1..parser.tokens.len()).any(binds)
}

/// Reads a key such as `B[k in 0..K]`, `x[k in 1..n, 0]` or `B[3]`.
pub fn key(text: &Text) -> Parsed<Key> {
    let mut parser = Parser::new(text, &NoOperators)?;
    if !parser.at_element(0) {
        return Err(parser.unexpected("a name with subscripts"));
    }
    let mut key = Key { family: unquote(parser.spelling()).into(), binders: Vec::new(), subscripts: Vec::new() };
    parser.next += 2;
    while key.subscripts.is_empty() || parser.eat(Token::Mark(',')) {
        if parser.at_binder(0) {
            key.subscripts.push(Node { kind: Kind::Name(unquote(parser.spelling()).into()), span: parser.span() });
            parser.binder(&mut key.binders)?;
        } else {
            key.subscripts.push(parser.enclosed()?);
        }
    }
    parser.expect(']')?;
    parser.finish().map(|()| key)
}

/// Reads binders with commas between them.
pub fn binders(text: &Text) -> Parsed<Vec<Binder>> {
    let (mut parser, mut binders) = (Parser::new(text, &NoOperators)?, Vec::new());
    while binders.is_empty() || parser.eat(Token::Mark(',')) {
        parser.binder(&mut binders)?;
    }
    parser.finish().map(|()| binders)
}

impl<'a> Parser<'a> {
    /// The text of the token `ahead`.
    pub(super) fn word(&self, ahead: usize) -> &'a str {
        self.tokens.get(self.next + ahead).map_or("", |(_, span)| &self.text.content[span.clone()])
    }

    /// Looks past the bracket that opens `ahead`.
    pub(super) fn brackets(&self, ahead: usize) -> Brackets {
        let (mut brackets, mut open) = (Brackets { items: 1, after: ahead + 1 }, 1);
        while open > 0 && self.peek(brackets.after) != Token::End {
            match self.peek(brackets.after) {
                Token::Mark('[' | '(') => open += 1,
                Token::Mark(']' | ')') => open -= 1,
                Token::Mark(',') if open == 1 => brackets.items += 1,
                _ => {}
            }
            brackets.after += 1;
        }
        brackets
    }

    /// Whether a family's name and a square bracket stand `ahead`.
    pub(super) fn at_element(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead), Token::Word | Token::Quoted)
            && self.peek(ahead + 1) == Token::Mark('[')
            && self.names.is_family(unquote(self.word(ahead)))
    }

    fn at_binder(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead), Token::Word | Token::Quoted) && self.word(ahead + 1) == "in"
    }

    /// The fold that the next tokens begin.
    pub(super) fn at_fold(&self) -> Option<Fold> {
        let (_, fold) = Fold::ALL.into_iter().find(|(name, _)| *name == self.spelling())?;
        (self.peek(1) == Token::Mark('(') && self.at_binder(2)).then_some(fold)
    }

    pub(super) fn element(&mut self) -> Parsed<Kind> {
        let family = unquote(self.spelling());
        self.next += 2;
        let mut subscripts = Vec::new();
        while subscripts.is_empty() || self.eat(Token::Mark(',')) {
            if self.at_binder(0) {
                let error = self.text.error(&self.span(), "a binder cannot stand in a subscript here");
                return Err(error.hint("put it in the transition's `for`, or in `sum`, `prod`, `any` or `all`"));
            }
            subscripts.push(self.enclosed()?);
        }
        self.expect(']').map(|()| Kind::Element(family.into(), subscripts))
    }

    pub(super) fn fold(&mut self, fold: Fold) -> Parsed<Kind> {
        let (name, mut binders) = (self.spelling(), Vec::new());
        self.next += 2;
        while self.at_binder(0) {
            self.binder(&mut binders)?;
            if !self.eat(Token::Mark(',')) {
                let hint = format!("a body follows the binders, as in `{name}(k in 1..K, B[k])`");
                return Err(self.unexpected("`,`").hint(hint));
            }
        }
        let body = self.enclosed()?;
        self.expect(')').map(|()| Kind::Fold(fold, binders, body.into()))
    }

    /// Reads one binder, and adds it to the `earlier` ones of its list.
    fn binder(&mut self, earlier: &mut Vec<Binder>) -> Parsed<()> {
        const SHAPES: &str = "a binder is `k in 1..K`, or `k in NAME` for an entry of `indices`";
        if !self.at_binder(0) {
            return Err(self.unexpected("a binder").hint(SHAPES));
        }
        let (name, span) = (canonical(unquote(self.spelling())), self.span());
        if earlier.iter().any(|other| *other.name == *name) {
            return Err(self
                .text
                .error(&span, format!("{} is bound twice", cite(&name)))
                .hint("rename one of the two"));
        }
        if earlier.len() == MAX_BINDERS {
            return Err(self.text.error(&span, format!("there are more than {MAX_BINDERS} binders here")));
        }
        self.next += 2;
        let first = self.enclosed()?;
        let domain = match first.kind {
            _ if self.eat(Token::Dots) => Domain::Range(first, self.enclosed()?),
            Kind::Name(index) => Domain::Index(index),
            _ => return Err(self.unexpected("`..`").hint(SHAPES)),
        };
        earlier.push(Binder { name: name.into(), domain, span: self.since(span.start) });
        Ok(())
    }
}
