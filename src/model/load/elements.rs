//! From a family's name and subscripts to the element that they name.

use super::scope::{Allowed, Need};
use super::{Loaded, Meaning, Scope, Sort};
use crate::arith::decimal;
use crate::model::Known;
use crate::model::family::{Family, Line, Subscript, element_name};
use crate::syntax::tree::{Kind, Node};
use crate::syntax::words::{canonical, cite, spell, suggest};
use crate::syntax::{Diagnostic, clip};

impl Scope<'_> {
    /// The element `name[subscripts]`, which is written at `node`.
    pub(super) fn element(&self, name: &str, subscripts: &[Node], node: &Node) -> Loaded<Meaning> {
        let family = self.listed_family(name, node)?;
        let mut values = Vec::with_capacity(subscripts.len());
        for (position, subscript) in subscripts.iter().enumerate() {
            let is_word_here = |word: &Subscript| {
                let heading = family.headings.get(position).is_some_and(|headings| headings.contains_key(word));
                if heading {
                    self.warn_of_heading(word, subscript);
                }
                heading || (family.worded.get(position) == Some(&true) && self.is_index_word(word))
            };
            values.push(self.subscript(subscript, is_word_here)?);
        }
        self.element_at(name, values, node)
    }

    /// The family `name`, once its elements are declared.
    pub(super) fn listed_family(&self, name: &str, node: &Node) -> Loaded<&Family> {
        match self.model.family(name) {
            Some(family) if family.pending && !family.of_parameters => {
                let error = self.text.error(&node.span, format!("a constant cannot depend on {}", cite(name)));
                Err(error.hint("use numbers and parameters only"))
            }
            Some(family) if family.pending => Err(self.wait_for(Need::Family(canonical(name).into()))),
            Some(family) => Ok(family),
            None => {
                let known = crate::syntax::parser::Vocabulary::families(self.model);
                let error = self.text.error(&node.span, format!("unknown family {}", cite(name)));
                Err(error.hint(suggest(name, "families", known)))
            }
        }
    }

    /// The element of the family `name` with these `values` as subscripts.
    pub(super) fn element_at(&self, name: &str, mut values: Vec<Subscript>, node: &Node) -> Loaded<Meaning> {
        let family = self.listed_family(name, node)?;
        let asked = element_name(name, &values);
        // Among the headings `3+`, `2` and `1`, the subscript 1 is the name of one row and the position of another.
        for (value, headings) in values.iter().zip(&family.headings) {
            let elsewhere =
                matches!((value, headings.get(value)), (Subscript::Whole(own), Some(position)) if own != position);
            if elsewhere && headings.keys().any(|heading| matches!(heading, Subscript::Word(_))) {
                let error = self.text.error(
                    &node.span,
                    format!("{} is ambiguous, as {value} is a heading and a position", cite(&asked)),
                );
                return Err(error.hint("give the table's key a binder over the index"));
            }
        }
        if let Some(meaning) = self.model.meaning(&asked) {
            return Ok(meaning);
        }
        // A table answers to its headings, and a list from a file is also a matrix of one row or one column.
        const ONE: Subscript = Subscript::Whole(1);
        match (family.line, &values[..]) {
            (Some(Line::Row), [first, _]) if *first == ONE => drop(values.remove(0)),
            (Some(Line::Column), [_, second]) if *second == ONE => drop(values.remove(1)),
            _ => {}
        }
        for (value, headings) in values.iter_mut().zip(&family.headings) {
            if let (Subscript::Word(_), Some(&position)) = (&*value, headings.get(value)) {
                *value = Subscript::Whole(position);
            }
        }
        // `S[1]` is `S[1.0]`, where the index spells it so, and the other way round.
        for (position, value) in values.iter_mut().enumerate() {
            let Some(number) = self.model.families.number(value) else { continue };
            let whole = number.numer().to_i64().filter(|_| number.is_integer()).map(Subscript::Whole);
            *value = family.numerals.get(&(position, number)).cloned().or(whole).unwrap_or(value.clone());
        }
        self.model
            .meaning(&element_name(name, &values))
            .ok_or_else(|| self.no_element(name, family, &asked, &values, node))
    }

    /// In `m[n]`, a heading `n` of the table comes before a parameter `n`, which would be a position.
    fn warn_of_heading(&self, heading: &Subscript, node: &Node) {
        let name = heading.to_string();
        if self.model.meaning(&name).is_some_and(|meaning| meaning.sort == Sort::Parameter) {
            let message = format!("the table's heading {0} hides the parameter {0}", cite(&name));
            let hint = format!("if the parameter is meant, write `{} + 0`", spell(&name));
            self.warn_once(&name, self.text.error(&node.span, message).hint(hint));
        }
    }

    fn no_element(&self, name: &str, family: &Family, asked: &str, values: &[Subscript], node: &Node) -> Diagnostic {
        let (name, asked, wanted) = (cite(name), cite(asked), family.worded.len());
        let (Some(first), Some(last)) = (family.elements.first(), family.elements.last()) else {
            let error = self.text.error(&node.span, format!("{asked} is out of range"));
            return error.hint(format!("{name} has no elements, as one of its ranges is empty"));
        };
        let extent = format!("{name} runs from {} to {}", cite(first), cite(last));
        if wanted != 0 && wanted != values.len() {
            let plural = if wanted == 1 { "" } else { "s" };
            let message = format!("{name} takes {wanted} subscript{plural}, not {}", values.len());
            let from_file = wanted == 2 && !family.headings.is_empty();
            let advice =
                if from_file { "; for a list, add `column: \"NAME\"` or `decimal: \",\"` beside `csv`" } else { "" };
            return self.text.error(&node.span, message).hint(extent + advice);
        }
        let unplaced =
            values.iter().zip(&family.worded).any(|(value, worded)| matches!(value, Subscript::Word(_)) && !worded);
        let advice = match unplaced {
            true => "; to index it by words, give its key a binder over their index",
            false => "; shorten the binder's range, or guard the term, as in `k < K ? B[k + 1] : 0`",
        };
        let advice = if self.bindings.borrow().is_empty() && !unplaced { "" } else { advice };
        self.text.error(&node.span, format!("{asked} is out of range")).hint(extent + advice)
    }

    /// The error for a family's name that stands alone.
    pub(super) fn needs_subscripts(&self, name: &str, node: &Node) -> Diagnostic {
        let example = self.model.family(name).and_then(|family| family.elements.first().cloned());
        let example = example.unwrap_or_else(|| format!("{name}[1]"));
        let error = self.text.error(&node.span, format!("{} is a family, and needs a subscript", cite(name)));
        error.hint(format!("name one element, as in {}, or join them with `sum` or `any`", cite(&example)))
    }

    fn is_index_word(&self, value: &Subscript) -> bool {
        matches!(value, Subscript::Word(word) if self.model.families.words.contains(word))
    }

    /// The value of a subscript. A bare name is a binder; or else a word that `is_word_here`; or else a declared name;
    /// or else a word of any index.
    pub(super) fn subscript(&self, node: &Node, is_word_here: impl Fn(&Subscript) -> bool) -> Loaded<Subscript> {
        if let Kind::Name(name) = &node.kind {
            if let Some(value) = self.bound(name) {
                return Ok(value);
            }
            let word = Subscript::of(name);
            if is_word_here(&word) {
                return Ok(word);
            }
            if self.model.meaning(name).is_none() {
                if self.is_index_word(&word) || matches!(word, Subscript::Whole(_)) {
                    return Ok(word);
                }
                if !self.model.families.words.is_empty() && self.model.family(name).is_none() {
                    return Err(self.unknown_word(name, node));
                }
            }
        }
        if let Some(whole) = self.plain_whole(node) {
            return self.spend(1 + node.span.len() / 8, &node.span).map(|()| Subscript::Whole(whole));
        }
        // A constant such as 0.5 is the word of an index that spells it.
        let (known, families) = (self.known_constant(node, "a subscript")?, &self.model.families);
        let fraction = known.exact.as_ref().filter(|it| !it.is_integer() && !families.spelt_twice.contains(it));
        match fraction.and_then(|number| families.numerals.get(number)) {
            Some(word) => Ok(word.clone()),
            None => self.as_whole(&known, node, "a subscript").map(Subscript::Whole),
        }
    }

    /// A subscript with no family to go by, in which a word of any index comes before a declared name.
    pub(super) fn key_subscript(&self, node: &Node) -> Loaded<Subscript> {
        self.subscript(node, |word| self.is_index_word(word))
    }

    fn unknown_word(&self, name: &str, node: &Node) -> Diagnostic {
        let mut words: Vec<_> = self.model.families.words.iter().map(|word| &**word).collect();
        words.sort_unstable();
        let error =
            self.text.error(&node.span, format!("{} is not a binder, a parameter or a word of an index", cite(name)));
        error.hint(suggest(name, "words", words))
    }

    /// Whether `a` and `b` are the same word or spell the same number, if either is a word at all.
    pub(super) fn same_word(&self, a: &Node, b: &Node) -> Loaded<Option<bool>> {
        let is_word = |node: &Node| match &node.kind {
            Kind::Name(name) => match self.bound(name) {
                Some(value) => matches!(value, Subscript::Word(_)),
                None => name != "t" && self.model.meaning(name).is_none() && self.is_index_word(&Subscript::of(name)),
            },
            _ => false,
        };
        if !is_word(a) && !is_word(b) {
            return Ok(None);
        }
        Ok(Some(self.model.families.are_equal(&self.key_subscript(a)?, &self.key_subscript(b)?)))
    }

    /// The value of a sum of binders and whole numbers, such as `k - 1`, which most subscripts are.
    fn plain_whole(&self, node: &Node) -> Option<i64> {
        match &node.kind {
            Kind::Number(value) if value.is_integer() => value.numer().to_i64(),
            Kind::Name(name) if let Some(Subscript::Whole(value)) = self.bound(name) => Some(value),
            Kind::Neg(inner) => self.plain_whole(inner)?.checked_neg(),
            Kind::Sum(terms) => terms.iter().try_fold(0i64, |sum, term| sum.checked_add(self.plain_whole(term)?)),
            _ => None,
        }
    }

    /// A constant that must be one whole number, and is `what`.
    pub(super) fn whole_number(&self, node: &Node, what: &str) -> Loaded<i64> {
        if let Some(whole) = self.plain_whole(node) {
            return self.spend(1 + node.span.len() / 8, &node.span).map(|()| whole);
        }
        self.as_whole(&self.known_constant(node, what)?, node, what)
    }

    fn known_constant(&self, node: &Node, what: &str) -> Loaded<Known> {
        // Only the number is kept, so the depth of what gave it does not count.
        let deepest = self.deepest.get();
        let known = self.model.known(&self.expr(node, Allowed::Constant(what))?);
        self.deepest.set(deepest);
        Ok(known)
    }

    fn as_whole(&self, known: &Known, node: &Node, what: &str) -> Loaded<i64> {
        let (message, hint) = match &known.exact {
            Some(value) if value.is_integer() => match value.numer().to_i64() {
                Some(whole) => return Ok(whole),
                None => (format!("{what} is past the limit of 2^63"), "use a smaller number"),
            },
            Some(value) => {
                let shown = clip(&decimal::show(value), 40);
                (format!("{what} must be a whole number, and this is {shown}"), "round it with `floor` or `ceil`")
            }
            None if known.varies => {
                (format!("{what} cannot depend on a parameter that is a range"), "give that parameter one value")
            }
            None => (
                format!("{what} must be a whole number, and this is not known to be one"),
                "round it with `floor` or `ceil`",
            ),
        };
        Err(self.text.error(&node.span, message).hint(hint))
    }
}
