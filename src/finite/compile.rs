//! Expression trees to a tape, with constants folded and equal sub-expressions shared.

use foldhash::HashMap;
use rug::{Float, Rational};

use super::tape::{Needs, Operation, Operator, Register, Tape};
use super::ties;
use crate::arith::Interval;
use crate::model::{Condition, Expr, Model, Relation, Target};

/// The double nearest to `value`.
pub fn nearest(value: &Rational) -> f64 {
    Float::with_val(53, value).to_f64()
}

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
        compiler.allocate(Needs { time: true, counts: false }, Interval::WHOLE, None);
        compiler
    }

    /// The finished tape.
    pub fn finish(self) -> Tape {
        self.tape
    }

    /// Adds `expr`, and gives the register of its value.
    pub fn expr(&mut self, expr: &Expr) -> Register {
        match expr {
            Expr::Number(value) => self.number(value.clone()),
            Expr::Time => 0,
            Expr::Pi | Expr::Parameter(_) | Expr::State(_) | Expr::Definition(_) | Expr::Variable(_) => self.name(expr),
            Expr::Floor(a) => {
                let mut argument = self.expr(a);
                if let Some(allowance) = ties::allowance(self.model, &[a]).filter(|_| self.reads_counts_alone(argument))
                {
                    let allowance = self.expr(&allowance);
                    argument = self.step(Operator::Add, [argument, allowance, allowance]);
                }
                self.step(Operator::Floor, [argument; 3])
            }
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
                match self.tape.rationals[condition as usize].as_ref().map(Rational::is_zero) {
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

    fn reads_counts_alone(&self, register: Register) -> bool {
        self.tape.needs[register as usize] == Needs { time: false, counts: true }
    }

    /// Adds a comparison in which doubles see the ties of whole counts, and gives the register of its truth.
    fn guard(&mut self, left: &Expr, relation: Relation, right: &Expr) -> Register {
        let needs = [left, right].map(|side| self.expr(side)).map(|side| self.tape.needs[side as usize]);
        let on_counts = needs.iter().any(|it| it.counts) && !needs.iter().any(|it| it.time);
        let moved = if on_counts { ties::moved(self.model, left, relation, right) } else { None };
        self.comparison(left, relation, moved.as_ref().unwrap_or(right))[0]
    }

    /// Adds a condition, and gives the register of its truth.
    pub fn condition(&mut self, condition: &Condition) -> Register {
        let (operator, empty, parts) = match condition {
            Condition::Compare(left, relation, right) => return self.guard(left, *relation, right),
            Condition::Not(inner) => (Operator::Sub, 1, std::slice::from_ref(&**inner)),
            Condition::All(parts) => (Operator::Min, 1, &parts[..]),
            Condition::Any(parts) => (Operator::Max, 0, &parts[..]),
        };
        let empty = self.number(Rational::from(empty));
        parts.iter().fold(empty, |sofar, part| {
            let part = self.condition(part);
            self.step(operator, [sofar, part, part])
        })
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
                let register = this.allocate(Needs { time: false, counts: true }, Interval::WHOLE, None);
                this.tape.inputs.push((state, register));
                register
            }
            Expr::Variable(variable) => {
                let sets = model.events.iter().flat_map(|event| &event.sets);
                let values =
                    sets.filter(|set| set.target == Target::Variable(variable)).map(|set| model.enclose(&set.value));
                let range = values.fold(model.parameters[model.variables[variable]].known.range, Interval::hull);
                let register = this.allocate(Needs { time: false, counts: true }, range, None);
                this.tape.variables.push((variable, register));
                register
            }
            _ => match model.exact(name) {
                Some(value) => this.number(value),
                None => this.allocate(Needs::default(), model.enclose(name), None),
            },
        })
    }

    fn number(&mut self, value: Rational) -> Register {
        let node = Node::Number(value.clone());
        self.shared(node, |this| this.allocate(Needs::default(), Interval::enclosing(&value), Some(value)))
    }

    fn step(&mut self, operator: Operator, operands: [Register; 3]) -> Register {
        let [a, b, _] = operands;
        let is = |register: Register, value: u8| self.tape.rationals[register as usize] == Some(value.into());
        match operator {
            Operator::Mul if is(a, 1) => return b,
            Operator::Mul | Operator::Div | Operator::Pow if is(b, 1) => return a,
            Operator::Pow if is(b, 2) && !self.tape.needs[a as usize].time => return self.step(Operator::Mul, [a; 3]),
            _ => {}
        }
        self.shared(Node::Step(operator, operands), |this| {
            let of = operands.map(|register| this.tape.needs[register as usize]);
            let needs = Needs { time: of.iter().any(|n| n.time), counts: of.iter().any(|n| n.counts) };
            let operation = Operation { operator, operands, result: this.allocate(needs, Interval::WHOLE, None) };
            if needs == Needs::default() {
                return this.fold(operation);
            }
            this.tape.operations.push(operation);
            operation.result
        })
    }

    /// Takes a step on constants now, instead of putting it on the tape.
    fn fold(&mut self, operation: Operation) -> Register {
        operation.enclose(&mut self.tape.ranges);
        operation.run(&mut self.tape.values);
        let range = self.tape.ranges[operation.result as usize];
        let point = || Rational::from_f64(range.lo()).filter(|_| range.lo() == range.hi());
        operation.exact(&self.tape.rationals).or_else(point).map_or(operation.result, |value| self.number(value))
    }

    fn shared(&mut self, node: Node, build: impl FnOnce(&mut Self) -> Register) -> Register {
        if let Some(&register) = self.known.get(&node) {
            return register;
        }
        let register = build(self);
        self.known.insert(node, register);
        register
    }

    fn allocate(&mut self, needs: Needs, range: Interval, exact: Option<Rational>) -> Register {
        self.tape.needs.push(needs);
        self.tape.values.push(exact.as_ref().map_or(middle(range), nearest));
        self.tape.ranges.push(range);
        self.tape.rationals.push(exact);
        (self.tape.needs.len() - 1) as Register
    }
}

/// Whether `rate` is shown to be positive somewhere although the state `empty` is empty.
///
/// The other amounts are tried at their starting values, and at small unequal ones.
pub fn is_positive_without(model: &Model, rate: &Expr, empty: usize) -> bool {
    let mut compiler = Compiler::new(model);
    let register = compiler.expr(rate) as usize;
    let tape = compiler.finish();
    let is_positive = |amount: &dyn Fn(usize) -> Interval, time: f64| {
        let amounts = |state| if state == empty { Interval::point(0.0) } else { amount(state) };
        tape.enclose(amounts, &[], 1.0, Interval::point(time))[register].lo() > 0.0
    };
    is_positive(&|state| model.enclose(&model.states[state].amount), 0.0)
        || [0.75, 1e6].into_iter().any(|time| is_positive(&|state| Interval::point(0.25 / (state + 2) as f64), time))
}
