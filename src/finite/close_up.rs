//! A condition on a short stretch of time on which intervals alone leave it open, while the counts stay.
//!
//! Each node is enclosed with its slope. A difference with a slope of one sign has at most one zero, which a step of
//! the interval Newton method encloses: that is a turn. What cannot be told from 0 at a turn is a tie there, as it is
//! among irrational counts, and its slope tells its sign afterwards. So `mod(t, pi)` is 0 at a jump and then positive.
//! A difference that may touch 0 without passing it has no such slope, and stays open.

use std::cmp::Ordering;

use foldhash::HashMap;

use super::number::Number;
use super::operator::Operator;
use super::registers::{Registers, Scene};
use super::tape::{Register, TIME};
use super::watch::sliver;
use crate::arith::{Function, Interval};

/// A turn must be located to this share of the time, or of one unit of it.
const BLUR: f64 = 1.0 / (1u64 << 30) as f64;
/// A difference has left a tie once it is this many times its own width from 0, so that it is not met twice.
const CLEARANCE: f64 = 4.0;

/// A node, with each decision below it held as it is at the beginning.
#[derive(Clone)]
struct Node {
    /// Its values at the start, at the stop, and on the whole stretch.
    start: Interval,
    stop: Interval,
    whole: Number,
    /// Encloses its difference quotients on the whole stretch.
    slope: Interval,
    /// Its double at the stop, which alone tells the sign of a quotient by 0.
    double: f64,
    /// Nodes with one name are the same steps on the same values. 0 is no name.
    name: usize,
}

fn zero() -> Interval {
    Interval::point(0.0)
}

/// The sign of all of a `range`, if it is not 0 anywhere.
fn sign(range: Interval) -> Option<Ordering> {
    (!range.has_zero()).then(|| range.lo().total_cmp(&0.0))
}

impl Node {
    fn constant(whole: Number) -> Self {
        Self { start: whole.range(), stop: whole.range(), slope: zero(), double: whole.ball().value, whole, name: 0 }
    }

    fn of(value: f64) -> Self {
        Self::constant(Number::within(Interval::point(value)))
    }

    /// A step, with no regard to where it turns.
    fn plain(operator: Operator, operands: [&Self; 3]) -> Self {
        let whole = operator.exact(operands.map(|it| &it.whole));
        if whole.exact().is_some() {
            return Self::constant(whole);
        }
        if operator.decides() {
            return Self { slope: Interval::WHOLE, double: f64::NAN, ..Self::constant(whole) };
        }
        let [a, b, c] = operands;
        if operator == Operator::Sub && a.name != 0 && a.name == b.name && whole.range().is_bounded() {
            return Self::of(0.0);
        }
        let (x, y, value, one) = (a.whole.range(), b.whole.range(), whole.range(), Interval::point(1.0));
        let slope = match operator {
            _ if operands.iter().all(|it| it.slope == zero()) => zero(),
            Operator::Add => a.slope + b.slope,
            Operator::Sub => a.slope - b.slope,
            Operator::Mul => a.slope * y + x * b.slope,
            Operator::Div => (a.slope - value * b.slope) / y,
            Operator::Pow if b.slope == zero() => y * x.pow(y - one) * a.slope,
            Operator::Pow => value * (b.slope * x.apply(Function::Ln) + y * a.slope / x),
            Operator::Min | Operator::Max => a.slope.hull(b.slope),
            Operator::Abs => a.slope.hull(-a.slope),
            Operator::Apply(Function::Exp) => a.slope * value,
            Operator::Apply(Function::Ln) => a.slope / x,
            Operator::Apply(Function::Sqrt) => a.slope / (value + value),
            Operator::Apply(Function::Sin) => a.slope * x.apply(Function::Cos),
            Operator::Apply(Function::Cos) => -a.slope * x.apply(Function::Sin),
            Operator::Apply(Function::Tanh) => a.slope * (one - value * value),
            Operator::Apply(Function::Logistic) => a.slope * value * (one - value),
            _ => Interval::WHOLE,
        };
        // A quotient is infinite with one sign throughout only if its divisor stays 0 and its dividend never is.
        let has_pole = operator == Operator::Div && y.has_zero() && (y != zero() || x.has_zero());
        // An overflow is no quotient by 0: what is computed from it may have any size.
        let double = operator.run(a.double, b.double, || c.double);
        let overflows = double.is_infinite() && [a, b].iter().all(|it| it.double.is_finite() && it.double != 0.0);
        Self {
            start: operator.enclose(operands.map(|it| it.start)),
            stop: operator.enclose(operands.map(|it| it.stop)),
            double: if has_pole || overflows { f64::NAN } else { double },
            whole,
            slope,
            name: 0,
        }
    }
}

/// One reading of a condition.
pub struct CloseUp {
    /// Encloses the instant at which the stretch begins.
    start: Interval,
    /// The latest time for which the reading is used. The stretch is twice as long, to see a turn close behind it.
    stop: f64,
    /// Whether the reading is of the time just after the start, and not of that instant.
    after: bool,
    /// Encloses the first turn, if there is one.
    pub turn: Option<Interval>,
}

impl CloseUp {
    /// For the instant in `start`, or for the time `after` it up to `stop`.
    pub fn new(start: Interval, stop: f64, after: bool) -> Self {
        Self { start, stop, after, turn: None }
    }

    fn end(&self) -> f64 {
        self.stop + (self.stop - self.start.hi())
    }

    /// Whether the stretch is so short that all on it counts as one instant.
    fn is_sliver(&self) -> bool {
        self.stop - self.start.lo() <= 3.0 * sliver(self.start.hi())
    }

