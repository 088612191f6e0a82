//! The counts at which doubles may misjudge a comparison, a `floor` or a sign that has no form in whole numbers.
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
use crate::model::Expr;

/// The relative error that is allowed for in each step. `pow(e, x)` is off by up to `x / 2` units of the last place.
const BLUR: f64 = 1.0 / (1u64 << 42) as f64;
/// The most steps in intervals for one decision, which is about a second's work.
const MAX_WORK: usize = 4_000_000;
/// The most exceptions to one decision.
const MAX_EXCEPTIONS: usize = 200;

const TOO_CLOSE: &str = "a comparison or a rounding that is too close to call at some counts";
const NEAR_ZERO: &str = "a difference that is too close to 0 to call at some counts";

/// The least and the greatest of each count that is read, and then of the number of each variable's value.
type Region = Vec<(i64, i64)>;

/// A condition that picks out some counts, and the result there.
pub type Exception = (String, f64);

/// What an expression is seen to be for all counts at once.
pub enum Form {
    /// Bounded, and too far from 0 for rounding to matter.
    NeverZero,
    /// Built from what is never negative.
    Unsigned,
    Bounded,
    Unbounded,
}

struct Search<'a> {
    speller: &'a Speller<'a>,
    tape: Tape,
    root: Register,
}

/// The exceptions to the decision that `compile` adds to a tape. It must not read the time.
pub fn find(
    speller: &Speller<'_>,
    compile: impl FnOnce(&mut Compiler<'_>) -> Register,
) -> Result<Vec<Exception>, &'static str> {
    let search = Search::new(speller, compile);
    // PRISM's `floor` gives one of its own integers.
    let fits = |size: f64| size <= f64::from(i32::MAX);
    let (mut pending, mut exceptions, mut work) = (vec![search.everywhere()], Vec::new(), 0);
    while let Some(region) = pending.pop() {
        search.spend(&mut work, exceptions.len()).ok_or(TOO_CLOSE)?;
        let range = search.enclose(&region);
        if range.lo() == range.hi() && fits(range.mag()) {
            continue;
        }
        if let Some(halves) = halves(&region) {
            pending.extend(halves);
        } else if let Some(result) = search.result(&region)? {
            let at = search.condition(&region).filter(|_| fits(result.abs()));
            exceptions.push((at.ok_or(TOO_CLOSE)?, result));
        }
    }
    Ok(exceptions)
}

/// The form of `expr`, which must not read the time.
pub fn form(speller: &Speller<'_>, expr: &Expr) -> Form {
    let search = Search::new(speller, |compiler| compiler.expr(expr));
    match search.enclose(&search.everywhere()) {
        range if range.is_bounded() && !range.has_zero() => Form::NeverZero,
        _ if search.tape.unsigned[search.root as usize] => Form::Unsigned,
        range if range.is_bounded() => Form::Bounded,
        _ => Form::Unbounded,
    }
}

