//! Expressions as one flat list of operations on registers.

use foldhash::HashSet;

use super::number::{Ball, Number};
use super::operator::Operator;
use crate::arith::Interval;

/// The index of a node on a tape, and of its value in a list of registers.
pub type Register = u32;

/// The register of the time.
pub const TIME: Register = 0;

/// One step of a tape. Its operands come before its result.
#[derive(Clone, Copy, Debug)]
pub struct Operation {
    /// What it does.
    pub operator: Operator,
    /// What it reads.
    pub operands: [Register; 3],
    /// What it writes.
    pub result: Register,
    /// Whether a decision or a sign hangs on it, so that its rounding error is tracked. Then so is that of its operands.
    pub tracked: bool,
}

impl Operation {
    /// Takes the step in intervals.
    pub fn enclose(&self, ranges: &mut [Interval]) {
        ranges[self.result as usize] = self.operator.enclose(self.operands.map(|register| ranges[register as usize]));
    }
}

/// What the value of a node depends on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Needs {
    /// The time.
    pub time: bool,
    /// Some count, or a parameter that events set.
    pub counts: bool,
}

/// Where the value of a register comes from.
#[derive(Clone, Debug)]
pub enum Source {
    Time,
    Constant(Number),
    /// The count of this state, divided by the size.
    Amount(usize),
    /// This one of the parameters that events set.
    Variable(usize),
    /// The operation with this index.
    Step(usize),
}

/// Compiled expressions, with each sub-expression computed once.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    /// The steps, in an order in which they can be taken.
    pub operations: Vec<Operation>,
    /// Each state that is read, and the register for its count divided by the size.
    pub inputs: Vec<(usize, Register)>,
    /// Each parameter that events set and that is read, and its register.
    pub variables: Vec<(usize, Register)>,
    /// Where each register comes from.
    pub sources: Vec<Source>,
    /// What each depends on.
    pub needs: Vec<Needs>,
    /// Whether its form keeps it from being negative.
    pub unsigned: Vec<bool>,
    /// A register for each node, in doubles, with the constants filled in.
    pub balls: Vec<Ball>,
    /// The same in intervals, with every value that events can give to a parameter.
    pub ranges: Vec<Interval>,
}

impl Tape {
    /// The value of a register, if it is a constant.
    pub fn constant(&self, register: Register) -> Option<&Number> {
        if let Source::Constant(number) = &self.sources[register as usize] { Some(number) } else { None }
    }

    /// The step that writes a register, if one does.
    pub fn writer(&self, register: Register) -> Option<&Operation> {
        if let Source::Step(index) = self.sources[register as usize] { Some(&self.operations[index]) } else { None }
    }

    /// `root` and all that it reads, in ascending order. Only the steps whose needs are `followed` are looked into.
    pub fn cone(&self, root: Register, followed: impl Fn(Needs) -> bool) -> Vec<Register> {
        let (mut seen, mut pending) = (HashSet::default(), vec![root]);
        while let Some(register) = pending.pop() {
            if seen.insert(register) && followed(self.needs[register as usize]) {
                pending.extend(self.writer(register).into_iter().flat_map(|step| step.operands));
            }
        }
        let mut cone = Vec::from_iter(seen);
        cone.sort_unstable();
        cone
    }

    /// Encloses every node, given a range for each amount and for the time.
    pub fn enclose(&self, amount: impl Fn(usize) -> Interval, time: Interval) -> Vec<Interval> {
        let mut ranges = self.ranges.clone();
        ranges[TIME as usize] = time;
        self.inputs.iter().for_each(|&(state, register)| ranges[register as usize] = amount(state));
        self.operations.iter().for_each(|operation| operation.enclose(&mut ranges));
        ranges
    }
}
