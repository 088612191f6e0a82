//! Chooses the steps of a Kolmogorov equation, and guesses each.

use rug::Rational;

use super::budget::{MAX_STEPS, StepBudget};
use super::pace::{Fit, Pace, headroom};
use super::{Collocation, Newton, System};
use crate::arith::bound::{largest, magnitude};
use crate::arith::{Pattern, Poly, Real, Scalar};
use crate::proof::kolmogorov::{Checked, Edge, Equation, Gain, Generator, Vector};
use crate::syntax::Diagnostic;

/// What came of a try at a step.
pub enum ChainAttempt<'g, F> {
    /// A good enough guess for each vector.
    Found(Vec<Checked<'g, F>>),
    /// A step of another length may do.
    Again,
    /// None will.
    Hopeless,
}

/// The search for the steps of one solve.
pub struct ChainStepControl<'a, F: Real> {
    collocation: &'a Collocation<F::Plain>,
    degree: usize,
    /// The relative error that one step may add.
    tolerance: f64,
    pace: Pace,
    budget: StepBudget,
    /// It is made at the first try at an equation, which may meet a fast transient.
    newton: Option<Newton>,
}

impl<'a, F: Real> ChainStepControl<'a, F> {
    /// With guesses from `collocation`, which have this `degree`.
    pub fn new(collocation: &'a Collocation<F::Plain>, degree: usize, tolerance: f64) -> Self {
        Self {
            collocation,
            degree,
            tolerance,
            pace: Pace::new(f64::INFINITY, degree),
            budget: StepBudget::new(4 * MAX_STEPS),
            newton: None,
        }
    }

    /// Notes that the next step is of another equation.
    pub fn restart(&mut self) {
        self.newton = None;
    }

    /// The length of the next step, with `left` to go.
    pub fn propose(&self, left: &Rational) -> Rational {
        self.pace.propose(left, false)
    }

    /// Counts a step with this much time `left`, and stops if there are too many.
    pub fn count(&mut self, left: f64) -> Result<(), Diagnostic> {
        self.budget.count(left, self.pace.length)
    }

    /// Guesses where each of the `vectors` goes on the step of the `generator`.
    pub fn attempt<'g>(&mut self, generator: &'g Generator<'g, F>, vectors: &[Vector<F>]) -> ChainAttempt<'g, F> {
        let (equation, length, fresh) = (generator.equation(), generator.length().to_f64(), self.newton.is_none());
        let newton = self.newton.get_or_insert_with(|| Newton::new(pattern(equation)));
        let fastest = largest(generator.exits().iter().map(|exit| exit.1));
        let transient = self.degree as f64 / 3.0 / fastest;
        if fresh && length > 2.0 * transient {
            self.pace.length = transient;
            return ChainAttempt::Again;
        }

        let mut rates = vec![F::zero(); generator.rates().len() * self.degree];
        for (out, rate) in rates.chunks_exact_mut(self.degree).zip(generator.rates()) {
            self.collocation.grid.add_values(rate.coefficients(), out);
        }
        let mut system = AtNodes { equation, rates, nodes: self.degree, gains: true };
        newton.stale = true;
        let (half, scale) = (F::Plain::near(generator.length()).0.times(0.5), vec![1.0; equation.size()]);
        let accuracy = (&scale[..], self.tolerance / 100.0 / (fastest * length).max(1.0));
        let (mut fit, mut found) = (Fit::default(), Vec::new());
        for vector in vectors {
            let heads = equation.states.iter().map(|&state| vector.entries[state].head());
            let start = Vec::from_iter(heads.chain(equation.is_forwards().then(F::zero)));
            system.gains = equation.is_forwards() || vector.gains;
            match self.collocation.solve(&mut system, newton, &start, &half, accuracy) {
                Some(guess) => {
                    found.push(measured(generator, generator.check(guess, system.gains), self.tolerance, &mut fit))
                }
                None => fit = Fit::FAILED,
            }
            if !self.pace.allows(fit) {
                log::trace!("chain rejected {length:.3e}: {fit:?}");
                return if self.pace.reject(length, fit) { ChainAttempt::Again } else { ChainAttempt::Hopeless };
            }
        }
        let rooms = found.iter().flat_map(Checked::guess).map(|guess| headroom(guess, self.degree, self.tolerance));
        self.pace.accept(length, fit, rooms.fold(f64::INFINITY, f64::min));
        log::trace!("chain step {length:.3e}: {fit:?}");
        ChainAttempt::Found(found)
    }
}

