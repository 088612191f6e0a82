//! Events that set parameters, or species that no reaction changes, at times known in advance.
//!
//! Such a parameter becomes a switch on the time. The events are put in order with the file's own values, and where
//! `--set` could change that order, a parameter is added that is undefined if it does. A model with any other
//! event is refused here, and translated by [`events`](super::events).

use std::cmp::Ordering;

use super::math::{Level, Term};
use super::symbols::{Context, Symbol, Translator};
use super::xml::Element;
use super::{Comparer, Evaluator, Read, map};
use crate::arith::decimal;
use crate::syntax::Source;
use crate::syntax::words::cite;

/// The most events in a model.
const MAX_EVENTS: usize = 1000;

/// An event that fires once.
pub struct Event<'a> {
    element: Element<'a>,
    /// When it takes effect.
    pub time: Term,
    /// Whether it does so only just after that time.
    strict: bool,
    /// What its trigger asks of the constants.
    conditions: Vec<String>,
    /// How many events come strictly before it.
    rank: usize,
    /// Each parameter that it sets, and the new value.
    sets: Vec<(&'a str, Term)>,
}

/// The place of time 0 in the list of times.
const ZERO: usize = 0;

/// An event as the file states it. Its times are places in one list, which is evaluated once.
struct Due<'a> {
    element: Element<'a>,
    /// When its trigger starts to hold.
    from: usize,
    /// When its trigger ceases to hold.
    until: Option<usize>,
    /// When it takes effect, after any delay.
    effect: usize,
    /// Whether the trigger holds only just after `from`.
    strict: bool,
    /// What the trigger asks of the constants.
    conditions: Vec<String>,
    /// Whether the trigger counts as false before time 0.
    false_before_start: bool,
}

/// A trigger: from when it holds and whether strictly so, and until when.
#[derive(Default)]
struct Trigger {
    from: Option<(Term, bool)>,
    until: Option<Term>,
    /// Whether it holds for one instant.
    brief: bool,
    /// What it asks of the constants.
    conditions: Vec<String>,
}

impl<'a> Translator<'a> {
    fn is_time(&self, element: Element<'a>) -> bool {
        match element.name() {
            "csymbol" => element.attribute("definitionURL").is_some_and(|url| url.ends_with("/time")),
            "ci" => {
                self.symbols.get(element.texts().concat().as_str()).and_then(|symbol| symbol.rule).is_some_and(|rule| {
                    rule.name() == "assignmentRule" && rule.math().is_ok_and(|math| self.is_time(math))
                })
            }
            _ => false,
        }
    }

    /// Reads a conjunction of at most one lower and one upper bound on the time, and of conditions on constants.
    fn read_trigger(&mut self, math: Element<'a>, trigger: &mut Trigger) -> Read<()> {
        let refuse = || math.unsupported("an event whose trigger is not a comparison of the time with a constant");
        let parts: Vec<_> = math.children().collect();
        let (operator, bound, flipped) = match parts[..] {
            [operator, ..] if operator.name() == "and" => {
                return parts[1..].iter().try_for_each(|&part| self.read_trigger(part, trigger));
            }
            _ if self.is_constant(math) => {
                trigger.conditions.push(self.term(math, Context::Initial, &[])?.condition());
                return Ok(());
            }
            [operator, time, bound] if self.is_time(time) && self.is_constant(bound) => (operator, bound, false),
            [operator, bound, time] if self.is_time(time) && self.is_constant(bound) => (operator, bound, true),
            _ => return Err(refuse()),
        };
        let bound = self.term(bound, Context::Initial, &[])?.number();
        trigger.brief |= operator.name() == "eq";
        let repeated = match (operator.name(), flipped) {
            ("eq", _) => trigger.from.replace((bound, false)).is_some(),
            (name @ ("gt" | "geq"), false) | (name @ ("lt" | "leq"), true) => {
                trigger.from.replace((bound, name.len() == 2)).is_some()
            }
            ("gt" | "geq" | "lt" | "leq", _) => trigger.until.replace(bound).is_some(),
            _ => true,
        };
        if repeated { Err(refuse()) } else { Ok(()) }
    }

    /// Compares some constants, by their places in `terms`.
    pub fn evaluate(&self, terms: &[Term], evaluator: Evaluator) -> Read<Comparer> {
        let extra = terms.iter().enumerate().map(|(index, term)| (format!("time {index}"), term.text.clone()));
        let parameters: Vec<_> = extra.chain(self.parameters.iter().cloned()).collect();
        let spec =
            format!("(\n{}    states: {{\"no state\": 0}},\n    transitions: [],\n)", map("parameters", &parameters));
        evaluator(&Source::new("the model's constants", spec))
    }

