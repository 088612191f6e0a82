//! Constants, labels and properties that are added to a loaded model: from a properties file, or for a sweep.

use super::{Loaded, Meaning, Scope, Sort, Work};
use crate::model::{Label, Model, Parameter, Property, Value};
use crate::syntax::words::{canonical, cite};
use crate::syntax::{Diagnostic, Text};

impl Model {
    /// Whether `name` is a parameter or a family of them in the spec `source`. A faulty spec declares nothing.
    pub fn declares_parameter(source: &std::sync::Arc<crate::syntax::Source>, name: &str) -> bool {
        let document = crate::syntax::document::Document::new(source);
        let entries = document.root().and_then(|root| root.fields(&super::FIELDS)?.entries("parameters"));
        let stem = |key: &str| canonical(key.split('[').next().unwrap_or(key).trim()).into_owned();
        entries.unwrap_or_default().iter().any(|(key, _)| stem(&key.content) == stem(name))
    }

    /// Whether `name` stands for something already.
    pub(in crate::model) fn is_declared(&self, name: &str) -> bool {
        self.meaning(name).is_some_and(|meaning| meaning.ready) || self.family(name).is_some()
    }

    /// Whether `name` stands for a number, or a family of them, that `const NAME;` could mean.
    pub(in crate::model) fn declares_number(&self, name: &str) -> bool {
        let is_number = |meaning: Meaning| meaning.ready && matches!(meaning.sort, Sort::Parameter | Sort::Definition);
        self.meaning(name).is_some_and(is_number) || self.family(name).is_some_and(|family| family.of_parameters)
    }

    /// Makes any use of `name` an error until it is added, so that it never passes for `t`, `dead` or an index word.
    pub(in crate::model) fn announce(&mut self, name: &str, is_label: bool) {
        let sort = if is_label { Sort::Label } else { Sort::Parameter };
        if !self.is_declared(name) {
            self.names.insert(canonical(name).into(), Meaning::unread(sort, 0));
        }
    }

    /// Undoes [`Self::announce`].
    pub(in crate::model) fn withdraw(&mut self, name: &str) {
        if !self.is_declared(name) {
            self.names.remove(&*canonical(name));
        }
    }

    /// Fails if `name` stands for something already.
    pub(in crate::model) fn require_new(&self, name: &Text) -> Loaded<()> {
        if self.is_declared(&name.content) {
            let error = Diagnostic::new(format!("{} is declared already", cite(&name.content))).at(&name.place);
            return Err(error.hint("choose another name; `--set` changes a parameter of the spec"));
        }
        Ok(())
    }

    fn declare(&mut self, name: &Text, meaning: Meaning) -> Loaded<()> {
        self.require_new(name)?;
        self.names.insert(canonical(&name.content).into(), meaning);
        Ok(())
    }

    /// Adds a parameter with one value.
    pub(in crate::model) fn add_constant(&mut self, name: &Text, value: &Text, work: &Work) -> Loaded<()> {
        let scope = Scope::new(self, value, work);
        let value = scope.whole_constant("a constant")?;
        let (index, depth, uses) = (self.parameters.len(), scope.deepest.get(), scope.uses.get());
        self.declare(name, Meaning { sort: Sort::Parameter, index, depth, terms: 1, uses, ready: true })?;
        let (name, known) = (name.content.clone(), self.known(&value));
        self.parameters.push(Parameter { name, value: Value::Fixed(value), known, shared: false });
        Ok(())
    }

    /// Adds a label.
    pub(in crate::model) fn add_label(&mut self, name: &Text, value: &Text, work: &Work) -> Loaded<()> {
        let (scope, before) = (Scope::new(self, value, work), work.spent.get());
        let formula = scope.formula(&scope.parse()?, None)?;
        let (index, depth, uses) = (self.labels.len(), scope.deepest.get(), scope.uses.get());
        let (terms, names_an_agent) = (work.spent.get() - before, scope.names_an_agent.get());
        self.declare(name, Meaning { sort: Sort::Label, index, depth, terms, uses, ready: true })?;
        self.labels.push(Label { name: name.content.clone(), formula, names_an_agent });
        Ok(())
    }

    /// Adds a property, from each state in turn at time 0.
    pub(in crate::model) fn add_property(&mut self, name: Option<&Text>, value: &Text, work: &Work) -> Loaded<()> {
        let property = Property { name: name.map(|name| name.content.clone()), ..Property::of(self, value, work)? };
        self.properties.push(property);
        Ok(())
    }
}
