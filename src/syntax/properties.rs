//! Cuts a PRISM properties file into its items. The formulas in them are parsed later, as any others are.

use std::sync::Arc;

use super::{Diagnostic, Place, Source, Text};

/// The most items in one file.
const MAX_ITEMS: usize = 2000;

/// One item of the file.
#[derive(Clone, Debug)]
pub enum Item {
    /// `const double T = 5`, whose value may be left to the user.
    Constant { name: Text, value: Option<Text> },
    /// `label "busy" = A | B`, or `const bool`.
    Label { name: Text, value: Text },
    /// `formula x = ...`, which may be a number or a condition.
    Formula { name: Text, value: Text },
    /// `"name": P=? [ ... ]`, whose name is optional.
    Property { name: Option<Text>, value: Text },
}

/// The items of `source`, in order.
pub fn items(source: &Arc<Source>) -> Result<Vec<Item>, Diagnostic> {
    let whole = Text::standing_for(Place::new(source, 0..source.text.len()), without_comments(&source.text));
    let (mut items, mut start) = (Vec::new(), 0);
    for end in ends(&whole.content) {
        let text = whole.part(start..end);
        if items.len() == MAX_ITEMS && !text.content.is_empty() {
            let error = Diagnostic::new(format!("there are more than {MAX_ITEMS} items")).at(&text.place);
            return Err(error.hint("split the file"));
        }
        if !text.content.is_empty() {
            items.push(item(&text)?);
        }
        start = end + 1;
    }
    Ok(items)
}

const QUOTES: [char; 5] = ['"', '“', '”', '„', '`'];

/// A copy of the same length, in which each `//` comment is blank.
fn without_comments(text: &str) -> String {
    let mut copy = String::with_capacity(text.len());
    for line in text.split_inclusive(['\n', '\r']) {
        let outside_quotes = |&(at, _): &(usize, &str)| line[..at].matches(QUOTES).count().is_multiple_of(2);
        let code = line.match_indices("//").take(64).find(outside_quotes).map_or(line.len(), |(at, _)| at);
        copy += &line[..code];
        copy.extend(line[code..].bytes().map(|byte| if matches!(byte, b'\n' | b'\r') { byte as char } else { ' ' }));
    }
    copy
}

/// Where each item ends: at a `;`, or at the end of a line if the item is whole and the next line does not go on with it.
fn ends(text: &str) -> Vec<usize> {
    const OPERATORS: &str = "&|=<>?:+-*/^,∧∨⇒⇔≤≥≠×−";
    let (mut ends, mut depth, mut quoted) = (Vec::new(), 0usize, false);
    // The last character that is not a space, unless the item is still empty, and the end of a line since then.
    let (mut last, mut line_end) = (None, None);
    for (at, c) in text.char_indices() {
        if matches!(c, '\n' | '\r') {
            (quoted, line_end) = (false, Some(at));
        }
        if c.is_whitespace() {
            continue;
        }
        let is_whole = depth == 0 && last.is_some_and(|last| !OPERATORS.contains(last) && last != '!');
        ends.extend(line_end.take().filter(|_| is_whole && !OPERATORS.contains(c) && !"[{;".contains(c)));
        last = Some(c);
        match c {
            _ if QUOTES.contains(&c) => quoted = !quoted,
            _ if quoted => {}
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            ';' => {
                ends.push(at);
                (depth, last) = (0, None);
            }
            _ => {}
        }
    }
    ends.push(text.len());
    ends
}

/// What follows `word`, if `text` begins with that word and then a name.
fn after(text: &Text, word: &str) -> Option<Text> {
    let rest = text.content.strip_prefix(word)?;
    let apart = rest.starts_with(char::is_whitespace) || rest.starts_with(QUOTES);
    let named = rest.trim_start().starts_with(|c: char| c.is_alphabetic() || c == '_' || QUOTES.contains(&c));
    (apart && named).then(|| text.part(word.len()..text.content.len()))
}

/// The name in quotes at the start of `text`, and the offset after it.
fn quoted_name(text: &Text) -> Option<(Text, usize)> {
    let inner = text.content.strip_prefix(QUOTES)?;
    let (open, (length, close)) = (text.content.len() - inner.len(), inner.match_indices(QUOTES).next()?);
    Some((text.part(open..open + length), open + length + close.len()))
}

/// `name` and `value` in `name = value` or a bare `name`.
fn binding(text: &Text) -> Result<(Text, Option<Text>), Diagnostic> {
    let end = text.content.len();
    let word = text.content.find(|c: char| c == '=' || c.is_whitespace()).unwrap_or(end);
    let (name, next) = quoted_name(text).unwrap_or_else(|| (text.part(0..word), word));
    let rest = text.part(next..end);
    match rest.content.strip_prefix('=') {
        Some(_) => Ok((name, Some(rest.part(1..rest.content.len())))),
        None if rest.content.is_empty() => Ok((name, None)),
        None => Err(Diagnostic::new("expected `=` or `;`").at(&rest.place).hint("write `const double T = 5;`")),
    }
}

/// The same where the value must be there.
fn definition(text: &Text) -> Result<(Text, Text), Diagnostic> {
    let missing = || Diagnostic::new("this has no value").at(&text.place).hint("write `label \"busy\" = A | B;`");
    binding(text).and_then(|(name, value)| Ok((name, value.ok_or_else(missing)?)))
}

fn item(text: &Text) -> Result<Item, Diagnostic> {
    if let Some(rest) = after(text, "const") {
        if let Some(rest) = after(&rest, "bool") {
            return definition(&rest).map(|(name, value)| Item::Label { name, value });
        }
        let rest = ["double", "int"].iter().find_map(|kind| after(&rest, kind)).unwrap_or(rest);
        return binding(&rest).map(|(name, value)| Item::Constant { name, value });
    }
    if let Some(rest) = after(text, "label") {
        return definition(&rest).map(|(name, value)| Item::Label { name, value });
    }
    if let Some(rest) = after(text, "formula") {
        return definition(&rest).map(|(name, value)| Item::Formula { name, value });
    }
    if let Some((name, next)) = quoted_name(text) {
        let rest = text.part(next..text.content.len());
        if rest.content.starts_with(':') {
            return Ok(Item::Property { name: Some(name), value: rest.part(1..rest.content.len()) });
        }
    }
    Ok(Item::Property { name: None, value: text.clone() })
}
