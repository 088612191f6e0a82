//! Events as the spec's own, for a model that has one which [`schedule`](super::schedule) cannot place in advance.
//!
//! | SBML | Spec |
//! |---|---|
//! | `trigger`, `delay`, `priority` | `when`, `delay`, `priority` |
//! | `initialValue="false"` | `at_start` |
//! | `persistent="false"` | `cancel` |
//! | `useValuesFromTriggerTime="true"` | `snapshot` |
//!
//! Where level 2 lacks one of the three attributes, it means `true`.

use super::math::Term;
use super::symbols::{Context, Translator};
use super::xml::Element;
use super::{Read, quoted, value};
use crate::syntax::words::cite;

/// The assignments of an event. One with no `math` assigns nothing.
pub fn assignments(event: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    event.list("listOfEventAssignments").filter(|assignment| assignment.has_math())
}

/// A child of an event, unless it has no `math`, and so counts as absent.
fn part<'a>(event: Element<'a>, name: &str) -> Option<Element<'a>> {
    event.child(name).filter(|part| part.has_math())
}

impl<'a> Translator<'a> {
    /// The lines of the spec's `events`.
    pub fn event_lines(&mut self) -> Read<String> {
        let mut lines = String::new();
        for event in self.model.list("listOfEvents").filter(|&event| assignments(event).next().is_some()) {
            if let Some(trigger) = part(event, "trigger") {
                lines += &self.event_line(event, trigger)?;
            }
        }
        Ok(lines)
    }

    fn running(&mut self, holder: Element<'a>) -> Read<Term> {
        self.term(holder.math()?, Context::Running, &[])
    }

    fn event_line(&mut self, event: Element<'a>, trigger: Element<'a>) -> Read<String> {
        let mut fields = Vec::from_iter(event.attribute("id").map(|id| format!("name: {}", quoted(id))));
        fields.push(format!("when: {}", quoted(&self.running(trigger)?.whole_condition())));
        for name in ["delay", "priority"] {
            if let Some(holder) = part(event, name) {
                fields.push(format!("{name}: {}", value(&self.running(holder)?.number().text)));
            }
        }
        // A constant is the same whenever it is read.
        let varies = assignments(event).any(|assignment| !self.is_constant(assignment));
        let snapshot = varies && event.flag("useValuesFromTriggerTime", true)?;
        let flags = [
            ("at_start", self.level_three && !trigger.flag("initialValue", true)?),
            ("cancel", self.level_three && !trigger.flag("persistent", true)?),
            ("snapshot", snapshot),
        ];
        fields.extend(flags.iter().filter(|(_, holds)| *holds).map(|(name, _)| format!("{name}: true")));
        let sets = assignments(event).map(|it| self.set(event, it, snapshot)).collect::<Read<Vec<_>>>()?;
        Ok(format!("        ({},\n         set: {{{}}}),\n", fields.join(", "), sets.join(", ")))
    }

    /// One entry of `set`.
    ///
    /// A concentration becomes an amount by the size that its compartment has just before the event takes effect, even
    /// if the same event sets that size.
    fn set(&mut self, event: Element<'a>, assignment: Element<'a>, snapshot: bool) -> Read<String> {
        let id = assignment.require("variable")?;
        let (symbol, given) = (self.symbols[id], self.running(assignment)?);
        if let Some(name) = self.concentrations.get(id) {
            return Ok(format!("{}: {}", quoted(name), value(&given.number().text)));
        }
        if let Some(compartment) = self.sizing(symbol)?.filter(|it| self.varies(*it)) {
            let reads = self.dependence(compartment);
            let moves = |event: Element<'a>| assignments(event).any(|it| reads.is_set_by(it));
            // A snapshot would hold the size at firing too, so that must be the size on taking effect.
            let others = || self.model.list("listOfEvents").filter(|other| !other.is(event));
            let is_stale = snapshot && (part(event, "delay").is_some() || others().any(moves));
            // SBML does not say whether a rule's size is read before or after the assignments.
            if is_stale || (self.is_assigned(compartment) && moves(event)) {
                let what = format!("an event that sets the concentration {} while its compartment changes", cite(id));
                return Err(assignment.unsupported(&what));
            }
        }
        Ok(format!("{}: {}", quoted(id), value(&self.amount(symbol, given, Context::Running)?.text)))
    }
}
