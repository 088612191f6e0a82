//! Names: how they are spelt, compared, quoted and suggested.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::excerpt::clip;

/// The raised characters that spell an exponent, as in `I²` or `10⁻³`.
pub(super) const SUPERSCRIPTS: [char; 11] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹', '⁻'];

/// Whether a bare name may begin with `c`.
pub(super) fn begins_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

/// Whether a bare name may go on with `c`.
pub(super) fn continues_name(c: char) -> bool {
    if c.is_ascii() {
        c.is_ascii_alphanumeric() || c == '_'
    } else {
        (c.is_alphanumeric() || is_combining_mark(c)) && !SUPERSCRIPTS.contains(&c)
    }
}

/// The marks that may close a name that opens with `c`, if `c` is a quotation mark.
pub(super) fn closers(c: char) -> Option<&'static [char]> {
    match c {
        '"' | '“' | '”' | '„' => Some(&['"', '”', '“']),
        '\'' | '‘' | '’' => Some(&['\'', '’', '‘']),
        '`' => Some(&['`']),
        _ => None,
    }
}

/// The name without the quotation marks round it, if it has them.
pub fn unquote(name: &str) -> &str {
    let mut rest = name.chars();
    rest.next().and_then(closers).and_then(|marks| rest.as_str().strip_suffix(marks)).unwrap_or(name)
}

/// The name as an expression must spell it: bare where that reads as a name, and quoted otherwise.
pub fn spell(name: &str) -> Cow<'_, str> {
    if name.starts_with(begins_name) && name.chars().all(continues_name) && !matches!(name, "true" | "false") {
        name.into()
    } else if name.contains('`') {
        format!("\"{name}\"").into()
    } else {
        format!("`{name}`").into()
    }
}

/// The form in which names are compared. Spellings that look alike, such as the two of `é` or of `μ`, share it.
pub fn canonical(name: &str) -> Cow<'_, str> {
    if name.is_ascii() { name.into() } else { name.nfkc().collect::<String>().into() }
}

/// A user's text as a message cites it.
pub fn cite(text: &str) -> String {
    format!("`{}`", clip(text, 60))
}

/// The hint for a `name` that is not among the `known` `things`: the nearest of them, or else a list.
pub fn suggest<'a>(name: &str, things: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 12;
    // Both bounds keep the search short on a huge spec.
    const SEARCHED: usize = 5000;
    const LONGEST: usize = 64;

    let known: Vec<&str> = known.into_iter().take(SEARCHED).collect();
    let typed = clip(name, LONGEST).to_lowercase();
    let length = typed.chars().count();
    let allowed = length.div_ceil(3).min(3).min(length.saturating_sub(1));
    let nearest = known
        .iter()
        .filter(|other| other.len() <= LONGEST && other.chars().count().abs_diff(length) <= allowed)
        .map(|other| (strsim::osa_distance(&typed, &other.to_lowercase()), other))
        .min_by_key(|&(distance, _)| distance);
    match nearest {
        Some((distance, other)) if distance <= allowed => format!("did you mean {}?", cite(other)),
        _ if known.is_empty() => format!("there are no {things}"),
        _ => {
            let listed: Vec<String> = known.iter().take(LISTED).map(|other| cite(other)).collect();
            format!("the {things} are {}{}", listed.join(", "), if known.len() > LISTED { " and more" } else { "" })
        }
    }
}
