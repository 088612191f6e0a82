//! How expressions go on just after an instant, while the counts stay.
//!
//! Most conditions on the time are piecewise linear in it: `t > 2`, `mod(t, 7) < 5`, `t >= last + 0.3`. Each node is
//! then a straight line for a while, and the time at which a comparison turns is an exact fraction.

use std::cmp::Ordering;

use foldhash::HashMap;
use rug::Rational;

use super::number::Number;
use super::operator::Operator;
use super::registers::{Registers, Scene};
use super::tape::{Register, TIME};

/// A node just after an instant.
#[derive(Clone)]
pub struct Germ {
    /// Its limit from the right.
    pub value: Number,
    /// The line that it follows from there, if it is known to follow one.
    pub line: Option<Line>,
}

/// A constant slope.
#[derive(Clone, Default)]
pub struct Line {
    slope: Rational,
    /// It holds on an open stretch of this positive length, or for ever.
    pub length: Option<Rational>,
}

impl Line {
    fn sloping(slope: Rational) -> Self {
        Self { slope, length: None }
    }

    /// The same, for no longer than `length`.
    fn within(self, length: Option<Rational>) -> Self {
        Self { length: self.length.into_iter().chain(length).min(), ..self }
    }
}

/// The last register of `cone`, which holds all that it reads through steps on the time, just after the time of the
/// `scene`. The `registers` must be as in that scene.
pub fn just_after(cone: &[Register], registers: &Registers<'_>, scene: Scene<'_>) -> Germ {
    let (tape, mut germs) = (registers.tape, HashMap::<Register, Germ>::default());
    for &register in cone {
        let germ = match tape.writer(register).filter(|_| tape.needs[register as usize].time) {
            Some(step) => apply(step.operator, step.operands.map(|operand| &germs[&operand])),
            None => {
                Germ { value: registers.number(register, scene), line: Some(Line::sloping((register == TIME).into())) }
            }
        };
        germs.insert(register, germ);
    }
    cone.last().and_then(|root| germs.remove(root)).expect("a cone has its root")
}

fn apply(operator: Operator, operands: [&Germ; 3]) -> Germ {
    let [a, b, c] = operands;
    let is = |germ: &Germ, truth: f64| germ.value.exact().is_some_and(|value| *value == truth);
    // A part that settles a condition, and the branch that is taken, make the rest of no account.
    if let Some(decisive) = operator.decisive()
        && let Some(part) = [a, b].into_iter().filter(|part| is(part, decisive)).max_by_key(|it| it.line.is_some())
    {
        return part.clone();
    }
    if operator == Operator::Select && a.value.exact().is_some() {
        let Germ { value, line } = if is(a, 1.0) { b } else { c }.clone();
        return Germ { value, line: line.zip(a.line.clone()).map(|(line, test)| line.within(test.length)) };
    }
    let value = || operator.exact(operands.map(|operand| &operand.value));
    let (Some(p), Some(q)) = (&a.line, &b.line) else { return Germ { value: value(), line: None } };
    let (value, line) = match turning(operator, [a, b], [&p.slope, &q.slope]) {
        Some((value, line)) => (Number::Exact(value), Some(line)),
        None => {
            let value = value();
            let is_open = (operator.decides() || operator == Operator::Select) && value.exact().is_none();
            let slope =
                slope(operator, [a, b], [&p.slope, &q.slope]).filter(|_| !is_open && value.range().is_bounded());
            (value, slope.filter(|_| operator != Operator::Select).map(Line::sloping))
        }
    };
    Germ { value, line: line.map(|line| line.within(p.length.clone()).within(q.length.clone())) }
}

/// The slope of a step that does not turn, where its operands have the slopes `p` and `q` and it is straight.
fn slope(operator: Operator, [a, b]: [&Germ; 2], [p, q]: [&Rational; 2]) -> Option<Rational> {
    Some(match operator {
        _ if p.is_zero() && q.is_zero() => Rational::new(),
        Operator::Add => (p + q).into(),
        Operator::Sub => (p - q).into(),
        Operator::Mul if p.is_zero() => (a.value.exact()? * q).into(),
        Operator::Mul if q.is_zero() => (b.value.exact()? * p).into(),
        Operator::Div if q.is_zero() => (p / b.value.exact().filter(|divisor| !divisor.is_zero())?).into(),
        _ => return None,
    })
}

/// The value and the line of a step that jumps or bends where two exact lines meet, up to that meeting.
fn turning(operator: Operator, [a, b]: [&Germ; 2], [p, q]: [&Rational; 2]) -> Option<(Rational, Line)> {
    let (a, b) = (a.value.exact()?, b.value.exact()?);
    // The order of two lines just after the start, and how long it lasts.
    let compare = |gap: Rational, drift: Rational| {
        let closes = !gap.is_zero() && gap.cmp0() == drift.cmp0().reverse();
        (gap.cmp0().then(drift.cmp0()), closes.then(|| -gap / drift))
    };
    let sides = || compare((a - b).into(), (p - q).into());
    let (value, slope, length) = match operator {
        Operator::Less | Operator::AtMost => {
            let (order, length) = sides();
            (if operator == Operator::Less { order.is_lt() } else { order.is_le() }.into(), Rational::new(), length)
        }
        Operator::Min | Operator::Max => {
            let (order, length) = sides();
            let (value, slope) = if order.is_lt() == (operator == Operator::Min) { (a, p) } else { (b, q) };
            (value.clone(), slope.clone(), length)
        }
        Operator::Abs => {
            let (order, length) = compare(a.clone(), p.clone());
            (a.clone().abs(), p.clone() * order as i8, length)
        }
        Operator::Floor if p.cmp0() == Ordering::Less => {
            let floor = a.clone().ceil() - 1u8;
            (floor.clone(), Rational::new(), Some((floor - a) / p))
        }
        Operator::Floor => {
            let floor = a.clone().floor();
            (floor.clone(), Rational::new(), (!p.is_zero()).then(|| (floor + 1u8 - a) / p))
        }
        _ => return None,
    };
    Some((value, Line { slope, length }))
}
