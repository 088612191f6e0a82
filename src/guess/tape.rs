//! The fluid equation at all the nodes of a step at once, in plain floating point.

use rug::Rational;

use super::System;
use crate::arith::{Function, Pattern, Real, Scalar};
use crate::symbolic::{Fluid, Id, Node};

/// An operation on registers, each of which holds a value for every node of the step.
enum Instruction<F> {
    Constant,
    Time,
    Clock(Rational),
    State(usize),
    Linear(F, Vec<(usize, F)>),
    Mul(usize, usize),
    Div(usize, usize),
    /// A quotient that is 0 where its divisor is.
    Portion(usize, usize),
    Pow(usize, usize),
    Apply(Function, usize),
    /// The gap's node and register, and the registers to take where it is negative and where it is not.
    Pick(Id, [usize; 3]),
}

/// A flat list of operations, of which the one at index `i` writes register `i`.
struct Tape<F> {
    operations: Vec<Instruction<F>>,
    registers: Vec<F>,
    results: Vec<usize>,
    nodes: usize,
}

impl<F: Real> Tape<F> {
    fn new(fluid: &Fluid, constant: &dyn Fn(Id) -> F, roots: Vec<Id>, nodes: usize) -> Self {
        let (graph, mut register) = (&fluid.graph, vec![0; fluid.graph.size()]);
        let (mut operations, mut registers) = (Vec::new(), Vec::new());
        for id in graph.below(roots.iter().copied()) {
            register[id] = operations.len();
            let value = if graph.is_constant(id) { constant(id) } else { F::zero() };
            registers.extend(std::iter::repeat_n(value, nodes));
            operations.push(match graph[id] {
                _ if graph.is_constant(id) => Instruction::Constant,
                Node::Time => Instruction::Time,
                Node::Clock(ref time) => Instruction::Clock(time.clone()),
                Node::State(state) => fluid.place[state].map_or(Instruction::Constant, Instruction::State),
                Node::Linear(ref constant, ref terms) => Instruction::Linear(
                    near(constant),
                    terms.iter().map(|(term, by)| (register[*term], near(by))).collect(),
                ),
                Node::Mul(a, b) => Instruction::Mul(register[a], register[b]),
                Node::Div(a, b) => Instruction::Div(register[a], register[b]),
                Node::Portion { part, whole, .. } => Instruction::Portion(register[part], register[whole]),
                Node::Pow(a, b) => Instruction::Pow(register[a], register[b]),
                Node::Apply(function, a) => Instruction::Apply(function, register[a]),
                Node::Min { a, b, gap } | Node::Select { gap, a, b, .. } => {
                    Instruction::Pick(gap, [gap, a, b].map(|id| register[id]))
                }
                _ => Instruction::Constant,
            });
        }
        Self { operations, registers, results: roots.iter().map(|&id| register[id]).collect(), nodes }
    }

    /// Sets the registers that depend on the step alone.
    fn begin(&mut self, from: &Rational, times: &[F]) {
        for (operation, out) in self.operations.iter().zip(self.registers.chunks_exact_mut(self.nodes)) {
            match operation {
                Instruction::Time => out.clone_from_slice(times),
                Instruction::Clock(time) => out.fill(F::from_f64(if time <= from { 1.0 } else { -1.0 })),
                _ => {}
            }
        }
    }

    fn run(&mut self, x: &[F], sides: &[Option<bool>]) {
        let m = self.nodes;
        let positive = |x: &F| if x.rough() > 0.0 { x.clone() } else { F::zero() };
        for (index, operation) in self.operations.iter().enumerate() {
            let (done, rest) = self.registers.split_at_mut(index * m);
            let (out, at) = (&mut rest[..m], |register: usize| &done[register * m..][..m]);
            match *operation {
                Instruction::Constant | Instruction::Time | Instruction::Clock(_) => {}
                Instruction::State(state) => out.clone_from_slice(&x[state * m..][..m]),
                Instruction::Linear(ref constant, ref terms) => {
                    out.fill(constant.clone());
                    for (term, weight) in terms {
                        out.iter_mut().zip(at(*term)).for_each(|(out, term)| out.add_product(term, weight));
                    }
                }
                Instruction::Mul(a, b) => pairs(out, at(a), at(b), F::product),
                Instruction::Div(a, b) => pairs(out, at(a), at(b), F::guess_quotient),
                Instruction::Portion(a, b) => pairs(out, at(a), at(b), |a, b| match b.rough().abs() > 0.0 {
                    true => a.guess_quotient(b),
                    false => F::zero(),
                }),
                Instruction::Pow(a, b) => pairs(out, at(a), at(b), |a, b| match a.rough() > 0.0 {
                    true => a.guess(Function::Ln).product(b).guess(Function::Exp),
                    false => F::zero(),
                }),
                Instruction::Apply(Function::Sqrt, a) => {
                    pairs(out, at(a), at(a), |a, _| positive(a).guess(Function::Sqrt))
                }
                Instruction::Apply(function, a) => pairs(out, at(a), at(a), |a, _| a.guess(function)),
                Instruction::Pick(id, [gap, a, b]) => match sides[id] {
                    Some(first) => out.clone_from_slice(at(if first { a } else { b })),
                    None => (0..m).for_each(|j| out[j] = at(if at(gap)[j].rough() < 0.0 { a } else { b })[j].clone()),
                },
            }
        }
    }

