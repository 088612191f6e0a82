//! The events that PRISM can express: a condition on the counts gives parameters constant values at once.
//!
//! Such a parameter is a whole variable that picks among its values. Each command that can turn a condition true sets it.

use super::spelling::{Names, Speller, Spelt};
use crate::model::{Condition, Event, Expr, Model, Target, Trigger};
use crate::syntax::Diagnostic;
use crate::syntax::words::cite;

/// A parameter that events set.
struct Picker<'a> {
    name: String,
    /// Each event that sets it, with its condition. The variable is the number of the last that did, from 1.
    setters: Vec<(&'a Event, &'a Condition)>,
}

/// The variables of a model.
pub struct Pickers<'a>(Vec<Picker<'a>>);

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

impl<'a> Pickers<'a> {
    /// Names the variables of `model`, and tells the `speller` how to read each.
    pub fn new(model: &'a Model, speller: &mut Speller<'_>, names: &mut Names) -> Result<Self, Diagnostic> {
        let picker = |&parameter: &usize| Picker {
            name: names.fresh("set_", &model.parameters[parameter].name),
            setters: Vec::new(),
        };
        let mut pickers: Vec<Picker<'a>> = model.variables.iter().map(picker).collect();
        let start = |&parameter: &usize| speller.constant(&Expr::Parameter(parameter));
        let mut readings: Vec<Spelt> = model.variables.iter().map(start).collect();
        for event in &model.events {
            let condition = condition(event)?;
            for set in &event.sets {
                let Target::Variable(variable) = set.target else { return Err(refuse(event, "a jump in an amount")) };
                if !speller.is_constant(&set.value) {
                    return Err(refuse(event, "a new value that is not a constant"));
                }
                let (picker, value) =
                    (&mut pickers[variable], speller.constant(&set.value).map_err(|it| refuse(event, it))?);
                picker.setters.push((event, condition));
                let picked = |earlier| format!("({}={} ? {value} : {earlier})", picker.name, picker.setters.len());
                readings[variable] = readings[variable].clone().map(picked);
            }
        }
        speller.variables = readings;
        Ok(Self(pickers))
    }

    /// The lines that declare the variables.
    pub fn declarations(&self) -> String {
        self.0.iter().map(|picker| format!("    {} : [0..{}] init 0;\n", picker.name, picker.setters.len())).collect()
    }

    /// The updates of the variables by a transition that adds this `change` to the counts. Of two events that it fires,
    /// the later in the spec has the last word.
    pub fn updates(&self, speller: &Speller<'_>, change: &[(usize, i64)]) -> Result<Vec<String>, Diagnostic> {
        let mut updates = Vec::new();
        if self.0.is_empty() {
            return Ok(updates);
        }
        let [before, after] = [&[][..], change].map(|change| speller.on_counts_after(change));
        for Picker { name, setters } in &self.0 {
            let mut value = name.clone();
            for (number, (event, condition)) in (1..).zip(setters) {
                let [before, after] =
                    [&before, &after].map(|it| it.condition(condition).map_err(|it| refuse(event, it)));
                let (before, after) = (before?, after?);
                if before != after {
                    value = format!("(!{before} & {after} ? {number} : {value})");
                }
            }
            updates.extend((value != *name).then(|| format!("({name}'={value})")));
        }
        Ok(updates)
    }
}
