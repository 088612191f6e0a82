//! Rewrites a spec as people save and paste it into plain RON, moving no byte.
//!
//! Comments and unusual spaces become spaces, and typeset quotes and minus signs become their ASCII forms, padded to the
//! same length. An offset into the result is therefore an offset into the source.

use std::sync::Arc;

use crate::syntax::token::is_blank;
use crate::syntax::{Diagnostic, Place, Source};

/// How deeply the brackets of the file itself may nest. A spec needs five levels.
const MAX_BRACKETS: usize = 16;

/// The text of `source` in plain RON.
pub fn plain_ron(source: &Arc<Source>) -> Result<String, Diagnostic> {
    let text = source.text.as_str();
    let mut plain = String::with_capacity(text.len());
    let mut depth = 0_usize;
    let error = |at: usize, message: &str| Diagnostic::new(message).at(&Place::new(source, at..at + 1));
    while let Some(first) = text[plain.len()..].chars().next() {
        let (at, rest) = (plain.len(), &text[plain.len()..]);
        let unclosed = || error(at, "this string is never closed").hint("a quotation mark is missing here or before");
        match first {
            '/' if rest.starts_with("//") => pad(&mut plain, rest.find(['\n', '\r']).unwrap_or(rest.len())),
            '/' if rest.starts_with("/*") => {
                pad(&mut plain, block_comment(rest).ok_or_else(|| error(at, "this comment is never closed"))?);
            }
            '"' => plain.push_str(&rest[..string(rest).ok_or_else(unclosed)?]),
            'r' if rest[1..].trim_start_matches('#').starts_with('"') && !plain.ends_with(char::is_alphanumeric) => {
                plain.push_str(&rest[..raw_string(rest).ok_or_else(unclosed)?]);
            }
            '“' | '”' | '„' => curly_string(rest, &mut plain).ok_or_else(unclosed)?,
            '\'' | '‘' | '’' => {
                return Err(error(at, "a string needs double quotes").hint("write \"S\", not 'S'"));
            }
            '−' | '–' => {
                // The padding may not part an exponent from its `e`, so there it is zeros.
                plain.push_str(if plain.ends_with(['e', 'E']) { "-00" } else { "  -" });
            }
            _ if is_blank(first) || first == '\u{1a}' => pad(&mut plain, first.len_utf8()),
            _ => plain.push(first),
        }
        match first {
            '(' | '[' | '{' if depth == MAX_BRACKETS => {
                return Err(error(at, &format!("the nesting is deeper than {MAX_BRACKETS} levels")));
            }
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    if plain.trim().is_empty() {
        let error = Diagnostic::new(format!("the spec {} is empty", source.name));
        return Err(error.hint(super::mistakes::SMALLEST_SPEC));
    }
    Ok(plain)
}

fn pad(plain: &mut String, length: usize) {
    plain.extend(std::iter::repeat_n(' ', length));
}

/// The length of the comment with which `text` begins. Comments nest.
fn block_comment(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (0, 0);
    loop {
        match text.as_bytes().get(at..at + 2)? {
            b"/*" => (depth, at) = (depth + 1, at + 2),
            b"*/" if depth == 1 => return Some(at + 2),
            b"*/" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
}

/// The length of the string with which `text` begins.
fn string(text: &str) -> Option<usize> {
    let mut at = 1;
    loop {
        match text.as_bytes().get(at)? {
            b'"' => return Some(at + 1),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

/// The length of the raw string, such as `r#"a"#`, with which `text` begins.
fn raw_string(text: &str) -> Option<usize> {
    let quote = text.find('"')?;
    let end = format!("\"{}", &text[1..quote]);
    Some(quote + 1 + text[quote + 1..].find(&end)? + end.len())
}

/// Copies the string in curly quotes with which `text` begins. It ends at a quotation mark that ends a value or a key,
/// because those round a name inside it, as in `“R{“cost”}=? [ C<=5 ]”`, look the same.
fn curly_string(text: &str, plain: &mut String) -> Option<()> {
    plain.push_str("  \"");
    let (mut chars, mut inner) = (text.chars(), false);
    chars.next();
    loop {
        let c = chars.next()?;
        let rest = chars.as_str();
        match c {
            '\\' if rest.starts_with(['“', '”']) => plain.push(' '),
            '\\' => plain.extend([c, chars.next()?]),
            '"' | '“' | '”' if !inner && rest.trim_start().starts_with([',', ':', ')', ']', '}', '/']) => {
                plain.push('"');
                pad(plain, c.len_utf8() - 1);
                return Some(());
            }
            '"' | '“' | '”' => {
                inner = !inner;
                plain.push(if c == '"' { '`' } else { c });
            }
            _ => plain.push(c),
        }
    }
}