/// The value of `expr` wherever doubles may misjudge its sign, which is mostly where it is 0. It must not read the time.
pub fn zeros(speller: &Speller<'_>, expr: &Expr) -> Result<Vec<Exception>, &'static str> {
    let search = Search::new(speller, |compiler| compiler.exact(expr));
    let everywhere = search.everywhere();
    let (mut pending, mut found, mut work) = (vec![everywhere.clone()], Vec::<(Region, f64)>::new(), 0);
    while let Some(mut region) = pending.pop() {
        search.spend(&mut work, found.len()).ok_or(NEAR_ZERO)?;
        let covers = |outer: &Region| outer.iter().zip(&region).all(|(a, b)| a.0 <= b.0 && b.1 <= a.1);
        let range = search.enclose(&region);
        if !range.has_zero() || range.mag() == 0.0 || found.iter().any(|(outer, _)| covers(outer)) {
            continue;
        }
        // An empty state often makes it 0 whatever the others hold, so that case is set apart first.
        if let Some(side) = region.iter().position(|&(least, most)| least == 0 && most > 0) {
            pending.extend(split(&region, side, 0));
        } else if let Some(halves) = halves(&region) {
            pending.extend(halves);
        } else if let Some(value) = search.result(&region).or(Err(NEAR_ZERO))?.filter(|value| value.is_finite()) {
            for (side, &all) in everywhere.iter().enumerate() {
                let point = std::mem::replace(&mut region[side], all);
                if !search.vanishes(&region) {
                    region[side] = point;
                }
            }
            found.push((region, value));
        }
    }
    Ok(found.into_iter().map(|(region, value)| (search.condition(&region).unwrap_or("true".into()), value)).collect())
}

/// The parts of a `region` above and up to `middle` on one `side`.
fn split(region: &Region, side: usize, middle: i64) -> [Region; 2] {
    let (mut upper, mut lower) = (region.clone(), region.clone());
    (lower[side].1, upper[side].0) = (middle, middle + 1);
    [upper, lower]
}

/// The halves of a `region` across its widest side, unless it is a point.
fn halves(region: &Region) -> Option<[Region; 2]> {
    let sides = (0..region.len()).filter(|&side| region[side].0 < region[side].1);
    let widest = sides.max_by_key(|&side| region[side].1 - region[side].0)?;
    Some(split(region, widest, region[widest].0.midpoint(region[widest].1)))
}

fn blurred(range: Interval) -> Interval {
    range * Interval::new(1.0 - BLUR, 1.0 + BLUR)
}

impl<'a> Search<'a> {
    fn new(speller: &'a Speller<'a>, compile: impl FnOnce(&mut Compiler<'_>) -> Register) -> Self {
        let mut compiler = Compiler::new(speller.model);
        let root = compile(&mut compiler);
        Self { speller, tape: compiler.finish(), root }
    }

    fn everywhere(&self) -> Region {
        let counts = self.tape.inputs.iter().map(|_| (0, self.speller.bound));
        counts.chain(self.variables().map(|(_, _, variable)| (0, variable.values.len() as i64 - 1))).collect()
    }

    /// Adds the `work` of one region, unless that or the number of `exceptions` passes its limit.
    fn spend(&self, work: &mut usize, exceptions: usize) -> Option<()> {
        *work += self.tape.ranges.len();
        (*work <= MAX_WORK && exceptions <= MAX_EXCEPTIONS).then_some(())
    }

    /// Each parameter that events set and that is read: its index, its register and its values.
    fn variables(&self) -> impl Iterator<Item = (usize, Register, &Variable)> {
        self.tape.variables.iter().map(|&(index, register)| (index, register, &self.speller.variables[index]))
    }

    /// Encloses the true result and that of every evaluation in doubles, throughout the `region`.
    fn enclose(&self, region: &Region) -> Interval {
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
        ranges[self.root as usize]
    }

    /// Whether the true result is shown to be 0 throughout the `region`.
    fn vanishes(&self, region: &Region) -> bool {
        let Speller { model, size, .. } = self.speller;
        let known = |register| self.tape.constant(register).cloned().unwrap_or(Number::About(Interval::WHOLE));
        let mut numbers = Vec::from_iter((0..self.tape.ranges.len() as Register).map(known));
        let (counts, picks) = region.split_at(self.tape.inputs.len());
        for (&(_, register), &(least, most)) in self.tape.inputs.iter().zip(counts) {
            numbers[register as usize] = match least == most {
                true => Number::Exact((least, *size).into()),
                false => Number::About(Interval::new(least as f64, most as f64) / Interval::point(*size as f64)),
            };
        }
        for ((_, register, variable), &(first, last)) in self.variables().zip(picks) {
            numbers[register as usize] = match first == last {
                true => model.known(&variable.values[first as usize]).into(),
                false => Number::About(self.tape.ranges[register as usize]),
            };
        }
        for step in &self.tape.operations {
            numbers[step.result as usize] = step.operator.exact(step.operands.map(|it| &numbers[it as usize]));
        }
        numbers[self.root as usize].exact().is_some_and(|value| value.is_zero())
    }

    /// The condition that picks out the sides of a `region` that are single points, if some are.
    fn condition(&self, region: &Region) -> Option<String> {
        let counts = self.tape.inputs.iter().map(|&(index, _)| &self.speller.counts[index]);
        let names = counts.chain(self.variables().map(|(_, _, variable)| &variable.name));
        let points = names.zip(region).filter(|(_, side)| side.0 == side.1);
        let tests = Vec::from_iter(points.map(|(name, side)| format!("{name}={}", side.0)));
        (!tests.is_empty()).then(|| tests.join(" & "))
    }

    /// The result at a `point`. There is none where an operand has no value, which no run may reach.
    fn result(&self, point: &Region) -> Result<Option<f64>, &'static str> {
        let Speller { model, size, counts, .. } = self.speller;
        let value = |number| Value::new(number).ok_or(TOO_CLOSE);
        let variables = vec![value(Number::Exact(0.into()))?; model.variables.len()];
        let mut state = State { time: Instant::at(0.0), counts: vec![0; counts.len()], variables };
        let mut at = point.iter().map(|side| side.0);
        for (&(index, _), count) in self.tape.inputs.iter().zip(&mut at) {
            state.counts[index] = count;
        }
        for ((index, _, variable), pick) in self.variables().zip(at) {
            state.variables[index] = value(model.known(&variable.values[pick as usize]).into())?;
        }
        let mut registers = Registers::new(&self.tape, *size as f64);
        registers.run(state.scene());
        let operands = self.tape.writer(self.root).map_or([self.root; 3], |step| step.operands);
        match registers.get(self.root) {
            _ if operands.iter().any(|&operand| !registers.get(operand).is_finite()) => Ok(None),
            _ if registers.guessed => Err(TOO_CLOSE),
            result => Ok(Some(result)),
        }
    }
}
