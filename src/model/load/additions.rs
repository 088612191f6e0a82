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
        self.meaning(name).is_some() || self.family(name).is_some()
    }

    fn declare(&mut self, name: &Text, meaning: Meaning) -> Loaded<()> {
        if self.is_declared(&name.content) {
            let error = Diagnostic::new(format!("{} is declared already", cite(&name.content))).at(&name.place);
            return Err(error.hint("choose another name; `--set` changes a parameter of the spec"));
        }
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
        let terms = work.spent.get() - before;
        self.declare(name, Meaning { sort: Sort::Label, index, depth, terms, uses, ready: true })?;
        self.labels.push(Label { name: name.content.clone(), formula });
        Ok(())
    }

    /// Adds a property, from each state in turn at time 0.
    pub(in crate::model) fn add_property(&mut self, name: Option<&Text>, value: &Text, work: &Work) -> Loaded<()> {
        let property = Property { name: name.map(|name| name.content.clone()), ..Property::of(self, value, work)? };
        self.properties.push(property);
        Ok(())
    }
}