    fn result(&self, index: usize) -> &[F] {
        &self.registers[self.results[index] * self.nodes..][..self.nodes]
    }
}

#[inline]
fn pairs<F>(out: &mut [F], a: &[F], b: &[F], operation: impl Fn(&F, &F) -> F) {
    out.iter_mut().zip(a.iter().zip(b)).for_each(|(out, (a, b))| *out = operation(a, b));
}

fn near<F: Real>(value: &Rational) -> F {
    F::from_plain(F::Plain::near(value).0)
}

/// The fluid equation, with each kink held on one side so that it is smooth.
pub struct Field<F: Real> {
    fluxes: Tape<F>,
    slopes: Tape<f64>,
    changes: Vec<Vec<(usize, F::Plain)>>,
    /// For each entry of the pattern, its slope and its weight.
    entries: Vec<(usize, f64)>,
    /// For each gap's node, whether it is held negative.
    pub sides: Vec<Option<bool>>,
}

impl<F: Real> Field<F> {
    /// The field for steps of this many `nodes`, and the pattern of its Jacobian. It is given roughly the value of each
    /// constant node, at the full precision and in doubles.
    pub fn new(
        fluid: &Fluid,
        constant: &dyn Fn(Id) -> F,
        rough_constant: &dyn Fn(Id) -> f64,
        nodes: usize,
    ) -> (Self, Pattern) {
        let (mut slopes, mut entries, mut pattern) = (Vec::new(), Vec::new(), Vec::new());
        let size = fluid.states.len();
        for (hub, gradient) in fluid.hubs.iter().enumerate() {
            for &(column, slope) in gradient {
                entries.push((slopes.len(), 1.0));
                pattern.push((size + hub, column));
                slopes.push(slope);
            }
        }
        for (flux, gradient) in fluid.fluxes.iter().zip(&fluid.gradients) {
            for &(column, slope) in gradient {
                entries.extend(flux.change.iter().map(|(_, by)| (slopes.len(), by.to_f64())));
                pattern.extend(flux.change.iter().map(|(row, _)| (*row, column)));
                slopes.push(slope);
            }
        }
        let change = |change: &[(usize, Rational)]| change.iter().map(|(state, by)| (*state, near(by))).collect();
        let field = Self {
            fluxes: Tape::new(fluid, constant, fluid.fluxes.iter().map(|flux| flux.rate).collect(), nodes),
            slopes: Tape::new(fluid, rough_constant, slopes, nodes),
            changes: fluid.fluxes.iter().map(|flux| change(&flux.change)).collect(),
            entries,
            sides: vec![None; fluid.graph.size()],
        };
        (field, Pattern { size, hubs: fluid.hubs.len(), places: pattern })
    }

    /// Moves to the step that begins at `from`, and has nodes at these `times`.
    pub fn begin(&mut self, from: &Rational, times: &[F]) {
        self.fluxes.begin(from, times);
        self.slopes.begin(from, &times.iter().map(F::rough).collect::<Vec<_>>());
    }
}

impl<F: Real> System<F> for Field<F> {
    const NONLINEAR: bool = true;

    fn field(&mut self, x: &[F], out: &mut [F]) {
        self.fluxes.run(x, &self.sides);
        out.fill(F::zero());
        for (index, change) in self.changes.iter().enumerate() {
            let flux = self.fluxes.result(index);
            for (state, by) in change {
                out[state * flux.len()..].iter_mut().zip(flux).for_each(|(out, flux)| out.add_scaled(flux, by));
            }
        }
    }

    fn jacobian(&mut self, x: &[F]) -> Vec<f64> {
        self.slopes.run(&x.iter().map(F::rough).collect::<Vec<_>>(), &self.sides);
        let mut values = Vec::with_capacity(self.entries.len() * self.slopes.nodes);
        self.entries
            .iter()
            .for_each(|&(slope, by)| values.extend(self.slopes.result(slope).iter().map(|slope| slope * by)));
        values
    }
}
