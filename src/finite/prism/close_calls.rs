//! The counts at which doubles may misjudge a comparison or a `floor` that has no form in whole numbers.
//!
//! Boxes of counts are halved until intervals settle the decision on each, with room for the roundings of any model
//! checker. The single points that are left are decided exactly, and the export lists them as exceptions.

use super::spelling::{Speller, Variable};
use crate::arith::{Function, Interval};
use crate::finite::compile::Compiler;
use crate::finite::events::State;
use crate::finite::instant::Instant;
use crate::finite::number::{Number, Value};
use crate::finite::operator::Operator;
use crate::finite::registers::Registers;
use crate::finite::tape::{Register, Tape};

/// The relative error that is allowed for in each step. `pow(e, x)` is off by up to `x / 2` units of the last place.
const BLUR: f64 = 1.0 / (1u64 << 42) as f64;
/// The most steps in intervals for one decision, which is about a second's work.
const MAX_WORK: usize = 4_000_000;
/// The most exceptions to one decision.
const MAX_EXCEPTIONS: usize = 200;

const TOO_CLOSE: &str = "a comparison or a rounding that is too close to call at some counts";

/// The least and the greatest of each count that is read, and then of the number of each variable's value.
type Region = Vec<(i64, i64)>;

/// A condition that picks out one point, and the result of the decision there.
pub type Exception = (String, f64);

struct Search<'a> {
    speller: &'a Speller<'a>,
    tape: &'a Tape,
    root: Register,
}

/// The exceptions to the decision that `compile` adds to a tape. It must not read the time.
pub fn find(
    speller: &Speller<'_>,
    compile: impl FnOnce(&mut Compiler<'_>) -> Register,
) -> Result<Vec<Exception>, &'static str> {
    let mut compiler = Compiler::new(speller.model);
    let root = compile(&mut compiler);
    let search = Search { speller, tape: &compiler.finish(), root };
    let counts = search.tape.inputs.iter().map(|_| (0, speller.bound));
    let whole = counts.chain(search.variables().map(|(_, _, variable)| (0, variable.values.len() as i64 - 1)));
    let (mut pending, mut exceptions, mut work) = (vec![Region::from_iter(whole)], Vec::new(), 0);
    while let Some(mut region) = pending.pop() {
        work += search.tape.ranges.len();
        if work > MAX_WORK || exceptions.len() > MAX_EXCEPTIONS {
            return Err(TOO_CLOSE);
        }
        if search.is_settled(&region) {
            continue;
        }
        let sides = (0..region.len()).filter(|&side| region[side].0 < region[side].1);
        let Some(widest) = sides.max_by_key(|&side| region[side].1 - region[side].0) else {
            exceptions.extend(search.exception(&region)?);
            continue;
        };
        let (mut upper, middle) = (region.clone(), region[widest].0.midpoint(region[widest].1));
        (region[widest].1, upper[widest].0) = (middle, middle + 1);
        pending.extend([upper, region]);
    }
    Ok(exceptions)
}

fn blurred(range: Interval) -> Interval {
    range * Interval::new(1.0 - BLUR, 1.0 + BLUR)
}

impl Search<'_> {
    /// Each parameter that events set and that is read: its index, its register and its values.
    fn variables(&self) -> impl Iterator<Item = (usize, Register, &Variable)> {
        self.tape.variables.iter().map(|&(index, register)| (index, register, &self.speller.variables[index]))
    }

    /// Whether every evaluation in doubles gives the true result, throughout the `region`.
    fn is_settled(&self, region: &Region) -> bool {
        let (Speller { model, size, .. }, mut ranges) = (self.speller, self.tape.ranges.clone());
        let (counts, picks) = region.split_at(self.tape.inputs.len());
        for (&(_, register), &(least, most)) in self.tape.inputs.iter().zip(counts) {
            let amount = Interval::new(least as f64, most as f64) / Interval::point(*size as f64);
            ranges[register as usize] = blurred(amount);
        }
        for ((_, register, variable), &(first, last)) in self.variables().zip(picks) {
            let values = variable.values[first as usize..=last as usize].iter().map(|value| model.enclose(value));
            ranges[register as usize] = blurred(values.reduce(Interval::hull).unwrap_or(Interval::WHOLE));
        }
        for step in &self.tape.operations {
            step.enclose(&mut ranges);
            let range = &mut ranges[step.result as usize];
            *range = match step.operator {
                // It is written as a difference from 1.
                Operator::Apply(Function::Tanh) if range.mag() > 0.0 => *range + Interval::new(-BLUR, BLUR),
                Operator::Add | Operator::Sub | Operator::Mul | Operator::Div | Operator::Pow | Operator::Apply(_) => {
                    blurred(*range)
                }
                _ => *range,
            };
        }
        // PRISM's `floor` gives one of its own integers.
        let result = ranges[self.root as usize];
        result.lo() == result.hi() && result.mag() <= f64::from(i32::MAX)
    }

    /// The exception at a `point`. There is none where the decision has no value, which no run may reach.
    fn exception(&self, point: &Region) -> Result<Option<Exception>, &'static str> {
        let Speller { model, size, counts, .. } = self.speller;
        let value = |number| Value::new(number).ok_or(TOO_CLOSE);
        let variables = vec![value(Number::Exact(0.into()))?; model.variables.len()];
        let mut state = State { time: Instant::at(0.0), counts: vec![0; counts.len()], variables };
        let (mut tests, mut at) = (Vec::new(), point.iter().map(|side| side.0));
        for (&(index, _), count) in self.tape.inputs.iter().zip(&mut at) {
            state.counts[index] = count;
            tests.push(format!("{}={count}", counts[index]));
        }
        for ((index, _, variable), pick) in self.variables().zip(at) {
            state.variables[index] = value(model.known(&variable.values[pick as usize]).into())?;
            tests.push(format!("{}={pick}", variable.name));
        }
        let mut registers = Registers::new(self.tape, *size as f64);
        registers.run(state.scene());
        let operands = self.tape.writer(self.root).map_or([self.root; 3], |step| step.operands);
        match registers.get(self.root) {
            _ if operands.iter().any(|&operand| !registers.get(operand).is_finite()) => Ok(None),
            result if registers.guessed || tests.is_empty() || result.abs() > f64::from(i32::MAX) => Err(TOO_CLOSE),
            result => Ok(Some((tests.join(" & "), result))),
        }
    }
}
