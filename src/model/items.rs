//! Adds the items of a properties file to a model.
//!
//! A name that the file declares means that declaration everywhere in the file but in its own value, whatever the order.

use super::Model;
use super::load::Work;
use crate::syntax::properties::Item;
use crate::syntax::words::{canonical, cite, unquote};
use crate::syntax::{Diagnostic, Text};

/// An item that could not be read.
#[derive(Clone, Debug)]
pub struct Unread {
    /// Its name, if it has one.
    pub name: Option<String>,
    /// Why not.
    pub error: Diagnostic,
}

/// A property as it is written.
struct Asked {
    name: Option<Text>,
    value: Text,
}

impl Asked {
    /// Whether it asks for a value, so that no formula can use it.
    fn is_query(&self) -> bool {
        self.value.content.split_whitespace().collect::<String>().contains("=?")
    }
}

/// Whether two texts are one name.
pub fn same(a: &str, b: &str) -> bool {
    canonical(a.trim()) == canonical(b.trim())
}

/// Adds the declarations and then the properties. Gives the properties that could not be read.
pub fn add(model: &mut Model, items: Vec<Item>) -> Result<Vec<Unread>, Diagnostic> {
    let (work, mut declarations, mut properties) = (&Work::default(), Vec::new(), Vec::new());
    for item in items {
        match item {
            Item::Property { name, value } => properties.push(Asked { name, value }),
            // With no value, it may stand for a parameter of the spec.
            Item::Constant { name, value: None } if model.declares_number(&name.content) => {}
            Item::Constant { name, value: None } => {
                model.require_new(&name)?;
                declarations.push(Item::Constant { name, value: None });
            }
            declaration => declarations.push(declaration),
        }
    }
    let causes = declare_all(model, declarations, work)?;
    let is_built_in = !model.is_declared("dead");
    let add = |(index, property): (usize, &Asked)| {
        let clear = if is_built_in { refuse_two_deaths(model, &properties, index) } else { Ok(()) };
        let error = clear.and_then(|()| add_property(model, &properties, index, work)).err()?;
        let name = property.name.as_ref().map(|name| name.content.clone());
        Some(Unread { name, error: cause(&error, &causes).unwrap_or(error) })
    };
    Ok(properties.iter().enumerate().filter_map(add).collect())
}

/// Adds each declaration after those that it uses. Gives those that wait for a constant with no value. Any other fault
/// in one is an error at once.
fn declare_all(model: &mut Model, mut waiting: Vec<Item>, work: &Work) -> Result<Vec<Unread>, Diagnostic> {
    waiting.iter().for_each(|item| announce(model, item));
    let mut failed = Vec::new();
    loop {
        let before = waiting.len();
        failed.clear();
        waiting.retain(|item| declare(model, item, work).map_err(|unread| failed.push(unread)).is_err());
        if waiting.len() == before {
            break;
        }
    }
    let is_unset = |(item, _): &(&Item, &Unread)| matches!(item, Item::Constant { value: None, .. });
    let mut causes: Vec<Unread> = waiting.iter().zip(&failed).filter(is_unset).map(|(_, it)| it.clone()).collect();
    failed.retain(|unread| !causes.iter().any(|cause| cause.name == unread.name));
    while let Some((at, error)) = failed.iter().enumerate().find_map(|(at, it)| Some((at, cause(&it.error, &causes)?)))
    {
        causes.push(Unread { error, ..failed.remove(at) });
    }
    // One that only waits for a faulty one is not the one to blame.
    match failed.iter().find(|unread| cause(&unread.error, &failed).is_none()).or(failed.first()) {
        Some(first) => Err(first.error.clone()),
        None => Ok(causes),
    }
}

fn declared_name(item: &Item) -> &Text {
    match item {
        Item::Constant { name, .. } | Item::Label { name, .. } | Item::Formula { name, .. } => name,
        Item::Property { .. } => unreachable!("a property is no declaration"),
    }
}

fn announce(model: &mut Model, item: &Item) {
    model.announce(&declared_name(item).content, matches!(item, Item::Label { .. }));
}

fn declare(model: &mut Model, item: &Item, work: &Work) -> Result<(), Unread> {
    let name = declared_name(item);
    model.withdraw(&name.content);
    let declared = match item {
        Item::Constant { value: Some(value), .. } => model.add_constant(name, value, work),
        Item::Label { value, .. } => model.add_label(name, value, work),
        Item::Formula { value, .. } => {
            model.add_constant(name, value, work).or_else(|_| model.add_label(name, value, work))
        }
        _ => {
            let error = Diagnostic::new(format!("the constant {} has no value", cite(&name.content))).at(&name.place);
            Err(error
                .hint(format!("give it one with `--set {0}=5`, or several with `--sweep {0}=1:1:5`", name.content)))
        }
    };
    declared.inspect_err(|_| announce(model, item)).map_err(|error| Unread { name: Some(name.content.clone()), error })
}

/// Whether `text` has `name` as a word.
fn mentions(text: &Text, name: &str) -> bool {
    text.content.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name)
}

/// Refuses the property at `index` if its `dead` could be the built-in state or another property.
fn refuse_two_deaths(model: &Model, all: &[Asked], index: usize) -> Result<(), Diagnostic> {
    let named_so = |(at, other): (usize, &Asked)| {
        let name = other.name.clone().filter(|name| name.content == "dead" && !other.is_query())?;
        (at > index || (at < index && model.has_deaths())).then_some(name)
    };
    match all.iter().enumerate().find_map(named_so) {
        Some(name) if mentions(&all[index].value, "dead") => {
            let error = Diagnostic::new("`dead` is both this property and where a rule such as `I ->` leads");
            Err(error.at(&name.place).hint("give the property another name, and use that wherever it is meant"))
        }
        _ => Ok(()),
    }
}

/// Adds a property, which a later one may then use by its name, unless it is a query or the name is taken.
fn add_property(model: &mut Model, all: &[Asked], index: usize, work: &Work) -> Result<(), Diagnostic> {
    let own = &all[index];
    model.add_property(own.name.as_ref(), &own.value, work)?;
    let Some(name) = own.name.as_ref().filter(|_| !own.is_query()) else { return Ok(()) };
    let quoted = format!("\"{}\"", name.content);
    if model.is_declared(&name.content) && all[index + 1..].iter().any(|later| later.value.content.contains(&quoted)) {
        let message = format!("{} is declared already, so in a formula it is not this property", cite(&name.content));
        model.warnings.push(Diagnostic::new(message).at(&name.place).hint("give the property another name"));
    }
    _ = model.add_label(name, &own.value, work);
    Ok(())
}

/// The error of the one of `causes` whose name `error` points at.
fn cause(error: &Diagnostic, causes: &[Unread]) -> Option<Diagnostic> {
    let name = unquote(error.place.as_ref()?.text());
    causes
        .iter()
        .find(|cause| cause.name.as_deref().is_some_and(|own| same(own, name)))
        .map(|cause| cause.error.clone())
}
