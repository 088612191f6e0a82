//! Texts that are one whole name: the side of a rule, a key of `changes`, the value of `--from` or `--state`.

use super::{Loaded, Meaning, Scope, Sort, Work};
use crate::model::{Forms, Model};
use crate::syntax::limits::MAX_AGENTS;
use crate::syntax::tree::Kind;
use crate::syntax::words::{canonical, cite, suggest, unquote};
use crate::syntax::{Diagnostic, Place, Text};

/// The offsets at which `mark` stands in `text` outside square brackets. Those in a quoted subscript do not count.
pub(super) fn outside_brackets(text: &str, mark: char) -> Vec<usize> {
    let (mut open, mut found, mut quoted_until, mut before) = (0usize, Vec::new(), 0, ' ');
    for (at, c) in text.char_indices() {
        match c {
            _ if at < quoted_until || c == ' ' => continue,
            '\'' | '"' | '`' if open > 0 && matches!(before, '[' | ',') => {
                quoted_until = text[at + 1..].find(c).map_or(0, |end| at + end + 2);
            }
            '[' => open += 1,
            ']' => open = open.saturating_sub(1),
            _ if c == mark && open == 0 => found.push(at),
            _ => {}
        }
        before = c;
    }
    found
}

impl Scope<'_> {
    /// What the whole text names: a name as it is printed, or an element with expressions for subscripts.
    pub(super) fn named_whole(&self) -> Loaded<Option<Meaning>> {
        let name = self.text.content.trim();
        let printed = self.model.meaning(name).or_else(|| self.model.meaning(unquote(name)));
        let has_family =
            name.split_once('[').is_some_and(|(family, _)| self.model.family(unquote(family.trim())).is_some());
        // Under a binder `slow`, `Q[slow]` is the binder's element, and not the one that prints so.
        let may_be_bound = self.bindings.borrow().iter().any(|binding| canonical(name).contains(&*binding.name));
        if !has_family || (printed.is_some() && !may_be_bound) {
            return Ok(printed);
        }
        let evaluated = self.parse().and_then(|node| match &node.kind {
            Kind::Element(family, subscripts) => self.element(family, subscripts, &node).map(Some),
            _ => Ok(None),
        });
        evaluated.or_else(|error| printed.map(Some).ok_or(error))
    }

    /// The declared state that the whole text names.
    pub(super) fn state(&self) -> Loaded<usize> {
        let name = self.text.content.trim();
        match self.named_whole()? {
            Some(Meaning { sort: Sort::State, index, .. }) => Ok(index),
            Some(Meaning { sort: Sort::Definition, .. }) => {
                let error = Diagnostic::new(format!("unknown state {}", cite(name))).at(&self.text.place);
                Err(error.hint("it is a definition, as a species that a rule sets is, and holds no agents"))
            }
            _ => {
                let hint = match self.model.family(name).and_then(|family| family.elements.first()) {
                    Some(first) => format!("it is a family; name one element, as in {}", cite(first)),
                    None => self.model.nearest(name, "states", &[Sort::State]),
                };
                Err(Diagnostic::new(format!("unknown state {}", cite(name))).at(&self.text.place).hint(hint))
            }
        }
    }

    /// The same, or `dead`.
    pub(super) fn agent_state(&self) -> Loaded<usize> {
        self.state()
            .or_else(|error| if self.text.content.trim() == "dead" { Ok(self.model.dead()) } else { Err(error) })
    }
}

impl Model {
    pub(super) fn meaning(&self, name: &str) -> Option<Meaning> {
        self.names.get(&*canonical(name)).copied()
    }

    /// The hint for an unknown `name`, from the declared names of these `sorts`. A family counts as one name.
    pub(super) fn nearest(&self, name: &str, things: &str, sorts: &[Sort]) -> String {
        let mut names: Vec<_> = self.names.iter().filter(|(_, meaning)| sorts.contains(&meaning.sort)).collect();
        names.sort_unstable_by_key(|(name, meaning)| (meaning.sort as u8, meaning.index, *name));
        let mut names: Vec<_> = names.into_iter().map(|(name, _)| name.as_str()).collect();
        names.dedup_by_key(|name| self.family_of(name).unwrap_or(name));
        let shown: Vec<_> =
            names.iter().map(|&name| self.family_of(name).map_or(name.into(), |it| format!("{it}[...]"))).collect();
        let with_subscripts = format!("{}[...]", name.split('[').next().unwrap_or(name));
        let asked = if name.contains('[') && !self.families.by_name.is_empty() { &with_subscripts } else { name };
        suggest(asked, things, shown.iter().map(String::as_str))
    }

