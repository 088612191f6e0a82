//! Turns the spec's properties and the user's flags into tasks.

use std::sync::Arc;

use super::following::Chooser;
use super::load::Scope;
use super::{Expr, Following, Forms, Formula, Model, Property, Task, When};
use crate::syntax::words::{canonical, cite, suggest};
use crate::syntax::{Diagnostic, Text, parser};

/// The most tasks in one run.
const MAX_TASKS: usize = 100_000;

/// What the user asks for, as typed.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Selection {
    /// The names of the properties to check; all if it is empty.
    pub properties: Vec<String>,
    /// Formulas to check instead of the spec's properties.
    pub formulas: Vec<String>,
    /// Start states, which replace each property's own.
    pub from: Vec<String>,
    /// The forms of the tagged molecule, which replace each property's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub follow: Option<String>,
    /// A start time, which replaces each property's own.
    pub at: Option<String>,
    /// A window of start times, likewise.
    pub over: Option<String>,
}

impl Model {
    /// Reads a time.
    pub fn time(&self, text: &Text) -> Result<Expr, Diagnostic> {
        Scope::new(self, text, &Default::default()).time(&parser::parse(text, self)?)
    }

    /// Reads the window `A:B`.
    pub fn window(&self, text: &Text) -> Result<(Expr, Expr), Diagnostic> {
        let (from, to) = parser::window(text, self)?;
        Scope::new(self, text, &Default::default()).window(&from, &to)
    }

    /// Reads a time, or `None` for `inf`.
    pub fn end(&self, text: &Text) -> Result<Option<Expr>, Diagnostic> {
        Scope::new(self, text, &Default::default()).end(&parser::parse(text, self)?)
    }

    /// Reads the window `A:B`, or `A:inf`.
    pub fn open_window(&self, text: &Text) -> Result<(Expr, Option<Expr>), Diagnostic> {
        let (from, to) = parser::window(text, self)?;
        Scope::new(self, text, &Default::default()).open_window(&from, &to)
    }

    /// Reads the value of `--from`.
    pub fn starts(&self, from: &str) -> Result<Vec<usize>, Diagnostic> {
        self.start(&Text::flag("--from", from))
    }

    /// Reads the value of `--follow`.
    fn listed_forms(&self, follow: &str) -> Result<Forms, Diagnostic> {
        let text = Text::flag("--follow", follow);
        self.forms(std::slice::from_ref(&text), text.place.clone())
    }

    /// How agents that start in `from` move, given the value of `--follow`, unless that is by the spec's own rules.
    pub fn following(&self, follow: Option<&str>, from: &[usize]) -> Result<Option<Arc<Following>>, Diagnostic> {
        match follow {
            Some(follow) => Chooser::new(self).given(&self.listed_forms(follow)?, from).map(Some),
            None => Ok(Chooser::new(self).inferred(from)),
        }
    }

    /// A task for each selected property and each of its starts.
    pub fn tasks(&self, selection: &Selection) -> Result<Vec<Task>, Diagnostic> {
        let when = match (&selection.at, &selection.over) {
            (_, Some(over)) => {
                Some(self.open_window(&Text::flag("--over", over)).map(|(from, to)| When::window(from, to))?)
            }
            (Some(at), None) => Some(When::At(self.time(&Text::flag("--at", at))?)),
            (None, None) => None,
        };
        let given = selection.from.iter().map(|from| self.starts(from)).collect::<Result<Vec<_>, _>>()?;
        let follow = selection.follow.as_deref().map(|follow| self.listed_forms(follow)).transpose()?;
        let (mut tasks, mut chooser) = (Vec::new(), Chooser::new(self));
        for mut property in self.selected(selection)? {
            property.when = when.clone().unwrap_or(property.when);
            property.follow = follow.clone().or(property.follow);
            let starts = match (&property.from, &property.follow) {
                _ if !given.is_empty() => given.clone(),
                (Some(from), _) => vec![from.clone()],
                (None, Some(forms)) => forms.states.iter().map(|&state| vec![state]).collect(),
                (None, None) => (0..self.states.len()).map(|state| vec![state]).collect(),
            };
            let named = property.question.formulas().into_iter().map(Formula::agents).max().unwrap_or(0);
            if let Some(short) = starts.iter().find(|from| from.len() < named) {
                let example = self.start_name(&vec![short[0]; named]);
                let error =
                    Diagnostic::new(format!("the formula names agent {named}, and the start has {}", short.len()));
                return Err(error
                    .at(&property.place)
                    .hint(format!("give each agent a start, as in `--from {example}`")));
            }
            if tasks.len() + starts.len() > MAX_TASKS {
                let error = Diagnostic::new(format!("there are more than {MAX_TASKS} results to compute"));
                return Err(error.at(&property.place).hint("pick start states with `from`"));
            }
            let property = Arc::new(property);
            for from in starts {
                let following = match &property.follow {
                    Some(forms) => Some(chooser.given(forms, &from)?),
                    None if property.question.follows_jumps() => chooser.inferred(&from),
                    None => None,
                };
                tasks.push(Task { property: property.clone(), from, following });
            }
        }
        Ok(tasks)
    }

    fn selected(&self, selection: &Selection) -> Result<Vec<Property>, Diagnostic> {
        let mut selected = Vec::new();
        for name in &selection.properties {
            let named = |property: &&Property| property.name.as_deref().map(canonical) == Some(canonical(name));
            let before = selected.len();
            selected.extend(self.properties.iter().filter(named).cloned());
            if selected.len() == before {
                let known = self.properties.iter().filter_map(|property| property.name.as_deref());
                let error = Diagnostic::new(format!("unknown property {}", cite(name)));
                return Err(error.at(&Text::flag("--property", name).place).hint(suggest(name, "properties", known)));
            }
        }
        for formula in &selection.formulas {
            selected.push(Property::of(self, &Text::flag("--formula", formula), &Default::default())?);
        }
        if selected.is_empty() && self.properties.is_empty() {
            let example = self.spelt(self.state_name(self.dead() - 1), false);
            let error = Diagnostic::new(format!("`{}` has no properties", self.source.name));
            return Err(error.hint(format!("ask one with `--formula 'P=? [ F<=10 {example} ]'`")));
        }
        Ok(if selected.is_empty() { self.properties.clone() } else { selected })
    }
}
