//! Splits an expression or a formula into tokens, reading typeset symbols as their ASCII spellings.

use std::ops::Range;

use super::limits::MAX_TERMS;
use super::tree::{Comparison, Connective};
use super::words::{SUPERSCRIPTS, begins_name, cite, closers, continues_name};
use super::{Diagnostic, Text};

/// The kind of a token; its text is found through its span.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    Number,
    /// A raised exponent, as in `I²`.
    Superscript,
    Word,
    Quoted,
    Truth(bool),
    Compare(Comparison),
    Logic(Connective),
    /// `..`
    Dots,
    /// One of `+ - * / ^ ! ? : , ; @` or a bracket.
    Mark(char),
    End,
}

/// Symbols and their tokens. One that begins another comes after it.
const SYMBOLS: &[(&[&str], Token)] = &[
    (&["<=>", "<->", "⇔", "↔", "⟺"], Token::Logic(Connective::Iff)),
    (&["=>", "->", "⇒", "→", "⟹", "⟶"], Token::Logic(Connective::Implies)),
    (&["||", "|", "∨"], Token::Logic(Connective::Or)),
    (&["&&", "&", "∧"], Token::Logic(Connective::And)),
    (&["<=", "≤", "⩽", "≦"], Token::Compare(Comparison::AtMost)),
    (&[">=", "≥", "⩾", "≧"], Token::Compare(Comparison::AtLeast)),
    (&["!=", "≠"], Token::Compare(Comparison::Unequal)),
    (&["==", "="], Token::Compare(Comparison::Equal)),
    (&["<"], Token::Compare(Comparison::Less)),
    (&[">"], Token::Compare(Comparison::Greater)),
    (&[".."], Token::Dots),
    (&["**"], Token::Mark('^')),
    (&["−", "–", "‐", "‑"], Token::Mark('-')),
    (&["×", "·", "⋅", "∗", "∙"], Token::Mark('*')),
    (&["÷", "∕", "⁄"], Token::Mark('/')),
    (&["¬"], Token::Mark('!')),
    (&["⊤"], Token::Truth(true)),
    (&["⊥"], Token::Truth(false)),
];

/// Whether `c` separates tokens: a space of any kind, or an invisible character that came with pasted text.
pub fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

/// The tokens of `text` with their spans. The last one is [`Token::End`].
pub fn split(text: &Text) -> Result<Vec<(Token, Range<usize>)>, Diagnostic> {
    let (mut tokens, mut rest) = (Vec::new(), text.content.as_str());
    loop {
        rest = rest.trim_start_matches(is_blank);
        let start = text.content.len() - rest.len();
        let Some(first) = rest.chars().next() else {
            let end = text.content.trim_end_matches(is_blank).len();
            tokens.push((Token::End, end..end));
            return Ok(tokens);
        };
        let here = start..start + first.len_utf8();
        if tokens.len() >= MAX_TERMS {
            return Err(text.error(&here, format!("this text is longer than the limit of {MAX_TERMS} terms")));
        }
        if rest.starts_with("...") {
            return Err(text.error(&here, "three dots are ambiguous").hint("a range has two dots, as in `0.5..1.5`"));
        }
        let (token, length) = next(first, rest).ok_or_else(|| stray(first).at(&text.locate(here)))?;
        tokens.push((token, start..start + length));
        rest = &rest[length..];
    }
}

/// The token with which `rest` begins, and its length.
fn next(first: char, rest: &str) -> Option<(Token, usize)> {
    let run = |belongs: fn(char) -> bool| rest.len() - rest.trim_start_matches(belongs).len();
    if begins_name(first) {
        let word = &rest[..run(continues_name)];
        return Some((word.parse().map_or(Token::Word, Token::Truth), word.len()));
    }
    if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
        return Some((Token::Number, number_length(rest)));
    }
    if let Some(marks) = closers(first) {
        let (at, mark) = rest[first.len_utf8()..].match_indices(marks).next()?;
        return Some((Token::Quoted, first.len_utf8() + at + mark.len()));
    }
    if SUPERSCRIPTS.contains(&first) {
        return Some((Token::Superscript, run(|c| SUPERSCRIPTS.contains(&c))));
    }
    if "+-*/^!?:,;@()[]{}".contains(first) && !["->", "**", "!="].iter().any(|longer| rest.starts_with(longer)) {
        return Some((Token::Mark(first), 1));
    }
    let mut symbols = SYMBOLS.iter().flat_map(|(spellings, token)| spellings.iter().map(move |text| (*token, text)));
    symbols.find(|(_, symbol)| rest.starts_with(*symbol)).map(|(token, symbol)| (token, symbol.len()))
}

/// The length of the number with which `text` begins. The dots of `1..2` and the state in `F<=5E` are not part of it.
fn number_length(text: &str) -> usize {
    fn after_digits(text: &str) -> &str {
        let mut rest = text;
        while let [b'0'..=b'9', ..] | [b'_', b'0'..=b'9', ..] = rest.as_bytes() {
            rest = &rest[1..];
        }
        rest
    }
    let mut rest = after_digits(text);
    if !rest.starts_with("..") {
        rest = rest.strip_prefix('.').map_or(rest, after_digits);
    }
    if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
        let digits = exponent.strip_prefix(['+', '-', '−', '–']).unwrap_or(exponent);
        if digits.starts_with(|c: char| c.is_ascii_digit()) {
            rest = after_digits(digits);
        }
    }
    text.len() - rest.len()
}

/// The error for a character that begins no token.
fn stray(c: char) -> Diagnostic {
    if closers(c).is_some() {
        return Diagnostic::new("this quotation mark is never closed");
    }
    let code = if c.is_ascii_graphic() { String::new() } else { format!(" (U+{:04X})", u32::from(c)) };
    let error = Diagnostic::new(format!("unexpected character {}{code}", cite(&c.to_string())));
    match c {
        '%' => error.hint("write a share as a number: 5% is `0.05`"),
        '~' => error.hint("negation is written `!`"),
        '√' => error.hint("a square root is written `sqrt(x)`"),
        '◇' | '◊' | '♢' | '⋄' => error.hint("\"eventually\" is written `F<=T`"),
        '□' | '◻' => error.hint("\"always\" is written `G<=T`"),
        '∞' => error.hint("write `inf` to end a window, or leave a path's time bound out"),
        _ => error.hint("if it is part of a name, put the name in backticks"),
    }
}
