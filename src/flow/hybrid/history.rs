//! What switched along a flow, and when.

use std::collections::BTreeMap;

use rug::Rational;

use super::instant::{Instant, Time};
use super::regime::Regime;
use crate::arith::Real;
use crate::model::Warnings;
use crate::symbolic::{Equality, Holding, Side};
use crate::syntax::words::cite;

/// What a switch or an event did.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Change {
    /// The event took effect.
    Fires,
    /// The comparison holds from then on.
    Holds,
    /// It fails from then on.
    Fails,
    /// Its two sides stay equal from then on, under the rates as they are written for that case.
    Rests,
    /// Its two sides stay equal from then on, under a mixture of the rates.
    Slides,
    /// The floor has a new value.
    Steps,
}

/// One switch or event.
#[derive(Clone, Debug)]
pub struct Passage {
    /// The name of the event, or the text of the switch.
    pub name: String,
    /// What it did.
    pub change: Change,
    /// Its earliest time.
    pub from: Rational,
    /// Its latest time.
    pub to: Rational,
}

/// The switches and events of a flow.
#[derive(Clone, Debug, Default)]
pub struct History {
    /// The events, and the switches that a rate or an output reads, in order.
    pub passages: Vec<Passage>,
    /// The exact times at which something may jump, in ascending order.
    pub exact: Vec<Rational>,
    /// Before this time no switch on the populations has changed, or been on its level.
    pub on_populations: Option<Rational>,
    /// The outputs that a slide keeps at zero for a while, each with the equation of its level.
    pub levelled: BTreeMap<usize, String>,
    /// Where a finite population may do otherwise.
    pub warnings: Warnings,
}

impl History {
    pub(super) fn note<F>(&mut self, name: &str, change: Change, time: &Time<F>) {
        self.passages.push(Passage { name: name.into(), change, from: time.from.clone(), to: time.to.clone() });
    }

    pub(super) fn note_populations<F: Real>(&mut self, instant: &Instant<'_, F>) {
        if instant.felt_populations {
            self.on_populations.get_or_insert_with(|| instant.time.from.clone());
        }
    }

    /// Says at which sizes the result holds, if the rule of levels keeps the flow where this `equation` holds.
    fn note_level(&mut self, equation: &str, holding: Holding) {
        if let Holding::Stopped(_) | Holding::Sliding(_, Equality::Replaces(_)) = holding {
            let level = cite(equation);
            let message = format!(
                "the rates as written for equality hold the flow at the level {level}, so the result holds at the \
                 sizes for which that level is a whole count"
            );
            self.warnings.add(level, message);
        }
    }

    /// Notes the switches that stand otherwise in the regime `after` the instant than `before` it.
    pub(super) fn note_switches<F: Real>(&mut self, instant: &Instant<'_, F>, before: Option<&Regime>, after: &Regime) {
        self.note_populations(instant);
        for &(output, switch) in &after.levelled {
            self.levelled.entry(output).or_insert_with(|| instant.names.automaton.switches[switch].equation.clone());
        }
        let position = |holding| if let Holding::Between { position, .. } = holding { Some(position) } else { None };
        for (&index, &holding) in after.holdings.iter().filter(|(index, _)| after.read.contains(index)) {
            let switch = &instant.names.automaton.switches[index];
            if !switch.motion.always_whole {
                self.note_level(&switch.equation, holding);
            }
            let same = match before.and_then(|regime| regime.holdings.get(&index)) {
                Some(&earlier) => {
                    earlier == holding || position(earlier).is_some_and(|it| Some(it) == position(holding))
                }
                None => !matches!(holding, Holding::Sliding(..)),
            };
            let change = match holding {
                _ if same => continue,
                Holding::Sliding(..) => Change::Slides,
                _ if switch.rounds => Change::Steps,
                Holding::Resting(_) | Holding::Stopped(_) => Change::Rests,
                Holding::Between { position, .. } if position.sign().is_gt() == (switch.holds == Side::Above) => {
                    Change::Holds
                }
                Holding::Between { .. } => Change::Fails,
            };
            self.note(&switch.text, change, &instant.time);
        }
    }
}
