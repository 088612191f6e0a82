//! The truth of a state formula during a run.
//!
//! Conditions on the population read the run's own counts. Inner `P` and `R` operators read the limit's timeline.

use foldhash::HashMap;
use rug::Rational;

use super::compile::Compiler;
use super::system::System;
use super::tape::{Register, Tape};
use crate::arith::Interval;
use crate::model::{Claim, Formula};
use crate::refine::{self, Settings, Timeline, Truth, Verdict};
use crate::syntax::Diagnostic;

/// Two sides that differ by less than this share of the largest number in a condition are compared exactly.
const CLOSE: f64 = 1e-6;
/// A condition that changes with time is left open on a stretch of this relative width round each change.
const SLIVER: f64 = 1e-12;

/// A state formula, compiled.
#[derive(Clone)]
pub enum Test {
    Constant(bool),
    In {
        agent: usize,
        state: usize,
    },
    /// The condition with this index.
    Population(usize),
    /// The inner formula with this index.
    Limit(usize),
    Not(Box<Test>),
    All(Vec<Test>),
    Any(Vec<Test>),
    Iff(Box<Test>, Box<Test>),
}

/// Each truth holds from the time before it, and up to but not at the time beside it.
type Stretches = Vec<(f64, Truth)>;

/// What the tests of one path formula refer to.
#[derive(Default)]
pub struct Atoms {
    /// A tape, and the registers of the comparison's truth and of its sides.
    conditions: Vec<(Tape, [Register; 3])>,
    limits: Vec<HashMap<Vec<usize>, Stretches>>,
}

/// Where and when inner formulas are needed.
pub struct Scope<'a> {
    /// The system.
    pub system: &'a System<'a>,
    /// The tagged agents' start states.
    pub from: &'a [usize],
    /// The first and last time at which a run may ask.
    pub span: (Rational, Rational),
    /// The demands on the limit's timelines.
    pub settings: &'a Settings,
}

impl Atoms {
    /// Compiles `formula`, and checks its inner operators in the limit.
    pub fn add(&mut self, formula: &Formula, scope: &Scope<'_>) -> Result<Test, Diagnostic> {
        let model = scope.system.model;
        let mut each = |parts: &[Formula]| parts.iter().map(|part| self.add(part, scope)).collect::<Result<_, _>>();
        Ok(match &formula.claim {
            Claim::Constant(holds) => Test::Constant(*holds),
            Claim::In { agent, state } => Test::In { agent: *agent, state: *state },
            Claim::And(parts) => Test::All(each(parts)?),
            Claim::Or(parts) => Test::Any(each(parts)?),
            Claim::Not(inner) => Test::Not(Box::new(self.add(inner, scope)?)),
            Claim::Iff(a, b) => Test::Iff(Box::new(self.add(a, scope)?), Box::new(self.add(b, scope)?)),
            Claim::Population(left, relation, right) => {
                let mut compiler = Compiler::new(model);
                let registers = compiler.comparison(left, *relation, right);
                self.conditions.push((compiler.finish(), registers));
                Test::Population(self.conditions.len() - 1)
            }
            Claim::Threshold(..) => {
                let span = (&scope.span.0, &scope.span.1);
                let timelines = refine::timelines(model, formula, scope.from, span, scope.settings)?;
                self.limits.push(timelines.into_iter().map(|(state, line)| (state, stretches(&line))).collect());
                Test::Limit(self.limits.len() - 1)
            }
        })
    }

    /// Whether some test reads the limit's timeline.
    pub fn uses_limit(&self) -> bool {
        !self.limits.is_empty()
    }

    /// For each transition, whether it changes a count that some condition reads.
    pub fn disturbed_by(&self, system: &System<'_>) -> Vec<bool> {
        let mut read = vec![false; system.start.len()];
        self.conditions.iter().flat_map(|(tape, _)| &tape.inputs).for_each(|&(state, _)| read[state] = true);
        system.events.iter().map(|event| event.change.iter().any(|&(state, _)| read[state])).collect()
    }
}

/// Rounds a timeline to doubles. Each undecided piece grows, so that it holds both of its exact ends.
fn stretches(timeline: &Timeline) -> Stretches {
    let mut ends: Stretches = Vec::new();
    for piece in &timeline.pieces {
        let end = Interval::enclosing(&piece.time.hi);
        let (end, truth) = match piece.verdict {
            Verdict::True | Verdict::False => (end.lo(), Truth::from(piece.verdict == Verdict::True)),
            Verdict::Undecided | Verdict::Mixed => (end.hi().next_up(), Truth::Unknown),
        };
        ends.push((ends.last().map_or(end, |last| last.0.max(end)), truth));
    }
    if let Some(last) = ends.last_mut() {
        last.0 = f64::INFINITY;
    }
    ends
}

