//! Bounds the error that one step adds to a solution of a Kolmogorov equation.
//!
//! With rates that are not negative, the propagator expands neither the maximum norm of a column nor the 1-norm of a
//! row. So `|e(h)| <= |e(0)| + h sup |defect|` in that norm. Otherwise it expands them by at most `exp(2 η h)`, where
//! `η` bounds the negative parts of a state's rates in sum.

use super::regime::{Edge, Gain, Regime};
use crate::arith::bound::{add_up, down, exp_up, largest, up};
use crate::arith::{Poly, Real};
use crate::guess::pace::Fit;

/// The rates of a regime on one step.
pub struct Rates<'a, F> {
    regime: &'a Regime<F>,
    /// Their enclosures, with `τ` running in the direction of the solve.
    pub values: Vec<Poly<F>>,
    /// At most each one's positive part, and at least its size.
    bounds: Vec<(f64, f64)>,
    /// The same for each state's total.
    exits: Vec<(f64, f64)>,
    /// At least `exp(2 η h)`.
    pub expansion: f64,
    /// At least the step's length.
    length: f64,
    /// Encloses `-dτ/dt`.
    backwards: Poly<F>,
}

/// What one step adds to the error.
pub struct Added {
    /// In the norm of the equation.
    pub error: f64,
    /// Forwards, to what has been won: directly, and for each unit of error in the mass.
    pub won: (f64, f64),
}

impl<'a, F: Real> Rates<'a, F> {
    /// For a step of this `length`. `signed` tells which rates are not known to be at or above zero.
    pub fn new(
        regime: &'a Regime<F>,
        values: Vec<Poly<F>>,
        signed: impl Fn(usize) -> bool,
        length: &rug::Rational,
    ) -> Self {
        let bounds: Vec<_> = values.iter().map(|rate| (rate.range().0.max(0.0), rate.sup())).collect();
        let negative: Vec<f64> = (0..values.len())
            .map(|k| if bounds[k].0 == 0.0 && signed(k) { values[k].negative_part() } else { 0.0 })
            .collect();
        let (mut exits, mut eta) = (vec![(0.0, 0.0); regime.states.len()], vec![0.0; regime.states.len()]);
        for &Edge { from, rate, .. } in &regime.edges {
            exits[from] = (exits[from].0 + bounds[rate].0, exits[from].1 + bounds[rate].1);
            eta[from] += negative[rate];
        }
        let (eta, backwards) = (largest(eta), Poly::pace(length).negated());
        let length = crate::arith::bound::magnitude(length);
        let expansion = if eta == 0.0 { 1.0 } else { exp_up(up(2.0 * up(eta) * length)) };
        Self { regime, values, bounds, exits, expansion, length, backwards }
    }

    /// Roughly the largest rate at which a state is left.
    pub fn fastest(&self) -> f64 {
        largest(self.exits.iter().map(|exit| exit.1))
    }

    fn minus_derivatives(&self, guess: &[Poly<F>]) -> Vec<Poly<F>> {
        guess.iter().map(|guess| guess.derivative_of_polynomial().times(&self.backwards)).collect()
    }

    /// For a guess at the mass in each state, and last at what has been won. A win is mass that has left, so the
    /// 1-norm covers it. A reward is not: its error grows by the mass's error times the fastest rate of earning.
    pub fn forwards(&self, guess: &[Poly<F>], tolerance: f64, fit: &mut Fit) -> Added {
        let (mut defects, won) = (self.minus_derivatives(guess), guess.len() - 1);
        let mut earning = vec![0.0; won];
        for Edge { from, to, rate, gain } in &self.regime.edges {
            let flow = self.values[*rate].times(&guess[*from]);
            defects[*from].sub(&flow);
            to.iter().for_each(|&to| defects[to].add(&flow));
            match gain {
                Gain::Nothing => {}
                Gain::Win => defects[won].add(&flow),
                Gain::Reward(reward) => {
                    defects[won].add_product(reward, &flow);
                    earning[*from] += reward.sup() * self.bounds[*rate].1;
                }
            }
        }
        for (state, income) in &self.regime.incomes {
            defects[won].add_product(income, &guess[*state]);
            earning[*state] += income.sup();
        }
        let sum = |part: fn(&Poly<F>) -> f64| defects[..won].iter().map(part).sum::<f64>() * self.length;
        fit.add::<F>(sum(Poly::norm), sum(Poly::radius), 1.0, tolerance);
        fit.add::<F>(
            defects[won].norm() * self.length,
            defects[won].radius() * self.length,
            guess[won].norm().max(1.0),
            tolerance,
        );
        let earning = largest(earning);
        let leak = if earning == 0.0 && self.regime.incomes.is_empty() { 0.0 } else { up(up(earning) * self.length) };
        Added { error: up(sum(Poly::sup)), won: (up(defects[won].sup() * self.length), leak) }
    }

