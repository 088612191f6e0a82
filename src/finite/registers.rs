//! Runs a tape in doubles, and still gets every comparison, every `floor` and every sign right.
//!
//! Whole counts often meet a threshold exactly, where doubles make `0.1 + 0.2 > 0.3` true. So each step that a decision
//! hangs on carries a bound on its rounding error, and one that the bound leaves in doubt is taken again in fractions.
//! Geometers call this a floating-point filter. Irrational numbers that intervals cannot part count as equal.

use foldhash::HashMap;
use rug::Rational;

use super::instant::Instant;
use super::number::{Ball, Number, Value};
use super::operator::Operator;
use super::tape::{Operation, Register, Source, TIME, Tape};
use crate::arith::Interval;

/// The most counts that the keys of all remembered results may hold together.
const MEMORY: usize = 1 << 18;

/// What expressions read of a run.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub time: &'a Instant,
    /// The number of agents in each state.
    pub counts: &'a [i64],
    /// The parameters that events set.
    pub variables: &'a [Value],
}

/// The result of a step that doubles left in doubt.
#[derive(Clone, Copy)]
struct Resolved {
    ball: Ball,
    /// Whether it was left in doubt by intervals too.
    guessed: bool,
}

/// The results of one step that reads nothing but counts. A run that chatters on a level meets the same ones often.
struct Memo {
    states: Vec<usize>,
    results: HashMap<Vec<i64>, Resolved>,
}

/// The values of a tape's nodes.
pub struct Registers<'a> {
    pub tape: &'a Tape,
    size: f64,
    /// The error of a step that is not tracked stays 0.
    balls: Vec<Ball>,
    /// Whether some step since the last [`Self::run`] took irrational numbers for equal, or had no exact value.
    pub guessed: bool,
    memos: HashMap<Register, Option<Memo>>,
    remembered: usize,
    key: Vec<i64>,
}

impl<'a> Registers<'a> {
    /// Room for the values of `tape` in a population of this `size`.
    pub fn new(tape: &'a Tape, size: f64) -> Self {
        let (memos, key) = Default::default();
        Self { tape, size, balls: tape.balls.clone(), guessed: false, memos, remembered: 0, key }
    }

    /// A register in doubles.
    #[inline(always)]
    pub fn get(&self, register: Register) -> f64 {
        self.balls[register as usize].value
    }

    /// Encloses a register that is tracked. Any other is taken as it stands.
    #[inline]
    pub fn range(&self, register: Register) -> Interval {
        self.balls[register as usize].range()
    }

    /// Sets the register of an amount.
    #[inline]
    pub fn set_count(&mut self, register: Register, count: i64) {
        let amount = count as f64 / self.size;
        // An amount of 21 bits that was not the quotient itself would be `2^-21 / size` of it away, which is no rounding.
        let is_exact = (self.size == 1.0) | ((amount.to_bits() as u32 == 0) & (self.size <= 1e9));
        self.balls[register as usize] = if is_exact { Ball::exact(amount) } else { Ball::rounded(amount) };
    }

    /// Gives an exact value to a register, until its step is next taken.
    pub fn set(&mut self, register: Register, value: f64) {
        self.balls[register as usize] = Ball::exact(value);
    }

    /// Evaluates every node.
    pub fn run(&mut self, scene: Scene<'_>) {
        let tape = self.tape;
        self.guessed = false;
        tape.inputs.iter().for_each(|&(state, register)| self.set_count(register, scene.counts[state]));
        for &(variable, register) in &tape.variables {
            self.balls[register as usize] = scene.variables[variable].ball;
        }
        self.run_at(&tape.operations, scene);
    }

    /// Moves to the time of the `scene`, and takes the `steps`.
    #[inline]
    pub fn run_at(&mut self, steps: &[Operation], scene: Scene<'_>) {
        self.balls[TIME as usize] = scene.time.ball();
        self.take(steps, scene);
    }

    /// Takes the `steps`. All else that they read must be as in the `scene`.
    #[inline(always)]
    pub fn take(&mut self, steps: &[Operation], scene: Scene<'_>) {
        for step in steps {
            let [a, b, c] = step.operands;
            let value = step.operator.run(self.get(a), self.get(b), || self.get(c));
            self.balls[step.result as usize].value = value;
            if step.tracked {
                self.track(step, value, &scene);
            }
        }
    }