/// A run at one instant.
#[derive(Clone, Copy)]
pub struct Moment<'a> {
    /// The time.
    pub time: f64,
    /// The counts.
    pub counts: &'a [i64],
    /// The parameters that events set.
    pub variables: &'a [f64],
    /// The state of each tagged agent.
    pub agents: &'a [usize],
}

/// Evaluates tests for one thread.
pub struct Judge<'a> {
    atoms: &'a Atoms,
    size: f64,
    /// Each condition's registers, and how far ahead to try to settle it if it depends on the time.
    scratch: Vec<(Vec<f64>, f64)>,
}

impl<'a> Judge<'a> {
    /// A judge of the tests that `atoms` compiled.
    pub fn new(atoms: &'a Atoms, size: f64) -> Self {
        Self { atoms, size, scratch: atoms.conditions.iter().map(|(tape, _)| (tape.values.clone(), 1.0)).collect() }
    }

    /// Forgets the last run.
    pub fn reset(&mut self) {
        self.scratch.iter_mut().for_each(|(_, reach)| *reach = 1.0);
    }

    /// The truth of `test`. Lowers `until` to a later time before which only a transition or an event can change it.
    pub fn truth(&mut self, test: &Test, now: Moment<'_>, until: &mut f64) -> Truth {
        match test {
            Test::Constant(holds) => Truth::from(*holds),
            Test::In { agent, state } => Truth::from(now.agents[*agent] == *state),
            Test::Not(inner) => !self.truth(inner, now, until),
            Test::All(parts) => self.combine(parts, Truth::False, now, until),
            Test::Any(parts) => self.combine(parts, Truth::True, now, until),
            Test::Iff(a, b) => self.truth(a, now, until).iff(self.truth(b, now, until)),
            Test::Population(index) => match &self.atoms.conditions[*index] {
                (tape, [truth, ..]) if tape.needs[*truth as usize].time => self.timed(*index, now, until),
                _ => self.steady(*index, now),
            },
            Test::Limit(index) => {
                let stretches = self.atoms.limits[*index].get(now.agents).map_or(&[][..], Vec::as_slice);
                let current = stretches.get(stretches.partition_point(|&(end, _)| end <= now.time));
                let &(end, truth) = current.unwrap_or(&(f64::INFINITY, Truth::Unknown));
                *until = until.min(end);
                truth
            }
        }
    }

    /// "And" if one false part is `decisive`, and "or" if one true part is.
    fn combine(&mut self, parts: &[Test], decisive: Truth, now: Moment<'_>, until: &mut f64) -> Truth {
        let mut sofar = !decisive;
        for part in parts {
            match self.truth(part, now, until) {
                Truth::Unknown => sofar = Truth::Unknown,
                truth if truth == decisive => return decisive,
                _ => {}
            }
        }
        sofar
    }

    /// A condition on the counts alone. Ties such as `I > 0.25` at 25 of 100 are common, and are settled exactly.
    fn steady(&mut self, index: usize, now: Moment<'_>) -> Truth {
        let (tape, [truth, left, right]) = &self.atoms.conditions[index];
        let values = &mut self.scratch[index].0;
        tape.run(now.counts, now.variables, self.size, 0.0, values);
        let scale = values.iter().fold(0.0, |scale, value| value.abs().max(scale));
        if (values[*left as usize] - values[*right as usize]).abs() > CLOSE * scale {
            return Truth::from(values[*truth as usize] == 1.0);
        }
        match tape.exact(now.counts, now.variables, self.size, *truth) {
            Some(exact) => Truth::from(!exact.is_zero()),
            None => self.throughout(index, now, now.time),
        }
    }

    /// A condition that also reads the time: halves a stretch from now until intervals settle it there.
    fn timed(&mut self, index: usize, now: Moment<'_>, until: &mut f64) -> Truth {
        let sliver = (now.time * SLIVER).max(SLIVER * SLIVER);
        let mut reach = (2.0 * self.scratch[index].1).clamp(sliver, f64::MAX / 4.0);
        let mut truth = self.throughout(index, now, now.time + reach);
        if truth == Truth::Unknown && self.throughout(index, now, now.time) == Truth::Unknown {
            // Open even at this instant, perhaps for good: let the open stretches grow, but start them small.
            reach = reach.min(sliver.max(now.time / 1024.0));
        } else {
            while truth == Truth::Unknown && reach > sliver {
                reach /= 2.0;
                truth = self.throughout(index, now, now.time + reach);
            }
        }
        self.scratch[index].1 = reach;
        *until = until.min(now.time + reach);
        truth
    }

    /// The truth of a condition from now to `end`, with the counts as they are.
    fn throughout(&self, index: usize, now: Moment<'_>, end: f64) -> Truth {
        let (tape, [truth, ..]) = &self.atoms.conditions[index];
        let count = |state: usize| Interval::point(now.counts[state] as f64);
        let range = tape.enclose(count, now.variables, self.size, Interval::new(now.time, end))[*truth as usize];
        if range.lo() == range.hi() { Truth::from(range.lo() == 1.0) } else { Truth::Unknown }
    }
}
