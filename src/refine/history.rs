//! The switches and events of a flow, each with its enclosed time.

use foldhash::HashMap;
use rug::Rational;

use super::found::Found;
use super::jobs::sampled;
use super::levels::{Answer, Job};
use super::{Enclosure, Settings, single};
use crate::flow::{Change, Passage, Role, Stop};
use crate::logic::Plan;
use crate::logic::demand::{Horizon, Need};
use crate::logic::engine::{Arithmetic, ParameterBox};
use crate::logic::sample::Sample;
use crate::model::Model;
use crate::syntax::Diagnostic;

/// One switch or event.
#[derive(Clone, Debug)]
pub struct Switching {
    /// The name of the event, or the text of the switch.
    pub name: String,
    /// What it does.
    pub change: Change,
    /// Holds its time, for all the values of the parameters for which it comes.
    pub time: Enclosure,
    /// Whether it is proved to come by the horizon, for all of them.
    pub certain: bool,
}

struct Passages<'a> {
    plan: &'a Plan<'a>,
    horizon: &'a Rational,
    width: &'a Rational,
}

fn time(passage: &Passage) -> Enclosure {
    Enclosure::between(&passage.from, &passage.to)
}

impl Job for Passages<'_> {
    fn run(&self, arithmetic: &dyn Arithmetic, sides: &ParameterBox, _: &[usize]) -> Result<Vec<Answer>, Stop> {
        let engine =
            arithmetic.integrate(self.plan, sides, &Horizon { time: self.horizon.clone(), beyond: Need::Nothing })?;
        let passages = engine.history().passages.clone();
        // Under ranges a time is spread out by them, and no sub-box is split to narrow it.
        let narrowed = passages.iter().filter(|_| !self.plan.model.has_ranges());
        let samples = narrowed.map(|passage| Sample::within(time(passage))).collect();
        Ok(sampled(&*engine, Found::new(passages), samples, self.width))
    }
}

/// The events up to `horizon`, and the switches that the populations and definitions depend on, in order. There are
/// none for a model that switches only at plain times, or if the flow is not enclosed so far.
pub fn switchings(model: &Model, horizon: &Rational, settings: &Settings) -> Result<Vec<Switching>, Diagnostic> {
    let plan = Plan::of_amounts(model, Role::Last, &[]);
    if plan.fluid.automaton.is_none() {
        return Ok(Vec::new());
    }
    let parts: Vec<Vec<Passage>> =
        single(&Passages { plan: &plan, horizon, width: &settings.width_for(model) }, &plan, settings)?.parts;
    // The `k`th time that a thing happens is the same in every sub-box.
    let (mut found, mut places) = (Vec::<(Switching, usize)>::new(), HashMap::default());
    for passages in &parts {
        let mut counts = HashMap::default();
        for passage @ Passage { name, change, .. } in passages {
            let count = *counts.entry((name, change)).and_modify(|count| *count += 1).or_insert(0usize);
            let place = *places.entry((name, change, count)).or_insert(found.len());
            if place == found.len() {
                found.push((Switching { name: name.clone(), change: *change, time: time(passage), certain: false }, 0));
            }
            let (switching, seen) = &mut found[place];
            (switching.time, *seen) = (switching.time.hull(&time(passage)), *seen + 1);
            switching.certain = *seen == parts.len() && switching.time.hi <= *horizon;
        }
    }
    found.sort_by(|a, b| a.0.time.lo.cmp(&b.0.time.lo));
    Ok(found.into_iter().map(|(switching, _)| switching).collect())
}
