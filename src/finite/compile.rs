//! Expression trees to a tape, with constants folded and equal sub-expressions shared.

use foldhash::HashMap;
use rug::Rational;

use super::number::{Ball, Number, nearest};
use super::operator::Operator;
use super::tape::{Needs, Operation, Register, Source, TIME, Tape};
use crate::arith::{Function, Interval};
use crate::model::{Condition, Expr, Model, Relation, Target};

/// The value of a constant expression: exact where it is rational, and to double precision otherwise.
pub fn rational(model: &Model, constant: &Expr) -> Option<Rational> {
    model.exact(constant).or_else(|| Rational::from_f64(middle(model.enclose(constant))))
}

/// The value of a constant expression in doubles; NaN if it has none.
pub fn double(model: &Model, constant: &Expr) -> f64 {
    rational(model, constant).map_or(f64::NAN, |value| nearest(&value))
}

/// Whether the middle of `range` can stand for the constant in it. The bound is far above what rounding leaves, and
/// far below the error of a simulation.
pub fn is_sharp(range: Interval) -> bool {
    range.is_bounded() && range.hi() - range.lo() <= 1e-9 * range.mag().max(1e-3)
}

fn middle(range: Interval) -> f64 {
    range.lo().midpoint(range.hi())
}

const COUNTED: Needs = Needs { time: false, counts: true };

#[derive(PartialEq, Eq, Hash)]
enum Node {
    Number(Rational),
    /// A parameter, a definition, a state or pi.
    Name(Expr),
    Step(Operator, [Register; 3]),
}

/// Builds one tape from expressions of one model.
pub struct Compiler<'a> {
    model: &'a Model,
    tape: Tape,
    known: HashMap<Node, Register>,
}

impl<'a> Compiler<'a> {
    /// A tape that holds only the time.
    pub fn new(model: &'a Model) -> Self {
        let mut compiler = Self { model, tape: Tape::default(), known: HashMap::default() };
        compiler.allocate(Source::Time, Needs { time: true, counts: false }, Interval::WHOLE, true);
        compiler
    }

    /// The finished tape, on which all that a tracked step reads is tracked too.
    pub fn finish(mut self) -> Tape {
        for index in (0..self.tape.operations.len()).rev() {
            if let Operation { operands, tracked: true, .. } = self.tape.operations[index] {
                operands.into_iter().for_each(|operand| self.track(operand));
            }
        }
        self.tape
    }

    fn track(&mut self, register: Register) {
        if let Source::Step(index) = self.tape.sources[register as usize] {
            self.tape.operations[index].tracked = true;
        }
    }

    /// Adds `expr` so that its exact value can be had, and gives its register.
    pub fn exact(&mut self, expr: &Expr) -> Register {
        let register = self.expr(expr);
        self.track(register);
        register
    }

    /// Adds `expr`, and gives the register of its value.
    pub fn expr(&mut self, expr: &Expr) -> Register {
        match expr {
            Expr::Number(value) => self.number(value.clone()),
            Expr::Time => TIME,
            Expr::Pi | Expr::Parameter(_) | Expr::State(_) | Expr::Definition(_) | Expr::Variable(_) => self.name(expr),
            Expr::Floor(a) => self.unary(Operator::Floor, a),
            Expr::Neg(a) => {
                let (zero, a) = (self.number(Rational::new()), self.expr(a));
                self.step(Operator::Sub, [zero, a, a])
            }
            Expr::Sum(terms) => self.sum(terms),
            Expr::Mul(a, b) => self.binary(Operator::Mul, a, b),
            Expr::Div(a, b) => self.binary(Operator::Div, a, b),
            Expr::Pow(a, b) => self.binary(Operator::Pow, a, b),
            Expr::Min(a, b) => self.binary(Operator::Min, a, b),
            Expr::Max(a, b) => self.binary(Operator::Max, a, b),
            Expr::Abs(a) => self.unary(Operator::Abs, a),
            Expr::Apply(function, a) => self.unary(Operator::Apply(*function), a),
            Expr::Switch(condition, a, b) => {
                let condition = self.condition(condition);
                match self.tape.constant(condition).and_then(Number::exact).map(Rational::is_zero) {
                    Some(false) => self.expr(a),
                    Some(true) => self.expr(b),
                    None => {
                        let operands = [condition, self.expr(a), self.expr(b)];
                        self.step(Operator::Select, operands)
                    }
                }
            }
        }
    }

