//! Expressions as one flat list of operations on registers, evaluated in doubles, intervals or rationals.

use rug::Rational;
use rug::ops::Pow;

use crate::arith::{Function, Interval, decimal};

/// The index of a node on a tape, and of its value in a list of registers.
pub type Register = u32;

/// The most bits that an exact intermediate value may have.
const MAX_BITS: u32 = 1 << 16;

/// An operation on three operands, of which it may ignore the last ones. Truth is 1 and falsehood 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    Abs,
    Floor,
    Apply(Function),
    Less,
    AtMost,
    /// The second operand if the first is true, and the third otherwise.
    Select,
}

/// One step of a tape. Its operands come before its result.
#[derive(Clone, Copy, Debug)]
pub struct Operation {
    /// What it does.
    pub operator: Operator,
    /// What it reads.
    pub operands: [Register; 3],
    /// What it writes.
    pub result: Register,
}

impl Operation {
    /// Takes the step in doubles. An undefined value is NaN or infinite.
    #[inline(always)]
    pub fn run(&self, values: &mut [f64]) {
        let (a, b) = (values[self.operands[0] as usize], values[self.operands[1] as usize]);
        values[self.result as usize] = match self.operator {
            Operator::Add => a + b,
            Operator::Sub => a - b,
            Operator::Mul => a * b,
            Operator::Div => a / b,
            Operator::Pow => a.powf(b),
            // Unlike `f64::min` and `f64::max`, these keep a NaN.
            Operator::Min => std::hint::select_unpredictable((a < b) | a.is_nan(), a, b),
            Operator::Max => std::hint::select_unpredictable((a > b) | a.is_nan(), a, b),
            Operator::Abs => a.abs(),
            Operator::Floor => a.floor(),
            Operator::Apply(function) => function.guess(a),
            Operator::Less | Operator::AtMost if a.is_nan() || b.is_nan() => f64::NAN,
            Operator::Less => f64::from(a < b),
            Operator::AtMost => f64::from(a <= b),
            Operator::Select if a == 1.0 => b,
            Operator::Select if a == 0.0 => values[self.operands[2] as usize],
            Operator::Select => f64::NAN,
        };
    }

    /// Takes the step in intervals.
    pub fn enclose(&self, ranges: &mut [Interval]) {
        let [a, b, c] = self.operands.map(|register| ranges[register as usize]);
        let truth = |always: bool, sometimes: bool| Interval::new(f64::from(always), f64::from(sometimes));
        ranges[self.result as usize] = match self.operator {
            Operator::Add => a + b,
            Operator::Sub => a - b,
            Operator::Mul => a * b,
            Operator::Div => a / b,
            Operator::Pow => a.pow(b),
            Operator::Min => a.min(b),
            Operator::Max => a.max(b),
            Operator::Abs => a.abs(),
            Operator::Floor => Interval::new(a.lo().floor(), a.hi().floor()),
            Operator::Apply(function) => a.apply(function),
            Operator::Less => truth(a.hi() < b.lo(), a.lo() < b.hi()),
            Operator::AtMost => truth(a.hi() <= b.lo(), a.lo() <= b.hi()),
            Operator::Select if a.lo() == 1.0 => b,
            Operator::Select if a.hi() == 0.0 => c,
            Operator::Select => b.hull(c),
        };
    }

    /// The exact result, unless it is undefined, irrational or huge.
    pub fn exact(&self, values: &[Option<Rational>]) -> Option<Rational> {
        let operand = |index: usize| values[self.operands[index] as usize].as_ref();
        let bits = |x: &Rational| x.numer().significant_bits().max(x.denom().significant_bits());
        let a = operand(0)?.clone();
        let result = match self.operator {
            Operator::Add => a + operand(1)?,
            Operator::Sub => a - operand(1)?,
            Operator::Mul => a * operand(1)?,
            Operator::Div => a / operand(1).filter(|b| !b.is_zero())?,
            Operator::Pow => {
                let exponent = operand(1).filter(|b| b.is_integer())?.numer().to_i32()?;
                let affordable = bits(&a).saturating_mul(exponent.unsigned_abs()) <= MAX_BITS;
                (affordable && (exponent >= 0 || !a.is_zero())).then(|| a.pow(exponent))?
            }
            Operator::Min => a.min(operand(1)?.clone()),
            Operator::Max => a.max(operand(1)?.clone()),
            Operator::Abs => a.abs(),
            Operator::Floor => a.floor(),
            Operator::Apply(_) => return None,
            Operator::Less => Rational::from(a < *operand(1)?),
            Operator::AtMost => Rational::from(a <= *operand(1)?),
            Operator::Select => operand(if a.is_zero() { 2 } else { 1 })?.clone(),
        };
        (bits(&result) <= MAX_BITS).then_some(result)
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

/// Compiled expressions, with each sub-expression computed once. Register 0 is the time.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    /// The steps, in an order in which they can be taken.
    pub operations: Vec<Operation>,
    /// Each state that is read, and the register for its count divided by the size.
    pub inputs: Vec<(usize, Register)>,
    /// Each parameter that events set and that is read, and its register.
    pub variables: Vec<(usize, Register)>,
    /// What each register depends on.
    pub needs: Vec<Needs>,
    /// A register for each node, in doubles, with the constants filled in.
    pub values: Vec<f64>,
    /// The same in intervals.
    pub ranges: Vec<Interval>,
    /// The same in rationals.
    pub rationals: Vec<Option<Rational>>,
}

impl Tape {
    /// The register and the value of each of the `variables`. With none given, each is any value that it can take.
    fn given(&self, variables: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        self.variables.iter().filter_map(|&(variable, register)| Some((register as usize, *variables.get(variable)?)))
    }

    /// Evaluates every node in doubles.
    pub fn run(&self, counts: &[i64], variables: &[f64], size: f64, time: f64, values: &mut [f64]) {
        values[0] = time;
        self.given(variables).for_each(|(register, value)| values[register] = value);
        for &(state, register) in &self.inputs {
            values[register as usize] = counts[state] as f64 / size;
        }
        self.operations.iter().for_each(|operation| operation.run(values));
    }

    /// Encloses every node, given a range for each count and for the time.
    pub fn enclose(
        &self,
        count: impl Fn(usize) -> Interval,
        variables: &[f64],
        size: f64,
        time: Interval,
    ) -> Vec<Interval> {
        let mut ranges = self.ranges.clone();
        ranges[0] = time;
        self.given(variables).for_each(|(register, value)| ranges[register] = Interval::point(value));
        for &(state, register) in &self.inputs {
            ranges[register as usize] = count(state) / Interval::point(size);
        }
        self.operations.iter().for_each(|operation| operation.enclose(&mut ranges));
        ranges
    }

    /// The exact value of `node`, if it is rational and does not depend on the time.
    pub fn exact(&self, counts: &[i64], variables: &[f64], size: f64, node: Register) -> Option<Rational> {
        let mut values = self.rationals.clone();
        // A variable was most likely set to a short decimal.
        self.given(variables)
            .for_each(|(register, value)| values[register] = decimal::parse(&format!("{value:e}")).ok());
        for &(state, register) in &self.inputs {
            values[register as usize] = Some(Rational::from((counts[state], size as u64)));
        }
        for operation in &self.operations {
            values[operation.result as usize] = operation.exact(&values);
        }
        values.swap_remove(node as usize)
    }
}
