//! Proves that the order of the events at one instant does not matter.
//!
//! They are carried out in one order that the priorities allow. An effect `x` *precedes* `y` if it set `y` off, or
//! precedes what did; or if it outranks `y`, and all that precedes `x` precedes `y`. Suppose that any two effects of
//! which neither precedes the other commute. Then every order that the priorities allow is a permutation of this one,
//! with the same result, as in dynamic partial-order reduction.
//!
//! For take the first step at which another order has `y` go before something that precedes it, and the earliest such
//! `x`. Up to there it has only swapped effects that commute. So `x` is ready and outranks `y`, which cannot go.

use rug::{Integer, Rational};

use crate::symbolic::{Automaton, Sign};

/// The ends of an enclosure of a priority.
pub type Rank = (Rational, Rational);

/// Whether the priority `a` is proved to be below `b`.
pub fn is_lower(a: Option<&Rank>, b: Option<&Rank>) -> bool {
    a.zip(b).is_some_and(|(a, b)| a.1 < b.0)
}

/// How a firing stands to the effects of its instant, which are numbered as they are carried out.
#[derive(Default)]
pub struct Precedence {
    /// The effect that set it off.
    pub cause: Option<usize>,
    /// Those that had a higher priority while it was ready, in ascending order.
    pub outranked_by: Vec<usize>,
    /// Its priority, if that is a constant.
    pub rank: Option<Rank>,
}

/// An event that has taken effect.
struct Effect {
    action: usize,
    rank: Option<Rank>,
    /// The effects that precede it, as a set of bits.
    after: Integer,
    /// The states that were read on its account: by the events that it set off, and for the priorities that it beat.
    reads: Vec<usize>,
    /// The signs of what each of its assignments added, once that has been read.
    shifts: Vec<Sign>,
}

/// The effects of one instant so far.
#[derive(Default)]
pub struct Order(Vec<Effect>);

impl Order {
    /// The number of the last effect.
    pub fn last(&self) -> Option<usize> {
        self.0.len().checked_sub(1)
    }

    /// Notes that a firing of an `action` takes effect, and gives its number.
    pub fn push(&mut self, action: usize, standing: &Precedence) -> usize {
        let after = self.preceding(standing);
        self.0.push(Effect { action, rank: standing.rank.clone(), after, reads: Vec::new(), shifts: Vec::new() });
        self.0.len() - 1
    }

    /// Notes that the `states` are read on account of the last effect.
    pub fn note_reading(&mut self, states: &[usize]) {
        self.0.last_mut().into_iter().for_each(|effect| effect.reads.extend(states));
    }

    /// Notes the signs of what each assignment of the last effect adds.
    pub fn note_shifts(&mut self, signs: Vec<Sign>) {
        if let Some(effect) = self.0.last_mut() {
            effect.shifts = signs;
        }
    }

    fn preceding(&self, standing: &Precedence) -> Integer {
        let mut after = standing.cause.map_or(Integer::new(), |cause| self.0[cause].after.clone());
        for (index, effect) in self.0.iter().enumerate() {
            let outranks = standing.outranked_by.binary_search(&index).is_ok()
                || is_lower(standing.rank.as_ref(), effect.rank.as_ref());
            if standing.cause == Some(index) || (outranks && Integer::from(&effect.after & &after) == effect.after) {
                after.set_bit(index as u32, true);
            }
        }
        after
    }

    /// The action of the last effect, unless that precedes a firing that is still ready.
    pub fn rival_of(&self, standing: &Precedence) -> Option<usize> {
        self.last().filter(|&last| !self.preceding(standing).get_bit(last as u32)).map(|last| self.0[last].action)
    }

    /// The actions of two effects that may go in either order, and are not proved to commute.
    pub fn race(&self, automaton: &Automaton) -> Option<[usize; 2]> {
        let commute = |x: &Effect, y: &Effect| {
            let (one, two) = (&automaton.actions[x.action], &automaton.actions[y.action]);
            let alike = x.action == y.action && !one.snapshot;
            alike
                || (automaton.commute(one, two, [&x.shifts, &y.shifts])
                    && !one.sets_any(&y.reads)
                    && !two.sets_any(&x.reads))
        };
        self.0.iter().enumerate().find_map(|(later, y)| {
            let mut rivals = self.0[..later].iter().enumerate().filter(|(index, _)| !y.after.get_bit(*index as u32));
            rivals.find(|(_, x)| !commute(x, y)).map(|(_, x)| [x.action, y.action])
        })
    }
}
