//! All that a model is loaded from: a spec, its tables, settings, and perhaps a PRISM properties file.

use std::sync::Arc;

use super::load::Work;
use super::{Model, Selection, Tables, Task, file, load_with};
use crate::syntax::parser::DECIMAL_COMMA;
use crate::syntax::properties::{self, Item};
use crate::syntax::words::{canonical, cite};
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

/// An item that could not be read.
#[derive(Clone, Debug)]
struct Unread {
    name: Option<String>,
    error: Diagnostic,
}

fn same(a: &str, b: &str) -> bool {
    canonical(a.trim()) == canonical(b.trim())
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

impl Inputs {
    /// Reads and checks them.
    pub fn load(&self) -> Result<Loaded, Diagnostic> {
        let mut items = self.properties.as_ref().map_or(Ok(Vec::new()), properties::items)?;
        let is_outside = |set: &&String| {
            parts(set).is_some_and(|(Text { content: own, .. }, _)| {
                let declared = |item: &Item| matches!(item, Item::Constant { name, .. } if same(&name.content, &own));
                (items.iter().any(declared) || self.free.iter().any(|free| same(free, &own)))
                    && !Model::declares_parameter(&self.spec, &own)
            })
        };
        let (outside, inside): (Vec<&String>, Vec<&String>) = self.sets.iter().partition(is_outside);
        let loaded = load_with(&self.spec, &Vec::from_iter(inside.into_iter().cloned()), &self.tables);
        let mut model = loaded.map_err(|error| file::foreign(&self.spec).unwrap_or_else(|| wants_sweep(error)))?;

        for (name, value) in outside.into_iter().filter_map(|set| parts(set)) {
            items.retain(|item| !matches!(item, Item::Constant { name: own, .. } if same(&own.content, &name.content)));
            items.push(Item::Constant { name, value: Some(value) });
        }
        if let Some(file) = &self.properties {
            model.properties.clear();
            if items.is_empty() {
                let error = Diagnostic::new(format!("`{}` has no properties", file.name));
                return Err(error.hint("write one to a line, as in `\"soon\": P=? [ F<=5 I ];`"));
            }
        }
        let unread = add(&mut model, items).map_err(wants_sweep)?;
        Ok(Loaded { model, unread })
    }
}

/// Adds the declarations, each after those that it uses, and then the properties.
fn add(model: &mut Model, items: Vec<Item>) -> Result<Vec<Unread>, Diagnostic> {
    let work = &Work::default();
    let (properties, mut waiting): (Vec<_>, Vec<_>) =
        items.into_iter().partition(|it| matches!(it, Item::Property { .. }));
    let mut failed = Vec::new();
    loop {
        let before = waiting.len();
        failed.clear();
        waiting.retain(|item| declare(model, item, work).map_err(|unread| failed.push(unread)).is_err());
        if waiting.len() == before {
            break;
        }
    }
    // A declaration may wait for a constant that has no value. Any other fault in one is an error at once.
    let unset = |item: &Item| matches!(item, Item::Constant { value: None, .. });
    let mut causes: Vec<Unread> = Vec::new();
    for (_, unread) in waiting.iter().zip(&failed).filter(|(item, _)| unset(item)) {
        causes.push(unread.clone());
    }
    failed.retain(|unread| !causes.iter().any(|cause| cause.name == unread.name));
    while let Some((at, error)) = failed.iter().enumerate().find_map(|(at, it)| Some((at, cause(&it.error, &causes)?)))
    {
        causes.push(Unread { error, ..failed.remove(at) });
    }
    if let Some(first) = failed.into_iter().next() {
        return Err(first.error);
    }

    let mut unread = Vec::new();
    for item in &properties {
        let Item::Property { name, value } = item else { continue };
        if let Err(error) = model.add_property(name.as_ref(), value, work) {
            let name = name.as_ref().map(|name| name.content.clone());
            unread.push(Unread { name, error: cause(&error, &causes).unwrap_or(error) });
        } else if let Some(name) = name {
            // A later property may use this one by its name, unless it is a query or the name is taken.
            _ = model.add_label(name, value, work);
        }
    }
    Ok(unread)
}

/// The error of the one of `causes` whose name `error` points at.
fn cause(error: &Diagnostic, causes: &[Unread]) -> Option<Diagnostic> {
    let name = crate::syntax::words::unquote(error.place.as_ref()?.text());
    causes
        .iter()
        .find(|cause| cause.name.as_deref().is_some_and(|own| same(own, name)))
        .map(|cause| cause.error.clone())
}

fn declare(model: &mut Model, item: &Item, work: &Work) -> Result<(), Unread> {
    let (name, declared) = match item {
        // With no value, it may stand for a parameter of the spec.
        Item::Constant { name, value: None } if model.is_declared(&name.content) => return Ok(()),
        Item::Constant { name, value: None } => {
            let error = Diagnostic::new(format!("the constant {} has no value", cite(&name.content))).at(&name.place);
            (
                name,
                Err(error.hint(format!(
                    "give it one with `--set {0}=5`, or several with `--sweep {0}=1:1:5`",
                    name.content
                ))),
            )
        }
        Item::Constant { name, value: Some(value) } => (name, model.add_constant(name, value, work)),
        Item::Label { name, value } => (name, model.add_label(name, value, work)),
        Item::Formula { name, value } => {
            (name, model.add_constant(name, value, work).or_else(|_| model.add_label(name, value, work)))
        }
        Item::Property { .. } => return Ok(()),
    };
    declared.map_err(|error| Unread { name: Some(name.content.clone()), error })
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