    /// Adds a parameter that is undefined unless `a relation b`, where `--set` could change that.
    fn insist(&mut self, a: &Term, relation: &str, b: &Term) {
        let fixed = |term: &Term| decimal::parse(&term.text).is_ok();
        let guard = Term::guard(format!("{} {relation} {}", a.at(Level::Sum), b.at(Level::Sum)));
        if !(fixed(a) && fixed(b)) && a.text != b.text && !self.parameters.iter().any(|(_, known)| *known == guard.text)
        {
            let name = self.invent(format!("events_keep_their_order_{}", self.parameters.len()), &guard);
            self.guards.push(name);
        }
    }

    /// A factor that is 1 where all that is insisted on holds, and else undefined.
    ///
    /// A guard that fails on only a part of a range is no error until something reads it, so each switch does.
    pub fn guard(&mut self) -> Option<Term> {
        let count = Term::atom(self.guards.len().to_string());
        let sum = self.guards.iter().cloned().reduce(|sum, guard| sum.join('+', &guard))?;
        Some(self.invent("events_keep_their_order".into(), &sum.join('/', &count)))
    }

    /// Reads when an event is due, and adds its times to `times`.
    fn read_event(&mut self, element: Element<'a>, times: &mut Vec<Term>) -> Read<Due<'a>> {
        let (holder, mut trigger) = (element.child("trigger").unwrap_or(element), Trigger::default());
        self.read_trigger(holder.math()?, &mut trigger)?;
        let (from, strict) = trigger.from.unwrap_or((Term::atom("0"), false));
        let mut effect = from.clone();
        let immediate = |delay: &Element<'_>| {
            delay.math().is_ok_and(|it| decimal::parse(&it.texts().concat()).is_ok_and(|it| it.is_zero()))
        };
        if let Some(delay) = element.child("delay").filter(|delay| !immediate(delay)) {
            let plain = element.list("listOfEventAssignments").chain([delay]).all(|part| self.is_constant(part));
            if !plain || (!holder.flag("persistent", true)? && (trigger.brief || trigger.until.is_some())) {
                let what = "a `delay` in an event that can be called off, or that reads a value that varies,";
                return Err(delay.unsupported(what));
            }
            effect = effect.join('+', &self.term(delay.math()?, Context::Initial, &[])?);
        }
        let mut place = |time: Term| {
            times.push(time);
            times.len() - 1
        };
        Ok(Due {
            element,
            from: place(from),
            until: trigger.until.map(&mut place),
            effect: place(effect),
            strict,
            conditions: trigger.conditions,
            false_before_start: self.level_three && !holder.flag("initialValue", true)?,
        })
    }

    /// Whether an event fires with the file's own values. Every comparison that decides it is insisted on.
    fn fires(&mut self, due: &Due<'a>, times: &[Term], compare: &Comparer) -> Read<bool> {
        let order = |a, b| compare(a, b).ok_or_else(|| due.element.unsupported("an event whose time cannot be placed"));
        let start = order(due.from, ZERO)?;
        let ends_at_once = due.until.map(|until| order(due.from, until)).transpose()?.is_some_and(Ordering::is_ge);
        let early = times[due.effect].text != times[due.from].text && order(due.effect, due.from)?.is_lt();
        if ends_at_once || early || (start.is_lt() && due.false_before_start) {
            let what = "an event whose trigger ends at once, or that is due before its time,";
            return Err(due.element.unsupported(what));
        }
        // A trigger that holds at time 0 has not turned true, unless the file says that it counts as false before.
        let fires_from_zero = due.strict || due.false_before_start;
        let (fires, relation) = match (start, fires_from_zero) {
            (Ordering::Greater | Ordering::Equal, true) => (true, ">="),
            (Ordering::Less, true) => (false, "<"),
            (Ordering::Greater, false) => (true, ">"),
            (Ordering::Less | Ordering::Equal, false) => (false, "<="),
        };
        self.insist(&times[due.from], relation, &times[ZERO]);
        self.insist(&times[due.from], "<=", &times[due.effect]);
        if let Some(until) = due.until {
            self.insist(&times[due.from], "<", &times[until]);
        }
        Ok(fires)
    }

