//! The value 0 of a product such as `x / (x + y) * min(x + y, z)` where `x` and `y` are both 0.
//!
//! A part over its whole is bounded near there, so the product tends to 0 if another factor does.

use super::operator::Operator;
use super::registers::{Registers, Scene};
use super::tape::{Register, Tape};
use crate::arith::Interval;

/// The most nodes that are looked at for one product.
const MAX_WORK: usize = 1000;

/// Evaluates `root` again with each such product as 0, and gives its value. It must have been NaN in the `scene`.
#[cold]
pub fn extended(registers: &mut Registers<'_>, root: Register, scene: Scene<'_>) -> f64 {
    let tape = registers.tape;
    for step in tape.cone(root, |_| true).into_iter().filter_map(|register| tape.writer(register)) {
        if registers.get(step.result).is_nan() {
            registers.take(&[*step], scene);
        }
        let range = |register| Interval::point(registers.get(register));
        if registers.get(step.result).is_nan() && vanishes(tape, step.result, &range) {
            registers.set(step.result, 0.0);
        }
    }
    registers.get(root)
}

/// Whether `root` is such a product wherever each register is in its `range`.
#[cold]
pub fn vanishes(tape: &Tape, root: Register, range: &dyn Fn(Register) -> Interval) -> bool {
    Product { tape, range, work: 0 }.vanishes(root)
}

struct Product<'a> {
    tape: &'a Tape,
    range: &'a dyn Fn(Register) -> Interval,
    work: usize,
}

impl Product<'_> {
    /// The operator and the operands of a node, while there is work left.
    fn open(&mut self, register: Register) -> Option<(Operator, Register, Register)> {
        self.work += 1;
        let step = self.tape.writer(register).filter(|_| self.work <= MAX_WORK)?;
        Some((step.operator, step.operands[0], step.operands[1]))
    }

    /// Whether each divisor that is 0 bounds a factor of its own, and a further factor is 0.
    fn vanishes(&mut self, root: Register) -> bool {
        let (mut pending, mut parts, mut wholes) = (vec![(root, true)], Vec::new(), Vec::new());
        while let Some((factor, above)) = pending.pop() {
            let range = (self.range)(factor);
            match (self.open(factor), range.mag()) {
                (_, size) if size.is_finite() && size != 0.0 && (above || !range.has_zero()) => {}
                (Some((Operator::Mul, a, b)), _) => pending.extend([(a, above), (b, above)]),
                (Some((Operator::Div, a, b)), _) => pending.extend([(a, above), (b, !above)]),
                (_, 0.0) => if above { &mut parts } else { &mut wholes }.push(factor),
                _ => return false,
            }
        }
        for whole in wholes {
            let Some(part) = parts.iter().position(|&part| self.bounds(whole, part)) else { return false };
            parts.swap_remove(part);
        }
        !parts.is_empty()
    }

    /// Whether `|part| <= c |whole|` nearby for some `c`. Both are 0 here.
    fn bounds(&mut self, whole: Register, part: Register) -> bool {
        let Self { tape, range, .. } = *self;
        let unsigned = |register: Register| tape.unsigned[register as usize];
        let is_weight = |register| range(register).is_bounded() && !range(register).has_zero();
        whole == part
            || match self.open(whole) {
                Some((Operator::Add, a, b)) => unsigned(whole) && (self.bounds(a, part) || self.bounds(b, part)),
                Some((Operator::Mul | Operator::Div, a, b)) if is_weight(b) => self.bounds(a, part),
                Some((Operator::Mul, a, b)) if is_weight(a) => self.bounds(b, part),
                _ => false,
            }
            || match self.open(part) {
                Some((Operator::Add, a, b)) => unsigned(part) && self.bounds(whole, a) && self.bounds(whole, b),
                Some((Operator::Min, a, b)) => unsigned(part) && (self.bounds(whole, a) || self.bounds(whole, b)),
                _ => false,
            }
    }
}
