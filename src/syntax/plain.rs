//! Undoes what editors and word processors do to a spec, keeping every byte offset.

use super::token::is_blank;

/// A copy of `text` in which, outside strings, comments and odd spaces are blank, and quotes and minus signs are ASCII.
pub fn copy(text: &str) -> String {
    let (mut plain, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(first) = rest.chars().next() {
        let mut length = first.len_utf8();
        match first {
            '/' if rest.starts_with("//") || rest.starts_with("/*") => {
                length = comment_length(rest);
                plain.extend(rest[..length].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
            }
            '"' => {
                length = string_length(rest, &plain);
                plain.push_str(&rest[..length]);
            }
            '“' | '”' | '„' => {
                let inner = rest[length..].split(['”', '“', '\n', '\r']).next().unwrap_or_default();
                let closed = rest[length + inner.len()..].starts_with(['”', '“']);
                plain.extend(["  \"", inner, if closed { "\"  " } else { "" }]);
                length += inner.len() + if closed { 3 } else { 0 };
            }
            '−' | '–' => plain.push_str("  -"),
            '\n' => plain.push('\n'),
            _ if is_blank(first) || first == '\u{1a}' => plain.extend(std::iter::repeat_n(' ', length)),
            _ => plain.push(first),
        }
        rest = &rest[length..];
    }
    plain
}

/// The length of the comment with which `text` begins. Block comments nest.
fn comment_length(text: &str) -> usize {
    if text.starts_with("//") {
        return text.find(['\n', '\r']).unwrap_or(text.len());
    }
    let (bytes, mut at, mut depth) = (text.as_bytes(), 2, 1);
    while depth > 0 && at < bytes.len() {
        (at, depth) = match &bytes[at..] {
            [b'/', b'*', ..] => (at + 2, depth + 1),
            [b'*', b'/', ..] => (at + 2, depth - 1),
            _ => (at + 1, depth),
        };
    }
    at
}

/// The length of the string with which `text` begins. What came `before` tells whether it is raw.
fn string_length(text: &str, before: &str) -> usize {
    let stem = before.trim_end_matches('#');
    if stem.ends_with('r') {
        let closer = format!("\"{}", &before[stem.len()..]);
        return text[1..].find(&closer).map_or(text.len(), |at| 1 + at + closer.len());
    }
    let (bytes, mut at) = (text.as_bytes(), 1);
    while at < bytes.len() && bytes[at] != b'"' {
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    text.len().min(at + 1)
}