    /// The truth of the last register of `cone` up to the first turn, if it can be known. The `registers` must hold the
    /// counts of the `scene`.
    pub fn truth(&mut self, cone: &[Register], registers: &Registers<'_>, scene: Scene<'_>) -> Option<f64> {
        let (tape, mut nodes) = (registers.tape, HashMap::<Register, Node>::default());
        let mut names = HashMap::default();
        for &register in cone {
            let writer = tape.writer(register).filter(|_| tape.needs[register as usize].time);
            let node = match writer {
                Some(step) => self.step(step.operator, step.operands.map(|operand| &nodes[&operand])),
                None if register == TIME => Node {
                    start: self.start,
                    stop: Interval::point(self.stop),
                    whole: Number::About(Interval::new(self.start.lo(), self.end())),
                    slope: Interval::point(1.0),
                    double: self.stop,
                    name: 0,
                },
                None => Node { double: registers.get(register), ..Node::constant(registers.number(register, scene)) },
            };
            let key = match (node.whole.exact(), writer) {
                (Some(value), _) => (Some(value.clone()), None, None),
                (None, Some(step)) => (None, Some((step.operator, step.operands.map(|it| nodes[&it].name))), None),
                (None, None) => (None, None, Some(register)),
            };
            let fresh = names.len() + 1;
            nodes.insert(register, Node { name: *names.entry(key).or_insert(fresh), ..node });
        }
        Some(nodes[cone.last()?].whole.exact()?.to_f64())
    }

    fn step(&mut self, operator: Operator, operands: [&Node; 3]) -> Node {
        let plain = Node::plain(operator, operands);
        let decided = if plain.whole.exact().is_some() { None } else { self.decided(operator, operands, &plain) };
        decided.unwrap_or(plain)
    }

    /// A step that jumps or bends, as it goes on from the start.
    fn decided(&mut self, operator: Operator, [a, b, c]: [&Node; 3], plain: &Node) -> Option<Node> {
        let following = |branch: &Node| match branch.slope == zero() {
            true => branch.clone(),
            false => Node { slope: branch.slope, ..plain.clone() },
        };
        Some(match operator {
            Operator::Less => Node::of(self.order(a, b)?.is_lt().into()),
            Operator::AtMost => Node::of(self.order(a, b)?.is_le().into()),
            Operator::Floor => {
                let range = plain.whole.range();
                let level = Some(range.hi()).filter(|level| level - range.lo() == 1.0)?;
                Node::of(if self.order(a, &Node::of(level))?.is_ge() { level } else { range.lo() })
            }
            Operator::Select => if a.whole.exact()?.is_zero() { c } else { b }.clone(),
            Operator::Min | Operator::Max => match self.order(a, b)? {
                Ordering::Equal => following(if a.slope == zero() { a } else { b }),
                order => following(if order.is_lt() == (operator == Operator::Min) { a } else { b }),
            },
            Operator::Abs => {
                Node { slope: if self.order(a, &Node::of(0.0))?.is_lt() { -a.slope } else { a.slope }, ..plain.clone() }
            }
            // The enclosure of what has just left 0 still reaches below it.
            Operator::Apply(Function::Sqrt) if self.order(a, &Node::of(0.0))?.is_ge() => {
                let floor = Node::of(0.0);
                Node::plain(operator, [&Node { slope: a.slope, ..Node::plain(Operator::Max, [a, &floor, &floor]) }; 3])
            }
            Operator::Pow if b.whole.exact().is_some_and(|it| !it.is_integer()) => {
                let floor = Node::of(0.0);
                self.order(a, &floor).filter(|order| order.is_ge())?;
                let base = Node { slope: a.slope, ..Node::plain(Operator::Max, [a, &floor, &floor]) };
                Node::plain(operator, [&base, b, c])
            }
            _ => return None,
        })
    }

    /// The order of two nodes at the start, or from just after it to the turn that this notes.
    fn order(&mut self, a: &Node, b: &Node) -> Option<Ordering> {
        let gap = Node::plain(Operator::Sub, [a, b, b]);
        let range = gap.whole.range();
        if let Some(order) = sign(range) {
            return Some(order);
        }
        if gap.double.is_infinite() {
            return Some(gap.double.total_cmp(&0.0));
        }
        if gap.slope == zero() {
            return range.is_bounded().then_some(Ordering::Equal);
        }
        let is_monotone = gap.slope.lo() >= 0.0 || gap.slope.hi() <= 0.0;
        let Some(order) = sign(gap.start) else {
            if !self.after {
                return gap.start.is_bounded().then_some(Ordering::Equal);
            }
            let is_clear = gap.stop.abs().lo() > CLEARANCE * (gap.stop.hi() - gap.stop.lo());
            return sign(gap.stop).filter(|_| is_clear && (is_monotone || self.is_sliver()));
        };
        // By the mean value theorem, the gap at a time `s` after the start is in `start + slope * s`.
        let from = Interval::point(self.start.hi());
        let elapsed = (Interval::point(self.end()) - from).hull(zero());
        if !self.after || !(gap.start + gap.slope * elapsed).has_zero() {
            return Some(order);
        }
        let turn = match sign(gap.slope) {
            Some(_) => from - gap.start / gap.slope,
            None if is_monotone && sign(gap.stop) == Some(order) => return Some(order),
            None if is_monotone && self.is_sliver() => Interval::new(from.lo(), self.stop),
            None => return None,
        };
        if is_close(self.start, turn) && turn.hi() - turn.lo() > BLUR * from.hi().max(1.0) {
            return None;
        }
        self.turn = self.turn.filter(|earlier| earlier.lo() <= turn.lo()).or(Some(turn));
        Some(order)
    }
}

/// Whether a `later` time may come within a sliver of `start`.
pub fn is_close(start: Interval, later: Interval) -> bool {
    later.lo() <= start.hi() + sliver(start.hi())
}