    /// Adds a comparison, and gives the registers of its truth and of its two sides.
    pub fn comparison(&mut self, left: &Expr, relation: Relation, right: &Expr) -> [Register; 3] {
        let (left, right) = (self.expr(left), self.expr(right));
        let (operator, a, b) = match relation {
            Relation::Less => (Operator::Less, left, right),
            Relation::AtMost => (Operator::AtMost, left, right),
            Relation::Greater => (Operator::Less, right, left),
            Relation::AtLeast => (Operator::AtMost, right, left),
        };
        [self.step(operator, [a, b, b]), a, b]
    }

    /// Adds a condition, and gives the register of its truth.
    pub fn condition(&mut self, condition: &Condition) -> Register {
        let (operator, parts) = match condition {
            Condition::Compare(left, relation, right) => return self.comparison(left, *relation, right)[0],
            Condition::Not(inner) => {
                let inner = self.condition(inner);
                return self.step(Operator::Not, [inner; 3]);
            }
            Condition::All(parts) => (Operator::And, parts),
            Condition::Any(parts) => (Operator::Or, parts),
        };
        let parts = parts.iter().map(|part| self.condition(part)).collect();
        self.join(operator, parts)
    }

    /// Joins the truths in `parts` by "and" or by "or".
    pub fn join(&mut self, operator: Operator, parts: Vec<Register>) -> Register {
        let whole = parts.into_iter().reduce(|sofar, part| self.step(operator, [sofar, part, part]));
        whole.unwrap_or_else(|| self.number(Rational::from(operator == Operator::And)))
    }

    /// Adds a truth that intervals take to be either.
    pub fn open_truth(&mut self) -> Register {
        self.constant(Number::About(Interval::new(0.0, 1.0)))
    }

    /// A balanced tree, so that a change of one term costs the logarithm of their number.
    fn sum(&mut self, terms: &[Expr]) -> Register {
        let (operator, left, right) = match terms {
            [] => return self.number(Rational::new()),
            [only] => return self.expr(only),
            [first, Expr::Neg(second)] => (Operator::Sub, self.expr(first), self.expr(second)),
            _ => {
                let (left, right) = terms.split_at(terms.len() / 2);
                (Operator::Add, self.sum(left), self.sum(right))
            }
        };
        self.step(operator, [left, right, right])
    }

    fn unary(&mut self, operator: Operator, a: &Expr) -> Register {
        let a = self.expr(a);
        self.step(operator, [a; 3])
    }

    fn binary(&mut self, operator: Operator, a: &Expr, b: &Expr) -> Register {
        let (a, b) = (self.expr(a), self.expr(b));
        self.step(operator, [a, b, b])
    }

    fn name(&mut self, name: &Expr) -> Register {
        let model = self.model;
        self.shared(Node::Name(name.clone()), |this| match *name {
            Expr::Definition(index) => this.expr(&model.definitions[index].value),
            Expr::State(state) => {
                let register = this.allocate(Source::Amount(state), COUNTED, Interval::WHOLE, true);
                this.tape.inputs.push((state, register));
                register
            }
            Expr::Variable(variable) => {
                let sets = model.events.iter().flat_map(|event| &event.sets);
                let values =
                    sets.filter(|set| set.target == Target::Variable(variable)).map(|set| model.enclose(&set.value));
                let range = values.fold(model.parameters[model.variables[variable]].known.range, Interval::hull);
                let register = this.allocate(Source::Variable(variable), COUNTED, range, range.lo() >= 0.0);
                this.tape.variables.push((variable, register));
                register
            }
            _ => match model.known(name).into() {
                Number::Exact(value) => this.number(value),
                number => this.constant(number),
            },
        })
    }

    fn number(&mut self, value: Rational) -> Register {
        let node = Node::Number(value.clone());
        self.shared(node, |this| this.constant(Number::Exact(value)))
    }

    fn constant(&mut self, number: Number) -> Register {
        let range = number.range();
        self.allocate(Source::Constant(number), Needs::default(), range, range.lo() >= 0.0)
    }

