//! The truth of a state formula during a run.
//!
//! Conditions on the population read the run's own counts. Inner `P` and `R` operators read the limit's timeline.

use foldhash::HashMap;
use rug::Rational;

use super::compile::Compiler;
use super::instant::Instant;
use super::registers::{Registers, Scene};
use super::system::System;
use super::tape::{Register, Tape};
use super::watch::Watch;
use crate::arith::Interval;
use crate::model::{Claim, Formula};
use crate::refine::{self, Settings, Timeline, Truth, Verdict};
use crate::syntax::Diagnostic;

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

/// Each truth holds from the instant before it, and up to but not at the instant beside it.
type Stretches = Vec<(Instant, Truth)>;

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
    /// The first time at which a run may ask, and the last if there is one.
    pub span: (Rational, Option<Rational>),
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
                let span =
                    (&scope.span.0, scope.span.1.as_ref().expect("a path with no latest time asks only about states"));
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

/// The stretches of a timeline. It does not say which of two pieces has the instant between them, so that is unknown
/// unless it is a piece of its own.
fn stretches(timeline: &Timeline) -> Stretches {
    let mut ends: Stretches = Vec::new();
    let mut after_open_piece = false;
    for piece in &timeline.pieces {
        let truth = match piece.verdict {
            Verdict::True | Verdict::False => Truth::from(piece.verdict == Verdict::True),
            Verdict::Undecided | Verdict::Mixed => Truth::Unknown,
        };
        let [start, end] = [&piece.time.lo, &piece.time.hi]
            .map(|time| time.finite().cloned().map_or(Instant::NEVER, Instant::exactly));
        let is_open = start < end;
        ends.extend((is_open && after_open_piece).then(|| (start.just_after(), Truth::Unknown)));
        ends.push((if is_open { end } else { end.just_after() }, truth));
        after_open_piece = is_open;
    }
    if let Some(last) = ends.last_mut() {
        last.0 = Instant::NEVER;
    }
    ends
}

/// A run at one instant.
#[derive(Clone, Copy)]
pub struct Moment<'a> {
    /// The time and the population.
    pub scene: Scene<'a>,
    /// The state of each tagged agent.
    pub agents: &'a [usize],
}

/// One thread's room to read one comparison.
struct Reader<'a> {
    registers: Registers<'a>,
    ranges: Vec<Interval>,
    watch: Option<Watch>,
}

/// Evaluates tests for one thread.
pub struct Judge<'a> {
    atoms: &'a Atoms,
    readers: Vec<Reader<'a>>,
}

impl<'a> Judge<'a> {
    /// A judge of the tests that `atoms` compiled.
    pub fn new(atoms: &'a Atoms, size: f64) -> Self {
        let reader = |(tape, [truth, ..]): &'a (Tape, [Register; 3])| Reader {
            registers: Registers::new(tape, size),
            ranges: tape.ranges.clone(),
            watch: Watch::new(tape, *truth),
        };
        Self { atoms, readers: atoms.conditions.iter().map(reader).collect() }
    }

    /// Forgets the last run.
    pub fn reset(&mut self) {
        self.readers.iter_mut().flat_map(|reader| &mut reader.watch).for_each(Watch::reset);
    }

    /// The truth of `test`. Lowers `until` to a later instant before which only a transition or an event can change it.
    pub fn truth(&mut self, test: &Test, now: Moment<'_>, until: &mut Instant) -> Truth {
        match test {
            Test::Constant(holds) => Truth::from(*holds),
            Test::In { agent, state } => Truth::from(now.agents[*agent] == *state),
            Test::Not(inner) => !self.truth(inner, now, until),
            Test::All(parts) => self.combine(parts, Truth::False, now, until),
            Test::Any(parts) => self.combine(parts, Truth::True, now, until),
            Test::Iff(a, b) => self.truth(a, now, until).iff(self.truth(b, now, until)),
            Test::Population(index) => self.compare(*index, now.scene, until),
            Test::Limit(index) => {
                let stretches = self.atoms.limits[*index].get(now.agents).map_or(&[][..], Vec::as_slice);
                let current = stretches.get(stretches.partition_point(|(end, _)| end <= now.scene.time));
                current.map_or(Truth::Unknown, |(end, truth)| {
                    until.lower_to(end);
                    *truth
                })
            }
        }
    }

    /// "And" if one false part is `decisive`, and "or" if one true part is.
    fn combine(&mut self, parts: &[Test], decisive: Truth, now: Moment<'_>, until: &mut Instant) -> Truth {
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

    /// A comparison is unknown where a side has no finite value, or where irrational sides cannot be told apart.
    fn compare(&mut self, index: usize, scene: Scene<'_>, until: &mut Instant) -> Truth {
        let Reader { registers, ranges, watch } = &mut self.readers[index];
        let known = |truth: f64, sure: bool| if sure { Truth::from(truth == 1.0) } else { Truth::Unknown };
        registers.run(scene);
        let [truth, left, right] = self.atoms.conditions[index].1.map(|register| registers.get(register));
        let at_instant = known(truth, !registers.guessed && left.is_finite() && right.is_finite());
        let Some(watch) = watch else { return at_instant };
        let stretch = watch.ahead(registers, ranges, scene);
        let afterwards = known(stretch.truth, !stretch.is_open);
        if scene.time.after || afterwards == at_instant {
            until.lower_to(&stretch.until);
            return afterwards;
        }
        until.lower_to(&scene.time.just_after());
        at_instant
    }
}
