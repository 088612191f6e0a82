//! What an export demands of a rate or a condition: that it has a value, and decides nothing from a quotient by zero.

use crate::arith::Interval;
use crate::finite::operator::Operator;
use crate::finite::registers::Registers;
use crate::finite::system::System;
use crate::finite::tape::{Operation, Register, Source, Tape};

/// The most boxes of counts on which one demand is tried, besides two for each count that it reads.
const MAX_BOXES: usize = 64;

/// What may be wrong on the way to a value, in the branches that are taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Flaw {
    None,
    /// Something is not finite. Doubles may still get past it, as in `1 / (1 + K / X)`.
    Infinite,
    /// A comparison or a `floor` reads such a thing.
    Undecided,
}

/// One register of a tape, and all that it reads.
pub struct Demand {
    /// The register.
    pub root: Register,
    cone: Vec<Register>,
}

/// Room to examine the demands on one tape.
pub struct Examiner<'a> {
    tape: &'a Tape,
    ranges: Vec<Interval>,
    flaws: Vec<Flaw>,
}

impl<'a> Examiner<'a> {
    /// For the demands on `tape`.
    pub fn new(tape: &'a Tape) -> Self {
        Self { tape, ranges: tape.ranges.clone(), flaws: vec![Flaw::None; tape.ranges.len()] }
    }

    /// The demand on `root`, unless intervals prove it met, and the value not negative, for all counts from those that
    /// it `needs` up to `bound`. A guard such as `I > 0` is seen through by trying each count at 0 and above apart.
    pub fn doubt(&mut self, system: &System<'_>, root: Register, needs: &[(usize, i64)], bound: i64) -> Option<Demand> {
        let (tape, demand) = (self.tape, Demand { root, cone: self.tape.cone(root, |_| true) });
        let input = |&register: &Register| match tape.sources[register as usize] {
            Source::Amount(state) => Some((state, register)),
            _ => None,
        };
        let inputs: Vec<_> = demand.cone.iter().filter_map(input).collect();
        let least = |state| needs.iter().find(|need| need.0 == state).map_or(0, |need| need.1.min(bound));
        let mut pending = vec![Vec::from_iter(inputs.iter().map(|&(state, _)| (least(state), bound)))];
        for _ in 0..MAX_BOXES + 2 * inputs.len() {
            let mut counts = pending.pop()?;
            for (&(_, register), &(least, most)) in inputs.iter().zip(&counts) {
                self.ranges[register as usize] =
                    Interval::new(least as f64, most as f64) / Interval::point(system.size);
            }
            let is_nobody = counts.len() == system.start.len() && counts.iter().all(|&(_, most)| most == 0);
            let flaw = self.flaw(&demand, |_| None);
            if (flaw == Flaw::None && self.ranges[root as usize].lo() >= 0.0) || (is_nobody && never_empties(system)) {
                continue;
            }
            let Some(side) = counts.iter().position(|&(least, most)| least == 0 && most > 0) else { break };
            let mut empty = counts.clone();
            (empty[side].1, counts[side].0) = (0, 1);
            pending.extend([empty, counts]);
        }
        Some(demand)
    }

    /// Whether a decision in the `demand` has no value, with the `registers` as they stand.
    pub fn is_undecided(&mut self, demand: &Demand, registers: &Registers<'_>) -> bool {
        let is_logic = |step: &Operation| step.operator == Operator::Not || step.operator.decisive().is_some();
        let value = |step: &Operation| (!is_logic(step)).then(|| Interval::point(registers.get(step.result)));
        self.flaw(demand, value) == Flaw::Undecided
    }

    /// Takes each step in intervals, unless its range is `given`, and tells what may be wrong with the last.
    fn flaw(&mut self, demand: &Demand, given: impl Fn(&Operation) -> Option<Interval>) -> Flaw {
        let Self { tape, ranges, flaws } = self;
        for step in demand.cone.iter().filter_map(|&register| tape.writer(register)) {
            match given(step) {
                Some(range) => ranges[step.result as usize] = range,
                None => step.enclose(ranges),
            }
            let [a, b, c] = step.operands.map(|operand| flaws[operand as usize]);
            let is = |operand: usize, truth: f64| {
                let register = step.operands[operand] as usize;
                flaws[register] == Flaw::None && ranges[register] == Interval::point(truth)
            };
            let own = if ranges[step.result as usize].is_bounded() { Flaw::None } else { Flaw::Infinite };
            flaws[step.result as usize] = match step.operator {
                Operator::Select if is(0, 1.0) => b,
                Operator::Select if is(0, 0.0) => c,
                operator if operator.decisive().is_some_and(|truth| is(0, truth) || is(1, truth)) => Flaw::None,
                operator if operator.decides() && a.max(b) > Flaw::None => Flaw::Undecided,
                _ => own.max(a).max(b).max(c),
            };
        }
        flaws[demand.root as usize]
    }
}

/// Whether some count is always positive, since one is at the start and no transition lowers their sum.
fn never_empties(system: &System<'_>) -> bool {
    system.start.iter().any(|&count| count > 0)
        && system.events.iter().all(|event| event.change.iter().map(|change| change.1).sum::<i64>() >= 0)
}
