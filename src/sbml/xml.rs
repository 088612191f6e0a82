//! XML elements that know their place in the file, and the limits on an XML document.

use std::sync::Arc;

use roxmltree::{Document, Node, ParsingOptions};

use super::Read;
use crate::arith::decimal;
use crate::syntax::limits::MAX_NESTING;
use crate::syntax::words::cite;
use crate::syntax::{Diagnostic, Place, Source};

/// The most attributes of one element, and the most namespace declarations in a file.
const MAX_ATTRIBUTES: usize = 256;
const MAX_NAMESPACES: usize = 50_000;
const MATHML: &str = "http://www.w3.org/1998/Math/MathML";

/// Parses `source`, within the limits.
pub fn parse(source: &Arc<Source>) -> Read<Document<'_>> {
    let (text, offset) = (source.text.trim_start(), lead(source));
    let at = |position: usize| Place::new(source, offset + position..offset + position + 1);
    if let Err((position, fault)) = within_limits(text) {
        return Err(Diagnostic::new(fault).at(&at(position)).hint("save the model again with an SBML tool"));
    }
    Document::parse_with_options(text, ParsingOptions { allow_dtd: true, ..ParsingOptions::default() }).map_err(
        |error| {
            let line: usize = text.split_inclusive('\n').take(error.pos().row as usize - 1).map(str::len).sum();
            let column: usize = text[line..].chars().take(error.pos().col as usize - 1).map(char::len_utf8).sum();
            let cut_short =
                matches!(error, roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode);
            let error = Diagnostic::new(format!("this is not well-formed XML: {:.200}", error.to_string()));
            error
                .at(&at(if cut_short { text.len() } else { line + column }))
                .hint("the file may be cut short or damaged")
        },
    )
}

/// The length of the space before the first tag.
fn lead(source: &Source) -> usize {
    source.text.len() - source.text.trim_start().len()
}

/// Finds what would make the parser recurse too deeply, expand too much or take too long.
fn within_limits(text: &str) -> Result<(), (usize, String)> {
    if let Some(at) = text.find("<!ENTITY") {
        return Err((at, "XML entities cannot be declared: the limit is none".into()));
    }
    if let Some(at) = text.find("<!ATTLIST") {
        return Err((at, "default attributes cannot be declared: the limit is none".into()));
    }
    if let Some((at, _)) = text.match_indices("xmlns").nth(MAX_NAMESPACES) {
        return Err((at, format!("there are more than {MAX_NAMESPACES} namespace declarations")));
    }
    let (mut at, mut depth) = (0, 0usize);
    while let Some(start) = text[at..].find('<').map(|found| at + found) {
        let rest = &text[start..];
        if let Some((open, close)) =
            [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")].iter().find(|(open, _)| rest.starts_with(open))
        {
            at = rest[open.len()..].find(close).map_or(text.len(), |end| start + open.len() + end);
            continue;
        }
        let (mut quote, mut attributes) = (None, 0);
        let ends = |&(_, byte): &(usize, u8)| {
            attributes += usize::from(quote.is_none() && byte == b'=');
            quote = if quote.is_none() {
                Some(byte).filter(|byte| b"\"'".contains(byte))
            } else {
                quote.filter(|&open| open != byte)
            };
            quote.is_none() && byte == b'>'
        };
        let length = rest.bytes().enumerate().find(ends).map_or(rest.len(), |(end, _)| end + 1);
        depth = if rest.starts_with("</") {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!rest[..length].ends_with("/>"))
        };
        if depth > 4 * MAX_NESTING || attributes > MAX_ATTRIBUTES {
            return Err((
                start,
                format!("XML may nest {} deep, with {MAX_ATTRIBUTES} attributes to an element", 4 * MAX_NESTING),
            ));
        }
        at = start + length;
    }
    Ok(())
}

/// An element of SBML or of MathML.
#[derive(Clone, Copy)]
pub struct Element<'a> {
    node: Node<'a, 'a>,
    source: &'a Arc<Source>,
}

impl<'a> Element<'a> {
    /// The outermost element.
    pub fn root(document: &'a Document<'a>, source: &'a Arc<Source>) -> Self {
        Self { node: document.root_element(), source }
    }