    /// Finds the events that fire, puts them in order, and works out what they set.
    pub fn schedule_events(&mut self, evaluator: Evaluator) -> Read<()> {
        let (mut times, mut read) = (vec![Term::atom("0")], Vec::new());
        for element in
            self.model.list("listOfEvents").filter(|event| event.list("listOfEventAssignments").next().is_some())
        {
            if read.len() == MAX_EVENTS {
                return Err(element.unsupported(&format!("a model with more than {MAX_EVENTS} events")));
            }
            read.push(self.read_event(element, &mut times)?);
        }
        if read.is_empty() {
            return Ok(());
        }
        if let Some(varying) = self.symbols.values().find(|it| it.element.name() == "compartment" && self.varies(**it))
        {
            return Err(varying.element.unsupported("a schedule of events in a compartment that changes"));
        }
        let (compare, mut firing) = (self.evaluate(&times, evaluator)?, Vec::new());
        for due in read {
            if self.fires(&due, &times, &compare)? {
                firing.push(due);
            }
        }
        for due in &firing {
            let precedes = |other: &&Due<'_>| match compare(other.effect, due.effect) {
                Some(Ordering::Less) => true,
                Some(Ordering::Equal) => due.strict && !other.strict,
                Some(Ordering::Greater) | None => false,
            };
            self.events.push(Event {
                element: due.element,
                time: times[due.effect].clone(),
                strict: due.strict,
                conditions: due.conditions.clone(),
                rank: firing.iter().filter(precedes).count(),
                sets: Vec::new(),
            });
        }
        self.events.sort_by_key(|event| event.rank);
        (0..self.events.len()).try_for_each(|index| self.assign(index))
    }

    fn assign(&mut self, index: usize) -> Read<()> {
        for assignment in self.events[index].element.list("listOfEventAssignments") {
            let (id, math) = (assignment.require("variable")?, assignment.math()?);
            self.last_setter(id, index)?;
            let value = self.term(math, Context::Event(index), &[])?;
            let (mut value, conditions) =
                (self.amount(self.symbols[id], value, Context::Event(index))?, self.events[index].conditions.clone());
            if !conditions.is_empty() {
                let all: Vec<_> = conditions.iter().map(|condition| format!("({condition})")).collect();
                value = Term::switch([(all.join(" & "), value)].into_iter(), &self.before_event(id, index)?);
            }
            if !self.is_constant(assignment) || !conditions.is_empty() {
                value = self.invent(format!("{id}_{}", index + 1), &value);
            }
            self.events[index].sets.push((id, value));
        }
        Ok(())
    }

    /// The last event before the one with this `index` that sets `id`. Their order is insisted on.
    fn last_setter(&mut self, id: &str, index: usize) -> Read<Option<usize>> {
        let sets = |event: &Event<'_>| {
            event.element.list("listOfEventAssignments").any(|it| it.attribute("variable") == Some(id))
        };
        let setters = || (0..self.events.len()).filter(|&other| other != index && sets(&self.events[other]));
        if setters().any(|other| self.events[other].rank == self.events[index].rank) {
            return Err(self.events[index]
                .element
                .unsupported(&format!("more than one event at one time that uses {}", cite(id))));
        }
        let (before, after) = (setters().rfind(|&other| other < index), setters().find(|&other| other > index));
        for (first, second) in [before.zip(Some(index)), Some(index).zip(after)].into_iter().flatten() {
            let [first, second] = [first, second].map(|at| (self.events[at].time.clone(), self.events[at].strict));
            self.insist(&first.0, if second.1 && !first.1 { "<=" } else { "<" }, &second.0);
        }
        Ok(before)
    }

    /// The value of the parameter `id` just before the event with this `index`.
    pub fn before_event(&mut self, id: &str, index: usize) -> Read<Term> {
        let set = self.last_setter(id, index)?.and_then(|last| self.events[last].sets.iter().find(|set| set.0 == id));
        match set {
            Some((_, value)) => Ok(value.clone()),
            None => self.initial_parameter(self.symbols[id]),
        }
    }

    /// The value of the parameter `id` over time.
    pub fn switched(&mut self, id: &str, symbol: Symbol<'a>) -> Read<Term> {
        let (mut value, mut cases, time) =
            (self.initial_parameter(symbol)?, Vec::new(), self.time(Context::Running).text);
        for event in &self.events {
            if let Some((_, next)) = event.sets.iter().find(|set| set.0 == id) {
                let before = format!("{time} {} {}", if event.strict { "<=" } else { "<" }, event.time.at(Level::Sum));
                cases.push((before, std::mem::replace(&mut value, next.clone())));
            }
        }
        Ok(Term::switch(cases.into_iter(), &value))
    }
}
