//! Exact values, and exact lines in the time.

use foldhash::HashMap;
use rug::Rational;

use super::Automaton;
use crate::model::constants::{self, affordable};
use crate::symbolic::{Id, Node};

/// The function `offset + slope * t`.
#[derive(Clone, Debug)]
pub struct Line {
    /// Its value at time 0.
    pub offset: Rational,
    /// Its derivative.
    pub slope: Rational,
}

impl Line {
    fn level(offset: Rational) -> Self {
        Self { offset, slope: Rational::new() }
    }

    fn constant(self) -> Option<Rational> {
        self.slope.is_zero().then_some(self.offset)
    }

    fn times(self, factor: &Rational) -> Self {
        Self { offset: self.offset * factor, slope: self.slope * factor }
    }

    /// The time at which it meets a `level`, unless it is flat.
    pub fn meets(&self, level: i64) -> Option<Rational> {
        (!self.slope.is_zero()).then(|| (Rational::from(level) - &self.offset) / &self.slope)
    }
}

struct Reader<'a> {
    automaton: &'a Automaton,
    time: Option<&'a Rational>,
    slots: &'a dyn Fn(usize) -> Option<Rational>,
    done: HashMap<Id, Option<Line>>,
}

impl Automaton {
    /// The node as an exact line in the time, given the `slots` that are exact constants.
    pub fn line(&self, id: Id, slots: &dyn Fn(usize) -> Option<Rational>) -> Option<Line> {
        Reader { automaton: self, time: None, slots, done: HashMap::default() }.line(id)
    }

    /// The node's exact value, given the `slots` that are exact, and the `time` if that is.
    pub fn exact(
        &self,
        id: Id,
        time: Option<&Rational>,
        slots: &dyn Fn(usize) -> Option<Rational>,
    ) -> Option<Rational> {
        Reader { automaton: self, time, slots, done: HashMap::default() }.number(id)
    }
}

impl Reader<'_> {
    fn number(&mut self, id: Id) -> Option<Rational> {
        self.line(id)?.constant()
    }

    fn line(&mut self, id: Id) -> Option<Line> {
        if let Some(known) = self.done.get(&id) {
            return known.clone();
        }
        let short = |line: Line| Some(Line { offset: affordable(line.offset)?, slope: affordable(line.slope)? });
        let line = self.compute(id).and_then(short);
        self.done.insert(id, line.clone());
        line
    }

    fn compute(&mut self, id: Id) -> Option<Line> {
        let automaton = self.automaton;
        Some(match automaton.graph[id] {
            Node::Number(ref value) => Line::level(value.clone()),
            Node::Time => self.time.cloned().map_or(Line { offset: 0.into(), slope: 1.into() }, Line::level),
            Node::Clock(ref at) => Line::level((self.time?.cmp(at) as i8).into()),
            Node::State(state) => Line::level((self.slots)(automaton.slot(state))?),
            Node::Linear(ref constant, ref terms) => {
                let mut sum = Line::level(constant.clone());
                for (term, weight) in terms {
                    let term = self.line(*term)?.times(weight);
                    sum = Line { offset: sum.offset + term.offset, slope: sum.slope + term.slope };
                }
                sum
            }
            Node::Mul(a, b) => match self.number(a) {
                Some(factor) => self.line(b)?.times(&factor),
                None => self.line(a)?.times(&self.number(b)?),
            },
            Node::Div(a, b) => self.line(a)?.times(&self.number(b).filter(|b| !b.is_zero())?.recip()),
            Node::Pow(a, b) => Line::level(constants::power(&self.number(a)?, &self.number(b)?)?),
            Node::Apply(function, a) => Line::level(constants::apply(function, &self.number(a)?)?),
            Node::Min { a, b, .. } => Line::level(self.number(a)?.min(self.number(b)?)),
            Node::Select { gap, tie, a, b } => {
                let gap = self.number(gap)?;
                let first = if gap.is_zero() { tie? } else { gap.is_negative() };
                self.line(if first { a } else { b })?
            }
            Node::Needs(a) => self.line(a).map(|_| Line::level(Rational::new()))?,
            _ => return None,
        })
    }
}