    /// Adds one operation, and gives the register of its result.
    pub fn step(&mut self, operator: Operator, operands: [Register; 3]) -> Register {
        let [a, b, _] = operands;
        let is = |register: Register, value: u8| self.tape.constant(register) == Some(&Number::Exact(value.into()));
        match operator {
            Operator::Mul if is(a, 1) => return b,
            Operator::Mul | Operator::Div | Operator::Pow if is(b, 1) => return a,
            Operator::Pow if is(b, 2) && !self.tape.needs[a as usize].time => return self.step(Operator::Mul, [a; 3]),
            _ => {}
        }
        let (unsigned, delicate) = self.signs(operator, operands, is(a, 0));
        self.shared(Node::Step(operator, operands), |this| {
            if let Some(register) = this.fold(operator, operands) {
                return register;
            }
            let of = operands.map(|register| this.tape.needs[register as usize]);
            let needs = Needs { time: of.iter().any(|n| n.time), counts: of.iter().any(|n| n.counts) };
            let result = this.allocate(Source::Step(this.tape.operations.len()), needs, Interval::WHOLE, unsigned);
            this.tape.operations.push(Operation { operator, operands, result, tracked: delicate });
            result
        })
    }

    /// Whether a step is never negative, and whether rounding may change its sign or what it decides.
    fn signs(&self, operator: Operator, operands: [Register; 3], first_is_zero: bool) -> (bool, bool) {
        let [a, b, c] = operands.map(|register| self.tape.unsigned[register as usize]);
        match operator {
            Operator::Add => (a && b, !(a && b)),
            Operator::Sub => (false, !first_is_zero),
            Operator::Mul | Operator::Div | Operator::Min => (a && b, false),
            Operator::Max => (a || b, false),
            Operator::Pow => (a, !a && self.tape.constant(operands[1]).is_none()),
            Operator::Select => (b && c, false),
            Operator::Floor => (a, true),
            Operator::Less | Operator::AtMost => (true, true),
            Operator::Apply(Function::Ln | Function::Sin | Function::Cos) => (false, true),
            Operator::Apply(Function::Tanh) => (a, false),
            Operator::Apply(Function::Exp | Function::Sqrt | Function::Logistic) => (true, false),
            Operator::Abs | Operator::Not | Operator::And | Operator::Or => (true, false),
        }
    }

    /// Takes a step on constants now, unless it is a decision that stays open or it may have no value.
    fn fold(&mut self, operator: Operator, operands: [Register; 3]) -> Option<Register> {
        let [a, b, c] = operands.map(|register| self.tape.constant(register));
        match operator.exact([a?, b?, c?]) {
            Number::Exact(value) => Some(self.number(value)),
            Number::About(range) if operator.decides() || !range.is_bounded() => None,
            number => Some(self.constant(number)),
        }
    }

    fn shared(&mut self, node: Node, build: impl FnOnce(&mut Self) -> Register) -> Register {
        if let Some(&register) = self.known.get(&node) {
            return register;
        }
        let register = build(self);
        self.known.insert(node, register);
        register
    }

    fn allocate(&mut self, source: Source, needs: Needs, range: Interval, unsigned: bool) -> Register {
        self.tape.balls.push(if let Source::Constant(number) = &source { number.ball() } else { Ball::exact(0.0) });
        self.tape.sources.push(source);
        self.tape.needs.push(needs);
        self.tape.ranges.push(range);
        self.tape.unsigned.push(unsigned);
        (self.tape.needs.len() - 1) as Register
    }
}

/// Whether `rate` is shown to be positive somewhere although the states `empty` are empty.
///
/// The other amounts are tried at their starting values, and at small unequal ones.
pub fn is_positive_without(model: &Model, rate: &Expr, empty: &[usize]) -> bool {
    let mut compiler = Compiler::new(model);
    let register = compiler.expr(rate) as usize;
    let tape = compiler.finish();
    let is_positive = |amount: &dyn Fn(usize) -> Interval, time: f64| {
        let amounts = |state| if empty.contains(&state) { Interval::point(0.0) } else { amount(state) };
        tape.enclose(amounts, Interval::point(time))[register].lo() > 0.0
    };
    is_positive(&|state| model.enclose(&model.states[state].amount), 0.0)
        || [0.75, 1e6].into_iter().any(|time| is_positive(&|state| Interval::point(0.25 / (state + 2) as f64), time))
}
