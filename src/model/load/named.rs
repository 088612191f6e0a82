//! Parameters, definitions and labels, which may use each other in any order but not in a circle.

use super::expressions::{Allowed, Work};
use super::{Loaded, Meaning, Scope, Sort};
use crate::arith::Interval;
use crate::model::{Claim, Definition, Expr, Formula, Known, Label, Model, Parameter, Value};
use crate::syntax::limits::MAX_RANGES;
use crate::syntax::tree::Node;
use crate::syntax::words::{canonical, cite};
use crate::syntax::{Diagnostic, Text, parser};

type Declared = (String, Text);

/// Replaces the text of each parameter that `sets` names. The last setting of a name counts.
pub fn override_values(model: &Model, parameters: &mut [Declared], sets: &[String]) -> Loaded<()> {
    for set in sets {
        let text = Text::flag("--set", set);
        let Some(at) = set.find('=') else {
            return Err(Diagnostic::new("expected `NAME=VALUE`").at(&text.place).hint("write `--set beta=2.5`"));
        };
        let name = text.part(0..at);
        match model.meaning(&name.content) {
            Some(Meaning { sort: Sort::Parameter, index, .. }) => parameters[index].1 = text.part(at + 1..set.len()),
            _ => {
                let error = Diagnostic::new(format!("unknown parameter {}", cite(&name.content))).at(&name.place);
                return Err(error.hint(model.nearest(&name.content, "parameters", &[Sort::Parameter])));
            }
        }
    }
    Ok(())
}

/// Fills in the model's parameters.
pub fn parameters(model: &mut Model, declared: &[Declared], work: &Work) -> Loaded<()> {
    let blank =
        |(name, _): &Declared| Parameter { name: name.clone(), value: Value::Fixed(Expr::Pi), known: Known::NOTHING };
    model.parameters = declared.iter().map(blank).collect();
    let parse =
        |text: &Text| parser::value_or_range(text).map(|(first, second)| [first].into_iter().chain(second).collect());
    let mut ranges = 0;
    resolve(model, Sort::Parameter, declared, work, parse, |scope, nodes| {
        let value = match nodes {
            [lo, hi] => range(scope, lo, hi)?,
            _ => Value::Fixed(scope.constant(&nodes[0], "a parameter")?),
        };
        let known = match &value {
            Value::Fixed(value) => scope.model.known(value),
            Value::Range(lo, hi) => {
                Known { exact: None, range: Interval::enclosing(lo).hull(Interval::enclosing(hi)), varies: true }
            }
        };
        ranges += usize::from(matches!(value, Value::Range(..)));
        if ranges > MAX_RANGES {
            let error = Diagnostic::new(format!("more than {MAX_RANGES} parameters are ranges")).at(&scope.text.place);
            return Err(error.hint("give the least influential ones a single value"));
        }
        Ok(move |model: &mut Model, index: usize| {
            (model.parameters[index].value, model.parameters[index].known) = (value, known)
        })
    })
}

fn range(scope: &Scope<'_>, lo: &Node, hi: &Node) -> Loaded<Value> {
    let end = |node: &Node| {
        scope.model.exact(&scope.constant(node, "a range")?).ok_or_else(|| {
            scope.text.error(&node.span, "the end of a range must be a fraction").hint("round it outwards to a decimal")
        })
    };
    let (lo, hi) = (end(lo)?, end(hi)?);
    match lo.cmp(&hi) {
        std::cmp::Ordering::Less => Ok(Value::Range(lo, hi)),
        std::cmp::Ordering::Equal => Ok(Value::Fixed(Expr::Number(lo))),
        std::cmp::Ordering::Greater => Err(Diagnostic::new("this range ends before it starts")
            .at(&scope.text.place)
            .hint("write the smaller end first")),
    }
}

/// Fills in the model's definitions.
pub fn definitions(model: &mut Model, declared: &[Declared], work: &Work) -> Loaded<()> {
    let blank = |(name, _): &Declared| Definition { name: name.clone(), value: Expr::Pi };
    model.definitions = declared.iter().map(blank).collect();
    resolve(model, Sort::Definition, declared, work, single, |scope, nodes| {
        let value = scope.expr(&nodes[0], Allowed::Anything)?;
        Ok(move |model: &mut Model, index: usize| model.definitions[index].value = value)
    })
}

/// Fills in the model's labels.
pub fn labels(model: &mut Model, declared: &[Declared], work: &Work) -> Loaded<()> {
    let blank = Formula { claim: Claim::Constant(false), text: String::new() };
    model.labels = declared.iter().map(|(name, _)| Label { name: name.clone(), formula: blank.clone() }).collect();
    resolve(model, Sort::Label, declared, work, single, |scope, nodes| {
        let formula = scope.formula(&nodes[0], None)?;
        Ok(move |model: &mut Model, index: usize| model.labels[index].formula = formula)
    })
}

fn single(text: &Text) -> Loaded<Vec<Node>> {
    Ok(vec![parser::parse(text)?])
}

/// Reads the `declared` names of one `sort`, each after those that it uses. `read` gives the way to store one.
fn resolve<Store: FnOnce(&mut Model, usize)>(
    model: &mut Model,
    sort: Sort,
    declared: &[Declared],
    work: &Work,
    parse: impl Fn(&Text) -> Loaded<Vec<Node>>,
    mut read: impl FnMut(&Scope<'_>, &[Node]) -> Loaded<Store>,
) -> Loaded<()> {
    let trees = declared.iter().map(|(_, text)| parse(text)).collect::<Loaded<Vec<_>>>()?;
    let uses = |nodes: &Vec<Node>| {
        let meanings = nodes.iter().flat_map(Node::names).filter_map(|name| model.meaning(name));
        meanings.filter(|meaning| meaning.sort == sort).map(|meaning| meaning.index).collect()
    };
    let order = crate::syntax::order::after_uses(trees.iter().map(uses).collect()).map_err(|circle| {
        let names: Vec<_> = circle.iter().chain(&circle[..1]).take(12).map(|&index| cite(&declared[index].0)).collect();
        Diagnostic::new(format!("{}s are defined in a circle: {}", sort.word(), names.join(" uses ")))
            .at(&declared[circle[0]].1.place)
            .hint("give one of them a value of its own")
    })?;
    for index in order {
        let (scope, before) = (Scope::new(model, &declared[index].1, work), work.get());
        let store = read(&scope, &trees[index])?;
        let meaning =
            Meaning { sort, index, depth: scope.deepest.get(), terms: work.get() - before, uses: scope.uses.get() };
        store(model, index);
        model.names.insert(canonical(&declared[index].0).into(), meaning);
    }
    Ok(())
}