/// The same `step`, once its defects are weighed against the `tolerance` in `fit`.
fn measured<'g, F: Real>(
    generator: &Generator<'_, F>,
    step: Checked<'g, F>,
    tolerance: f64,
    fit: &mut Fit,
) -> Checked<'g, F> {
    let (guess, defects, length) = (step.guess(), step.defects(), magnitude(generator.length()));
    if generator.equation().is_forwards() {
        let won = guess.len() - 1;
        let sum = |part: fn(&Poly<F>) -> f64| defects[..won].iter().map(part).sum::<f64>() * length;
        fit.add::<F>(sum(Poly::norm), sum(Poly::radius), 1.0, tolerance);
        fit.add::<F>(
            defects[won].norm() * length,
            defects[won].radius() * length,
            guess[won].norm().max(1.0),
            tolerance,
        );
        return step;
    }
    let size = largest(guess.iter().map(Poly::norm));
    for (defect, (slowest, fastest)) in defects.iter().zip(generator.exits()) {
        // A fast state's defect counts only for as long as a path stays there.
        let memory = length / (slowest * length).max(1.0);
        let noise = defect.radius() + 2.0 * F::unit() * fastest * size;
        fit.add::<F>(defect.norm() * memory, noise * memory, size.max(1.0), tolerance);
    }
    step
}

/// The pattern of the Jacobian. What has been won feeds nothing, so its row is left to the iteration.
fn pattern<F>(equation: &Equation<F>) -> Pattern {
    let across =
        |edge: &Edge<F>| edge.to.map(|to| if equation.is_forwards() { (to, edge.from) } else { (edge.from, to) });
    let places = equation.edges.iter().flat_map(|edge| [(edge.from, edge.from)].into_iter().chain(across(edge)));
    Pattern { size: equation.size(), hubs: 0, places: places.collect() }
}

/// An equation at the nodes of a step.
struct AtNodes<'a, F> {
    equation: &'a Equation<F>,
    /// Each rate at each node.
    rates: Vec<F>,
    nodes: usize,
    /// Whether gains and incomes count.
    gains: bool,
}

impl<F: Real> System<F> for AtNodes<'_, F> {
    const NONLINEAR: bool = false;

    fn field(&mut self, x: &[F], out: &mut [F]) {
        let (m, won) = (self.nodes, self.equation.states.len());
        let mut term = vec![F::zero(); m];
        out.fill(F::zero());
        for Edge { from, to, rate, gain } in &self.equation.edges {
            let (rate, own) = (&self.rates[rate * m..][..m], &x[from * m..][..m]);
            let gain = match gain {
                Gain::Win if self.gains => Some(F::from_f64(1.0)),
                Gain::Reward(reward) if self.gains => Some(reward.head()),
                _ => None,
            };
            if self.equation.is_forwards() {
                term.iter_mut().zip(rate.iter().zip(own)).for_each(|(flow, (rate, mass))| *flow = rate.product(mass));
                out[from * m..].iter_mut().zip(&term).for_each(|(out, flow)| out.sub(flow));
                to.iter().for_each(|to| out[to * m..].iter_mut().zip(&term).for_each(|(out, flow)| out.add(flow)));
                gain.iter().for_each(|gain| {
                    out[won * m..].iter_mut().zip(&term).for_each(|(out, flow)| out.add_product(flow, gain))
                });
            } else {
                term.iter_mut().zip(own).for_each(|(rise, own)| *rise = own.negated());
                to.iter().for_each(|to| term.iter_mut().zip(&x[to * m..]).for_each(|(rise, other)| rise.add(other)));
                gain.iter().for_each(|gain| term.iter_mut().for_each(|rise| rise.add(gain)));
                out[from * m..]
                    .iter_mut()
                    .zip(rate.iter().zip(&term))
                    .for_each(|(out, (rate, rise))| out.add_product(rate, rise));
            }
        }
        for (state, income) in self.equation.incomes.iter().filter(|_| self.gains) {
            let income = income.head();
            match self.equation.is_forwards() {
                true => out[won * m..]
                    .iter_mut()
                    .zip(&x[state * m..][..m])
                    .for_each(|(out, mass)| out.add_product(mass, &income)),
                false => out[state * m..][..m].iter_mut().for_each(|out| out.add(&income)),
            }
        }
    }

    fn jacobian(&mut self, _: &[F]) -> Vec<f64> {
        let mut values = Vec::with_capacity(2 * self.equation.edges.len() * self.nodes);
        for edge in &self.equation.edges {
            let rate = &self.rates[edge.rate * self.nodes..][..self.nodes];
            values.extend(rate.iter().map(|rate| -rate.rough()));
            values.extend(rate.iter().filter(|_| edge.to.is_some()).map(F::rough));
        }
        values
    }
}
