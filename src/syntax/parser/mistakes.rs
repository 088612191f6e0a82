//! Explains a token that the grammar does not allow, by the mistake that most likely put it there.

use super::{Level, Parser};
use crate::syntax::Diagnostic;
use crate::syntax::token::Token;
use crate::syntax::tree::Builtin;
use crate::syntax::words::{cite, suggest};

/// The hint for a comma between digits.
pub const DECIMAL_COMMA: &str = "write a decimal point and no thousands separator: `2.5`, `1000`";

impl Parser<'_> {
    /// The error for a next token that is not the `expected` one.
    pub(super) fn unexpected(&self, expected: &str) -> Diagnostic {
        let (token, span) = (self.peek(0), self.span());
        let found = if token == Token::End { "the end of the text".into() } else { cite(self.spelling()) };
        let error = self.text.error(&span, format!("expected {expected}, found {found}"));
        let Some((previous, before)) = self.next.checked_sub(1).map(|at| &self.tokens[at]) else { return error };
        let word = &self.text.content[before.clone()];
        let path_letter = |word| matches!(word, "F" | "G" | "X" | "U" | "W");

        match (*previous, token) {
            (Token::Number, Token::Mark(','))
                if self.peek(1) == Token::Number && self.tokens[self.next + 1].1.start == before.end + 1 =>
            {
                let number = before.start..self.tokens[self.next + 1].1.end;
                let message = format!(
                    "{} has a decimal comma or a thousands separator",
                    cite(&self.text.content[number.clone()])
                );
                self.text.error(&number, message).hint(DECIMAL_COMMA)
            }
            (_, Token::Word | Token::Quoted | Token::Mark('(' | '!')) if self.follows_bounded_letter(path_letter) => {
                error.hint("a path needs a `P` of its own, even inside another: `P=? [ F<=1 (A & P>0.5 [ F<=1 B ]) ]`")
            }
            (Token::Number, Token::Number) if expected == "an operator" => error.hint(DECIMAL_COMMA),
            (_, Token::Dots) => error.hint("only a parameter may be a range, as in `\"beta\": \"2.9..3.1\"`"),
            (_, Token::Mark(';')) => error.hint("each text holds one expression or formula"),
            (Token::Word, Token::Mark('[')) if matches!(word, "P" | "R") => {
                error.hint(format!("`{word}` needs `=?` or a threshold, as in `{word}>0.5 [ ... ]`"))
            }
            (Token::Word, Token::Word | Token::Quoted | Token::Mark('(' | '[' | '!')) if path_letter(word) => {
                error.hint("a path stands directly inside `P` and has a time bound, as in `P=? [ F<=5 I ]`")
            }
            (Token::Word, Token::Mark('[')) => self.not_a_family(before),
            (_, Token::Word) if path_letter(self.spelling()) => {
                error.hint("one path stands directly inside each `P`, as in `P=? [ S U<=5 I ]`")
            }
            (Token::Word, Token::Mark('(')) => {
                let hint = match word {
                    "log" | "log10" | "log2" => {
                        "the natural logarithm is `ln(x)`; in base 10 it is `ln(x) / ln(10)`".into()
                    }
                    "sum" | "prod" | "any" | "all" => {
                        let error = self.text.error(before, format!("`{word}` takes binders and then a body"));
                        return error.hint(format!("write `{word}(k in 1..K, B[k])`"));
                    }
                    _ if self.names.is_family(word) => format!("an element has square brackets, as in `{word}[1]`"),
                    "if" | "ifelse" | "piecewise" => "a switch is written `t < 4 ? a : b`".into(),
                    _ => suggest(word, "functions", Builtin::ALL.map(|(name, _)| name)) + " (a product needs `*`)",
                };
                self.text.error(before, format!("unknown function {}", cite(word))).hint(hint)
            }
            (Token::Word, _) if word.eq_ignore_ascii_case("not") => error.hint("negation is written `!`"),
            (_, Token::Word) if ["and", "or"].contains(&self.spelling().to_lowercase().as_str()) => {
                error.hint("\"and\" is written `&`, and \"or\" is written `|`")
            }
            (Token::Number | Token::Word | Token::Mark(')'), Token::Number | Token::Word | Token::Mark('('))
                if matches!(expected, "an operator" | "`)`") =>
            {
                error.hint("a product needs `*`, and a name with spaces needs backticks")
            }
            (_, Token::Mark(']')) if self.unbounded_operand() => {
                error.hint("a path needs a formula after its time bound, as in `F<=5 I`")
            }
            _ => error,
        }
    }

    /// The error for subscripts after the name at `span`.
    pub(super) fn not_a_family(&self, span: &std::ops::Range<usize>) -> Diagnostic {
        let name = &self.text.content[span.clone()];
        if self.names.is_declared(name) {
            let error = self.text.error(span, format!("{} is not a family, so it takes no subscript", cite(name)));
            return error.hint(format!("a family has binders in its key, as in `\"{name}[k in 1..K]\"`"));
        }
        let error = self.text.error(span, format!("unknown family {}", cite(name)));
        error.hint(suggest(name, "families", self.names.families()))
    }

    /// Whether the last three tokens are like `F<=1`, which has been read as a comparison.
    fn follows_bounded_letter<'t>(&'t self, is_letter: impl Fn(&'t str) -> bool) -> bool {
        let letter = self.next.checked_sub(3).map(|at| &self.tokens[at].1);
        self.unbounded_operand() && letter.is_some_and(|span| is_letter(&self.text.content[span.clone()]))
    }

    /// Whether a time bound has just ended, as in `F<=5 ]`.
    fn unbounded_operand(&self) -> bool {
        self.next >= 2 && matches!(self.tokens[self.next - 2].0, Token::Compare(_))
    }

    /// The error for an operator that cannot follow the one before it without brackets.
    pub(super) fn repeated(&self, level: Level) -> Diagnostic {
        let error = self.text.error(&self.span(), format!("{} cannot follow here", cite(self.spelling())));
        match level {
            Level::Compare => error.hint("comparisons do not chain: write `a < b & b < c`"),
            Level::Power => error.hint("put the inner power in brackets"),
            _ => error.hint("`P` and `R` cannot be used in arithmetic"),
        }
    }
}
