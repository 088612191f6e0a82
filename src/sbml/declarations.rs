//! The spec's parameters, states and definitions.

use std::cmp::Ordering;

use super::math::Term;
use super::symbols::{Context, Role, Translator};
use super::{Evaluator, Read};
use crate::arith::decimal;

/// A state of the spec.
pub struct State {
    pub name: String,
    /// Its value at time 0.
    pub start: Term,
    /// Whether it is a species.
    is_species: bool,
}

impl<'a> Translator<'a> {
    /// Makes a parameter of each constant that has a value.
    pub fn declare_constants(&mut self) -> Read<()> {
        for (id, symbol) in self.with_role(&[Role::Constant]) {
            if self.has_value(symbol) {
                let value = self.initial(symbol)?;
                self.parameters.push((id.to_owned(), value.text));
            }
        }
        Ok(())
    }

    /// The states. Each symbol that only events change becomes a parameter.
    pub fn states(&mut self) -> Read<Vec<State>> {
        let (symbols, mut starts) = (self.with_role(&[Role::State, Role::Variable]), Vec::new());
        for (id, symbol) in &symbols {
            starts.push(match self.concentrations.contains_key(id) {
                true => self.symbol(id, symbol.element, Context::Initial)?,
                false => self.initial(*symbol)?,
            });
        }
        let mut states = Vec::new();
        for ((id, symbol), start) in symbols.into_iter().zip(starts) {
            // A value that another reads has become a parameter, and `--set` must change both.
            let (name, start) = match (self.concentrations.get(id), self.initials.get(id)) {
                (Some(name), _) => (name.clone(), start),
                (None, shared) => (id.to_owned(), shared.map_or(start, Term::atom)),
            };
            match symbol.role {
                Role::Variable => self.parameters.push((name, start.text)),
                _ => states.push(State { name, start, is_species: symbol.element.name() == "species" }),
            }
        }
        Ok(states)
    }

    /// The names of the `states` that may start below zero: any that is no species, and a species that the file starts so.
    pub fn signed<'s>(&self, states: &'s [State], evaluator: Evaluator) -> Vec<&'s str> {
        let plain = |state: &State| decimal::parse(&state.start.text).ok();
        let starts: Vec<Term> = states.iter().map(|state| state.start.clone()).chain([Term::atom("0")]).collect();
        // If the starts cannot be evaluated, loading the spec says why.
        let is_computed = |state: &State| state.is_species && plain(state).is_none() && self.may_be_negative(state);
        let compare = states.iter().any(is_computed).then(|| self.evaluate(&starts, evaluator).ok()).flatten();
        let is_signed = |(at, state): &(usize, &State)| {
            !state.is_species
                || plain(state).is_some_and(|start| start.is_negative())
                || compare.as_ref().is_some_and(|compare| compare(*at, states.len()) == Some(Ordering::Less))
        };
        states.iter().enumerate().filter(is_signed).map(|(_, state)| state.name.as_str()).collect()
    }

    /// False for the usual start, a plain concentration that is not negative, which is not worth evaluating.
    fn may_be_negative(&self, state: &State) -> bool {
        let Some(symbol) = self.symbols.get(state.name.as_str()) else { return true };
        let given = symbol.element.attribute("initialConcentration").or(symbol.element.attribute("initialAmount"));
        self.is_set(&state.name) || given.is_none_or(|text| text.starts_with('-'))
    }

    /// Each symbol that a rule or scheduled events set, and its value over time.
    pub fn definitions(&mut self) -> Read<Vec<(String, String)>> {
        let (mut definitions, guard) = (Vec::new(), self.guard());
        for (id, symbol) in self.with_role(&[Role::Assigned, Role::Switched, Role::State]) {
            let value = match (symbol.role, symbol.rule) {
                (Role::State, _) => match self.concentrations.get(id) {
                    Some(name) => self.amount(symbol, Term::atom(name), Context::Running)?,
                    None => continue,
                },
                (_, Some(rule)) => {
                    let value = self.term(rule.math()?, Context::Running, &[])?;
                    self.amount(symbol, value, Context::Running)?
                }
                (_, None) => {
                    let value = self.switched(id, symbol)?;
                    guard.as_ref().map_or(value.clone(), |guard| guard.join('*', &value))
                }
            };
            definitions.push((id.to_owned(), value.text));
        }
        Ok(definitions)
    }
}
