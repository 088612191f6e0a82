//! All that a model is loaded from: a spec, its tables, settings, and perhaps a PRISM properties file.

use std::sync::Arc;

use super::items::{self, Unread, same};
use super::{Model, Selection, Tables, Task, file, load_with};
use crate::syntax::parser::DECIMAL_COMMA;
use crate::syntax::properties::{self, Item};
use crate::syntax::{Diagnostic, Source, Text};

/// The texts that make a model.
#[derive(Clone, Debug)]
pub struct Inputs {
    /// The spec; for SBML, its translation.
    pub spec: Arc<Source>,
    /// The CSV files that it names.
    pub tables: Tables,
    /// Each `NAME=VALUE`, in order.
    pub sets: Vec<String>,
    /// A properties file, which replaces the spec's properties.
    pub properties: Option<Arc<Source>>,
    /// Names that `sets` may give a value although nothing declares them, such as a time bound that is swept.
    pub free: Vec<String>,
}

/// A model, and the properties of its properties file that could not be read.
#[derive(Clone, Debug)]
pub struct Loaded {
    /// The model.
    pub model: Model,
    /// Each is an error only once it is asked for, as a constant with no value is in PRISM.
    unread: Vec<Unread>,
}

/// The name and the value in a setting.
fn parts(set: &str) -> Option<(Text, Text)> {
    let (text, at) = (Text::flag("--set", set), set.find('=')?);
    Some((text.part(0..at), text.part(at + 1..set.len())))
}

/// Points an error in a setting such as `k=1,2,5` or `k=1:0.5:3` to `--sweep`.
fn wants_sweep(error: Diagnostic) -> Diagnostic {
    let set = error.place.as_ref().filter(|place| place.source.name == "--set").map(|place| place.source.text.clone());
    let is_list = |(_, value): (Text, Text)| {
        let numbers = value.content.split([',', ':']).map(|part| crate::arith::decimal::parse(part.trim()));
        value.content.contains([',', ':']) && numbers.collect::<Result<Vec<_>, _>>().is_ok()
    };
    match set.filter(|set| parts(set).is_some_and(is_list)) {
        // `2,5` may well be a decimal comma.
        Some(set) if set.matches([',', ':']).count() == 1 && set.contains(',') => {
            error.hint(format!("{DECIMAL_COMMA}; for a result at each value, write `--sweep {set}`"))
        }
        Some(set) => Diagnostic { message: "`--set` takes one value, or one range `A..B`".into(), ..error }
            .hint(format!("for a result at each value, write `--sweep {set}`")),
        None => error,
    }
}

fn is_constant(item: &Item, name: &str) -> bool {
    matches!(item, Item::Constant { name: own, .. } if same(&own.content, name))
}

impl Inputs {
    fn items(&self) -> Result<Vec<Item>, Diagnostic> {
        self.properties.as_ref().map_or(Ok(Vec::new()), properties::items)
    }

    /// Whether `name` is a parameter of the spec, or a constant of the properties file.
    pub fn declares(&self, name: &str) -> bool {
        Model::declares_parameter(&self.spec, name)
            || self.items().is_ok_and(|items| items.iter().any(|item| is_constant(item, name)))
    }

    /// Reads and checks them.
    pub fn load(&self) -> Result<Loaded, Diagnostic> {
        let mut items = self.items()?;
        let is_outside = |set: &&String| {
            parts(set).is_some_and(|(Text { content: own, .. }, _)| {
                (items.iter().any(|item| is_constant(item, &own)) || self.free.iter().any(|free| same(free, &own)))
                    && !Model::declares_parameter(&self.spec, &own)
            })
        };
        let (outside, inside): (Vec<&String>, Vec<&String>) = self.sets.iter().partition(is_outside);
        let loaded = load_with(&self.spec, &Vec::from_iter(inside.into_iter().cloned()), &self.tables);
        let mut model = loaded.map_err(|error| file::foreign(&self.spec).unwrap_or_else(|| wants_sweep(error)))?;
        model.tables.log_readings();
        model.warnings.extend(model.tables.warnings(&self.tables));

        for (name, value) in outside.into_iter().filter_map(|set| parts(set)) {
            items.retain(|item| !is_constant(item, &name.content));
            items.push(Item::Constant { name, value: Some(value) });
        }
        if let Some(file) = &self.properties {
            model.properties.clear();
            if items.is_empty() {
                let error = Diagnostic::new(format!("`{}` has no properties", file.name));
                return Err(error.hint("write one to a line, as in `\"soon\": P=? [ F<=5 I ];`"));
            }
        }
        let unread = items::add(&mut model, items).map_err(wants_sweep)?;
        Ok(Loaded { model, unread })
    }
}

impl Loaded {
    /// A task for each selected property and each of its starts.
    pub fn tasks(&self, selection: &Selection) -> Result<Vec<Task>, Diagnostic> {
        let all = selection.properties.is_empty() && selection.formulas.is_empty();
        let is_named = |name: &String| selection.properties.iter().any(|wanted| same(wanted, name));
        match self.unread.iter().find(|unread| all || unread.name.as_ref().is_some_and(is_named)) {
            Some(unread) => Err(unread.error.clone()),
            None => self.model.tasks(selection),
        }
    }
}
