//! Concentrations and amounts, in compartments whose sizes may change.
//!
//! A species keeps its amount when its compartment changes, unless a rule gives its concentration.

use foldhash::HashSet;

use super::Read;
use super::events::assignments;
use super::math::Term;
use super::symbols::{Context, Role, Symbol, Translator};
use super::xml::Element;
use crate::arith::decimal;
use crate::syntax::words::cite;

/// The elements of MathML whose values can jump where their operands do not.
const STEPS: [&str; 16] = [
    "piecewise",
    "floor",
    "ceiling",
    "rem",
    "quotient",
    "eq",
    "neq",
    "lt",
    "leq",
    "gt",
    "geq",
    "and",
    "or",
    "xor",
    "not",
    "implies",
];

/// All that a symbol's value is computed from at one instant, through any rules, laws and functions.
#[derive(Default)]
pub struct Dependence {
    /// The identifiers, with the symbol's own.
    ids: HashSet<String>,
    /// Whether any of those formulas can jump.
    has_steps: bool,
}

impl Dependence {
    /// Whether an event's `assignment` can change the value.
    pub fn is_set_by(&self, assignment: Element<'_>) -> bool {
        assignment.attribute("variable").is_some_and(|id| self.ids.contains(id))
    }
}

impl<'a> Translator<'a> {
    /// Whether anything changes a symbol after time 0.
    pub fn varies(&self, symbol: Symbol<'a>) -> bool {
        symbol.role != Role::Constant
    }

    /// Whether an assignment rule gives a symbol's value as time goes on.
    pub fn is_assigned(&self, symbol: Symbol<'a>) -> bool {
        symbol.role == Role::Assigned
    }

    /// The compartment of a species, if its identifier stands for a concentration.
    pub fn sizing(&self, symbol: Symbol<'a>) -> Read<Option<Symbol<'a>>> {
        if symbol.element.name() != "species" || symbol.element.flag("hasOnlySubstanceUnits", false)? {
            return Ok(None);
        }
        let compartment = self.find(symbol.element.require("compartment")?, symbol.element)?;
        let dimensions = compartment.element.attribute("spatialDimensions").and_then(|text| decimal::parse(text).ok());
        // In level 2 a compartment of no dimensions has no size. In level 3 it may have one, which then counts.
        let sizeless = dimensions.is_some_and(|it| it.is_zero()) && !(self.level_three && self.has_value(compartment));
        Ok((!sizeless).then_some(compartment))
    }

    /// The size of that compartment.
    pub fn volume(&mut self, symbol: Symbol<'a>, context: Context) -> Read<Option<Term>> {
        let Some(compartment) = self.sizing(symbol)? else { return Ok(None) };
        if compartment.element.name() != "compartment" {
            let error = symbol.element.error(format!("{} is not a compartment", cite(compartment.element.id()?)));
            return Err(error.hint("put the species in one"));
        }
        self.symbol(compartment.element.id()?, symbol.element, context).map(Some)
    }

    /// The amount that a `value` of a symbol stands for.
    pub fn amount(&mut self, symbol: Symbol<'a>, value: Term, context: Context) -> Read<Term> {
        Ok(self.volume(symbol, context)?.map_or(value.clone().number(), |volume| volume.join('*', &value)))
    }

    /// What `symbol` is computed from.
    pub fn dependence(&self, symbol: Symbol<'a>) -> Dependence {
        let mut found = Dependence::default();
        let mut pending = Vec::from_iter(symbol.element.attribute("id").map(str::to_owned));
        while let Some(id) = pending.pop() {
            let symbol = self.symbols.get(id.as_str());
            let formula = match symbol {
                Some(symbol) if symbol.role == Role::Reaction => symbol.element.child("kineticLaw"),
                Some(symbol) => symbol.rule.filter(|_| symbol.role == Role::Assigned),
                None => self.functions.get(id.as_str()).copied(),
            };
            if found.ids.insert(id) {
                pending.extend(symbol.and_then(|it| it.element.attribute("compartment")).map(str::to_owned));
                pending.extend(formula.into_iter().flat_map(Element::mentions).flatten());
                found.has_steps |= formula.is_some_and(|formula| formula.holds_any(&STEPS));
            }
        }
        found
    }

    /// Gives a state of its own to each concentration that has a rate rule while its compartment has an assignment rule.
    ///
    /// The amount is then that state times the size, and no derivative of the size is needed. A jump in the size would
    /// keep the concentration, where SBML keeps the amount, so the size must have none.
    pub fn find_concentrations(&mut self) -> Read<()> {
        for (id, symbol) in self.with_role(&[Role::State]) {
            let Some(rule) = symbol.rule else { continue };
            let Some(compartment) = self.sizing(symbol)?.filter(|it| self.is_assigned(*it)) else { continue };
            let reads = self.dependence(compartment);
            if reads.has_steps || self.model.list("listOfEvents").flat_map(assignments).any(|it| reads.is_set_by(it)) {
                let what =
                    format!("a rate rule for the concentration {}, in a compartment whose rule can jump,", cite(id));
                return Err(rule.unsupported(&what));
            }
            let name = self.reserve(format!("{id}_concentration"));
            self.concentrations.insert(id, name);
        }
        Ok(())
    }

    /// The derivative of the state of a symbol that has a rate `rule`.
    ///
    /// For an amount `x = c V` it is `V c' + (x / V) V'`. A size that only events change has `V' = 0` between them.
    pub fn growth(&mut self, symbol: Symbol<'a>, rule: Element<'a>) -> Read<Term> {
        let (id, rate) = (symbol.element.id()?, self.term(rule.math()?, Context::Running, &[])?);
        if self.concentrations.contains_key(id) {
            return Ok(rate.number());
        }
        let own = self.amount(symbol, rate, Context::Running)?;
        let Some(swelling) = self.sizing(symbol)?.filter(|it| it.role == Role::State).and_then(|it| it.rule) else {
            return Ok(own);
        };
        let swelling = self.term(swelling.math()?, Context::Running, &[])?;
        Ok(own.join('+', &self.symbol(id, rule, Context::Running)?.join('*', &swelling)))
    }
}
