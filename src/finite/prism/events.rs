//! The events that PRISM can express: a condition on the counts gives parameters constant values at once.
//!
//! Such a parameter is a whole variable that picks among its values. Each command that can turn a condition true sets it.

use super::spelling::{Names, Speller, Variable};
use crate::model::{Condition, Event, Expr, Model, Target, Trigger};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// A parameter that events set.
struct Picker {
    name: String,
    /// The condition of each event that sets it. The variable is the number of the last that did, from 1.
    setters: Vec<String>,
}

/// The variables of a model.
pub struct Pickers(Vec<Picker>);

fn refuse(event: &Event, construct: &str) -> Diagnostic {
    let error =
        Diagnostic::new(format!("PRISM cannot express {construct}, which the event {} uses", cite(&event.name)));
    error.at(&event.place).hint("`fluidcert simulate` handles it")
}

fn condition(event: &Event) -> Result<&Condition, Diagnostic> {
    match &event.trigger {
        Trigger::At { .. } => Err(refuse(event, "a fixed time")),
        _ if event.delay.is_some() => Err(refuse(event, "a delay")),
        _ if event.priority.is_some() => Err(refuse(event, "a priority")),
        Trigger::When { at_start: true, .. } => Err(refuse(event, "`at_start`")),
        Trigger::When { condition, .. } => Ok(condition),
    }
}

/// A `condition` on the `counts`, as it reads once this `change` is added to them.
fn shifted(condition: &str, counts: &[String], change: &[(usize, i64)]) -> String {
    let is_mark = |c: char| !c.is_ascii_alphanumeric() && c != '_';
    let shift = |token: &str| {
        let (word, mark) = token.split_at(token.trim_end_matches(is_mark).len());
        let by = change.iter().find(|(state, _)| counts[*state] == word);
        by.map_or_else(|| token.to_owned(), |(_, by)| format!("({word}{by:+}){mark}"))
    };
    condition.split_inclusive(is_mark).map(shift).collect()
}

impl Pickers {
    /// Names the variables of `model`, and tells the `speller`, which so far reads only counts, how to read each.
    pub fn new(model: &Model, speller: &mut Speller<'_>, names: &mut Names) -> Result<Self, Diagnostic> {
        let variable = |&parameter: &usize| Variable {
            name: names.fresh("set_", &model.parameters[parameter].name),
            values: vec![Expr::Parameter(parameter)],
        };
        let mut variables: Vec<Variable> = model.variables.iter().map(variable).collect();
        let mut pickers =
            Vec::from_iter(variables.iter().map(|it| Picker { name: it.name.clone(), setters: Vec::new() }));
        for event in &model.events {
            let condition = speller.condition(condition(event)?).map_err(|it| refuse(event, it))?;
            for set in &event.sets {
                let Target::Variable(variable) = set.target else { return Err(refuse(event, "a jump in an amount")) };
                if !speller.is_constant(&set.value) {
                    return Err(refuse(event, "a new value that is not a constant"));
                }
                speller.constant(&set.value).map_err(|it| refuse(event, it))?;
                pickers[variable].setters.push(condition.clone());
                variables[variable].values.push(set.value.clone());
            }
        }
        speller.variables = variables;
        Ok(Self(pickers))
    }

    /// The lines that declare the variables.
    pub fn declarations(&self) -> String {
        self.0.iter().map(|picker| format!("    {} : [0..{}] init 0;\n", picker.name, picker.setters.len())).collect()
    }

    /// The updates of the variables by a transition that adds this `change` to the counts. Of two events that it fires,
    /// the later in the spec has the last word.
    pub fn updates(&self, counts: &[String], change: &[(usize, i64)]) -> Vec<String> {
        let mut updates = Vec::new();
        for Picker { name, setters } in &self.0 {
            let mut value = name.clone();
            for (number, before) in (1..).zip(setters) {
                let after = shifted(before, counts, change);
                if *before != after {
                    value = format!("(!{before} & {after} ? {number} : {value})");
                }
            }
            updates.extend((value != *name).then(|| format!("({name}'={value})")));
        }
        updates
    }
}