    /// For a guess at the value of each state. The differences `v_j - v_i` keep a fast rate's radius from counting in full.
    pub fn backwards(&self, guess: &[Poly<F>], gains: bool, tolerance: f64, fit: &mut Fit) -> Added {
        let (mut defects, one) = (self.minus_derivatives(guess), Poly::exact(1.0));
        for Edge { from, to, rate, gain } in &self.regime.edges {
            let mut rise = guess[*from].negated();
            to.iter().for_each(|&to| rise.add(&guess[to]));
            match gain {
                Gain::Win if gains => rise.add(&one),
                Gain::Reward(reward) if gains => rise.add(reward),
                _ => {}
            }
            defects[*from].add_product(&self.values[*rate], &rise);
        }
        self.regime.incomes.iter().filter(|_| gains).for_each(|(state, income)| defects[*state].add(income));
        let size = largest(guess.iter().map(Poly::norm));
        for (defect, exit) in defects.iter().zip(&self.exits) {
            let memory = self.length / (exit.0 * self.length).max(1.0);
            fit.add::<F>(
                defect.norm() * memory,
                (defect.radius() + 2.0 * F::unit() * exit.1 * size) * memory,
                size.max(1.0),
                tolerance,
            );
        }
        let defects: Vec<f64> = defects.iter().map(Poly::sup).collect();
        let plain = up(largest(defects.iter().copied()) * self.length);
        Added {
            error: if self.expansion == 1.0 { plain.min(self.discounted(&defects)) } else { plain },
            won: (0.0, 0.0),
        }
    }

    /// A bound in which a fast state's defect counts only for as long as a path stays there.
    ///
    /// For any `c >= 0`, `y_i = |e(0)| + c_i + s D` satisfies `y' >= Q y + |d|`, and so bounds `|e_i|`, if
    /// `D >= 0` and `D >= |d_i| + sum of q (c_j - c_i)` for every `i`.
    fn discounted(&self, defects: &[f64]) -> f64 {
        let mut offsets = vec![0.0; defects.len()];
        for _ in 0..3 {
            let mut pressure = defects.to_vec();
            self.regime.edges.iter().for_each(|edge| {
                pressure[edge.from] += self.bounds[edge.rate].1 * edge.to.map_or(0.0, |to| offsets[to])
            });
            let offset = |(pressure, exit): (f64, &(f64, f64))| {
                if exit.0 * self.length > 4.0 { up(pressure / exit.0) } else { 0.0 }
            };
            offsets = pressure.into_iter().zip(&self.exits).map(offset).collect();
        }
        let (mut plus, mut minus) = (defects.to_vec(), vec![0.0; defects.len()]);
        for edge in &self.regime.edges {
            let rise = edge.to.map_or(0.0, |to| offsets[to]) - offsets[edge.from];
            if rise <= 0.0 {
                minus[edge.from] -= self.bounds[edge.rate].0 * rise
            } else {
                plus[edge.from] += self.bounds[edge.rate].1 * rise
            }
        }
        let drift = largest(plus.into_iter().zip(minus).map(|(plus, minus)| add_up(up(plus), -down(minus))));
        up(largest(offsets) + drift * self.length)
    }
}
