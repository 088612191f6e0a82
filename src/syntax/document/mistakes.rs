//! Explains errors in the RON structure in the words of a spec.

use std::sync::Arc;

use ron::error::{Error, Position, SpannedError};

use crate::syntax::parser::mistakes::DECIMAL_COMMA;
use crate::syntax::words::{cite, continues_name, suggest};
use crate::syntax::{Diagnostic, Place, Source};

/// The hint for a file that is nothing like a spec.
pub const SMALLEST_SPEC: &str =
    r#"a spec looks like `(states: {"A": 1, "B": 0}, transitions: [(rules: ["A -> B"], rate: "2 * A")])`"#;

const QUOTE_IT: &str = r#"an expression or a range goes in quotes, as in "2/3" or "2.9..3.1""#;

/// The error for a bare value that is not one number or word.
pub fn not_a_value(written: &str) -> Option<Diagnostic> {
    let unsigned = written.trim_start_matches(['+', '-']);
    if ["0x", "0b", "0o"].iter().any(|prefix| unsigned.starts_with(prefix)) || unsigned.ends_with("f64") {
        return Some(Diagnostic::new(format!("{} is not a decimal number", cite(written))));
    }
    written.contains(['(', '[', '{', '"']).then(|| {
        Diagnostic::new(format!("expected a number or a string, found {}", cite(written))).hint(QUOTE_IT)
    })
}

/// The diagnostic for an `error` in `plain`, the tidied text of `source`.
pub fn explain(source: &Arc<Source>, plain: &str, error: &SpannedError) -> Diagnostic {
    let end = offset(plain, error.span.end);
    let at = |span, message: String| Diagnostic::new(message).at(&Place::new(source, span));
    let before = plain[..end].trim_end();
    let field = before.trim_end_matches(continues_name).len()..before.len();
    let owner = |outer: &Option<String>| outer.as_deref().unwrap_or("spec").to_lowercase();

    match &error.code {
        Error::NoSuchStructField { expected, found, outer } => {
            let hint = suggest(found, "fields", expected.iter().copied());
            at(field, format!("unknown field {} in a {}", cite(found), owner(outer))).hint(hint)
        }
        Error::DuplicateStructField { field: name, .. } => {
            at(field, format!("the field `{name}` is repeated")).hint("keep one of them")
        }
        Error::MissingStructField { field, outer } => {
            at(end..end + 1, format!("the {} that ends here has no `{field}`", owner(outer))).hint(match *field {
                "rate" => r#"say how often it fires, as in `rate: "2 * A"`"#,
                "formula" => r#"say what it asks, as in `formula: "P=? [ F<=5 B ]"`"#,
                _ => SMALLEST_SPEC,
            })
        }
        code => {
            let start = plain.len() - plain[end..].trim_start().len();
            match misplaced(before, &plain[start..], code) {
                Some((length, message, hint)) => at(start..start + length, message).hint(hint),
                None => comma_in_number(before, code).map_or_else(
                    || at(end..end + 1, lower_first(&code.to_string())),
                    |start| at(start..before.len(), comma_message(&before[start..])).hint(DECIMAL_COMMA),
                ),
            }
        }
    }
}

/// Where the number begins with which `before` ends, if it has a comma in it.
fn comma_in_number(before: &str, code: &Error) -> Option<usize> {
    let digit = |c: char| c.is_ascii_digit();
    let whole = before.trim_end_matches(|c| digit(c) || "eE.+-".contains(c)).strip_suffix(',')?;
    let splits = whole.ends_with(digit) && before[whole.len() + 1..].starts_with(digit);
    (splits && matches!(code, Error::ExpectedMapColon | Error::ExpectedIdentifier))
        .then(|| whole.trim_end_matches(digit).len())
}

fn comma_message(number: &str) -> String {
    format!("{} has a decimal comma or a thousands separator", cite(number))
}

/// The length, message and hint for what begins `rest` and cannot follow `before`.
fn misplaced(before: &str, rest: &str, code: &Error) -> Option<(usize, String, &'static str)> {
    if comma_in_number(before, code).is_some() {
        return None;
    }
    let Some(next) = rest.chars().next() else {
        let hint = if before.trim_start().starts_with('(') { "a closing bracket is missing" } else { SMALLEST_SPEC };
        return Some((0, "the spec ends too early".into(), hint));
    };
    let length = (rest.len() - rest.trim_start_matches(continues_name).len()).max(next.len_utf8());
    let digit = |c: char| c.is_ascii_digit();
    let (expected, hint) = match code {
        Error::ExpectedIdentifier if digit(next) && before.strip_suffix(',').is_some_and(|rest| rest.ends_with(digit)) => {
            return Some((length, "this number has a decimal comma or a thousands separator".into(), DECIMAL_COMMA));
        }
        Error::ExpectedNamedStructLike("Spec") | Error::ExpectedDifferentStructName { expected: "Spec", .. } => {
            return Some((length, "this is neither a spec nor an SBML model".into(), SMALLEST_SPEC));
        }
        Error::ExpectedNamedStructLike(_) | Error::ExpectedDifferentStructName { .. } => {
            ("`(`", "a transition, a reward or a property is written `(field: value, ...)`")
        }
        Error::ExpectedArray => ("`[`", "`transitions`, `rules` and `properties` are lists, even of one item"),
        Error::ExpectedMap => ("`{`", r#"names and their values are written `{"A": 1, "B": 0}`"#),
        Error::ExpectedMapColon => ("`:`", "a colon stands between a name and its value"),
        Error::ExpectedIdentifier if next == '"' => ("a field", "the name of a field has no quotes"),
        Error::ExpectedIdentifier => ("a field", "fields are written `(field: value, ...)`"),
        Error::ExpectedBoolean => ("`true` or `false`", "write it without quotes"),
        Error::TrailingCharacters => ("the end of the file", "a closing bracket before this ended the spec"),
        Error::UnexpectedChar(_) => ("a value", "a value is a number, or text in double quotes"),
        Error::ExpectedComma | Error::ExpectedMapEnd | Error::ExpectedArrayEnd | Error::ExpectedStructLikeEnd => {
            let hint = match next {
                '+' | '-' | '*' | '/' | '^' | '.' | '%' | '>' => QUOTE_IT,
                '#' => "a comment begins with `//`",
                ')' | ']' | '}' => "the brackets before this do not match",
                _ if before.ends_with('"') && !rest.is_empty() && continues_name(next) && glued(before, rest) => {
                    r#"a quotation mark inside a string is written `\"`; or one is missing before this"#
                }
                _ => "a comma may be missing before this",
            };
            ("`,` or a closing bracket", hint)
        }
        _ => return None,
    };
    Some((length, format!("expected {expected}, found {}", cite(&rest[..length])), hint))
}

/// Whether nothing stands between two parts of one text.
fn glued(before: &str, rest: &str) -> bool {
    before.as_bytes().as_ptr_range().end == rest.as_ptr()
}

/// The offset of a position. The tidied text has line ends only inside strings.
fn offset(plain: &str, position: Position) -> usize {
    let line: usize = plain.split_inclusive('\n').take(position.line.saturating_sub(1)).map(str::len).sum();
    plain[line..].char_indices().nth(position.col.saturating_sub(1)).map_or(plain.len(), |(at, _)| line + at)
}

fn lower_first(message: &str) -> String {
    let mut chars = message.chars();
    chars.next().into_iter().flat_map(char::to_lowercase).chain(chars.take(200)).collect()
}
