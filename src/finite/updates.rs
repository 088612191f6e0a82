//! What must be computed again after each transition.

use super::system::System;
use super::tape::{Needs, Operation};

/// The most entries that all the lists may hold together. Past it, transitions share the update of everything.
const BUDGET: usize = 4_000_000;

/// The steps and rates that depend on some counts, each list in ascending order.
#[derive(Clone, Debug, Default)]
pub struct Update {
    /// Steps that depend on counts alone.
    pub steady: Vec<Operation>,
    /// Steps that depend on counts and on the time.
    pub mixed: Vec<Operation>,
    /// The transitions whose rate or supply of agents may have changed.
    pub events: Vec<u32>,
}

/// An update for each transition, and one for a change of every count.
pub struct Updates {
    each: Vec<Option<Update>>,
    /// Every step that depends on a count, and every transition.
    pub all: Update,
}

impl Updates {
    /// Follows the tape forwards from the counts that each transition changes.
    pub fn new(system: &System<'_>) -> Self {
        let tape = &system.tape;
        let mut readers = vec![Vec::new(); tape.needs.len()];
        let mut writer = vec![None; tape.needs.len()];
        for operation in &tape.operations {
            writer[operation.result as usize] = Some(*operation);
            operation.operands.iter().for_each(|&operand| readers[operand as usize].push(operation.result as usize));
        }
        let mut watchers = vec![Vec::new(); tape.needs.len()];
        for (index, event) in system.events.iter().enumerate() {
            watchers[event.rate as usize].push(index as u32);
            event.needs.iter().for_each(|(state, _)| watchers[state + 1].push(index as u32));
        }
        let update = |registers: &[usize]| {
            let steps = |needs| registers.iter().filter(move |&&r| tape.needs[r] == needs).filter_map(|&r| writer[r]);
            let mut events: Vec<_> = registers.iter().flat_map(|&r| watchers[r].iter().copied()).collect();
            events.sort_unstable();
            events.dedup();
            let [steady, mixed] = [false, true].map(|time| steps(Needs { time, counts: true }).collect());
            Update { steady, mixed, events }
        };
        let (mut seen_by, mut spent) = (vec![usize::MAX; tape.needs.len()], 0);
        let each = system.events.iter().enumerate().map(|(index, event)| {
            (spent < BUDGET).then(|| {
                let (mut dirty, mut pending) = (Vec::new(), Vec::from_iter(event.change.iter().map(|c| c.0 + 1)));
                while let Some(register) = pending.pop() {
                    if std::mem::replace(&mut seen_by[register], index) != index {
                        dirty.push(register);
                        pending.extend(&readers[register]);
                    }
                }
                dirty.sort_unstable();
                let update = update(&dirty);
                spent += dirty.len() + update.events.len();
                update
            })
        });
        Self { each: each.collect(), all: update(&Vec::from_iter(0..tape.needs.len())) }
    }

    /// The update after the transition `event`.
    #[inline]
    pub fn after(&self, event: usize) -> &Update {
        self.each[event].as_ref().unwrap_or(&self.all)
    }
}