    #[inline(never)]
    fn track(&mut self, step: &Operation, value: f64, scene: &Scene<'_>) {
        let operands = step.operands.map(|operand| self.balls[operand as usize]);
        self.balls[step.result as usize] = match step.operator.error(operands, value) {
            Some(error) => Ball { value, error },
            None => {
                let Resolved { ball, guessed } = self.recall(step, *scene);
                self.guessed |= guessed;
                ball
            }
        };
    }

    /// Resolves a step, unless that has been done for the same counts.
    fn recall(&mut self, step: &Operation, scene: Scene<'_>) -> Resolved {
        let tape = self.tape;
        let Some(memo) = self.memos.entry(step.result).or_insert_with(|| Memo::new(tape, step.result)) else {
            return self.resolve(step, scene);
        };
        self.key.clear();
        self.key.extend(memo.states.iter().map(|&state| scene.counts[state]));
        if let Some(&resolved) = memo.results.get(&self.key) {
            return resolved;
        }
        let resolved = self.resolve(step, scene);
        self.remembered += self.key.len();
        if self.remembered > MEMORY {
            (self.memos, self.remembered) = Default::default();
        } else if let Some(Some(memo)) = self.memos.get_mut(&step.result) {
            memo.results.insert(self.key.clone(), resolved);
        }
        resolved
    }

    /// Takes a step in fractions, or where there are none in intervals.
    fn resolve(&self, step: &Operation, scene: Scene<'_>) -> Resolved {
        let mut known = HashMap::default();
        let operands = step.operands.map(|operand| self.recompute(operand, scene, &mut known));
        let result = step.operator.exact(operands.each_ref());
        let guess = |value: f64| Resolved { ball: Ball::exact(value), guessed: true };
        let Number::About(range) = result else { return Resolved { ball: result.ball(), guessed: false } };
        match step.operator {
            _ if !range.is_bounded() || !operands.iter().all(|it| it.range().is_bounded()) => {
                guess(self.get(step.result))
            }
            Operator::Less => guess(0.0),
            Operator::AtMost | Operator::Floor => guess(range.hi()),
            _ if range.has_zero() => guess(0.0),
            _ => Resolved { ball: result.ball(), guessed: false },
        }
    }

    /// The number in a register that is tracked.
    pub fn number(&self, register: Register, scene: Scene<'_>) -> Number {
        self.recompute(register, scene, &mut HashMap::default())
    }

    fn recompute(&self, register: Register, scene: Scene<'_>, known: &mut HashMap<Register, Number>) -> Number {
        let Ball { value, error } = self.balls[register as usize];
        // That includes every decision that has been taken.
        if error == 0.0 {
            return Number::within(Interval::point(value));
        }
        let step = match &self.tape.sources[register as usize] {
            Source::Time => return Number::Exact(scene.time.rational()),
            Source::Constant(number) => return number.clone(),
            Source::Amount(state) => return Number::Exact(Rational::from((scene.counts[*state], self.size as u64))),
            Source::Variable(variable) => return scene.variables[*variable].number.clone(),
            Source::Step(index) => &self.tape.operations[*index],
        };
        if let Some(number) = known.get(&register) {
            return number.clone();
        }
        let number = match (step.operator, step.operands) {
            (Operator::Select, [truth, a, b]) => {
                self.recompute(if self.get(truth) == 1.0 { a } else { b }, scene, known)
            }
            (operator, operands) => operator.exact(operands.map(|it| self.recompute(it, scene, known)).each_ref()),
        };
        known.insert(register, number.clone());
        number
    }
}

impl Memo {
    /// An empty one, unless the register reads the time or a parameter that events set.
    fn new(tape: &Tape, register: Register) -> Option<Self> {
        let mut states = Vec::new();
        for register in tape.cone(register, |_| true) {
            match tape.sources[register as usize] {
                Source::Time | Source::Variable(_) => return None,
                Source::Amount(state) => states.push(state),
                Source::Constant(_) | Source::Step(_) => {}
            }
        }
        Some(Self { states, results: HashMap::default() })
    }
}