    /// Its name, without a prefix.
    pub fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    /// An attribute, without the space round it.
    pub fn attribute(self, name: &str) -> Option<&'a str> {
        let own = [None, self.node.tag_name().namespace()];
        self.node.attributes().find(|it| it.name() == name && own.contains(&it.namespace())).map(|it| it.value().trim())
    }

    /// An attribute that must be there.
    pub fn require(self, name: &str) -> Read<&'a str> {
        self.attribute(name)
            .ok_or_else(|| self.error(format!("this `{}` has no `{name}`", self.name())).hint("SBML requires one"))
    }

    /// Its identifier.
    pub fn id(self) -> Read<&'a str> {
        let id = self.require("id")?;
        let valid = id.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && id.chars().all(|c| c.is_alphanumeric() || c == '_');
        if valid {
            Ok(id)
        } else {
            Err(self.error(format!("{} is not an SBML identifier", cite(id))).hint("use letters, digits and `_`"))
        }
    }

    /// A Boolean attribute, or `usual` if it is absent.
    pub fn flag(self, name: &str, usual: bool) -> Read<bool> {
        match self.attribute(name) {
            None => Ok(usual),
            Some("true" | "1") => Ok(true),
            Some("false" | "0") => Ok(false),
            Some(other) => Err(self.error(format!("`{name}` is {}", cite(other))).hint("write `true` or `false`")),
        }
    }

    /// A number as a spec writes it, with every digit kept.
    pub fn number(self, text: &str) -> Read<String> {
        match decimal::parse(text.trim()) {
            Ok(_) => Ok(text.trim().trim_start_matches('+').to_owned()),
            Err(_) => Err(self
                .error(format!("{} is not a finite number within the limits", cite(text)))
                .hint("write a decimal such as `2.5` or `1e-8`")),
        }
    }

    /// Its runs of text, as an empty element such as `sep` divides them.
    pub fn texts(self) -> Vec<String> {
        let mut runs = vec![String::new()];
        for node in self.node.children() {
            runs.extend(node.is_element().then(String::new));
            runs.last_mut()
                .into_iter()
                .zip(node.text().filter(|_| node.is_text()))
                .for_each(|(run, text)| *run += text);
        }
        runs.iter().map(|run| run.trim().to_owned()).collect()
    }

    /// Its children, without notes and annotations, which have no effect.
    fn contents(self) -> impl Iterator<Item = Self> {
        let counts = |node: &Node<'_, '_>| {
            node.is_element() && !matches!(node.tag_name().name(), "notes" | "annotation" | "annotation-xml")
        };
        self.node.children().filter(counts).map(move |node| Self { node, ..self })
    }

    fn is_core(self) -> bool {
        let own = self.node.document().root_element().tag_name().namespace();
        [own, Some(MATHML)].contains(&self.node.tag_name().namespace())
    }

    /// Its children in SBML's core or in MathML.
    pub fn children(self) -> impl Iterator<Item = Self> {
        self.contents().filter(|child| child.is_core())
    }

    /// Its children in other namespaces, or in none.
    pub fn strangers(self) -> impl Iterator<Item = Self> {
        self.contents().filter(|child| !child.is_core())
    }

    /// Whether it belongs to a package that the document declares.
    pub fn is_of_package(self) -> bool {
        let root = self.node.document().root_element();
        self.node.tag_name().namespace().is_some_and(|own| root.has_attribute((own, "required")))
    }

    /// Its first child of this name.
    pub fn child(self, name: &str) -> Option<Self> {
        self.children().find(|child| child.name() == name)
    }

    /// The items of its lists of this name.
    pub fn list(self, name: &'static str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.name() == name).flat_map(Self::children)
    }

    /// The expression in its `math`.
    pub fn math(self) -> Read<Self> {
        let found = self.child("math").and_then(|math| math.children().next());
        found.ok_or_else(|| {
            self.error(format!("this `{}` has no `math`", self.name())).hint("without it the model has no meaning")
        })
    }

    /// Whether its `math` has an expression.
    pub fn has_math(self) -> bool {
        self.child("math").is_some_and(|math| math.children().next().is_some())
    }

    /// Whether it is the same element of the file as `other`.
    pub fn is(self, other: Self) -> bool {
        self.node == other.node
    }

    /// Whether it holds an element with one of these `names`, at any depth.
    pub fn holds_any(self, names: &[&str]) -> bool {
        self.node.descendants().any(|node| names.contains(&node.tag_name().name()))
    }

    /// Every identifier that it mentions, with `None` for a symbol such as the time.
    pub fn mentions(self) -> impl Iterator<Item = Option<String>> {
        let named = self.node.descendants().filter(|node| matches!(node.tag_name().name(), "ci" | "csymbol"));
        let named =
            named.filter(|node| !node.attribute("definitionURL").is_some_and(|url| url.trim().ends_with("/avogadro")));
        named.map(move |node| (node.tag_name().name() == "ci").then(|| Self { node, ..self }.texts().concat()))
    }

    /// The arguments of the function that it defines.
    pub fn bound_variables(self) -> Vec<String> {
        let variables = self.node.descendants().filter(|node| node.tag_name().name() == "bvar");
        variables.flat_map(|node| Self { node, ..self }.mentions()).flatten().collect()
    }

    /// The first package that the document says changes its meaning.
    pub fn required_package(self) -> Option<&'a str> {
        let required = self.node.attributes().filter(|it| it.name() == "required");
        let namespace =
            required.filter(|it| matches!(it.value().trim(), "true" | "1")).find_map(|it| it.namespace())?;
        Some(self.node.lookup_prefix(namespace).unwrap_or(namespace))
    }

    /// An error that points at its tag.
    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        let start = lead(self.source) + self.node.range().start;
        Diagnostic::new(message).at(&Place::new(self.source, start..start + 1 + self.name().len()))
    }

    /// The error for a construct that has no translation.
    pub fn unsupported(self, what: &str) -> Diagnostic {
        self.error(format!("{what} is not supported"))
            .hint("`docs/sbml.md` lists what is; remove it, or write the model as a spec")
    }

    /// The same for this element.
    pub fn unsupported_element(self) -> Diagnostic {
        self.unsupported(&format!("the element {}", cite(self.name())))
    }
}
