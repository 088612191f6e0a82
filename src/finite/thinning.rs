//! Interval bounds on rates that vary with time, over a window that adapts to them.
//!
//! Candidates arrive at the upper bound, and one at time `t` is accepted with probability `rate(t) / bound`. This is
//! exact for any window that is chosen from the past of the run.

use super::operator::Operator;
use super::portions;
use super::registers::Registers;
use super::system::System;
use super::tape::{Needs, Operation, Register};
use super::updates::Update;
use crate::arith::Interval;

/// The run's time is cut into this many cells, on each of which the steps that depend on the time alone are enclosed
/// once for all runs.
const CELLS: usize = 32;
/// Windows are not halved below this share of the run's time.
const FINEST: f64 = 1.0 / (1u64 << 46) as f64;

/// What all runs share.
pub struct Timetable {
    /// The transitions whose rates depend on the time, in ascending order.
    pub events: Vec<u32>,
    /// The steps that depend on the time alone.
    pub clock: Vec<Operation>,
    /// The registers that depend on counts alone and that a mixed step reads.
    shared: Vec<bool>,
    /// Each cell's end, and the ranges of the steps of `clock` on it.
    cells: Vec<(f64, Vec<Interval>)>,
    end: f64,
}

impl Timetable {
    /// Prepares for runs that stop at `end`.
    pub fn new(system: &System<'_>, all: &Update, end: f64) -> Self {
        let tape = &system.tape;
        let timed = |index: &u32| tape.needs[system.events[*index as usize].rate as usize].time;
        let events: Vec<u32> = (0..system.events.len() as u32).filter(timed).collect();
        let on_clock = |step: &&Operation| !tape.needs[step.result as usize].counts;
        let clock: Vec<_> = tape.operations.iter().filter(on_clock).copied().collect();
        let mut shared = vec![false; tape.needs.len()];
        for operand in all.mixed.iter().flat_map(|step| step.operands).map(|operand| operand as usize) {
            shared[operand] = tape.needs[operand] == Needs { time: false, counts: true };
        }
        let mut ranges = tape.ranges.clone();
        let edge = |cell: usize| end * (cell as f64 / CELLS as f64);
        let cell = |cell| {
            ranges[0] = Interval::new(edge(cell), edge(cell + 1));
            clock.iter().for_each(|step| step.enclose(&mut ranges));
            (edge(cell + 1), clock.iter().map(|step| ranges[step.result as usize]).collect())
        };
        Self { cells: (0..CELLS).map(cell).collect(), events, clock, shared, end }
    }
}

/// One run's window, and the ranges on it of everything that depends on the time.
pub struct Window<'a> {
    table: &'a Timetable,
    ranges: Vec<Interval>,
    cell: usize,
    width: f64,
    /// The bounds hold until this time.
    pub end: f64,
}

impl<'a> Window<'a> {
    /// A window that is not open yet.
    pub fn new(system: &System<'_>, table: &'a Timetable) -> Self {
        Self { table, ranges: system.tape.ranges.clone(), cell: 0, width: f64::INFINITY, end: f64::INFINITY }
    }

    /// Forgets the last run.
    pub fn reset(&mut self) {
        (self.cell, self.width) = (0, f64::INFINITY);
    }

    /// Opens the next window at `now`, twice as wide as the last if the cell has room.
    pub fn advance(&mut self, now: f64) {
        self.width *= 2.0;
        self.open(now);
    }

    /// Halves the rest of the window, unless it is as narrow as can be.
    pub fn halve(&mut self, now: f64) -> bool {
        let half = (self.end.min(self.table.end) - now) / 2.0;
        let possible = half > self.table.end * FINEST;
        if possible {
            self.width = half;
            self.open(now);
        }
        possible
    }

    fn open(&mut self, now: f64) {
        let Timetable { cells, clock, .. } = self.table;
        while self.cell + 1 < CELLS && cells[self.cell].0 <= now {
            self.cell += 1;
        }
        let (cell_end, cached) = &cells[self.cell];
        let end = (now + self.width).min(*cell_end);
        self.ranges[0] = Interval::new(now, end);
        if self.width >= self.table.end / CELLS as f64 {
            clock.iter().zip(cached).for_each(|(step, range)| self.ranges[step.result as usize] = *range);
        } else {
            clock.iter().for_each(|step| step.enclose(&mut self.ranges));
        }
        self.end = if end < self.table.end { end } else { f64::INFINITY };
    }

    /// Encloses the steps `mixed` again, with the `registers` for whatever depends on counts alone.
    pub fn enclose(&mut self, mixed: &[Operation], registers: &Registers<'_>) {
        for step in mixed {
            for operand in step.operands.map(|operand| operand as usize) {
                if self.table.shared[operand] {
                    self.ranges[operand] = registers.range(operand as Register);
                }
            }
            step.enclose(&mut self.ranges);
            if step.operator == Operator::Div || step.operator == Operator::Mul {
                self.extend(step.result, registers);
            }
        }
    }

    /// Gives the value 0 to a product that has a part over an empty whole, and a factor that is 0 throughout.
    fn extend(&mut self, product: Register, registers: &Registers<'_>) {
        let range = |register: Register| match registers.tape.needs[register as usize].time {
            true => self.range(register),
            false => registers.range(register),
        };
        if !self.range(product).is_bounded() && portions::vanishes(registers.tape, product, &range) {
            self.ranges[product as usize] = Interval::point(0.0);
        }
    }

    /// The range of a register over the window.
    pub fn range(&self, register: Register) -> Interval {
        self.ranges[register as usize]
    }
}