    /// The name of the family that has the element `name`, unless that is a plain name.
    pub fn family_of<'n>(&self, name: &'n str) -> Option<&'n str> {
        let (family, _) = name.split_once('[')?;
        self.family(family).is_some_and(|family| !family.keys.is_empty()).then_some(family)
    }

    /// The parts of a list of names such as `S,Q[slow,2]`. A comma in square brackets separates nothing.
    fn listed_names(&self, text: &Text) -> Vec<Text> {
        let commas = match self.families.by_name.is_empty() {
            true => text.content.match_indices(',').map(|(at, _)| at).collect(),
            false => outside_brackets(&text.content, ','),
        };
        let starts = [0].into_iter().chain(commas.iter().map(|at| at + 1));
        starts
            .zip(commas.iter().copied().chain([text.content.len()]))
            .map(|(start, end)| text.part(start..end))
            .collect()
    }

    /// The start states of the tagged agents, from a text such as `S,S,R`.
    pub(in crate::model) fn start(&self, text: &Text) -> Loaded<Vec<usize>> {
        let work = &Work::default();
        if let Ok(only) = Scope::new(self, text, work).agent_state() {
            return Ok(vec![only]);
        }
        let parts = self.listed_names(text);
        if parts.len() > MAX_AGENTS {
            let error = Diagnostic::new(format!("there are more than {MAX_AGENTS} tagged agents")).at(&text.place);
            return Err(error.hint("tag only the agents that the formula names"));
        }
        parts.iter().map(|part| Scope::new(self, part, work).agent_state()).collect()
    }

    /// The forms in some lists such as `A,B`, which stand at `place`. The name of a family stands for all its states.
    pub(in crate::model) fn forms(&self, lists: &[Text], place: Place) -> Loaded<Forms> {
        let (work, mut states) = (&Work::default(), Vec::new());
        for list in lists {
            let is_one = Scope::new(self, list, work).state().is_ok();
            for name in if is_one { vec![list.clone()] } else { self.listed_names(list) } {
                let elements = self.family(name.content.trim()).map_or(&[][..], |family| &family.elements);
                let meanings = elements.iter().filter_map(|element| self.meaning(element));
                let before = states.len();
                states.extend(meanings.filter(|meaning| meaning.sort == Sort::State).map(|meaning| meaning.index));
                if states.len() == before {
                    states.push(Scope::new(self, &name, work).state()?);
                }
            }
        }
        states.sort_unstable();
        states.dedup();
        if states.is_empty() {
            return Err(Diagnostic::new("there is no form to follow").at(&place).hint("list the molecule's states"));
        }
        Ok(Forms { states, place })
    }

    /// The printed names of the states and definitions that `text` names: one of them, or all of a family.
    pub fn populations_named(&self, text: &Text) -> Loaded<Vec<String>> {
        let (name, work) = (text.content.trim(), &Work::default());
        let meanings = match self.family(name) {
            Some(family) => family.elements.iter().filter_map(|element| self.meaning(element)).collect(),
            None => Vec::from_iter(Scope::new(self, text, work).named_whole()?),
        };
        let printed = |meaning: &Meaning| match meaning.sort {
            Sort::State => Some(self.states[meaning.index].name.clone()),
            Sort::Definition => Some(self.definitions[meaning.index].name.clone()),
            Sort::Parameter | Sort::Label => None,
        };
        let names: Vec<_> = meanings.iter().filter_map(printed).collect();
        if names.is_empty() {
            let hint = self.nearest(name, "states", &[Sort::State, Sort::Definition]);
            return Err(Diagnostic::new(format!("unknown state {}", cite(name))).at(&text.place).hint(hint));
        }
        Ok(names)
    }
}
